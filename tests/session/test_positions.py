import io
import json
from pathlib import Path

import pytest

import lpdalab
from lpdalab.errors import Interrupted
from lpdalab.session.entries import standing_readings
from tests.support.runs import bench_file, record
from tests.support.sessions import carry_on, replayed

SMALL = {"freqs_hz": "490,500", "step_deg": 120, "antenna": "dipole", "out": Path("run")}


@pytest.fixture
def hand():
    dial = {"driver": "manual", "address": "sim"}
    changes = {"range": {"source_antenna": "dipole"}, "simulation": {"human_operator": True}}
    return bench_file("sim-tracking", rotator=dial, roll=dial, **changes)


@pytest.fixture
def types(monkeypatch):
    return lambda *lines: monkeypatch.setattr("sys.stdin", io.StringIO("".join(f"{line}\n" for line in lines)))


def test_u_takes_the_last_position_again_through_resume_and_replay(hand, types, capsys):
    types("", "", "123", "u", "q")
    with pytest.raises(Interrupted):
        record(bench=hand, planes="e", **SMALL)
    prompts = [line[:35] for line in capsys.readouterr().err.splitlines()]
    assert prompts[-2:] == ["[4 of 4] Turn the rotator to 240°. ", "[3 of 4] Turn the rotator to 120° w"]
    types(*[""] * 5)
    session = carry_on()
    assert session.points["entry"].tolist() == ["reading"] * 4 + ["undo"] * 2 + ["reading"] * 4
    assert session.points["angle_deg"].tolist()[2:4] == [123, 123]
    assert standing_readings(session.points)["angle_deg"].tolist() == [0, 0, 120, 120, 240, 240]
    assert replayed().rows == session.rows


def test_u_goes_back_over_a_remounting_and_no_further_than_the_start(hand, types, capsys):
    types("u", "", "u", "", "", "", "u", *[""] * 6)
    points = lpdalab.open_session(record(bench=hand, **SMALL)).points
    said = capsys.readouterr().err
    assert said.count("Nothing can be taken back here.") == 2
    assert [line[1] for line in said.splitlines()][:10] == list("1122345455")
    assert standing_readings(points).groupby("plane").size().tolist() == [6, 6]


def test_a_session_that_cannot_record_an_undoing_offers_none(hand, types, capsys):
    types("", "", "q")
    with pytest.raises(Interrupted):
        record(bench=hand, planes="e", **SMALL)
    manifest, points = json.loads(Path("run/session.json").read_text()), lpdalab.open_session("run").points
    del manifest["columns"]["entry"]
    Path("run/session.json").write_text(json.dumps(manifest))
    points.drop(columns="entry").to_csv("run/points.csv", index=False, lineterminator="\n")
    types("", "", "u", "", "")
    assert len(carry_on().rows) == 6
    assert "Nothing can be taken back here." in capsys.readouterr().err


@pytest.mark.parametrize(("procedure", "settings"), [("pattern", {}), ("sphere", {"step_deg": 45, "freqs_hz": "500"})])
def test_the_prompts_are_counted_beforehand_and_each_shows_its_place(procedure, settings, hand, types, capsys):
    types(*[""] * 200)
    count = lpdalab.open_session(record(procedure, hand, **SMALL | settings)).manifest.layout["prompts"]
    places = [line.partition("]")[0] for line in capsys.readouterr().err.splitlines()]
    assert places == [f"[{number} of {count}" for number in range(1, count + 1)]


def test_the_dry_run_names_the_flags_that_cut_the_prompts(hand):
    checked = lpdalab.preflight("pattern", bench=hand, antenna="dipole", freqs_hz="500")
    assert checked.prompts == 73
    assert checked.notes[0] == "For fewer prompts: --timed (12), --mirror (39), --plane e (37), --step 20 (37)."
