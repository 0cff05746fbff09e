"""The Galerkin impedance matrix of the mixed-potential integral equation, for one mesh at any frequency."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Complexes, Floats
from lpdalab.mom.conductor import Conductors
from lpdalab.mom.ground import FREE_SPACE_OHM, fresnel, oblique_kernel, wavenumber_of
from lpdalab.mom.large import LargeModel
from lpdalab.mom.mesh import build_mesh
from lpdalab.mom.ports import Port
from lpdalab.mom.sampling import Points, by_segment, by_wavelength
from lpdalab.mom.soil import Soil
from lpdalab.mom.sommerfeld import image_factor
from lpdalab.mom.static import static_terms
from lpdalab.mom.wires import Wires
from lpdalab.units import LIGHT_M_PER_S

_LARGE = 600  # unknowns
_WIDEST_LARGE = 1e5  # in shortest segments; beyond it, rounding spoils the distances
_SCALE_OHM = FREE_SPACE_OHM / (4 * np.pi)


class Structure:
    """The wires, their gaps and the ground, meshed for frequencies up to `top_hz`."""

    def __init__(self, antenna: Antenna, wires: Wires, ports: Sequence[Port], top_hz: float, refine: float) -> None:
        self.ports, self.ground = tuple(ports), antenna.ground
        # Neither method for soil can carry current into it, so a wire that enters it meets a perfect plane.
        kind = self.ground and ("perfect" if wires.grounded.any() else self.ground.kind)
        self.mirror = None if kind == "sommerfeld" else self.ground
        self.reflecting = self.ground if kind == "lossy" else None
        wavelength_m = LIGHT_M_PER_S / top_hz
        self.mesh = build_mesh(wires, ports, wavelength_m, refine)
        self.port_weights = self.mesh.port_weights(ports)
        self.conductors = Conductors(antenna.wires, self.mesh)
        self.sampling = by_wavelength(self.mesh, wavelength_m / refine / (1.5 if self.reflecting else 1))
        soil = self.ground if kind == "sommerfeld" else None
        self._soil = Soil(soil, self.mesh, float(wavenumber_of(top_hz)), refine) if soil else None

    @cached_property
    def _static(self) -> Floats:
        fine = by_segment(self.mesh)
        terms = static_terms(self.mesh, fine, image=False)
        if not self.ground:
            return terms
        image = static_terms(self.mesh, fine, image=True)
        if self._soil or self.reflecting:
            return np.concatenate([terms, image[:1] if self._soil else image])
        return np.asarray(np.subtract(terms, image, out=terms))

    @cached_property
    def large(self) -> LargeModel | None:
        """A quicker way to a single frequency, where there is one."""
        suits = self.mesh.unknowns >= _LARGE and not (self._soil or self.reflecting)
        suits = suits and np.ptp(self.mesh.start_m, axis=0).max() < _WIDEST_LARGE * self.mesh.length_m.min()
        return LargeModel(self.mesh, self.conductors, mirror=bool(self.ground)) if suits else None

    @property
    def extent_m(self) -> float:
        """No two points, images included, are further apart."""
        points = self.sampling.points
        far = points.mirrored() if self.ground else points
        return float(np.sqrt(max(block.points.squared_distance_m2(far).max() for block in self.sampling.blocks)))

    def energy_ohm(self, freq_hz: float) -> Floats:
        """Roughly the sum of the matrix's inductive and capacitive parts: a measure of a current's size."""
        k = float(wavenumber_of(freq_hz))
        return np.asarray(_SCALE_OHM * (k * self._static[1] - self._static[0] / k))

    def matrix_ohm(self, freq_hz: float) -> Complexes:
        k = float(wavenumber_of(freq_hz))
        matrix = np.empty((self.mesh.unknowns,) * 2, complex)
        factors, blocks = self._static_factors(k), self.sampling.blocks
        for index, one in enumerate(blocks):
            for two in blocks[index:]:
                vector, scalar = _Coupling(self, one.points, two.points).kernels(k)
                parts = one.current_m.T @ vector @ two.current_m - one.charge.T @ scalar @ two.charge
                static = self._static[:, one.unknowns, two.unknowns]
                parts += (factors @ static.reshape(len(static), -1)).reshape(parts.shape)
                block = matrix[one.unknowns, two.unknowns]
                _store(parts, k, block)
                if one is not two:
                    matrix[two.unknowns, one.unknowns] = block.T
        for rows, columns, (values,) in self._soil.blocks([k]) if self._soil else ():
            matrix[rows, columns] += 1j * _SCALE_OHM / k * values
            if rows != columns:
                matrix[columns, rows] = matrix[rows, columns].T
        self.conductors.add_to(matrix, freq_hz)
        return matrix

    def products(self, freqs_hz: Floats, basis: Floats) -> Complexes:
        """For each frequency, the matrix without the conductors' part times a real `basis`."""
        wavenumbers = wavenumber_of(freqs_hz).tolist()
        currents, charges = (self.sampling.at_points(basis, charge) for charge in (False, True))
        static, factors = self._static @ basis, [self._static_factors(k) for k in wavenumbers]
        products = np.empty((len(wavenumbers), *basis.shape), complex)
        for block in self.sampling.blocks:
            coupling = _Coupling(self, block.points, self.sampling.points)
            own = static[:, block.unknowns].reshape(len(static), -1)
            for product, k, factor in zip(products, wavenumbers, factors, strict=True):
                vector, scalar = coupling.kernels(k)
                parts = block.current_m.T @ (vector @ currents)
                parts -= block.charge.T @ (scalar @ charges)
                parts += (factor @ own).reshape(parts.shape)
                _store(parts, k, product[block.unknowns])
        for rows, columns, values in self._soil.blocks(wavenumbers) if self._soil else ():
            values *= 1j * _SCALE_OHM / np.array(wavenumbers)[:, None, None]
            products[:, rows] += values @ basis[columns]
            if rows != columns:
                products[:, columns] += values.transpose(0, 2, 1) @ basis[rows]
        return products

    def _static_factors(self, k: float) -> Floats:
        """Rows: the real and the imaginary part of what multiplies each static term."""
        factors = np.array([1, k**2, k**4], complex)
        if self.reflecting:
            factors = np.concatenate([factors, -fresnel(self.reflecting, k, 1.0)[0] * factors])
        elif self.ground and self._soil:
            factors = np.append(factors, -image_factor(self.ground, k))
        return np.array([factors.real, factors.imag])


def _store(parts: Floats, k: float, ohms: Complexes) -> None:
    """From the real and imaginary parts of 4πk Z / jη."""
    np.multiply(parts[0], _SCALE_OHM / k, out=ohms.imag)
    np.multiply(parts[1], -_SCALE_OHM / k, out=ohms.real)


class _Coupling:
    """What the static terms leave of the kernel between two sets of points. It is smooth, even where they meet."""

    def __init__(self, structure: Structure, points: Points, sources: Points) -> None:
        self._points, self._soil = points, structure.reflecting
        self._images = sources.mirrored() if structure.mirror else None
        radii_m2 = points.radius_m[:, None] ** 2 + sources.radius_m**2
        self._sides = [
            (np.sqrt(points.squared_distance_m2(side) + radii_m2), points.direction @ side.direction.T)
            for side in (sources, self._images)
            if side
        ]

    def kernels(self, k: float) -> tuple[Floats, Floats]:
        """Between currents and between charges, each with its real and imaginary parts along the first axis."""
        distance_m, alignment = self._sides[0]
        scalar = _remainder(k, distance_m)
        vector = scalar * (k**2 * alignment)
        if self._images:
            distance_m, alignment = self._sides[1]
            image = _remainder(k, distance_m)
            if self._soil:
                weighted = (image[0] + 1j * image[1]) * fresnel(self._soil, k, 1.0)[0]
                image = np.array([weighted.real, weighted.imag])
                oblique = k**2 * oblique_kernel(self._soil, k, self._points, self._images)
                vector -= [oblique.real, oblique.imag]
            scalar -= image
            vector -= image * (k**2 * alignment)
        return vector, scalar


def _remainder(k: float, distance_m: Floats) -> Floats:
    """(exp(-jkR) - 1 + (kR)²/2) / R, by way of tan(kR/2): one call that is quicker than either of sin and cos."""
    half = distance_m * (k / 2)
    tangent = np.tan(half)
    squared = tangent * tangent
    share = 1 / (1 + squared)
    parts = np.empty((2, *half.shape))
    np.subtract(half * half, squared * share, out=parts[0])
    np.multiply(tangent, -share, out=parts[1])
    parts *= 2 / distance_m
    return parts
