"""Where MMANA puts its pulses, the joints between segments, by which a source or load may be placed."""

import re
from dataclasses import dataclass

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.formats.antennas.maa.rows import Row

_POSITION = re.compile(r"w([0-9]{1,9})(?:([bce])([-+]?[0-9]{1,9})?)?", re.I)
_MOST = 100_000
_STRETCH = 0.85  # a few segments that are longer than the wanted size divided by this become more


@dataclass(frozen=True)
class Position:
    """Such as w3c-2: wire 3, two pulses before its centre."""

    wire: int
    anchor: str
    offset: int


def read_position(row: Row, wires: int) -> Position:
    if not (match := _POSITION.fullmatch(row.fields[0])):
        kind = "an absolute pulse number, which is not supported" if row.fields[0].isdigit() else "not a position"
        raise row.error(f'"{row.fields[0][:20]}" is {kind}. Name the wire and the place on it, as in w1c or w2b.')
    if not 1 <= int(match[1]) <= wires:
        raise row.error(f"it is on wire {int(match[1])}, but the wires are 1 to {wires}.")
    return Position(int(match[1]), (match[2] or "c").lower(), int(match[3] or 0))


def joints(wire: Row, segmentation: Row, length_m: float, freq_mhz: float) -> Floats:
    """The ends of a wire's segments, from 0 to 1."""
    rule = wire.whole(7, -1)
    finest, coarsest = segmentation.number(0), segmentation.number(1)
    if len(wire.fields) > 8:
        rule, finest, coarsest = -1, abs(rule), abs(wire.number(8))
    elif rule < -3:
        rule, finest = -1, -rule
    if rule <= 0 and not freq_mhz:
        raise wire.error("a place on it is counted in pulses, which depend on the frequency. Give the file one.")
    waves = length_m * freq_mhz / 299.8
    if max(rule, waves * finest, waves * coarsest, finest) > _MOST or min(finest, coarsest) < 1:
        raise wire.error(f"its segmentation should give from 1 to {_MOST} segments.")
    if rule >= 0:
        return np.linspace(0, 1, (rule or _even(waves * coarsest)) + 1)
    ratio = segmentation.number(2, 2) if 1 < segmentation.number(2, 2) <= 3 else 2
    sizes = _tapered(waves, rule, finest, coarsest, max(ratio, 1.001), min(max(segmentation.whole(3, 1), 1), 100))
    return np.concatenate([[0], np.cumsum(sizes) / sum(sizes)])


def _even(wanted: float) -> int:
    count = max(2, int(wanted) // 2 * 2)
    return count + 2 if count <= 4 and wanted * _STRETCH > count else count


def _tapered(waves: float, rule: int, finest: float, coarsest: float, ratio: float, at_tip: int) -> list[float]:
    """Segments in wavelengths: growing from one end or both, and equal in the rest. A short wire gets finer ones."""
    sides = 2 if rule == -1 else 1
    density = coarsest
    while density < finest:
        steps = int(np.ceil(np.log(finest / density) / np.log(ratio) - 1e-9))
        tip = [1 / finest] * (at_tip - 1) + [ratio**step / finest for step in range(steps)]
        rest = waves - sides * sum(tip)
        if (count := int(rest * density) // sides * sides) >= sides:
            count += sides == 1 and rest / count * _STRETCH > 1 / coarsest
            return [*tip * (rule != -3), *[rest / count] * count, *tip[::-1] * (rule != -2)]
        density *= 2 if sides == 2 else 1.25
    return [1.0] * _even(waves * finest)
