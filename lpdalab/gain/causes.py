"""Why a measured gain departs from the model's: a few explanations, each fitted to the departure across the band."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.diagnosis.variants import MOST_SIZE_ERROR, describe_size
from lpdalab.units import LIGHT_M_PER_S, format_frequency
from lpdalab.verdicts.causes import UNEXPLAINED, Cause, Diagnosis

_LEAST_FREQUENCIES = 6
_LEAST_SHARE = 0.75
_SIZES = np.arange(-MOST_SIZE_ERROR, MOST_SIZE_ERROR + 1e-4, 0.001)
_MODEL_STEP = 0.01

_Fits = Iterator[tuple[Cause, Floats]]
"""Each with the departure that it leaves."""


def diagnose_gain(freqs_hz: Floats, gain_dbi: Floats, model_dbi: Callable[[float], float]) -> Diagnosis:
    """Each is fitted alone, so any other that also accounts for most of the departure is a rival of the best."""
    if len(freqs_hz) < _LEAST_FREQUENCIES:
        return Diagnosis(left=f"{UNEXPLAINED} At least {_LEAST_FREQUENCIES} frequencies are needed to find one.")
    error_db = gain_dbi - np.array([model_dbi(freq_hz) for freq_hz in freqs_hz])
    fits = [*_loss(freqs_hz, error_db), *_shift(freqs_hz, gain_dbi, model_dbi), *_ripple(freqs_hz, error_db)]
    causes = [replace(cause, explains=float(1 - left_db @ left_db / (error_db @ error_db))) for cause, left_db in fits]
    if not (named := sorted((one for one in causes if one.explains >= _LEAST_SHARE), key=lambda one: -one.explains)):
        return Diagnosis(left=f"{UNEXPLAINED} Run lpdalab pattern and lpdalab reflection, which can tell more.")
    return Diagnosis([replace(named[0], rivals=named[1:])])


def _doubt(slope_db: Floats, left_db: Floats) -> float:
    """Of a least-squares estimate, at about 95 %. Neighbouring residuals that are alike count as fewer readings."""
    squares = float(left_db @ left_db) + 1e-12
    alike = min(max(float(left_db[1:] @ left_db[:-1]) / squares, 0), 0.99)
    independent = max((len(left_db) - 1) * (1 - alike) / (1 + alike), 1)
    return 2 * math.sqrt(squares / independent / (slope_db @ slope_db + 1e-12))


def _loss(freqs_hz: Floats, error_db: Floats) -> _Fits:
    shape = np.sqrt(freqs_hz / freqs_hz[-1])
    if (loss_db := -float(error_db @ shape / (shape @ shape))) > 0:
        text = f"The gain is low as if by a cable that loses {loss_db:.1f} dB at {format_frequency(freqs_hz[-1])}."
        left_db, details = error_db + loss_db * shape, {"loss_db": loss_db, "length_m": None}
        yield Cause("cable", loss_db, "dB", text, _doubt(shape, left_db), details=details), left_db


def _shift(freqs_hz: Floats, gain_dbi: Floats, model_dbi: Callable[[float], float]) -> _Fits:
    logs = np.log(freqs_hz)
    grid = np.arange(logs[0] - MOST_SIZE_ERROR, logs[-1] + MOST_SIZE_ERROR + _MODEL_STEP, _MODEL_STEP)
    curve_dbi = [model_dbi(math.exp(log)) for log in grid]

    def left_db(size: float) -> Floats:
        return np.asarray(gain_dbi - np.interp(logs + size, grid, curve_dbi))

    best = float(min(_SIZES, key=lambda size: float(np.sum(left_db(size) ** 2))))
    found, per_percent_db = describe_size("size", {"size": best}), left_db(best + 0.005) - left_db(best - 0.005)
    doubt = math.hypot(_doubt(per_percent_db, left_db(best)), 2 * found.doubt)
    yield (
        Cause("frequency_shift", found.estimate, found.unit, found.evidence, doubt, details=found.details),
        left_db(best),
    )


def _ripple(freqs_hz: Floats, error_db: Floats) -> _Fits:
    span_hz = freqs_hz[-1] - freqs_hz[0]
    if len(freqs_hz) < 3 * _LEAST_FREQUENCIES:
        return

    def left_db(delay_s: float) -> Floats:
        waves = np.column_stack([wave(2 * np.pi * freqs_hz * delay_s) for wave in (np.cos, np.sin)])
        return np.asarray(error_db - waves @ np.linalg.lstsq(waves, error_db)[0])

    delays_s = np.arange(2, len(freqs_hz) / 2, 0.1) / span_hz
    best_s = float(min(delays_s, key=lambda delay_s: float(np.sum(left_db(delay_s) ** 2))))
    finding = (
        f"The gain ripples every {1e-6 / best_s:.3g} MHz, as from an echo that travels {best_s * LIGHT_M_PER_S:.1f} m "
        "further, or more if the frequency step is too coarse to follow it."
    )
    yield Cause("reflection", best_s * LIGHT_M_PER_S, "m", finding), left_db(best_s)
