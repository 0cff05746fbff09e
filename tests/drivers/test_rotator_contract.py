import pytest

from lpdalab import InputError, InstrumentError
from lpdalab.arrays import wrap_deg
from tests.support.contracts import MECHANICAL, ROTATORS, WIRE_FAULTS, Rig, strike

BY_HAND = ("manual", "ed3200d-by-hand")
WITHOUT_SENSOR = ("grbl", "grbl-homed", "ed3200d-steps")
DRIVEN = [name for name in ROTATORS if name not in BY_HAND]
WATCHED = [name for name in DRIVEN if name != "ed3200d-steps"]
MECHANICS = [
    {},
    {"zero_deg": 200, "direction": "counterclockwise", "backlash_deg": 3, "max_deg": 400},
    {"zero_deg": 35, "backlash_deg": 1, "speed_deg_per_s": 20},
]


def error_deg(rig, angle_deg, role="rotator"):
    return abs(wrap_deg(rig.world.angle_deg(role, rig.clock.now()) - angle_deg))


@pytest.mark.parametrize("mechanics", MECHANICS)
@pytest.mark.parametrize("name", ROTATORS)
def test_the_antenna_is_at_the_angle_returned_wherever_it_started(name, mechanics):
    rig = Rig({"rotator": ROTATORS[name] | mechanics}, rotator={"start_deg": 123})
    rotator = rig.connect().rotator
    for angle_deg in (10, 350, -90, 170, 190, 180, 0, 20, 10):
        assert rotator.move_to(angle_deg) == pytest.approx(angle_deg, abs=0.01)
        assert error_deg(rig, angle_deg) < 0.01


@pytest.mark.parametrize("name", DRIVEN)
def test_the_angle_is_right_or_an_error_under_every_fault(name):
    def scenario(rig):
        for angle_deg in (10, 25, 25, 5):
            reached_deg = rig.persist(lambda: rig.bench.rotator.move_to(angle_deg))  # noqa: B023
            assert abs(reached_deg - angle_deg) <= (4 if name == "gs232" else 1)  # its dead band
            assert error_deg(rig, reached_deg) <= 0.51

    kinds = WIRE_FAULTS + (() if name in WITHOUT_SENSOR else MECHANICAL)
    if name == "ed3200d-steps":  # unanswered and blind, it shows nothing of these
        kinds = tuple(kind for kind in kinds if kind not in ("lost_command", "reset"))
    strike({"rotator": ROTATORS[name] | {"zero_deg": 20}}, "rotator", scenario, kinds, 9, rotator={"start_deg": 40})


@pytest.mark.parametrize("name", DRIVEN)
def test_a_jam_ends_in_an_error_where_there_is_a_sensor_and_is_unseen_where_there_is_none(name):
    rig = Rig({"rotator": ROTATORS[name]})
    rotator = rig.connect().rotator
    rotator.move_to(0)
    rig.laboratory.simulators["rotator"].jam(1e6)
    if name in WITHOUT_SENSOR:
        assert error_deg(rig, rotator.move_to(90)) == pytest.approx(90)
    else:
        with pytest.raises(InstrumentError, match="snagged cable"):
            rotator.move_to(90)
    assert rig.clock.now() < 30


@pytest.mark.parametrize("name", WATCHED)
def test_a_move_cut_short_stops_and_the_next_ends_right_under_every_fault(name):
    def scenario(rig):
        rotator = rig.bench.driver("rotator")
        rig.persist(lambda: (rotator.move_to(10), rotator.set_off(150)))
        rig.clock.sleep(2)
        rig.persist(rig.bench.driver("rotator").make_safe)
        assert not rig.laboratory.simulators["rotator"].is_moving
        assert error_deg(rig, rig.persist(lambda: rotator.move_to(30))) <= 0.51

    strike({"rotator": ROTATORS[name]}, "rotator", scenario, last=18)


@pytest.mark.parametrize("name", ROTATORS)
def test_an_angle_that_is_held_is_not_commanded_again(name):
    rig = Rig({"rotator": ROTATORS[name]})
    rotator = rig.connect().rotator
    rotator.move_to(30)
    for sent in rig.sent.values():
        sent.clear()
    rotator.move_to(30)
    assert {line for sent in rig.sent.values() for line in sent} <= {";p", "C2", "?$G", "POS?"}


@pytest.mark.parametrize("name", ROTATORS)
def test_the_stated_travel_time_is_within_a_tenth(name):
    rig = Rig({"rotator": ROTATORS[name] | {"backlash_deg": 2}})
    rotator = rig.connect().rotator
    route = rotator.route(range(10, 360, 10)) * 2
    taken_s = rig.timed(lambda: [rotator.move_to(angle_deg) for angle_deg in route])
    assert rotator.travel_time_s(route) == pytest.approx(taken_s, rel=0.1)


@pytest.mark.parametrize("name", ROTATORS)
def test_it_serves_as_the_roll_axis_and_refuses_angles_out_of_reach(name):
    rig = Rig({"roll": ROTATORS[name] | {"max_deg": 180}})
    with pytest.raises(InputError, match="beyond its travel"):
        rig.bench.roll.route([0, 270])
    assert not any(rig.sent.values())
    assert error_deg(rig, rig.connect().roll.move_to(90), "roll") < 0.01
