"""Finding the table of elements in a file: its columns, its rows, and what the lines round it state."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from lpdalab.errors import InputError
from lpdalab.formats.antennas.elements.sizes import plain, says, size_of, unit_in
from lpdalab.formats.tables.cells import Row, Sheet, split

MAX_ELEMENTS = 300
_MOST_ROWS = 1000
_LAST_HEADER = 40  # rows from the top
_LENGTH = r"len|length|lengths|lange|laenge|longueur|longitud|lunghezza|comprimento|tip to tip"
# The first that matches wins.
_COLUMNS = {
    "measured": r"angle|angulo|deg|v?swr|db[mi]?|s11",
    "side": r"upper boom",
    "stub": r"stub",
    "feeder": r"feeder|(?:boom|line) impedance|z0",
    "reference": r"reference ohm|(?:input|reference) impedance",
    "other": r"boom (?:length|dia\w*|width|corr\w*)|correction|tolerance|gap|freq\w*|[mg]hz|notes?|comments?|remarks?",
    "half": r"half|halves|semi\w*|each side|metade",
    "diameter": r"dia|diam\w*|durchmesser|od|ø|⌀|thickness",
    "radius": r"radius|raio",
    "position": r"pos|posi\w+|location|offset|cumul\w*|from (?:the )?(?:ref\w*|rear|back|start|end|first|boom)|x",
    "after": r"next",
    "before": r"prev\w*|preceding",
    "spacing": r"spac\w+|separation|abstand|espac\w+",
    "distance": r"dist|distan\w+",
    "length": _LENGTH,
    "driven": r"driven|fed|feed|source",
}
PLACES = ("position", "after", "before", "spacing", "distance")
_SIZES = (*PLACES, "length", "half", "diameter", "radius")
_STATED = {
    "stub": _COLUMNS["stub"],
    "feeder": _COLUMNS["feeder"],
    "reference": _COLUMNS["reference"],
    "boom": r"boom",
    "frequency": r"freq\w*|band",
    "diameter": _COLUMNS["diameter"],
}


@dataclass
class Table:
    header: Row
    columns: dict[str, int]
    rows: list[Row] = field(default_factory=list)
    units: dict[str, str | None] = field(default_factory=dict)
    """Of the columns; under "", the one that a line gives for all."""
    stated: dict[str, tuple[int, str, str | None]] = field(default_factory=dict)
    """What holds for the whole antenna, such as its feeder: the line, the value, and the unit in its label."""

    def cells(self, name: str) -> list[str]:
        return [_cell(row, self.columns[name]) for row in self.rows]

    def label(self, row: Row) -> str:
        """All that a row says outside the known columns, such as "Director 2"."""
        known = {index for name, index in self.columns.items() if name != "side"}
        return plain(" ".join(cell for index, cell in enumerate(row.cells) if index not in known))


def find_table(sheet: Sheet) -> tuple[list[Row], int] | None:
    """The rows, turned if the elements run across the page, and which of them is the header."""
    # Sizes such as 3' 4" are no numbers to the reader of measurements, so here the header settles the separator.
    for separator in "\t;,| " if sheet.separator else [""]:
        rows = [_resplit(row, separator) if separator else row for row in sheet.rows[: _MOST_ROWS + 1]]
        for index, row in enumerate(rows[:_LAST_HEADER]):
            if _is_header(row.cells):
                return rows, index
        wide = [row for row in rows[:_LAST_HEADER] if sum(map(bool, row.cells)) > 2]
        sized = [row.cells[0] for row in wide if sum(size_of(cell) is not None for cell in row.cells[1:40]) > 1]
        if len(wide) < 10 and _is_header(sized):
            turned = zip_longest(*(row.cells for row in wide), fillvalue="")
            others = [row for row in rows if row not in wide]
            return [*others, *(Row(wide[0].line, list(cells), "") for cells in turned)], len(others)
    return None


def _resplit(row: Row, separator: str) -> Row:
    if separator != " ":
        return Row(row.line, split(row.text, separator), row.text)
    # Blanks also stand inside cells: "Director 1", "Length (mm)".
    wide = re.split(r"\s{2,}", row.text.strip())
    single = re.findall(r"(?i)(?:dir\w* \d\d?(?= \S+ \S+ \S)|\S+)(?: [(\[]\S+| [cm]?m\b)?", row.text)
    return Row(
        row.line, wide if len(wide) > 2 and not re.search(r"\d [-\d.,]+( |$)", "|".join(wide)) else single, row.text
    )


def _kind(cell: str) -> str | None:
    text = plain(cell)
    if len(text) > 60 or re.search(r"[:=] ?\d", text):
        return None
    return next((kind for kind, words in _COLUMNS.items() if says(text, words)), None)


def _is_header(cells: Sequence[str]) -> bool:
    kinds = set(map(_kind, cells[:40]))
    numbers = sum(size_of(cell) is not None for cell in cells[:40])
    return bool(kinds & {"length", "half"} and kinds & set(PLACES)) and "measured" not in kinds and not numbers


def read_table(rows: list[Row], start: int) -> Table:
    if len(rows) > _MOST_ROWS:
        raise InputError(f"the table has more than the limit of {_MOST_ROWS} rows, or of {MAX_ELEMENTS} elements.")
    table = Table(rows[start], {})
    for index, cell in enumerate(table.header.cells):
        if (kind := _kind(cell)) in table.columns and kind in _SIZES and unit_in(plain(cell)) == table.units[kind]:
            twin = table.header.cells[table.columns[kind]]
            raise InputError(f'line {table.header.line}: "{twin}" and "{cell}" both head a {kind}. Keep one of them.')
        if kind and kind not in table.columns:
            table.columns[kind], table.units[kind] = index, unit_in(plain(cell))
    sizes = {name: index for name, index in table.columns.items() if name in _SIZES}
    for row in rows[:start]:
        _read_remark(table, row)
    for row in rows[start + 1 :]:
        cells = {name: _cell(row, index) for name, index in sizes.items()}
        if row.cells == table.header.cells:
            continue
        if not table.rows and all(
            len(cell) < 14 and not size_of(cell) and unit_in(plain(cell)) for cell in cells.values()
        ):
            table.units |= {name: unit_in(plain(cell)) for name, cell in cells.items()}
        elif _is_element(table, row, list(cells.values())):
            if any(row.cells[len(table.header.cells) :]) and size_of(row.cells[len(table.header.cells)]):
                raise InputError(f"line {row.line}: it has more cells than the header. Check its separators.")
            table.rows.append(row)
            if len(table.rows) > MAX_ELEMENTS:
                raise InputError(f"the table has more than the limit of {MAX_ELEMENTS} elements.")
        else:
            _read_remark(table, row)
    if not table.rows:
        raise InputError(f"no element follows the header on line {table.header.line}. Give each a row.")
    for name in {"stub", "feeder", "reference"} & set(table.columns):
        filled = {cell: row.line for row, cell in zip(table.rows, table.cells(name), strict=True) if cell}
        if len(filled) > 1:
            raise InputError(f"line {max(filled.values())}: the {name} differs from row to row. Give it one value.")
        for cell, line in filled.items():
            table.stated[name] = line, cell, table.units[name]
    return table


def _cell(row: Row, index: int) -> str:
    return row.cells[index] if index < len(row.cells) else ""


def _is_element(table: Table, row: Row, cells: list[str]) -> bool:
    """Even a mistyped or half-empty one, so that it is refused and not passed over."""
    first = plain(next((cell for cell in row.cells if cell), ""))
    if says(first, r"total|sum|summe|overall") or (
        any(_statements(row)) and sum(size_of(one) is not None for one in cells) < 2
    ):
        return False
    named = re.fullmatch(r"(refl\w*|dir\w*|driven\w*( element)?|de|d|r) ?\d*|\d+", first)
    unsplit = len(re.findall(r"\d+[.,]?\d*", row.text)) > 2 and len(re.findall(r"[^\W\d]{2,}", row.text)) < 3
    return bool(named) or unsplit or any(size_of(cell) for cell in cells)


def _statements(row: Row) -> Iterator[tuple[str, str, str]]:
    """What is stated, its label and its value, in lines such as "Feeder: 100 ohm" and "stub (mm), 125"."""
    cells = [cell for cell in row.cells if cell]
    whole = row.text.strip('#;,\t "') if re.search(r"[:=]", row.text) else " ".join(cells)
    for part in re.split(r"[;,] +(?=[^\W\d])|[;,\t](?=[^\W\d][^:=;,\t]{3,}[:=])", whole):
        if found := re.fullmatch(r"\W*((?:z0|[^\d:=])+?)[:=;,\t \"]+([\d.].*)", plain(part)):
            name = next((name for name, words in _STATED.items() if says(found[1], words)), None)
            if name:
                yield name, found[1], re.sub(r"[;,] ?(?=[^\W\d])", " ", found[2])


def _read_remark(table: Table, row: Row) -> None:
    text = plain(" ".join(row.cells))
    statements = list(_statements(row))
    for name, label, value in statements:
        table.stated[name] = row.line, f"{value} {' '.join(re.findall(r'[kmg]hz|open', label))}".strip(), unit_in(label)
    if says(text, r"units?|dimensions|sizes|lengths|measurements|all") and (
        unit := unit_in(re.sub(r"\d ?\w+", "", text))
    ):
        table.units[""] = unit
    if not statements and says(text, "feeder|stub") and re.search(r"\d", text) and len(row.cells) > 1 and table.rows:
        raise InputError(f'line {row.line} is not understood. Write it like "Feeder: 100 ohm" or "Stub: 125 mm".')
