"""Touchstone 1 and 2, after the IBIS Open Forum's specification, and NanoVNA-Saver's calibration table."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.arrays import Complexes, Floats
from lpdalab.errors import InputError
from lpdalab.formats.measurement import SIMULATED_LABEL, Measurement, Unreadable
from lpdalab.formats.network import active_note, network_table
from lpdalab.formats.strays import mostly_numbers
from lpdalab.formats.tables.cells import MAX_CELLS, MAX_ROWS
from lpdalab.units import HZ_PER_UNIT

MAX_PORTS = 9
_OPTION = r"[kmg]?hz|[syzhg]|ri|ma|db|r[ \t]*[\d.,e+]+"
_OPTION_LINE = re.compile(rf'^[ \t"]*#((?:[ \t,;]*(?:{_OPTION})(?![a-z\d]))*)[ \t,;"]*(?:!.*)?$', re.I | re.M)
_STANDARDS = re.compile(r"^#\s*Hz\s+(Short[RI]\b.*)$", re.IGNORECASE | re.MULTILINE)
_UNMEASURED = 10 ** (-199 / 20)  # analyzers fill a parameter that was not measured with 0 or -200 dB


@dataclass
class _Layout:
    unit: str = "ghz"
    parameter: str = "s"
    form: str = "ma"
    reference_ohm: float = 50.0
    keywords: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[int, list[float]]] = field(default_factory=list)


def is_touchstone(path: Path, text: str) -> bool:
    head = text[:100_000]
    if _STANDARDS.search(head) or any(
        re.search(r"(?i)\b(ri|ma)\b|\b[syz]\s", match[1]) for match in _OPTION_LINE.finditer(head)
    ):
        return True
    return bool(re.fullmatch(r"\.([syz]\d+p|ts)", path.suffix.lower()))


def read_touchstone(path: Path, text: str) -> Measurement:
    if text.count("\n") - text.count("\n!") > MAX_ROWS + 100:
        raise Unreadable(f"has more than the limit of {MAX_ROWS} rows. Split it.")
    layout, notes = _scan(text), []
    if not layout.rows:
        raise Unreadable("holds no data. Save it again from the instrument.")
    if standards := _STANDARDS.search(text):
        names = [name[:-1].lower() for name in standards[1].split()[::2]]
        data = _records(layout.rows, len(layout.rows[0][1]))
        raw = dict(zip(names, (data[:, 1:-1:2] + 1j * data[:, 2::2]).T, strict=False))
        notes.append("These are raw readings of calibration standards, not of an antenna.")
        return Measurement(
            path, "reflection", "NanoVNA-Saver calibration", network_table(data[:, 0], raw, 50), {}, notes
        )
    if not _OPTION_LINE.search(text):
        raise Unreadable(
            'has no option line, so its units are unknown. Add one above the data, such as "# MHz S RI R 50".'
        )
    ports = _ports(path, layout)
    places = _places(ports, layout)
    data = _records(_without_noise(layout.rows, ports, notes), 1 + 2 * len(places))
    if str(len(data)) != (count := layout.keywords.get("number of frequencies", str(len(data))).strip()):
        raise Unreadable(f"states {count} frequencies but holds {len(data)}. Save it again from the instrument.")
    freqs_hz = np.round(data[:, 0] * HZ_PER_UNIT[layout.unit], 3)
    if freqs_hz.min() < 0 or freqs_hz.max() > 1e13:
        raise Unreadable("its frequencies are not between 0 and 10 THz. Check the unit in the option line.")
    references = numbers_in(layout.keywords.get("reference", ""), 0) or [layout.reference_ohm]
    if min(references) <= 0:
        raise Unreadable("its reference impedance is not above 0 Ω. Correct the option line.")
    if len(set(references)) > 1:
        notes.append(f"The ports have different references: {', '.join(f'{one:g}' for one in references)} Ω.")
    s = _scattering(data, places, ports, layout, references)
    if (own_ohm := _port_impedances(text, len(data), ports)) is not None:
        s, references = _to_one_reference(s, own_ohm, notes)
    parameters = {f"s{to + 1}{at + 1}": s[:, to, at] for at in range(ports) for to in range(ports)}
    # Some analyzers write 0 dB at 0° instead. Only a perfect open has that as its reflection, and it passes nothing.
    filled = layout.form == "db" and any((s[:, port, port] == 1).all() for port in range(ports))
    unused = [
        name for name, one in parameters.items() if np.abs(one).max() < _UNMEASURED or (filled and (one == 1).all())
    ]
    if ports > 1 and unused:
        notes.append(f"Left out, as not measured: {', '.join(unused).upper()}.")
        parameters = {name: values for name, values in parameters.items() if name not in unused}
    table = network_table(freqs_hz, parameters, references[0])
    meta: dict[str, Any] = {"ports": ports, "reference_ohm": references[0]} | (
        {"references_ohm": references} if references[1:] else {}
    )
    return Measurement(path, "reflection", "Touchstone", table, meta, notes + active_note(table))


def _port_impedances(text: str, count: int, ports: int) -> Complexes | None:
    """What HFSS's data refers to when it is not renormalized: a comment after each frequency gives it."""
    options = _OPTION_LINE.search(text)
    if options and re.search(r"(?i)r\s*\d", options[1]) and not re.search(r"(?i)not\s+renormali[sz]ed", text[:20_000]):
        return None
    comments = re.findall(r"(?i)!\s*Port\s+Impedance(.*(?:\n![ \t]+[-\d].*)*)", text)
    values = [numbers_in(comment.replace("!", " ").replace('"', " ").strip(",; \t"), 0) for comment in comments]
    if not values:
        return None
    if len(values) != count or any(len(one) != 2 * ports or min(one[::2]) <= 0 or -math.inf in one for one in values):
        raise Unreadable("is not renormalized, and lacks a port's impedance. Export it renormalized to 50 Ω.")
    return np.array(values).view(complex)


def _to_one_reference(s: Complexes, own_ohm: Complexes, notes: list[str]) -> tuple[Complexes, list[float]]:
    if (own_ohm == own_ohm[0, 0].real).all():
        notes.append(f"The data is not renormalized, and refers to the port's own {own_ohm[0, 0].real:g} Ω.")
        return s, [float(own_ohm[0, 0].real)]
    notes.append("The data refers to each port's own impedance at each frequency, and is converted to 50 Ω.")
    # For travelling waves, V = √Z (a + b) and I = (a - b) / √Z at each port.
    roots, one = np.sqrt(own_ohm)[:, :, None], np.eye(s.shape[1])
    voltage, current = roots * (one + s), (one - s) / roots
    return (voltage - 50 * current) @ np.linalg.pinv(voltage + 50 * current), [50.0]


def _scan(text: str) -> _Layout:
    layout, keyword, has_options, count = _Layout(), "network data", False, 0
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("!")[0].replace('"', " ").replace("\ufeff", "").strip().strip(",;").strip()
        if line.startswith("#"):
            if not has_options and (options := _OPTION_LINE.match(" ".join(line.split()))):
                has_options = _set_options(layout, options[1].lower())
        elif bracket := re.match(r"\[([^]]*)](.*)", line):
            keyword = " ".join(bracket[1].lower().split())
            layout.keywords[keyword] = bracket[2]
        elif line and keyword == "reference":
            layout.keywords[keyword] += f" {line}"
        elif line and keyword not in ("noise data", "end", "begin information"):
            if not layout.rows and not re.match(r"[-+.]?\d" if has_options else r"(?:[-+.,\deE]+(?:\s+|$)){3}", line):
                if mostly_numbers(line, 3):
                    numbers_in(line, number)  # names what is mistyped
                continue  # a title or column names without the comment mark
            layout.rows.append((number, numbers_in(line, number)))
            if (count := count + len(layout.rows[-1][1])) > MAX_CELLS:
                raise Unreadable(f"has more than the limit of {MAX_CELLS} numbers. Split it.")
    return layout


def _set_options(layout: _Layout, options: str) -> bool:
    for word in (words := re.findall(_OPTION, options)):
        if word in HZ_PER_UNIT:
            layout.unit = word
        elif word in ("ri", "ma", "db"):
            layout.form = word
        elif word[0] == "r":
            layout.reference_ohm = (numbers_in(word[1:].strip(" ,"), 0) or [50.0])[0]
        else:
            layout.parameter = word
    return bool(words)


def numbers_in(line: str, number: int) -> list[float]:
    words = re.split(r",?\s+|\s*;\s*", line.replace("−", "-").strip()) if line.strip() else []
    if len(words) == 1 and line.count(",") > 1:
        words = line.split(",")
    values = []
    for word in filter(None, words):
        try:
            values.append(float(word.replace(",", ".")))
        except ValueError:
            values.append(math.nan)
        if not (abs(values[-1]) < 1e30 or values[-1] == -math.inf) or "_" in word:
            raise Unreadable(
                f'{f"line {number}: " * bool(number)}"{word[:40]}" is not a number. Correct or remove that line.'
            )
    return values


def _ports(path: Path, layout: _Layout) -> int:
    """By the keyword or the first line's length; the file's ending only where lines are wrapped."""
    named = re.fullmatch(r"\.[syz](\d+)p", path.suffix.lower())
    widths = [len(values) for _, values in layout.rows[:2]]
    if declared := layout.keywords.get("number of ports", "").strip():
        ports = int(declared) if re.fullmatch(r"[0-9]{1,3}", declared) else 0
    elif set(widths) in ({3}, {9}):
        ports = 1 if widths[0] == 3 else 2
    else:
        ports = int(named[1]) if named else {3: 1, 7: 3}.get(widths[0], 4 if widths == [9, 8] else 2)
    if not 0 < ports <= MAX_PORTS:
        raise Unreadable(f"only files of 1 to {MAX_PORTS} ports are read. Export the antenna's port alone.")
    return ports


def _places(ports: int, layout: _Layout) -> list[tuple[int, int]]:
    """The row and column of each value in a record."""
    shape = layout.keywords.get("matrix format", "full").strip().lower()
    places = [(row, column) for row in range(ports) for column in range(ports)]
    if shape != "full":
        return [(row, column) for row, column in places if (row >= column if shape == "lower" else row <= column)]
    by_column = ports == 2 and layout.keywords.get("two-port data order", "21_12").strip() == "21_12"
    return [place[::-1] for place in places] if by_column else places


def _without_noise(rows: list[tuple[int, list[float]]], ports: int, notes: list[str]) -> list[tuple[int, list[float]]]:
    for index in range(1, len(rows) if ports == 2 else 0):
        before, values = rows[index - 1][1], rows[index][1]
        if len(before) == 9 and len(values) == 5 and values[0] <= before[0]:
            notes.append("The noise parameters are left out.")
            return rows[:index]
    return rows


def _records(rows: Sequence[tuple[int, list[float]]], size: int) -> Floats:
    """A record starts on a new line, with its frequency; lines that continue it hold whole pairs."""
    records: list[list[float]] = []
    start = rows[0][0]
    for number, values in rows:
        if records and len(records[-1]) < size and len(values) % 2 == 0:
            records[-1] += values
        elif not records or len(records[-1]) == size:
            records.append(list(values))
            start = number
        else:
            break
    if len(records[-1]) != size or size % 2 == 0:
        raise Unreadable(
            f"line {start}: {len(records[-1])} numbers where there should be {size | 1}. Correct or remove it."
        )
    return np.array(records)


def _scattering(
    data: Floats, places: list[tuple[int, int]], ports: int, layout: _Layout, references: list[float]
) -> Complexes:
    first, second = data[:, 1::2], data[:, 2::2]
    matrix = np.zeros((len(data), ports, ports), complex)
    with np.errstate(all="ignore"):
        size = 10 ** (first / 20) if layout.form == "db" else first
        values = first + 1j * second if layout.form == "ri" else size * np.exp(1j * np.radians(second))
    if not (np.abs(values) < 1e30).all() or (layout.form == "ma" and np.median(first) < 0):
        raise Unreadable(f"its values cannot be {layout.form.upper()}, as its option line says. Correct that line.")
    for (row, column), value in zip(places, values.T, strict=True):
        matrix[:, row, column] = value
        if len(places) < ports**2:
            matrix[:, column, row] = value
    if layout.parameter == "s":
        return matrix
    if layout.parameter in "hg" or len(references) not in (1, ports):
        raise Unreadable(f"its {layout.parameter.upper()} parameters are not read. Export S parameters.")
    if "version" in layout.keywords:  # version 1 holds Z and Y already normalised
        roots = np.sqrt(np.broadcast_to(references, ports))
        matrix = matrix * np.outer(roots, roots) ** (-1 if layout.parameter == "z" else 1)
    try:
        s = np.linalg.solve(matrix + np.eye(ports), matrix - np.eye(ports))
    except np.linalg.LinAlgError as error:
        raise Unreadable("its values have no S parameters. Export S parameters.") from error
    return np.asarray(s if layout.parameter == "z" else -s, complex)


def touchstone_text(
    freqs_hz: ArrayLike, s: ArrayLike, reference_ohm: float = 50, comments: Sequence[str] = (), simulated: bool = False
) -> str:
    """A one-port file for `s` of shape (n,), a two-port file for (n, 2, 2), in order of frequency."""
    freqs, matrix = np.asarray(freqs_hz, float), np.asarray(s, complex)
    if matrix.shape not in ((len(freqs),), (len(freqs), 1, 1), (len(freqs), 2, 2)):
        raise InputError("Touchstone is written for one or two ports, with a value at each frequency.")
    values = (matrix.transpose(0, 2, 1) if matrix.ndim == 3 else matrix).reshape(len(freqs), -1)
    remarks = [SIMULATED_LABEL] * simulated + [line for comment in comments for line in comment.splitlines()]
    lines = [*(f"! {remark}" for remark in remarks), f"# Hz S RI R {reference_ohm:.12g}"]
    for index in np.argsort(freqs, kind="stable"):
        if np.isfinite(values[index]).all():
            lines.append(
                " ".join([f"{freqs[index]:.15g}", *(f"{one.real:.12g} {one.imag:.12g}" for one in values[index])])
            )
    return "\n".join(lines) + "\n"
