"""A pattern's figures as result.json and its CSV files hold them."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from lpdalab.arrays import Floats
from lpdalab.pattern.budget import Budget
from lpdalab.pattern.causes.diagnose import Explained
from lpdalab.pattern.comparison import MODEL_ANGLES_DEG, Comparison, Interval, room_directivity_db
from lpdalab.pattern.cut_figures import Curve, CutFigures, directivity_dbi
from lpdalab.pattern.free_space import FIGURES, FreeCut


def _rounded(value: Any) -> Any:
    if isinstance(value, CutFigures | Budget):
        return {name: _rounded(one) for name, one in asdict(value).items()}
    if isinstance(value, tuple):
        return list(map(_rounded, value))
    return round(float(value), 3) + 0 if isinstance(value, float) else value


def shown_interval(one: Comparison, name: str) -> Interval | None:
    return one.interval(name) if one.resolves(name) else None


def cut_summary(one: Comparison, free: FreeCut | None, explained: Explained | None) -> dict[str, Any]:
    intervals = {name: _rounded(shown_interval(one, name)) for name in (*one.budgets, *one.unresolved)}
    return {
        "freq_hz": one.cut.freq_hz or None,
        "plane": one.cut.plane,
        "verdict": one.verdict if one.has_model else None,
        "reasons": one.reasons,
        "rms_error_db": _rounded(one.rms_error_db),
        "level_error_db": _rounded(one.level_error_db),
        "background_dbm": one.cut.background_db,
        "points_counted": int(np.sum(np.isfinite(one.residual_db) if one.has_model else ~one.near_noise)),
        "mirrored": bool(one.cut.mirrored.any()),
        "front_deg": _rounded(one.errors.front_deg),
        "measured": _rounded(one.measured),
        "model": _rounded(one.model) if one.has_model else None,
        "free_space": _rounded(free and free.model),
        "far_field": free and _far_field(free),
        "intervals": intervals,
        "unresolved": [name for name, interval in intervals.items() if interval is None],
        "budgets": {name: _rounded(budget) for name, budget in one.budgets.items()},
        "rms_error_with_causes_db": _rounded(explained and explained.rms_error_db),
        "corrected": _rounded(explained and explained.corrected_figures),
    }


def _far_field(free: FreeCut) -> dict[str, Any]:
    one = free.comparison
    return {
        "angle_deg": one.cut.angles_deg.round(3).tolist(),
        "level_db": free.levels_db.round(3).tolist(),
        **{name: _rounded(one.value(name)) for name in (*FIGURES, "boresight_deg", "rms_error_db")},
        "intervals": {name: _rounded(interval) for name, interval in free.intervals.items()},
        "as_read": free.estimate is None,
    }


def directivities(comparisons: Sequence[Comparison]) -> list[dict[str, Any]]:
    by_key = {one.cut.key: one for one in comparisons}
    return [
        _directivity(e, h)
        for (freq_hz, plane), e in by_key.items()
        if plane == "e" and (h := by_key.get((freq_hz, "h")))
    ]


def _directivity(e: Comparison, h: Comparison) -> dict[str, Any]:
    def integrated(*cuts: tuple[Floats, Floats]) -> float | None:
        curves = []
        for one, (angles_deg, levels_db) in zip((e, h), cuts, strict=True):
            known = np.isfinite(levels_db)
            curves.append(Curve(angles_deg[known] - one.errors.front_deg, levels_db[known]))
        return directivity_dbi(*curves)

    model_dbi = sampled_dbi = measured_dbi = None
    if e.has_model:
        model_dbi = integrated(*((MODEL_ANGLES_DEG, one.model_curve_db) for one in (e, h)))
        sampled_dbi = integrated(*((one.cut.angles_deg, one.model_db) for one in (e, h)))
    if all(one.measured.front_to_back_db is not None for one in (e, h)):
        measured_dbi = integrated(*((one.cut.angles_deg, one.cut.levels_db) for one in (e, h)))
    step_db = abs(sampled_dbi - model_dbi) if sampled_dbi is not None and model_dbi is not None else 0
    halves = [asdict(one.errors.directivity(one.measured.peak_db, step_db)) for one in (e, h)]
    terms = {term: math.hypot(*(half[term] for half in halves)) for term in halves[0]}
    budget = Budget(**terms | {"room": room_directivity_db((e, h))})
    return {
        "freq_hz": e.cut.freq_hz or None,
        "measured_dbi": measured_dbi,
        "interval_dbi": measured_dbi and _rounded((measured_dbi - budget.expanded, measured_dbi + budget.expanded)),
        "budget": _rounded(budget),
        "model_dbi": model_dbi,
    }


def cut_table(one: Comparison, explained: Explained | None, unit: str) -> pd.DataFrame:
    """`unit` is the ending of the level columns."""
    cut = one.cut
    columns = {
        "freq_hz": cut.freq_hz or np.nan,
        "plane": cut.plane,
        "angle_deg": cut.angles_deg,
        f"level_{unit}": cut.levels_db,
        "spread_db": cut.spread_db,
        **({f"model_{unit}": one.model_db, "residual_db": one.residual_db} if one.has_model else {}),
        "near_noise": one.near_noise,
        "mirrored": cut.mirrored,
    }
    if explained:
        columns[f"model_with_causes_{unit}"] = explained.model_db
        if explained.corrected:
            columns["corrected_angle_deg"], columns[f"corrected_{unit}"] = explained.corrected
    return pd.DataFrame(columns).round(3)


def far_field_table(free: FreeCut) -> pd.DataFrame:
    cut = free.comparison.cut
    columns = {"freq_hz": cut.freq_hz, "plane": cut.plane, "angle_deg": cut.angles_deg, "level_db": free.levels_db}
    return pd.DataFrame(columns | {"mirrored": cut.mirrored}).round(3)
