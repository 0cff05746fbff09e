"""Of the causes that were fitted to a set of cuts, those that the cuts bear out, and what stays unexplained."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from lpdalab.arrays import Floats, rms, wrap_deg
from lpdalab.diagnosis.fitting import Explanation
from lpdalab.diagnosis.search import Conclusion, Named
from lpdalab.pattern.alignment import residual_above
from lpdalab.pattern.causes.differences import POOR_FIT_DB, differences, unexplained
from lpdalab.pattern.causes.fit import Fitted, background_finding, fittable, rms_without_outliers_db
from lpdalab.pattern.causes.multipath import beyond_multipath
from lpdalab.pattern.comparison import CURVE_ANGLES_DEG
from lpdalab.pattern.cuts import Key
from lpdalab.pattern.judged import JudgedCut
from lpdalab.pattern.metrics import CutMetrics, cut_metrics
from lpdalab.pattern.settings import Tolerances
from lpdalab.units import format_frequency
from lpdalab.verdicts.causes import IN_ANTENNA, Diagnosis

# Fitted on the tuning seeds of benchmarks/diagnosis.py.
_GROSS_DB = 5.0
_CONVINCING_SHARE = 0.8  # of a gross disagreement, if the antenna is to be blamed
_UNDONE = {"drift": ("drift_db",), "compression": ("ceiling_db",), "cable": ("loss_db",)}
"""The causes that change a level in a way that can be undone, by their parameters."""


@dataclass(frozen=True)
class Explained:
    """One cut with the causes applied."""

    curve_db: Floats
    """The model at `CURVE_ANGLES_DEG`."""
    model_db: Floats
    """The model at the cut's angles."""
    residual_db: Floats
    """NaN where a point does not count."""
    rms_error_db: float | None
    corrected: tuple[Floats, Floats] | None
    """The angles and levels with pointing, drift, compression and cable loss taken out, if any is named."""
    corrected_metrics: CutMetrics | None


@dataclass(frozen=True)
class PatternDiagnosis(Diagnosis):
    cuts: Mapping[Key, Explained] = field(default_factory=dict)
    of_corrected: bool = False
    """Whether the causes were fitted to the corrected cuts, and not to the readings."""


def diagnose_pattern(
    fitted: Fitted | None, cuts: Sequence[JudgedCut], limits: Tolerances, is_measured_room: bool = False
) -> PatternDiagnosis:
    left, estimates = unexplained(cuts, limits), [cut.estimate for cut in cuts]
    if fitted is None:
        floor = background_finding(estimates, limits)
        named = [Named(Explanation("noise_floor", {}), floor, None, 0).cause] if floor else []
        few = floor and not fittable(estimates)
        return PatternDiagnosis(named, left, notes=["There are too few angles to fit causes."] if few else [])
    in_fit = [cut for cut in cuts if cut.key in fitted.problem.keys]
    # A range that is shown or declared to be clean has trials only for its corrected cuts.
    has_trials = any(cut.trials and cut.correction.is_as_read != fitted.is_corrected for cut in in_fit)
    conclusion = beyond_multipath(fitted, cuts, is_measured_room) if has_trials else fitted.conclusion
    notes = [f"One fit was set aside, since {reason}." for reason in conclusion.ruled_out.values()]
    if fitted.cuts_left_out:
        freqs = dict.fromkeys(format_frequency(cut.cut.freq_hz) for cut in fitted.cuts)
        notes.append(f"Causes were fitted to the cuts at {', '.join(freqs)}: the worst, and others across the band.")
    if not conclusion.named:
        return PatternDiagnosis(left=left, notes=notes)

    ids, explained = {named.explanation.id for named in conclusion.named}, _explained(fitted, conclusion, limits)
    pairs = [(cut, explained[cut.cut.key]) for cut in fitted.cuts]
    worst, worst_explained = max(pairs, key=lambda pair: rms_without_outliers_db(pair[0], pair[1].residual_db))
    worst_db = rms_without_outliers_db(worst, worst_explained.residual_db)
    has_failed, room_db = any(cut.verdict == "fail" for cut in cuts), max(cut.decision.multipath_db for cut in in_fit)
    measured_floor = [named.cause for named in conclusion.named if named.finding is fitted.floor]
    if has_failed and worst_db > max(2 * max(limits.tolerance_db, POOR_FIT_DB), room_db):
        return PatternDiagnosis(measured_floor, left, notes=notes)
    if sum((after.rms_error_db or 0) ** 2 - (cut.value("rms_error_db") or 0) ** 2 for cut, after in pairs) >= 0:
        # A cable shows in the level and a measured floor in the background, so neither need mend the shape.
        kept = [named.cause for named in conclusion.named if named.cause.id == "cable" or named.finding is fitted.floor]
        return PatternDiagnosis(kept, left, notes=notes)
    gross = bool(ids & IN_ANTENNA) and max(map(rms_without_outliers_db, fitted.cuts)) > _GROSS_DB
    strained = len(ids & IN_ANTENNA) > 1 or sum(named.share for named in conclusion.named) < _CONVINCING_SHARE
    poor_db = math.hypot(POOR_FIT_DB / 3 if gross and strained else POOR_FIT_DB, room_db)
    scatter_db = max(cut.errors.scatter_db for cut in fitted.cuts)
    if conclusion.named[0].cause.id in IN_ANTENNA and worst_db > poor_db + scatter_db / 2:
        # Of the many ways to alter an antenna, one will always come nearer to a pattern that is not its own.
        return PatternDiagnosis(left=left, notes=notes)
    rest = []
    if has_failed and worst_db > max(limits.tolerance_db / 2, room_db):
        rest.append(f"The rest is unexplained: with the causes applied, an rms error of {worst_db:.1f} dB remains.")
        rest.append(differences(worst, np.where(worst.outliers_db, np.nan, worst_explained.residual_db)))
    if gross:
        rest.append("So large a difference can also mean that the model is of another antenna.")
    causes = [named.cause for named in conclusion.named]
    return PatternDiagnosis(causes, " ".join(rest) or None, notes, explained, fitted.is_corrected)


def _explained(fitted: Fitted, conclusion: Conclusion, limits: Tolerances) -> dict[Key, Explained]:
    values, ids = conclusion.values, {named.explanation.id for named in conclusion.named}
    undone = {name for id_ in ids for name in _UNDONE.get(id_, ())}
    mended = {name: value for name, value in values.items() if name not in undone}
    turn_deg = values["pointing_deg"] if "pointing_offset" in ids else 0.0
    cuts = {}
    for index, evaluation in enumerate(fitted.cuts):
        cut, near_noise = evaluation.cut, evaluation.near_noise
        read_at = np.where(cut.mirrored, -cut.angles_deg, cut.angles_deg)
        curve_db, model_db = (fitted.levels_db(values, index, angles) for angles in (CURVE_ANGLES_DEG, read_at))
        floor_db = curve_db.max() - limits.dynamic_range_db
        residual_db = residual_above(floor_db, cut.levels_db, model_db, ~near_noise & ~cut.mirrored)
        corrected = metrics = None
        if undone or turn_deg:
            lift_db = fitted.levels_db(mended, index, read_at) - model_db
            corrected = wrap_deg(np.where(cut.mirrored, -1, 1) * (read_at - turn_deg)), cut.levels_db + lift_db
            noise_db = np.max(corrected[1][near_noise], initial=-np.inf)
            metrics = cut_metrics(*corrected, noise_db, limits.dynamic_range_db, evaluation.errors.scatter_db)
        cuts[cut.key] = Explained(curve_db, model_db, residual_db, rms(residual_db), corrected, metrics)
    return cuts
