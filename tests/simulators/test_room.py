import cmath

import numpy as np
import pytest

from lpdalab import load_antenna, load_bench
from lpdalab.bench.clock import VirtualClock
from lpdalab.bench.placing import placing_cells, placing_text
from lpdalab.errors import InputError
from lpdalab.rf.placings import Placing
from lpdalab.rf.propagation import Mounted, Surface, ray
from lpdalab.rf.radiator import radiator
from lpdalab.rf.site import Material
from lpdalab.simulators.laboratory import Laboratory
from lpdalab.simulators.room import echoes
from lpdalab.simulators.truth import TrueRoom
from lpdalab.simulators.world import Tone
from lpdalab.units import LIGHT_M_PER_S
from tests.support.runs import bench_file

BOX = {"behind_m": 2, "ahead_m": 6, "left_m": 3, "right_m": 4, "ceiling_m": 3.5}
NONE, METAL, CONCRETE = (Material(permittivity=value) for value in (1, None, 5))


def ends(name="yagi-500"):
    one = radiator(load_antenna(name), 500e6)
    return Mounted(one, (4, 0.3, 1.2), 170, 20), Mounted(one, (0, -0.2, 1.6), 50, 65)


def test_single_bounces_are_those_of_five_separate_surfaces():
    room = TrueRoom(**BOX, bounces=1, walls=CONCRETE, ceiling=METAL)
    planes = [((1, 0, 0), -2, 5), ((1, 0, 0), 6, 5), ((0, 1, 0), 3, 5), ((0, 1, 0), -4, 5), ((0, 0, 1), 3.5, None)]
    expected = sum(ray(*ends(), Surface(*plane)) for plane in planes)
    assert echoes(room, CONCRETE, *ends()) == pytest.approx(expected, rel=1e-6)


def test_between_metal_plates_a_vertical_dipole_has_a_row_of_upright_images():
    dipole = radiator(load_antenna("dipole"), 500e6)
    source, receiver = Mounted(dipole, (4, 0, 1.2), 0, 90), Mounted(dipole, (0, 0, 1.6), 0, 90)
    heights_m = (7 - 1.2, 7 + 1.2, -7 + 1.2, -7 - 1.2, 14 - 1.2)
    expected = sum(ray(Mounted(dipole, (4, 0, z_m), 0, 90), receiver) for z_m in heights_m)
    room = TrueRoom(**BOX, walls=NONE, ceiling=METAL)
    assert echoes(room, METAL, source, receiver) == pytest.approx(expected, rel=1e-3)


def test_the_room_is_reciprocal_which_needs_the_bounces_in_their_order():
    room = TrueRoom(**BOX, bounces=4, ceiling=METAL, scatterers=[{"position_m": (1, 2, 1)}])
    source, receiver = ends()
    assert echoes(room, CONCRETE, source, receiver) == pytest.approx(echoes(room, CONCRETE, receiver, source))


def test_a_scatterer_obeys_the_radar_equation():
    dipole = radiator(load_antenna("dipole"), 500e6)
    room = TrueRoom(**BOX, walls=NONE, ceiling=NONE, scatterers=[{"position_m": (0, -3, 1.5), "cross_section_m2": 2}])
    wave = echoes(room, NONE, Mounted(dipole, (4, 0, 1.5), 0, 90), Mounted(dipole, (0, 0, 1.5), 0, 90))
    expected = 1.64**2 * (LIGHT_M_PER_S / 500e6) ** 2 * 2 / ((4 * np.pi) ** 3 * 5**2 * 3**2)
    assert abs(wave) ** 2 == pytest.approx(expected, rel=0.02)


def wave(bench, freq_hz=500e6, leg=0, **state):
    world = Laboratory(load_bench(bench), load_antenna("lpda-300-1000"), VirtualClock(), leg).world
    world.arrange(state)
    world.output.set(0, Tone(freq_hz, 1e-3))
    (tone,) = world.analyzer_input(0, np.array([freq_hz])).tones
    return cmath.rect(tone.power_mw**0.5, tone.phase_rad)


def test_the_phase_falls_by_the_delay_of_the_air_and_the_cables():
    def delay_ns(bench, **state):
        return -cmath.phase(wave(bench, 501e6, **state) / wave(bench, **state)) / (2 * np.pi * 1e-3)

    bare = bench_file(range={"floor": "none"}, chain=None)
    further = placing_cells(2, Placing((-1, 0, 0), (2, 0, 0)))
    assert delay_ns(bare, **further) - delay_ns(bare) == pytest.approx(10.0, abs=0.05)
    cabled = bench_file(range={"floor": "none"})
    assert delay_ns(cabled) - delay_ns(bare) == pytest.approx(15 / 0.85 / 0.2998, rel=0.1)


def test_a_placing_has_its_own_errors_and_keeps_them_on_resume():
    first, second = (wave("sim-room", placing=number) for number in (1, 2))
    assert 0.005 < abs(second / first - 1) < 0.6
    assert wave("sim-room", leg=1, placing=2) == second


def test_a_declared_room_is_simulated_and_must_hold_the_antennas():
    declared = bench_file("sim-room", simulation=None)
    assert abs(wave(declared) / wave(bench_file("sim-room", simulation=None, range={"room": None})) - 1) > 0.05
    with pytest.raises(InputError, match="outside the room"):
        wave(declared, source_y_m=3.5)


def test_a_placing_is_told_from_the_floor_marks():
    text = placing_text(load_bench("sim-room").site(), 2, Placing((0.12, -0.3, 0.25), (0, 0, -0.1)))
    assert "Rotator: 12 cm ahead of and 30 cm to the right of its mark, with the boom 175 cm above" in text
    assert "Source:  on its mark, with the boom 140 cm above" in text
