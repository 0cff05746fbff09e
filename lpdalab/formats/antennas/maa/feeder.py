"""A log-periodic's feeder as two booms of wire, since MMANA has no transmission lines."""

import math
from collections import Counter
from typing import Any

import numpy as np

from lpdalab.antenna.geometry import Antenna, Line, Load, Place, Wire
from lpdalab.arrays import Floats
from lpdalab.errors import InputError
from lpdalab.formats.antennas.rewiring import Piece, as_point, cut_at, point_on, rewired

_APART = 2.2  # radii of the thickest element, so that its two halves clear each other
_TWIN_LINE_OHM = 119.917  # Z0 = this × acosh(spacing / diameter)


def refusal(what: str) -> InputError:
    return InputError(f"a .maa file cannot hold {what}. Convert to .nec or .toml, which can.")


def with_wire_feeder(antenna: Antenna) -> tuple[Antenna, float]:
    """The antenna with each fed element's halves on alternate booms, and the booms' spacing in metres."""
    booms = _Booms(antenna)
    for line in antenna.lines:
        booms.add_line(line)
    for stub in antenna.stubs:
        booms.add_stub(stub.wire or 0, stub.impedance_ohm, stub.length_m / stub.velocity_factor, stub.end == "short")
    pieces = [booms.halves(number) if number in booms.sides else cut_at(wire, ()) for number, wire in booms.elements()]
    bare = rewired(antenna.model_copy(update={"lines": (), "stubs": ()}), pieces)
    count = len(bare.wires)
    sources = tuple(
        moved.model_copy(update={"wire": count + booms.bridge(source.wire), "at": 0.5, "gap_m": None})
        if source.wire and source.wire in booms.sides
        else moved
        for source, moved in zip(antenna.sources, bare.sources, strict=True)
    )
    loads = [
        Load(wire=count + booms.bridge(wire), resistance_ohm=ohm.real, reactance_ohm=ohm.imag)
        for wire, ohm in booms.shunts()
    ]
    update = {"wires": (*bare.wires, *booms.wires), "sources": sources, "loads": (*bare.loads, *loads)}
    return bare.model_copy(update=update), booms.spacing_m


class _Booms:
    def __init__(self, antenna: Antenna) -> None:
        self.antenna = antenna
        self.wires: list[Wire] = []
        self._bridged: set[int] = set()
        ends = [end for line in antenna.lines for end in (line.start, line.end)]
        self.at = {end.wire or 0: end.at for end in ends}
        joints = Counter(end for wire in antenna.wires for end in (wire.start_m, wire.end_m))
        fed = [antenna.wires[number - 1] for number in self.at]
        elsewhere = [
            one for one in (*ends, *antenna.sources, *antenna.stubs) if self.at.get(one.wire or 0, one.at) != one.at
        ]
        if (
            elsewhere
            or any(stub.wire not in self.at for stub in antenna.stubs)
            or any(load.wire in self.at and load.at == self.at[load.wire] for load in antenna.loads)
            or any(joints[wire.start_m] + joints[wire.end_m] > 2 for wire in fed)
            or not all(0 < at < 1 for at in self.at.values())
        ):
            raise refusal("lines or stubs, other than a straight feeder between separate straight elements")
        self.spacing_m = _APART * max(wire.radius_m for wire in fed)
        self.sides = self._sides()
        """For each fed wire, the shift that puts the half towards its end on its boom."""

    def elements(self) -> list[tuple[int, Wire]]:
        return list(enumerate(self.antenna.wires, 1))

    def _centre(self, number: int | None) -> Floats:
        return np.array(point_on(self.antenna.wires[(number or 0) - 1], self.at[number or 0]))

    def _sides(self) -> dict[int, Floats]:
        sides: dict[int, Floats] = {}
        waiting = list(self.antenna.lines)
        while waiting:
            line = next((one for one in waiting if {one.start.wire, one.end.wire} & set(sides)), waiting[0])
            waiting.remove(line)
            near, far = (line.end, line.start) if line.end.wire in sides else (line.start, line.end)
            along, element = self._centre(far.wire) - self._centre(near.wire), self.antenna.wires[(near.wire or 0) - 1]
            normal = np.cross(along, np.subtract(element.end_m, element.start_m))
            if np.linalg.norm(normal) <= 0.5 * np.linalg.norm(along) * element.length_m:
                raise refusal("a line that runs along its element")
            side = sides.setdefault(near.wire or 0, normal * self.spacing_m / 2 / np.linalg.norm(normal))
            if far.wire in sides or abs(side @ along) > 0.1 * self.spacing_m * np.linalg.norm(along):
                raise refusal("lines that form a loop or leave the plane of the elements")
            sides[far.wire or 0] = -side if line.crossed else side
        return sides

    def _add(self, like: int, start_m: Floats, end_m: Floats, radius_m: float) -> None:
        own: dict[str, Any] = {"start_m": as_point(start_m), "end_m": as_point(end_m), "radius_m": radius_m}
        self.wires.append(self.antenna.wires[like - 1].model_copy(update=own | {"insulation": None, "per_metre": ()}))

    def _pair(self, number: int, far_m: Floats, impedance_ohm: float) -> float:
        radius_m = self.spacing_m / 2 / math.cosh(min(impedance_ohm / _TWIN_LINE_OHM, 12))
        for side in (self.sides[number], -self.sides[number]):
            self._add(number, self._centre(number) + side, far_m + side, radius_m)
        return radius_m

    def add_line(self, line: Line) -> None:
        apart_m = np.linalg.norm(self._centre(line.end.wire) - self._centre(line.start.wire))
        if abs((line.length_m or apart_m) / line.velocity_factor / apart_m - 1) > 0.02:
            raise refusal("a line that is electrically longer or shorter than the distance that it spans")
        self._pair(line.start.wire or 0, self._centre(line.end.wire), line.impedance_ohm)

    def add_stub(self, number: int, impedance_ohm: float, length_m: float, shorted: bool) -> None:
        """It continues the booms past the last element."""
        ends = [(one.start.wire, one.end.wire) for one in self.antenna.lines]
        neighbours = [start if end == number else end for start, end in ends if number in (start, end)]
        if len(neighbours) > 1 or [stub.wire for stub in self.antenna.stubs].count(number) > 1:
            raise refusal("a stub anywhere but at an end of the feeder")
        outwards = self._centre(number) - self._centre(neighbours[0])
        far_m = self._centre(number) + outwards * length_m / np.linalg.norm(outwards)
        self._pair(number, far_m, impedance_ohm)
        if shorted:
            self._add(number, far_m - self.sides[number], far_m + self.sides[number], self.spacing_m / 4)

    def halves(self, number: int) -> list[Piece]:
        side = self.sides[number]
        return [
            Piece(
                low,
                high,
                half.model_copy(update={key: as_point(getattr(half, key) + shift) for key in ("start_m", "end_m")}),
            )
            for (low, high, half), shift in zip(
                cut_at(self.antenna.wires[number - 1], [self.at[number]]), (-side, side), strict=True
            )
        ]

    def bridge(self, number: int) -> int:
        """Add a wire from boom to boom at an element, and count it among the added wires from 1."""
        if number in self._bridged:
            raise refusal("a source and a shunt, or two of either, across one point of a feeder")
        self._bridged.add(number)
        centre_m = self._centre(number)
        self._add(number, centre_m - self.sides[number], centre_m + self.sides[number], self.spacing_m / 4)
        return len(self.wires)

    def shunts(self) -> list[tuple[int, complex]]:
        ends: list[tuple[Place, tuple[float, float]]] = []
        for line in self.antenna.lines:
            ends += [(line.start, line.start_shunt_s), (line.end, line.end_shunt_s)]
        return [(place.wire or 0, 1 / complex(*shunt_s)) for place, shunt_s in ends if any(shunt_s)]
