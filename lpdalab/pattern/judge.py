"""From a pattern's points, and a model or another pattern if there is one, to its figures, causes and verdict."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import rms
from lpdalab.bench.config import BenchConfig
from lpdalab.errors import InputError
from lpdalab.pattern.causes.diagnose import Fitted, PatternDiagnosis, diagnose_pattern, fit_causes
from lpdalab.pattern.causes.room import beyond_remains, beyond_room, sparing_antenna, with_echoes
from lpdalab.pattern.checks import judge_cut
from lpdalab.pattern.comparison import Comparison, compare_cuts, describe
from lpdalab.pattern.cuts import Cut, Key, cuts_of, first_placing, level_column, tidy_points
from lpdalab.pattern.echoes.asymmetry import asymmetry
from lpdalab.pattern.echoes.sizing import Echoes, is_explained, shows_echoes, sized, unevenness_db
from lpdalab.pattern.expected import Expected
from lpdalab.pattern.far_field.estimate import FarField
from lpdalab.pattern.free_space import FreeCut, as_cut, cleaned, free_cut, reaching, with_draws
from lpdalab.pattern.settings import PatternSettings, Tolerances
from lpdalab.pattern.signs import signs
from lpdalab.rf.site import Site
from lpdalab.session.procedure import Setup
from lpdalab.verdicts.rules import Verdict, defects, unless, worst

_SAME_FREQUENCY = 2e-3  # 434 names a cut at 433.92 MHz
_LIKE_ECHOES = {"reflection", "cross_polarization", "noise_floor"}  # a floor and a ceiling fill nulls too
_UNTOUCHED_DB = 0.5  # rms; a gate that changes a cut by less found no echo to take out


@dataclass(frozen=True)
class JudgedPattern:
    antenna: Antenna | None
    tolerances: Tolerances
    site: Site | None
    unit: str
    """The ending of the level's column."""
    comparisons: Sequence[Comparison] = ()
    """Of the cuts as read."""
    far: Mapping[Key, FreeCut] = field(default_factory=dict)
    """For each usable cut."""
    diagnosis: PatternDiagnosis = field(default_factory=PatternDiagnosis)
    verdict: Verdict = "inconclusive"
    echoes: Echoes | None = None
    """Where one turn shows them."""
    signs: Sequence[str] = ()
    """What shows without a model."""
    against: str | None = None
    """The name of the measurement that stands in the model's place."""

    @property
    def is_judged(self) -> bool:
        return bool(self.antenna or self.against)

    @property
    def best(self) -> list[Comparison]:
        """For each cut, what its verdict rests on."""
        return [self.far[one.cut.key].comparison if one.cut.key in self.far else one for one in self.comparisons]

    @property
    def explained_cuts(self) -> Sequence[Comparison]:
        """Those to which the causes were fitted."""
        return self.best if self.diagnosis.of_far_field else self.comparisons


def judge_sweep(setup: Setup[PatternSettings], points: pd.DataFrame) -> JudgedPattern:
    settings = setup.settings
    return judge_pattern(points, setup.model, setup.bench, settings, mirror=settings.mirror, freqs_hz=settings.freqs_hz)


def judge_pattern(
    points: pd.DataFrame,
    antenna: Antenna | None,
    bench: BenchConfig | None = None,
    tolerances: Tolerances | None = None,
    *,
    mirror: bool = False,
    freqs_hz: Sequence[float] | None = None,
) -> JudgedPattern:
    """On the bench's range if it declares one, and in free space if not. Frequencies not in `freqs_hz` serve a gate.

    The columns are freq_hz, plane, angle_deg, and level_dbm or (if only relative) level_db. Optional are time_s,
    repeat, background_dbm, generator_dbm, target_deg, phase_deg, and placing with its shifts. Rows may be in any order,
    but without time_s their order stands for time. The absolute level needs a range, level_dbm and generator_dbm.
    """
    tolerances, bench = tolerances or Tolerances(), bench or BenchConfig()
    judged, every = JudgedPattern(antenna, tolerances, bench.range, _unit(points)), tidy_points(points)
    points = first_placing(_wanted(every, freqs_hz))
    cuts = cuts_of(points, mirror)
    estimates = {cut.key: found for cut in cuts if (found := cleaned(every, cut, antenna, bench.range))}
    if antenna is None:
        described = partial(describe, tolerances=tolerances, terms=bench.uncertainty)
        read = [described(cut, far=as_cut(estimates[cut.key], cut) if cut.key in estimates else None) for cut in cuts]
        return _concluded(judged, points, read, estimates, described)

    model = Expected(antenna, bench, tolerances, judged.unit, points)
    read = [model.compared(cut, model.on_range) for cut in cuts]

    def far(cut: Cut) -> Comparison:
        return model.compared_far(cut, estimates[cut.key])

    return _concluded(judged, points, read, estimates, far, model)


def judge_against(
    points: pd.DataFrame,
    other_points: pd.DataFrame,
    name: str,
    tolerances: Tolerances | None = None,
    *,
    freqs_hz: Sequence[float] | None = None,
) -> JudgedPattern:
    """With `other_points` in the model's place, on the frequencies, planes and angles that the two share."""
    limits, unit = tolerances or Tolerances(), _unit(points)
    absolute, every, others = unit == _unit(other_points) != "db", tidy_points(points), tidy_points(other_points)
    points, references = first_placing(_wanted(every, freqs_hz)), {}
    read: list[Comparison] = []
    for cut, other in _pairs(cuts_of(points), cuts_of(others)):
        estimate = cleaned(others, other, None, None)
        references[cut.key] = as_cut(estimate, other) if estimate else other
        read += filter(None, [compare_cuts(cut, references[cut.key], limits, absolute)])
    if not read:
        raise InputError(f"no angle of any cut is shared with {name}. Check the angles of both, and --angles.")

    def far(cut: Cut) -> Comparison:
        return compare_cuts(cut, references[cut.key], limits, absolute) or describe(cut, limits)

    estimates = {one.cut.key: found for one in read if (found := cleaned(every, one.cut, None, None))}
    return _concluded(JudgedPattern(None, limits, None, unit, against=name), points, read, estimates, far)


def _concluded(
    judged: JudgedPattern,
    points: pd.DataFrame,
    read: Sequence[Comparison],
    estimates: Mapping[Key, FarField],
    compared_far: Callable[[Cut], Comparison],
    model: Expected | None = None,
) -> JudgedPattern:
    limits = judged.tolerances
    estimates = {one.cut.key: estimates[one.cut.key] for one in read if one.cut.key in estimates and not one.unusable}
    far = [
        judge_cut(with_draws(compared_far(as_cut(estimate, one.cut)), estimate, limits.dynamic_range_db), limits)
        for one in read
        if (estimate := estimates.get(one.cut.key))
    ]
    plain = [judge_cut(one, limits) for one in read if one.cut.key not in estimates]
    uneven = [asymmetry(one) for one in plain]
    fitted = fit_causes(points, plain, model.on_range, limits, absolute=model.absolute) if model else None
    plain, echoes, diagnosis = _in_one_turn(judged, plain, unevenness_db(uneven), fitted)
    if far and not (diagnosis.named and len(plain) >= len(far)):
        diagnosis = _diagnosed_far(points, read, far, estimates, model, limits)

    best = {one.cut.key: one for one in (*plain, *far)}
    free = {
        key: free_cut(one, model.free_figures(one) if model else None, estimates.get(key))
        for key, one in best.items()
        if not one.unusable
    }
    read = [reaching(one, free[one.cut.key]) if one.cut.key in estimates else best[one.cut.key] for one in read]
    verdict = unless(worst([one.verdict for one in read]), defects(diagnosis.ids))
    seen = [] if model else signs(points, plain, uneven)
    return replace(judged, comparisons=read, far=free, diagnosis=diagnosis, verdict=verdict, echoes=echoes, signs=seen)


def _in_one_turn(
    judged: JudgedPattern, cuts: list[Comparison], uneven_db: float | None, fitted: Fitted | None
) -> tuple[list[Comparison], Echoes | None, PatternDiagnosis]:
    """The cuts with the room in their budgets and verdicts, if they show it, and the causes that it cannot mimic."""
    limits, misfit = judged.tolerances, fitted.misfit if fitted else None
    if not cuts or not shows_echoes(uneven_db, misfit, judged.site):
        return cuts, None, diagnose_pattern(fitted, cuts, limits)
    echoes = sized(cuts, uneven_db, judged.antenna, judged.site, limits.dynamic_range_db)
    in_room = [judge_cut(one, limits) for one in echoes.comparisons]
    if misfit and is_explained(misfit):
        # The one echo is known, so a failure that other causes share in is not in doubt.
        diagnosis = sparing_antenna(diagnose_pattern(fitted, cuts, limits))
        failed = [one if diagnosis.ids - _LIKE_ECHOES and one.verdict == "fail" else None for one in cuts]
        in_room = [
            replace(new, verdict=old.verdict, reasons=old.reasons) if old else new
            for old, new in zip(failed, in_room, strict=True)
        ]
        return in_room, echoes, diagnosis
    diagnosis = diagnose_pattern(fitted and beyond_room(fitted, in_room), in_room, limits)
    return in_room, echoes, with_echoes(diagnosis, echoes, fitted)


def _diagnosed_far(
    points: pd.DataFrame,
    read: Sequence[Comparison],
    far: Sequence[Comparison],
    estimates: Mapping[Key, FarField],
    model: Expected | None,
    limits: Tolerances,
) -> PatternDiagnosis:
    if model is None:
        return diagnose_pattern(None, far, limits)
    as_read = [one for one in read if one.cut.key in estimates]
    if all(_is_untouched(*pair) for pair in zip(as_read, far, strict=True)):
        # The readings themselves also show drift and the absolute level.
        fitted = fit_causes(points, as_read, model.on_range, limits, absolute=model.absolute)
        if not fitted or not shows_echoes(0, fitted.misfit, None):
            return diagnose_pattern(
                fitted, far if fitted is None else [judge_cut(one, limits) for one in as_read], limits
            )
    tables = [
        pd.DataFrame(
            {"freq_hz": cut.freq_hz, "plane": cut.plane, "angle_deg": cut.angles_deg, "level_db": cut.levels_db}
        ).assign(background_dbm=cut.background_db)[~cut.mirrored]
        for cut in (one.cut for one in far)
    ]
    view = model.far_view(next(iter(estimates.values())))
    fitted = fit_causes(tidy_points(pd.concat(tables)), far, view, limits, combined=True)
    return replace(diagnose_pattern(fitted and beyond_remains(fitted, far), far, limits), of_far_field=True)


def _is_untouched(read: Comparison, far: Comparison) -> bool:
    """True if the readings are as near the model on the range as the far field is to its own."""
    known = np.isfinite(far.residual_db) & ~far.cut.mirrored
    if not known.any():
        return True
    far_db = np.interp(read.cut.angles_deg, far.cut.angles_deg[known], far.residual_db[known], period=360)
    return (rms(read.residual_db - far_db) or 0) < _UNTOUCHED_DB


def _unit(points: pd.DataFrame) -> str:
    return level_column(points).rpartition("_")[2]


def _pairs(cuts: Sequence[Cut], others: Sequence[Cut]) -> list[tuple[Cut, Cut]]:
    def apart(pair: tuple[Cut, Cut]) -> float:
        if pair[0].plane != pair[1].plane:
            return np.inf
        if pair[0].freq_hz and pair[1].freq_hz:
            return abs(pair[0].freq_hz / pair[1].freq_hz - 1)
        # A frequency that is not stated can be taken for the other's, if that has only one.
        return 0 if all(len({cut.freq_hz for cut in side}) == 1 for side in (cuts, others)) else np.inf

    nearest = (min(((cut, other) for cut in cuts), key=apart) for other in others if cuts)
    pairs = {pair[0].key: pair for pair in sorted(nearest, key=apart, reverse=True) if apart(pair) <= _SAME_FREQUENCY}
    if not pairs:
        own, other = ("; ".join(cut.name for cut in side[:4]) + "; ..." * (len(side) > 4) for side in (cuts, others))
        raise InputError(f"the two share no cut: one has {own}, and the other {other}. Check --freq and --plane.")
    return [pairs[key] for key in sorted(pairs)]


def _wanted(points: pd.DataFrame, freqs_hz: Sequence[float] | None) -> pd.DataFrame:
    if not freqs_hz or points.empty:
        return points
    there = np.unique(points["freq_hz"])
    nearest = [(there[np.abs(there - wanted).argmin()], wanted) for wanted in freqs_hz]
    kept = [found for found, wanted in nearest if abs(found - wanted) <= _SAME_FREQUENCY * wanted]
    return points[points["freq_hz"].isin(kept)]
