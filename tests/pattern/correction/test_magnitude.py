"""Magnitude-only cuts in a room. benchmarks/rooms.py has the rates, on rooms that nec2c makes."""

import numpy as np
import pytest

from lpdalab import load_antenna
from lpdalab.antenna.alterations import uncrossed
from lpdalab.bench.config import BenchConfig
from lpdalab.rf.site import Site
from lpdalab.verdicts.causes import IN_ANTENNA
from tests.support.cuts import ANGLES_DEG, check_pattern, decibels, field, points
from tests.support.runs import bench_file, measure

YAGI = load_antenna("yagi-500")
RANGE = {"distance_m": 30, "height_m": 2, "source_antenna": "yagi-500", "floor": "none"}
ECHOES = {178: 0.2j, 55: -0.15, -70: 0.12j, 125: 0.1, -140: -0.1j}


def in_room(antenna=YAGI):
    total = field(antenna) + sum(size * field(antenna, ANGLES_DEG - at) for at, size in ECHOES.items())
    return points(decibels(total), noise_db=0.05)


def test_a_good_antenna_is_neither_failed_nor_blamed_and_the_intervals_hold_the_truth():
    result = check_pattern(in_room(), YAGI)
    (cut,) = result.data["cuts"]
    assert cut["rms_error_db"] > 3
    assert result.verdict == "inconclusive"
    assert {cause["id"] for cause in result.causes} <= {"reflection"}
    assert ["--positions 4" in action for action in result.to_do] == [True]
    assert cut["checks"]["main_lobe"] == "pass"
    assert result.headline.startswith("The main lobe agrees with the model.")
    for name, (low, high) in cut["far_field"]["intervals"].items():
        assert low < cut["model"][name] < (high or np.inf)
        assert cut["intervals"][name] == [low, high]
        assert cut["budgets"][name]["room"] > cut["budgets"][name]["noise"]


def test_on_a_range_declared_free_of_echoes_the_same_readings_fail():
    bench = BenchConfig(range=Site.model_validate(RANGE | {"surroundings": "anechoic"}))
    assert check_pattern(in_room(), YAGI, bench).verdict == "fail"


def test_an_uncrossed_feed_never_passes_in_one_cut_and_the_default_sweep_fails_and_names_it():
    lpda = load_antenna("lpda-300-1000")
    assert check_pattern(in_room(uncrossed(lpda)), lpda).verdict == "inconclusive"
    result = measure("pattern", bench_file("sim-room", simulation={"uncrossed_feed": True})).result
    assert (result.verdict, result.causes[0]["id"]) == ("fail", "uncrossed_feed")


def test_with_no_model_the_room_widens_the_intervals():
    clean, echoing = (check_pattern(one, None).data["cuts"][0] for one in (points(decibels(field())), in_room()))
    low, high = echoing["far_field"]["intervals"]["front_to_back_db"]
    assert low < clean["measured"]["front_to_back_db"] < (high or np.inf)
    assert np.ptp(clean["far_field"]["intervals"]["front_to_back_db"]) < 2


def test_a_lopsided_pattern_with_a_deep_back_shows_that_its_room_is_weak():
    off_axis_deg = (ANGLES_DEG + 180) % 360 - 180
    levels_db = np.maximum(-12 * (off_axis_deg / np.where(off_axis_deg < 0, 55, 85)) ** 2, -35)
    (cut,) = check_pattern(points(levels_db), None).data["cuts"]
    assert cut["far_field"]["method"] == "single cut"
    assert 20 < cut["intervals"]["front_to_back_db"][0] < 35


def test_a_solvers_file_has_no_room():
    assert check_pattern(in_room(), YAGI, computed=True).verdict == "fail"


def test_a_back_wall_is_allowed_for_although_it_leaves_the_halves_alike():
    back_wall = points(decibels(field() + 0.3j * field(angles_deg=ANGLES_DEG - 180)), noise_db=0.05)
    sizes = {"behind_m": 2, "ahead_m": 6, "left_m": 3, "right_m": 3, "ceiling_m": 3}
    bench = BenchConfig(range=Site.model_validate(RANGE | {"distance_m": 4, "room": sizes}))
    result = check_pattern(back_wall, YAGI, bench)
    assert (result.verdict, IN_ANTENNA & {cause["id"] for cause in result.causes}) == ("inconclusive", set())


@pytest.mark.parametrize("freq_mhz", [490, 500])
def test_a_front_arc_in_a_room_neither_fails_nor_blames_a_perfect_antenna(freq_mhz):
    outcome = measure(bench="sim-room", antenna="yagi-500", freqs_hz=str(freq_mhz), planes="h", arc_deg="-90:90")
    assert (outcome.verdict, outcome.summary["causes"]) == ("inconclusive", [])


@pytest.mark.parametrize("positions", [1, 4])
def test_the_classroom_opens_with_the_main_lobes_and_bounds_the_front_to_back_ratio(positions):
    summary = measure(bench="sim-room", placings=positions).summary
    assert (summary["verdict"], summary["causes"]) == ("inconclusive", [])
    assert summary["headline"].startswith("The main lobe agrees with the model in all 8 cuts.")
    assert ["--positions" in action for action in summary["actions"]] == [positions == 1]
    for cut in summary["cuts"]:
        low_db, high_db = cut["far_field"]["intervals"]["front_to_back_db"]
        assert low_db < cut["free_space"]["front_to_back_db"]
        assert high_db is None
