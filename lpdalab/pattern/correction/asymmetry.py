"""How much the two halves of a cut differ, beyond what pointing, drift and noise make them: the sign of multipath."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lpdalab.arrays import DB_PER_NEPER, Floats, from_db, spread, wrap_deg
from lpdalab.pattern.comparison import CURVE_ANGLES_DEG
from lpdalab.pattern.evaluation import Evaluation
from lpdalab.pattern.metrics import front_of

# Conventions, unless a comment says otherwise.
KNEE_DB = 20
_MOST_READINGS = 120
_FEWEST_PAIRS = 6
_FINE_DEG = 16  # at steps under this, neighbours share a reflection's ripple, and noise can be told from it
_COARSE_SCATTER_DB = 0.4  # assumed at coarser steps
_MOST_DRIFT_DB = 8


class Asymmetry(NamedTuple):
    """Statistics of the cut's odd part, after `compress_nulls`."""

    square_db: float
    """Its mean square, less that of noise."""
    uncertainty_db: float
    """The standard deviation that noise leaves in `square_db`."""
    drift_db: float
    """From the cut's first reading to its last."""
    drift_share: float
    """The fraction of the odd part that the drift explains."""
    axis_deg: float


def proven_asymmetry_db(asymmetries: Sequence[Asymmetry | None]) -> float | None:
    """The rms odd part of all the cuts, less what noise could have made. None if no cut shows both sides."""
    if not (known := [cut for cut in asymmetries if cut]):
        return None
    uncertainty_db = np.linalg.norm([cut.uncertainty_db for cut in known]) / len(known)
    return float(np.sqrt(max(np.mean([cut.square_db for cut in known]) - 1.5 * uncertainty_db, 0)))


def compress_nulls(levels_db: Floats, knee_db: float | Floats = -KNEE_DB) -> Floats:
    """(20 / ln 10) asinh(10 ** ((levels_db - knee_db) / 20)): dB above the knee, and linear in amplitude below it."""
    return np.asarray(DB_PER_NEPER * np.arcsinh(np.sqrt(from_db(levels_db - knee_db))))


def asymmetry(read: Evaluation) -> Asymmetry | None:
    """Beyond the model's own, about the axis that leaves least. None if too few angles were read on both sides."""
    cut, comparison = read.cut, None if read.other else read.comparison
    unseen_db = comparison.unseen_db if comparison else 0.0
    progress = np.zeros(len(cut.angles_deg)) if cut.order is None else cut.order
    sound = np.flatnonzero(~cut.mirrored & (read.outliers_db == 0))
    kept = sound[spread(len(sound), _MOST_READINGS)] if len(sound) else sound
    if len(kept) < _FEWEST_PAIRS or read.unusable:
        return None
    angles_deg, levels_db = cut.angles_deg[kept], cut.levels_db[kept]
    step_deg = float(np.median(np.diff(angles_deg)))
    knee_db = max(levels_db.max() + unseen_db - KNEE_DB, read.noise_limit_db)
    near_front = front_of(angles_deg, levels_db)
    axes_deg = np.concatenate([np.arange(-30, 30.1, 0.5), near_front + np.arange(-12, 12.1, 0.5)])[:, None]
    residual = compress_nulls(levels_db, knee_db) + 0 * axes_deg
    if comparison:
        known = np.isfinite(comparison.curve_db)
        model = compress_nulls(comparison.curve_db[known] + levels_db.max() + unseen_db - comparison.top_db, knee_db)
        residual -= np.interp(angles_deg - axes_deg, CURVE_ANGLES_DEG[known], model, period=360)

    # Where each reading's mirror image lies, between two readings.
    loop_deg = np.append(angles_deg, angles_deg[0] + 360)
    opposite = np.interp((2 * axes_deg - angles_deg - loop_deg[0]) % 360 + loop_deg[0], loop_deg, range(len(loop_deg)))
    before, share = opposite.astype(int) % len(kept), opposite % 1
    paired = (np.diff(loop_deg)[before] <= 2.5 * step_deg) | (share < 1e-6)
    paired &= np.abs(np.sin(np.radians(wrap_deg(angles_deg - axes_deg)))) > 0.04
    counts = paired.sum(axis=1)
    if not (enough := counts >= max(_FEWEST_PAIRS, len(kept) / 2)).any():
        return None

    def odd(values: Floats) -> Floats:
        ends = [np.take_along_axis(values, at % len(kept), axis=1) for at in (before, before + 1)]
        return np.asarray(paired * (values - (1 - share) * ends[0] - share * ends[1]) / 2)

    weights = np.sqrt(1 / (1 + from_db(knee_db - levels_db)))
    whole, ramp = odd(residual), odd(progress[kept] + 0 * axes_deg) * weights
    drifts_db = np.sum(whole * ramp, axis=1) / (np.sum(ramp**2, axis=1) + 1e-9)
    left = whole - np.clip(drifts_db, -_MOST_DRIFT_DB, _MOST_DRIFT_DB)[:, None] * ramp
    squares = np.where(enough, np.sum(left**2, axis=1) / np.maximum(counts, 1), np.inf)
    best = int(np.argmin(squares))
    smooth = float(left[best, 1:] @ left[best, :-1] / counts[best])
    noise = squares[best] - smooth if step_deg < _FINE_DEG else _COARSE_SCATTER_DB**2 / 2
    explained = 1 - np.sum(left[best] ** 2) / (np.min(np.sum(whole**2, axis=1)[enough]) + 1e-9)
    uncertainty_db = noise / np.sqrt(counts[best] / 2)
    slopes = np.gradient(compress_nulls(levels_db, knee_db)) / max(step_deg, 1e-3)
    timing = np.mean((slopes * cut.angle_uncertainty_deg(angles_deg)) ** 2)
    return Asymmetry(
        float(squares[best] - noise - timing),
        float(uncertainty_db),
        float(drifts_db[best]),
        float(explained),
        float(axes_deg[best, 0]),
    )
