"""Wires joined as the program that drew them joins them: NEC at segment ends, MMANA at wire ends.

Our solver joins an end to any wire that it touches. So joints are given exactly equal coordinates, and ends that merely
touch are moved clear.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lpdalab.antenna.geometry import Antenna, Wire
from lpdalab.arrays import Floats
from lpdalab.errors import InputError
from lpdalab.formats.antennas.rewiring import (
    Point,
    Touch,
    as_point,
    corners_m,
    cut_at,
    grounded_points,
    loose_touches,
    merged_points,
    point_on,
    rewired,
    with_points_moved,
)

MAX_WIRES = 4000
_MOST_COMPARED = 50_000_000
_CLEAR = 1.1  # radii
_SKEW = np.array([0.48, 0.6, 0.64]) + 1e-3 * np.sqrt([2, 3, 5])  # along which no grid of wires lines up


@dataclass(frozen=True)
class Drawn:
    """How a file gave a wire."""

    origin: str
    """Such as "the GW card on line 7"."""
    segments: int
    """Other wires can join it only at the ends of this many equal parts."""
    tolerance_m: float


def check_wire(start: Point, end: Point, radius_m: float) -> str | None:
    """What is wrong with a wire, if anything."""
    if not all(abs(value) < 1e7 for value in (*start, *end, radius_m)):
        return "the wire reaches past the limit of 10,000 km. Check the numbers and their unit."
    if math.dist(start, end) < 1e-9:
        return "the wire starts where it ends. Correct or remove it."
    return None if radius_m >= 1e-12 else "the wire's radius is missing or not above 0. Give it one."


def listed(items: Iterable[object], most: int = 4) -> str:
    names = list(dict.fromkeys(map(str, items)))
    shown = [*names[: most - 1], f"{len(names) - most + 1} more"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def joined_as_drawn(antenna: Antenna, drawn: Sequence[Drawn], joins_ground: bool = True) -> Antenna:
    """The antenna with the file's joints and no others, and with a note on each thing that this changed."""
    notes: list[str] = []
    antenna = _on_the_ground(antenna, drawn)
    cuts: dict[int, set[float]] = defaultdict(set)
    pairs, count = [], len(drawn)
    for meeting in meetings(corners_m(antenna.wires), drawn):
        for index, at in meeting:
            count += 0 < at < 1 and at not in cuts[index]
            cuts[index].add(at)
        if count > MAX_WIRES:
            raise InputError(f"cut at their joints, the wires pass the limit of {MAX_WIRES}.")
        first, second = (point_on(antenna.wires[index], at) for index, at in meeting)
        pairs.append((second, first) if second[2] == 0 else (first, second))
    pieces = [cut_at(wire, cuts[index]) for index, wire in enumerate(antenna.wires)]
    origins = [one.origin for one, own in zip(drawn, pieces, strict=True) for _ in own]
    antenna = with_points_moved(rewired(antenna, pieces), merged_points(pairs))
    for wire, origin in zip(antenna.wires, origins, strict=True):
        if wire.length_m == 0:
            raise InputError(f"{origin} is so short that both its ends join the same point. Correct or remove it.")
    antenna, origins = _without_doubles(antenna, origins, notes)
    antenna = _clear_of_ground(_clear_of_wires(antenna, origins, notes), origins, joins_ground, notes)
    return antenna.model_copy(update={"approximations": (*antenna.approximations, *notes)})


def _on_the_ground(antenna: Antenna, drawn: Sequence[Drawn]) -> Antenna:
    moves: dict[Point, Point] = {}
    for wire, one in zip(antenna.wires if antenna.ground else (), drawn, strict=False):
        low, high = sorted((wire.start_m, wire.end_m), key=lambda point: point[2])
        if low[2] < -one.tolerance_m or high[2] <= one.tolerance_m:
            raise InputError(
                f"{one.origin} lies {'below' if low[2] < -one.tolerance_m else 'in'} the ground at z = 0, "
                "and buried wires are not supported. Raise it, or model the antenna in free space."
            )
        if low[2] <= one.tolerance_m:
            moves[low] = (*low[:2], 0.0)
    return with_points_moved(antenna, moves)


def _without_doubles(antenna: Antenna, origins: Sequence[str], notes: list[str]) -> tuple[Antenna, list[str]]:
    """A second wire in the very place of another adds no metal, and would make the equations singular."""
    used = {place.wire for place in antenna.places}
    keepers: dict[object, int] = {}
    keys = [(frozenset((wire.start_m, wire.end_m)), wire.radius_m) for wire in antenna.wires]
    for index in sorted(range(len(keys)), key=lambda index: index + 1 not in used):
        keepers.setdefault(keys[index], index)
    kept = [keepers[key] == index or index + 1 in used for index, key in enumerate(keys)]
    if not all(kept):
        doubles = listed(origin for origin, keep in zip(origins, kept, strict=True) if not keep)
        notes.append(f"Wire that lies exactly on another is left out: from {doubles}.")
    pieces = [cut_at(wire, ()) if keep else [] for wire, keep in zip(antenna.wires, kept, strict=True)]
    return rewired(antenna, pieces), [origin for origin, keep in zip(origins, kept, strict=True) if keep]


def meetings(corners: Floats, drawn: Sequence[Drawn]) -> Iterator[tuple[tuple[int, float], tuple[int, float]]]:
    """Pairs of (wire, fraction along it) at which segment ends of two wires coincide. They link every joint's wires."""
    counts = np.array([one.segments for one in drawn])
    wire = np.repeat(np.arange(len(counts)), counts + 1)
    at = np.concatenate([np.arange(count + 1) / count for count in counts])
    spans = corners[:, 1] - corners[:, 0]
    points = corners[wire, 0] + at[:, None] * spans[wire]
    tolerance = np.array([one.tolerance_m for one in drawn])[wire]
    # However coarse its neighbour, a segment must not have both its ends taken for one point.
    limit = (0.1 * np.linalg.norm(spans, axis=1) / counts)[wire]
    order = np.argsort(points @ _SKEW, kind="stable")
    along, window = (points @ _SKEW)[order], np.minimum(limit, tolerance.max())[order]
    open_, offset, compared = np.arange(len(order)), 0, 0
    while len(open_ := open_[open_ + (offset := offset + 1) < len(order)]):
        open_ = open_[along[open_ + offset] - along[open_] <= window[open_]]
        if (compared := compared + len(open_)) > _MOST_COMPARED:
            raise InputError("too many wires lie on top of each other. Check the cards that copy them.")
        one, two = np.sort([order[open_], order[open_ + offset]], axis=0)
        apart = np.abs(points[one] - points[two]).sum(axis=1)
        near = apart <= np.minimum(np.maximum(tolerance[one], tolerance[two]), np.minimum(limit[one], limit[two]))
        near &= wire[one] != wire[two]
        for first, second in zip(one[near], two[near], strict=True):
            yield (int(wire[first]), float(at[first])), (int(wire[second]), float(at[second]))
        open_ = open_[~near]


def _clear_of_wires(antenna: Antenna, origins: Sequence[str], notes: list[str]) -> Antenna:
    try:
        touches = list(loose_touches(antenna))
    except InputError as error:
        # The solver counts wires as they are after cutting, which is not how the file knows them.
        pair = re.compile(r"wires (\d+) and (\d+)")
        raise InputError(
            pair.sub(lambda both: " and ".join(origins[int(n) - 1] for n in both.groups()), str(error))
        ) from error
    moves: dict[Point, Point] = {}
    apart = []
    for touch in touches:
        other = antenna.wires[touch.other]
        if touch.point not in moves and not (touch.at in (0, 1) and point_on(other, touch.at) in moves):
            moves[touch.point] = _cleared(touch, antenna.wires[touch.wire], other)
            apart.append(f"{origins[touch.wire]} on {origins[touch.other]}")
    if apart:
        notes.append(
            f"A wire's end lies on another wire where the file's own program makes no joint: {listed(apart, 2)}. It is "
            "moved just clear, so it stays unjoined here too. To join them, end both wires at one point."
        )
    return with_points_moved(antenna, moves)


def _cleared(touch: Touch, wire: Wire, other: Wire) -> Point:
    """The end drawn back to the other wire's surface, or as far as a short wire allows."""
    foot, middle = np.array(point_on(other, touch.at)), np.add(wire.start_m, wire.end_m) / 2
    away = middle - foot
    if 0 < touch.at < 1:
        axis = np.subtract(other.end_m, other.start_m) / other.length_m
        away -= axis * (away @ axis)
    clear_m = _CLEAR * min(other.radius_m, 0.05 * wire.length_m)
    return as_point(foot + away * clear_m / max(float(np.linalg.norm(away)), 1e-30))


def _clear_of_ground(antenna: Antenna, origins: Sequence[str], joins_ground: bool, notes: list[str]) -> Antenna:
    loose = {point: index for point, index in grounded_points(antenna).items() if point[2] or not joins_ground}
    if loose:
        cure = "end it at z = 0" if joins_ground else "write GE 1"
        notes.append(
            f"The file does not join {listed(origins[index] for index in loose.values())} to the ground that it "
            f"touches, so it is lifted by its radius. To join it, {cure}."
        )
    return with_points_moved(
        antenna, {point: (*point[:2], _CLEAR * antenna.wires[index].radius_m) for point, index in loose.items()}
    )
