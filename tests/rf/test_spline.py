import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from lpdalab.rf.spline import Spline


@pytest.mark.parametrize("count", [2, 3, 4, 5, 40])
@pytest.mark.parametrize("periodic", [False, True])
def test_it_is_scipys_spline(count, periodic):
    chance = np.random.default_rng(count)
    knots, values = np.cumsum(chance.uniform(0.1, 2, count)), chance.normal(size=(count, 3, 2)) @ [1, 1j]
    values[-1] = values[0]
    places = chance.uniform(knots[0], knots[-1], (4, 5))
    expected = CubicSpline(knots, values, bc_type="periodic" if periodic else "not-a-knot")(places)
    assert Spline(knots, values, periodic)(places) == pytest.approx(expected, abs=1e-9)
