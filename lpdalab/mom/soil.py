"""Sommerfeld ground's share of the matrix, for wires above the soil."""

from collections.abc import Iterator, Sequence

import numpy as np

from lpdalab.antenna.geometry import Ground
from lpdalab.arrays import Complexes, Floats
from lpdalab.errors import InputError
from lpdalab.mom.far_field import cos_sin
from lpdalab.mom.ground import permittivity_of
from lpdalab.mom.mesh import Mesh
from lpdalab.mom.sampling import Block, by_spacing
from lpdalab.mom.sommerfeld import Table, image_factor

FINEST_WAVES = 0.002
"""The least spacing of the points at which the soil's field is taken."""
_WIDEST_WAVES = 5000
_PAIRS_AT_ONCE = 2048


def spacing_m(ground: Ground, wavenumber: float, heights_m: Floats) -> Floats:
    """Of points that resolve the soil's field, which is blurred by the image's distance and by the skin depth."""
    return np.asarray(0.45 * (2 * heights_m + 0.7 / (wavenumber * abs(permittivity_of(ground, wavenumber)) ** 0.5)))


class Soil:
    """All of the reflected field but the static image of the charges."""

    def __init__(self, ground: Ground, mesh: Mesh, top_wavenumber: float, refine: float) -> None:
        self._ground, wavelength_m = ground, 2 * np.pi / top_wavenumber
        heights_m = mesh.start_m[:, 2] + np.minimum(mesh.direction[:, 2] * mesh.length_m, 0)
        wanted_m = np.maximum(spacing_m(ground, top_wavenumber, heights_m), FINEST_WAVES * wavelength_m)
        sampling = by_spacing(mesh, np.minimum(wanted_m, wavelength_m / 9) / max(refine, 1))
        self._blocks, points = sampling.blocks, sampling.points
        wide_m = float(np.linalg.norm([*np.ptp(points.place_m[:, :2], axis=0), 2 * points.radius_m.max()]))
        low_m, high_m = 2 * points.place_m[:, 2].min(), 2 * points.place_m[:, 2].max()
        if max(wide_m, high_m) > _WIDEST_WAVES * wavelength_m:
            raise InputError(
                f"the wires are over {_WIDEST_WAVES} wavelengths from each other or from their images, too far for "
                'Sommerfeld ground. Check that lengths are in metres, or use ground of kind "lossy" (GN 0).'
            )
        self._table = Table(ground, top_wavenumber, wide_m, (low_m, high_m))

    def blocks(self, wavenumbers: Sequence[float]) -> Iterator[tuple[slice, slice, Complexes]]:
        """The upper triangle of 4πk Z / jη in blocks: their rows, their columns, and their values at each k."""
        tables = [self._table.coefficients(k).view(float) for k in wavenumbers]
        for index, one in enumerate(self._blocks):
            for two in self._blocks[index:]:
                yield one.unknowns, two.unknowns, self._between(one, two, wavenumbers, tables)

    def _between(self, one: Block, two: Block, wavenumbers: Sequence[float], tables: Sequence[Floats]) -> Complexes:
        theirs = two.points
        total = np.zeros((len(wavenumbers), one.charge.shape[1], two.charge.shape[1]), complex)
        for rows in np.array_split(np.arange(len(one.rows)), -(-len(one.rows) * len(two.rows) // _PAIRS_AT_ONCE)):
            mine = one.points[rows]
            offset = mine.place_m[:, None, :2] - theirs.place_m[:, :2]
            rho_m = np.sqrt(np.sum(offset**2, axis=2) + mine.radius_m[:, None] ** 2 + theirs.radius_m**2)
            z_m = mine.place_m[:, 2:] + theirs.place_m[:, 2]
            distance_m = np.hypot(rho_m, z_m)
            inverse = 1 / distance_m
            cells, weights = self._table.stencil(rho_m, z_m)
            level = mine.direction[:, :2] @ theirs.direction[:, :2].T
            my_rise, their_rise = mine.direction[:, 2:], theirs.direction[:, 2]
            for block, k, table in zip(total, wavenumbers, tables, strict=True):
                cos, sin = cos_sin(k * distance_m)
                wave = (cos - 1j * sin) * inverse
                values = (weights[..., None, :] @ table.take(cells, axis=0)).view(complex)[:, :, 0]
                horizontal, vertical, charges, mixed = values.transpose(2, 0, 1) * wave
                charges += image_factor(self._ground, k) * (wave - inverse)
                on_currents = (horizontal * level + vertical * my_rise * their_rise) @ two.current_m
                on_currents += my_rise * mixed @ two.charge
                on_charges = charges @ two.charge + mixed * their_rise @ two.current_m
                block += one.current_m[rows].T @ on_currents + one.charge[rows].T @ on_charges
        return total
