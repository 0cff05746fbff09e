"""Fault-free antennas in hard rooms, made from nec2c's currents by other code than the benchmark's."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks.room_cases import rms_error_db
from lpdalab import InputError, check, convert, load_antenna, report_session
from lpdalab.rf.view import FarView
from lpdalab.verdicts.causes import IN_ANTENNA
from tests.support.runs import bench_file, measure, record

ROOMS = Path(__file__).parent / "cases/rooms"


@pytest.mark.parametrize(
    ("name", "freq_mhz", "plane", "verdict", "true_db", "method", "said"),
    [
        ("vhf_small_room", 145, "h", "inconclusive", 15.3, "vector positions", "could not be taken out"),
        ("vhf_concrete", 145, "h", "inconclusive", 15.3, "single cut", "could not be taken out"),
        ("crosstalk", 2440, "e", "pass", 20.5, "vector positions", "Crosstalk"),
        ("crosstalk_wide", 2440, "h", "inconclusive", 20.8, "time gate", "Crosstalk"),
        ("wide_lpda", 600, "e", "inconclusive", 24.5, "single cut", "could not be taken out"),
        ("off_axis", 500, "e", "pass", 20.5, "vector positions", ""),
    ],
)
def test_the_antenna_is_not_blamed_and_its_ratio_is_in_the_interval(
    name, freq_mhz, plane, verdict, true_db, method, said
):
    model, bench = ROOMS / f"{name}.nec", ROOMS / f"{name}.toml"
    outcome = check(ROOMS / f"{name}.csv", antenna=model, bench=bench, freqs_hz=str(freq_mhz), plane=plane)
    far, read = outcome.summary["cuts"][0]["far_field"], outcome.result.tables["cuts"]
    assert (outcome.verdict, far["method"]) == (verdict, method)
    assert not IN_ANTENNA & {cause["id"] for cause in outcome.summary["causes"]}
    assert any(said in remark for remark in outcome.summary["remarks"])
    low_db, high_db = far["intervals"]["front_to_back_db"]
    assert low_db < true_db < (high_db or np.inf)
    view = FarView(load_antenna(model))
    corrected_db, raw_db = (
        rms_error_db(np.array(cut["level_db"]), view.gain_db(freq_mhz * 1e6, plane, np.array(cut["angle_deg"])))
        for cut in (far, read)
    )
    assert corrected_db <= raw_db + 0.01


def test_simulated_crosstalk_and_a_boom_beside_the_axis_are_taken_out():
    bench = bench_file("sim-room-vna", simulation={"crosstalk_db": -45, "off_axis_m": 0.15})
    summary = measure(bench=bench, antenna="yagi-500", freqs_hz="500", planes="e", placings=4).summary
    assert summary["verdict"] == "pass"
    assert any("Crosstalk" in remark for remark in summary["remarks"])


def test_half_turns_on_a_range_without_walls_are_compared_with_no_allowance_for_a_room():
    settings = {"antenna": "yagi-500", "freqs_hz": "500", "planes": "h", "mirror": True}
    too_long = record(bench=bench_file(simulation={"length_error_percent": 6}), **settings)
    assert check(too_long, against=record(**settings)).verdict == "fail"


def test_two_sessions_are_compared_at_their_own_cuts_and_export_only_what_is_corrected():
    settings = {"antenna": "yagi-500", "freqs_hz": "500", "placings": 4, "step_deg": 15}
    first = record(bench="sim-room-vna", **settings)
    second = record(bench=bench_file("sim-room-vna", simulation={"seed": 2}), planes="h", **settings)
    summary = check(first, against=second).summary
    assert [(cut["freq_hz"], cut["plane"], cut["verdict"]) for cut in summary["cuts"]] == [(500e6, "h", "pass")]
    assert any(remark.startswith("Not compared") and "500 MHz, plane e" in remark for remark in summary["remarks"])

    with pytest.raises(InputError, match=r"several antenna positions.*far_field\.csv"):
        convert(first / "points.csv", "a.msi", select=("freq_hz=500",))
    report_session(first)
    assert any("far_field.csv" in note for note in convert(first / "cuts.csv", "b.msi").notes)
    assert not any("far_field.csv" in note for note in convert(first / "far_field.csv", "c.msi").notes)
    with pytest.raises(InputError, match="freq_hz=500MHz"):
        convert(first / "cuts.csv", "d.csv", freqs_hz="500")
    assert convert(first / "cuts.csv", "d.csv", select=("freq_hz=500MHz",)).kind == "pattern"
