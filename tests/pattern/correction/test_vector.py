"""benchmarks/rooms.py has the rates over many rooms."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from benchmarks.room_cases import draw_case, rms_error_db, room_points, true_cut_db
from lpdalab import check
from lpdalab.bench.config import BenchConfig
from lpdalab.pattern.correction.crosstalk import fitted_crosstalk
from lpdalab.pattern.correction.sweeps import sweeps_of
from lpdalab.pattern.cuts import tidy_points
from lpdalab.pattern.judge import judge_pattern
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


def corrected(points, freq_hz, site=None):
    return judge_pattern(points, None, BenchConfig(range=site), freqs_hz=[freq_hz]).cuts[0].correction


def found_in(case, points):
    found = corrected(points, case.freq_hz, case.site())
    return found, rms_error_db(found.cut.levels_db, true_cut_db(case, found.cut.angles_deg))


def raw_error_db(case):
    raw = room_points(case)
    return rms_error_db(raw["level_db"].to_numpy(), true_cut_db(case, raw["angle_deg"].to_numpy()))


@needs_nec2c
def test_four_positions_show_the_antenna_as_built():
    covered = []
    for seed, faulty in ((2, False), (6, True)):
        case, points = in_room(seed, faulty)
        found, error_db = found_in(case, points)
        assert error_db < 1 < 2.5 < raw_error_db(case)
        true_db, samples_db = true_cut_db(case, found.cut.angles_deg), found.multipath.samples.levels_db
        low_db, high_db = np.percentile(samples_db - samples_db.max(axis=1, keepdims=True), [2.5, 97.5], axis=0)
        covered += list(((low_db <= true_db) & (true_db <= high_db))[true_db < -1])
    assert np.mean(covered) > 0.85
    assert rms_error_db(found.cut.levels_db, true_cut_db(case, found.cut.angles_deg, as_designed=True)) > 4


@needs_nec2c
def test_turns_need_not_share_their_angles_and_an_unfinished_one_is_left_out():
    case, points = in_room(2)
    kept = ((points["angle_deg"] // 5 + points["placing"]) % 3 > 0) & (abs(points["freq_hz"] - 500e6) < 20e6)
    assert found_in(case, points[kept].sample(frac=0.98, random_state=0))[1] < 1
    found, _ = found_in(case, points[kept & ((points["placing"] < 4) | (points["angle_deg"] < 100))])
    assert "3 antenna positions" in found.notes[0]
    assert "unfinished: 1" in found.warnings[-1]


@needs_nec2c
def test_placings_without_a_steady_phase_weaken_the_room():
    case, points = in_room(2)
    points = points[points["freq_hz"] == 500e6]
    found, error_db = found_in(case, points.drop(columns="phase_deg"))
    assert error_db < 0.7 * raw_error_db(case)
    assert (found.method, found.scope) == ("averaged magnitudes", "direct")
    jumping, _ = found_in(case, points.assign(phase_deg=np.random.default_rng(0).uniform(0, 360, len(points))))
    assert np.allclose(jumping.cut.levels_db, found.cut.levels_db)
    assert jumping.failed_checks == ("the phase jumps from angle to angle",)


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
    found = corrected(points, 500e6, OUTDOORS)
    near_db, far_db = (
        20 * np.log10(abs(point_sources(500e6, found.cut.angles_deg, away_m, heading_deg, aside_m)))
        for away_m in (3, 1e6)
    )
    assert rms_error_db(found.cut.levels_db, far_db) < within_db < 0.9 < rms_error_db(near_db, far_db)
    assert found.cut.levels_db.max() == pytest.approx(near_db.max(), abs=0.1)


@pytest.mark.parametrize("freqs_hz", [[2400e6], np.arange(2300e6, 2501e6, 50e6), np.arange(2000e6, 2801e6, 10e6)])
def test_one_turn_without_a_direct_path_in_its_phase_stays_as_read(freqs_hz):
    chance = np.random.default_rng(0)
    points = table(freqs_hz, np.arange(0, 360, 15), lambda _, deg: np.exp(2j * np.pi * chance.random(len(deg))))
    assert corrected(points, 2400e6).is_as_read


def test_crosstalk_is_found_but_an_omnidirectional_antenna_is_not_taken_for_it():
    freqs_hz, angles_deg = np.array(gate_frequencies(None, 2400e6, 0, 1e10)), np.arange(0, 360, 10.0)

    def fitted(pattern, leak):
        points = table(freqs_hz, angles_deg, lambda hz, deg: pattern(deg) * np.exp(-2j * np.pi * hz * 60e-9) + leak)
        return fitted_crosstalk(sweeps_of(points, 2400e6, "h", None))

    def beam(deg):
        return (1.1 + np.cos(np.radians(deg))) / 2

    assert fitted(beam, 0.2j) == pytest.approx(np.full(11, 0.2j), abs=0.002)
    assert fitted(beam, 0) is None
    assert fitted(lambda deg: 1 + 0.01 * np.random.default_rng(0).normal(size=len(deg)), 0) is None


@pytest.mark.parametrize(
    ("name", "within_db"), [("vivaldi_office", (1, 1.6, 3.2)), ("vivaldi_office_wide", (1, 2, 3.2))]
)
def test_a_real_vivaldi_in_an_office_is_gated_to_its_chamber_pattern(samples, name, within_db):
    cuts = check(samples / f"rooms/{name}.csv", plane="e", freqs_hz="4000,5000,6000").summary["cuts"]
    chamber = pd.read_csv(samples / "rooms/vivaldi_chamber.csv").groupby("freq_hz")
    for (_, truth), cut, limit_db in zip(chamber, cuts, within_db, strict=True):
        true_db = np.interp(cut["far_field"]["angle_deg"], truth["angle_deg"], truth["level_db"], period=360)
        assert rms_error_db(np.array(cut["far_field"]["level_db"]), true_db) < limit_db
    low_db, high_db = cuts[1]["far_field"]["intervals"]["front_to_back_db"]
    assert low_db < 9.4 < high_db
