from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lpdalab.bench.roles import ROLES
from lpdalab.errors import InputError
from tests.support.runs import bench_file, measure

MHZ = np.arange(200.0, 1001)


def trace(name="trace.csv", heading="Level (dBuV)", floor=5.0, **peaks):
    levels = floor + np.random.default_rng(len(name)).uniform(0, 2, len(MHZ))
    for key, level in peaks.items():
        levels[int(key[1:]) == MHZ] = level
    pd.DataFrame({"Frequency (MHz)": MHZ, heading: levels}).to_csv(name, index=False)
    Path("af.csv").write_text("Frequency (MHz),Antenna factor (dB/m)\n300,10\n1000,24\n")
    return name


def assess(name, bench="sim", **settings):
    given = {"antenna_factor": "af.csv", "rbw_hz": "120kHz", "detector": "peak"} | settings
    return measure("emission", bench, trace=name, **given).summary


def test_the_field_is_reading_plus_factor_plus_cable_less_amplifier():
    summary = assess(trace(f650=50), cable="1,5", amplifier="20 dB")
    (one,) = summary["emissions"]
    assert (one["freq_hz"], one["field_dbuv_per_m"], one["margin_db"]) == (650e6, 50 + 17 + 1.5 - 20, -2.48)
    assert (summary["verdict"], summary["simulated"], summary["antenna_factor"]) == ("fail", False, "table")


def test_the_default_bench_lends_a_real_trace_nothing_but_a_real_bench_its_chain():
    assert assess(trace(f650=25))["emissions"][0]["amplifier_gain_db"] == 0
    real = bench_file(**dict.fromkeys(ROLES), simulation=None)
    assert assess("trace.csv", real)["emissions"][0]["amplifier_gain_db"] == 32


def test_no_table_is_extrapolated_and_the_gap_is_stated():
    summary = assess(trace(f250=90))
    assert (summary["verdict"], summary["uncovered_hz"][0]) == ("pass", [30e6, 300e6])
    assert summary["headline"].startswith("Partial, without 30–300 MHz")
    assert any("30–300 MHz" in remark and "af.csv" in remark for remark in summary["remarks"])


def test_without_a_table_the_models_factor_is_used_and_labelled():
    summary = assess(trace(f650=25), antenna_factor=None, band_hz="640:660")
    assert summary["antenna_factor"] == "model"
    assert any("not calibrated" in remark for remark in summary["remarks"])


def test_the_tighter_limit_holds_at_an_edge():
    assert assess(trace(f960=26))["verdict"] == "fail"
    assert assess(trace(f962=26))["verdict"] == "pass"


def test_an_ambient_is_not_blamed_and_what_rises_a_little_over_one_is_inconclusive():
    ambient = trace("off.csv", f500=50, f700=40)
    assert assess(trace(f500=50.5, f700=40), ambient=ambient)["verdict"] == "pass"
    assert assess(trace(f500=50, f700=44), ambient=ambient)["verdict"] == "inconclusive"
    assert assess(trace(f500=50, f700=55), ambient=ambient)["verdict"] == "fail"
    assert assess(trace(f500=50, f700=40), ambient=ambient, clocks_hz="125")["verdict"] == "inconclusive"


def test_a_pass_says_in_its_headline_what_an_ambient_over_the_limit_masks():
    summary = assess(trace(f500=50.5), ambient=trace("off.csv", f500=50))
    assert summary["verdict"] == "pass"
    assert "masked by ambients over the limit" in summary["headline"]


def test_a_band_that_ambients_largely_mask_cannot_pass():
    crowd = {f"f{mhz}": 50 for mhz in range(500, 620)}
    summary = assess(trace(**crowd, f700=20), ambient=trace("off.csv", **crowd))
    assert summary["verdict"] == "inconclusive"
    assert "% of the band" in summary["remarks"][0]


@pytest.mark.parametrize(("level", "remarked"), [(26.1, True), (24, False)])
def test_a_pass_by_a_thin_margin_is_remarked_on(level, remarked):
    summary = assess(trace(f650=level))
    assert (summary["verdict"], any("margin under 3 dB" in one for one in summary["remarks"])) == ("pass", remarked)


def test_a_calibration_that_did_not_pass_is_remarked_on(cli):
    done = cli("gain", "--freq", "300:1000:350", "--tolerance-db", 0.01, "--out", "doubtful")
    assert "Give it to" not in done.out
    assert any("did not pass" in one for one in assess(trace(), antenna_factor="doubtful")["remarks"])


def test_a_trace_is_refused_as_its_own_ambient():
    with pytest.raises(InputError, match="same readings"):
        assess(trace(f500=50), ambient=trace("again.csv", f500=50))


def test_a_noise_floor_over_the_limit_is_inconclusive():
    summary = assess(trace(floor=28))
    assert summary["verdict"] == "inconclusive"
    assert summary["noise_floor_margin_db"] < 0


def test_a_trace_in_dbm_or_already_a_field_strength():
    assert assess(trace(heading="Level (dBm)", floor=-102, f650=-77))["emissions"][0]["field_dbuv_per_m"] == 46.99
    field = assess(trace(heading="Level (dBuV/m)", f250=47), antenna_factor=None)
    assert (field["emissions"][0]["field_dbuv_per_m"], field["antenna_factor"]) == (47, "trace")


def test_the_rohde_and_schwarz_trace_with_the_vulb_table(cli, samples):
    folder = samples / "spectra"
    flags = ["--antenna-factor", folder / "af_vulb_trilog.xlsx", "--distance", 1, "--out", "a", "--json"]
    done = cli("emission", "--trace", folder / "rs_fsh8_200-1000_radiated_v.csv", *flags)
    assert (done.status, done.json["detector"], done.json["rbws_hz"]) == (1, "peak", [10e3])
    assert len(done.json["emissions"]) == pytest.approx(161, abs=1)  # a comb, every 5 MHz
    table = pd.read_excel(folder / "af_vulb_trilog.xlsx")
    (one,) = (one for one in done.json["emissions"] if one["freq_hz"] == 440e6)
    marker_dbuv = 72.84  # as the file's own header gives it
    assert one["field_dbuv_per_m"] == pytest.approx(
        marker_dbuv + np.interp(440, table.iloc[:, 0], table.iloc[:, 1]), abs=0.02
    )
    page = Path("a/report.html").read_text(encoding="utf-8")
    assert "Simulated" not in page
    assert "calls for a quasi-peak measurement" in page
    assert "no compliance certificate" in page


@pytest.mark.parametrize(
    ("heading", "flags", "message"),
    [
        ("Level", [], "--unit"),
        ("Level (dBuV/m)", ["--antenna-factor", "af.csv"], "corrected twice"),
        ("Level (dBuV)", ["--antenna-factor", "af.csv", "--freq", "30:250"], "extrapolated"),
        ("Level (dBuV)", ["--cable", "-3"], "positive"),
    ],
)
def test_what_cannot_be_assessed_is_refused(cli, heading, flags, message):
    done = cli("emission", "--trace", trace(heading=heading), *flags)
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert message in done.err
