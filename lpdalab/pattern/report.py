"""The result of a pattern measurement: verdict, causes, tables and figures."""

from collections.abc import Sequence

import pandas as pd

from lpdalab.pattern import tables
from lpdalab.pattern.causes.diagnose import PatternDiagnosis
from lpdalab.pattern.comparison import Comparison
from lpdalab.pattern.judge import JudgedPattern
from lpdalab.pattern.plots import band_plot, polar_plot, residual_plot
from lpdalab.pattern.settings import Tolerances
from lpdalab.report.causes import DEFECT_HEADLINE, cause_remarks, diagnosis_section
from lpdalab.report.result import Result, Section, Table
from lpdalab.rf.radiator import mounting_remarks
from lpdalab.units import format_frequency

_NOTABLE_LEVEL_DB = 6
_MOST_OUTLIERS = 5


def pattern_result(judged: JudgedPattern) -> Result:
    comparisons, found, limits = judged.comparisons, judged.diagnosis, judged.tolerances
    title = f"Radiation pattern of {judged.antenna.name}" if judged.antenna else "Radiation pattern"
    if not comparisons:
        return Result(title, judged.verdict, "No point has a level.", data={"cuts": [], "directivity": []})
    directivity, freqs_hz = tables.directivities(comparisons), sorted({one.cut.freq_hz for one in comparisons})
    paired = [(one, found.cuts.get((one.cut.freq_hz, one.cut.plane))) for one in comparisons]
    band = [band_plot(comparisons, directivity)] if freqs_hz[1:] else []
    remarks = [*cause_remarks(found), *_outlier_remarks(comparisons), *_remarks(comparisons, found)]
    remarks += mounting_remarks(judged.antenna, freqs_hz) if judged.antenna else []
    if limits.level_tolerance_db and comparisons[0].level_error_db is None:
        remarks.append(
            "The level is not judged: that needs dBi, or dBm with the generator's level and a declared range."
        )
    return Result(
        title=title,
        verdict=judged.verdict,
        judged=judged.is_judged,
        headline=_headline(judged),
        remarks=remarks,
        overview=tables.overview(comparisons),
        causes=found.summary() or (),
        data={"cuts": [tables.cut_summary(*pair) for pair in paired], "directivity": directivity},
        sections=[
            Section("Patterns", [polar_plot(comparisons, found.cuts, limits.dynamic_range_db)]),
            diagnosis_section(found, _with_causes(comparisons, found)),
            Section("Residuals", [_method(limits, judged.on_range), residual_plot(comparisons, limits.tolerance_db)]),
            Section("Figures", [*band, *tables.figure_tables(comparisons, directivity)]),
            Section("Uncertainty", tables.budget_tables(comparisons, directivity)),
        ],
        tables={"cuts": pd.concat([tables.cut_table(*pair, judged.unit) for pair in paired], ignore_index=True)},
    )


def _with_causes(comparisons: Sequence[Comparison], found: PatternDiagnosis) -> list[str | Table]:
    if not found.cuts:
        return []
    text = "The patterns above draw the model with the causes applied. The verdict rests on the raw readings alone."
    if any(cut.corrected for cut in found.cuts.values()):
        text += (
            " The corrected figures take out only what can be undone: pointing, drift, compression and cable loss. "
            "cuts.csv holds the corrected points beside the raw ones."
        )
    return [text, tables.correction_table(comparisons, found.cuts)]


def _name(one: Comparison) -> str:
    return f"{format_frequency(one.cut.freq_hz)}, plane {one.cut.plane}"


def _headline(judged: JudgedPattern) -> str:
    comparisons, tolerances = judged.comparisons, judged.tolerances
    verdicts, total = [one.verdict for one in comparisons], len(comparisons)
    if not judged.is_judged:
        return "There is no model, so nothing is judged."
    if "fail" in verdicts:
        where = f" in {verdicts.count('fail')} of {total} cuts" if total > 1 else ""
        return f"The measurement disagrees with the model{where}."
    if all(one.unusable for one in comparisons):
        return "The measurement is unusable: its sweeps disagree with one another, so it says nothing of the antenna."
    if "inconclusive" in verdicts:
        count = verdicts.count("inconclusive")
        return f"{count} of {total} cuts cannot be judged." if total > 1 else "The cut cannot be judged."
    if judged.verdict != "pass":
        return DEFECT_HEADLINE
    largest_db = max(one.rms_error_db or 0 for one in comparisons)
    return (
        f"{f'All {total} cuts agree' if total > 1 else 'The cut agrees'} with the model: "
        f"the rms error is at most {largest_db:.2f} dB, and {tolerances.tolerance_db:g} dB is allowed."
    )


def _outlier_remarks(comparisons: Sequence[Comparison]) -> list[str]:
    found = [
        f"{size_db:+.0f} dB at {angle_deg:+.4g}° ({_name(one)})"
        for one in comparisons
        for angle_deg, size_db in zip(one.cut.angles_deg.round(1), one.outliers_db, strict=True)
        if size_db
    ]
    if len(found) > _MOST_OUTLIERS:
        found[_MOST_OUTLIERS:] = [f"and {len(found) - _MOST_OUTLIERS} more"]
    text = (
        f"Lone outliers, far from their neighbours: {'; '.join(found)}. A typo, a passing transmitter or a loose "
        "connector can do that. They count in the verdict, but not in the search for causes. Measure there again."
    )
    return [text] if found else []


def _remarks(comparisons: Sequence[Comparison], found: PatternDiagnosis) -> list[str]:
    remarks = [f"{_name(one)}: {'; '.join(one.reasons)}." for one in comparisons if one.reasons]
    if len(remarks) > 8:
        remarks[8:] = [f"{len(remarks) - 8} more cuts did not pass; result.json gives each one's reasons."]
    if any(one.unusable for one in comparisons):
        remarks.append(
            "Something changed between sweeps. Fix the cables and the mast in place, keep people off the range, "
            "check the source and the receiver's gain setting, and repeat until two sweeps agree."
        )
    furthest = max(comparisons, key=lambda one: abs(one.level_error_db or 0))
    blamed = {one.id for one in found.named} & {"compression", "cable", "cross_polarization"}
    if abs(furthest.level_error_db or 0) > _NOTABLE_LEVEL_DB and not blamed:
        remarks.append(
            f"The level is {furthest.level_error_db:+.0f} dB from what is predicted at {_name(furthest)}. "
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


def _method(limits: Tolerances, on_range: bool) -> str:
    where = (
        "as it would read on this range, with the source antenna, floor and chain that the bench file declares"
        if on_range
        else "in free space, since no range is declared"
    )
    return (
        f"The model is lpdalab's method-of-moments solution {where}. Its level is aligned to the measured main lobe. "
        f"A cut passes with an rms error within {limits.tolerance_db:g} dB, beamwidth within "
        f"{limits.hpbw_tolerance_percent:g} % and front to back within {limits.front_to_back_tolerance_db:g} dB. "
        f"Levels more than {limits.dynamic_range_db:g} dB below the peak are treated as equal, and points within "
        f"{limits.noise_margin_db:g} dB of the background do not count. A cut is inconclusive if its "
        "uncertainty leaves it unclear on which side of a limit it lies."
    )
