"""Sweeps in which the operator may skip or undo."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from lpdalab.bench.bench import Bench
from lpdalab.bench.typed import NoReading
from lpdalab.formats.entries import enter, standing_places
from lpdalab.session.points import as_frame
from lpdalab.session.procedure import Row, Run, Value

if TYPE_CHECKING:
    import pandas as pd

ON_THE_PORT = {"open": "the open", "short": "the short", "load": "the 50 Ω load", "antenna": "the antenna"}


def entry_of(measure: Callable[[], Mapping[str, Value]]) -> Row:
    """The row of a reading, or the row that records the operator's choice to skip or undo."""
    try:
        return {"entry": "reading", **measure()}
    except NoReading as choice:
        return {"entry": choice.entry}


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
        return entry_of(partial(self._measure, bench, previous, **key))

    def readings(self, columns: Mapping[str, type]) -> "pd.DataFrame":
        return standing_readings(as_frame(self._standing, {name: kind.__name__ for name, kind in columns.items()}))


def standing_readings(points: "pd.DataFrame", entry: str = "reading") -> "pd.DataFrame":
    """The rows of that kind that were not undone. In a session from before there was an undo, all are readings."""
    entries = points["entry"].astype(object).where(points["entry"].notna(), "reading") if "entry" in points else None
    if entries is None:
        return points
    standing = standing_places(entries)
    return points.iloc[standing][entries.iloc[standing] == entry]


def copy_readings(run: Run, rows: Sequence[Row], columns: Mapping[str, type], **key: Value) -> None:
    """Record readings that come from a file as points like any others."""
    run.expect(len(rows))
    for row in rows:
        cells = {name: value for name, value in row.items() if name in columns}
        run.take(lambda bench, **key: {"entry": "reading"}, **key, **cells)
