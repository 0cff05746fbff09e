"""Segments for an exported deck: NEC puts a gap only at a segment's centre, and wants its neighbours as long."""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from lpdalab.antenna.geometry import Antenna, Wire
from lpdalab.formats.antennas.nec.weaknesses import steps_in_radius
from lpdalab.formats.antennas.rewiring import Point

_PER_WAVELENGTH = (20, 100)
_AFFORDABLE = 400
# A segment's least length. The NEC-2 guide asks for 8 radii, and allows 2 with the extended kernel. A line loads its
# element at any impedance, where the gap's capacitance counts, so there a segment stays near our solver's gap.
_RADII, _RADII_ON_A_LINE, _FEWEST_RADII = 8, 3, 2
_MISPLACED = 2e-4  # of the wire's length


class Stretch(NamedTuple):
    """Equal segments between two fractions of a wire's length."""

    low: float
    high: float
    segments: int


def segmented(antenna: Antenna, wavelength_m: float) -> list[list[Stretch]]:
    """For each wire of an antenna that is joined only at ends, its stretches in order."""
    fewest, most = _PER_WAVELENGTH
    total_m = sum(wire.length_m for wire in antenna.wires)
    usual_m = min(max(wavelength_m / most, total_m / _AFFORDABLE), wavelength_m / fewest)
    if steps_in_radius(antenna) and min(wire.length_m for wire in antenna.wires) > wavelength_m / fewest:
        # NEC-2's error at such a step grows as the segments beside it shrink.
        usual_m = wavelength_m / fewest
    gaps: dict[int, dict[float, float]] = defaultdict(dict)
    for place in antenna.places:
        if place.wire:
            gaps[place.wire - 1][place.at] = max(gaps[place.wire - 1].get(place.at, 0), place.gap_m or 0)
    on_lines = {end.wire for line in antenna.lines for end in (line.start, line.end)}
    sizes_m = [
        _size_m(wire, _RADII_ON_A_LINE if number in on_lines else _RADII, usual_m, wavelength_m / fewest)
        for number, wire in enumerate(antenna.wires, 1)
    ]
    layouts = {index: _around_gaps(antenna.wires[index], own, sizes_m[index]) for index, own in gaps.items()}
    beside_gap_m: dict[Point, float] = {}
    for index, layout in layouts.items():
        wire = antenna.wires[index]
        for point, stretch, at in (
            (wire.start_m, layout[0], min(gaps[index])),
            (wire.end_m, layout[-1], max(gaps[index])),
        ):
            size = (stretch.high - stretch.low) / stretch.segments
            if min(at, 1 - at) < size and stretch.low <= at <= stretch.high:
                beside_gap_m[point] = min(size * wire.length_m, beside_gap_m.get(point, math.inf))
    for index, wire in enumerate(antenna.wires):
        if index not in layouts:
            ends_m = (max(beside_gap_m.get(end, math.inf), 2 * wire.radius_m) for end in (wire.start_m, wire.end_m))
            first, last = (size_m / wire.length_m for size_m in ends_m)
            layouts[index] = _graded(0, 1, first, last, sizes_m[index] / wire.length_m)
    return [layouts[index] for index in range(len(antenna.wires))]


def _size_m(wire: Wire, radii: float, usual_m: float, longest_m: float) -> float:
    size_m = min(max(usual_m, radii * wire.radius_m), longest_m)
    return max(size_m, min(_FEWEST_RADII * wire.radius_m, 2 * longest_m))


def _around_gaps(wire: Wire, gaps_m: Mapping[float, float], size_m: float) -> list[Stretch]:
    """`gaps_m` has each gap's width by its position, or 0 where the width is free."""
    size = size_m / wire.length_m
    if count := _even_count(wire, gaps_m, size):
        return [Stretch(0, 1, count)]
    places = sorted(gaps_m)
    stretches: list[Stretch] = []
    reached, before = 0.0, math.inf
    for at in places:
        at_end = at in (0, 1)
        # A segment's centre cannot be at the wire's end, so a short one comes nearest.
        width = gaps_m[at] / wire.length_m or (
            min(size, max(size / 4, 2 * wire.radius_m / wire.length_m)) if at_end else size
        )
        width = min(
            width, 1, *(abs(at - other) / (1.5 if at_end or other in (0, 1) else 1) for other in places if other != at)
        )
        width = width if at_end else min(width, 2 * at, 2 * (1 - at))
        low = min(max(at - width / 2, reached), 1 - width)
        if low - reached < width / 100:
            low = reached
        high = 1 if low + 1.01 * width > 1 else low + width
        stretches += [*_graded(reached, low, before, width, size), Stretch(low, high, 1)]
        reached, before = high, width
    return stretches + _graded(reached, 1, before, math.inf, size)


def _even_count(wire: Wire, gaps_m: Mapping[float, float], size: float) -> int | None:
    """A number of equal segments that has a centre at every gap, if there is one."""
    widest_m = max(gaps_m.values())
    least = max(1, round(wire.length_m / widest_m) if widest_m else _count(1, size))
    if widest_m and (not 0.2 < least * size < 10 or abs(least * widest_m / wire.length_m - 1) > 0.01):
        return None
    for count in range(least, least + 1 if widest_m else math.ceil(1.3 * least) + 1):
        if all(abs((at * count) % 1 - 0.5) <= _MISPLACED * count for at in gaps_m):
            return count if len({int(at * count) for at in gaps_m}) == len(gaps_m) else None
    return None


def _count(length: float, size: float) -> int:
    """Odd, so that wires that cross at their middles do not meet at a segment's end, where NEC would join them."""
    return 2 * math.floor(length / size / 2) + 1


def _graded(low: float, high: float, first: float, last: float, size: float) -> list[Stretch]:
    """Segments that start as long as `first` and `last` at the two ends, and double up to `size`."""
    if high - low < 1e-9:
        return []
    left, right = [low], [high]
    while (step := min(first, last)) < size / 1.3 and right[-1] - left[-1] > 2.5 * step:
        if first <= last:
            left.append(left[-1] + step)
            first *= 2
        else:
            right.append(right[-1] - step)
            last *= 2
    middle = Stretch(left[-1], right[-1], _count(right[-1] - left[-1], min(size, first, last)))
    return [
        *(Stretch(*ends, 1) for ends in pairwise(left)),
        middle,
        *(Stretch(*ends, 1) for ends in pairwise(right[::-1])),
    ]
