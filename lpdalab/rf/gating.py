"""Parting the direct path from its echoes by their delay."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve, toeplitz

from lpdalab.arrays import Complexes, Floats, Ints, to_db
from lpdalab.rf.site import Site
from lpdalab.rf.spline import Spline
from lpdalab.units import LIGHT_M_PER_S

FEWEST_FREQUENCIES = 3
_NEIGHBOURS = 5
_MOST_STEPS = 640  # a denser sweep is averaged in blocks, which only drops its latest echoes
_FINE = 8
_OPEN, _SHUT = 0.2, 3.0  # where the gate begins to close and where it has, in lengths from the peak to the valley
_STANDS_OUT = 0.15  # the most that the usual delay may hold, as a share of the direct path's power
_DIRECTIONAL = 0.03  # of the strongest arrival's power; what changes less with angle is a reflection or noise
_VALLEY_DB, _RISE_DB = 12, 1.5


def gate_step_hz(freq_hz: float) -> float:
    """Echoes 37 m longer than the direct path fold back onto it at 8 MHz, and a room has little left by then."""
    return min(8e6, float(f"{0.016 * freq_hz:.2g}"))


def gate_frequencies(site: Site | None, freq_hz: float, low_hz: float, high_hz: float) -> list[float]:
    """The frequencies to read for one cut, in rising order: `freq_hz` itself and its neighbours in the range."""
    step_hz = gate_step_hz(freq_hz)
    nearest = sorted(range(-2 * _NEIGHBOURS, 2 * _NEIGHBOURS + 1), key=abs)
    within = [n for n in nearest if n == 0 or low_hz <= freq_hz + n * step_hz <= high_hz]
    return [freq_hz + n * step_hz for n in sorted(within[: 2 * _NEIGHBOURS + 1])]


def runs_of(freqs_hz: Floats) -> list[Ints]:
    """Rising frequencies, cut into sweeps wherever a step is far wider than the steps round it, or too wide to gate."""
    steps_hz = np.diff(freqs_hz)
    beside_hz = np.minimum(np.append(steps_hz[1:], np.inf), np.append(np.inf, steps_hz[:-1]))
    apart = (steps_hz > 3.5 * beside_hz) | (steps_hz > np.minimum(60e6, 0.06 * freqs_hz[1:]))
    return np.split(np.arange(len(freqs_hz)), np.flatnonzero(apart) + 1)


@dataclass(frozen=True)
class TimeResponse:
    paths_m: Floats
    """How much longer than the direct path."""
    levels_db: Floats
    """The mean over the turn, with 0 at the peak."""
    gate_db: Floats
    """What the gate lets through."""

    @property
    def end_m(self) -> float | None:
        """Where the gate first weakens an echo by 6 dB. None if it never does."""
        closed = (self.paths_m > 0) & (self.gate_db < -6)
        return float(self.paths_m[closed][0]) if closed.any() else None


def delay_profile(freqs_hz: Floats, readings: Complexes, paths_m: Floats) -> Floats:
    """The mean power of readings (..., frequencies) that arrives by each length of path."""
    share = (freqs_hz - freqs_hz[0]) / np.ptp(freqs_hz)
    window = np.sin(np.pi * (share * (len(share) - 1) + 1) / (len(share) + 1)) ** 2
    arrived = (readings.reshape(-1, len(freqs_hz)) * window) @ _advance(freqs_hz[:, None], paths_m)
    return np.asarray(np.mean(abs(arrived) ** 2, axis=0))


class Gate:
    """A gate that one sweep chooses for itself, whatever its cables' delay.

    The direct path is the strongest arrival, and lasts until the first deep valley of the time response. The gate
    closes gently round that valley. It is applied as a Wiener filter, so that it also works at the ends of the band.
    """

    def __init__(self, freqs_hz: Floats, readings: Complexes, turning: bool = False) -> None:
        """Rising frequencies, and readings (..., frequencies).

        If the antenna is `turning` along their last axis but one, the direct path is the strongest arrival that
        changes with angle, since crosstalk does not. An omnidirectional antenna has none that does.
        """
        rows = readings.reshape(-1, len(freqs_hz))
        self._delay_m = _strongest_m(freqs_hz, rows)
        if turning:
            varying = (readings - readings.mean(axis=-2, keepdims=True)).reshape(rows.shape)
            varying_m = _strongest_m(freqs_hz, varying)
            changing, strongest, there = (
                delay_profile(freqs_hz, part, np.array([path_m]))[0]
                for part, path_m in ((varying, varying_m), (rows, self._delay_m), (varying, self._delay_m))
            )
            if changing > _DIRECTIONAL * strongest and there < changing / 10:
                self._delay_m = varying_m
        values = rows * _advance(freqs_hz, self._delay_m)
        if (block := -(-len(freqs_hz) // _MOST_STEPS)) > 1:
            kept = len(freqs_hz) // block * block
            freqs_hz = freqs_hz[:kept].reshape(-1, block).mean(axis=1)
            values = values[:, :kept].reshape(len(values), -1, block).mean(axis=2)
        count = len(freqs_hz)
        self._freqs_hz = np.linspace(freqs_hz[0], freqs_hz[-1], count)
        self._values = Spline(freqs_hz, values.T)(self._freqs_hz).T
        self._paths_m = np.fft.fftfreq(_FINE * count, self._freqs_hz[1] - self._freqs_hz[0]) * LIGHT_M_PER_S
        window = np.kaiser(count + 2, 6)[1:-1]
        power = np.mean(abs(np.fft.ifft(self._values * window, _FINE * count)) ** 2, axis=0)
        self._power = power = power / max(power[0], 1e-300) + 1e-9
        after, before = _valley(to_db(power)), _valley(to_db(np.roll(power[::-1], 1)))
        self._length_m = self._paths_m[after] + self._paths_m[before]
        reach = np.where(
            self._paths_m > 0, self._paths_m / self._paths_m[after], -self._paths_m / self._paths_m[before]
        )
        # A hard edge would cut the antenna's own ringing short, and spread the cut over the whole band.
        opening = np.cos(np.pi / 2 * np.clip((reach - _OPEN) / (_SHUT - _OPEN), 0, 1)) ** 2
        blur = np.exp(-2 * (np.pi * 2 * _FINE * np.fft.fftfreq(len(power))) ** 2)
        envelope = np.maximum(np.fft.ifft(np.fft.fft(power) * blur).real, 1e-4)
        ringing = np.where(reach > 1, np.minimum(envelope, 10 * envelope[after]), envelope)
        direct, echoes = opening * ringing, envelope - opening * ringing
        self.stands_out = bool(np.median(power) < _STANDS_OUT)
        own, other = (toeplitz(np.fft.fft(part)[:count]) for part in (direct, echoes))
        self._filter = solve(own + other, own, assume_a="pos", check_finite=False).conj()
        self._filter /= self._filter.sum(axis=0)  # the peak of the direct path passes whole at every frequency

    def direct(self, freqs_hz: Floats) -> Complexes:
        """(rows, frequencies)"""
        return np.asarray(self._values @ self._weights(freqs_hz) / _advance(freqs_hz, self._delay_m))

    def leaks(self, freq_hz: float, count: int) -> Complexes:
        """(count, rows): what the gate finds when laid just after the direct path. As much may lie under it."""
        later_m = self._length_m * np.linspace(1.2, 4, count)
        found = (self._values @ (self._weights(np.array([freq_hz])) * _advance(self._freqs_hz[:, None], later_m))).T
        # Where it happens on a wall's echo it finds far more than could hide in the valley.
        sizes = np.linalg.norm(found, axis=1, keepdims=True) + 1e-300
        return np.asarray(found / sizes * np.quantile(sizes, 0.2))

    def passed(self, freq_hz: float, paths_m: Floats) -> Floats:
        """The share of an echo's field that is let through."""
        weights = self._weights(np.array([freq_hz]))[:, 0]
        return np.interp(
            paths_m, self._paths_m, abs(np.fft.fft(weights, len(self._paths_m))), period=-2 * self._paths_m.min()
        )

    def response(self, freq_hz: float) -> TimeResponse:
        reach_m = min(max(8 * self._length_m, 12), 1.5 * self._paths_m.max())
        paths_m = np.linspace(-0.2, 1, 600) * reach_m
        power = np.interp(paths_m, self._paths_m, self._power, period=-2 * self._paths_m.min())
        return TimeResponse(paths_m, to_db(power), to_db(self.passed(freq_hz, paths_m) ** 2))

    def _weights(self, freqs_hz: Floats) -> Complexes:
        place = np.interp(freqs_hz, self._freqs_hz, np.arange(len(self._freqs_hz)))
        below = np.minimum(place.astype(int), len(self._freqs_hz) - 2)
        return np.asarray(self._filter[:, below] * (below + 1 - place) + self._filter[:, below + 1] * (place - below))


def direct_path(freqs_hz: ArrayLike, readings: ArrayLike) -> Complexes:
    """Complex readings (..., frequencies) with their late echoes taken out, in the same shape.

    All rows share one gate. A frequency without neighbours stays as it was read.
    """
    freqs, first, place = np.unique(np.asarray(freqs_hz, dtype=float), return_index=True, return_inverse=True)
    values = np.asarray(readings, dtype=complex)
    rows = values.reshape(-1, len(place))[:, first]
    for run in runs_of(freqs):
        if len(run) >= FEWEST_FREQUENCIES:
            rows[:, run] = Gate(freqs[run], rows[:, run]).direct(freqs[run])
    return np.asarray(rows[:, place].reshape(values.shape))


def _advance(freqs_hz: Floats, paths_m: Floats | float) -> Complexes:
    return np.asarray(np.exp(2j * np.pi / LIGHT_M_PER_S * freqs_hz * paths_m))


def _strongest_m(freqs_hz: Floats, readings: Complexes) -> float:
    """Each frequency is put on the nearest line of a fine even grid, so that one FFT serves an uneven sweep."""
    steps_hz = np.diff(freqs_hz)
    even = np.ptp(steps_hz) < 0.01 * steps_hz.min()
    step_hz = steps_hz.mean() if even else max(steps_hz.min() / 4, np.ptp(freqs_hz) / 20_000)
    lines = np.rint((freqs_hz - freqs_hz[0]) / step_hz).astype(int)
    strongest = readings[np.argsort(np.linalg.norm(readings, axis=1))[-24:]]
    gridded = np.zeros((len(strongest), _FINE * (lines[-1] + 1)), complex)
    gridded[:, lines] = strongest * np.kaiser(len(lines) + 2, 6)[1:-1]
    power = np.sum(abs(np.fft.ifft(gridded)) ** 2, axis=0)
    return float(np.argmax(power) / len(power) / step_hz * LIGHT_M_PER_S)


def _valley(levels_db: Floats) -> int:
    """The first bottom after the peak at 0 that is deep, and that the response climbs out of."""
    half_db = levels_db[: len(levels_db) // 2]
    lowest_db = np.minimum.accumulate(half_db)
    ended = np.flatnonzero((lowest_db < -_VALLEY_DB) & (half_db > lowest_db + _RISE_DB))
    bottom_db = lowest_db[ended[0] if len(ended) else -1]
    # A slope that only flattens out has no bottom to speak of: it ends where it comes near its lowest.
    return max(int(np.argmax(half_db <= bottom_db + _RISE_DB)), 1)
