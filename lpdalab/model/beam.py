"""Where a modelled antenna's main beam points, and its gain, front to back and widths, across a band."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.arrays import Floats, to_db, wrap_deg
from lpdalab.mom import Sweep
from lpdalab.mom.far_field import unit_vectors
from lpdalab.units import LIGHT_M_PER_S

ON_BORESIGHT_DB = 1.0
STEEP_DEG = 75.0  # of elevation; above it, a cut in azimuth would never leave the beam
_CANDIDATES = 4  # lobes followed to their tops, since a grid may land on the shoulder of the highest
_TIE = 1e-3  # gains this close are equal, and the direction nearer boresight is taken
_VALUES_AT_ONCE = 100_000
_UP = np.array([0.0, 0.0, 1.0])
_STENCIL = np.array([(a, b) for a in (0, -1, 1) for b in (0, -1, 1)], float)


@dataclass(frozen=True, eq=False)
class Beams:
    """Each array has a row for each frequency."""

    direction: Floats
    gain_dbi: Floats
    front_to_back_db: Floats
    """Boresight over its opposite, as on the range, while boresight is near the peak. Otherwise the peak over its
    opposite, which with a ground is the opposite azimuth at the same elevation."""
    circles: Floats
    """The E- and the H-plane cut (frequencies, 2, 3, 3): at angle a, each points along row 0 + 1 cos a + 2 sin a."""
    hpbw_deg: Floats
    """In the two cuts; NaN where the gain never halves."""

    @property
    def azimuth_deg(self) -> Floats:
        return wrap_deg(np.degrees(np.arctan2(self.direction[:, 1], self.direction[:, 0])))

    @property
    def elevation_deg(self) -> Floats:
        return np.asarray(np.degrees(np.arcsin(np.clip(self.direction[:, 2], -1, 1))))


def find_beams(sweep: Sweep, boresight: ArrayLike) -> Beams:
    ahead = _unit(np.asarray(boresight, dtype=float))
    direction = np.empty((len(sweep), 3))
    waiting = np.argsort(-sweep.freqs_hz)
    while len(waiting):
        grid, step_rad = _grid(sweep, float(sweep.freqs_hz[waiting[0]]))
        chosen, waiting = np.split(waiting, [max(min(_VALUES_AT_ONCE * 3 // grid.size, 48), 1)])
        direction[chosen] = _peaks(sweep.part(chosen), grid, step_rad, ahead)
    back = -direction * ([1, 1, -1] if sweep.ground else 1)
    field = sweep.field_towards(np.stack(np.broadcast_arrays(direction, back, ahead, -ahead), axis=1))
    gain_dbi, back_dbi, ahead_dbi, behind_dbi = to_db(np.sum(abs(field) ** 2, axis=-1)).T
    on_boresight = (ahead_dbi > gain_dbi - ON_BORESIGHT_DB) & (sweep.ground is None)
    front_to_back_db = np.minimum(np.where(on_boresight, ahead_dbi - behind_dbi, gain_dbi - back_dbi), 100)
    # The major axis of the polarization ellipse.
    electric = _unit((field[:, 0] * np.exp(-0.5j * np.angle(np.sum(field[:, 0] ** 2, axis=1)))[:, None]).real)
    circles = _circles(direction, electric, over_ground=bool(sweep.ground))
    return Beams(direction, gain_dbi, front_to_back_db, circles, _widths_deg(sweep, circles))


def along_cuts(circles: Floats, angles_deg: ArrayLike) -> Floats:
    """Unit vectors (frequencies, 2, angles, 3), at angles from the main beam."""
    angles = np.radians(angles_deg)
    return np.asarray(np.column_stack([np.ones_like(angles), np.cos(angles), np.sin(angles)]) @ circles)


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300))


def _lobe_rad(sweep: Sweep, freq_hz: float) -> tuple[float, float]:
    """The least spacing of lobes in azimuth and in elevation, which the antenna's size sets."""
    x_m, y_m, z_m = np.ptp(sweep.points_m, axis=0)
    tall_m = 2 * sweep.points_m[:, 2].max() if sweep.ground else z_m
    wavelength_m = LIGHT_M_PER_S / freq_hz
    across_m = max(np.hypot(x_m, y_m), 1e-3 * wavelength_m)
    return wavelength_m / across_m, wavelength_m / np.hypot(across_m, tall_m)


def _grid(sweep: Sweep, freq_hz: float) -> tuple[Floats, tuple[float, float]]:
    """Directions (elevations, azimuths, 3) that no lobe can hide between, and their steps."""
    around_rad, up_rad = _lobe_rad(sweep, freq_hz)
    # The ground splits a beam into many lobes of nearly one height, so each must be sampled near its top.
    azimuths = 4 * int(np.clip(np.ceil(np.pi / 2 / (0.6 * around_rad)), 5, 90))
    elevations = int(np.clip(np.ceil(np.pi / 2 / ((0.125 if sweep.ground else 0.6) * up_rad)), 5, 200_000 // azimuths))
    elevation_deg = np.arange(0 if sweep.ground else -elevations, elevations + 1) * 90 / elevations
    grid = unit_vectors(np.arange(azimuths) * 360 / azimuths, elevation_deg[:, None])
    return grid, (2 * np.pi / azimuths, np.pi / 2 / elevations)


def _peaks(sweep: Sweep, grid: Floats, step_rad: tuple[float, float], ahead: Floats) -> Floats:
    flat, rows = grid.reshape(-1, 3), np.arange(len(sweep))[:, None]
    gain = (sweep.rough_gain(flat) * (1 + _TIE * flat @ (ahead + np.array([0, 0.02, 0.01])))).reshape(
        -1, *grid.shape[:2]
    )
    poles = np.flatnonzero(abs(grid[:, 0, 2]) > 1 - 1e-12)  # each a whole row of the grid, but one direction
    gain[:, poles] = gain[:, poles, :1]
    top = (gain >= np.roll(gain, 1, axis=2)) & (gain >= np.roll(gain, -1, axis=2))
    top[:, 1:] &= gain[:, 1:] >= gain[:, :-1]
    top[:, :-1] &= gain[:, :-1] >= gain[:, 1:]
    top[:, poles, 0] = top[:, poles].any(axis=2)
    top[:, poles, 1:] = False
    count = _CANDIDATES * (2 if len(sweep) <= 12 else 1)  # for a few frequencies, more cost nothing
    best = flat[np.argpartition(-(gain * top).reshape(len(sweep), -1), count, axis=1)[:, :count]]
    for climb, share in enumerate([0.5, 0.5, 0.25, 0.25, *(0.5 ** np.arange(3, 9))]):
        east = _east(best)
        moves = _STENCIL * step_rad * share @ np.stack([east, np.cross(best, east)], axis=-2)
        trials = _unit(best[:, :, None] + moves)
        gain = sweep.rough_gain(trials.reshape(len(sweep), -1, 3)).reshape(trials.shape[:3])
        gain[..., 0] *= 1 + 2e-6  # rounding must not move it along a level ridge
        best = np.take_along_axis(trials, gain.argmax(axis=2)[..., None, None], axis=2)[:, :, 0]
        if climb == 2:
            score = gain.max(axis=2) * (1 + _TIE * best @ (ahead + np.array([0, 0.02, 0.01])))
            best = best[rows, score.argmax(axis=1)[:, None]]
    # Straight ahead wins a tie: on the boresight itself, or above it at the peak's elevation.
    level = _unit(ahead * [1, 1, 0]) if ahead[:2].any() else np.array([1.0, 0, 0])
    above = level * np.hypot(best[..., :1], best[..., 1:2]) + best * _UP
    trials = np.concatenate([np.broadcast_to(ahead, best.shape), above, best], axis=1)
    gain = sweep.rough_gain(trials) * [1 + 2e-5, 1 + 1e-5, 1]
    return np.asarray(trials[rows[:, 0], gain.argmax(axis=1)])


def _east(direction: Floats) -> Floats:
    east = np.cross(_UP, direction)
    return _unit(np.where(np.linalg.norm(east, axis=-1, keepdims=True) < 1e-9, [0, 1, 0], east))


def _circles(direction: Floats, electric: Floats, over_ground: bool) -> Floats:
    sideways = np.stack([electric, np.cross(direction, electric)], axis=1)
    largest = np.take_along_axis(sideways, abs(sideways).argmax(axis=2)[..., None], axis=2)
    sideways *= np.sign(largest)
    circles = np.stack([0 * sideways, np.broadcast_to(direction[:, None], sideways.shape), sideways], axis=2)
    if not over_ground:
        return circles
    # Over ground the cuts are those that users know: round in azimuth at the beam's elevation, and over the top.
    east, rise = _east(direction), direction * _UP
    azimuth = np.stack([rise, direction - rise, east * np.linalg.norm(direction - rise, axis=1)[:, None]], axis=1)
    elevation = np.stack([0 * rise, direction, np.cross(direction, east)], axis=1)
    pair = np.stack([azimuth, elevation], axis=1)
    pair = np.where((abs(np.sum(electric * east, axis=1)) > np.sqrt(0.5))[:, None, None, None], pair, pair[:, ::-1])
    return np.where((direction[:, 2] > np.sin(np.radians(STEEP_DEG)))[:, None, None, None], circles, pair)


def _widths_deg(sweep: Sweep, circles: Floats) -> Floats:
    """Walk out from the peak on the four sides until the gain halves, then close in on that angle."""
    step_deg = float(np.clip(np.degrees(_lobe_rad(sweep, sweep.freqs_hz.max())[1]) / 4, 0.05, 4))
    sides = np.concatenate([circles, circles * [[1], [1], [-1]]], axis=1)
    half = sweep.rough_gain(circles[:, 0, :1] + circles[:, 0, 1:2])[..., None] / 2
    beyond_deg = np.full((len(sweep), 4), np.nan)
    walk_deg = np.arange(1, 180 / step_deg + 1) * step_deg
    for angles_deg in np.array_split(walk_deg, -(-len(walk_deg) // 12)):
        if not len(open_ := np.flatnonzero(np.isnan(beyond_deg).any(axis=1))):
            break
        towards = along_cuts(sides[open_], angles_deg).reshape(len(open_), -1, 3)
        below = sweep.part(open_).rough_gain(towards).reshape(len(open_), 4, -1) < half[open_]
        beyond_deg[open_] = np.fmin(
            beyond_deg[open_], np.where(below.any(axis=2), angles_deg[below.argmax(axis=2)], np.nan)
        )
    angle_deg = np.nan_to_num(beyond_deg) - step_deg / 2
    for share in 0.5 ** np.arange(2, 9):
        angle = np.radians(angle_deg)[..., None]
        gain = sweep.rough_gain(sides[:, :, 0] + np.cos(angle) * sides[:, :, 1] + np.sin(angle) * sides[:, :, 2])
        angle_deg += np.where(gain < half[..., 0], -share, share) * step_deg
    return np.asarray((angle_deg + 0 * beyond_deg).reshape(-1, 2, 2).sum(axis=1))
