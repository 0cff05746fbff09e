"""How far the metrics of a cut move over many versions of it."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lpdalab.arrays import DB_PER_NEPER, Floats, wrap_deg
from lpdalab.pattern.alignment import ALIGNED_DB
from lpdalab.pattern.comparison import MAIN_LOBE_DB
from lpdalab.pattern.evaluation import Evaluation

FALSE_FAILURES = 0.0005
"""The nominal chance, for each check, that multipath fails a fault-free antenna.

Real tails are longer than `rare_extreme` assumes. This keeps all the checks together under 1 % in the tuning rooms of
benchmarks/rooms.py.
"""
_OFFSETS_DEG = np.arange(-180.0, 180, 2)


class Samples(NamedTuple):
    """Many versions of one pattern, in dB."""

    angles_deg: Floats
    centre_db: Floats
    """(angles,): the pattern that they are versions of."""
    levels_db: Floats
    """(samples, angles)"""

    def mirrored(self) -> "Samples":
        angles_deg, first = np.unique(wrap_deg([self.angles_deg, -self.angles_deg]).round(6), return_index=True)
        source = first % len(self.angles_deg)
        return Samples(angles_deg, self.centre_db[source], self.levels_db[:, source])


def metric_changes(samples: Samples, estimate: Evaluation, range_db: float) -> dict[str, Floats]:
    """By metric, its change from the centre to each sample. The metrics are found roughly, and their bias cancels."""
    angles_deg, centre_db, levels_db = samples.mirrored() if estimate.cut.mirrored.any() else samples
    regular_db = _regular(angles_deg - estimate.errors.front_deg, np.vstack([centre_db, levels_db]))
    metrics = _metrics(regular_db, estimate.metrics.fnbw_deg, range_db)
    changes = {name: values[1:] - values[0] for name, values in metrics.items()}
    lobe = centre_db > centre_db.max() - MAIN_LOBE_DB
    return changes | {
        "boresight_deg": wrap_deg(changes["boresight_deg"]),
        "level_error_db": _offsets_db(centre_db, levels_db),
        "rms_error_db": rms_changes_db(centre_db, levels_db, range_db),
        "main_lobe_error_db": rms_changes_db(centre_db[lobe], levels_db[:, lobe], range_db),
        "strong_lobes_error_db": rms_changes_db(centre_db, levels_db, MAIN_LOBE_DB),
    }


def rms_changes_db(centre_db: Floats, levels_db: Floats, range_db: float) -> Floats:
    """Of each row from `centre_db`, with the main lobes aligned, and levels past `range_db` taken as equal."""
    floor_db = centre_db.max() - range_db
    clipped_db = np.maximum(levels_db - _offsets_db(centre_db, levels_db)[:, None], floor_db)
    counted = (clipped_db > floor_db) | (centre_db > floor_db)
    return np.asarray(np.sqrt(np.sum((clipped_db - np.maximum(centre_db, floor_db)) ** 2, 1) / counted.sum(axis=1)))


def rare_extreme(values: Floats, tries: int = 1, chance: float = FALSE_FAILURES) -> float:
    """The positive value that is exceeded with this chance in so many tries.

    There are too few samples to show it, so it is extrapolated from their median and 95th percentile, as for a normal
    distribution.
    """
    median, high = np.quantile(values, [0.5, 0.95])
    stretch = NormalDist().inv_cdf(1 - chance / tries) / NormalDist().inv_cdf(0.95)
    return max(float(median + stretch * (high - median)), 0.0)


def _offsets_db(centre_db: Floats, levels_db: Floats) -> Floats:
    return np.asarray(np.median((levels_db - centre_db)[:, centre_db > centre_db.max() - ALIGNED_DB], axis=1))


def _regular(angles_deg: Floats, levels_db: Floats) -> Floats:
    """At _OFFSETS_DEG, with amplitudes joined by straight lines."""
    order = np.argsort(wrap_deg(angles_deg))
    known_deg, amplitudes = wrap_deg(angles_deg)[order], np.exp(levels_db[:, order] / DB_PER_NEPER)
    loop_deg = np.concatenate([known_deg[-1:] - 360, known_deg, known_deg[:1] + 360])
    places = np.interp(_OFFSETS_DEG, loop_deg, np.arange(-1, len(order) + 1))
    before, share = np.floor(places).astype(int), places % 1
    joined = (1 - share) * amplitudes[:, before % len(order)] + share * amplitudes[:, (before + 1) % len(order)]
    return np.asarray(DB_PER_NEPER * np.log(joined + 1e-15))


def _metrics(levels_db: Floats, nulls_deg: float | None, range_db: float) -> dict[str, Floats]:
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
    # The asymmetry that each version adds to the first, which may add to the antenna's own or take from it.
    added_db = np.maximum(levels_db, -range_db) - np.maximum(levels_db[0], -range_db)
    return {
        "hpbw_deg": width_deg,
        # A null lies about twice as far out as a half-power point, and a reflection moves it more.
        "fnbw_deg": 3 * width_deg,
        "boresight_deg": _OFFSETS_DEG[peaks] + (halves_deg[0] - halves_deg[1]) / 2,
        "front_to_back_db": back_db,
        "judged_front_to_back_db": np.minimum(back_db, range_db),
        "side_lobe_db": levels_db[:, outside].max(axis=1),
        "asymmetry_db": np.sqrt(np.mean((added_db[:, 1:] - added_db[:, :0:-1]) ** 2, axis=1)),
    }
