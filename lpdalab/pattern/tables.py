"""The tables of a pattern report."""

import math
from typing import Any

from lpdalab.pattern.budget import COVERAGE, Budget
from lpdalab.pattern.comparison import Comparison, Interval
from lpdalab.pattern.free_space import FIGURES
from lpdalab.pattern.judge import JudgedPattern
from lpdalab.pattern.summary import shown_interval
from lpdalab.report.result import Table, figure_text

TITLES = {
    "hpbw_deg": "Beamwidth, °",
    "fnbw_deg": "First-null beamwidth, °",
    "boresight_deg": "Beam at, °",
    "front_to_back_db": "Front to back, dB",
    "side_lobe_db": "Side lobe, dB",
    "asymmetry_db": "Asymmetry, dB",
    "level_error_db": "Level difference, dB",
    "rms_error_db": "rms error, dB",
}
_TERMS = {
    "Scatter": ("noise", "repeats"),
    "Angle step": ("step",),
    "Instruments": ("linearity", "angle", "level", "distance"),
    "Room": ("room",),
}
_UNRESOLVED = "not resolved"


def _where(one: Comparison) -> list[str]:
    return [_megahertz(one.cut.freq_hz), one.cut.plane]


def _megahertz(freq_hz: float | None) -> str:
    return f"{freq_hz / 1e6:.9g}" if freq_hz else "not stated"


def _with_interval(value: float | None, interval: Interval | None) -> str:
    if value is None or interval is None:
        return figure_text(value)
    if interval[1] is None:
        return f"≥{figure_text(value)}"
    below, above = max(value - interval[0], 0.1), max(interval[1] - value, 0.1)
    doubt = f"±\u00a0{max(below, above):.1f}" if abs(below - above) < 0.2 else f"+{above:.1f}/−{below:.1f}"
    return f"{figure_text(value)}\u00a0{doubt}"


def _measured(one: Comparison, name: str) -> str:
    if name in one.unresolved:
        return _UNRESOLVED
    if name in one.budgets and not one.resolves(name):
        return f"{figure_text(one.value(name))}, {_UNRESOLVED}"
    return _with_interval(one.value(name), shown_interval(one, name))


def _pair(one: Comparison, name: str) -> str:
    beside = f" ({figure_text(getattr(one.model, name))})" if one.has_model and hasattr(one.model, name) else ""
    return _measured(one, name) + beside


def is_cleaned(judged: JudgedPattern) -> bool:
    return any(free.estimate for free in judged.far.values())


def _beside(judged: JudgedPattern) -> str:
    """What the figures as read are held against."""
    return judged.against or ("model on this range" if judged.site else "model")


def overview(judged: JudgedPattern) -> Table:
    if not judged.antenna:
        names = (*FIGURES, "boresight_deg", *([] if judged.against else ["side_lobe_db"]))
        beside = " (other)" if judged.against else ""
    else:
        names, beside = FIGURES, " (model)" if is_cleaned(judged) else f" ({_beside(judged)})"
    titles = [
        f"Far-field {TITLES[name].lower()}".replace("db", "dB") if is_cleaned(judged) else TITLES[name]
        for name in names
    ]
    header = ["MHz", "Plane", "rms error, dB", *(title + beside for title in titles), "Verdict"]
    rows = [
        [*_where(one), figure_text(one.rms_error_db, 2), *(_pair(one, name) for name in names), one.verdict]
        for one in judged.best
    ]
    if not judged.is_judged:
        header, *rows = ([*row[:2], *row[3:-1]] for row in (header, *rows))
    return Table(header, rows)


def antenna_tables(judged: JudgedPattern) -> list[str | Table]:
    """The antenna alone, as against the antenna on its range."""
    if not judged.far or not (judged.site or is_cleaned(judged)):
        return []
    modelled = bool(judged.antenna)
    header = ["MHz", "Plane"]
    for name in FIGURES:
        header += [TITLES[name], "Model in free space"][: 1 + modelled]
    rows = []
    for free in judged.far.values():
        rows.append(_where(free.comparison))
        for name in FIGURES:
            own = _with_interval(free.comparison.value(name), free.intervals[name])
            own = _UNRESOLVED if name in free.comparison.unresolved else own
            rows[-1] += [own, figure_text(getattr(free.model, name, None))][: 1 + modelled]
    if is_cleaned(judged):
        text = "These figures are of the antenna alone: its far field, with the echoes taken out as far as they can be."
    else:
        text = (
            "These figures are for the antenna alone, in free space. One turn cannot take the range out, so they are "
            "those that were read, with intervals that reach over what the range may have done to them."
        )
    return [text, Table(header, rows)]


def figure_tables(judged: JudgedPattern, directivity: list[dict[str, Any]]) -> list[str | Table]:
    comparisons, names = judged.comparisons, list(TITLES)
    text = "These figures are of the antenna on this range, as read"
    text += " at the first placing. " if is_cleaned(judged) else ". "
    if judged.is_judged:
        text += f"In brackets: {judged.against or f'the {_beside(judged)}'}. "
    blocks: list[str | Table] = [text + "A dash means that the cut does not show the figure."]
    levelled = comparisons[0].level_error_db is not None
    for part in (names[:3], names[3 : 6 + levelled]):
        rows = [[*_where(one), *(_pair(one, name) for name in part)] for one in comparisons]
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
            f"Directivity on boresight is estimated by integrating the two {'far-field ' * is_cleaned(judged)}cuts, "
            "blended in between; so is a figure in brackets. The interval omits the blending.",
            Table(["MHz", "Estimated directivity, dBi"], estimates),
        ]
    return blocks


def budget_tables(judged: JudgedPattern, directivity: list[dict[str, Any]]) -> list[str | Table]:
    """For each figure, the cut in which it is least certain."""
    entries = []
    for name, title in TITLES.items():
        if having := [one for one in judged.best if name in one.budgets]:
            one = max(having, key=lambda one: one.budgets[name].standard)
            entries.append((title, _where(one), one.budgets[name]))
    if known := [(Budget(**row["budget"]), row["freq_hz"]) for row in directivity if row["interval_dbi"]]:
        budget, freq_hz = max(known, key=lambda pair: pair[0].standard)
        entries.append(("Directivity, dBi", [_megahertz(freq_hz), "both"], budget))
    rows = []
    for title, where, budget in entries:
        sums = (math.hypot(*(getattr(budget, term) for term in terms)) for terms in _TERMS.values())
        rows.append([title, *where, *(figure_text(one or None, 2) for one in sums), f"±{budget.expanded:.2f}"])
    declared = judged.comparisons[0].errors.terms
    if is_cleaned(judged):
        room = "The room's share is what the far field may still hold of it."
    elif judged.echoes:
        room = "The room's share comes from many rooms that the bench and the readings allow; it is larger to one side."
    else:
        room = "The room has no share, since the range is declared free of echoes or the readings show none."
    return [
        "Standard uncertainties in each figure's own unit, for the cut where it is least certain; result.json has "
        f"every cut's. The interval is {COVERAGE} times their root sum of squares, for about 95 %. Scatter comes from "
        "the background and the repeats or, without those, the roughness of the cut. The instruments' limits are taken "
        f"as linearity {declared.linearity_db:g} dB, angle {declared.angle_deg:g}°, level {declared.level_db:g} dB and "
        f"distance {declared.distance_m:g} m; a bench file's [uncertainty] table sets them. {room}",
        Table(["Figure", "MHz", "Plane", *_TERMS, "Interval"], rows),
    ]


def correction_table(judged: JudgedPattern) -> Table:
    rows = []
    for one in judged.explained_cuts:
        if cut := judged.diagnosis.cuts.get(one.cut.key):
            row = [*_where(one), f"{figure_text(one.rms_error_db, 2)} → {figure_text(cut.rms_error_db, 2)}"]
            for name in FIGURES if cut.corrected_figures else ():
                raw, corrected, model = (getattr(f, name) for f in (one.measured, cut.corrected_figures, one.model))
                row.append(f"{figure_text(raw)} → {figure_text(corrected)} ({figure_text(model)})")
            rows.append(row)
    header = ["MHz", "Plane", "rms error, dB: model → with causes"]
    header += [f"{TITLES[name]}: raw → corrected (model)" for name in FIGURES]
    return Table(header[: len(rows[0])], rows)
