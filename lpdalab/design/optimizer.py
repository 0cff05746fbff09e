"""Search for the array with the fewest elements that meets a brief with room to spare.

For each number of elements, Nelder-Mead moves the longest and the shortest length and the boom; inside that,
another moves the feeder and the stub, which needs no new solution. The search runs on a coarse grid. Whatever a
fine grid then shows to be worse joins the coarse one, so a spike cannot hide between its points.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.design.brief import Brief
from lpdalab.design.carrel import MAX_SEARCHED, WAVE_M_HZ, Carrel, in_a_row, matched_feeder_ohm
from lpdalab.design.layout import Element, Layout
from lpdalab.design.performance import FINE_STEP, Performance, SolvedElements, grid_hz
from lpdalab.design.tubes import TwinBoom, twin_boom
from lpdalab.errors import InputError

DEFAULT_GAIN_DBI, DEFAULT_BOOM_WAVES = 6.5, 1.35
_SPARE_DB = 0.4
"""For the error of the model and of building. In reflection it is worth 0.06, so SWR 2 is aimed at as 1.75."""
_DB_PER_REFLECTION = 6.7
_TAUS = (0.86, 0.89, 0.91, 0.925, 0.94, 0.95, 0.96)
_COARSE_STEP = 0.005
_SHAPE_TRIALS, _FEED_TRIALS = 16, 14
_HOPELESS_DB = 1.0


@dataclass(frozen=True)
class Goal:
    gain_dbi: float
    max_swr: float
    max_boom_m: float

    def shortfall_db(self, found: Performance) -> Floats:
        """At each frequency; negative where both gain and SWR are met."""
        excess = 2 / (self.max_swr + 1) - 2 / (found.swr + 1)
        return np.asarray(np.maximum(self.gain_dbi - found.gain_dbi, _DB_PER_REFLECTION * excess))


def goal_of(brief: Brief) -> Goal:
    boom_m = brief.max_boom_m or DEFAULT_BOOM_WAVES * WAVE_M_HZ / brief.band_hz[0]
    return Goal(DEFAULT_GAIN_DBI if brief.gain_dbi is None else brief.gain_dbi, brief.max_swr, boom_m)


def factors_of(layout: Layout, band_hz: tuple[float, float]) -> Carrel:
    """The tau and sigma that a layout has, end to end."""
    first, last = layout.elements[0], layout.elements[-1]
    tau = (last.length_m / first.length_m) ** (1 / (len(layout.elements) - 1))
    return Carrel(tau, last.position_m * (1 - tau) / (2 * (first.length_m - last.length_m)), band_hz)


def boom_for(layout: Layout, brief: Brief) -> TwinBoom:
    return twin_boom(brief.boom_shape, brief.boom_mm, layout.elements[0].diameter_m, WAVE_M_HZ / brief.band_hz[1])


def optimize(brief: Brief, on_step: Callable[[str], None]) -> Layout:
    """The best that was found, which may miss the goal. The same brief always gives the same design."""
    search = _Search(brief)
    ratio = 1.6 * brief.band_hz[1] / brief.band_hz[0]
    counts = {min(1 + math.ceil(math.log(ratio) / -math.log(tau)), MAX_SEARCHED) for tau in _TAUS}
    results: list[tuple[float, Layout]] = []
    for count in sorted(counts):
        with suppress(InputError):
            results.append(search.with_elements(count))
            on_step(f"{count} elements: {_standing(results[-1][0])}")
        shortfalls = [shortfall for shortfall, _ in results]
        # Once more elements have stopped helping twice running, the boom is what limits it.
        if shortfalls and (shortfalls[-1] <= -_SPARE_DB or np.argmin(shortfalls) < len(shortfalls) - 2):
            break
    if not results:
        raise search.refusal
    return min(results, key=lambda result: result[0])[1]


def _standing(shortfall_db: float) -> str:
    return f"met, with {-shortfall_db:.2f} dB to spare" if shortfall_db <= 0 else f"missed by {shortfall_db:.2f} dB"


class _Search:
    def __init__(self, brief: Brief) -> None:
        self._brief, self._goal = brief, goal_of(brief)
        self._wave_m = WAVE_M_HZ / brief.band_hz[0]
        self._freqs_hz = grid_hz(brief.band_hz, _COARSE_STEP)
        # Dimensions are rounded to what a workshop can hold: 0.1 mm at 1 GHz.
        self._digits = math.ceil(math.log10(brief.band_hz[1] / 1e5) - 1e-9)
        self._shape = np.array([0.53, 0.31, 1.0])
        """The longest element in longest waves, the shortest in shortest waves, and the share of the boom used."""
        self.refusal = InputError("no array fits that boom. Raise --max-boom-m.")

    def with_elements(self, count: int) -> tuple[float, Layout]:
        tried: list[tuple[float, Layout, Floats]] = []

        def shortfall_db(shape: Floats) -> float:
            try:
                tried.append((*self._best_feed(self._laid_out(count, shape)), shape.copy()))
            except InputError as error:
                self.refusal = error
                return 1e3
            return tried[-1][0]

        if -_SPARE_DB < shortfall_db(self._shape) < _HOPELESS_DB or not tried:
            bounds = [(0.46, 0.65), (0.2, 0.45), (0.4, 1.0)]
            _nelder_mead(shortfall_db, self._shape, [0.03, -0.04, -0.12], bounds, _SHAPE_TRIALS)
        if not tried:
            raise self.refusal
        coarse_db, layout, self._shape = min(tried, key=lambda trial: trial[0])
        return (coarse_db, layout) if coarse_db > _HOPELESS_DB else self._confirmed(coarse_db, layout)

    def _confirmed(self, coarse_db: float, layout: Layout) -> tuple[float, Layout]:
        fine_hz = grid_hz(self._brief.band_hz, FINE_STEP)
        solved = SolvedElements(layout, fine_hz)
        confirmed = []
        for _ in range(3):
            shortfalls = self._goal.shortfall_db(solved.fed(layout, self._brief.impedance_ohm))
            confirmed.append((float(shortfalls.max()), layout))
            if shortfalls.max() <= max(coarse_db + 0.05, -_SPARE_DB):
                break
            self._freqs_hz = np.union1d(self._freqs_hz, fine_hz[np.argsort(shortfalls)[-8:]])
            coarse_db, layout = self._best_feed(layout)
        return min(confirmed, key=lambda trial: trial[0])

    def _laid_out(self, count: int, shape: Floats) -> Layout:
        brief, band_hz = self._brief, self._brief.band_hz
        lengths_m = np.geomspace(shape[0] * self._wave_m, shape[1] * WAVE_M_HZ / band_hz[1], count).tolist()
        stub_m = min(self._wave_m / 16, self._goal.max_boom_m / 8) if brief.stub_m is None else brief.stub_m
        taper_m, tau = lengths_m[0] - lengths_m[-1], lengths_m[1] / lengths_m[0]
        # Past a sigma of 0.2 a longer boom only loses gain.
        span_m = shape[2] * min(self._goal.max_boom_m - stub_m - 10**-self._digits, 0.4 * taper_m / (1 - tau))
        if span_m <= 0:
            raise InputError("the stub takes up the whole boom. Shorten --stub-m, or raise --max-boom-m.")
        elements = tuple(
            Element(round(length_m, self._digits), round(float(position_m), self._digits), diameter_m)
            for length_m, position_m, diameter_m in in_a_row(lengths_m, 2 * span_m / taper_m, brief.diameters_mm)
        )
        layout = Layout(elements, brief.impedance_ohm, stub_m)
        ohm = brief.feeder_ohm or matched_feeder_ohm(elements, factors_of(layout, band_hz), brief.impedance_ohm)
        return replace(layout, feeder_ohm=ohm)

    def _best_feed(self, start: Layout) -> tuple[float, Layout]:
        brief, boom = self._brief, boom_for(start, self._brief)
        solved = SolvedElements(start, self._freqs_hz, refine=0.5)
        low_ohm, high_ohm = boom.buildable_ohm(WAVE_M_HZ / brief.band_hz[1])
        if low_ohm >= high_ohm and not brief.feeder_ohm:
            raise InputError("those booms are too wide to be a feeder at the top of the band. Use a smaller --boom-mm.")
        room_m = self._goal.max_boom_m - start.elements[-1].position_m
        unit_m = 10.0**-self._digits
        tried: list[tuple[float, Layout]] = []

        def shortfall_db(feed: Floats) -> float:
            spacing_m = round(
                boom.spacing_m(float(np.clip(feed[0] * start.feeder_ohm, low_ohm + 1, high_ohm))), self._digits
            )
            stub_m = min(max(feed[1] * room_m, boom.width_m), room_m)  # a short needs some boom to be bolted to
            stub_m = round(math.floor(stub_m / unit_m - 1e-6) * unit_m, self._digits)
            layout = replace(
                start,
                feeder_ohm=brief.feeder_ohm or max(boom.feeder_ohm(spacing_m), low_ohm),
                stub_m=stub_m if brief.stub_m is None else brief.stub_m,
            )
            tried.append((float(self._goal.shortfall_db(solved.fed(layout, brief.impedance_ohm)).max()), layout))
            return tried[-1][0]

        first = np.array([1.0, min(start.stub_m / room_m, 1)])
        _nelder_mead(shortfall_db, first, [0.15, -first[1] / 2], [(0.6, 2.5), (0.0, 1.0)], _FEED_TRIALS)
        return min(tried, key=lambda trial: trial[0])


def _nelder_mead(
    cost: Callable[[Floats], float], start: Floats, steps: list[float], bounds: list[tuple[float, float]], trials: int
) -> None:
    from scipy.optimize import minimize

    simplex = np.vstack([start, start + np.diag(steps)])
    options = {"initial_simplex": np.clip(simplex, *np.transpose(bounds)), "maxfev": trials}
    minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=options)
