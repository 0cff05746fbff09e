"""From readings at the instrument to the antenna's own match, and its comparison with the model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from lpdalab.arrays import Complexes
from lpdalab.match.ripple import CableRipple, Wave, cable_ripple, log_ripple, round_trip_by_phase
from lpdalab.match.tolerances import MatchTolerances
from lpdalab.rf.coupler import amplitude
from lpdalab.rf.feed import Feed, gamma_of, impedance_of
from lpdalab.rf.parts import Cable, Passive
from lpdalab.units import LIGHT_M_PER_S

_FEWEST_BLIND_CYCLES = 5
"""With no model, fewer could be the antenna's own resonances."""
_LEADS_S = 2e-9  # one way, inside an instrument and its adapters
_NEGLIGIBLE_LOSS_DB = 0.3
_USEFUL_PHASE = np.radians(10)
_RIPPLE_TRACKING_DB = 0.25


@dataclass(frozen=True)
class Line:
    """The line that the readings themselves show."""

    delay_s: float
    """One way."""
    found_by: Literal["ripple", "phase"]
    velocity_factors: tuple[float, float, float]
    """The slowest that its type may have, the typical one and the fastest."""
    undeclared_s: float
    """What it has over the declared feed; 0 where the two agree."""

    @property
    def velocity_factor(self) -> float:
        return self.velocity_factors[1]

    @property
    def lengths_m(self) -> list[float]:
        """The shortest and the longest that it may be."""
        return [round(self.delay_s * LIGHT_M_PER_S * factor, 2) for factor in self.velocity_factors[::2]]

    def metres(self, delay_s: float) -> float:
        return delay_s * LIGHT_M_PER_S * self.velocity_factor


@dataclass(frozen=True)
class MatchComparison:
    table: pd.DataFrame
    feed: Feed
    """As declared, with the cable that the settings name."""
    line: Line | None
    ripple: CableRipple | None
    log_wave: Wave | None
    ripple_removed: bool
    antenna_known: bool
    """False behind a cable of unknown loss."""
    other: str | None = None
    """The name of the measurement that stands in the model's place."""

    @property
    def label(self) -> str:
        return self.other or "Model"

    def behind_unknown_loss(self) -> "MatchComparison":
        unknown = dict.fromkeys(self.table.filter(regex="^antenna_").columns, np.nan)
        return replace(self, table=self.table.assign(**unknown), antenna_known=False)


def declared_feed(parts: Sequence[Passive], tolerances: MatchTolerances) -> tuple[Passive, ...]:
    if tolerances.cable_length_m is None:
        return tuple(parts)
    return (*parts, Cable(type=tolerances.cable_type, length_m=tolerances.cable_length_m))


def compare(
    readings: pd.DataFrame, model_ohm: Complexes | None, parts: Sequence[Passive], tolerances: MatchTolerances
) -> MatchComparison:
    """`readings` are as `bounded` gives them. Without a model the measurement is still described."""
    table, freqs_hz = readings.copy(), readings["freq_hz"].to_numpy()
    feed = Feed(declared_feed(parts, tolerances), freqs_hz)
    exact = ~table["over_range"].to_numpy()
    line, ripple = _find_line(table, exact, model_ohm, feed, tolerances)
    log_wave = None if ripple else log_ripple(freqs_hz[exact], table["gamma"].to_numpy()[exact])
    antenna_known = True
    if tolerances.cable_type and tolerances.cable_length_m is None:
        antenna_known = line is not None
        if line and line.undeclared_s > 0:
            length_m = round(line.metres(line.undeclared_s), 2)
            feed = Feed((*feed.parts, Cable(type=tolerances.cable_type, length_m=length_m)), freqs_hz)
    elif line and line.undeclared_s > 0:
        thin = Cable(type="RG-58", length_m=line.metres(line.undeclared_s))
        antenna_known = bool(thin.matched_loss_db(freqs_hz[-1]) < _NEGLIGIBLE_LOSS_DB)
    removable = ripple if ripple and exact.all() and _can_remove(table, ripple.wave, feed) else None
    _at_antenna(table, feed, removable.wave if removable else None)
    if line and line.undeclared_s:
        table[["antenna_r_ohm", "antenna_x_ohm"]] = np.nan
    if model_ohm is not None:
        model = feed.to_instrument(model_ohm)
        table["model_gamma"], table["model_phase_deg"] = np.abs(model), np.degrees(np.angle(model))
        table["model_antenna_gamma"] = np.abs(gamma_of(model_ohm, feed.reference_ohm))
    return MatchComparison(table, feed, line, ripple, log_wave, bool(removable), antenna_known)


def complex_gamma(table: pd.DataFrame) -> Complexes:
    """NaN where no phase was measured."""
    return np.asarray(table["gamma"].to_numpy() * np.exp(1j * np.radians(table["phase_deg"].to_numpy())))


def _find_line(
    table: pd.DataFrame, exact: np.ndarray, model_ohm: Complexes | None, feed: Feed, tolerances: MatchTolerances
) -> tuple[Line | None, CableRipple | None]:
    freqs_hz, gamma, declared_s = feed.freqs_hz, complex_gamma(table), 2 * feed.delay_s
    model = None if model_ohm is None else feed.to_instrument(model_ohm) * np.exp(2j * np.pi * freqs_hz * declared_s)
    sizes = table["gamma"].to_numpy()
    ripple = cable_ripple(freqs_hz[exact], sizes[exact], None if model is None else model[exact], declared_s)
    if ripple and model is None and ripple.wave.rate * np.ptp(freqs_hz) < _FEWEST_BLIND_CYCLES:
        ripple = None
    phased = np.isfinite(gamma)
    by_phase_s = (
        None if model is None else round_trip_by_phase(freqs_hz[phased], gamma[phased], model[phased], declared_s)
    )
    round_trip_s = by_phase_s or (ripple.wave.rate if ripple else None)
    if round_trip_s is None:
        return None, None
    cables = [part for part in feed.parts if isinstance(part, Cable) and part.type]
    cable = Cable.model_construct(type=tolerances.cable_type) if tolerances.cable_type or not cables else cables[-1]
    extra_s = round_trip_s / 2 - feed.delay_s
    as_declared = abs(extra_s) <= max(0.05 * round_trip_s, _LEADS_S, sum(part.delay_doubt_s for part in feed.parts))
    found_by: Literal["ripple", "phase"] = "phase" if by_phase_s else "ripple"
    return Line(round_trip_s / 2, found_by, cable.velocity_factors, 0 if as_declared else extra_s), ripple


def _can_remove(table: pd.DataFrame, wave: Wave, feed: Feed) -> bool:
    """Only a stray reflection that is the smaller of the two, and is not the declared feed's own, averages out."""
    is_matched = np.abs(feed.to_instrument(feed.reference_ohm)).max() < 0.01
    return bool(is_matched and wave.explained > 0.7 and (table["gamma_low"] > wave.amplitude).all())


def _at_antenna(table: pd.DataFrame, feed: Feed, wave: Wave | None) -> None:
    gamma, low, high = (table[name].to_numpy() for name in ("gamma", "gamma_low", "gamma_high"))
    phase = np.radians(table["phase_deg"].to_numpy())
    has_phase = np.isfinite(phase)
    blur = np.where(has_phase & (low > 0), np.arcsin(np.minimum((high - gamma) / np.maximum(gamma, 1e-9), 1)), np.pi)
    if wave:
        # The ripple is the instrument's stray reflection made visible, so taking it out leaves a smaller error.
        gamma = gamma - wave.values
        left = np.abs(wave.rest).max() + wave.amplitude**2 / (2 * gamma) + gamma * (amplitude(_RIPPLE_TRACKING_DB) - 1)
        low, high = np.maximum(gamma - left, 0), gamma + left
    phase = np.where(has_phase, phase, 0)
    table["antenna_gamma"] = np.mean(feed.antenna_span(gamma, gamma, phase, np.where(has_phase, 0, np.pi)), axis=0)
    least, most = feed.antenna_span(low, high, phase, blur)
    less, more = amplitude(2 * feed.loss_range_db)
    table["antenna_gamma_low"], table["antenna_gamma_high"] = least / less, most * more
    there = feed.to_antenna(table["gamma"].to_numpy() * np.exp(1j * phase))
    usable = has_phase & (feed.phase_doubt < _USEFUL_PHASE) & (np.abs(there) <= 1)
    impedance_ohm = np.where(usable, impedance_of(there, feed.reference_ohm), complex(np.nan, np.nan))
    table["antenna_r_ohm"], table["antenna_x_ohm"] = impedance_ohm.real, impedance_ohm.imag
