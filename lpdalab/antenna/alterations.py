"""An antenna as it may really have been built, or as it is after damage."""

from dataclasses import dataclass

import numpy as np

from lpdalab.antenna.geometry import Antenna, Line, Load, Place, Stub
from lpdalab.antenna.joints import components

OPEN_OHM = 1e7


@dataclass(frozen=True)
class Element:
    """Wires that are joined end to end."""

    length_m: float
    middle: Place
    """Where it is fed, if it is."""


def elements(antenna: Antenna) -> list[Element]:
    """In the order of their first wires."""
    ends_m = np.array([(wire.start_m, wire.end_m) for wire in antenna.wires])
    lengths_m = np.array([wire.length_m for wire in antenna.wires])
    points_m, radii_m = ends_m.reshape(-1, 3), np.array([wire.radius_m for wire in antenna.wires])
    apart_m2 = sum((x[:, None] - x) ** 2 for x in points_m.T)
    one, other = np.divmod(np.nonzero(apart_m2 < radii_m.repeat(2) ** 2), 2)[0]
    labels = np.array(components(len(ends_m), list(zip(one.tolist(), other.tolist(), strict=True))))
    fed = [place for place in antenna.places if place.wire and not isinstance(place, Load)]
    found = []
    for members in (np.flatnonzero(labels == label) for label in sorted(set(labels.tolist()))):
        middles_m = ends_m[members].mean(axis=1)
        centre_m = np.average(middles_m, axis=0, weights=lengths_m[members])
        nearest = members[np.argmin(np.linalg.norm(middles_m - centre_m, axis=1))]
        start_m, end_m = ends_m[nearest]
        at = np.clip((centre_m - start_m) @ (end_m - start_m) / lengths_m[nearest] ** 2, 0, 1)
        middle = Place(wire=int(nearest) + 1, at=round(float(at), 3))
        middle = next((place for place in fed if (place.wire or 0) - 1 in members), middle)
        found.append(
            Element(float(lengths_m[members].sum()), Place(wire=middle.wire, at=middle.at, gap_m=middle.gap_m))
        )
    return found


def broken(antenna: Antenna, element: Element, reactance_ohm: float = -OPEN_OHM) -> Antenna:
    """Open at its middle. A smaller capacitive reactance there detunes it as a lost tip would."""
    load = Load(**element.middle.model_dump(), reactance_ohm=reactance_ohm)
    return antenna.model_copy(update={"loads": (*antenna.loads, load)})


def uncrossed(antenna: Antenna) -> Antenna:
    """A file may cross its feeder by crossing the lines, or by drawing every other element backwards."""

    def backwards(line: Line) -> bool:
        if not (line.start.wire and line.end.wire):
            return False
        one, other = (antenna.wires[number - 1] for number in (line.start.wire, line.end.wire))
        return bool(np.subtract(one.end_m, one.start_m) @ np.subtract(other.end_m, other.start_m) < 0)

    lines = tuple(line.model_copy(update={"crossed": backwards(line)}) for line in antenna.lines)
    return antenna.model_copy(update={"lines": lines})


def feeder_ohm(antenna: Antenna) -> float | None:
    """The impedance of the lines that join elements; the commonest, if they differ."""
    joining = [line.impedance_ohm for line in antenna.lines if line.start.wire and line.end.wire]
    return max(joining, key=joining.count, default=None)


def with_feeder(antenna: Antenna, impedance_ohm: float) -> Antenna:
    """Every line and stub of the feeder's impedance gets another."""
    was_ohm = feeder_ohm(antenna)

    def changed(parts: tuple[Line, ...] | tuple[Stub, ...]) -> tuple[Line | Stub, ...]:
        update = {"impedance_ohm": impedance_ohm}
        return tuple(part.model_copy(update=update) if part.impedance_ohm == was_ohm else part for part in parts)

    return antenna.model_copy(update={"lines": changed(antenna.lines), "stubs": changed(antenna.stubs)})


def with_longer_elements(antenna: Antenna, factor: float) -> Antenna:
    """Stretched along the elements only, as when all are cut too long and the boom is drilled rightly."""
    along = np.array(antenna.polarization) / np.linalg.norm(antenna.polarization)

    def moved(point_m: tuple[float, float, float]) -> tuple[float, ...]:
        return tuple((point_m + (factor - 1) * (point_m @ along) * along).tolist())

    wires = (
        wire.model_copy(update={"start_m": moved(wire.start_m), "end_m": moved(wire.end_m)}) for wire in antenna.wires
    )
    return antenna.model_copy(update={"wires": tuple(wires)})
