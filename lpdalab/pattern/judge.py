"""A pattern's analysis, in one pass: cuts, multipath correction, metrics with uncertainty, decision, explanation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Bools
from lpdalab.bench.config import BenchConfig
from lpdalab.errors import InputError
from lpdalab.pattern.causes.diagnose import PatternDiagnosis, diagnose_pattern
from lpdalab.pattern.causes.fit import Fitted, fit_corrected, fit_readings
from lpdalab.pattern.causes.multipath import may_show_cause
from lpdalab.pattern.checks import decide
from lpdalab.pattern.clean_range import shows_clean_range
from lpdalab.pattern.correction.asymmetry import Asymmetry, asymmetry
from lpdalab.pattern.correction.corrector import Correction, Readings
from lpdalab.pattern.correction.correctors import correct
from lpdalab.pattern.correction.sweeps import sweeps_of
from lpdalab.pattern.cuts import (
    Cut,
    Key,
    at_frequencies,
    cuts_of,
    first_placing,
    level_column,
    paired_cuts,
    tidy_points,
)
from lpdalab.pattern.evaluation import Evaluation, Expected, evaluate
from lpdalab.pattern.intervals import with_intervals
from lpdalab.pattern.judged import JudgedCut
from lpdalab.pattern.metrics import Curve, CutMetrics, front_of
from lpdalab.pattern.reference import Model
from lpdalab.pattern.sample_metrics import metric_changes
from lpdalab.pattern.settings import PatternSettings, Tolerances
from lpdalab.pattern.signs import signs
from lpdalab.rf.site import Site
from lpdalab.session.procedure import Setup
from lpdalab.verdicts.rules import Verdict, defects, unless, worst

_MOSTLY = 0.9  # a cut of which a smaller fraction is compared is remarked on
_UNCHANGED_DB = 0.5  # rms; a correction that comes no nearer to the model than this found nothing to take out


@dataclass(frozen=True)
class JudgedPattern:
    antenna: Antenna | None
    tolerances: Tolerances
    site: Site | None
    unit: str
    """The ending of the level's column."""
    cuts: Sequence[JudgedCut]
    diagnosis: PatternDiagnosis = field(default_factory=PatternDiagnosis)
    signs: Sequence[str] = ()
    """What shows without a model."""
    against: str | None = None
    """The name of the measurement that stands in the model's place."""
    uncompared: Sequence[str] = ()
    """The cuts that the other measurement lacks."""
    partly_compared: Sequence[Key] = ()
    """The cuts of which it lacks much."""

    @property
    def verdict(self) -> Verdict:
        return unless(worst([cut.decision.verdict for cut in self.cuts]), defects(self.diagnosis.ids))

    @property
    def is_judged(self) -> bool:
        return bool(self.antenna or self.against)

    @property
    def is_corrected(self) -> bool:
        return not all(cut.correction.is_as_read for cut in self.cuts)

    @property
    def has_multipath(self) -> bool:
        return any(cut.correction.multipath for cut in self.cuts)


class _Corrected(NamedTuple):
    corrections: list[Correction]
    asymmetries: list[Asymmetry | None]
    has_multipath: bool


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
    computed: bool = False,
) -> JudgedPattern:
    """On the bench's range if it declares one, and in free space if not. Frequencies not in `freqs_hz` serve a gate.

    The columns are freq_hz, plane, angle_deg, and level_dbm or (if only relative) level_db. The others of
    `READING_COLUMNS` are optional. Rows may be in any order, but without time_s their order stands for time. The
    absolute level needs a range, level_dbm and generator_dbm. `computed` points are a solver's, and have no room.
    """
    limits, bench, unit, every = tolerances or Tolerances(), bench or BenchConfig(), _unit(points), tidy_points(points)
    first = first_placing(at_frequencies(every, freqs_hz))
    model = Model(antenna, bench, unit, first) if antenna else None

    def evaluated(cut: Cut, correction: Correction | None = None) -> Evaluation:
        if model:
            expected = model.expected(cut.key, correction.scope if correction else "range")
            return evaluate(cut, limits, bench.uncertainty, expected)
        return evaluate(cut, limits, bench.uncertainty, front_deg=front_of(cut.angles_deg, cut.levels_db))

    read = [evaluated(cut) for cut in cuts_of(first, mirror)]
    readings_fit = cache(lambda: fit_readings(first, read, model, limits) if model else None)
    corrections, asymmetries, has_multipath = _corrected(every, read, bench.range, computed, readings_fit)
    cuts = []
    for as_read, correction in zip(read, corrections, strict=True):
        estimate = as_read if correction.is_as_read else evaluated(correction.cut, correction)
        if not model and estimate is not as_read:  # the front is where the corrected beam is
            as_read = evaluate(as_read.cut, limits, bench.uncertainty, front_deg=estimate.errors.front_deg)
        free_space = model.free_space(as_read.cut.key, limits.dynamic_range_db) if model else None
        cuts.append(_decided(as_read, correction, estimate, limits, len(read), free_space))

    # The readings themselves also show drift and the absolute level, so they are preferred where they will do.
    explained = _most_telling(cuts)
    as_read_will_do = all(cut.correction.is_as_read or (not has_multipath and _is_unchanged(cut)) for cut in explained)
    is_measured_room, fitted = bool(bench.range and bench.range.room), None
    if model and ((as_read_will_do and not has_multipath) or may_show_cause(explained, is_measured_room)):
        fitted = readings_fit() if as_read_will_do else fit_corrected(explained, model, limits)
    diagnosis = diagnose_pattern(fitted, cuts, limits, is_measured_room)
    seen = [] if model else signs(first, read, asymmetries)
    return JudgedPattern(antenna, limits, bench.range, unit, cuts, diagnosis, seen)


def judge_against(
    points: pd.DataFrame,
    other_points: pd.DataFrame,
    name: str,
    tolerances: Tolerances | None = None,
    *,
    freqs_hz: Sequence[float] | None = None,
    other_freqs_hz: Sequence[float] | None = None,
    computed: tuple[bool, bool] = (False, False),
    sites: tuple[Site | None, Site | None] = (None, None),
) -> JudgedPattern:
    """With `other_points` in the model's place, on the frequencies, planes and angles that the two share.

    `computed` and `sites` say of each whether it is a solver's, and on what range it was measured.
    """
    limits, unit = tolerances or Tolerances(), _unit(points)
    absolute, every, others = unit == _unit(other_points) != "db", tidy_points(points), tidy_points(other_points)
    first = first_placing(at_frequencies(every, freqs_hz))

    def evaluated(cut: Cut, other: Cut) -> Evaluation:
        cut, other = _shared(cut, other), _shared(other, cut)
        reference = evaluate(other, limits, front_deg=front_of(other.angles_deg, other.levels_db))
        expected = Expected(Curve(other.angles_deg, other.levels_db), absolute, other=reference)
        return evaluate(cut, limits, None, expected, front_of(cut.angles_deg, cut.levels_db))

    own_cuts = cuts_of(first)
    pairs = [
        pair for pair in paired_cuts(own_cuts, cuts_of(at_frequencies(others, other_freqs_hz))) if _overlap(*pair).any()
    ]
    if not pairs:
        raise InputError(f"no angle of any cut is shared with {name}. Check the angles of both, and --angles.")
    other_read = [evaluated(other, cut) for cut, other in pairs]
    references = _corrected(others, other_read, sites[1], computed[1]).corrections
    read = [evaluated(cut, reference.cut) for (cut, _), reference in zip(pairs, references, strict=True)]
    corrections, asymmetries, _ = _corrected(every, read, sites[0], computed[0])
    cuts = []
    for as_read, correction, reference in zip(read, corrections, references, strict=True):
        estimate = as_read if correction.is_as_read else evaluated(correction.cut, reference.cut)
        cuts.append(_decided(as_read, correction, estimate, limits, len(read), reference=reference))
    uncompared = [cut.name for cut in own_cuts if cut.key not in {judged.key for judged in cuts}]
    partly = [cut.key for cut, other in pairs if _overlap(cut, other).mean() < _MOSTLY]
    diagnosis, seen = diagnose_pattern(None, cuts, limits), signs(first, read, asymmetries)
    return JudgedPattern(None, limits, None, unit, cuts, diagnosis, seen, name, uncompared, partly)


def _corrected(
    points: pd.DataFrame,
    read: Sequence[Evaluation],
    site: Site | None,
    computed: bool,
    fit: Callable[[], Fitted | None] = lambda: None,
) -> _Corrected:
    asymmetries = [asymmetry(cut) for cut in read]
    may_be_room = not computed and (site is None or site.surroundings == "room")
    distance_m = site.distance_m if site else None
    sweeps = [None if computed or cut.unusable else sweeps_of(points, *cut.cut.key, distance_m) for cut in read]
    is_correctable = any(given and given.fields[..., 0].size > 1 for given in sweeps)
    has_multipath = may_be_room and not shows_clean_range(read, asymmetries, site, fit, is_correctable)
    corrections = [
        correct(Readings(cut.cut, given, site, has_multipath, odd.axis_deg if odd else None))
        for cut, given, odd in zip(read, sweeps, asymmetries, strict=True)
    ]
    return _Corrected(corrections, asymmetries, has_multipath)


def _decided(
    read: Evaluation,
    correction: Correction,
    estimate: Evaluation,
    limits: Tolerances,
    count: int,
    free_space: CutMetrics | None = None,
    reference: Correction | None = None,
) -> JudgedCut:
    """`count` cuts are judged together. Another measurement that is the `reference` has multipath of its own."""
    multipaths = [side.multipath for side in (correction, reference) if side and side.multipath]
    trials = [multipath.trials(estimate.comparison.curve_db) for multipath in multipaths if estimate.comparison]
    sample_changes, trial_changes = (
        [metric_changes(samples, estimate, limits.dynamic_range_db) for samples in group]
        for group in ([multipath.samples for multipath in multipaths], trials)
    )
    own_changes = sample_changes[0] if correction.multipath else {}
    metrics = with_intervals(estimate, correction.multipath, own_changes, free_space)
    decision = decide(estimate, limits, sample_changes, trial_changes, count)
    return JudgedCut(read, correction, estimate, metrics, decision, free_space, next(iter(trials), None))


def _most_telling(cuts: Sequence[JudgedCut]) -> list[JudgedCut]:
    """Causes are fitted to estimates of one kind: that with the most failures, or else the most cuts."""
    kinds = [[cut for cut in cuts if cut.correction.scope == scope] for scope in ("free", "direct", "range")]
    return max(kinds, key=lambda kind: (sum(cut.verdict == "fail" for cut in kind), len(kind)))


def _is_unchanged(cut: JudgedCut) -> bool:
    return (cut.read.value("rms_error_db") or 0) < (cut.estimate.value("rms_error_db") or 0) + _UNCHANGED_DB


def _overlap(cut: Cut, other: Cut) -> Bools:
    return np.asarray(np.isfinite(Curve(other.angles_deg, other.levels_db)(cut.angles_deg)))


def _shared(cut: Cut, other: Cut) -> Cut:
    return cut.where(overlap) if (overlap := _overlap(cut, other)).any() else cut


def _unit(points: pd.DataFrame) -> str:
    return level_column(points).rpartition("_")[2]
