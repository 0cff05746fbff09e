"""What decks and .maa files have no field for, carried in their comments."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from lpdalab.antenna.geometry import Antenna

_WIDTH = 76  # with "CM ", within a card's 80 columns
_OWN_GAPS = "lpdalab gaps: automatic"
_MARKED = re.compile(r"lpdalab (boresight|polarization|reference_ohm|note|\.\.\.): *(.*)")


def comment_lines(antenna: Antenna, notes: Iterable[str]) -> list[str]:
    lines = [line for text in (antenna.name, *antenna.notes.splitlines()) for line in _wrapped(text)]
    for key in ("boresight", "polarization"):
        lines.append(f"lpdalab {key}: " + " ".join(f"{value + 0:.9g}" for value in getattr(antenna, key)))
    if not any(place.gap_m for place in antenna.places):
        lines.append(_OWN_GAPS)
    for note in dict.fromkeys([*antenna.approximations, *notes]):
        lines += _wrapped(note, "lpdalab note: ", "lpdalab ...: ")
    return lines


def _wrapped(text: str, first: str = "", later: str = "") -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text).replace("Ω", "ohm")
    # Programs count bytes, and a letter outside ASCII takes up to four.
    width = _WIDTH if printable.isascii() else len(first) + (_WIDTH - len(first)) // 2
    return textwrap.wrap(printable, width, initial_indent=first, subsequent_indent=later, break_on_hyphens=False)


def has_automatic_gaps(lines: Sequence[str]) -> bool:
    """Whether the file was written from an antenna whose gaps had the solver's widths, and not its segments'."""
    return _OWN_GAPS in map(str.strip, lines)


def commented_fields(lines: Sequence[str]) -> dict[str, Any]:
    """The fields of an antenna that these comments give."""
    fields: dict[str, Any] = {}
    prose: list[str] = []
    notes: list[str] = []
    for line in map(str.strip, lines):
        if not (marked := _MARKED.fullmatch(line)):
            prose += [line] if line != _OWN_GAPS else []
        elif marked[1] in ("boresight", "polarization"):
            fields[marked[1]] = marked[2].split()
        elif marked[1] == "reference_ohm":
            fields[marked[1]] = marked[2]
        elif marked[1] == "note" or not notes:
            notes.append(marked[2])
        else:
            notes[-1] += " " + marked[2]
    text = "\n".join(line for line in prose if any(map(str.isalnum, line)) and "End Comments" not in line)
    return fields | {"notes": text[:4000], "approximations": notes}
