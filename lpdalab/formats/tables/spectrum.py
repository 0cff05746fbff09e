"""Traces saved by spectrum analyzers and EMI receivers, and rtl_power logs."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lpdalab.formats.measurement import Unreadable
from lpdalab.formats.source import Source
from lpdalab.formats.tables.blocks import Block
from lpdalab.formats.tables.columns import Column
from lpdalab.formats.tables.headings import Heading
from lpdalab.formats.tables.quantities import (
    all_stated,
    column_hz,
    frequency_column,
    in_decibels,
    level_unit,
    live,
    note_unused,
    runs_in_time,
    stated,
    whole_rows,
)
from lpdalab.units import HZ_PER_UNIT, parse_number

MAX_TRACES = 64
_DETECTORS = {
    "quasi-peak": r"quasi[- ]?(?:peak|pico)|q-?pe?a?k?|qpd",
    "negative peak": r"(?:neg\w*|min) ?peak|neg(?:ative)?",
    "rms": r"rms",
    "average": r"[ec]?avg|c?av|(?:cispr)?average|media",
    "peak": r"(?:max|auto|pos\w*|plus|cispr)? ?(?:peak|pk)|pos(?:itive)?|pico",
    "sample": r"samp(?:le)?",
    "normal": r"norm(?:al)?",
}
_RBW = r"(?:actual )?rbw|res(?:olution)?\.? ?(?:bw|bandwidth)|(?:meas|if) ?bw"
_VBW = r"(?:actual )?vbw|vid(?:eo)?\.? ?(?:bw|bandwidth)"
_MODES = {
    "min hold": r"min(?:imum)? ?-?hold|minh",
    "max hold": r"max(?:imum)? ?-?hold|maxh",
    "average": r"\w* ?av(?:er\w*|g)",
}
_NAME_THEM = 'Name the columns with --columns, such as "freq MHz,level dBm".'


def states_analyzer_settings(block: Block) -> bool:
    return stated(block, rf"{_RBW}|vbw|ref(?:erence)?\.? level|(?:trace )?detector") is not None


def swept_axis(block: Block) -> Column | None:
    """The frequencies of a trace that is saved as levels alone, under its start and stop."""
    ends = [_stated_hz(stated(block, rf"x ?{end}|{end}(?: freq\w*)?")) for end in ("start", "stop")]
    if ends[0] is None or ends[1] is None or not ends[0] < ends[1] or ends[1] < 1000:
        return None
    return Column(Heading(quantity="freq", unit="hz"), np.linspace(ends[0], ends[1], len(block.lines)), [])


def _stated_hz(value: str | None, bare_unit: str = "hz") -> float | None:
    match = re.match(r"(\d{1,12}(?:[.,]\d+)?(?:e[-+]?\d{1,2})?)[\s,;\"]*([kmg]?hz)?", value or "")
    return parse_number(match[1]) * HZ_PER_UNIT[match[2] or bare_unit] if match else None


def is_power_log(block: Block) -> bool:
    """rtl_power, hackrf_sweep and soapy_power write: date, time, low Hz, high Hz, step Hz, samples, levels."""
    columns = block.columns
    if len(columns) < 7 or columns[1].numeric or ":" not in columns[1].cells[0] or columns[2].heading.text:
        return False
    low, high, step = (column.values for column in columns[2:5])
    return bool(((high > low) & (step > 0) & (step <= high - low)).all())


def power_log_table(block: Block, source: Source) -> pd.DataFrame:
    low, high, step = (column.values[:, None] for column in block.columns[2:5])
    levels = np.column_stack([column.values for column in block.columns[6:]])
    freqs_hz = low + step * np.arange(levels.shape[1])
    # rtl_power writes its last bin twice, which would put it at the upper edge.
    keep = np.isfinite(levels) & (freqs_hz < high - step / 2)
    sweeps = pd.Series(low[:, 0]).groupby(low[:, 0]).cumcount().to_numpy()[:, None] + 1
    name, values = in_decibels(levels[keep], level_unit(block, Heading(unit="db"), source))
    if name == "level_db":
        source.note("The levels are the receiver's own dB, and not calibrated.")
    return pd.DataFrame({"freq_hz": freqs_hz[keep], name: values, "sweep": np.broadcast_to(sweeps, keep.shape)[keep]})


def spectrum_table(blocks: Sequence[Block], source: Source) -> tuple[pd.DataFrame, dict[str, Any]]:
    if len(blocks) > MAX_TRACES:
        raise Unreadable(f"has {len(blocks)} traces; the limit is {MAX_TRACES}. Save fewer.")
    table, traces = pd.DataFrame(), list[dict[str, Any]]()
    for block in blocks:
        for freqs_hz, column, settings in _traces(block, blocks[0], source):
            unit = level_unit(block, column.heading, source) or level_unit(blocks[0], column.heading, source)
            if not unit:
                if column.known.min() >= 0 and column.known.max() < 0.5:
                    raise Unreadable(
                        'its levels are linear, in no stated unit. Name it, as in --columns "freq Hz,level V".'
                    )
                source.note("The file does not state the unit of its levels; --unit gives it.")
            name, levels = in_decibels(column.values, unit or "db")
            if traces and not np.array_equal(freqs_hz, table["freq_hz"], equal_nan=True):
                if name in table and np.nanmin(freqs_hz) >= table["freq_hz"].max():  # the next range of one scan
                    table = pd.concat([table, pd.DataFrame({"freq_hz": freqs_hz, name: levels}, block.lines)])
                    continue
                source.leave_out(block.lines, "as a trace with other frequencies than the first", lost=True)
                continue
            name = name.replace("_", f"_{len(traces) + 1}_", 1) if traces else name
            table = (table if traces else pd.DataFrame(index=block.lines)).assign(**{"freq_hz": freqs_hz, name: levels})
            traces.append({"column": name, "name": column.heading.text or None, **settings})
    if not traces:
        raise Unreadable("holds no levels, only placeholders. Save a trace that is switched on.")
    # Any level that is missing could have been the one over a limit.
    for trace in traces:
        empty = table["freq_hz"].notna() & table[trace["column"]].isna()
        name = f'"{trace["name"]}"' if trace["name"] else trace["column"]
        source.leave_out(table.index[empty], f"for having no level in {name}", lost=trace is traces[0])
    table = table[table.iloc[:, 1:].notna().any(axis=1)]
    table = whole_rows(table, "freq_hz", pd.Series(True, table.index), source)
    promised = re.match(
        r"\d{1,9}\b", stated(blocks[0], r"num(?:ber)?\.?(?: of)? points|values|(?:sweep )?points") or ""
    )
    if promised and int(promised[0]) > len(table):
        source.note(f"The file states {int(promised[0])} points but holds {len(table)}: it may be cut short.")
        source.incomplete = True
    meta = {
        "rbw_hz": _bandwidth_hz(blocks[0], _RBW, "resolution", source),
        "vbw_hz": _bandwidth_hz(blocks[0], _VBW, "video", source),
        "trace_mode": traces[0]["mode"],
        "detector": traces[0]["detector"],
        "instrument": _instrument(blocks[0]),
    }
    return table, {key: value for key, value in meta.items() if value} | {"traces": traces}


def _traces(block: Block, first: Block, source: Source) -> list[tuple[Any, Column, dict[str, str | None]]]:
    if (axis := frequency_column(block) or swept_axis(block)) is None:
        raise Unreadable(f"has no column of frequencies. {_NAME_THEM}")
    if runs_in_time(first):
        raise Unreadable("is a trace against time. If the antenna turned evenly meanwhile, give --angles FIRST:LAST.")
    levels = [column for column in block.find("level", "") if column is not axis]
    levels = [
        column
        for column in levels
        if column.heading.quantity
        or column.heading.unit
        or column.heading.says("|".join(_DETECTORS.values()) + "|max|min|hold")
    ] or levels
    if not levels:
        raise Unreadable(f"has no column of levels. {_NAME_THEM}")
    note_unused(block, [axis, *block.find("freq", "other"), *levels], source)
    if len(levels) > MAX_TRACES:
        raise Unreadable(f"has {len(levels)} traces; the limit is {MAX_TRACES}. Save fewer.")
    keys = (
        r"(?:trace )?det(?:ector|ection)?(?: type| mode)?",
        r"trace ?(?:mode|type)",
        r"av(?:erage|eraging|g)(?: state)?",
    )
    lists = [re.split(r"\s*[,;]\s*", (stated(block, key) or "").strip(",; ")) for key in keys]
    traces = []
    for column in live(levels, source):
        place = next(at for at, one in enumerate(block.columns) if one.cells is column.cells)
        own_axis = next(
            (one for one in block.columns[place::-1] if one.heading.quantity == "freq" and one.numeric), axis
        )
        order = next(at for at, one in enumerate(levels) if one.cells is column.cells)
        setting, mode, averaging = (one[order] if len(one) == len(levels) else one[0] for one in lists)
        detector = _detector(Heading(words=setting)) or (
            None if column.heading.says("trace|sa") else _detector(column.heading)
        )
        known = block if own_axis.heading.unit or stated(block, r"x[- ]?(?:axis )?units?") else first
        traces.append(
            (
                column_hz(known, own_axis, source),
                column,
                {"detector": detector, "mode": _mode(mode, averaging, column.heading)},
            )
        )
    return traces


def _detector(heading: Heading) -> str | None:
    return next((name for name, pattern in _DETECTORS.items() if heading.says(pattern)), None)


def _mode(setting: str, averaging: str, heading: Heading) -> str | None:
    """In a heading, "average" names a detector."""
    for name, pattern in _MODES.items():
        if Heading(words=setting).says(pattern) or (name != "average" and heading.says(pattern)):
            return name
    return "average" if averaging in ("on", "true") else None


def _bandwidth_hz(block: Block, key: str, which: str, source: Source) -> float | None:
    found: set[float | None] = set()
    for column in block.numbers:
        if re.fullmatch(key, column.heading.words):
            found |= set(column.known * HZ_PER_UNIT.get(column.heading.unit, 1))
    for unit in HZ_PER_UNIT:
        found |= {_stated_hz(value, unit) for value in all_stated(block, rf"(?:{key}) ?[(\[]{unit}[)\]]")}
    for value in all_stated(block, key):
        # Anritsu writes a bare RBW in MHz and others in Hz, so a small one could be either.
        if (width_hz := _stated_hz(value)) and (width_hz >= 100 or "hz" in value):
            found.add(width_hz)
    if len(widths := sorted(filter(None, found))) > 1:
        source.note(f"The file states several {which} bandwidths: {', '.join(f'{one:g}' for one in widths[:5])} Hz.")
    return float(widths[0]) if len(widths) == 1 else None


def _instrument(block: Block) -> str | None:
    value = stated(block, r"instrument(?! mode)|model|type|machine model")
    return re.split(r"[,;\"]", value)[0].strip().upper() if value else None
