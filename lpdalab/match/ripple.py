"""What a ripple in |Γ| says: the length of a cable if it is periodic in frequency, τ if in log frequency.

A reflection that returns through a cable turns once against the instrument's own stray reflection for every
1/(round-trip delay) of frequency. The fits are by least squares, so the frequencies need not be evenly spaced.
"""

from dataclasses import dataclass

import numpy as np

from lpdalab.arrays import Complexes, Floats

_FEWEST_POINTS = 10
_MOST_POINTS = 800
_FEWEST_CYCLES = 2.0
_MOST_CYCLES = 600
_MOST_CYCLES_OF_A_DIP = 5
_LONGEST_ROUND_TRIP_S = 3e-6
_TRIALS_PER_CYCLE = 6
_AMPLITUDES = (0.004, 0.25)
"""Less is lost in any instrument; more is an antenna's resonances."""
_FALSE_ALARM = 1e-3


@dataclass(frozen=True)
class Wave:
    rate: float
    """Cycles for each unit of x. Against frequency, that is the round-trip delay in seconds."""
    amplitude: float
    values: Floats
    rest: Floats
    """What neither the wave nor the smooth baseline accounts for."""
    explained: float
    """Its share of the variance about the baseline."""
    is_real: bool

    @property
    def misfit(self) -> float:
        return float(self.rest @ self.rest)


@dataclass(frozen=True)
class CableRipple:
    wave: Wave
    alias_s: float | None
    """A longer round trip that these frequencies cannot tell from this one."""


class _Fit:
    """A sinusoid in x on a smooth baseline, which may also follow the shape of `like`."""

    def __init__(self, x: Floats, y: Floats, like: Floats | None = None, phase: Floats | float = 0.0) -> None:
        self.x, self.span = x - x.mean(), float(np.ptp(x))
        self._turn = np.exp(1j * np.broadcast_to(phase, x.shape))
        basis = np.polynomial.legendre.legvander(2 * (x - x.min()) / self.span - 1, 2 if len(x) < 60 else 4)
        left, sizes, _ = np.linalg.svd(basis if like is None else np.column_stack([basis, like]), full_matrices=False)
        self._basis = left[:, sizes > 1e-6 * sizes[0]]
        self._y = self._flattened(y)

    def _flattened(self, values: Floats) -> Floats:
        return np.asarray(values - (values @ self._basis) @ self._basis.T)

    def _gains(self, rates: Floats) -> Floats:
        """The fall in the sum of squares that a sinusoid of each rate brings."""
        waves = self._turn * np.exp(-2j * np.pi * np.outer(rates, self.x))
        c, s = self._flattened(waves.real), self._flattened(waves.imag)
        ridge = 1e-3 * len(self.x)  # a wave that the baseline or the sampling hides gets no credit
        cc, ss, cs, cy, sy = (c * c).sum(1) + ridge, (s * s).sum(1) + ridge, (c * s).sum(1), c @ self._y, s @ self._y
        return np.asarray((ss * cy**2 - 2 * cs * cy * sy + cc * sy**2) / (cc * ss - cs**2))

    def best(self, low: float, high: float) -> Wave:
        step = 1 / (_TRIALS_PER_CYCLE * self.span)
        rates = np.arange(low, max(high, low + step), step)
        gains = np.concatenate([self._gains(rates[start : start + 256]) for start in range(0, len(rates), 256)])
        rates = rates[np.argmax(gains)] + step * np.linspace(-1, 1, 41)
        return self.at(float(rates[np.argmax(self._gains(rates))]), max((high - low) * self.span, 1))

    def at(self, rate: float, trials: float = 1) -> Wave:
        wave = self._turn * np.exp(-2j * np.pi * rate * self.x)
        pair = np.stack([wave.real, wave.imag])
        weights = np.linalg.lstsq(self._flattened(pair).T, self._y, rcond=1e-3)[0]
        values = weights @ pair
        rest = self._y - self._flattened(values)
        unexplained = float((rest @ rest + 1e-18) / (self._y @ self._y + 1e-18))
        freedom = len(self.x) - self._basis.shape[1] - 3
        amplitude = float(np.hypot(*weights))
        # One resonance also fits a few cycles of something; a ripple goes on through each third of the band.
        thirds = zip(np.array_split(values, 3), np.array_split(self._y, 3), strict=True)
        is_real = (
            unexplained < 0.55
            and 3 * trials * unexplained ** (freedom / 2) < _FALSE_ALARM
            and _AMPLITUDES[0] <= amplitude <= _AMPLITUDES[1]
            and rate * self.span >= _FEWEST_CYCLES
            and all(part @ seen > 0.35 * (part @ part) for part, seen in thirds)
            and (rate * self.span > _MOST_CYCLES_OF_A_DIP or rest @ rest < self._misfit_of_a_resonance())
        )
        return Wave(rate, amplitude, values, rest, 1 - unexplained, bool(is_real))

    def _misfit_of_a_resonance(self) -> float:
        """What the best single dip leaves, of the shape that a matched series circuit gives |Γ|."""
        centres, gains = np.linspace(self.x.min(), self.x.max(), 61)[:, None], []
        for width in self.span * np.geomspace(0.01, 0.3, 8):
            detuning = (self.x - centres) / width
            dips = self._flattened(np.abs(detuning) / np.hypot(1, detuning))
            gains.append(np.max(np.maximum(dips @ self._y, 0) ** 2 / ((dips * dips).sum(1) + 1e-12)))
        return float(self._y @ self._y - max(gains))


def _sample(count: int) -> np.ndarray:
    """A long sweep is thinned at random, which unlike every n-th point folds no long cable onto a short one."""
    return np.sort(np.random.default_rng(0).permutation(count)[:_MOST_POINTS])


def _finest_step(x: Floats) -> float:
    return float(np.quantile(np.diff(np.unique(x)), 0.1))


def _fastest(x: Floats) -> float:
    return min(0.5 / _finest_step(x), _MOST_CYCLES / float(np.ptp(x)))


def _search(x: Floats, y: Floats, high: float, like: Floats | None = None, phase: Floats | None = None) -> Wave:
    """The best wave on a sample of the points, fitted again on them all."""
    low, few = (0 if phase is not None else 1.5 / float(np.ptp(x))), _sample(len(x))
    phase = np.zeros(len(x)) if phase is None else phase
    wave = _Fit(x[few], y[few], None if like is None else like[few], phase[few]).best(low, high)
    return wave if len(few) == len(x) else _Fit(x, y, like, phase).at(wave.rate, _MOST_CYCLES)


def cable_ripple(freqs_hz: Floats, gamma: Floats, model: Complexes | None, declared_s: float) -> CableRipple | None:
    """`model` is the Γ expected with no delay in the feed, and `declared_s` the declared round trip."""
    if len(np.unique(freqs_hz)) < _FEWEST_POINTS:
        return None
    like, high = None if model is None else np.abs(model), min(_fastest(freqs_hz), _LONGEST_ROUND_TRIP_S)
    wave = _search(freqs_hz, gamma, high, like)
    phase: Floats | float = 0.0
    if model is not None:
        # The antenna's own phase turns too, and must not be counted as cable.
        phased = _search(freqs_hz, gamma, high, like, np.angle(model))
        if phased.misfit < 1.2 * wave.misfit:
            wave, phase = phased, np.angle(model)
    fit = _Fit(freqs_hz, gamma, like, phase)
    if high < 1.1 * declared_s and declared_s * fit.span < _MOST_CYCLES:
        as_declared = fit.best(0.95 * declared_s, 1.05 * declared_s)
        if as_declared.is_real and as_declared.explained > 0.9 * wave.explained:
            return CableRipple(as_declared, None)
    if not wave.is_real or _is_the_antennas(freqs_hz, gamma, like, wave):
        return None
    alias_s = 1 / float(np.median(np.diff(np.unique(freqs_hz)))) - wave.rate
    plain = _Fit(freqs_hz, gamma, like)
    is_alias = alias_s > 1.1 * wave.rate and plain.at(alias_s).explained > 0.9 * plain.at(wave.rate).explained
    return CableRipple(wave, alias_s if is_alias and alias_s < _LONGEST_ROUND_TRIP_S / 3 else None)


def _is_the_antennas(freqs_hz: Floats, gamma: Floats, like: Floats | None, wave: Wave) -> bool:
    if like is not None:
        few = _sample(len(like))
        own = _Fit(freqs_hz[few], like[few]).best(0.75 * wave.rate, 1.33 * wave.rate)
        if own.amplitude > wave.amplitude / 2 and own.explained > 0.3:
            return True
    return log_ripple(freqs_hz, gamma) is not None


def log_ripple(freqs_hz: Floats, gamma: Floats) -> Wave | None:
    """A ripple in ln f, only where one in f fits clearly worse. In a narrow band the two cannot be told apart."""
    if len(np.unique(freqs_hz)) < _FEWEST_POINTS:
        return None
    logs = np.log(freqs_hz)
    wave = _search(logs, gamma, min(_fastest(logs), 100))
    if not wave.is_real:
        return None
    rival = _search(freqs_hz, gamma, _fastest(freqs_hz))
    return wave if rival.misfit > wave.misfit * max(1.5, np.exp(14 / len(gamma))) else None


def round_trip_by_phase(freqs_hz: Floats, gamma: Complexes, model: Complexes, declared_s: float) -> float | None:
    """The delay that brings the model's phase onto the measured one, if one of at least a whole turn does."""
    if len(np.unique(freqs_hz)) < _FEWEST_POINTS:
        return None
    span_hz, few = float(np.ptp(freqs_hz)), _sample(len(freqs_hz))
    product, offsets_hz = (gamma * model.conj())[few], freqs_hz[few] - freqs_hz.mean()

    def coherence(delays_s: Floats) -> Floats:
        sums = [abs(product @ np.exp(2j * np.pi * offsets_hz * delay_s)) for delay_s in delays_s]
        return np.asarray(np.array(sums) / (np.abs(product).sum() + 1e-30))

    step_s = 1 / (_TRIALS_PER_CYCLE * span_hz)
    # Starting below zero, or round the declared delay, keeps either from being folded onto another.
    reach_s = min(_fastest(freqs_hz), _LONGEST_ROUND_TRIP_S)
    delays_s = max(declared_s - reach_s, -reach_s / 4) + np.arange(0, 1.98 * reach_s, step_s)
    delays_s = delays_s[np.argmax(coherence(delays_s))] + step_s * np.linspace(-1, 1, 41)
    fits = coherence(delays_s)
    delay_s = float(delays_s[np.argmax(fits)])
    return delay_s if fits.max() > 0.9 and delay_s * span_hz >= 1 else None
