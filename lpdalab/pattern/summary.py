"""A pattern's metrics as result.json and its CSV files hold them."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from lpdalab.arrays import Floats
from lpdalab.pattern.budget import TERMS
from lpdalab.pattern.causes.diagnose import Explained
from lpdalab.pattern.checks import CHECKS
from lpdalab.pattern.comparison import CURVE_ANGLES_DEG
from lpdalab.pattern.evaluation import Evaluation
from lpdalab.pattern.intervals import MAIN_METRICS
from lpdalab.pattern.judged import JudgedCut, room_directivity_db
from lpdalab.pattern.metrics import Curve, CutMetrics, directivity_dbi
from lpdalab.uncertainty import Budget


def _rounded(value: Any) -> Any:
    if isinstance(value, CutMetrics):
        return {name: _rounded(item) for name, item in asdict(value).items()}
    if isinstance(value, Budget):
        return {name: _rounded(value.part(name)) for name in TERMS}
    if isinstance(value, tuple):
        return list(map(_rounded, value))
    return round(float(value), 3) + 0 if isinstance(value, float) else value


def cut_summary(judged: JudgedCut, explained: Explained | None) -> dict[str, Any]:
    read, estimate, decision = judged.read, judged.estimate, judged.decision
    intervals = {name: _rounded(metric.interval) for name, metric in judged.metrics.items()}
    intervals |= dict.fromkeys(judged.unresolved)
    budgets = {**estimate.budgets, **{name: metric.budget for name, metric in judged.metrics.items()}}
    counted = np.isfinite(read.comparison.residual_db) if read.comparison else ~read.near_noise
    far_field = {
        "angle_deg": estimate.cut.angles_deg.round(3).tolist(),
        "level_db": _from_peak(estimate).round(3).tolist(),
        **{name: _rounded(estimate.value(name)) for name in (*MAIN_METRICS, "boresight_deg", "rms_error_db")},
        "main_lobe_error_db": _rounded(estimate.value("main_lobe_error_db")),
        "intervals": {name: intervals.get(name) for name in MAIN_METRICS},
        "as_read": judged.correction.is_as_read,
        "method": judged.correction.method,
        "failed_checks": list(judged.correction.failed_checks),
    }
    return {
        "freq_hz": read.cut.freq_hz or None,
        "plane": read.cut.plane,
        "verdict": decision.verdict if read.comparison else None,
        "checks": {name: decision.verdict_of(name) for name in CHECKS},
        "decision_margins": {name: _rounded(check.margin) for name, check in decision.checks.items()},
        "reasons": decision.reasons,
        "rms_error_db": _rounded(read.value("rms_error_db")),
        "level_error_db": _rounded(read.value("level_error_db")),
        "background_dbm": read.cut.background_db,
        "points_counted": int(counted.sum()),
        "mirrored": bool(read.cut.mirrored.any()),
        "front_deg": _rounded(estimate.errors.front_deg),
        "measured": _rounded(read.metrics),
        "model": _rounded(read.model),
        "free_space": None if read.unusable else _rounded(judged.free_space),
        "far_field": None if read.unusable else far_field,
        "intervals": intervals,
        "unresolved": judged.unresolved,
        "budgets": {name: _rounded(budget) for name, budget in budgets.items()},
        "rms_error_with_causes_db": _rounded(explained and explained.rms_error_db),
        "corrected": _rounded(explained and explained.corrected_metrics),
    }


def _from_peak(estimate: Evaluation) -> Floats:
    return np.asarray(estimate.cut.levels_db - estimate.cut.levels_db.max())


def directivities(cuts: Sequence[JudgedCut]) -> list[dict[str, Any]]:
    by_key = {cut.key: cut for cut in cuts}
    return [
        _directivity(e, h)
        for (freq_hz, plane), e in by_key.items()
        if plane == "e" and (h := by_key.get((freq_hz, "h")))
    ]


def _directivity(e: JudgedCut, h: JudgedCut) -> dict[str, Any]:
    planes = e.estimate, h.estimate

    def integrated(*cuts: tuple[Floats, Floats]) -> float | None:
        curves = []
        for plane, (angles_deg, levels_db) in zip(planes, cuts, strict=True):
            known = np.isfinite(levels_db)
            curves.append(Curve(angles_deg[known] - plane.errors.front_deg, levels_db[known]))
        return directivity_dbi(*curves)

    model_dbi = sampled_dbi = measured_dbi = None
    if e.estimate.comparison:
        model_dbi = integrated(*((CURVE_ANGLES_DEG, plane.compared.curve_db) for plane in planes))
        sampled_dbi = integrated(*((plane.cut.angles_deg, plane.compared.model_db) for plane in planes))
    if all(plane.metrics.front_to_back_db is not None for plane in planes):
        measured_dbi = integrated(*((plane.cut.angles_deg, plane.cut.levels_db) for plane in planes))
    step_db = abs(sampled_dbi - model_dbi) if sampled_dbi is not None and model_dbi is not None else 0
    halves = (plane.errors.directivity(plane.metrics.peak_db, step_db) for plane in planes)
    budget = sum(halves, Budget.of(room=room_directivity_db((e, h))))
    return {
        "freq_hz": e.key[0] or None,
        "measured_dbi": measured_dbi,
        "interval_dbi": measured_dbi and _rounded((measured_dbi - budget.expanded, measured_dbi + budget.expanded)),
        "budget": _rounded(budget),
        "model_dbi": model_dbi,
    }


def cut_table(read: Evaluation, explained: Explained | None, unit: str) -> pd.DataFrame:
    """`unit` is the ending of the level columns."""
    cut, comparison = read.cut, read.comparison
    columns = {
        "freq_hz": cut.freq_hz or np.nan,
        "plane": cut.plane,
        "angle_deg": cut.angles_deg,
        f"level_{unit}": cut.levels_db,
        "spread_db": cut.spread_db,
        **({f"model_{unit}": comparison.model_db, "residual_db": comparison.residual_db} if comparison else {}),
        "near_noise": read.near_noise,
        "mirrored": cut.mirrored,
    }
    if explained:
        columns[f"model_with_causes_{unit}"] = explained.model_db
        if explained.corrected:
            columns["corrected_angle_deg"], columns[f"corrected_{unit}"] = explained.corrected
    return pd.DataFrame(columns).round(3)


def far_field_table(estimate: Evaluation) -> pd.DataFrame:
    cut = estimate.cut
    columns = {"freq_hz": cut.freq_hz, "plane": cut.plane, "angle_deg": cut.angles_deg}
    return pd.DataFrame(columns | {"level_db": _from_peak(estimate), "mirrored": cut.mirrored}).round(3)
