import json
from itertools import groupby, pairwise

import pytest

import lpdalab
from lpdalab.arrays import wrap_deg
from tests.support.runs import bench_file, record
from tests.support.wire import connected

SMALL = {"freqs_hz": "480,500", "step_deg": 30, "antenna": "yagi-500"}
FAST = {"speed_deg_per_s": 60, "settle_s": 0.1}
BY_HAND = {"driver": "manual", "address": "sim"}


def session(bench="sim", **changes):
    return lpdalab.open_session(record(bench=bench, **SMALL | changes))


def stops(points, plane):
    """The angles of a plane in the order visited, as positions on the default rotator."""
    return [(angle + 180) % 360 - 180 for angle, _ in groupby(points["target_deg"][points["plane"] == plane])]


def changes_of(column):
    return sum(one != other for one, other in pairwise(column))


def test_the_second_plane_turns_back_and_each_stop_begins_already_tuned():
    run = session()
    assert stops(run.points, "e") == stops(run.points, "h")[::-1] == list(range(150, -181, -30))
    events = map(json.loads, (run.folder / "traffic.jsonl").read_text().splitlines())
    sent = [event["data"] for event in events if event["op"] == "write"]
    assert sum(command.startswith("FREQ:CW ") for command in sent) == 1 + 24
    assert sum(command.startswith("GOTO") for command in sent) == 23
    assert sum(command.startswith("AMPL:CW ") for command in sent) == 1


def test_slow_retuning_gets_a_turn_for_each_frequency_unless_a_person_turns_it():
    slow = {"settle_s": 2}
    motorised = session(bench_file(generator=slow, rotator=FAST), planes="e").points
    assert (changes_of(motorised["freq_hz"]), changes_of(motorised["target_deg"])) == (1, 22)
    by_hand = session(bench_file(generator=slow, rotator=BY_HAND | FAST), planes="e").points
    assert changes_of(by_hand["target_deg"]) == 11


@pytest.mark.parametrize(("step_deg", "rewinds"), [(30, False), (4, True)])
def test_with_much_backlash_it_rewinds_only_if_that_beats_a_detour_at_each_stop(step_deg, rewinds):
    bench = bench_file(rotator={"backlash_deg": 3})
    back = stops(session(bench, freqs_hz="500", arc_deg="0:60", step_deg=step_deg).points, "h")
    assert back == sorted(back, reverse=not rewinds)


@pytest.mark.parametrize("backlash_deg", [0.4, 1, 3])
@pytest.mark.parametrize("slip_deg", [0, 1])
def test_the_stored_angle_is_the_antennas_whichever_way_it_came(backlash_deg, slip_deg):
    bench, laboratory = connected(bench_file(rotator={"backlash_deg": backlash_deg}), ["rotator"])
    for angle_deg in (1, 20, 19, 18, 19, -40, -39, -41, 0):
        laboratory.simulators["rotator"].slip(slip_deg)
        stored_deg = bench.rotator.move_to(angle_deg)
        assert abs(stored_deg - angle_deg) <= slip_deg + 0.5
        assert abs(wrap_deg(laboratory.world.angle_deg("rotator", bench.clock.now()) - stored_deg)) < 0.01


@pytest.mark.parametrize("mode", [{}, {"adaptive": True, "fine_step_deg": 5}])
@pytest.mark.parametrize(
    "changes", [{}, {"rotator": BY_HAND}, {"rotator": FAST, "analyzer": {"driver": "dsa800", "address": "sim"}}]
)
def test_the_estimate_is_within_a_tenth(changes, mode):
    bench = bench_file(**changes)
    estimate_s = lpdalab.preflight("pattern", bench=bench, **SMALL, **mode).duration_s
    assert estimate_s == pytest.approx(session(bench, **mode).rows[-1]["time_s"], rel=0.1)
