"""What is shown during a run: a progress line with the bench time that is left, and the live window."""

import sys
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Annotated, Any

import typer

from lpdalab.live.feed import LiveWindow
from lpdalab.session.leg import Observer
from lpdalab.session.procedure import Procedure, Row, Setup
from lpdalab.units import format_duration

LiveOption = Annotated[bool, typer.Option("--live", help="Plot the points in a window as they come, over the model.")]
_BAR = 24


@contextmanager
def watching(live: bool) -> Iterator[Observer]:
    window = LiveWindow(Progress())
    yield window if live else Progress()
    window.wait_until_open()


class Progress(Observer):
    """On a terminal it is one line, redrawn; in a log, a line for each quarter."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr.isatty()
        self._width = 0
        self._drawn_at = 0.0
        self._prompted = False
        self._quarter = 0
        self._gaps_s: deque[float] = deque(maxlen=200)
        self._last_s: float | None = None

    def _write(self, text: str) -> None:
        with suppress(OSError):  # a closed terminal must not end the run
            sys.stderr.write(text)
            sys.stderr.flush()

    def _clear(self) -> None:
        if self._width:
            self._write(f"\r{' ' * self._width}\r")
            self._width = 0

    def message(self, text: str) -> None:
        self._clear()
        self._write(text + "\n")

    def started(self, procedure: Procedure[Any], setup: Setup[Any], stored: Sequence[Row]) -> None:
        if procedure.roles_for(setup):
            self.message(f"Model: {setup.model_text}.")
            where = f'{"the simulated " if procedure.is_simulated(setup) else ""}bench "{setup.bench.name}"'
            self.message(f"{f'Continuing after point {len(stored)}' if stored else 'Measuring'} on {where}.")

    def prompting(self) -> None:
        self._clear()
        self._prompted = True

    def finished(self) -> None:
        self._clear()

    def point(self, row: Row, done: int, total: int | None) -> None:
        if self._last_s is not None:
            self._gaps_s.append(row["time_s"] - self._last_s)
        self._last_s = row["time_s"]
        if not self._is_terminal:
            # The total of an adaptive run grows, and must not bring a quarter round again.
            if total and 4 * done // total > max(4 * (done - 1) // total, self._quarter):
                self._quarter = 4 * done // total if done < total else self._quarter
                self.message(self._line(done, total))
        elif self._prompted or time.monotonic() - self._drawn_at > 0.1:
            self._clear()
            filled = _BAR * min(done, total) // total if total else 0
            line = f"[{'#' * filled:-<{_BAR}}] {self._line(done, total)}"
            # Between prompts the line stays, or it would be wiped before it could be read.
            self._write(line + "\n" * self._prompted)
            self._width, self._drawn_at = 0 if self._prompted else len(line), time.monotonic()
        self._prompted = False

    def _line(self, done: int, total: int | None) -> str:
        if not total or not self._gaps_s or done >= total:
            return f"{done} of {total} points" if total else f"{done} points"
        # The longest gap is left out: it is a remounting or a rewind, and says little about the rest.
        usual = sorted(self._gaps_s)[: max(len(self._gaps_s) - 1, 1)]
        return f"{done} of {total} points, {format_duration((total - done) * sum(usual) / len(usual))} left"
