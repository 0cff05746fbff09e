"""Any file that lpdalab reads, antennas included, as the table that it was understood to be."""

from pathlib import Path
from typing import Any

import pandas as pd

from lpdalab.formats.antennas.files import antenna_format
from lpdalab.formats.antennas.library import load_antenna
from lpdalab.formats.measurement import Measurement
from lpdalab.formats.reader import read_measurement
from lpdalab.formats.toml import built_in

_ANTENNA_FORMATS = {"toml": "TOML", "nec": "NEC-2", "maa": "MMANA"}


def inspect_file(path: str | Path, **hints: Any) -> Measurement:
    """What `lpdalab inspect` shows. An antenna's table has a row for each wire; a session gives its points."""
    path = Path(path)
    if path.is_dir() and (path / "points.csv").is_file():
        path = path / "points.csv"
    is_built_in = not path.exists() and str(path).lower() in built_in("antennas")
    form = antenna_format(path)
    if not form and not is_built_in and path.suffix.lower() not in (".toml", ".ez", ".nc"):
        return read_measurement(path, **hints)
    antenna = load_antenna(str(path))
    names = [f"{axis}{end}_m" for end in (1, 2) for axis in "xyz"]
    table = pd.DataFrame(
        [(*wire.start_m, *wire.end_m, wire.length_m, wire.radius_m) for wire in antenna.wires],
        columns=[*names, "length_m", "radius_m"],
    )
    meta = antenna.model_dump(mode="json", exclude={"wires", "approximations"}, exclude_none=True)
    stated = {key: value for key, value in meta.items() if value not in ("", [])}
    return Measurement(
        path,
        "antenna",
        _ANTENNA_FORMATS.get(form or "toml", "table of elements"),
        table,
        stated,
        list(antenna.approximations),
    )
