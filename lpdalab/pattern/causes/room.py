"""Of the causes that fit, those that echoes could not have mimicked."""

from collections.abc import Sequence
from dataclasses import replace

from lpdalab.diagnosis.search import Named, switched_off
from lpdalab.pattern.causes.diagnose import Fitted, PatternDiagnosis, differences
from lpdalab.pattern.causes.problem import REFLECTIONS
from lpdalab.pattern.comparison import Comparison
from lpdalab.pattern.echoes.sizing import Echoes
from lpdalab.verdicts.causes import IN_ANTENNA

_LEAST_SHARE = 0.5
_CLOSE_SCORE = 45.0
_CLOSE_SHARE = 0.07
_TRACED_SHARE = 0.85  # of the disagreement, if the bearings of the echoes are to be believed
_LEAST_REMAINS_DB = 0.8  # rms; no room is taken out more surely than this


def beyond_room(fitted: Fitted, judged: Sequence[Comparison]) -> Fitted:
    """Several causes together can be bent to any room, so one at most is named, and only for a failure."""
    found = fitted.found
    given = [one for one in found.named if one.finding is fitted.floor]
    if alone := [(one, fit) for one, fit in found.alone if one.explanation.id not in REFLECTIONS]:
        # The scores take ripple to be smooth and small, which a room's is not, so they only make the short list.
        close = [(one, fit) for one, fit in alone if fit.score < alone[0][1].score + _CLOSE_SCORE]
        best, fit = max(close, key=lambda pair: pair[0].share)
        # Echoes ripple a beam, but hardly turn the whole pattern.
        is_turned = best.explanation.id == "pointing_offset" and best is found.alone[0][0]
        # Where one echo fits better still, the error must be larger than in any of the rooms.
        is_first = found.alone[0][0] is alone[0][0]
        failed = [one for one in judged if one.verdict == "fail"]
        is_beyond = is_turned or any(is_first or (one.rms_error_db or 0) > one.room_db for one in failed)
        if is_beyond and best.share >= _LEAST_SHARE:
            alike = {one.explanation.id: one for one, _ in reversed(close) if one.share > best.share - _CLOSE_SHARE}
            rivals = [one for id_, one in alike.items() if id_ != best.explanation.id]
            named = [replace(best, rivals=rivals), *given]
            return replace(fitted, found=replace(found, values=fit.values, named=named))
    return replace(fitted, found=replace(found, named=given))


def beyond_remains(fitted: Fitted, judged: Sequence[Comparison]) -> Fitted:
    """In a far field, a cause must change a cut by more than what may be left of the room."""
    found, problem = fitted.found, fitted.problem
    remains_db = max(_LEAST_REMAINS_DB, min(one.room_db for one in judged))

    def is_plain(one: Named) -> bool:
        without = switched_off(problem, found.values, {one.explanation.id, *one.explanation.priors})
        return one.finding is fitted.floor or problem.effect_db(found.values, without) > remains_db

    named = list(filter(is_plain, found.named))
    return replace(fitted, found=replace(found, named=named)) if named else beyond_room(fitted, judged)


def sparing_antenna(diagnosis: PatternDiagnosis) -> PatternDiagnosis:
    """What an echo explains as well is not laid to the antenna."""
    named = [
        replace(one, rivals=[rival for rival in one.rivals if one.id != "reflection" or rival.id not in IN_ANTENNA])
        for one in diagnosis.named
    ]
    return replace(diagnosis, named=named)


def with_echoes(diagnosis: PatternDiagnosis, echoes: Echoes, fitted: Fitted | None) -> PatternDiagnosis:
    """That a room could have made the differences does not show that it did, so only traced echoes are named."""
    traced = [one for one in fitted.found.named if one.explanation.id in REFLECTIONS] if fitted else []
    if diagnosis.named or diagnosis.left:
        return diagnosis
    is_sure = not any(rival.explanation.id in IN_ANTENNA for one in traced for rival in one.rivals)
    if is_sure and sum(one.share for one in traced) >= _TRACED_SHARE:
        return replace(diagnosis, named=[replace(one.cause, rivals=()) for one in traced])
    worst = max(echoes.comparisons, key=lambda one: one.rms_error_db or 0)
    if worst.rms_error_db is None:
        return diagnosis
    uneven = f"The two halves differ by {2 * echoes.uneven_db:.1f} dB rms. " if echoes.uneven_db else ""
    text = (
        f"The differences are unexplained, but a room's echoes, {-echoes.level_db:.0f} dB under the direct wave, "
        f"could cause them, so the antenna is not blamed. {uneven}{differences(worst, worst.residual_db)}"
    )
    return replace(diagnosis, left=text)
