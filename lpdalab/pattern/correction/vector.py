"""Correctors for readings with phase: a time gate, and separation over antenna positions and nearby frequencies.

Neither consults the antenna's model, so the estimate cannot lean towards it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lpdalab.arrays import Complexes, Floats, Ints, to_db
from lpdalab.pattern.comparison import CURVE_ANGLES_DEG
from lpdalab.pattern.correction.corrector import CheckFailed, Correction, Multipath, Readings, Scope
from lpdalab.pattern.correction.crosstalk import fitted_crosstalk
from lpdalab.pattern.correction.separation import Separated, aligned, separate
from lpdalab.pattern.correction.sources import Line, line_of, modes_of
from lpdalab.pattern.correction.sweeps import FEWEST_ANGLES, Sweeps
from lpdalab.pattern.sample_metrics import Samples, rms_changes_db
from lpdalab.rf.gating import FEWEST_FREQUENCIES, Gate, TimeResponse, delay_profile, gate_step_hz
from lpdalab.rf.radiator import radiator
from lpdalab.rf.rooms import Rays, plausible_rooms
from lpdalab.units import LIGHT_M_PER_S

_SAMPLES = 200
_RAYS = 1200
_MOST_UNKNOWNS = 760  # positions times frequencies times modes; the time goes as its cube
_RANGE_DB = 25  # under the peak, over which the checks compare patterns
_NEAR = 0.17  # neighbours within this fraction of a frequency still show much the same antenna
_WIDE_HZ, _WIDE_COUNT = 300e6, 16  # neighbours that span this much show the direct path as a peak of its own
# The gate takes this much to each side, which resolves 10 cm of path. A wider band resolves the antenna itself, whose
# back lobe arrives later than its main lobe, and the gate would cut that off. Chosen on two real antennas in an office.
_GATE_HZ, _GATE_FRACTIONS = 1.5e9, (0.1, 0.4)
_OTHER_BANDS = (0.75, 1.3)  # times that: reasonable choices too, whose results count in the uncertainty
# Fitted on the tuning rooms of benchmarks/rooms.py.
_ROUGH = 0.1  # with this fraction of its power in noise, a cut's phase is no use
_DISTANCE_ERROR = 0.1  # the relative standard uncertainty of the correction for distance
_USEFUL_DB = 3.0  # rms; an estimate that is less certain is no better than averaged magnitudes
_LUCK_DB = 0.5  # rms, by which one position's estimate may be less certain than half of what it changes


class _Estimate(NamedTuple):
    field: Complexes
    """At each angle, in the readings' own unit."""
    errors: Complexes
    """(samples, angles)"""
    scope: Scope = "direct"
    notes: tuple[str, ...] = ()
    time_response: TimeResponse | None = None


def gated(readings: Readings) -> Correction | None:
    """For a sweep that is wide enough to show the direct path apart from its reflections."""
    if not (sweeps := _with_phase(readings)):
        return None
    near_hz = _within(sweeps, _NEAR).freqs_hz
    if np.ptp(near_hz) < _WIDE_HZ or len(near_hz) < _WIDE_COUNT:
        return None
    fraction = float(np.clip(_GATE_HZ / sweeps.freq_hz, *_GATE_FRACTIONS))
    sweeps, warnings = _without_crosstalk(_within(sweeps, max(_OTHER_BANDS) * fraction))
    bands = [_within(sweeps, factor * fraction) for factor in (1, *_OTHER_BANDS)]
    positions, _, angles = sweeps.fields.shape
    gates = [Gate(band.freqs_hz, band.at_one_distance.swapaxes(1, 2), turning=True) for band in bands]
    gate, freqs_hz = gates[0], np.array([sweeps.freq_hz])
    if not gate.stands_out:
        raise CheckFailed("no direct path stands out of the time response")
    fields = np.array([choice.direct(freqs_hz).reshape(positions, angles) for choice in gates])
    # What may lie under the gate, and what another reasonable band would have given.
    leaks = gate.leaks(sweeps.freq_hz, _SAMPLES).reshape(_SAMPLES, positions, angles).mean(axis=1)
    others = fields[1:, 0] * (fields[1:, 0].conj() @ fields[0, 0] / np.sum(abs(fields[1:, 0]) ** 2, axis=1))[:, None]
    errors = leaks * _normal(_SAMPLES, 1) + _normal(_SAMPLES, len(others), seed=1) @ (others - fields[0, 0])
    estimate, response = _Estimate(fields[0, 0], errors, notes=(_distance_note(None),)), gate.response(sweeps.freq_hz)
    if readings.site or positions > 1:
        rays = _rays(readings)
        rays = replace(rays, fields=rays.fields * (gate.passed(sweeps.freq_hz, rays.excess_m[:, None]) + 1e-3))
        passed = replace(sweeps, freqs_hz=freqs_hz, fields=np.ones((positions, 1, 1), complex))
        estimate = _separated(replace(passed, fields=fields[0][:, None] / passed.at_one_distance), readings, rays)
        turn = np.exp(1j * np.angle(fields[0, 0].conj() @ estimate.field))
        estimate = estimate._replace(errors=estimate.errors + turn * errors)
    notes = (_gate_note(bands[0].freqs_hz, response), *estimate.notes)
    return _checked("time gate", readings, sweeps, estimate._replace(notes=notes, time_response=response), warnings)


def separated(readings: Readings) -> Correction | None:
    """For several antenna positions, or a few neighbouring frequencies, or both."""
    if not (sweeps := _with_phase(readings)):
        return None
    sweeps, warnings = _without_crosstalk(sweeps.at(_neighbours(sweeps, 31)))
    sweeps = sweeps.at(aligned(sweeps.at_one_distance, sweeps.wanted).alike(sweeps.wanted))
    if len(sweeps.fields) == 1 and len(sweeps.freqs_hz) < FEWEST_FREQUENCIES:
        return None
    estimate = _separated(sweeps, readings, _rays(readings))
    method = "vector positions" if len(sweeps.fields) > 1 else "narrow gate"
    return _checked(method, readings, sweeps, estimate, warnings)


def _with_phase(readings: Readings) -> Sweeps | None:
    if not (sweeps := readings.sweeps) or not sweeps.has_phase or sweeps.fields[..., 0].size == 1:
        return None
    if len(sweeps.angles_deg) < FEWEST_ANGLES:
        raise CheckFailed(f"the phase can be used only with {FEWEST_ANGLES} angles or more")
    return sweeps


def _without_crosstalk(sweeps: Sweeps) -> tuple[Sweeps, tuple[str, ...]]:
    if (crosstalk := fitted_crosstalk(sweeps)) is None:
        return sweeps, ()
    fields = sweeps.fields - crosstalk[:, None]
    level_db = float(_db(crosstalk[sweeps.wanted]) - _db(fields[:, sweeps.wanted]).max())
    note = (
        f"A signal that is the same at every angle, {level_db:+.0f} dB relative to the peak, was subtracted. "
        "Crosstalk inside the analyzer or between its cables does that."
    )
    return replace(sweeps, fields=fields), (note,)


def _separated(sweeps: Sweeps, readings: Readings, rays: Rays) -> _Estimate:
    positions, site = len(sweeps.fields), readings.site
    modes = modes_of(sweeps.angles_deg, aligned(sweeps.at_one_distance, sweeps.wanted).fields)
    sweeps = sweeps.at(_neighbours(sweeps, int(_MOST_UNKNOWNS / max(positions, 2.5) / modes.basis.shape[1])))
    level = aligned(sweeps.at_one_distance, sweeps.wanted)
    power, shared = np.mean(abs(level.fields) ** 2), np.mean(abs(level.fields.mean(axis=0)) ** 2)
    if modes.noise * len(sweeps.angles_deg) > _ROUGH * power:
        raise CheckFailed("the phase jumps from angle to angle")
    # Cuts of random phase have only 1 / positions of their power in common.
    if shared < (0.2 + 0.7 / positions) * power:
        raise CheckFailed("the antenna positions have too little in common")
    read, distance_m = modes.of(level.fields), None
    if site:
        apart_m = site.distance_m + sweeps.further_m.mean()
        distance_m = max(apart_m - radiator(site.source_antenna, sweeps.freq_hz).phase_centre_m[0], apart_m / 2)
    wavenumber = 2 * np.pi * sweeps.freq_hz / LIGHT_M_PER_S
    line = line_of(modes, read.mean(axis=0), wavenumber, distance_m, readings.cut.plane)
    fit, to_field = separate(level, sweeps, line, rays, readings.has_multipath), line.to_far() @ modes.basis.T
    near, far = fit.direct @ modes.basis.T, fit.direct @ to_field
    variances, shapes = np.linalg.eigh(fit.covariance)
    errors = _normal(_SAMPLES, len(variances)) * np.sqrt(np.maximum(variances, 0)) @ shapes.T @ to_field
    errors += _DISTANCE_ERROR * _normal(_SAMPLES, 1, seed=2).real * np.sqrt(2) * (far - near)
    notes, response = (
        [f"The cuts at {positions} antenna positions were combined with their phase."] * (positions > 1),
        None,
    )
    if len(sweeps.freqs_hz) >= FEWEST_FREQUENCIES:
        response = _time_response(sweeps.freqs_hz, read, fit, line)
        notes.append(_gate_note(sweeps.freqs_hz, response))
    notes.append(_distance_note(site.distance_m if site else None))
    scale = level.sizes[sweeps.wanted] * abs(near).max() / abs(far).max()
    return _Estimate(scale * far, scale * errors, "free" if site else "direct", tuple(notes), response)


def _checked(
    method: str, readings: Readings, sweeps: Sweeps, estimate: _Estimate, warnings: tuple[str, ...]
) -> Correction:
    """An estimate must be surer than what the next simpler method would give."""
    angles_deg, (field, errors, scope, notes, response) = sweeps.angles_deg, estimate
    samples, phase = Samples(angles_deg, _db(field), _db(field + errors)), np.exp(1j * np.angle(field))
    uncertain_db = float(np.median(rms_changes_db(samples.centre_db, samples.levels_db, _RANGE_DB)))
    most_db = _USEFUL_DB
    if len(sweeps.fields) == 1:
        # If the error is under half of the change, the estimate is nearer the truth than the readings are.
        read_db = np.interp(angles_deg, readings.cut.angles_deg, readings.cut.levels_db, period=360)
        limit_db = float(rms_changes_db(samples.centre_db, read_db[None], _RANGE_DB)[0]) / 2 + _LUCK_DB
        most_db = limit_db if method == "time gate" else min(most_db, limit_db)
    if uncertain_db > most_db:
        raise CheckFailed(f"its result would be uncertain by {uncertain_db:.1f} dB rms")

    def trials(reference_db: Floats) -> Samples:
        known = np.isfinite(reference_db)
        levels_db = np.interp(angles_deg, CURVE_ANGLES_DEG[known], reference_db[known], period=360)
        return Samples(angles_deg, levels_db, _db(10 ** (levels_db / 20) * phase + errors))

    multipath = Multipath(samples, np.quantile(_db(errors), 0.9, axis=0), trials)
    cut = readings.cut.with_levels(angles_deg, samples.centre_db)
    return Correction(method, cut, multipath, scope, notes, warnings, time_response=response, used_phase=True)


def _rays(readings: Readings) -> Rays:
    return plausible_rooms(readings.site, readings.cut.plane, readings.cut.freq_hz).pooled(_RAYS)


def _within(sweeps: Sweeps, fraction: float) -> Sweeps:
    return sweeps.at(np.flatnonzero(abs(sweeps.freqs_hz / sweeps.freq_hz - 1) <= fraction))


def _neighbours(sweeps: Sweeps, most: int) -> Ints:
    """The nearest frequencies, the wanted one among them, and no closer together than the gate needs."""
    offsets_hz = sweeps.freqs_hz - sweeps.freq_hz
    near = np.flatnonzero(abs(offsets_hz) <= _NEAR * sweeps.freq_hz)
    if len(near) > max(most, 1):
        step_hz = min(gate_step_hz(sweeps.freq_hz), np.ptp(offsets_hz[near]) / max(most - 1, 1))
        wishes_hz = step_hz * np.arange(-most, most + 1)
        near = near[np.unique(np.argmin(abs(offsets_hz[near] - wishes_hz[:, None]), axis=1))]
    return np.sort(near[np.argsort(abs(offsets_hz[near]), kind="stable")[: max(most, 1)]])


def _time_response(freqs_hz: Floats, read: Complexes, fit: Separated, line: Line) -> TimeResponse:
    """The gate is shown by what it does to a reflection from behind, were that the same at every position."""
    paths_m = np.linspace(-0.2, 0.8, 400) * LIGHT_M_PER_S / np.median(np.diff(freqs_hz))
    behind = (fit.direct @ line.to_currents())[::-1] @ line.near()
    delays = np.exp(-2j * np.pi / LIGHT_M_PER_S * np.outer(freqs_hz, paths_m))
    passed = np.sum(abs(fit.weights.sum(axis=1) @ behind @ delays) ** 2, axis=0) / np.sum(abs(behind) ** 2)
    profile = delay_profile(freqs_hz, read.transpose(0, 2, 1), paths_m)
    return TimeResponse(paths_m, to_db(profile / profile.max()), to_db(passed))


def _gate_note(freqs_hz: Floats, response: TimeResponse) -> str:
    start = f"The gate has {len(freqs_hz)} frequencies over {np.ptp(freqs_hz) / 1e6:.4g} MHz"
    if (end_m := response.end_m) is None:
        return f"{start}, too narrow a band to halve any reflection without blurring this antenna."
    reopened_m = response.paths_m[(response.paths_m > end_m) & (response.gate_db > -6)]
    lengths = f"{end_m:.2g} to {reopened_m[0]:.2g}" if len(reopened_m) else f"over {end_m:.2g}"
    return f"{start}. It at least halves reflections whose path is {lengths} m longer than the direct one."


def _distance_note(distance_m: float | None) -> str:
    if distance_m is None:
        return "The distance is not known, so it is not corrected for. A bench file with a [range] would give it."
    return f"The distance of {distance_m:g} m was corrected for, by currents fitted to the readings alone."


def _normal(rows: int, columns: int, seed: int = 0) -> Complexes:
    return np.asarray(np.random.default_rng(seed).normal(size=(rows, columns, 2)) @ [1, 1j] / np.sqrt(2))


def _db(field: Complexes) -> Floats:
    return to_db(abs(field) ** 2)
