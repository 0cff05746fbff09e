import json
import subprocess
import sys
from pathlib import Path

import pytest

from lpdalab.model.modeller import model_antenna
from lpdalab.mom import sweep
from tests.support.wire_antennas import AVERAGE_SOIL, changed, dipole, ground_plane, phased_pair, raised


def points_of(done):
    assert done.status == 0
    return json.loads(done.out, parse_constant=pytest.fail)["points"]


def test_json_has_a_point_for_each_frequency(cli):
    low, resonant = points_of(cli("model", "dipole", "--freq", "400,500", "--impedance", "75", "--json"))
    assert (low["freq_hz"], resonant["freq_hz"]) == (400e6, 500e6)
    assert low["x_ohm"] < -100
    assert resonant["r_ohm"] == pytest.approx(73, abs=3)
    assert resonant["swr"] < 1.1
    assert resonant["gain_dbi"] == pytest.approx(2.14, abs=0.02)
    assert resonant["front_to_back_db"] == pytest.approx(0, abs=0.01)
    assert resonant["h_plane_hpbw_deg"] is None


def test_without_freq_the_files_own_frequencies_serve(cli):
    Path("two.nec").write_text("CE\nGW 1 9 0 -.24 0 0 .24 0 .001\nGE 0\nEX 0 1 5 0 1\nFR 0 2 0 0 290 20\nEN\n")
    assert [point["freq_hz"] for point in points_of(cli("model", "two.nec", "--json"))] == [290e6, 310e6]


def test_the_table_is_followed_by_the_warnings(cli):
    Path("low.nec").write_text(
        "CE\nGW 1 9 0 -5 1 0 5 1 .001\nGE 1\nGN 0 0 0 0 13 .005\nEX 0 1 5 0 1\nFR 0 1 0 0 14\nEN\n"
    )
    printed = cli("model", "low.nec").out
    assert printed.index("Gain dBi") < printed.index("over soil") < printed.index("too low for reflection coefficients")


@pytest.mark.parametrize(
    "flags", [("--freq", "0"), ("--freq", "900GHz"), ("--impedance", "-50"), ("--refine", "0"), ("--refine", "fine")]
)
def test_a_bad_setting_is_refused_in_a_line(cli, flags):
    done = cli("model", "lpda-300-1000", *flags)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)


def test_an_antenna_without_frequencies_asks_for_them():
    with pytest.raises(ValueError, match="--freq"):
        model_antenna(dipole())


def test_the_error_estimate_is_of_the_size_of_the_real_error():
    fat = dipole(0.44, radius_m=0.02)
    model = model_antenna(fat, "300", estimate_error=True)
    real_percent = 100 * abs(model.sweep.impedance_ohm / sweep(fat, [300e6], refine=16).impedance_ohm - 1)
    assert real_percent <= model.columns["impedance_error_percent"] <= 3 * real_percent


def test_a_source_that_gets_power_back_has_no_swr():
    pair = changed(phased_pair(), sources=[{"wire": 1, "amps": 0.1}, {"wire": 2, "amps": 1, "phase_deg": 180}])
    model = model_antenna(pair, [300e6])
    assert model.columns["r_ohm"] < 0
    assert model.columns["swr"] == float("inf")
    assert "has no SWR" in " ".join(model.remarks)


def test_the_report_has_every_plot_and_never_overwrites(cli):
    assert cli("model", "yagi-500", "--freq", "480,520", "--out", "yagi").status == 0
    plots = {path.stem for path in Path("yagi/figures").iterdir()}
    assert plots == {"band", "cuts", "pattern-3d", "geometry", "currents", "active-region"}
    assert len(Path("yagi/model.csv").read_text().splitlines()) == 3
    assert cli("model", "dipole", "--out", "yagi").status == 2


def test_a_solid_antenna_over_ground_is_drawn_and_its_name_stays_text():
    model_antenna(changed(raised(ground_plane(), 0.5, AVERAGE_SOIL), name="<b>$x^$"), [300e6], out="report")
    assert "&lt;b&gt;$x^$" in Path("report/report.html").read_text(encoding="utf-8")


def test_numbers_alone_load_nothing_slow():
    code = "import sys, lpdalab.cli; lpdalab.cli.invoke(['model', 'dipole']); print(*sys.modules)"
    words = subprocess.run([sys.executable, "-X", "utf8", "-c", code], capture_output=True, check=True).stdout.split()
    assert b"lpdalab.mom" in words
    assert not {b"scipy", b"pandas", b"matplotlib", b"jinja2"} & set(words)
