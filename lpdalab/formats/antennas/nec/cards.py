"""A deck's lines as cards, in free or fixed format, with their expressions worked out."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from lpdalab.errors import InputError
from lpdalab.formats.antennas.nec.expressions import NUMBER, UNITS, evaluate
from lpdalab.formats.strays import mostly_numbers

MAX_LINE = 20_000
MAX_LINES = 20_000
GEOMETRY = frozenset(["GW", "GC", "GA", "GH", "GM", "GR", "GX", "GS", "GE", "GF", "SP", "SM", "SC", "CW"])
_MOST_FIELDS = 13
_CARD = re.compile(r"([a-z]{2}|z0)(?![a-z])(.*)", re.I)
_PLAIN = re.compile(rf"[-+]?{NUMBER}", re.I)
_SIMPLE = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d\d?)?", re.I | re.A)
_WITH_UNIT = re.compile(rf"(?<=\t)([^\s]*[\d.)]) +({'|'.join(UNITS)}) *(?=\t|$)", re.I)
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u2019": "'", "\u2018": "'", "\ufeff": None})


@dataclass(frozen=True)
class Card:
    name: str
    line: int
    fields: Sequence[str]
    values: Sequence[float | InputError]
    """An error is raised only if its field is used, since NEC lets any remark follow the fields that a card needs."""

    @property
    def origin(self) -> str:
        return f"the {self.name} card on line {self.line}"

    def error(self, problem: str) -> InputError:
        return InputError(f"line {self.line}, {self.name} card: {problem}")

    def number(self, index: int) -> float:
        """A field that is left out is 0."""
        value = self.values[index] if index < len(self.values) else 0.0
        if isinstance(value, InputError):
            raise self.error(str(value))
        return value

    def numbers(self, first: int, count: int) -> list[float]:
        return [self.number(index) for index in range(first, first + count)]

    def optional(self, index: int) -> float:
        """A field that only some programs write, and whose place a remark may have."""
        return value if index < len(self.values) and isinstance(value := self.values[index], float) else 0.0

    def whole(self, index: int) -> int:
        value = self.number(index)
        if abs(value) > 1e9 or (value % 1 and _PLAIN.fullmatch(self.fields[index])):
            raise self.error(f"field {index + 1} should be a whole number of up to nine digits, but is {value:g}.")
        return round(value)

    def fraction(self, index: int) -> float | None:
        """The value of a field such as 4nec2's `50%`, if it is one."""
        return self.number(index) / 100 if index < len(self.fields) and self.fields[index].endswith("%") else None


def read_cards(text: str) -> tuple[list[Card], list[str]]:
    """The cards up to EN, without SY and comment cards, and the comments."""
    lines = text.translate(_LOOKALIKES).rstrip().split("\n")
    if len(lines) > MAX_LINES:
        raise InputError(f"the deck has {len(lines)} lines; the limit is {MAX_LINES}.")
    decimal_comma = any(map(_has_decimal_commas, lines))
    cards: list[Card] = []
    comments: list[str] = []
    symbols: dict[str, float] = {}
    for number, raw in enumerate(lines, 1):
        line = raw.strip()
        if line[:2].upper() in ("CM", "CE"):
            comments.append(line[2:])
        elif line := _without_remark(line):
            if len(line) > MAX_LINE:
                raise InputError(f"line {number}: longer than the limit of {MAX_LINE} characters.")
            match = _CARD.fullmatch(line)
            name = match[1].upper() if match else ""
            if name == "SY" and match:
                _define(match[2], symbols, Card(name, number, (), ()), decimal_comma)
            elif not cards and (name not in GEOMETRY or (match and name != "GF" and not re.search(r"\d", match[2]))):
                if name == "EN":
                    break
                cards += _early(name, number, line, symbols, comments)
            elif not match:
                raise InputError(f'line {number}: "{line[:40]}" is not a card. Begin a comment with CM.')
            elif name == "EN":
                break
            else:
                cards.append(_card(name, number, match[2], symbols, decimal_comma))
    return cards, comments


def _early(name: str, number: int, line: str, symbols: dict[str, float], comments: list[str]) -> list[Card]:
    """Above the first wire, a line is a card if it holds only values, and otherwise a title."""
    card = _card(name, number, line[2:], symbols, False)
    if name and card.values and all(isinstance(value, float) for value in card.values):
        return [card]
    if mostly_numbers(line, 7):
        raise InputError(f'line {number}: "{line[:40]}" is not a card. Correct it, or begin a comment with CM.')
    comments.append(line)
    return []


def _without_remark(line: str) -> str:
    return "" if line.startswith(("#", "*", ";")) else re.split(r"['!]|//|\s#(?!\d)", line, maxsplit=1)[0].rstrip()


def _has_decimal_commas(line: str) -> bool:
    """A GW card's nine fields are all there without parting it at its commas."""
    if "," not in line:
        return False
    fields = _without_remark(line.strip()).replace(";", " ").split()
    numbers = [re.fullmatch(r"[-+]?\d*,\d+(e[-+]?\d+|[a-z]{2})?|[^,]+", field, re.I) for field in fields[1:10]]
    return len(fields) >= 10 and fields[0].upper() == "GW" and all(numbers) and "," in "".join(fields[3:10])


def _with_points(text: str) -> str:
    return re.sub(r"(?<=\d),(?=\d)|(?<=[\s-]),(?=\d)", ".", text)


def _define(text: str, symbols: dict[str, float], card: Card, decimal_comma: bool) -> None:
    parts = re.split(r"(?:^|[,;\s])([^\W\d]\w*) *=", _with_points(text) if decimal_comma else text)
    if parts[0].strip(" \t,"):
        raise card.error("write name=value, with a letter first in the name.")
    for name, expression in zip(parts[1::2], parts[2::2], strict=True):
        try:
            symbols[name.lower()] = evaluate(expression.strip(" \t,;"), symbols)
        except InputError as error:
            raise card.error(str(error)) from error


def _card(name: str, number: int, rest: str, symbols: dict[str, float], decimal_comma: bool) -> Card:
    rest = _with_points(rest) if decimal_comma else rest
    fields = _fields(name, rest)[:_MOST_FIELDS]
    return Card(name, number, fields, [_value(field, symbols) for field in fields])


def _value(field: str, symbols: dict[str, float]) -> float | InputError:
    if len(field) < 20 and _SIMPLE.fullmatch(field):
        return float(field)
    try:
        return evaluate(field.removesuffix("%") or "0", symbols)
    except InputError as error:
        return error


def _fields(name: str, rest: str) -> list[str]:
    if (
        name == "GW"
        and len(plain := rest.split()) == 9
        and all(map(_SIMPLE.fullmatch, plain))
        and "." not in plain[0] + plain[1]
    ):
        return plain
    tabbed = [field.strip(" ,;") for field in rest.strip().split("\t") if field.strip()]
    if (
        name == "GW"
        and len(tabbed) == 9
        and not any(_PLAIN.fullmatch(field.split()[0]) and " " in field for field in tabbed if field)
    ):
        return tabbed
    free = list(_free_fields(_WITH_UNIT.sub(r"\1\2", rest)))
    wholes = 2 if name in GEOMETRY else 4
    fits = all(map(_PLAIN.fullmatch, free)) and not any("." in field for field in free[:wholes])
    return free if fits and (name != "GW" or len(free) >= 9) else _fixed_fields(rest, wholes) or free


def _free_fields(rest: str) -> Iterator[str]:
    """Fields are parted by blanks or a comma, except inside brackets and around an operator."""
    field, depth, comma = "", 0, False
    for token in re.findall(r"[,;]|[^\s,;]+", rest):
        if depth > 0 or (field and token not in ",;" and _continues(field, token)):
            field += " " + token
        else:
            if field or (comma and token in ",;"):
                yield field
            comma = token in ",;"
            field = "" if comma else token
        depth += token.count("(") - token.count(")")
    if field:
        yield field


def _continues(field: str, token: str) -> bool:
    return field[-1] in "+-*/^" or token[0] in "*/^" or token in ("+", "-")


def _fixed_fields(rest: str, wholes: int) -> list[str] | None:
    """The fields by NEC's columns, where full ones touch and blank ones are 0, if the card keeps to them."""
    edges = list(accumulate([0, 3, *[5] * (wholes - 1), *[10] * (8 - wholes // 2)]))
    columns = [rest[low:high] for low, high in pairwise(edges)]
    fields = [column.strip() for column in columns]
    if (
        "\t" in rest
        or rest[edges[-1] :].strip()
        or not all(re.fullmatch(r" *(-?\d+)?", one) for one in columns[:wholes])
    ):
        return None
    if not all(_PLAIN.fullmatch(field) and re.search(r"\.|^[-+]?0$", field) for field in fields[wholes:] if field):
        return None
    while fields and not fields[-1]:
        fields.pop()
    return fields
