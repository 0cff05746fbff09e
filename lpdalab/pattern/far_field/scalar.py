"""Turns without phase. Each reading is the direct path plus echoes of unknown phase, so it has Rice's distribution."""

import numpy as np

from lpdalab.arrays import Floats, from_db, to_db, wrap_deg
from lpdalab.rf.room_rays import Rays

_LEVELS_DB = np.arange(-45, 4, 0.25)
_STRENGTHS_DB = np.arange(-9, 10, 3.0)
_STRENGTH_DOUBT_DB = 4
_ALIKE_DEG = 30  # errors at angles this near go together
_SCATTER = 0.02  # of a reading's field


def combined(angles_deg: Floats, fields: Floats, rays: Rays, draws: int) -> tuple[Floats, Floats]:
    """From field strengths (placings, angles): the direct path's levels in dB, and `draws` other plausible ones."""
    from scipy.special import i0e, ndtr

    mean = np.mean(fields**2, axis=0)
    lobe = np.sqrt(fields**2 @ mean**2 / np.sum(mean**3))
    peak = np.sqrt(mean.max())
    fields = fields / lobe[:, None] / peak
    mean = np.mean(fields**2, axis=0)
    echo = _echo_power(angles_deg, mean, rays)
    # The spread among the placings says how strong the echoes are in this room.
    echo *= np.exp(np.median(np.log(2 * fields.var(axis=0, ddof=1) / echo + 1e-6))) * 1.3
    levels = np.sqrt(from_db(_LEVELS_DB))[:, None, None]
    power = echo[:, None, None, None] * from_db(_STRENGTHS_DB)[:, None] + (_SCATTER * levels) ** 2
    read = fields.T[:, None, None]
    each = np.log(i0e(2 * read * levels / power) / power) - (read - levels) ** 2 / power
    likely = each.sum(axis=-1) - (_STRENGTHS_DB / _STRENGTH_DOUBT_DB) ** 2 / 2
    chances = np.exp(likely - likely.max(axis=(1, 2), keepdims=True)).sum(axis=-1)
    # A pattern is seldom far under the readings: few of its angles are in nulls.
    chances *= np.minimum(levels[:, 0, 0] ** 2 / mean[:, None], 1) ** 0.75
    below = (np.cumsum(chances, axis=1) - chances / 2) / chances.sum(axis=1, keepdims=True)
    nearness = np.exp(-((wrap_deg(angles_deg[:, None] - np.arange(0, 360, 10)) / _ALIKE_DEG) ** 2))
    nearness /= np.linalg.norm(nearness, axis=1, keepdims=True)
    shares = ndtr(nearness @ np.random.default_rng(0).normal(size=(nearness.shape[1], draws)))
    found_db = np.array([np.interp([0.5, *own], cut, _LEVELS_DB) for own, cut in zip(shares, below, strict=True)]).T
    found_db += to_db(peak**2)
    return found_db[0], found_db[1:]


def _echo_power(angles_deg: Floats, power: Floats, rays: Rays) -> Floats:
    """What each angle hears, but for the part that follows the direct path and so goes with aligning the lobes."""
    peak_deg = angles_deg[np.argmax(power)]
    facing_rad = np.radians(angles_deg - peak_deg)
    off_deg = np.degrees(np.arccos(np.clip(rays.towards[:, :2] @ [np.cos(facing_rad), -np.sin(facing_rad)], -1, 1)))
    apart_deg = abs(wrap_deg(angles_deg - peak_deg))
    order = np.argsort(apart_deg)
    heard = np.sqrt(np.interp(off_deg, apart_deg[order], power[order]))
    heard -= np.outer(heard @ power**1.5 / np.sum(power**2), np.sqrt(power))
    return np.asarray(np.sum(rays.fields**2, axis=1) @ (heard**2 + 0.003))
