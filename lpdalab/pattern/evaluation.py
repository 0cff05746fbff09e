"""The metrics of one cut, the uncertainty that its readings give them, and how it compares with a reference."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from lpdalab.arrays import Bools, Floats
from lpdalab.bench.terms import InstrumentTerms
from lpdalab.pattern.budget import CutErrors
from lpdalab.pattern.comparison import CURVE_ANGLES_DEG, Comparison, compare
from lpdalab.pattern.cuts import Cut
from lpdalab.pattern.metrics import CutMetrics, cut_metrics
from lpdalab.pattern.outliers import outlier_sizes_db
from lpdalab.pattern.settings import Tolerances
from lpdalab.uncertainty import Budget

_ALWAYS_RESOLVED_DB = 6.0  # a round pattern spans no levels, and yet its front-to-back ratio is known
_UNUSABLE_DB = 2.0  # repeats that scatter by more than the default tolerance measure something else than the antenna


class Expected(NamedTuple):
    """What a reference says of one cut."""

    levels_db: Callable[[Floats], Floats]
    """At any angles."""
    is_absolute: bool = False
    """Whether its level, and not only its shape, can be held against the cut's."""
    distance_m: float | None = None
    other: "Evaluation | None" = None
    """Where the reference is another measurement."""


@dataclass(frozen=True)
class Evaluation:
    cut: Cut
    metrics: CutMetrics
    errors: CutErrors
    budgets: Mapping[str, Budget]
    """For each metric that the cut shows, and for the differences from the reference. Multipath is not in them."""
    unresolved: tuple[str, ...]
    """The metrics that the readings are too few or too rough to give. They are None."""
    noise_limit_db: float
    unusable: bool
    """Its repeated sweeps contradict one another."""
    outliers_db: Floats
    comparison: Comparison | None = None
    model: CutMetrics | None = None
    """The reference's metrics."""
    sampled: CutMetrics | None = None
    """The same as this cut's angles would give them, so that the errors of interpolation cancel."""
    other: "Evaluation | None" = None

    @property
    def near_noise(self) -> Bools:
        return self.cut.levels_db < self.noise_limit_db

    @property
    def compared(self) -> Comparison:
        """`comparison`, for callers that know there is a reference."""
        assert self.comparison
        return self.comparison

    def value(self, name: str) -> float | None:
        """A metric, or a difference from the reference, by its key in `budgets`."""
        if name == "level_error_db":
            return self.comparison.offset_db if self.comparison and name in self.budgets else None
        value: float | None = getattr(self.comparison if name.endswith("error_db") else self.metrics, name, None)
        return value


def evaluate(
    cut: Cut,
    limits: Tolerances,
    terms: InstrumentTerms | None = None,
    expected: Expected | None = None,
    front_deg: float = 0.0,
) -> Evaluation:
    range_db, other = limits.dynamic_range_db, expected.other if expected else None
    noise_limit_db = -np.inf if cut.background_db is None else cut.background_db + limits.noise_margin_db
    unusable = (cut.repeat_scatter_db or 0) > max(_UNUSABLE_DB, limits.tolerance_db)
    comparison = None
    if expected:
        usable = (cut.levels_db >= noise_limit_db) & ~cut.mirrored & (not unusable)
        if other:
            usable &= (expected.levels_db(cut.angles_deg) >= other.noise_limit_db) & (not other.unusable)
        comparison = compare(cut, expected.levels_db, usable, range_db, noise_limit_db)
    residual_db = comparison.residual_db if comparison else np.full(len(cut.levels_db), np.nan)
    errors = CutErrors(cut, terms or InstrumentTerms(), residual_db, front_deg)
    metrics = _shown_metrics(errors, noise_limit_db, range_db, unusable, bool(comparison and comparison.unseen_db))

    if comparison and not other:
        sampled = cut_metrics(cut.angles_deg, comparison.model_db, -np.inf, range_db, errors.scatter_db)
        model = cut_metrics(CURVE_ANGLES_DEG, comparison.curve_db - comparison.offset_db, -np.inf, range_db, 0)
        budgets, references = errors.budgets(metrics, sampled, model), (model, sampled)
    else:
        # Interpolation at twice the step errs at least four times as much.
        halved = cut_metrics(cut.angles_deg[::2], cut.levels_db[::2], noise_limit_db, range_db, None, front_deg)
        budgets = errors.budgets(metrics, halved, metrics, step_fraction=1 / 4)
        references = (other.metrics, other.metrics) if other else ()  # type: ignore[assignment]
    if comparison and expected:
        outliers_db = comparison.outliers_db
        if expected.is_absolute:
            budgets["level_error_db"] = errors.level(metrics.peak_db, expected.distance_m)
        if (rms_db := comparison.rms_error_db) is not None:
            budgets["rms_error_db"] = errors.rms(rms_db, metrics.peak_db)
        if (lobe_db := comparison.main_lobe_error_db) is not None:
            budgets["main_lobe_error_db"] = errors.rms(lobe_db, metrics.peak_db, main_lobe=True)
    else:
        lowest_db, nothing_db = max(metrics.peak_db - range_db, noise_limit_db), np.full(len(residual_db), -1000.0)
        # With no reference, a lone dip may be a null.
        outliers_db = np.maximum(outlier_sizes_db(cut.angles_deg, cut.levels_db, nothing_db, lowest_db), 0)

    unresolved = _unresolved(cut, metrics, budgets)
    blank: dict[str, Any] = dict.fromkeys(unresolved)
    budgets = {name: budget for name, budget in budgets.items() if name not in unresolved}
    shown = cut, replace(metrics, **blank), errors, budgets, unresolved, noise_limit_db, unusable, outliers_db
    model_metrics, sampled_metrics = references or (None, None)
    return Evaluation(*shown, comparison, model_metrics, sampled_metrics, other)


def _shown_metrics(
    errors: CutErrors, noise_limit_db: float, range_db: float, unusable: bool, lacks_main_lobe: bool
) -> CutMetrics:
    cut = errors.cut
    metrics = cut_metrics(cut.angles_deg, cut.levels_db, noise_limit_db, range_db, errors.scatter_db, errors.front_deg)
    if unusable:
        return CutMetrics(metrics.peak_db)
    if lacks_main_lobe:
        metrics = replace(metrics, hpbw_deg=None, fnbw_deg=None, side_lobe_db=None, boresight_deg=None)
    return replace(metrics, asymmetry_db=None, boresight_deg=None) if cut.mirrored.any() else metrics


def _unresolved(cut: Cut, metrics: CutMetrics, budgets: Mapping[str, Budget]) -> tuple[str, ...]:
    """The metrics whose uncertainty reaches a width of 0°, or is wider than all that the readings span."""
    span_db = max(float(np.ptp(cut.levels_db)), _ALWAYS_RESOLVED_DB)
    largest = {
        "hpbw_deg": metrics.hpbw_deg or 0,
        "fnbw_deg": metrics.fnbw_deg or 0,
        "boresight_deg": 90,
        "front_to_back_db": np.inf if metrics.front_to_back_is_bound else span_db / 2,
        "side_lobe_db": span_db / 2,
    }
    lost = [name for name, limit in largest.items() if name in budgets and budgets[name].expanded >= limit]
    if "hpbw_deg" in lost and "boresight_deg" in budgets.keys() - lost:
        lost.append("boresight_deg")
    return tuple(lost)
