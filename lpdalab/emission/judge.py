"""From a scan's points or a saved trace to the verdict on the device."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpdalab.emission.assessment import AMBIENT_CURE, FLOOR_CURE, Assessment, Doubt, Emission
from lpdalab.emission.budget import FieldBudget, budget_at
from lpdalab.emission.coverage import Coverage, bands_text, coverage_of
from lpdalab.emission.limits import rank
from lpdalab.emission.plan import EmissionPlan
from lpdalab.emission.saved import assess_trace
from lpdalab.emission.scanned import assess_scan
from lpdalab.emission.settings import EmissionSettings
from lpdalab.emission.thresholds import OVER_NOISE_DB
from lpdalab.session.procedure import Setup
from lpdalab.units import format_frequency
from lpdalab.verdicts.rules import Verdict, unless, worst

_MOST_MASKED_SHARE = 0.1


class FloorMargin(NamedTuple):
    """How far the noise floor is under the limit at the least, and where."""

    margin_db: float
    freq_hz: float

    def __str__(self) -> str:
        return (
            f"The noise floor is {abs(self.margin_db):.1f} dB {'under' if self.margin_db > 0 else 'over'} the limit "
            f"at its worst, near {format_frequency(float(f'{self.freq_hz:.3g}'))}"
        )


@dataclass(frozen=True)
class JudgedEmissions:
    plan: EmissionPlan
    found: Assessment
    emissions: list[Emission]
    """The worst first. One that was taken for a suspect and then shown to be an ambient is last."""
    floor: FloorMargin | None
    coverage: Coverage
    budget: FieldBudget
    """At the worst emission, or else at the end of the band where it adds most."""
    doubts: list[Doubt]
    """Each keeps the whole from passing."""
    verdict: Verdict


def judge_emissions(setup: Setup[EmissionSettings], points: pd.DataFrame) -> JudgedEmissions:
    settings, plan = setup.settings, EmissionPlan(setup.bench, setup.model, setup.settings)
    found = assess_trace(plan, settings.trace, settings.ambient) if settings.trace else assess_scan(plan, points)
    return judge_assessment(plan, found)


def judge_assessment(plan: EmissionPlan, found: Assessment) -> JudgedEmissions:
    emissions, floor = (
        sorted(found.emissions, key=lambda one: (one.verdict is None, one.verdict != "fail", one.margin_db)),
        None,
    )
    if found.floor:
        margins_db = plan.limit.at(found.floor.freqs_hz) - found.floor.fields_dbuv_per_m
        floor = FloorMargin(float(np.nanmin(margins_db)), float(found.floor.freqs_hz[np.nanargmin(margins_db)]))
    coverage = coverage_of(plan)
    doubts = [*found.doubts, *_doubts(plan, found, floor)]
    if coverage.holes:
        doubts.insert(int(bool(found.overloaded)), _not_covered(plan, coverage))
    at_hz = [one.freq_hz for one in emissions[:1] if one.verdict] or plan.band_hz
    budget = max((budget_at(plan, freq_hz) for freq_hz in at_hz), key=lambda one: one.expanded - one.cispr_db)
    verdict = unless(worst(["pass", *(one.verdict for one in emissions if one.verdict)]), doubts)
    # An overloaded receiver makes signals of its own, so even a failure may not be the device's.
    return JudgedEmissions(
        plan, found, emissions, floor, coverage, budget, doubts, "inconclusive" if found.overloaded else verdict
    )


def masked_hz(plan: EmissionPlan, found: Assessment) -> float:
    return float(sum(np.ptp(np.clip(zone[:2], *plan.band_hz)) for zone in found.ambients if zone.masks))


def _not_covered(plan: EmissionPlan, coverage: Coverage) -> Doubt:
    what = plan.settings.trace.name if plan.settings.trace else "The scan"
    if not coverage.covered:
        return Doubt(f"{what} covers none of {bands_text(coverage.holes)}", "Save a whole trace of that range.")
    low_hz, high_hz = max(coverage.covered, key=np.ptp)
    flag = f"--freq {np.ceil(low_hz / 1e3) / 1e3:.10g}:{np.floor(high_hz / 1e3) / 1e3:.10g}"
    return Doubt(
        f"{what} lacks {bands_text(coverage.holes)}",
        f"Measure {bands_text(coverage.holes)} too, or ask for a partial result with {flag}.",
    )


def _doubts(plan: EmissionPlan, found: Assessment, floor: FloorMargin | None) -> Iterator[Doubt]:
    if (table := plan.settings.antenna_factor) and table.has_failed:
        yield Doubt(f"{table.name} is of a calibration that failed", "Calibrate the antenna again, with lpdalab gain.")
    if floor and floor.margin_db < OVER_NOISE_DB:
        yield Doubt(f"{floor}, so an emission over the limit could be missed", FLOOR_CURE)
    if found.detector and rank(found.detector) < max(rank(one.detector or "average") for one in plan.segments):
        yield Doubt(f"The {found.detector} detector can read less than the limit's", "Measure with the peak detector.")
    if (share := masked_hz(plan, found) / max(np.ptp(plan.band_hz), 1)) > _MOST_MASKED_SHARE:
        why = f"Ambients mask {100 * share:.0f} % of the band, and a pass allows {100 * _MOST_MASKED_SHARE:.0f} %"
        yield Doubt(why, AMBIENT_CURE)
