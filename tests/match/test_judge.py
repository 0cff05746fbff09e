"""Each rule, just to either side of its threshold."""

import numpy as np
import pandas as pd
import pytest

from lpdalab import load_antenna, load_bench, sweep
from lpdalab.antenna.alterations import broken, elements
from lpdalab.errors import InputError
from lpdalab.match.judge import judge_bounds, judge_match, judge_swr
from lpdalab.match.settings import SwrSettings
from lpdalab.match.standards import IDEALS
from lpdalab.match.tolerances import MatchTolerances
from lpdalab.rf.feed import gamma_of
from lpdalab.session.procedure import Setup
from tests.support.runs import bench_file, measure

YAGI, FREQS_HZ = load_antenna("yagi-500"), np.linspace(440e6, 550e6, 45)
LOOSE = MatchTolerances(gamma_tolerance=0.9)


def verdict(measured=0.4, model=0.4, reach=0.05):
    measured = np.broadcast_to(measured, 40)
    table = pd.DataFrame({"freq_hz": FREQS_HZ[:40], "model_antenna_gamma": model, "over_range": False})
    for end, way in (("", 0), ("_low", -1), ("_high", 1)):
        table[f"gamma{end}"] = table[f"antenna_gamma{end}"] = measured + way * reach
    return judge_bounds(table, 0.05)[1]


def first(count, gamma):
    return np.where(np.arange(40) < count, gamma, 0.4)


def readings(antenna=YAGI, loss_db=0, delay_s=None):
    gamma = gamma_of(sweep(antenna, FREQS_HZ).impedance_ohm) * 10 ** (-loss_db / 10)
    table = pd.DataFrame({"freq_hz": FREQS_HZ, "gamma": abs(gamma)})
    return table.assign(phase_deg=np.angle(gamma, True) - 720 * FREQS_HZ * delay_s) if delay_s else table


def test_more_power_back_than_was_sent():
    assert [verdict(first(count, 1.1)) for count in (4, 5)] == ["pass", "inconclusive"]


def test_everything_reflected():
    assert [verdict(gamma, gamma) for gamma in (0.849, 0.851)] == ["pass", "inconclusive"]


def test_the_rms_distance_outside_the_bounds():
    assert [verdict(gamma) for gamma in (0.499, 0.501, 0.299)] == ["pass", "fail", "fail"]


def test_neighbours_far_outside():
    assert [verdict(first(*case)) for case in ((3, 0.599), (3, 0.601), (1, 0.7))] == ["pass", "fail", "pass"]


def test_bounds_too_wide():
    assert [verdict(reach=reach) for reach in (0.249, 0.251)] == ["pass", "inconclusive"]


def test_a_named_cable_whose_length_is_not_shown():
    far_off = readings().assign(gamma=0.02)
    found = [judge_match(far_off, YAGI, (), MatchTolerances(cable_type="RG-58", cable_length_m=m)) for m in (0.1, None)]
    assert [one.verdict for one in found] == ["fail", "inconclusive"]


def test_a_pass_behind_an_undeclared_cable():
    assert judge_match(readings(delay_s=1e-9), YAGI).verdict == "pass"
    found = judge_match(readings(delay_s=20e-9), YAGI)
    assert (found.verdict, "behind the undeclared cable" in found.reason) == ("inconclusive", True)


def test_a_model_that_cannot_be_solved(monkeypatch):
    def refuse(*_):
        raise InputError("too large.")

    table = readings()
    assert judge_match(table, YAGI).verdict == "pass"
    monkeypatch.setattr("lpdalab.match.judge.model_impedance_ohm", refuse)
    assert judge_match(table, YAGI).verdict == "inconclusive"


def test_a_pass_that_names_a_cable():
    assert [judge_match(readings(loss_db=db), YAGI, (), LOOSE).verdict for db in (0.3, 1.5)] == ["pass", "inconclusive"]


def test_a_pass_that_names_a_defect():
    found = judge_match(readings(broken(YAGI, elements(YAGI)[2])), YAGI, (), LOOSE)
    assert (found.verdict, found.reason.split()[-1]) == ("inconclusive", "broken_element")


@pytest.mark.parametrize(("short", "is_degenerate"), [(0.96, True), (-1, False)])
def test_a_degenerate_calibration(short, is_degenerate):
    run = measure("swr", "sim-nanovna", freqs_hz="500")
    ideal = run.points["termination"].map(IDEALS | {"short": short, "antenna": 0.3})
    points = run.points.assign(gamma=ideal.abs(), phase_deg=180.0 * (ideal < 0))
    found = judge_swr(Setup(load_bench("sim-nanovna"), YAGI, SwrSettings()), points).match
    assert ("degenerate" in found.reason) == is_degenerate
    assert not is_degenerate or found.verdict == "inconclusive"


@pytest.mark.parametrize(("directivity_db", "state"), [(17, "good"), (12, "broken")])
def test_a_coupler_of_too_little_directivity(directivity_db, state):
    bench = bench_file(simulation={"coupler": {"directivity_db": [directivity_db] * 2}})
    summary = measure("reflection", bench, freqs_hz="400,600,800").summary
    assert (summary["coupler"]["state"], summary["headline"].startswith("The coupler is")) == (state, state != "good")
