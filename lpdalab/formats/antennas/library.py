"""Antennas by built-in name or from a file."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationInfo

from lpdalab.antenna.geometry import Antenna
from lpdalab.formats.antennas.files import read_antenna, read_as_drawn
from lpdalab.formats.antennas.toml import read_antenna_toml
from lpdalab.formats.toml import built_in, locate
from lpdalab.schema import folder_of

REFERENCE_ANTENNA = "lpda-300-1000"


def load_antenna(name: str | Path | Antenna, relative_to: Path | None = None) -> Antenna:
    """The built-in antenna called `name`, or the one in the TOML, NEC-2 or .maa file or table of elements at that path.

    Where the model departs from the file, its `approximations` say how.
    """
    if isinstance(name, Antenna):
        return name
    path = locate(name, "antenna", "antennas", relative_to)
    return read_antenna_toml(path) if path in built_in("antennas").values() else read_antenna(path)


def load_as_drawn(name: str | Path | Antenna) -> tuple[Antenna, bool]:
    """The same without solving it, and whether it is known which way it faces."""
    if (
        isinstance(name, Antenna)
        or (path := locate(name, "antenna", "antennas", None)) in built_in("antennas").values()
    ):
        return load_antenna(name), True
    return read_as_drawn(path)


def _resolve(value: Any, info: ValidationInfo) -> Any:
    return load_antenna(value, folder_of(info)) if isinstance(value, str | Path) else value


# Given as a name or a path, and stored whole, so that a session needs no other file.
NamedAntenna = Annotated[Antenna, BeforeValidator(_resolve)]
