"""How far the figures of a cut move over many versions of it, and what that makes of their intervals."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lpdalab.arrays import DB_PER_NEPER, Floats, wrap_deg
from lpdalab.pattern.budget import COVERAGE
from lpdalab.pattern.comparison import Comparison

_OFFSETS_DEG = np.arange(-180.0, 180, 2)
_MAIN_LOBE_DB = 10

Changes = Mapping[str, Floats]
"""By figure, its change in each version."""


def changes(one: Comparison, angles_deg: Floats, plain_db: Floats, versions_db: Floats, range_db: float) -> Changes:
    """From `plain_db` to each row of `versions_db`. The figures are found roughly, and their bias cancels."""
    levels_db = np.vstack([plain_db, versions_db])
    offsets_db = np.median((levels_db - plain_db)[:, plain_db > plain_db.max() - _MAIN_LOBE_DB], axis=1)
    floor_db = plain_db.max() - range_db
    clipped_db = np.maximum(levels_db - offsets_db[:, None], floor_db)
    counted = (clipped_db > floor_db) | (plain_db > floor_db)
    figures = _figures(_regular(angles_deg - one.errors.front_deg, levels_db), one.measured.fnbw_deg, range_db)
    figures["rms_error_db"] = np.sqrt(np.sum((clipped_db - clipped_db[0]) ** 2, axis=1) / counted.sum(axis=1))
    figures["level_error_db"] = offsets_db
    found = {name: values[1:] - values[0] for name, values in figures.items()}
    return found | {"boresight_deg": wrap_deg(found["boresight_deg"])}


def _regular(angles_deg: Floats, levels_db: Floats) -> Floats:
    """At _OFFSETS_DEG, with amplitudes joined by straight lines."""
    order = np.argsort(wrap_deg(angles_deg))
    known_deg, amplitudes = wrap_deg(angles_deg)[order], np.exp(levels_db[:, order] / DB_PER_NEPER)
    loop_deg = np.concatenate([known_deg[-1:] - 360, known_deg, known_deg[:1] + 360])
    places = np.interp(_OFFSETS_DEG, loop_deg, np.arange(-1, len(order) + 1))
    before, share = np.floor(places).astype(int), places % 1
    joined = (1 - share) * amplitudes[:, before % len(order)] + share * amplitudes[:, (before + 1) % len(order)]
    return np.asarray(DB_PER_NEPER * np.log(joined + 1e-15))


def _figures(levels_db: Floats, nulls_deg: float | None, range_db: float) -> dict[str, Floats]:
    rows, count, step_deg = np.arange(len(levels_db)), len(_OFFSETS_DEG), _OFFSETS_DEG[1] - _OFFSETS_DEG[0]
    # Of two lobes about as high, the one in front; and the same lobe in every version.
    beam_deg = _OFFSETS_DEG[np.argmax(levels_db[0] + (np.abs(_OFFSETS_DEG) <= 90))]
    peaks = np.argmax(np.where(np.abs(wrap_deg(_OFFSETS_DEG - beam_deg)) <= 90, levels_db, -np.inf), axis=1)
    levels_db = levels_db - levels_db[rows, peaks][:, None]
    halves_deg = []
    for way in (1, -1):
        side_db = levels_db[rows[:, None], (peaks[:, None] + way * np.arange(count)) % count] + 3.01
        first = np.argmax(side_db < 0, axis=1)
        under_db, over_db = side_db[rows, first], side_db[rows, first - 1]
        halves_deg.append(np.where(first, (first + under_db / (over_db - under_db + 1e-9)) * step_deg, 180))
    width_deg, back_db = halves_deg[0] + halves_deg[1], levels_db[:, count // 2] - levels_db[:, 0]
    outside = np.abs(wrap_deg(_OFFSETS_DEG - beam_deg)) >= min((nulls_deg or 180) / 2, 178)
    clipped_db = np.maximum(levels_db, -range_db)
    return {
        "hpbw_deg": width_deg,
        # A null lies about twice as far out as a half-power point, and an echo moves it more.
        "fnbw_deg": 3 * width_deg,
        "boresight_deg": _OFFSETS_DEG[peaks] + (halves_deg[0] - halves_deg[1]) / 2,
        "front_to_back_db": back_db,
        "judged_front_to_back_db": np.minimum(back_db, range_db),
        "side_lobe_db": levels_db[:, outside].max(axis=1),
        "asymmetry_db": np.sqrt(np.mean((clipped_db[:, 1:] - clipped_db[:, :0:-1]) ** 2, axis=1)),
    }


def with_room(one: Comparison, moved: Changes, truths: Changes, share: float = 0.95) -> Comparison:
    """The verdict allows for `share` of what is `moved`. `truths` are how far off the true figures may lie."""
    moved = {**moved, "front_to_back_db": moved["judged_front_to_back_db"]}
    budgets = {
        name: replace(budget, room=float(np.quantile(np.abs(moved[name]), share)) / COVERAGE)
        for name, budget in one.budgets.items()
    }
    return replace(one, budgets=budgets, reaches={name: reach(values) for name, values in truths.items()})


def reach(offsets: Floats) -> tuple[float, float]:
    """How far 95 % of them go below zero, and above it."""
    low, high = np.quantile(offsets, [0.025, 0.975])
    return max(-float(low), 0.0), max(float(high), 0.0)
