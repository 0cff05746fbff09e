"""The room round the simulated range, and what goes astray when antennas are placed in it by hand.

The walls, floor and ceiling give image sources (Allen and Berkley, 1979), with Fresnel's coefficients applied at
each bounce in turn. Furniture and people are points that scatter once, alike in all directions.
"""

import cmath
import math
import zlib
from collections.abc import Sequence
from functools import cache, cached_property, lru_cache
from itertools import product

import numpy as np

from lpdalab.arrays import Complexes, Floats, Ints
from lpdalab.errors import InputError
from lpdalab.mom.ground import fresnel_coefficients
from lpdalab.rf.propagation import Mounted, Surface, transmission
from lpdalab.rf.site import Material
from lpdalab.simulators.truth import Scatterer, TrueRoom
from lpdalab.simulators.world import World

_METAL = -1e16j  # a permittivity that stands in for a perfect conductor
_TWIST = 1 / 3  # what a whole turn does to a cable's phase, against moving the mast
_NEAREST_M = 0.3  # a scatterer closer than this is taken to be this far away


def coupling(world: World, time_s: float, source: Mounted, receiver: Mounted, surfaces: Sequence[Surface]) -> complex:
    """As `transmission`, with both antennas where the operator has put them, and with the room's reflections."""
    return complex(placed_coupling(world, time_s, source, receiver, surfaces)) * cable_drift(
        world, time_s, source.radiator.freq_hz
    )


def placed_coupling(
    world: World, time_s: float, source: Mounted, receiver: Mounted, surfaces: Sequence[Surface]
) -> Complexes:
    """The same without the cables' drift. The receiver may have an array of headings."""
    source, receiver = _placed(world, time_s, "source", source), _placed(world, time_s, "antenna", receiver)
    total = transmission(source, receiver, surfaces)
    return total + echoes(world.room, world.bench.site().floor, source, receiver) if world.room else total


class _Standing(Mounted):
    """It keeps its matrix, which would otherwise be a third of the cost of a reading."""

    @cached_property
    def _rotation(self) -> Floats:
        return super().rotation()

    def rotation(self) -> Floats:
        return self._rotation


def _placed(world: World, time_s: float, name: str, mounted: Mounted) -> Mounted:
    state = world.arrangement.at(time_s)
    errors = _normal(world.truth.seed, f"{name} at placing {state.get('placing', 1)}")
    x_m, y_m, z_m = (
        declared_m + float(state.get(f"{name}_{axis}_m", 0)) + world.truth.placing_error_m * error
        for declared_m, axis, error in zip(mounted.position_m, "xyz", errors, strict=True)
    )
    aside_m = world.truth.off_axis_m if name == "antenna" else 0.0
    angles_deg = mounted.heading_deg, mounted.roll_deg
    return _Standing(mounted.radiator, (x_m, y_m, z_m), *angles_deg, mounted.forward_m, aside_m)


def cable_drift(world: World, time_s: float, freq_hz: float) -> complex:
    """What moving and twisting the cables has done to the phase."""
    moved, twisted, _ = _normal(world.truth.seed, f"cables at placing {world.arrangement.at(time_s).get('placing', 1)}")
    share = moved + twisted * _TWIST * world.angle_deg("rotator", time_s) / 360
    return cmath.exp(-1j * math.radians(share * world.truth.cable_phase_deg * freq_hz / 1e9))


@lru_cache(maxsize=256)
def _normal(seed: int, source: str) -> list[float]:
    """Three errors. They belong to the laboratory, so a resumed run meets the same ones."""
    return list(np.random.default_rng([seed, zlib.crc32(source.encode())]).standard_normal(3).tolist())


def echoes(room: TrueRoom, floor: Material, source: Mounted, receiver: Mounted) -> Complexes:
    """All but the direct ray and the floor's single bounce, which is the only one that absorber covers.

    Each ray is traced to the middle of the receiver's phase centres, and is a plane wave from there.
    """
    centres_m = receiver.phase_centre_m()
    middle_m, wavenumber = centres_m.reshape(-1, 3).mean(axis=0), source.radiator.solution.wavenumber
    towards, waves = (
        np.vstack(parts)
        for parts in zip(
            _reflections(room, floor, source, middle_m), _scattered(room.scatterers, source, middle_m), strict=True
        )
    )
    rotation = receiver.rotation()
    heard = np.einsum("...rk,...rk->...r", receiver.radiator.field(towards @ rotation, rough=True), waves @ rotation)
    return np.asarray(np.sum(heard * np.exp(1j * wavenumber * (centres_m - middle_m) @ towards.T), axis=-1))


def _reflections(room: TrueRoom, floor: Material, source: Mounted, target_m: Floats) -> tuple[Floats, Complexes]:
    """Where each ray comes from as seen at `target_m`, and its field there."""
    low_m = np.array([-room.behind_m, -room.right_m, 0])
    size_m = np.array([room.ahead_m, room.left_m, room.ceiling_m]) - low_m
    start_m, end_m = source.phase_centre_m() - low_m, target_m - low_m
    if not all(((place_m > 0) & (place_m < size_m)).all() for place_m in (start_m, end_m)):
        raise InputError("simulation: an antenna stands outside the room. Make the room larger, or the range shorter.")
    cells, axes, planes = _images(room.bounces)
    rays_m = cells * size_m + np.where(cells % 2, size_m - end_m, end_m) - start_m
    paths_m = np.linalg.norm(rays_m, axis=1)
    # A ray meets the planes between its cell and the room's own in the order of their distance along it.
    shares = (planes * size_m[axes] - start_m[axes]) / (np.take_along_axis(rays_m, axes, 1) + 1e-30)
    order = np.argsort(np.where(np.isnan(planes), np.inf, shares), axis=1)
    axes, planes = np.take_along_axis(axes, order, 1), np.take_along_axis(planes, order, 1)

    freq_hz = source.radiator.freq_hz
    wall, ceiling, ground = (one.complex_permittivity(freq_hz) or _METAL for one in (room.walls, room.ceiling, floor))
    permittivities = np.where(axes < 2, wall, np.where(planes % 2 == 1, ceiling, ground))
    heading = rays_m / paths_m[:, None]
    field = source.field(heading)
    for bounce in range(room.bounces):
        on = ~np.isnan(planes[:, bounce])
        field[on], heading[on] = _reflected(field[on], heading[on], axes[on, bounce], permittivities[on, bounce])
    phases = source.radiator.solution.wavenumber * paths_m
    return -heading, field * (np.exp(-1j * phases) / (2 * phases))[:, None]


@cache
def _images(bounces: int) -> tuple[Ints, Ints, Floats]:
    """Each image's cell in the lattice of mirrored rooms; and the axis and number of each plane on the way, or NaN."""
    span = range(-bounces, bounces + 1)
    cells = [cell for cell in product(span, repeat=3) if 0 < sum(map(abs, cell)) <= bounces and cell != (0, 0, -1)]
    crossings = np.full((len(cells), bounces, 2), (0, np.nan))
    for row, cell in zip(crossings, cells, strict=True):
        met = [(axis, plane + 1) for axis, index in enumerate(cell) for plane in range(min(index, 0), max(index, 0))]
        row[: len(met)] = met
    return np.array(cells), crossings[..., 0].astype(int), crossings[..., 1]


def _reflected(field: Complexes, heading: Floats, axes: Ints, permittivity: Complexes) -> tuple[Complexes, Floats]:
    normal = np.eye(3)[axes]
    cos = np.abs(np.sum(heading * normal, axis=1))
    within_factor, across_factor = fresnel_coefficients(permittivity, cos)
    # At normal incidence the two factors agree, so it does no harm that no direction is across the ray.
    across = heading[:, [1, 2, 0]] * normal[:, [2, 0, 1]] - heading[:, [2, 0, 1]] * normal[:, [1, 2, 0]]
    across /= np.linalg.norm(across, axis=1, keepdims=True) + 1e-30
    part = across * np.sum(field * across, axis=1, keepdims=True)
    mirror = 1 - 2 * normal
    return across_factor[:, None] * part - within_factor[:, None] * mirror * (field - part), mirror * heading


def _scattered(scatterers: Sequence[Scatterer], source: Mounted, target_m: Floats) -> tuple[Floats, Complexes]:
    """The same by the bistatic radar equation, with the field's direction kept as far as the new ray allows."""
    places_m = np.array([scatterer.position_m for scatterer in scatterers]).reshape(-1, 3)
    if not scatterers:
        return places_m, places_m.astype(complex)
    rays_m, wavenumber = (
        places_m - np.array([[source.phase_centre_m()], [target_m]]),
        source.radiator.solution.wavenumber,
    )
    lengths_m = np.linalg.norm(rays_m, axis=-1, keepdims=True) + 1e-9
    leaving, towards = rays_m / lengths_m
    radii_m = np.sqrt([[scatterer.cross_section_m2 / (4 * np.pi)] for scatterer in scatterers])
    spreading = np.prod(np.exp(-1j * wavenumber * lengths_m) / np.maximum(lengths_m, _NEAREST_M), axis=0)
    return towards, -radii_m * source.field(leaving) * spreading / (2 * wavenumber)
