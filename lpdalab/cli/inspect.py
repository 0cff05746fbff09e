import sys
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer

from lpdalab.cli.options import JsonOption, given_in, with_flags
from lpdalab.cli.terminal import SIMULATED, print_table
from lpdalab.formats.inspection import inspect_file
from lpdalab.formats.measurement import Hints, Measurement
from lpdalab.formats.output import strict_json
from lpdalab.report.result import Table
from lpdalab.units import format_frequency

_LISTED = 6  # a column with no more values than this has them listed


@with_flags(Hints)
def command(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A measurement, a correction table or an antenna.")],
    as_json: JsonOption = False,
    **flags: Any,
) -> int:
    """Show how a file is understood: its kind, its columns and units, and all that was assumed."""
    found = inspect_file(path, **given_in(Hints, flags))
    if as_json:
        columns = {name: found.table[name].tolist() for name in found.table.columns}
        facts = {"kind": found.kind, "format": found.format, "simulated": found.simulated, "rows": len(found.table)}
        sys.stdout.write(strict_json(facts | {"meta": found.meta, "notes": found.notes, "columns": columns}))
    else:
        _show(found)
    return 0


def _show(found: Measurement) -> None:
    print(f"{found.path}: {found.kind}, read as {found.format}, {len(found.table)} rows.\n")
    rows = [[str(name), *_extent(str(name), found.table[name].dropna())] for name in found.table.columns]
    print_table(Table(["Column", "Values", "First", "Range"], rows), None)
    lines = [line for key, value in found.meta.items() for line in _stated(key, value)]
    lines += [f"- {note}" for note in found.notes] + [SIMULATED] * found.simulated
    if lines:
        print("", *("".join(filter(str.isprintable, line))[:400] for line in lines), sep="\n")


def _stated(key: str, value: Any) -> list[str]:
    if not (isinstance(value, list) and isinstance(value[0], dict)):
        return [f"{key}: {_text(key, value)}"]
    if key == "traces":
        return [
            f"{one['column']}: {one['name'] or 'unnamed'}, detector {one['detector'] or 'not stated'}" for one in value
        ]
    return [f"{key}: {len(value)}; --json lists them"]


def _extent(name: str, values: "pd.Series[Any]") -> list[str]:
    if values.empty:
        return ["0", "", ""]
    distinct = values.unique()
    if len(distinct) <= _LISTED or values.dtype.kind not in "fi":
        extent = ", ".join(_text(name, value) for value in distinct[:_LISTED]) + ", ..." * (len(distinct) > _LISTED)
    else:
        extent = f"{_text(name, values.min())} to {_text(name, values.max())}"
    return [str(len(values)), _text(name, values.iloc[0]), extent]


def _text(name: str, value: Any) -> str:
    if isinstance(value, dict):
        return " ".join(f"{key}={_text(key, item)}" for key, item in value.items() if item not in (None, []))
    if isinstance(value, list):
        return ", ".join(_text(name, item) for item in value[:_LISTED]) + f" ... ({len(value)} in all)" * (
            len(value) > _LISTED
        )
    if isinstance(value, float | np.floating):
        return format_frequency(float(value)) if name.endswith("_hz") else f"{value:.6g}"
    return " ".join(str(value).split())
