"""The result of a pattern measurement: verdict, causes, tables and figures."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats
from lpdalab.bench.config import BenchConfig
from lpdalab.diagnosis.causes import Diagnosis, diagnosis_of
from lpdalab.pattern import tables
from lpdalab.pattern.causes.diagnose import PatternDiagnosis, diagnose_pattern
from lpdalab.pattern.comparison import Comparison, Tolerances, compare
from lpdalab.pattern.cuts import cuts_of, level_column, tidy_points
from lpdalab.pattern.plots import band_plot, polar_plot, residual_plot
from lpdalab.pattern.settings import PatternSettings
from lpdalab.report.result import Result, Section, worst
from lpdalab.rf.radiator import mounting_remarks
from lpdalab.rf.view import view_of
from lpdalab.session.procedure import Setup
from lpdalab.units import format_frequency

_NOTABLE_LEVEL_DB = 6
_MOST_OUTLIERS = 5
_DEFECTS = {"broken_element", "uncrossed_feed"}


def sweep_result(setup: Setup[PatternSettings], points: pd.DataFrame) -> Result:
    return check_pattern(points, setup.antenna, setup.bench, setup.settings, mirror=setup.settings.mirror)


def check_pattern(
    points: pd.DataFrame,
    antenna: Antenna,
    bench: BenchConfig | None = None,
    tolerances: Tolerances | None = None,
    *,
    mirror: bool = False,
) -> Result:
    """Judge and diagnose pattern points, on the bench's range if it declares one and in free space if not.

    The columns are freq_hz, plane, angle_deg, and level_dbm or (if only relative) level_db. Optional are time_s,
    repeat, background_dbm, generator_dbm and target_deg. Rows may be in any order, but without
    time_s their order stands for time. The absolute level is used only with a range, level_dbm and generator_dbm.
    """
    tolerances, bench, title = (
        tolerances or Tolerances(),
        bench or BenchConfig(),
        f"Radiation pattern of {antenna.name}",
    )
    unit, points = level_column(points).rpartition("_")[2], tidy_points(points)
    if points.empty:
        return Result(title, "inconclusive", "No point has a level.", data={"cuts": [], "directivity": []})
    view = view_of(antenna, bench.range, bench.chain)
    absolute = bool(bench.range and unit == "dbm" and points["generator_dbm"].notna().all())
    generator_dbm = points.groupby(["freq_hz", "plane"])["generator_dbm"].median().to_dict() if absolute else {}

    def expected_db(freq_hz: float, plane: str, angles_deg: Floats) -> Floats:
        return np.asarray(generator_dbm.get((freq_hz, plane), 0) + view.gain_db(freq_hz, plane, angles_deg))

    # A gain in dBi can be held against the model's with no range at all.
    levelled = absolute or (unit == "dbi" and not bench.range)
    distance_m = bench.range.distance_m if bench.range else None
    comparisons = [
        compare(cut, partial(expected_db, cut.freq_hz, cut.plane), tolerances, bench.uncertainty, distance_m, levelled)
        for cut in cuts_of(points, mirror)
    ]
    found = diagnose_pattern(points, comparisons, view, tolerances, absolute)
    result = _result(title, comparisons, found, _method(tolerances, bool(bench.range)), tolerances, unit)
    remarks = [*result.remarks, *mounting_remarks(antenna, points["freq_hz"].unique())]
    if tolerances.level_tolerance_db and not levelled:
        remarks.append(
            "The level is not judged: that needs dBi, or dBm with the generator's level and a declared range."
        )
    return replace(result, remarks=remarks)


def _result(
    title: str, comparisons: Sequence[Comparison], found: PatternDiagnosis, method: str, limits: Tolerances, unit: str
) -> Result:
    directivity, diagnosis = tables.directivities(comparisons), _diagnosis(comparisons, found)
    paired = [(one, found.cuts.get((one.cut.freq_hz, one.cut.plane))) for one in comparisons]
    patterns = Section("Patterns", [polar_plot(comparisons, found.cuts, limits.dynamic_range_db)])
    several = len({one.cut.freq_hz for one in comparisons}) > 1
    band = [band_plot(comparisons, directivity)] if several else []
    verdict, headline = worst([one.verdict for one in comparisons]), _headline(comparisons, limits)
    if verdict == "pass" and any(one.explanation.id in _DEFECTS for one in found.named):
        verdict = "inconclusive"
        headline = "The readings are within the tolerances, but they point to a defect in the antenna."
    return Result(
        title=title,
        verdict=verdict,
        headline=headline,
        remarks=[*diagnosis.remarks, *_outlier_remarks(comparisons), *_remarks(comparisons, found)],
        overview=tables.overview(comparisons),
        causes=diagnosis.causes,
        data={"cuts": [tables.cut_summary(*pair) for pair in paired], "directivity": directivity},
        sections=[
            patterns,
            *diagnosis.sections,
            Section("Residuals", [method, residual_plot(comparisons, limits.tolerance_db)]),
            Section("Figures", [*band, *tables.figure_tables(comparisons, directivity)]),
            Section("Uncertainty", tables.budget_tables(comparisons, directivity)),
        ],
        tables={"cuts": pd.concat([tables.cut_table(*pair, unit) for pair in paired], ignore_index=True)},
    )


def _diagnosis(comparisons: Sequence[Comparison], found: PatternDiagnosis) -> Diagnosis:
    if not found.cuts:
        return diagnosis_of(found.named, found.left, notes=found.notes)
    text = "The patterns above draw the model with the causes applied. The verdict rests on the raw readings alone."
    if any(cut.corrected for cut in found.cuts.values()):
        text += (
            " The corrected figures take out only what can be undone: pointing, drift, compression and cable loss. "
            "cuts.csv holds the corrected points beside the raw ones."
        )
    return diagnosis_of(found.named, found.left, [text, tables.correction_table(comparisons, found.cuts)], found.notes)


def _name(one: Comparison) -> str:
    return f"{format_frequency(one.cut.freq_hz)}, plane {one.cut.plane}"


def _headline(comparisons: Sequence[Comparison], tolerances: Tolerances) -> str:
    verdicts, total = [one.verdict for one in comparisons], len(comparisons)
    if "fail" in verdicts:
        where = f" in {verdicts.count('fail')} of {total} cuts" if total > 1 else ""
        return f"The measurement disagrees with the model{where}."
    if all(one.unusable for one in comparisons):
        return "The measurement is unusable: its sweeps disagree with one another, so it says nothing of the antenna."
    if "inconclusive" in verdicts:
        count = verdicts.count("inconclusive")
        return f"{count} of {total} cuts cannot be judged." if total > 1 else "The cut cannot be judged."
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
    blamed = {one.explanation.id for one in found.named} & {"compression", "cable", "cross_polarization"}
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
