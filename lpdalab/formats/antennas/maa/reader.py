"""A .maa file as an antenna."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise, product
from typing import Any

import numpy as np

from lpdalab.antenna.geometry import Antenna, Ground, Load, Source, Wire
from lpdalab.formats.antennas.comments import commented_fields, has_automatic_gaps
from lpdalab.formats.antennas.drawing import MAX_WIRES, Drawn, check_wire, joined_as_drawn, listed
from lpdalab.formats.antennas.maa.pulses import joints, read_position
from lpdalab.formats.antennas.maa.rows import Row, Sections, read_sections
from lpdalab.formats.antennas.orientation import natural_frequency_hz
from lpdalab.formats.antennas.rewiring import Piece, as_point, part_of, rewired
from lpdalab.schema import validated
from lpdalab.units import format_frequency

# MMANA's copper, aluminium and iron: conductivity in S/m and permeability. Each has two numbers, for wire and for pipe.
METALS = {1: (1 / 1.8e-8, 1.0), 3: (1 / 2.8e-8, 1.0), 5: (1 / 9.4e-8, 150.0)}
MAX_PLACES = 2000
_JOINED_M = 1e-4


def read_maa(text: str, name: str) -> Antenna:
    file = read_sections(text)
    reading = _Reading(file)
    fields = commented_fields(file.comments) | {"name": name} | reading.surroundings()
    sources, loads = reading.sources(), reading.loads()
    shifts = reading.shifts_m(max(len(sources), len(loads)))
    numbers = list(reading.wires)
    wires = [_shifted(wire, shift) for shift in shifts for wire in reading.wires.values()]
    for key, places in (("sources", sources), ("loads", loads)):
        fields[key] = [
            place.model_copy(update={"wire": numbers.index(place.wire or 0) + 1 + copy * len(numbers)})
            for copy in range(len(shifts))
            for place in places
        ]
    rows = [file.wires[number - 1] for number in numbers] * len(shifts)
    pieces = [reading.pieces(wire, row) for wire, row in zip(wires, rows, strict=True)]
    if sum(map(len, pieces)) > MAX_WIRES:
        raise file.stack.error(f"with their tapers the wires pass the limit of {MAX_WIRES}.")
    notes = tuple(dict.fromkeys([*fields["approximations"], *reading.notes]))
    antenna = rewired(validated(Antenna, fields | {"wires": wires, "approximations": notes}, ""), pieces)
    drawn = [
        Drawn(f"{row.what} on line {row.line}", 1, min(_JOINED_M, 1e-3 * piece.wire.length_m))
        for row, own in zip(rows, pieces, strict=True)
        for piece in own
    ]
    antenna = joined_as_drawn(antenna, drawn)
    return antenna if antenna.freqs_hz else _with_guessed_frequency(antenna, file.frequency)


def _with_guessed_frequency(antenna: Antenna, row: Row) -> Antenna:
    freq_hz = natural_frequency_hz(antenna)
    note = (
        f"Line {row.line} gives a frequency of 0. Where none is asked for, {format_frequency(freq_hz)} serves: "
        "a guess from the antenna's size."
    )
    return antenna.model_copy(update={"freqs_hz": (freq_hz,), "approximations": (*antenna.approximations, note)})


def _shifted(wire: Wire, shift_m: Sequence[float]) -> Wire:
    return wire.model_copy(update={key: as_point(np.add(getattr(wire, key), shift_m)) for key in ("start_m", "end_m")})


class _Reading:
    def __init__(self, file: Sections) -> None:
        self.file = file
        self.notes: list[str] = []
        self.freq_mhz = file.frequency.number(0)
        if not (self.freq_mhz == 0 or 1e-6 <= self.freq_mhz <= 1e6):
            raise file.frequency.error(f"{self.freq_mhz:g} MHz is not between 1 Hz and 1000 GHz.")
        if len(file.wires) > MAX_WIRES or max(len(file.sources), len(file.loads)) > MAX_PLACES:
            raise file.stack.error(f"the limits are {MAX_WIRES} wires and {MAX_PLACES} sources or loads.")
        self.tapers = {row.number(0): row for row in file.tapers}
        self.height_m = file.ground.number(1, 0) if file.ground.whole(0) else 0
        metal = self._metal()
        self.wires = {number: self._wire(row, metal) for number, row in enumerate(file.wires, 1) if row.number(6)}
        """By their numbers in the file, which count the wires that a radius of 0 switches off."""
        if off := [number for number in range(1, len(file.wires) + 1) if number not in self.wires]:
            self.notes.append(f"A radius of 0 switches a wire off, so these are left out: wire {listed(off)}.")
        self.ends = Counter(_rounded(end) for wire in self.wires.values() for end in (wire.start_m, wire.end_m))

    def _metal(self) -> dict[str, float]:
        if not (number := self.file.ground.whole(2, 0)):
            return {}
        if not (metal := METALS.get(number - (number + 1) % 2)):
            self.notes.append(f"The file does not say what its material {number} is, so the wires are lossless.")
            return {}
        return {"conductivity_s_per_m": metal[0], "permeability": metal[1]}

    def _wire(self, row: Row, metal: dict[str, float]) -> Wire:
        start, end = (as_point([row.number(x), row.number(x + 1), row.number(x + 2) + self.height_m]) for x in (0, 3))
        if problem := check_wire(start, end, abs(row.number(6))):
            raise row.error(problem)
        return Wire.model_validate({"start_m": start, "end_m": end, "radius_m": abs(row.number(6)), **metal})

    def surroundings(self) -> dict[str, Any]:
        row = self.file.ground
        if (kind := row.whole(0)) not in (0, 1, 2):
            raise row.error(f"ground of type {kind} is not supported. Use 0 (free space), 1 (perfect) or 2 (real).")
        ground = [None, Ground(kind="perfect"), Ground(kind="mininec")][kind]
        if ground and kind == 2:
            self.notes.append(
                f"The file does not say what the soil is, so it is average: permittivity {ground.permittivity:g}, "
                f"{ground.conductivity_s_per_m:g} S/m. As in MMANA it shapes the far field only, not the impedance."
            )
        if row.number(6, 0):
            self.notes.append(f"SWR refers to a resistance alone, without the file's reactance of {row.number(6):g} Ω.")
        freqs_hz = (round(self.freq_mhz * 1e6, 3),) if self.freq_mhz else ()
        return {"ground": ground, "freqs_hz": freqs_hz, "reference_ohm": max(row.number(3, 50), 0) or 50}

    def shifts_m(self, places: int) -> list[tuple[float, float, float]]:
        """Where each copy of a stack is: side by side along y, and one above another."""
        row = self.file.stack
        across, up = max(row.whole(1, 1), 1), max(row.whole(2, 1), 1)
        if across * up == 1:
            return [(0, 0, 0)]
        if across * up * len(self.wires) > MAX_WIRES or across * up * places > MAX_PLACES:
            raise row.error(f"the stack passes the limit of {MAX_WIRES} wires or {MAX_PLACES} sources or loads.")
        if not all(0 < row.number(index) < 1e6 for index, count in ((3, across), (4, up)) if count > 1):
            raise row.error("the stack's spacing should be above 0 m.")
        self.notes.append(
            f"The stack is {across} side by side along y and {up} high, centred on the antenna as drawn, all fed alike."
        )
        if up > 1 and row.whole(5, 0) and self.file.ground.whole(0):
            self.notes.append(f"The stack's vertical alignment, {row.whole(5)}, is not applied. Check its height.")
        ys, zs = ((np.arange(count) - (count - 1) / 2) * row.number(index) for index, count in ((3, across), (4, up)))
        return [(0, y, z) for z, y in product(zs, ys)]

    def pieces(self, wire: Wire, row: Row) -> list[Piece]:
        """A negative radius is the key of a table of lengths and radii."""
        if row.number(6) > 0:
            return [Piece(0, 1, wire)]
        if not (taper := self.tapers.get(row.number(6))):
            raise row.error(f"its radius of {row.number(6):g} names a taper table that the file does not have.")
        steps = list(_steps(taper))
        symmetric = taper.whole(1) % 2 == 0
        # A symmetric table gives the whole middle piece, and then the pieces of one side.
        lengths_m = [length_m / (2 if symmetric and not index else 1) for index, (length_m, _) in enumerate(steps)]
        origin = 0.5 if symmetric else 0
        edges = [
            edge for length_m in accumulate(lengths_m[:-1]) if (edge := origin + length_m / wire.length_m) < 1 - 1e-6
        ]
        radii_m = [radius_m for _, radius_m in steps[: len(edges) + 1]]
        if symmetric:
            edges, radii_m = [*(1 - edge for edge in edges[::-1]), *edges], [*radii_m[:0:-1], *radii_m]
        spans = pairwise([0, *edges, 1])
        return [part_of(wire, *span, radius_m=radius_m) for span, radius_m in zip(spans, radii_m, strict=True)]

    def sources(self) -> list[Source]:
        sources = []
        for row in self.file.sources:
            volts = row.number(2, 1)
            if not volts:
                self.notes.append(f"The source on line {row.line} has 0 V, so its gap is taken as closed.")
            elif place := self._place(row):
                phase_deg = row.number(1, 0) + 180 * (volts < 0)
                sources.append(Source.model_validate(place | {"volts": abs(volts), "phase_deg": phase_deg}))
        if not sources:
            raise self.file.source_count.error("nothing feeds the antenna. Add a source, such as: w1c, 0, 1")
        if self.file.source_count.whole(1, 0) and len({source.volts for source in sources}) > 1:
            self.notes.append("The sources have the voltages in the file, although it asks MMANA to make them equal.")
        return sources

    def loads(self) -> list[Load]:
        if self.file.loads and not self.file.load_count.whole(1, 1):
            self.notes.append(f"The loads are switched off on line {self.file.load_count.line}, and so are left out.")
            return []
        circuits = [(row, _circuit(row)) for row in self.file.loads]
        return [
            validated(Load, place | circuit, f"line {row.line}, {row.what}")
            for row, circuit in circuits
            if circuit and (place := self._place(row))
        ]

    def _place(self, row: Row) -> dict[str, Any] | None:
        position = read_position(row, len(self.file.wires))
        if not (wire := self.wires.get(position.wire)):
            self.notes.append(f"The {row.what.split()[0]} on line {row.line} is left out with its switched-off wire.")
            return None
        wire_row = self.file.wires[position.wire - 1]
        first, last = (int(not self._is_joined(end)) for end in (wire.start_m, wire.end_m))
        lopsided = wire_row.whole(7, -1) in (-2, -3)
        if not position.offset and not {"b": first, "c": lopsided, "e": last}[position.anchor]:
            at = "bce".index(position.anchor) / 2
            return {"wire": position.wire, "at": at, "gap_m": None if at == 0.5 else self._end_gap_m(wire)}
        # A free end has no pulse, so counting starts one segment in.
        along = joints(wire_row, self.file.segmentation, wire.length_m, self.freq_mhz)
        pulses = along[first : len(along) - last]
        anchor = {"b": 0, "c": (len(along) - 1) // 2 - first, "e": len(pulses) - 1}[position.anchor]
        index = anchor + (-position.offset if position.anchor == "e" else position.offset)
        if not 0 <= index < len(pulses):
            raise row.error(f"{row.fields[0]} lies beyond wire {position.wire}, which has {len(pulses)} pulses.")
        at = min(round(float(pulses[index]), 9), 1.0)
        self.notes.append(
            f"By MMANA's segmentation rule, {row.fields[0]} on line {row.line} is {at * wire.length_m:.4g} m along "
            f"wire {position.wire}. MMANA-GAL may place it a segment away."
        )
        return {"wire": position.wire, "at": at}

    def _end_gap_m(self, wire: Wire) -> float | None:
        """MMANA's shortest segment. Our gap lies inside the wire, so a wider one would move a load off the joint."""
        shortest_per_wave = self.file.segmentation.number(0)
        if not self.freq_mhz or shortest_per_wave < 1 or has_automatic_gaps(self.file.comments):
            return None
        return float(f"{min(299.8 / self.freq_mhz / shortest_per_wave, wire.length_m):.4g}")

    def _is_joined(self, end: Sequence[float]) -> bool:
        return self.ends[_rounded(end)] > 1 or (self.file.ground.whole(0) > 0 and abs(end[2]) <= _JOINED_M)


def _rounded(point: Sequence[float]) -> tuple[int, ...]:
    return tuple(math.floor(value / _JOINED_M + 0.537) for value in point)


def _steps(taper: Row) -> Iterator[tuple[float, float]]:
    """Lengths and radii, up to the first length of 0."""
    for index in range(2, max(len(taper.fields), 3), 2):
        if (length_m := taper.number(index)) == 0 and index > 2:
            return
        if length_m < 1e-6 or not 1e-12 <= taper.number(index + 1) < 1e6:
            raise taper.error("each length and radius should be above 0 m.")
        yield length_m, taper.number(index + 1)


def _circuit(row: Row) -> dict[str, Any] | None:
    kind = row.whole(1)
    if kind == 1:
        return {"resistance_ohm": row.number(2), "reactance_ohm": row.number(3, 0) or None}
    if kind == 2:
        values = [row.number(index) for index in range(2, len(row.fields))]
        return {"kind": "rational", "numerator": values[::2], "denominator": values[1::2]}
    if kind != 0:
        raise row.error(f"loads of type {kind} are not supported. Use 0 (L, C, Q), 1 (R, X) or 2 (polynomials).")
    henry, farad = float(f"{row.number(2) * 1e-6:.14g}"), float(f"{row.number(3, 0) * 1e-12:.14g}")
    parts = {"inductance_h": henry or None, "capacitance_f": farad or None, "q": row.number(4, 0) or None}
    return {"kind": "trap" if henry and farad else "series", **parts} if henry or farad else None
