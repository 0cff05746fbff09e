"""Files made after faults that were met in real ones. The right values were worked out without this package."""

from pathlib import Path

import numpy as np
import pytest

from lpdalab.checking.check import check
from lpdalab.checking.cuts import PLANES_ASSUMED
from lpdalab.errors import InputError
from lpdalab.formats.inspection import inspect_file
from tests.checking.test_cuts import points_of

CASES = Path(__file__).parent / "cases"

# file: kind, simulated, rows, and for some columns the least value (in a match) or the greatest, and its frequency
READ = {
    "eznec_table.txt": ("pattern", True, 73, {"gain_dbi": (6.44, 590)}),
    "chamber_E-plane.csv": ("pattern", False, 144, {"level_db": (-20.98, 3000)}),
    "hfss_gain.csv": ("pattern", True, 146, {"gain_dbi": (7.13, 3500)}),
    "yagi2_nec2c.out": ("pattern", True, 72, {"gain_dbi": (6.20, 600)}),
    "fieldfox_s11_s22.csv": ("reflection", False, 61, {"s11_db": (-15.11, 144.5), "s22_db": (-11.66, 139)}),
    "sweep.xlsx": ("reflection", False, 601, {"swr": (1.41, 1289)}),
    "hfss_s11.csv": ("reflection", True, 71, {"s11_db": (-15.30, 3540)}),
    "tinysa_10-30MHz.csv": ("spectrum", False, 201, {"level_db": (-71.5, 18)}),
    "tinysa_two_traces.csv": ("spectrum", False, 101, {"level_db": (-52.25, 96), "level_2_db": (-50.5, 96)}),
    "S/patterns/cst_farfield_10GHz.ffs": ("pattern", True, 73 * 37, {"gain_dbi": (15.46, 10_000)}),
    "S/patterns/hfss_element_5GHz.ffd": ("pattern", True, 73 * 73, {"level_db": (24.70, 5000)}),
}
# file, flags: the plane, beamwidth and front to back of each cut
CUTS = [
    ("eznec_table.txt", {}, [("e", 69.5, 9.0)]),
    ("yagi2_nec2c.out", {}, [("e", 70.3, 9.9)]),
    ("hfss_gain.csv", {}, [("e", 77.2, None), ("h", 63.2, None)]),
    ("hfss_gain.csv", {"select": "cut_deg=90", "plane": "e"}, [("e", 63.2, None)]),
    ("chamber_E-plane.csv", {"freqs_hz": "3000"}, [("e", 60.0, 24.0)]),
    ("S/patterns/cst_farfield_10GHz.ffs", {"plane": "h"}, [("h", 31.4, None)]),
    ("S/patterns/cst_farfield_10GHz.ffs", {"select": "cut_deg=0"}, [("h", 31.4, None)]),
    ("S/patterns/hfss_element_5GHz.ffd", {}, [("e", 81.4, None), ("h", 75.1, None)]),
    ("S/pairs/patch_2.7GHz_cst.txt", {}, [("e", 71.4, None)]),
    ("S/pairs/patch_3.1GHz_cst.txt", {}, [("e", 61.3, None)]),
    ("S/pairs/labvolt_dipole_915MHz.txt", {"plane": "e"}, [("e", 65.7, None)]),
]


@pytest.fixture
def case(request):
    return lambda name: request.getfixturevalue("samples") / name[2:] if name.startswith("S/") else CASES / name


def beam(cut, level):
    """The half-power width and the front to back, by straight lines between the readings."""
    fine_deg = np.arange(0, 360, 0.05)
    levels = np.interp(fine_deg, cut["angle_deg"], cut[level], period=360)
    levels = np.roll(levels - levels.max(), -levels.argmax())
    return 0.05 * ((levels < -3).argmax() + (levels[::-1] < -3).argmax()), -levels[len(levels) // 2]


@pytest.mark.parametrize("name", READ)
def test_a_file_has_its_right_values(case, name):
    kind, simulated, rows, extremes = READ[name]
    found = inspect_file(case(name))
    assert (found.kind, found.simulated, len(found.table), "series" in found.table) == (kind, simulated, rows, False)
    for column, (value, freq_mhz) in extremes.items():
        row = found.table.loc[(found.table[column] * (-1 if kind == "reflection" else 1)).idxmax()]
        assert (row[column], row["freq_hz"] / 1e6) == pytest.approx((value, freq_mhz), abs=0.02)


@pytest.mark.parametrize(("name", "flags", "cuts"), CUTS)
def test_a_file_gives_the_judge_its_right_cuts(case, name, flags, cuts):
    points, _ = points_of(case(name), **flags)
    level = points.columns.intersection(["gain_dbi", "level_db"])[0]
    assert sorted(set(points["plane"])) == [plane for plane, _, _ in cuts]
    for plane, width_deg, back_db in cuts:
        found = beam(points[points["plane"] == plane], level)
        assert found == pytest.approx((width_deg, back_db or found[1]), abs=1)


def test_two_cuts_of_unknown_planes_are_named_only_where_nothing_is_judged(cli):
    assert PLANES_ASSUMED in points_of(CASES / "hfss_gain.csv")[1]
    done = cli("check", CASES / "hfss_gain.csv", "--antenna", "dipole")
    assert (done.status, '--select "cut_deg=0" --plane e' in done.err) == (2, True)


def test_a_column_with_no_heading_is_named_and_the_name_s_plane_holds():
    found = inspect_file(CASES / "chamber_E-plane.csv")
    assert (set(found.table["plane"]), "not used: number 5" in found.notes[0]) == ({"e"}, True)


def test_a_workbook_s_sheets_name_its_antennas_and_its_jottings_are_no_levels():
    found = inspect_file(CASES / "sheet_per_antenna.xlsx")
    assert list(found.table["series"].unique()) == ["First tries 1", "First tries 2", "Dipole", "Yagi"]
    assert (len(found.table), found.table["level_dbm"].max(), "lines 2-21" in found.notes[0]) == (52, -36, True)
    assert len(inspect_file(CASES / "sheet_per_antenna.xlsx", select="Yagi").table) == 13


def test_data_that_is_not_renormalized_refers_to_its_port():
    found = inspect_file(CASES / "hfss_own_impedance.s1p")
    assert (found.meta["reference_ohm"], found.table.set_index("freq_hz")["r_ohm"][1.8e9]) == (75, 75)


@pytest.mark.parametrize("flags", [{}, {"kind": "reflection"}, {"kind": "spectrum"}])
def test_a_radius_is_no_frequency(flags):
    with pytest.raises(InputError, match="--columns"):
        inspect_file(CASES / "radius_study.csv", **flags)


def test_seconds_are_no_degrees_and_auto_peak_columns_no_repeats(samples):
    path = samples / "pairs/patch_2.9GHz_zero_span_raw.dat"
    with pytest.raises(InputError, match="--angles"):
        inspect_file(path)
    assert len(inspect_file(path, angles_deg="0:360").table) == 2001


def test_two_half_cuts_are_one_turn_of_total_gain_unless_a_part_is_chosen(samples):
    found = inspect_file(path := samples / "pairs/patch_2.7GHz_cst.txt")
    gains = found.table.set_index("angle_deg")["gain_dbi"]
    assert (found.simulated, sorted(gains.index)) == (True, list(range(-179, 181)))
    assert (gains.max(), gains[3], gains[-3]) == pytest.approx((7.50, 7.495, 7.409), abs=0.006)
    assert inspect_file(path, select="Abs(Verti)").table["gain_dbi"][0] == -20.51


@pytest.mark.parametrize("flags", [(), ("--kind", "pattern")])
def test_a_file_for_each_angle_is_one_cut_of_s21(cli, flags):
    done = cli("check", CASES / "per_angle", "--freq", 2400, "--plane", "h", "--json", *flags)
    (cut,) = done.json["cuts"]
    assert (cut["plane"], cut["measured"]["front_to_back_db"]) == ("h", pytest.approx(20.0, abs=1))
    table = inspect_file(CASES / "per_angle").table
    rows = table[table["freq_hz"] == 2.4e9]
    assert (len(table), rows["angle_deg"].tolist()) == (65, list(range(0, 181, 15)))
    assert (rows["level_db"].max(), rows["phase_deg"].iloc[1]) == pytest.approx((-30.96, -157.31), abs=0.02)
    assert "swr" not in inspect_file(CASES / "per_angle/2mA15.s2p").table


@pytest.mark.parametrize(("ghz", "widths_deg"), [("2.7", (67.3, 71.4)), ("3.1", (56.2, 61.3))])
def test_a_zero_span_trace_stands_beside_its_cst_export(samples, ghz, widths_deg):
    measured, solved = (samples / f"pairs/patch_{ghz}GHz_{name}" for name in ("zero_span.dat", "cst.txt"))
    (cut,) = check(measured, against=solved, angles_deg="-180:180").summary["cuts"]
    assert (cut["measured"]["hpbw_deg"], cut["model"]["hpbw_deg"]) == pytest.approx(widths_deg, abs=1)
