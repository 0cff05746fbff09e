"""Transmission between two antennas: the direct ray, and one bounce from each flat surface.

z is up and the floor is z = 0. Time goes as exp(+jωt).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.arrays import Complexes, Floats
from lpdalab.mom.ground import fresnel_coefficients
from lpdalab.rf.radiator import Radiator

_QUARTER_TURN = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 0]])


@dataclass(frozen=True)
class Surface:
    """The plane where `normal` · position = `offset_m`. A permittivity of None is a perfect conductor."""

    normal: tuple[float, float, float]
    offset_m: float
    permittivity: complex | None
    loss_db: float = 0.0

    def mirror(self, points_m: Floats) -> Floats:
        return np.asarray(points_m - 2 * (points_m @ self.normal - self.offset_m)[..., None] * self.normal)

    def reflect(self, field: Complexes, incoming: Floats, outgoing: Floats) -> Complexes:
        """Fresnel's coefficients, applied to the field across and in the plane of incidence."""
        across_factor: Complexes | float = -1.0
        within_factor: Complexes | float = 1.0
        if self.permittivity is not None:
            cos = np.abs(incoming @ self.normal)[..., None]
            within_factor, across_factor = fresnel_coefficients(complex(self.permittivity), cos)
        # At normal incidence any direction across the ray will do; the nudge picks one.
        across = np.cross(incoming, np.add(self.normal, [1e-9, 2e-9, 3e-9]))
        across /= np.linalg.norm(across, axis=-1, keepdims=True)
        reflected = across_factor * _dot(field, across) * across
        reflected += within_factor * _dot(field, np.cross(across, incoming)) * np.cross(across, outgoing)
        return np.asarray(reflected * 10 ** (-self.loss_db / 20))


@dataclass(frozen=True)
class Mounted:
    """An antenna in place. Its angles may be arrays, which broadcast, to take a whole cut at once."""

    radiator: Radiator
    position_m: tuple[float, float, float]
    """Where the mast's axis meets the antenna's boom."""
    heading_deg: ArrayLike = 0.0
    """Boresight's direction, clockwise from +x as seen from above."""
    roll_deg: ArrayLike = 0.0
    """About boresight: 0 has the elements horizontal, 90 vertical."""
    forward_m: float = 0.0
    """How far the antenna's middle is ahead of the mast."""
    aside_m: float = 0.0
    """How far the boom passes to the left of the mast."""

    def rotation(self) -> Floats:
        """Matrices (..., 3, 3) from the antenna's axes to the range's."""
        heading, roll = np.broadcast_arrays(np.radians(self.heading_deg), np.radians(self.roll_deg))
        zero = np.zeros_like(heading)
        forward = np.stack([np.cos(heading), -np.sin(heading), zero], axis=-1)
        elements = np.stack([np.sin(heading) * np.cos(roll), np.cos(heading) * np.cos(roll), np.sin(roll)], -1)
        return np.stack([forward, elements, np.cross(forward, elements)], axis=-1)

    def phase_centre_m(self) -> Floats:
        own_m = self.radiator.phase_centre_m + np.array([self.forward_m, 0, 0])
        rotation = self.rotation()
        return np.asarray(self.position_m + rotation @ own_m + self.aside_m * rotation[..., 0] @ _QUARTER_TURN)

    def field(self, directions: Floats) -> Complexes:
        rotation = self.rotation()
        own = self.radiator.field(np.einsum("...ji,...j->...i", rotation, directions))
        return np.asarray(np.einsum("...ij,...j->...i", rotation, own))


def transmission(source: Mounted, receiver: Mounted, surfaces: Sequence[Surface] = ()) -> Complexes:
    """An amplitude whose squared size is power available at `receiver` over power accepted by `source`."""
    return np.asarray(sum(ray(source, receiver, surface) for surface in (None, *surfaces)))


def ray(source: Mounted, receiver: Mounted, surface: Surface | None = None) -> Complexes:
    """The part of the transmission that arrives directly, or by way of `surface`."""
    towards, wave = arrival(source, receiver, surface)
    return np.asarray(_dot(wave, receiver.field(towards))[..., 0])


def arrival(source: Mounted, receiver: Mounted, surface: Surface | None = None) -> tuple[Floats, Complexes]:
    """Where a ray comes from as `receiver` sees it, and its field there, scaled as `transmission` is."""
    start_m, end_m = source.phase_centre_m(), receiver.phase_centre_m()
    arriving, path_m = _unit(end_m - (surface.mirror(start_m) if surface else start_m))
    leaving, _ = _unit((surface.mirror(end_m) if surface else end_m) - start_m)
    field = source.field(leaving)
    if surface:
        field = surface.reflect(field, leaving, arriving)
    phase = source.radiator.solution.wavenumber * path_m
    return -arriving, np.asarray(field * np.exp(-1j * phase) / (2 * phase))


def _unit(vectors: Floats) -> tuple[Floats, Floats]:
    length = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / length, length


def _dot(first: Complexes, second: Complexes | Floats) -> Complexes:
    return np.asarray(np.sum(first * second, axis=-1, keepdims=True))
