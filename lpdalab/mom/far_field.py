"""The far field of point currents, in free space or over the ground."""

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.antenna.geometry import Ground
from lpdalab.arrays import Complexes, Floats
from lpdalab.mom.ground import FREE_SPACE_OHM, fresnel
from lpdalab.mom.sampling import MIRROR

_PHASES_AT_ONCE = 2**15


def far_field(
    points_m: Floats,
    moments_am: Complexes,
    wavenumbers: Floats,
    ground: Ground | None,
    towards: Floats,
    rough: bool = False,
) -> Complexes:
    """The field whose squared norm is gain times input power, phased to the origin: (frequencies, directions, 3).

    `moments_am` is (frequencies, points, 3). `towards` is (directions, 3), or has its own for each frequency.
    `rough` works in single precision, which is several times quicker and leaves a floor near -110 dB.
    """
    given, towards = towards, np.broadcast_to(towards, (len(wavenumbers), *towards.shape[-2:]))
    total = _sum(points_m, moments_am, wavenumbers, towards, rough)
    if ground:
        image = -MIRROR * _sum(points_m, moments_am, wavenumbers, towards * MIRROR, rough)
        if ground.kind != "perfect":
            within, across = fresnel(ground, wavenumbers[:, None], given[..., 2])
            x, y = np.moveaxis(given[..., :2], -1, 0) / np.maximum(np.hypot(given[..., 0], given[..., 1]), 1e-12)
            sideways = (across - within) * (x * image[..., 1] - y * image[..., 0])
            image *= within[..., None]
            image[..., 0] -= y * sideways
            image[..., 1] += x * sideways
        total += image
        total *= given[..., 2:] > -1e-9
    total -= towards * np.einsum("fdk,fdk->fd", total, towards)[..., None]
    total *= (-1j * np.sqrt(FREE_SPACE_OHM / (8 * np.pi)) * wavenumbers)[:, None, None]
    return total


def _sum(points_m: Floats, moments_am: Complexes, wavenumbers: Floats, towards: Floats, rough: bool) -> Complexes:
    kind = np.float32 if rough else np.float64
    centre_m = points_m.mean(axis=0)
    offsets_m = (points_m - centre_m).T.astype(kind)
    waves = towards * wavenumbers[:, None, None]
    parts: Floats = np.ascontiguousarray(moments_am, complex).view(float).astype(kind, copy=False)
    cosines, sines = np.empty((2, *towards.shape[:2], 6), kind)
    directions = max(_PHASES_AT_ONCE // len(points_m), 1)
    freqs = max(directions // max(towards.shape[1], 1), 1)
    for first in range(0, len(wavenumbers), freqs):
        for start in range(0, towards.shape[1], directions):
            some = slice(first, first + freqs), slice(start, start + directions)
            phase = waves[some].astype(kind) @ offsets_m
            cos, sin = (np.cos(phase), np.sin(phase)) if rough else cos_sin(phase)
            cosines[some], sines[some] = cos @ parts[some[0]], sin @ parts[some[0]]
    total = cosines.astype(float).view(complex) + 1j * sines.astype(float).view(complex)
    cos, sin = cos_sin(waves @ centre_m)
    return np.asarray(total * (cos + 1j * sin)[..., None])


def cos_sin(phase: Floats) -> tuple[Floats, Floats]:
    """By way of the half angle's tangent, which numpy computes far quicker in double precision."""
    tangent = np.tan(phase / 2)
    share = 2 / (1 + tangent * tangent)
    return share - 1, tangent * share


def unit_vectors(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Floats:
    """Azimuth runs from +x towards +y, and elevation from that plane towards +z."""
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)
