"""Telling a mistyped row of data from a title, and naming the lines that are left out."""

import re
from collections.abc import Iterable

COMMENT_MARKS = ("#", "!", "%", "//")
_GAP = re.compile(r"[\s,;|\"]+")
# The letters are those that get typed, or scanned, for digits.
_NEARLY_A_NUMBER = re.compile(r"[\W_]*[OoIlSB]?[\W_]*\d(?:[\d\W_]|[OoIlSBeE])*|[-+]?[Oo]")
_DATE_OR_TIME = re.compile(r"\b\d{1,4}([-/])\d\d?\1\d{1,4}\b|\b\d\d\.\d\d\.\d{4}\b|\b\d\d?:\d\d\b")
_MOST_NAMED = 8


def mostly_numbers(line: str, fewest: int) -> bool:
    """Whether a line has at least `fewest` numbers, however parted or mistyped, and at most a word for each three."""
    words = [word for word in _GAP.split(line[:400]) if any(map(str.isalnum, word))]
    numbers = sum(bool(_NEARLY_A_NUMBER.fullmatch(word)) for word in words)
    is_remark = line.lstrip(' "').startswith(COMMENT_MARKS) or _DATE_OR_TIME.search(line[:400])
    return numbers >= max(fewest, 3 * (len(words) - numbers)) and not is_remark


def named_lines(lines: Iterable[int]) -> str:
    """As in "line 3" and "lines 3, 7-9"."""
    runs: list[list[int]] = []
    for line in (numbers := sorted(set(map(int, lines)))):
        if runs and runs[-1][-1] == line - 1:
            runs[-1][1:] = [line]
        else:
            runs.append([line])
    more = f" and others, {len(numbers)} in all" if len(runs) > _MOST_NAMED else ""
    return f"line{'s' * (len(numbers) > 1)} {', '.join('-'.join(map(str, run)) for run in runs[:_MOST_NAMED])}{more}"
