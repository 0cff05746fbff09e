import io
from pathlib import Path

import numpy as np
import pytest

import lpdalab
from lpdalab.arrays import wrap_deg
from lpdalab.errors import InputError, Interrupted
from lpdalab.pattern.plan.marks import marks_between
from lpdalab.procedures.pattern_sweep import readings
from tests.support.runs import bench_file, record
from tests.support.sessions import AtPoint, carry_on, replayed

TIMED = {"freqs_hz": "500", "planes": "e", "antenna": "dipole", "timed": True, "step_deg": 30, "out": Path("run")}


def by_hand(base="sim-tracking", rotator=None, **simulation):
    dial = {"driver": "manual", "address": "sim", **(rotator or {})}
    return bench_file(base, rotator=dial, range={"source_antenna": "dipole"}, simulation=simulation)


def taken(folder="run"):
    return readings(lpdalab.open_session(folder).points)


def errors_deg(points, laboratory):
    true_deg = [laboratory.world.angle_deg("rotator", time_s) for time_s in points["time_s"]]
    return wrap_deg(points["angle_deg"].to_numpy() - true_deg)


def power_cut():
    raise SystemExit


def entries():
    return lpdalab.open_session("run").points["entry"].tolist()


@pytest.mark.parametrize("rotator", [{}, {"scale": "-180..180", "zero_deg": 20, "direction": "counterclockwise"}])
def test_every_reading_gets_an_angle_that_is_within_its_doubt(rotator, laboratories):
    session = lpdalab.open_session(record(bench=by_hand(rotator=rotator), **TIMED | {"planes": "e,h"}))
    points = taken()
    assert points["level_dbm"].tolist() == session.points["passing_dbm"].dropna().tolist()
    assert points.groupby("plane").size().min() > 50
    assert points["background_dbm"].count() == 2
    errors = errors_deg(points, laboratories[-1])
    assert np.mean(abs(errors) < 2 * points["angle_doubt_deg"]) > 0.9
    assert points["angle_doubt_deg"].min() < 1
    assert not session.manifest.warnings


def test_the_default_pattern_takes_twelve_prompts_and_says_how_slowly_to_turn():
    checked = lpdalab.preflight("pattern", bench=by_hand("sim"), timed=True)
    assert checked.prompts == 12
    assert "Turn steadily at 10° every 8 s" in checked.notes[0]


def test_marks_are_at_the_ends_and_the_half_power_points_and_part_the_rest_evenly():
    assert marks_between(0, 360, [36, 324]) == [0, 35, 130, 230, 325, 360]
    assert marks_between(-30, 30, [28, 332]) == [-30, -10, 10, 30]
    assert marks_between(0, 20, []) == [0, 20]


def test_an_arc_across_the_end_stop_keeps_to_the_arc():
    record(bench=by_hand(), arc_deg="-60:60", **TIMED)
    assert (taken()["angle_deg"].min(), taken()["angle_deg"].max()) == pytest.approx((-57, 57), abs=3)


@pytest.mark.parametrize(("stop_at", "starts_deg"), [(35, [0, 130]), (100, [0])], ids=["turning", "storing angles"])
def test_it_resumes_from_the_last_mark_and_replays(stop_at, starts_deg):
    with pytest.raises(SystemExit):
        record(bench=by_hand(), observer=AtPoint(stop_at, power_cut), **TIMED)
    session = carry_on()
    assert session.points["mark_deg"][session.points["entry"] == "start"].tolist() == starts_deg
    assert np.diff(taken()["angle_deg"], prepend=0, append=360).max() < 10
    assert session.manifest.legs[-1].drift is None
    assert replayed().rows == session.rows


@pytest.mark.parametrize(
    ("operator", "said"), [({"haste": 2.5}, "too fast"), ({"wander_percent": 60, "wander_time_s": 30}, "uneven")]
)
def test_a_poor_turn_is_noticed_and_its_doubts_grow(operator, said, laboratories):
    session = lpdalab.open_session(record(bench=by_hand(**operator), **TIMED))
    assert any(said in warning for warning in session.manifest.warnings)
    assert np.mean(abs(errors_deg(taken(), laboratories[-1])) < 2 * taken()["angle_doubt_deg"]) > 0.9


def test_a_turn_with_too_few_readings_is_asked_for_again_and_gives_no_angles():
    with pytest.raises(Interrupted, match=r"too fast.*10° every 8 s"):
        record(bench=by_hand(haste=100), **TIMED | {"step_deg": 5})
    assert (entries().count("start"), entries().count("reading")) == (3, 0)


def test_a_mark_that_passes_while_an_instrument_is_lost_is_turned_again(laboratories):
    fault = {"role": "analyzer", "kind": "disconnect", "at": 60, "duration_s": 25}
    record(bench=by_hand(faults=[fault]), **TIMED)
    assert entries().count("start") == 2
    assert abs(errors_deg(taken(), laboratories[-1])).max() < 8


def test_u_takes_the_last_mark_back(monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n\n\nu\n" + "\n" * 5))
    record(bench=by_hand(human_operator=True), **TIMED)
    places = [line[1] for line in capsys.readouterr().err.splitlines() if line.startswith("[")]
    assert "".join(places) == "123423456"
    assert taken()["angle_deg"].is_monotonic_increasing
    assert len(replayed().rows) == len(entries())


def test_placings_and_a_gate_add_no_prompts_to_a_turn():
    bench = by_hand("sim-room-vna")
    session = lpdalab.open_session(record(bench=bench, placings=2, arc_deg="0:210", **TIMED))
    assert entries().count("start") + entries().count("mark") == session.manifest.layout["prompts"] <= 12
    sweeps = taken().groupby(["placing", "angle_deg"])["phase_deg"].count()
    assert set(sweeps) == {taken()["freq_hz"].nunique()} != {1}


@pytest.mark.parametrize(("settings", "said"), [({"repeats": 2}, "--repeats"), ({"arc_deg": "0:0"}, "needs an arc")])
def test_what_cannot_be_timed_is_refused(settings, said):
    with pytest.raises(InputError, match=said):
        record(bench=by_hand(), **TIMED | settings)
