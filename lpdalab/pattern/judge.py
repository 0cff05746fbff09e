"""From a pattern's points and a model to its figures, causes and verdict."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats
from lpdalab.bench.config import BenchConfig
from lpdalab.errors import InputError
from lpdalab.pattern.budget import Budget
from lpdalab.pattern.causes.diagnose import PatternDiagnosis, diagnose_pattern
from lpdalab.pattern.comparison import Comparison, compare, compare_cuts, describe
from lpdalab.pattern.cuts import Cut, cuts_of, first_placing, level_column, tidy_points
from lpdalab.pattern.settings import PatternSettings, Tolerances
from lpdalab.rf.view import view_of
from lpdalab.session.procedure import Setup
from lpdalab.verdicts.rules import Verdict, defects, guard_band, unless, worst

LEAST_DEPTH_DB = 10
"""A pattern must show this much under its peak to be judged."""
_FEWEST_POINTS = 5
_SAME_FREQUENCY = 2e-3  # 434 names a cut at 433.92 MHz


@dataclass(frozen=True)
class JudgedPattern:
    antenna: Antenna | None
    tolerances: Tolerances
    on_range: bool
    unit: str
    """The ending of the level's column."""
    comparisons: Sequence[Comparison]
    diagnosis: PatternDiagnosis
    verdict: Verdict
    against: str | None = None
    """The name of the measurement that stands in the model's place."""

    @property
    def is_judged(self) -> bool:
        return bool(self.antenna or self.against)


class Check(NamedTuple):
    text: str
    error: float
    limit: float
    unit: str
    doubt: float
    """How far the error's 95 % interval reaches."""


def judge_sweep(setup: Setup[PatternSettings], points: pd.DataFrame) -> JudgedPattern:
    settings = setup.settings
    return judge_pattern(points, setup.model, setup.bench, settings, mirror=settings.mirror, freqs_hz=settings.freqs_hz)


def judge_pattern(
    points: pd.DataFrame,
    antenna: Antenna | None,
    bench: BenchConfig | None = None,
    tolerances: Tolerances | None = None,
    *,
    mirror: bool = False,
    freqs_hz: Sequence[float] | None = None,
) -> JudgedPattern:
    """On the bench's range if it declares one, and in free space if not.

    The columns are freq_hz, plane, angle_deg, and level_dbm or (if only relative) level_db. Optional are time_s,
    repeat, background_dbm, generator_dbm and target_deg. Rows may be in any order, but without
    time_s their order stands for time. The absolute level is used only with a range, level_dbm and generator_dbm.
    """
    tolerances, bench = tolerances or Tolerances(), bench or BenchConfig()
    unit, points = level_column(points).rpartition("_")[2], tidy_points(points)
    points = first_placing(_wanted(points, freqs_hz))
    if antenna is None:
        described = [describe(cut, tolerances, bench.uncertainty) for cut in cuts_of(points, mirror)]
        return JudgedPattern(None, tolerances, bool(bench.range), unit, described, PatternDiagnosis(), "inconclusive")
    view = view_of(antenna, bench.range, bench.chain)
    absolute = bool(bench.range and unit == "dbm" and points["generator_dbm"].notna().all())
    generator_dbm = points.groupby(["freq_hz", "plane"])["generator_dbm"].median().to_dict() if absolute else {}

    def expected_db(freq_hz: float, plane: str, angles_deg: Floats) -> Floats:
        return np.asarray(generator_dbm.get((freq_hz, plane), 0) + view.gain_db(freq_hz, plane, angles_deg))

    # A gain in dBi can be held against the model's with no range at all.
    levelled = absolute or (unit == "dbi" and not bench.range)
    distance_m = bench.range.distance_m if bench.range else None
    compared = (
        compare(cut, partial(expected_db, cut.freq_hz, cut.plane), tolerances, bench.uncertainty, distance_m, levelled)
        for cut in cuts_of(points, mirror)
    )
    comparisons = [judge_cut(one, tolerances) for one in compared]
    diagnosis = diagnose_pattern(points, comparisons, view, tolerances, absolute)
    verdict = unless(worst([one.verdict for one in comparisons]), defects(diagnosis.ids))
    return JudgedPattern(antenna, tolerances, bool(bench.range), unit, comparisons, diagnosis, verdict)


def judge_against(
    points: pd.DataFrame,
    other_points: pd.DataFrame,
    name: str,
    tolerances: Tolerances | None = None,
    *,
    freqs_hz: Sequence[float] | None = None,
) -> JudgedPattern:
    """With `other_points` in the model's place, on the frequencies, planes and angles that the two share."""
    tolerances = tolerances or Tolerances()
    unit, other_unit = (level_column(one).rpartition("_")[2] for one in (points, other_points))
    cuts, others = cuts_of(_wanted(tidy_points(points), freqs_hz)), cuts_of(other_points)
    found = [compare_cuts(*pair, tolerances, unit == other_unit != "db") for pair in _pairs(cuts, others)]
    if not (comparisons := [judge_cut(one, tolerances) for one in found if one]):
        raise InputError(f"no angle of any cut is shared with {name}. Check the angles of both, and --angles.")
    verdict = worst([one.verdict for one in comparisons])
    return JudgedPattern(None, tolerances, False, unit, comparisons, PatternDiagnosis(), verdict, name)


def _pairs(cuts: Sequence[Cut], others: Sequence[Cut]) -> list[tuple[Cut, Cut]]:
    def apart(pair: tuple[Cut, Cut]) -> float:
        return abs(pair[0].freq_hz / pair[1].freq_hz - 1) if pair[0].plane == pair[1].plane else np.inf

    nearest = (min(((cut, other) for cut in cuts), key=apart) for other in others if cuts)
    pairs = {pair[0].key: pair for pair in sorted(nearest, key=apart, reverse=True) if apart(pair) <= _SAME_FREQUENCY}
    if not pairs:
        own, other = ("; ".join(cut.name for cut in side[:4]) + "; ..." * (len(side) > 4) for side in (cuts, others))
        raise InputError(f"the two share no cut: one has {own}, and the other {other}. Check --freq and --plane.")
    return [pairs[key] for key in sorted(pairs)]


def _wanted(points: pd.DataFrame, freqs_hz: Sequence[float] | None) -> pd.DataFrame:
    if not freqs_hz or points.empty:
        return points
    there = np.unique(points["freq_hz"])
    nearest = {there[np.abs(there - wanted).argmin()]: wanted for wanted in freqs_hz}
    kept = [
        found for found, wanted in nearest.items() if abs(found / wanted - 1) <= _SAME_FREQUENCY or found in freqs_hz
    ]
    return points[points["freq_hz"].isin(kept)]


def judge_cut(one: Comparison, limits: Tolerances) -> Comparison:
    depth_db = one.measured.peak_db - one.noise_limit_db
    if reason := _why_not_judged(one, depth_db, limits):
        return replace(one, verdict="inconclusive", reasons=[reason])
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
        else f"{text}, give or take {doubt:.2g} {unit}, may be on either side of {limit:g} {unit}"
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
    counted = int(np.isfinite(one.residual_db).sum())
    return f"{_FEWEST_POINTS} points must count, and only {counted} did" if counted < _FEWEST_POINTS else None


def _checks(one: Comparison, depth_db: float, limits: Tolerances) -> Iterator[Check]:
    measured, model = one.measured, one.sampled
    doubts = {
        name: math.hypot(budget.expanded, one.model_budgets.get(name, Budget()).expanded)
        for name, budget in one.budgets.items()
    }
    if (rms_db := one.rms_error_db) is not None:
        yield Check(f"rms error {rms_db:.1f} dB", rms_db, limits.tolerance_db, "dB", doubts["rms_error_db"])
    if measured.hpbw_deg and model.hpbw_deg:
        percent, doubt = 100 * (measured.hpbw_deg / model.hpbw_deg - 1), 100 * doubts["hpbw_deg"] / model.hpbw_deg
        yield Check(f"beamwidth {percent:+.0f} % from the model", percent, limits.hpbw_tolerance_percent, "%", doubt)
    if measured.front_to_back_db is not None and model.front_to_back_db is not None:
        error_db = min(measured.front_to_back_db, depth_db) - min(model.front_to_back_db, depth_db)
        doubt = doubts["front_to_back_db"] if measured.front_to_back_db < depth_db or error_db else 0.0
        clipped = error_db and max(measured.front_to_back_db, model.front_to_back_db) > depth_db
        text = f"front to back {'at least ' if clipped else ''}{error_db:+.1f} dB from the model"
        yield Check(text, error_db, limits.front_to_back_tolerance_db, "dB", doubt)
    if limits.level_tolerance_db and one.level_error_db is not None:
        text = f"level {one.level_error_db:+.1f} dB from the model"
        yield Check(text, one.level_error_db, limits.level_tolerance_db, "dB", doubts["level_error_db"])
