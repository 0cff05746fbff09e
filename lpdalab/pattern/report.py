"""The result of a pattern measurement: verdict, causes, tables and figures."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from lpdalab.arrays import wrap_deg
from lpdalab.pattern import summary, tables
from lpdalab.pattern.causes.diagnose import PatternDiagnosis
from lpdalab.pattern.comparison import Comparison
from lpdalab.pattern.free_space import FIGURES
from lpdalab.pattern.judge import JudgedPattern
from lpdalab.pattern.plots import band_plot, polar_plot, residual_plot, time_plot
from lpdalab.pattern.room_advice import range_remarks, room_actions
from lpdalab.report.causes import DEFECT_HEADLINE, cause_remarks, diagnosis_section
from lpdalab.report.result import Plot, Result, Section, Table
from lpdalab.rf.radiator import mounting_remarks

_NOTABLE_LEVEL_DB = 6
_NOTABLE_TURN_DEG = 3
_MOST_OUTLIERS = 5


def pattern_result(judged: JudgedPattern) -> Result:
    comparisons, found, limits = judged.comparisons, judged.diagnosis, judged.tolerances
    title = "Radiation pattern"
    title += f" of {judged.antenna.name}" if judged.antenna else f" against {judged.against}" * judged.is_judged
    if not comparisons:
        data: dict[str, Any] = {"cuts": [], "directivity": []}
        return Result(title, judged.verdict, "No point has a level.", data=data, judged=judged.is_judged)
    directivity = summary.directivities(judged.best)
    remarks = [*cause_remarks(found), *judged.signs, *_outlier_remarks(comparisons), *_remarks(judged.best, found)]
    remarks += [*_turned_remarks(judged), *range_remarks(judged)]
    if judged.antenna:
        remarks += mounting_remarks(judged.antenna, sorted({one.cut.freq_hz for one in comparisons}))
    if limits.level_tolerance_db and comparisons[0].level_error_db is None:
        remarks.append(
            "The level is not judged: that needs dBi, or dBm with the generator's level and a declared range."
        )
    cuts = [summary.cut_summary(one, judged.far.get(one.cut.key), found.cuts.get(one.cut.key)) for one in comparisons]
    explained = {} if found.of_far_field else found.cuts
    derived = {"cuts": [summary.cut_table(one, explained.get(one.cut.key), judged.unit) for one in comparisons]}
    if tables.is_cleaned(judged):
        derived["far_field"] = [summary.far_field_table(free) for free in judged.far.values()]
    return Result(
        title=title,
        verdict=judged.verdict,
        judged=judged.is_judged,
        headline=_headline(judged),
        actions=[*room_actions(judged), *_actions(judged)],
        remarks=remarks,
        overview=tables.overview(judged),
        causes=found.summary() or (),
        data={"cuts": cuts, "directivity": directivity},
        sections=_sections(judged, directivity),
        tables={name: pd.concat(parts, ignore_index=True) for name, parts in derived.items()},
    )


def _other(judged: JudgedPattern) -> str:
    return judged.against or "the model"


def _sections(judged: JudgedPattern, directivity: list[dict[str, Any]]) -> list[Section]:
    best, other = judged.best, "the other" if judged.against else "the model"
    notes = dict.fromkeys(note for free in judged.far.values() if free.estimate for note in free.estimate.notes)
    alone: list[str | Table | Plot] = [
        *tables.antenna_tables(judged),
        *list(notes)[:8],
        *filter(None, [time_plot(judged)]),
    ]
    band = [band_plot(best, directivity, other)] if len({one.cut.freq_hz for one in best}) > 1 else []
    differences: list[str | Plot] = [_method(judged), residual_plot(best, judged.tolerances.tolerance_db, other)]
    sections = [
        Section("Patterns", [polar_plot(judged)]),
        Section("The antenna alone", alone),
        diagnosis_section(judged.diagnosis, _with_causes(judged)) if judged.antenna else None,
        Section("Residuals" if judged.antenna else "Differences", differences) if judged.is_judged else None,
        Section("Figures", [*band, *tables.figure_tables(judged, directivity)]),
        Section("Uncertainty", tables.budget_tables(judged, directivity)),
    ]
    return [one for one in sections if one and one.blocks]


def _with_causes(judged: JudgedPattern) -> list[str | Table]:
    if not (cuts := judged.diagnosis.cuts):
        return []
    text = "The patterns above draw the model with the causes applied. The verdict does not allow for them."
    if any(cut.corrected for cut in cuts.values()):
        text += " The corrected figures take out only what can be undone: pointing, drift, compression and cable loss."
        text += "" if judged.diagnosis.of_far_field else " cuts.csv holds the corrected points beside the raw ones."
    return [text, tables.correction_table(judged)]


def _headline(judged: JudgedPattern) -> str:
    comparisons, other = judged.best, _other(judged)
    verdicts, total = [one.verdict for one in comparisons], len(comparisons)
    what = "far field" if tables.is_cleaned(judged) else "measurement"
    if all(one.unusable for one in comparisons):
        return "The measurement is unusable: its sweeps disagree with one another, so it says nothing of the antenna."
    if not judged.is_judged:
        return "With no model nothing is judged, and the front is where the beam is."
    if "fail" in verdicts:
        where = f" in {verdicts.count('fail')} of {total} cuts" if total > 1 else ""
        return f"The {what} disagrees with {other}{where}."
    if "inconclusive" in verdicts:
        which = f"{verdicts.count('inconclusive')} of {total} cuts" if total > 1 else "The cut"
        why = f": a room's echoes could cause the differences from {other}, or hide a fault" if judged.echoes else ""
        return f"{which} cannot be judged{why}."
    if judged.verdict != "pass":
        return DEFECT_HEADLINE
    largest_db = max(one.rms_error_db or 0 for one in comparisons)
    cut = "far-field cut" if tables.is_cleaned(judged) else "cut"
    return (
        f"{f'All {total} {cut}s agree' if total > 1 else f'The {cut} agrees'} with {other}: "
        f"the rms error is at most {largest_db:.2f} dB, and {judged.tolerances.tolerance_db:g} dB is allowed."
    )


def _actions(judged: JudgedPattern) -> list[str]:
    best = judged.best
    doubtful = [one for one in best if one.reasons and one.verdict != "fail"]
    needs = {
        "Fix the cables and the mast in place, keep people off the range, and repeat until two sweeps agree.": [
            one for one in best if one.unusable
        ],
        "Raise the level or shorten the range, so that weak readings clear the noise.": [
            one for one in doubtful if one.near_noise.any()
        ],
        "Measure in smaller steps, such as --step 5.": [one for one in best if {*FIGURES} & {*one.unresolved}],
        "Measure again at the lone outliers.": [one for one in best if one.outliers_db.any()],
    }
    actions = [action for action, cuts in needs.items() if cuts]
    if doubtful and not actions and not any(one.room_db for one in doubtful):
        actions.append("Measure in smaller steps, over a full turn, with --repeats 3.")
    return actions


def _turned_remarks(judged: JudgedPattern) -> list[str]:
    beams = [(one.measured.boresight_deg, one.model.boresight_deg, one.cut.name) for one in judged.best]
    turns = [
        (float(wrap_deg(own - other)), name) for own, other, name in beams if own is not None and other is not None
    ]
    turn_deg, name = max(turns, key=lambda turn: abs(turn[0]), default=(0, ""))
    text = f"{name}: the beam lies {turn_deg:+.0f}° from the other's. That is part of the difference."
    return [text] if judged.against and abs(turn_deg) > _NOTABLE_TURN_DEG else []


def _outlier_remarks(comparisons: Sequence[Comparison]) -> list[str]:
    found = [
        f"{size_db:+.0f} dB at {angle_deg:+.4g}° ({one.cut.name})"
        for one in comparisons
        for angle_deg, size_db in zip(one.cut.angles_deg.round(1), one.outliers_db, strict=True)
        if size_db
    ]
    if len(found) > _MOST_OUTLIERS:
        found[_MOST_OUTLIERS:] = [f"and {len(found) - _MOST_OUTLIERS} more"]
    text = (
        f"Lone outliers, far from their neighbours: {'; '.join(found)}. A typo, a passing transmitter or a loose "
        "connector can do that. They stay in the figures and the verdict, but steer no search for causes."
    )
    return [text] if found else []


def _remarks(comparisons: Sequence[Comparison], found: PatternDiagnosis) -> list[str]:
    by_verdict = sorted(comparisons, key=lambda one: one.verdict != "fail")
    most = 2 if any(one.room_db for one in comparisons) else 7  # in a room, the reasons are all alike
    remarks = [f"{one.cut.name}: {'; '.join(one.reasons)}." for one in by_verdict if one.reasons]
    if len(remarks) > most + 1:
        remarks[most:] = [f"{len(remarks) - most} more cuts did not pass; result.json gives each one's reasons."]
    if lost := sorted({tables.TITLES[name].split(",")[0].lower() for one in comparisons for name in one.unresolved}):
        remarks.append(f"Not resolved in every cut, as the readings are too few or too rough: {', '.join(lost)}.")
    furthest = max(comparisons, key=lambda one: abs(one.level_error_db or 0))
    blamed = {one.id for one in found.named} & {"compression", "cable", "cross_polarization"}
    if abs(furthest.level_error_db or 0) > _NOTABLE_LEVEL_DB and not blamed:
        other = "the other's" if furthest.model_budgets else "what is predicted"
        remarks.append(
            f"The level is {furthest.level_error_db:+.0f} dB from {other} at {furthest.cut.name}. "
            "Look for a part that is not declared, or a bad connector."
        )
    if any(one.unseen_db for one in comparisons):
        remarks.append("Where the arc lacks the main lobe, beamwidths, boresight and side lobes are unknown.")
    if any(one.cut.mirrored.any() for one in comparisons):
        remarks.append("Half of each cut is mirrored, not measured, so asymmetry and boresight are unknown.")
    if near_noise := sum(int((one.near_noise & ~one.cut.mirrored).sum()) for one in comparisons):
        remarks.append(f"Points too near the noise floor to count: {near_noise}.")
    if any(one.cut.background_db is None for one in comparisons):
        remarks.append("There is no background reading, so points in the noise cannot be told from real ones.")
    return remarks


def _method(judged: JudgedPattern) -> str:
    limits, estimates = judged.tolerances, [free.estimate for free in judged.far.values() if free.estimate]
    if not judged.site:
        where = "in free space, since no range is declared"
    elif not estimates:
        where = "as it would read on this range, with the source antenna, floor and chain that the bench file declares"
    else:
        where = "in free space" if estimates[0].distance_corrected else "at this range's distance, with no echoes"
    model = f"The model is lpdalab's method-of-moments solution {where}"
    if judged.against:
        model = f"{judged.against} stands in the model's place, on the angles that the two share"
    return (
        f"{model}. Its level is aligned to the measured main lobe. {'The far field is judged. ' * bool(estimates)}"
        f"A cut passes with an rms error within {limits.tolerance_db:g} dB, beamwidth within "
        f"{limits.hpbw_tolerance_percent:g} % and front to back within {limits.front_to_back_tolerance_db:g} dB. "
        f"Levels more than {limits.dynamic_range_db:g} dB below the peak are treated as equal, and points within "
        f"{limits.noise_margin_db:g} dB of the background do not count. A cut is inconclusive if its "
        "uncertainty leaves it unclear on which side of a limit it lies."
    )
