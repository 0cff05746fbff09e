import numpy as np
import pytest

from lpdalab.rf.rooms import plausible_rooms
from lpdalab.rf.site import Site

SIZES = {"behind_m": 3, "ahead_m": 900, "left_m": 900, "right_m": 900, "ceiling_m": 1800}
ONE_WALL = Site(distance_m=4, height_m=900, source_antenna="dipole", floor="none", room=SIZES)


def test_the_wall_behind_reflects_as_fresnel_and_the_spreading_say():
    rays = plausible_rooms(ONE_WALL, "h", 500e6)
    behind = (rays.towards[..., 0] < -0.999) & (rays.excess_m < 20)
    assert (behind.sum(axis=1) == 1).all()
    assert np.median(rays.excess_m[behind]) == pytest.approx(6, abs=0.1)
    reflections = np.sqrt(rays.powers[behind]) * (4 + rays.excess_m[behind]) / 4
    assert reflections.min() == pytest.approx((2.5**0.5 - 1) / (2.5**0.5 + 1), rel=0.02)
    assert reflections.max() == pytest.approx(1, rel=0.01)


def test_pooled_rays_carry_the_median_rooms_power():
    rays = plausible_rooms(None, "e")
    assert rays.pooled(1000).powers.sum() == pytest.approx(np.median(rays.powers.sum(axis=1)), rel=0.03)
    assert rays.strongest(20).powers.sum(axis=1) == pytest.approx(rays.powers.sum(axis=1))
