"""The impedance in series with each metre of wire: skin effect, insulation and distributed loads."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lpdalab.antenna.geometry import Wire
from lpdalab.arrays import Complexes, Floats
from lpdalab.mom.ground import FREE_SPACE_OHM, wavenumber_of
from lpdalab.mom.mesh import Mesh
from lpdalab.mom.wires import equivalent_radius_m

_OVERLAP = np.array([[5, 2.5, 5], [2.5, 5, 5], [5, 5, 8]]) / 15  # the integral of each product of two shapes


def ohm_per_m(wire: Wire, freqs_hz: Floats) -> Complexes:
    reactance_ohm_per_m = wavenumber_of(freqs_hz) * FREE_SPACE_OHM  # ωμ0
    # Insulation fattens the wire for its charge alone, so the inductance that this takes away is put back.
    total = 1j * reactance_ohm_per_m / (2 * np.pi) * np.log(equivalent_radius_m(wire) / wire.radius_m)
    if wire.conductivity_s_per_m:
        gamma: Complexes = (1 + 1j) * np.sqrt(reactance_ohm_per_m * wire.permeability * wire.conductivity_s_per_m / 2)
        total += gamma * _bessel_ratio(gamma * wire.radius_m) / (2 * np.pi * wire.radius_m * wire.conductivity_s_per_m)
    return np.asarray(total + sum(circuit.impedance_ohm(freqs_hz) for circuit in wire.per_metre))


def _bessel_ratio(z: Complexes) -> Complexes:
    """I0(z) / I1(z), by its continued fraction or its asymptote: importing scipy would take longer than a sweep."""
    asymptote: Complexes = 1 + (0.5 + 0.375 / z * (1 + 1 / z)) / z
    if abs(z).min() > 20:
        return asymptote
    ratio = np.ones_like(z)
    for order in range(40, 0, -1):
        ratio = 2 * order / z + 1 / ratio
    return np.where(abs(z) > 20, asymptote, ratio)


class Conductors:
    """The wires' own impedance, as a sparse addition to the matrix."""

    def __init__(self, wires: Sequence[Wire], mesh: Mesh) -> None:
        kinds: dict[tuple[object, ...], list[int]] = {}
        for index, wire in enumerate(wires):
            if wire.conductivity_s_per_m or wire.insulation or wire.per_metre:
                key = (wire.radius_m, wire.conductivity_s_per_m, wire.permeability, wire.insulation, wire.per_metre)
                kinds.setdefault(key, []).append(index)
        self._kinds = [wires[members[0]] for members in kinds.values()]
        kind_of = np.full(len(wires), -1)
        for kind, members in enumerate(kinds.values()):
            kind_of[members] = kind
        # Every pair of shapes that share a segment of such a wire.
        segment, shape = np.divmod(mesh.parts.ravel(), 3)
        used = np.flatnonzero((mesh.signs.ravel() != 0) & (kind_of[mesh.wire[segment]] >= 0))
        one, other = (used[index] for index in np.nonzero(segment[used, None] == segment[used]))
        self._rows, self._columns, self._kind = one // 2, other // 2, kind_of[mesh.wire[segment[one]]]
        signs = mesh.signs.ravel()
        self._overlap_m = signs[one] * signs[other] * mesh.length_m[segment[one]] * _OVERLAP[shape[one], shape[other]]

    def ohm_per_m(self, freqs_hz: Floats) -> Complexes:
        """Shape (frequencies, kinds of wire)."""
        values = [ohm_per_m(wire, freqs_hz) for wire in self._kinds]
        return np.array(values, complex).reshape(len(values), len(freqs_hz)).T

    def add_to(self, matrix_ohm: NDArray[Any], freq_hz: float, share: float = 1) -> None:
        if self._kinds:
            values = self.ohm_per_m(np.array([freq_hz]))[0, self._kind] * self._overlap_m * share
            np.add.at(matrix_ohm, (self._rows, self._columns), values.astype(matrix_ohm.dtype))

    def overlaps_m(self, basis: Floats) -> Floats:
        """For each kind of wire, the matrix for 1 Ω/m times `basis`."""
        products = np.zeros((len(self._kinds), *basis.shape))
        np.add.at(products, (self._kind, self._rows), self._overlap_m[:, None] * basis[self._columns])
        return products

    def loss_w(self, freqs_hz: Floats, coefficients: Complexes) -> Floats:
        """For currents (frequencies, unknowns)."""
        resistance = self.ohm_per_m(freqs_hz).real
        return np.array(
            [
                np.vdot(amps[self._rows], amps[self._columns] * ohms[self._kind] * self._overlap_m).real / 2
                for amps, ohms in zip(coefficients, resistance, strict=True)
            ]
            if self._kinds
            else np.zeros(len(freqs_hz))
        )
