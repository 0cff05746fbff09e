"""From match readings and a model to figures, causes and the verdict."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats, rms
from lpdalab.errors import InputError
from lpdalab.match.bounds import bounded
from lpdalab.match.causes.diagnose import IMPOSSIBLE_SHARE, MatchDiagnosis, diagnose_match, impossible_readings
from lpdalab.match.comparison import MatchComparison, compare, declared_feed
from lpdalab.match.corrected import coupler_corrected, meter_corrected
from lpdalab.match.coupler_health import CouplerFault, coupler_fault, untested_fault
from lpdalab.match.dips import Dip, Trim, paired_dips, trim_for
from lpdalab.match.model import model_impedance_ohm
from lpdalab.match.settings import MatchSetup, ReflectionSettings, SwrSettings, coupler_of, feed_of
from lpdalab.match.standards import Calibration
from lpdalab.match.tolerances import MatchTolerances, MeterTolerances
from lpdalab.mom import cautions
from lpdalab.rf.correction import format_band
from lpdalab.rf.feed import Feed, gamma_of_swr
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
    antenna: Antenna | None
    limits: MatchTolerances
    verdict: Verdict | None
    """None with nothing to judge against."""
    reason: str
    """A clause; a whole sentence where there is no comparison."""
    comparison: MatchComparison | None = None
    rms_error: float | None = None
    diagnosis: MatchDiagnosis | None = None
    assumption: str | None = None
    """What the bounds rest on, where the readings brought none."""
    cautions: Sequence[str] = ()
    dips: Sequence[tuple[Dip, Dip | None]] = ()
    trim: Trim | None = None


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
        match = JudgedMatch(setup.model, setup.settings, "inconclusive", reason, cautions=[cure])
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
    match = JudgedMatch(setup.model, settings, "inconclusive", fault.cause.evidence, diagnosis=found, cautions=cure)
    return JudgedRun(setup, points, match, readings, calibration, method, fault)


def _of_run(setup: MatchSetup, readings: pd.DataFrame) -> JudgedMatch:
    judged, file = judge_match(readings, setup.model, feed_of(setup), setup.settings), setup.settings.readings
    verdict = judged.verdict and unless(judged.verdict, file and file.incomplete)
    return judged if verdict == judged.verdict else replace(judged, verdict=verdict, reason=INCOMPLETE)


def judge_match(
    readings: pd.DataFrame,
    antenna: Antenna | None,
    feed: Sequence[Passive] = (),
    tolerances: MatchTolerances | None = None,
) -> JudgedMatch:
    """Judge readings taken at the instrument, to 50 Ω, through `feed`, which is listed antenna first.

    They need `freq_hz`, and `swr` or `gamma` (|Γ|). They may have `phase_deg` where it was measured, `gamma_low`
    and `gamma_high`, `over_range`, and `r_ohm` with `x_size_ohm`.
    """
    limits = tolerances or MatchTolerances()
    table, assumption = bounded(readings, limits.directivity_db if isinstance(limits, MeterTolerances) else None)
    if table.empty:
        return JudgedMatch(antenna, limits, "inconclusive", "There is no reading of the antenna.")
    if antenna is None:
        found, blamed = compare(table, None, feed, limits), impossible_readings(table)
        found = found if found.antenna_known else found.behind_unknown_loss()
        diagnosis = MatchDiagnosis([blamed]) if blamed else None
        return _with_dips(JudgedMatch(None, limits, None, "", found, None, diagnosis, assumption))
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
    doubts += ["it is within the tolerance, but reflects less than its model"] if diagnosis and diagnosis.lossy else []
    if untimed or not found.antenna_known:
        found = found.behind_unknown_loss()
    final = unless(verdict, doubts)
    reason = reason if final == verdict else doubts[0]
    return _with_dips(JudgedMatch(antenna, limits, final, reason, found, rms_error, diagnosis, assumption, remarks))


def judge_against(readings: pd.DataFrame, others: pd.DataFrame, name: str, limits: MeterTolerances) -> JudgedMatch:
    """With another measurement in the model's place, both as they were read, in the band that they share."""
    (table, assumption), (other, _) = (bounded(one, limits.directivity_db) for one in (readings, others))
    other = other[~other["over_range"]].groupby("freq_hz")[["gamma"]].mean().reset_index()
    shared = table["freq_hz"].between(other["freq_hz"].min(), other["freq_hz"].max())
    if not shared.any():
        bands = [
            format_band(one["freq_hz"].min(), one["freq_hz"].max()) if len(one) else "nothing" for one in (table, other)
        ]
        raise InputError(f"the two share no frequency: one covers {bands[0]}, and {name} {bands[1]}.")
    table, known_hz = table[shared], other["freq_hz"].to_numpy()
    if known_hz.size < 2 or np.median(np.diff(known_hz)) > 2 * table["freq_hz"].diff().median():
        # A coarse sweep is not interpolated: a whole dip can lie between its readings.
        nearest = np.abs(table["freq_hz"].to_numpy() - known_hz[:, None]).argmin(axis=1)
        table = table.iloc[np.unique(nearest)]
    found = compare(table.reset_index(drop=True), None, (), MatchTolerances())
    found.table["model_gamma"] = found.table["model_antenna_gamma"] = np.interp(
        table["freq_hz"], known_hz, other["gamma"]
    )
    for end in ("", "_low", "_high"):
        found.table[f"antenna_gamma{end}"] = found.table[f"gamma{end}"]
    rms_error, verdict, reason = judge_bounds(found.table, limits.gamma_tolerance)
    apart = rms((found.table["gamma"] - found.table["model_gamma"]).to_numpy())
    band = format_band(*table["freq_hz"].iloc[[0, -1]])
    reason = (
        f"|Γ| differs by {apart:.3f} rms in {band}" + (verdict != "pass") * f"; {reason.replace('predicted', 'other')}"
    )
    found = replace(found, other=name, antenna_known=True, ripple_removed=False)
    return _with_dips(JudgedMatch(None, limits, verdict, reason, found, rms_error, None, assumption))


def _with_dips(judged: JudgedMatch) -> JudgedMatch:
    assert judged.comparison
    table, antenna, parts = judged.comparison.table, judged.antenna, judged.comparison.feed.parts

    def solve(freqs_hz: Floats) -> Floats:
        assert antenna
        with suppress(InputError):
            return np.abs(Feed(parts, freqs_hz).to_instrument(model_impedance_ohm(antenna, freqs_hz)))
        return np.ones(len(freqs_hz))

    model = table["model_gamma"].to_numpy() if "model_gamma" in table else None
    dips = paired_dips(table["freq_hz"].to_numpy(), table["gamma"].to_numpy(), model, solve if antenna else None)
    wanted = antenna or judged.limits.target_hz
    return replace(judged, dips=dips, trim=trim_for(dips, antenna, judged.limits.target_hz) if wanted else None)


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
    rms_error, doubt = float(np.sqrt((errors**2).mean())), float((np.minimum(high, 1) - low)[counted].median()) / 2
    verdict = guard_band(rms_error + doubt, doubt, tolerance, clear=-1, widest=_WIDEST_DOUBT)
    sustained = errors.rolling(3, center=True).median()
    if verdict != "fail" and sustained.max() > 3 * tolerance:
        where = f"{table['freq_hz'].to_dict()[sustained.idxmax()] / 1e6:.6g} MHz"
        return rms_error, "fail", f"near {where} the predicted |Γ| lies {sustained.max():.2f} outside the bounds"
    if verdict == "inconclusive":
        cure = "Measure with less loss in the feed, or measure the cable and declare its loss_table"
        return rms_error, verdict, f"the bounds at the antenna are too wide to tell. {cure}"
    outside = f"{rms_error:.3f} rms outside the bounds, and {tolerance:g} is allowed"
    return rms_error, verdict, f"the predicted |Γ| lies {outside if rms_error else _WITHIN}"


def against_limit(low: Floats, high: Floats, swr_limit: float) -> Literal["met", "exceeded", "undecided"]:
    limit = gamma_of_swr(swr_limit)
    return "exceeded" if (low > limit).any() else "met" if (high <= limit).all() else "undecided"
