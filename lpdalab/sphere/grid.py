"""Power over the sphere, sampled at equal steps of azimuth and roll.

A grid is square, [azimuth, roll], each a full turn from 0. It holds every direction twice, since (a, r) and
(-a, r + 180°) are the same one. That makes it periodic both ways, so a Fourier series interpolates and
integrates it with no special case at the poles (the double Fourier sphere).
"""

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.arrays import Floats, to_db, wrap_deg

_SCATTER = 0.012  # of a strong reading, as a share of its power: 0.05 dB
_FINE_STEPS = 360


def grid_of(angles_deg: ArrayLike, rolls_deg: ArrayLike, power: ArrayLike, steps: int) -> Floats:
    """The mean of the readings at each place; NaN where there is none."""
    angle, roll = (np.rint(np.asarray(turn) * steps / 360).astype(int) for turn in (angles_deg, rolls_deg))
    total, count = np.zeros((steps, steps)), np.zeros((steps, steps))
    for place in ((angle % steps, roll % steps), (-angle % steps, (roll + steps // 2) % steps)):
        np.add.at(total, place, np.asarray(power, dtype=float))
        np.add.at(count, place, 1)
    return total / np.where(count, count, np.nan)


def mean_power(grid: Floats) -> float:
    """∫U dΩ / 4π, by Clenshaw-Curtis quadrature: cos kθ averages to 1 / (1 - k²) for even k, and to 0 for odd."""
    orders = np.fft.fftfreq(len(grid), 1 / len(grid))[::2]
    return float(np.fft.fft(grid.mean(axis=1)).real[::2] @ (1 / (1 - orders**2))) / len(grid)


def refined(grid: Floats, least_steps: int = _FINE_STEPS) -> Floats:
    """The grid at a whole multiple of its steps, less the terms that are no larger than scatter would make them.

    Otherwise the highest of the many readings round a dipole's waist would be taken for its peak.
    """
    terms = np.fft.fft2(grid)
    terms[np.abs(terms) < 3 * _SCATTER * np.sqrt(2 * np.sum(grid**2))] = 0
    steps = len(grid) * -(-least_steps // len(grid))
    orders = np.fft.fftfreq(len(grid), 1 / len(grid))
    waves = np.exp(2j * np.pi * np.outer(np.arange(steps) / steps, orders))
    waves[:, len(grid) // 2] = waves[:, len(grid) // 2].real  # the highest term is as much of either sign
    return np.asarray((waves @ terms @ waves.T).real / grid.size)


def directivity_dbi(grid: Floats) -> float:
    return float(to_db(refined(grid).max() / mean_power(grid)))


def spherical_deg(angle_deg: ArrayLike, roll_deg: ArrayLike) -> tuple[Floats, Floats]:
    """Where the source is as the antenna sees it: θ from boresight, and φ from its elements, right-handed."""
    angle = wrap_deg(angle_deg)
    return np.abs(angle), np.asarray((180 * (angle < 0) - np.asarray(roll_deg, dtype=float)) % 360)
