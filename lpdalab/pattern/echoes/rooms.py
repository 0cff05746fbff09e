"""The echoes of many plausible rooms: boxes of masonry that agree with whatever the bench declares.

No size is known to a wavelength, so each echo has a random phase. Image sources reach the second order.
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Complexes, Floats, Ints
from lpdalab.rf.propagation import Mounted, Surface
from lpdalab.rf.radiator import radiator
from lpdalab.rf.site import ROLL_DEG, Site

ROOMS = 200
BEARINGS_DEG = np.arange(-180.0, 180, 3)
"""Where an antenna's response is tabulated, as rotator angles."""
_ELEVATIONS = np.radians([-60, -40, -20, 0, 20, 40, 60])
_IMAGES = np.array([n for n in product(range(-2, 3), repeat=3) if 0 < np.abs(n).sum() <= 2])
_PERMITTIVITY = (3.0, 8.0)  # plasterboard to damp concrete (ITU-R P.2040, table 3)
_PACING_M = 0.5
_SCATTERERS = 3
_CROSS_SECTION_M2 = (0.1, 1.5)  # a chair, a person, a cupboard
_FLOOR_DOUBT = 0.4  # the share of a declared floor's echo that the model on the range may have wrong
_SOURCE_STEP_DEG = 10


class _Rays(NamedTuple):
    """(rooms, rays, ...), relative to the direct ray."""

    leaving: Floats
    """Unit vectors from the source."""
    transfer: Complexes
    """(2, 3): from the field that leaves to the horizontal and the upright field that arrive."""
    rows: Ints
    """The nearest of the elevations."""
    columns: Ints
    """The nearest of the bearings."""


def response_of(antenna: Antenna, freq_hz: float, plane: str, offset_m: float) -> Complexes:
    """To a horizontal and an upright field: (2, elevations, bearings), phased about the rotator's axis."""
    mounted = Mounted(radiator(antenna, freq_hz), (0, 0, 0), BEARINGS_DEG, ROLL_DEG[plane], offset_m)
    towards = _direction(_ELEVATIONS, 0 * _ELEVATIONS)[:, None]
    phases = np.exp(1j * mounted.radiator.solution.wavenumber * np.sum(towards * mounted.phase_centre_m(), axis=-1))
    field = mounted.field(towards) * phases[..., None]
    return np.asarray(np.moveaxis((_across(towards) @ field[..., None])[..., 0], -1, 0))


def response_like(amplitudes: Floats, plane: str) -> Complexes:
    """The same for an antenna of which only one cut is known, at BEARINGS_DEG."""
    own = np.cos(_ELEVATIONS)[:, None] * amplitudes
    other = np.sin(_ELEVATIONS)[:, None] * np.sqrt(np.mean(amplitudes**2)) * np.sin(np.radians(BEARINGS_DEG)) / 2
    return np.array([own, other] if plane == "e" else [0 * other, own], complex)


def direct(response: Complexes, plane: str) -> Complexes:
    return np.asarray(response["eh".index(plane), len(_ELEVATIONS) // 2])


def echoes(response: Complexes, freq_hz: float, plane: str, site: Site | None) -> Complexes:
    """What each room adds to `direct`: (rooms, bearings)."""
    rays = _rays(site)
    waves = (rays.transfer @ _sent(rays.leaving, freq_hz, plane, site)[..., None])[..., 0]
    arriving = np.zeros((ROOMS, *response.shape), complex)
    for ray in range(waves.shape[1]):
        arriving[np.arange(ROOMS), :, rays.rows[:, ray], rays.columns[:, ray]] += waves[:, ray]
    return np.fft.ifft(np.einsum("rpeb,peb->rb", np.fft.fft(arriving), np.fft.fft(response)))


def _sent(leaving: Floats, freq_hz: float, plane: str, site: Site | None) -> Complexes:
    """The source's field along each ray, over that along the direct one."""
    if site is None:
        # Anything from a small Yagi to a horn.
        along = np.array([0, 1, 0] if plane == "e" else [0, 0, 1])
        beam = ((1 - leaving[..., :1]) / 2) ** np.linspace(0.5, 4, ROOMS)[:, None, None]
        return np.asarray((along - (leaving @ along)[..., None] * leaving) * np.maximum(beam, 0.1), complex)
    step = np.radians(_SOURCE_STEP_DEG)
    places = np.rint([np.arcsin(leaving[..., 2]) / step, np.arctan2(leaving[..., 1], leaving[..., 0]) / step])
    distinct, which = np.unique(places[0] + 1j * places[1], return_inverse=True)
    source = site.mount_source(freq_hz, ROLL_DEG[plane])
    field = source.field(_direction(distinct.real * step, distinct.imag * step))[which.reshape(leaving.shape[:2])]
    return np.asarray(field / np.linalg.norm(source.field(np.array([-1.0, 0, 0]))))


def _direction(elevation: Floats, azimuth: Floats) -> Floats:
    return np.stack([np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)], -1)


def _across(towards: Floats) -> Floats:
    """(..., 2, 3): the horizontal and the upright direction across each ray."""
    horizontal = np.cross([0, 0, 1], towards)
    horizontal /= np.linalg.norm(horizontal, axis=-1, keepdims=True)
    return np.stack([horizontal, np.cross(towards, horizontal)], axis=-2)


def _boxes(site: Site | None, chance: np.random.Generator) -> tuple[Floats, Floats, Floats, Floats]:
    """The antenna, the source, and each room's lowest and highest corner: (rooms, 3)."""
    distance_m = np.full(ROOMS, site.distance_m) if site else chance.uniform(2, 5, ROOMS)
    height_m = np.full(ROOMS, site.height_m) if site else chance.uniform(1.1, 1.7, ROOMS)
    source_height_m = np.full(ROOMS, site.source_height_m or site.height_m) if site else height_m
    top_m = np.maximum(height_m, source_height_m)
    # A longer range stands in a larger room.
    free_m = chance.uniform([1, 1, 1.5, 1.5, 1], [4, 4, 5, 5, 2.5], (ROOMS, 5)).T * np.maximum(distance_m / 5, 1)
    taken_m = np.array([0 * top_m, distance_m, 0 * top_m, 0 * top_m, top_m])
    sizes_m = taken_m + free_m
    if site and (room := site.room):
        paced_m = np.array([[room.behind_m, room.ahead_m, room.left_m, room.right_m, room.ceiling_m]]).T
        sizes_m = np.maximum(paced_m + chance.uniform(-_PACING_M, _PACING_M, sizes_m.shape), taken_m + 0.2)
    behind_m, ahead_m, left_m, right_m, ceiling_m = sizes_m
    zero = np.zeros(ROOMS)
    return (
        np.column_stack([zero, zero, height_m]),
        np.column_stack([distance_m, zero, source_height_m]),
        np.column_stack([-behind_m, -right_m, zero]),
        np.column_stack([ahead_m, left_m, ceiling_m]),
    )


@lru_cache(maxsize=4)
def _rays(site: Site | None) -> _Rays:
    chance = np.random.default_rng(0)
    antenna_m, source_m, low_m, high_m = (one[:, None] for one in _boxes(site, chance))
    images_m = low_m + _IMAGES * (high_m - low_m) + np.where(_IMAGES % 2, high_m - source_m, source_m - low_m)
    path_m = np.linalg.norm(antenna_m - images_m, axis=-1, keepdims=True)
    leaving = (antenna_m - images_m) / path_m * (-1.0) ** _IMAGES
    # Each of three unit fields is followed through the bounces.
    heading, fields = leaving, np.broadcast_to(np.eye(3, dtype=complex)[:, None, None], (3, *leaving.shape))
    for axis, bounce in product(range(3), range(2)):
        normal, hit = np.eye(3)[axis], (np.abs(_IMAGES[:, axis]) > bounce)[:, None]
        onward = heading * (1 - 2 * normal)
        wall = Surface(tuple(normal), 0, chance.uniform(*_PERMITTIVITY, (ROOMS, 1, 1)))  # type: ignore[arg-type]
        fields, heading = np.where(hit, wall.reflect(fields, heading, onward), fields), np.where(hit, onward, heading)
    fields = fields / path_m
    if site:
        fields[:, :, (_IMAGES == [0, 0, -1]).all(axis=1)] *= _FLOOR_DOUBT * 10 ** (-site.absorber_db / 20)

    objects_m = low_m + chance.random((ROOMS, _SCATTERERS, 3)) * (high_m - low_m) * [1, 1, 0.6]
    objects_m[..., 1] = np.copysign(np.maximum(np.abs(objects_m[..., 1]), 1.2), objects_m[..., 1])
    out_m, in_m = (np.linalg.norm(objects_m - end, axis=-1, keepdims=True) for end in (source_m, antenna_m))
    reach_m = np.sqrt(chance.uniform(*_CROSS_SECTION_M2, out_m.shape) / (4 * np.pi))
    fields = np.concatenate([fields, np.eye(3)[:, None, None] * reach_m / (out_m * in_m)], axis=2)
    leaving = np.concatenate([leaving, (objects_m - source_m) / out_m], axis=1)
    towards = np.concatenate([-heading, (objects_m - antenna_m) / in_m], axis=1)

    direct_m = np.linalg.norm(source_m - antenna_m, axis=-1, keepdims=True)
    fields = fields * direct_m * np.exp(2j * np.pi * chance.random((*towards.shape[:2], 1)))
    rows = np.argmin(np.abs(np.arcsin(towards[..., 2:]) - _ELEVATIONS), axis=-1)
    bearings = -np.arctan2(towards[..., 1], towards[..., 0]) * len(BEARINGS_DEG) / (2 * np.pi)
    transfer = _across(towards) @ np.moveaxis(fields, 0, -1)
    return _Rays(leaving, transfer, rows, np.rint(bearings).astype(int) % len(BEARINGS_DEG))
