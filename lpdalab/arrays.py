"""Names for the array types used throughout, and decibel conversions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
DB_PER_NEPER = float(20 / np.log(10))


def to_db(power: ArrayLike) -> Floats:
    """A power ratio in dB. A perfect null comes out as -300 dB, so that sums stay finite."""
    return np.asarray(10 * np.log10(np.maximum(power, 1e-30)))


def from_db(level_db: ArrayLike) -> Floats:
    return np.asarray(10 ** (np.asarray(level_db, dtype=float) / 10))


def wrap_deg(angle_deg: ArrayLike) -> Floats:
    """Angles brought into (-180, 180]."""
    return np.asarray(180 - (180 - np.asarray(angle_deg, dtype=float)) % 360)


def spread(count: int, most: int) -> Ints:
    """Up to `most` indices, as even as may be from the first of `count` to the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def rms(values: Floats) -> float | None:
    """Of those that are not NaN."""
    known = values[~np.isnan(values)]
    return float(np.sqrt(np.mean(known**2))) if known.size else None
