"""The result of a pattern measurement: verdict, causes, tables and figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lpdalab.arrays import wrap_deg
from lpdalab.pattern import summary, tables
from lpdalab.pattern.evaluation import Evaluation
from lpdalab.pattern.intervals import MAIN_METRICS
from lpdalab.pattern.judge import JudgedPattern
from lpdalab.pattern.plots import band_plot, polar_plot, residual_plot, time_plot
from lpdalab.pattern.statements import headline, range_remarks, room_actions
from lpdalab.report.causes import cause_remarks, diagnosis_section
from lpdalab.report.result import Plot, Result, Section, Table
from lpdalab.rf.radiator import mounting_remarks

_NOTABLE_LEVEL_DB = 6
_NOTABLE_TURN_DEG = 3
_MOST_LISTED = 5
_SCOPES = {
    "range": "as it would read on this range, with the source antenna, floor and chain that the bench file declares",
    "direct": "at this range's distance, with no reflections",
    "free": "in free space",
}


def pattern_result(judged: JudgedPattern) -> Result:
    cuts, diagnosis = judged.cuts, judged.diagnosis
    title = "Radiation pattern"
    title += f" of {judged.antenna.name}" if judged.antenna else f" against {judged.against}" * judged.is_judged
    if not cuts:
        data: dict[str, Any] = {"cuts": [], "directivity": []}
        return Result(title, judged.verdict, "No point has a level.", data=data, judged=judged.is_judged)
    directivity = summary.directivities(cuts)
    remarks = [*cause_remarks(diagnosis), *judged.signs, *_outlier_remarks([cut.read for cut in cuts])]
    remarks += [*_remarks(judged), *_against_remarks(judged), *range_remarks(judged)]
    if judged.antenna:
        remarks += mounting_remarks(judged.antenna, sorted({cut.key[0] for cut in cuts}))
    explained = {} if diagnosis.of_corrected else diagnosis.cuts
    derived = {"cuts": [summary.cut_table(cut.read, explained.get(cut.key), judged.unit) for cut in cuts]}
    if judged.is_corrected:
        derived["far_field"] = [summary.far_field_table(cut.estimate) for cut in cuts if not cut.read.unusable]
    return Result(
        title=title,
        verdict=judged.verdict,
        judged=judged.is_judged,
        headline=headline(judged),
        actions=_actions(judged),
        remarks=remarks,
        overview=tables.overview(judged),
        causes=_causes(judged),
        data={
            "cuts": [summary.cut_summary(cut, diagnosis.cuts.get(cut.key)) for cut in cuts],
            "directivity": directivity,
        },
        sections=_sections(judged, directivity),
        tables={name: pd.concat(parts, ignore_index=True) for name, parts in derived.items()},
    )


def _causes(judged: JudgedPattern) -> Sequence[dict[str, Any]]:
    """In a room there is one next step, so that is also the cure for a reflection that was traced."""
    step = dict(zip(["action"], room_actions(judged), strict=False))
    return [cause | step if cause["id"] == "reflection" else cause for cause in judged.diagnosis.summary()] or ()


def _sections(judged: JudgedPattern, directivity: list[dict[str, Any]]) -> list[Section]:
    cuts, other = judged.cuts, "the other" if judged.against else "the model"
    # The notes of one cut for each method stand for the rest, which differ only in their numbers.
    examples = {cut.correction.method: cut for cut in reversed(cuts) if cut.correction.notes}.values()
    notes = [f"{cut.name}: {' '.join(cut.correction.notes)}" for cut in examples]
    correction: list[str | Plot] = [*notes, *filter(None, [time_plot(judged)])]
    band = [band_plot(cuts, directivity, other)] if len({cut.key[0] for cut in cuts}) > 1 else []
    sections = [Section("Patterns", [polar_plot(judged)])]
    if judged.is_judged:
        sections.append(Section("Checks", tables.check_tables(judged)))
    if judged.antenna:
        sections.append(diagnosis_section(judged.diagnosis, _with_causes(judged)))
    sections.append(Section("Multipath correction", correction))
    if judged.is_judged:
        residuals = residual_plot(cuts, judged.tolerances.tolerance_db, other)
        sections.append(Section("Residuals" if judged.antenna else "Differences", [_method(judged), residuals]))
    sections.append(Section("More metrics", [*band, *tables.metric_tables(judged, directivity)]))
    sections.append(Section("Uncertainty", tables.budget_tables(judged, directivity)))
    return [section for section in sections if section.blocks]


def _with_causes(judged: JudgedPattern) -> list[str | Table]:
    if not (cuts := judged.diagnosis.cuts):
        return []
    text = "The patterns above draw the model with the causes applied. The verdict does not allow for them."
    if any(cut.corrected for cut in cuts.values()):
        text += " The corrected metrics take out only what can be undone: pointing, drift, compression and cable loss."
        text += "" if judged.diagnosis.of_corrected else " cuts.csv holds the corrected points beside the raw ones."
    return [text, tables.cause_table(judged)]


def _actions(judged: JudgedPattern) -> list[str]:
    estimates = [cut.estimate for cut in judged.cuts]
    undecided = [cut.estimate for cut in judged.cuts if cut.decision.reasons and cut.verdict != "fail"]
    needs = {
        "Fix the cables and the mast in place, keep people off the range, and repeat until two sweeps agree.": any(
            cut.unusable for cut in estimates
        ),
        "Raise the level or shorten the range, so that weak readings clear the noise.": any(
            cut.near_noise.any() for cut in undecided
        ),
        _smaller_steps(estimates): any({*MAIN_METRICS} & {*cut.unresolved} for cut in estimates),
        "Measure again at the lone outliers.": any(cut.outliers_db.any() for cut in estimates),
    }
    actions = [action for action, is_needed in needs.items() if is_needed]
    if room := room_actions(judged):
        return room if judged.verdict != "fail" else []
    return actions or ["Measure in smaller steps, over a full turn, with more --repeats."] * bool(undecided)


def _smaller_steps(cuts: Sequence[Evaluation]) -> str:
    is_coarse = any(len(cut.cut.angles_deg) < 72 and np.diff(cut.cut.angles_deg).min(initial=360) > 6 for cut in cuts)
    return "Measure in smaller steps, such as --step 5." if is_coarse else "Measure with more --repeats."


def _against_remarks(judged: JudgedPattern) -> list[str]:
    turns = [
        (float(wrap_deg(beam_deg - other_deg)), cut.name)
        for cut in judged.cuts
        if cut.estimate.other and (other_deg := cut.estimate.other.metrics.boresight_deg) is not None
        if (beam_deg := cut.estimate.metrics.boresight_deg) is not None
    ]
    turn_deg, name = max(turns, key=lambda turn: abs(turn[0]), default=(0, ""))
    remarks = []
    if abs(turn_deg) > _NOTABLE_TURN_DEG:
        remarks.append(f"{name}: the beam lies {turn_deg:+.0f}° from the other's. That is part of the difference.")
    if judged.uncompared:
        remarks.append(f"Not compared, since {judged.against} lacks them: {_listed(judged.uncompared)}.")
    if arcs := [cut.name for cut in judged.cuts if cut.key in judged.partly_compared]:
        remarks.append(f"Compared only over the angles that {judged.against} has: {_listed(arcs)}.")
    return remarks


def _listed(items: Sequence[str]) -> str:
    return "; ".join([*items[:_MOST_LISTED], *[f"and {len(items) - _MOST_LISTED} more"] * (len(items) > _MOST_LISTED)])


def _outlier_remarks(cuts: Sequence[Evaluation]) -> list[str]:
    outliers = [
        f"{size_db:+.0f} dB at {angle_deg:+.4g}° ({cut.cut.name})"
        for cut in cuts
        for angle_deg, size_db in zip(cut.cut.angles_deg.round(1), cut.outliers_db, strict=True)
        if size_db
    ]
    text = (
        f"Lone outliers, far from their neighbours: {_listed(outliers)}. A typo, a passing transmitter or a loose "
        "connector can do that. They count in the results, but were left out of the fault diagnosis."
    )
    return [text] if outliers else []


def _remarks(judged: JudgedPattern) -> list[str]:
    estimates = [cut.estimate for cut in judged.cuts]
    most = 2 if judged.has_multipath else 7  # in a room, the reasons are all alike
    by_verdict = sorted(judged.cuts, key=lambda cut: cut.verdict != "fail")
    remarks = [f"{cut.name}: {'; '.join(cut.decision.reasons)}." for cut in by_verdict if cut.decision.reasons]
    if len(remarks) > most + 1:
        remarks[most:] = [f"{len(remarks) - most} more cuts did not pass; the report's table of checks has them all."]
    if lost := sorted({tables.TITLES[name].split(",")[0].lower() for cut in estimates for name in cut.unresolved}):
        remarks.append(f"Not resolved in every cut, as the readings are too few or too rough: {', '.join(lost)}.")
    furthest = max(estimates, key=lambda cut: abs(cut.value("level_error_db") or 0))
    blamed = {cause.id for cause in judged.diagnosis.named} & {"compression", "cable", "cross_polarization"}
    if abs(level_db := furthest.value("level_error_db") or 0) > _NOTABLE_LEVEL_DB and not blamed:
        other = "the other's" if furthest.other else "what is predicted"
        remarks.append(
            f"The level is {level_db:+.0f} dB from {other} at {furthest.cut.name}. "
            "Look for a part that is not declared, or a bad connector."
        )
    if judged.tolerances.level_tolerance_db and furthest.value("level_error_db") is None:
        remarks.append(
            "The level is not judged: that needs dBi, or dBm with the generator's level and a declared range."
        )
    if any(cut.comparison and cut.comparison.unseen_db for cut in estimates):
        remarks.append("Where the arc lacks the main lobe, beamwidths, boresight and side lobes are unknown.")
    if any(cut.cut.mirrored.any() for cut in estimates):
        remarks.append("Half of each cut is mirrored, not measured, so asymmetry and boresight are unknown.")
    if near_noise := sum(int((cut.near_noise & ~cut.cut.mirrored).sum()) for cut in estimates):
        remarks.append(f"Points too near the noise floor to count: {near_noise}.")
    if any(cut.cut.background_db is None for cut in estimates):
        remarks.append("There is no background reading, so points in the noise cannot be told from real ones.")
    return remarks


def _method(judged: JudgedPattern) -> str:
    limits, scopes = judged.tolerances, dict.fromkeys(_SCOPES[cut.correction.scope] for cut in judged.cuts)
    where = ", or ".join(scopes) if judged.site else "in free space, since no range is declared"
    model = f"The model is lpdalab's method-of-moments solution {where}"
    if judged.against:
        model = f"{judged.against} stands in the model's place, on the angles that the two share"
    return (
        f"{model}. Its level is aligned to the measured main lobe. "
        f"{'The corrected pattern is judged. ' * judged.is_corrected}"
        f"Levels more than {limits.dynamic_range_db:g} dB below the peak are treated as equal, and points within "
        f"{limits.noise_margin_db:g} dB of the background do not count."
    )
