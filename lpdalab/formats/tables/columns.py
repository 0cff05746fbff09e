"""A column of cells as numbers, with the unit that the cells may carry."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.formats.measurement import Unreadable
from lpdalab.formats.source import Source
from lpdalab.formats.tables.cells import number_and_unit, shape_of, to_floats
from lpdalab.formats.tables.headings import Heading, parse_heading
from lpdalab.units import HZ_PER_UNIT


@dataclass(frozen=True, eq=False)
class Column:
    heading: Heading
    values: Floats
    """NaN where there is no number."""
    cells: list[str]

    @cached_property
    def numeric(self) -> bool:
        return bool(np.isfinite(self.values).any())

    @cached_property
    def known(self) -> Floats:
        return self.values[np.isfinite(self.values)]


def parse_column(text: str, cells: list[str], lines: list[int], marks: set[str], source: Source) -> Column:
    heading = parse_heading("" if shape_of(text) == "-" else text)
    # A meter's ">5" is a reading, and the table of the match marks it as over range.
    parts = [number_and_unit(cell.lstrip(">≥= ") if heading.quantity == "swr" else cell) for cell in cells]
    words = [index for index, (number, _) in enumerate(parts) if not number and shape_of(cells[index]) == "t"]
    if words and re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", cells[words[0]]) and heading.quantity != "other":
        raise Unreadable(f'line {lines[words[0]]}: "{cells[words[0]]}" is not a number. Put a minus sign in front.')
    if len(words) >= sum(bool(number) for number, _ in parts) or (words and heading.quantity == "other"):
        return Column(heading, np.full(len(cells), np.nan), cells)
    for index in words:
        if re.search(r"\d", cells[index]) and not re.fullmatch(r"[<>≤≥]=? ?[-+]?[\d.,]+", cells[index]):
            raise Unreadable(
                f'line {lines[index]}: "{cells[index][:40]}" is not a number. Correct it, or leave it empty.'
            )
    if words:
        why = f'for having words such as "{cells[words[0]][:40]}" in place of a number'
        # "<-90" says that there was nothing to read.
        source.leave_out([lines[at] for at in words], why, lost=any(cells[at][0] not in "<≤" for at in words))
    forced = {"point": ".", "comma": ",", None: None}[source.hints.decimal]
    values = np.array(to_floats([number for number, _ in parts], marks, forced, lines))
    values[~np.isfinite(values)] = np.nan
    units = {unit: parse_heading(f"({unit})").unit for unit in {unit for _, unit in parts}}
    stated = set(units.values()) - {""}
    if stated and stated <= HZ_PER_UNIT.keys():
        bare = HZ_PER_UNIT.get(heading.unit) or (HZ_PER_UNIT[min(stated)] if len(stated) == 1 else 1e6)
        values *= [HZ_PER_UNIT.get(units[unit], bare) for _, unit in parts]
        heading = replace(heading, unit="hz", quantity="other" if heading.quantity == "other" else "freq")
    elif len(stated | ({heading.unit} - {""})) > 1 and stated:
        raise Unreadable(
            f'the column "{text}" mixes the units {" and ".join(sorted(stated | {heading.unit} - {""}))}. Use one.'
        )
    elif stated:
        heading = parse_heading(f"{text} ({next(unit for unit, name in units.items() if name)})")
    return Column(heading, values, cells)
