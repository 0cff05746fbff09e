"""For each cause, what in the readings would rule it out, however well it improves the fit as a whole."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from lpdalab.arrays import Floats, from_db, to_db, wrap_deg
from lpdalab.diagnosis.fitting import Explanation, Values
from lpdalab.diagnosis.search import switched_off
from lpdalab.pattern.causes.problem import PatternProblem
from lpdalab.verdicts.causes import IN_ANTENNA

# Of readings of noise that are each the mean of eight, 5 % lie 3 dB under it and 0.1 % lie 6 dB under it.
_UNDER_FLOOR = ((3.0, 0.2, 2), (6.0, 0.04, 1))  # dB, and the share and the number of readings that are too many
# The rest are margins by convention, each well beyond what scatter and model error do.
_OVER_CEILING_DB = 2.0
_UNDER_FILL_DB = 8.0
_PLAIN_DB = 1.0  # a predicted change of this size could not be missed
_LEAST_SEEN = 1 / 3  # of such a change
_BEAM_DB = 6

Test = Callable[[PatternProblem, Values, Values], str | None]
"""Given the values with the cause and without it."""


def with_tests(problem: PatternProblem, explanation: Explanation) -> Explanation:
    test = _antenna if explanation.id in IN_ANTENNA else _TESTS.get(explanation.id.removeprefix("second_"))
    return replace(explanation, contradiction=partial(_run, test, problem, explanation)) if test else explanation


def _run(test: Test, problem: PatternProblem, explanation: Explanation, values: Values) -> str | None:
    # The two reflections share the place of the axis.
    gone = {explanation.id, *explanation.priors} - {"axis_m"}
    return test(problem, values, switched_off(problem, values, gone))


def _predicted_db(problem: PatternProblem, values: Values) -> Floats:
    return to_db(problem.predicted(values))


def _floor(problem: PatternProblem, values: Values, _: Values) -> str | None:
    floors_db = problem.floors_db(values)
    on_floor = problem.mask & (np.minimum(_predicted_db(problem, values), problem.levels_db) < floors_db + 3)
    for under_db, share, fewest in _UNDER_FLOOR:
        count = int(np.sum(problem.mask & (problem.levels_db < floors_db - under_db)))
        if count >= max(fewest, share * on_floor.sum()):
            return f"{count} of the readings lie more than {under_db:g} dB under that floor"
    return None


def _ceiling(problem: PatternProblem, values: Values, _: Values) -> str | None:
    ceilings_db = values["ceiling_db"] + np.reshape(values.get("ceilings_db", 0.0), (-1, 1))
    count = int(np.sum(problem.mask & (problem.levels_db > ceilings_db + _OVER_CEILING_DB)))
    return f"{count} of the readings lie above that ceiling" if count else None


def _pointing(problem: PatternProblem, values: Values, without: Values) -> str | None:
    """Every cut that shows where its beam is must show it turned that way."""
    turn = np.exp(1j * np.radians(problem.turn.angles_deg))

    def beam(levels_db: Floats) -> Floats:
        """Twice the angle, so that a dipole's two lobes do not cancel."""
        over = np.maximum(from_db(levels_db - levels_db.max(axis=1, keepdims=True)) - from_db(-_BEAM_DB), 0)
        return np.asarray(np.sum(problem.mask * over * turn**2, axis=1) / np.sum(problem.mask * over, axis=1))

    read, turned, straight = map(beam, (problem.levels_db, *(_predicted_db(problem, one) for one in (values, without))))
    due, missed = (np.degrees(np.abs(np.angle(turned * one.conj()))) / 2 for one in (straight, read))
    wrong = (
        (np.abs(turned) > 0.3)
        & (due > problem.pointing_allowed_deg)
        & (missed > np.maximum((1 - _LEAST_SEEN) * due, 8))
    )
    return f"the beam is not turned that way{problem.where(int(np.argmax(wrong)))}" if wrong.any() else None


def _unseen(problem: PatternProblem, values: Values, without: Values, pairs: Callable[[int], np.ndarray]) -> bool:
    """True if the cause should make pairs of readings differ plainly, and they do not."""
    plain = problem.residual(without)
    effect, due, seen = plain - problem.residual(values), [], []
    for index in range(len(problem.keys)):
        first, second = np.nonzero(pairs(index) & np.outer(problem.mask[index], problem.mask[index]))
        due.append(effect[index, first] - effect[index, second])
        seen.append(plain[index, first] - plain[index, second])
    expected, found = np.concatenate(due), np.concatenate(seen)
    plainly = np.abs(expected) > _PLAIN_DB
    return bool(plainly.any() and expected[plainly] @ found[plainly] < _LEAST_SEEN * np.sum(expected[plainly] ** 2))


def _drift(problem: PatternProblem, values: Values, without: Values) -> str | None:
    angles_deg = problem.turn.angles_deg

    def again(index: int) -> np.ndarray:
        return np.asarray(np.abs(wrap_deg(angles_deg[index, :, None] - angles_deg[index])) < 1)

    return "a direction that was read again had not changed" if _unseen(problem, values, without, again) else None


def _reflection(problem: PatternProblem, values: Values, without: Values) -> str | None:
    angles_deg = problem.turn.angles_deg

    def opposite(index: int) -> np.ndarray:
        return np.asarray(np.abs(wrap_deg(angles_deg[index, :, None] + angles_deg[index])) < 1)

    unseen = _unseen(problem, values, without, opposite)
    return "an echo from one side would make the two halves differ, and they do not" if unseen else None


def _polarization(problem: PatternProblem, values: Values, without: Values) -> str | None:
    with_db = _predicted_db(problem, values)
    filled = problem.mask & (with_db > _predicted_db(problem, without) + _UNDER_FILL_DB)
    deep = filled & (problem.levels_db < with_db - _UNDER_FILL_DB) & (with_db > to_db(problem.knee) - 5)
    return "it would fill nulls that were read deep" if deep.sum() > filled.sum() / 4 else None


def _cable(problem: PatternProblem, values: Values, _: Values) -> str | None:
    errors_db = problem.level_error_db(values).ravel()
    return f"the level is not short{problem.where(int(np.argmax(errors_db)))}" if errors_db.max() > 0 else None


def _antenna(problem: PatternProblem, values: Values, without: Values) -> str | None:
    """The antenna is the same in every cut, so none may follow the sound model where the fault would show."""
    counts = problem.mask.sum(axis=1)
    faulty, sound = (np.sqrt(np.sum(problem.residual(one) ** 2, axis=1) / counts) for one in (values, without))
    wrong = (faulty > _PLAIN_DB) & (sound < _LEAST_SEEN * faulty)
    return f"the cut{problem.where(int(np.argmax(wrong)))} follows the sound antenna" if wrong.any() else None


_TESTS: dict[str, Test] = {
    "noise_floor": _floor,
    "compression": _ceiling,
    "pointing_offset": _pointing,
    "drift": _drift,
    "reflection": _reflection,
    "cross_polarization": _polarization,
    "cable": _cable,
}
