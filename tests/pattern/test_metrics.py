import numpy as np
import pytest

from lpdalab.arrays import to_db
from lpdalab.pattern.metrics import Curve, cut_metrics, directivity_dbi

TURN = np.arange(0, 360, 10.0)


def dipole_db(angles_deg):
    return to_db(np.cos(np.radians(angles_deg)) ** 2)


def line_source_db(angles_deg, wavelengths=2):
    """A uniform aperture with nothing behind it but a lobe 30 dB down."""
    angles = np.radians(angles_deg)
    return to_db(np.where(np.cos(angles) > 0, np.sinc(wavelengths * np.sin(angles)) ** 2, 1e-3 * np.cos(angles) ** 2))


def test_a_short_dipole_has_its_textbook_figures():
    figures = cut_metrics(TURN, dipole_db(TURN))
    assert figures.hpbw_deg == pytest.approx(90, abs=0.1)
    assert figures.fnbw_deg == pytest.approx(180, abs=0.5)
    assert (figures.front_to_back_db, figures.boresight_deg, figures.asymmetry_db) == pytest.approx((0, 0, 0), abs=0.01)


@pytest.mark.parametrize("offset_deg", [0, 3.3, -14])
def test_figures_are_interpolated_between_the_samples(offset_deg):
    angles = np.arange(-180, 180, 5.0)
    figures = cut_metrics(angles, line_source_db(angles - offset_deg))
    assert figures.hpbw_deg == pytest.approx(2 * np.degrees(np.arcsin(0.443 / 2)), abs=0.1)
    assert figures.fnbw_deg == pytest.approx(60, abs=0.6)
    assert figures.side_lobe_db == pytest.approx(-13.26, abs=0.1)
    assert figures.boresight_deg == pytest.approx(offset_deg, abs=0.1)


def test_what_an_arc_does_not_show_is_not_given():
    front = np.arange(-60, 61, 10.0)
    figures = cut_metrics(front, dipole_db(front))
    assert figures.hpbw_deg == pytest.approx(90, abs=0.2)
    assert (figures.front_to_back_db, figures.fnbw_deg) == (None, None)
    half = np.arange(0, 181, 10.0)
    assert cut_metrics(half, dipole_db(half)).hpbw_deg is None
    assert cut_metrics([0], [-3]).peak_db == -3


def test_a_circle_has_no_beamwidth():
    figures = cut_metrics(TURN, np.random.default_rng(1).normal(0, 0.1, 36))
    assert (figures.hpbw_deg, figures.fnbw_deg, figures.side_lobe_db) == (None, None, None)


def test_a_back_lobe_in_the_noise_gives_a_bound():
    figures = cut_metrics(TURN, np.maximum(line_source_db(TURN), -28), noise_limit_db=-18)
    assert figures.front_to_back_is_bound
    assert figures.front_to_back_db == pytest.approx(28)


def test_asymmetry_is_the_rms_difference_of_the_halves():
    assert cut_metrics(TURN, -2.0 * (TURN > 180)).asymmetry_db == pytest.approx(2)


def test_two_cuts_give_a_short_dipoles_directivity():
    assert directivity_dbi(Curve(TURN, dipole_db(TURN)), Curve(TURN, 0 * TURN)) == pytest.approx(1.76, abs=0.01)
    assert directivity_dbi(Curve(TURN[:9], dipole_db(TURN[:9])), Curve(TURN, 0 * TURN)) is None


def widths_deg(angles_deg, levels_db, scatter_db, count=20):
    random = np.random.default_rng(1)
    readings = np.round(levels_db + random.normal(0, scatter_db, (count, len(angles_deg))), 1)
    return np.array([cut_metrics(angles_deg, one).hpbw_deg for one in readings])


def test_runs_of_fine_steps_among_coarse_ones_average_the_scatter_out():
    angles = np.unique(np.r_[-180:180:10, -50:-39, -10:11, 40:51]).astype(float)
    assert np.sqrt(np.mean((widths_deg(angles, dipole_db(angles), 0.03) - 90) ** 2)) < 0.25


def test_ripple_on_the_beam_is_followed_and_not_averaged_out():
    def level_db(angles_deg):
        return dipole_db(angles_deg) + 0.3 * np.cos(np.radians(angles_deg) * 20)

    angles, dense = np.arange(-180, 180.0), np.arange(-180, 180, 0.1)
    true_deg = cut_metrics(dense, level_db(dense), scatter_db=0).hpbw_deg
    assert true_deg < 87
    assert widths_deg(angles, level_db(angles), 0.03, 5) == pytest.approx(true_deg, abs=0.7)


def test_a_decibel_of_scatter_does_not_pass_for_the_edge_of_the_beam():
    angles = np.arange(-180, 180.0)
    assert widths_deg(angles, dipole_db(angles), 1) == pytest.approx(90, abs=10)
