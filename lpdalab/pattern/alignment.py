"""Measured levels held against the model's: the offset between them, and what is left."""

import numpy as np

from lpdalab.arrays import Bools, Floats

ALIGNED_DB = 10
"""Levels are aligned on the points within this of the peak, where multipath changes them least."""


def level_offset_db(levels_db: Floats, model_db: Floats, sound: Bools | bool = True) -> float:
    """The median difference over the sound points near the model's peak, or over the best that there are."""
    in_beam = model_db > model_db.max() - ALIGNED_DB
    aligned_on = next(mask for mask in (in_beam & sound, np.broadcast_to(sound, in_beam.shape), in_beam) if mask.any())
    return float(np.median((levels_db - model_db)[aligned_on]))


def residual_above(floor_db: float, levels_db: Floats, model_db: Floats, usable: Bools | bool = True) -> Floats:
    """Levels under the floor are taken as on it. NaN where both are, or the point is not usable."""
    counts = usable & (np.maximum(levels_db, model_db) > floor_db)
    return np.where(counts, np.maximum(levels_db, floor_db) - np.maximum(model_db, floor_db), np.nan)
