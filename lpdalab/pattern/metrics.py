"""Beamwidths, front to back and the other metrics of one pattern cut."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import Polynomial, polyfit
from numpy.typing import ArrayLike

from lpdalab.arrays import Floats, from_db, to_db, wrap_deg
from lpdalab.pattern.lobe_fit import fitted_lobe_db
from lpdalab.pattern.scatter import STRONG_DB, roughness_db
from lpdalab.rf.spline import Spline

_GRID_DEG = 0.1
_HALF_POWER_DB = 10 * np.log10(2)
# The rest are conventions, which docs/pattern.md states as part of each metric's definition.
_NULL_RISE_DB = 1.0  # a dip counts as a null once the level has risen this much again
_SAME_NULL_DEG = 10  # nulls found this close from the two sides are one, at the back
_WIDEST_GAP_DEG = 45  # no metric is interpolated across more
_LOBE_DB = 12  # the main lobe is fitted this far down, and at most a beamwidth to each side
_FEWEST_IN_LOBE = 24  # fewer cannot tell detail from scatter


@dataclass(frozen=True)
class CutMetrics:
    """A metric is None where the cut does not show it."""

    peak_db: float
    hpbw_deg: float | None = None
    fnbw_deg: float | None = None
    front_to_back_db: float | None = None
    """The level at the front over the level opposite."""
    front_to_back_is_bound: bool = False
    """True if the back was lost in noise, so that the real ratio is at least this."""
    side_lobe_db: float | None = None
    """The highest lobe outside the first nulls, back lobe included, relative to the peak."""
    boresight_deg: float | None = None
    """Midway between the half-power points."""
    asymmetry_db: float | None = None
    """The rms difference between the two halves."""


class Curve:
    """A cut between its samples. Power is what gets interpolated: unlike dB, it is smooth through a null."""

    def __init__(self, angles_deg: ArrayLike, levels_db: ArrayLike) -> None:
        angles, first = np.unique(np.round(wrap_deg(angles_deg), 6), return_index=True)
        levels = np.asarray(levels_db, dtype=float)[first]
        self._top_db = float(levels.max())
        gaps = np.diff(angles, append=angles[0] + 360)
        self.closed = len(angles) > 3 and gaps.max() <= max(min(2.5 * np.median(gaps), _WIDEST_GAP_DEG), 30)
        start = (int(np.argmax(gaps)) + 1) % len(angles)
        self.angles_deg: Floats = angles[start] + (np.roll(angles, -start) - angles[start]) % 360
        self.levels_db: Floats = np.roll(levels, -start)
        power = from_db(self.levels_db - self._top_db)
        if self.closed:
            self.angles_deg, power = (
                np.append(self.angles_deg, angles[start] + 360),
                np.append(power, power[0]),
            )
        self._power = power
        self._spline = Spline(self.angles_deg, power, self.closed) if len(power) > 1 else None

    def __call__(self, angles_deg: ArrayLike) -> Floats:
        """Levels in dB; NaN outside the arc that was covered."""
        known = self.angles_deg
        angles = known[0] + (np.asarray(angles_deg, dtype=float) - known[0] + 1e-9) % 360 - 1e-9
        before = np.clip(np.searchsorted(known, angles, side="right") - 1, 0, len(known) - 1)
        after = np.minimum(before + 1, len(known) - 1)
        # A spline may swing to nothing beside a steep slope; hold it within 10 dB of its neighbours.
        least = np.minimum(self._power[before], self._power[after]) / 10
        power = np.maximum(self._spline(angles), least) if self._spline else self._power[before]
        # A read-back angle a little short of the arc's end still stands for that end.
        nearest = np.argmin(np.abs(wrap_deg(angles[..., None] - known[[0, -1]])), axis=-1) * (len(known) - 1)
        at_end = np.abs(wrap_deg(angles - known[nearest])) <= 1
        inside = (angles <= known[-1]) & (known[after] - known[before] <= _WIDEST_GAP_DEG)
        power = np.where(inside, power, np.where(at_end, self._power[nearest], np.nan))
        on_sample = np.minimum(abs(angles - known[before]), abs(angles - known[after])) < 1e-6
        exact = np.where(abs(angles - known[before]) < 1e-6, self._power[before], self._power[after])
        return to_db(np.where(on_sample, exact, power)) + self._top_db

    def scatter_db(self) -> float:
        strong = np.where(self.levels_db > self._top_db - STRONG_DB, self.levels_db, np.nan)
        return roughness_db(self.angles_deg[: len(strong)], strong) or 0.0

    def lobe(self, centre_deg: float, beam_deg: float, noise_limit_db: float = -np.inf) -> tuple[Floats, Floats] | None:
        """Offsets from `centre_deg` and levels of the main lobe's samples, if they are enough to fit it whole."""
        offsets = wrap_deg(self.angles_deg[: len(self.levels_db)] - centre_deg)
        outside = offsets[(self.levels_db < max(self._top_db - _LOBE_DB, noise_limit_db)) | (abs(offsets) > beam_deg)]
        first, last = outside[outside < 0].max(initial=-np.inf), outside[outside >= 0].min(initial=np.inf)
        inside = (offsets > first) & (offsets < last)
        return (offsets[inside], self.levels_db[inside]) if inside.sum() >= _FEWEST_IN_LOBE else None

    def smoothed(self, centre_deg: float, reach_deg: float, scatter_db: float) -> tuple[Floats, Floats] | None:
        """Offsets from `centre_deg` and levels along the widest polynomial that stays within the samples' scatter."""
        offsets = wrap_deg(self.angles_deg[: len(self.levels_db)] - centre_deg)
        while scatter_db and (near := np.abs(offsets) <= reach_deg).sum() >= fewest_smoothed(scatter_db):
            # A parabola would overshoot a flat top, so the degree rises where there are samples enough.
            shares, degree = offsets[near] / reach_deg, min((int(near.sum()) - 1) // 2, 4)
            fitted = Polynomial(polyfit(shares, self.levels_db[near], degree))
            if np.std(self.levels_db[near] - fitted(shares), ddof=degree) <= 1.2 * scatter_db:
                grid = 0.7 * np.linspace(shares.min(), shares.max(), 401)
                return grid * reach_deg, fitted(grid)
            reach_deg *= 0.7
        return None


def fewest_smoothed(scatter_db: float) -> int:
    """A few quiet samples are better joined than fitted."""
    return 5 if scatter_db > 0.1 else 9


def smoothing_reach_deg(beam_deg: float, scatter_db: float) -> tuple[float, float]:
    """How far round the peak, and round a half-power point, samples are fitted. More scatter is worth more bias."""
    share = max(math.sqrt(scatter_db), 0.22)
    return min(share, 0.6) * beam_deg, min(share, 0.4) * beam_deg


def cut_metrics(
    angles_deg: ArrayLike,
    levels_db: ArrayLike,
    noise_limit_db: float = -np.inf,
    dynamic_range_db: float = 25,
    scatter_db: float | None = None,
    front_deg: float = 0.0,
) -> CutMetrics:
    """Levels under `noise_limit_db` are not trusted. Asymmetry ignores what is past the dynamic range.

    `scatter_db` is that of one level. By default the cut's own roughness stands for it.
    """
    curve = Curve(angles_deg, levels_db)
    peak_deg = _main_beam_deg(curve)
    steps = np.arange(0, 360, _GRID_DEG)
    right, left = (curve(peak_deg + sign * steps) for sign in (1, -1))
    peak_db = float(right[0])
    if peak_db - _HALF_POWER_DB < noise_limit_db:
        return CutMetrics(peak_db)
    scatter_db = curve.scatter_db() if scatter_db is None else scatter_db
    half_right, half_left = (_crossing_deg(side, peak_db - _HALF_POWER_DB) for side in (right, left))
    edges_deg = None
    if half_right and half_left:
        # Scatter raises the highest sample and brings the first dip nearer, so the lobe is sought further down.
        far_right, far_left = (_crossing_deg(side, peak_db - _HALF_POWER_DB - 5 * scatter_db) for side in (right, left))
        rough_deg = [peak_deg - (far_left or half_left), peak_deg + (far_right or half_right)]
        whole = _whole_beam(curve, rough_deg, noise_limit_db, scatter_db)
        peak_db, edges_deg = whole or _beam(
            curve, peak_deg, peak_db, [peak_deg - half_left, peak_deg + half_right], scatter_db
        )
    rise_db = min(max(_NULL_RISE_DB, 6 * scatter_db), 3) if len(curve.levels_db) > 72 else _NULL_RISE_DB
    null_right, null_left = (_first_null_deg(side, noise_limit_db, rise_db) for side in (right, left))
    front_db, back_db = (float(level) for level in curve([front_deg, front_deg + 180]))

    if null_right and null_left and null_right + null_left > 360 - _SAME_NULL_DEG:
        null_right = null_left = None
    side_lobe_db = None
    if null_right and null_left:
        outside = right[(steps > null_right) & (steps < 360 - null_left) & ~np.isnan(right)]
        if outside.size and outside.max() > noise_limit_db:
            side_lobe_db = float(outside.max() - peak_db)
    has_front = front_db > noise_limit_db and not np.isnan(back_db)
    return CutMetrics(
        peak_db=peak_db,
        hpbw_deg=edges_deg[1] - edges_deg[0] if edges_deg else None,
        fnbw_deg=null_right + null_left if null_right and null_left else None,
        front_to_back_db=front_db - back_db if has_front else None,
        front_to_back_is_bound=has_front and back_db < noise_limit_db,
        side_lobe_db=side_lobe_db,
        boresight_deg=float(wrap_deg(np.mean(edges_deg))) if edges_deg else None,
        asymmetry_db=_asymmetry_db(curve, max(noise_limit_db, peak_db - dynamic_range_db), front_deg),
    )


def front_of(angles_deg: Floats, levels_db: Floats) -> float:
    """Where the front is when no model says: the middle of the beam, or failing that the highest reading."""
    found, curve = cut_metrics(angles_deg, levels_db), Curve(angles_deg, levels_db)
    front_deg = float(angles_deg[np.argmax(levels_db)]) if found.boresight_deg is None else found.boresight_deg
    # Half a turn that begins in the beam was meant to run from front to back.
    for end_deg in curve.angles_deg[[0, -1]] if np.isnan(curve(front_deg + 180)) else ():
        if curve(end_deg) > found.peak_db - _HALF_POWER_DB and not np.isnan(curve(end_deg + 180)):
            return float(wrap_deg(end_deg))
    return front_deg


def _main_beam_deg(curve: Curve) -> float:
    """The top of the highest lobe; of two about as high, as a dipole has, the one in front."""
    grid = np.concatenate([np.arange(-180, 180, _GRID_DEG), curve.angles_deg])
    levels = np.nan_to_num(curve(grid), nan=-np.inf)
    in_front = np.where(np.abs(wrap_deg(grid)) <= 90, levels, -np.inf)
    return float(grid[np.argmax(in_front if in_front.max() > levels.max() - 1 else levels)])


def _beam(
    curve: Curve, peak_deg: float, peak_db: float, edges_deg: list[float], scatter_db: float
) -> tuple[float, list[float]]:
    """The peak and the half-power points, with scatter averaged out where the samples are dense enough.

    Unsmoothed, the peak is the largest excursion and each edge the first dip, and both narrow the beam.
    """
    for _ in range(3):
        top_deg, reach_deg = smoothing_reach_deg(edges_deg[1] - edges_deg[0], scatter_db)
        if top := curve.smoothed(peak_deg, top_deg, scatter_db):
            peak_deg, peak_db = peak_deg + float(top[0][np.argmax(top[1])]), float(top[1].max())
        for index, edge_deg in enumerate(edges_deg):
            flank = curve.smoothed(edge_deg, reach_deg, scatter_db)
            if top and not flank:
                offsets = np.linspace(-reach_deg, reach_deg, 401)
                flank = offsets, curve(edge_deg + offsets)
            if flank:
                miss_db = np.nan_to_num(np.abs(flank[1] - peak_db + _HALF_POWER_DB), nan=np.inf)
                edges_deg[index] += float(flank[0][np.argmin(miss_db)])
    return peak_db, edges_deg


def _whole_beam(
    curve: Curve, edges_deg: list[float], noise_limit_db: float, scatter_db: float
) -> tuple[float, list[float]] | None:
    """The same from one fit to the whole lobe, found from rough edges. None if the samples are too few or wild."""
    centre_deg, beam_deg = float(np.mean(edges_deg)), edges_deg[1] - edges_deg[0]
    lobe = curve.lobe(centre_deg, beam_deg, noise_limit_db)
    if not scatter_db or lobe is None:
        return None
    offsets, read_db = lobe
    reach_deg, grid = np.abs(offsets).max(), np.arange(offsets.min(), offsets.max(), _GRID_DEG)
    levels_db = fitted_lobe_db(offsets / reach_deg, read_db, scatter_db, grid / reach_deg)
    if levels_db is None:
        return None
    top = int(np.argmax(np.where(np.abs(grid) < beam_deg / 2, levels_db, -np.inf)))
    peak_deg, peak_db = centre_deg + float(grid[top]), float(levels_db[top])
    right, left = (_crossing_deg(levels_db[top::way], peak_db - _HALF_POWER_DB) for way in (1, -1))
    return (peak_db, [peak_deg - left, peak_deg + right]) if right and left else None


def _covered(side: Floats) -> Floats:
    gaps = np.flatnonzero(np.isnan(side))
    return side[: gaps[0]] if gaps.size else side


def _crossing_deg(side: Floats, level_db: float) -> float | None:
    below = np.flatnonzero(_covered(side) < level_db)
    if not below.size:
        return None
    index = below[0]
    return float((index - (level_db - side[index]) / (side[index - 1] - side[index])) * _GRID_DEG)


def _first_null_deg(side: Floats, noise_limit_db: float, rise_db: float) -> float | None:
    side = _covered(side)
    lowest = np.minimum.accumulate(side)
    risen = np.flatnonzero((side > np.maximum(lowest + rise_db, noise_limit_db)) & (lowest < side[0] - 6))
    if not risen.size:
        return None
    # A null that sinks into the noise is put at the middle of the stretch that is lost, if that is short.
    lost = np.flatnonzero(side[: risen[0]] < noise_limit_db)
    if lost.size:
        return float((lost[0] + lost[-1]) / 2 * _GRID_DEG) if (lost[-1] - lost[0]) * _GRID_DEG <= 30 else None
    return float(np.mean(np.flatnonzero(side[: risen[0]] == lowest[risen[0]])) * _GRID_DEG)


def _asymmetry_db(curve: Curve, floor_db: float, front_deg: float) -> float | None:
    angles = wrap_deg(curve.angles_deg - front_deg)
    angles = angles[(angles > 1) & (angles < 179)]
    one, other = curve(front_deg + angles), curve(front_deg - angles)
    seen = np.maximum(one, other) > floor_db
    difference = np.maximum(one[seen], floor_db) - np.maximum(other[seen], floor_db)
    return float(np.sqrt(np.mean(difference**2))) if difference.size else None


def directivity_dbi(e_plane: Curve, h_plane: Curve) -> float | None:
    """Directivity on boresight, 4π U(0) / ∫U dΩ, with U between the cuts taken as U_e cos²φ + U_h sin²φ.

    That is exact for a short dipole. Each cut must run from front to back on at least one side.
    """
    off_axis_deg = np.arange(0.25, 180, 0.5)
    total = 0.0
    for curve in (e_plane, h_plane):
        sides = from_db(curve([off_axis_deg, -off_axis_deg]) - curve(0))
        if np.isnan(sides).all(axis=0).any():
            return None
        total += float(np.nanmean(sides, axis=0) @ np.sin(np.radians(off_axis_deg))) * np.radians(0.5)
    return float(to_db(4 / total))
