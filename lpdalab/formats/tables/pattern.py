"""Pattern tables, long or wide, as one row for each reading."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lpdalab.arrays import Floats, to_db
from lpdalab.formats.measurement import LEVEL_COLUMNS, Unreadable
from lpdalab.formats.source import Source
from lpdalab.formats.tables.blocks import Block
from lpdalab.formats.tables.columns import Column
from lpdalab.formats.tables.headings import Heading, parse_heading
from lpdalab.formats.tables.labels import (
    column_labels,
    row_labels,
    session_columns,
    stem_of,
    table_titles,
    tidy_labels,
    title_labels,
)
from lpdalab.formats.tables.quantities import (
    counts_rows,
    in_decibels,
    is_linear,
    level_unit,
    live,
    note_unused,
    whole_rows,
)

_MEAN = "mean|average|avg|media|medio|promedio"
_LEVELS = ("", "level", "gain", "loss")
_NO_ANGLES = (
    "Give --angles FIRST:LAST if they are evenly spaced, such as --angles 0:360, or name the columns with --columns."
)


def pattern_table(blocks: Sequence[Block], source: Source) -> pd.DataFrame:
    parts = [
        part for block, title in zip(blocks, table_titles(blocks), strict=True) for part in _parts(block, title, source)
    ]
    table = pd.concat(parts)
    levels = [name for name in LEVEL_COLUMNS if name in table]
    if len(levels) > 1:
        raise Unreadable(
            f"mixes {' and '.join(levels)}. Keep one with --columns, or give the missing unit with --unit."
        )
    table = tidy_labels(whole_rows(table, "angle_deg", table[levels[0]].notna(), source))
    first = [name for name in ("series", "freq_hz", "plane", "repeat", "angle_deg", levels[0]) if name in table]
    return table[first + [name for name in table.columns if name not in first]].reset_index(drop=True)


def _parts(block: Block, title: str, source: Source) -> Iterator[pd.DataFrame]:
    """The readings of each column of levels, with all that labels them."""
    axes = _angle_columns(block, source)
    columns = _polar(_inherit([column for column in block.find("phase", *_LEVELS) if column not in axes]))
    phases = [column for column in columns if column.heading.quantity == "phase"]
    candidates = [column for column in columns if column not in phases]
    levels = _level_columns(live(candidates, source), source)
    carried = session_columns(block)
    labelling = [*block.find("freq", "polarization", "repeat", "plane"), *carried.values()]
    note_unused(
        block,
        [
            *axes,
            *labelling,
            *(one for one in candidates if one.heading.says(_MEAN)),
            *levels,
            *phases[: len(phases) * (len(phases) == len(levels))],
        ],
        source,
    )
    unit = _bare_unit([one for one in levels if not level_unit(block, one.heading, source)], levels, block, source)
    shared = title_labels(block) | row_labels(block, source) | {name: one.values for name, one in carried.items()}
    side_by_side = len(axes) > 1 and len({column.heading.words for column in axes}) == 1
    places = {id(column.cells): at for at, column in enumerate(block.columns)}
    for index, (column, labels) in enumerate(zip(levels, column_labels(levels, source), strict=True)):
        before = [axis for axis in axes if places[id(axis.cells)] < places[id(column.cells)]]
        part = _angles(before[-1:] if side_by_side and before else axes, len(column.values), source)
        part |= _levels(column, level_unit(block, column.heading, source) or unit, source)
        if len(phases) == len(levels):
            phase = phases[index]
            part["phase_deg"] = np.degrees(phase.values) if phase.heading.unit == "rad" else phase.values
        table = pd.DataFrame(part | shared | labels, block.lines)
        names = [pd.Series(name, table.index, str) for name in (title, shared.get("series", ""), labels["series"])]
        yield table.assign(series=(names[0] + " " + names[1] + " " + names[2]).str.split().str.join(" ").to_numpy())


def looks_like_angles(values: Floats) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    moving = steps[steps != 0]
    if not len(moving) or np.nanmax(np.abs(values)) > 725:
        return False
    grid = np.diff(np.unique(values[np.isfinite(values)]))
    shuffled = len(grid) > 5 and np.ptp(grid) < 1e-6 and grid.sum() >= 180
    return bool(shuffled or max((moving > 0).mean(), (moving < 0).mean()) >= 0.85)


def _angle_columns(block: Block, source: Source) -> list[Column]:
    if source.hints.angles_deg and block.find("angle"):
        raise Unreadable("has angles of its own. Leave out --angles, or skip that column with --columns.")
    if named := block.find("angle"):
        return named
    unnamed = [column for column in block.find("") if not column.heading.unit]
    found = [column for column in unnamed[:3] if looks_like_angles(column.values) and column is not block.numbers[-1]]
    if source.hints.angles_deg:
        return [column for column in found[:1] if np.ptp(steps := np.diff(column.known)) < 0.2 * abs(steps.mean())]
    if not found:
        raise Unreadable(f"has {len(block.lines)} levels but no angles. {_NO_ANGLES}")
    if (
        found[1:]
        and counts_rows(found[0])
        and np.ptp(np.diff(found[1].known)) < 0.2 * abs(np.diff(found[1].known).mean())
    ):
        return found[1:2]
    if counts_rows(found[0]) and found[0].known[0] == 1 and len(found[0].known) not in (180, 360):
        raise Unreadable(f"its first column counts 1 to {len(found[0].known)}, which may not be degrees. {_NO_ANGLES}")
    return found[:1]


def _angles(axes: Sequence[Column], count: int, source: Source) -> dict[str, Any]:
    if source.hints.angles_deg:
        return {"angle_deg": np.linspace(*source.hints.angles_deg, count)}
    moving = [column for column in axes if np.ptp(column.known) > 0] or list(axes)
    along = max(moving, key=lambda column: np.count_nonzero(np.diff(column.known)))
    angles = {"angle_deg": _degrees(along, source)}
    others = [column for column in moving if column is not along]
    if others and np.nanmax(np.abs(others[0].values - along.values)) > 5:  # else it is the angle that was asked for
        angles["cut_deg"] = _degrees(others[0], source)
        source.note(f'angle_deg is "{along.heading.text}", and cut_deg is "{others[0].heading.text}".')
    return angles


def _degrees(column: Column, source: Source) -> Floats:
    span = np.ptp(column.known)
    if not column.heading.unit and len(column.known) > 8 and 3 < span < 6.3 and (column.known % 1).any():
        source.note("The angles span no more than 2π and are taken as radians; head the column deg if they are not.")
        return np.degrees(column.values)
    if np.abs(column.known).max() > 1e4:
        raise Unreadable(f"{np.abs(column.known).max():g} is not an angle in degrees. Check that column.")
    return np.degrees(column.values) if column.heading.unit == "rad" else column.values


def _inherit(columns: Sequence[Column]) -> list[Column]:
    """In "Amplitude 5.0, 5.1, Phase 5.0, 5.1", a bare number continues the heading before it."""
    result: list[Column] = []
    for column in columns:
        before = result[-1].heading if result else Heading()
        bare = re.fullmatch(r"[\d.,]*", column.heading.words) and column.heading.text and not column.heading.unit
        if bare and (before.number is not None or before.freq_hz):
            column = replace(column, heading=replace(column.heading, quantity=before.quantity, unit=before.unit))
        result.append(column)
    return result


def _polar(columns: list[Column]) -> list[Column]:
    """Real and imaginary parts as a level and a phase."""
    parts = [[one for one in columns if one.heading.says(word)] for word in ("re|real", "im|imag(?:inary|inaria)?")]
    if not parts[0] or len(parts[0]) != len(parts[1]):
        return columns
    polar = []
    for real, imaginary in zip(*parts, strict=True):
        value, name = real.values + 1j * imaginary.values, re.sub(r"(?i)\bre(al)?\b", "", real.heading.text)
        heading = replace(parse_heading(name.strip(" :()")), quantity="level", unit="db")
        polar.append(replace(real, heading=heading, values=2 * to_db(np.maximum(np.abs(value), 1e-12))))
        polar.append(replace(imaginary, heading=Heading(quantity="phase"), values=np.angle(value, deg=True)))
    return polar


def _level_columns(candidates: list[Column], source: Source) -> list[Column]:
    levels = [column for column in candidates if column.heading.unit not in ("s", "m")]
    levels = [column for column in levels if len(column.known) < 4 or not counts_rows(column)] or levels
    levels = [column for column in levels if np.ptp(column.known) > 0] or levels[-1:]
    if not levels:
        raise Unreadable('has angles but no levels. Name the columns with --columns, such as "angle,level dBm".')
    if any(column.heading.says(_MEAN) for column in levels):
        levels = [column for column in levels if not column.heading.says("min|max|m[ia][nx]im[ou]m?")] or levels
    for column in levels[::-1] if 1 < len(levels) < 40 else ():
        if why := _derived(column, [one for one in levels if one is not column]):
            source.note(f'The column "{column.heading.text or "without a heading"}" is left out: it is {why}.')
            levels = [one for one in levels if one is not column]
    return levels


def _derived(column: Column, others: Sequence[Column]) -> str | None:
    """Spreadsheets carry means and normalised copies, which are not further readings."""
    if len(column.known) < 4:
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


def _bare_unit(bare: Sequence[Column], levels: Sequence[Column], block: Block, source: Source) -> str:
    """The unit of the columns that state none."""
    if not bare:
        return ""
    if len(others := {level_unit(block, column.heading, source) for column in levels} - {""}) == 1:
        return others.pop()
    values = np.concatenate([column.known for column in bare])
    low, high = values.min(), values.max()
    if low < -0.05 * abs(high) or (high > 2 and high < 150 and (low < 0 or high < 8 * low)):
        source.note("The levels have no unit and are taken as dB; --unit changes that.")
        return "db"
    if 2 < high < 150:
        raise Unreadable(
            f"its levels, {low:.3g} to {high:.3g}, have no unit and could be dB or linear. "
            "Give --unit db, --unit amplitude or --unit power."
        )
    return "linear"


def _levels(column: Column, unit: str, source: Source) -> dict[str, Floats]:
    if unit in ("linear", "percent"):
        power = column.heading.says("power|pwr|pot(?:encia)?|gain|ganho|directivity")
        if not power and not column.heading.says("field|campo|voltage|tensao|s21"):
            raise Unreadable(
                f"its levels, {column.known.min():.3g} to {column.known.max():.3g}, are linear, and could be amplitude "
                "(20 log) or power (10 log). Give --unit amplitude or --unit power."
            )
        unit = "power" if power else "amplitude"
        source.note(f"The levels are linear, and by their heading are taken as {unit}; --unit changes that.")
    if unit in ("v", "mv", "uv"):
        source.note("The voltages are taken as RF amplitude. For a square-law detector give --unit power.")
    name, levels = in_decibels(column.values, unit)
    if is_linear(unit):
        if (column.known <= 0).any():
            source.note("A linear level of zero or less has no value in dB, and is left out.")
        return {name: levels, unit if unit in ("amplitude", "power") else f"level_{unit}": column.values}
    if column.heading.quantity == "loss" and np.median(column.known) > 0:
        return {"level_db": 0 - levels, "attenuation_db": column.values}
    return {name: levels}
