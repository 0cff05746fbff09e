"""Where a match is best: each dip, the band under SWR 2 round it, and the cut that would move it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lpdalab.antenna.alterations import elements
from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats
from lpdalab.rf.feed import gamma_of_swr

_MOST_DIPS = 8
_SHALLOWEST = 0.9
_LEAST_RISE = 0.04
"""In |Γ|, on both sides. The deepest dip needs only to stand out of the noise."""
_FURTHEST = 0.2
"""In nepers of frequency, between a dip and the one that it is paired with."""
_FINE = 0.02
_LEAST_TRIM, _MOST_TRIM = 0.004, 0.25
_GAMMA_OF_2 = float(gamma_of_swr(2))


class Dip(NamedTuple):
    freq_hz: float
    gamma: float
    band_hz: tuple[float | None, float | None] | None
    """Under SWR 2. An end is None where the sweep stops first."""
    bottom_hz: float
    """Between the readings."""


class Trim(NamedTuple):
    share: float
    """Of the length; negative to shorten."""
    target_hz: float
    length_m: float | None
    """Of the model's element."""


def dips_of(freqs_hz: Floats, gamma: Floats) -> list[Dip]:
    """Deepest first. Readings at one frequency are averaged. The end of a sweep is no dip."""
    freqs_hz, place = np.unique(freqs_hz, return_inverse=True)
    gamma = np.bincount(place, gamma) / np.bincount(place)
    if len(gamma) < 3:
        return []
    noise = float(np.median(np.abs(np.diff(gamma, 3)))) / 3 if len(gamma) > 30 else 0.0
    inner = np.flatnonzero((gamma[1:-1] < gamma[:-2]) & (gamma[1:-1] <= gamma[2:]) & (gamma[1:-1] < _SHALLOWEST)) + 1
    dips: list[Dip] = []
    for at in inner[np.argsort(gamma[inner], kind="stable")][:2000]:
        lower = np.flatnonzero(gamma[:at] <= gamma[at]), at + np.flatnonzero(gamma[at:] < gamma[at])
        rise = (
            min(gamma[lower[0].max(initial=0) : at].max(), gamma[at : lower[1].min(initial=len(gamma))].max())
            - gamma[at]
        )
        is_lowest = not dips and gamma[at] == gamma.min()
        if rise > max(6 * noise, 0 if is_lowest else max(_LEAST_RISE, 0.15 * np.ptp(gamma))):
            # A rounded display repeats its lowest value, and the dip is then in the middle of those.
            level = int(np.argmax(gamma[at:] != gamma[at]))
            middle = at + (level - 1) // 2
            bottom_hz = (freqs_hz[at] + freqs_hz[at + level - 1]) / 2 if level > 1 else _bottom_hz(freqs_hz, gamma, at)
            dips.append(Dip(float(freqs_hz[middle]), float(gamma[at]), _band_hz(freqs_hz, gamma, at), float(bottom_hz)))
        if len(dips) == _MOST_DIPS:
            break
    return dips


def _bottom_hz(freqs_hz: Floats, gamma: Floats, at: int) -> float:
    """Near a resonance |Γ|² / (1 - |Γ|²) is a parabola, even where |Γ| is a sharp V."""
    power = np.minimum(gamma[at - 1 : at + 2] ** 2, 0.99)
    curve, slope, _ = np.polyfit(freqs_hz[at - 1 : at + 2] / freqs_hz[at] - 1, power / (1 - power), 2)
    return float(freqs_hz[at] * (1 - slope / curve / 2))


def _band_hz(freqs_hz: Floats, gamma: Floats, at: int) -> tuple[float | None, float | None] | None:
    def edge_hz(way: int) -> float | None:
        freqs, sizes = freqs_hz[at::way], gamma[at::way]
        over = int(np.argmax(sizes > _GAMMA_OF_2 + 1e-9))
        return float(np.interp(_GAMMA_OF_2, sizes[over - 1 : over + 1], freqs[over - 1 : over + 1])) if over else None

    return (edge_hz(-1), edge_hz(1)) if gamma[at] <= _GAMMA_OF_2 + 1e-9 else None


def paired_dips(
    freqs_hz: Floats, gamma: Floats, model: Floats | None, solve: Callable[[Floats], Floats] | None = None
) -> list[tuple[Dip, Dip | None]]:
    """Each with the nearest of the model's. `solve` gives the model where the readings are too few to show its dip."""
    measured, known = dips_of(freqs_hz, gamma), [] if model is None else dips_of(freqs_hz, model)

    def apart(one: Dip, other: Dip) -> float:
        return abs(float(np.log(one.freq_hz / other.freq_hz)))

    if measured and solve:
        steps = np.diff(np.log(np.unique(freqs_hz)))
        if np.median(steps) > _FINE or all(apart(measured[0], one) > _FURTHEST for one in known):
            near_hz = (measured[0].freq_hz * np.exp(np.linspace(-1.2 * _FURTHEST, 1.2 * _FURTHEST, 97))).round(-2)
            known = [one for one in known if apart(measured[0], one) > _FURTHEST] + dips_of(near_hz, solve(near_hz))
    partners: dict[Dip, Dip] = {}
    for dip in measured:
        free = [one for one in known if one not in partners.values() and apart(dip, one) <= _FURTHEST]
        if free:
            partners[dip] = min(free, key=lambda one: apart(dip, one))
    return [(dip, partners.get(dip)) for dip in measured]


def trim_for(dips: list[tuple[Dip, Dip | None]], antenna: Antenna | None, target_hz: float | None) -> Trim | None:
    """For one resonant element, whose length goes inversely as its frequency. With no target, to the model's dip."""
    lengths_m = [element.length_m for element in elements(antenna)] if antenna else []
    is_simple = antenna is None or (len(lengths_m) == 1 and not (antenna.lines or antenna.loads or antenna.networks))
    if not dips or not is_simple:
        return None
    dip, model = min(dips, key=lambda pair: abs(np.log(pair[0].freq_hz / target_hz)) if target_hz else pair[0].freq_hz)
    # Several dips close together are a cable's ripple, or no simple resonance.
    crowded = any(0 < abs(np.log(other.freq_hz / dip.freq_hz)) < 2 * _FURTHEST for other, _ in dips)
    if crowded or not (target_hz := target_hz or (model and model.bottom_hz)):
        return None
    share = dip.bottom_hz / target_hz - 1
    return (
        Trim(share, target_hz, lengths_m[0] if lengths_m else None) if _LEAST_TRIM < abs(share) < _MOST_TRIM else None
    )
