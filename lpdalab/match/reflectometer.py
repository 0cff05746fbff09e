"""From raw reflection readings to |Γ| with bounds, by whatever calibration there is."""

from typing import Any

import numpy as np
import pandas as pd

from lpdalab.arrays import Floats
from lpdalab.match.comparison import complex_gamma
from lpdalab.match.standards import IDEALS, Calibration, Standard
from lpdalab.rf.coupler import Coupler, ErrorTerms, amplitude

METER_RESIDUALS = ErrorTerms(directivity=0.01, source_match=0.02, tracking_db=0.1)
TYPED_RESIDUALS = ErrorTerms(directivity=0.01, source_match=0.04, tracking_db=0.25)
"""Assumed after a vector correction, with ordinary standards: read by a meter, and off an oscilloscope."""
_RECONNECTION_DB = 0.1


def calibration_from(raw: pd.DataFrame, **facts: Any) -> Calibration | None:
    """Of the frequencies at which all three were read. `raw` has termination, freq_hz, gamma and phase_deg."""
    read = {name: raw[raw["termination"] == name].drop_duplicates("freq_hz").set_index("freq_hz") for name in IDEALS}
    freqs_hz = sorted(set.intersection(*(set(table["gamma"].dropna().index) for table in read.values())))
    if not freqs_hz:
        return None
    for name, table in read.items():
        sizes, phases = table.loc[freqs_hz, "gamma"], table.loc[freqs_hz, "phase_deg"]
        facts[name] = Standard(size=tuple(sizes), phase_deg=tuple(phases) if phases.notna().all() else ())
    if "coupling_db" in raw and (coupling_db := read["open"].loc[freqs_hz, "coupling_db"]).notna().all():
        facts["coupling_db"] = tuple(coupling_db)
    return Calibration(freqs_hz=tuple(freqs_hz), **facts)


def tracking(calibration: Calibration) -> Floats:
    """The open/short mean. In dB their first-order errors are equal and opposite."""
    return np.asarray(np.sqrt(calibration.sizes("open") * calibration.sizes("short")))


def leakage(calibration: Calibration) -> Floats:
    """What the load reads as: the directivity as an amplitude."""
    return calibration.sizes("load") / tracking(calibration)


def vector_corrected(raw: pd.DataFrame, calibration: Calibration, residuals: ErrorTerms) -> pd.DataFrame:
    gamma = calibration.correct(raw["freq_hz"].to_numpy(), complex_gamma(raw))
    return _with_bounds(raw.assign(gamma=np.abs(gamma), phase_deg=np.degrees(np.angle(gamma))), residuals)


def scalar_corrected(
    raw: pd.DataFrame, calibration: Calibration, coupler: Coupler, linearity_db: float, is_stored: bool
) -> pd.DataFrame:
    """Normalised to the open/short mean. Between the calibration's points, the worse neighbour counts."""
    known_hz, freqs_hz = np.array(calibration.freqs_hz), raw["freq_hz"].to_numpy()
    places = np.interp(freqs_hz, known_hz, np.arange(len(known_hz))).round(6)
    neighbours = np.array([np.floor(places), np.ceil(places)], dtype=int)
    opens, shorts, reference = calibration.sizes("open"), calibration.sizes("short"), tracking(calibration)
    leak = leakage(calibration) * amplitude(linearity_db) + amplitude(-coupler.load_return_loss_db)
    # Open over short is 1 + 2 Re(d + s), so it can show a source match that is worse than is declared.
    source = np.maximum(amplitude(-coupler.source_match_db), np.abs(opens - shorts) / (opens + shorts) - leak)
    leak, source = leak[neighbours].max(axis=0), source[neighbours].max(axis=0)
    second_order_db = 10 * np.log10((1 + leak**2) / np.maximum(1 - source**2, 1e-3))
    between_db = np.ptp(20 * np.log10(reference[neighbours]), axis=0) / 2
    tracking_db = linearity_db + second_order_db + between_db + _RECONNECTION_DB * is_stored
    scaled = _scaled(raw, np.interp(freqs_hz, known_hz, reference))
    return _with_bounds(scaled, ErrorTerms(leak, source, tracking_db))


def nominally_corrected(raw: pd.DataFrame, coupler: Coupler, linearity_db: float) -> pd.DataFrame:
    """By the data sheet. The coupling cancels in the ratio; the reflected wave has crossed the main line once more."""
    leak, source = float(amplitude(-coupler.directivity_db)), float(amplitude(-coupler.source_match_db))
    # The antenna is connected in both sweeps, and turning the coupler changes the source's phase.
    terms = ErrorTerms(leak, 2 * source + leak, linearity_db + coupler.loss_tolerance_db)
    return _with_bounds(_scaled(raw, amplitude(-coupler.loss_db)), terms)


def _scaled(raw: pd.DataFrame, reference: Floats) -> pd.DataFrame:
    return raw.assign(gamma=raw["gamma"] / reference, noise=raw.get("noise", 0.0) / reference)


def _with_bounds(table: pd.DataFrame, terms: ErrorTerms) -> pd.DataFrame:
    """Noise adds as a voltage: to this reading, and to the load's."""
    gamma, noise = table["gamma"].to_numpy(), np.nan_to_num(np.asarray(table.get("noise", 0.0), dtype=float))
    low, high = terms._replace(directivity=terms.directivity + noise).bounds(gamma - noise, gamma + noise)
    return table.assign(gamma_low=low, gamma_high=high)
