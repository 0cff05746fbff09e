"""Parting the direct path from its echoes by their delay."""

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.arrays import Complexes
from lpdalab.rf.site import Site


def gate_frequencies(site: Site | None, freq_hz: float, low_hz: float, high_hz: float) -> list[float]:
    """The frequencies to read for one cut, in rising order: `freq_hz` itself and its neighbours in the range."""
    step_hz = min(6e6, round(0.012 * freq_hz, -3))
    return [freq_hz + n * step_hz for n in range(-5, 6) if n == 0 or low_hz <= freq_hz + n * step_hz <= high_hz]


def direct_path(freqs_hz: ArrayLike, readings: ArrayLike) -> Complexes:
    """Complex readings (..., frequencies) with their late echoes taken out, in the same shape."""
    freqs, values = np.asarray(freqs_hz, dtype=float), np.asarray(readings, dtype=complex)
    if len(freqs) < 3:
        return values
    delays_s = np.linspace(0, 1 / np.median(np.diff(freqs)), 8 * len(freqs), endpoint=False)
    turns = np.exp(2j * np.pi * np.outer(freqs, delays_s))
    turn = turns[:, np.argmax(np.sum(abs(values.reshape(-1, len(freqs)) @ turns) ** 2, axis=0))]
    weights = np.exp(-0.5 * ((freqs[:, None] - freqs) / min(np.ptp(freqs) / 4, 150e6)) ** 2)
    return np.asarray((values * turn) @ (weights / weights.sum(axis=0)) / turn)
