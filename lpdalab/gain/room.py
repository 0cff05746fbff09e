"""Taking a room out of gains that were read at several placings, and measuring what is left of it.

The antenna is the same at every placing, and the room is not. Echoes also ripple with frequency, so the gains are
smoothed in steps. What a step removes is put back as far as the placings agree on it (a Wiener filter): a true
ripple or notch of the antenna stays, and what may have been blurred away is counted in the uncertainty.
"""

from typing import NamedTuple

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.rf.gating import gate_step_hz
from lpdalab.uncertainty import COVERAGE_FACTOR

_WIDTHS = (1.0, 3.0, 8.0)  # of the smoothing windows: standard deviations, in the gate's steps
_POOL = 0.35  # frequencies whose logarithms are about this near share their scatter
_ALIKE_HZ = 60e6  # within this, a room's scatter counts as one sample
_CLEAR = 3  # standard errors, from which a detail is the antenna's whatever its neighbours show


class WithoutRoom(NamedTuple):
    levels_db: Floats
    room_db: Floats
    """The standard uncertainty of what is left, widened by Student's factor."""
    blur_db: Floats


def without_room(
    freqs_hz: Floats, levels_db: Floats, gated_db: Floats | None = None, smooth: bool = True
) -> WithoutRoom:
    """Rising frequencies, and levels (placings, frequencies) as read and, where there is phase, as gated."""
    from scipy.special import stdtrit

    count, pool = len(levels_db), _window(np.log(freqs_hz), np.full(len(freqs_hz), _POOL))
    steps_hz = np.array([gate_step_hz(freq_hz) for freq_hz in freqs_hz])
    stages = [levels_db, *([] if gated_db is None else [gated_db])]
    stages += [stages[-1] @ _window(freqs_hz, width * steps_hz).T for width in _WIDTHS * smooth]
    kept_db, blur_db2 = stages[-1].copy(), np.zeros(len(freqs_hz))
    for detail_db in -np.diff(stages, axis=0):
        mean_db, room_db2 = detail_db.mean(axis=0), pool @ detail_db.var(axis=0, ddof=1) / count + 1e-12
        own_db2 = np.maximum(np.maximum(pool @ mean_db**2 - room_db2, mean_db**2 - _CLEAR**2 * room_db2), 0)
        share = own_db2 / (own_db2 + room_db2)
        kept_db += share * detail_db
        blur_db2 += (1 - share) ** 2 * own_db2
    cells = np.floor(freqs_hz / _ALIKE_HZ)
    shares = pool @ (cells[:, None] == np.unique(cells))
    widened = stdtrit((count - 1) / np.sum(shares**2, axis=1), 0.975) / COVERAGE_FACTOR
    room_db = widened * np.sqrt(pool @ kept_db.var(axis=0, ddof=1) / count)
    return WithoutRoom(kept_db.mean(axis=0), room_db, np.sqrt(blur_db2))


def _window(places: Floats, widths: Floats) -> Floats:
    """A row of Gaussian weights for each place."""
    weights = np.exp(-0.5 * ((places - places[:, None]) / widths[:, None]) ** 2)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
