"""benchmarks/room.py has the rates over many rooms."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from benchmarks.room_cases import draw_case, rms_error_db, room_points, true_cut_db
from lpdalab.pattern.cuts import tidy_points
from lpdalab.pattern.far_field.estimate import far_field
from lpdalab.rf.gating import gate_frequencies
from lpdalab.rf.placings import placings_for
from lpdalab.rf.site import Site
from lpdalab.units import LIGHT_M_PER_S
from tests.support.nec2c import needs_nec2c

OUTDOORS = Site(distance_m=3, height_m=1.5, source_antenna="dipole", floor="none", surroundings="outdoors")


@cache
def in_room(seed, faulty=False):
    case = draw_case(seed, faulty)
    placings, freqs_hz = placings_for(case.site(), [500e6], 4), gate_frequencies(None, 500e6, 0, 1e9)
    return case, tidy_points(room_points(case, placings, freqs_hz, phase=True))


def found_in(case, points):
    found = far_field(points, case.freq_hz, case.plane, case.antenna, case.site())
    return found, rms_error_db(found.levels_db, true_cut_db(case, found.angles_deg))


def raw_error_db(case):
    raw = room_points(case)
    return rms_error_db(raw["level_db"].to_numpy(), true_cut_db(case, raw["angle_deg"].to_numpy()))


@needs_nec2c
@pytest.mark.parametrize(("seed", "faulty"), [(2, False), (6, True)])
def test_four_placings_show_the_antenna_as_built(seed, faulty):
    case, points = in_room(seed, faulty)
    found, error_db = found_in(case, points)
    assert error_db < 1 < 2.5 < raw_error_db(case)
    true_db = true_cut_db(case, found.angles_deg)
    low_db, high_db = np.percentile(found.draws_db, [2.5, 97.5], axis=0)
    assert np.mean(((low_db <= true_db) & (true_db <= high_db))[true_db < -1]) > 0.85
    if faulty:
        assert rms_error_db(found.levels_db, true_cut_db(case, found.angles_deg, case.antenna)) > 4


@needs_nec2c
def test_turns_need_not_share_their_angles_and_an_unfinished_one_is_left_out():
    case, points = in_room(2)
    kept = ((points["angle_deg"] // 5 + points["placing"]) % 3 > 0) & (abs(points["freq_hz"] - 500e6) < 20e6)
    assert found_in(case, points[kept].sample(frac=0.98, random_state=0))[1] < 1
    found, _ = found_in(case, points[kept & ((points["placing"] < 4) | (points["angle_deg"] < 100))])
    assert "3 placings" in found.notes[0]
    assert "unfinished: 1" in found.notes[-1]


@needs_nec2c
def test_placings_without_a_steady_phase_weaken_the_room():
    case, points = in_room(2)
    points = points[points["freq_hz"] == 500e6]
    found, error_db = found_in(case, points.drop(columns="phase_deg"))
    assert error_db < 0.7 * raw_error_db(case)
    assert not found.distance_corrected
    jumping, _ = found_in(case, points.assign(phase_deg=np.random.default_rng(0).uniform(0, 360, len(points))))
    assert np.allclose(jumping.levels_db, found.levels_db)
    assert "was not used" in jumping.notes[0]


def point_sources(freq_hz, angles_deg, distance_m, heading_deg, aside_m):
    """An end-fire pair well behind the axis, of which one may lie beside the boom."""
    turned = np.exp(-1j * np.radians(angles_deg - heading_deg))
    path_m = abs(distance_m - np.outer(turned, [-0.45, -0.3 + 1j * aside_m]))
    return distance_m / path_m * np.exp(-2j * np.pi * freq_hz / LIGHT_M_PER_S * (path_m - distance_m)) @ [0.7j, 1]


def table(freqs_hz, angles_deg, field_at):
    fields = np.concatenate([field_at(freq_hz, angles_deg) for freq_hz in freqs_hz])
    columns = {"freq_hz": np.repeat(freqs_hz, len(angles_deg)), "angle_deg": np.tile(angles_deg, len(freqs_hz))}
    levels = {"level_db": 20 * np.log10(abs(fields)), "phase_deg": np.degrees(np.angle(fields))}
    return tidy_points(pd.DataFrame(columns | levels).assign(plane="h"))


@pytest.mark.parametrize(
    ("heading_deg", "aside_m", "last_deg", "within_db"),
    [(0, 0, 355, 0.1), (23, 0, 355, 0.1), (0, 0, 180, 0.25), (0, 0.06, 355, 0.35)],
)
def test_distance_is_corrected_while_pointing_and_asymmetry_stay(heading_deg, aside_m, last_deg, within_db):
    angles_deg = np.arange(0, last_deg + 1, 5.0)
    points = table([492e6, 500e6, 508e6], angles_deg, lambda hz, deg: point_sources(hz, deg, 3, heading_deg, aside_m))
    found = far_field(points, 500e6, "h", None, OUTDOORS)
    near_db, far_db = (
        20 * np.log10(abs(point_sources(500e6, found.angles_deg, away_m, heading_deg, aside_m))) for away_m in (3, 1e6)
    )
    assert rms_error_db(found.levels_db, far_db) < within_db < 0.9 < rms_error_db(near_db, far_db)
    assert found.peak_db == pytest.approx(near_db.max(), abs=0.1)


@pytest.mark.parametrize("freqs_hz", [[2400e6], np.arange(2300e6, 2501e6, 50e6), np.arange(2000e6, 2801e6, 10e6)])
def test_one_turn_without_a_direct_path_in_its_phase_has_no_estimate(freqs_hz):
    chance = np.random.default_rng(0)
    points = table(freqs_hz, np.arange(0, 360, 15), lambda _, deg: np.exp(2j * np.pi * chance.random(len(deg))))
    assert far_field(points, 2400e6, "h", None, None) is None


def test_a_real_vivaldi_in_an_office_is_gated_to_its_chamber_pattern(samples):
    points = tidy_points(pd.read_csv(samples / "rooms/vivaldi_office.csv").assign(plane="e"))
    chamber = pd.read_csv(samples / "rooms/vivaldi_chamber.csv").groupby("freq_hz")
    for (freq_hz, cut), within_db in zip(chamber, (1.0, 1.6, 3.2), strict=True):
        found = far_field(points, freq_hz, "e", None, None)
        true_db = np.interp(found.angles_deg, cut["angle_deg"], cut["level_db"], period=360)
        assert rms_error_db(found.levels_db, true_db) < within_db
