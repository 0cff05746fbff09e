"""The attenuation of a perfect site: an endless metal floor, and nothing else."""

import math

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.arrays import Floats, to_db
from lpdalab.rf.propagation import Mounted, Surface, transmission
from lpdalab.rf.radiator import Radiator
from lpdalab.rf.specimen import gain_or_factor_db
from lpdalab.units import LIGHT_M_PER_S

SOURCE_HEIGHT_M = 1.0
LOWEST_M, HIGHEST_M = 1.0, 4.0
ROLLS_DEG = {"horizontal": 0.0, "vertical": 90.0}
_HEIGHTS_M = np.linspace(LOWEST_M, HIGHEST_M, 601)


def theory_db(freq_hz: float, polarization: str, distance_m: float, heights_m: ArrayLike = _HEIGHTS_M) -> float:
    """Between point dipoles, at the best of the heights (Smith, German and Pate, IEEE Trans. EMC 24(3), 1982)."""
    paths_m = np.hypot(distance_m, np.add.outer([-SOURCE_HEIGHT_M, SOURCE_HEIGHT_M], heights_m))
    waves = np.exp(-2j * np.pi * freq_hz / LIGHT_M_PER_S * paths_m) / paths_m
    field = waves[0] - waves[1] if polarization == "horizontal" else np.sum(waves * (distance_m / paths_m) ** 2, 0)
    return 48.92 - 20 * math.log10(freq_hz / 1e6) - float(to_db(49.2 * np.abs(field).max() ** 2))


def facing(
    source: Radiator, receiver: Radiator, polarization: str, distance_m: float, height_m: float | Floats
) -> tuple[Mounted, Mounted]:
    """The source stands where a device would, over the rotator's axis. Both are placed by their middles."""
    roll_deg, place_m = ROLLS_DEG[polarization], np.multiply.outer(height_m, [0, 0, 1]) + np.array([distance_m, 0, 0])
    return Mounted(source, (0, 0, SOURCE_HEIGHT_M), 0, roll_deg), Mounted(receiver, place_m, 180, -roll_deg)


def modelled_db(source: Radiator, receiver: Radiator, polarization: str, distance_m: float) -> float:
    """What these two antennas would give on a perfect site. Their beams and phase centres part it from the theory."""
    ends = facing(source, receiver, polarization, distance_m, _HEIGHTS_M[::6])
    strongest = np.abs(transmission(*ends, [Surface((0, 0, 1), 0, None)])).max()
    gains_dbi = [to_db(abs(one.field([1, 0, 0])[1]) ** 2) for one in (source, receiver)]
    return float(-to_db(strongest**2) - gain_or_factor_db(source.freq_hz, gains_dbi).sum())
