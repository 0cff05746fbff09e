"""Which of a pattern table's columns are its levels. One that is not understood is never taken for them."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lpdalab.arrays import to_db
from lpdalab.formats.measurement import Unreadable
from lpdalab.formats.source import Source
from lpdalab.formats.tables.blocks import Block
from lpdalab.formats.tables.columns import Column
from lpdalab.formats.tables.headings import Heading, fold, parse_heading
from lpdalab.formats.tables.labels import stem_of
from lpdalab.formats.tables.quantities import counts_rows, live, stated

LEVELS = ("", "level", "gain", "loss")
_MEAN = "mean|average|avg|media|medio|promedio"
_OF_THE_MATCH = r"s ?(?:11|22)|return ?loss|refl\w*|gamma|impedance"
_NAME_THEM = 'Name the columns with --columns, such as "angle,level dBm,-".'
_ALIKE_DB = 25  # between the medians of repeated sweeps, at most
_WIDEST_DB = 150  # no range has more between a peak and a null; a phase does


def level_columns(
    columns: list[Column], block: Block, source: Source
) -> tuple[list[Column], list[Column], list[Column]]:
    """The levels; a phase for each, or none; and the columns that a note accounts for."""
    columns = _polar([one for one in columns if not one.heading.says(_OF_THE_MATCH)] or columns)
    phases = [column for column in columns if column.heading.quantity == "phase"]
    candidates = live([column for column in columns if column not in phases], source)
    levels = [column for column in candidates if column.heading.unit not in ("s", "m")]
    levels = [column for column in levels if len(column.known) < 4 or not counts_rows(column)] or levels
    levels = [column for column in levels if np.ptp(column.known) > 0 or column.heading.cut] or levels[-1:]
    if not levels:
        raise Unreadable(f"has angles but no levels. {_NAME_THEM}")
    if any(column.heading.says(_MEAN) for column in levels):
        levels = [column for column in levels if not column.heading.says("min|max|m[ia][nx]im[ou]m?")] or levels
    explained = []
    if len(levels) == 2 and not levels[1].heading.text and re.match("auto ?peak", stated(block, "detector") or ""):
        source.note("Of the auto-peak detector's two columns, the first is read: the highest level at each point.")
        explained.append(levels.pop())
    for column in levels[::-1] if 1 < len(levels) < 40 else ():
        if why := _derived(column, [one for one in levels if one is not column]):
            source.note(f'The column "{column.heading.text or "without a heading"}" is left out: it is {why}.')
            levels.remove(column)
            explained.append(column)
    levels = _understood(levels, source)
    return levels, phases if len(phases) == len(levels) else [], explained


def _understood(levels: list[Column], source: Source) -> list[Column]:
    """Those headed as levels. Where none is, names are those of antennas or the like, and nameless ones repeats."""
    chosen = {fold(choice.removeprefix("series=")) for choice in source.hints.select if choice}
    if any(_heads_levels(column.heading) and not column.heading.says(_MEAN) for column in levels):
        return [
            column
            for column in levels
            if _heads_levels(column.heading) or column.heading.number is not None or fold(column.heading.text) in chosen
        ]
    if named := [column for column in levels if column.heading.text]:
        levels = named
    medians = [np.median(column.known) for column in levels]
    in_db = min(column.known.min() for column in levels) < 0
    if in_db and (max(np.ptp(one.known) for one in levels) > _WIDEST_DB or (not named and np.ptp(medians) > _ALIKE_DB)):
        raise Unreadable(f"its columns are not headed as levels, and not all of them look like levels. {_NAME_THEM}")
    return levels


def _heads_levels(heading: Heading) -> bool:
    said = heading.quantity or heading.freq_hz or heading.plane or heading.says("s ?21|^v$|co|cross")
    return bool(said or heading.unit.startswith("db") or (heading.unit and len(heading.words) < 2))


def _polar(columns: list[Column]) -> list[Column]:
    """Real and imaginary parts as a level and a phase."""
    parts = [[one for one in columns if one.heading.says(word)] for word in ("re|real", "im|imag(?:inary|inaria)?")]
    if not parts[0] or len(parts[0]) != len(parts[1]):
        return columns
    if gains := [one for one in columns if one.heading.quantity == "gain" and one not in parts[0] + parts[1]]:
        return gains  # the fields are what they were worked out from
    polar = []
    for real, imaginary in zip(*parts, strict=True):
        value, name = real.values + 1j * imaginary.values, re.sub(r"(?i)\bre(al)?\b", "", real.heading.text)
        heading = replace(parse_heading(name.strip(" :()")), quantity="level", unit="db")
        polar.append(replace(real, heading=heading, values=2 * to_db(np.maximum(np.abs(value), 1e-12))))
        polar.append(replace(imaginary, heading=Heading(quantity="phase"), values=np.angle(value, deg=True)))
    return polar


def _derived(column: Column, others: Sequence[Column]) -> str | None:
    """Spreadsheets carry means and normalised copies, which are not further readings."""
    if len(column.known) < 4 or column.heading.cut:
        return None
    if len(others) > 1:
        mean = pd.DataFrame([one.values for one in others]).mean().to_numpy()
        named = column.heading.says(_MEAN)
        close = np.abs(mean - column.values)[np.isfinite(mean + column.values)]
        if named or (len(close) and close.max() < 0.006 and stem_of(column.heading) != stem_of(others[0].heading)):
            return "the mean of the others"
    if not others or column.heading.freq_hz or column.heading.number or column.heading.plane:
        return None
    for other in others:
        both = np.isfinite(column.values + other.values)
        mine, theirs = column.values[both], other.values[both]
        if not column.heading.text and np.array_equal(column.values, other.values, equal_nan=True):
            return "a copy of another"
        if both.sum() < 4 or (mine == theirs).all():
            continue
        forms = [(mine, theirs)]
        for linear, logarithmic in ((mine, theirs), (theirs, mine)):
            strong = linear > 0.05 * linear.max()
            if linear.min() >= 0 and strong.sum() > 3:
                forms += [(factor * np.log10(linear[strong]), logarithmic[strong]) for factor in (10, 20)]
        if any(np.ptp(one - two) < 0.1 and np.ptp(two) > 2 for one, two in forms):
            return f'"{other.heading.text}" on another scale'
    return None
