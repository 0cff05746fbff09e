"""What slow work is under way, for the command line to show."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

UNDER_WAY: list[str] = []
"""The innermost is last."""
WHEN_IDLE: list[Callable[[], None]] = []


@contextmanager
def stage(text: str) -> Iterator[None]:
    UNDER_WAY.append(text)
    try:
        yield
    finally:
        UNDER_WAY.remove(text)
        for call in () if UNDER_WAY else WHEN_IDLE:
            call()
