"""The tables in a sheet: their numbers, their headings and the text above them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise, zip_longest

import numpy as np

from lpdalab.formats.measurement import Unreadable
from lpdalab.formats.source import Source
from lpdalab.formats.tables.cells import MAX_CELLS, Row, Sheet, decimal_marks, number_and_unit, shape_of
from lpdalab.formats.tables.columns import Column, parse_column
from lpdalab.formats.tables.header import find_headings, names_an_axis
from lpdalab.formats.tables.headings import fold, is_unit, parse_heading
from lpdalab.formats.tables.parts import table_parts
from lpdalab.units import HZ_PER_UNIT

MAX_TABLES = 2000
MAX_COLUMNS = 20_000
_SETTINGS_REACH = 3000


@dataclass(frozen=True)
class Block:
    columns: list[Column]
    lines: list[int]
    above: list[Row]
    """The rows of text since the table before."""
    sheet: str = ""

    @property
    def numbers(self) -> list[Column]:
        return [column for column in self.columns if column.numeric]

    @cached_property
    def settings(self) -> list[str]:
        """The rows above, spelled for matching."""
        return [fold(row.text[:300].replace("\t", ";")) for row in self.above[-_SETTINGS_REACH:]]

    @property
    def place(self) -> str:
        return f"row {self.lines[0]} of {self.sheet}" if self.sheet else f"line {self.lines[0]}"

    def find(self, *quantities: str) -> list[Column]:
        return [column for column in self.numbers if column.heading.quantity in quantities]


def blocks_of(sheet: Sheet, source: Source) -> list[Block]:
    rows = _upright(_without_jottings(sheet, source))
    shapes = ["".join(shape_of(cell.lstrip("<>≤≥= ")) for cell in row.cells).rstrip("-") for row in rows]
    usual = _usual_shape(shapes)
    if not usual:
        return []
    parts = list(table_parts(rows, shapes, usual, sheet.separator, source))
    if len(parts) > MAX_TABLES:
        raise Unreadable(f"has more than the limit of {MAX_TABLES} tables. Split it.")
    marks = decimal_marks([number_and_unit(cell)[0] for _, body in parts for row in body[:500] for cell in row.cells])
    if not marks and sheet.separator == ";" and not any("." in row.text for _, body in parts for row in body):
        marks = {","}
    blocks: list[Block] = []
    for above, body in parts:
        width = max(index for row in body for index, cell in enumerate(row.cells, 1) if cell)
        if width > MAX_COLUMNS or width * len(body) > MAX_CELLS:
            raise Unreadable(f"has more than the limit of {MAX_COLUMNS} columns or {MAX_CELLS} cells. Split it.")
        texts, above = find_headings(above, body, width, sheet.separator)
        if sheet.separator == ",":
            _refuse_split_decimals(texts, body)
        block = _block(texts, above, body, marks, source)
        if blocks and not any(texts) and len(block.columns) == len(blocks[-1].columns):
            pairs = zip(block.columns, blocks[-1].columns, strict=True)
            block = replace(block, columns=[replace(new, heading=old.heading) for new, old in pairs])
        blocks.append(replace(block, sheet=sheet.name))
    return blocks


def _without_jottings(sheet: Sheet, source: Source) -> list[Row]:
    """Numbers with no heading, two or more empty columns to the right of a headed table, are no part of it."""
    filled = sorted({at for row in sheet.rows[:2000] for at, cell in enumerate(row.cells) if cell})
    starts = [right for left, right in pairwise(filled[1:]) if right - left > 2]
    if not starts or not any(names_an_axis(row.cells) for row in sheet.rows[:50]):
        return sheet.rows
    for start in starts:
        if not any(shape_of(cell) == "t" for row in sheet.rows for cell in row.cells[start:]):
            where = f" of {sheet.name}" if sheet.name else ""
            lines = [row.line for row in sheet.rows if any(row.cells[start:])]
            source.leave_out(
                lines, f"as having no heading and standing apart, all from column {start + 1}{where} on", lost=False
            )
            kept = [row._replace(cells=row.cells[:start]) for row in sheet.rows if any(row.cells[:start])]
            return [row._replace(text=(sheet.separator or "\t").join(row.cells).strip()) for row in kept]
    return sheet.rows


def _refuse_split_decimals(texts: list[str], body: list[Row]) -> None:
    """`90,-55,5` has one cell too many if its last comma is decimal."""
    widths = [max(index for index, cell in enumerate(row.cells, 1) if cell) for row in body]
    if named := max((index for index, text in enumerate(texts, 1) if text), default=0):
        usual = named
    elif set(widths) <= {2, 3} and all(re.fullmatch(r"-\d+", "".join(row.cells[1:2])) for row in body):
        usual = 2
    else:
        usual = sorted(widths)[len(widths) // 2]
    for row, width in zip(body, widths, strict=True):
        if width > usual > 1 and row.cells[width - 1].isdigit() and row.cells[width - 2].lstrip("-").isdigit():
            raise Unreadable(
                f'line {row.line}: "{row.text[:40]}" has more cells than the table, as with a decimal comma. '
                'Use decimal points, or ";" between cells.'
            )


def _upright(rows: list[Row]) -> list[Row]:
    """Turn a table whose angles run along a row."""
    for index, row in enumerate(rows[:50]):
        cells = [cell for cell in row.cells[1:] if cell]
        if len(cells) < 6 or len(cells) < len(rows) - index - 1 or any(shape_of(cell) != "n" for cell in cells):
            continue
        try:
            values = np.array([float(number_and_unit(cell)[0].replace(",", ".")) for cell in cells])
        except ValueError:
            continue
        steps, labelled = np.diff(values), shape_of(row.cells[0]) != "n"
        starts_at_zero = values[0] <= 0 or (not labelled and row.cells[0] == "0")
        if steps.min() > 0 and starts_at_zero and 30 <= np.ptp(values) <= 360 and np.ptp(steps) < 0.5 * steps.max():
            turned = [list(cells) for cells in zip_longest(*(one.cells for one in rows[index:]), fillvalue="")]
            if labelled:
                unit = parse_heading(turned[0][0]).unit
                ending = f" {unit}" if unit in HZ_PER_UNIT else ""
                turned[0] = ["angle", *(cell + ending for cell in turned[0][1:])]
            return [*rows[:index], *(Row(row.line, cells, "\t".join(cells)) for cells in turned if any(cells))]
    return rows


def _usual_shape(shapes: Sequence[str]) -> str:
    """The shape of the data's rows: that of the longest run, where settings like `Span, 500, Hz` count for little."""
    best, best_weight = "", 0.0
    for shape, run in groupby(shape for shape in shapes if "n" in shape):
        weight = len(list(run)) * (0.02 if shape.count("n") == 1 and shape[0] == "t" else 1)
        if weight >= best_weight:
            best, best_weight = shape, weight
    return best


def _block(texts: list[str], above: list[Row], body: list[Row], marks: set[str], source: Source) -> Block:
    hints, lines = source.hints, [row.line for row in body]
    grid = [list(cells) for cells in zip_longest(*(row.cells for row in body), fillvalue="")]
    found = [(text, cells) for text, cells in zip_longest(texts[: len(grid)], grid, fillvalue="") if any(cells)]
    if hints.columns:
        if len(hints.columns) != len(found):
            raise Unreadable(
                f"has {len(found)} columns, but --columns names {len(hints.columns)}. Name each, or skip it with -."
            )
        found = [(text, cells) for text, (_, cells) in zip(hints.columns, found, strict=True) if text not in ("-", "")]
    columns: list[Column] = []
    for text, cells in found:
        if re.fullmatch(r"[1-9]\d{0,2}[., ]\d{3}", text) and (text[-4] == " " or marks == {",", "."} - {text[-4]}):
            text = text[:-4] + text[-3:]  # a frequency with its thousands grouped
        column = parse_column(text, list(cells), lines, marks, source)
        if (
            columns
            and not column.numeric
            and not columns[-1].heading.unit
            and len(set(cells)) == 1
            and is_unit(cells[0])
        ):
            columns[-1] = replace(columns[-1], heading=parse_heading(f"{columns[-1].heading.text} ({cells[0]})"))
        else:
            columns.append(column)
    return Block(columns, lines, above)
