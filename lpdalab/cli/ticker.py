"""A line that shows the stage of any work that has taken over two seconds."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from lpdalab import stages

_PATIENCE_S, _TICK_S = 2.0, 0.2


@contextmanager
def ticking() -> Iterator[None]:
    """On a terminal one line is redrawn, and wiped when the stages end. A log gets a line for each stage."""
    lock, done, shown = threading.Lock(), threading.Event(), ""
    is_terminal, started_s = sys.stderr.isatty(), time.monotonic()

    def show(text: str) -> None:
        nonlocal shown
        with lock, suppress(OSError, ValueError):
            line = f"{text}... {time.monotonic() - started_s:.0f} s" if text and is_terminal else text
            if line != shown and (stages.UNDER_WAY or not text):
                sys.stderr.write(f"\r{' ' * len(shown)}\r{line}" if is_terminal else f"{line}...\n" * bool(line))
                sys.stderr.flush()
                shown = line

    def tick() -> None:
        while not done.wait(_TICK_S):
            if time.monotonic() - started_s > _PATIENCE_S:
                for text in stages.UNDER_WAY[-1:]:
                    show(text)

    stages.WHEN_IDLE.append(lambda: show(""))
    threading.Thread(target=tick, daemon=True).start()
    try:
        yield
    finally:
        done.set()
        stages.WHEN_IDLE.pop()
