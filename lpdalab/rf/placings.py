"""The antenna positions for spatial averaging in a room. Files and JSON call a position a "placing"."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lpdalab.arrays import Floats, spread
from lpdalab.rf.gating import gate_step_hz
from lpdalab.rf.rooms import POSITION_ERROR_M, USUAL_DISTANCE_M, plausible_rooms
from lpdalab.rf.site import Site
from lpdalab.units import LIGHT_M_PER_S

Shift = tuple[float, float, float]

# What a person can move: the heavy rotator along the range only, and the light source antenna along x, y and z.
_MOVES = np.eye(6)[[0, 3, 4, 5]]
_FURTHEST_M = np.array([1.0, 1.0, 0.8, 0.4])
_EASY_M = 0.45  # longer moves are asked for only where they are needed, to reach 0.4 wavelengths
_FURTHEST_FRACTION = np.array([1 / 6, 1 / 6, 1 / 6, 1 / 13])  # of the distance: the source stays within 10° and 5°
_GATED = 0.21  # the gate takes most of a reflection whose delay is over this fraction of 1 / its step
_BEARINGS = np.radians(np.arange(0, 360, 45))
_IMPORTANCE = np.array([0.02, 0.1, 1, 1, 1, 1, 1, 0.1])  # an echo does its harm where the pattern is weak


class Placing(NamedTuple):
    """Shifts in metres from the declared places: x towards the source, y to the left of that, z up."""

    antenna_m: Shift = (0.0, 0.0, 0.0)
    source_m: Shift = (0.0, 0.0, 0.0)


def placings_for(site: Site | None, freqs_hz: Sequence[float], count: int) -> list[Placing]:
    """The positions whose cuts leave the least multipath when combined, over the rooms that `site` allows.

    The first is the declared one, and shifts are whole centimetres.
    """
    if count < 2:
        return [Placing()]
    freqs = np.unique(freqs_hz)
    return list(_chosen(site, tuple(freqs[spread(len(freqs), 4)].tolist()), count))


@lru_cache(maxsize=16)
def _chosen(site: Site | None, freqs_hz: tuple[float, ...], count: int) -> tuple[Placing, ...]:
    echoes = _Echoes(site, np.array(freqs_hz))
    wavelength_m = LIGHT_M_PER_S / freqs_hz[0]
    furthest_m = np.minimum(_room_to_move_m(site), np.clip(_EASY_M, 0.4 * wavelength_m, 0.8 * wavelength_m))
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
    return tuple(Placing((x, 0.0, 0.0), (source_x, y, z)) for x, source_x, y, z in best_m.tolist())


def _room_to_move_m(site: Site | None) -> Floats:
    furthest_m = np.minimum(_FURTHEST_M, (site.distance_m if site else USUAL_DISTANCE_M) * _FURTHEST_FRACTION)
    if site is None:
        return np.asarray(furthest_m)
    source_height_m = site.source_height_m or site.height_m
    if room := site.room:
        clear_m = [room.behind_m, room.ahead_m - site.distance_m, min(room.left_m, room.right_m)]
        furthest_m = np.minimum(furthest_m, np.array([*clear_m, room.ceiling_m - source_height_m]) / 3)
    return np.asarray(np.minimum(furthest_m, [np.inf, np.inf, np.inf, source_height_m / 4]))


class _Echoes:
    """Plausible echoes of both planes, as an antenna with a broad beam hears them from eight bearings."""

    def __init__(self, site: Site | None, freqs_hz: Floats) -> None:
        planes = [plausible_rooms(site, plane).pooled(200) for plane in "eh"]
        gated_m = _GATED * LIGHT_M_PER_S / gate_step_hz(freqs_hz[0])
        towards = np.vstack([rays.towards for rays in planes])
        power = np.concatenate([rays.powers / (1 + (rays.excess_m / gated_m) ** 4) for rays in planes])
        facing = np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)]) @ towards[:, :2].T
        heard = power * (((1 + facing) / 2) ** 4 + 0.02) * _IMPORTANCE[:, None]
        slopes = np.vstack([rays.slopes for rays in planes])
        wavenumbers = 2 * np.pi * freqs_hz[:, None] / LIGHT_M_PER_S
        self._rad_per_m = wavenumbers[..., None] * (_MOVES @ slopes.T)
        steady = np.exp(-((wavenumbers * POSITION_ERROR_M) ** 2) * np.sum(slopes**2, axis=1))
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
