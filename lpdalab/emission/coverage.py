"""The range that the rules ask for, and how much of it the readings cover."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lpdalab.arrays import Floats
from lpdalab.emission.plan import Band, EmissionPlan
from lpdalab.emission.traces import SavedTrace
from lpdalab.rf.correction import format_band

LEAST_TRACE_POINTS = 50
"""Fewer are taken for a list of signals, which shows nothing of what lies between them."""
SLOW_CLOCK_HZ = 108e6
_HOLE_STEPS = 1.75
_NEIGHBOURS = 5
_SLIVER = 1e-4
"""Of the frequency: what rounding an edge can leave."""


class Coverage(NamedTuple):
    covered: list[Band]
    required: list[Band]
    missing: list[Band]
    """Of what is required. A pass is then partial."""
    holes: list[Band]
    """Of what is required, or of the band that was named, and not for want of an antenna. There is then no pass."""


def coverage_of(plan: EmissionPlan) -> Coverage:
    settings = plan.settings
    limited = _joined((one.start_hz, one.stop_hz) for one in plan.limit.segments)
    required = (
        _within(limited, (0, _highest_hz(max(settings.clocks_hz or [0])))) if settings.limit.is_standard else limited
    )
    wanted = required
    if settings.band_hz:
        wanted = _within(limited, settings.band_hz)
    elif plan.antenna_band_hz:
        wanted = _within(required, plan.antenna_band_hz) or _within(limited, plan.antenna_band_hz)
    covered, reach = _within(limited, plan.band_hz), (0.0, 0.0, 0.0)
    if trace := settings.trace:
        freqs_hz = np.array(trace.freqs_hz)
        covered = _less(covered, [(freqs_hz[at], freqs_hz[at + 1]) for at in np.flatnonzero(are_holes(trace))])
        if covered and len(freqs_hz) >= LEAST_TRACE_POINTS:
            reach = freqs_hz[0], freqs_hz[-1], 0.505 * np.median(np.diff(freqs_hz))

    def lacking(bands: list[Band]) -> list[Band]:
        """A trace's first and last points stand for half a step beyond them."""
        first_hz, last_hz, half_hz = reach
        return [
            (low_hz, high_hz)
            for low_hz, high_hz in _less(bands, covered)
            if high_hz - low_hz > half_hz or not (high_hz == first_hz or low_hz == last_hz)
        ]

    return Coverage(covered, required, lacking(required), lacking(wanted) if covered else wanted or required)


def _highest_hz(clock_hz: float) -> float:
    """47 CFR 15.33(b)(1). CISPR 32 is recalled to have the same steps; its limits end at 6 GHz."""
    return 1e9 if clock_hz < SLOW_CLOCK_HZ else 2e9 if clock_hz <= 500e6 else max(5e9, 5 * clock_hz)


def are_holes(trace: SavedTrace) -> Floats:
    """For each step: whether it is wider than the bandwidth, and than those round it or than a trace's can be."""
    steps_hz = np.diff(trace.freqs_hz)
    if not len(steps_hz):
        return steps_hz
    medians_hz = np.median(sliding_window_view(np.pad(steps_hz, _NEIGHBOURS), _NEIGHBOURS), axis=1)
    usual_hz = np.maximum(medians_hz[: len(steps_hz)], medians_hz[_NEIGHBOURS + 1 :])
    widest_hz = steps_hz.sum() / (LEAST_TRACE_POINTS - 1.5)
    return np.asarray((steps_hz > (trace.rbw_hz or 0)) & (steps_hz > np.minimum(_HOLE_STEPS * usual_hz, widest_hz)))


def bands_text(bands: Sequence[Band], most: int = 3) -> str:
    named = [format_band(*band) for band in bands[:most]] + [f"{len(bands) - most} more"] * (len(bands) > most)
    return " and ".join(filter(None, [", ".join(named[:-1]), *named[-1:]]))


def _joined(bands: Iterable[Band]) -> list[Band]:
    joined: list[Band] = []
    for start_hz, stop_hz in sorted(bands):
        if joined and start_hz <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], stop_hz)
        else:
            joined.append((start_hz, stop_hz))
    return joined


def _within(bands: Iterable[Band], bounds: Band) -> list[Band]:
    clipped = ((max(start_hz, bounds[0]), min(stop_hz, bounds[1])) for start_hz, stop_hz in bands)
    return [band for band in clipped if band[0] < band[1]]


def _less(bands: Iterable[Band], taken: Iterable[Band]) -> list[Band]:
    edges_hz = [0.0, *(float(edge_hz) for band in _joined(taken) for edge_hz in band), np.inf]
    left = list(zip(edges_hz[::2], edges_hz[1::2], strict=True))
    parts = ((part, band) for band in bands for part in _within(left, band))
    return [part for part, band in parts if part == band or part[1] - part[0] > _SLIVER * part[0]]
