"""The prior for multipath: an ensemble of plausible rooms, drawn from what a bench file says of its own.

Each room is a box. Its rays are the source's mirror images to the third order, with Fresnel's coefficients at every
bounce, and three pieces of furniture that scatter once. No size is known to a wavelength, so the ensemble predicts no
reading. It says how strong reflections may be, where they come from, and how their phase changes with frequency and
when the antennas move.

The ranges below are assumptions about classrooms, offices and workshops, and were not fitted to any data.
"""

import itertools
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lpdalab.arrays import Complexes, Floats
from lpdalab.mom.ground import fresnel_coefficients
from lpdalab.rf.site import ROLL_DEG, Site
from lpdalab.units import LIGHT_M_PER_S

USUAL_DISTANCE_M = 4.0
POSITION_ERROR_M = 0.012
"""The standard uncertainty on each axis of an antenna that is placed with a tape measure."""
_ROOMS = 600
_IMAGES = np.array([n for n in itertools.product(range(-3, 4), repeat=3) if 0 < np.abs(n).sum() <= 3])
_FLOOR = int(np.flatnonzero((_IMAGES == (0, 0, -1)).all(axis=1))[0])
_SIZE_ERROR_M = 0.55  # a bench file gives each size to half a metre
_METAL = 1e6  # a relative permittivity that reflects like a conductor
# The fraction of rooms, and the range of their walls' relative permittivity: plasterboard to plain concrete,
# reinforced concrete (which reflects 0.5 to 0.8), and sheet metal.
_WALLS = ((0.7, 2.5, 8.0), (0.2, 8.0, 80.0), (0.1, _METAL, _METAL))
_CENTRED = 0.1  # the fraction of ranges that run down the middle of their room, so that the side walls act alike
_SCATTERERS = 3
_CROSS_SECTION_M2 = (0.05, 2.0)  # from a chair to a cupboard; a person's is about 1
_CLEARANCE_M = 1.2  # nobody leaves furniture nearer than this to the line between the antennas
_WITHOUT_WALLS = 0.03  # the field that is left of a wall's reflection outdoors or in a chamber
_SOURCE_STEP_DEG = 10


@dataclass(frozen=True)
class Rays:
    """Reflected rays relative to the direct one. The leading axes are (rooms, rays), or (rays,) once pooled."""

    towards: Floats
    """(..., 3): the unit vector from the antenna under test towards where the ray comes from."""
    leaving: Floats
    """(..., 3): the unit vector along which it leaves the source."""
    fields: Floats
    """(..., 3): its field at the antenna under test."""
    excess_m: Floats
    """How much longer its path is than the direct one, at the declared positions."""

    @property
    def powers(self) -> Floats:
        return np.asarray(np.sum(self.fields**2, axis=-1))

    @property
    def slopes(self) -> Floats:
        """(..., 6): the change in `excess_m` for each metre that the antenna, then the source, moves along x, y, z."""
        return np.concatenate([[1, 0, 0] - self.towards, [-1, 0, 0] - self.leaving], axis=-1)

    def phasors(self, freqs_hz: Floats, shifts_m: Floats) -> Complexes:
        """(..., positions, frequencies), for shifts (positions, 2, 3) that are each made a little wrongly.

        Positions whose shifts are NaN are taken to be far enough apart to give each ray a new phase.
        """
        random = np.random.default_rng(1)
        paths_m = self.excess_m[..., None] + self.slopes @ np.nan_to_num(shifts_m).reshape(-1, 6).T
        error_m = POSITION_ERROR_M * np.linalg.norm(self.slopes, axis=-1, keepdims=True)
        paths_m += error_m * random.normal(size=paths_m.shape)
        if np.isnan(shifts_m).any():
            paths_m += random.random(paths_m.shape) * LIGHT_M_PER_S / freqs_hz.mean()
        return np.asarray(np.exp(-2j * np.pi / LIGHT_M_PER_S * paths_m[..., None] * freqs_hz))

    def strongest(self, count: int) -> "Rays":
        """The `count` strongest rays of each room, scaled to carry the power of all."""
        chosen = np.arange(len(self.fields))[:, None], np.argsort(-self.powers, axis=1)[:, :count]
        scale = np.sqrt(self.powers.sum(axis=1) / self.powers[chosen].sum(axis=1))[:, None, None]
        return Rays(self.towards[chosen], self.leaving[chosen], scale * self.fields[chosen], self.excess_m[chosen])

    def pooled(self, count: int) -> "Rays":
        """`count` rays from all the rooms, whose powers add up to the median room's. Strong ones are drawn oftener."""
        totals = self.powers.sum(axis=1)
        fields = (self.fields * np.sqrt(np.median(totals) / totals / len(totals))[:, None, None]).swapaxes(0, 1)
        weights = np.linalg.norm(fields, axis=-1).ravel()
        drawn = np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count * weights.sum())
        rays, rooms = np.divmod(drawn, len(totals))
        scale = np.sqrt(weights.sum() / count / weights[drawn])[:, None]
        chosen = rooms, rays
        return Rays(self.towards[chosen], self.leaving[chosen], scale * fields[rays, rooms], self.excess_m[chosen])


def plausible_rooms(site: Site | None, plane: str, freq_hz: float | None = None, floor: float = 1.0) -> Rays:
    """The rays of every room in the ensemble.

    With `freq_hz` and a site, they leave by the pattern of the declared source antenna; otherwise by that of anything
    from a small Yagi to a horn. `floor` scales the field of the floor's single bounce.
    """
    rays = _traced(site, plane)
    if site and freq_hz:
        step = np.radians(_SOURCE_STEP_DEG)
        elevation, azimuth = np.meshgrid(np.arange(-9, 10) * step, np.arange(-18, 19) * step, indexing="ij")
        grid = np.stack([np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)])
        pattern = np.linalg.norm(site.mount_source(freq_hz, ROLL_DEG[plane]).field(np.moveaxis(grid, 0, -1)), axis=-1)
        x, y, z = np.moveaxis(rays.leaving, -1, 0)
        rows, columns = (np.rint(angle / step).astype(int) for angle in (np.arcsin(z), np.arctan2(y, x)))
        sent = pattern[rows + 9, columns + 18] / max(pattern[9, 0], 0.1 * pattern.max())
    else:
        cardioid = ((1 - rays.leaving[..., 0]) / 2) ** np.linspace(0.5, 3, _ROOMS)[:, None]
        sent = (0.15 + 0.85 * cardioid) * np.sqrt(1 - (rays.leaving @ _polarization(plane)) ** 2)
    sent[:, _FLOOR] *= floor
    return Rays(rays.towards, rays.leaving, rays.fields * sent[..., None], rays.excess_m)


@lru_cache(maxsize=4)
def _traced(site: Site | None, plane: str) -> Rays:
    """For a source that radiates alike in all directions."""
    random = np.random.default_rng(0)
    antenna_m, source_m, low_m, high_m = (corner[:, None] for corner in _boxes(site, random))
    images_m = low_m + _IMAGES * (high_m - low_m) + np.where(_IMAGES % 2, high_m - source_m, source_m - low_m)
    towards, paths_m = _unit(images_m - antenna_m)
    leaving = -towards * (-1.0) ** _IMAGES
    fields = _bounced(_across(_polarization(plane), leaving), leaving, _permittivities(site, random)) / paths_m

    places_m = low_m + random.random((_ROOMS, _SCATTERERS, 3)) * (high_m - low_m) * [1, 1, 0.6]
    places_m[..., 1] = np.copysign(np.maximum(np.abs(places_m[..., 1]), _CLEARANCE_M), places_m[..., 1])
    (outward, first_m), (inward, second_m) = _unit(places_m - source_m), _unit(places_m - antenna_m)
    radii_m = np.sqrt(random.uniform(*_CROSS_SECTION_M2, first_m.shape) / (4 * np.pi))
    scattered = _across(_polarization(plane) + 0.3 * random.normal(size=places_m.shape), inward)

    direct_m = np.linalg.norm(source_m - antenna_m, axis=-1, keepdims=True)
    fields = direct_m * np.concatenate([fields, scattered * radii_m / (first_m * second_m)], axis=1)
    if site:
        has_walls = site.surroundings == "room" or bool(site.walls)
        is_floor = np.arange(fields.shape[1]) == _FLOOR
        fields *= np.where(is_floor, 10 ** (-site.absorber_db / 20), 1 if has_walls else _WITHOUT_WALLS)[:, None]
    excess_m = (np.concatenate([paths_m, first_m + second_m], axis=1) - direct_m)[..., 0]
    return Rays(np.concatenate([towards, inward], 1), np.concatenate([leaving, outward], 1), fields, excess_m)


def _boxes(site: Site | None, random: np.random.Generator) -> tuple[Floats, Floats, Floats, Floats]:
    """The antenna under test, the source, and each room's lowest and highest corner: each (rooms, 3)."""
    zero = np.zeros(_ROOMS)
    distance_m = zero + (site.distance_m if site else random.uniform(2, 5, _ROOMS))
    height_m = zero + (site.height_m if site else random.uniform(1.1, 1.7, _ROOMS))
    source_height_m = zero + site.source_height_m if site and site.source_height_m else height_m
    # Behind, ahead, left, right and ceiling. A longer range stands in a larger room.
    occupied_m = np.array([zero, distance_m, zero, zero, np.maximum(height_m, source_height_m)])
    free_m = random.uniform([0.8, 0.7, 1.3, 1.3, 0.7], [4.5, 4, 5, 5, 2.7], (_ROOMS, 5)).T
    sizes_m = occupied_m + free_m * np.maximum(distance_m / 5, 1)
    centred = random.random(_ROOMS) < _CENTRED
    if site and (room := site.room):
        declared_m = np.array([[room.behind_m, room.ahead_m, room.left_m, room.right_m, room.ceiling_m]]).T
        sizes_m = np.maximum(declared_m + _SIZE_ERROR_M * random.uniform(-1, 1, sizes_m.shape), occupied_m + 0.3)
        centred &= abs(room.left_m - room.right_m) <= _SIZE_ERROR_M
    behind_m, ahead_m, left_m, right_m, ceiling_m = sizes_m
    return (
        np.column_stack([zero, zero, height_m]),
        np.column_stack([distance_m, zero, source_height_m]),
        np.column_stack([-behind_m, -np.where(centred, left_m, right_m), random.uniform(-0.05, 0.05, _ROOMS)]),
        np.column_stack([ahead_m, left_m, ceiling_m]),
    )


def _permittivities(site: Site | None, random: np.random.Generator) -> Floats:
    """(rooms, axis, low or high side). Only the floor's can be declared."""
    fractions, least, most = np.array(_WALLS).T
    kinds = random.choice(len(_WALLS), _ROOMS, p=fractions)
    drawn = np.exp(random.uniform(np.log(least[kinds]), np.log(most[kinds]), (2, 3, _ROOMS))).T
    masonry = random.uniform(least[0], most[0], _ROOMS)
    drawn[:, 2, 1] = np.where(random.random(_ROOMS) < 0.5, masonry, drawn[:, 2, 1])
    drawn[:, 2, 0] = max(site.floor.permittivity or _METAL, 1.1) if site else masonry
    return np.asarray(drawn)


def _bounced(fields: Floats, heading: Floats, permittivities: Floats) -> Floats:
    """Follow the fields (rooms, images, 3) through their bounces, taking the axes in turn."""
    fields, heading = fields.copy(), heading.copy()
    for axis, bounce in itertools.product(range(3), range(3)):
        hit, mirror = np.abs(_IMAGES[:, axis]) > bounce, 1 - 2 * np.eye(3)[axis]
        ray, field = heading[:, hit], fields[:, hit]
        wall = np.take_along_axis(permittivities[:, axis], (ray[..., axis] > 0).astype(int), axis=1)
        parallel, perpendicular = fresnel_coefficients(wall[..., None], np.abs(ray[..., axis, None]))
        sideways = _unit(np.cross(ray, np.eye(3)[axis]))[0]
        across = sideways * np.sum(field * sideways, axis=-1, keepdims=True)
        fields[:, hit], heading[:, hit] = perpendicular * across - parallel * mirror * (field - across), mirror * ray
    return fields


def _polarization(plane: str) -> Floats:
    return np.asarray(np.eye(3)[1 if plane == "e" else 2])


def _across(vectors: Floats, heading: Floats) -> Floats:
    return _unit(np.asarray(vectors) - heading * np.sum(vectors * heading, axis=-1, keepdims=True))[0]


def _unit(vectors: Floats) -> tuple[Floats, Floats]:
    length = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.maximum(length, 1e-12), length
