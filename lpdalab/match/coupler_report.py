"""The result of a reflection measurement with a coupler."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lpdalab.match.coupler_health import LEAST_DIRECTIVITY_DB, CouplerFault, coupler_fault, ratios, untested_fault
from lpdalab.match.reflectometer import (
    TYPED_RESIDUALS,
    calibration_from,
    leakage,
    nominally_corrected,
    scalar_corrected,
    tracking,
    vector_corrected,
)
from lpdalab.match.report import NO_MATCH, match_title
from lpdalab.match.run_report import file_ratios, residuals_text, run_result, swr_panel
from lpdalab.match.settings import (
    ReflectionSettings,
    coupler_of,
    declared_bench,
    is_simulated,
    reflection_freqs_hz,
)
from lpdalab.match.standards import Calibration
from lpdalab.report.panel import Panel
from lpdalab.report.result import Plot, Result, Section
from lpdalab.report.writer import MEASURED_COLOUR, MODEL_COLOUR, MUTED_COLOUR
from lpdalab.rf.coupler import Coupler, amplitude
from lpdalab.session.entries import standing_readings
from lpdalab.session.procedure import Setup

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STATEMENTS = {
    "reversed": "The coupler is connected backwards",
    "broken": "The coupler is broken",
    "changed": "The coupler is connected backwards, broken or differently cabled",
}
_NOTABLE_COUPLING_DB = 3


def reflection_result(setup: Setup[ReflectionSettings], points: pd.DataFrame) -> Result:
    settings, coupler, readings = setup.settings, coupler_of(setup), standing_readings(points)
    antenna, calibration, method = _corrected(setup, points)
    fault = None if settings.readings else coupler_fault(readings, coupler, settings.stored)
    if not fault and not calibration and (settings.readings is None or settings.readings.of_waves):
        fault = untested_fault(antenna)
    sections = [Section("Coupler", [_sweeps_plot(readings)])] if len(readings) and not settings.readings else []
    data = {"coupler": _coupler_summary(calibration, fault)}
    if fault:
        return replace(_stopped(setup, fault), data=NO_MATCH | data, sections=sections)
    remarks = list(_coupler_remarks(setup, calibration, antenna))
    if calibration:
        blocks = sections.pop().blocks if sections else []
        sections = [Section("Coupler", [_calibration_plot(calibration), *blocks])]
    result = run_result(setup, points, antenna, calibration, method, remarks, sections)
    tables = {} if settings.readings else {"waves": _waves(readings, coupler)}
    return replace(result, data={**result.data, **data}, tables={**result.tables, **tables})


def reflection_panels(setup: Setup[ReflectionSettings], points: pd.DataFrame) -> list[Panel]:
    measured = _corrected(setup, points)[0] if (points["sweep"] == "antenna").any() else None
    return [swr_panel(setup, measured, reflection_freqs_hz(setup))]


def _corrected(setup: Setup[ReflectionSettings], points: pd.DataFrame) -> tuple[pd.DataFrame, Calibration | None, str]:
    """The antenna's readings, the calibration that was applied, and a sentence on the method."""
    settings, coupler = setup.settings, coupler_of(setup)
    linearity_db = declared_bench(setup).uncertainty.linearity_db
    raw = file_ratios(points) if settings.readings else ratios(standing_readings(points))
    origin = "simulated" if is_simulated(setup) else "measured"
    stored = settings.stored
    calibration = stored or calibration_from(raw, instrument=coupler.title, origin=origin)
    antenna = raw[raw["termination"] == "antenna"]
    if calibration and not stored:
        antenna = antenna[antenna["freq_hz"].isin(calibration.freqs_hz)]
    if antenna.empty or (settings.reads_standards and not calibration):
        return antenna[:0].assign(gamma_low=0.0), calibration, ""
    if calibration and calibration.has_phase and antenna["phase_deg"].notna().all() and not calibration.degeneracy():
        residuals = TYPED_RESIDUALS._replace(directivity=float(amplitude(-coupler.load_return_loss_db)))
        return vector_corrected(antenna, calibration, residuals), calibration, residuals_text(residuals)
    if calibration:
        method = (
            "|Γ| is the reflected over the incident reading, normalised to the open/short mean, which takes out "
            "coupling and main-line loss. The bounds are the worst case for the measured directivity, a load of "
            f"{coupler.load_return_loss_db:g} dB, a source match of {coupler.source_match_db:g} dB, a linearity of "
            f"{linearity_db:g} dB and the noise."
        )
        return scalar_corrected(antenna, calibration, coupler, linearity_db, bool(stored)), calibration, method
    if settings.readings and not settings.readings.of_waves:
        return antenna, None, "The file's Γ is taken as already corrected."
    method = (
        f"|Γ| is the reflected over the incident reading, in which the coupling cancels, with {coupler.loss_db:g} dB "
        f"of main-line loss taken out. The bounds are the worst case for a directivity of {coupler.directivity_db:g} "
        f"dB and a source match of {coupler.source_match_db:g} dB, as declared."
    )
    return nominally_corrected(antenna, coupler, linearity_db), None, method


def _stopped(setup: Setup[ReflectionSettings], fault: CouplerFault) -> Result:
    cause = {
        "id": "bad_coupler",
        "estimate": fault.estimate_db and round(fault.estimate_db, 1),
        "unit": "dB",
        "evidence": f"{_STATEMENTS[fault.kind]}: {fault.evidence}.",
        "action": fault.cure,
    }
    remarks = [fault.cure, "This says nothing about the antenna, so no match is reported."]
    return Result(match_title(setup.antenna), "inconclusive", str(cause["evidence"]), remarks, causes=[cause])


def _coupler_summary(calibration: Calibration | None, fault: CouplerFault | None) -> dict[str, Any]:
    summary: dict[str, Any] = dict.fromkeys(("least_directivity_db", "tracking_db", "coupling_db"))
    if calibration:
        summary["least_directivity_db"] = round(float(-20 * np.log10(leakage(calibration).max())), 1)
        summary["tracking_db"] = round(float(20 * np.log10(tracking(calibration)).mean()), 2)
        if calibration.coupling_db:
            summary["coupling_db"] = round(float(np.mean(calibration.coupling_db)), 2)
    return {"state": fault.kind if fault else "good" if calibration else "untested", **summary}


def _coupler_remarks(
    setup: Setup[ReflectionSettings], calibration: Calibration | None, antenna: pd.DataFrame
) -> list[str]:
    settings, coupler, remarks = setup.settings, coupler_of(setup), []
    of_waves = settings.readings is None or settings.readings.of_waves
    if antenna.empty:
        return []
    if of_waves and antenna["phase_deg"].notna().any() and not (calibration and calibration.has_phase):
        remarks.append("The phase is not corrected, so R + jX includes the coupler's own delay.")
    if not calibration:
        return ["The coupler was not tested, so the bounds hold only if it meets its data sheet."] * of_waves + remarks
    directivity_db = -20 * np.log10(leakage(calibration))
    if of_waves:
        remarks.append(f"The coupler's directivity is {directivity_db.min():.0f} to {directivity_db.max():.0f} dB.")
    if of_waves and (poor := int((directivity_db < LEAST_DIRECTIVITY_DB).sum())):
        remarks.append(f"It is under {LEAST_DIRECTIVITY_DB} dB at {poor} frequencies, where the bounds are wide.")
    coupling_db = np.median(calibration.coupling_db or coupler.coupling_db)
    if abs(coupling_db - coupler.coupling_db) > _NOTABLE_COUPLING_DB:
        remarks.append(
            f"The coupling reads {coupling_db:.0f} dB, not {coupler.coupling_db:g}. A pad or long leads do that, and "
            "cancel out."
        )
    return remarks


def _waves(readings: pd.DataFrame, coupler: Coupler) -> pd.DataFrame:
    """The levels at the test port, by the declared coupling. The incident wave is sampled before the main line."""
    at_port_db = coupler.coupling_db - coupler.loss_db * (readings["sweep"] == "incident")
    return readings[["sweep", "freq_hz"]].assign(port_dbm=(readings["level_dbm"] + at_port_db).round(2))


def _sweeps_plot(readings: pd.DataFrame) -> Plot:
    colours = {"incident": "k", "open": MODEL_COLOUR, "short": "#0e9aa7", "load": MUTED_COLOUR}

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for name, sweep in readings.sort_values("freq_hz").groupby("sweep", sort=False):
            colour = colours.get(str(name), MEASURED_COLOUR)
            axes.plot(sweep["freq_hz"] / 1e6, sweep["level_dbm"], ".-", color=colour, lw=1, ms=3, label=name)
        axes.set(xlabel="Frequency, MHz", ylabel="Level at the coupled port, dBm")
        figure.legend(loc="outside upper center", ncols=5)

    caption = "As read. With a sound coupler, open and short lie just under the incident wave, and the load far below."
    return Plot("sweeps", caption, draw, (9, 3.4))


def _calibration_plot(calibration: Calibration) -> Plot:
    def draw(figure: "Figure") -> None:
        curves = {"Directivity, dB": 1 / leakage(calibration), "Tracking (open/short mean), dB": tracking(calibration)}
        for axes, (label, values) in zip(figure.subplots(1, 2), curves.items(), strict=True):
            axes.plot(np.array(calibration.freqs_hz) / 1e6, 20 * np.log10(values), ".-", color=MEASURED_COLOUR, ms=3)
            axes.set(xlabel="Frequency, MHz", ylabel=label)

    return Plot("coupler", "From the open, the short and the load.", draw, (9, 2.8))
