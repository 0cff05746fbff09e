"""The result of any match measurement: verdict, figures, tables and files."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lpdalab.formats.output import replace_file
from lpdalab.match.comparison import MatchComparison, complex_gamma
from lpdalab.match.dip_report import dip_summary, dip_table, trim_actions
from lpdalab.match.judge import REFLECTS_ALL, JudgedMatch, against_limit
from lpdalab.match.line_report import line_remarks, line_section, line_summary
from lpdalab.match.plots import causes_plot, difference_plot, return_loss_plot, smith_plot, swr_plot
from lpdalab.match.tolerances import MatchTolerances
from lpdalab.report.causes import cause_remarks, diagnosis_section
from lpdalab.report.result import Result, Section, Table, figure_text
from lpdalab.rf.feed import gamma_of_swr, impedance_of, swr_of

_MOST_ROWS = 150
_NO_MATCH: dict[str, Any] = dict.fromkeys(
    ("rms_error", "at_instrument", "at_antenna", "swr_limit", "line", "log_periodic")
) | {"points": [], "dips": [], "trim_percent": None}
"""The keys of result.json, when the antenna was not measured."""


def match_result(judged: JudgedMatch, simulated: bool = False) -> Result:
    """`simulated` labels the Touchstone file."""
    found, limits, diagnosis, verdict = judged.comparison, judged.limits, judged.diagnosis, judged.verdict or "pass"
    title = f"Match of {judged.antenna.name}" if judged.antenna else "Match"
    causes = diagnosis.summary() if diagnosis else []
    if found is None:
        return Result(title, verdict, judged.reason, judged.cautions, causes=causes, data=_NO_MATCH)
    points = _points(found.table)
    sides = {"at_instrument": _side(found.table, "", limits.swr_limit), "at_antenna": None}
    if found.antenna_known:
        sides["at_antenna"] = _side(found.table, "antenna_", limits.swr_limit, found.feed.reference_ohm)
    trims = list(trim_actions(judged))
    causes = [one | {"action": trims[0]} if trims and one["id"] == "frequency_shift" else one for one in causes]
    cure = judged.reason.partition(". ")[2]
    fitted = [causes_plot(*diagnosis.curves)] if diagnosis and diagnosis.curves else []
    return Result(
        title=title,
        verdict=verdict,
        judged=judged.verdict is not None,
        headline=_headline(judged, found.other or "the model", sides["at_instrument"]),
        actions=[*trims, *filter(None, [cure and f"{cure}."])],
        highlights=[dip_table(judged, found.label if "model_gamma" in found.table else None)] if judged.dips else [],
        remarks=[
            _limit_remark(sides, limits.swr_limit),
            *line_remarks(found, limits),
            *(cause_remarks(diagnosis) if diagnosis else ()),
            *_flag_remarks(found.table),
            *judged.cautions,
        ],
        overview=_overview(found, sides),
        causes=causes,
        data={
            "rms_error": judged.rms_error and round(judged.rms_error, 4),
            **sides,
            "swr_limit": limits.swr_limit,
            **line_summary(found),
            **dip_summary(judged),
            "points": points.astype(object).to_dict("records"),
        },
        sections=[
            _match_section(found, limits, judged.assumption),
            *line_section(found),
            *([diagnosis_section(diagnosis, fitted)] if diagnosis else []),
            _readings_section(points, found.label),
        ],
        tables={"match": points},
        files=_touchstone(found.table, simulated),
    )


def _headline(judged: JudgedMatch, other: str, read: Any) -> str:
    if judged.verdict is None:
        least = f"{_swr_text(read['swr_min'])} at {read['best_freq_hz'] / 1e6:.6g} MHz"
        return f"The least SWR is {least}; with no model, nothing is judged."
    said = {"pass": f"agrees with {other}", "fail": f"disagrees with {other}", "inconclusive": "cannot be judged"}
    return f"The match {said[judged.verdict]}: {judged.reason.partition('. ')[0]}."


def _points(table: pd.DataFrame) -> pd.DataFrame:
    """An SWR that has no finite value, as at |Γ| ≥ 1, is left empty."""
    points = table[["freq_hz", "gamma", "gamma_low", "gamma_high", "phase_deg"]].copy()
    with np.errstate(divide="ignore"):
        for name, source in (("db", "gamma"), ("low_db", "gamma_high"), ("high_db", "gamma_low")):
            points[f"return_loss_{name}"] = -20 * np.log10(table[source])
    for end in ("", "_low", "_high"):
        points[f"swr{end}"] = swr_of(table[f"gamma{end}"])
    gamma = complex_gamma(table)
    has_impedance = np.isfinite(gamma) & ~table["above_one"]
    impedance_ohm = impedance_of(np.where(has_impedance, gamma, 0))
    points["r_ohm"] = table["r_ohm"].mask(np.isfinite(gamma)).mask(has_impedance, impedance_ohm.real)
    points["x_ohm"] = np.where(has_impedance, impedance_ohm.imag, np.nan)
    points["x_size_ohm"] = table["x_size_ohm"]
    for end in ("", "_low", "_high"):
        points[f"antenna_swr{end}"] = swr_of(table[f"antenna_gamma{end}"])
    points[["antenna_r_ohm", "antenna_x_ohm"]] = table[["antenna_r_ohm", "antenna_x_ohm"]]
    for name in ("model", "model_antenna"):
        points[f"{name}_swr"] = swr_of(table.get(f"{name}_gamma", np.nan))
    points = points.replace([np.inf, -np.inf], np.nan).round(5)
    return points.join(table[["over_range", "unresolved", "above_one"]])


def _side(table: pd.DataFrame, prefix: str, swr_limit: float, reference_ohm: float = 50.0) -> dict[str, Any]:
    gamma, low, high = (table[f"{prefix}gamma{end}"].to_numpy() for end in ("", "_low", "_high"))
    model, lowest = table.get(f"model_{prefix}gamma"), np.flatnonzero(gamma <= np.nanmin(gamma) + 1e-12)
    figures = {
        "swr_min": gamma.min(),
        "swr_max": gamma.max(),
        "swr_mean": gamma.mean(),
        "swr_mean_low": low.mean(),
        "swr_mean_high": high.mean(),
        "model_swr_mean": np.nan if model is None else model.mean(),
    }
    return {
        **{name: round(float(swr_of(value)), 3) for name, value in figures.items()},
        "best_freq_hz": float(table["freq_hz"].iloc[lowest[(len(lowest) - 1) // 2]]),
        "reference_ohm": reference_ohm,
        "limit": against_limit(low, high, swr_limit),
        "share_within_limit": round(float(np.mean(gamma <= gamma_of_swr(swr_limit) + 1e-9)), 3),
    }


def _swr_text(swr: float) -> str:
    return "∞" if swr == np.inf else ">1000" if swr > 1000 else figure_text(swr, 2 if swr < 10 else 0)


def _overview(found: MatchComparison, sides: dict[str, Any]) -> Table:
    at_least = "≥" if found.table["over_range"].any() else ""
    rows = [
        [
            f"{name.replace('_', ' the ').capitalize()}, to {side['reference_ohm']:g} Ω",
            f"{_swr_text(side['swr_min'])} at {side['best_freq_hz'] / 1e6:.6g} MHz",
            at_least + _swr_text(side["swr_max"]),
            at_least + _swr_text(side["swr_mean"]),
            f"{_swr_text(side['swr_mean_low'])} to {_swr_text(side['swr_mean_high'])}",
            _swr_text(side["model_swr_mean"]),
        ]
        if side
        else ["At the antenna", "not known", "–", "–", "–", "–"]
        for name, side in sides.items()
    ]
    header = [
        "SWR",
        "Least",
        "Most",
        "Mean",
        "Bounds of the mean",
        *[f"{found.label}'s mean"] * ("model_gamma" in found.table),
    ]
    is_alike = found.other or (found.antenna_known and not found.feed.parts and not found.ripple_removed)
    return Table(header, [row[: len(header)] for row in rows[: 1 if is_alike else 2]])


def _limit_remark(sides: dict[str, Any], swr_limit: float) -> str:
    words = {"met": "met", "exceeded": "exceeded", "undecided": "within the bounds, so undecided"}
    instrument, antenna = (words[side["limit"]] if side else "not known" for side in sides.values())
    where = instrument if instrument == antenna else f"at the instrument {instrument}; at the antenna {antenna}"
    return f"Your limit of SWR ≤ {swr_limit:g}, which does not decide the verdict: {where}."


def _flag_remarks(table: pd.DataFrame) -> Iterator[str]:
    def share(flags: pd.Series) -> str:
        return f"{flags.sum()} of {len(flags)} readings"

    if table["above_one"].any():
        beyond = int((table["gamma_low"] > 1).sum())
        why = f"{beyond} by more than the bounds allow: calibrate again" if beyond else "all within the bounds of 1"
        yield f"|Γ| is above 1, so there is no SWR, in {share(table['above_one'])}; {why}."
    if table["unresolved"].any():
        best_db = -20 * np.log10(table["gamma_high"][table["unresolved"]].max())
        yield (
            f"The match is better than the instrument can resolve in {share(table['unresolved'])}. "
            f"There the return loss is only known to be over {best_db:.0f} dB."
        )
    if table["over_range"].any():
        yield f"The meter was over its range in {share(table['over_range'])}; those are lower bounds."


def _match_section(found: MatchComparison, limits: MatchTolerances, assumption: str | None) -> Section:
    parts = " → ".join(part.describe() for part in found.feed.parts)
    against = f"with that of {found.other}" if found.other else "at the antenna with lpdalab's method-of-moments model"
    rule = (
        f"The verdict compares |Γ| {against}; phase is not judged. "
        f"That may lie {limits.gamma_tolerance:g} rms outside the bounds, and three times that at any three "
        f"points in a row. Points where both are over {REFLECTS_ALL:g} do not count. "
    )
    method = f"The feed, from the antenna, is {parts}. " if parts else "No feed is declared. "
    method += rule * ("model_gamma" in found.table) + (assumption or "")
    plots = [
        swr_plot(found, limits.swr_limit),
        return_loss_plot(found),
        *([difference_plot(found)] if found.other else []),
    ]
    if found.table["phase_deg"].notna().any():
        plots.append(smith_plot(found))
    return Section("Match", [*plots, method])


def _readings_section(points: pd.DataFrame, label: str) -> Section:
    def spanned(row: dict[Any, Any], name: str) -> str:
        value, low, high = (figure_text(row[name + end], 2) for end in ("", "_low", "_high"))
        return f"{value} ({low} to {high.replace('–', '∞')})" if low != "–" else value

    def impedance(row: dict[Any, Any]) -> str:
        if np.isfinite(row["x_ohm"]):
            return f"{row['r_ohm']:.1f} {'−' if row['x_ohm'] < 0 else '+'} j{abs(row['x_ohm']):.1f}"
        return figure_text(row["r_ohm"], 0) + (f" ± j{row['x_size_ohm']:.0f}" if np.isfinite(row["x_size_ohm"]) else "")

    flags = {"over_range": "over range", "unresolved": "not resolved", "above_one": "|Γ| > 1"}
    every = -(-len(points) // _MOST_ROWS)
    rows = [
        [
            f"{row['freq_hz'] / 1e6:.7g}",
            figure_text(row["gamma"], 3),
            figure_text(row["return_loss_db"]),
            spanned(row, "swr"),
            impedance(row),
            spanned(row, "antenna_swr"),
            _swr_text(row["model_antenna_swr"]),
            ", ".join(text for name, text in flags.items() if row[name]),
        ]
        for row in points[::every].to_dict("records")
    ]
    header = ["MHz", "|Γ|", "Return loss, dB", "SWR (bounds)", "Z, Ω", "SWR at the antenna", label, "Note"]
    thinned = [f"One reading in {every} is shown; match.csv holds them all."] if every > 1 else []
    return Section("Readings", [*thinned, Table(header, rows)])


def _touchstone(table: pd.DataFrame, simulated: bool) -> dict[str, Callable[[Path], None]]:
    """Only of the readings whose phase was measured."""
    phased = table.dropna(subset="phase_deg").drop_duplicates("freq_hz", keep="last")

    def write(path: Path) -> None:
        from lpdalab.formats.touchstone import touchstone_text

        comments = ["At the instrument's reference plane. The feed is not taken out."]
        freqs_hz = phased["freq_hz"].to_numpy()
        replace_file(path, touchstone_text(freqs_hz, complex_gamma(phased), comments=comments, simulated=simulated))

    return {} if phased.empty else {"match.s1p": write}
