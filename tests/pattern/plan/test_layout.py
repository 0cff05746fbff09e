import json
import signal
from pathlib import Path

import pytest

import lpdalab
from lpdalab.errors import Interrupted
from lpdalab.pattern.plan import layout
from tests.support.runs import bench_file, record
from tests.support.sessions import AtPoint, carry_on, replayed

SMALL = {"freqs_hz": "500", "step_deg": 120, "antenna": "dipole"}
DIPOLES = {"range": {"source_antenna": "dipole"}}


def sent(role, folder="run"):
    events = map(json.loads, Path(folder, "traffic.jsonl").read_text().splitlines())
    return [event["data"] for event in events if event["op"] == "write" and event["role"] == role]


def test_placings_and_neighbours_are_read_as_the_dry_run_says_and_resume_as_they_were_chosen(cli, monkeypatch):
    bench = bench_file("sim-room-vna", **DIPOLES)
    flags = ["--bench", bench, "--antenna", "dipole", "--freq", 500, "--step", 45, "--placings", 2]
    dry = cli("pattern", *flags, "--dry-run", "--json").json
    stop = AtPoint(dry["points"] // 2 + 3, lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(Interrupted):
        record(bench=bench, placings=2, observer=stop, out=Path("run"), **SMALL | {"step_deg": 45})
    monkeypatch.setattr(layout, "placings_for", None)
    monkeypatch.setattr(layout, "gate_frequencies", None)
    session = carry_on()
    points = session.points
    assert len(points) == len(points.drop_duplicates(["freq_hz", "plane", "angle_deg", "placing"])) == dry["points"]
    assert sorted(set(points["freq_hz"])) == dry["freqs_hz"] != [500e6]
    assert points["phase_deg"].notna().all()
    for number, placing in enumerate(dry["placings"], 1):
        shifts = points[points["placing"] == number].loc[:, "antenna_x_m":"source_z_m"].drop_duplicates()
        assert shifts.to_numpy().tolist() == [placing["antenna_m"] + placing["source_m"]]
    assert abs(session.manifest.legs[-1].drift.after_db - session.manifest.legs[-1].drift.before_db) < 0.3
    assert replayed().rows == session.rows


def test_a_stop_is_one_sweep_and_the_prompts_are_as_announced():
    session = lpdalab.open_session(
        record(bench=bench_file("sim-room-vna", **DIPOLES), placings=3, out=Path("run"), **SMALL | {"step_deg": 45})
    )
    assert len(sent("analyzer")) < 3 * len(session.rows)
    assert len(sent("operator")) == session.manifest.layout["prompts"] == 8
    assert json.loads(sent("operator")[-1])["text"].startswith("[8 of 8] Mount")


def test_positions_with_too_few_angles_to_use_them_are_refused_before_measuring(cli):
    refused = cli("pattern", "--bench", "sim-room-vna", "--positions", 4, "--mirror", "--step", 30, "--dry-run")
    assert refused.status == 2
    assert "at least 8 angles in a cut, and this one has 7" in refused.err


@pytest.mark.parametrize(
    ("bench", "settings"), [("sim-room", {}), ("sim-nanovna", {}), ("sim-room-vna", {"gate": False})]
)
def test_neighbours_are_only_for_phase_in_a_room(bench, settings):
    checked = lpdalab.preflight("pattern", bench=bench_file(bench, **DIPOLES), **SMALL, **settings)
    assert (checked.data["freqs_hz"], checked.points) == ([500e6], 6)


def test_neighbours_stay_within_the_instruments_range():
    bench = bench_file("sim-nanovna", analyzer={"max_freq_hz": "502 MHz"}, range={"surroundings": "room"})
    freqs_hz = lpdalab.preflight("pattern", bench=bench, **SMALL).data["freqs_hz"]
    assert min(freqs_hz) < 490e6 < 500e6 <= max(freqs_hz) <= 502e6


def test_default_frequencies_that_miss_the_models_band_are_warned_of():
    antenna = lpdalab.load_antenna("dipole").model_copy(update={"freqs_hz": (540e6, 735e6)})

    def warnings(**settings):
        checked = lpdalab.preflight("pattern", bench=bench_file(**DIPOLES), antenna=antenna, **settings)
        return [finding.message for finding in checked.findings if finding.id == "missed_band"]

    assert warnings()[0].endswith("Use --freq 540,630,735.")
    assert not warnings(freqs_hz="500")


def test_with_no_model_nothing_is_said_of_the_stand_in():
    bench = bench_file("sim-room-vna", range={"source_antenna": "dipole", "floor": "none"})
    checked = lpdalab.preflight("pattern", bench=bench, antenna="none", freqs_hz="150")
    assert not [finding for finding in checked.findings if "lpda" in finding.message]
    assert "the link budget is a dipole's" in checked.notes[0]
