from pathlib import Path

import pytest

from lpdalab.checking.cuts import UNSTATED_HZ, pattern_points, wanted_frequencies
from lpdalab.checking.files import measurements_at
from lpdalab.checking.settings import CheckSettings
from tests.support.files import saved

ROWS = [
    f"{freq},{angle},{-30 - angle / 10 - placing},{angle - freq % 90},{placing},{0.1 * placing},{-0.2 * placing}"
    for placing in (1, 2)
    for freq in (490_000_000, 500_000_000)
    for angle in (0, 90, 180, 270)
]


def points_of(path, **said):
    settings = CheckSettings(**said)
    return pattern_points(measurements_at(path, settings)[0], None, settings)


@pytest.mark.parametrize(
    ("header", "size_m"),
    [
        ("freq_hz,angle_deg,level_dbm,phase_deg,placing,antenna_x_m,source_z_m", 1),
        ("Frequency (Hz),Azimuth (°),Level (dBm),Phase (°),Placing,Antenna x (m),Source z (m)", 1),
        ("Freq Hz,Angle,S21 (dB),S21 phase,Placement,AUT shift x [cm],TX z offset (cm)", 0.01),
    ],
)
def test_phase_placings_and_the_gate_s_neighbours_reach_the_judge(header, size_m):
    points, _ = points_of(saved("\n".join([header, *ROWS])), freqs_hz="500.2")
    assert wanted_frequencies(points, CheckSettings(freqs_hz="500.2")) == [500e6]
    assert points["phase_deg"].tolist() == [float(row.split(",")[3]) for row in ROWS]
    assert points["placing"].tolist() == [1] * 8 + [2] * 8
    assert points[["antenna_x_m", "source_z_m"]].iloc[-1].tolist() == pytest.approx([0.2 * size_m, -0.4 * size_m])


def test_without_phase_only_the_wanted_frequency_stays():
    text = "\n".join(["freq_hz,angle_deg,level_dbm", *(row.rsplit(",", 4)[0] for row in ROWS)])
    assert set(points_of(saved(text), freqs_hz="500")[0]["freq_hz"]) == {500e6}


def test_a_frequency_comes_from_the_flag_then_the_name_and_without_a_model_may_stay_unknown():
    text = "0,-1\n90,-9\n180,-5\n"
    points, remarks = points_of(saved(text, "yagi_433MHz.csv"), freqs_hz="500")
    assert (set(points["freq_hz"]), "says 433 MHz" in remarks[0]) == ({500e6}, True)
    assert set(points_of(saved(text))[0]["freq_hz"]) == {UNSTATED_HZ}


def test_the_office_measurement_keeps_its_phase(samples):
    points, _ = points_of(samples / "rooms/vivaldi_office.csv", freqs_hz="5000")
    assert (len(points), points["phase_deg"].iloc[0]) == (43200, 147.4)


def test_a_solver_s_results_are_not_pooled_with_the_measurements_beside_them():
    saved("0,-1\n90,-9\n180,-5\n", "lab/measured.csv")
    saved("Theta [deg],dB(GainTotal) []\n0,7\n90,-2\n180,1\n", "lab/hfss.csv")
    (file,), (remark,) = measurements_at(Path("lab"), CheckSettings())
    assert (file.path.name, "hfss.csv. --against" in remark) == ("measured.csv", True)
