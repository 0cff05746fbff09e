"""points.csv: a header, then one line per point, appended and never rewritten."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lpdalab.errors import InputError
from lpdalab.formats.output import as_cell
from lpdalab.formats.text import read_text
from lpdalab.units import parse_number

if TYPE_CHECKING:
    import pandas as pd

MAX_BYTES = 500_000_000
Columns = Mapping[str, str]
"""Each column's name, and its type: "float", "int" or "str"."""


def line_of(cells: list[str]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().encode(errors="replace")


def cells_of(row: Mapping[str, Any], columns: Columns) -> list[str]:
    if unknown := row.keys() - columns.keys():
        raise InputError(f"the procedure recorded {', '.join(sorted(unknown))}, which is not among its columns.")
    return [_cell(row.get(name), kind) for name, kind in columns.items()]


def _cell(value: Any, kind: str) -> str:
    if value is None:
        return ""
    if kind == "str":
        return as_cell(str(value))
    if not math.isfinite(value):
        return ""
    return str(int(value)) if kind == "int" else repr(float(value) + 0.0).removesuffix(".0")


def row_of(cells: list[str], columns: Columns) -> dict[str, Any]:
    """Raises ValueError if the cells are not a whole row."""
    if len(cells) != len(columns):
        raise ValueError(f"{len(cells)} values where there should be {len(columns)}")
    return {name: _value(cell, kind) for cell, (name, kind) in zip(cells, columns.items(), strict=True)}


def _value(cell: str, kind: str) -> float | int | str | None:
    if kind == "str":
        return cell.removeprefix("'") or None
    if not cell.strip():
        return None
    number = parse_number(cell)
    return number if kind == "float" else int(number)


@dataclass(frozen=True)
class StoredPoints:
    rows: list[dict[str, Any]]
    damage: list[str]
    """What is wrong with each line that was left out. A torn last line is not damage."""


def read_points(path: Path, columns: Columns) -> StoredPoints:
    """The sound rows, also when a spreadsheet has saved the file again with its own separators."""
    *lines, unended = read_text(path, MAX_BYTES).split("\n")
    if not lines and ",".join(columns).startswith(unended):
        return StoredPoints([], [])  # the run died while it wrote the header
    start, separator, order = _find_header(path, lines, columns)
    rows, damage = [], []
    for number, line in enumerate([*lines[start + 1 :], unended], start + 2):
        if not line.strip(separator + ' "'):
            continue
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            row = row_of([cells[index] for index in order] if len(cells) > max(order) else cells[:-1], columns)
            # The last column is a fixed word, so it shows whether the line is whole.
            if str(row["origin"]).strip().lower() not in ("simulated", "measured"):
                raise ValueError("the line is cut short")
            rows.append(row)
        except (ValueError, csv.Error) as error:
            if number <= len(lines):
                damage.append(f"{path.name} line {number}: {str(error).rstrip('.')[:80]}")
    return StoredPoints(rows, damage)


def _find_header(path: Path, lines: list[str], columns: Columns) -> tuple[int, str, list[int]]:
    for index, line in enumerate(lines[:20]):
        for separator in ",;\t":
            names = [name.strip(' "').lower() for name in line.split(separator)]
            if set(columns) <= set(names):
                return index, separator, [names.index(name) for name in columns]
    raise InputError(f"{path}: damaged: its header should be {','.join(columns)}. Put that back as line 1.")


def as_frame(rows: Sequence[dict[str, Any]], columns: Columns) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.DataFrame(rows, columns=list(columns))
    return frame.astype({name: float for name, kind in columns.items() if kind == "float"})
