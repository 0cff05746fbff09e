"""What a swept analyzer shows in max hold, drawn at once and not sweep by sweep."""

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.arrays import Floats, from_db, to_db
from lpdalab.simulators.wirings.emission import Swept, swept_input
from lpdalab.simulators.world import World


def held_dbm(
    world: World,
    freqs_hz: Floats,
    rbw_hz: float,
    own_noise_dbm_per_hz: float,
    start_s: float,
    sweep_s: float,
    sweeps: int,
    random: np.random.Generator,
) -> Floats:
    """The highest of `sweeps` sweeps that follow one another from `start_s`, each as `trace_dbm` draws it."""
    last_s = start_s + (sweeps - 0.5) * sweep_s
    if world.arrangement.at(last_s)["wiring"] == "emission":
        spectrum, bursts_mw_per_hz, caught = swept_input(world, freqs_hz, start_s, sweep_s, sweeps)
    else:
        spectrum, bursts_mw_per_hz, caught = Swept(world.analyzer_input(last_s, freqs_hz))
    noise_mw = (spectrum.noise_mw_per_hz + from_db(own_noise_dbm_per_hz)) * rbw_hz * np.ones(len(freqs_hz))
    levels_mw = noise_mw * _highest_noise(random, sweeps, len(freqs_hz))
    if np.any(caught):
        in_bursts = _highest_noise(random, np.maximum(caught, 1), len(freqs_hz))
        levels_mw = np.maximum(levels_mw, (noise_mw + bursts_mw_per_hz * rbw_hz) * in_bursts * (caught > 0))
    bin_hz, signal_mw = (freqs_hz[-1] - freqs_hz[0]) / max(len(freqs_hz) - 1, 1), np.zeros(len(freqs_hz))
    for tone in spectrum.tones:
        if freqs_hz[0] - bin_hz - 7 * rbw_hz < tone.freq_hz < freqs_hz[-1] + bin_hz + 7 * rbw_hz:
            off_hz = np.maximum(np.abs(freqs_hz - tone.freq_hz) - bin_hz / 2, 0)
            signal_mw += tone.power_mw * np.exp2(-np.minimum((2 * off_hz / rbw_hz) ** 2, 200))
    if len(near := np.flatnonzero(signal_mw > noise_mw / 10)):
        from scipy.special import ndtri

        # A tone is lifted most by the sweep whose noise is most in phase with it.
        in_phase = np.sqrt(noise_mw[near] / 2) * ndtri(random.random(len(near)) ** (1 / sweeps))
        levels_mw[near] = np.maximum(levels_mw[near], (np.sqrt(signal_mw[near]) + in_phase) ** 2 + noise_mw[near] / 2)
    return np.asarray(to_db(levels_mw) + world.truth.jitter_db * random.standard_normal())


def _highest_noise(random: np.random.Generator, sweeps: ArrayLike, bins: int) -> Floats:
    """The highest of so many exponentially distributed powers, over their mean."""
    return np.asarray(-np.log(-np.expm1(-random.standard_exponential(bins) / np.asarray(sweeps))))
