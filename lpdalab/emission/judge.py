"""From a scan's points or a saved trace to the verdict on the device."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpdalab.emission.assessment import Assessment, Emission
from lpdalab.emission.plan import EmissionPlan
from lpdalab.emission.saved import assess_trace
from lpdalab.emission.scanned import assess_scan
from lpdalab.emission.settings import EmissionSettings
from lpdalab.emission.thresholds import OVER_NOISE_DB
from lpdalab.session.procedure import Setup
from lpdalab.units import format_frequency
from lpdalab.verdicts.rules import Verdict, unless, worst

FLOOR_CURE = "Move the antenna closer, or add an amplifier."
_MOST_MASKED_SHARE = 0.1
_READS_AT_LEAST = {
    "peak": ("peak",),
    "quasi-peak": ("peak", "quasi-peak"),
    "average": ("peak", "quasi-peak", "rms", "average"),
}
"""For a limit's detector, those that never read less."""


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
    doubts: list[str]
    """Each keeps the whole from passing."""
    verdict: Verdict


def judge_emissions(setup: Setup[EmissionSettings], points: pd.DataFrame) -> JudgedEmissions:
    settings, plan = setup.settings, EmissionPlan(setup.bench, setup.antenna, setup.settings)
    found = assess_trace(plan, settings.trace, settings.ambient) if settings.trace else assess_scan(plan, points)
    return judge_assessment(plan, found)


def judge_assessment(plan: EmissionPlan, found: Assessment) -> JudgedEmissions:
    emissions, floor = sorted(found.emissions, key=lambda one: (one.verdict is None, one.margin_db)), None
    if found.floor:
        margins_db = plan.limit.at(found.floor.freqs_hz) - found.floor.fields_dbuv_per_m
        floor = FloorMargin(float(np.nanmin(margins_db)), float(found.floor.freqs_hz[np.nanargmin(margins_db)]))
    doubts = [*found.doubts, *_doubts(plan, found, floor)]
    verdict = unless(worst(["pass", *(one.verdict for one in emissions if one.verdict)]), doubts)
    # An overloaded receiver makes signals of its own, so even a failure may not be the device's.
    return JudgedEmissions(plan, found, emissions, floor, doubts, "inconclusive" if found.overloaded else verdict)


def masked_hz(plan: EmissionPlan, found: Assessment) -> float:
    return float(sum(np.ptp(np.clip(zone[:2], *plan.band_hz)) for zone in found.ambients if zone.masks))


def _doubts(plan: EmissionPlan, found: Assessment, floor: FloorMargin | None) -> Iterator[str]:
    if floor and floor.margin_db < OVER_NOISE_DB:
        yield f"{floor}, so an emission over the limit could be missed. {FLOOR_CURE}"
    wanted = [one.detector for one in plan.segments if one.detector]
    if found.detector and any(found.detector not in _READS_AT_LEAST[detector] for detector in wanted):
        yield f"The {found.detector} detector can read less than the limit's. Measure with peak."
    if (share := masked_hz(plan, found) / max(np.ptp(plan.band_hz), 1)) > _MOST_MASKED_SHARE:
        yield (
            f"Ambients mask {100 * share:.0f} % of the band; with more than {100 * _MOST_MASKED_SHARE:.0f} % masked "
            "the device cannot pass. Measure closer, in a screened room, or when they are off the air."
        )
