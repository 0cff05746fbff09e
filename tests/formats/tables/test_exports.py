"""Tables as solvers and network analyzers export them."""

import numpy as np
import pytest

from lpdalab.errors import InputError
from tests.checking.test_cuts import points_of
from tests.support.files import lines, read, saved

GHZ, S11 = [2.3, 2.4, 2.5], np.array([-6.0, -20.0, -8.0])
SWEEP = lines("{},{}", GHZ, S11)
MATCHES = {
    "HFSS terminals": ('"Freq [GHz]","dB(St(feed_T1,feed_T1)) []"\n' + SWEEP, True),
    "HFSS two ports": ('"Freq [GHz]","dB(S(2,1)) []","dB(S(1,1)) []"\n' + lines("{},-3{},{}", GHZ, GHZ, S11), True),
    "CST": ('#"Frequency / GHz"\t"S1,1 (1) [Magnitude in dB]"\n#-----\n' + SWEEP.replace(",", "\t"), True),
    "CST in parts": (
        "".join(
            f"Frequency / GHz   S1,1/{part}\n-----\n" + SWEEP.replace(",", "  ") for part in ("abs,dB", "arg,degrees")
        ),
        True,
    ),
    "Siglent": ("Meas Type,S11\nFormat,Log Mag\nIFBW,1e4\nFrequency GHz,Formatted Data\n" + SWEEP, False),
    "S22 alone": ("Freq (GHz),S22 (dB)\n" + SWEEP, False),
}
ANGLES = np.arange(-180, 180, 30)
GAIN = np.round(7 - 20 * np.sin(np.radians(ANGLES / 2)) ** 2, 2)


@pytest.mark.parametrize(("text", "simulated"), MATCHES.values(), ids=MATCHES)
def test_a_match_is_read_however_it_is_headed(text, simulated):
    found = read(text)
    assert (found.kind, found.simulated, found.table["s11_db"].tolist()) == ("reflection", simulated, list(S11))


def test_a_study_s_sweeps_are_not_pooled():
    text = '"L [mm]","Freq [GHz]","dB(S(1,1)) []"\n' + lines("28,{},{}", GHZ, S11) + lines("29,{},{}", GHZ, S11 - 1)
    assert read(text, select="29").table["s11_db"].tolist() == list(S11 - 1)


def test_the_second_port_can_be_chosen():
    table = read("Freq (GHz),S11 (dB),S22 (dB)\n" + lines("{},-1,{}", GHZ, S11), select="S22").table
    assert table["swr"][1] == pytest.approx(1.1 / 0.9)


def test_a_port_whose_impedance_changes_is_converted_to_50_ohms():
    text = "!Data is not renormalized\n# GHz S RI\n1 0.2 0\n! Port Impedance 100 0\n2 0 0\n! Port Impedance 40 -10\n"
    table = read(text, "a.s1p").table
    assert (table["r_ohm"] + 1j * table["x_ohm"]).tolist() == pytest.approx([150, 40 - 10j])


def test_two_polarizations_make_the_total_and_tell_the_planes():
    headings = [f"dB(Gain{part}) [] - Phi='{phi}deg'" for part in ("Theta", "Phi") for phi in (0, 90)]
    text = ",".join(["Theta [deg]", *headings]) + "\n" + lines("{0},{2},{1},{1},{2}", ANGLES, GAIN, GAIN - 20)
    points, _ = points_of(saved(text.replace("Phi='90", "Freq='1GHz' Phi='90").replace("Phi='0", "Freq='1GHz' Phi='0")))
    assert points["plane"].tolist() == ["h"] * 12 + ["e"] * 12
    assert sorted(points["gain_dbi"]) == pytest.approx(sorted([*GAIN + 0.043] * 2), abs=0.001)
    assert read(text, select="GainTheta,cut_deg=0").table["gain_dbi"].tolist() == pytest.approx(GAIN - 20)


def test_a_linear_gain_is_a_power():
    table = read("Phi[deg],Theta[deg],abs(GainTotal)\n" + lines("0,{},{}", ANGLES, 10 ** (GAIN / 10))).table
    assert table["gain_dbi"].tolist() == pytest.approx(GAIN)


def test_eznec_s_slices_are_one_sphere_at_one_frequency():
    slices = (
        f"Azimuth Pattern   Elevation angle = {elevation} deg.\nDeg  V dB  H dB  Tot dB\n"
        + lines("{0}  {1:.2f}  -99.99  {1:.2f}", ANGLES % 360, GAIN - abs(elevation) / 10)
        for elevation in range(-60, 61, 30)
    )
    path = saved("EZNEC ver. 6.0\nFrequency = 145 MHz\nReference = 2.15 dBi\n" + "".join(slices))
    points, _ = points_of(path, plane="h")
    assert (set(points["freq_hz"]), len(points), points["gain_dbi"].max()) == ({145e6}, 12, 9.15)


@pytest.mark.parametrize("heading", ["", "Humidity", "Return Loss (deg)", "S11 (dB)", "Battery (V)"])
def test_a_column_that_is_not_understood_as_levels_is_named_and_left_out(heading):
    found = read(f"Angle,Level (dBm),{heading}\n" + lines("{},{},{}", ANGLES, GAIN, ANGLES % 47 + 0.5))
    assert (list(found.table), "not used" in found.notes[0]) == (["angle_deg", "level_dbm"], True)


def test_nameless_columns_that_are_not_alike_are_no_repeats():
    with pytest.raises(InputError, match="--columns"):
        read(lines("{},{},{}", ANGLES, GAIN, 80 + ANGLES % 7))


def test_a_positioner_s_unsteady_reading_does_not_split_a_cut():
    text = "Az,El,dBm\n" + lines("{},0,{}", ANGLES, GAIN) + lines("{},{},{}", ANGLES, [9.8, 9.9] + [10] * 10, GAIN)
    assert len(read(text, select="cut_deg=10").table) == 12


def test_a_trace_keeps_its_video_bandwidth_and_mode():
    meta = read("VBW,100,Hz\nTrace Type,Minhold,Trace Average\nFreq MHz,A dBm,B dBm\n30,-70,-71\n40,-72,-73\n").meta
    assert (meta["vbw_hz"], [trace["mode"] for trace in meta["traces"]]) == (100, ["min hold", "average"])


def test_a_missing_frequency_is_that_of_the_row_above_only_in_merged_cells():
    merged = read("MHz,Angle,dBm\n500,0,-1\n,90,-9\n600,0,-2\n,90,-8\n")
    assert (merged.table["freq_hz"].tolist(), merged.notes) == ([5e8, 5e8, 6e8, 6e8], [])
    damaged = read("MHz,Angle,dBm\n500,0,-1\n600,0,-2\nn/a,90,-9\n600,90,-8\n500,180,-5\n")
    assert (len(damaged.table), damaged.incomplete, "line 4" in damaged.notes[0]) == (4, True, True)


def test_a_chamber_s_gain_is_read_and_not_the_fields_beside_it():
    head = "Frequency=2600(MHz)\nPhi\tTheta\tE(Phi). Real part\tE(Phi). Imaginary part\tGain . dB\n"
    table = read(head + lines("0\t{0}\t0.{1}\t0.1{1}\t{2}", ANGLES, ANGLES % 97, GAIN)).table
    assert (list(table), table["level_db"].tolist()) == (["freq_hz", "angle_deg", "level_db"], list(GAIN))


def test_a_name_that_is_not_understood_can_still_be_chosen():
    text = "Angle,Measured (dB),Theory\n" + lines("{},{},{}", ANGLES, GAIN, -(ANGLES % 7))
    assert (len(read(text).table), read(text, select="theory").table["level_db"].min()) == (12, -6)
