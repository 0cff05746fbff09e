"""What NEC-2 is known to compute badly, so that nobody takes its disagreement for a faulty export."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from lpdalab.antenna.geometry import Antenna, Wire
from lpdalab.formats.antennas.rewiring import Point

_STEP = 1.05
_ACUTE_COSINE = 0.6
_FAT_WAVES = 0.008  # of radius


def _joints(antenna: Antenna) -> dict[Point, list[Wire]]:
    joints: dict[Point, list[Wire]] = defaultdict(list)
    for wire in antenna.wires:
        for end in (wire.start_m, wire.end_m):
            joints[end].append(wire)
    return joints


def steps_in_radius(antenna: Antenna) -> bool:
    radii_m = ([wire.radius_m for wire in wires] for wires in _joints(antenna).values())
    return any(max(met) > _STEP * min(met) for met in radii_m)


def _has_acute_joint(antenna: Antenna) -> bool:
    for point, wires in _joints(antenna).items():
        away = np.array([(np.add(wire.start_m, wire.end_m) - 2 * np.array(point)) / wire.length_m for wire in wires])
        if np.any(np.triu(away @ away.T, 1) > _ACUTE_COSINE):
            return True
    return False


def weaknesses(antenna: Antenna, wavelength_m: float) -> Iterator[str]:
    """For an antenna whose wires are joined only at their ends."""
    if steps_in_radius(antenna):
        yield (
            "Wires of different radius meet, which NEC-2 is known to get wrong, so expect it to disagree. "
            "Use its average gain test, and a stepped-diameter correction or NEC-4."
        )
    if _has_acute_joint(antenna):
        yield "Wires meet at an acute angle, where NEC-2's reactance converges slowly, so it may disagree."
    if (waves := max(wire.radius_m for wire in antenna.wires) / wavelength_m) > _FAT_WAVES:
        yield f"With a radius of {waves:.2g} wavelengths, NEC-2's results depend on its segments, so it may disagree."
