import numpy as np

from lpdalab.rf.placings import Placing, placings_for
from lpdalab.rf.site import Site
from lpdalab.units import LIGHT_M_PER_S


def site(**room):
    return Site(distance_m=4, height_m=1.5, source_antenna="dipole", floor="concrete", room=room or None)


def test_four_placings_cancel_the_first_echoes_of_a_paced_room():
    placings = placings_for(site(behind_m=2.5, ahead_m=6, left_m=3, right_m=3, ceiling_m=3), [500e6], 4)
    assert placings[0] == Placing()
    antenna_m, source_m = (np.array(placings) + np.array([[0, 0, 1.5], [4, 0, 1.5]])).transpose(1, 0, 2)
    left = []
    for axis, wall_m in [(0, -2.5), (1, 3), (1, -3), (2, 0), (2, 3)]:
        image_m = source_m.copy()
        image_m[:, axis] = 2 * wall_m - source_m[:, axis]
        longer_m = np.linalg.norm(image_m - antenna_m, axis=1) - np.linalg.norm(source_m - antenna_m, axis=1)
        left.append(abs(np.mean(np.exp(2j * np.pi * longer_m * 500e6 / LIGHT_M_PER_S))) ** 2)
    assert np.mean(left) < 0.25 * 2 / 3  # four placings at random would leave a quarter of the power


def test_placings_are_whole_centimetres_that_keep_clear_of_the_walls_and_keep_the_rotator_on_its_tape():
    cramped = site(behind_m=0.6, ahead_m=4.6, left_m=0.9, right_m=3, ceiling_m=2.1)
    shifts_m = np.array(placings_for(cramped, [145e6, 435e6, 1296e6], 3))
    assert shifts_m.shape == (3, 2, 3)
    assert np.array_equal(shifts_m, shifts_m.round(2))
    assert (abs(shifts_m) <= [0.2, 0.3, 0.2]).all()
    assert not shifts_m[:, 0, 1:].any()
    assert shifts_m[:, 0, 0].any()


def test_placings_differ_even_with_nothing_known_of_the_range():
    assert len(set(placings_for(None, [10e9], 9))) == 9
    assert placings_for(None, [500e6], 1) == [Placing()]
