"""The figures of a pattern cut, and how well it agrees with a model or with another cut."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lpdalab.arrays import Bools, Floats, rms
from lpdalab.bench.terms import InstrumentTerms
from lpdalab.pattern.alignment import level_offset_db, residual_above
from lpdalab.pattern.budget import COVERAGE, Budget, CutErrors
from lpdalab.pattern.cut_figures import Curve, CutFigures, cut_figures, front_of
from lpdalab.pattern.cuts import Cut
from lpdalab.pattern.outliers import outlier_sizes_db
from lpdalab.pattern.settings import Tolerances
from lpdalab.verdicts.rules import Verdict

Interval = tuple[float, float | None]
MODEL_ANGLES_DEG = np.arange(-180.0, 180.0)
_TOP_DB = 1.0  # an arc holds the main lobe if it comes this close to the model's peak
_ALWAYS_RESOLVED_DB = 6.0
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
    """The same at MODEL_ANGLES_DEG; NaN where another cut, in the model's place, has no readings."""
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
    has_model: bool = True
    """If not, the model's curves are the cut's own, and it has no figures."""
    model_budgets: Mapping[str, Budget] = field(default_factory=dict)
    """Of another cut that stands in the model's place."""
    unresolved: Sequence[str] = ()
    """The figures that the readings are too few or too rough to give. They are None."""
    reaches: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """How far the room may have put each figure's true value below what was read, and above it."""

    @property
    def room_db(self) -> float:
        """The rms error that the room alone may leave."""
        return COVERAGE * self.budgets.get("rms_error_db", Budget()).room

    def value(self, name: str) -> float | None:
        value: float | None = getattr(self if name.endswith("error_db") else self.measured, name)
        return value

    def interval(self, name: str) -> Interval | None:
        """About 95 %. Its top is None where the figure is only a lower bound."""
        if (value := self.value(name)) is None or name not in self.budgets:
            return None
        own = replace(self.budgets[name], room=0).expanded
        below, above = (math.hypot(own, room) for room in self.reaches.get(name, (0, 0)))
        signed = name in ("front_to_back_db", "side_lobe_db", "boresight_deg", "level_error_db")
        is_bound = name == "front_to_back_db" and self.measured.front_to_back_is_bound
        return value - below if signed else max(value - below, 0), None if is_bound else value + above

    @property
    def top_db(self) -> float:
        return float(np.nanmax(self.model_curve_db))

    def resolves(self, name: str) -> bool:
        """False if the figure's interval reaches a width of 0°, or is wider than all the readings span."""
        if name.startswith(("asymmetry", "rms", "level")) or not (interval := self.interval(name)):
            return True
        width = 0 if interval[1] is None else interval[1] - interval[0]
        if name.endswith("_db"):
            # A round pattern spans nothing, and yet its front to back is known.
            return bool(width <= max(float(np.ptp(self.cut.levels_db)), _ALWAYS_RESOLVED_DB))
        return width < 180 if name == "boresight_deg" else interval[0] > 0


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
    noise_limit_db = _noise_limit_db(cut, tolerances)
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
    unusable = _is_unusable(cut, tolerances)
    residual_db = residual_above(floor_db, cut.levels_db, model_db, usable & (not unusable))
    rms_db = rms(residual_db)

    errors = CutErrors(cut, terms or InstrumentTerms(), residual_db)
    measured = _figures(errors, tolerances)
    if unseen_db:
        measured = replace(measured, hpbw_deg=None, fnbw_deg=None, side_lobe_db=None, boresight_deg=None)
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
    return _resolved(found)


def describe(
    cut: Cut, tolerances: Tolerances, terms: InstrumentTerms | None = None, far: Cut | None = None
) -> Comparison:
    """With no model. The front is where the beam is, in the `far` field if there is one."""
    range_db, noise_limit_db = tolerances.dynamic_range_db, _noise_limit_db(cut, tolerances)
    front_deg, nothing = front_of((far or cut).angles_deg, (far or cut).levels_db), np.full(len(cut.levels_db), np.nan)
    errors = CutErrors(cut, terms or InstrumentTerms(), nothing, front_deg)
    measured = _figures(errors, tolerances)
    # Interpolation at twice the step errs at least four times as much.
    halved = cut_figures(cut.angles_deg[::2], cut.levels_db[::2], noise_limit_db, range_db, None, front_deg)
    budgets = errors.budgets(measured, halved, measured)
    outliers_db = outlier_sizes_db(
        cut.angles_deg, cut.levels_db, np.full(len(nothing), -1000.0), max(measured.peak_db - range_db, noise_limit_db)
    )
    curve_db = Curve(cut.angles_deg, cut.levels_db)(MODEL_ANGLES_DEG)
    found = Comparison(
        cut=cut,
        measured=measured,
        model=CutFigures(measured.peak_db),
        sampled=CutFigures(measured.peak_db),
        model_db=cut.levels_db,
        model_curve_db=curve_db if np.isfinite(curve_db).any() else np.full(len(curve_db), measured.peak_db),
        residual_db=nothing,
        near_noise=cut.levels_db < noise_limit_db,
        level_error_db=None,
        rms_error_db=None,
        errors=errors,
        budgets={name: replace(budget, step=budget.step / 4) for name, budget in budgets.items()},
        outliers_db=np.maximum(outliers_db, 0),  # a lone dip may be a null
        unseen_db=0.0,
        noise_limit_db=noise_limit_db,
        unusable=_is_unusable(cut, tolerances),
        has_model=False,
    )
    return _resolved(found)


def compare_cuts(cut: Cut, other: Cut, tolerances: Tolerances, absolute: bool = False) -> Comparison | None:
    """`other` stands in the model's place, on the angles that the two share; None if they share none."""
    curve, own_curve = (Curve(one.angles_deg, one.levels_db) for one in (other, cut))
    shared, others_shared = np.isfinite(curve(cut.angles_deg)), np.isfinite(own_curve(other.angles_deg))
    if not shared.any():
        return None
    one = describe(cut.where(shared), tolerances)
    reference = describe(other.where(others_shared) if others_shared.any() else other, tolerances)
    cut, other_db = one.cut, curve(one.cut.angles_deg)
    usable = ~one.near_noise & (other_db >= reference.noise_limit_db) & (not one.unusable and not reference.unusable)
    offset_db = level_offset_db(cut.levels_db, other_db, usable)
    floor_db = reference.measured.peak_db + offset_db - tolerances.dynamic_range_db
    residual_db = residual_above(floor_db, cut.levels_db, other_db + offset_db, usable)
    errors, rms_db, budgets = replace(one.errors, residual_db=residual_db), rms(residual_db), dict(one.budgets)
    if rms_db is not None:
        budgets["rms_error_db"] = errors.rms(rms_db, one.measured.peak_db)
    if absolute:
        budgets["level_error_db"] = errors.level(one.measured.peak_db, None)
    return replace(
        one,
        model=reference.measured,
        sampled=reference.measured,
        model_db=other_db + offset_db,
        model_curve_db=reference.model_curve_db + offset_db,
        residual_db=residual_db,
        level_error_db=offset_db if absolute else None,
        rms_error_db=rms_db,
        budgets=budgets,
        outliers_db=outlier_sizes_db(cut.angles_deg, cut.levels_db, other_db + offset_db, floor_db),
        has_model=True,
        model_budgets=reference.budgets,
    )


def room_directivity_db(cuts: Sequence[Comparison]) -> float:
    """A standard uncertainty, from the principal cuts: directivity goes inversely with each beamwidth."""
    shares = [one.budgets["hpbw_deg"].room / one.measured.hpbw_deg for one in cuts if one.measured.hpbw_deg]
    return 10 * math.log10(1 + math.hypot(*shares))


def _noise_limit_db(cut: Cut, tolerances: Tolerances) -> float:
    return -np.inf if cut.background_db is None else cut.background_db + tolerances.noise_margin_db


def _is_unusable(cut: Cut, tolerances: Tolerances) -> bool:
    return (cut.repeat_scatter_db or 0) > max(_UNUSABLE_DB, tolerances.tolerance_db)


def _figures(errors: CutErrors, tolerances: Tolerances) -> CutFigures:
    cut, limits = errors.cut, (_noise_limit_db(errors.cut, tolerances), tolerances.dynamic_range_db)
    measured = cut_figures(cut.angles_deg, cut.levels_db, *limits, errors.scatter_db, errors.front_deg)
    if _is_unusable(cut, tolerances):
        return CutFigures(measured.peak_db)
    return replace(measured, asymmetry_db=None, boresight_deg=None) if cut.mirrored.any() else measured


def _resolved(one: Comparison) -> Comparison:
    lost = [name for name in one.budgets if not one.resolves(name)]
    if "hpbw_deg" in lost and "boresight_deg" in one.budgets.keys() - lost:
        lost.append("boresight_deg")
    blank: dict[str, Any] = dict.fromkeys(lost)
    budgets = {name: budget for name, budget in one.budgets.items() if name not in lost}
    return replace(one, measured=replace(one.measured, **blank), budgets=budgets, unresolved=lost)


def _unseen_db(cut: Cut, model_db: Floats, curve_db: Floats) -> float:
    covered = np.isfinite(Curve(cut.angles_deg, cut.levels_db)(MODEL_ANGLES_DEG))
    short_db = float(curve_db.max() - curve_db[covered].max(initial=model_db.max()))
    return short_db if short_db > _TOP_DB else 0.0
