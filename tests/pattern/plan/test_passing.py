import signal

import numpy as np
import pytest

import lpdalab
from lpdalab.arrays import wrap_deg
from lpdalab.errors import Interrupted
from lpdalab.session.leg import Observer
from lpdalab.simulators.world import World
from tests.support.runs import bench_file, measure, record
from tests.support.sessions import AtPoint, carry_on, replayed

TURNING = {"freqs_hz": "480,500", "step_deg": 30, "antenna": "yagi-500", "continuous": True}
SIM = {"address": "sim"}
PULSES = {"step_up": "CW", "step_down": "CCW", "position": "POS?", "position_reply": "POS {position}"}


class Witness(Observer):
    """Holds each stored angle against where the antenna really was during the sweep that was read."""

    def __init__(self, monkeypatch):
        self.errors_deg, original = [], World.analyzer_input

        def watched(world, time_s, freqs_hz):
            self._true_deg = world.angle_deg("rotator", time_s)
            return original(world, time_s, freqs_hz)

        monkeypatch.setattr(World, "analyzer_input", watched)

    def point(self, row, done, total):
        self.errors_deg.append(abs(wrap_deg(row["angle_deg"] - self._true_deg)))


@pytest.fixture
def witness(monkeypatch):
    return Witness(monkeypatch)


def test_it_agrees_with_the_model_in_less_time_than_stopping_and_as_estimated():
    outcome = measure(**TURNING | {"step_deg": 10})
    stepping_s = lpdalab.preflight("pattern", **TURNING | {"step_deg": 10, "continuous": False}).duration_s
    estimate_s = lpdalab.preflight("pattern", **TURNING | {"step_deg": 10}).duration_s
    assert (outcome.verdict, len(outcome.points)) == ("pass", 144)
    assert outcome.summary["bench_time_s"] < 0.7 * stepping_s
    assert estimate_s == pytest.approx(outcome.summary["bench_time_s"], rel=0.1)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"rotator": {"backlash_deg": 3, "direction": "counterclockwise", "zero_deg": 40}},
        {"simulation": {"instruments": {"rotator": {"speed_deg_per_s": 4.5}}}},
        *({"rotator": {"driver": driver, **SIM}} for driver in ("gs232", "rotctld", "grbl")),
    ],
)
def test_each_reading_is_stamped_with_the_angle_it_was_taken_at(changes, witness):
    session = lpdalab.open_session(record(bench=bench_file(**changes), observer=witness, **TURNING))
    assert max(witness.errors_deg) < 0.8
    assert not session.manifest.warnings
    assert np.count_nonzero(np.array(witness.errors_deg) > 1e-3) > 30  # so it really was turning


@pytest.mark.parametrize("seed", range(3))
def test_faults_never_give_a_wrong_angle(seed, witness, laboratories):
    faults = [
        {"role": role, "kind": kind, "rate": rate}
        for role, rate in (("rotator", 0.003), ("analyzer", 0.002))
        for kind in ("late_reply", "no_reply", "garbled_reply", "lost_command", "disconnect", "stall", "reset")
    ]
    bench = bench_file(simulation={"seed": seed, "faults": faults})
    session = lpdalab.open_session(record(bench=bench, observer=witness, **TURNING))
    assert (len(session.rows), sum(len(one.injected) for one in laboratories[0].channels.values()) > 5) == (48, True)
    assert max(witness.errors_deg) < 1.3
    assert replayed(session.folder).rows == session.rows


def test_an_interrupted_turn_is_stopped_and_picked_up_where_it_was(witness, laboratories, tmp_path):
    with pytest.raises(Interrupted):
        record(observer=AtPoint(9, lambda: signal.raise_signal(signal.SIGINT)), out=tmp_path / "run", **TURNING)
    assert not laboratories[0].simulators["rotator"].is_moving
    rows = carry_on(bench=bench_file(analyzer={"sweep_time_s": 0.12}), observer=witness).rows
    assert len({(row["plane"], row["freq_hz"], row["target_deg"]) for row in rows}) == len(rows) == 48
    assert max(witness.errors_deg) < 0.8
    assert replayed().rows == rows


def test_steps_too_fine_for_one_turn_are_interleaved():
    points = lpdalab.open_session(record(**TURNING | {"step_deg": 1, "arc_deg": "0:20", "planes": "e"})).points
    for _, cut in points.groupby("freq_hz"):
        assert sorted(cut["target_deg"]) == list(range(21))
        assert (cut["angle_deg"] - cut["target_deg"]).abs().max() <= 1


def test_a_rotator_that_cannot_be_read_in_passing_is_stepped_with_a_warning(witness):
    bench = bench_file(rotator={"profile": PULSES})
    settings = TURNING | {"planes": "e", "arc_deg": "0:60", "step_deg": 10}
    session = lpdalab.open_session(record(bench=bench, observer=witness, **settings))
    assert "the rest were taken standing" in session.manifest.warnings[0]
    assert max(witness.errors_deg) < 0.8


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"rotator": {"driver": "manual", **SIM}}, "does not report its position"),
        ({"rotator": {"profile": "lpdalab-example-steps"}}, "does not report its position"),
        ({"analyzer": {"sweep_time_s": 1}}, "during one reading"),
    ],
)
def test_a_bench_that_cannot_do_it_is_refused(changes, said):
    with pytest.raises(lpdalab.InputError, match=said):
        lpdalab.preflight("pattern", bench=bench_file(**changes), **TURNING)


def test_smear_and_a_slower_plan_are_warned_of():
    bench = bench_file(analyzer={"sweep_time_s": 0.25})
    checked = lpdalab.preflight("pattern", bench=bench, **TURNING | {"freqs_hz": "490:510:2", "step_deg": 5})
    assert {"smear", "slower_than_steps"} <= {finding.id for finding in checked.findings}
