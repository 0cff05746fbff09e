"""Each metric's one value and one 95 % interval: of the antenna alone, with the range and the room allowed for."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.pattern.correction.corrector import Multipath
from lpdalab.pattern.evaluation import Evaluation
from lpdalab.pattern.metrics import CutMetrics
from lpdalab.uncertainty import COVERAGE_FACTOR, Budget

Interval = tuple[float, float | None]
MAIN_METRICS = ("hpbw_deg", "front_to_back_db")
_RANGE_EFFECT = 1.5  # times the model's: an allowance, since the range is only modelled by rays between phase centres
_ASYMMETRY_FACTOR = 1.5  # an allowance, since samples are made from readings whose nulls are already filled
_RMS_ERRORS = ("rms_error_db", "main_lobe_error_db", "strong_lobes_error_db")
_POSSIBLE = {
    **dict.fromkeys(("hpbw_deg", "fnbw_deg"), (0.0, 360.0)),
    **dict.fromkeys(("asymmetry_db", *_RMS_ERRORS), (0.0, math.inf)),
    "side_lobe_db": (-math.inf, 1.0),  # of two lobes within 1 dB, the one in front counts as the main lobe
}


class Metric(NamedTuple):
    value: float
    interval: Interval
    """Its top is None where only a lower bound is known."""
    budget: Budget


def with_intervals(
    estimate: Evaluation, multipath: Multipath | None, changes: Mapping[str, Floats], free_space: CutMetrics | None
) -> dict[str, Metric]:
    """`changes` are each metric's over the samples. `free_space` is the model with no range at all.

    A side lobe that multipath hides is left out.
    """
    metrics = {}
    for name, budget in estimate.budgets.items():
        if (value := estimate.value(name)) is None or (name == "side_lobe_db" and _is_hidden(value, multipath)):
            continue
        room_below, room_above = _room_limits(name, value, changes[name]) if changes else (0.0, 0.0)
        shift = _range_effect(name, estimate.model, free_space)
        least, most = _POSSIBLE.get(name, (-math.inf, math.inf))
        low = max(value - math.hypot(budget.expanded, room_below, min(shift, 0)), least)
        high = min(value + math.hypot(budget.expanded, room_above, max(shift, 0)), max(most, value))
        is_bound = name == "front_to_back_db" and _is_back_hidden(estimate, multipath)
        room, distance = max(room_below, room_above) / COVERAGE_FACTOR, abs(shift) / COVERAGE_FACTOR
        metrics[name] = Metric(
            value, (low, None if is_bound else high), budget + Budget.of(room=room, distance=distance)
        )
    return metrics


def multipath_limit(name: str, value: float, changes: Floats) -> float:
    """How far 95 % of the samples move a metric or an error, to either side."""
    limit = float(np.quantile(np.abs(changes), 0.95))
    # To hide more than the rms error that is seen, multipath would have to cancel a fault at nearly every angle.
    return min(limit, value) if name in _RMS_ERRORS else limit


def _room_limits(name: str, value: float, changes: Floats) -> tuple[float, float]:
    """How far the true value may lie below the estimate, and above it."""
    if name in _RMS_ERRORS:
        return (multipath_limit(name, value, changes),) * 2
    if name == "asymmetry_db":  # the samples show how much of it may be the room's, which could be all
        return _ASYMMETRY_FACTOR * float(np.quantile(changes, 0.95)), 0.0
    low, high = np.quantile(changes, [0.025, 0.975])
    return max(-float(low), 0.0), max(float(high), 0.0)


def _range_effect(name: str, here: CutMetrics | None, free_space: CutMetrics | None) -> float:
    """What taking away the declared floor and distance does to the model's metric."""
    on_range, free = getattr(here, name, None), getattr(free_space, name, None)
    return 0.0 if name not in MAIN_METRICS or on_range is None or free is None else _RANGE_EFFECT * (free - on_range)


def _is_hidden(side_lobe_db: float, multipath: Multipath | None) -> bool:
    """Whether multipath alone could give a lobe so high somewhere outside the main beam."""
    if multipath is None:
        return False
    centre_db = multipath.samples.centre_db - multipath.samples.centre_db.max()
    floor_db = multipath.floor_db - multipath.samples.centre_db.max()
    return bool(side_lobe_db <= floor_db[centre_db <= side_lobe_db + 1].max(initial=-np.inf))


def _is_back_hidden(estimate: Evaluation, multipath: Multipath | None) -> bool:
    """Whether noise or multipath alone could give the level that was found at the back."""
    if multipath is None or estimate.metrics.front_to_back_is_bound:
        return estimate.metrics.front_to_back_is_bound
    angles_deg, centre_db, _ = multipath.samples
    back_deg = estimate.errors.front_deg + 180
    return bool(np.interp(back_deg, angles_deg, centre_db - multipath.floor_db, period=360) <= 0)
