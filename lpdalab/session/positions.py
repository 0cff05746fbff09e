"""Sweeps in which the operator may take the last position again, and sees each prompt's place."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial

from lpdalab.bench.bench import Bench
from lpdalab.bench.times import opening_prompts, prompts_between
from lpdalab.bench.turntable import Turntable
from lpdalab.session.entries import entry_of
from lpdalab.session.procedure import Row, Run, Value

Measure = Callable[..., Mapping[str, Value]]


class _Undone(Exception):
    pass


class Positions:
    """A `Run` for a sweep that need know nothing of "u". The column `entry` is "reading" or "undo".

    Each reading that is taken back gets an "undo" row. The sweep then starts afresh, and is handed the rows that
    still stand, just as on resume.
    """

    def __init__(
        self, run: Run, position: Sequence[str], prompted: Sequence[str], prompts: int, at_most: bool = False
    ) -> None:
        """Points that agree in the keys `position` are taken back together. A change in any of `prompted` asks."""
        self._run, self._position, self._prompted = run, position, prompted
        self._prompts, self._at_most = prompts, at_most
        self._standing: list[Row] = []
        self._asked = [0]
        """The prompts before each point."""
        self._next = self._extra = 0

    @property
    def bench(self) -> Bench:
        return self._run.bench

    def follow(self, sweep: Callable[[Run], None]) -> None:
        while True:
            self._next = 0
            with suppress(_Undone):
                return sweep(self)

    def expect(self, points: int) -> None:
        self._run.expect(points + self._extra)

    def take(self, measure: Measure, /, **key: Value) -> Row:
        if self._next == len(self._standing):
            last = self._standing[-1] if self._standing else {}
            # A session from before there was an `entry` column could not record an undoing.
            row = self._run.take(partial(self._enter, measure, self._asked[-1], bool(last.get("entry"))), **key)
            if row["entry"] == "undo":
                self._undo([last.get(name) for name in self._position])
            asked = prompts_between(last, row, self._prompted) + (0 if last else opening_prompts(self.bench))
            self._standing.append(row)
            self._asked.append(self._asked[-1] + asked)
        self._next += 1
        return self._standing[self._next - 1]

    def _enter(self, measure: Measure, asked: int, may_undo: bool, bench: Bench, /, **key: Value) -> Row:
        bench.operator.number(asked, self._prompts, self._at_most)
        with bench.operator.undoable(may_undo):
            row = entry_of(partial(measure, bench, **key))
        for driver in bench.drivers.values() if row["entry"] == "undo" else ():
            if isinstance(driver, Turntable) and driver.by_hand:
                driver.forget_position()
        return row

    def _undo(self, position: list[Value]) -> None:
        count = 0
        while self._standing and [self._standing[-1].get(name) for name in self._position] == position:
            row = self._standing.pop()
            self._asked.pop()
            if count:  # the row that says "u" was typed has taken back the first
                key = {name: row[name] for name in ("freq_hz", *self._position)}
                self._run.take(lambda bench, **key: {"entry": "undo"}, **key)
            count += 1
        self._extra += 2 * count
        raise _Undone
