"""What the results of the two match procedures share, and that of the SWR scan."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from lpdalab.formats.output import replace_file
from lpdalab.match.comparison import declared_feed
from lpdalab.match.model import model_impedance_ohm
from lpdalab.match.reflectometer import METER_RESIDUALS, calibration_from, vector_corrected
from lpdalab.match.report import NO_MATCH, check_match, match_title
from lpdalab.match.settings import MatchSetup, SwrSettings, feed_of, is_simulated
from lpdalab.match.standards import CALIBRATION_FILE, Calibration
from lpdalab.report.panel import Panel
from lpdalab.report.result import Result, Section
from lpdalab.rf.coupler import ErrorTerms, amplitude
from lpdalab.rf.feed import Feed, gamma_of_swr, swr_of
from lpdalab.session.entries import standing_readings
from lpdalab.session.procedure import Setup

_TOP_LIVE_SWR = 20


def run_result(
    setup: MatchSetup,
    points: pd.DataFrame,
    antenna: pd.DataFrame,
    calibration: Calibration | None,
    method: str,
    remarks: Sequence[str] = (),
    sections: Sequence[Section] = (),
) -> Result:
    """`antenna` holds the corrected readings, and `method` says how they were corrected."""
    settings = setup.settings
    result = check_match(antenna, setup.antenna, feed_of(setup), settings, simulated=is_simulated(setup))
    files, notes = dict(result.files), list(remarks)
    if calibration and settings.reads_standards:
        files[CALIBRATION_FILE] = partial(replace_file, content=calibration.text())
    if settings.readings:
        notes += [f"The readings are from {settings.readings.name}.", *settings.readings.notes]
    if skipped := len(standing_readings(points, "skip")):
        notes.append(f"Readings that the operator skipped: {skipped}.")
    own = [replace(first, blocks=[*first.blocks, method]) for first in result.sections[:1] if method]
    ordered = [*own, *result.sections[len(own) : -1], *sections, *result.sections[-1:]]
    return replace(result, remarks=[*result.remarks, *notes], sections=ordered, files=files)


def file_ratios(points: pd.DataFrame) -> pd.DataFrame:
    return points[["freq_hz", "gamma", "phase_deg", "over_range"]].assign(termination="antenna")


def residuals_text(terms: ErrorTerms) -> str:
    directivity_db, source_db = (-20 * np.log10(float(np.max(size))) for size in terms[:2])
    return (
        "Γ is corrected by an open, a short and a load, taken as ideal (scikit-rf's one-port calibration). The bounds "
        f"assume that this leaves a directivity of {directivity_db:.0f} dB, a source match of {source_db:.0f} dB and "
        f"{terms.tracking_db:g} dB of tracking error."
    )


def swr_panel(setup: MatchSetup, measured: pd.DataFrame | None, freqs_hz: Sequence[float]) -> Panel:
    model_hz = np.unique(freqs_hz)
    feed = Feed(declared_feed(feed_of(setup), setup.settings), model_hz)
    model = swr_of(feed.to_instrument(model_impedance_ohm(setup.antenna, model_hz)))
    x, gamma = ([], []) if measured is None else (measured["freq_hz"].tolist(), measured["gamma"].tolist())
    swr = np.minimum(swr_of(gamma), _TOP_LIVE_SWR)
    return Panel("At the instrument", x, swr, model_hz, np.minimum(model, _TOP_LIVE_SWR), y_label="SWR")


def meter_readings(points: pd.DataFrame) -> pd.DataFrame:
    readings = standing_readings(points)
    return readings.assign(gamma=np.where(readings["gamma"].isna(), gamma_of_swr(readings["swr"]), readings["gamma"]))


def own_calibration(setup: Setup[SwrSettings], readings: pd.DataFrame) -> Calibration | None:
    meter = setup.bench.swr_meter
    return calibration_from(
        readings.assign(freq_hz=readings["target_hz"]),
        instrument=meter and meter.driver,
        origin="simulated" if is_simulated(setup) else "measured",
    )


def meter_corrected(setup: Setup[SwrSettings], points: pd.DataFrame) -> tuple[pd.DataFrame, Calibration | None, str]:
    readings, settings = meter_readings(points), setup.settings
    antenna = readings[readings["termination"] == "antenna"]
    calibration = settings.stored or own_calibration(setup, readings)
    if not calibration or not calibration.has_phase:
        return antenna, None, ""
    if antenna.empty or calibration.degeneracy():
        return antenna[:0], calibration, ""
    residuals = METER_RESIDUALS
    if settings.directivity_db:
        residuals = residuals._replace(directivity=float(amplitude(-settings.directivity_db)))
    corrected = vector_corrected(antenna.assign(freq_hz=antenna["target_hz"]), calibration, residuals)
    return corrected.assign(freq_hz=antenna["freq_hz"], over_range=False), calibration, residuals_text(residuals)


def swr_panels(setup: Setup[SwrSettings], points: pd.DataFrame) -> list[Panel]:
    """Which frequencies are to come depends on the meter, so by default the model grows with the readings."""
    measured = meter_corrected(setup, points)[0]
    freqs_hz = setup.settings.freqs_hz or points["target_hz"].tolist()
    return [swr_panel(setup, measured, freqs_hz) if freqs_hz else Panel("At the instrument", (), (), y_label="SWR")]


def swr_result(setup: Setup[SwrSettings], points: pd.DataFrame) -> Result:
    antenna, calibration, method = meter_corrected(setup, points)
    if calibration and (problem := calibration.degeneracy()):
        remarks = ["Check each standard and the meter's lead, and start again. The antenna was not measured."]
        headline = f"The calibration is degenerate: {problem}."
        return Result(match_title(setup.antenna), "inconclusive", headline, remarks, data=NO_MATCH)
    remarks = []
    if not calibration and not setup.settings.readings and antenna["phase_deg"].notna().any():
        remarks.append("No standards were read, so the readings are only as good as the meter's own calibration.")
    return run_result(setup, points, antenna, calibration, method, remarks)
