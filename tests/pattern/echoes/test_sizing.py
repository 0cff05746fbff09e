"""One turn among echoes. benchmarks/diagnosis_rooms.py has the rates, on rooms that nec2c makes."""

import numpy as np
import pytest

from lpdalab import load_antenna
from lpdalab.antenna.alterations import uncrossed
from lpdalab.bench.config import BenchConfig
from lpdalab.pattern.echoes import rooms
from lpdalab.pattern.echoes.sizing import Misfit, shows_echoes
from lpdalab.rf.site import Site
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
    assert "--placings 4" in result.actions[0]
    for name, (low, high) in cut["far_field"]["intervals"].items():
        assert low < cut["model"][name] < high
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
    assert low < clean["measured"]["front_to_back_db"] < high
    assert np.ptp(clean["far_field"]["intervals"]["front_to_back_db"]) < 2


@pytest.mark.parametrize(
    ("uneven_db", "misfit", "shown"),
    [
        (0.24, Misfit(0.3, 0, 0), False),
        (0.26, Misfit(0.3, 0, 0), True),
        (0.19, Misfit(0.3, 0, 1, blames_antenna=True), False),
        (0.21, Misfit(0.3, 0, 1, blames_antenna=True), True),
        (0.0, Misfit(0.3, 1, 0), True),
        (0.09, Misfit(3, 0, 0), False),
        (0.11, Misfit(3, 0, 0), True),
        (None, Misfit(3, 0, 0), True),
    ],
)
def test_what_counts_as_a_sign_of_echoes(uneven_db, misfit, shown):
    assert shows_echoes(uneven_db, misfit, None) is shown


def test_the_wall_behind_echoes_as_fresnel_and_the_spreading_say():
    sizes = {"behind_m": 3, "ahead_m": 900, "left_m": 900, "right_m": 900, "ceiling_m": 1800}
    site = Site.model_validate(RANGE | {"distance_m": 4, "height_m": 900, "room": sizes})
    response = rooms.response_like(1.0 * (np.abs(rooms.BEARINGS_DEG) < 5), "e")
    behind = np.abs(rooms.echoes(response, 500e6, "e", site)[:, 0])
    index = np.sqrt(5.5)
    assert np.median(behind) == pytest.approx((index - 1) / (index + 1) * 4 / 10, rel=0.1)
