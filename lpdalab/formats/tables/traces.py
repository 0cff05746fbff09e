"""A network analyzer's traces, which are named above their tables or saved one after the other."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lpdalab.formats.tables.blocks import Block
from lpdalab.formats.tables.columns import Column
from lpdalab.formats.tables.headings import parse_heading
from lpdalab.formats.tables.match import parameter_of
from lpdalab.formats.tables.quantities import stated

_FORMATS = {"log ?mag|mlog|db": "dB", "v?swr": "SWR", r"phase?|deg\w*": "phase deg", r"m?lin\w*": "linear"}


def joined_traces(blocks: Sequence[Block]) -> list[Block]:
    """Tables of different S parameters, or of their parts, at the same frequencies are one table."""
    joined: list[Block] = []
    for block in map(_named, blocks):
        if joined and _continues(joined[-1], block):
            joined[-1] = replace(joined[-1], columns=[*joined[-1].columns, *block.numbers[1:]])
        else:
            joined.append(block)
    return joined


def _continues(first: Block, second: Block) -> bool:
    held = [parameter_of(column.heading) for block in (first, second) for column in block.numbers[1:]]
    return (
        all(held)
        and len(set(held)) == len(held)
        and all(block.numbers[0].heading.quantity == "freq" for block in (first, second))
        and np.array_equal(first.numbers[0].values, second.numbers[0].values)
    )


def _named(block: Block) -> Block:
    """As under FieldFox's "! DATA UNIT dB", and Siglent's "Meas Type,S11" and "Format,Log Mag"."""
    form = stated(block, "data unit|(?:trace )?format") or ""
    unit = next((unit for pattern, unit in _FORMATS.items() if re.match(rf"(?:{pattern})\b", form)), "")
    if not unit:
        return block
    measured = re.match(r"s\d\d\b", stated(block, "meas(?:urement)?(?: type)?|parameter") or "")

    def named(column: Column) -> Column:
        words = column.heading.words
        if measured and len(block.numbers) == 2 and words in ("formatted data", "data", "value"):
            words = measured[0]
        if column.heading.unit or not re.fullmatch(r"s\d\d", words):
            return column
        return replace(column, heading=parse_heading(f"{words.upper()} {unit}"))

    return replace(block, columns=list(map(named, block.columns)))
