"""The measurements in a file or a folder."""

import re
from dataclasses import replace
from pathlib import Path

from lpdalab.errors import InputError
from lpdalab.formats.antennas.files import antenna_format
from lpdalab.formats.measurement import Hints, Measurement, NoMeasurement
from lpdalab.formats.reader import read_folder, read_measurement
from lpdalab.formats.turn import files_in
from lpdalab.session.store import MANIFEST

MAX_FILES = 200
_NEVER_DATA = {
    ".png",
    ".jpg",
    ".jpeg",
    ".svg",
    ".pdf",
    ".html",
    ".md",
    ".py",
    ".m",
    ".ipynb",
    ".json",
    ".toml",
    ".docx",
    ".zip",
}


def measurements_at(path: Path, hints: Hints) -> tuple[list[Measurement], list[str]]:
    """The patterns and matches at `path`, and a remark on the files of a folder that are neither."""
    if not path.is_dir():
        if antenna_format(path):
            raise InputError(f"{path} is an antenna. Give it with --antenna, after the measurement's file.")
        return _in_one_file(path, hints), []
    turn = read_folder(path, hints)
    files = [file for file in files_in(path) if not turn or not _belongs_to(turn, file)]
    if len(files) > MAX_FILES:
        raise InputError(f"{path}: holds {len(files)} files; the limit is {MAX_FILES}. Give a folder of one antenna's.")
    found, skipped = [turn] if turn else [], []
    for file in files:
        if measurement := _if_measurement(file, Hints() if turn else hints):
            found.append(measurement)
        else:
            skipped.append(file.name)
    if not found:
        sessions = sorted(one.parent for one in path.glob(f"*/{MANIFEST}"))
        cure = f"Give one of its sessions, such as {sessions[-1]}." if sessions else "lpdalab inspect FILE shows why."
        raise InputError(f"{path}: holds no pattern and no match. {cure}")
    remarks = [f"Not used, as neither a pattern nor a match: {', '.join(skipped)}."] if skipped else []
    measured = [one for one in found if not one.meta.get("solver")]
    if measured and (solved := [one.path.name for one in found if one.meta.get("solver")]):
        remarks.append(f"Not used, as a solver's results: {', '.join(solved)}. --against compares with one.")
    return measured or found, remarks


def _in_one_file(path: Path, hints: Hints) -> list[Measurement]:
    """NEC's output for a band has both a pattern and a match."""
    file = read_measurement(path, ("pattern", "reflection"), hints)
    if file.meta.get("impedances", 0) < 3 or hints.kind or hints.select:
        return [file]
    pattern = replace(file, notes=[note for note in file.notes if "--kind" not in note])
    return [pattern, read_measurement(path, "reflection", hints)]


def _belongs_to(turn: Measurement, file: Path) -> bool:
    """Its angles, and the thrus and standards that were saved with them, which its notes name."""
    is_standard = re.search(r"(?i)(?<![a-z])(?:open|short|load|cal)(?![a-z]).*\.s1p$|\.s2p$", file.name)
    return file.name in turn.meta["files"] or bool(is_standard)


def _if_measurement(file: Path, hints: Hints) -> Measurement | None:
    """A file that leaves a doubt is an error, since leaving it out could change the verdict."""
    if file.suffix.lower() in _NEVER_DATA or file.stem.lower() == "readme" or antenna_format(file):
        return None
    try:
        return read_measurement(file, ("pattern", "reflection"), hints)
    except NoMeasurement:
        return None
