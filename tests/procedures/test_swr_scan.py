from pathlib import Path

import pandas as pd
import pytest

import lpdalab
from lpdalab.errors import InputError
from tests.support.runs import bench_file, measure
from tests.support.sessions import replayed

RG58 = [{"kind": "cable", "type": "RG-58", "length_m": 6}]


def test_the_reference_antenna_agrees_with_its_model_and_misses_the_limit():
    summary = measure("swr", out=Path("run")).summary
    assert (summary["verdict"], summary["causes"], summary["line"], summary["simulated"]) == ("pass", [], None, True)
    assert summary["at_instrument"]["limit"] == summary["at_antenna"]["limit"] == "exceeded"
    points = replayed().points
    assert points["swr"].equals(points["swr"].round(1))
    assert points[["r_ohm", "x_size_ohm", "phase_deg"]].isna().all(axis=None)


def test_the_gyms_cable_is_found_untold():
    summary = measure("swr", "sim-gym").summary
    assert summary["at_instrument"]["swr_mean"] == pytest.approx(1.75, abs=0.1)
    assert summary["line"]["ripple_period_hz"] == pytest.approx(10e6, rel=0.05)
    assert summary["line"]["length_m"] == pytest.approx(9.9, rel=0.1)
    assert (summary["verdict"], summary["at_antenna"], summary["log_periodic"]) == ("fail", None, None)
    assert [(cause["id"], cause["unit"]) for cause in summary["causes"]] == [("cable", "m")]


def test_given_the_cables_type_the_gyms_antenna_has_an_swr_near_four():
    summary = measure("swr", "sim-gym", cable_type="rg58").summary
    antenna = summary["at_antenna"]
    assert (summary["verdict"], antenna["limit"]) == ("pass", "exceeded")
    assert antenna["swr_mean"] == pytest.approx(4, abs=0.4)
    assert antenna["swr_mean_low"] < antenna["model_swr_mean"] < antenna["swr_mean_high"]


def test_a_cable_that_the_readings_do_not_show_needs_its_length():
    few = {"freqs_hz": "420;440;460", "cable_type": "RG-58"}
    assert measure("swr", "sim-gym", **few).verdict == "inconclusive"
    with_length = measure("swr", "sim-gym", cable_length_m=9.9, **few).summary
    # Makers of RG-58 differ by too much for a pass through ten metres of it.
    assert with_length["at_antenna"]
    assert "too wide" in with_length["headline"]


def test_a_good_reading_behind_an_unknown_cable_is_no_pass():
    summary = measure("swr", "sim-gym", "lpda-300-1000-matched").summary
    assert (summary["verdict"], summary["at_antenna"]) == ("inconclusive", None)


def test_a_loss_that_gives_no_ripple_also_hides_the_antennas_swr():
    summary = measure("swr", bench_file(simulation={"feed": [{"kind": "attenuator", "loss_db": 3}]})).summary
    assert (summary["verdict"], summary["at_antenna"], summary["line"]) == ("fail", None, None)
    assert [cause["id"] for cause in summary["causes"]] == ["cable"]


def test_a_declared_balun_matches_the_reference_antenna():
    summary = measure("swr", bench_file(chain={"feed": [{"kind": "balun", "ratio": "1:4"}]})).summary
    assert (summary["verdict"], summary["at_antenna"]["reference_ohm"]) == ("pass", 200)
    assert summary["at_instrument"]["limit"] == summary["at_antenna"]["limit"] == "met"


@pytest.mark.parametrize(("freqs", "where"), [("200;300", "in the gap"), ("500", "out of range")])
def test_a_frequency_that_the_meter_lacks_is_refused_before_anything_is_asked(cli, freqs, where):
    done = cli("swr", "--bench", "mfj269c", "--freq", freqs, "--out", "run")
    assert done.status == 2 and where in done.err
    assert not Path("run").exists()


def test_the_display_has_r_and_x_only_below_uhf_and_stops_at_its_limits():
    measure("swr", bench_file(simulation={"known_load_ohm": [400, -100]}), out=Path("run"), freqs_hz="14;433")
    low, uhf = pd.read_csv("run/points.csv").to_dict("records")
    assert low["r_ohm"] > 200 and low["x_size_ohm"] >= 0 and not low["over_range"]
    assert (uhf["swr"], uhf["over_range"], pd.isna(uhf["r_ohm"])) == (5, 1, True)


def test_a_file_is_read_without_the_simulated_benchs_feed():
    Path("scan.csv").write_text("My antenna\n\nMHz;SWR\n415;3,8\n425;3,6:1\n445;3,9\n")
    bench = bench_file(chain={"feed": RG58})
    summary = measure("swr", bench, out=Path("run"), readings="scan.csv").summary
    assert (summary["verdict"], summary["simulated"]) == ("pass", False)
    assert [point["antenna_swr"] for point in summary["points"]] == [3.8, 3.6, 3.9]
    Path("scan.csv").unlink()
    assert len(replayed().points) == 3


class TestVectorMeter:
    def test_its_standards_give_the_impedance_and_can_be_reused(self):
        bench = bench_file("sim-nanovna", simulation={"known_load_ohm": [30, -40]})
        first = measure("swr", bench, freqs_hz="400:440:20")
        first.result.files["calibration.json"](Path("kept.json"))
        again = measure("swr", bench, out=Path("run"), calibration="kept.json", freqs_hz="433")
        for point in first.summary["points"] + again.summary["points"]:
            assert complex(point["r_ohm"], point["x_ohm"]) == pytest.approx(30 - 40j, abs=1)
        assert list(replayed().points["termination"]) == ["antenna"]

    def test_a_nanovna_may_not_go_uncalibrated(self):
        with pytest.raises(InputError, match="raw readings"):
            lpdalab.preflight("swr", bench="sim-nanovna", calibrate=False)

    def test_a_load_that_is_open_stops_the_run_before_the_antenna(self):
        bench = bench_file("sim-nanovna", simulation={"load_standard_ohm": [1e6, 0]})
        outcome = measure("swr", bench, out=Path("run"), freqs_hz="433")
        assert outcome.verdict == "inconclusive" and "degenerate" in outcome.result.headline
        assert list(pd.read_csv("run/points.csv")["termination"]) == ["open", "short", "load"]

    def test_the_phase_gives_a_hidden_cables_length(self):
        bench = bench_file("sim-nanovna", simulation={"feed": RG58})
        summary = measure("swr", bench, freqs_hz="400:460:4", cable_type="RG-58").summary
        assert (summary["verdict"], summary["line"]["found_by"]) == ("pass", "phase")
        assert summary["line"]["length_m"] == pytest.approx(6, rel=0.02)


def test_a_dummy_load_does_not_pass_for_a_well_matched_antenna():
    outcome = measure("swr", bench_file(simulation={"seed": 3, "known_load_ohm": [50, 0]}), "lpda-300-1000-matched")
    assert (outcome.verdict, outcome.summary["at_antenna"]) == ("inconclusive", None)
