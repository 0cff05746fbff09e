"""What a bench's moves and readings cost, from the figures that its drivers state."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from lpdalab.bench.bench import Bench
from lpdalab.bench.roles import Rotator
from lpdalab.bench.turntable import Turntable

BACKGROUND_READINGS = 2
"""What a background reading costs in ordinary ones: the analyzer changes its range for it, and back."""


@dataclass(frozen=True)
class ReadingTimes:
    reading_s: float
    retune_s: float
    """What a reading takes extra when its frequency is not that of the last one."""

    @classmethod
    def of(cls, bench: Bench) -> Self:
        analyzer = bench.driver("analyzer")
        return cls(analyzer.step_time_s, bench.driver("generator").step_time_s + analyzer.retune_time_s)


def by_hand(rotator: Rotator) -> bool:
    return isinstance(rotator, Turntable) and rotator.by_hand


def quicker_way(rotator: Rotator, route: Sequence[float], here_deg: float | None, stopping: bool = True) -> int:
    """1 to follow a route as it is, or -1 to follow it backwards, whichever is quicker from `here_deg`.

    With much backlash each stop on the way back needs a detour from below, which may still beat a rewind.
    Without stops there can be no detours, and a person is not asked to make them.
    """
    if isinstance(rotator, Turntable) and not rotator.reversible and (rotator.by_hand or not stopping):
        return 1
    start = [] if here_deg is None else [here_deg]
    stops = route if stopping else [route[0], route[-1]]
    return min((1, -1), key=lambda way: round(rotator.travel_time_s([*start, *stops[::way]]), 3))
