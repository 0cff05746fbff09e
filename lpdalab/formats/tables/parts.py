"""Which of a sheet's rows are data. A row that looks like data is taken, refused or named, and never passed over."""

import re
from collections.abc import Iterator
from itertools import zip_longest

from lpdalab.formats.measurement import Unreadable
from lpdalab.formats.source import Source
from lpdalab.formats.strays import COMMENT_MARKS, mostly_numbers
from lpdalab.formats.tables.cells import Row, shape_of, split
from lpdalab.formats.tables.header import names_an_axis
from lpdalab.formats.tables.headings import parse_heading

_ONE_NUMBER = re.compile(r"\W*(?:[^\W\d]{1,13}\W*)?\d[\d\W]*|[-+]?\d[\w.,]{0,8}|[\d\W]*\d ?[^\W\d]{1,6}\W*|[-+]?[OoIl]")
_UNIT = re.compile(r"(?i)(?<=[\d ])(?:[kmg]?hz|db[mi]?|deg)\b")
_LABEL = re.compile(r"(?i)\b(?:s[12]{2}|page|pagina|table|tabela|sheet|ant(?:enn?a)?|port|phi|theta|test|rev|ver\w*)")


def table_parts(
    rows: list[Row], shapes: list[str], usual: str, separator: str | None, source: Source
) -> Iterator[tuple[list[Row], list[Row]]]:
    """Each table's rows, after the rows of text above it."""
    key = usual.index("n")
    above: list[Row] = []
    body: list[Row] = []
    pending: list[Row] = []
    seen: set[str] = set()
    width = len(rows[shapes.index(usual)].cells)
    for row, shape, following in zip(rows, shapes, [*shapes[1:], ""], strict=True):
        first = shape[key : key + 1]
        is_data = first == "n" or (first == "-" and "n" in shape[key:] and not any(_words(shape, usual)[key:]))
        if is_data and not body:
            is_data = _opens_table(row, shape, usual, pending[-1:], following == usual and len(row.cells) == width)
        if first == "n" and len(row.cells) == 1 < width and re.search(r"\d[.,]\d", row.text) and (body or is_data):
            raise _refused(row)  # the separator is missing
        if not is_data:
            if first == "n" and following == usual and len(row.cells) == 1:
                source.leave_out([row.line], "as not part of the table", lost=False)
            pending.append(row)
            continue
        if pending:
            headers = [one.cells for one in pending if names_an_axis(split(one.text, separator or "\t"))]
            next_page = len(pending) == 1 and headers == [one.cells for one in above[-1:]]
            inside = bool(body) and row.cells[key] not in seen and (next_page or not headers)
            _refuse_strays(pending if body else [], usual, inside)
            _refuse_strays(pending[::-1], usual, _under_a_header(pending, usual))
            if body and not inside:
                yield above, body
                body, seen = [], set()
            elif body and not next_page:
                source.leave_out([one.line for one in pending], "as not part of the table", lost=False)
        if not body:
            above = pending
        pending = []
        body.append(row)
        seen.add(row.cells[key])
    if body:
        _refuse_strays(pending, usual, False)
        numeric = [one.line for one in pending if _has_readings(one, usual)]
        source.leave_out(numeric, "as not part of the table", lost=False)
        yield above, body


def _refused(row: Row) -> Unreadable:
    return Unreadable(f'line {row.line}: "{row.text.strip()[:40]}" is not a row of numbers. Correct or remove it.')


def _words(shape: str, usual: str) -> list[bool]:
    """For each cell, whether it is text where the data has none."""
    return [mine == "t" != theirs for mine, theirs in zip_longest(shape, usual)]


def _has_readings(row: Row, usual: str) -> bool:
    """Whether, past its first number's place, it has numbers just as the data does."""
    start = usual.index("n") + 1
    return "n" in usual[start:] and "".join(map(shape_of, row.cells[start:])).rstrip("-") == usual[start:]


def _under_a_header(above: list[Row], usual: str) -> bool:
    """Whether all that stands between a header and the data has readings."""
    upper = next((row for row in reversed(above) if names_an_axis(row.cells) or not _has_readings(row, usual)), None)
    return upper is not None and names_an_axis(upper.cells)


def _refuse_strays(outwards: list[Row], usual: str, inside: bool) -> None:
    """`outwards` are rows of text, from the data on. `inside` a table, any row with readings is data."""
    key = usual.index("n")
    for row in outwards if inside else outwards[:1]:
        cell = "".join(row.cells[key : key + 1])
        if names_an_axis(row.cells):
            return
        if row.text.lstrip(' "').startswith(COMMENT_MARKS) or shape_of(cell) == "-":
            continue
        heading = parse_heading(cell)
        is_label = heading.quantity or (heading.unit and not re.search(r"\d", cell)) or _LABEL.search(cell)
        alike = _has_readings(row, usual) or usual[key:] == "".join(map(shape_of, row.cells[key:])).replace("t", "n", 1)
        if (
            alike
            and shape_of(cell) == "t"
            and not is_label
            and (_ONE_NUMBER.fullmatch(cell[:40]) or (inside and usual[key + 1 :]))
        ):
            raise Unreadable(f'line {row.line}: "{cell[:40]}" is not a number. Correct it.')
        bare = _UNIT.sub(" ", row.text[:400])
        run_together = len(row.cells) == 1 and len(re.findall(r"\d+", bare)) > 2
        if mostly_numbers(bare, 1 if run_together else max(min(usual.count("n"), 4), 2)) and not re.search(
            r"[^\W\d]{3}", bare
        ):
            raise _refused(row)


def _opens_table(row: Row, shape: str, usual: str, before: list[Row], like_the_next: bool) -> bool:
    """Whether a row with a number is the first of the data, perhaps damaged, and not a year or a setting above it."""
    key, filled = usual.index("n"), usual.count("n")
    if before and names_an_axis(before[0].cells) and sum(map(bool, before[0].cells)) >= filled:
        return True
    if shape[key] == "-" or (key and parse_heading(row.cells[0]).quantity in ("freq", "other")):
        return False
    words = [cell for cell, mine, theirs in zip(row.cells, shape, usual, strict=False) if (mine, theirs) == ("t", "n")]
    if words:
        return like_the_next and all(re.search(r"\d", cell) and len(cell) < 14 for cell in words)
    return like_the_next or not shape.count("n") == 1 < filled
