"""The currents on an antenna, at one frequency or across a band, and the far field that follows from them."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.antenna.geometry import Ground
from lpdalab.arrays import Complexes, Floats, Ints, to_db
from lpdalab.mom.far_field import far_field
from lpdalab.mom.ground import FREE_SPACE_OHM, wavenumber_of
from lpdalab.mom.mesh import Mesh, shapes


def _none() -> Complexes:
    return np.zeros(0, complex)


@dataclass(frozen=True, eq=False)
class Solution:
    freq_hz: float
    impedance_ohm: complex
    """At the first source."""
    input_power_w: float
    points_m: Floats = dataclasses.field(repr=False)
    moments_am: Complexes = dataclasses.field(repr=False)
    """The current as point dipoles at `points_m`."""
    ground: Ground | None = None
    efficiency: float = 1.0
    """The share of the input that wires, loads and networks do not take. The soil's share shows in the gain only."""
    source_impedances_ohm: Complexes = dataclasses.field(default_factory=_none, repr=False)
    port_volts: Complexes = dataclasses.field(default_factory=_none, repr=False)
    port_amps: Complexes = dataclasses.field(default_factory=_none, repr=False)
    """In the wire at each gap, in order of wire and place."""

    @property
    def wavenumber(self) -> float:
        return float(wavenumber_of(self.freq_hz))

    def field(self, directions: ArrayLike, rough: bool = False) -> Complexes:
        """The far field towards unit vectors (..., 3), phased to the origin. Its squared norm is the gain."""
        towards = np.asarray(directions, dtype=float)
        wavenumbers, flat = np.array([self.wavenumber]), towards.reshape(-1, 3)
        total = far_field(self.points_m, self.moments_am[None], wavenumbers, self.ground, flat, rough)
        return np.asarray(total.reshape(towards.shape) / np.sqrt(self.input_power_w))

    def gain_dbi(self, directions: ArrayLike) -> Floats:
        """Power gain towards unit vectors (..., 3), both polarizations together, without mismatch."""
        return to_db(np.sum(np.abs(self.field(directions)) ** 2, axis=-1))


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """Solutions across a band. Each array but `points_m` has a row for each frequency; sweep[i] is one Solution."""

    freqs_hz: Floats
    source_impedances_ohm: Complexes
    input_power_w: Floats
    efficiency: Floats
    port_volts: Complexes
    port_amps: Complexes
    points_m: Floats
    moments_am: Complexes
    ground: Ground | None
    reference_ohm: float
    mesh: Mesh
    coefficients: Complexes
    refine: float = 1
    """How many times finer than usual the mesh is."""

    def __len__(self) -> int:
        return len(self.freqs_hz)

    def __iter__(self) -> Iterator[Solution]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: int) -> Solution:
        return Solution(
            float(self.freqs_hz[index]),
            complex(self.source_impedances_ohm[index, 0]),
            float(self.input_power_w[index]),
            self.points_m,
            self.moments_am[index],
            self.ground,
            float(self.efficiency[index]),
            self.source_impedances_ohm[index],
            self.port_volts[index],
            self.port_amps[index],
        )

    @property
    def impedance_ohm(self) -> Complexes:
        """At the first source."""
        return self.source_impedances_ohm[:, 0]

    def swr(self, reference_ohm: float | None = None) -> Floats:
        """Infinite where the first source takes no power, or gets it back from the others."""
        ohm, impedance = reference_ohm or self.reference_ohm, self.impedance_ohm
        with np.errstate(divide="ignore"):
            swr = (abs(impedance + ohm) + abs(impedance - ohm)) ** 2 / (4 * ohm * impedance.real)
        return np.where(impedance.real > 0, swr, np.inf)

    def field(self, directions: ArrayLike) -> Complexes:
        """As a Solution's, with frequency as a new first axis."""
        towards = np.asarray(directions, dtype=float)
        return self.field_towards(towards.reshape(-1, 3)).reshape(len(self), *towards.shape)

    def gain_dbi(self, directions: ArrayLike) -> Floats:
        return to_db(np.sum(np.abs(self.field(directions)) ** 2, axis=-1))

    def part(self, chosen: Ints | slice) -> "Sweep":
        """The same at some of the frequencies."""
        whole = ("points_m", "ground", "reference_ohm", "mesh", "refine")
        return dataclasses.replace(self, **{k: rows[chosen] for k, rows in vars(self).items() if k not in whole})

    def rough_gain(self, towards: Floats) -> Floats:
        """Gain as a ratio, in single precision, towards (directions, 3) or (frequencies, directions, 3)."""
        parts = self.field_towards(towards, rough=True).view(float)
        return np.asarray(np.einsum("fdk,fdk->fd", parts, parts))

    def field_towards(self, towards: Floats, rough: bool = False) -> Complexes:
        """Towards (directions, 3), or each frequency towards its own: (frequencies, directions, 3)."""
        total = far_field(self.points_m, self.moments_am, wavenumber_of(self.freqs_hz), self.ground, towards, rough)
        total /= np.sqrt(self.input_power_w)[:, None, None]
        return total

    def segment_amps(self, shares: ArrayLike = (0.0, 0.5, 1.0)) -> Complexes:
        """The current at these shares of each segment of `mesh`: (frequencies, segments, shares)."""
        return np.asarray(self.mesh.spread(self.coefficients) @ shapes(np.asarray(shares, dtype=float)).T)

    def mesh_mismatch(self) -> Floats:
        """An estimate of |(Z - Ztrue) / (Z + Ztrue*)|, from the cubic part of a standing wave that parabolas miss.

        That part would store a little energy on each segment. Beside a small resistance, its reactance shows.
        """
        mesh = self.mesh
        by_shape = mesh.spread(self.coefficients)
        inductance = 2 * np.maximum(np.log(mesh.length_m / mesh.radius_m) - 1.8, 0.3)
        stored = (by_shape[..., 1] - by_shape[..., 0]) ** 2 @ (inductance * mesh.length_m**3)
        var = FREE_SPACE_OHM / (4 * np.pi) * wavenumber_of(self.freqs_hz) ** 3 * abs(stored) / 720
        return np.asarray(var / (4 * self.input_power_w))

    def __repr__(self) -> str:
        return f"<Sweep of {len(self.freqs_hz)} frequencies, {self.mesh.unknowns} unknowns>"
