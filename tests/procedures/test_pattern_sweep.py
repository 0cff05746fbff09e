import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.support.runs import ROOT, bench_file, measure

QUICK = {"freqs_hz": "500", "planes": "e"}


def test_the_script_measures_the_reference_antenna_and_leaves_a_report():
    script = [sys.executable, ROOT / "procedures" / "pattern_sweep.py", "--json"]
    summary = json.loads(subprocess.run(script, capture_output=True, check=True).stdout)
    folder = Path(summary.pop("folder"))
    assert summary == json.loads((folder / "result.json").read_text())
    assert (summary["verdict"], summary["simulated"], summary["causes"]) == ("pass", True, [])
    (remark,) = summary["remarks"]
    assert "on this range" in remark
    assert len(summary["cuts"]) == 8
    for cut in summary["cuts"]:
        for name, tolerance in (("hpbw_deg", 3), ("fnbw_deg", 5), ("front_to_back_db", 0.3)):
            assert cut["measured"][name] == pytest.approx(cut["model"][name], abs=tolerance)
    points = pd.read_csv(folder / "points.csv")
    assert len(points) == len(points.drop_duplicates(["freq_hz", "plane", "angle_deg"])) == 288
    assert set(points["origin"]) == {"simulated"}
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "Simulated data" in page
    assert page.count('src="data:image/png') == len(list((folder / "figures").glob("*.png"))) >= 3
    assert not re.search(r"https?://|<script|<link", page)


def test_the_reference_antenna_fails_against_a_dipoles_model(cli):
    bench = bench_file(simulation={"antenna": "lpda-300-1000"})
    done = cli("pattern", "--bench", bench, "--antenna", "dipole", "--freq", 500, "--json")
    assert (done.status, done.json["verdict"]) == (1, "fail")
    assert all(cut["rms_error_db"] > 5 for cut in done.json["cuts"])


def test_an_uncrossed_feeder_fails():
    outcome = measure(bench=bench_file(simulation={"uncrossed_feed": True}), **QUICK)
    assert outcome.verdict == "fail"
    assert outcome.summary["cuts"][0]["measured"]["front_to_back_db"] < 10


def test_the_gym_fails_with_a_flattened_and_lopsided_pattern():
    _, cut = measure(bench="sim-gym", freqs_hz="500").summary["cuts"]
    assert cut["verdict"] == "fail"
    assert cut["measured"]["hpbw_deg"] > 1.3 * cut["model"]["hpbw_deg"]
    assert cut["measured"]["asymmetry_db"] > 2


@pytest.mark.parametrize("antenna", ["dipole", "yagi-500"])
def test_the_other_built_in_antennas_pass_against_their_own_models(antenna):
    assert measure(antenna=antenna, freqs_hz="500").verdict == "pass"


def test_the_user_sets_the_tolerances():
    bench = bench_file(simulation={"pointing_offset_deg": 4})
    assert measure(bench=bench, **QUICK).verdict == "pass"
    outcome = measure(bench=bench, tolerance_db=0.5, **QUICK)
    assert outcome.verdict == "fail"
    assert outcome.summary["cuts"][0]["measured"]["boresight_deg"] == pytest.approx(4, abs=0.5)


def test_a_level_far_from_the_model_is_remarked_on_and_can_be_judged():
    bench = bench_file(simulation={"feed": [{"kind": "attenuator", "loss_db": 10}]})
    assert "The level is -10 dB" in measure(bench=bench, **QUICK).summary["remarks"][0]
    assert measure(bench=bench, level_tolerance_db=3, **QUICK).verdict == "fail"


def test_points_near_the_noise_do_not_count():
    outcome = measure(level_dbm=-68, **QUICK)
    assert outcome.verdict == "pass"
    assert outcome.summary["cuts"][0]["measured"]["front_to_back_is_bound"]
    table = outcome.result.tables["cuts"]
    assert table["near_noise"].sum() > 10
    assert table["residual_db"][table["near_noise"]].isna().all()


def test_a_signal_lost_in_noise_is_inconclusive(cli):
    done = cli("pattern", "--freq", 500, "--plane", "E", "--level", -110, "--json")
    assert (done.status, done.json["verdict"]) == (4, "inconclusive")
    assert done.json["cuts"][0]["measured"]["hpbw_deg"] is None


def test_a_mirrored_half_turn_is_marked_and_never_stored_as_measured():
    outcome = measure(mirror=True, **QUICK)
    (cut,) = outcome.summary["cuts"]
    assert sorted(outcome.points["angle_deg"]) == list(range(0, 181, 10))
    assert cut["mirrored"]
    assert cut["measured"]["asymmetry_db"] is None
    assert cut["measured"]["hpbw_deg"] == pytest.approx(cut["model"]["hpbw_deg"], abs=1)
    assert outcome.result.tables["cuts"]["mirrored"].sum() == 17


def test_any_step_arc_and_repeats():
    outcome = measure(freqs_hz="433,92", planes="h", arc_deg="-45:45", step_deg="7,5", repeats=3)
    assert outcome.points.groupby("angle_deg").size().to_dict() == {-45 + 7.5 * n: 3 for n in range(13)}
    assert set(outcome.points["freq_hz"]) == {433.92e6}
    assert outcome.verdict == "pass"


def test_with_no_profile_the_operator_turns_the_rotator():
    assert measure(bench=bench_file(rotator={"profile": None}), **QUICK).verdict == "pass"


def test_users_text_stays_text_in_the_report(cli):
    name = "<script>alert(1)</script> $x^$"
    assert cli("pattern", "--bench", bench_file(name=name), "--freq", 500, "--step", 30, "--out", "a").status == 0
    page = Path("a/report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;" in page


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--freq", "4GHz"], "out of range"),
        (["--level", "30"], "out of range"),
        (["--step", "0"], "--step"),
        (["--plane", "x"], "--plane"),
        (["--arc", "90:-90"], "must rise"),
        (["--arc", "-90:90", "--mirror"], "one half"),
        (["--step", "0.01", "--repeats", "1000"], "limit"),
        (["--frequency", "500"], "--freq"),
        (["--antenna", "nothing"], "neither a file nor"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(cli, flags, message):
    done = cli("pattern", *flags)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err
    assert not Path("runs").exists()
