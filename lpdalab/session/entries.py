"""Sweeps in which the operator may skip or undo."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from lpdalab.bench.bench import Bench
from lpdalab.bench.typed import NoReading
from lpdalab.formats.entries import enter, standing_places
from lpdalab.session.points import as_frame
from lpdalab.session.procedure import Row, Run, Value

if TYPE_CHECKING:
    import pandas as pd

ON_THE_PORT = {"open": "the open", "short": "the short", "load": "the 50 Ω load", "antenna": "the antenna"}


class Entries:
    """Iterating takes a point for each key, and after each entry yields how many keys are done.

    `measure(bench, previous, **key)` gets the last reading that stands, or None. The column `entry` is
    "reading", "skip" or "undo".
    """

    def __init__(self, run: Run, measure: Callable[..., Mapping[str, Value]], keys: Sequence[Row]) -> None:
        self._run, self._measure, self._keys = run, measure, keys
        self._standing: list[Row] = []

    def __len__(self) -> int:
        return len(self._keys)

    def __iter__(self) -> Iterator[int]:
        extra = 0
        while len(self._standing) < len(self._keys):
            self._run.expect(len(self._keys) + extra)
            row = self._run.take(self._enter, **self._keys[len(self._standing)])
            if row["entry"] == "undo":
                extra += 2 if self._standing else 1
            enter(self._standing, row, row["entry"])
            yield len(self._standing)

    def _enter(self, bench: Bench, **key: Value) -> Row:
        previous = next((row for row in reversed(self._standing) if row["entry"] == "reading"), None)
        try:
            return {"entry": "reading", **self._measure(bench, previous, **key)}
        except NoReading as choice:
            return {"entry": choice.entry}

    def readings(self, columns: Mapping[str, type]) -> "pd.DataFrame":
        return standing_readings(as_frame(self._standing, {name: kind.__name__ for name, kind in columns.items()}))


def standing_readings(points: "pd.DataFrame", entry: str = "reading") -> "pd.DataFrame":
    """The rows of that kind that were not undone."""
    kept = points.iloc[standing_places(points["entry"])]
    return kept[kept["entry"] == entry]


def copy_readings(run: Run, rows: Sequence[Row], columns: Mapping[str, type], **key: Value) -> None:
    """Record readings that come from a file as points like any others."""
    run.expect(len(rows))
    for row in rows:
        cells = {name: value for name, value in row.items() if name in columns}
        run.take(lambda bench, **key: {"entry": "reading"}, **key, **cells)
