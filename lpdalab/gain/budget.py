"""The uncertainty budget of a gain, propagated to first order as in JCGM 100 (the GUM)."""

import math
from collections import defaultdict
from collections.abc import Iterator

from lpdalab.arrays import DB_PER_NEPER
from lpdalab.gain.paths import Path
from lpdalab.gain.readings import Reading, Readings
from lpdalab.gain.settings import THROUGH, GainPlan, Pair
from lpdalab.rf.radiator import Radiator, radiator
from lpdalab.rf.specimen import port_reflections
from lpdalab.uncertainty import COVERAGE_FACTOR, Budget
from lpdalab.units import LIGHT_M_PER_S

# Limits that are assumed, not declared. Each is the half-width of a rectangular distribution.
CONNECTOR_DB = 0.05
PAD_DB = 0.3
LIKENESS_DB = 0.2
REFLECTION_SHARE = 0.3
_PHASE_CENTRE_SHARE = 0.1
_UNKNOWN_PHASE_CENTRE_M = 0.3
_UNKNOWN_REFLECTION = 1 / 3
_RECTANGULAR = 1 / math.sqrt(3)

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
    "room": "The room, as measured between placings",
    "blur": "Detail lost to the gate",
}


def phase_centre_limit_m(antenna: Radiator) -> float:
    """How far off the model's may be. Only about a wavelength of a long antenna radiates at any one frequency."""
    return _PHASE_CENTRE_SHARE * min(float(antenna.size_m[0]), LIGHT_M_PER_S / antenna.freq_hz)


def budget_at(
    plan: GainPlan, freq_hz: float, readings: Readings, links: dict[Pair, list[Reading]], paths: dict[Pair, Path]
) -> Budget:
    """In dB, without the room's term. `links` has a reading for each antenna position."""
    return _combined(
        *_instrument_errors(plan, readings, links, readings.throughs(freq_hz)),
        *_range_errors(plan, paths, freq_hz),
        *_antenna_errors(plan, freq_hz),
    )


Error = tuple[str, object, float]
"""A term of the budget, what tells its independent sources apart, and that source's standard effect on the gain."""


def _combined(*errors: Error) -> Budget:
    """Effects of one source add with their signs, and so may cancel. Different sources add as squares."""
    sums: dict[str, dict[object, float]] = defaultdict(lambda: defaultdict(float))
    for term, source, effect_db in errors:
        sums[term][source] += effect_db
    return Budget.of(**{term: math.hypot(*sources.values()) for term, sources in sums.items()})


def _instrument_errors(
    plan: GainPlan, readings: Readings, links: dict[Pair, list[Reading]], throughs: list[Reading]
) -> Iterator[Error]:
    through_weight = sum(pair.weight for pair in links)
    # The declared linearity is that of a difference, which two levels share.
    level_db = plan.bench.uncertainty.linearity_db * _RECTANGULAR / math.sqrt(2)
    for pair, link in links.items():
        yield "scatter", pair, pair.weight * math.hypot(*map(readings.scatter_db, link)) / len(link)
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
        yield "height", pair, pair.weight * math.hypot(path.per_source_height_db, path.per_height_db) * placing_m
        yield "floor", "floor", pair.weight * path.per_reflection_db * REFLECTION_SHARE * _RECTANGULAR
        yield "coupling", pair, pair.weight * any_phase_db * 10 ** (path.transmission_db / 10)
        yield "mismatch", THROUGH, pair.weight * any_phase_db * ports[0] * ports[1]
        for side, name in enumerate(pair[:2]):
            specimen = plan.specimen(name, freq_hz)
            reflection = specimen.reflection(freq_hz)
            centre_m = phase_centre_limit_m(radiator(specimen.antenna, freq_hz))
            if not plan.has_shape(name):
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
