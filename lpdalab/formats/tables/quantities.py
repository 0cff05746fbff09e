"""Columns of numbers as frequencies and levels, where a file may leave the unit unsaid."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lpdalab.arrays import Floats, to_db
from lpdalab.formats.measurement import Unreadable
from lpdalab.formats.source import Source
from lpdalab.formats.tables.blocks import Block
from lpdalab.formats.tables.columns import Column
from lpdalab.formats.tables.headings import Heading, parse_heading
from lpdalab.units import HZ_PER_UNIT

FREQ_UNIT_NAMES = {"hz": "Hz", "khz": "kHz", "mhz": "MHz", "ghz": "GHz"}
# unit: (column, dB to add)
_LOGARITHMIC = {
    "db": ("level_db", 0.0),
    "dbm": ("level_dbm", 0.0),
    "dbw": ("level_dbm", 30.0),
    "dbi": ("gain_dbi", 0.0),
    "dbd": ("gain_dbi", 2.15),
    "dbuv": ("level_dbuv", 0.0),
    "dbmv": ("level_dbuv", 60.0),
    "dbv": ("level_dbuv", 120.0),
    "dbuv_per_m": ("level_dbuv_per_m", 0.0),
}
# unit: (column, dB to add, exponent that makes it a power)
_LINEAR = {
    "power": ("level_db", 0.0, 1),
    "amplitude": ("level_db", 0.0, 2),
    "w": ("level_dbm", 30.0, 1),
    "mw": ("level_dbm", 0.0, 1),
    "uw": ("level_dbm", -30.0, 1),
    "nw": ("level_dbm", -60.0, 1),
    "v": ("level_dbuv", 120.0, 2),
    "mv": ("level_dbuv", 60.0, 2),
    "uv": ("level_dbuv", 0.0, 2),
    "v_per_m": ("level_dbuv_per_m", 120.0, 2),
    "mv_per_m": ("level_dbuv_per_m", 60.0, 2),
    "uv_per_m": ("level_dbuv_per_m", 0.0, 2),
}
_NO_NAME = re.compile(r"(?:[ax]|x[- ]?(?:axis|data|values?)|col\w*|var|unnamed|data|band[ae]?)?[\W\d]*")
_SCPI_NAN = 9e37
_LOWEST_DB = -250  # analyzers mark an unused trace with -893, -900, -999.99 or -2147.48
_HIGHEST_DB = 400
_FILLERS = (999.0, 999.9, 999.99, 9999.0, 99999.0)


def all_stated(block: Block, key: str) -> list[str]:
    """What follows `key` in the text above a table, as in `RBW;10000;Hz` or `! DATA UNIT dBm`."""
    pattern = re.compile(rf"(?:^[#!%\s\"]*|[,;\t(]\s*\"?)(?:{key})(?![a-z])[\s\"]*[:=,;\t ][\s:=,;\"]*([^\s:=,;\"].*)")
    return [match[1] for line in block.settings if (match := pattern.search(line))]


def stated(block: Block, key: str) -> str | None:
    return next(iter(all_stated(block, key)), None)


def stated_unit(block: Block, key: str) -> str:
    value = stated(block, key)
    return parse_heading(f"({re.split('[,;]', value)[0].strip(')')})").unit if value else ""


def readings(column: Column, source: Source) -> Floats:
    """A column's values, without the numbers that instruments and people write for "no reading"."""
    values = column.values
    typical = np.median(np.abs(column.known)) if column.numeric else 0
    filler = (values < _LOWEST_DB) | (np.abs(values) > _SCPI_NAN) | (np.isin(values, _FILLERS) & (typical < 150))
    if filler.any() and not filler.all():
        source.note(f"{values[filler][0]:g} is taken to mean no reading.")
    return np.where(filler, np.nan, values)


def live(columns: Sequence[Column], source: Source) -> list[Column]:
    """The columns that hold readings, with NaN for each placeholder."""
    cleaned = [replace(column, values=readings(column, source)) for column in columns]
    if unused := sum(not column.numeric for column in cleaned):
        source.note(f"Left out, as holding only placeholders: {unused} of {len(columns)} columns.")
    return [column for column in cleaned if column.numeric]


def frequencies_hz(
    values: Floats, unit: str, source: Source, lowest_mhz: float = 0, highest_mhz: float = 1.2e5
) -> Floats:
    """Bare frequencies are MHz unless their size rules that out: all under `lowest_mhz`, or over `highest_mhz`."""
    top = float(np.nanmax(values))
    if unit not in HZ_PER_UNIT and source.hints.freq_unit:
        unit = source.hints.freq_unit
    elif unit not in HZ_PER_UNIT:
        if highest_mhz < top < 1e6:
            raise Unreadable(
                f"its frequencies, up to {top:g}, have no unit and could be Hz, kHz or MHz. Give --freq-unit."
            )
        unit = "hz" if top >= 1e6 else "ghz" if top < lowest_mhz else "mhz"
        source.note(f"The frequencies have no unit and are taken as {FREQ_UNIT_NAMES[unit]}; --freq-unit changes that.")
    if np.nanmin(values) < 0 or top > 1e13 / HZ_PER_UNIT[unit]:
        wrong = np.nanmin(values) if np.nanmin(values) < 0 else top
        raise Unreadable(f"{wrong:g} {FREQ_UNIT_NAMES[unit]} is not a radio frequency. Check that column and its unit.")
    return np.round(values * HZ_PER_UNIT[unit], 3)


def runs_in_time(block: Block) -> bool:
    """As an analyzer's trace at zero span does."""
    return bool(re.match(r"m?s(?:ec)?\b", stated(block, r"x[- ]?(?:axis )?units?") or ""))


def frequency_column(block: Block) -> Column | None:
    """The column headed as frequency, or else a first column without a name of its own, or with values in Hz."""
    axis = first_axis(block)
    if axis is None or axis.heading.quantity == "freq" or axis.known.min() >= 1e5:
        return axis
    return axis if _NO_NAME.fullmatch(axis.heading.words) else None


def first_axis(block: Block) -> Column | None:
    if named := block.find("freq"):
        return named[0]
    first = next((column for column in block.numbers if column.heading.quantity != "index"), None)
    if not first or first.heading.quantity or first.heading.unit or not block.numbers[1:]:
        return None
    second = block.numbers[1]
    # Tektronix puts the level first.
    swapped = (
        not second.heading.text and second.known.min() > 1000 > first.known.max() and (np.diff(second.known) > 0).all()
    )
    return second if swapped else first


def column_hz(block: Block, column: Column, source: Source, highest_mhz: float = 1.2e5) -> Floats:
    unit = column.heading.unit or stated_unit(block, r"x[- ]?(?:axis )?units?|f(?:req(?:uency)?)? ?units?")
    return frequencies_hz(column.values, unit, source, highest_mhz=highest_mhz)


def level_unit(block: Block, heading: Heading, source: Source) -> str:
    """From the heading, the text above the table or the user; empty if none says."""
    hinted = (source.hints.unit or "").replace("/m", "_per_m")
    unit = heading.unit or stated_unit(
        block, r"(?:y[- ]?(?:axis )?|data |level |amplitude |trace |vertical )?units?|unidade"
    )
    if not unit:  # Tektronix names it in a cell of the trace's title: "Trace 1,,dBm"
        titles = (re.match(r"[^,;]+([,;])\1 ?(db[^,;]*)", line) for line in block.settings[-5:])
        unit = next((parse_heading(title[2]).unit for title in titles if title), "")
    # A detector's volts may follow power, and plain dB may be dBm: there the user knows better.
    if hinted and (unit not in _LOGARITHMIC or (unit == "db" and hinted in _LOGARITHMIC)):
        return hinted
    if hinted and hinted != unit:
        source.note(f"--unit is not applied where the file states {unit}.")
    return unit


def in_decibels(values: Floats, unit: str) -> tuple[str, Floats]:
    """The name of the column for levels in `unit`, and the levels for it."""
    if unit in _LINEAR:
        name, offset_db, exponent = _LINEAR[unit]
        positive = np.where(values > 0, values, np.nan)
        return name, exponent * to_db(positive) + offset_db
    if unit in _LOGARITHMIC:
        name, offset_db = _LOGARITHMIC[unit]
        if (values > _HIGHEST_DB).any():
            raise Unreadable(
                f"{np.nanmax(values):g} is not a level in dB. Correct it, or name the columns with --columns."
            )
        return name, values + offset_db
    raise Unreadable(f"levels in {unit.replace('_per_', '/')} are not read. Save them in dBm or dBµV.")


def is_linear(unit: str) -> bool:
    return unit in _LINEAR


def whole_rows(table: pd.DataFrame, axis: str, read: "pd.Series[bool]", source: Source) -> pd.DataFrame:
    """Those that have both a place on the axis and a reading. The table's index is the file's lines."""
    placed, name = table[axis].notna(), {"freq_hz": "frequency", "angle_deg": "angle"}[axis]
    if not (placed & read).any():
        raise Unreadable(f"has no row with both its {name} and a reading.")
    source.leave_out(table.index[read & ~placed], f"for having no {name}", lost=True)
    source.leave_out(table.index[placed & ~read], "for having no reading", lost=False)
    return table[placed & read].reset_index(drop=True)


def note_unused(block: Block, used: Iterable[Column], source: Source) -> None:
    """Name each other column of numbers, unless it only counts the rows."""
    taken = {id(column.cells) for column in used}
    names = [
        f'"{column.heading.text}"' if column.heading.text else f"number {place}"
        for place, column in enumerate(block.columns, 1)
        if column.numeric and id(column.cells) not in taken and not counts_rows(column)
    ]
    if names:
        source.note(f"Columns that are not used: {', '.join(names[:12])}{', ...' * (len(names) > 12)}.")


def counts_rows(column: Column) -> bool:
    return bool(column.known[0] in (0, 1) and (np.diff(column.known) == 1).all())
