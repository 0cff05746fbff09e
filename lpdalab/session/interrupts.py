"""Ctrl-C and termination signals, held back until the exchange under way is whole."""

import ctypes
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

from lpdalab.errors import Interrupted

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
_CONSOLE_ENDS = (2, 5, 6)  # CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT and CTRL_SHUTDOWN_EVENT
_CLEAN_UP_S = 30  # Windows itself waits about 5 s


class InterruptGuard:
    def __init__(self) -> None:
        self._pending = False
        self._armed = True
        self._waiting = False
        self._previous: dict[int, Any] = {}
        self._is_over = threading.Event()
        self._console_handler: Any = None

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                # Under nohup, a hang-up is meant to be ignored.
                if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:
                    self._previous[number] = signal.signal(number, self._on_signal)
            if windows := getattr(ctypes, "windll", None):
                prototype = vars(ctypes)["WINFUNCTYPE"](ctypes.c_int, ctypes.c_uint)
                self._console_handler = prototype(self._on_console_event)
                windows.kernel32.SetConsoleCtrlHandler(self._console_handler, True)
        return self

    def __exit__(self, *_: object) -> None:
        self._is_over.set()
        if self._console_handler:
            vars(ctypes)["windll"].kernel32.SetConsoleCtrlHandler(self._console_handler, False)
        for number, handler in self._previous.items():
            signal.signal(number, handler or signal.SIG_DFL)

    def _on_console_event(self, event: int) -> bool:
        """Windows ends the process when this returns, and Python's own handler returns at once (cpython#96289)."""
        if event not in _CONSOLE_ENDS:
            return False
        self._pending = True
        if self._waiting:
            signal.raise_signal(signal.SIGINT)  # it wakes the main thread from a sleep
        self._is_over.wait(_CLEAN_UP_S)
        return True

    def _on_signal(self, *_: object) -> None:
        self._pending = True
        if self._waiting:
            self._waiting = False
            self.check()

    def check(self) -> None:
        if self._pending and self._armed:
            raise Interrupted("Interrupted.")

    def disarm(self) -> None:
        """From here on signals are ignored: clean-up has its own deadlines and must finish."""
        self._armed = False

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """A sleep or a prompt, which a signal may cut short."""
        self._waiting = True
        try:
            self.check()
            yield
        finally:
            self._waiting = False
