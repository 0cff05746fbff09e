import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lpdalab
from benchmarks.match_bounds import LOADS_OHM, METHODS, share_used
from lpdalab.errors import InputError
from lpdalab.formats.reader import read_measurement
from lpdalab.formats.touchstone import touchstone_text
from lpdalab.rf.feed import gamma_of
from lpdalab.session.outcome import conclude
from tests.support.runs import bench_file, measure, record
from tests.support.sessions import AtPoint, carry_on, replayed

FEW = {"freqs_hz": "300;500;800;1000"}


def faulty(fault):
    return bench_file(simulation={"coupler": {"fault": fault}})


def written(outcome, name):
    outcome.result.files[name](Path(name))
    return name


def instructions(folder):
    return re.findall(
        r"(?:Connect the generator|Turn the coupler|Put the)[^\\]*", (folder / "traffic.jsonl").read_text()
    )


def test_the_reference_antenna_agrees_with_its_model_and_misses_the_limit(cli):
    done = cli("reflection", "--freq", "300:1000:25", "--out", "run", "--json")
    summary = done.json
    assert (done.status, summary["verdict"], summary["causes"], summary["line"]) == (0, "pass", [], None)
    assert summary["at_antenna"]["limit"] == "exceeded"
    assert summary["coupler"]["state"] == "good"
    assert summary["coupler"]["least_directivity_db"] == pytest.approx(26, abs=1)
    assert summary["coupler"]["tracking_db"] == pytest.approx(-0.75, abs=0.25)
    assert {point["phase_deg"] for point in summary["points"]} == {None}
    assert not Path("run/match.s1p").exists()
    assert "Simulated data" in Path("run/report.html").read_text(encoding="utf-8")
    assert json.loads(Path("run/calibration.json").read_text())["origin"] == "simulated"
    assert [text.split()[0] for text in instructions(Path("run"))] == ["Connect", "Turn", "Put", "Put", "Put"]
    assert len(replayed().points) == 5 * 29


@pytest.mark.parametrize("method", METHODS)
def test_the_bounds_hold_known_loads(method):
    used = [share_used(method, load_ohm, seed) for seed, load_ohm in enumerate(LOADS_OHM)]
    assert 0.2 < max(used) <= 1


@pytest.mark.parametrize("vector", [False, True])
@pytest.mark.parametrize(("fault", "word"), [("reversed", "backwards"), ("broken", "broken"), ("dead", "broken")])
def test_a_bad_coupler_is_caught_before_the_antenna(fault, word, vector):
    outcome = measure("reflection", faulty(fault), out=Path("run"), vector=vector, **FEW)
    assert (outcome.verdict, outcome.summary["points"]) == ("inconclusive", [])
    assert [cause["id"] for cause in outcome.summary["causes"]] == ["bad_coupler"]
    assert word in outcome.result.headline
    assert "antenna" not in set(pd.read_csv("run/points.csv")["sweep"])
    assert "calibration.json" not in outcome.result.files


def test_an_untested_coupler_that_is_reversed_gives_no_swr():
    summary = measure("reflection", faulty("reversed"), calibrate=False, **FEW).summary
    assert (summary["verdict"], summary["coupler"]["state"], summary["points"]) == ("inconclusive", "reversed", [])


class TestStoredCalibration:
    @pytest.fixture
    def stored(self):
        return written(measure("reflection", **FEW), "calibration.json")

    def test_it_spares_the_open_and_the_short(self, stored):
        outcome = measure("reflection", out=Path("run"), calibration=stored, freqs_hz="433")
        assert outcome.verdict == "pass"
        assert list(pd.read_csv("run/points.csv")["sweep"]) == ["incident", "load", "antenna"]
        Path(stored).unlink()
        assert len(replayed().points) == 3

    def test_it_is_refused_outside_its_band(self, stored):
        with pytest.raises(InputError, match="covers 300 MHz to 1000 MHz, not 250 MHz"):
            measure("reflection", calibration=stored, freqs_hz="250;500")

    def test_it_is_refused_for_another_coupler(self, stored):
        with pytest.raises(InputError, match="not the other coupler"):
            measure("reflection", bench_file(coupler={"name": "other"}), calibration=stored)

    @pytest.mark.parametrize("fault", ["reversed", "broken"])
    def test_a_coupler_that_has_gone_bad_since_is_caught_before_the_antenna(self, stored, fault):
        outcome = measure("reflection", faulty(fault), out=Path("run"), calibration=stored)
        assert outcome.summary["coupler"]["state"] == "changed"
        assert "antenna" not in set(pd.read_csv("run/points.csv")["sweep"])


def test_a_good_load_is_said_to_be_beyond_the_couplers_resolution():
    outcome = measure("reflection", bench_file(simulation={"known_load_ohm": [50.5, 0]}), **FEW)
    assert all(point["unresolved"] and point["swr_low"] == 1 for point in outcome.summary["points"])
    assert any("better than the instrument can resolve in 4 of 4" in remark for remark in outcome.summary["remarks"])


def test_the_vector_method_gives_the_impedance_a_smith_chart_and_a_touchstone_file():
    bench = bench_file(simulation={"known_load_ohm": [30, 40]})
    outcome = lpdalab.run("reflection", bench=bench, out="run", vector=True, **FEW)
    for point in outcome.summary["points"]:
        assert complex(point["r_ohm"], point["x_ohm"]) == pytest.approx(30 + 40j, abs=1.5)
    read = read_measurement(Path("run/match.s1p"))
    assert read.simulated
    assert read.s("s11") == pytest.approx([0.5j] * 4, abs=0.02)
    assert Path("run/figures/smith.png").exists()


@pytest.mark.parametrize("vector", [False, True])
def test_a_stopped_run_can_be_judged_and_is_resumed_in_mid_sweep(vector):
    def stop():
        raise KeyboardInterrupt

    with pytest.raises((KeyboardInterrupt, lpdalab.errors.Interrupted)):
        record("reflection", out=Path("run"), observer=AtPoint(10, stop), vector=vector, **FEW)
    assert conclude(lpdalab.open_session("run"), None).verdict == "inconclusive"
    assert conclude(carry_on(), None).verdict == "pass"
    assert len(replayed().points) == 20


def test_waves_from_a_file_are_corrected_for_the_main_line_and_a_gamma_above_one_is_flagged():
    Path("waves.csv").write_text(
        "Frequência (MHz);Incidente (mV);Fase incidente (graus);Refletida (mV);Fase refletida (graus)\n"
        "300;100;20;45,86;110\n500;100;0;;\n800;100;0;120;3\n",
        encoding="utf-8",
    )
    summary = measure("reflection", readings="waves.csv").summary
    good, impossible = summary["points"]
    assert complex(good["r_ohm"], good["x_ohm"]) == pytest.approx(30 + 40j, abs=0.02)
    assert (impossible["above_one"], impossible["swr"], impossible["r_ohm"]) == (True, None, None)
    assert summary["simulated"] is False
    assert "Left out, for having no frequency or no reading: line 3." in summary["remarks"]


def test_an_over_range_reading_in_a_file_stays_a_bound():
    Path("swr.csv").write_text("MHz,SWR\n415,3.8\n435,>5\n")
    points = measure("reflection", readings="swr.csv").summary["points"]
    assert [point["over_range"] for point in points] == [False, True]


def test_files_of_the_three_standards_undo_a_known_error_box():
    freqs_hz = np.array([300e6, 500e6])
    for name, gamma in {"open": 1, "short": -1, "load": 0, "readings": gamma_of(120 - 70j)}.items():
        raw = np.array([0.05j, -0.03]) + np.array([0.8j, -0.7]) * gamma / (1 - np.array([0.1, 0.15j]) * gamma)
        Path(f"{name}.s1p").write_text(touchstone_text(freqs_hz, raw))
    files = {name: f"{name}.s1p" for name in ("open", "short", "load", "readings")}
    for procedure in ("reflection", "swr"):
        points = measure(procedure, **files).summary["points"]
        assert [complex(one["r_ohm"], one["x_ohm"]) for one in points] == pytest.approx([120 - 70j] * 2, abs=0.01)


def test_the_degenerate_rigexpert_set_is_refused(cli, samples):
    flags = [f"--{name}={samples}/touchstone/rigexpert_cal_{name}.s1p" for name in ("open", "short", "load")]
    done = cli("reflection", "--readings", samples / "touchstone" / "delta_slot_antenna.s1p", *flags)
    assert done.status == 2
    assert "degenerate" in done.err and "read alike" in done.err


def test_the_preflight_names_noise_band_and_damage():
    def found(**settings):
        return [finding.id for finding in lpdalab.preflight("reflection", **settings).findings]

    assert found() == []
    assert found(level_dbm=-80) == ["noise_floor"]
    assert found(freqs_hz="900;1200") == ["out_of_band"]
    assert found(bench=bench_file(coupler={"max_input_dbm": 0}), level_dbm=10) == ["damage"]
    assert lpdalab.preflight("reflection", vector=True).points == 40
