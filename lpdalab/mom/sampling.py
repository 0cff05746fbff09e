"""Currents and charges as weights at Gauss points, against which any smooth kernel can be summed.

A panel is a run of segments on one wire. The kernel is taken as the polynomial through its values at the panel's
points, and that polynomial is integrated exactly against each unknown. So the number of points follows the
wavelength, however finely the current itself is cut.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from numpy.typing import NDArray

from lpdalab.arrays import Floats, Ints
from lpdalab.mom.mesh import Mesh, shapes, slopes

MIRROR = np.array([1.0, 1.0, -1.0])
_BLOCK = 80  # unknowns handled together: their kernel then fits in the processor's cache
_MOST_POINTS = 10
_PANEL_WAVES = 0.9


@cache
def gauss(count: int) -> tuple[Floats, Floats]:
    """Points and weights on [0, 1]."""
    nodes, weights = leggauss(count)
    return (nodes + 1) / 2, weights / 2


@cache
def _lagrange(count: int, size: int) -> Floats:
    """Column i holds the Legendre series of the polynomial that is 1 at Gauss point i and 0 at the others."""
    nodes, weights = gauss(count)
    series = (legvander(2 * nodes - 1, count - 1) * weights[:, None] * (2 * np.arange(count) + 1)).T
    return np.pad(series, (0, size - count))


@dataclass(frozen=True, eq=False)
class Points:
    place_m: Floats
    direction: Floats
    radius_m: Floats
    spacing_m: Floats

    def __getitem__(self, chosen: Ints) -> "Points":
        return Points(self.place_m[chosen], self.direction[chosen], self.radius_m[chosen], self.spacing_m[chosen])

    def mirrored(self) -> "Points":
        return Points(self.place_m * MIRROR, self.direction * MIRROR, self.radius_m, self.spacing_m)

    def squared_distance_m2(self, other: "Points") -> Floats:
        """Between the wires' axes."""
        total = np.zeros((len(self.place_m), len(other.place_m)))
        for mine, theirs in zip(self.place_m.T, other.place_m.T, strict=True):
            step = mine[:, None] - theirs
            step *= step
            total += step
        return total


@dataclass(frozen=True, eq=False)
class Block:
    """Some consecutive unknowns, and their weights (points, unknowns) at the points that they reach."""

    unknowns: slice
    rows: Ints
    points: Points
    current_m: Floats
    charge: Floats


class Sampling:
    def __init__(self, mesh: Mesh, panel: Ints, counts: Ints) -> None:
        """`panel` numbers each segment's panel, in order, and `counts` says how many points each panel has."""
        first = np.searchsorted(panel, np.arange(len(counts)))
        length_m = np.bincount(panel, mesh.length_m)
        owner = np.repeat(np.arange(len(counts)), counts)
        along_m = np.concatenate([gauss(count)[0] for count in counts.tolist()]) * length_m[owner]
        direction = mesh.direction[first[owner]]
        place_m = mesh.start_m[first[owner]] + along_m[:, None] * direction
        self.points = Points(place_m, direction, mesh.radius_m[first[owner]], (length_m / counts)[owner])

        most = int(counts.max())
        t, weights = gauss(most // 2 + 2)
        within_m = (mesh.along_m - mesh.along_m[first[panel]])[:, None] + t * mesh.length_m[:, None]
        series = np.array([_lagrange(count, most) for count in counts.tolist()])[panel]
        values = legvander(2 * within_m / length_m[panel, None] - 1, most - 1) @ series * weights[:, None]
        current = (shapes(t).T @ values * mesh.length_m[:, None, None]).reshape(-1, most)
        charge = (slopes(t).T @ values).reshape(-1, most)
        # A panel with fewer points than the most repeats its last, with no weight.
        rows = ((np.cumsum(counts) - counts)[:, None] + np.minimum(np.arange(most), counts[:, None] - 1))[panel]
        edges = np.linspace(0, mesh.unknowns, -(-mesh.unknowns // _BLOCK) + 1).round().astype(int).tolist()
        self.blocks = [self._block(mesh, chosen, rows, current, charge) for chosen in map(slice, edges, edges[1:])]

    def _block(self, mesh: Mesh, chosen: slice, rows: Ints, current: Floats, charge: Floats) -> Block:
        parts, signs = mesh.parts[chosen], mesh.signs[chosen, :, None]
        reached = np.zeros(len(self.points.place_m), bool)
        reached[rows[parts // 3]] = True
        used = np.flatnonzero(reached)
        cells = (np.searchsorted(used, rows[parts // 3]) * len(parts) + np.arange(len(parts))[:, None, None]).ravel()
        current_m, charges = (
            np.bincount(cells, (weights[parts] * signs).ravel(), len(used) * len(parts)).reshape(len(used), -1)
            for weights in (current, charge)
        )
        return Block(chosen, used, self.points[used], np.asarray(current_m, float), np.asarray(charges, float))

    def at_points(self, coefficients: NDArray[Any], charge: bool = False) -> NDArray[Any]:
        """From a row for each unknown to a row for each point: its current in ampere-metres, or its charge."""
        total = np.zeros((len(self.points.place_m), coefficients.shape[1]), coefficients.dtype)
        for block in self.blocks:
            total[block.rows] += (block.charge if charge else block.current_m) @ coefficients[block.unknowns]
        return total


def by_segment(mesh: Mesh) -> Sampling:
    """Three points on every segment."""
    return Sampling(mesh, np.arange(len(mesh.length_m)), np.full(len(mesh.length_m), 3))


def by_wavelength(mesh: Mesh, wavelength_m: float) -> Sampling:
    """As few points as describe a wave along each wire to about a part in a thousand."""
    wire_m = np.bincount(mesh.wire, mesh.length_m)[mesh.wire]
    piece = ((mesh.along_m + mesh.length_m / 2) / wire_m * np.ceil(wire_m / (_PANEL_WAVES * wavelength_m))).astype(int)
    panel = np.concatenate([[0], np.cumsum((np.diff(piece) != 0) | (np.diff(mesh.wire) != 0))])
    waves = np.bincount(panel, mesh.length_m) / wavelength_m
    return Sampling(mesh, panel, np.minimum(np.ceil(2.2 + 7 * waves), _MOST_POINTS).astype(int))


def by_spacing(mesh: Mesh, spacing_m: Floats) -> Sampling:
    """Points no further apart than `spacing_m`, which has a value for each segment."""
    wanted = mesh.length_m / spacing_m
    panel, held = np.zeros(len(wanted), int), 0.0
    for index in range(len(wanted)):
        if index and (mesh.wire[index] != mesh.wire[index - 1] or held + wanted[index] > _MOST_POINTS - 2):
            panel[index], held = 1, 0.0
        held += wanted[index]
    panel = np.cumsum(panel)
    return Sampling(mesh, panel, np.ceil(2 + np.bincount(panel, wanted)).astype(int))
