"""Lone readings that neither their neighbours nor the model bear out."""

import numpy as np

from lpdalab.arrays import Floats, wrap_deg

# Conventions. An outlier always counts in the rms error, so they cannot pass a cut that it fails.
_LEAST_DB = 6.0
_TIMES_SPREAD = 3.0  # of the neighbours' own differences from the model
_NEIGHBOURS = 4
_FURTHEST_DEG = 45.0  # a whole lobe or null can lie between readings further apart


def outlier_sizes_db(angles_deg: Floats, levels_db: Floats, model_db: Floats, floor_db: float) -> Floats:
    """How far each lone reading is from what its neighbours imply, and 0 for the rest. Angles are in order."""
    count = len(angles_deg)
    if count <= 2 * _NEIGHBOURS:
        return np.zeros(count)
    steps = [step for step in range(-_NEIGHBOURS, _NEIGHBOURS + 1) if step]
    around = (np.arange(count)[:, None] + steps) % count
    apart_deg = np.abs(wrap_deg(angles_deg[around] - angles_deg[:, None]))
    near = np.take_along_axis(around, np.argsort(apart_deg, axis=1, kind="stable")[:, :_NEIGHBOURS], axis=1)
    misses_db = np.maximum(levels_db, floor_db) - np.maximum(model_db, floor_db)
    low_db, high_db = misses_db[near].min(axis=1), misses_db[near].max(axis=1)
    jump_db = misses_db - np.clip(misses_db, low_db, high_db)
    # A null of the model's that is filled or moved also differs at one angle, but the readings run smoothly there.
    step_db = levels_db - levels_db[near[:, :2]].mean(axis=1)
    lone = (
        (np.abs(jump_db) > np.maximum(_LEAST_DB, _TIMES_SPREAD * (high_db - low_db)))
        & (step_db * jump_db > jump_db**2 / 2)
        & (np.sort(apart_deg, axis=1)[:, _NEIGHBOURS - 1] <= _FURTHEST_DEG)
    )
    differences_db = levels_db - model_db
    return np.where(lone, differences_db - np.median(differences_db[near], axis=1), 0.0)
