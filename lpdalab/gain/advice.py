"""What to do next after a calibration, and what its result leaves out."""

from collections.abc import Iterator

import numpy as np

from lpdalab.gain.budget import TERMS
from lpdalab.gain.judge import JudgedGain
from lpdalab.gain.readings import PROBLEMS
from lpdalab.rf.correction import FACTOR_FILE
from lpdalab.uncertainty import COVERAGE_FACTOR

_TAPE = "Place the antennas twice as closely, and declare it as distance_m in [uncertainty]", 0.5
_FURTHER = "Double the distance", 0.5
_CURES = {
    "scatter": ("Raise --level by 6 dB, or take four times the --repeats", 0.5),
    "linearity": ("Check the analyzer against a step attenuator, to declare half the linearity_db", 0.5),
    "drift": ("Let the instruments warm up until they stop drifting", 0),
    "pad": ("Use --method substitution, in which the through cancels", 0),
    "mismatch": ("Put a 6 dB attenuator at the antenna end of each cable, and declare both in [chain]", 0.25),
    "distance": _TAPE,
    "height": _TAPE,
    "phase_centre": _FURTHER,
    "coupling": _FURTHER,
    "floor": ("Lay 10 dB of absorber on the floor between the antennas, and declare it as absorber_db", 0.32),
    "likeness": ("Use --method three, which takes no two antennas to be alike", 0),
    "reference": ("Use --method three, which needs no known gain", 0),
    "room": ("Take twice the --positions", 0.71),
    "blur": ("Take twice the --positions", 0.71),
}
"""For each term that has one, its cure and what that leaves of it."""


def room_note(judged: JudgedGain) -> str:
    if (count := judged.calibration.placings) > 1:
        return f"The room's effect was measured at {count} placings, and is in the interval."
    if (surroundings := judged.plan.bench.site().surroundings) != "room":
        return f"The bench is declared {surroundings}, so any room or undeclared echo is left out of the interval."
    return "The room is left out of the interval, and its echoes can put the gain out by several dB."


def _cure(judged: JudgedGain) -> str | None:
    """Where the interval stands in the way of a verdict: its largest term, the cure, and what that would give."""
    table, budget, _ = judged.calibration
    unsure = (table["verdict"] == "inconclusive") & (table["problem"] == "")
    if not (judged.plan.has_model and unsure.any()):
        return None
    variances = budget[unsure].fillna(0) ** 2
    term, whole = str(variances.sum().idxmax()), variances.sum(axis=1)
    name = TERMS[term][0].lower() + TERMS[term][1:]
    if term not in _CURES:
        return f"Widen --tolerance-db: the largest term is {name}, which no setting reduces."
    cure, left = _CURES[term]
    now_db, then_db = (
        COVERAGE_FACTOR * np.sqrt(one).mean() for one in (whole, whole - (1 - left**2) * variances[term])
    )
    return f"{cure}: the largest term is {name}, and ±{now_db:.1f} dB would become about ±{then_db:.1f} dB."


def gain_actions(judged: JudgedGain) -> Iterator[str]:
    table, plan = judged.calibration.table, judged.plan
    yield from (cure for problem, (_, cure) in PROBLEMS.items() if (table["problem"] == problem).any())
    room = ["Repeat with --positions 4, to correct for multipath and measure what is left."]
    room *= plan.settings.placings == 1 and plan.bench.site().surroundings == "room"
    cure = [found] if (found := _cure(judged)) else []
    too_wide = (table["uncertainty_db"] > plan.settings.tolerance_db).any()
    yield from cure + room if too_wide and judged.verdict != "fail" else room + cure
    if judged.verdict == "pass" or (not plan.has_model and (table["problem"] == "").any()):
        yield f"Give {FACTOR_FILE} to lpdalab emission as --antenna-factor."
    elif judged.verdict == "fail" and not judged.diagnosis.causes:
        yield "Run lpdalab pattern and lpdalab reflection, which can tell more of the cause."
