"""Telling a signal that comes and goes from a steady one. The scan and the analysis share these rules."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

Point = Mapping[Any, Any]
Stages = defaultdict[str, list[Point]]
DEVICE_ON = ("prescan", "turn", "height", "final", "again")
CLEAR_RISE_DB = 6
"""A signal that rises this much when the device is switched on is the device's."""
WATCH_S = 15
"""For a reading that fluctuates near the limit. Recalled from CISPR 16-2-3."""
LONG_WATCH_S = 120
"""For such a signal to come again, or to be seen to stay away with the device off."""
_MOST_READINGS = 60
_LEAST_READINGS = 4


def readings_in(watch_s: float, dwell_s: float) -> int:
    return min(max(math.ceil(watch_s / dwell_s), _LEAST_READINGS), _MOST_READINGS)


def highest_dbm(rows: Sequence[Point]) -> float:
    return float(max((row["level_dbm"] for row in rows), default=-math.inf))


def blinks(turn: Sequence[Point]) -> bool:
    """Level whatever the angle, save that it drops out: a transmitter that is keyed on and off."""
    if not turn:
        return False
    top = max(turn, key=lambda row: row["level_dbm"])
    alike = [row["level_dbm"] for row in turn if (row["plane"], row["height_m"]) == (top["plane"], top["height_m"])]
    down_db = top["level_dbm"] - np.array(alike)
    return bool((down_db > 20).any() and (down_db < 1).sum() >= 3 and not ((down_db > 1) & (down_db < 12)).any())
