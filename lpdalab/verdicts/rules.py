"""From errors and causes to a verdict. docs/diagnosis.md gives each measurement's arguments, and why."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal

Verdict = Literal["pass", "fail", "inconclusive"]
EXIT_STATUS = {"pass": 0, "fail": 1, "inconclusive": 4}
INCOMPLETE = "a reading in the file was left out, and could have turned the verdict. Correct the line that is named"
_DEFECTS = {"broken_element", "uncrossed_feed"}


def worst(verdicts: Sequence[Verdict]) -> Verdict:
    """One failure fails the whole; a pass needs something to have been judged."""
    if "fail" in verdicts:
        return "fail"
    return "pass" if verdicts and "inconclusive" not in verdicts else "inconclusive"


def guard_band(error: float, doubt: float, limit: float, *, clear: float = 0.5, widest: float = math.inf) -> Verdict:
    """Judge an error whose interval reaches `doubt` to each side.

    It fails only if the whole interval is past the limit. It passes only if it is inside the limit by `clear` times
    the doubt, and the doubt is at most `widest`.
    """
    if abs(error) - doubt > limit:
        return "fail"
    return "pass" if abs(error) + clear * doubt <= limit and doubt <= widest else "inconclusive"


def unless(verdict: Verdict, doubts: object) -> Verdict:
    """Any doubt takes a pass away, and leaves a failure standing."""
    return "inconclusive" if doubts and verdict == "pass" else verdict


def defects(cause_ids: Iterable[str]) -> list[str]:
    """Those of the causes with which nothing passes, however well it keeps its tolerances."""
    return sorted(_DEFECTS.intersection(cause_ids))
