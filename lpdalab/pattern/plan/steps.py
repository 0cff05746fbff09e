"""The order of a pattern sweep's points, when the rotator stops for each."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

from lpdalab.bench.bench import Bench
from lpdalab.bench.preflight import Preflight
from lpdalab.bench.times import (
    BACKGROUND_READINGS,
    ReadingTimes,
    by_hand,
    opening_prompts,
    prompts_between,
    quicker_way,
)
from lpdalab.pattern.plan.layout import Layout, Mounting
from lpdalab.pattern.settings import PatternSettings
from lpdalab.session.procedure import Row

_HALT_S = 1.0


class Visit(NamedTuple):
    freq_hz: float
    plane: str
    target_deg: float
    repeat: int
    is_first: bool = False
    """Of its cut. A gate's neighbours have none."""
    passing_to_deg: float | None = None
    """For a reading taken without stopping, the angle at which that turn ends."""
    sweep_hz: tuple[float, ...] = ()
    """All that a vector instrument reads together with it."""
    mounting: Mounting = Mounting("e")

    @property
    def key(self) -> dict[str, Any]:
        return self.mounting.key | dict(zip(self._fields[:4], self, strict=False))


def prompted_columns(bench: Bench) -> list[str]:
    return ["placing", "plane", *["target_deg"] * by_hand(bench.rotator)]


Imagined = Callable[[Visit], Row]
"""The row that a visit is expected to give."""


class StepPlan:
    """A turn for each plane with all frequencies at each stop, or a turn for each frequency if that is quicker.

    Iterate over a plan once, and give each point's row to `note` before asking for the next.
    """

    def __init__(self, bench: Bench, settings: PatternSettings, layout: Layout) -> None:
        self._settings, self._layout, self._bench = settings, layout, bench
        self._rotator, self._times, self._has_phase = bench.rotator, ReadingTimes.of(bench), bench.has_phase
        self._route = self._rotator.route(settings.angles_deg)
        self._last: Visit | None = None
        read_hz = layout.with_neighbours(settings.freqs_hz)
        self.point_count = settings.point_count * len(read_hz) // len(settings.freqs_hz)
        """As far as it is known yet."""

    def __iter__(self) -> Iterator[Visit]:
        for mounting in self._layout.mountings(self._settings.planes):
            unread_hz = set(self._settings.freqs_hz)
            for visit in self._plane(mounting.plane):
                self._last = visit._replace(is_first=visit.freq_hz in unread_hz, mounting=mounting)
                unread_hz.discard(visit.freq_hz)
                yield self._last

    def note(self, visit: Visit, row: Row) -> None:
        pass

    def in_passing(self, bench: Bench, visit: Visit, generator_dbm: float) -> Row | None:
        """The angle and level of a visit, read without stopping; None if it is to be read standing."""
        return None

    def rehearse(self, expected: Imagined) -> Preflight:
        """Go through the plan and add up its time. Only a plan that depends on its rows asks for them."""
        stops, readings_s, count, freq_hz = [], 0.0, 0, None
        prompts, prompted = opening_prompts(self._bench), prompted_columns(self._bench)
        last: Row = {}
        sweep_s = cache(self._times.sweep_s)
        for visit in self:
            self._imagine(visit, expected)
            key = {"placing": visit.mounting.placing, "plane": visit.plane, "target_deg": visit.target_deg}
            prompts, last = prompts + prompts_between(last, key, prompted), key
            if visit.passing_to_deg is None:
                stops.append(visit.target_deg)
                background = visit.is_first and self._settings.background
                readings_s += sweep_s(visit.sweep_hz) / len(visit.sweep_hz) if visit.sweep_hz else self._times.reading_s
                readings_s += BACKGROUND_READINGS * background * self._times.reading_s
                readings_s += self._times.retune_s * (visit.freq_hz != freq_hz or background)
            elif stops[-1] != visit.passing_to_deg:
                stops.append(visit.passing_to_deg)
                readings_s += _HALT_S
            count, freq_hz = count + 1, visit.freq_hz
        return Preflight(count, readings_s + self._rotator.travel_time_s(stops), prompts=prompts)

    def _imagine(self, visit: Visit, expected: Imagined) -> None:
        pass

    def _plane(self, plane: str) -> Iterator[Visit]:
        freqs_hz = self._settings.freqs_hz
        for group in [(freq_hz,) for freq_hz in freqs_hz] if self._retuning_is_slower() else [freqs_hz]:
            for target_deg in self._route[:: self._way(self._route)]:
                yield from self._stop(plane, target_deg, group)

    def _retuning_is_slower(self) -> bool:
        """Whether retuning at every stop takes longer than another turn. A person's time always counts for more."""
        route, time_s = self._route, self._rotator.travel_time_s
        another = route[:: quicker_way(self._rotator, route, route[-1])]
        turn_s = time_s([*route, *another]) - time_s(route)
        return (
            not (by_hand(self._rotator) or self._layout.sweeps_hz) and (len(route) - 1) * self._times.retune_s > turn_s
        )

    def _way(self, route: Sequence[float], stopping: bool = True) -> int:
        return quicker_way(self._rotator, route, self._last and self._last.target_deg, stopping)

    def _stop(self, plane: str, target_deg: float, freqs_hz: Sequence[float]) -> Iterator[Visit]:
        """Up the frequencies at one stop and down at the next, so that each stop begins already tuned."""
        freqs_hz = self._layout.with_neighbours(freqs_hz)
        sweep_hz = tuple(sorted(freqs_hz)) if self._has_phase else ()
        backwards = self._last is not None and self._last.freq_hz == freqs_hz[-1]
        for freq_hz in freqs_hz[:: -1 if backwards else 1]:
            for repeat in range(1, self._settings.repeats + 1):
                yield Visit(freq_hz, plane, target_deg, repeat, sweep_hz=sweep_hz)
