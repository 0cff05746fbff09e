"""Records in which the operator may skip or undo. Points are never erased, so each of those is a row too."""

from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")


def enter(standing: list[T], row: T, entry: object) -> None:
    """An "undo" takes back the last row that stands. A "reading" or a "skip" stands."""
    if entry == "undo":
        del standing[-1:]
    else:
        standing.append(row)


def standing_places(entries: Iterable[object]) -> list[int]:
    standing: list[int] = []
    for place, entry in enumerate(entries):
        enter(standing, place, entry)
    return standing
