"""A cubic spline. Importing scipy's takes longer than judging a pattern."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import solve_banded

from lpdalab.arrays import Floats

_WRAPPED = 28  # knots; an end's effect falls to less than a third at each


class Spline:
    """Through `values` along their first axis, with not-a-knot ends. If `periodic`, the last repeats the first."""

    def __init__(self, knots: ArrayLike, values: ArrayLike, periodic: bool = False) -> None:
        knots, values = np.asarray(knots, float), np.asarray(values)
        if periodic:
            turns, places = np.divmod(np.arange(-_WRAPPED, len(knots) + _WRAPPED), len(knots) - 1)
            knots, values = knots[places] + turns * (knots[-1] - knots[0]), values[places]
        self._knots, self._shape, self._values = knots, values.shape[1:], values.reshape(len(knots), -1)
        self._steps = np.diff(knots)[:, None]
        self._chords = np.diff(self._values, axis=0) / self._steps
        self._slopes = _slopes(self._steps[:, 0], self._chords)

    def __call__(self, places: ArrayLike) -> NDArray[Any]:
        flat = np.ravel(places)
        at = np.clip(np.searchsorted(self._knots, flat, side="right") - 1, 0, len(self._knots) - 2)
        step, chord, first, last = self._steps[at], self._chords[at], self._slopes[at], self._slopes[at + 1]
        share = (flat - self._knots[at])[:, None] / step
        bend = 3 * chord - 2 * first - last + share * (first + last - 2 * chord)
        found = self._values[at] + share * step * (first + share * bend)
        return np.asarray(found.reshape((*np.shape(places), *self._shape)))


def _slopes(steps: Floats, chords: NDArray[Any]) -> NDArray[Any]:
    """C. de Boor, A Practical Guide to Splines, ch. 4."""
    if len(steps) < 3:
        bend = (chords[-1] - chords[0]) / steps.sum()
        return np.vstack([chords - bend * steps[:, None], chords[-1] + bend * steps[-1]])
    bands = np.zeros((3, len(steps) + 1))
    bands[0, 1:] = steps[0] + steps[1], *steps[:-1]
    bands[1] = steps[1], *(2 * (steps[:-1] + steps[1:])), steps[-2]
    bands[2, :-1] = *steps[1:], steps[-1] + steps[-2]
    first, last = (
        ((3 * steps[end] + 2 * steps[next_]) * steps[next_] * chords[end] + steps[end] ** 2 * chords[next_])
        / (steps[end] + steps[next_])
        for end, next_ in ((0, 1), (-1, -2))
    )
    inner = 3 * (steps[1:, None] * chords[:-1] + steps[:-1, None] * chords[1:])
    return np.asarray(solve_banded((1, 1), bands, np.vstack([first, inner, last])))
