"""Finding a table's headings among the rows above it."""

import re
from collections.abc import Iterator, Sequence

from lpdalab.formats.tables.cells import SEPARATORS, Row, shape_of, split
from lpdalab.formats.tables.headings import Heading, is_unit, parse_heading

_HEADING_REACH = 8  # rows above the numbers in which headings are sought


def names_an_axis(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) > 1 and any(parse_heading(cell).quantity in ("angle", "freq") for cell in filled[:6])


def find_headings(above: list[Row], body: list[Row], width: int, separator: str | None) -> tuple[list[str], list[Row]]:
    """The headings, from up to three rows, and the rows above that are not headings."""
    filled = [index for index in range(width) if any(any(row.cells[index : index + 1]) for row in body[:200])]
    reach = range(len(above) - 1, max(len(above) - 1 - _HEADING_REACH, -1), -1)
    lines = [index for index in reach if re.search(r"[^\W_]|°", above[index].text)]
    for index in lines:
        texts = _aligned(above[index], filled, width, separator)
        if texts is None or not _are_headings(texts, filled, adjacent=index == lines[0]):
            continue
        first = index
        while first > max(index - 2, 0) and (upper := _aligned(above[first - 1], filled, width, separator, True)):
            if not _completes(upper, texts, filled):
                break
            texts, first = _joined(upper, texts), first - 1
        return texts, above[:first] + above[index + 1 :]
    return [], above


def _aligned(row: Row, filled: list[int], width: int, separator: str | None, upper: bool = False) -> list[str] | None:
    """A row's words, one for each column."""
    cells = row.cells
    if (
        separator != " "
        and (sum(map(bool, cells)) > 1 or len(cells) >= width)
        and (cells[0] not in ("#", "%", "!") or len(cells) <= width + 1)
    ):
        if sum(map(bool, cells)) != len(filled) or all(any(cells[index : index + 1]) for index in filled) or upper:
            return (cells + [""] * width)[:width]
        if len(cells) == width or len(filled) == width:
            return (cells + [""] * width)[:width]
    text = re.sub(r"^\W*[#%!]\s*(?:DATA\s+|(?:columns|colunas)\s*:\s*)?", "", row.text.strip(), flags=re.IGNORECASE)
    for words in _splittings(text):
        # Two words of a title are not two headings.
        if len(words) == len(filled) and (
            len(words) != 2 or names_an_axis(words) or bool(parse_heading(words[1]).unit)
        ):
            placed = dict(zip(filled, words, strict=True))
            return [placed.get(index, "") for index in range(width)]
    return None


def _splittings(text: str) -> Iterator[list[str]]:
    for separator in SEPARATORS[:-1]:
        yield [cell for cell in split(text, separator) if cell]
    yield re.split(r"\s{2,}", text)
    yield re.split(r"(?<=[)\]])\s+", text)
    words = split(text, " ") if '"' in text else re.findall(r"(?:\([^)]*\)|\[[^]]*]|\S)+", text[:20_000])
    yield words
    for belongs_to_previous in (
        lambda word, _: word[:1] in "([/",
        lambda word, _: is_unit(word),
        lambda word, before: (
            shape_of(word) == "n" and parse_heading(before).quantity != "angle" and before[-1].isalpha()
        ),
        lambda word, before: (
            parse_heading(f"{before} {word}").quantity in ("antenna_factor", "return_loss")
            and not parse_heading(before).quantity
        ),
        lambda word, before: word.lower() in ("plane", "loss", "factor") or before.lower() in ("plano", "de", "da"),
    ):
        glued = words[:1]
        for word in words[1:]:
            if glued[-1] and belongs_to_previous(word, glued[-1]):
                glued[-1] += f" {word}"
            else:
                glued.append(word)
        yield (words := glued)


def _are_headings(texts: list[str], filled: list[int], adjacent: bool) -> bool:
    headings = [parse_heading(texts[index]) for index in filled]
    named = sum(bool(heading.text) for heading in headings)
    counted = [texts[index] for index in filled if shape_of(texts[index]) == "n"]
    if _is_setting(headings, len(counted)) or (not adjacent and (counted or named < len(filled) - 1)):
        return False
    if any(heading.quantity == "angle" for heading in headings):
        return len(filled) == 1 or named > 1
    if counted:
        labels = {texts[index] for index in filled[1:]}
        return len(labels) > 1 and all(text and text[0] != "-" for text in labels) and shape_of(texts[filled[0]]) != "n"
    if any(heading.quantity == "freq" for heading in headings):
        return is_unit(headings[0].text) or named > 1
    return adjacent and named >= max(len(filled) - 1, min(len(filled), 2))


def _is_setting(headings: list[Heading], counted: int) -> bool:
    """As in `X Axis Units,Hz`, `Angle step,10` and `Operator:,Ana`."""
    key = headings[0]
    if any(re.search(r"(?i)^[^(\[]*\b[xyf]?units?\b", heading.text) for heading in headings[:2]):
        return sum(bool(heading.words) for heading in headings) < 3
    if counted == 1 and shape_of(key.text) != "n" and (" " in key.words or key.says(r"el(?:ev\w*)?|phi|position")):
        return headings[1].freq_hz is None or key.quantity != "angle"
    return key.text.endswith((":", "=")) and not headings[-1].text.endswith(":")


def _completes(upper: list[str], texts: list[str], filled: list[int]) -> bool:
    """Whether the row above belongs to the headings: names over units, or groups over names."""
    over = [upper[index] for index in filled]
    if all(is_unit(text) or shape_of(text) == "-" or text in ("s", "m", "cm", "mm") for text in texts):
        return any(over[1:]) and not any(shape_of(text) == "n" for text in over[:1]) and not over[0].endswith(":")
    if not texts[filled[0]]:
        return parse_heading(over[0]).quantity in ("angle", "freq")
    marks = [parse_heading(text) for text in over[1:] if text]
    return not over[0] and bool(marks) and all(one.freq_hz or one.plane or one.unit for one in marks)


def _joined(upper: list[str], texts: list[str]) -> list[str]:
    joined, group = list[str](), ""
    for over, text in zip(upper, texts, strict=True):
        group = over or (group if joined[1:] else "")  # a merged cell spans the columns to its right
        joined.append(f"{group} {text if shape_of(text) != '-' else ''}".strip())
    return joined
