"""The echoes that a room may hold, drawn from what is known of it.

Nothing here predicts a reading: only how strong echoes are, whence they come, and how they change when the antennas
move or the frequency does.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from lpdalab.arrays import Complexes, Floats
from lpdalab.rf.site import Site
from lpdalab.units import LIGHT_M_PER_S

USUAL_DISTANCE_M, USUAL_HEIGHT_M = 4.0, 1.5
PLACING_DOUBT_M = 0.012
"""One standard deviation on each axis, with a tape measure."""
_ORDERS = np.array([n for n in itertools.product(range(-3, 4), repeat=3) if 0 < np.abs(n).sum() <= 3])
_PACING_M = 0.55
_SCATTERING_M2 = 3.0  # the radar cross-sections of furniture and people, added up
_FLOOR_ONLY = 1e-3  # the power left to other echoes, outdoors or in a chamber


@dataclass(frozen=True)
class Rays:
    """Their powers add up to what is expected of a room, relative to the direct path."""

    towards: Floats
    """(rays, 3): whence each comes, as the antenna under test sees it."""
    fields: Floats
    """(rays, 3)"""
    paths_m: Floats
    """(rays, placings): how much longer than the direct path."""

    def phasors(self, freqs_hz: Floats) -> Complexes:
        """(rays, placings, frequencies)"""
        return np.asarray(np.exp(-2j * np.pi / LIGHT_M_PER_S * self.paths_m[..., None] * freqs_hz))


@dataclass(frozen=True)
class Images:
    """Rays before the antennas are placed. Each runs from the source's mirror image, or by way of a scatterer."""

    declared_m: Floats
    """(2, 3): the antenna under test, and the source."""
    origins_m: Floats
    leaving: Floats
    extra_m: Floats
    """The way to the scatterer."""
    fields: Floats

    def placed(self, shifts_m: Floats, slips: bool = True) -> Rays:
        """For shifts (placings, 2, 3), to first order in them. With `slips`, each is made a little wrongly."""
        reach_m = self.origins_m - self.declared_m[0]
        length_m = np.linalg.norm(reach_m, axis=1)
        towards = reach_m / length_m[:, None]
        direct_m = np.linalg.norm(np.diff(self.declared_m + shifts_m, axis=1), axis=-1)[:, 0]
        paths_m = (length_m + self.extra_m)[:, None] - direct_m - towards @ shifts_m[:, 0].T
        paths_m -= self.leaving @ shifts_m[:, 1].T
        if slips:
            leverage = np.sqrt(4 - 2 * towards[:, :1] + 2 * self.leaving[:, :1])
            paths_m += PLACING_DOUBT_M * leverage * np.random.default_rng(1).normal(size=paths_m.shape)
        return Rays(towards, self.fields, paths_m)


def plausible_images(site: Site | None, plane: str, count: int) -> Images:
    """About `count` rays. A strong echo is drawn more often than a weak one, each time in another room."""
    chance, polarization = np.random.default_rng(0), np.eye(3)[1 if plane == "e" else 2]
    distance_m, height_m = (site.distance_m, site.height_m) if site else (USUAL_DISTANCE_M, USUAL_HEIGHT_M)
    declared_m = np.array([[0, 0, height_m], [distance_m, 0, (site and site.source_height_m) or height_m]])
    share = _FLOOR_ONLY if site and site.surroundings != "room" and not site.walls else 1.0
    floor_share = 1.0
    if site:
        permittivity = site.floor.permittivity
        floor_share = (3 if permittivity is None else _FLOOR_ONLY if permittivity == 1 else 1) / 10 ** (
            site.absorber_db / 10
        )

    def mirrored(orders: Floats) -> Images:
        low, high = _walls_m(site, declared_m, chance, len(orders))
        origins_m = low + orders * (high - low) + np.where(orders % 2, high - declared_m[1], declared_m[1] - low)
        length_m = np.linalg.norm(origins_m - declared_m[0], axis=1, keepdims=True)
        heading = (declared_m[0] - origins_m) / length_m
        leaving = heading * (-1.0) ** orders
        kept = np.prod(_reflected(heading, polarization) ** abs(orders), axis=1, keepdims=True)
        kept *= np.where((orders == (0, 0, -1)).all(axis=1, keepdims=True), floor_share, share)
        fields = _across(polarization, heading) * np.sqrt(kept) * _beam(leaving) * distance_m / length_m
        return Images(declared_m, origins_m, leaving, np.zeros(len(orders)), fields)

    strengths = np.linalg.norm(mirrored(np.repeat(_ORDERS, 8, axis=0)).fields.reshape(len(_ORDERS), -1), axis=1)
    draws = np.ceil(0.75 * count * strengths / strengths.sum()).astype(int)
    walls, scatterers = mirrored(np.repeat(_ORDERS, draws, axis=0)), count // 4
    places_m = chance.uniform(*_walls_m(site, declared_m, chance, 8 * scatterers))
    # Nobody leaves a cupboard between the antennas, or hangs one from the ceiling.
    beside_m = np.hypot(places_m[:, 1], places_m[:, 0] - np.clip(places_m[:, 0], 0, distance_m))
    places_m = places_m[np.argsort(beside_m < 1.2, kind="stable")[:scatterers]]
    places_m[:, 2] = chance.uniform(0.3, 2.0, scatterers)
    second_m, first_m = np.maximum(np.linalg.norm(places_m - declared_m[:, None], axis=-1, keepdims=True), 0.5)
    leaving = (places_m - declared_m[1]) / first_m
    scattered = _across(polarization + 0.3 * chance.normal(size=places_m.shape), (places_m - declared_m[0]) / second_m)
    scattered *= np.sqrt(share * _SCATTERING_M2 / (4 * np.pi * scatterers)) * _beam(leaving) * distance_m
    return Images(
        declared_m,
        np.vstack([walls.origins_m, places_m]),
        np.vstack([walls.leaving, leaving]),
        np.concatenate([walls.extra_m, first_m[:, 0]]),
        np.vstack([walls.fields / np.sqrt(np.repeat(draws, draws))[:, None], scattered / first_m / second_m]),
    )


def _walls_m(site: Site | None, declared_m: Floats, chance: np.random.Generator, count: int) -> tuple[Floats, Floats]:
    """The low and the high corners of `count` rooms."""
    ahead_m, top_m = declared_m.max(axis=0)[[0, 2]]
    if site and (room := site.room):
        sizes_m = np.array([room.behind_m, room.right_m, 0, room.ahead_m, room.left_m, room.ceiling_m])
        least_m, most_m = sizes_m - _PACING_M, sizes_m + _PACING_M
    else:
        least_m = np.array([1, 1.3, 0, ahead_m + 0.7, 1.3, top_m + 0.7])
        most_m = np.array([4.5, 5, 0, ahead_m + 4, 5, top_m + 2.7])
    least_m[2], most_m[2] = -0.05, 0.05
    nearest_m = [0.3, 0.3, -0.05, ahead_m + 0.3, 0.3, top_m + 0.3]
    drawn_m = np.maximum(chance.uniform(least_m, most_m, (count, 6)), nearest_m)
    return -drawn_m[:, :3], drawn_m[:, 3:]


def _reflected(heading: Floats, polarization: Floats) -> Floats:
    """The power that a wall across each axis gives back, by Fresnel's coefficients for a permittivity of 5."""
    cos, root = abs(heading), np.sqrt(4 + heading**2)
    field = _across(polarization, heading)
    within = np.minimum(field**2 / np.maximum(np.sum(field**2, axis=1, keepdims=True) * (1 - cos**2), 1e-9), 1)
    # No wall is quite at Brewster's angle.
    parallel = ((5 * cos - root) / (5 * cos + root)) ** 2 + 0.01
    return np.asarray(within * parallel + (1 - within) * ((cos - root) / (cos + root)) ** 2)


def _across(vectors: Floats, heading: Floats) -> Floats:
    return np.asarray(vectors - heading * np.sum(vectors * heading, axis=1, keepdims=True))


def _beam(leaving: Floats) -> Floats:
    """A source of modest gain."""
    return np.asarray(0.15 + 0.85 * ((1 - leaving[:, :1]) / 2) ** 1.5)
