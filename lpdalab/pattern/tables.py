"""The tables of a pattern report. A metric has the same value and interval wherever it stands."""

from typing import Any

from lpdalab.pattern.checks import CHECKS
from lpdalab.pattern.intervals import MAIN_METRICS, Interval
from lpdalab.pattern.judge import JudgedPattern
from lpdalab.pattern.judged import JudgedCut
from lpdalab.report.result import Table, figure_text
from lpdalab.uncertainty import COVERAGE_FACTOR, Budget

TITLES = {
    "hpbw_deg": "Beamwidth, °",
    "front_to_back_db": "Front to back, dB",
    "fnbw_deg": "First-null beamwidth, °",
    "boresight_deg": "Peak direction, °",
    "side_lobe_db": "Side lobe, dB",
    "asymmetry_db": "Asymmetry, dB",
    "level_error_db": "Level difference, dB",
    "rms_error_db": "rms error, dB",
}
_CHECK_TITLES = dict(zip(CHECKS, ("Main lobe, dB", "Beamwidth, %", "Front to back, dB", "Pattern, dB"), strict=True))
_TERMS = {
    "Scatter": ("noise", "repeats"),
    "Angle step": ("step",),
    "Instruments": ("linearity", "angle", "level"),
    "Range": ("distance",),
    "Multipath": ("room",),
}


def _where(cut: JudgedCut) -> list[str]:
    return [_megahertz(cut.key[0]), cut.key[1]]


def _megahertz(freq_hz: float | None) -> str:
    return f"{freq_hz / 1e6:.9g}" if freq_hz else "not stated"


def _with_interval(value: float | None, interval: Interval | None) -> str:
    if value is None or interval is None:
        return figure_text(value)
    if interval[1] is None:
        return f"≥\u00a0{figure_text(interval[0])}"
    below, above = max(value - interval[0], 0.1), max(interval[1] - value, 0.1)
    spread = f"±\u00a0{max(below, above):.1f}" if abs(below - above) < 0.2 else f"+{above:.1f}/−{below:.1f}"
    return f"{figure_text(value)}\u00a0{spread}"


def _cell(cut: JudgedCut, name: str) -> str:
    """The metric with its interval, and the reference's in brackets."""
    text = _with_interval(*cut.metrics[name][:2]) if name in cut.metrics else figure_text(None)
    beside = f" ({figure_text(getattr(cut.estimate.model, name))})" if hasattr(cut.estimate.model, name) else ""
    return ("not resolved" if name in cut.unresolved else text) + beside


def _reference(judged: JudgedPattern) -> str:
    on_range = judged.site and not judged.is_corrected
    return "other" if judged.against else "model on this range" if on_range else "model"


def overview(judged: JudgedPattern) -> Table:
    names = _overview_metrics(judged)
    beside = f" ({_reference(judged)})" if judged.is_judged else ""
    header = ["MHz", "Plane", "rms error, dB", *(TITLES[name] + beside for name in names), "Verdict"]
    rows = [
        [*_where(cut), figure_text(cut.estimate.value("rms_error_db"), 2), *(_cell(cut, n) for n in names), cut.verdict]
        for cut in judged.cuts
    ]
    if not judged.is_judged:
        header, *rows = ([*row[:2], *row[3:-1]] for row in (header, *rows))
    return Table(header, rows)


def _overview_metrics(judged: JudgedPattern) -> tuple[str, ...]:
    if judged.antenna:
        return MAIN_METRICS
    return (*MAIN_METRICS, "boresight_deg", *([] if judged.against else ["side_lobe_db"]))


def check_tables(judged: JudgedPattern) -> list[str | Table]:
    def cell(cut: JudgedCut, name: str) -> str:
        if not (check := cut.decision.checks.get(name)):
            return figure_text(None)
        return f"{check.verdict}: {figure_text(check.error)} (margin\u00a0{check.margin:.1f})"

    limits = judged.tolerances
    text = (
        f"Each check gives its verdict, the error, and the decision margin. The limits are {limits.tolerance_db:g} dB "
        f"rms for the main lobe (the top 6 dB) and for the whole pattern, {limits.hpbw_tolerance_percent:g} % for the "
        f"beamwidth and {limits.front_to_back_tolerance_db:g} dB for the front-to-back ratio. A check fails only if "
        "its error is past the limit by the margin, and passes only if it is inside the limit by half its "
        "uncertainty. The margin is not an uncertainty: in a room it allows for all but the rarest multipath."
    )
    rows = [[*_where(cut), *(cell(cut, name) for name in CHECKS)] for cut in judged.cuts]
    return [text, Table(["MHz", "Plane", *_CHECK_TITLES.values()], rows)]


def metric_tables(judged: JudgedPattern, directivity: list[dict[str, Any]]) -> list[str | Table]:
    """The metrics that the overview does not hold."""
    shown = {*_overview_metrics(judged), "rms_error_db"}
    shown |= set() if any("level_error_db" in cut.metrics for cut in judged.cuts) else {"level_error_db"}
    names = [name for name in TITLES if name not in shown]
    text = f"In brackets: {judged.against or f'the {_reference(judged)}'}. " if judged.is_judged else ""
    blocks: list[str | Table] = [text + "A dash means that the cut does not show the metric."]
    for part in filter(None, (names[:3], names[3:])):
        rows = [[*_where(cut), *(_cell(cut, name) for name in part)] for cut in judged.cuts]
        blocks.append(Table(["MHz", "Plane", *(TITLES[name] for name in part)], rows))
    if directivity:
        estimates = [
            [
                _megahertz(row["freq_hz"]),
                _with_interval(row["measured_dbi"], row["interval_dbi"])
                + f" ({figure_text(row['model_dbi'])})" * judged.is_judged,
            ]
            for row in directivity
        ]
        blocks += [
            "Directivity on boresight is estimated by integrating the two cuts, blended in between; so is the value in "
            "brackets. The interval omits the blending.",
            Table(["MHz", "Estimated directivity, dBi"], estimates),
        ]
    return blocks


def budget_tables(judged: JudgedPattern, directivity: list[dict[str, Any]]) -> list[str | Table]:
    """For each metric, the cut in which it is least certain."""
    entries = []
    for name, title in TITLES.items():
        if having := [cut for cut in judged.cuts if name in cut.metrics]:
            cut = max(having, key=lambda cut: cut.metrics[name].budget.standard)
            entries.append((title, _where(cut), cut.metrics[name].budget))
    if known := [(Budget.of(**row["budget"]), row["freq_hz"]) for row in directivity if row["interval_dbi"]]:
        budget, freq_hz = max(known, key=lambda pair: pair[0].standard)
        entries.append(("Directivity, dBi", [_megahertz(freq_hz), "both"], budget))
    rows = [
        [title, *where, *(figure_text(budget.part(*names) or None, 2) for names in _TERMS.values())]
        for title, where, budget in entries
    ]
    declared = judged.cuts[0].read.errors.terms
    room = (
        "There is no multipath term, since the range is declared free of reflections or the readings show that it is."
    )
    if judged.has_multipath:
        room = "Multipath and the range act more to one side than to the other; the table has the larger side."
    return [
        "Standard uncertainties in each metric's own unit, for the cut where it is least certain. A 95 % interval "
        f"reaches {COVERAGE_FACTOR} times their root sum of squares. Scatter comes from the background and the repeats "
        "or, without those, the roughness of the cut. The instruments' limits are taken as linearity "
        f"{declared.linearity_db:g} dB, angle {declared.angle_deg:g}°, level {declared.level_db:g} dB and distance "
        f"{declared.distance_m:g} m; a bench file's [uncertainty] table sets them. {room}",
        Table(["Metric", "MHz", "Plane", *_TERMS], rows),
    ]


def cause_table(judged: JudgedPattern) -> Table:
    rows = []
    for cut in judged.cuts:
        if explained := judged.diagnosis.cuts.get(cut.key):
            fitted = cut.estimate if judged.diagnosis.of_corrected else cut.read
            errors_db = fitted.value("rms_error_db"), explained.rms_error_db
            row = [*_where(cut), " → ".join(figure_text(error_db, 2) for error_db in errors_db)]
            for name in MAIN_METRICS if explained.corrected_metrics else ():
                raw, mended, model = (
                    getattr(m, name) for m in (fitted.metrics, explained.corrected_metrics, fitted.model)
                )
                row.append(f"{figure_text(raw)} → {figure_text(mended)} ({figure_text(model)})")
            rows.append(row)
    header = ["MHz", "Plane", "rms error, dB: model → with causes"]
    header += [f"{TITLES[name]}: raw → corrected (model)" for name in MAIN_METRICS]
    return Table(header[: len(rows[0])], rows)
