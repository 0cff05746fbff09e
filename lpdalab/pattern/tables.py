"""The tables and the JSON of a pattern report."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from lpdalab.pattern.budget import COVERAGE, Budget
from lpdalab.pattern.causes.diagnose import Explained
from lpdalab.pattern.comparison import MODEL_ANGLES_DEG, Comparison
from lpdalab.pattern.cut_figures import Curve, CutFigures, directivity_dbi
from lpdalab.report.result import Table, figure_text
from lpdalab.units import format_frequency

_FIGURES = {
    "hpbw_deg": "Half-power beamwidth, °",
    "fnbw_deg": "First-null beamwidth, °",
    "front_to_back_db": "Front to back, dB",
    "side_lobe_db": "Side lobe, dB",
    "boresight_deg": "Boresight, °",
    "asymmetry_db": "Asymmetry, dB",
}
_ERRORS = {"rms_error_db": "rms error, dB", "level_error_db": "Level over model, dB"}
_TERMS = {
    "noise": "Noise",
    "repeats": "Repeats",
    "step": "Angle step",
    "linearity": "Linearity",
    "angle": "Angle",
    "level": "Level",
    "distance": "Distance",
}


def _where(one: Comparison) -> list[str]:
    return [f"{one.cut.freq_hz / 1e6:.9g}", one.cut.plane]


def _value(one: Comparison, name: str) -> float | None:
    value: float | None = getattr(one if name in _ERRORS else one.measured, name)
    return value


def _is_bound(one: Comparison, name: str) -> bool:
    return name == "front_to_back_db" and one.measured.front_to_back_is_bound


def _with_doubt(value: float | None, budget: Budget | None) -> str:
    return figure_text(value) + (
        f"\u00a0±\u00a0{max(budget.expanded, 0.1):.1f}" if budget and value is not None else ""
    )


def _pair(one: Comparison, name: str) -> str:
    value = _value(one, name)
    measured = f"≥{figure_text(value)}" if _is_bound(one, name) else _with_doubt(value, one.budgets.get(name))
    return f"{measured} ({figure_text(getattr(one.model, name))})"


def overview(comparisons: Sequence[Comparison]) -> Table:
    header = ["MHz", "Plane", "rms error, dB", "Beamwidth, ° (model)", "Front to back, dB (model)", "Verdict"]
    rows = [
        [
            *_where(one),
            figure_text(one.rms_error_db, 2),
            _pair(one, "hpbw_deg"),
            _pair(one, "front_to_back_db"),
            one.verdict,
        ]
        for one in comparisons
    ]
    return Table(header, rows)


def figure_tables(comparisons: Sequence[Comparison], directivity: list[dict[str, Any]]) -> list[str | Table]:
    rows = [
        [
            *_where(one),
            *(_pair(one, name) for name in _FIGURES),
            _with_doubt(one.level_error_db, one.budgets.get("level_error_db")),
        ]
        for one in comparisons
    ]
    blocks: list[str | Table] = [
        "Each measured figure has the model's beside it in brackets. A dash means that the cut does not show it.",
        Table(["MHz", "Plane", *_FIGURES.values(), _ERRORS["level_error_db"]], rows),
    ]
    if directivity:
        estimates = [
            [
                format_frequency(row["freq_hz"]),
                f"{_with_doubt(row['measured_dbi'], Budget(**row['budget']))} ({figure_text(row['model_dbi'])})",
            ]
            for row in directivity
        ]
        blocks += [
            "Directivity on boresight is estimated by integrating the two cuts, blended in between. "
            "The model's figure is worked out in the same way, from its two cuts. The interval omits the blending.",
            Table(["Frequency", "Estimated directivity, dBi"], estimates),
        ]
    return blocks


def budget_tables(comparisons: Sequence[Comparison], directivity: list[dict[str, Any]]) -> list[str | Table]:
    """For each figure, the cut in which it is least certain."""
    entries = []
    for name, title in (_FIGURES | _ERRORS).items():
        if having := [one for one in comparisons if name in one.budgets]:
            one = max(having, key=lambda one: one.budgets[name].standard)
            entries.append((title, _where(one), one.budgets[name]))
    if known := [(Budget(**row["budget"]), row["freq_hz"]) for row in directivity if row["interval_dbi"]]:
        budget, freq_hz = max(known, key=lambda pair: pair[0].standard)
        entries.append(("Directivity, dBi", [f"{freq_hz / 1e6:.9g}", "both"], budget))
    rows = [
        [title, *where, *(figure_text(getattr(budget, term) or None, 2) for term in _TERMS), f"±{budget.expanded:.2f}"]
        for title, where, budget in entries
    ]
    terms = comparisons[0].errors.terms
    return [
        "Standard uncertainties in each figure's own unit, for the cut where it is least certain; result.json has "
        f"every cut's. The interval is {COVERAGE} times their root sum of squares, for about 95 %. Noise comes from "
        "the background and, without repeats, the roughness of the cut. The instruments' limits are taken as "
        f"linearity {terms.linearity_db:g} dB, angle {terms.angle_deg:g}°, level {terms.level_db:g} dB and distance "
        f"{terms.distance_m:g} m; a bench file's [uncertainty] table sets them. The room is not in the budget.",
        Table(["Figure", "MHz", "Plane", *_TERMS.values(), "Interval"], rows),
    ]


def correction_table(comparisons: Sequence[Comparison], explained: Mapping[tuple[float, str], Explained]) -> Table:
    rows = []
    for one in comparisons:
        if cut := explained.get((one.cut.freq_hz, one.cut.plane)):
            row = [*_where(one), f"{figure_text(one.rms_error_db, 2)} → {figure_text(cut.rms_error_db, 2)}"]
            for name in ("hpbw_deg", "front_to_back_db") if cut.corrected_figures else ():
                raw, corrected, model = (getattr(f, name) for f in (one.measured, cut.corrected_figures, one.model))
                row.append(f"{figure_text(raw)} → {figure_text(corrected)} ({figure_text(model)})")
            rows.append(row)
    header = ["MHz", "Plane", "rms error, dB: model → with causes"]
    header += [f"{title}: raw → corrected (model)" for title in ("Beamwidth, °", "Front to back, dB")]
    return Table(header[: len(rows[0])], rows)


def directivities(comparisons: Sequence[Comparison]) -> list[dict[str, Any]]:
    by_key = {(one.cut.freq_hz, one.cut.plane): one for one in comparisons}
    return [
        _directivity(e, h)
        for (freq_hz, plane), e in by_key.items()
        if plane == "e" and (h := by_key.get((freq_hz, "h")))
    ]


def _directivity(e: Comparison, h: Comparison) -> dict[str, Any]:
    model_dbi = directivity_dbi(*(Curve(MODEL_ANGLES_DEG, one.model_curve_db) for one in (e, h)))
    sampled_dbi = directivity_dbi(*(Curve(one.cut.angles_deg, one.model_db) for one in (e, h)))
    measured_dbi = directivity_dbi(*(Curve(one.cut.angles_deg, one.cut.levels_db) for one in (e, h)))
    if not all(one.measured.front_to_back_db is not None for one in (e, h)):
        measured_dbi = None
    step_db = abs(sampled_dbi - model_dbi) if sampled_dbi is not None and model_dbi is not None else 0
    halves = [asdict(one.errors.directivity(one.measured.peak_db, step_db)) for one in (e, h)]
    budget = Budget(**{term: math.hypot(*(half[term] for half in halves)) for term in _TERMS})
    return {
        "freq_hz": e.cut.freq_hz,
        "measured_dbi": measured_dbi,
        "interval_dbi": None if measured_dbi is None else _interval(measured_dbi, budget),
        "budget": _rounded(budget),
        "model_dbi": model_dbi,
    }


def _rounded(figures: CutFigures | Budget) -> dict[str, Any]:
    return {name: round(value, 3) + 0 if isinstance(value, float) else value for name, value in asdict(figures).items()}


def _interval(value: float, budget: Budget, least: float = -math.inf) -> list[float | None]:
    return [round(max(value - budget.expanded, least), 3) + 0, round(value + budget.expanded, 3) + 0]


def cut_summary(one: Comparison, explained: Explained | None) -> dict[str, Any]:
    intervals = {}
    for name, budget in one.budgets.items():
        signed = name in ("front_to_back_db", "side_lobe_db", "boresight_deg", "level_error_db")
        low, high = _interval(_value(one, name) or 0, budget, -math.inf if signed else 0)
        intervals[name] = [low, None if _is_bound(one, name) else high]
    return {
        "freq_hz": one.cut.freq_hz,
        "plane": one.cut.plane,
        "verdict": one.verdict,
        "reasons": one.reasons,
        "rms_error_db": one.rms_error_db and round(one.rms_error_db, 3),
        "level_error_db": one.level_error_db and round(one.level_error_db, 3),
        "background_dbm": one.cut.background_db,
        "points_counted": int(np.isfinite(one.residual_db).sum()),
        "mirrored": bool(one.cut.mirrored.any()),
        "measured": _rounded(one.measured),
        "model": _rounded(one.model),
        "intervals": intervals,
        "budgets": {name: _rounded(budget) for name, budget in one.budgets.items()},
        "rms_error_with_causes_db": explained and explained.rms_error_db and round(explained.rms_error_db, 3),
        "corrected": explained and explained.corrected_figures and _rounded(explained.corrected_figures),
    }


def cut_table(one: Comparison, explained: Explained | None, unit: str) -> pd.DataFrame:
    """`unit` is the ending of the level columns."""
    cut = one.cut
    columns = {
        "freq_hz": cut.freq_hz,
        "plane": cut.plane,
        "angle_deg": cut.angles_deg,
        f"level_{unit}": cut.levels_db,
        "spread_db": cut.spread_db,
        f"model_{unit}": one.model_db,
        "residual_db": one.residual_db,
        "near_noise": one.near_noise,
        "mirrored": cut.mirrored,
    }
    if explained:
        columns[f"model_with_causes_{unit}"] = explained.model_db
        if explained.corrected:
            columns["corrected_angle_deg"], columns[f"corrected_{unit}"] = explained.corrected
    return pd.DataFrame(columns).round(3)
