"""Why a measured gain departs from the model's: a few explanations, each fitted to the departure across the band."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.units import LIGHT_M_PER_S, format_frequency

_LEAST_FREQUENCIES = 6
_LEAST_SHARE = 0.75
_SHIFTS = np.arange(-0.12, 0.1201, 0.005)
_MODEL_STEP = 0.01


class _Fit(NamedTuple):
    id: str
    estimate: float
    unit: str
    finding: str
    cure: str
    left_db: Floats


def gain_causes(freqs_hz: Floats, gain_dbi: Floats, model_dbi: Callable[[float], float]) -> list[dict[str, Any]]:
    """Those that account for most of the departure, likeliest first."""
    error_db = gain_dbi - np.array([model_dbi(freq_hz) for freq_hz in freqs_hz])
    fits = []
    if len(freqs_hz) >= _LEAST_FREQUENCIES:
        fits = [*_loss(freqs_hz, error_db), *_shift(freqs_hz, gain_dbi, model_dbi), *_ripple(freqs_hz, error_db)]
    shares = sorted(((1 - np.sum(fit.left_db**2) / np.sum(error_db**2), index) for index, fit in enumerate(fits)))
    return [
        {
            "id": (fit := fits[index]).id,
            "estimate": round(fit.estimate, 2),
            "unit": fit.unit,
            "evidence": f"{fit.finding} That accounts for {100 * share:.0f} % of the disagreement. {fit.cure}",
        }
        for share, index in reversed(shares)
        if share >= _LEAST_SHARE
    ]


def unexplained_remark(frequency_count: int) -> str:
    if frequency_count < _LEAST_FREQUENCIES:
        return f"The disagreement is unexplained: at least {_LEAST_FREQUENCIES} frequencies are needed to find a cause."
    return (
        "The disagreement is unexplained: no loss in the feed, change of size or single echo fits it. "
        "Run lpdalab pattern and lpdalab reflection, which can tell more."
    )


def _loss(freqs_hz: Floats, error_db: Floats) -> Iterator[_Fit]:
    shape = np.sqrt(freqs_hz / freqs_hz[-1])
    if (loss_db := -float(error_db @ shape / (shape @ shape))) > 0:
        finding = f"The gain is low as if by a cable that loses {loss_db:.1f} dB at {format_frequency(freqs_hz[-1])}."
        cure = "Look for a cable or a balun that stayed on the antenna, and declare it as chain.feed."
        yield _Fit("cable", loss_db, "dB", finding, cure, error_db + loss_db * shape)


def _shift(freqs_hz: Floats, gain_dbi: Floats, model_dbi: Callable[[float], float]) -> Iterator[_Fit]:
    grid_hz = np.exp(np.arange(np.log(freqs_hz[0] * 0.87), np.log(freqs_hz[-1] * 1.14), _MODEL_STEP))
    curve_dbi = [model_dbi(float(freq_hz)) for freq_hz in grid_hz]
    left = {shift: gain_dbi - np.interp(freqs_hz * (1 + shift), grid_hz, curve_dbi) for shift in _SHIFTS}
    best = min(left, key=lambda shift: float(np.sum(left[shift] ** 2)))
    finding = f"The gain follows that of an antenna built {abs(100 * best):.1f} % {'long' if best > 0 else 'short'}."
    yield _Fit("frequency_shift", 100 * float(best), "%", finding, "Measure the elements.", left[best])


def _ripple(freqs_hz: Floats, error_db: Floats) -> Iterator[_Fit]:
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
    cure = "Look for a wall or object that the bench file does not declare, or put attenuators at the antennas."
    yield _Fit("reflection", best_s * LIGHT_M_PER_S, "m", finding, cure, left_db(best_s))
