"""The result of a gain calibration: verdict, budget, figures and the antenna-factor table."""

from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lpdalab.gain.calibration import COVERAGE_FACTOR, LEAST_SNR_DB, TERMS, Calibration, calibrate
from lpdalab.gain.causes import gain_causes, unexplained_remark
from lpdalab.gain.settings import GainPlan, GainSettings
from lpdalab.report.panel import Panel
from lpdalab.report.result import Plot, Result, Section, Table, Verdict, figure_text, worst
from lpdalab.report.writer import MEASURED_COLOUR, MODEL_COLOUR, MUTED_COLOUR
from lpdalab.rf.correction import FACTOR, FACTOR_FILE, format_band
from lpdalab.rf.radiator import mounting_remarks
from lpdalab.rf.site import ELEMENTS
from lpdalab.rf.specimen import gain_or_factor_db
from lpdalab.session.procedure import Setup
from lpdalab.units import format_frequency

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OVERVIEW_ROWS = 15
_METHODS = {"substitution": "substitution", "two": "two identical antennas", "three": "three antennas"}
_PROBLEMS = {
    "noise": f"was under {LEAST_SNR_DB} dB over the background. Raise --level, or look for an ambient there",
    "compression": "drove the amplifier towards compression. Lower --level",
}
_FACTOR_HEADINGS = {
    FACTOR: "Antenna factor (dB/m)",
    "uncertainty_db": "Uncertainty (dB)",
    "phase_centre_m": "Phase centre (m)",
}


def gain_result(setup: Setup[GainSettings], points: pd.DataFrame) -> Result:
    plan = GainPlan(setup.bench, setup.antenna, setup.settings)
    title = f"Gain of {setup.antenna.name}, by {_METHODS[setup.settings.method]}"
    table, budget = calibration = calibrate(plan, points)
    data: dict[str, Any] = {"method": setup.settings.method, "points": [], "budget": [], "antenna_factor_file": None}
    if table.empty:
        return Result(title, "inconclusive", "No frequency has been read with every pair of antennas yet.", data=data)
    table["verdict"] = [_verdict(row, setup.settings.tolerance_db) for row in table.itertuples()]
    sound, factors = table[table["problem"] == ""], _factor_table(table)
    verdict = worst(list(table["verdict"]))
    causes, reasons = [], []
    if verdict == "fail":
        model_dbi = plan.specimen("test", plan.freqs_hz[0]).realized_gain_dbi
        causes = gain_causes(sound["freq_hz"].to_numpy(), sound["gain_dbi"].to_numpy(), model_dbi)
        reasons = [cause["evidence"] for cause in causes] or [unexplained_remark(len(sound))]
    shown = table.round(3)
    shown.loc[shown["problem"] != "", ["gain_dbi", FACTOR, "uncertainty_db"]] = np.nan
    data |= {
        "points": shown.to_dict("records"),
        "budget": [{"term": term, "standard_db": budget[term].round(4).tolist()} for term in budget],
        "antenna_factor_file": FACTOR_FILE if len(factors) else None,
    }
    picks = np.unique(np.linspace(0, len(table) - 1, _OVERVIEW_ROWS).round().astype(int))
    return Result(
        title=title,
        verdict=verdict,
        headline=_headline(table, setup.settings.tolerance_db),
        remarks=[*reasons, *_remarks(plan, table, factors)],
        overview=_figures(shown.iloc[picks]),
        causes=causes,
        data=data,
        sections=[
            Section("Across the band", [_band_plot(shown, setup.settings.tolerance_db)]),
            Section("Method", [_method(plan), _corrections_plot(table)]),
            Section("Uncertainty budget", _budget(calibration)),
            *([Section("Every frequency", [_figures(shown)])] if len(picks) < len(table) else []),
        ],
        tables={"gain": shown.join(budget.round(4).add_prefix("u_").add_suffix("_db"))}
        | ({FACTOR_FILE.removesuffix(".csv"): factors} if len(factors) else {}),
    )


def gain_panels(setup: Setup[GainSettings], points: pd.DataFrame) -> list[Panel]:
    plan = GainPlan(setup.bench, setup.antenna, setup.settings)
    model_dbi = [plan.specimen("test", freq_hz).realized_gain_dbi(freq_hz) for freq_hz in plan.freqs_hz]
    table = calibrate(plan, points).table if len(points) else pd.DataFrame()
    last = points[points["pair"] == points["pair"].iloc[-1]] if len(points) else points
    return [
        Panel("The readings in hand", last["freq_hz"], last["level_dbm"], y_label="dBm"),
        Panel("Realized gain", table.get("freq_hz", ()), table.get("gain_dbi", ()), plan.freqs_hz, model_dbi, "dBi"),
    ]


def _verdict(row: Any, tolerance_db: float) -> Verdict:
    error_db = abs(row.gain_dbi - row.model_gain_dbi)
    if row.problem:
        return "inconclusive"
    if error_db > tolerance_db + row.uncertainty_db:
        return "fail"
    return "pass" if max(error_db, row.uncertainty_db) <= tolerance_db else "inconclusive"


def _factor_table(table: pd.DataFrame) -> pd.DataFrame:
    """The longest unbroken run of sound rows, since whoever reads the table would interpolate across a gap."""
    runs = [list(run) for problem, run in groupby(table.index, lambda row: table["problem"][row]) if not problem]
    rows = table.loc[max(runs, key=len, default=[])]
    factors = rows[list(_FACTOR_HEADINGS)].round(3).rename(columns=_FACTOR_HEADINGS)
    factors.insert(0, "Frequency (MHz)", rows["freq_hz"] / 1e6)
    return factors


def _headline(table: pd.DataFrame, tolerance_db: float) -> str:
    sound, verdicts = table[table["problem"] == ""], list(table["verdict"])
    if sound.empty:
        return "No frequency gave readings that can be used."
    errors_db = sound["gain_dbi"] - sound["model_gain_dbi"]
    index = int(np.argmax(errors_db.abs()))
    row, error_db = sound.iloc[index], errors_db.iloc[index]
    furthest = (
        f"it is furthest at {format_frequency(row['freq_hz'])}, {error_db:+.2f} "
        f"± {row['uncertainty_db']:.2f} dB, and {tolerance_db:g} dB is allowed."
    )
    if "fail" in verdicts:
        return f"The gain disagrees with the model at {verdicts.count('fail')} of {len(table)} frequencies; {furthest}"
    if "inconclusive" in verdicts:
        return f"At {verdicts.count('inconclusive')} of {len(table)} frequencies the gain cannot be judged; {furthest}"
    return f"The gain agrees with the model; {furthest}"


def _remarks(plan: GainPlan, table: pd.DataFrame, factors: pd.DataFrame) -> list[str]:
    remarks = [
        f"At {len(rows)} of {len(table)} frequencies, within {format_band(*rows['freq_hz'].iloc[[0, -1]])}, "
        f"a reading {text}. No gain is given there."
        for problem, text in _PROBLEMS.items()
        if len(rows := table[table["problem"] == problem])
    ]
    if (table["uncertainty_db"][table["problem"] == ""] > plan.settings.tolerance_db).any():
        remarks.append(
            "Where the uncertainty is over the tolerance, nothing can pass. The budget shows what to improve."
        )
    if len(factors):
        band = format_band(*factors["Frequency (MHz)"].iloc[[0, -1]] * 1e6)
        passed = (table["verdict"] == "pass").all()
        advice = "Give it to lpdalab emission as --antenna-factor." if passed else "Settle the verdict before using it."
        remarks.append(f"{FACTOR_FILE} covers {band}. {advice}")
    if plan.settings.method == "two":
        remarks.append("This is the mean gain of the two antennas, which are taken to be alike.")
    if not plan.has_reference_shape:
        remarks.append(
            "The reference is known only by its table, so it was given a dipole's pattern and a phase centre at its "
            "middle. The budget allows for that; --reference-model would narrow it."
        )
    remarks += mounting_remarks(plan.antenna, plan.freqs_hz)
    if plan.table:
        remarks += [f"{plan.table.name}: {note}" for note in plan.table.notes]
        if plan.table.simulated and not plan.bench.simulated:
            remarks.append(f"{plan.table.name} holds simulated data, so this is no calibration of a real antenna.")
    return remarks


def _figures(table: pd.DataFrame) -> Table:
    columns = {
        "gain_dbi": "Realized gain, dBi",
        "uncertainty_db": "± dB (95 %)",
        "model_gain_dbi": "Model, dBi",
        FACTOR: "Antenna factor, dB/m",
    }
    rows = [
        [f"{row['freq_hz'] / 1e6:.9g}", *(figure_text(row[name], 2) for name in columns), row["verdict"]]
        for row in table.to_dict("records")
    ]
    return Table(["MHz", *columns.values(), "Verdict"], rows)


def _method(plan: GainPlan) -> str:
    settings = plan.settings
    reference = settings.reference.name if settings.reference else "half-wave dipoles"
    known_by = "its table" if plan.table else "lpdalab's model"
    how = {
        "substitution": f"The antenna took the place of a reference, {reference}, whose gain comes from {known_by}.",
        "two": "The antenna faced its twin, and half of their joint gain is taken as its own.",
        "three": f"The antenna, the source antenna and {reference} were measured in pairs; no gain is assumed.",
    }
    return (
        f"{how[settings.method]} The elements were {ELEMENTS[settings.plane]}. A through, before and after, removes "
        "the generator, cables and amplifier. The reflections of the declared range are removed with the antennas' "
        "modelled patterns, and distances are taken between their modelled phase centres. The result is the "
        "free-space gain at the antenna's connector, with its feed and its mismatch to 50 Ω. A frequency passes "
        f"within {settings.tolerance_db:g} dB of the model, and fails when it is out by more than that plus "
        "its uncertainty."
    )


def _budget(calibration: Calibration) -> list[str | Table]:
    table, budget = calibration
    budget = budget.assign(combined=table["uncertainty_db"] / COVERAGE_FACTOR, expanded=table["uncertainty_db"])
    names = TERMS | {"combined": "Combined", "expanded": f"Expanded, 95 % (k = {COVERAGE_FACTOR})"}
    picks = np.unique(np.linspace(0, len(table) - 1, 4).round().astype(int))
    rows = [
        [names[str(term)], *(figure_text(value, 2) for value in (*budget[term].iloc[picks], budget[term].max()))]
        for term in budget
    ]
    return [
        "Standard uncertainties of the gain, in dB. Scatter and drift are measured; linearity, mismatch and placing "
        "come from the bench file's [uncertainty] table. Walls, masts and cables that the bench file does not declare "
        "are not in the budget.",
        Table(["Term", *map(format_frequency, table["freq_hz"].iloc[picks]), "Largest"], rows),
    ]


def _band_plot(table: pd.DataFrame, tolerance_db: float) -> Plot:
    mhz, spread_db = table["freq_hz"] / 1e6, table["uncertainty_db"]

    def draw(figure: "Figure") -> None:
        gain, factor, error = figure.subplots(3, sharex=True, height_ratios=(3, 3, 2))
        style: dict[str, Any] = {"color": MEASURED_COLOUR, "fmt": "o", "ms": 3, "elinewidth": 0.8}
        gain.plot(mhz, table["model_gain_dbi"], color=MODEL_COLOUR, lw=1, label="Model")
        gain.errorbar(mhz, table["gain_dbi"], spread_db, label="Measured, with its 95 % interval", **style)
        factor.plot(mhz, gain_or_factor_db(table["freq_hz"], table["model_gain_dbi"]), color=MODEL_COLOUR, lw=1)
        factor.errorbar(mhz, table[FACTOR], spread_db, **style)
        error.axhspan(-tolerance_db, tolerance_db, color="#15803d", alpha=0.08, lw=0)
        error.errorbar(mhz, table["gain_dbi"] - table["model_gain_dbi"], spread_db, **style)
        gain.set_ylabel("Realized gain, dBi")
        factor.set_ylabel("Antenna factor, dB/m")
        error.set(ylabel="Gain − model, dB", xlabel="Frequency, MHz")
        figure.legend(loc="outside upper center", ncols=2)

    return Plot("gain", "The shaded band is the tolerance.", draw, (9, 7))


def _corrections_plot(table: pd.DataFrame) -> Plot:
    def draw(figure: "Figure") -> None:
        axes, mhz = figure.subplots(), table["freq_hz"] / 1e6
        axes.plot(mhz, table["floor_correction_db"], ".-", color=MUTED_COLOUR, lw=1, label="For reflections")
        axes.plot(mhz, table["phase_centre_correction_db"], ".-", color=MODEL_COLOUR, lw=1, label="For phase centres")
        axes.set(xlabel="Frequency, MHz", ylabel="Correction, dB")
        figure.legend(loc="outside upper center", ncols=2)

    caption = "What was added to the gain that Friis's formula gives for the distance between the antennas' middles."
    return Plot("corrections", caption, draw, (9, 3))
