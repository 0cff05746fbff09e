"""One frequency of a large model, in single precision, for a sixth of the time and memory.

The matrix is filled in one pass with three points on every segment, and factored as the symmetric matrix that it is.
A step of iterative refinement then shows what rounding has done; if that is too much, the answer is withheld.
"""

import numpy as np
from numpy.typing import NDArray

from lpdalab.arrays import Complexes, Floats
from lpdalab.mom.conductor import Conductors
from lpdalab.mom.ground import FREE_SPACE_OHM, wavenumber_of
from lpdalab.mom.mesh import Mesh, shapes, slopes
from lpdalab.mom.sampling import gauss
from lpdalab.mom.static import NearPairs, mirrored, side_by_side
from lpdalab.mom.threads import blas_threads

Singles = NDArray[np.complex64]

_TOLERANCE = 1e-3  # of each port's conductance
_PAIRS_AT_ONCE = 12_000  # of segments; their kernel then fits in the processor's cache
_PANEL = 96  # unknowns eliminated together


class LargeModel:
    """Wires in free space or, with `mirror`, over perfect ground."""

    def __init__(self, mesh: Mesh, conductors: Conductors, mirror: bool) -> None:
        self._mesh, self._conductors = mesh, conductors
        self._sides = [_Side(mesh, mesh, 1), *([_Side(mesh, mirrored(mesh), -1)] if mirror else [])]

    def currents(self, freq_hz: float, ports: Floats) -> Complexes | None:
        with np.errstate(all="ignore"), blas_threads(0):  # on panels this small, more threads mostly wait
            try:
                factors = _Factors(self._half_matrix_ohm(freq_hz))
            except np.linalg.LinAlgError:
                return None
            driven = ports.astype(np.complex64)
            first = factors.amps(driven)
            correction = factors.amps(driven - factors.volts(first))
            amps = first.astype(complex) + correction
            error, conductance = abs(np.sum(ports * correction, axis=0)), np.sum(ports * amps.real, axis=0)
        return amps if np.all(error < _TOLERANCE * conductance) else None

    def _half_matrix_ohm(self, freq_hz: float) -> Singles:
        """Added to its transpose, it is the matrix."""
        mesh, k = self._mesh, float(wavenumber_of(freq_hz))
        count, (segment, shape) = len(mesh.length_m), np.divmod(mesh.parts, 3)
        half, signs = np.zeros((mesh.unknowns,) * 2, np.complex64), mesh.signs.astype(np.float32)
        near = [side.near_kernels(k) for side in self._sides]
        low = 0
        while low < count:
            high = min(low + max(_PAIRS_AT_ONCE // (count - low), 1), count)
            by_shape = self._sides[0].reactions_ohm(k, low, high, near[0])
            for side, kernels in zip(self._sides[1:], near[1:], strict=True):
                by_shape += side.reactions_ohm(k, low, high, kernels)
            by_shape[..., : high - low] /= 2
            # An unknown comes with the later of its two segments, so the earlier ones have no part in these columns.
            first = int(np.searchsorted(segment[:, 1], low))
            cells = shape[first:] * (count - low) + np.maximum(segment[first:] - low, 0)
            weights = (signs[first:] * (segment[first:] >= low)).T.repeat(2, axis=1)
            rows = by_shape.reshape(3 * (high - low), -1)
            columns = rows.take(cells[:, 0], axis=1).view(np.float32) * weights[0]
            columns += rows.take(cells[:, 1], axis=1).view(np.float32) * weights[1]
            inside = (segment >= low) & (segment < high) & (signs != 0)
            used, (unknown, part) = np.flatnonzero(inside.any(axis=1)), np.nonzero(inside)
            gather = np.zeros((len(used), len(rows)), np.float32)
            gather[np.searchsorted(used, unknown), mesh.parts[unknown, part] - 3 * low] = signs[unknown, part]
            half[used, first:] += (gather @ columns).view(np.complex64)
            low = high
        self._conductors.add_to(half, freq_hz, share=0.5)
        return half


class _Side:
    """The mesh beside itself or beside its image, whose field has the other `sign`."""

    def __init__(self, mesh: Mesh, other: Mesh, sign: int) -> None:
        self._mesh, self._sign = mesh, sign
        self._spans = [one.length_m[:, None] * one.direction for one in (mesh, other)]
        self._beside = side_by_side(mesh, other)
        self._near = NearPairs(mesh, other, self._beside)
        t, weights = gauss(3)
        centre_m = mesh.start_m.mean(axis=0)
        self._mine, self._theirs = (
            one.start_m - centre_m + t[:, None, None] * one.length_m[:, None] * one.direction for one in (mesh, other)
        )
        # Products of these rows are squared distances, with both radii added.
        squares = [
            np.sum(x**2, axis=2, keepdims=True) + mesh.radius_m[:, None] ** 2 for x in (self._mine, self._theirs)
        ]
        ones = np.ones_like(squares[0])
        self._rows = np.concatenate([self._mine, squares[0], ones], axis=2)
        self._columns = np.concatenate([-2 * self._theirs, ones, squares[1]], axis=2).transpose(0, 2, 1).copy()
        current, charge = (values.T * weights for values in (shapes(t), slopes(t)))
        self._to_shapes = np.vstack([np.kron(current, current), np.kron(charge, charge)])

    def near_kernels(self, k: float) -> Floats:
        """For each close pair, cos(kR) / R and sin(kR) / R as the three-point rule needs them: (pairs, 2, 3, 3)."""
        near, radius_m = self._near, self._mesh.radius_m
        offset = self._mine[:, None, near.rows] - self._theirs[:, near.columns]
        distance = np.sqrt(np.sum(offset**2, axis=3) + radius_m[near.rows] ** 2 + radius_m[near.columns] ** 2)
        distance = distance.transpose(2, 0, 1)
        rest = (np.cos(k * distance) - 1) / distance + k**2 / 2 * (distance - near.values[:, 1])
        return np.stack([near.values[:, 0] + rest, np.sin(k * distance) / distance], axis=1)

    def reactions_ohm(self, k: float, low: int, high: int, near_kernels: Floats) -> Singles:
        """Between segments `low` to `high` and all from `low` on: (segment, shape, other shape, other segment)."""
        mesh, near = self._mesh, self._near
        squared = (self._rows[:, None, low:high] @ self._columns[:, :, low:]).astype(np.float32)
        radii = (mesh.radius_m**2).astype(np.float32)
        kernels = np.empty((2, *squared.shape), np.float32)
        with np.errstate(all="ignore"):  # only between close segments, whose values are replaced
            distance = np.sqrt(squared)
            phase = distance * np.float32(k)
            np.cos(phase, out=kernels[0])
            np.sin(phase, out=kernels[1])
            kernels[0] -= 1
            kernels /= distance
            squared -= (radii[low:high, None] + radii[low:]) * self._beside[mesh.wire[low:high]][:, mesh.wire[low:]]
            kernels[0] += np.reciprocal(np.sqrt(squared, out=squared), out=squared)
        chosen = np.flatnonzero((near.rows >= low) & (near.rows < high) & (near.columns >= low))
        kernels[..., near.rows[chosen] - low, near.columns[chosen] - low] = near_kernels[chosen].transpose(1, 2, 3, 0)
        scale_ohm = self._sign * FREE_SPACE_OHM / (4 * np.pi * k)
        parts = (scale_ohm * self._to_shapes).astype(np.float32) @ kernels.reshape(2, 9, -1)
        currents, charges = parts.reshape(2, 2, *squared.shape).transpose(1, 0, 2, 3, 4, 5)
        currents *= (k**2 * self._spans[0][low:high] @ self._spans[1][low:].T).astype(np.float32)
        ohms = np.empty((high - low, 3, 3, squared.shape[-1]), np.complex64)
        for part, target in enumerate((ohms.imag, ohms.real)):
            np.subtract(currents[part], charges[part], out=target.transpose(1, 2, 0, 3))
        return ohms


class _Factors:
    """Z = L D Lᵀ in panels, with half the work of an LU, nearly all of it in products of matrices.

    There is no pivoting between panels: what has been eliminated is itself an antenna, and its radiation keeps it
    from being singular.
    """

    def __init__(self, half: Singles) -> None:
        """`half` is overwritten: with the matrix on and above the diagonal panels, and with L below them."""
        self._both, self._panels = half, [slice(first, first + _PANEL) for first in range(0, len(half), _PANEL)]
        pivots = np.empty((len(self._panels), _PANEL, _PANEL), np.complex64)
        self._inverses: list[Singles] = []
        for index, panel in enumerate(self._panels):
            done, later = panel.start, panel.stop
            columns = half[done:, panel] + half[panel, done:].T
            half[panel, done:] = columns.T
            if done:
                beside = half[panel, :done].T.reshape(index, _PANEL, -1)
                columns -= half[done:, :done] @ (pivots[:index] @ beside).reshape(done, -1)
            self._inverses.append(np.linalg.inv(columns[:_PANEL]))
            if later < len(half):
                pivots[index] = columns[:_PANEL]
                half[later:, panel] = columns[_PANEL:] @ self._inverses[-1]

    def volts(self, amps: Singles) -> Singles:
        volts = np.zeros_like(amps)
        for panel in self._panels:
            volts[panel] += self._both[panel, panel.start :] @ amps[panel.start :]
            volts[panel.stop :] += self._both[panel, panel.stop :].T @ amps[panel]
        return volts

    def amps(self, volts: Singles) -> Singles:
        amps = volts.copy()
        for panel, inverse in zip(self._panels, self._inverses, strict=True):
            amps[panel.stop :] -= self._both[panel.stop :, panel] @ amps[panel]
            amps[panel] = inverse @ amps[panel]
        for panel in reversed(self._panels):
            amps[panel] -= self._both[panel.stop :, panel].T @ amps[panel.stop :]
        return amps
