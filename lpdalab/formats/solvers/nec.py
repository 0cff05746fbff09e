"""The printed output of NEC-2 and its translations: the radiation patterns, or the impedance at the first source."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lpdalab.formats.directions import NULL_DB, directions_table, theta_share
from lpdalab.formats.measurement import Measurement, Unreadable
from lpdalab.formats.network import network_table
from lpdalab.formats.source import Source
from lpdalab.formats.strays import mostly_numbers
from lpdalab.formats.tables.blocks import MAX_TABLES
from lpdalab.formats.tables.cells import MAX_ROWS

FORMAT = "NEC output"
_TITLE = re.compile(r"- ?(RADIATION PATTERNS|ANTENNA INPUT PARAMETERS|SEGMENTATION DATA) ?-")
_FREQUENCY = re.compile(r"FREQUENCY ?[:=] ?(\d{1,9}\.\d{1,9}(?:E[-+]\d\d)?) ?MHZ")
# Fortran's fields run together where a minus sign fills the space between them.
_NUMBER = re.compile(r"-?(?:\d{1,9}\.?\d{0,12}|\.\d{1,12})(?:E[-+]\d\d\d?)?(?![\d.])|-?NAN")
_SENSE = re.compile(r"\b(?:LINEAR|RIGHT|LEFT)\b")
_WIDTH = 11  # numbers in a row of either table


@dataclass
class _Table:
    title: str
    freq_hz: float
    rows: list[list[float]] = field(default_factory=list)


def is_nec_output(text: str) -> bool:
    return bool(_TITLE.search(text)) and bool(
        re.search(r"STRUCTURE SPECIFICATION|(?i:FREQUENCY ?[:=].{6,20}MHZ)", text)
    )


def read_nec_output(text: str, source: Source, match_wanted: bool) -> Measurement:
    tables = [table for table in _scan(text) if table.rows]
    patterns = [table for table in tables if table.title == "RADIATION PATTERNS"]
    sources = [table for table in tables if table.title == "ANTENNA INPUT PARAMETERS"]
    if any(table.rows[3:] for table in patterns) and not match_wanted:
        if "DIRECTIVE GAINS" in text:
            source.note("The gains are directive: they leave out the antenna's losses.")
        if sources:
            source.note("The patterns are read; --kind reflection reads the impedance.")
        meta = {"impedances": len({table.freq_hz for table in sources})}
        return Measurement(source.path, "pattern", FORMAT, _patterns(patterns), meta, source.notes, simulated=True)
    if not sources:
        raise Unreadable("is NEC's output, with no pattern or impedance to read. Run the deck with EX and RP cards.")
    if any(table.rows[1:] for table in sources):
        source.note("Of several sources, the first is read.")
    data = np.array(list(dict.fromkeys((table.freq_hz, *table.rows[0][6:8]) for table in sources)))
    impedance_ohm = data[:, 1] + 1j * data[:, 2]
    with np.errstate(all="ignore"):
        table = network_table(data[:, 0], {"s11": (impedance_ohm - 50) / (impedance_ohm + 50)}, 50)
    if table["freq_hz"].duplicated().any():
        table["series"] = [f"run {count + 1} of the deck" for count in table.groupby("freq_hz").cumcount()]
    return Measurement(source.path, "reflection", FORMAT, table, {"reference_ohm": 50.0}, source.notes, simulated=True)


def _scan(text: str) -> list[_Table]:
    if text.count("\n") > 2 * MAX_ROWS:
        raise Unreadable(f"has more than the limit of {MAX_ROWS} rows. Run fewer frequencies or directions.")
    tables: list[_Table] = []
    table, freq_hz = None, 0.0
    for number, whole in enumerate(text.upper().split("\n"), 1):
        line = " ".join(whole[:400].replace("−", "-").strip('", ;\t').split())
        if stated := _FREQUENCY.search(line):
            table, freq_hz = None, round(float(stated[1]) * 1e6, 3)
        elif title := _TITLE.search(line):
            table = None if title[1] == "SEGMENTATION DATA" else _Table(title[1], freq_hz)
            tables += [table] if table else []
            if table and not 0 < freq_hz < 1e13:
                raise Unreadable(f"line {number}: no frequency is stated above this table. Give NEC's whole output.")
            if len(tables) > MAX_TABLES:
                raise Unreadable(f"has more than the limit of {MAX_TABLES} tables. Run fewer frequencies.")
        elif table and len(line) > 1:  # a lone 1 is Fortran's new page
            bare = _SENSE.sub(" ", line).replace("*", " ")
            values = [float(word) for word in _NUMBER.findall(bare)]
            if len(values) == _WIDTH and not _NUMBER.sub("", bare).strip() and np.isfinite(values[:5]).all():
                table.rows.append(values)
            elif mostly_numbers(bare, 2) and "CARD" not in line:
                raise Unreadable(f'line {number}: "{line[:40]}" is not a row of {_WIDTH} numbers. Run NEC again.')
            elif table.rows:
                table = None
    return tables


def _patterns(tables: list[_Table]) -> pd.DataFrame:
    """A table that gives other gains in directions that were given before is another run, and so a series."""
    parts, run, seen = [], 1, dict[tuple[float, ...], float]()
    for table in tables:
        gains = {(table.freq_hz, *row[:2]): row[4] for row in table.rows}
        if any(abs(seen.get(direction, gain) - gain) > 0.02 for direction, gain in gains.items()):
            run, seen = run + 1, {}
        seen |= gains
        data = np.array(table.rows)
        with np.errstate(all="ignore"):
            share = theta_share(data[:, 7] ** 2, data[:, 9] ** 2)
        part = directions_table(data[:, 0], data[:, 1], gain_dbi=np.maximum(data[:, 4], NULL_DB), theta_share=share)
        part.insert(0, "freq_hz", table.freq_hz)
        parts.append(part.assign(series=f"run {run}"))
    whole = pd.concat(parts, ignore_index=True)
    return whole if run > 1 else whole.drop(columns="series")
