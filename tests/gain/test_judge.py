"""Each rule, just to either side of its threshold."""

import pandas as pd
import pytest

from lpdalab import load_antenna, load_bench
from lpdalab.gain.calibration import Calibration
from lpdalab.gain.judge import judge_calibration
from lpdalab.gain.settings import GainPlan, GainSettings
from tests.support.runs import bench_file, measure

PLAN = GainPlan(load_bench("sim"), load_antenna("dipole"), GainSettings(tolerance_db=1.5))


def verdict(error_db=0.0, uncertainty_db=0.5, problem="", plan=PLAN, placings=1):
    row = {"freq_hz": 5e8, "gain_dbi": error_db, "model_gain_dbi": 0, "uncertainty_db": uncertainty_db}
    return judge_calibration(
        plan, Calibration(pd.DataFrame([row | {"problem": problem}]), pd.DataFrame(), placings)
    ).verdict


def test_a_reading_that_cannot_be_trusted():
    assert [verdict(error_db, problem="noise") for error_db in (0, 9)] == ["inconclusive"] * 2


def test_the_tolerance_and_its_guard_band():
    assert list(map(verdict, (1.49, 1.51, 1.99, 2.01, -2.01))) == [
        "pass",
        "inconclusive",
        "inconclusive",
        "fail",
        "fail",
    ]


def test_an_uncertainty_over_the_tolerance():
    assert [verdict(uncertainty_db=db) for db in (1.49, 1.51)] == ["pass", "inconclusive"]


def test_a_room_that_was_not_measured_may_be_what_departs():
    room = GainPlan(load_bench("sim-room"), PLAN.antenna, PLAN.settings)
    assert [verdict(db, plan=room) for db in (1.49, 7.99, 8.01)] == ["pass", "inconclusive", "fail"]
    assert verdict(2.01, plan=room, placings=4) == "fail"


def test_an_antenna_built_long_has_the_same_shift_and_keys_from_every_measurement():
    bench = bench_file(simulation={"length_error_percent": 6})
    runs = {"pattern": "500", "reflection": "450:550:5", "gain": "440:560:10"}
    causes = [measure(name, bench, "yagi-500", freqs_hz=freqs).summary["causes"][0] for name, freqs in runs.items()]
    assert [(one["id"], one.keys()) for one in causes] == [("frequency_shift", causes[0].keys())] * 3
    assert [one["estimate"] for one in causes] == pytest.approx([-5] * 3, abs=0.6)
    assert causes[-1]["interval"][0] < causes[0]["estimate"] < causes[-1]["interval"][1]
