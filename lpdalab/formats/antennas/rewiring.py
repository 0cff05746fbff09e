"""The same antenna with its wires cut differently, and where its wires touch."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.antenna.geometry import Antenna, Place, Wire
from lpdalab.arrays import Floats
from lpdalab.mom.wires import Wires

Point = tuple[float, float, float]


class Piece(NamedTuple):
    """A wire that stands for the part of another from `low` to `high`, as fractions of that one's length."""

    low: float
    high: float
    wire: Wire


class Touch(NamedTuple):
    """`point`, an end of `wire`, lies on wire `other` at the fraction `at`. Both count from 0."""

    wire: int
    point: Point
    other: int
    at: float


def as_point(vector: ArrayLike) -> Point:
    """Rounded to a picometre, which clears the noise that a rotation leaves."""
    x, y, z = np.asarray(vector, dtype=float).tolist()
    return round(x, 12) + 0.0, round(y, 12) + 0.0, round(z, 12) + 0.0


def point_on(wire: Wire, at: float) -> Point:
    if at in (0, 1):
        return wire.end_m if at else wire.start_m
    return as_point((1 - at) * np.array(wire.start_m) + at * np.array(wire.end_m))


def part_of(wire: Wire, low: float, high: float, **changes: Any) -> Piece:
    if (low, high) == (0, 1) and not changes:
        return Piece(low, high, wire)
    ends = {"start_m": point_on(wire, low), "end_m": point_on(wire, high)}
    return Piece(low, high, wire.model_copy(update=ends | changes))


def cut_at(wire: Wire, fractions: Iterable[float]) -> list[Piece]:
    return [part_of(wire, low, high) for low, high in pairwise(sorted({0.0, *fractions, 1.0}))]


def with_places(antenna: Antenna, changes: Callable[[Place], Mapping[str, Any]]) -> Antenna:
    """The antenna with `changes(place)` made to everything that is attached to it."""

    def moved(place: Place) -> Place:
        return place.model_copy(update=changes(place))

    update: dict[str, Any] = {key: tuple(map(moved, getattr(antenna, key))) for key in ("sources", "loads", "stubs")}
    for key in ("lines", "networks"):
        joins = getattr(antenna, key)
        update[key] = tuple(one.model_copy(update={"start": moved(one.start), "end": moved(one.end)}) for one in joins)
    return antenna.model_copy(update=update)


def rewired(antenna: Antenna, pieces: Sequence[Sequence[Piece]]) -> Antenna:
    """Each wire replaced by its pieces. What was attached at a cut goes to the start of the piece after it."""
    first = np.cumsum([1, *map(len, pieces)])

    def followed(place: Place) -> dict[str, Any]:
        if place.wire is None:
            return {}
        own = pieces[place.wire - 1]
        index = sum(piece.low <= place.at + 1e-12 for piece in own[1:])
        at = (place.at - own[index].low) / (own[index].high - own[index].low)
        return {"wire": int(first[place.wire - 1]) + index, "at": min(max(round(at, 12), 0.0), 1.0) + 0.0}

    wires = tuple(piece.wire for own in pieces for piece in own)
    return with_places(antenna, followed).model_copy(update={"wires": wires})


def with_points_moved(antenna: Antenna, moves: Mapping[Point, Point]) -> Antenna:
    if all(point == moved for point, moved in moves.items()):
        return antenna
    wires = tuple(
        wire.model_copy(update={key: moves.get(getattr(wire, key), getattr(wire, key)) for key in ("start_m", "end_m")})
        for wire in antenna.wires
    )
    return antenna.model_copy(update={"wires": wires})


def reach_m(wire: Wire) -> float:
    """An end joins a wire when it is within the reach of both, and the ground when it is within its own."""
    return min(wire.radius_m, 1e-3 * wire.length_m)


def corners_m(wires: Sequence[Wire]) -> Floats:
    """(wires, 2, 3): each wire's start and end."""
    return np.array([(wire.start_m, wire.end_m) for wire in wires])


def loose_touches(antenna: Antenna) -> Iterator[Touch]:
    """Where the solver joins an end to another wire, other than at an end with the very same coordinates."""
    wires = Wires(antenna.model_copy(update={"ground": None}))
    for (index, along_m), (other, foot_m) in wires.contacts:
        point = point_on(antenna.wires[index], along_m > 0)
        if point not in (antenna.wires[other].start_m, antenna.wires[other].end_m):
            yield Touch(index, point, other, foot_m / float(wires.length_m[other]))


def merged_points(pairs: Iterable[tuple[Point, Point]]) -> dict[Point, Point]:
    """For points that are linked in pairs, the one point that each connected group becomes."""
    parent: dict[Point, Point] = {}

    def root(point: Point) -> Point:
        while (above := parent.setdefault(point, point)) != point:
            parent[point] = point = parent[above]
        return point

    for keep, other in pairs:
        parent[root(other)] = root(keep)
    return {point: root(point) for point in list(parent)}


def joined_at_ends(antenna: Antenna) -> Antenna:
    """The antenna as other programs need it: wires joined only where their ends have the same coordinates."""
    cuts: dict[int, list[float]] = defaultdict(list)
    pairs = []
    for touch in loose_touches(antenna):
        other = antenna.wires[touch.other]
        near = (at for at in (0.0, 1.0, *cuts[touch.other]) if abs(at - touch.at) * other.length_m < reach_m(other))
        cuts[touch.other].append(at := next(near, touch.at))
        pairs.append((point_on(other, at), touch.point))
    antenna = rewired(antenna, [cut_at(wire, cuts[index]) for index, wire in enumerate(antenna.wires)])
    antenna = with_points_moved(antenna, merged_points(pairs))
    return with_points_moved(antenna, {point: (*point[:2], 0.0) for point in grounded_points(antenna)})


def grounded_points(antenna: Antenna) -> dict[Point, int]:
    """The ends that touch the ground, each with a wire that ends there."""
    return {
        point: index
        for index, wire in enumerate(antenna.wires if antenna.ground else ())
        for point in (wire.start_m, wire.end_m)
        if abs(point[2]) <= reach_m(wire)
    }
