"""Each rule, just to either side of its threshold."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lpdalab import load_antenna
from lpdalab.antenna.alterations import broken, elements
from lpdalab.pattern.budget import Budget
from lpdalab.pattern.checks import judge_cut
from lpdalab.pattern.comparison import compare
from lpdalab.pattern.cuts import cuts_of
from lpdalab.pattern.judge import judge_pattern
from lpdalab.pattern.settings import Tolerances
from tests.support.cuts import ANGLES_DEG, decibels, field, points

YAGI, LEVELS_DB = load_antenna("yagi-500"), decibels(field(plane="h"))


def compared(table=None):
    (cut,) = cuts_of(points(LEVELS_DB, noise_db=0) if table is None else table)
    return compare(cut, lambda angles_deg: np.interp(angles_deg, ANGLES_DEG, LEVELS_DB, period=360), Tolerances())


EXACT = replace(compared(), budgets=dict.fromkeys(compared().budgets, Budget()))


def verdict(one=EXACT, limits=None, **changes):
    return judge_cut(replace(one, **changes), limits or Tolerances()).verdict


def test_the_rms_error():
    assert [verdict(rms_error_db=db) for db in (1.99, 2.01)] == ["pass", "fail"]


def test_an_error_inside_the_guard_band():
    budgets = EXACT.budgets | {"rms_error_db": Budget(noise=0.2)}
    found = [verdict(rms_error_db=db, budgets=budgets) for db in (1.79, 1.81, 2.39, 2.41)]
    assert found == ["pass", "inconclusive", "inconclusive", "fail"]


def test_the_beamwidth():
    wider = (replace(EXACT.measured, hpbw_deg=EXACT.sampled.hpbw_deg * share) for share in (1.149, 1.151, 0.849))
    assert [verdict(measured=one) for one in wider] == ["pass", "fail", "fail"]


def test_front_to_back():
    worse = (replace(EXACT.measured, front_to_back_db=EXACT.sampled.front_to_back_db - db) for db in (3.99, 4.01))
    assert [verdict(measured=one) for one in worse] == ["pass", "fail"]


def test_the_level_once_it_is_given_a_tolerance():
    limits = Tolerances(level_tolerance_db=1)
    assert [verdict(limits=limits, level_error_db=db) for db in (0.99, 1.01)] == ["pass", "fail"]
    assert verdict(level_error_db=9) == "pass"


def test_a_peak_too_near_the_background():
    assert [verdict(noise_limit_db=EXACT.measured.peak_db - db) for db in (10.01, 9.99)] == ["pass", "inconclusive"]


def test_sweeps_that_contradict_one_another():
    def judged(scatter_db):
        swing_db = scatter_db / np.sqrt(2) * (-1) ** np.arange(len(LEVELS_DB))
        one = compared(pd.concat(points(LEVELS_DB + way * swing_db, noise_db=0, repeat=way) for way in (-1, 1)))
        return verdict(one, budgets=EXACT.budgets), judge_cut(one, Tolerances()).reasons

    assert (judged(1.9)[0], judged(2.1)[0]) == ("pass", "inconclusive")
    assert "disagree with one another" in judged(2.1)[1][0]


def test_too_few_points_that_count():
    counting = (np.where(np.arange(len(LEVELS_DB)) < count, 0, np.nan) for count in (5, 4))
    assert [verdict(residual_db=one) for one in counting] == ["pass", "inconclusive"]


def test_a_point_lost_in_noise_where_a_signal_is_due():
    lost = np.abs(EXACT.cut.angles_deg) == 60
    due_db = EXACT.model_db[lost].max()
    assert [verdict(near_noise=lost, noise_limit_db=due_db - db) for db in (5.99, 6.01)] == ["pass", "inconclusive"]


@pytest.mark.parametrize(("is_broken", "whole"), [(False, "pass"), (True, "inconclusive")])
def test_a_defect_within_the_tolerances(is_broken, whole):
    built = broken(YAGI, elements(YAGI)[4]) if is_broken else YAGI
    loose = Tolerances(tolerance_db=20, hpbw_tolerance_percent=90, front_to_back_tolerance_db=30)
    judged = judge_pattern(points(decibels(field(built))), YAGI, tolerances=loose)
    assert (judged.comparisons[0].verdict, judged.verdict) == ("pass", whole)


def test_a_figure_that_is_not_resolved_is_no_pass():
    assert [verdict(unresolved=[name]) for name in ("side_lobe_db", "hpbw_deg")] == ["pass", "inconclusive"]
    widths = (Budget(noise=share * EXACT.measured.hpbw_deg / 2) for share in (0.99, 1.01))
    assert [replace(EXACT, budgets={"hpbw_deg": one}).resolves("hpbw_deg") for one in widths] == [True, False]
