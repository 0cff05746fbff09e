import pytest

from lpdalab import InstrumentError
from lpdalab.errors import FatalInstrumentError
from tests.support.contracts import Rig, sim


def at_forty(**options):
    rig = Rig({"rotator": sim("grbl", **options)}, rotator={"start_deg": 100})
    rig.connect().rotator.move_to(40)
    return rig, rig.laboratory.simulators["rotator"]


def test_a_restart_at_rest_needs_no_operator():
    rig, table = at_forty()
    table.reset()
    assert rig.persist(lambda: rig.bench.rotator.move_to(60)) == table.position_deg == 60
    assert len(rig.sent["operator"]) == 1


def test_a_controller_that_restarts_as_the_move_is_sent_does_not_turn_to_the_wrong_place():
    rig, table = at_forty()
    hear = table.receive
    table.receive = lambda data: (b"G1" in data and table.reset(), hear(data))[1]
    with pytest.raises(InstrumentError, match=r"error:22.*restarted"):
        rig.bench.rotator.move_to(300)
    rig.clock.sleep(100)
    assert table.position_deg == 40


@pytest.mark.parametrize(("home", "questions"), [(False, 2), (True, 0)])
def test_after_a_restart_in_mid_move_it_homes_or_asks(home, questions):
    rig, table = at_forty(home=home)
    rig.bench.driver("rotator").set_off(200)
    rig.clock.sleep(5)
    table.reset()
    assert rig.persist(lambda: rig.bench.rotator.move_to(10)) == 10
    assert table.position_deg == pytest.approx(10, abs=0.05)
    assert len(rig.sent["operator"]) == questions


def test_a_move_cut_short_keeps_the_position():
    rig, table = at_forty()
    rig.bench.driver("rotator").set_off(200)
    rig.clock.sleep(5)
    assert rig.bench.rotator.move_to(10) == 10
    assert table.position_deg == pytest.approx(10, abs=0.01)
    assert len(rig.sent["operator"]) == 1


@pytest.mark.parametrize(("traits", "cure"), [({"reports": "WPos"}, r"\$10=1"), ({"home": False}, r"\$22=1")])
def test_a_setting_that_it_lacks_is_named(traits, cure):
    bench = Rig({"rotator": sim("grbl", home=True)}, rotator=traits).bench
    with pytest.raises(InstrumentError, match=cure):
        bench.connect()
        bench.rotator.move_to(10)


def with_settings(settings, **options):
    rig = Rig({"rotator": sim("grbl", **options)}, rotator={"start_deg": 100, "settings": settings})
    return rig, rig.connect().rotator, rig.laboratory.simulators["rotator"]


def moves(rig):
    return [line for line in rig.sent["rotator"] if line.startswith("G53")]


def test_a_move_wipes_the_tool_number_and_is_not_taken_for_a_restart():
    rig, table = at_forty()
    assert b" T77 " in table.receive(b"T77\n$G\n")
    assert b" T0 " in table.receive(b"G90\n$G\n")
    assert rig.bench.rotator.move_to(50) == table.position_deg == 50
    assert not rig.warnings


def test_a_motor_that_is_off_at_rest_is_warned_of_and_no_setting_is_written():
    rig, rotator, table = with_settings({1: 25})
    rotator.move_to(40)
    table.slip(5)
    rig.clock.sleep(2)
    assert (rotator.move_to(40), table.position_deg) == (40, 35)
    assert "$1=255" in rig.warnings[0]
    assert not any("=" in line for line in rig.sent["rotator"])


def test_positions_in_inches_are_converted_and_a_low_top_speed_is_waited_for():
    rig, rotator, table = with_settings({13: 1, 110: 60})
    assert rotator.move_to(10) == pytest.approx(10, abs=0.01)
    assert table.position_deg == 10
    assert len(moves(rig)) == 1
    assert "speed_deg_per_s = 1" in rig.warnings[0]


def test_a_limit_switch_stops_the_run_and_is_not_driven_into_again():
    rig, rotator, table = with_settings({21: 1})
    table.max_deg = 150
    with pytest.raises(FatalInstrumentError, match=r"ALARM:1.*limit switch"):
        rig.persist(lambda: rotator.move_to(200))
    assert rig.bench.make_safe() == {}
    with pytest.raises(FatalInstrumentError, match="limit switch is pressed"):
        rig.persist(lambda: rotator.move_to(200))
    assert len(moves(rig)) == 1
    assert "$X" not in rig.sent["rotator"]


def test_an_alarm_that_comes_between_two_questions_is_heard():
    rig, _ = at_forty()
    rig.laboratory.channels["rotator"]._queue(b"ALARM:2\r\n[MSG:Reset to continue]\r\n", 0)
    with pytest.raises(FatalInstrumentError, match=r"ALARM:2.*soft limit"):
        rig.bench.rotator.move_to(60)


def test_soft_limits_allow_only_negative_positions_and_no_other_is_sent():
    rig, rotator, table = with_settings({20: 1}, home=True, scale="-180..180")
    assert rotator.move_to(-30) == table.position_deg == -30
    with pytest.raises(FatalInstrumentError, match=r"soft limits.*-200° to 0°"):
        rotator.move_to(10)
    assert len(moves(rig)) == 1
    assert table.receive(b"G53 G1 X10\n?") == b"ALARM:2\r\n[MSG:Reset to continue]\r\n"


def test_the_ok_after_a_failed_homing_is_no_success():
    rig = Rig({"rotator": sim("grbl", home=True)}, rotator={"homes_z_first": True})
    with pytest.raises(FatalInstrumentError, match=r"ALARM:9.*Z first"):
        rig.persist(lambda: rig.bench.rotator.move_to(10))
    assert rig.sent["rotator"].count("$H") == 1
