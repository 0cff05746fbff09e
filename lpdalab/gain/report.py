"""The result of a gain calibration: verdict, budget, figures and the antenna-factor table."""

from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from lpdalab.arrays import spread
from lpdalab.gain.advice import gain_actions, room_note
from lpdalab.gain.budget import TERMS
from lpdalab.gain.calibration import Calibration
from lpdalab.gain.judge import JudgedGain
from lpdalab.gain.plots import band_plot, corrections_plot
from lpdalab.gain.readings import PROBLEMS
from lpdalab.gain.settings import GainPlan
from lpdalab.report.causes import cause_remarks
from lpdalab.report.result import Result, Section, Table, figure_text
from lpdalab.rf.correction import FACTOR, FACTOR_FILE, format_band
from lpdalab.rf.radiator import mounting_remarks
from lpdalab.rf.site import ELEMENTS
from lpdalab.uncertainty import COVERAGE_FACTOR
from lpdalab.units import format_frequency

_OVERVIEW_ROWS = 15
_METHODS = {"substitution": "substitution", "two": "two identical antennas", "three": "three antennas"}
_WITHOUT_MODEL = (
    "With no model, the antenna was given a dipole's pattern and a phase centre at its middle. The budget allows for "
    "that; --antenna would narrow it."
)
_FACTOR_HEADINGS = {
    FACTOR: "Antenna factor (dB/m)",
    "uncertainty_db": "Uncertainty (dB)",
    "phase_centre_m": "Phase centre (m)",
}


def gain_result(judged: JudgedGain) -> Result:
    plan, calibration, verdict = judged.plan, judged.calibration, judged.verdict
    title = f"Gain of {plan.antenna.name if plan.has_model else 'the antenna'}, by {_METHODS[plan.settings.method]}"
    table, budget, placings = calibration
    data: dict[str, Any] = {"method": plan.settings.method, "points": [], "budget": [], "antenna_factor_file": None}
    if table.empty:
        return Result(title, verdict, "No frequency has been read with every pair of antennas yet.", data=data)
    factors, shown = _factor_table(table), table.round(3)
    is_judged = plan.has_model or factors.empty
    if not plan.has_model:
        shown["verdict"] = None
    shown.loc[shown["problem"] != "", ["gain_dbi", FACTOR, "uncertainty_db"]] = np.nan
    data |= {
        "points": shown.to_dict("records"),
        "placings": placings,
        "room": "measured" if placings > 1 else "left out",
        "budget": [{"term": term, "standard_db": budget[term].round(4).tolist()} for term in budget],
        "antenna_factor_file": FACTOR_FILE if len(factors) else None,
    }
    said = ({"Verdict": verdict} if is_judged else {}) | {"Note": room_note(judged)}
    picks = spread(len(table), _OVERVIEW_ROWS)
    return Result(
        title=title,
        verdict=verdict,
        judged=is_judged,
        headline=_headline(table, plan, placings),
        actions=list(gain_actions(judged)),
        remarks=[*cause_remarks(judged.diagnosis), room_note(judged), *_remarks(plan, table, factors)],
        overview=_figures(shown.iloc[picks]),
        causes=judged.diagnosis.summary(),
        data=data,
        sections=[
            Section("Across the band", [band_plot(shown, plan.settings.tolerance_db)]),
            Section("Method", [_method(plan), *_room_method(plan, placings), corrections_plot(table)]),
            Section("Uncertainty budget", _budget(calibration)),
            *([Section("Every frequency", [_figures(shown)])] if len(picks) < len(table) else []),
        ],
        tables={"gain": shown.join(budget.round(4).add_prefix("u_").add_suffix("_db"))}
        | ({FACTOR_FILE.removesuffix(".csv"): factors.assign(**said)} if len(factors) else {}),
    )


def _factor_table(table: pd.DataFrame) -> pd.DataFrame:
    """The longest unbroken run of sound rows, since whoever reads the table would interpolate across a gap."""
    runs = [list(run) for problem, run in groupby(table.index, lambda row: table["problem"][row]) if not problem]
    rows = table.loc[max(runs, key=len, default=[])]
    factors = rows[list(_FACTOR_HEADINGS)].round(3).rename(columns=_FACTOR_HEADINGS)
    factors.insert(0, "Frequency (MHz)", rows["freq_hz"] / 1e6)
    return factors


def _headline(table: pd.DataFrame, plan: GainPlan, placings: int) -> str:
    sound, verdicts = table[table["problem"] == ""], list(table["verdict"])
    if sound.empty:
        return "No frequency gave readings that can be used."
    left_out = " (the room left out)" * (placings == 1 and plan.bench.site().surroundings == "room")
    if not plan.has_model:
        low_dbi, high_dbi, widest_db = sound["gain_dbi"].min(), sound["gain_dbi"].max(), sound["uncertainty_db"].max()
        gains = f"{low_dbi:.1f}" + f" to {high_dbi:.1f}" * (len(sound) > 1)
        band = format_band(*sound["freq_hz"].iloc[[0, -1]])
        return f"The gain is {gains} dBi in {band}, to within ±{widest_db:.1f} dB{left_out}."
    errors_db = sound["gain_dbi"] - sound["model_gain_dbi"]
    index = int(np.argmax(errors_db.abs()))
    row, error_db = sound.iloc[index], errors_db.iloc[index]
    furthest = (
        f"it is furthest at {format_frequency(row['freq_hz'])}, {error_db:+.2f} "
        f"± {row['uncertainty_db']:.2f} dB{left_out}, and {plan.settings.tolerance_db:g} dB is allowed."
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
        for problem, (text, _) in PROBLEMS.items()
        if len(rows := table[table["problem"] == problem])
    ]
    if (table["uncertainty_db"][table["problem"] == ""] > plan.settings.tolerance_db).any():
        remarks += ["Where the uncertainty is over the tolerance, nothing can pass."] * plan.has_model
    if len(factors):
        band = format_band(*factors["Frequency (MHz)"].iloc[[0, -1]] * 1e6)
        unsettled = plan.has_model and (table["verdict"] != "pass").any()
        remarks.append(f"{FACTOR_FILE} covers {band}." + " Settle the verdict before using it." * bool(unsettled))
    if plan.settings.method == "two":
        remarks.append("This is the mean gain of the two antennas, which are taken to be alike.")
    if not plan.has_shape("reference"):
        remarks.append(
            "The reference is known only by its table, so it was given a dipole's pattern and a phase centre at its "
            "middle. The budget allows for that; --reference-model would narrow it."
        )
    remarks += mounting_remarks(plan.antenna, plan.freqs_hz) if plan.has_model else [_WITHOUT_MODEL]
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
    if not (has_model := table["model_gain_dbi"].notna().any()):
        del columns["model_gain_dbi"]
    last = ["verdict"] if has_model else []
    rows = [
        [f"{row['freq_hz'] / 1e6:.9g}", *(figure_text(row[name], 2) for name in columns), *map(row.__getitem__, last)]
        for row in table.to_dict("records")
    ]
    return Table(["MHz", *columns.values(), *map(str.capitalize, last)], rows)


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
        "free-space gain at the antenna's connector, with its feed and its mismatch to 50 Ω."
    ) + plan.has_model * (
        f" A frequency passes within {settings.tolerance_db:g} dB of the model, and fails when it is out by more than "
        "that plus its uncertainty."
    )


def _room_method(plan: GainPlan, placings: int) -> list[str]:
    text = f"The gain is the mean of {placings} placings, whose scatter gives the room's term."
    gate = " Ripple over neighbouring frequencies was taken out, except as far as the placings agree on it."
    return [text + gate * plan.gated] * (placings > 1)


def _budget(calibration: Calibration) -> list[str | Table]:
    table, budget, placings = calibration
    budget = budget.assign(combined=table["uncertainty_db"] / COVERAGE_FACTOR, expanded=table["uncertainty_db"])
    names = TERMS | {"combined": "Combined", "expanded": f"Expanded, 95 % (k = {COVERAGE_FACTOR})"}
    picks = spread(len(table), 4)
    rows = [
        [names[str(term)], *(figure_text(value, 2) for value in (*budget[term].iloc[picks], budget[term].max()))]
        for term in budget
    ]
    return [
        "Standard uncertainties of the gain, in dB. Scatter and drift are measured; linearity, mismatch and placing "
        "come from the bench file's [uncertainty] table. Whatever moves with the antennas, such as masts and cables, "
        "is not in the budget" + ("." if placings > 1 else ", and nor are walls that the bench file does not declare."),
        Table(["Term", *map(format_frequency, table["freq_hz"].iloc[picks]), "Largest"], rows),
    ]
