"""Cut wires into segments, on each of which the current is a parabola.

Parabolas put a wire's resonance in the right place to 0.03 % with eight segments a wavelength. Straight lines
would need three times the unknowns for ten times the error. Segments shrink towards free tips, gaps and the
ends of other wires, where charge piles up.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lpdalab.antenna.joints import components
from lpdalab.arrays import Complexes, Floats, Ints
from lpdalab.mom.ports import Port
from lpdalab.mom.wires import MAX_UNKNOWNS, Wires, refuse_if_large

# Segment lengths, in wavelengths.
_LONGEST = 1 / 7
_AT_TIP = 1 / 250
_AT_JOINT = 1 / 40  # of two wires; less where more meet
_AT_GAP = 1.0  # in gap widths
_GROWTH = 1.8  # how fast segments lengthen with distance from those places
_LONGEST_PLAIN = 1 / 9
_GRID_SEGMENTS = 800

Feature = tuple[float, float]
"""A place along a wire, and the segment length wanted there."""


def shapes(t: Floats) -> Floats:
    """The three currents on a segment, along a new last axis: 1 at its start, 1 at its end, and a hump."""
    return np.stack([1 - t, t, 4 * t * (1 - t)], axis=-1)


def slopes(t: Floats) -> Floats:
    return np.stack([-np.ones_like(t), np.ones_like(t), 4 - 8 * t], axis=-1)


@dataclass(frozen=True, eq=False)
class Mesh:
    start_m: Floats
    direction: Floats
    length_m: Floats
    radius_m: Floats
    wire: Ints
    """Counted from 0."""
    along_m: Floats
    """Where each segment starts, measured along its wire."""
    parts: Ints
    signs: Floats
    """Each unknown is a sum of two shapes, numbered 3 × segment + shape, with these signs. One may be 0."""

    @property
    def unknowns(self) -> int:
        return len(self.parts)

    @property
    def plain_segments(self) -> int:
        """How many have no hump."""
        return len(self.length_m) - int(np.sum(self.parts[:, 0] % 3 == 2))

    def gather(self, by_shape: Floats) -> Floats:
        """From a row for each shape to a row for each unknown."""
        return np.asarray(np.einsum("np,np...->n...", self.signs, by_shape[self.parts]))

    def spread(self, coefficients: Complexes) -> Complexes:
        """From the unknowns (..., n) to each segment's shapes (..., segments, 3)."""
        by_shape = np.zeros((3 * len(self.length_m), *coefficients.shape[-2::-1]), coefficients.dtype)
        for part, sign in zip(self.parts.T, self.signs.T, strict=True):
            np.add.at(by_shape, part, (coefficients * sign).T)
        return by_shape.T.reshape(*coefficients.shape[:-1], -1, 3)

    def port_weights(self, ports: Sequence[Port]) -> Floats:
        """Each unknown's mean over each gap: both its excitation and its share of the port's current."""
        number, low, high = np.array([(port.wire, port.low_m, port.high_m) for port in ports]).T
        length, along = self.length_m[:, None], self.along_m[:, None]
        enter, leave = (np.clip((edge - along) / length, 0, 1) for edge in (low, high))
        share = (leave - enter) * length * (self.wire[:, None] == number - 1) / (high - low)
        mean = (shapes(enter) + 4 * shapes((enter + leave) / 2) + shapes(leave)) / 6
        return self.gather((share[..., None] * mean).transpose(0, 2, 1).reshape(-1, len(ports)))


def build_mesh(wires: Wires, ports: Sequence[Port], wavelength_m: float, refine: float = 1) -> Mesh:
    refuse_if_large(2 * refine * float(wires.length_m.sum()) / (_LONGEST * wavelength_m) - len(wires.length_m))
    # A model of very many joints is a grid or a curve, already cut finely by its author.
    at_joints = len(wires.length_m) < _GRID_SEGMENTS / 2
    nodes = _all_nodes(wires, ports, wavelength_m, 1, at_joints)
    crowded = at_joints and sum(map(len, nodes)) > _GRID_SEGMENTS
    if refine != 1 or crowded:
        nodes = _all_nodes(wires, ports, wavelength_m, refine, at_joints and not crowded)
    refuse_if_large(sum(len(along) - 2 for along in nodes))
    wire = np.repeat(np.arange(len(nodes)), [len(along) - 1 for along in nodes])
    along_m = np.array([place for along in nodes for place in along[:-1]])
    length_m = np.array([place for along in nodes for place in along[1:]]) - along_m
    parts, signs = _basis(wires, nodes, wire)
    if len(parts) > MAX_UNKNOWNS and refine == 1:
        # Sooner than refuse a large grid, let the current run straight along its short, uncut wires.
        plain = (np.bincount(wire)[wire] == 1) & (length_m < _LONGEST_PLAIN * wavelength_m)
        kept = (parts[:, 0] % 3 != 2) | ~plain[parts[:, 0] // 3]
        parts, signs = parts[kept], signs[kept]
    refuse_if_large(len(parts))
    return Mesh(
        start_m=wires.ends_m[wire, 0] + along_m[:, None] * wires.direction[wire],
        direction=wires.direction[wire],
        length_m=length_m,
        radius_m=wires.radius_m[wire],
        wire=wire,
        along_m=along_m,
        parts=parts,
        signs=signs,
    )


def _all_nodes(
    wires: Wires, ports: Sequence[Port], wavelength_m: float, refine: float, at_joints: bool
) -> list[list[float]]:
    # The current on a conductor much shorter than the wavelength varies on the conductor's own scale.
    scale_m = np.minimum(wavelength_m, 4 * wires.conductor_m)
    lengths, scales = wires.length_m.tolist(), scale_m.tolist()
    fixed: list[set[float]] = [{0.0, length} for length in lengths]
    features: list[list[Feature]] = [[] for _ in lengths]
    joined = {place for contact in wires.contacts for place in contact}
    for wire, along_m in joined:
        fixed[wire].add(along_m)
    tips = [(i, end) for i, end in np.argwhere(~wires.grounded).tolist() if (i, end * lengths[i]) not in joined]
    for wire, end in tips:
        features[wire].append((end * lengths[wire], _AT_TIP * scales[wire]))
    for port in ports:
        fixed[port.wire - 1] |= {port.low_m, port.high_m}
        size_m = _AT_GAP * (port.high_m - port.low_m)
        features[port.wire - 1] += [(port.low_m, size_m), (port.high_m, size_m)]
    if at_joints:
        branches = Counter(place for _, place in wires.contacts)
        for (wire, along_m), count in branches.items():
            features[wire].append((along_m, _AT_JOINT * scales[wire] / count**1.5))
        for _, _, wire, along_m, miss_m in wires.ends_near(_LONGEST * scale_m / 4):
            features[wire].append((along_m, max(_AT_JOINT * scales[wire], 2 * miss_m)))
    nodes = [
        _nodes(sorted(places), wanted, _LONGEST * scale, refine)
        for places, wanted, scale in zip(fixed, features, scales, strict=True)
    ]
    for wire, end in tips:
        along = nodes[wire]
        last_m = along[-1] - along[-2] if end else along[1] - along[0]
        along[-end] += (1 if end else -1) * _tip_allowance_m(last_m, float(wires.radius_m[wire]))
    return nodes


def _tip_allowance_m(segment_m: float, radius_m: float) -> float:
    """The length that holds the charge which a last segment misses, as no polynomial follows the peak at the rim.

    It is fitted to this solver's own limit as that segment shrinks, to 15 % for segments from 0.1 to 10,000 radii
    long. It vanishes with the segment, so it speeds convergence and does not move its end.
    """
    return 0.05 * segment_m / (1 + 0.78 * math.log1p(segment_m / (40 * radius_m))) ** 2


def _nodes(fixed: list[float], features: list[Feature], longest_m: float, refine: float) -> list[float]:
    def size_m(place: float) -> float:
        return min([longest_m, *(size + _GROWTH * abs(place - at) for at, size in features)])

    length_m = fixed[-1]
    breaks = [0.0]
    for place in fixed[1:-1]:
        if min(place - breaks[-1], length_m - place) > min(0.02 * size_m(place), 1e-3 * length_m):
            breaks.append(place)
    breaks.append(length_m)
    for at, size in sorted(features, key=lambda feature: feature[1]):
        if min(abs(at - place) for place in breaks) > size:
            breaks.append(at)
    nodes = [0.0]
    for (low, low_size), (high, high_size) in pairwise((place, size_m(place)) for place in sorted(breaks)):
        nodes += [low + step for step in _graded(high - low, low_size, high_size, longest_m, refine)]
        nodes.append(high)
    return nodes


def _graded(length: float, first: float, last: float, longest: float, refine: float) -> list[float]:
    """The inner nodes of a stretch whose wanted segment length rises from `first`, levels off, and falls to `last`."""
    top = max(min(longest, (first + last + _GROWTH * length) / 2), first, last)
    rise, fall = math.log(top / first) / _GROWTH, math.log(top / last) / _GROWTH
    total = rise + fall + max(length - (2 * top - first - last) / _GROWTH, 0) / top
    count = max(math.ceil(max(math.ceil(total - 0.15), 1) * refine - 1e-9), 1)

    def place(steps: float) -> float:
        if steps <= rise:
            return first * math.expm1(_GROWTH * steps) / _GROWTH
        if total - steps <= fall:
            return length - last * math.expm1(_GROWTH * (total - steps)) / _GROWTH
        return (top - first) / _GROWTH + (steps - rise) * top

    return [place(total * index / count) for index in range(1, count)]


def _basis(wires: Wires, nodes: list[list[float]], wire: Ints) -> tuple[Ints, Floats]:
    """Where n segment ends meet, n - 1 unknowns each carry current in by the first and out by another.

    At the ground each end has an unknown of its own, which its image completes.
    """
    first_node = np.cumsum([0, *map(len, nodes)]).tolist()

    def node(index: int, along_m: float) -> int:
        misses_m = [abs(place - along_m) for place in nodes[index]]
        return int(first_node[index]) + misses_m.index(min(misses_m))

    node_at = {place: node(*place) for place in {place for contact in wires.contacts for place in contact}}
    junction = components(first_node[-1], [(node_at[one], node_at[other]) for one, other in wires.contacts])
    earthed = {junction[first_node[index + end] - end] for index, end in np.argwhere(wires.grounded).tolist()}
    meeting: dict[int, list[int]] = defaultdict(list)
    rows = []
    for segment, index in enumerate(wire.tolist()):
        for end in (0, 1):
            shape, place = 3 * segment + end, junction[segment + index + end]
            if place in earthed:
                rows.append((shape, shape, 1, 0))
            elif meeting[place]:
                rows.append((meeting[place][0], shape, 1 if meeting[place][0] % 3 else -1, -1 if end else 1))
            meeting[place].append(shape)
        rows.append((3 * segment + 2, 3 * segment + 2, 1, 0))
    table = np.array(rows)
    return table[:, :2], table[:, 2:].astype(float)
