"""What the contract does not cover of rotctld and the rotator turned by hand."""

import pytest

from lpdalab import InputError, load_bench
from lpdalab.errors import FatalInstrumentError
from tests.support.contracts import Rig, sim
from tests.support.runs import bench_file
from tests.support.wire import scripted


def rotctld(*dialogue):
    position = (";p", "get_pos:;Azimuth: -90,50;Elevation: 30,00;RPRT 0")
    opening = [*[(";_", "get_info:;Info: None;RPRT 0")] * 2, *[(";\\dump_state", "dump_state:;RPRT 0")] * 2]
    lines = [*opening, *[position] * 3, *dialogue]
    pairs = [(f"{command}\n".encode(), f"{reply}\n".encode()) for command, reply in lines]
    rotator, _ = scripted("rotator", {"driver": "rotctld", "address": "scripted:1"}, pairs)
    rotator.connect()
    assert rotator.read_position() == 269.5
    return rotator


def test_rotctld_keeps_the_elevation_and_bears_a_decimal_comma_and_another_scale():
    rotctld((";P 10.00 30.00", "set_pos: 10.00 30.00;RPRT 0")).start_move(10)


@pytest.mark.parametrize("hamlib", ["4.5", "4.6"])
def test_a_move_that_rotctld_refuses_names_the_axis_and_the_cure(hamlib):
    rig = Rig({"rotator": sim("rotctld")}, rotator={"hamlib": hamlib, "elevation_deg": 20})
    rotator = rig.connect().driver("rotator")
    with pytest.raises(FatalInstrumentError, match=r"azimuth.*min_deg and max_deg"):
        rotator.start_move(500)
    simulator = rig.laboratory.simulators["rotator"]
    simulator.traits = simulator.traits.model_copy(update={"max_elevation_deg": 10})
    with pytest.raises(FatalInstrumentError, match="elevation of 20°"):
        rotator.start_move(50)


def test_an_elevation_outside_the_daemons_limits_does_not_stop_the_moves():
    rig = Rig({"rotator": sim("rotctld")}, rotator={"elevation_deg": 10, "max_elevation_deg": 0})
    assert rig.connect().rotator.move_to(30) == 30
    assert not rig.warnings


def test_the_elevation_does_not_creep_with_each_reconnection_and_a_change_is_told():
    rig = Rig({"rotator": sim("rotctld")}, rotator={"elevation_deg": 10.7, "sag_deg": 0.05})
    for angle_deg in (10, 20, 30):
        rig.bench.connect()
        rig.bench.rotator.move_to(angle_deg)
    assert rig.laboratory.simulators["rotator"].elevation_deg == 9.95
    assert "elevation went from 10° to 9°" in rig.warnings[0]


@pytest.mark.parametrize(
    ("table", "cure"),
    [
        ({"driver": "rotctld"}, "host and port"),
        ({"driver": "gs232", "address": "sim", "scale": "-180..180"}, "use zero_deg"),
        ({"driver": "manual", "address": "COM4"}, "Remove the address"),
    ],
)
def test_a_table_that_cannot_work_is_refused_on_loading(table, cure):
    with pytest.raises(InputError, match=cure):
        load_bench(bench_file(rotator=table, generator=None, analyzer=None, roll=None, swr_meter=None, simulation=None))


def test_by_hand_the_angle_stored_is_the_one_typed():
    roll, _ = scripted("roll", {"driver": "manual", "zero_deg": 90}, [], operator=["", "95", "181,5°"])
    assert [roll.move_to(angle_deg) for angle_deg in (0, 0, 90)] == [0, 0, 91.5]
