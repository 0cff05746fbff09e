from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lpdalab.checking.check import check
from lpdalab.errors import InputError
from lpdalab.formats.tables.cells import MAX_ROWS
from tests.checking.test_cuts import points_of
from tests.support.files import lines, read, saved
from tests.support.nec2c import needs_nec2c, run_nec2c


def dipole(axis, step_deg=15):
    """A short dipole that accepts 1 W, so 1.76 dBi: theta, phi, and the peak fields times the distance."""
    theta_deg, phi_deg = (one.ravel() for one in np.mgrid[0:181:step_deg, 0:361:step_deg])
    t, p = np.radians(theta_deg), np.radians(phi_deg)
    along_theta, along_phi = (np.cos(t) * np.cos(p), np.cos(t) * np.sin(p), -np.sin(t)), (-np.sin(p), np.cos(p), 0 * p)
    return theta_deg, phi_deg, *(np.sqrt(1.5 * 59.958) * one["xyz".index(axis)] for one in (along_theta, along_phi))


def ffs(axis="z", step_deg=15):
    theta, phi, e_theta, e_phi = dipole(axis, step_deg)
    return (
        "// CST Farfield Source File\n// Radiated/Accepted/Stimulated Power , Frequency\n0.5\n1\n2\n5e8\n"
        f"// >> Total #phi samples, total #theta samples\n{len(set(phi))} {len(set(theta))}\n"
        "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):\n"
    ) + lines("{} {} {:.4f} 0 0 {:.4f}", phi, theta, e_theta, e_phi)


def ffd(axis="z", step_deg=15):
    theta, phi, e_theta, e_phi = dipole(axis, step_deg)
    head = f"0 180 {len(set(theta))}\n0 360 {len(set(phi))}\nFrequencies 1\nFrequency 5e8\n"
    return head + lines("{:.4f} 0 0 {:.4f}", e_theta, e_phi)


def nec(axis="z", step_deg=15):
    """As Fortran prints it, with a minus sign where the space would be."""
    theta, phi, e_theta, e_phi = dipole(axis, step_deg)
    gain = np.maximum(10 * np.log10((e_theta**2 + e_phi**2) / 59.958 + 1e-200), -999.99)
    return (
        "FREQUENCY= 5.0000E+02 MHZ\n- - - ANTENNA INPUT PARAMETERS - - -\nTAG SEG.\n"
        "1 6 1.00000E+00 0.00000E+00 1.20000E-02-4.00000E-03 7.50000E+01-2.50000E+01 1.20000E-02-4.00000E-03 6.0E-03\n"
        "- - - RADIATION PATTERNS - - -\nTHETA PHI\n"
    ) + lines(
        "{:.2f} {:.2f}-999.99-999.99{:7.2f} 0.0 0.00 LINEAR {:.4E} 0.00 {:.4E} 0.00",
        theta,
        phi,
        gain,
        *np.abs([e_theta, e_phi]),
    )


@pytest.mark.parametrize("axis", "xyz")
@pytest.mark.parametrize(("write", "peak_db"), [(ffs, 1.76), (ffd, 19.54), (nec, 1.76)])
def test_a_dipole_along_any_axis_gives_its_e_and_h_planes(write, peak_db, axis):
    points, _ = points_of(saved(write(axis)))
    assert set(points["freq_hz"]) == {500e6}
    e, h = (points[points["plane"] == plane].filter(regex="angle|_db").to_numpy().T for plane in "eh")
    assert (len(e[0]), h[1].tolist()) == (24, pytest.approx([peak_db] * 24, abs=0.01))
    assert 10 ** ((e[1] - peak_db) / 10) == pytest.approx(np.cos(np.radians(e[0])) ** 2, abs=0.003)


def test_nec_s_impedance_is_read_on_request_and_a_second_run_is_a_series():
    row = read(nec("z", 90), kind="reflection").table.iloc[0]
    assert (row["freq_hz"], row["r_ohm"], row["x_ohm"]) == pytest.approx((500e6, 75, -25))
    assert list(read(nec("z", 90) + nec("x", 90)).table["series"].unique()) == ["run 1", "run 2"]


@pytest.mark.parametrize("write", [ffs, ffd, nec])
@settings(max_examples=30)
@given(st.integers(0, 900), st.integers(0, 8), st.sampled_from([*",;\n -.0/E", "", "1e999", "nan", "-inf", "9" * 30]))
def test_a_damaged_file_is_read_or_refused_and_never_crashes(write, at, length, piece):
    text = write("x", 90)
    with suppress(InputError):
        assert not read(text[:at] + piece + text[at + length :]).table.empty


@pytest.mark.parametrize("write", [ffs, ffd, nec])
@settings(max_examples=20)
@given(st.integers(1, 15), st.integers(0, 22), st.sampled_from([*"OlSx~?/;:* \t", ""]))
def test_no_slip_of_one_key_loses_a_row_unnamed(write, place, at, key):
    rows = write("x", 45).splitlines()
    rows[-place] = rows[-place][:at] + key + rows[-place][at + 1 :]
    try:
        count, said = len(read("\n".join(rows)).table), ""
    except InputError as error:
        count, said = 0, str(error)
    assert count == 45 or f"line {len(rows) - place + 1}:" in said


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (ffs("z", 90).rsplit("\n", 2)[0], "states 15 directions but holds 14"),
        (ffd("z", 90).replace("0 360 5", "0 360 999999999"), "but holds 15"),
        (ffd("z", 90) + "Frequency 1e9\n" * 2001, "limit of 2000 frequencies"),
        *((write("z", 90) + "\n" * 3 * MAX_ROWS, "limit of 500000 rows") for write in (ffs, ffd, nec)),
        (nec("z", 90) + "- RADIATION PATTERNS -\n" * 2001, "limit of 2000 tables"),
    ],
    ids=range(7),
)
def test_a_file_that_is_cut_short_or_past_a_limit_is_refused(text, said):
    with pytest.raises(InputError, match=said):
        read(text)


@needs_nec2c
@pytest.mark.parametrize("turned", ["0 0 270", "90 -90 0"])
def test_nec2c_s_sphere_agrees_with_its_own_lopsided_deck_however_that_is_turned(turned):
    deck = (
        "CE\nGW 1 11 0 -0.113 0 0 0.113 0 0.001\nGW 2 11 -0.1 -0.1 0.025 -0.11 0.145 0.025 0.001\n"
        f"GM 0 0 {turned} 0 0 0 0\nGE 0\nEX 0 1 6 0 1 0\nFR 0 1 0 0 600\nRP 0 13 25 1000 0 0 15 15\nEN\n"
    )
    cuts = check(saved(run_nec2c(deck), "yagi.out"), antenna=saved(deck, "yagi.nec")).summary["cuts"]
    assert [(cut["plane"], cut["rms_error_db"] < 0.2) for cut in cuts] == [("e", True), ("h", True)]
