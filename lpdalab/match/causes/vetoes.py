"""What in a sweep contradicts each cause, however well it fits."""

import numpy as np

from lpdalab.arrays import Floats, from_db
from lpdalab.diagnosis.fitting import Values
from lpdalab.match.causes.problem import MatchProblem
from lpdalab.match.dips import dips_of
from lpdalab.rf.parts import Cable, cable_types

_COHERENT = 0.75
_LEAST_TURN = 0.3
"""Of the phase across the band, by a cable that is to be ruled out."""
_SLACK = 0.05
_DIP_APART = 0.04
_DISTINCT_DIP = 0.25


def rules_out_cable(problem: MatchProblem, values: Values) -> bool:
    """A loss caps |Γ|, and even the thinnest cable that loses so much would turn the phase."""
    unmuffled = problem.reflection(values | {"loss_db": 0.0})
    ceiling = from_db(-problem.loss_db(values))
    if np.mean(problem.gamma > ceiling + problem.doubt + _SLACK) > 0.1:
        return True
    metres = [Cable(type=name, length_m=1) for name in cable_types()]
    trip_s = min(
        2 * one.delay_s * values["loss_db"] / float(one.matched_loss_db(problem.freqs_hz[-1])) for one in metres
    )
    known = np.isfinite(problem.phase_deg)
    if known.sum() < 5 or trip_s * np.ptp(problem.freqs_hz[known]) < _LEAST_TURN:
        return False
    product = (problem.gamma * np.exp(1j * np.radians(problem.phase_deg)) * unmuffled.conj())[known]

    def coherence(trips_s: Floats) -> float:
        turned = np.exp(2j * np.pi * np.outer(trips_s, problem.freqs_hz[known])) @ product
        return float(np.abs(turned).max() / np.abs(product).sum())

    unfolded_s = min(20 * trip_s, 0.5 / float(np.diff(problem.freqs_hz[known]).max()))
    longer = coherence(np.linspace(trip_s, unfolded_s, 400)) if unfolded_s > trip_s else 0.0
    return coherence(np.linspace(-trip_s / 2, trip_s / 2, 101)) > max(_COHERENT, longer)


def rules_out_antenna(problem: MatchProblem, values: Values) -> bool:
    """A changed size, feeder or element must put a dip where the readings have a distinct one."""
    measured = dips_of(problem.freqs_hz, problem.gamma)
    if not measured or np.median(problem.gamma) - measured[0].gamma < _DISTINCT_DIP:
        return False
    predicted = problem.predicted(values)
    step = float(np.median(np.diff(np.log(problem.freqs_hz))))
    near = np.abs(np.log(problem.freqs_hz / measured[0].freq_hz)) <= _DIP_APART + step
    return bool(predicted[near].min() > (np.median(problem.gamma) + measured[0].gamma) / 2 + _SLACK)
