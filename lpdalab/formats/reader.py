"""The one way in for measurement files. The content decides how a file is read, not its name."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lpdalab.errors import InputError
from lpdalab.formats.entries import standing_places
from lpdalab.formats.measurement import LEVEL_COLUMNS, SETTINGS, Hints, Kind, Measurement, NoMeasurement, Unreadable
from lpdalab.formats.msi import is_msi, read_msi
from lpdalab.formats.selection import selected
from lpdalab.formats.solvers.fields import is_ffd, is_ffs, read_ffd, read_ffs
from lpdalab.formats.solvers.nec import is_nec_output, read_nec_output
from lpdalab.formats.source import Source
from lpdalab.formats.tables.blocks import Block, blocks_of
from lpdalab.formats.tables.cells import text_sheet, workbook_sheets
from lpdalab.formats.tables.correction import UNNAMED, correction_table
from lpdalab.formats.tables.exports import BANNER, is_export
from lpdalab.formats.tables.kind import kind_of
from lpdalab.formats.tables.match import match_table
from lpdalab.formats.tables.own import frame_of, further_columns, own_table
from lpdalab.formats.tables.pattern import pattern_table
from lpdalab.formats.tables.quantities import column_hz
from lpdalab.formats.tables.spectrum import is_power_log, power_log_table, spectrum_table
from lpdalab.formats.tables.traces import joined_traces
from lpdalab.formats.text import as_text, read_bytes
from lpdalab.formats.touchstone import is_touchstone, read_touchstone
from lpdalab.formats.turn import read_turn
from lpdalab.schema import validated

MAX_BYTES = 32_000_000
_SIMULATED = re.compile(r"simulated data|^\W*(?:origin\W+)?simulated\W*$", re.IGNORECASE | re.MULTILINE)
_HOLDS = {"pattern": "a pattern", "reflection": "a match", "spectrum": "a spectrum", "correction": "a correction table"}


def read_measurement(
    path: str | Path, expect: Kind | tuple[Kind, ...] | None = None, hints: Hints | None = None, **said: Any
) -> Measurement:
    """Read a pattern, a match, a spectrum or a correction table. Its `table` is a DataFrame.

    `expect` settles what a table without headings holds, and refuses any other kind. Where a file leaves
    a doubt, the error names the keyword that settles it, such as `unit="power"` or `angles_deg=(0, 360)`.
    """
    source = Source(Path(path), hints or validated(Hints, said, str(path)))
    expected = (expect,) if isinstance(expect, str) else expect or ()
    with _naming(source.path):
        found = _read(source, expected)
        if expected and found.kind not in expected:
            wanted = " or ".join(_HOLDS[kind] for kind in expected)
            raise NoMeasurement(f"holds {_HOLDS[found.kind]}, not {wanted}. If it is misread, give --kind.")
        return selected(found, source)


def read_folder(folder: Path, hints: Hints) -> Measurement | None:
    """The pattern that a folder's Touchstone files make, if there is one for each angle."""
    with _naming(folder):
        found = read_turn(folder, hints, lambda path: read_measurement(path, hints=Hints()))
        return found and selected(found, Source(folder, hints))


def read_table(path: str | Path, hints: Hints | None = None) -> Measurement:
    """A file's one table with nothing derived: headings in snake case with their units, and `freq_hz`.

    Its index is the file's lines.
    """
    source = Source(Path(path), hints or Hints())
    with _naming(source.path):
        blocks, form = _blocks(_content(source.path), source)
        if len(blocks) > 1:
            raise Unreadable(f"holds {len(blocks)} tables, the second from line {blocks[1].lines[0]}. Keep one.")
        (block,) = blocks
        names: list[str] = []
        for number, column in enumerate(block.columns, 1):
            name = column.heading.name or f"column_{number}"
            names.append(f"{name}_{number}" if name in names else name)
        table = frame_of(block, names)
        for axis in block.find("freq")[:1]:
            name = names[block.columns.index(axis)]
            table = table.assign(**{name: column_hz(block, axis, source)}).rename(columns={name: "freq_hz"})
        return Measurement(
            source.path,
            "table",
            form,
            table.set_axis(block.lines),
            {},
            source.notes,
            _labelled_simulated(blocks),
            source.incomplete,
        )


def read_correction(path: str | Path, quantity: str, hints: Hints | None = None) -> Measurement:
    """A table of `freq_hz` and `quantity` alone, in order of frequency."""
    source = Source(Path(path), hints or Hints())
    with _naming(source.path):
        found = selected(_read(source, ("correction",)), source)
        table, notes = found.table, list(found.notes)
        if "series" in table and table["series"].nunique() > 1:
            raise Unreadable(f"holds several tables ({', '.join(table['series'].unique()[:6])}). Keep one in the file.")
        values = _correction(table, quantity, notes) if found.kind != "pattern" else None
        if values is None or "freq_hz" not in table:
            raise Unreadable(
                f"holds {', '.join(table.columns[:6])}, but no {quantity}. Check the file and its headings."
            )
        table = pd.DataFrame({"freq_hz": table["freq_hz"], quantity: values}).dropna()
        table = table.sort_values("freq_hz", kind="stable", ignore_index=True)
        return replace(found, kind="correction", table=table, notes=notes)


def _correction(table: pd.DataFrame, quantity: str, notes: list[str]) -> "pd.Series[float] | None":
    if quantity in table:
        return table[quantity]
    if "s21_db" in table and quantity in ("loss_db", "gain_db"):
        return table["s21_db"] if quantity == "gain_db" else 0 - table["s21_db"]
    if quantity == "gain_dbi" and "gain_db" in table:
        notes.append("The gain is in plain dB and is taken as dBi.")
        return table["gain_db"]
    if UNNAMED not in table:
        return None
    if quantity == "loss_db" and table[UNNAMED].median() < 0:
        notes.append("The losses are negative, as S21 is, and are turned positive.")
        return 0 - table[UNNAMED]
    return table[UNNAMED]


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except Unreadable as error:
        raise (NoMeasurement if isinstance(error, NoMeasurement) else InputError)(f"{path}: {error}") from error


def _content(path: Path) -> str | bytes:
    """Text, or the bytes of a workbook."""
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"PK\3\4"):
        return data
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise Unreadable("is an old or password-protected Office file. Save it as .xlsx or CSV.")
    text = as_text(data)
    if text.startswith("%PDF") or len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:4000])) > 0.02 * len(text[:4000]) + 2:
        raise NoMeasurement("is not text. Export it as CSV, .xlsx or Touchstone.")
    return text


def _blocks(content: str | bytes, source: Source) -> tuple[list[Block], str]:
    sheets = workbook_sheets(content) if isinstance(content, bytes) else [text_sheet(content)]
    blocks = [block for sheet in sheets for block in blocks_of(sheet, source) if block.numbers]
    if not blocks:
        raise NoMeasurement("holds no table of numbers. Check that it is the right file.")
    main = max(blocks, key=lambda block: len(block.lines))
    short = [block for block in blocks if len(block.lines) < len(main.lines) / 5]
    small = [block for block in short if len(block.lines) < 4 or len(block.columns) != len(main.columns)]
    for block in small:
        where = f" of {block.sheet}" if block.sheet else ""
        source.leave_out(block.lines, f"as not part of the main table{where}", lost=False)
    kept, above = [], []
    for block in blocks:
        above += block.above
        if not any(block is one for one in small):
            kept.append(replace(block, above=above))
            above = []
    return kept, "workbook" if isinstance(content, bytes) else "text table"


def _read_by_format(text: str, source: Source, expected: tuple[Kind, ...]) -> Measurement | None:
    """None for a table, which has no format of its own."""
    if is_nec_output(text):
        return read_nec_output(text, source, source.hints.kind == "reflection" or expected == ("reflection",))
    if re.match(r"\s*(?:Altair Feko - )?FEKO Version", text):
        raise NoMeasurement("is Feko's log. Export the far field as .ffe, or the match as Touchstone.")
    if is_ffs(text):
        return read_ffs(text, source)
    if is_ffd(text, source.path.suffix.lower()):
        return read_ffd(text, source)
    if is_msi(text):
        return read_msi(text, source)
    return read_touchstone(source.path, text) if is_touchstone(source.path, text) else None


def _read(source: Source, expected: tuple[Kind, ...]) -> Measurement:
    if source.path.is_dir():
        if found := read_folder(source.path, source.hints.model_copy(update={"select": ()})):
            return found
        raise NoMeasurement(
            "is a folder. Give one of its files, or --kind pattern for a Touchstone file at each angle."
        )
    content = _content(source.path)
    if isinstance(content, str) and (found := _read_by_format(content, source, expected)):
        if source.hints.kind == "pattern" and found.kind != "pattern":
            raise Unreadable("holds no angles. For a pattern, give a folder with a Touchstone file for each angle.")
        head = content[:5000].replace("\xa0", " ")
        solver = {"solver": True} if found.simulated or BANNER.search(head) else {}
        return replace(found, meta=found.meta | solver, simulated=bool(solver or _SIMULATED.search(head)))
    blocks, form = _blocks(content, source)
    blocks, source.simulated = joined_traces(blocks), any(map(is_export, blocks))
    main = max(blocks, key=lambda block: len(block.lines))
    meta: dict[str, Any] = {}
    source.meta |= {"solver": True} if source.simulated else {}
    if len(blocks) == 1 and (own := own_table(main)):
        kind, table = own
        if "entry" in table:
            table["entry"] = table["entry"].fillna("reading")  # as in the first rows of an older session
            entered = table.index[table["entry"].isin(["reading", "skip", "undo"])]  # the rest time a turn
            table = table.iloc[standing_places(table["entry"])].query("entry == 'reading'")
            source.leave_out(np.take(main.lines, entered.difference(table.index)), "as skipped or undone", lost=False)
        needed = {"pattern": ("angle_deg", *LEVEL_COLUMNS), "reflection": ("freq_hz", "swr")}.get(kind, ())
        lacking = table.filter(items=needed[:1]).isna().any(axis=1) | table.filter(items=needed[1:]).isna().all(axis=1)
        if set(needed[1:]) & set(table.columns) and "gamma" not in table:
            source.leave_out(np.take(main.lines, table.index[lacking]), "for having no reading", lost=False)
        table = table.reset_index(drop=True)
        stated = [name for name in SETTINGS if name in table and table[name].nunique() == 1]
        meta = {name: table[name].dropna().iloc[0] for name in stated}
    else:
        kind = kind_of(main, source.hints, expected)
        if (
            kind == "spectrum"
            and not source.hints.kind
            and not any(one.heading.text for one in main.columns)
            and not main.above
        ):
            source.note("The table has no headings, and is taken as a spectrum; --kind changes that.")
        blocks = [block for block in blocks if block is main or _is_also(block, kind, source)]
        if kind == "pattern":
            table = pattern_table(blocks, source)
        elif kind == "reflection":
            table, meta["reference_ohm"] = match_table(blocks, source)
        elif kind == "correction":
            table = correction_table(blocks, source)
        elif is_power_log(main):
            table, form = power_log_table(main, source), "rtl_power"
        else:
            table, meta = spectrum_table(blocks, source)
        if kind in ("reflection", "correction") and len(blocks) == 1 and len(table) == len(main.lines):
            table = table.assign(**further_columns(main, table))
    return Measurement(
        source.path,
        kind,
        form,
        table,
        meta | source.meta,
        source.notes,
        source.simulated or _labelled_simulated(blocks),
        source.incomplete,
    )


def _is_also(block: Block, kind: Kind, source: Source) -> bool:
    if (other := kind_of(block, Hints(), (kind,))) != kind:
        source.note(f"The table at {block.place} is left out; --kind {other} reads it.")
    return other == kind


def _labelled_simulated(blocks: list[Block]) -> bool:
    origins = [column for block in blocks for column in block.columns if column.heading.name == "origin"]
    return any(cell.lower() == "simulated" for column in origins for cell in column.cells) or any(
        _SIMULATED.search(row.text) for block in blocks for row in block.above
    )
