"""The run's side of the live window.

The window is another process, which follows a temporary file. The run only appends a line to it for each
point, so a window that is slow, frozen or closed cannot hold the run up, as a full pipe would.
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from lpdalab.session.leg import Observer
from lpdalab.session.procedure import Procedure, Row, Setup

OPENED = "opened"
"""The window's first line of output. Any other line says why it could not open, or could not draw."""
_PATIENCE_S = 10


def header_of(procedure: Procedure[Any], setup: Setup[Any]) -> dict[str, Any]:
    """The first line of the file: all that the window needs to work out the model by itself."""
    return {
        "procedure": procedure.name,
        "has_view": procedure.live is not None,
        "module": getattr(procedure.measure, "__module__", None),
        "columns": {name: kind.__name__ for name, kind in procedure.columns.items()},
        "simulated": procedure.is_simulated(setup),
        "bench": setup.bench.model_dump(mode="json"),
        "antenna": setup.antenna.model_dump(mode="json"),
        "chosen": setup.chosen,
        "layout": dict(setup.layout),
        "settings": setup.settings.model_dump(mode="json"),
    }


class LiveWindow(Observer):
    """Shows a run in a window, and passes all that it hears on to `inner`. The window outlives the run."""

    def __init__(self, inner: Observer | None = None) -> None:
        self._inner = inner or Observer()
        self._file: IO[bytes] | None = None
        self._problems: list[str] = []
        self._answered, self._gone = threading.Event(), threading.Event()
        self.process: subprocess.Popen[str] | None = None

    def message(self, text: str) -> None:
        self._inner.message(text)

    def prompting(self) -> None:
        self._report()
        self._inner.prompting()

    def started(self, procedure: Procedure[Any], setup: Setup[Any], stored: Sequence[Row]) -> None:
        self._inner.started(procedure, setup, stored)
        try:
            self._open(procedure, setup, stored)
        except Exception as error:  # whatever is wrong with the window, the run goes on
            self._problems.append(f"it could not be started ({error})")
        self._report()

    def point(self, row: Row, done: int, total: int | None) -> None:
        self._send({"rows": [row], "total": total})
        self._report()
        self._inner.point(row, done, total)

    def finished(self) -> None:
        self._inner.finished()
        self._send({"ended": True})
        self._close_file()
        self._report()

    def wait_until_open(self) -> None:
        """After a run so short that the window is not up yet, learn whether it ever will be."""
        if self.process:
            self._answered.wait(_PATIENCE_S)
            self._report()

    def _open(self, procedure: Procedure[Any], setup: Setup[Any], stored: Sequence[Row]) -> None:
        if sys.platform not in ("win32", "darwin") and not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
            self._problems.append("there is no display")
            return
        handle, name = tempfile.mkstemp(prefix="lpdalab-live-", suffix=".jsonl")
        self._file = os.fdopen(handle, "wb", buffering=0)
        self._send(header_of(procedure, setup))
        self._send({"rows": list(stored)})
        # In a group of its own, it is spared the Ctrl-C that is meant for the run.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "lpdalab.live.window", name],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)},
            text=True,
            errors="replace",
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        threading.Thread(target=self._listen, args=(self.process, Path(name)), daemon=True).start()

    def _listen(self, process: "subprocess.Popen[str]", path: Path) -> None:
        with process:
            for line in process.stdout or ():
                if line.strip() != OPENED:
                    self._problems.append(line.strip())
                self._answered.set()
        if not self._answered.is_set():
            self._problems.append(f"it ended with status {process.returncode} before it opened")
        with suppress(OSError):
            path.unlink()
        self._gone.set()
        self._answered.set()

    def _send(self, event: dict[str, Any]) -> None:
        if self._gone.is_set():
            self._close_file()
        if self._file:
            try:
                self._file.write(json.dumps(event).encode() + b"\n")
            except OSError as error:
                self._problems.append(f"its temporary file cannot be written ({error.strerror})")
                self._close_file()

    def _close_file(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.close()
            self._file = None

    def _report(self) -> None:
        while self._problems:
            self._inner.message(f"No live plot: {self._problems.pop(0)}. The run is not affected.")
