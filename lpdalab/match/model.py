"""The model's impedance along a sweep of any length and width, as installed: over its file's ground, if it has one."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Complexes, Floats, spread
from lpdalab.mom import sweep
from lpdalab.rf.feed import gamma_of, impedance_of

_MOST_SOLUTIONS = 600


def model_impedance_ohm(antenna: Antenna, freqs_hz: ArrayLike) -> Complexes:
    distinct_hz, places = np.unique(np.asarray(freqs_hz, dtype=float), return_inverse=True)
    return np.asarray(_along(antenna, tuple(distinct_hz.tolist()))[places])


@lru_cache(maxsize=16)
def _along(antenna: Antenna, distinct_hz: tuple[float, ...]) -> Complexes:
    freqs_hz = np.array(distinct_hz)
    if len(freqs_hz) <= _MOST_SOLUTIONS:
        return _solved(antenna, freqs_hz)
    from scipy.interpolate import CubicSpline

    chosen_hz = freqs_hz[spread(len(freqs_hz), _MOST_SOLUTIONS)]
    impedance_ohm = _solved(antenna, chosen_hz)
    # In Γ to the antenna's own typical impedance, even a resonance that is sharp in 50 Ω is smooth.
    typical_ohm = float(np.median(np.abs(impedance_ohm)))
    return impedance_of(CubicSpline(chosen_hz, gamma_of(impedance_ohm, typical_ohm))(freqs_hz), typical_ohm)


def _solved(antenna: Antenna, freqs_hz: Floats) -> Complexes:
    """Two octaves at a time, since the mesh is made for the highest frequency."""
    bands = np.floor(np.log2(freqs_hz[-1] / freqs_hz) / 2)
    impedance_ohm = np.empty(len(freqs_hz), dtype=complex)
    for band in np.unique(bands):
        impedance_ohm[bands == band] = sweep(antenna, freqs_hz[bands == band]).source_impedances_ohm[:, 0]
    return impedance_ohm
