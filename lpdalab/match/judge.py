"""From match readings and a model to figures, causes and the verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats
from lpdalab.errors import InputError
from lpdalab.match.bounds import bounded
from lpdalab.match.causes.diagnose import IMPOSSIBLE_SHARE, MatchDiagnosis, diagnose_match
from lpdalab.match.comparison import MatchComparison, compare, declared_feed
from lpdalab.match.corrected import coupler_corrected, meter_corrected
from lpdalab.match.coupler_health import CouplerFault, coupler_fault, untested_fault
from lpdalab.match.model import model_impedance_ohm
from lpdalab.match.settings import MatchSetup, ReflectionSettings, SwrSettings, coupler_of, feed_of
from lpdalab.match.standards import Calibration
from lpdalab.match.tolerances import MatchTolerances, MeterTolerances
from lpdalab.mom import cautions
from lpdalab.rf.feed import gamma_of_swr
from lpdalab.rf.parts import Passive
from lpdalab.session.entries import standing_readings
from lpdalab.session.procedure import Setup
from lpdalab.verdicts.rules import INCOMPLETE, Verdict, defects, guard_band, unless

REFLECTS_ALL = 0.85
"""Where both model and measurement reflect more than this, their agreement says nothing of the antenna."""
_WIDEST_DOUBT = 0.25
_WITHIN = "within the measurement's bounds"


@dataclass(frozen=True)
class JudgedMatch:
    antenna: Antenna
    limits: MatchTolerances
    verdict: Verdict
    reason: str
    """A clause; a whole sentence where there is no comparison."""
    comparison: MatchComparison | None = None
    rms_error: float | None = None
    diagnosis: MatchDiagnosis | None = None
    assumption: str | None = None
    """What the bounds rest on, where the readings brought none."""
    cautions: Sequence[str] = ()


@dataclass(frozen=True)
class JudgedRun:
    setup: MatchSetup
    points: pd.DataFrame
    match: JudgedMatch
    readings: pd.DataFrame
    """The antenna's, corrected."""
    calibration: Calibration | None
    method: str
    """How they were corrected."""
    fault: CouplerFault | None = None


def judge_swr(setup: Setup[SwrSettings], points: pd.DataFrame) -> JudgedRun:
    readings, calibration, method = meter_corrected(setup, points)
    if calibration and (problem := calibration.degeneracy()):
        cure = "Check each standard and the meter's lead, and start again. The antenna was not measured."
        reason = f"The calibration is degenerate: {problem}."
        match = JudgedMatch(setup.antenna, setup.settings, "inconclusive", reason, cautions=[cure])
        return JudgedRun(setup, points, match, readings, None, method)
    return JudgedRun(setup, points, _of_run(setup, readings), readings, calibration, method)


def judge_reflection(setup: Setup[ReflectionSettings], points: pd.DataFrame) -> JudgedRun:
    settings = setup.settings
    readings, calibration, method = coupler_corrected(setup, points)
    fault = None if settings.readings else coupler_fault(standing_readings(points), coupler_of(setup), settings.stored)
    if not fault and not calibration and (settings.readings is None or settings.readings.of_waves):
        fault = untested_fault(readings)
    if not fault:
        return JudgedRun(setup, points, _of_run(setup, readings), readings, calibration, method)
    cure = [fault.cure, "This says nothing about the antenna, so no match is reported."]
    found = MatchDiagnosis([fault.cause])
    match = JudgedMatch(setup.antenna, settings, "inconclusive", fault.cause.evidence, diagnosis=found, cautions=cure)
    return JudgedRun(setup, points, match, readings, calibration, method, fault)


def _of_run(setup: MatchSetup, readings: pd.DataFrame) -> JudgedMatch:
    judged, file = judge_match(readings, setup.antenna, feed_of(setup), setup.settings), setup.settings.readings
    verdict = unless(judged.verdict, file and file.incomplete)
    return judged if verdict == judged.verdict else replace(judged, verdict=verdict, reason=INCOMPLETE)


def judge_match(
    readings: pd.DataFrame, antenna: Antenna, feed: Sequence[Passive] = (), tolerances: MatchTolerances | None = None
) -> JudgedMatch:
    """Judge readings taken at the instrument, to 50 Ω, through `feed`, which is listed antenna first.

    They need `freq_hz`, and `swr` or `gamma` (|Γ|). They may have `phase_deg` where it was measured, `gamma_low`
    and `gamma_high`, `over_range`, and `r_ohm` with `x_size_ohm`.
    """
    limits = tolerances or MatchTolerances()
    table, assumption = bounded(readings, limits.directivity_db if isinstance(limits, MeterTolerances) else None)
    if table.empty:
        return JudgedMatch(antenna, limits, "inconclusive", "There is no reading of the antenna.")
    try:
        model_ohm, remarks = model_impedance_ohm(antenna, table["freq_hz"]), cautions(antenna, table["freq_hz"])
    except InputError as error:
        model_ohm, remarks = None, [f"The model cannot be solved here: {error}"]
    found, diagnosis = compare(table, model_ohm, feed, limits), None
    rms_error, verdict, reason = judge_bounds(found.table, limits.gamma_tolerance)
    if model_ohm is not None and limits.cable_type and not found.antenna_known:
        verdict, reason = "inconclusive", "the readings do not show the cable's length. Give it with --cable-length"
    delay_s = found.line.delay_s if found.line and found.line.undeclared_s > 0 else None
    if model_ohm is not None and (rms_error is not None or (table["gamma_low"] > 1).mean() > IMPOSSIBLE_SHARE):
        parts, failed = declared_feed(feed, limits), verdict == "fail"
        diagnosis = diagnose_match(
            table, antenna, parts, failed=failed, ripple_delay_s=delay_s, cable_type=limits.cable_type
        )
    ids = diagnosis.ids if diagnosis else set()
    untimed = ["cable"] if "cable" in ids and delay_s is None else []
    doubts = [] if found.antenna_known else ["a worse antenna could read the same behind the undeclared cable"]
    doubts += [f"it is within the tolerance, but shows the cause {name}" for name in (*defects(ids), *untimed)]
    if untimed or not found.antenna_known:
        found = found.behind_unknown_loss()
    final = unless(verdict, doubts)
    reason = reason if final == verdict else doubts[0]
    return JudgedMatch(antenna, limits, final, reason, found, rms_error, diagnosis, assumption, remarks)


def judge_bounds(table: pd.DataFrame, tolerance: float) -> tuple[float | None, Verdict, str]:
    """By how far the model lies outside the bounds at the antenna, rms."""
    if "model_antenna_gamma" not in table:
        return None, "inconclusive", "there is no model to compare with"
    model, low, high = table["model_antenna_gamma"], table["antenna_gamma_low"], table["antenna_gamma_high"]
    impossible = low > 1
    if impossible.mean() > IMPOSSIBLE_SHARE:
        as_read = (table["gamma_low"] > 1).any()
        cure = "the instrument or its calibration is at fault" if as_read else "the feed loses less than is declared"
        return None, "inconclusive", f"{impossible.sum()} readings return more power than was sent, so {cure}"
    counted = ~impossible & (np.minimum(model, table["antenna_gamma"].mask(table["over_range"], 1)) < REFLECTS_ALL)
    errors = ((low - model).clip(lower=0) - (model - high).clip(lower=0))[counted].dropna().abs()
    if errors.empty:
        return None, "inconclusive", "both model and antenna reflect nearly everything here. Measure in its band"
    rms, doubt = float(np.sqrt((errors**2).mean())), float((np.minimum(high, 1) - low)[counted].median()) / 2
    verdict = guard_band(rms + doubt, doubt, tolerance, clear=-1, widest=_WIDEST_DOUBT)
    sustained = errors.rolling(3, center=True).median()
    if verdict != "fail" and sustained.max() > 3 * tolerance:
        where = f"{table['freq_hz'].to_dict()[sustained.idxmax()] / 1e6:.6g} MHz"
        return rms, "fail", f"near {where} the predicted |Γ| lies {sustained.max():.2f} outside the bounds"
    if verdict == "inconclusive":
        return rms, verdict, "the bounds at the antenna are too wide to tell. Measure with less loss in the feed"
    outside = f"{rms:.3f} rms outside the bounds, and {tolerance:g} is allowed"
    return rms, verdict, f"the predicted |Γ| lies {outside if rms else _WITHIN}"


def against_limit(low: Floats, high: Floats, swr_limit: float) -> Literal["met", "exceeded", "undecided"]:
    limit = gamma_of_swr(swr_limit)
    return "exceeded" if (low > limit).any() else "met" if (high <= limit).all() else "undecided"
