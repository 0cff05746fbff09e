"""What a bench's moves, readings and prompts cost, from the figures that its drivers state."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from operator import ne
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
    sweep_s: Callable[[Sequence[float]], float]
    """What reading these frequencies together takes."""

    @classmethod
    def of(cls, bench: Bench) -> Self:
        analyzer = bench.driver("analyzer")
        sweep_s = getattr(analyzer, "phasors_time_s", lambda freqs_hz: len(freqs_hz) * analyzer.step_time_s)
        return cls(analyzer.step_time_s, bench.driver("generator").step_time_s + analyzer.retune_time_s, sweep_s)


def by_hand(rotator: Rotator) -> bool:
    return isinstance(rotator, Turntable) and rotator.by_hand


def opening_prompts(bench: Bench) -> int:
    """A driven rotator that can neither tell its position nor find its home asks once what its dial shows."""
    tables = (driver for driver in bench.drivers.values() if isinstance(driver, Turntable) and not driver.by_hand)
    return sum(not (table.reports_position and getattr(table.options, "home", True)) for table in tables)


def prompts_between(before: Mapping[str, object], after: Mapping[str, object], prompted: Sequence[str]) -> int:
    """From one point to the next, where each of `prompted` is asked for when it changes."""
    return sum(before.get(name) != after.get(name) for name in prompted)


def prompt_counts(states: Sequence[Sequence[object]]) -> list[int]:
    """The prompts before each point and, last, in all. Each member of a state is asked for when it changes."""
    changes = (sum(map(ne, before, after)) for before, after in pairwise(states))
    return [0, *accumulate(changes, initial=len(states[0]))] if states else [0]


def prompt_notes(prompts: int, savings: Mapping[str, int]) -> list[str]:
    """For a sweep that is turned by hand. `savings` holds flags, with the prompts that each would leave."""
    flags = ", ".join(f"{flag} ({count})" for flag, count in savings.items() if count < prompts)
    return [f"For fewer prompts: {flags}."] * bool(flags) + ["At a prompt, u takes the last position again."]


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
