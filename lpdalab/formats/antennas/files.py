"""Antenna files of every kind: which kind a file is, reading it, and writing one."""

import re
from pathlib import Path
from typing import Literal

from lpdalab.antenna.geometry import Antenna
from lpdalab.errors import InputError
from lpdalab.formats.antennas.toml import read_antenna_toml, toml_text
from lpdalab.formats.output import create_file
from lpdalab.formats.text import decode, read_text
from lpdalab.units import format_frequency

Format = Literal["toml", "nec", "maa"]
ENDINGS: dict[str, Format] = {".toml": "toml", ".nec": "nec", ".maa": "maa"}
MAX_BYTES = 2_000_000
_HEAD_BYTES = 200_000
_WIRE_CARD = re.compile(r"^[ \t]*(GW|GA|GH|SP|SM)[ \t,;]*[\w(][^=\n]*\d[^=\n]*$", re.I | re.M)
_OTHER_CARD = re.compile(r"^[ \t]*(GE|EX|CE|EN)(?![a-z])", re.I | re.M)
_WIRES_KEY = re.compile(r"""^[ \t]*(\[\[\s*wires\s*\]\]|["']?wires["']?[ \t]*=)""", re.I | re.M)
_ZIP = b"PK\x03\x04"
# NEC's printout repeats the deck's cards, and so can a program that prints the deck above its results.
_NEC_OUTPUT = re.compile(
    r"^[ \t]*(-[ -]*)(STRUCTURE SPECIFICATION|ANTENNA INPUT PARAMETERS|RADIATION PATTERNS)[ -]*-[ \t]*$", re.M
)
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
    head = "" if data.startswith(_ZIP) else decode(data).replace("\r\n", "\n").replace("\r", "\n")
    if data.startswith(_ZIP) or _NEC_OUTPUT.search(head):
        return None
    head = "\n".join(line[:300] for line in head.split("\n"))
    if _WIRES_KEY.search(head) and path.suffix.lower() not in (".nec", ".maa"):
        return "toml"
    from lpdalab.formats.antennas.maa.rows import looks_like_maa

    if looks_like_maa(head):
        return "maa"
    if _WIRE_CARD.search(head) and _OTHER_CARD.search(head):
        return "nec"
    return None if path.suffix.lower() == ".toml" else ENDINGS.get(path.suffix.lower())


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
        cure = _FOREIGN.get(path.suffix.lower(), "Give an antenna in TOML, a NEC-2 deck or an MMANA .maa file.")
        raise InputError(f"{path}: not an antenna file that can be read. {cure[0].upper()}{cure[1:]}")
    antenna = _read_foreign(path, kind) if kind in ("nec", "maa") else read_antenna_toml(path)
    if {"boresight", "polarization"} <= antenna.model_fields_set:
        return antenna, True
    from lpdalab.formats.antennas.orientation import is_laid_out_as_usual

    return antenna, kind not in ("nec", "maa") and is_laid_out_as_usual(antenna)


def _read_foreign(path: Path, kind: Format) -> Antenna:
    if kind == "nec":
        from lpdalab.formats.antennas.nec.reader import read_nec as read
    else:
        from lpdalab.formats.antennas.maa.reader import read_maa as read

    text = read_text(path, MAX_BYTES)
    try:
        return read(text, path.stem)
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
