"""A folder with one Touchstone file for each angle, as a pattern with its phase at every frequency."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from lpdalab.errors import InputError
from lpdalab.formats.measurement import Hints, Measurement
from lpdalab.formats.tables.cells import MAX_ROWS
from lpdalab.formats.tables.headings import plane_in

MAX_FILES = 1500  # two planes in half degrees
_ENDING = re.compile(r"\.(?:s\d+p|ts)", re.IGNORECASE)
_NUMBER = re.compile(r"((?:-|(?<![a-z])(?:minus|neg|[mn])_?)?\d+(?:[.,p]\d+)?)", re.IGNORECASE)
_DEGREES = re.compile(r"(?i)[ _]?(?:°|º|deg|gra[ud])")
_FEWEST = 5  # fewer are taken for a turn only on --kind pattern


def read_turn(folder: Path, hints: Hints, read: Callable[[Path], Measurement]) -> Measurement | None:
    """None unless --kind pattern says so, or the names count degrees and the files hold a transmission.

    `meta["files"]` names the files that were taken. `read` reads one.
    """
    paths = [path for path in files_in(folder) if _ENDING.fullmatch(path.suffix)]
    told = hints.kind == "pattern" or bool(hints.angles_deg)
    if not paths or (hints.kind and not told):
        return None
    if len(paths) > MAX_FILES:
        raise InputError(f"{folder}: holds {len(paths)} Touchstone files; the limit is {MAX_FILES}. Split it.")
    cuts = _cuts(paths)
    if not told and not (cuts and all(len(cut) >= _FEWEST and _are_degrees(cut) for cut in cuts.values())):
        return None
    if not cuts:
        raise InputError(f"{folder}: the Touchstone files' names do not differ in one number. Name each by its angle.")
    if not hints.angles_deg and not all(map(_are_degrees, cuts.values())):
        raise InputError(
            f"{folder}: the numbers in the names may count the files, and not be degrees. "
            "Give --angles FIRST:LAST if they are evenly spaced, such as --angles 0:360."
        )
    parts, files, name = [], list[Measurement](), ""
    for label, cut in cuts.items():
        angles_deg = np.linspace(*hints.angles_deg, len(cut)) if hints.angles_deg else sorted(cut.values())
        for path, angle_deg in zip(sorted(cut, key=cut.__getitem__), angles_deg, strict=True):
            files.append(file := read(path))
            name = name or next((one for one in ("s21", "s12") if f"{one}_db" in file.table), "s11" * told)
            if not name:
                return None
            if f"{name}_re" not in file.table:
                raise InputError(f"{path}: holds no {name.upper()}, as the other angles do. Measure it again.")
            if sum(len(one.table) for one in files) > MAX_ROWS:
                raise InputError(f"{folder}: holds more than the limit of {MAX_ROWS} readings. Save fewer frequencies.")
            columns = {"angle_deg": angle_deg, "level_db": file.table[f"{name}_db"]}
            phase_deg = np.angle(file.s(name), deg=True)
            parts.append(file.table[["freq_hz"]].assign(**columns, phase_deg=phase_deg, series=label))
    table = pd.concat(parts, ignore_index=True)
    planes = {label: plane_in(label) or _lone_plane(label, list(cuts)) for label in cuts}
    if all(planes.values()):
        table["plane"] = table["series"].map(planes)
    if len(set(planes.values()) - {None}) == len(cuts) or len(cuts) == 1:
        table = table.drop(columns="series")
    taken = [file.path.name for file in files]
    notes = [
        f"Each of {len(taken)} files is the {name.upper()} at one angle, from {taken[0]} at "
        f"{table['angle_deg'].iloc[0]:g}° to {taken[-1]} at {table['angle_deg'].iloc[-1]:g}°."
    ]
    notes += [] if told else ["If the numbers in the names are no angles, give --kind reflection."]
    if others := [path.name for path in paths if path.name not in taken]:
        notes.append(f"Not part of the turn, by their names: {', '.join(others[:12])}{', ...' * (len(others) > 12)}.")
    simulated = any(file.simulated for file in files)
    return Measurement(folder, "pattern", "a Touchstone file for each angle", table, {"files": taken}, notes, simulated)


def files_in(folder: Path) -> list[Path]:
    try:
        return sorted(one for one in folder.iterdir() if not one.name.startswith((".", "~$")) and one.is_file())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check the path.") from error


def _are_degrees(cut: dict[Path, float]) -> bool:
    """As opposed to a count of files, a year or a frequency."""
    values = np.array(list(cut.values()))
    return bool(_DEGREES.search(max(cut).stem) or np.ptp(values) >= 60) and np.abs(values).max() <= 360


def _lone_plane(label: str, labels: Sequence[str]) -> str | None:
    letters = [set(re.split(r"[\W_]+", one.lower())) & {"e", "h"} for one in (label, *labels)]
    return min(letters[0]) if len(letters[0]) == 1 and {"e"} in letters else None


def _cuts(paths: Sequence[Path]) -> dict[str, dict[Path, float]]:
    """The files whose names are alike but for one number, with that number, by what the names share."""
    groups: dict[tuple[str, ...], dict[Path, list[str]]] = {}
    for path in paths:
        pieces = _NUMBER.split(path.stem)
        groups.setdefault((*(word.rstrip("+") for word in pieces[::2]), path.suffix.lower()), {})[path] = pieces[1::2]
    cuts: dict[str, dict[Path, float]] = {}
    for words, group in groups.items():
        columns = list(zip(*group.values(), strict=True))
        differing = [at for at, column in enumerate(columns) if len(set(column)) > 1]
        if len(differing) > 1:  # a time or a count beside the angle
            differing = [at for at in differing if _DEGREES.match(words[at + 1])]
        if len(differing) != 1:
            continue
        (at,) = differing
        if max(Counter(columns[at]).values()) > 1:
            continue
        values = _values(columns[at])
        numbers = next(iter(group.values()))
        before = "".join(word + number for word, number in zip(words[:at], numbers, strict=False)) + words[at]
        after = "".join(
            word + number for word, number in zip(words[at + 1 : -1], [*numbers[at + 1 :], ""], strict=True)
        )
        cut = dict(zip(group, values, strict=True))
        bare = {_letters(before + after), _letters(before + _DEGREES.sub("", after))}
        if 0 not in values:
            cut |= {path: 0.0 for path in paths if _letters(path.stem) in bare and path.suffix.lower() == words[-1]}
        cuts[f"{before} {after}".strip(" _-") + words[-1] * (f"{before} {after}".strip(" _-") in cuts)] = cut
    most = max(map(len, cuts.values()), default=0)
    return {label: cut for label, cut in cuts.items() if len(cut) > most / 3}


def _values(numbers: Sequence[str]) -> list[float]:
    """A dash or letter before every number only parts it from the name."""
    signed = any(number[0].isdigit() for number in numbers)
    sizes = [float(re.sub(r"[,pP]", ".", re.sub(r"^\D+", "", number))) for number in numbers]
    return [0 - size if signed and not text[0].isdigit() else size for text, size in zip(numbers, sizes, strict=True)]


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name)
