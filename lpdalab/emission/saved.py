"""From a saved trace, and perhaps one of the ambients, to what was found."""

from collections.abc import Iterator

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.bench.roles import Peak
from lpdalab.emission.assessment import Assessment, Curve, Doubt, Source, judged, zones_of
from lpdalab.emission.budget import budget_at
from lpdalab.emission.clocks import hidden_harmonics
from lpdalab.emission.coverage import LEAST_TRACE_POINTS, are_holes
from lpdalab.emission.limits import LimitLine, rank
from lpdalab.emission.plan import EmissionPlan
from lpdalab.emission.steadiness import CLEAR_RISE_DB
from lpdalab.emission.thresholds import OVER_AMBIENT_DB, bandwidth_text, reads_low
from lpdalab.emission.traces import LOW_MODES, Readings, SavedTrace
from lpdalab.rf.correction import format_band
from lpdalab.rf.specimen import DBUV_OVER_DBM
from lpdalab.verdicts.rules import INCOMPLETE

_PROMINENCE_DB = 6
_ALWAYS_LISTED = 5
_MOST_LISTED = 500
_FLOOR_PIECES = 5
_FLOOR_PERCENTILE = 25


def assess_trace(plan: EmissionPlan, trace: SavedTrace, ambient: SavedTrace | None) -> Assessment:
    freqs_hz, levels_dbm = _in_band(plan, trace)
    step_hz = float(np.median(np.diff(trace.freqs_hz))) if len(trace.freqs_hz) >= LEAST_TRACE_POINTS else 0.0
    found = Assessment(
        spectrum=Curve(freqs_hz, plan.field_dbuv_per_m(freqs_hz, levels_dbm), continuous=step_hz > 0),
        rbws_hz={trace.rbw_hz} if trace.rbw_hz else set(),
        detector=trace.detector,
    )
    found.doubts += _reads_low(plan, trace)
    found.other_spectra = {
        str(one.detector): Curve(
            at_hz, plan.field_dbuv_per_m(at_hz, at_dbm), len(at_hz) == len(freqs_hz) and step_hz > 0
        )
        for one in trace.others
        for at_hz, at_dbm in [_in_band(plan, one)]
    }
    excess_db, judged_dbm, lines = _against_each_limit(plan, trace, freqs_hz, levels_dbm, step_hz / 2)
    floor_dbm = np.full(len(freqs_hz), -np.inf)
    if step_hz:
        floor_dbm = _floor_dbm(trace, freqs_hz)
        # A detector that is judged in place of the highest has its own, lower floor.
        lower_db = float(np.median(levels_dbm - judged_dbm))
        found.floor = Curve(freqs_hz, plan.field_dbuv_per_m(freqs_hz, floor_dbm - lower_db))
    off_dbm = _ambients(plan, found, ambient, freqs_hz, step_hz) if ambient else np.full(len(freqs_hz), -np.inf)
    noisy = levels_dbm < floor_dbm + _PROMINENCE_DB
    rise_db = levels_dbm - off_dbm
    sources = np.select(
        [noisy, rise_db < OVER_AMBIENT_DB, rise_db < CLEAR_RISE_DB], ["noise", "ambient", "hidden"], "device"
    )
    notes = {
        "noise": "cannot be told from the trace's noise floor",
        "hidden": "is a reading of device and ambient both",
    }
    near_db = max(plan.settings.margin_db, *(budget_at(plan, edge_hz).added_db for edge_hz in plan.band_hz))
    for index in _peaks(excess_db, sources, near_db, is_trace=step_hz > 0):
        source: Source = sources[index].item()
        peak = Peak(float(freqs_hz[index]), float(judged_dbm[index]), trace.rbw_hz)
        found.emissions.append(judged(plan, peak, source, step_hz / 2, lines[index], note=notes.get(source, "")))
    found.emissions += hidden_harmonics(plan, found, step_hz or 1e3)
    return found


def _reads_low(plan: EmissionPlan, trace: SavedTrace) -> Iterator[Doubt]:
    """With any of these a trace can fail, but not pass."""
    name, bandwidth_hz = trace.name, max(one.measuring_bandwidth_hz for one in plan.segments)
    if trace.incomplete:
        why, _, cure = INCOMPLETE.partition(". ")
        yield Doubt(f"{name}: {why}", f"{cure}.")
    if not trace.rbw_hz:
        yield Doubt(f"{name} does not state its bandwidth", "Give the trace's bandwidth, as in --rbw 120kHz.")
    elif low := reads_low(trace.rbw_hz, bandwidth_hz):
        serves = any(not reads_low(trace.rbw_hz, one.measuring_bandwidth_hz) for one in plan.segments)
        otherwise = ", or leave that part out with --freq" if serves else ""
        yield Doubt(f"{name} {low}", f"Save it again with an RBW of {bandwidth_text(bandwidth_hz)}{otherwise}.")
    if trace.vbw_hz and trace.vbw_hz < (trace.rbw_hz or bandwidth_hz):
        why = f"{name} has a video bandwidth of {bandwidth_text(trace.vbw_hz)}, which smooths pulses away"
        yield Doubt(why, "Save it again with a VBW of three times the RBW.")
    if trace.mode in LOW_MODES:
        yield Doubt(f"{name} is in {trace.mode} mode, which hides what comes and goes", "Save it again in max hold.")
    if trace.detector == "peak":
        return
    freqs_hz = np.array(trace.freqs_hz)
    inside = (freqs_hz[1:] > plan.band_hz[0]) & (freqs_hz[:-1] < plan.band_hz[1]) & np.logical_not(are_holes(trace))
    cure = "Measure with the peak detector." if trace.detector else "If it was taken with peak, add --detector peak."
    if (step_hz := np.diff(freqs_hz)[inside].max(initial=0)) > 1.01 * (trace.rbw_hz or bandwidth_hz):
        apart = bandwidth_text(float(f"{step_hz:.3g}"))
        yield Doubt(f"{name} has points {apart} apart, and only a peak detector sees between them", cure)
    elif not trace.detector and any(one.detector == "peak" for one in plan.segments):
        yield Doubt(f"{name} does not name its detector, and the limit needs a peak reading", cure)


def _against_each_limit(
    plan: EmissionPlan, trace: SavedTrace, freqs_hz: Floats, levels_dbm: Floats, within_hz: float
) -> tuple[Floats, Floats, list[LimitLine | None]]:
    """At each frequency: the worst excess over a limit, its reading, and that limit if read by its own detector.

    Each limit is judged by the lowest of the file's detectors that never reads less than its own.
    """
    excess_db, judged_dbm = np.full(len(freqs_hz), -np.inf), levels_dbm.copy()
    lines = np.full(len(freqs_hz), None)
    for detector in dict.fromkeys(one.detector for one in plan.limit.segments):
        line, own_dbm = plan.limit.of(detector), levels_dbm.copy()
        assert line
        is_own = np.full(len(freqs_hz), 0 < rank(trace.detector) <= rank(detector))
        for other in trace.others:
            if 0 < rank(detector) <= rank(other.detector):
                at_hz, other_dbm = _in_band(plan, other)
                _, here, there = np.intersect1d(freqs_hz, at_hz, return_indices=True)
                own_dbm[here], is_own[here] = other_dbm[there], other.detector == detector
        own_db = plan.field_dbuv_per_m(freqs_hz, own_dbm) - line.at(freqs_hz, within_hz)
        worse = own_db > excess_db
        excess_db[worse], judged_dbm[worse], lines[worse] = own_db[worse], own_dbm[worse], None
        lines[worse & is_own] = line
    return excess_db, judged_dbm, lines.tolist()


def _in_band(plan: EmissionPlan, trace: Readings) -> tuple[Floats, Floats]:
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
    is_trace = len(ambient.freqs_hz) >= LEAST_TRACE_POINTS
    found.ambient_spectrum = Curve(freqs_hz, plan.field_dbuv_per_m(freqs_hz, levels_dbm), is_trace)
    if ambient.freqs_hz[0] > at_hz[0] or ambient.freqs_hz[-1] < at_hz[-1]:
        covered = format_band(ambient.freqs_hz[0], ambient.freqs_hz[-1])
        found.notes.append(f"{ambient.name} covers only {covered}; elsewhere every signal is taken as the device's.")
    if ambient.rbw_hz and found.rbws_hz and ambient.rbw_hz not in found.rbws_hz:
        found.doubts.append(
            Doubt("The two traces have different bandwidths, so ambients cannot be told", "Save both alike.")
        )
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
