"""From the points of one cut to its far field."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Complexes, Floats, Ints, to_db
from lpdalab.pattern.far_field.scalar import combined
from lpdalab.pattern.far_field.separation import aligned, separate
from lpdalab.pattern.far_field.sources import line_of, modes_of
from lpdalab.pattern.far_field.turns import Turns, turns_of
from lpdalab.rf.gating import FEWEST_FREQUENCIES, Gate, TimeResponse, delay_profile, gate_step_hz
from lpdalab.rf.radiator import radiator
from lpdalab.rf.room_rays import Rays, plausible_images
from lpdalab.rf.site import Site
from lpdalab.units import LIGHT_M_PER_S

__all__ = ["FarField", "TimeResponse", "far_field"]

_DRAWS = 200
_NEAR = 0.17  # neighbours this far from a frequency, as a share of it, still show much the same antenna
_WIDE_HZ, _WIDE_COUNT = 300e6, 16  # neighbours that span this much show the direct path as a peak of its own
_MOST_UNKNOWNS = 900  # placings times frequencies times modes; the time goes as its cube
_ROUGH = 0.1  # with this share of its power in noise, a turn's phase is no use
_DISTANCE_DOUBT = 0.1  # of the correction for distance


@dataclass(frozen=True)
class FarField:
    angles_deg: Floats
    levels_db: Floats
    """0 at the peak."""
    draws_db: Floats
    """(draws, angles): other cuts that the readings allow. A figure's interval is its range over 95 % of them."""
    notes: tuple[str, ...] = ()
    time_response: TimeResponse | None = None
    peak_db: float = 0.0
    """The direct path's level at the peak, in the readings' own unit."""
    has_phase: bool = False
    distance_corrected: bool = False
    """If not, the levels are still those at the range's distance."""


def far_field(
    points: pd.DataFrame, freq_hz: float, plane: str, antenna: Antenna | None, site: Site | None
) -> FarField | None:
    """`points` are tidy, and hold every frequency. None if they show nothing that one scalar turn would not.

    `antenna` is never consulted, so the result cannot lean towards the model.
    """
    if "phase_deg" not in points and "placing" not in points:
        return None
    turns = turns_of(points, freq_hz, plane, site.distance_m if site else None)
    if turns is None:
        return None
    notes = [f"Placings left out because their turns are unfinished: {turns.unfinished}."] if turns.unfinished else []
    found = _with_phase(turns, plane, site) if turns.has_phase else None
    if found is None and len(turns.fields) > 1:
        found = _without_phase(turns, plane, site)
    return found and replace(found, notes=(*found.notes, *notes))


def _with_phase(turns: Turns, plane: str, site: Site | None) -> FarField | None:
    near_hz = turns.freqs_hz[abs(turns.freqs_hz / turns.freq_hz - 1) <= _NEAR]
    wide = np.ptp(near_hz) >= _WIDE_HZ and len(near_hz) >= _WIDE_COUNT
    if not wide:
        turns = turns.at(_neighbours(turns, 31))
        turns = turns.at(aligned(_same_delay(turns, site), turns.wanted).alike(turns.wanted))
        if len(turns.fields) == 1 and len(turns.freqs_hz) < FEWEST_FREQUENCIES:
            return None
        return _separated(turns, plane, site, _rays(turns, plane, site))
    placings, _, angles = turns.fields.shape
    gate = Gate(turns.freqs_hz, _same_delay(turns, site).transpose(0, 2, 1).reshape(placings * angles, -1))
    if not gate.stands_out:
        return None
    freqs_hz, response = np.array([turns.freq_hz]), gate.response(turns.freq_hz)
    gated = replace(turns, freqs_hz=freqs_hz, fields=gate.direct(freqs_hz).reshape(placings, 1, angles))
    leaks = gate.leaks(turns.freq_hz, _DRAWS).reshape(_DRAWS, placings, angles).mean(axis=1) * _normal(_DRAWS, 1)
    note = _gate_note(turns.freqs_hz, response)
    if site is None and placings == 1:
        field = gated.fields[0, 0]
        return _result(turns, _db(field), _db(field + leaks), [note, _distance_note(None)], response)
    rays = _rays(turns, plane, site)
    rays = replace(rays, fields=rays.fields * (gate.passed(turns.freq_hz, rays.paths_m[:, :1]) + 1e-3))
    found = _separated(gated, plane, site, rays, leaks)
    return found and replace(found, notes=(note, *found.notes), time_response=response)


def _separated(
    turns: Turns, plane: str, site: Site | None, rays: Rays, leaks: Complexes | float = 0.0
) -> FarField | None:
    placings = len(turns.fields)
    modes = modes_of(turns.angles_deg, aligned(_same_delay(turns, site), turns.wanted).fields)
    turns = turns.at(_neighbours(turns, int(_MOST_UNKNOWNS / max(placings, 2.5) / modes.basis.shape[1])))
    level = aligned(_same_delay(turns, site), turns.wanted)
    power, shared = np.mean(abs(level.fields) ** 2), np.mean(abs(level.fields.mean(axis=0)) ** 2)
    # Turns of random phase have only 1 / placings of their power in common.
    if modes.noise * len(turns.angles_deg) > _ROUGH * power or shared < (0.2 + 0.7 / placings) * power:
        return None
    read, peak, further_m, distance_m = modes.of(level.fields), level.sizes[turns.wanted], _further_m(turns, site), None
    if site:
        apart_m = site.distance_m + further_m.mean()
        distance_m = max(apart_m - radiator(site.source_antenna, turns.freq_hz).phase_centre_m[0], apart_m / 2)
    line = line_of(modes, read.mean(axis=0), 2 * np.pi * turns.freq_hz / LIGHT_M_PER_S, distance_m, plane)
    found = separate(level, turns.freqs_hz, turns.wanted, line, rays, further_m - further_m.mean())
    to_field = line.to_far() @ modes.basis.T
    near, field = found.turn @ modes.basis.T, found.turn @ to_field
    powers, shapes = np.linalg.eigh(found.covariance)
    errors = _normal(_DRAWS, len(powers)) * np.sqrt(np.maximum(powers, 0)) @ shapes.T @ to_field
    errors += _DISTANCE_DOUBT * np.random.default_rng(1).normal(size=(_DRAWS, 1)) * (field - near)
    notes, response = [], None
    if placings > 1:
        notes.append(f"The turns of {placings} placings were combined with their phase.")
    if len(turns.freqs_hz) >= FEWEST_FREQUENCIES:
        paths_m = np.linspace(-0.2, 0.8, 400) * LIGHT_M_PER_S / np.median(np.diff(turns.freqs_hz))
        # The gate is shown by what it does to an echo from behind, were that the same at every placing.
        behind = (found.turn @ line.to_currents())[::-1] @ line.near()
        delays = np.exp(-2j * np.pi / LIGHT_M_PER_S * np.outer(turns.freqs_hz, paths_m))
        passed = np.sum(abs(found.weights.sum(axis=1) @ behind @ delays) ** 2, axis=0) / np.sum(abs(behind) ** 2)
        profile = delay_profile(turns.freqs_hz, read.transpose(0, 2, 1), paths_m)
        response = TimeResponse(paths_m, to_db(profile / profile.max()), to_db(passed))
        notes.append(_gate_note(turns.freqs_hz, response))
    notes.append(_distance_note(site))
    result = _result(turns, _db(peak * field), _db(peak * (field + errors) + leaks), notes, response)
    return replace(result, peak_db=float(_db(peak * near).max()), distance_corrected=site is not None)


def _without_phase(turns: Turns, plane: str, site: Site | None) -> FarField:
    fields = abs(turns.fields[:, turns.wanted])
    levels_db, draws_db = combined(turns.angles_deg, fields, _rays(turns, plane, site), _DRAWS)
    why = "Their phase jumps from angle to angle, and was not used." if turns.has_phase else "They have no phase."
    note = (
        f"The turns of {len(fields)} placings were combined. {why} That measures the room's effect and weakens it; "
        "taking it out, and correcting for distance, needs a steady phase from a vector analyzer."
    )
    return replace(_result(turns, levels_db, draws_db, [note], None), has_phase=False)


def _result(
    turns: Turns, levels_db: Floats, draws_db: Floats, notes: list[str], response: TimeResponse | None
) -> FarField:
    peak_db, draws_db = float(levels_db.max()), draws_db - draws_db.max(axis=1, keepdims=True)
    return FarField(turns.angles_deg, levels_db - peak_db, draws_db, tuple(notes), response, peak_db, has_phase=True)


def _rays(turns: Turns, plane: str, site: Site | None) -> Rays:
    rays = plausible_images(site, plane, 1000).placed(np.nan_to_num(turns.shifts_m))
    if np.isnan(turns.shifts_m).any():
        # Placings of unknown place are taken to be far enough apart to give each echo a new phase.
        cycles = np.random.default_rng(2).random(rays.paths_m.shape)
        return replace(rays, paths_m=rays.paths_m + cycles * LIGHT_M_PER_S / turns.freq_hz)
    return rays


def _further_m(turns: Turns, site: Site | None) -> Floats:
    apart_m = np.diff(np.nan_to_num(turns.shifts_m), axis=1)[:, 0]
    if site is None:
        return apart_m[:, 0]
    return np.asarray(np.linalg.norm(np.add(apart_m, [site.distance_m, 0, 0]), axis=1) - site.distance_m)


def _same_delay(turns: Turns, site: Site | None) -> Complexes:
    cycles = np.outer(_further_m(turns, site), turns.freqs_hz) / LIGHT_M_PER_S
    return np.asarray(turns.fields * np.exp(2j * np.pi * cycles)[..., None])


def _neighbours(turns: Turns, most: int) -> Ints:
    """The nearest frequencies, the wanted one among them, and no closer together than the gate needs."""
    offsets_hz = turns.freqs_hz - turns.freq_hz
    near = np.flatnonzero(abs(offsets_hz) <= _NEAR * turns.freq_hz)
    if len(near) > max(most, 1):
        step_hz = min(gate_step_hz(turns.freq_hz), np.ptp(offsets_hz[near]) / max(most - 1, 1))
        wishes_hz = step_hz * np.arange(-most, most + 1)
        near = near[np.unique(np.argmin(abs(offsets_hz[near] - wishes_hz[:, None]), axis=1))]
    return np.sort(near[np.argsort(abs(offsets_hz[near]), kind="stable")[: max(most, 1)]])


def _gate_note(freqs_hz: Floats, response: TimeResponse) -> str:
    start = f"The gate has {len(freqs_hz)} frequencies over {np.ptp(freqs_hz) / 1e6:.4g} MHz"
    if (end_m := response.end_m) is None:
        return f"{start}, too narrow a band to halve any echo without blurring this antenna."
    reopened_m = response.paths_m[(response.paths_m > end_m) & (response.gate_db > -6)]
    lengths = f"{end_m:.2g} to {reopened_m[0]:.2g}" if len(reopened_m) else f"over {end_m:.2g}"
    return (
        f"{start}. It at least halves echoes whose path is {lengths} m longer than the direct one. "
        "It cannot separate shorter ones; only placings can."
    )


def _distance_note(site: Site | None) -> str:
    if site is None:
        return "The distance is not known, so it is not corrected for. Give a bench with a [range]."
    return f"The distance of {site.distance_m:g} m was corrected for, by currents fitted to the readings alone."


def _normal(rows: int, columns: int) -> Complexes:
    return np.asarray(np.random.default_rng(0).normal(size=(rows, columns, 2)) @ [1, 1j] / np.sqrt(2))


def _db(field: Complexes) -> Floats:
    return to_db(abs(field) ** 2)
