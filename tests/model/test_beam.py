import numpy as np
import pytest

from lpdalab import load_antenna
from lpdalab.antenna.geometry import Ground
from lpdalab.model.beam import find_beams
from lpdalab.mom import sweep
from lpdalab.mom.far_field import unit_vectors
from lpdalab.pattern.metrics import cut_metrics
from tests.support.wire_antennas import AVERAGE_SOIL, changed, dipole, fed, path, raised, vertical

YAGI = load_antenna("yagi-500")


def beams_of(antenna, *freqs_hz):
    return find_beams(sweep(antenna, freqs_hz), antenna.boresight)


def test_a_short_dipole_has_a_right_angle_beam_and_no_front():
    beams = beams_of(dipole(), 5e6)
    assert beams.direction[0] == pytest.approx([1, 0, 0])
    assert beams.front_to_back_db == pytest.approx(0, abs=1e-6)
    assert beams.hpbw_deg[0] == pytest.approx([90, np.nan], abs=0.1, nan_ok=True)


def test_the_figures_are_those_that_a_measured_cut_would_give():
    solved, angles_deg = sweep(YAGI, [500e6]), np.arange(0, 360)
    beams = find_beams(solved, YAGI.boresight)
    e_plane, h_plane = (
        cut_metrics(angles_deg, solved[0].gain_dbi(cut))
        for cut in (unit_vectors(angles_deg, 0), unit_vectors(0, angles_deg))
    )
    assert beams.hpbw_deg[0] == pytest.approx([e_plane.hpbw_deg, h_plane.hpbw_deg], abs=0.1)
    assert beams.front_to_back_db[0] == pytest.approx(e_plane.front_to_back_db, abs=0.01)


def test_the_beam_is_found_wherever_the_antenna_points():
    turn = np.linalg.qr(np.random.default_rng(3).normal(size=(3, 3)))[0]
    wires = [
        dict(wire) | {"start_m": tuple(turn @ wire.start_m), "end_m": tuple(turn @ wire.end_m)} for wire in YAGI.wires
    ]
    straight, turned = beams_of(YAGI, 500e6), beams_of(changed(YAGI, wires=wires), 500e6)
    assert turned.direction[0] == pytest.approx(turn[:, 0], abs=0.005)
    assert turned.gain_dbi == pytest.approx(straight.gain_dbi, abs=0.001)
    assert turned.front_to_back_db == pytest.approx(straight.front_to_back_db, abs=0.02)
    assert turned.hpbw_deg == pytest.approx(straight.hpbw_deg, abs=0.1)


@pytest.mark.parametrize(
    "antenna",
    [
        raised(YAGI, 3.0, Ground(), 20),
        raised(YAGI, 0.7, AVERAGE_SOIL, 70),
        dipole(4.0, sources=[{"wire": 1, "at": 0.1}]),
        fed(path(*map(tuple, np.random.default_rng(4).uniform(-0.6, 0.6, (6, 3))))),
    ],
)
def test_no_direction_beats_the_peak(antenna):
    solved = sweep(antenna, [300e6, 500e6])
    everywhere = unit_vectors(np.arange(0, 360, 2), np.arange(-90, 90, 0.5)[:, None]).reshape(-1, 3)
    best_dbi = 10 * np.log10(solved.rough_gain(everywhere).max(axis=1))
    assert np.all(find_beams(solved, antenna.boresight).gain_dbi > best_dbi - 0.02)


def test_over_ground_the_beam_rises_and_the_back_is_at_its_elevation():
    high = beams_of(raised(YAGI, 3.0, Ground()), 500e6)
    assert high.elevation_deg == pytest.approx(np.degrees(np.arcsin(0.6 / 12)), abs=0.05)
    assert high.front_to_back_db == pytest.approx(beams_of(YAGI, 500e6).front_to_back_db, abs=0.5)


def test_a_vertical_is_the_same_all_round():
    beams = beams_of(vertical(ground=AVERAGE_SOIL), 300e6)
    assert beams.azimuth_deg == pytest.approx(0)
    assert np.isnan(beams.hpbw_deg[0]).tolist() == [False, True]
