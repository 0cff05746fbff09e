"""A table of elements as an antenna: straight tubes along y, on a boom that points to +x."""

import math
import re
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from lpdalab.antenna.geometry import Antenna
from lpdalab.errors import InputError
from lpdalab.formats.antennas.elements.sizes import METRES, WAVES, plain, says, size_of
from lpdalab.formats.antennas.elements.table import PLACES, Table, find_table, read_table
from lpdalab.formats.tables.cells import Sheet
from lpdalab.schema import validated
from lpdalab.units import LIGHT_M_PER_S, parse_frequencies

_DRIVEN = r"driven|driver|de|dr|drv|dipol[eo]?|radiator|radiador|fed|feed|active|strahler|irradiante|excitado"
_PARASITIC = r"ref|refl\w*|dir|dire[ck]?t\w*|parasit\w*"
_YES = r"x|y|yes|true|1|1\.0|\*|✓|✔|sim|ja|driven|fed"
_BLANK = r"[-–—]*|n/?a"


def read_elements(sheets: Sequence[Sheet], name: str) -> Antenna:
    found = {sheet.name: rows for sheet in sheets if (rows := find_table(sheet))}
    if not found:
        raise InputError("no header names the elements' position and length. Add one.")
    sizes = _Sizes(table := read_table(*next(iter(found.values()))))
    if len(found) > 1:
        sizes.notes.append(f'Of {len(found)} sheets with elements, only the first is read: "{next(iter(found))}".')
    lengths_m = sizes.column("length") if "length" in table.columns else [2 * half for half in sizes.column("half")]
    diameters_m, places_m = sizes.diameters_m(), sizes.positions_m(max(lengths_m))
    _refuse_misfits(table, lengths_m, diameters_m, places_m)
    labels = [table.label(row) for row in table.rows]
    marks = table.cells("driven") if "driven" in table.columns else [""] * len(labels)
    driven = [
        index
        for index, (label, mark) in enumerate(zip(labels, marks, strict=True))
        if re.fullmatch(_YES, plain(mark)) or (says(label, _DRIVEN) and not says(label, _PARASITIC))
    ]
    if _runs_backwards(labels, lengths_m, places_m):
        places_m = [max(places_m) - place for place in places_m]
    if "feeder" in table.stated or "side" in table.columns:
        fed = [index for index, label in enumerate(labels) if not says(label, f"{_PARASITIC}|insulated$")]
        fed.sort(key=places_m.__getitem__)
        feed = _log_periodic(sizes, fed, driven, np.array([lengths_m, diameters_m, places_m])[:, fed].tolist())
    elif len(driven) == 1:
        feed = {"sources": [{"wire": driven[0] + 1}]}
    else:
        raise InputError(
            f'{len(driven) or "no"} element{"s are" if driven else " is"} marked as driven. For a Yagi, write "driven" '
            'in the row of one. For a log-periodic, add a line such as "Feeder: 100 ohm".'
        )
    if any(says(label, r"fold\w*|falt\w*|dobrado|loop") for label in labels):
        sizes.notes.append(
            "The folded element is modelled as a straight one; its true impedance is about four times this."
        )
    if "boom" in table.stated:
        sizes.notes.append("The boom is not modelled, so lengths are taken as free of any correction for it.")
    wires = [
        {"start_m": (place, -length / 2, 0), "end_m": (place, length / 2, 0), "radius_m": diameter / 2}
        for length, diameter, place in zip(lengths_m, diameters_m, places_m, strict=True)
    ]
    fields = {"name": name, "wires": wires, "freqs_hz": sizes.freqs_hz, "reference_ohm": sizes.ohms("reference") or 50}
    facing = {"boresight": (1, 0, 0), "polarization": (0, 1, 0)}
    return validated(Antenna, fields | feed | facing | {"approximations": tuple(dict.fromkeys(sizes.notes))}, "")


def _refuse_misfits(table: Table, lengths_m: list[float], diameters_m: list[float], places_m: list[float]) -> None:
    usual_m = float(np.median(lengths_m))
    for row, length_m, diameter_m in zip(table.rows, lengths_m, diameters_m, strict=True):
        if not 0 < 3 * diameter_m < length_m < 1e4 or not 1 / 50 < length_m / max(usual_m, 1e-12) < 50:
            raise InputError(
                f"line {row.line}: an element {length_m:.4g} m long and {diameter_m:.4g} m thick does not fit. "
                "Check the numbers and their units."
            )
    for one, other in pairwise(sorted(range(len(places_m)), key=places_m.__getitem__)):
        apart_m = places_m[other] - places_m[one]
        if not (diameters_m[one] + diameters_m[other]) / 2 < apart_m < 20 * max(lengths_m):
            raise InputError(
                f"the elements on lines {table.rows[one].line} and {table.rows[other].line} are {apart_m:.4g} m apart. "
                'Check their positions and the unit; distances between neighbours are headed "spacing".'
            )


def _runs_backwards(labels: list[str], lengths_m: list[float], places_m: list[float]) -> bool:
    """Reflectors, or else the longer elements, are at the rear."""
    rear = [place for label, place in zip(labels, places_m, strict=True) if says(label, r"r|ref|refl\w*")]
    if rear:
        return bool(np.mean(rear) > np.mean(places_m))
    return bool(np.dot(np.subtract(lengths_m, np.mean(lengths_m)), places_m) > 1e-12)


def _log_periodic(
    sizes: "_Sizes", fed: list[int], driven: list[int], dimensions_m: list[list[float]]
) -> dict[str, Any]:
    """`fed` runs from the rear to the front, and `dimensions_m` has their lengths, diameters and positions."""
    if len(fed) < 2:
        raise InputError("a feeder joins two elements or more, other than reflectors and directors. Leave it out.")
    lengths_m, diameters_m, places_m = dimensions_m
    ohm, stub_m = sizes.ohms("feeder"), sizes.stated_m("stub")
    if not ohm:
        # An older cut list of ours. Carrel's rule, as in docs/design.md, is what a plain design has.
        tau, sigma = lengths_m[1] / lengths_m[0], (places_m[1] - places_m[0]) / (2 * lengths_m[0])
        element_ohm = 120 * max(math.log(np.mean(np.divide(lengths_m, diameters_m))) - 2.25, 0.1)
        load = 50 * math.sqrt(tau) / (8 * sigma * element_ohm)
        ohm, stub_m = 50 * (load + math.hypot(load, 1)), lengths_m[0] / 4 if stub_m is None else stub_m
        sizes.notes.append(
            f"The table gives no feeder, so Carrel's is assumed: {ohm:.1f} ohms, and a {1000 * stub_m:.0f} mm stub. "
            'To set them, add the lines "Feeder: 100 ohm" and "Stub: 125 mm".'
        )
    elif stub_m is None:
        sizes.notes.append('The feeder ends open at the longest element. For a shorted stub, add "Stub: 125 mm".')
    end = "open" if "open" in sizes.table.stated.get("stub", (0, ""))[1] else "short"
    return {
        "sources": [{"wire": (driven if len(driven) == 1 else fed)[-1] + 1}],
        "lines": [
            {"start": {"wire": one + 1}, "end": {"wire": other + 1}, "impedance_ohm": ohm, "crossed": True}
            for one, other in pairwise(fed)
        ],
        "stubs": [{"wire": fed[0] + 1, "impedance_ohm": ohm, "length_m": stub_m, "end": end}] if stub_m else [],
    }


class _Sizes:
    """The table's numbers in metres, and a note on each thing that had to be assumed."""

    def __init__(self, table: Table) -> None:
        self.table, self.freqs_hz = table, self._frequencies_hz(table)
        self.notes: list[str] = []

    @staticmethod
    def _frequencies_hz(table: Table) -> tuple[float, ...]:
        line, text, _ = table.stated.get("frequency", (0, "", None))
        try:
            if band := re.fullmatch(r"([\d.,]+) ?(?:-|–|to|\.\.|:) ?([\d.,]+) ?([kmg]hz)?", text):
                low_hz, high_hz = (parse_frequencies(edge + (band[3] or ""))[0] for edge in band.groups()[:2])
                return tuple(np.linspace(low_hz, high_hz, 101).round(3).tolist())
            return parse_frequencies(text) if text else ()
        except InputError as error:
            raise InputError(f"line {line}: {error}") from error

    def _metres(self, line: int, name: str, cell: str, unit: str | None, thousands: str = "") -> float:
        if not (size := size_of(cell, thousands)):
            problem = f'"{cell[:40]}" is not a {name}' if cell else f"the {name} is missing"
            raise InputError(f"line {line}: {problem}. Write a number, such as 289 or 11 3/8.")
        if not (unit := size[1] or unit or self.table.units.get("")) and size[0]:
            if len(units := set(filter(None, self.table.units.values()))) != 1:
                raise InputError(f'line {line}: the {name} has no unit. State it, as in "{name.title()} (mm)".')
            unit = units.pop()
            self.notes.append(f"The {name} has no unit of its own, and is taken in {unit} like the rest.")
        if unit == WAVES and len(self.freqs_hz) != 1:
            raise InputError('sizes in wavelengths need one frequency. Add a line such as "Frequency: 435 MHz".')
        return round(size[0] * (LIGHT_M_PER_S / self.freqs_hz[0] if unit == WAVES else METRES[unit or "m"]), 12)

    def column(self, name: str, blank: Sequence[int] = ()) -> list[float]:
        """The rows numbered in `blank` may be empty, which is 0."""
        cells, unit = self.table.cells(name), self.table.units[name]
        # No element is a few millimetres long, so there 1,040 and 1.040 are a thousand and forty.
        grouped = (unit or self.table.units.get("")) == "mm" and name not in ("diameter", "radius")
        thousands = "".join({cell[1] for cell in cells if grouped and re.fullmatch(r"[1-9][.,]\d{3}", cell)})
        return [
            0.0
            if index in blank and re.fullmatch(_BLANK, cell, re.I)
            else self._metres(row.line, name, cell, unit, thousands)
            for index, (row, cell) in enumerate(zip(self.table.rows, cells, strict=True))
        ]

    def stated_m(self, name: str) -> float | None:
        if name not in self.table.stated:
            return None
        line, text, unit = self.table.stated[name]
        return self._metres(line, name, re.sub(r"[ ,(]*(short(ed)?|open)\)?", "", text), unit)

    def ohms(self, name: str) -> float | None:
        if name not in self.table.stated:
            return None
        line, text, _ = self.table.stated[name]
        size = size_of(re.sub(r" ?(ohms?|ω)\b.*", "", plain(text)))
        if not size or size[1] or not 5 <= size[0] <= 2000:
            raise InputError(
                f'line {line}: "{text[:40]}" is no impedance of 5 to 2000 ohms. Write "{name.title()}: 100 ohm".'
            )
        return size[0]

    def diameters_m(self) -> list[float]:
        for name, times in (("diameter", 1), ("radius", 2)):
            if name in self.table.columns:
                return [times * size_m for size_m in self.column(name)]
        if (diameter_m := self.stated_m("diameter")) is None:
            raise InputError('the elements have no diameter. Add that column, or a line such as "Diameter: 6 mm".')
        return [diameter_m] * len(self.table.rows)

    def positions_m(self, longest_m: float) -> list[float]:
        name, last = next(name for name in PLACES if name in self.table.columns), len(self.table.rows) - 1
        values = self.column(name, {"position": [0], "before": [0], "after": [last]}.get(name, [0, last]))
        rising = all(one < other for one, other in pairwise(values))
        if name == "position" or (name == "distance" and rising):
            return values
        heading = f'line {self.table.header.line}: "{self.table.header.cells[self.table.columns[name]]}"'
        if name in ("spacing", "distance"):
            if (values[0] and values[-1]) or (rising and last > 1 and values[-1] > longest_m):
                raise InputError(
                    f'{heading} could mean several things. Head it "Position", "To next" or "From previous".'
                )
            name = "after" if values[0] else "before"
            self.notes.append(
                f"Each spacing is taken as that {'to the next' if values[0] else 'from the previous'} element."
            )
        return [0.0, *accumulate(values[:-1] if name == "after" else values[1:])]
