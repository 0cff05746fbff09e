"""Antenna files of every kind: which kind a file is, reading it, and writing one."""

import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from lpdalab.antenna.geometry import Antenna
from lpdalab.errors import InputError
from lpdalab.formats.antennas.toml import read_antenna_toml, toml_text
from lpdalab.formats.output import create_file
from lpdalab.formats.text import as_text, read_bytes, read_text
from lpdalab.units import format_frequency

if TYPE_CHECKING:
    from lpdalab.formats.tables.cells import Sheet

Format = Literal["toml", "nec", "maa", "table"]
ENDINGS: dict[str, Format] = {".toml": "toml", ".nec": "nec", ".maa": "maa"}
MAX_BYTES = 2_000_000
_HEAD_BYTES, _TABLE_BYTES = 200_000, 20_000
_ELEMENT_WORDS = (
    r"l[eäa]+n(?:g|\b|_)|l[ou]ng[uih]|compri|half|tip.to",
    r"pos|spac|espa|dist|abst|separ|next|prev|locat|offset|\bx",
)
_WIRE_CARD = re.compile(r"^[ \t]*(GW|GA|GH|SP|SM)[ \t,;]*[\w(][^=\n]*\d[^=\n]*$", re.I | re.M)
_OTHER_CARD = re.compile(r"^[ \t]*(GE|EX|CE|EN)(?![a-z])", re.I | re.M)
_WIRES_KEY = re.compile(r"""^[ \t]*(\[\[\s*wires\s*\]\]|["']?wires["']?[ \t]*=)""", re.I | re.M)
_ZIP = b"PK\x03\x04"
# NEC's printout repeats the deck's cards, and so can a program that prints the deck above its results.
_NEC_OUTPUT = re.compile(
    r"^[ \t]*(-[ -]*)(STRUCTURE SPECIFICATION|ANTENNA INPUT PARAMETERS|RADIATION PATTERNS)[ -]*-[ \t]*$", re.M
)
_KINDS = "Give TOML, a NEC-2 deck, an MMANA .maa file, or a table headed Element, Position, Length and Diameter."
_FOREIGN = {
    ".ez": "EZNEC's own files are binary. In EZNEC, save the model as a NEC-2 deck.",
    ".nc": "this is a cocoaNEC program. In cocoaNEC, save its card deck.",
    ".mab": "this is an MMANA result. Give the .maa file.",
    ".out": "this is NEC's output. Give the deck that it was run from, or judge against it with --against.",
}


def antenna_format(path: Path) -> Format | None:
    """The kind of antenna file that `path` is, by its content first and then its ending; None for any other file."""
    try:
        with path.open("rb") as file:
            data = file.read(_HEAD_BYTES)
    except OSError:
        data = b""
    if data.startswith(_ZIP):
        return "table" if _has_elements(path, _workbook_text(path)) else None
    head = as_text(data)
    if _NEC_OUTPUT.search(head):
        return None
    head = "\n".join(line[:300] for line in head.split("\n"))
    if _WIRES_KEY.search(head) and path.suffix.lower() not in (".nec", ".maa"):
        return "toml"
    from lpdalab.formats.antennas.maa.rows import looks_like_maa

    if looks_like_maa(head):
        return "maa"
    if _WIRE_CARD.search(head) and _OTHER_CARD.search(head):
        return "nec"
    if path.suffix.lower() in ENDINGS:
        return None if path.suffix.lower() == ".toml" else ENDINGS[path.suffix.lower()]
    return "table" if _has_elements(path, head[:_TABLE_BYTES]) else None


def _workbook_text(path: Path) -> str:
    import zipfile

    with suppress(Exception), zipfile.ZipFile(path) as book:  # a damaged one fails in many ways, and is no antenna
        names = [name for name in book.namelist() if re.fullmatch(r"xl/(sharedStrings|worksheets/\w+)\.xml", name)]
        return "".join(book.open(name).read(_HEAD_BYTES).decode(errors="replace") for name in names[:20])
    return ""


def _has_elements(path: Path, text: str) -> bool:
    """A glance at its words spares most measurements from being read twice."""
    if not all(re.search(words, text, re.I) for words in _ELEMENT_WORDS):
        return False
    from lpdalab.formats.antennas.elements.table import find_table

    with suppress(InputError):
        return any(map(find_table, _sheets(path, _TABLE_BYTES)))
    return False


def _sheets(path: Path, characters: int = MAX_BYTES) -> "list[Sheet]":
    from lpdalab.formats.measurement import Unreadable
    from lpdalab.formats.tables.cells import text_sheet, workbook_sheets

    data = read_bytes(path, MAX_BYTES)
    try:
        return workbook_sheets(data) if data.startswith(_ZIP) else [text_sheet(as_text(data)[:characters])]
    except Unreadable as error:
        raise InputError(f"{path}: {error}") from error


def read_antenna(path: Path) -> Antenna:
    antenna, faces = read_as_drawn(path)
    if faces:
        return antenna
    from lpdalab.formats.antennas.orientation import oriented

    return oriented(antenna)


def read_as_drawn(path: Path) -> tuple[Antenna, bool]:
    """The antenna, and whether it is known which way it faces. If not, `oriented` finds that by solving it."""
    kind = antenna_format(path)
    if kind is None and path.suffix.lower() != ".toml":
        read_text(path, MAX_BYTES)
        cure = _FOREIGN.get(path.suffix.lower(), _KINDS)
        raise InputError(f"{path}: not an antenna file that can be read. {cure[0].upper()}{cure[1:]}")
    antenna = _read_foreign(path, kind) if kind and kind != "toml" else read_antenna_toml(path)
    if {"boresight", "polarization"} <= antenna.model_fields_set:
        return antenna, True
    from lpdalab.formats.antennas.orientation import is_laid_out_as_usual

    return antenna, kind not in ("nec", "maa") and is_laid_out_as_usual(antenna)


def _read_foreign(path: Path, kind: Format) -> Antenna:
    if kind == "table":
        from lpdalab.formats.antennas.elements.reader import read_elements

        read = partial(read_elements, _sheets(path))
    elif kind == "nec":
        from lpdalab.formats.antennas.nec.reader import read_nec

        read = partial(read_nec, read_text(path, MAX_BYTES))
    else:
        from lpdalab.formats.antennas.maa.reader import read_maa

        read = partial(read_maa, read_text(path, MAX_BYTES))
    try:
        return read(path.stem)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def antenna_text(antenna: Antenna, kind: Format) -> tuple[str, list[str]]:
    """The file's text, and a note on each thing that this kind of file cannot hold exactly."""
    if kind == "toml":
        return toml_text(antenna), []
    from lpdalab.formats.antennas.maa.writer import maa_text
    from lpdalab.formats.antennas.nec.writer import nec_text
    from lpdalab.formats.antennas.orientation import natural_frequency_hz

    notes = []
    if not antenna.freqs_hz:
        antenna = antenna.model_copy(update={"freqs_hz": (natural_frequency_hz(antenna),)})
        notes.append(
            f"The antenna has no frequency, so the file has {format_frequency(antenna.freqs_hz[0])}, a guess from its "
            "size. Give --freq for others."
        )
    text, lost = (nec_text if kind == "nec" else maa_text)(antenna)
    return text, notes + lost


def save_antenna(antenna: Antenna, path: str | Path) -> list[str]:
    """Write a new .toml, .nec or .maa file. Returns a note on each thing that it could not hold exactly."""
    path = Path(path)
    if (kind := ENDINGS.get(path.suffix.lower())) is None:
        raise InputError(f"{path}: an antenna is written as {', '.join(ENDINGS)}. Give one of those endings.")
    try:
        text, notes = antenna_text(antenna, kind)
    except InputError as error:
        raise InputError(f"{path} is not written: {error}") from error
    create_file(path, text)
    return notes
