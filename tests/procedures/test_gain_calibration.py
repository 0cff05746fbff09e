import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lpdalab
from benchmarks.gain_campaign import METHODS, as_built, errors_db, initial_bench
from lpdalab.errors import Interrupted
from lpdalab.rf.chain import Chain
from lpdalab.rf.correction import read_antenna_factor
from lpdalab.rf.specimen import Specimen
from lpdalab.session.outcome import conclude
from tests.support.runs import ROOT, bench_file, measure, record
from tests.support.sessions import AtPoint, carry_on, replayed

LPDA = lpdalab.load_antenna("lpda-300-1000")
QUICK = {"freqs_hz": "400,800"}


def errors_of(outcome):
    return [point["gain_dbi"] - point["model_gain_dbi"] for point in outcome.summary["points"]]


@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_the_gain_of_the_antenna_as_built_and_not_the_models(method):
    built = as_built(3).model_copy(update={"stubs": ()})
    errors, _ = errors_db(method, 1, "300,600,1000", built)
    assert np.abs(errors).max() < 0.5
    assert (
        max(abs(Specimen(built).realized_gain_dbi(hz) - Specimen(LPDA).realized_gain_dbi(hz)) for hz in (3e8, 6e8))
        > 0.5
    )


def test_the_interval_is_neither_too_wide_nor_too_narrow():
    trials = np.array([errors_db(method, seed, "500", LPDA) for method in METHODS for seed in range(12)])
    assert 0.7 < np.sqrt(np.mean((2 * trials[:, 0] / trials[:, 1]) ** 2)) < 1.3


def test_the_table_that_it_writes_is_read_back_and_serves_as_a_reference(cli):
    done = cli("gain", "--method", "Three-antenna", "--freq", "400,800", "--out", "a", "--json")
    assert (done.status, done.json["causes"], done.json["antenna_factor_file"]) == (0, [], "antenna_factor.csv")
    table = read_antenna_factor(Path("a"))
    assert table.simulated
    assert table.freqs_hz == (400e6, 800e6)
    for stored, key in ((table.values_db, "antenna_factor_db_per_m"), (table.phase_centre_m, "phase_centre_m")):
        assert stored == tuple(point[key] for point in done.json["points"])
    assert {"scatter", "mismatch", "floor", "phase_centre"} <= {term["term"] for term in done.json["budget"]}
    assert "Uncertainty budget" in Path("a/report.html").read_text(encoding="utf-8")
    bench = bench_file(simulation={"reference_antenna": "lpda-300-1000"})
    again = measure("gain", bench, reference="a/antenna_factor.csv", reference_model="lpda-300-1000", **QUICK)
    assert errors_of(again) == pytest.approx([0, 0], abs=0.5)


def test_a_reference_known_only_by_its_table_widens_the_interval_to_match():
    gains = {"freq_hz": [400e6, 800e6], "gain_dbi": [Specimen(LPDA).realized_gain_dbi(hz) for hz in (400e6, 800e6)]}
    pd.DataFrame(gains).to_csv("gain.csv", index=False)
    bench = bench_file(simulation={"reference_antenna": "lpda-300-1000"})
    outcome = measure("gain", bench, reference="gain.csv", reference_uncertainty_db=0.1, **QUICK)
    for error_db, point in zip(errors_of(outcome), outcome.summary["points"], strict=True):
        assert abs(error_db) < point["uncertainty_db"] < 1.2
    assert any("only by its table" in remark for remark in outcome.summary["remarks"])


def test_a_nanovna_gets_an_attenuator_in_its_through():
    outcome = measure("gain", "sim-nanovna", method="two", pad_db=20, **QUICK)
    assert errors_of(outcome) == pytest.approx([0, 0], abs=0.5)
    assert set(outcome.points["pad_db"].dropna()) == {20}


def test_a_generator_that_cannot_go_low_enough_is_given_an_attenuator():
    bench = bench_file("sim-tracking", level_dbm=-20, chain={"receive": [{"kind": "amplifier"}]})
    outcome = measure("gain", bench, method="two", **QUICK)
    assert set(outcome.points["pad_db"].dropna()) == {30}
    assert errors_of(outcome) == pytest.approx([0, 0], abs=0.5)


def test_an_undeclared_cable_on_the_antenna_fails_and_is_named():
    bench = bench_file(simulation={"feed": [{"kind": "cable", "type": "RG-58", "length_m": 9.9}]})
    summary = measure("gain", bench, antenna="dipole", method="two", freqs_hz="470:520:10").summary
    assert (summary["verdict"], summary["causes"][0]["id"]) == ("fail", "cable")
    assert summary["causes"][0]["estimate"] == pytest.approx(3.6, abs=0.4)


@pytest.mark.parametrize(("level_dbm", "problem"), [(-105, "noise"), (15, "compression")])
def test_readings_that_cannot_be_trusted_give_no_gain_and_no_table(level_dbm, problem):
    summary = measure("gain", method="two", freqs_hz="400", level_dbm=level_dbm).summary
    assert (summary["verdict"], summary["antenna_factor_file"]) == ("inconclusive", None)
    assert (summary["points"][0]["problem"], summary["points"][0]["gain_dbi"]) == (problem, None)
    assert summary["preflight"]


def test_ordinary_ports_earn_a_warning_to_add_attenuators():
    findings = lpdalab.preflight(
        "gain", bench=bench_file(uncertainty={"port_swr": 1.5}), method="two", **QUICK
    ).findings
    assert [finding.id for finding in findings] == ["mismatch"]


def test_the_bench_that_init_writes_passes_and_without_its_attenuators_is_told_to_add_them():
    bench = initial_bench()
    assert measure("gain", bench, freqs_hz="400").verdict == "pass"
    bare = bench.model_copy(update={"chain": Chain()})
    result = measure("gain", bare, freqs_hz="400", tolerance_db=0.8).result
    cure = re.fullmatch(r"Put a 6 dB .* mismatch .* ±(.*) dB would become about ±(.*) dB\.", result.actions[0])
    padded = bench.model_copy(update={"chain": bench.chain.model_copy(update={"feed": ()})})
    then_db = measure("gain", padded, freqs_hz="400").summary["points"][0]["uncertainty_db"]
    assert (result.verdict, float(cure[2])) == ("inconclusive", pytest.approx(then_db, abs=0.15))


def test_placings_take_a_room_out_and_resume_in_the_middle_of_one():
    bench, asked = bench_file("sim-room-vna", uncertainty={"port_swr": 1.05}), {"freqs_hz": "500", "placings": 3}
    with pytest.raises(Interrupted):
        record(
            "gain", bench, out=Path("run"), observer=AtPoint(45, lambda: signal.raise_signal(signal.SIGINT)), **asked
        )
    assert conclude(lpdalab.open_session("run"), None).summary["room"] == "left out"
    outcome = conclude(carry_on(), None)
    (point,) = outcome.summary["points"]
    assert (outcome.summary["room"], outcome.summary["placings"]) == ("measured", 3)
    assert abs(errors_of(outcome)[0]) < point["uncertainty_db"] < 2.5
    assert replayed().rows == lpdalab.open_session("run").rows
    # GRBL's dial, two throughs, and at each placing the stands and two pairs.
    assert lpdalab.preflight("gain", bench=bench, **asked).prompts == 12


def test_without_a_model_the_gain_is_given_and_not_judged(cli):
    done = cli("gain", "--antenna", "none", "--freq", "400", "--out", "a", "--json")
    (point,) = done.json["points"]
    assert (done.status, done.json["verdict"], point["model_gain_dbi"]) == (0, None, None)
    assert abs(point["gain_dbi"] - Specimen(LPDA).realized_gain_dbi(400e6)) < point["uncertainty_db"]
    assert "room" in pd.read_csv("a/antenna_factor.csv")["Note"][0]


def test_it_resumes_and_replays():
    with pytest.raises(Interrupted):
        record("gain", out=Path("run"), observer=AtPoint(7, lambda: signal.raise_signal(signal.SIGINT)), **QUICK)
    assert conclude(lpdalab.open_session("run"), None).verdict == "inconclusive"
    outcome = conclude(carry_on(), None)
    assert (outcome.verdict, len(outcome.points)) == ("pass", 16)
    assert replayed().rows == lpdalab.open_session("run").rows


def test_the_script_runs_by_itself():
    script = [sys.executable, ROOT / "procedures" / "gain_calibration.py", "--freq", "500", "--dry-run"]
    assert "8 points" in subprocess.run(script, capture_output=True, check=True, text=True).stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--method", "four"], "--method"),
        (["--method", "two", "--reference", "dipole"], "no --reference"),
        (["--reference", "table.csv"], "never extrapolated"),
        (["--reference", "missing.csv"], "missing.csv"),
        (["--reference-model", "dipole"], "goes with a table"),
        (["--freq", "300:1000:0.1"], "limit"),
        (["--freq", "4GHz"], "out of range"),
        (["--repeats", "1"], "--repeats"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(cli, flags, message):
    Path("table.csv").write_text("MHz,Gain (dBi)\n400,5\n500,6\n")
    done = cli("gain", *flags)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err
    assert not Path("runs").exists()
