"""The part of the matrix that holds the kernel's singularity, and needs computing only once.

exp(-jkR)/R begins 1/R - jk - k²R/2. The integrals of 1/R and of R do not depend on frequency. Segments far apart
take three Gauss points each. For close ones the integral along one is in closed form, and R is averaged round the
circumference: this exact kernel keeps the solution convergent on segments shorter than their radius.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lpdalab.arrays import Bools, Floats, Ints
from lpdalab.mom.mesh import Mesh
from lpdalab.mom.sampling import MIRROR, Block, Sampling, gauss
from lpdalab.mom.wires import closest_share, pairs_within

_PAIRS_AT_ONCE = 256
_MANY_PAIRS = 3000
_OUTER_POINTS, _RING_POINTS = 8, 6
_NEAR_LENGTHS, _NEAR_RADII = 0.8, 2.5  # segments closer than the sum of these are beyond the three-point rule


def mirrored(mesh: Mesh) -> Mesh:
    return replace(mesh, start_m=mesh.start_m * MIRROR, direction=mesh.direction * MIRROR)


def static_terms(mesh: Mesh, sampling: Sampling, image: bool) -> Floats:
    """Three matrices that, times 1, k² and k⁴, add up to these terms' share of 4πk Z / jη.

    With `image`, the field is that of the mesh's mirror image in z = 0.
    """
    other = mirrored(mesh) if image else mesh
    beside = side_by_side(mesh, other)
    near = NearPairs(mesh, other, beside)
    terms = np.empty((3, mesh.unknowns, mesh.unknowns))
    for index, one in enumerate(sampling.blocks):
        beside_one = beside[mesh.wire[one.rows // 3]]
        for two in sampling.blocks[index:]:
            points = two.points.mirrored() if image else two.points
            kernels = np.empty((2, len(one.rows), len(two.rows)))
            axes_m2 = one.points.squared_distance_m2(points)
            surfaces_m2 = axes_m2 + one.points.radius_m[:, None] ** 2 + points.radius_m**2
            np.sqrt(surfaces_m2, out=kernels[1])
            np.sqrt(1 / np.where(beside_one[:, mesh.wire[two.rows // 3]], axes_m2, surfaces_m2), out=kernels[0])
            near.correct(kernels, one, two)
            charges = one.charge.T @ kernels @ two.charge
            kernels *= one.points.direction @ points.direction.T
            currents = one.current_m.T @ kernels @ two.current_m
            block = np.array([-charges[0], currents[0] + charges[1] / 2, currents[1] / -2])
            if one is two:
                block = (block + block.transpose(0, 2, 1)) / 2
            terms[:, one.unknowns, two.unknowns] = block
            terms[:, two.unknowns, one.unknowns] = block.transpose(0, 2, 1)
    return terms


def side_by_side(mesh: Mesh, other: Mesh) -> Bools:
    """For each two wires, whether they run clear alongside each other.

    Then the potential of one, averaged round the other, is that between filaments on their axes. This gives a
    two-wire line its impedance, which adding the radii to the distance would raise.
    """
    first = np.searchsorted(mesh.wire, np.arange(mesh.wire[-1] + 1))
    half_m = np.bincount(mesh.wire, mesh.length_m) / 2
    mine, theirs = (one.start_m[first] + one.direction[first] * half_m[:, None] for one in (mesh, other))
    axis, radius_m = other.direction[first], mesh.radius_m[first]
    own_axis, clear = mesh.direction[first], np.zeros((len(first),) * 2, bool)
    for start in range(0, len(first), 64):
        rows = slice(start, start + 64)
        cosine = own_axis[rows] @ axis.T
        along = mine[rows] @ axis.T - np.sum(theirs * axis, axis=1)
        across_m2 = sum((x[:, None] - y) ** 2 for x, y in zip(mine[rows].T, theirs.T, strict=True)) - along**2
        tilt = np.sqrt(np.maximum(1 - cosine**2, 0))
        clear[rows] = (tilt < 0.2) & (across_m2 > (tilt * half_m[rows, None] + radius_m[rows, None] + radius_m) ** 2)
    return np.asarray(clear & clear.T)


class NearPairs:
    """For close segments, the values of 1/R and R that make the three-point rule give the accurate integrals."""

    def __init__(self, mesh: Mesh, other: Mesh, beside: Bools) -> None:
        first, second, touching = _close_pairs(mesh, other)
        self.rows, self.columns = np.concatenate([first, second]), np.concatenate([second, first])
        self._segments, filament = len(mesh.length_m), beside[mesh.wire[first], mesh.wire[second]]
        unlike, copies = _unlike(mesh, other, first, second, filament)
        first, second, touching, filament = first[unlike], second[unlike], touching[unlike], filament[unlike]
        a, b = mesh.radius_m[first, None], mesh.radius_m[second, None]
        chords, around = _ring_rule()
        values = np.empty((len(first), 2, 3, 3))
        # Which pairs, their offsets, and how much each offset counts towards 1/R and towards R.
        for chosen, offsets_m2, weights in (
            (~filament & touching, (a - b) ** 2 + a * b * chords, np.array([around, around])),
            (~filament & ~touching, a**2 + b**2, np.ones((2, 1))),
            (filament, (a**2 + b**2) * [1e-9, 1], np.eye(2)),
        ):
            pairs = np.flatnonzero(chosen)
            for start in range(0, len(pairs), _PAIRS_AT_ONCE):
                some = pairs[start : start + _PAIRS_AT_ONCE]
                values[some] = _integrals(mesh, other, first[some], second[some], offsets_m2[some], weights)
        self.values = np.concatenate([values[copies], values[copies].transpose(0, 1, 3, 2)])
        """For the segments `rows` and `columns`: (pairs, 2, 3, 3)."""

    @cached_property
    def _index(self) -> NDArray[np.int32]:
        index = np.full((self._segments,) * 2, -1, np.int32)
        index[self.rows[::-1], self.columns[::-1]] = np.arange(len(self.rows))[::-1]
        return index

    def correct(self, kernels: Floats, one: Block, two: Block) -> None:
        index = self._index[one.rows[::3, None] // 3, two.rows[::3] // 3]
        row, column = np.nonzero(index >= 0)
        kernels.reshape(2, len(index), 3, -1, 3)[:, row, :, column, :] = self.values[index[row, column]]


def _close_pairs(mesh: Mesh, other: Mesh) -> tuple[Ints, Ints, Bools]:
    """Each pair once, the shorter segment first, and whether they are close enough to need the ring average."""
    length, radius = mesh.length_m, mesh.radius_m
    mine, theirs = (one.start_m + one.direction * length[:, None] / 2 for one in (mesh, other))
    order = np.argsort(np.argsort(length, kind="stable"))
    margin = _NEAR_RADII * radius
    first, second = pairs_within(mine, length / 2 + margin, theirs, (0.5 + _NEAR_LENGTHS) * length + margin)
    first, second = first[order[first] <= order[second]], second[order[first] <= order[second]]
    offset, axis, half = mine[first] - theirs[second], other.direction[second], length[second] / 2
    offset -= np.clip(np.sum(offset * axis, axis=1), -half, half)[:, None] * axis
    clear = np.linalg.norm(offset, axis=1) - length[first] / 2
    return first, second, clear < _NEAR_RADII * (radius[first] + radius[second])


def _unlike(mesh: Mesh, other: Mesh, first: Ints, second: Ints, filament: Bools) -> tuple[Ints, Ints]:
    """One pair of each shape, and for every pair the one of those that it copies. A grid has only a few."""
    if len(first) < _MANY_PAIRS:
        return np.arange(len(first)), np.arange(len(first))
    offset = (mesh.start_m[first] - other.start_m[second]) / mesh.length_m[second, None]
    mine, theirs = mesh.direction[first], other.direction[second]
    lengths = [np.linalg.norm(across, axis=1) for across in (np.cross(offset, theirs), np.cross(mine, theirs))]
    products = [np.sum(a * b, axis=1) for a, b in ((offset, mine), (offset, theirs), (mine, theirs))]
    sizes = [np.log(size[segments]) for size in (mesh.length_m, mesh.radius_m) for segments in (first, second)]
    shape = np.ascontiguousarray(np.array([*lengths, *products, *sizes, filament]).T.round(8) + 0.0)
    return np.unique(shape.view(f"V{shape[0].nbytes}")[:, 0], return_index=True, return_inverse=True)[1:]


def _ring_rule() -> tuple[Floats, Floats]:
    """Squared chords of the unit circle and their weights, crowded at the singularity."""
    t, weights = gauss(_RING_POINTS)
    chords, weights = 4 * np.sin(np.pi / 2 * t**3) ** 2, weights * 3 * t**2
    # A thin wire's reactance rests on the mean logarithm of the chord, which is exactly 0.
    chords[0] *= np.exp(-(weights @ np.log(chords)) / weights[0])
    return chords, weights


def _stretches(offset: Floats, span: Floats, axis: Floats, length: Floats) -> tuple[Ints, Floats, Floats]:
    """Cut each first segment where it passes close to the second or to its ends: (pair, from, to)."""
    squared = np.sum(span**2, axis=1)
    to_ends = [-np.sum((offset - end[:, None] * axis) * span, axis=1) / squared for end in (0 * length, length)]
    cuts = np.column_stack([*to_ends, closest_share(offset, span, axis)])
    places = offset[:, None] + cuts[..., None] * span[:, None]
    places -= np.clip(np.einsum("pck,pk->pc", places, axis), 0, length[:, None])[..., None] * axis[:, None]
    wanted = (abs(cuts - 0.5) < 0.499) & (np.sum(places**2, axis=2) < 0.25 * squared[:, None])
    edges = np.sort(np.column_stack([0 * length, np.where(wanted, cuts, 0), 1 + 0 * length]), axis=1)
    pair, piece = np.nonzero(np.diff(edges, axis=1) > 0)
    return pair, edges[pair, piece], edges[pair, piece + 1]


def _integrals(mesh: Mesh, other: Mesh, first: Ints, second: Ints, offsets_m2: Floats, around: Floats) -> Floats:
    """Shape (pairs, 2, 3, 3). R² is the squared distance between the axes plus each of `offsets_m2` in turn."""
    offset, span = mesh.start_m[first] - other.start_m[second], mesh.direction[first] * mesh.length_m[first, None]
    axis, length = other.direction[second], other.length_m[second]
    pair, begin, end = _stretches(offset, span, axis, length)
    nodes, weights = gauss(_OUTER_POINTS)
    crowded, weights = nodes**2 * (3 - 2 * nodes), weights * 6 * nodes * (1 - nodes)  # towards both ends
    t, weights = begin[:, None] + (end - begin)[:, None] * crowded, (end - begin)[:, None] * weights

    # From here on, lengths are in units of the second segment's.
    place = (offset[pair, None] + t[..., None] * span[pair, None]) / length[pair, None, None]
    along = np.einsum("pnk,pk->pn", place, axis[pair])
    place -= along[..., None] * axis[pair, None]
    rho2 = np.einsum("pnk,pnk->pn", place, place) + (offsets_m2 / length[:, None] ** 2).T[:, pair, None]
    inner = _along_segment(along, rho2, around)

    points, point_weights = gauss(3)
    to_points = np.linalg.inv(np.vander(points, increasing=True)) / point_weights
    outer = np.stack([weights, weights * t, weights * t**2], axis=1)
    moments = np.add.reduceat(outer[:, None] @ inner, np.searchsorted(pair, np.arange(len(first))))
    return np.asarray(to_points.T @ moments @ to_points * np.column_stack([1 / length, length])[..., None, None])


def _along_segment(z: Floats, rho2: Floats, around: Floats) -> Floats:
    """The integrals over s from 0 to 1 of 1, s and s², times 1/R and times R, where R² = (s - z)² + ρ².

    They are averaged over the first axis of `rho2`, and come out as (stretches, 2, points, 3).
    """

    low, high = -z, 1 - z
    r_low, r_high, rho = np.sqrt(low**2 + rho2), np.sqrt(high**2 + rho2), np.sqrt(rho2)
    log = np.arcsinh(high / rho) - np.arcsinh(low / rho)
    cube_low, cube_high = r_low * r_low * r_low, r_high * r_high * r_high
    ends = high * r_high - low * r_low
    rho2_log = rho2 * log
    # By powers of s - z, for 1/R and then for R.
    inverse = log, r_high - r_low, (ends - rho2_log) / 2
    linear = (ends + rho2_log) / 2, (cube_high - cube_low) / 3, (high * cube_high - low * cube_low) / 4
    zeroth, first, second = (
        np.stack([np.tensordot(around[0], one, 1), np.tensordot(around[1], other, 1)], axis=1)
        for one, other in zip(inverse, (*linear[:2], linear[2] - rho2 * linear[0] / 4), strict=True)
    )
    z = z[:, None]
    return np.stack([zeroth, first + z * zeroth, second + z * (2 * first + z * zeroth)], axis=-1)
