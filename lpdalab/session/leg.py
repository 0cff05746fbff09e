"""One stretch of measuring, the same whether live or replayed: skip what is stored, retry, shut down."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from lpdalab.bench.bench import Bench, unconnected
from lpdalab.errors import FatalInstrumentError, InputError, InstrumentError
from lpdalab.session.manifest import Drift
from lpdalab.session.points import Columns, cells_of, row_of
from lpdalab.session.procedure import Procedure, Row, Setup, Value

T = TypeVar("T")
RETRY_PAUSES_S = (0, 1, 3, 8, 20)
"""Together long enough for a generator to boot again."""
_CONNECT_PAUSES_S = (0, 1, 3, 5)


class Observer:
    """Hears of a run's progress. It must be quick, and cannot affect the run."""

    def message(self, text: str) -> None:
        pass

    def started(self, procedure: Procedure[Any], setup: Setup[Any], stored: Sequence[Row]) -> None:
        pass

    def point(self, row: Row, done: int, total: int | None) -> None:
        pass

    def prompting(self) -> None:
        """The operator is about to be asked something at the terminal."""

    def finished(self) -> None:
        pass


class LegRunner:
    def __init__(
        self,
        procedure: Procedure[Any],
        setup: Setup[Any],
        bench: Bench,
        columns: Columns,
        stored: Sequence[Row],
        record: Callable[[list[str]], None],
        observer: Observer,
    ) -> None:
        self._procedure, self._setup, self._live, self._columns = procedure, setup, bench, columns
        # The order of points may follow from the bench's waits, so it is always planned with the first leg's.
        self.bench = bench if bench.config == setup.bench else unconnected(setup.bench, procedure.roles_for(setup))
        self._stored, self._record, self._observer = stored, record, observer
        self._origin = "simulated" if procedure.is_simulated(setup) else "measured"
        self._reference: tuple[Row, Callable[..., Mapping[str, Value]], Row] | None = None
        # An older session goes on in its own columns. Those that the procedure has gained since stay empty.
        self._added: Row = dict.fromkeys(procedure.columns.keys() - columns.keys())
        self.done = 0
        self.total: int | None = None
        self.retries = 0
        self.drift: Drift | None = None

    def connect(self, expected: Mapping[str, str]) -> None:
        """An instrument that has never answered is absent, and is not waited for."""
        for pause_s in (*_CONNECT_PAUSES_S, None):
            try:
                self._live.connect(expected)
                return
            except InstrumentError as error:
                if pause_s is None or isinstance(error, FatalInstrumentError) or not self._live.last_tried_has_answered:
                    raise
                self.retries += 1
                self._live.clock.sleep(pause_s)

    def measure(self) -> None:
        self._procedure.measure(self, self._setup)
        if self.done < len(self._stored):
            raise InputError(f"the session holds {len(self._stored)} points, but its settings give {self.done}.")

    def expect(self, points: int) -> None:
        self.total = points

    def take(self, measure: Callable[..., Mapping[str, Value]], /, **key: Value) -> Row:
        if self.done < len(self._stored):
            row = self._from_store(measure, key)
            self.done += 1
            return row
        if self._reference:
            self._read_drift()
        readings = self._with_retries(lambda: measure(self._live, **key))
        time_s = round(self._live.clock.now(), 3)
        cells = self._cells({**key, **readings, "time_s": time_s, "origin": self._origin})
        self._record(cells)
        self.done += 1
        row = self._added | row_of(cells, self._columns)  # exactly what a resumed run would get back
        self._observer.point(row, self.done, self.total)
        return row

    def _cells(self, row: Row) -> list[str]:
        return cells_of({name: value for name, value in row.items() if name not in self._added}, self._columns)

    def _from_store(self, measure: Callable[..., Mapping[str, Value]], key: Row) -> Row:
        row = self._added | self._stored[self.done]
        wanted = self._added | row_of(self._cells(key), self._columns)
        for name in key:
            if row[name] != wanted[name]:
                raise InputError(
                    f"stored point {self.done + 1} has {name} = {row[name]}, but the procedure now wants "
                    f"{wanted[name]}. The session was edited or the procedure changed; it can still be reported."
                )
        column = self._procedure.drift_column
        if column and row[column] is not None:
            best = self._reference[0] if self._reference else None
            remounted = best and any(best[name] != row[name] for name in self._procedure.mounting_columns)
            if best is None or remounted or row[column] > best[column]:
                self._reference = (row, measure, key)
        return row

    def _read_drift(self) -> None:
        assert self._reference and self._procedure.drift_column
        (row, measure, key), self._reference = self._reference, None
        column = self._procedure.drift_column
        after_db = self._with_retries(lambda: measure(self._live, **key)).get(column)
        if isinstance(after_db, float | int):
            self.drift = Drift(point=key, before_db=row[column], after_db=after_db)
            self._observer.message(f"The reference point moved by {after_db - row[column]:+.2f} dB across the break.")

    def _with_retries(self, action: Callable[[], T]) -> T:
        for attempt, pause_s in enumerate((*RETRY_PAUSES_S, None)):
            try:
                if attempt:
                    self._live.connect()
                return action()
            except FatalInstrumentError:
                raise
            except InstrumentError as error:
                if pause_s is None:
                    raise
                self.retries += 1
                self._observer.message(f"Trying the point again: {error}")
                self._live.clock.sleep(pause_s)
        raise AssertionError("unreachable")


def revisions_of(procedure: Procedure[Any], bench: Bench) -> dict[str, int]:
    return {"procedure": procedure.revision} | {role: driver.revision for role, driver in bench.drivers.items()}


class _NewPoint(Exception):
    pass


class _Rehearsal(LegRunner):
    def take(self, measure: Callable[..., Mapping[str, Value]], /, **key: Value) -> Row:
        if self.done == len(self._stored):
            raise _NewPoint
        return super().take(measure, **key)


def require_continuable(procedure: Procedure[Any], setup: Setup[Any], columns: Columns, stored: Sequence[Row]) -> None:
    """Raise InputError unless the stored points are the procedure's first ones. No port is touched."""
    bench = unconnected(setup.bench, procedure.roles_for(setup))
    with suppress(_NewPoint):
        _Rehearsal(procedure, setup, bench, columns, stored, lambda cells: None, Observer()).measure()
