"""Realized gain from transmissions between pairs of antennas.

Each transmission, less the through, is compared with what the models give on the declared range. The models' own
gains cancel in that comparison; they lend only the patterns that weight the floor ray, and the phase centres that
set the distance.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpdalab.arrays import Floats, to_db
from lpdalab.gain.budget import TERMS, budget_at
from lpdalab.gain.paths import Path, path_of, wave_of
from lpdalab.gain.readings import Reading, Readings, reading_problem
from lpdalab.gain.room import without_room
from lpdalab.gain.settings import GainPlan, Pair
from lpdalab.rf.placings import Placing
from lpdalab.rf.specimen import gain_or_factor_db
from lpdalab.uncertainty import Budget

_Links = dict[Pair, list[Reading]]
"""A reading for each placing."""


class Calibration(NamedTuple):
    table: pd.DataFrame
    """A row for each frequency that every pair was read at."""
    budget: pd.DataFrame
    """Standard uncertainties in dB: the same rows, and a column for each term."""
    placings: int = 1
    """How many it rests on. With one, the room is left out."""


def calibrate(plan: GainPlan, points: pd.DataFrame) -> Calibration:
    readings, last = Readings(points), (plan.pairs[-1].name, plan.read_hz[-1])
    count = max((n for n in range(1, len(plan.layout.placings) + 1) if readings.get(*last, n)), default=1)
    placings, links = plan.layout.placings[:count], {}
    for hz in plan.read_hz:
        found = {
            pair: [one for n in range(count) if (one := readings.get(pair.name, hz, n + 1))] for pair in plan.pairs
        }
        if readings.throughs(hz) and all(len(each) == count for each in found.values()):
            links[hz] = found
    problems = {hz: _problem(plan, hz, readings, found) for hz, found in links.items()}
    gains = _gains(plan, readings, {hz: found for hz, found in links.items() if not problems[hz]}, placings)
    rows, budgets = [], []
    for freq_hz in filter(links.__contains__, plan.freqs_hz):
        paths = {
            pair: Path(*np.mean([path_of(plan, pair, freq_hz, placing) for placing in placings], axis=0))
            for pair in plan.pairs
        }
        gain_dbi, measured_terms = gains.get(freq_hz, (math.nan, {}))
        budgets.append(budget_at(plan, freq_hz, readings, links[freq_hz], paths) + Budget.of(**measured_terms))
        test = plan.specimen("test", freq_hz)
        rows.append(
            {
                "freq_hz": freq_hz,
                "gain_dbi": gain_dbi,
                "antenna_factor_db_per_m": float(gain_or_factor_db(freq_hz, gain_dbi)),
                "uncertainty_db": budgets[-1].expanded,
                "model_gain_dbi": test.realized_gain_dbi(freq_hz) if plan.has_model else math.nan,
                "floor_correction_db": -sum(pair.weight * path.floor_db for pair, path in paths.items()),
                "phase_centre_correction_db": _phase_centre_correction_db(plan, freq_hz),
                "phase_centre_m": test.phase_centre_m(freq_hz),
                "problem": problems[freq_hz],
            }
        )
    by_term = [{term.name: term.standard for term in budget.terms} for budget in budgets]
    budget = pd.DataFrame(by_term, columns=list(TERMS)).dropna(axis=1, how="all")
    return Calibration(pd.DataFrame(rows), budget, count)


def _gains(
    plan: GainPlan, readings: Readings, links: dict[float, _Links], placings: tuple[Placing, ...]
) -> dict[float, tuple[float, dict[str, float]]]:
    """At each frequency, the gain and the terms of its budget that the placings measure."""
    if not links:
        return {}
    freqs_hz, weights = np.array(list(links)), np.array([pair.weight for pair in plan.pairs])
    ratios = np.array(
        [
            [
                [_ratio(plan, pair, hz, at, found[pair][n], readings) for hz, found in links.items()]
                for pair in plan.pairs
            ]
            for n, at in enumerate(placings)
        ]
    )
    stand_in_dbi = np.array([plan.specimen("test", hz).realized_gain_dbi(hz) for hz in links])
    excess_db = [plan.reference(hz).excess_db(hz) * (plan.settings.method == "substitution") for hz in links]
    # It is the departure from a model that is smooth. A stand-in's gain has steps of its own.
    base_dbi = stand_in_dbi * plan.has_model

    def departure_db(values: np.ndarray) -> Floats:
        return np.asarray(weights @ to_db(abs(values) ** 2) + excess_db + stand_in_dbi - base_dbi)

    if len(placings) == 1:
        return {hz: (float(dbi), {}) for hz, dbi in zip(links, base_dbi + departure_db(ratios)[0], strict=True)}
    gated_db = None
    if plan.gated and plan.has_model and all(math.isfinite(readings.throughs(hz)[0].phase_deg) for hz in links):
        from lpdalab.rf.gating import direct_path

        gated_db = departure_db(np.stack([direct_path(freqs_hz, one) for one in ratios.swapaxes(0, 1)], axis=1))
    found = without_room(freqs_hz, departure_db(ratios), gated_db, plan.gated)
    return {
        hz: (float(base + level_db), {"room": float(room_db)} | ({"blur": float(blur_db)} if plan.gated else {}))
        for hz, base, level_db, room_db, blur_db in zip(links, base_dbi, *found, strict=True)
    }


def _ratio(plan: GainPlan, pair: Pair, freq_hz: float, placing: Placing, link: Reading, readings: Readings) -> complex:
    """The transmission as read, over the model's. Its phase means nothing unless the analyzer gave one."""
    throughs = readings.throughs(freq_hz)
    through_db = np.interp(link.time_s, [one.time_s for one in throughs], [one.link_db for one in throughs])
    phase_rad = math.radians(np.nan_to_num(link.phase_deg - throughs[0].phase_deg))
    return cmath.rect(10 ** ((link.link_db - through_db) / 20), phase_rad) / wave_of(plan, pair, freq_hz, placing)


def _phase_centre_correction_db(plan: GainPlan, freq_hz: float) -> float:
    site = plan.bench.site()
    middles_m = site.distance_m - site.axis_offset_m

    def nearer_db(pair: Pair) -> float:
        ahead_m = sum(plan.specimen(name, freq_hz).phase_centre_m(freq_hz) for name in pair[:2])
        return float(to_db(((middles_m - ahead_m) / middles_m) ** 2))

    return sum(pair.weight * nearer_db(pair) for pair in plan.pairs)


def _problem(plan: GainPlan, freq_hz: float, readings: Readings, links: _Links) -> str:
    every = [*readings.throughs(freq_hz), *(one for link in links.values() for one in link)]
    snr_db, level_dbm = min(one.snr_db for one in every), max(one.level_dbm for one in every)
    return reading_problem(plan.bench.chain, freq_hz, snr_db, level_dbm)
