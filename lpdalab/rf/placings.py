"""Where both antennas stand for each turn in a room."""

from typing import NamedTuple

Shift = tuple[float, float, float]


class Placing(NamedTuple):
    """Shifts in metres from the declared places: x towards the source, y to the left of that, z up."""

    antenna_m: Shift = (0.0, 0.0, 0.0)
    source_m: Shift = (0.0, 0.0, 0.0)
