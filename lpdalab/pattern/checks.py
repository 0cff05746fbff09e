"""The verdict of one cut."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lpdalab.pattern.budget import Budget
from lpdalab.pattern.comparison import Comparison
from lpdalab.pattern.settings import Tolerances
from lpdalab.verdicts.rules import Verdict, guard_band, unless, worst

LEAST_DEPTH_DB = 10
"""A pattern must show this much under its peak to be judged."""
_FEWEST_POINTS = 5


class Check(NamedTuple):
    text: str
    error: float
    limit: float
    unit: str
    doubt: float
    """How far the error's 95 % interval reaches."""


def judge_cut(one: Comparison, limits: Tolerances) -> Comparison:
    depth_db = one.measured.peak_db - one.noise_limit_db
    if reason := _why_not_judged(one, depth_db, limits):
        return replace(one, verdict="inconclusive", reasons=[reason])
    if not one.has_model:
        return one
    verdict, reasons = judge_checks(_checks(one, min(limits.dynamic_range_db, depth_db), limits))
    clear_db = max(one.noise_limit_db + 6, one.top_db - limits.dynamic_range_db)
    missing = int(np.sum(one.near_noise & ~one.cut.mirrored & (one.model_db > clear_db)))
    if missing and verdict != "fail":
        reasons.append(f"{missing} points are lost in noise where the model expects a clear signal")
    if verdict != "fail" and {"hpbw_deg", "front_to_back_db"} & set(one.unresolved):
        reasons.append("its readings are too few or too rough to resolve the beam")
    return replace(one, verdict=unless(verdict, reasons), reasons=reasons)


def judge_checks(checks: Iterable[Check]) -> tuple[Verdict, list[str]]:
    judged = [(check, guard_band(check.error, check.doubt, check.limit)) for check in checks]
    verdict = worst([own for _, own in judged])
    return verdict, [
        f"{text}, over {limit:g} {unit}"
        if own == "fail"
        else f"{text}, give or take {doubt:.{int(doubt < 10)}f} {unit}, may be on either side of {limit:g} {unit}"
        for (text, _, limit, unit, doubt), own in judged
        if own == verdict != "pass"
    ]


def _why_not_judged(one: Comparison, depth_db: float, limits: Tolerances) -> str | None:
    if depth_db < LEAST_DEPTH_DB:
        return f"the peak is only {max(depth_db + limits.noise_margin_db, 0):.0f} dB over the background"
    if one.unusable:
        return (
            f"unusable, since its {one.cut.repeats} sweeps disagree with one another by "
            f"{one.cut.repeat_scatter_db:.1f} dB rms even with their levels aligned"
        )
    if not one.has_model:
        return None
    counted = int(np.isfinite(one.residual_db).sum())
    return f"{_FEWEST_POINTS} points must count, and only {counted} did" if counted < _FEWEST_POINTS else None


def _checks(one: Comparison, depth_db: float, limits: Tolerances) -> Iterator[Check]:
    measured, model = one.measured, one.sampled
    other = "the other" if one.model_budgets else "the model"
    doubts = {
        name: math.hypot(budget.expanded, one.model_budgets.get(name, Budget()).expanded)
        for name, budget in one.budgets.items()
    }
    if (rms_db := one.rms_error_db) is not None:
        yield Check(f"rms error {rms_db:.1f} dB", rms_db, limits.tolerance_db, "dB", doubts["rms_error_db"])
    if measured.hpbw_deg and model.hpbw_deg:
        percent, doubt = 100 * (measured.hpbw_deg / model.hpbw_deg - 1), 100 * doubts["hpbw_deg"] / model.hpbw_deg
        yield Check(f"beamwidth {percent:+.0f} % from {other}", percent, limits.hpbw_tolerance_percent, "%", doubt)
    if measured.front_to_back_db is not None and model.front_to_back_db is not None:
        error_db = min(measured.front_to_back_db, depth_db) - min(model.front_to_back_db, depth_db)
        doubt = doubts["front_to_back_db"] if measured.front_to_back_db < depth_db or error_db else 0.0
        clipped = error_db and max(measured.front_to_back_db, model.front_to_back_db) > depth_db
        text = f"front to back {'at least ' if clipped else ''}{error_db:+.1f} dB from {other}"
        yield Check(text, error_db, limits.front_to_back_tolerance_db, "dB", doubt)
    if limits.level_tolerance_db and one.level_error_db is not None:
        text = f"level {one.level_error_db:+.1f} dB from {other}"
        yield Check(text, one.level_error_db, limits.level_tolerance_db, "dB", doubts["level_error_db"])
