"""Where both antennas stand for each turn in a room."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from lpdalab.rf.site import Site
from lpdalab.units import LIGHT_M_PER_S

Shift = tuple[float, float, float]


class Placing(NamedTuple):
    """Shifts in metres from the declared places: x towards the source, y to the left of that, z up."""

    antenna_m: Shift = (0.0, 0.0, 0.0)
    source_m: Shift = (0.0, 0.0, 0.0)


def placings_for(site: Site | None, freqs_hz: Sequence[float], count: int) -> list[Placing]:
    """The first is the declared one. Shifts are whole centimetres."""
    half_m = LIGHT_M_PER_S / math.sqrt(min(freqs_hz) * max(freqs_hz)) / 2
    corners = [(0, 0, 0), (1, 1, 0), (1, 0, 1), (0, 1, 1), (1, 1, 1), (0, 0, 1), (0, 1, 0), (1, 0, 0)]
    steps_m = [min(share * half_m, 0.5) for share in (0.5, 0.6, 0.8)]
    shifts = [
        [round(n * step / (1 + i // 8), 2) for n, step in zip(corners[i % 8], steps_m, strict=True)]
        for i in range(count)
    ]
    return [Placing((x, y, z), (x, y, z)) for x, y, z in shifts]
