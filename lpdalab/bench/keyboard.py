"""Standard input, as a terminal or a pipe, on POSIX and on Windows."""

import os
import sys
import time
from contextlib import suppress

_LOOK_S = 0.01
_KEY_REPEAT_S = 0.15  # a key that is held down repeats sooner than this
_LONGEST_HOLD_S = 5
_typed: list[str] = []
"""The keys of a Windows console's line that is not yet ended."""


def discard_typed(pause_s: float) -> None:
    """On a terminal, wait for `pause_s` and for a held key to be let go, and drop all that was typed."""
    if not (sys.stdin and sys.stdin.isatty()):
        return
    time.sleep(max(pause_s, 0))
    for _ in range(round(_LONGEST_HOLD_S / _KEY_REPEAT_S)):
        if not _drop():
            return
        time.sleep(_KEY_REPEAT_S)


def _drop() -> bool:
    """Whether there was anything."""
    if sys.platform == "win32":
        import msvcrt

        _typed.clear()
        found = bool(msvcrt.kbhit())
        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import select
        import termios

        found = False
        with suppress(OSError, ValueError, termios.error):
            found = bool(select.select([sys.stdin], [], [], 0)[0])
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
    return found


def read_line(wait_s: float | None = None) -> str | None:
    """A line; "" at the end of the input; None if none came within `wait_s`, which a Windows pipe cannot heed."""
    if not sys.stdin:
        return ""
    try:
        return sys.stdin.readline() if wait_s is None else _line_within(wait_s)
    except UnicodeDecodeError:
        return "?"


def _line_within(wait_s: float) -> str | None:
    if sys.platform == "win32":
        import msvcrt

        if not sys.stdin.isatty():
            return sys.stdin.readline()
        deadline_s = time.monotonic() + wait_s
        while True:
            while msvcrt.kbhit():
                if (key := msvcrt.getwche()) in "\r\n":
                    line, _typed[:] = "".join(_typed) + "\n", []
                    return line
                _typed[:] = _typed[:-1] if key == "\b" else [*_typed, key]
            if time.monotonic() >= deadline_s:
                return None
            time.sleep(_LOOK_S)
    else:
        import select

        try:
            descriptor = sys.stdin.fileno()
        except (OSError, ValueError):
            return sys.stdin.readline()
        if not sys.stdin.isatty():
            # Python reads a pipe ahead, and select cannot see the lines that it holds.
            os.set_blocking(descriptor, False)
            try:
                with suppress(BlockingIOError):
                    if line := sys.stdin.readline():
                        return line
            finally:
                os.set_blocking(descriptor, True)
        return sys.stdin.readline() if select.select([descriptor], [], [], wait_s)[0] else None
