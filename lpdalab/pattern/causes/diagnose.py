"""Diagnose a set of pattern cuts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lpdalab.arrays import Floats, rms, to_db, wrap_deg
from lpdalab.diagnosis.fitting import Explanation, Finding, Values
from lpdalab.diagnosis.search import Conclusion, Named, conclude
from lpdalab.pattern.alignment import residual_above
from lpdalab.pattern.causes.explanations import explanations, measured_floor
from lpdalab.pattern.causes.problem import PatternProblem, Turn
from lpdalab.pattern.comparison import MODEL_ANGLES_DEG, Comparison
from lpdalab.pattern.cut_figures import CutFigures, cut_figures
from lpdalab.pattern.cuts import progress_of
from lpdalab.pattern.echoes.sizing import Misfit
from lpdalab.pattern.settings import Tolerances
from lpdalab.rf.radiator import radiator
from lpdalab.rf.view import View
from lpdalab.units import format_frequency
from lpdalab.verdicts.causes import CHECK_THE_MODEL, IN_ANTENNA, UNEXPLAINED, Diagnosis

_MOST_FREQUENCIES = 5
_FEWEST_ANGLES = 8
_CLEAN_DB = 0.15  # an rms error under this holds no cause that would be named
_TOP_DB = 6
_TELLING_SHARE, _TELLING_DB = 0.3, 4.0  # a wider interval takes in any antenna, and agreement says nothing
_POOR_FIT_DB = 2.0
_GROSS_DB = 5.0
_CONVINCING_SHARE = 0.8  # of a gross disagreement, if the antenna is to be blamed
_CLEAN_LEVEL_DB = 1.0
_MOST_WORK = 5 * 1500**2  # frequencies times the square of the model's size, which keeps a check to seconds
_UNDONE = {"drift": ("drift_db",), "compression": ("ceiling_db",), "cable": ("loss_db",)}
"""The causes that change a level in a way that can be undone, by their parameters."""


@dataclass(frozen=True)
class Explained:
    """One cut with the causes applied."""

    curve_db: Floats
    """The model at MODEL_ANGLES_DEG."""
    model_db: Floats
    """The model at the cut's angles."""
    residual_db: Floats
    """NaN where a point does not count."""
    rms_error_db: float | None
    corrected: tuple[Floats, Floats] | None
    """The angles and levels with pointing, drift, compression and cable loss taken out, if any is named."""
    corrected_figures: CutFigures | None


@dataclass(frozen=True)
class PatternDiagnosis(Diagnosis):
    cuts: Mapping[tuple[float, str], Explained] = field(default_factory=dict)
    of_far_field: bool = False
    """If not, the causes were fitted to the cuts as read."""


@dataclass(frozen=True)
class Fitted:
    problem: PatternProblem
    found: Conclusion
    chosen: Sequence[Comparison]
    rows: Sequence[pd.DataFrame]
    floor: Finding | None

    @property
    def misfit(self) -> Misfit:
        ids, problem = [one.cause.id for one in self.found.named], self.problem
        return Misfit(
            left_db=problem.smooth_db(self.found.values),
            echoes=ids.count("reflection"),
            others=sum(id_ not in ("reflection", "cable") for id_ in ids),
            blames_antenna=bool(IN_ANTENNA.intersection(ids)),
            whole_db=problem.smooth_db(problem.aligned({})),
        )


def fit_causes(
    points: pd.DataFrame,
    comparisons: Sequence[Comparison],
    view: View,
    tolerances: Tolerances,
    *,
    absolute: bool = False,
    combined: bool = False,
) -> Fitted | None:
    """None if there is nothing to explain, or too little to fit.

    `points` are tidy. `absolute` says that their levels can be held against the range's.
    """
    usable, floor = _usable(comparisons), _background_finding(comparisons, tolerances)
    if not usable or (not floor and all(_is_clean(one, absolute) for one in usable)):
        return None
    chosen, (progress, timed) = _chosen(usable, view), progress_of(points)
    grouped = points.assign(progress=progress).groupby(["freq_hz", "plane"])
    rows = [_without_outliers(grouped.get_group(one.cut.key), one) for one in chosen]
    problem = PatternProblem(rows, view, chosen[0].errors.terms, absolute, np.array([one.unseen_db for one in chosen]))
    given = [measured_floor(problem, floor)] if floor else []
    return Fitted(problem, conclude(problem, explanations(problem, timed, combined), given), chosen, rows, floor)


def diagnose_pattern(
    fitted: Fitted | None, comparisons: Sequence[Comparison], tolerances: Tolerances
) -> PatternDiagnosis:
    """Of the causes that were fitted, those that the judged `comparisons` bear out."""
    failed = [one for one in comparisons if one.verdict == "fail"]
    unexplained, usable = _unexplained(failed, tolerances) if failed else None, _usable(comparisons)
    if fitted is None:
        floor = _background_finding(comparisons, tolerances)
        named = [Named(Explanation("noise_floor", {}), floor, None, 0).cause] if floor else []
        few = floor and not usable
        return PatternDiagnosis(named, unexplained, notes=["There are too few angles to fit causes."] if few else [])
    problem, found, chosen, rows, floor = fitted.problem, fitted.found, fitted.chosen, fitted.rows, fitted.floor
    room_db = max(one.room_db for one in comparisons)
    notes = [f"One fit was set aside, since {reason}." for reason in found.ruled_out.values()]
    if len(chosen) < len(usable):
        freqs = dict.fromkeys(format_frequency(one.cut.freq_hz) for one in chosen)
        notes.append(f"Causes were fitted to the cuts at {', '.join(freqs)}: the worst, and others across the band.")
    if not found.named:
        return PatternDiagnosis(left=unexplained, notes=notes)
    ids = {one.explanation.id for one in found.named}
    cuts = _explained(problem, found.values, ids, chosen, rows, tolerances)
    pairs = [(one, cuts[one.cut.freq_hz, one.cut.plane]) for one in chosen]
    worst_db = max(_sound_rms_db(one, cut.residual_db) for one, cut in pairs)
    if failed and worst_db > max(2 * max(tolerances.tolerance_db, _POOR_FIT_DB), room_db):
        return PatternDiagnosis([one.cause for one in found.named if one.finding is floor], unexplained, notes=notes)
    if sum((cut.rms_error_db or 0) ** 2 - (one.rms_error_db or 0) ** 2 for one, cut in pairs) >= 0:
        # A cable shows in the level and a measured floor in the background, so neither need mend the shape.
        kept = [one.cause for one in found.named if one.explanation.id == "cable" or one.finding is floor]
        return PatternDiagnosis(kept, unexplained, notes=notes)
    gross = bool(ids & IN_ANTENNA) and max(_sound_rms_db(one, one.residual_db) for one in chosen) > _GROSS_DB
    strained = len(ids & IN_ANTENNA) > 1 or sum(one.share for one in found.named) < _CONVINCING_SHARE
    poor_db = math.hypot(_POOR_FIT_DB / 3 if gross and strained else _POOR_FIT_DB, room_db)
    if (
        found.named[0].explanation.id in IN_ANTENNA
        and worst_db > poor_db + max(one.errors.scatter_db for one in chosen) / 2
    ):
        # Of the many ways to alter an antenna, one will always come nearer to a pattern that is not its own.
        return PatternDiagnosis(left=unexplained, notes=notes)
    left = None
    if failed and worst_db > max(tolerances.tolerance_db / 2, room_db):
        one, cut = max(pairs, key=lambda pair: _sound_rms_db(pair[0], pair[1].residual_db))
        left = (
            f"The rest is unexplained: with the causes applied, an rms error of {worst_db:.1f} dB remains. "
            + differences(one, np.where(one.outliers_db, np.nan, cut.residual_db))
        )
    if gross:
        left = f"{left or ''} So large a difference can also mean that the model is of another antenna.".strip()
    return PatternDiagnosis([one.cause for one in found.named], left, notes, cuts)


def _usable(comparisons: Sequence[Comparison]) -> list[Comparison]:
    return [one for one in comparisons if not one.unusable and np.sum(~one.cut.mirrored) >= _FEWEST_ANGLES]


def _without_outliers(rows: pd.DataFrame, one: Comparison) -> pd.DataFrame:
    for angle_deg in one.cut.angles_deg[one.outliers_db != 0]:
        nearest = np.argmin(np.abs(wrap_deg(rows["angle_deg"] - angle_deg)))
        rows = rows[np.abs(wrap_deg(rows["target_deg"] - rows["target_deg"].iloc[nearest])) > 1e-6]
    return rows


def _sound_rms_db(one: Comparison, residual_db: Floats) -> float:
    """Of the points that count, less the outliers."""
    return rms(residual_db[one.outliers_db == 0]) or 0.0


def _unexplained(failed: Sequence[Comparison], tolerances: Tolerances) -> str:
    rest_db = max(_sound_rms_db(one, one.residual_db) for one in failed)
    if all(one.outliers_db.any() for one in failed) and rest_db < tolerances.tolerance_db / 2:
        return f"{UNEXPLAINED} Without the lone outliers, the rms error would be {rest_db:.1f} dB."
    if failed[0].model_budgets:
        return _account(failed)
    other = " So large a difference may mean that it is another antenna." if rest_db > 2 * _POOR_FIT_DB else ""
    return f"{UNEXPLAINED} {_account(failed)}{other}"


def _account(failed: Sequence[Comparison]) -> str:
    """What a reader who must find the cause alone should know of the worst cut."""
    one = max(failed, key=lambda one: one.rms_error_db or 0)
    text, lopsided_db = (
        differences(one, one.residual_db),
        (one.measured.asymmetry_db or 0) - (one.model.asymmetry_db or 0),
    )
    if not one.model_budgets and lopsided_db > max((one.rms_error_db or 0) / 2, 3 * one.errors.scatter_db):
        return (
            f"{text} Its two halves differ by {one.measured.asymmetry_db:.1f} dB rms, and the model's by "
            f"{one.model.asymmetry_db or 0:.1f} dB, so look first to the surroundings, the mast and the feed cable."
        )
    return text if one.model_budgets else f"{text} {CHECK_THE_MODEL}"


def differences(one: Comparison, residual_db: Floats) -> str:
    other = "the other" if one.model_budgets else "the model"
    misses_db, worst = np.abs(residual_db), int(np.nanargmax(np.abs(residual_db)))
    text = (
        f"{one.cut.name}: the largest difference is {residual_db[worst]:+.1f} dB, at {one.cut.angles_deg[worst]:+.0f}°"
    )
    in_beam = (one.model_db > one.top_db - _TOP_DB) & np.isfinite(misses_db)
    if in_beam.any() and not in_beam[worst]:
        text += f"; in the top {_TOP_DB} dB of the pattern none is over {misses_db[in_beam].max():.1f} dB"
    pairs = (("beamwidth", "hpbw_deg"), ("front to back", "front_to_back_db"))
    if agreeing := [title for title, name in pairs if _agrees(one, name)]:
        text += f". The cut agrees with {other}, within its uncertainty, in {' and '.join(agreeing)}"
    return text + "."


def _agrees(one: Comparison, name: str) -> bool:
    measured, model = getattr(one.measured, name), getattr(one.model, name)
    if measured is None or model is None:
        return False
    doubt = one.budgets[name].expanded
    return bool(abs(measured - model) <= doubt <= (_TELLING_SHARE * model if name == "hpbw_deg" else _TELLING_DB))


def _is_clean(one: Comparison, absolute: bool) -> bool:
    return _sound_rms_db(one, one.residual_db) < _CLEAN_DB and not (
        absolute and abs(one.level_error_db or 0) > _CLEAN_LEVEL_DB
    )


def _background_finding(comparisons: Sequence[Comparison], tolerances: Tolerances) -> Finding | None:
    """The floor is a cause if it takes away points that would have been judged."""

    def lost(one: Comparison) -> int:
        wanted = one.model_db > one.top_db - tolerances.dynamic_range_db
        return int(np.sum(one.near_noise & ~one.cut.mirrored & wanted))

    if not (hit := [one for one in comparisons if lost(one) > 1]):
        return None
    worst = max(hit, key=lambda one: (one.cut.background_db or 0) - one.measured.peak_db)
    under_db = min((worst.cut.background_db or 0) - worst.measured.peak_db, 0)
    text = (
        f"The background is only {abs(under_db):.0f} dB under the peak at {worst.cut.name}. "
        f"In all, {sum(map(lost, hit))} points that should be judged are too near it."
    )
    return Finding(under_db, "dB", text, details={"floor_db": worst.cut.background_db})


def _chosen(usable: Sequence[Comparison], view: View) -> list[Comparison]:
    freqs = sorted({one.cut.freq_hz for one in usable})
    size = len(radiator(view.antenna, freqs[-1]).solution.points_m)
    count = int(np.clip(_MOST_WORK // size**2, 1, _MOST_FREQUENCIES))
    worst = dict.fromkeys(one.cut.freq_hz for one in sorted(usable, key=lambda one: -(one.rms_error_db or 0)))
    spread = [freqs[round(share * (len(freqs) - 1))] for share in (0, 1, 0.5, 0.25, 0.75)]
    picks = list(dict.fromkeys([*list(worst)[:2], *spread, *freqs]))[:count]
    return [one for one in usable if one.cut.freq_hz in picks]


def _explained(
    problem: PatternProblem,
    values: Values,
    ids: set[str],
    chosen: Sequence[Comparison],
    rows: Sequence[pd.DataFrame],
    tolerances: Tolerances,
) -> dict[tuple[float, str], Explained]:
    def levels_db(values: Values, index: int, angles_deg: Floats) -> Floats:
        when = rows[index].groupby(wrap_deg(rows[index]["target_deg"]).round(6))["progress"].mean()
        progress = np.interp(wrap_deg(angles_deg), when.index.to_numpy(), when.to_numpy())
        power = problem.received(
            values, problem.linear(values, Turn(angles_deg, problem.harmonics.basis(angles_deg), progress))
        )
        return to_db(power[index]) + problem.top_db

    undone = {name for id_ in ids for name in _UNDONE.get(id_, ())}
    mended = {name: value for name, value in values.items() if name not in undone}
    turn_deg = values["pointing_deg"] if "pointing_offset" in ids else 0.0
    cuts = {}
    for index, one in enumerate(chosen):
        cut = one.cut
        read_at = np.where(cut.mirrored, -cut.angles_deg, cut.angles_deg)
        curve_db, model_db = levels_db(values, index, MODEL_ANGLES_DEG), levels_db(values, index, read_at)
        floor_db = curve_db.max() - tolerances.dynamic_range_db
        residual_db = residual_above(floor_db, cut.levels_db, model_db, ~one.near_noise & ~cut.mirrored)
        corrected = figures = None
        if undone or turn_deg:
            lift_db = levels_db(mended, index, read_at) - model_db
            corrected = wrap_deg(np.where(cut.mirrored, -1, 1) * (read_at - turn_deg)), cut.levels_db + lift_db
            noise_db = np.max(corrected[1][one.near_noise], initial=-np.inf)
            figures = cut_figures(*corrected, noise_db, tolerances.dynamic_range_db, one.errors.scatter_db)
        cuts[cut.freq_hz, cut.plane] = Explained(curve_db, model_db, residual_db, rms(residual_db), corrected, figures)
    return cuts
