import dataclasses
import json
import shutil
import signal
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lpdalab
from lpdalab import InputError, ReplayError, open_session, plugins, resume
from lpdalab.bench.clock import RealClock
from lpdalab.drivers.gsp830 import GSP830
from lpdalab.drivers.n9310a import N9310A
from lpdalab.errors import Interrupted
from lpdalab.procedures.pattern_sweep import PROCEDURE
from lpdalab.report.result import Result
from lpdalab.session.tape import read_tape
from tests.support.runs import bench_file, record
from tests.support.sessions import QUICK, AtPoint, carry_on, edit, raw_data, replayed


def test_a_moved_session_replays_to_the_same_points_and_result_with_no_instrument(cli, laboratories, monkeypatch):
    first = cli("pattern", "--freq", 500, "--plane", "e", "--step", 15, "--out", "run", "--json").json
    shutil.move("run", "moved")
    before = raw_data("moved")
    monkeypatch.setattr(RealClock, "sleep", None)
    again = cli("replay", "moved", "--out", "copy", "--json")
    assert again.json | {"folder": None} == first | {"folder": None}
    assert raw_data("copy") == raw_data("moved") == before
    assert len(laboratories) == 1


def test_time_outs_port_failures_and_operator_answers_are_replayed():
    faults = [
        {"role": "analyzer", "kind": "no_reply", "at": 20},
        {"role": "generator", "kind": "disconnect", "at": 40},
    ]
    record(bench=bench_file(rotator={"driver": "ed3200d", "address": "sim"}, simulation={"faults": faults}), **QUICK)
    events = list(read_tape(Path("run/traffic.jsonl")))
    assert any(event.error for event in events)
    assert any(event.role == "operator" and b"dial" in event.data for event in events)
    assert replayed().rows == open_session("run").rows


def test_it_stops_at_the_first_difference_and_shows_both_commands(cli, monkeypatch):
    record(**QUICK)
    connect = GSP830.connect
    monkeypatch.setattr(GSP830, "connect", lambda self: (connect(self), self.link.send("NEW 1"))[0])
    done = cli("replay", "run")
    assert done.status == 3
    assert "traffic.jsonl line" in done.err
    assert "but got 'NEW 1' sent to the analyzer" in done.err
    assert lpdalab.open_session("run").damage == []


def test_a_changed_command_is_shown_beside_the_recorded_one():
    record(**QUICK)
    edit("run/traffic.jsonl", "FREQ:CW 500000", "FREQ:CW 600000")
    with pytest.raises(ReplayError, match=r"expected 'FREQ:CW 600000.0000 kHz' sent .* got 'FREQ:CW 500000.0000 kHz'"):
        replayed()


def test_a_difference_in_the_clean_up_is_not_swallowed(monkeypatch):
    record(**QUICK)
    monkeypatch.setattr("lpdalab.drivers.n9310a.N9310A.make_safe", lambda self: None)
    with pytest.raises(ReplayError, match="RFO:STAT OFF"):
        replayed()


def test_an_edited_point_is_found():
    level = open_session(record(**QUICK)).rows[3]["level_dbm"]
    lines = Path("run/points.csv").read_text().splitlines(keepends=True)
    lines[4] = lines[4].replace(f",{level:g},", ",-1,")
    Path("run/points.csv").write_text("".join(lines))
    with pytest.raises(ReplayError, match=f"point 4 has level_dbm = -1.0, but the replay gives {level}"):
        replayed()


def test_a_reworded_prompt_is_no_difference():
    record(**QUICK)
    edit("run/traffic.jsonl", "Mount both antennas", "Put both antennas up")
    assert len(replayed().rows) == 12


def test_a_session_of_three_legs_replays_whole():
    with pytest.raises(Interrupted):
        record(observer=AtPoint(3, lambda: signal.raise_signal(signal.SIGINT)), **QUICK)
    assert len(replayed().rows) == 3
    with pytest.raises(Interrupted):
        carry_on(observer=AtPoint(7, lambda: signal.raise_signal(signal.SIGTERM)))
    carry_on(bench=bench_file(analyzer={"sweep_time_s": 0.5, "timeout_s": 9}))
    assert len(open_session("run").manifest.legs) == 3
    assert replayed().rows == open_session("run").rows


@pytest.mark.parametrize("harm", ["a line", "the header", "the file"])
def test_damaged_points_are_rebuilt_from_the_traffic(harm):
    whole = (record(**QUICK) / "points.csv").read_text()
    lines = whole.splitlines(keepends=True)
    lines[5 if harm == "a line" else 0] = "\0\0#?\n"
    Path("run/points.csv").write_text("".join(lines))
    if harm == "the file":
        Path("run/points.csv").unlink()
    with pytest.raises(InputError, match=r"points\.csv.*add --out NEW"):
        lpdalab.replay("run")
    quick = dataclasses.replace(PROCEDURE, analyse=lambda *_: Result("", "pass", ""))
    assert lpdalab.replay("run", out="mended", procedure=quick).verdict == "pass"
    assert Path("mended/points.csv").read_text() == whole


@pytest.mark.parametrize(("harm", "cause"), [("garble", "line 101 is damaged"), ("cut", "it is cut short")])
def test_damaged_traffic_is_named(harm, cause):
    lines = (record(**QUICK) / "traffic.jsonl").read_bytes().splitlines(keepends=True)
    kept = [*lines[:100], b'{"t":\xff\n', *lines[101:]] if harm == "garble" else lines[:-4]
    Path("run/traffic.jsonl").write_bytes(b"".join(kept))
    with pytest.raises(InputError, match=f"traffic.jsonl: {cause}.*lpdalab report run"):
        replayed()


_JSON = st.none() | st.floats() | st.integers() | st.text(max_size=4) | st.sampled_from(["read", "begin", [], {}])


@given(
    st.binary(max_size=30), st.dictionaries(st.sampled_from(["t", "op", "role", "data", "points", "session"]), _JSON)
)
def test_any_line_is_an_event_or_damage(tmp_path_factory, noise, fields):
    path = tmp_path_factory.getbasetemp() / "tape"
    path.write_bytes(noise.replace(b"\n", b"") + b"x\n" + json.dumps(fields).encode() + b"\n")
    first, second = read_tape(path)
    assert first.op == "damaged"
    assert second.op in ("damaged", fields.get("op"))


@pytest.mark.parametrize(("revised", "status"), [(False, 3), (True, 0)])
def test_a_changed_dialogue_stops_a_replay_unless_its_revision_says_so(cli, monkeypatch, revised, status):
    record(**QUICK)
    monkeypatch.setattr(N9310A, "make_safe", lambda self: None)
    monkeypatch.setattr(N9310A, "revision", N9310A.revision + revised)
    done = cli("replay", "run", "--out", "copy")
    assert (done.status, "traffic was not checked" in done.out) == (status, revised)
    assert not revised or open_session("copy").rows == open_session("run").rows


def test_a_session_goes_on_in_its_own_columns_when_the_procedure_has_gained_one():
    with pytest.raises(Interrupted):
        record(observer=AtPoint(3, lambda: signal.raise_signal(signal.SIGINT)), **QUICK)
    old = plugins.load("procedures", "pattern")

    def analyse(setup, points):
        return Result("", "pass" if points["added"].isna().all() else "fail", "")

    outcome = resume("run", procedure=replace(old, columns={**old.columns, "added": float}, analyse=analyse))
    assert (outcome.verdict, len(outcome.points), "added" in outcome.points) == ("pass", 12, False)
