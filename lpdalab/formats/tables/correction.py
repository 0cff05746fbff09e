"""Antenna factors, gains, cable losses and limit lines against frequency."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from lpdalab.arrays import Floats
from lpdalab.formats.measurement import Unreadable
from lpdalab.formats.source import Source
from lpdalab.formats.tables.blocks import Block
from lpdalab.formats.tables.columns import Column
from lpdalab.formats.tables.headings import Heading, parse_heading
from lpdalab.formats.tables.quantities import column_hz, frequency_column, in_decibels, live, stated_unit, whole_rows

UNNAMED = "correction_db"
CORRECTIONS = ("antenna_factor_db_per_m", "gain_dbi", "gain_db", "loss_db", "limit_dbuv_per_m", UNNAMED)
_NAME_THEM = 'Name the columns with --columns or a header, such as "freq MHz,AF dB/m" or "freq MHz,loss dB".'


def correction_name(heading: Heading) -> str | None:
    """The column that a heading stands for, if it is a correction."""
    if heading.quantity in ("freq", "other", "phase", "angle") or heading.unit in ("deg", "rad"):
        return None
    if heading.unit.startswith("db_per_100") or (heading.quantity == "loss" and heading.unit == "db_per_m"):
        return f"loss_{heading.unit}"
    if heading.quantity == "antenna_factor" or heading.unit == "db_per_m":
        return "antenna_factor_db_per_m"
    if heading.quantity == "gain" or heading.unit in ("dbi", "dbd"):
        return "gain_dbi" if heading.unit in ("dbi", "dbd") else "gain_db"
    if heading.says(r"s ?(?:21|12)|s2,1|transmission") and not heading.says(r"re(?:al)?|im(?:ag)?"):
        return "s21_db"
    if heading.quantity in ("loss", "limit"):
        return "loss_db" if heading.quantity == "loss" else "limit_dbuv_per_m"
    return UNNAMED if heading.says(r"corr\w*|factor|fator|transducer|cable|cabo") else None


def titled(block: Block) -> str | None:
    """The correction that the title or the sheet's name speaks of."""
    lines = [block.sheet, *(row.text for row in block.above if len(block.above) < 12)]
    names = {correction_name(parse_heading(line)) for line in lines if not any(map(str.isdigit, line[-8:]))}
    names -= {None, UNNAMED}
    return names.pop() if len(names) == 1 else None


def bounded(block: Block) -> list[Column] | None:
    """Three unnamed columns of which one is always between the others: lower bound, value, upper bound."""
    columns = block.numbers[1:]
    if len(columns) != 3 or any(column.heading.text for column in columns):
        return None
    low, middle, high = sorted(columns, key=lambda column: column.known.mean())
    centred = np.abs(low.values + high.values - 2 * middle.values) <= 0.2 * (high.values - low.values)
    return [low, middle, high] if centred.all() else None


def correction_table(blocks: Sequence[Block], source: Source) -> pd.DataFrame:
    parts = [_table(block, source) for block in blocks]
    follow = all(a["freq_hz"].max() <= b["freq_hz"].min() for a, b in pairwise(parts))
    if not follow:
        titles = [
            " ".join(filter(None, block.above[-1].cells))[:40] if block.above else block.sheet for block in blocks
        ]
        distinct = all(titles) and len(set(titles)) == len(titles)
        parts = [part.assign(series=titles[at] if distinct else f"table {at + 1}") for at, part in enumerate(parts)]
    table = pd.concat(parts)
    read = table.drop(columns=["freq_hz", "series"], errors="ignore").notna().any(axis=1)
    return whole_rows(table, "freq_hz", read, source)


def _table(block: Block, source: Source) -> pd.DataFrame:
    if (axis := frequency_column(block)) is None:
        raise Unreadable(f"has no column of frequencies. {_NAME_THEM}")
    freqs_hz = column_hz(block, axis, source)
    axes = [
        column
        for column in block.numbers
        if column is not axis and (column.heading.quantity == "freq" or column.heading.says("stop|end|to"))
    ]
    others = live([column for column in block.numbers if all(column is not one for one in (axis, *axes))], source)
    named = [(name, column) for column in others if (name := correction_name(column.heading))]
    bounds = bounded(block)
    if not named:
        others = [column for column in others if column.heading.quantity in ("", "level")]
        if not bounds and len(others) != 1:
            raise Unreadable(f"does not say which of its columns is the correction. {_NAME_THEM}")
        column = bounds[1] if bounds else others[0]
        column = replace(
            column, heading=replace(column.heading, unit=column.heading.unit or stated_unit(block, "(?:y[- ]?)?units?"))
        )
        name = correction_name(column.heading) or titled(block) or UNNAMED
        named = [
            ("s21_db" if name == UNNAMED and column.heading.unit == "db" and (column.known < 0).all() else name, column)
        ]
    groups = [named] if len({name for name, _ in named}) == len(named) else [[one] for one in named]
    parts = []
    for group in groups:
        columns = {key: values for name, column in group for key, values in _values(name, column, source).items()}
        part = pd.DataFrame({"freq_hz": freqs_hz, **columns})
        parts.append(part.assign(series=group[0][1].heading.text) if groups[1:] else part)
    table = pd.concat(parts, ignore_index=True)
    if bounds:
        source.note("Of the three columns, the one between the others is taken as the value, and they as its bounds.")
        table = table.assign(lower_db=bounds[0].values, upper_db=bounds[2].values)
    table = _with_second_axis(table, block, axis, axes, len(groups), source) if axes else table
    return table.set_axis(np.take(block.lines, table.index % len(block.lines)))


def _with_second_axis(
    table: pd.DataFrame, block: Block, axis: Column, axes: list[Column], groups: int, source: Source
) -> pd.DataFrame:
    """Rows of start, stop and value become two points; pairs of columns set side by side become one list."""
    places = [next(at for at, one in enumerate(block.numbers) if one is column) for column in (axis, *axes)]
    others_hz = [
        column_hz(block, replace(one, heading=one.heading if one.heading.unit else axis.heading), source)
        for one in axes
    ]
    if places[1] == places[0] + 1:
        if np.allclose(others_hz[0], table["freq_hz"][: len(block.lines)], equal_nan=True):
            return table  # the same frequencies in another unit
        stops = table.assign(freq_hz=np.tile(others_hz[0], groups))
        return pd.concat([table, stops]).sort_index(kind="stable")
    if groups != len(places):
        raise Unreadable(f"has {len(places)} columns of frequencies. Keep one, and its values, with --columns.")
    table = table.assign(freq_hz=np.concatenate([table["freq_hz"][: len(block.lines)], *others_hz]))
    return table.drop(columns="series") if table["series"].nunique() == 1 else table


def _values(name: str, column: Column, source: Source) -> dict[str, Floats]:
    values, unit = column.values, column.heading.unit
    if name == "limit_dbuv_per_m" and unit not in ("", "db"):
        level, values = in_decibels(values, unit)
        return {level.replace("level", "limit"): values}
    in_decibels(values, "db")  # refuses what cannot be dB
    if unit and not unit.startswith("db"):
        raise Unreadable(f'the column "{column.heading.text}" is not in dB. Convert it, or skip it with --columns.')
    if name == "antenna_factor_db_per_m" and unit not in ("", "db", "db_per_m"):
        source.note(f'The heading "{column.heading.text}" is taken to mean dB/m, the unit of an antenna factor.')
    if name == "s21_db":
        return {"s21_db": values, "loss_db": 0 - values}
    if name == "loss_db" and np.median(column.known) < 0:
        source.note("The losses are negative, as S21 is, and are turned positive.")
        return {"s21_db": values, "loss_db": 0 - values}
    return {name: in_decibels(values, unit)[1] if name == "gain_dbi" and unit == "dbd" else values}
