"""Of the causes that fit, those that multipath could not have mimicked.

A cause's signature s is the change that it makes to a cut. Each trial, which is the fault-free antenna as it could have
been measured, differs from the model by some e. The trial mimics the cause if e·s / s·s reaches 1.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lpdalab.arrays import DB_PER_NEPER
from lpdalab.diagnosis.fitting import Values
from lpdalab.diagnosis.search import Conclusion, Named, switched_off
from lpdalab.pattern.causes.fit import Fitted
from lpdalab.pattern.causes.problem import REFLECTIONS
from lpdalab.pattern.correction.asymmetry import KNEE_DB, compress_nulls
from lpdalab.pattern.judged import JudgedCut
from lpdalab.pattern.sample_metrics import FALSE_FAILURES, rare_extreme
from lpdalab.verdicts.causes import IN_ANTENNA

_FALSE_BENCH_CAUSES = 0.01  # the chance that is accepted for a cause that does not blame the antenna
# Fitted on the tuning seeds of benchmarks/rooms.py and benchmarks/diagnosis.py.
_LEAST_EFFECT_DB = 0.8  # rms; no room is corrected more surely than this
_SHOWING = 0.6  # of the rms error that multipath could leave
_LEAST_SHARE = 0.5  # of the disagreement, for a cause that stands alone
_CLOSE_SCORE, _CLOSE_SHARE = 45.0, 0.07  # causes that differ by less fit a room's readings alike
_TRACED_SHARE = 0.85  # of the disagreement, if the bearings of the reflections are to be believed


def may_show_cause(cuts: Sequence[JudgedCut], is_measured_room: bool) -> bool:
    """False if the cuts differ so little from the model that no cause could be told from multipath."""

    def may_show(cut: JudgedCut) -> bool:
        if cut.verdict == "fail" or (cut.correction.is_as_read and not is_measured_room):
            return True
        return (cut.estimate.value("rms_error_db") or 0) > max(_LEAST_EFFECT_DB, _SHOWING * cut.decision.multipath_db)

    return any(map(may_show, cuts))


def beyond_multipath(fitted: Fitted, cuts: Sequence[JudgedCut], is_measured_room: bool) -> Conclusion:
    conclusion = fitted.conclusion
    given = [named for named in conclusion.named if named.finding is fitted.floor]

    def is_beyond(named: Named, values: Values) -> bool:
        return _is_beyond_trials(fitted, cuts, named, values)

    if fitted.is_corrected:
        kept = [named for named in conclusion.named if named in given or is_beyond(named, conclusion.values)]
        if kept != given:
            return replace(conclusion, named=kept)
    elif fitted.is_exact:
        # The range has one reflection at most, and it is known. In a real room one could still pass for a fault.
        is_trusted = not is_measured_room and bool(fitted.misfit.reflections) and fitted.is_beyond_chance
        kept = [
            _without_alternatives_to_reflections(named)
            for named in conclusion.named
            if named.cause.id not in IN_ANTENNA or is_trusted or is_beyond(named, conclusion.values)
        ]
        if len(kept) == len(conclusion.named):
            return replace(conclusion, named=kept)

    # Several causes together can be bent to any room, so one at most is named.
    if alone := [(named, fit) for named, fit in conclusion.alone if named.explanation.id not in REFLECTIONS]:
        # The scores take ripple to be smooth and small, which a room's is not, so they only make the short list.
        close = [(named, fit) for named, fit in alone if fit.score < alone[0][1].score + _CLOSE_SCORE]
        best, fit = max(close, key=lambda pair: pair[0].share)
        if best.share >= _LEAST_SHARE and is_beyond(best, fit.values):
            alike = {named.cause.id: named for named, _ in reversed(close) if named.share > best.share - _CLOSE_SHARE}
            others = [named for id_, named in alike.items() if id_ != best.cause.id]
            if not any(cut.verdict == "fail" for cut in cuts):
                others = [named for named in others if named.cause.id not in IN_ANTENNA]
            return replace(conclusion, values=fit.values, named=[replace(best, rivals=others), *given])
    traced = [named for named in conclusion.named if named.explanation.id in REFLECTIONS]
    is_sure = not any(other.cause.id in IN_ANTENNA for named in traced for other in named.rivals)
    if is_sure and sum(named.share for named in traced) >= _TRACED_SHARE:
        return replace(conclusion, named=[*(replace(named, rivals=()) for named in traced), *given])
    return replace(conclusion, named=given)


def _without_alternatives_to_reflections(named: Named) -> Named:
    """In a room, what a reflection explains as well is laid to nothing else."""
    return replace(named, rivals=()) if named.cause.id == "reflection" else named


def _is_beyond_trials(fitted: Fitted, cuts: Sequence[JudgedCut], named: Named, values: Values) -> bool:
    """True if, in some cut, the cause's signature is stronger than in all but the rarest trials."""
    # Without phase, the best of many faults always comes near to what some room did, so it must also have failed.
    is_weak = not any(cut.correction.used_phase for cut in cuts)
    if named.cause.id in IN_ANTENNA and is_weak and not any(cut.verdict == "fail" for cut in cuts):
        return False
    without = switched_off(fitted.problem, values, {named.explanation.id, *named.explanation.priors})
    chance = FALSE_FAILURES if named.cause.id in IN_ANTENNA else _FALSE_BENCH_CAUSES
    trials_of = {cut.key: cut.trials for cut in cuts}
    for index, cut in enumerate(fitted.cuts):
        if (trials := trials_of[cut.cut.key]) is None:
            continue
        levels_db = np.vstack([*(fitted.levels_db(given, index, trials.angles_deg) for given in (values, without))])
        faulty, fault_free = compress_nulls(levels_db, levels_db[1].max() - KNEE_DB)
        changes = compress_nulls(np.vstack([trials.centre_db, trials.levels_db]), trials.centre_db.max() - KNEE_DB)
        # A change of level is no part of the signature, since the level is always fitted.
        weights = 1 - np.exp(-2 * fault_free / DB_PER_NEPER)
        signature = faulty - fault_free
        signature = signature - weights * (signature @ weights) / (weights @ weights)
        if np.sqrt(np.mean(signature**2)) > _LEAST_EFFECT_DB:
            mimicked = (changes[1:] - changes[0]) @ signature / (signature @ signature)
            if rare_extreme(mimicked, len(fitted.cuts), chance) < 1:
                return True
    return False
