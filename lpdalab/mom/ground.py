"""Reflection from the ground. Each factor multiplies the image that a perfect ground would give."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lpdalab.antenna.geometry import Ground
from lpdalab.arrays import Complexes, Floats
from lpdalab.mom.sampling import Points
from lpdalab.units import LIGHT_M_PER_S

FREE_SPACE_OHM = 376.730313


def wavenumber_of(freq_hz: ArrayLike) -> Floats:
    return np.asarray(2 * np.pi / LIGHT_M_PER_S * np.asarray(freq_hz, dtype=float))


def permittivity_of(ground: Ground, wavenumber: ArrayLike) -> Complexes:
    """Relative, with the soil's conductivity as its imaginary part."""
    return np.asarray(ground.permittivity - 1j * ground.conductivity_s_per_m * FREE_SPACE_OHM / np.asarray(wavenumber))


def fresnel_coefficients(permittivity: ArrayLike, cosine: ArrayLike) -> tuple[NDArray[Any], NDArray[Any]]:
    """Reflection from a half-space, for a field parallel to the plane of incidence and perpendicular to it.

    `cosine` is that of the angle from the normal. A perfect conductor gives +1 and -1.
    """
    relative, cos = np.asarray(permittivity), np.maximum(cosine, 1e-12)
    root = np.sqrt(relative - 1 + cos**2)
    return (relative * cos - root) / (relative * cos + root), (cos - root) / (cos + root)


def fresnel(ground: Ground, wavenumber: ArrayLike, cosine: ArrayLike) -> tuple[Complexes, Complexes]:
    """The factors for a field within the plane of incidence and across it, by the cosine from the vertical."""
    parallel, perpendicular = fresnel_coefficients(permittivity_of(ground, wavenumber), cosine)
    return parallel, -perpendicular


def oblique_kernel(ground: Ground, wavenumber: float, points: Points, images: Points) -> Complexes:
    """What the images' field gains by reflecting at its own angle, not at normal incidence.

    This is NEC-2's reflection-coefficient method (Burke and Poggio, 1981, part I): the whole field of each image
    dipole, near terms included, is split about the plane of incidence and weighted by the plane-wave factors.
    """
    offset = points.place_m[:, None] - images.place_m
    distance = np.linalg.norm(offset, axis=-1)
    ray = offset / distance[..., None]
    level = np.maximum(np.hypot(ray[..., 0], ray[..., 1]), 1e-12)
    normal = np.stack([-ray[..., 1] / level, ray[..., 0] / level, 0 * level], axis=-1)
    radial, sideways = (
        np.einsum("ijk,ik->ij", unit, points.direction) * np.einsum("ijk,jk->ij", unit, images.direction)
        for unit in (ray, normal)
    )
    inverse = 1 / (wavenumber * distance)
    near = inverse * (1j + inverse)
    whole = (points.direction @ images.direction.T) * (1 - near) + radial * (3 * near - 1)
    within, across = fresnel(ground, wavenumber, ray[..., 2])
    extra = (within - fresnel(ground, wavenumber, 1.0)[0]) * whole + (across - within) * sideways * (1 - near)
    # Closer than their spacing, points cannot stand for a wire. The method itself has failed well before that.
    resolved = 1 / (1 + (np.maximum(points.spacing_m[:, None], images.spacing_m) / distance) ** 8)
    return np.asarray(extra * resolved * np.exp(-1j * wavenumber * distance) / distance)
