"""Pattern tables, long or wide, as one row for each reading."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lpdalab.arrays import Floats
from lpdalab.formats.measurement import LEVEL_COLUMNS, Unreadable
from lpdalab.formats.source import Source
from lpdalab.formats.tables.blocks import Block
from lpdalab.formats.tables.columns import Column
from lpdalab.formats.tables.exports import gains, polar_angles, slice_labels
from lpdalab.formats.tables.headings import Heading
from lpdalab.formats.tables.labels import (
    column_labels,
    row_labels,
    session_columns,
    table_titles,
    tidy_labels,
    title_labels,
)
from lpdalab.formats.tables.levels import LEVELS, level_columns
from lpdalab.formats.tables.quantities import (
    counts_rows,
    in_decibels,
    is_linear,
    level_unit,
    note_unused,
    runs_in_time,
    whole_rows,
)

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
    columns = _inherit([column for column in block.find("phase", *LEVELS) if column not in axes])
    columns, shares = gains(columns, block, source) if source.simulated else (columns, {})
    levels, phases, explained = level_columns(columns, block, source)
    carried = session_columns(block)
    labelling = [*block.find("freq", "polarization", "repeat", "plane"), *carried.values()]
    note_unused(block, [*axes, *labelling, *levels, *phases, *explained], source)
    unit = _bare_unit([one for one in levels if not level_unit(block, one.heading, source)], levels, block, source)
    shared = title_labels(block, source) | row_labels(block, source)
    shared |= {name: column.values for name, column in carried.items()}
    if source.simulated and (freq_hz := shared.get("freq_hz", source.carried.get("freq_hz"))) is not None:
        shared["freq_hz"], source.carried["freq_hz"] = freq_hz, None if np.ndim(freq_hz) else freq_hz
    side_by_side = len(axes) > 1 and len({column.heading.words for column in axes}) == 1
    places = {id(column.cells): at for at, column in enumerate(block.columns)}
    for index, (column, labels) in enumerate(zip(levels, column_labels(levels, source), strict=True)):
        before = [axis for axis in axes if places[id(axis.cells)] < places[id(column.cells)]]
        part = _angles(before[-1:] if side_by_side and before else axes, column, source)
        part |= slice_labels(block, part["angle_deg"]) if source.simulated else {}
        part |= _levels(column, level_unit(block, column.heading, source) or unit, source)
        if column.heading in shares:
            part["theta_share"] = shares[column.heading]
        if phases:
            phase = phases[index]
            part["phase_deg"] = np.degrees(phase.values) if phase.heading.unit == "rad" else phase.values
        table = pd.DataFrame(part | shared | labels | {"title": title, "row": shared.get("series", "")}, block.lines)
        if "freq_hz" in table and (lacking := table["freq_hz"].isna()).any():
            read = table.filter(items=LEVEL_COLUMNS).notna().any(axis=1)
            source.leave_out(table.index[lacking & read], "for having no frequency", lost=True)
            table = table[~lacking]
        yield table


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
    if runs_in_time(block):
        raise Unreadable(f"has {len(block.lines)} levels against time, but no angles. {_NO_ANGLES}")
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


def _angles(axes: Sequence[Column], levels: Column, source: Source) -> dict[str, Any]:
    if source.hints.angles_deg:
        return {"angle_deg": np.linspace(*source.hints.angles_deg, len(levels.values))}
    moving = [column for column in axes if np.ptp(column.known) > 0] or list(axes)
    along = max(moving, key=lambda column: np.count_nonzero(np.diff(column.known)))
    angles: dict[str, Any] = {"angle_deg": _degrees(along, source)}
    named: list[tuple[str, Any]] = [(column.heading.words, _degrees(column, source)) for column in axes]
    others = [column for column in moving if column is not along]
    if others and np.nanmax(np.abs(others[0].values - along.values)) > 5:  # else it is the angle that was asked for
        angles["cut_deg"] = _settled(_degrees(others[0], source))
        source.note(f'angle_deg is "{along.heading.text}", and cut_deg is "{others[0].heading.text}".')
    elif cut := levels.heading.cut:
        angles["cut_deg"] = cut[1]
        named.append(cut)
    return angles | (polar_angles(named) if source.simulated or "cut_deg" in angles else {})


def _settled(angles_deg: Floats) -> Floats:
    """A positioner that stands still reads back a little differently at times. Each stop gets its usual reading."""
    values, places, counts = np.unique(angles_deg, return_inverse=True, return_counts=True)
    for stop in (stops := np.split(np.arange(len(values)), 1 + np.flatnonzero(~(np.diff(values) < 0.45)))):
        if len(stops) > 1 and np.ptp(values[stop]) < 0.45:
            values[stop] = values[stop[counts[stop].argmax()]]
    return values[places]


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
