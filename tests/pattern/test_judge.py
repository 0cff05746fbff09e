"""Each rule, just to either side of its threshold."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lpdalab import load_antenna
from lpdalab.antenna.alterations import broken, elements
from lpdalab.bench.terms import InstrumentTerms
from lpdalab.pattern.checks import decide
from lpdalab.pattern.cuts import cuts_of
from lpdalab.pattern.evaluation import Expected, evaluate
from lpdalab.pattern.judge import judge_pattern
from lpdalab.pattern.settings import Tolerances
from lpdalab.uncertainty import Budget
from tests.support.cuts import ANGLES_DEG, decibels, field, points

YAGI, LEVELS_DB = load_antenna("yagi-500"), decibels(field(plane="h"))


def evaluated(table=None, levels_db=LEVELS_DB, terms=None):
    (cut,) = cuts_of(points(levels_db + 40, noise_db=0) if table is None else table)
    expected = Expected(lambda angles_deg: np.interp(angles_deg, ANGLES_DEG, LEVELS_DB, period=360), is_absolute=True)
    return evaluate(cut, Tolerances(), terms, expected)


EXACT = replace(evaluated(), budgets=dict.fromkeys(evaluated().budgets, Budget()))


def changed(estimate=EXACT, rms_db=None, **changes):
    if rms_db is not None:
        changes["residual_db"] = np.full(len(LEVELS_DB), rms_db)
    of_comparison = {name: changes.pop(name) for name in list(changes) if not hasattr(estimate, name)}
    return replace(estimate, comparison=replace(estimate.comparison, **of_comparison), **changes)


def verdict(estimate=EXACT, limits=None, **changes):
    return decide(changed(estimate, **changes), limits or Tolerances()).verdict


def test_the_rms_error():
    assert [verdict(rms_db=db) for db in (1.99, 2.01)] == ["pass", "fail"]


def test_the_main_lobe_is_a_check_of_its_own():
    decisions = [decide(changed(main_lobe_error_db=db), Tolerances()) for db in (1.99, 2.01)]
    assert [(d.verdict_of("main_lobe"), d.verdict_of("pattern")) for d in decisions] == [
        ("pass",) * 2,
        ("fail", "pass"),
    ]


def test_a_round_pattern_does_not_have_a_yagis_main_lobe():
    assert decide(evaluated(levels_db=0 * LEVELS_DB + LEVELS_DB.max()), Tolerances()).verdict_of("main_lobe") != "pass"


def test_an_error_inside_the_guard_band():
    budgets = EXACT.budgets | {"rms_error_db": Budget.of(noise=0.2)}
    found = [verdict(rms_db=db, budgets=budgets) for db in (1.79, 1.81, 2.39, 2.41)]
    assert found == ["pass", "inconclusive", "inconclusive", "fail"]


def test_multipath_widens_the_margin_for_a_failure_and_the_uncertainty_for_a_pass():
    nothing = dict.fromkeys(
        ("main_lobe_error_db", "strong_lobes_error_db", "hpbw_deg", "judged_front_to_back_db"), np.zeros(9)
    )

    def in_room(rms_db):
        samples, trials = ([nothing | {"rms_error_db": np.full(9, db)}] for db in (1.0, 1.5))
        return decide(changed(rms_db=rms_db), Tolerances(), samples, trials).verdict

    assert list(map(in_room, (1.49, 1.51, 2.99, 3.01))) == ["pass", "inconclusive", "inconclusive", "fail"]
    nothing["rms_error_db"] = np.full(9, 21**0.5)
    found = [decide(changed(rms_db=db), Tolerances(), trials=[nothing]).verdict for db in (4.99, 5.01)]
    assert found == ["inconclusive", "fail"]


def test_a_lobe_that_no_room_could_raise_fails_the_pattern():
    trials = [dict.fromkeys(("main_lobe_error_db", "hpbw_deg", "judged_front_to_back_db"), np.zeros(9))]
    trials[0] |= {"rms_error_db": np.full(9, 9.0), "strong_lobes_error_db": np.zeros(9)}
    decisions = (decide(changed(rms_db=5, strong_lobes_error_db=db), Tolerances(), trials=trials) for db in (1.9, 2.1))
    assert [decision.verdict_of("pattern") for decision in decisions] == ["inconclusive", "fail"]


def test_the_beamwidth():
    wider = (replace(EXACT.metrics, hpbw_deg=EXACT.sampled.hpbw_deg * factor) for factor in (1.149, 1.151, 0.849))
    assert [verdict(metrics=metrics) for metrics in wider] == ["pass", "fail", "fail"]


def test_front_to_back():
    worse = (replace(EXACT.metrics, front_to_back_db=EXACT.sampled.front_to_back_db - db) for db in (3.99, 4.01))
    assert [verdict(metrics=metrics) for metrics in worse] == ["pass", "fail"]


def test_the_level_once_it_is_given_a_tolerance():
    limits = Tolerances(level_tolerance_db=1)
    assert [verdict(limits=limits, offset_db=db) for db in (0.99, 1.01)] == ["pass", "fail"]
    assert verdict(offset_db=9) == "pass"


def test_a_flat_pattern_far_under_its_due_level_is_crosstalk_and_no_pass():
    flat = replace(EXACT.cut, levels_db=0 * LEVELS_DB)
    assert [verdict(cut=flat, offset_db=db) for db in (-9.9, -10.1)] == ["pass", "inconclusive"]


def test_a_peak_too_near_the_background():
    quiet = replace(EXACT.cut, levels_db=0 * LEVELS_DB + EXACT.metrics.peak_db)
    found = [verdict(cut=quiet, noise_limit_db=EXACT.metrics.peak_db - db) for db in (10.01, 9.99)]
    assert found == ["pass", "inconclusive"]


def test_sweeps_that_contradict_one_another():
    def decided(scatter_db):
        swing_db = scatter_db / np.sqrt(2) * (-1) ** np.arange(len(LEVELS_DB))
        sweeps = pd.concat(points(LEVELS_DB + way * swing_db, noise_db=0, repeat=way) for way in (-1, 1))
        return decide(replace(evaluated(sweeps), budgets=EXACT.budgets), Tolerances())

    assert (decided(1.9).verdict, decided(2.1).verdict) == ("pass", "inconclusive")
    assert "disagree with one another" in decided(2.1).reasons[0]


def test_too_few_points_that_count():
    counting = (np.where(np.arange(len(LEVELS_DB)) < count, 0, np.nan) for count in (5, 4))
    assert [verdict(residual_db=residual_db) for residual_db in counting] == ["pass", "inconclusive"]


def test_a_point_lost_in_noise_where_a_signal_is_due():
    lost = np.abs(EXACT.cut.angles_deg) == 40
    due_db, cut = EXACT.comparison.model_db[lost].max(), replace(EXACT.cut, levels_db=np.where(lost, -99, 99))
    metrics = replace(EXACT.metrics, peak_db=99)
    found = [verdict(cut=cut, metrics=metrics, noise_limit_db=due_db - db) for db in (5.99, 6.01)]
    assert found == ["pass", "inconclusive"]


@pytest.mark.parametrize(("is_broken", "whole"), [(False, "pass"), (True, "inconclusive")])
def test_a_defect_within_the_tolerances(is_broken, whole):
    built = broken(YAGI, elements(YAGI)[4]) if is_broken else YAGI
    loose = Tolerances(tolerance_db=20, hpbw_tolerance_percent=90, front_to_back_tolerance_db=30)
    judged = judge_pattern(points(decibels(field(built))), YAGI, tolerances=loose)
    assert (judged.cuts[0].verdict, judged.verdict) == ("pass", whole)


def test_a_figure_that_is_not_resolved_is_no_pass():
    assert [verdict(unresolved=[name]) for name in ("side_lobe_db", "hpbw_deg")] == ["pass", "inconclusive"]
    # Each half-power point's angle is uncertain by the limit over √3, and the expanded width by 2√2 times that.
    limits_deg = (factor * EXACT.metrics.hpbw_deg * np.sqrt(3 / 8) for factor in (0.99, 1.01))
    estimates = (evaluated(terms=InstrumentTerms(angle_deg=limit_deg)) for limit_deg in limits_deg)
    assert ["hpbw_deg" in estimate.unresolved for estimate in estimates] == [False, True]
