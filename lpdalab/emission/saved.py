"""From a saved trace, and perhaps one of the ambients, to what was found."""

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.bench.roles import Peak
from lpdalab.emission.assessment import CLEAR_RISE_DB, Assessment, Curve, Source, judged, zones_of
from lpdalab.emission.clocks import hidden_harmonics
from lpdalab.emission.plan import EmissionPlan
from lpdalab.emission.settings import SavedTrace
from lpdalab.emission.thresholds import OVER_AMBIENT_DB
from lpdalab.rf.correction import format_band
from lpdalab.rf.specimen import DBUV_OVER_DBM
from lpdalab.verdicts.rules import INCOMPLETE

_LEAST_TRACE_POINTS = 50
"""Fewer are taken for a list of signals, which shows no noise floor."""
_PROMINENCE_DB = 6
_ALWAYS_LISTED = 5
_MOST_LISTED = 500
_FLOOR_PIECES = 5
_FLOOR_PERCENTILE = 25


def assess_trace(plan: EmissionPlan, trace: SavedTrace, ambient: SavedTrace | None) -> Assessment:
    freqs_hz, levels_dbm = _in_band(plan, trace)
    step_hz = float(np.median(np.diff(trace.freqs_hz))) if len(trace.freqs_hz) >= _LEAST_TRACE_POINTS else 0.0
    found = Assessment(
        spectrum=Curve(freqs_hz, plan.field_dbuv_per_m(freqs_hz, levels_dbm), continuous=step_hz > 0),
        rbws_hz={trace.rbw_hz} if trace.rbw_hz else set(),
        detector=trace.detector,
    )
    if trace.incomplete:
        found.doubts.append(f"{trace.name}: {INCOMPLETE}.")
    floor_dbm = np.full(len(freqs_hz), -np.inf)
    if step_hz:
        floor_dbm = _floor_dbm(trace, freqs_hz)
        found.floor = Curve(freqs_hz, plan.field_dbuv_per_m(freqs_hz, floor_dbm))
    off_dbm = _ambients(plan, found, ambient, freqs_hz, step_hz) if ambient else np.full(len(freqs_hz), -np.inf)
    excess_db = plan.field_dbuv_per_m(freqs_hz, levels_dbm) - plan.limit.at(freqs_hz, step_hz / 2)
    noisy = levels_dbm < floor_dbm + _PROMINENCE_DB
    rise_db = levels_dbm - off_dbm
    sources = np.select(
        [noisy, rise_db < OVER_AMBIENT_DB, rise_db < CLEAR_RISE_DB], ["noise", "ambient", "hidden"], "device"
    )
    notes = {
        "noise": "cannot be told from the trace's noise floor",
        "hidden": "is a reading of device and ambient both",
    }
    for index in _peaks(excess_db, sources, plan.settings.margin_db, is_trace=step_hz > 0):
        source: Source = sources[index].item()
        peak = Peak(float(freqs_hz[index]), float(levels_dbm[index]), trace.rbw_hz)
        found.emissions.append(judged(plan, peak, source, step_hz / 2, note=notes.get(source, "")))
    found.emissions += hidden_harmonics(plan, found, step_hz or 1e3)
    return found


def _in_band(plan: EmissionPlan, trace: SavedTrace) -> tuple[Floats, Floats]:
    freqs_hz = np.array(trace.freqs_hz)
    kept = (plan.band_hz[0] <= freqs_hz) & (freqs_hz <= plan.band_hz[1]) & np.isfinite(plan.limit.at(freqs_hz))
    return freqs_hz[kept], np.array(trace.levels_db)[kept] - DBUV_OVER_DBM


def _floor_dbm(trace: SavedTrace, at_hz: Floats) -> Floats:
    """A line through the quieter readings of each part of the trace."""
    pieces = zip(*(np.array_split(one, _FLOOR_PIECES) for one in (trace.freqs_hz, trace.levels_db)), strict=True)
    knots = np.array([(np.mean(freqs_hz), np.percentile(levels, _FLOOR_PERCENTILE)) for freqs_hz, levels in pieces])
    return np.asarray(np.interp(at_hz, knots[:, 0], knots[:, 1]) - DBUV_OVER_DBM)


def _ambients(plan: EmissionPlan, found: Assessment, ambient: SavedTrace, at_hz: Floats, step_hz: float) -> Floats:
    """Notes the ambients, and returns the level of any within a step of each frequency."""
    freqs_hz, levels_dbm = _in_band(plan, ambient)
    is_trace = len(ambient.freqs_hz) >= _LEAST_TRACE_POINTS
    found.ambient_spectrum = Curve(freqs_hz, plan.field_dbuv_per_m(freqs_hz, levels_dbm), is_trace)
    if ambient.freqs_hz[0] > at_hz[0] or ambient.freqs_hz[-1] < at_hz[-1]:
        covered = format_band(ambient.freqs_hz[0], ambient.freqs_hz[-1])
        found.notes.append(f"{ambient.name} covers only {covered}; elsewhere every signal is taken as the device's.")
    if ambient.rbw_hz and found.rbws_hz and ambient.rbw_hz not in found.rbws_hz:
        found.doubts.append("The two traces have different bandwidths, so ambients cannot be told. Save both alike.")
    if is_trace:
        clear = levels_dbm > _floor_dbm(ambient, freqs_hz) + _PROMINENCE_DB + OVER_AMBIENT_DB
        step_hz = max(step_hz, float(np.median(np.diff(ambient.freqs_hz))))
        freqs_hz, levels_dbm = freqs_hz[clear], levels_dbm[clear]
    reach_hz = max(1.01 * step_hz, ambient.rbw_hz or 0)
    found.ambients = zones_of(plan, freqs_hz, levels_dbm, np.full(len(freqs_hz), reach_hz))
    spans = zip(
        np.searchsorted(freqs_hz, at_hz - reach_hz), np.searchsorted(freqs_hz, at_hz + reach_hz, "right"), strict=True
    )
    return np.array([levels_dbm[first:last].max(initial=-np.inf) for first, last in spans])


def _peaks(excess_db: Floats, sources: np.ndarray, margin_db: float, is_trace: bool) -> list[int]:
    """Those near the limit, and the nearest few in any case. Of the noise, only the worst point."""
    from scipy.signal import find_peaks

    peaks: list[int] = []
    for source in ("device", "hidden"):
        own_db = np.where(sources == source, excess_db, excess_db.min() - 2 * _PROMINENCE_DB)
        padded_db = np.pad(own_db, 1, constant_values=excess_db.min() - 2 * _PROMINENCE_DB)
        found = (
            find_peaks(padded_db, prominence=_PROMINENCE_DB)[0] - 1 if is_trace else np.flatnonzero(sources == source)
        )
        peaks += found.tolist()
    peaks.sort(key=lambda index: -excess_db[index])
    listed = [index for rank, index in enumerate(peaks) if rank < _ALWAYS_LISTED or excess_db[index] >= -margin_db]
    if len(noise := np.flatnonzero((sources == "noise") & (excess_db >= -margin_db))):
        listed.insert(0, int(noise[np.argmax(excess_db[noise])]))
    return listed[:_MOST_LISTED]
