"""Text files and workbooks as rows of cells, and cells as numbers."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from lpdalab.formats.measurement import Unreadable

MAX_ROWS = 500_000
MAX_CELLS = 5_000_000
MAX_LINE = 1_000_000
MAX_UNPACKED_BYTES = 50_000_000
SEPARATORS = ("\t", ";", "|", ",", " ")

_THOUSANDS = r"\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?|\d{1,3}(?:[.,]\d{3})+[.,]\d+"
_DIGITS = rf"[-+]?(?:\d+(?:[.,]\d+|\.)?|[.,]\d+|{_THOUSANDS})(?:[eE][-+]?\d{{1,4}})?"
# An SWR is also written 1.8:1 and 1:1.8.
_UNIT = r"°|º|deg|graus|[kmg]?hz|db(?:m|i|d|/m|[uµμ]v(?:/m)?)?|[mµμu]?[vw]|ohms?|Ω|:\s?1(?:[.,]0)?"
_NUMBER = re.compile(rf"(?:1 ?: ?(?=\d+[.,]\d|\d$))?({_DIGITS})\s*({_UNIT})?", re.IGNORECASE)
_LABELLED = re.compile(rf"\b([^\W\d]+) ?[:=] *([-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?(?: ?(?:{_UNIT})(?!\w))?)", re.I)
# A tinySA puts a comma after the frequency, and spaces between its traces.
_TRACES = re.compile(r"-?\d+\.\d+(?:e[-+]\d+)?(?: +-?\d+\.\d+(?:e[-+]\d+)?)+")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_BLANK = re.compile(
    r"[-–—_.?*/ ]*|#?n[/.]?[ad]\.?|[-+]?(?:nan|inf(?:inity)?|∞)|null|none|#[a-z/0]+[!?]|-?1\.#\w+", re.I
)
_SPACES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\ufeff": "", "\u200b": "", "−": "-"})
_SPACES |= {0xFF00 + at: chr(0x20 + at) for at in range(0x0B, 0x1A)}  # full-width digits, signs and marks


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[Row]
    """Blank rows are left out."""
    separator: str | None
    """None for a workbook, whose cells need no splitting."""


@lru_cache(maxsize=4096)
def shape_of(cell: str) -> str:
    """ "n" for a number, "-" for an empty cell or a mark that stands for one, "t" for text."""
    if len(cell) < 64 and _NUMBER.fullmatch(cell):
        return "n"
    return "-" if len(cell) < 64 and _BLANK.fullmatch(cell) else "t"


def number_and_unit(cell: str) -> tuple[str, str]:
    """The two parts of a cell like `433,92 MHz`; both empty if it is no number."""
    match = _NUMBER.fullmatch(cell) if len(cell) < 64 else None
    return (match[1], match[2] or "") if match else ("", "")


def split(line: str, separator: str) -> list[str]:
    if '"' in line:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    else:
        cells = line.split() if separator == " " else line.split(separator)
    return [_clean(cell) for cell in cells]


def _clean(cell: str) -> str:
    cell = cell.strip()
    # A spreadsheet marks a number kept as text with ' or ="".
    if cell[:1] in ("'", "=", "–") and shape_of(bare := cell.strip("='\"").replace("–", "-")) == "n":
        return bare
    return cell


def text_sheet(text: str) -> Sheet:
    if text.count("\n") > 2 * MAX_ROWS:
        raise Unreadable(f"has more than the limit of {MAX_ROWS} rows. Split it.")
    text = re.sub(r"\x1b\[[\d;]*m", "", text)  # a terminal's colours
    text = re.sub(r"(?m)^([A-Za-z]+_\d+)=(?=[^,\n]*,)", r"\1,", text)  # Anritsu's "P_0=-52.8 , 30 MHz"
    lines = [(number, line) for number, line in enumerate(text.translate(_SPACES).split("\n"), 1) if line.strip()]
    if lines and re.fullmatch(r'"?sep=.?"?\W*', lines[0][1], re.IGNORECASE):
        del lines[0]
    if any(len(line) > MAX_LINE for _, line in lines):
        raise Unreadable(f"has a line longer than the limit of {MAX_LINE} characters. Is it a table?")
    # A spreadsheet that did not split the lines saves each as one quoted cell.
    if all(re.fullmatch(r'"(?:[^"]|"")*"', line) for _, line in lines[-5:]):
        lines = [(number, re.sub(r'^"(.*)"$', r"\1", line).replace('""', '"')) for number, line in lines]
    lines = _unlabelled(lines)
    if lines and all(re.match(r" *[\d.]+[,;] +-\d+\.\d+ +-", line) for _, line in lines[len(lines) // 2 :][:3]):
        lines = [(number, re.sub(r"([,;]) +", r"\1", line)) for number, line in lines]  # for _traces_apart
    sample = [line[:2000] for at in range(0, len(lines), 3 + len(lines) // 100) for _, line in lines[at : at + 3]]
    separator = _separator(sample)
    gaps = sum(len(line.split()) for _, line in lines) if separator == " " else text.count(separator)
    if len(lines) > MAX_ROWS or gaps > MAX_CELLS:
        raise Unreadable(f"has more than the limit of {MAX_ROWS} rows or {MAX_CELLS} cells. Split it.")
    if separator == "\t" and _tabs_only_align(sample):
        lines = [(number, re.sub(r"\t[\t ]*", "\t", line.strip())) for number, line in lines]
    rows = [Row(number, split(line, separator), line) for number, line in lines]
    return Sheet("", _traces_apart([row for row in rows if any(row.cells)]), separator)


def _traces_apart(rows: list[Row]) -> list[Row]:
    def several(row: Row) -> bool:
        return any(_TRACES.fullmatch(cell[:400]) for cell in row.cells[1:2])

    if 2 * sum(map(several, rows[:200])) <= len(rows[:200]):
        return rows
    return [
        row._replace(cells=[row.cells[0], *row.cells[1].split(), *row.cells[2:]]) if several(row) else row
        for row in rows
    ]


def _unlabelled(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """A logger's lines like `angle=10, rssi=-52` as a header and rows."""
    labels = [label for label, _ in _LABELLED.findall(lines[len(lines) // 2][1][:200])] if lines else []
    if len(labels) < 2 or len(lines) > MAX_ROWS:
        return lines
    found = [_LABELLED.findall(line[:200]) for _, line in lines]
    alike = [[label for label, _ in pairs] == labels for pairs in found]
    if sum(alike) < 0.7 * len(lines):
        return lines
    rows = [
        (number, "\t".join(value for _, value in pairs) if same else line)
        for (number, line), pairs, same in zip(lines, found, alike, strict=True)
    ]
    first = alike.index(True)
    return [*rows[:first], (rows[first][0], "\t".join(labels)), *rows[first:]]


def _separator(lines: Sequence[str]) -> str:
    """The one that makes the most of the text into numbers."""

    def score(separator: str) -> float:
        total = 0.0
        for line in lines:
            cells = split(line, separator)
            shapes = [shape_of(cell) for cell in cells]
            if len(cells) > 1 and "n" in shapes:
                broken = sum(
                    shape == "t" and bool(re.search(r"\d[,;\t| ]+[-+\d]|\d[,;]$", cell))
                    for cell, shape in zip(cells, shapes, strict=True)
                )
                total += min(shapes.count("n"), 2) / (1 + min(broken, 3))
        return total

    scores = {separator: score(separator) for separator in SEPARATORS}
    best = max(scores.values())
    if not best or (best < len(lines) / 2 and sum(shape_of(line.strip()) == "n" for line in lines) > len(lines) / 2):
        return "\t"  # a single column
    return next(separator for separator in SEPARATORS if scores[separator] >= 0.9 * best)


def _tabs_only_align(lines: Sequence[str]) -> bool:
    """Whether every row has as many values, but not at the same tab stops."""
    rows = [split(line, "\t") for line in lines]
    places = {
        tuple(index for index, cell in enumerate(row) if cell)
        for row in rows
        if "t" not in (shapes := list(map(shape_of, row))) and "n" in shapes
    }
    return len(places) > 1 and len(set(map(len, places))) == 1


def workbook_sheets(data: bytes) -> list[Sheet]:
    import openpyxl

    sheets, count = [], 0
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if (
                sum(item.file_size for item in archive.infolist() if item.filename.endswith(".xml"))
                > MAX_UNPACKED_BYTES
            ):
                raise Unreadable(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB. Save it as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for page in book.worksheets:
                page.reset_dimensions()  # type: ignore[union-attr,unused-ignore]
                rows = []
                for number, values in enumerate(page.iter_rows(values_only=True), 1):
                    if (count := count + 1 + len(values)) > MAX_CELLS:
                        raise Unreadable(f"has more than the limit of {MAX_CELLS} cells. Split it.")
                    if any(cells := [_workbook_cell(value) for value in values]):
                        rows.append(Row(number, cells, "\t".join(cells).strip()))
                if page.sheet_state == "visible" and rows:
                    sheets.append(_resplit(Sheet(page.title, rows, None)))
    except Unreadable:
        raise
    except Exception as error:  # openpyxl lets whatever its parsers raise go through
        raise Unreadable("is a damaged workbook, or an archive of another kind. Save it as .xlsx or CSV.") from error
    return sheets


def _workbook_cell(value: object) -> str:
    if isinstance(value, float):
        # The added zero keeps 1.234 from being taken for a grouped thousand.
        return repr(value) + "0" * bool(_GROUPED.fullmatch(repr(value)))
    return "" if value is None else _clean(" ".join(str(value).translate(_SPACES).split()))


def _resplit(sheet: Sheet) -> Sheet:
    """Text that was pasted into the first column alone."""
    if any(any(row.cells[1:]) or shape_of(row.cells[0]) == "n" for row in sheet.rows):
        return sheet
    pasted = text_sheet("\n".join(row.cells[0] for row in sheet.rows))
    return Sheet(sheet.name, pasted.rows, pasted.separator)


def decimal_marks(numbers: Sequence[str]) -> set[str]:
    """The marks that these numbers prove to be decimal. `1,000` proves nothing; `0,5` and `1.000,5` do."""
    marks = set()
    for number in numbers:
        commas, points = number.count(","), number.count(".")
        if commas and points:
            marks.add("," if number.rfind(",") > number.rfind(".") else ".")
        elif commas > 1 or points > 1:
            marks.add("." if commas else ",")
        elif (commas or points) and not _GROUPED.fullmatch(number):
            marks.add("," if commas else ".")
    return marks


def to_floats(numbers: Sequence[str], file_marks: set[str], forced: str | None, lines: Sequence[int]) -> list[float]:
    """A column's values, with NaN for an empty string. The column's own evidence comes before the file's."""
    own = decimal_marks(numbers)
    doubtful = [index for index, number in enumerate(numbers) if _GROUPED.fullmatch(number)]
    grouping = {mark for mark in ".," if forced and mark != forced}
    for mark in set() if forced else {numbers[index][-4] for index in doubtful} - own:
        if own or _orders_as_thousands(numbers, mark):
            settled = len(own) == 1 and _in_order(numbers, {mark}) and not _in_order(numbers, set())
            if settled or not own:
                grouping.add(mark)
                continue
        if (own or mark not in file_marks) and (mark == "," or own or file_marks):
            if not own and _in_order(numbers, set()) and not _in_order(numbers, {mark}):
                continue
            first = next(index for index in doubtful if numbers[index][-4] == mark)
            raise Unreadable(
                f'line {lines[first]}: in "{numbers[first]}" the mark could be decimal or group thousands. '
                "Give --decimal point or --decimal comma."
            )
    values = [_to_float(number, grouping) for number in numbers]
    for number, value, line in zip(numbers, values, lines, strict=True):
        if number and math.isnan(value):
            raise Unreadable(f'line {line}: "{number}" is not a number. Correct it.')
    return values


def _to_float(number: str, grouping: set[str]) -> float:
    if not number:
        return math.nan
    if number[-4:-3] in grouping and _GROUPED.fullmatch(number):
        return float(number[:-4] + number[-3:])
    try:
        return float(number.replace(",", "."))
    except ValueError:
        grouped = re.fullmatch(r"([-+]?\d{1,3}([., '’])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?", number)
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}") if grouped else math.nan


def _in_order(numbers: Sequence[str], grouping: set[str]) -> bool:
    values = [_to_float(number, grouping) for number in numbers if number]
    return all(a <= b for a, b in pairwise(values)) or all(a >= b for a, b in pairwise(values))


def _orders_as_thousands(numbers: Sequence[str], mark: str) -> bool:
    """As in 800, 900, 1.000, 1.100."""
    return _in_order(numbers, {mark}) and not _in_order(numbers, set())
