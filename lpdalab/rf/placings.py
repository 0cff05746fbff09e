"""Where both antennas stand for each turn in a room."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lpdalab.arrays import Floats, spread
from lpdalab.rf.room_rays import PLACING_DOUBT_M, plausible_images
from lpdalab.rf.site import Site
from lpdalab.units import LIGHT_M_PER_S

Shift = tuple[float, float, float]

# What a person moves: each antenna along the range, and both together sideways and upwards, so that they stay aimed.
_MOVES = np.array([[1, 0, 0, 0, 0, 0], [0, 0, 0, 1, 0, 0], [0, 1, 0, 0, 1, 0], [0, 0, 1, 0, 0, 1]])
_FURTHEST_M = np.array([0.45, 0.45, 0.45, 0.3])
_GATED_M = 8.0  # a gate takes most of an echo that is this much longer than the direct path
_BEARINGS = np.radians(np.arange(0, 360, 45))
_IMPORTANCE = np.array([0.02, 0.1, 1, 1, 1, 1, 1, 0.1])  # an echo does its harm where the pattern is weak


class Placing(NamedTuple):
    """Shifts in metres from the declared places: x towards the source, y to the left of that, z up."""

    antenna_m: Shift = (0.0, 0.0, 0.0)
    source_m: Shift = (0.0, 0.0, 0.0)


def placings_for(site: Site | None, freqs_hz: Sequence[float], count: int) -> list[Placing]:
    """The placings whose turns leave the least echo when combined, over the rooms that `site` allows.

    The first is the declared one, and shifts are whole centimetres.
    """
    if count < 2:
        return [Placing()]
    freqs = np.unique(freqs_hz)
    return list(_chosen(site, tuple(freqs[spread(len(freqs), 4)].tolist()), count))


@lru_cache(maxsize=16)
def _chosen(site: Site | None, freqs_hz: tuple[float, ...], count: int) -> tuple[Placing, ...]:
    echoes = _Echoes(site, np.array(freqs_hz))
    furthest_m = np.minimum(_room_to_move_m(site), 0.8 * LIGHT_M_PER_S / freqs_hz[0])
    options_m = np.round(np.linspace(-1, 1, 19)[:, None] * np.maximum(furthest_m, 0.03), 2) + 0.0
    best_cost, best_m = np.inf, np.zeros((count, len(_MOVES)))
    for start in range(max(48 // count // len(freqs_hz), 1)):
        picks = (np.arange(count)[:, None] * np.array([3, 7, 5, 2]) + start * np.array([1, 4, 2, 7])) % 11 + 4
        moves_m = np.take_along_axis(options_m, picks, axis=0)
        moves_m[0] = 0
        for _, placing, move in np.ndindex(3 if count <= 8 else 1, count - 1, len(_MOVES)):
            # Rounded, so that every machine breaks a tie in the same way.
            costs = echoes.left_db(moves_m, placing + 1, move, options_m[:, move]).round(4)
            moves_m[placing + 1, move] = options_m[np.argmin(costs), move]
        if costs.min() < best_cost:
            best_cost, best_m = costs.min(), moves_m
    return tuple(Placing((x, y, z), (source_x, y, z)) for x, source_x, y, z in best_m.tolist())


def _room_to_move_m(site: Site | None) -> Floats:
    if site is None:
        return _FURTHEST_M
    heights_m = (site.height_m, site.source_height_m or site.height_m)
    along_m, furthest_m = site.distance_m / 12, _FURTHEST_M
    if room := site.room:
        clear_m = [room.behind_m, room.ahead_m - site.distance_m, min(room.left_m, room.right_m)]
        furthest_m = np.minimum(furthest_m, np.array([*clear_m, room.ceiling_m - max(heights_m)]) / 3)
    return np.asarray(np.minimum(furthest_m, [along_m, along_m, np.inf, min(heights_m) / 4]))


class _Echoes:
    """Plausible echoes of both planes, as an antenna with a broad beam hears them from eight bearings."""

    def __init__(self, site: Site | None, freqs_hz: Floats) -> None:
        planes = [plausible_images(site, plane, 200) for plane in "eh"]
        rays = [images.placed(np.zeros((1, 2, 3)), slips=False) for images in planes]
        towards = np.vstack([ray.towards for ray in rays])
        power = np.concatenate([np.sum(ray.fields**2, 1) / (1 + (ray.paths_m[:, 0] / _GATED_M) ** 4) for ray in rays])
        facing = np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)]) @ towards[:, :2].T
        heard = power * (((1 + facing) / 2) ** 4 + 0.02) * _IMPORTANCE[:, None]
        slopes = np.hstack([[1, 0, 0] - towards, [-1, 0, 0] - np.vstack([images.leaving for images in planes])])
        wavenumbers = 2 * np.pi * freqs_hz[:, None] / LIGHT_M_PER_S
        self._rad_per_m = wavenumbers[..., None] * (_MOVES @ slopes.T)
        steady = np.exp(-((wavenumbers * PLACING_DOUBT_M) ** 2) * np.sum(slopes**2, axis=1))
        self._heard = heard * steady[:, None]
        self._whole = 1.01 * heard.sum(axis=1)

    def left_db(self, moves_m: Floats, placing: int, move: int, options_m: Floats) -> Floats:
        """For each option for one move, the echo that the best weighted mean of the turns leaves."""
        phasors = np.exp(1j * moves_m @ self._rad_per_m)
        turned = np.exp(1j * (options_m - moves_m[placing, move])[:, None] * self._rad_per_m[:, None, move])
        weighted = self._heard[:, :, None] * phasors.conj()[:, None]
        covariance = np.repeat((phasors[:, None] @ weighted.swapaxes(-1, -2))[None], len(options_m), axis=0)
        row = np.moveaxis(weighted @ (phasors[:, None, placing] * turned).swapaxes(-1, -2)[:, None], -1, 0)
        covariance[..., placing, :], covariance[..., placing] = row, row.conj()
        diagonal = np.arange(len(moves_m))
        covariance[..., diagonal, diagonal] = self._whole[:, None]
        left = 1 / np.linalg.solve(covariance, np.ones((len(moves_m), 1))).sum(axis=(-1, -2)).real
        return np.asarray(10 * np.log10(left.sum(axis=(1, 2))))
