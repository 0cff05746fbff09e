"""Crosstalk: leakage from a vector analyzer's source into its receiver, which is the same at every angle and position.

Whatever crosses the range changes as the antenna turns. So the part of the readings that varies with angle gives the
covariance R of the real arrivals over positions and frequencies. The crosstalk c is fitted to the mean m over angle by
generalized least squares, c = aᴴR⁻¹m / aᴴR⁻¹a, where a has one delay and is the same at every position.
"""

import numpy as np

from lpdalab.arrays import Complexes
from lpdalab.pattern.correction.sweeps import Sweeps
from lpdalab.units import LIGHT_M_PER_S

# Fitted on the tuning rooms of benchmarks/rooms.py. All are ratios of power.
_SIGNIFICANT = 6.0  # over what real arrivals leave in the fit
_OVER_VARYING = (10.0, 2.0)  # over what varies with angle at the same delay; at one antenna position, and at several
_LEAST = 1e-4  # of the peak; weaker crosstalk changes no metric
_MOST = 30.0  # over all that varies with angle; a stronger constant may be an omnidirectional antenna
_STILL = (
    0.8  # of the mean over angle, that must stay in phase as the range changes if so strong a constant is crosstalk
)
_MOST_READINGS = 700  # positions times frequencies; the time gate alone deals with a longer sweep


def fitted_crosstalk(sweeps: Sweeps) -> Complexes | None:
    """The crosstalk at each frequency. None if none can be told from what crosses the range."""
    freqs_hz, fields = sweeps.freqs_hz, sweeps.fields
    positions, count, angles = fields.shape
    if not 2 < positions * count <= _MOST_READINGS:
        return None
    mean = fields.mean(axis=2)
    varying = fields - mean[..., None]
    power, flat = float(np.mean(abs(varying) ** 2)), varying.reshape(-1, angles)
    # There are fewer angles than arrivals, so the covariance is filled out with one that knows only their delays.
    over_frequency = np.einsum("pfa,pga->fg", varying, varying.conj()) / (positions * angles)
    covariance = flat @ flat.conj().T / angles + 0.1 * np.kron(np.eye(positions), over_frequency)
    covariance += (1e-3 * power + 1e-30) * np.eye(len(flat))
    period_s = 1 / np.median(np.diff(freqs_hz)) if count > 1 else 0.0
    delays = np.exp(-2j * np.pi * np.outer(freqs_hz, period_s * np.linspace(-0.5, 0.5, min(40 * count, 4000) + 1)))
    precision = np.linalg.inv(covariance)
    pull = (precision @ mean.ravel()).reshape(positions, count).sum(axis=0) @ delays.conj()
    shared = precision.reshape(positions, count, positions, count).sum(axis=(0, 2))
    information = np.sum(delays.conj() * (shared @ delays), axis=0).real
    best = int(np.argmax(abs(pull) ** 2 / information))
    size, variance = pull[best] / information[best], 1 / information[best]
    alongside = np.mean(abs(np.einsum("pfa,f->pa", varying, delays[:, best].conj()) / count) ** 2)
    weakest = max(_SIGNIFICANT * variance, _OVER_VARYING[positions > 1] * alongside, _LEAST * np.max(abs(fields) ** 2))
    if abs(size) ** 2 <= weakest:
        return None
    # An omnidirectional antenna's signal would have followed the changes of distance in phase.
    coherence = abs(np.mean(np.exp(2j * np.pi * sweeps.freq_hz / LIGHT_M_PER_S * sweeps.further_m))) ** 2
    stays_still = coherence < _STILL / 2 and abs(size) ** 2 > _STILL * np.mean(abs(mean) ** 2)
    return np.asarray(size * delays[:, best]) if abs(size) ** 2 < _MOST * power or stays_still else None
