"""Our own antenna file: the fields of `Antenna`, one wire or part a line."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from lpdalab.antenna.geometry import Antenna
from lpdalab.errors import InputError
from lpdalab.formats.toml import check_version, read_toml
from lpdalab.schema import validated
from lpdalab.units import parse_frequencies

FORMAT = 1
_FIRST = ("name", "notes", "approximations", "freqs_hz", "reference_ohm", "boresight", "polarization", "ground")
_ONE_A_LINE = 110


def read_antenna_toml(path: Path) -> Antenna:
    data = read_toml(path)
    check_version(data, FORMAT, path)
    antenna = validated(Antenna, data, str(path))
    return antenna if "name" in antenna.model_fields_set else antenna.model_copy(update={"name": path.stem})


def toml_text(antenna: Antenna) -> str:
    """Text that reads back as exactly this antenna."""
    data = antenna.model_dump(exclude_defaults=True)
    # Written even at their defaults: left out, the first three would be inferred, and `ground = {}` says nothing.
    data |= {"name": antenna.name, "boresight": antenna.boresight, "polarization": antenna.polarization}
    if len(antenna.freqs_hz) > 2:
        data["freqs_hz"] = _as_range(antenna.freqs_hz) or antenna.freqs_hz
    if antenna.ground:
        data["ground"] = {"kind": antenna.ground.kind, **data["ground"]}
    lines = [f"format = {FORMAT}", *(_entry(key, data.pop(key)) for key in _FIRST if key in data), ""]
    return "\n".join([*lines, *(_entry(key, value) for key, value in data.items()), ""])


def _as_range(freqs_hz: tuple[float, ...]) -> str | None:
    text = ":".join(f"{freq_hz / 1e6:.12g}" for freq_hz in (freqs_hz[0], freqs_hz[-1], freqs_hz[1] - freqs_hz[0]))
    with suppress(InputError):
        return text if parse_frequencies(text) == freqs_hz else None
    return None


def _entry(key: str, value: Any) -> str:
    text = f"{key} = {_value(value)}"
    if len(text) <= _ONE_A_LINE or not isinstance(value, tuple):
        return text
    across = 6 if isinstance(value[0], float) else 1
    rows = (", ".join(map(_value, value[first : first + across])) for first in range(0, len(value), across))
    return "\n".join([f"{key} = [", *(f"  {row}," for row in rows), "]"])


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, tuple | list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, float):
        return repr(float(value) + 0.0).removesuffix(".0")
    if isinstance(value, str) and "\n" in value:
        return '"""\n' + "\n".join(_value(line)[1:-1] for line in value.split("\n")) + '"""'
    # JSON's strings, whole numbers and booleans are TOML's too, except that TOML forbids a bare DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
