"""How well a pattern cut agrees with the model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lpdalab.arrays import Bools, Floats, rms
from lpdalab.bench.terms import InstrumentTerms
from lpdalab.pattern.alignment import level_offset_db, residual_above
from lpdalab.pattern.budget import Budget, CutErrors
from lpdalab.pattern.cut_figures import Curve, CutFigures, cut_figures
from lpdalab.pattern.cuts import Cut
from lpdalab.pattern.outliers import outlier_sizes_db
from lpdalab.pattern.settings import Tolerances
from lpdalab.verdicts.rules import Verdict

MODEL_ANGLES_DEG = np.arange(-180.0, 180.0)
_TOP_DB = 1.0  # an arc holds the main lobe if it comes this close to the model's peak
_UNUSABLE_DB = 2.0  # repeats that scatter by more than this, and than the tolerance, measure something else


@dataclass(frozen=True)
class Comparison:
    cut: Cut
    measured: CutFigures
    model: CutFigures
    sampled: CutFigures
    """The model's figures as this cut's angles would give them."""
    model_db: Floats
    """The model at the cut's angles, aligned to its main lobe."""
    model_curve_db: Floats
    """The same at MODEL_ANGLES_DEG."""
    residual_db: Floats
    """NaN where a point does not count."""
    near_noise: Bools
    level_error_db: float | None
    """None if the levels are only relative."""
    rms_error_db: float | None
    errors: CutErrors
    budgets: dict[str, Budget]
    """For each measured figure that the cut shows, and for the rms and level errors."""
    outliers_db: Floats
    """The size of each lone outlier, and 0 at other points. They count in the verdict."""
    unseen_db: float
    """How far the model's peak is above all of the arc; 0 if the arc holds the main lobe."""
    noise_limit_db: float
    unusable: bool
    """Its repeats contradict one another."""
    verdict: Verdict = "inconclusive"
    reasons: Sequence[str] = ()
    """This and the verdict are the judge's."""


def compare(
    cut: Cut,
    expected_db: Callable[[Floats], Floats],
    tolerances: Tolerances,
    terms: InstrumentTerms | None = None,
    distance_m: float | None = None,
    absolute: bool = True,
) -> Comparison:
    """Hold a cut against `expected_db`, which gives the level that the model would read at any angles."""
    range_db = tolerances.dynamic_range_db
    noise_limit_db = -np.inf if cut.background_db is None else cut.background_db + tolerances.noise_margin_db
    near_noise = cut.levels_db < noise_limit_db
    usable = ~near_noise & ~cut.mirrored
    # A mirrored point stands for the angle that it was measured at.
    read_at = np.where(cut.mirrored, -cut.angles_deg, cut.angles_deg)
    model_db = np.concatenate([expected_db(part) for part in np.array_split(read_at, 1 + len(read_at) // 2000)])
    curve_db = expected_db(MODEL_ANGLES_DEG)

    outliers_db, read, rough_db = (
        np.zeros(len(model_db)),
        ~cut.mirrored,
        level_offset_db(cut.levels_db, model_db, usable),
    )
    lowest_db = max(curve_db.max() + rough_db - range_db, noise_limit_db)
    outliers_db[read] = outlier_sizes_db(
        cut.angles_deg[read], cut.levels_db[read], model_db[read] + rough_db, lowest_db
    )
    level_error_db = level_offset_db(cut.levels_db, model_db, usable & (outliers_db == 0))
    unseen_db = _unseen_db(cut, model_db, curve_db)
    model_db, shifted_db = model_db + level_error_db, curve_db + level_error_db
    floor_db = shifted_db.max() - range_db
    unusable = (cut.repeat_scatter_db or 0) > max(_UNUSABLE_DB, tolerances.tolerance_db)
    residual_db = residual_above(floor_db, cut.levels_db, model_db, usable & (not unusable))
    rms_db = rms(residual_db)

    errors = CutErrors(cut, terms or InstrumentTerms(), residual_db)
    measured = cut_figures(cut.angles_deg, cut.levels_db, noise_limit_db, range_db, errors.scatter_db)
    if cut.mirrored.any():
        measured = replace(measured, asymmetry_db=None, boresight_deg=None)
    if unseen_db:
        measured = replace(measured, hpbw_deg=None, fnbw_deg=None, side_lobe_db=None, boresight_deg=None)
    if unusable:
        measured = CutFigures(measured.peak_db)
    # Put through the same sampling, the model shares the errors of interpolation, so they cancel.
    sampled = cut_figures(cut.angles_deg, model_db, dynamic_range_db=range_db, scatter_db=errors.scatter_db)
    model = cut_figures(MODEL_ANGLES_DEG, curve_db, dynamic_range_db=range_db, scatter_db=0)
    budgets = errors.budgets(measured, sampled, model)
    if absolute:
        budgets["level_error_db"] = errors.level(measured.peak_db, distance_m)
    if rms_db is not None:
        budgets["rms_error_db"] = errors.rms(rms_db, measured.peak_db)
    return Comparison(
        cut,
        measured,
        model,
        sampled,
        model_db,
        shifted_db,
        residual_db,
        near_noise,
        level_error_db if absolute else None,
        rms_db,
        errors,
        budgets,
        outliers_db,
        unseen_db,
        noise_limit_db,
        unusable,
    )


def _unseen_db(cut: Cut, model_db: Floats, curve_db: Floats) -> float:
    covered = np.isfinite(Curve(cut.angles_deg, cut.levels_db)(MODEL_ANGLES_DEG))
    short_db = float(curve_db.max() - curve_db[covered].max(initial=model_db.max()))
    return short_db if short_db > _TOP_DB else 0.0
