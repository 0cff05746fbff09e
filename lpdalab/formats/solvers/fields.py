"""Far fields as complex E-theta and E-phi, times the distance: CST's .ffs and HFSS's .ffd."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from lpdalab.arrays import Floats, to_db
from lpdalab.formats.directions import directions_table, theta_share
from lpdalab.formats.measurement import Measurement, Unreadable
from lpdalab.formats.source import Source
from lpdalab.formats.strays import mostly_numbers
from lpdalab.formats.tables.blocks import MAX_TABLES
from lpdalab.formats.tables.cells import MAX_ROWS
from lpdalab.formats.touchstone import numbers_in

_FREE_SPACE_OHM = 376.730
_DEPTH_DB = 120  # under the peak; what is weaker is the solver's rounding
_GRID = r'[ \t"]*(?:[-+]?[\d.]{1,20}(?:e[-+]?\d+)?[ \t,;"]+){2}\d{1,9}[ \t,;"]*\n\s*'
_FFD = re.compile(rf'(?:{_GRID}){{2}}"?frequenc(?:ies|y)\b', re.IGNORECASE)
_EXPORT_AGAIN = "Export it again."


def is_ffs(text: str) -> bool:
    return bool(re.search(r"(?i)//\W*CST Farfield Source|//\W*Phi\W+Theta\W+Re\(E_Theta", text[:5000]))


def is_ffd(text: str, ending: str) -> bool:
    """Without its frequencies, nothing but the ending tells the file from a table."""
    return ending == ".ffd" or any(_FFD.match(text, at.end()) for at in re.finditer(r"(?m)^", text[:500]))


def read_ffs(text: str, source: Source) -> Measurement:
    """Comments head its sections. Each frequency has its radiated, accepted and stimulated power."""
    stated: list[float] = []
    counts: list[float] = []
    grids: list[list[list[float]]] = []
    section = ""
    for number, line in _lines(text):
        if line.startswith("//"):
            section = line.lower()
            grids += [[]] * ("e_theta" in section)
        elif "e_theta" in section and (not line[0].isalpha() or mostly_numbers(line, 2)):
            grids[-1].append(_row(line, number, 6))
        elif "samples" in section:
            counts.append(float(np.prod(_row(line, number, 2))))
        elif "power" in section or re.fullmatch(r"\W*frequency\W*", section):
            stated += _row(line, number, 1)
    if not grids or not all(grids):
        raise Unreadable("holds no far field. Export a farfield source with angular samples, not multipoles.")
    if counts != [len(rows) for rows in grids] or len(stated) not in (len(grids), 4 * len(grids)):
        raise Unreadable(
            f"states {sum(counts):g} directions but holds {sum(map(len, grids))}, or lacks a frequency. {_EXPORT_AGAIN}"
        )
    _limit(len(grids))
    facts = np.reshape(stated, (len(grids), -1))
    accepted_w = facts[:, 1] if facts.shape[1] == 4 and (facts[:, 1] > 0).all() else None
    parts = []
    for at, data in enumerate(map(np.array, grids)):
        parts.append(_table(data[:, 1], data[:, 0], data[:, 2:], facts[at, -1]))
        if accepted_w is not None:  # the fields are peak values
            parts[-1]["level_db"] += to_db(2 * np.pi / _FREE_SPACE_OHM) - to_db(accepted_w[at])
    table = pd.concat(parts, ignore_index=True)
    if accepted_w is None:
        source.note("The file states no accepted power, so the levels are 20 log |rE| in volts, and no gains.")
    else:
        source.note("The gain is the total of both polarizations, from the accepted power.")
        table = table.rename(columns={"level_db": "gain_dbi"})
    return Measurement(source.path, "pattern", "CST farfield source", table, {}, source.notes, simulated=True)


def read_ffd(text: str, source: Source) -> Measurement:
    """The first, last and count of theta, then of phi; then rows in which phi runs fastest (Ansys's HFSS help)."""
    axes: list[list[float]] = []
    freqs_hz: list[float] = []
    rows: list[list[float]] = []
    promised = 1.0
    for number, line in _lines(text):
        if keyword := re.match(r"(?i)frequenc(ies|y)[\s,;]+(.*)", line):
            (value,) = _row(keyword[2], number, 1)
            promised, freqs_hz = (value, freqs_hz) if keyword[1].lower() == "ies" else (promised, [*freqs_hz, value])
            _limit(len(freqs_hz))
        elif line[0].isdigit() or line[0] in "+-." or mostly_numbers(line, 2):
            (rows if axes[1:] else axes).append(_row(line, number, 4 if axes[1:] else 3))
    if len(axes) < 2 or not all(axis[2] >= 1 and axis[2] % 1 == 0 for axis in axes):
        raise Unreadable(f"does not begin with the first, last and count of theta and of phi. {_EXPORT_AGAIN}")
    size = axes[0][2] * axes[1][2]
    if len(rows) != size * promised or max(len(freqs_hz), 1) != promised:
        raise Unreadable(f"states {promised:g} × {size:g} directions but holds {len(rows)}. {_EXPORT_AGAIN}")
    theta_deg, phi_deg = np.meshgrid(
        *(np.linspace(first, last, int(count)) for first, last, count in axes), indexing="ij"
    )
    parts = [
        _table(theta_deg.ravel(), phi_deg.ravel(), fields, freqs_hz[at] if freqs_hz else None)
        for at, fields in enumerate(np.reshape(rows, (int(promised), -1, 4)))
    ]
    source.note("The file states no power, so the levels are 20 log |rE| in volts, and no gains.")
    table = pd.concat(parts, ignore_index=True)
    return Measurement(source.path, "pattern", "HFSS far field", table, {}, source.notes, simulated=True)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    if text.count("\n") > MAX_ROWS + 10 * MAX_TABLES:
        raise Unreadable(f"has more than the limit of {MAX_ROWS} rows. Export fewer frequencies or directions.")
    for number, whole in enumerate(text.split("\n"), 1):
        if line := whole[:1000].replace('"', " ").replace("\ufeff", "").replace("−", "-").strip().strip(",; \t"):
            yield number, line


def _limit(frequencies: int) -> None:
    if frequencies > MAX_TABLES:
        raise Unreadable(f"has more than the limit of {MAX_TABLES} frequencies. Export fewer.")


def _row(line: str, number: int, width: int) -> list[float]:
    if len(values := numbers_in(line, number)) != width or -np.inf in values:
        raise Unreadable(f'line {number}: "{line[:40]}" is not a row of {width} numbers. {_EXPORT_AGAIN}')
    return values


def _table(theta_deg: Floats, phi_deg: Floats, fields: Floats, freq_hz: float | None) -> pd.DataFrame:
    if freq_hz is not None and not 0 < freq_hz < 1e13:
        raise Unreadable(f"{freq_hz:g} Hz is not a radio frequency. {_EXPORT_AGAIN}")
    along_theta, along_phi = (fields[:, :2] ** 2).sum(axis=1), (fields[:, 2:] ** 2).sum(axis=1)
    level_db = to_db(along_theta + along_phi)
    table = directions_table(
        theta_deg,
        phi_deg,
        level_db=np.maximum(level_db, level_db.max() - _DEPTH_DB),
        theta_share=theta_share(along_theta, along_phi),
    )
    if freq_hz:
        table.insert(0, "freq_hz", freq_hz)
    return table
