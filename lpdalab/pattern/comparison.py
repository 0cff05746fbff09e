"""How well a pattern cut agrees with the model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from lpdalab.arrays import Bools, Floats
from lpdalab.bench.terms import InstrumentTerms
from lpdalab.pattern.budget import Budget, CutErrors
from lpdalab.pattern.cut_figures import Curve, CutFigures, cut_figures
from lpdalab.pattern.cuts import Cut
from lpdalab.pattern.outliers import outlier_sizes_db
from lpdalab.report.result import Verdict
from lpdalab.schema import NonNegative, Positive, Schema

MODEL_ANGLES_DEG = np.arange(-180.0, 180.0)
_FEWEST_POINTS = 5
_LEAST_DEPTH_DB = 10  # a cut must show this much under its peak to be judged
_MAIN_LOBE_DB = 10  # levels are aligned on points this close to the model's peak
_TOP_DB = 1.0  # an arc holds the main lobe if it comes this close to the model's peak
_UNUSABLE_DB = 2.0  # repeats that scatter by more than this, and than the tolerance, measure something else


class Tolerances(Schema):
    tolerance_db: Positive = Field(default=2.0, description="Largest rms difference from the model, in dB.")
    hpbw_tolerance_percent: Positive = Field(default=15.0, description="Largest error in half-power beamwidth.")
    front_to_back_tolerance_db: Positive = Field(default=4.0, description="Largest error in front to back.")
    level_tolerance_db: Positive | None = Field(
        default=None, description="Largest error in absolute level. By default only the shape is judged."
    )
    dynamic_range_db: Annotated[Positive, Field(le=100)] = Field(
        default=25.0, description="Differences further than this below the peak are not judged."
    )
    noise_margin_db: NonNegative = Field(
        default=10.0, description="Points closer than this to the background do not count."
    )


@dataclass(frozen=True)
class Comparison:
    cut: Cut
    verdict: Verdict
    reasons: list[str]
    measured: CutFigures
    model: CutFigures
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
    unusable: bool = False
    """Its repeats contradict one another."""


class _Check(NamedTuple):
    text: str
    error: float
    limit: float
    unit: str
    standard: float
    """The error's standard uncertainty."""


def compare(
    cut: Cut,
    expected_db: Callable[[Floats], Floats],
    tolerances: Tolerances,
    terms: InstrumentTerms | None = None,
    distance_m: float | None = None,
    absolute: bool = True,
) -> Comparison:
    """Judge a cut against `expected_db`, which gives the level that the model would read at any angles."""
    range_db = tolerances.dynamic_range_db
    noise_limit_db = -np.inf if cut.background_db is None else cut.background_db + tolerances.noise_margin_db
    near_noise = cut.levels_db < noise_limit_db
    usable = ~near_noise & ~cut.mirrored
    # A mirrored point stands for the angle that it was measured at.
    read_at = np.where(cut.mirrored, -cut.angles_deg, cut.angles_deg)
    model_db = np.concatenate([expected_db(part) for part in np.array_split(read_at, 1 + len(read_at) // 2000)])
    curve_db = expected_db(MODEL_ANGLES_DEG)

    in_beam = model_db > model_db.max() - _MAIN_LOBE_DB

    def offset_db(sound: Bools) -> float:
        aligned_on = next(mask for mask in (sound & in_beam, sound, in_beam) if mask.any())
        return float(np.median((cut.levels_db - model_db)[aligned_on]))

    outliers_db, read, rough_db = np.zeros(len(model_db)), ~cut.mirrored, offset_db(usable)
    lowest_db = max(curve_db.max() + rough_db - range_db, noise_limit_db)
    outliers_db[read] = outlier_sizes_db(
        cut.angles_deg[read], cut.levels_db[read], model_db[read] + rough_db, lowest_db
    )
    level_error_db, unseen_db = offset_db(usable & (outliers_db == 0)), _unseen_db(cut, model_db, curve_db)
    model_db, shifted_db = model_db + level_error_db, curve_db + level_error_db
    floor_db = shifted_db.max() - range_db
    unusable = (cut.repeat_scatter_db or 0) > max(_UNUSABLE_DB, tolerances.tolerance_db)
    counts = usable & (np.maximum(cut.levels_db, model_db) > floor_db) & (not unusable)
    residual_db = np.where(counts, np.maximum(cut.levels_db, floor_db) - np.maximum(model_db, floor_db), np.nan)
    rms_db = float(np.sqrt(np.mean(residual_db[counts] ** 2))) if counts.any() else None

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
    found = Comparison(
        cut,
        "inconclusive",
        [],
        measured,
        model,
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
        unusable,
    )
    verdict, reasons = _judge(found, sampled, noise_limit_db, tolerances)
    return replace(found, verdict=verdict, reasons=reasons)


def _unseen_db(cut: Cut, model_db: Floats, curve_db: Floats) -> float:
    covered = np.isfinite(Curve(cut.angles_deg, cut.levels_db)(MODEL_ANGLES_DEG))
    short_db = float(curve_db.max() - curve_db[covered].max(initial=model_db.max()))
    return short_db if short_db > _TOP_DB else 0.0


def _judge(one: Comparison, sampled: CutFigures, noise_db: float, limits: Tolerances) -> tuple[Verdict, list[str]]:
    depth_db, counted = one.measured.peak_db - noise_db, int(np.isfinite(one.residual_db).sum())
    if depth_db < _LEAST_DEPTH_DB:
        return "inconclusive", [
            f"the peak is only {max(depth_db + limits.noise_margin_db, 0):.0f} dB over the background"
        ]
    if one.unusable:
        return "inconclusive", [
            f"unusable, since its {one.cut.repeats} sweeps disagree with one another by "
            f"{one.cut.repeat_scatter_db:.1f} dB rms even with their levels aligned"
        ]
    if counted < _FEWEST_POINTS:
        return "inconclusive", [f"{_FEWEST_POINTS} points must count, and only {counted} did"]
    checks = list(_checks(one, sampled, min(limits.dynamic_range_db, depth_db), limits))
    # Guard bands: a failure must clear its limit by the whole interval, and a pass by half of it.
    if failed := [check for check in checks if abs(check.error) - 2 * check.standard > check.limit]:
        return "fail", [f"{check.text}, over {check.limit:g} {check.unit}" for check in failed]
    reasons = [
        f"{check.text}, give or take {2 * check.standard:.2g} {check.unit}, "
        f"may be on either side of {check.limit:g} {check.unit}"
        for check in checks
        if abs(check.error) + check.standard > check.limit
    ]
    clear_db = max(noise_db + 6, one.model_curve_db.max() - limits.dynamic_range_db)
    if missing := int(np.sum(one.near_noise & ~one.cut.mirrored & (one.model_db > clear_db))):
        reasons.append(f"{missing} points are lost in noise where the model expects a clear signal")
    return "inconclusive" if reasons else "pass", reasons


def _checks(one: Comparison, model: CutFigures, depth_db: float, limits: Tolerances) -> Iterator[_Check]:
    measured, standard = one.measured, {name: budget.standard for name, budget in one.budgets.items()}
    if (rms_db := one.rms_error_db) is not None:
        yield _Check(f"rms error {rms_db:.1f} dB", rms_db, limits.tolerance_db, "dB", standard["rms_error_db"])
    if measured.hpbw_deg and model.hpbw_deg:
        percent, doubt = 100 * (measured.hpbw_deg / model.hpbw_deg - 1), 100 * standard["hpbw_deg"] / model.hpbw_deg
        yield _Check(f"beamwidth {percent:+.0f} % from the model", percent, limits.hpbw_tolerance_percent, "%", doubt)
    if measured.front_to_back_db is not None and model.front_to_back_db is not None:
        error_db = min(measured.front_to_back_db, depth_db) - min(model.front_to_back_db, depth_db)
        doubt = standard["front_to_back_db"] if measured.front_to_back_db < depth_db or error_db else 0.0
        clipped = error_db and max(measured.front_to_back_db, model.front_to_back_db) > depth_db
        text = f"front to back {'at least ' if clipped else ''}{error_db:+.1f} dB from the model"
        yield _Check(text, error_db, limits.front_to_back_tolerance_db, "dB", doubt)
    if limits.level_tolerance_db and one.level_error_db is not None:
        text = f"level {one.level_error_db:+.1f} dB from the model"
        yield _Check(text, one.level_error_db, limits.level_tolerance_db, "dB", standard["level_error_db"])
