"""Fitting causes to a set of cuts, as they were read or as they were corrected."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpdalab.arrays import Floats, rms, to_db, wrap_deg
from lpdalab.diagnosis.fitting import Finding, Values
from lpdalab.diagnosis.search import Conclusion, conclude
from lpdalab.pattern.causes.explanations import explanations, measured_floor
from lpdalab.pattern.causes.problem import PatternProblem, Turn
from lpdalab.pattern.correction.sweeps import FEWEST_ANGLES, covered_deg
from lpdalab.pattern.cuts import progress_of, tidy_points
from lpdalab.pattern.evaluation import Evaluation
from lpdalab.pattern.judged import JudgedCut
from lpdalab.pattern.reference import Model
from lpdalab.pattern.settings import Tolerances
from lpdalab.rf.radiator import radiator
from lpdalab.rf.view import View
from lpdalab.verdicts.causes import IN_ANTENNA

# A misfit that is too small to have come about by chance. Fitted on the tuning seeds of benchmarks/diagnosis.py.
EXACT_DB, _EXACT_FRACTION = 0.35, 0.15
_MOST_FREQUENCIES = 5
_MOST_WORK = 5 * 1500**2  # frequencies times the square of the model's size, which keeps a check to seconds
# Errors under these hold no cause that is large enough to be named.
_CLEAN_DB = 0.15
_CLEAN_LEVEL_DB = 1.0


class Misfit(NamedTuple):
    """What the best set of causes makes of the readings."""

    whole_db: float
    """The rms misfit with no cause, less the scatter from one reading to the next."""
    left_db: float
    """The same with the causes."""
    reflections: int
    others: int
    """The other causes that change the shape of a cut."""
    blames_antenna: bool


@dataclass(frozen=True)
class Fitted:
    problem: PatternProblem
    conclusion: Conclusion
    cuts: Sequence[Evaluation]
    rows: Sequence[pd.DataFrame]
    floor: Finding | None
    """A noise floor that the background readings show."""
    cuts_left_out: int
    is_corrected: bool

    @cached_property
    def misfit(self) -> Misfit:
        ids, problem = [named.cause.id for named in self.conclusion.named], self.problem
        return Misfit(
            whole_db=problem.smooth_db(problem.aligned({})),
            left_db=problem.smooth_db(self.conclusion.values),
            reflections=ids.count("reflection"),
            others=sum(id_ not in ("reflection", "cable") for id_ in ids),
            blames_antenna=bool(IN_ANTENNA.intersection(ids)),
        )

    @property
    def is_exact(self) -> bool:
        """True if one reflection and one other cause, at most, follow whole cuts down to their scatter."""
        misfit = self.misfit
        is_whole = all(covered_deg(read.cut.angles_deg[~read.cut.mirrored]) == 360 for read in self.cuts)
        limit_db = max(EXACT_DB, _EXACT_FRACTION * misfit.whole_db * misfit.reflections)
        return is_whole and misfit.reflections <= 1 and misfit.others <= 1 and misfit.left_db < limit_db

    @property
    def is_beyond_chance(self) -> bool:
        """As `is_exact`, but stricter for a single cut, which is easier to fit."""
        return self.is_exact and (len(self.cuts) > 1 or self.misfit.left_db <= EXACT_DB / 3)

    def levels_db(self, values: Values, index: int, angles_deg: Floats) -> Floats:
        """What the cut with that index would read at any angles."""
        problem, rows = self.problem, self.rows[index]
        when = rows.groupby(wrap_deg(rows["target_deg"]).round(6))["progress"].mean()
        progress = np.interp(wrap_deg(angles_deg), when.index.to_numpy(), when.to_numpy())
        linear = problem.linear(values, Turn(angles_deg, problem.harmonics.basis(angles_deg), progress))
        return to_db(problem.received(values, linear)[index]) + problem.top_db


def fit_readings(points: pd.DataFrame, cuts: Sequence[Evaluation], model: Model, limits: Tolerances) -> Fitted | None:
    """To the tidy `points` of the `cuts`. None if there is nothing to explain, or too little to fit."""
    return _fit(points, cuts, model.views["range"], limits, model.absolute, is_corrected=False)


def fit_corrected(cuts: Sequence[JudgedCut], model: Model, limits: Tolerances) -> Fitted | None:
    """To estimates that all have one scope."""
    tables = [
        pd.DataFrame(
            {"freq_hz": cut.freq_hz, "plane": cut.plane, "angle_deg": cut.angles_deg, "level_db": cut.levels_db}
        ).assign(background_dbm=cut.background_db)[~cut.mirrored]
        for cut in (judged.estimate.cut for judged in cuts)
    ]
    points, view = tidy_points(pd.concat(tables)), model.views[cuts[0].correction.scope]
    return _fit(points, [cut.estimate for cut in cuts], view, limits, absolute=False, is_corrected=True)


def _fit(
    points: pd.DataFrame, cuts: Sequence[Evaluation], view: View, limits: Tolerances, absolute: bool, is_corrected: bool
) -> Fitted | None:
    usable, floor = fittable(cuts), background_finding(cuts, limits)
    if not usable or (not floor and all(_is_clean(cut, absolute) for cut in usable)):
        return None
    chosen, (progress, timed) = _chosen(usable, view), progress_of(points)
    grouped = points.assign(progress=progress).groupby(["freq_hz", "plane"])
    rows = [_without_outliers(grouped.get_group(cut.cut.key), cut) for cut in chosen]
    unseen_db = np.array([cut.compared.unseen_db for cut in chosen])
    problem = PatternProblem(rows, view, chosen[0].errors.terms, absolute, unseen_db)
    given = [measured_floor(problem, floor)] if floor else []
    conclusion = conclude(problem, explanations(problem, timed, is_corrected), given)
    return Fitted(problem, conclusion, chosen, rows, floor, len(usable) - len(chosen), is_corrected)


def fittable(cuts: Sequence[Evaluation]) -> list[Evaluation]:

    return [cut for cut in cuts if not cut.unusable and np.sum(~cut.cut.mirrored) >= FEWEST_ANGLES]


def rms_without_outliers_db(cut: Evaluation, residual_db: Floats | None = None) -> float:
    return rms((cut.compared.residual_db if residual_db is None else residual_db)[cut.outliers_db == 0]) or 0.0


def background_finding(cuts: Sequence[Evaluation], limits: Tolerances) -> Finding | None:
    """The floor is a cause if it takes away points that would have been judged."""

    def lost(cut: Evaluation) -> int:
        expected_db = cut.comparison.model_db if cut.comparison else cut.cut.levels_db
        top_db = cut.comparison.top_db if cut.comparison else cut.metrics.peak_db
        return int(np.sum(cut.near_noise & ~cut.cut.mirrored & (expected_db > top_db - limits.dynamic_range_db)))

    if not (hit := [cut for cut in cuts if lost(cut) > 1]):
        return None
    worst = max(hit, key=lambda cut: (cut.cut.background_db or 0) - cut.metrics.peak_db)
    under_db = min((worst.cut.background_db or 0) - worst.metrics.peak_db, 0)
    text = (
        f"The background is only {abs(under_db):.0f} dB under the peak at {worst.cut.name}. "
        f"In all, {sum(map(lost, hit))} points that should be judged are too near it."
    )
    return Finding(under_db, "dB", text, details={"floor_db": worst.cut.background_db})


def _without_outliers(rows: pd.DataFrame, cut: Evaluation) -> pd.DataFrame:
    for angle_deg in cut.cut.angles_deg[cut.outliers_db != 0]:
        nearest = np.argmin(np.abs(wrap_deg(rows["angle_deg"] - angle_deg)))
        rows = rows[np.abs(wrap_deg(rows["target_deg"] - rows["target_deg"].iloc[nearest])) > 1e-6]
    return rows


def _is_clean(cut: Evaluation, absolute: bool) -> bool:
    is_level_off = absolute and abs(cut.value("level_error_db") or 0) > _CLEAN_LEVEL_DB
    return rms_without_outliers_db(cut) < _CLEAN_DB and not is_level_off


def _chosen(usable: Sequence[Evaluation], view: View) -> list[Evaluation]:
    """The cuts at the worst frequencies, and at others across the band."""
    freqs = sorted({cut.cut.freq_hz for cut in usable})
    size = len(radiator(view.antenna, freqs[-1]).solution.points_m)
    count = int(np.clip(_MOST_WORK // size**2, 1, _MOST_FREQUENCIES))
    worst = dict.fromkeys(cut.cut.freq_hz for cut in sorted(usable, key=lambda cut: -(cut.value("rms_error_db") or 0)))
    spread = [freqs[round(fraction * (len(freqs) - 1))] for fraction in (0, 1, 0.5, 0.25, 0.75)]
    picks = list(dict.fromkeys([*list(worst)[:2], *spread, *freqs]))[:count]
    return [cut for cut in usable if cut.cut.freq_hz in picks]
