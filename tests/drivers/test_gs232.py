"""What the contract does not cover of the GS-232, most of it the ways of the K3NG firmware."""

import numpy as np
import pytest

from lpdalab import InstrumentError
from lpdalab.arrays import wrap_deg
from lpdalab.errors import FatalInstrumentError
from tests.support.contracts import MECHANICAL, WIRE_FAULTS, Rig, sim, strike
from tests.support.wire import scripted


def k3ng(traits=None, **options):
    rig = Rig({"rotator": sim("gs232", **options)}, rotator={"variant": "k3ng", "start_deg": 32} | (traits or {}))
    rig.bench.connect()
    return rig, rig.bench.rotator, rig.laboratory.simulators["rotator"]


def visit(rig, angles_deg):
    """The places on the travel, once each stored angle is seen to be the antenna's, less the dropped fraction."""
    table, places = rig.laboratory.simulators["rotator"], []
    for angle_deg in angles_deg:
        reached_deg = rig.bench.rotator.move_to(angle_deg)
        assert not table.is_moving
        assert abs(wrap_deg(rig.world.angle_deg("rotator", rig.clock.now()) - reached_deg)) < 1
        assert abs(reached_deg - angle_deg) <= 4
        places.append(table.position_deg)
    return np.array(places)


@pytest.mark.parametrize(
    "reply",
    [b"\r+0123+0045\r\n", b"AZ=123  EL=045\r\n", b"+0123\n", b"AZ=123\r", b"AZ=123EL=00-2\r\n", b"+0123-000-2\r\n"],
)
def test_positions_are_read_in_either_form_whatever_the_elevation(reply):
    rotator, _ = scripted("rotator", {"driver": "gs232", "address": "COM4"}, [(b"C2\r", reply)])
    rotator.link.open()
    assert rotator.read_position() == 123


def test_a_move_just_after_opening_is_sent_until_it_is_obeyed_and_the_port_stays_open():
    rig, rotator, table = k3ng({"dead_band_deg": 0})
    assert rotator.move_to(20) == 20
    table.port_opened = pytest.fail
    rig.bench.connect()
    assert rotator.move_to(40) == 40


def test_it_has_arrived_within_its_dead_band_and_the_read_back_is_stored():
    rig, rotator, _ = k3ng(stop_deg=180)
    assert [rotator.move_to(angle_deg) for angle_deg in (20, 40, 45)] == [22, 37, 42]
    assert not rig.warnings
    visit(rig, [47, 49])
    assert "steps under 4°" in rig.warnings[0]


def test_a_wider_dead_band_names_its_key_and_excuses_no_backlash():
    with pytest.raises(InstrumentError, match="arrival_deg"):
        k3ng({"dead_band_deg": 6})[1].move_to(90)
    _, rotator, _ = k3ng({"dead_band_deg": 6}, arrival_deg=7, backlash_deg=3)
    assert rotator.move_to(90) == 84
    assert not rotator.reversible


def test_a_slow_yaesu_is_not_read_while_it_still_turns():
    rig = Rig({"rotator": sim("gs232", settle_s=0)}, rotator={"speed_deg_per_s": 3})
    assert [rig.connect().rotator.move_to(angle_deg) for angle_deg in (7, 20, 23)] == [7, 20, 23]


@pytest.mark.parametrize("start_deg", [32, 200, 560])
def test_with_its_stop_declared_a_cut_is_one_turn_each_way(start_deg):
    rig, rotator, _ = k3ng({"start_deg": start_deg}, stop_deg=180)
    route = rotator.route(range(0, 360, 20))
    assert (route[0], route[-1]) == (180, 160)
    visit(rig, [300])
    for way in (1, -1, 1):
        assert (way * np.diff(visit(rig, route[::way])) > 0).all()
    assert visit(rig, [180])[0] < 190


@pytest.mark.parametrize("traits", [{}, {"tells_travel": False}, {"span_deg": 360}, {"stop_deg": 0}])
@pytest.mark.parametrize("backlash_deg", [0, 2])
def test_with_no_key_it_is_waited_for_when_it_goes_the_long_way_round(traits, backlash_deg):
    rig, rotator, _ = k3ng(traits, backlash_deg=backlash_deg, zero_deg=5)
    route = rotator.route(range(5, 360, 20))
    visit(rig, [*route, *route[::-1], 355, 345, 355])
    is_told = traits in ({}, {"span_deg": 360})
    assert any("stop_deg = 180" in text for text in rig.warnings) == is_told


def test_limits_in_the_bench_file_protect_the_cable_or_are_refused():
    rig, _, _ = k3ng({"start_deg": 200}, min_deg=90, max_deg=270)
    places = visit(rig, [100, 260, 190, 100, 270])
    assert 445 < places.min() < places.max() < 630
    with pytest.raises(FatalInstrumentError, match=r"180° to 630°.*stop_deg = 180"):
        k3ng(max_deg=300)
    with pytest.raises(FatalInstrumentError, match="stop_deg = 180"):
        k3ng({"stop_deg": 180}, stop_deg=90)


def test_the_elevation_is_neither_moved_nor_stopped():
    rig, rotator, table = k3ng({"elevation_deg": -2.5})
    rotator.move_to(60)
    rotator.make_safe()
    assert table.elevation_deg == -2.5
    assert "S" not in rig.sent["rotator"]


def test_the_angle_of_a_k3ng_is_right_or_an_error_under_every_fault():
    def scenario(rig):
        for angle_deg in (350, 10, 10, 0):
            reached_deg = rig.persist(lambda: rig.bench.rotator.move_to(angle_deg))  # noqa: B023
            assert abs(wrap_deg(rig.world.angle_deg("rotator", rig.clock.now()) - reached_deg)) < 1

    strike({"rotator": sim("gs232", stop_deg=180)}, "rotator", scenario, WIRE_FAULTS + MECHANICAL, 9)
