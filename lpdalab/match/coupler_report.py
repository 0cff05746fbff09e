"""The result of a reflection measurement with a coupler."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lpdalab.match.coupler_health import LEAST_DIRECTIVITY_DB, CouplerFault
from lpdalab.match.judge import JudgedRun
from lpdalab.match.reflectometer import leakage, tracking
from lpdalab.match.run_report import run_result
from lpdalab.match.settings import MatchSetup, coupler_of
from lpdalab.match.standards import Calibration
from lpdalab.report.result import Plot, Result, Section
from lpdalab.report.writer import MEASURED_COLOUR, MODEL_COLOUR, MUTED_COLOUR
from lpdalab.rf.coupler import Coupler
from lpdalab.session.entries import standing_readings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOTABLE_COUPLING_DB = 3


def reflection_result(run: JudgedRun) -> Result:
    setup, calibration, waves = run.setup, run.calibration, standing_readings(run.points)
    plots = [_sweeps_plot(waves)] if len(waves) and not setup.settings.readings else []
    if calibration and not run.fault:
        plots.insert(0, _calibration_plot(calibration))
    remarks = [] if run.fault else _coupler_remarks(setup, calibration, run.readings)
    result = run_result(run, remarks, [Section("Coupler", plots)] if plots else [])
    tables = {} if setup.settings.readings or run.fault else {"waves": _waves(waves, coupler_of(setup))}
    data = {**result.data, "coupler": _coupler_summary(calibration, run.fault)}
    return replace(result, data=data, tables={**result.tables, **tables})


def _coupler_summary(calibration: Calibration | None, fault: CouplerFault | None) -> dict[str, Any]:
    summary: dict[str, Any] = dict.fromkeys(("least_directivity_db", "tracking_db", "coupling_db"))
    if calibration:
        summary["least_directivity_db"] = round(float(-20 * np.log10(leakage(calibration).max())), 1)
        summary["tracking_db"] = round(float(20 * np.log10(tracking(calibration)).mean()), 2)
        if calibration.coupling_db:
            summary["coupling_db"] = round(float(np.mean(calibration.coupling_db)), 2)
    return {"state": fault.kind if fault else "good" if calibration else "untested", **summary}


def _coupler_remarks(setup: MatchSetup, calibration: Calibration | None, antenna: pd.DataFrame) -> list[str]:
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
