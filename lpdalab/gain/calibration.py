"""Realized gain from transmissions between pairs of antennas, and its uncertainty budget.

Each transmission, less the through, is compared with what the models give on the declared range. The models' own
gains cancel in that comparison; they lend only the patterns that weight the floor ray, and the phase centres that
set the distance. Uncertainty is propagated to first order, as in JCGM 100 (the GUM).
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpdalab.arrays import DB_PER_NEPER, to_db
from lpdalab.gain.settings import THROUGH, GainPlan, Pair
from lpdalab.rf.chain import Chain
from lpdalab.rf.parts import SYSTEM_OHM
from lpdalab.rf.propagation import ray
from lpdalab.rf.radiator import Radiator, radiator
from lpdalab.rf.site import ROLL_DEG, Site
from lpdalab.rf.specimen import Specimen, gain_or_factor_db, port_reflections
from lpdalab.units import LIGHT_M_PER_S

COVERAGE_FACTOR = 1.96
LEAST_SNR_DB = 15
# Limits that are assumed, not declared. Each is the half-width of a rectangular distribution.
CONNECTOR_DB = 0.05
PAD_DB = 0.3
LIKENESS_DB = 0.2
REFLECTION_SHARE = 0.3
_PHASE_CENTRE_SHARE = 0.1
_UNKNOWN_PHASE_CENTRE_M = 0.3
_UNKNOWN_REFLECTION = 1 / 3
_BACK_OFF_DB = 5
_RECTANGULAR = 1 / math.sqrt(3)
_STEP_M = 0.002

PROBLEMS = {
    "noise": (f"was under {LEAST_SNR_DB} dB over the background", "Raise --level, or look for an ambient signal."),
    "compression": ("drove the amplifier towards compression", "Lower --level."),
}
"""What was wrong with a reading, and its cure."""
TERMS = {
    "scatter": "Scatter and noise",
    "linearity": "Linearity of generator and analyzer",
    "connectors": "Connectors",
    "drift": "Drift between the two throughs",
    "pad": "Attenuator in the through",
    "mismatch": "Mismatch to the instruments",
    "distance": "Distance",
    "height": "Heights",
    "phase_centre": "Phase centres",
    "floor": "Strength of the floor reflection",
    "coupling": "Waves that bounce between the antennas",
    "likeness": "Likeness of the two antennas",
    "reference": "Gain of the reference",
}


class Path(NamedTuple):
    """What the models give for one pair, in dB, and how that changes with the set-up."""

    transmission_db: float
    floor_db: float
    """What the reflections add to the direct ray."""
    floor_share: float
    """Their amplitude over that of the sum."""
    per_reflection_db: float
    per_distance_db: float
    per_height_db: tuple[float, float]


class Calibration(NamedTuple):
    table: pd.DataFrame
    """A row for each frequency that every pair was read at."""
    budget: pd.DataFrame
    """Standard uncertainties in dB: the same rows, and a column for each term."""


@lru_cache(maxsize=8192)
def model_path(site: Site, transmitting: Specimen, receiving: Specimen, freq_hz: float, plane: str) -> Path:
    source_height_m = site.source_height_m or site.height_m

    def rays(**changes: float) -> tuple[complex, complex]:
        update = {"source_antenna": transmitting.antenna, "source_height_m": source_height_m, **changes}
        moved = site.model_copy(update=update)
        ends = moved.mount_source(freq_hz, ROLL_DEG[plane]), moved.mount(receiving.antenna, freq_hz, 0, ROLL_DEG[plane])
        return complex(ray(*ends)), sum(complex(ray(*ends, surface)) for surface in site.surfaces(freq_hz))

    direct, reflected = rays()
    total = direct + reflected or 1e-15

    def slope(**changes: float) -> float:
        return DB_PER_NEPER * (sum(rays(**changes)) / total - 1).real / _STEP_M

    efficiency = transmitting.efficiency(freq_hz) * receiving.efficiency(freq_hz)
    return Path(
        transmission_db=float(to_db(abs(total) ** 2 * efficiency)),
        floor_db=float(to_db(abs(total) ** 2) - to_db(abs(direct) ** 2)),
        floor_share=abs(reflected / total),
        per_reflection_db=DB_PER_NEPER * (reflected / total).real,
        per_distance_db=slope(distance_m=site.distance_m + _STEP_M),
        per_height_db=(slope(source_height_m=source_height_m + _STEP_M), slope(height_m=site.height_m + _STEP_M)),
    )


def phase_centre_limit_m(antenna: Radiator) -> float:
    """How far off the model's may be. Only about a wavelength of a long antenna radiates at any one frequency."""
    return _PHASE_CENTRE_SHARE * min(float(antenna.size_m[0]), LIGHT_M_PER_S / antenna.freq_hz)


def path_of(plan: GainPlan, pair: Pair, freq_hz: float) -> Path:
    ends = plan.specimen(pair.transmitting, freq_hz), plan.specimen(pair.receiving, freq_hz)
    return model_path(plan.bench.site(), *ends, freq_hz, plan.settings.plane)


class _Reading(NamedTuple):
    link_db: float
    """From the generator to the analyzer, without any attenuator in the through."""
    level_dbm: float
    snr_db: float
    time_s: float
    pad_db: float
    repeats: int


class _Readings:
    """The points of a run, with repeats averaged."""

    def __init__(self, points: pd.DataFrame) -> None:
        points = points.dropna(subset=["level_dbm"]).fillna({"pad_db": 0.0})
        points = points.assign(link_db=points["level_dbm"] - points["generator_dbm"] + points["pad_db"])
        groups = points.groupby(["pair", "freq_hz"])
        means = groups[["link_db", "level_dbm", "background_dbm", "time_s", "pad_db"]].mean()
        means["snr_db"] = (means["level_dbm"] - means["background_dbm"]).fillna(np.inf)
        means["repeats"] = groups.size()
        rows = means[list(_Reading._fields)].itertuples(index=False)
        self.by_key = {key: _Reading(*row) for key, row in zip(means.index, rows, strict=True)}
        variances = groups["link_db"].var()[means["snr_db"] > 2 * LEAST_SNR_DB].dropna()
        self._variance_db2 = float(variances.mean()) if len(variances) else 0.0
        changes = [
            again.link_db - first.link_db
            for (name, freq_hz), again in self.by_key.items()
            if name == f"{THROUGH}-again" and (first := self.by_key.get((THROUGH, freq_hz)))
        ]
        self.drift_db = float(np.mean(changes)) if changes else 0.0

    def throughs(self, freq_hz: float) -> list[_Reading]:
        return [found for name in (THROUGH, f"{THROUGH}-again") if (found := self.by_key.get((name, freq_hz)))]

    def scatter_db(self, reading: _Reading) -> float:
        # The background is the peak of a noisy trace, some 8 dB over the noise's mean.
        noise_db = DB_PER_NEPER / math.sqrt(2) * 10 ** (-(reading.snr_db + 8) / 20)
        return math.sqrt((self._variance_db2 + noise_db**2) / reading.repeats)


def calibrate(plan: GainPlan, points: pd.DataFrame) -> Calibration:
    readings, rows, budgets = _Readings(points), [], []
    for freq_hz in plan.freqs_hz:
        throughs = readings.throughs(freq_hz)
        links = {pair: found for pair in plan.pairs if (found := readings.by_key.get((pair.name, freq_hz)))}
        if not throughs or len(links) < len(plan.pairs):
            continue
        paths = {pair: path_of(plan, pair, freq_hz) for pair in plan.pairs}
        budget = _combined(
            *_instrument_errors(plan, readings, links, throughs),
            *_range_errors(plan, paths, freq_hz),
            *_antenna_errors(plan, freq_hz),
        )
        test = plan.specimen("test", freq_hz)
        gain_dbi = model_dbi = test.realized_gain_dbi(freq_hz)
        for pair, link in links.items():
            through_db = np.interp(link.time_s, [one.time_s for one in throughs], [one.link_db for one in throughs])
            gain_dbi += pair.weight * (link.link_db - float(through_db) - paths[pair].transmission_db)
        if plan.settings.method == "substitution":
            gain_dbi += plan.reference(freq_hz).excess_db(freq_hz)
        budgets.append(budget)
        rows.append(
            {
                "freq_hz": freq_hz,
                "gain_dbi": gain_dbi,
                "antenna_factor_db_per_m": float(gain_or_factor_db(freq_hz, gain_dbi)),
                "uncertainty_db": COVERAGE_FACTOR * math.hypot(*budget.values()),
                "model_gain_dbi": model_dbi,
                "floor_correction_db": -sum(pair.weight * path.floor_db for pair, path in paths.items()),
                "phase_centre_correction_db": _phase_centre_correction_db(plan, freq_hz),
                "phase_centre_m": test.phase_centre_m(freq_hz),
                "problem": _problem(plan, [*throughs, *links.values()], freq_hz),
            }
        )
    return Calibration(pd.DataFrame(rows), pd.DataFrame(budgets, columns=list(TERMS)).dropna(axis=1, how="all"))


def _phase_centre_correction_db(plan: GainPlan, freq_hz: float) -> float:
    site = plan.bench.site()
    middles_m = site.distance_m - site.axis_offset_m

    def nearer_db(pair: Pair) -> float:
        ahead_m = sum(plan.specimen(name, freq_hz).phase_centre_m(freq_hz) for name in pair[:2])
        return float(to_db(((middles_m - ahead_m) / middles_m) ** 2))

    return sum(pair.weight * nearer_db(pair) for pair in plan.pairs)


def _problem(plan: GainPlan, readings: list[_Reading], freq_hz: float) -> str:
    snr_db, level_dbm = min(one.snr_db for one in readings), max(one.level_dbm for one in readings)
    return reading_problem(plan.bench.chain, freq_hz, snr_db, level_dbm)


def reading_problem(chain: Chain, freq_hz: float, snr_db: float, level_dbm: float) -> str:
    """Why readings with this least margin and this highest level are not to be used, if they are not."""
    if snr_db < LEAST_SNR_DB:
        return "noise"
    for gain, amplifier in reversed(list(chain.receive_stages(freq_hz, SYSTEM_OHM))):
        if amplifier and level_dbm > amplifier.output_p1db_dbm - _BACK_OFF_DB:
            return "compression"
        level_dbm -= float(to_db(gain))
    return ""


Error = tuple[str, object, float]
"""A term of the budget, what tells its independent sources apart, and that source's standard effect on the gain."""


def _combined(*errors: Error) -> dict[str, float]:
    """Effects of one source add with their signs, and so may cancel. Different sources add as squares."""
    sums: dict[str, dict[object, float]] = defaultdict(lambda: defaultdict(float))
    for term, source, effect_db in errors:
        sums[term][source] += effect_db
    return {term: math.hypot(*sources.values()) for term, sources in sums.items()}


def _instrument_errors(
    plan: GainPlan, readings: _Readings, links: dict[Pair, _Reading], throughs: list[_Reading]
) -> Iterator[Error]:
    through_weight = sum(pair.weight for pair in links)
    # The declared linearity is that of a difference, which two levels share.
    level_db = plan.bench.uncertainty.linearity_db * _RECTANGULAR / math.sqrt(2)
    for pair, link in links.items():
        yield "scatter", pair, pair.weight * readings.scatter_db(link)
        yield "linearity", pair, pair.weight * level_db
        yield "connectors", pair, pair.weight * CONNECTOR_DB * _RECTANGULAR
    for through in throughs:
        yield "scatter", through, through_weight * readings.scatter_db(through) / len(throughs)
    yield "linearity", THROUGH, through_weight * level_db
    yield "connectors", THROUGH, through_weight * CONNECTOR_DB * _RECTANGULAR
    yield "drift", THROUGH, readings.drift_db / 2 * _RECTANGULAR
    if throughs[0].pad_db and through_weight:
        yield "pad", THROUGH, through_weight * PAD_DB * _RECTANGULAR


def _range_errors(plan: GainPlan, paths: dict[Pair, Path], freq_hz: float) -> Iterator[Error]:
    placing_m = plan.bench.uncertainty.distance_m * _RECTANGULAR
    ports = port_reflections(plan.bench.chain, freq_hz, plan.bench.uncertainty.port_swr)
    any_phase_db = DB_PER_NEPER / math.sqrt(2)
    for pair, path in paths.items():
        yield "distance", pair, pair.weight * path.per_distance_db * placing_m
        yield "height", pair, pair.weight * math.hypot(*path.per_height_db) * placing_m
        yield "floor", "floor", pair.weight * path.per_reflection_db * REFLECTION_SHARE * _RECTANGULAR
        yield "coupling", pair, pair.weight * any_phase_db * 10 ** (path.transmission_db / 10)
        yield "mismatch", THROUGH, pair.weight * any_phase_db * ports[0] * ports[1]
        for side, name in enumerate(pair[:2]):
            specimen = plan.specimen(name, freq_hz)
            reflection = specimen.reflection(freq_hz)
            centre_m = phase_centre_limit_m(radiator(specimen.antenna, freq_hz))
            if name == "reference" and not plan.has_reference_shape:
                reflection, centre_m = _UNKNOWN_REFLECTION, _UNKNOWN_PHASE_CENTRE_M
                yield "floor", pair, pair.weight * any_phase_db * path.floor_share
            yield "mismatch", (side, name), pair.weight * any_phase_db * ports[side] * reflection
            yield "phase_centre", name, pair.weight * path.per_distance_db * centre_m * _RECTANGULAR


def _antenna_errors(plan: GainPlan, freq_hz: float) -> Iterator[Error]:
    settings, table = plan.settings, plan.table
    if settings.method == "two":
        yield "likeness", "twin", LIKENESS_DB / 2 * _RECTANGULAR
    elif settings.method == "substitution":
        expanded_db = settings.reference_uncertainty_db
        if expanded_db is None and table and table.uncertainty_db:
            expanded_db = float(table.at(freq_hz, "uncertainty_db"))
        elif expanded_db is None:
            expanded_db = 1.0 if settings.reference else 0.2
        yield "reference", "reference", expanded_db / COVERAGE_FACTOR
