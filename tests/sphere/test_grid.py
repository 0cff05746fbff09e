import numpy as np
import pytest

from lpdalab.rf.propagation import Mounted
from lpdalab.sphere.grid import directivity_dbi, grid_of, spherical_deg


def sampled(power, steps=24):
    """`power` of the direction cosines: along boresight, along the elements, and across both."""
    angle, roll = (one.ravel() * 360 / steps for one in np.meshgrid(np.arange(steps), np.arange(steps // 2)))
    theta, phi = np.radians(spherical_deg(angle, roll))
    return grid_of(angle, roll, power(np.cos(theta), np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)), steps)


def half_wave(x, y, z):
    return np.cos(np.pi / 2 * y) ** 2 / np.maximum(1 - y**2, 1e-12)


@pytest.mark.parametrize(
    ("power", "directivity"),
    [
        (lambda x, y, z: 1 + 0 * x, 1),
        (lambda x, y, z: 1 - y**2, 1.5),
        (half_wave, 1.6409),
        # ((1 + cos θ) / 2)ⁿ has a directivity of n + 1. The second is aimed between the samples.
        (lambda x, y, z: ((1 + x) / 2) ** 20, 21),
        (lambda x, y, z: ((1 + (6 * x + 2 * y + 3 * z) / 7) / 2) ** 20, 21),
    ],
)
def test_directivity_matches_closed_forms(power, directivity):
    assert directivity_dbi(sampled(power)) == pytest.approx(10 * np.log10(directivity), abs=0.04)


def test_scatter_is_not_taken_for_the_peak():
    random = np.random.default_rng(1)
    for _ in range(10):
        grid = sampled(lambda x, y, z: half_wave(x, y, z) * 10 ** (random.normal(0, 0.05, x.shape) / 10))
        assert directivity_dbi(grid) == pytest.approx(2.15, abs=0.06)


@pytest.mark.parametrize(("angle_deg", "roll_deg"), [(40, 25), (250, 100), (-20, -70)])
def test_theta_and_phi_are_where_the_mounted_antenna_sees_the_source(angle_deg, roll_deg):
    theta, phi = np.radians(spherical_deg(angle_deg, roll_deg))
    seen = Mounted(None, (0, 0, 0), angle_deg, roll_deg).rotation()[0]
    assert seen == pytest.approx([np.cos(theta), np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)])
