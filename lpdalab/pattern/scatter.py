"""How much single readings scatter, from repeats or from the roughness of a cut."""

import numpy as np
import pandas as pd

from lpdalab.arrays import Floats

STRONG_DB = 15
"""Scatter is judged on points this close to the peak; nearer a null, any small thing moves the level."""
_FEWEST = 5


def repeat_scatter_db(places: Floats, sweeps: Floats, levels_db: Floats) -> float | None:
    """The pooled standard deviation at repeated angles. Each sweep may have a level of its own."""
    rows = pd.DataFrame({"place": places, "sweep": sweeps, "level": levels_db})
    rows = rows[rows.duplicated("place", keep=False)]
    if rows["place"].nunique() < _FEWEST:
        return None
    rows["level"] -= rows.groupby("place")["level"].transform("mean")
    freedom = len(rows) - rows["place"].nunique()
    if rows.groupby("sweep").size().median() >= _FEWEST:
        rows["level"] -= rows.groupby("sweep")["level"].transform("mean")
        freedom -= rows["sweep"].nunique() - 1
    return float(np.sqrt((rows["level"] ** 2).sum() / max(freedom, 1)))


def roughness_db(angles_deg: Floats, levels_db: Floats) -> float | None:
    """The scatter that would explain how far each point lies from the cubic through its four neighbours.

    Angles must rise. NaN levels are passed over. Detail too fine for the step counts as scatter.
    """
    if len(angles_deg) < 7:
        return None
    angles, levels = (np.lib.stride_tricks.sliding_window_view(one, 5) for one in (angles_deg, levels_db))
    offsets = np.delete(angles - angles[:, 2:3], 2, axis=1)
    apart = offsets[:, None, :] - offsets[:, :, None] + np.eye(4)
    with np.errstate(divide="ignore", invalid="ignore"):
        weights = np.prod(np.where(np.eye(4, dtype=bool), 1, offsets[:, None, :] / apart), axis=2)
        misses = levels[:, 2] - np.sum(weights * np.delete(levels, 2, axis=1), axis=1)
        misses = np.abs(misses / np.sqrt(1 + np.sum(weights**2, axis=1)))
    misses = misses[np.isfinite(misses)]
    if len(misses) < 3:
        return None
    # Capped, so that one wild point or one sharp null does not speak for the whole cut.
    return float(np.sqrt(np.mean(np.minimum(misses, 5 * np.median(misses) + 0.05) ** 2)))
