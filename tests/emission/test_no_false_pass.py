"""Saved traces that once passed, and their clean neighbours."""

from pathlib import Path

import numpy as np
import pytest

from lpdalab.bench.config import load_bench
from lpdalab.emission.judge import judge_emissions
from lpdalab.emission.report import emission_result
from lpdalab.emission.settings import EmissionSettings
from lpdalab.errors import InputError
from lpdalab.schema import validated
from lpdalab.session.procedure import Setup

CASES, BENCH = Path(__file__).with_name("cases"), load_bench("sim").declared()
GHZ = {"band_hz": "1000:6000"}


def assess(name, **given):
    path = CASES / f"{name}.csv" if isinstance(name, str) else name
    settings = validated(EmissionSettings, {"trace": path, **given}, "")
    return emission_result(judge_emissions(Setup(BENCH, None, settings, "none"), None))


def saved(header, mhz, **peaks):
    """A column for each of `peaks`, with that level at the middle frequency."""
    rows = [
        f"{one:g}," + ",".join(f"{top if at == len(mhz) // 2 else 20}" for top in peaks.values())
        for at, one in enumerate(mhz)
    ]
    headings = ",".join(f"{name} (dBuV/m)" for name in peaks)
    Path("t.csv").write_text("\n".join([*header, f"Frequency (MHz),{headings}", *rows]), encoding="utf-8")
    return Path("t.csv")


@pytest.mark.parametrize(
    ("name", "given", "verdict", "words"),
    [
        ("clean-30-1000mhz", {}, "pass", "assuming clocks under 108 MHz"),
        ("clean-30-1000mhz", {"clocks_hz": "107.9"}, "pass", "in 30–1000 MHz (peak detector"),
        ("clean-30-1000mhz", {"clocks_hz": "108"}, "inconclusive", "lacks 1000–2000 MHz"),
        ("clean-30-1000mhz", {"clocks_hz": "25,400"}, "inconclusive", "lacks 1000–2000 MHz"),
        ("clean-30-1000mhz", {"clocks_hz": "501"}, "inconclusive", "lacks 1000–5000 MHz"),
        ("clean-30-1000mhz", {"clocks_hz": "2400"}, "inconclusive", "lacks 1000–12000 MHz"),
        ("clean-30-1000mhz", {"clocks_hz": "2400", "limit": "cispr32-b"}, "inconclusive", "lacks 1000–6000 MHz"),
        ("clean-30-1000mhz", {"clocks_hz": "400", "band_hz": "30:1000"}, "pass", "Partial, without 1000–2000 MHz"),
        ("only-20-30mhz", {}, "inconclusive", "covers none of 30–1000 MHz"),
        ("only-433-435mhz", {}, "inconclusive", "lacks 30–433 MHz and 435–1000 MHz"),
        ("only-433-435mhz", {"band_hz": "433:435"}, "pass", "Partial, without 30–433 MHz and 435–1000 MHz"),
        ("only-433-435mhz", {"band_hz": "430:440"}, "inconclusive", "lacks 430–433 MHz"),
        ("hole-90-940mhz", {}, "inconclusive", "lacks 90–940 MHz"),
        ("noise-120khz", {}, "fail", "10.7 dB over"),
        ("noise-1khz", {}, "inconclusive", "21 dB low"),
        ("vbw-100hz", {}, "inconclusive", "video bandwidth"),
        ("min-hold", {}, "inconclusive", "min hold"),
        ("gaps-no-detector", {}, "inconclusive", "only a peak detector"),
        ("gaps-no-detector", {"detector": "Pk"}, "pass", "peak detector"),
        ("ghz-average-and-peak", {}, "fail", "10.4 dB over"),
        ("ghz-average-and-peak", {"select": "Peak"}, "fail", "10.4 dB over"),
        ("ghz-average-and-peak", {"select": "2"}, "fail", "10.4 dB over"),
        ("ghz-average-and-peak", {"select": "avg", **GHZ}, "inconclusive", "peak detector"),
        ("ghz-average", GHZ, "inconclusive", "peak detector"),
        ("ghz-peak-62", GHZ, "inconclusive", "between the average and the peak limit"),
    ],
)
def test_each_case(name, given, verdict, words):
    result = assess(name, **given)
    assert (result.verdict, words in result.headline) == (verdict, True), result.headline
    assert verdict != "inconclusive" or result.actions
    assert not any("since ." in remark for remark in result.remarks)


@pytest.mark.parametrize(
    ("peaks", "verdict"),
    [
        ({"Peak": 49}, "pass"),
        ({"Peak": 73.9}, "inconclusive"),
        ({"Peak": 74.1}, "fail"),
        ({"Peak": 62, "Average": 45}, "pass"),
        ({"Average": 55, "Peak": 62}, "fail"),
        ({"Average": 55}, "fail"),
        ({"Average": 30}, "inconclusive"),
        ({"RMS": 30}, "inconclusive"),
        ({"Quasi-Peak": 30}, "inconclusive"),
        ({"Level": 30}, "inconclusive"),
    ],
)
def test_above_1_ghz_both_limits_must_be_met(peaks, verdict):
    assert assess(saved(["RBW,1,MHz"], np.arange(1000, 1101), **peaks), band_hz="1000:1100").verdict == verdict


@pytest.mark.parametrize(
    ("header", "step_mhz", "passes"),
    [
        (["RBW,96000,Hz", "Detector,Peak"], 1, True),
        (["RBW,95000,Hz", "Detector,Peak"], 1, False),
        (["Detector,Peak"], 1, False),
        (["RBW,120000,Hz", "VBW,120000,Hz", "Detector,Peak"], 1, True),
        (["RBW,120000,Hz", "VBW,119000,Hz", "Detector,Peak"], 1, False),
        (["RBW,120000,Hz", "Trace Mode,Average", "Detector,Peak"], 1, False),
        (["RBW,120000,Hz", "Trace Mode,Max Hold", "Detector,Peak"], 1, True),
        (["RBW,120000,Hz", "Detector,Quasi-Peak"], 0.12, True),
        (["RBW,120000,Hz", "Detector,Quasi-Peak"], 0.125, False),
    ],
)
def test_a_trace_that_reads_low_can_fail_but_not_pass(header, step_mhz, passes):
    mhz = 400 + step_mhz * np.arange(101)
    verdicts = [
        assess(saved(header, mhz, Level=level), band_hz="400:410" if level < 40 else None).verdict for level in (30, 60)
    ]
    assert verdicts == ["pass" if passes else "inconclusive", "fail"]


def test_100_khz_does_not_serve_above_1_ghz():
    path = saved(["RBW,100000,Hz", "Detector,Peak"], np.arange(30, 2001, 5), Level=30)
    assert [assess(path, band_hz=band).verdict for band in ("30:1000", None)] == ["pass", "inconclusive"]


def test_a_list_or_one_missing_row_is_a_hole_but_a_change_of_step_is_not():
    header, mhz = ["RBW,120000,Hz", "Detector,Peak"], np.arange(30, 1001, 5)
    axes = ([30, 500, 1000], np.delete(mhz, 70), np.r_[30:300:0.5, 300:1001:5], np.geomspace(30, 1000, 401))
    verdicts = [assess(saved(header, axis, Level=30)).verdict for axis in axes]
    assert verdicts == ["inconclusive", "inconclusive", "pass", "pass"]


def test_every_trace_of_a_file_is_judged_unless_one_is_selected():
    path = saved(["RBW,120000,Hz", "Detector,Peak"], np.arange(30, 1001, 5), Horizontal=30, Vertical=60)
    chosen = [assess(path, select=select).verdict for select in (None, "horizontal", "Vertical", "1")]
    assert chosen == ["fail", "pass", "fail", "pass"]
    with pytest.raises(InputError, match=r"1 \(Horizontal\), 2 \(Vertical\)"):
        assess(path, select="third")


def test_a_quasi_peak_column_settles_a_peak_that_is_over():
    path = saved(["RBW,120000,Hz"], np.arange(30, 1001, 5), Peak=50, QP=40)
    assert [assess(path, select=select).verdict for select in (None, "peak")] == ["pass", "fail"]


def test_all_of_a_users_own_limit_must_be_covered():
    Path("own.csv").write_text("Frequency (MHz),Limit (dBuV/m)\n400,40\n440,40\n")
    names = ("clean-30-1000mhz", "only-433-435mhz")
    assert [assess(name, limit="own.csv").verdict for name in names] == ["pass", "inconclusive"]


@pytest.mark.parametrize(
    ("given", "message"),
    [({"rbw_hz": "120kHz"}, "states 1000 Hz"), ({"rbw_hz": "120"}, "120kHz"), ({"detector": "rms"}, "states peak")],
)
def test_a_flag_cannot_overrule_the_file(given, message):
    with pytest.raises(InputError, match=message):
        assess("noise-1khz", **given)


def test_a_column_of_limits_is_no_trace_but_one_of_corrected_levels_is():
    header, mhz = ["RBW,120000,Hz", "Detector,Peak"], np.arange(30, 1001, 5)
    columns = ({"Level": 30, "Limit": 60}, {"Level": 30, "Corrected level": 60})
    assert [assess(saved(header, mhz, **one)).verdict for one in columns] == ["pass", "fail"]
