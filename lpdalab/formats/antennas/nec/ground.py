"""GN and GD cards as the nearest ground that the solver has."""

import math
from collections import defaultdict
from collections.abc import Sequence

from lpdalab.antenna.geometry import Ground
from lpdalab.formats.antennas.nec.cards import Card
from lpdalab.formats.antennas.nec.run import Run
from lpdalab.formats.antennas.nec.structure import Span, Structure
from lpdalab.units import LIGHT_M_PER_S

# Below this many wavelengths, perfect ground comes nearer to nec2c's Sommerfeld impedance of a vertical over radials
# than reflection coefficients do, which can even give a negative resistance.
_LOW_RADIALS = 0.04
_MININEC = "the ground is perfect for the currents and soil for the far field"


def read_ground(run: Run, structure: Structure, freq_hz: float, dialect: str) -> Ground | None:
    card, second = run.latest.get("GN"), run.latest.get("GD")
    if card is None or (kind := card.whole(0)) == -1:
        if structure.ground_flag and card is None:
            run.notes.append("The GE card announces a ground but no GN card describes one, so this is free space.")
        return None
    if kind not in (0, 1, 2, 3):
        raise card.error(f"ground of type {kind} is not supported. Use -1, 0, 1, 2 or 3.")
    if kind == 1 and second and second.number(4) and not any(second.numbers(6, 2)):
        return _soil(second, "mininec", freq_hz)
    screen = kind != 1 and card.optional(1) > 0
    if (second and second.number(4)) or (kind != 1 and not screen and card.optional(6) and dialect != "NEC-5"):
        run.notes.append(f"The second ground medium of {(second or card).origin} is left out: the ground is uniform.")
    if kind == 1:
        return Ground(kind="perfect")
    wave_m = LIGHT_M_PER_S / freq_hz
    if screen:
        touched = any(min(span.start[2], span.end[2]) < 1e-3 * wave_m for span in structure.spans)
        instead = _MININEC if touched else "it is left out"
        run.notes.append(f"The radial screen of {card.origin} is not modelled; {instead}.")
        return _soil(card, "mininec" if touched else "lossy", freq_hz)
    if kind == 3 and dialect == "NEC-2":
        return _soil(card, "mininec", freq_hz)
    sommerfeld = kind or dialect == "NEC-5"
    if sommerfeld and _stands_on_radials(structure.spans, _LOW_RADIALS * wave_m):
        run.notes.append(
            f"The Sommerfeld ground of {card.origin} is approximated: under radials this low, {_MININEC}. "
            "That leaves out the loss in the soil near them."
        )
        return _soil(card, "mininec", freq_hz)
    if sommerfeld:
        run.notes.append(
            f"The Sommerfeld ground of {card.origin} is approximated by reflection coefficients, "
            "which lose accuracy for wires less than about 0.2 wavelengths above it."
        )
    return _soil(card, "lossy", freq_hz)


def _soil(card: Card, kind: str, freq_hz: float) -> Ground:
    permittivity, conductivity = card.numbers(4, 2)
    if permittivity < 1:
        raise card.error("the soil's relative permittivity, the fifth field, should be 1 or more, such as 13.")
    if conductivity < 0:
        # A negative value is the permittivity's imaginary part.
        conductivity *= -2 * math.pi * freq_hz / (4e-7 * math.pi * LIGHT_M_PER_S**2)
    return Ground.model_validate({"kind": kind, "permittivity": permittivity, "conductivity_s_per_m": conductivity})


def _stands_on_radials(spans: Sequence[Span], highest_m: float) -> bool:
    """Whether a steep wire rises from a low point at which two or more flat ones meet."""
    slopes: dict[tuple[float, ...], list[float]] = defaultdict(list)
    for span in spans:
        for near, far in ((span.start, span.end), (span.end, span.start)):
            if near[2] < highest_m:
                slopes[tuple(round(value, 4) for value in near)].append((far[2] - near[2]) / span.length)
    return any(max(met) > 0.7 and sum(abs(slope) < 0.3 for slope in met) >= 2 for met in slopes.values())
