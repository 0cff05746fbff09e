"""The rows of a .maa file. They are known by their order alone, since headings vary with the language."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from lpdalab.errors import InputError
from lpdalab.units import parse_number

_PAST_THE_TITLE = 30


@dataclass(frozen=True)
class Row:
    line: int
    what: str
    fields: Sequence[str]

    def error(self, problem: str) -> InputError:
        return InputError(f"line {self.line}, {self.what}: {problem}")

    def number(self, index: int, default: float | None = None) -> float:
        if index >= len(self.fields):
            if default is None:
                raise self.error(f"it has only {len(self.fields)} of its fields. Check it and the count above it.")
            return default
        try:
            value = parse_number(self.fields[index])
        except InputError:
            raise self.error(f'"{self.fields[index][:30]}" is not a number. Check it and the count above it.') from None
        if abs(value) > 1e30:
            raise self.error(f"{value:g} is past the limit of 1e30.")
        return value

    def whole(self, index: int, default: int | None = None) -> int:
        if (value := self.number(index, default)) % 1:
            raise self.error(f"field {index + 1} should be a whole number, but is {value:g}.")
        return int(value)


@dataclass(frozen=True)
class Sections:
    comments: list[str]
    """The title, then the free text."""
    frequency: Row
    stack: Row
    wires: list[Row]
    source_count: Row
    sources: list[Row]
    load_count: Row
    loads: list[Row]
    segmentation: Row
    ground: Row
    tapers: list[Row]


def _content(text: str) -> list[tuple[int, str]]:
    lines = enumerate(map(str.strip, text.split("\n")), 1)
    return [(number, line) for number, line in lines if line.strip(",; \t") and not line.startswith("*")]


def _split(line: str, decimal_comma: bool) -> list[str]:
    return re.split(r"\s*;\s*|,?\s+" if decimal_comma else r"\s*[,;]\s*|\s+", line[:2000].rstrip(",; \t"))


def _start(lines: Sequence[tuple[int, str]]) -> int | None:
    """The frequency is the lone number above the count of wires and a wire. The title before it may be absent."""
    for index in range(min(len(lines) - 2, _PAST_THE_TITLE)):
        frequency, count, wire = (line for _, line in lines[index : index + 3])
        numeric = re.fullmatch(r"[-+\d.,eE]+[,;\s]*", frequency) and re.match(r"\d+\s*([,;\s]|$)", count)
        if numeric and len(_split(frequency, True)) == 1 and len(_split(wire, False)) >= 7:
            return index if re.match(r"[-+\d.]", wire) else None
    return None


def looks_like_maa(text: str) -> bool:
    return bool(re.search(r"^\s*\*", text[:5000], re.M)) and _start(_content(text[:20_000])) is not None


def read_sections(text: str) -> Sections:
    lines = _content(text)
    if (start := _start(lines)) is None:
        raise InputError("not an MMANA file: it should begin with a title, the MHz, the count of wires and the wires.")
    last = next((index for index in range(start, len(lines)) if lines[index][1].startswith("###")), len(lines))
    free_text = text.split("\n")[lines[last][0] :] if last < len(lines) else []
    first_wire = lines[start + 2][1]
    decimal_comma = "." not in first_wire and len(_split(first_wire, True)) >= 7
    rows = _Rows(iter(lines[start:last]), decimal_comma)
    frequency, stack = rows.next("frequency"), rows.next("count of wires")
    wires = rows.counted(stack, "wire")
    sources = rows.counted(source_count := rows.next("count of sources"), "source")
    loads = rows.counted(load_count := rows.next("count of loads"), "load")
    segmentation, ground = rows.next("segmentation"), rows.next("ground")
    comments = [*(line for _, line in lines[:start]), *free_text]
    return Sections(
        comments, frequency, stack, wires, source_count, sources, load_count, loads, segmentation, ground, rows.tapers()
    )


@dataclass
class _Rows:
    lines: Iterator[tuple[int, str]]
    decimal_comma: bool

    def next(self, what: str) -> Row:
        for number, line in self.lines:
            return Row(number, what, _split(line, self.decimal_comma or what == "frequency"))
        raise InputError(f"the file ends before its {what} line. It is cut short, or a count in it is too high.")

    def counted(self, count: Row, what: str) -> list[Row]:
        if len(count.fields) > (6 if what == "wire" else 2):
            raise count.error("this is not a count. The count before it is lower than the number of its rows.")
        return [self.next(f"{what} {number}") for number in range(1, count.whole(0) + 1)]

    def tapers(self) -> list[Row]:
        tapers = []
        for number, line in self.lines:
            if not line.startswith("$$$"):
                raise InputError(f"line {number}: only taper tables ($$$) and comments (###) can follow the ground.")
            tapers += self.counted(self.next("count of tapers"), "taper")
        return tapers
