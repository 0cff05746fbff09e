"""Readings that a person types: the words that work at every such prompt, and their record."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol, TypeVar, runtime_checkable

from lpdalab.bench.roles import Match, Operator, Setting
from lpdalab.errors import InputError, Interrupted

T = TypeVar("T")
WORDS_HELP = "u undoes the last reading, s skips this one, and q stops so that you can continue later."
_WORDS = {"u": "undo", "undo": "undo", "b": "undo", "back": "undo", "s": "skip", "skip": "skip", "-": "skip"}
_MOST_TRIES = 50


def is_undo(typed: str) -> bool:
    return _WORDS.get(typed.lower()) == "undo"


class NoReading(Exception):
    """The operator typed "undo" or "skip", which is `entry`."""

    def __init__(self, entry: str) -> None:
        self.entry = entry


@runtime_checkable
class TypedMeter(Protocol):
    """An SWR meter that is read by a person. Its `match` may raise NoReading."""

    usual_freqs_hz: Sequence[float]

    def follow(self, previous: Match | None) -> None:
        """Take note of the reading before the next, by which a slip of the finger can be told."""


def ask_reading(
    operator: Operator,
    text: str,
    topic: str,
    details: Mapping[str, Setting],
    parse: Callable[[str], T],
    doubt: Callable[[T], str | None],
) -> T:
    """Ask until `parse` raises no InputError. A reading that `doubt` speaks against must be typed twice."""
    complaint, doubted = "", None
    for _ in range(_MOST_TRIES):
        typed = operator.ask(complaint + text, topic, **details)
        if entry := _WORDS.get(typed.lower()):
            raise NoReading(entry)
        try:
            reading = parse(typed)
        except InputError as error:
            complaint = f"{error}\n"
            continue
        if reading == doubted or not (reason := doubt(reading)):
            return reading
        complaint, doubted = f"{reason} Type it again to keep it, or type the right one.\n", reading
    raise Interrupted(f"No usable reading came in {_MOST_TRIES} tries.")
