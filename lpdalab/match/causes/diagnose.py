"""The causes that reflection and SWR readings can show."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from lpdalab.antenna.alterations import elements
from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats
from lpdalab.diagnosis.fitting import Explanation, Finding, Prior, Values
from lpdalab.diagnosis.search import conclude
from lpdalab.diagnosis.variants import MOST_SIZE_ERROR
from lpdalab.errors import InputError
from lpdalab.match.causes.problem import MatchProblem
from lpdalab.match.causes.vetoes import rules_out_antenna, rules_out_cable
from lpdalab.rf.parts import LOSS_EXPONENT, Cable, Passive
from lpdalab.units import LIGHT_M_PER_S, format_frequency
from lpdalab.verdicts.causes import CHECK_THE_MODEL, IN_ANTENNA, UNEXPLAINED, Cause, Diagnosis

_FEWEST_FREQUENCIES = 5
_USUAL_DOUBT = 0.02  # of |Γ|, where the readings come without bounds
IMPOSSIBLE_SHARE = 0.1
_NOTABLE_LOSS_DB = 0.5
_LEFT_OVER = 0.05
_POOR_FIT = 0.12
_LOSSY = (
    "The reflection is weaker than the model's, and the readings rule out a feed line as the reason: "
    "the antenna is lossier or broader than its model."
)


@dataclass(frozen=True)
class MatchDiagnosis(Diagnosis):
    curves: tuple[Floats, Floats, Floats, Floats] | None = None
    """The frequencies that were fitted, and |Γ| there: as read, of the model, and of the model with the causes."""
    lossy: bool = False
    """It reflects less than its model, and no cable can be why."""


def diagnose_match(
    readings: pd.DataFrame,
    antenna: Antenna,
    feed: Sequence[Passive] = (),
    *,
    failed: bool = False,
    ripple_delay_s: float | None = None,
    cable_type: str | None = None,
) -> MatchDiagnosis:
    """`readings` are at the instrument, in 50 Ω: freq_hz and gamma, and perhaps gamma_low and gamma_high.

    `feed` is what is declared between antenna and instrument, antenna first. `ripple_delay_s` is the one-way
    delay of the whole line that a ripple or the phase shows. `failed` says that the readings disagree with the model.
    """
    usual = {"gamma_low": readings["gamma"] - _USUAL_DOUBT, "gamma_high": readings["gamma"] + _USUAL_DOUBT}
    readings = readings.reindex(columns=["freq_hz", "gamma", "phase_deg", *usual]).fillna(usual)
    readings = readings.dropna(subset=["freq_hz", "gamma"])
    unexplained = f"{UNEXPLAINED} {CHECK_THE_MODEL}" if failed else None
    if blamed := impossible_readings(readings):
        return MatchDiagnosis([blamed])
    # A reading such as ">5" is only a lower limit, and fitted as a value it would look like a loss.
    above, below = readings["gamma_high"] - readings["gamma"], readings["gamma"] - readings["gamma_low"]
    readings = readings[(readings["gamma_high"] < 1) | (above < 2 * below + _USUAL_DOUBT)]
    if readings["freq_hz"].nunique() < _FEWEST_FREQUENCIES:
        return MatchDiagnosis([], unexplained, notes=[f"Causes need readings at {_FEWEST_FREQUENCIES} frequencies."])
    try:
        problem = MatchProblem(_in_band(readings, antenna), antenna, feed)
    except InputError as error:
        return MatchDiagnosis([], unexplained, notes=[f"No cause could be fitted: {error}"])
    candidates = problem.variants.explanations(np.linspace(-MOST_SIZE_ERROR, MOST_SIZE_ERROR, 25).tolist())
    extra_s = (ripple_delay_s or 0) - problem.feed.delay_s
    if extra_s > 0:
        found = conclude(problem, candidates, [_timed_cable(problem, extra_s, cable_type)])
    else:
        found = conclude(problem, [*candidates, _lossy_feed(problem)])
    rest = float(np.sqrt(problem.disagreement(found.values)))
    # After a poor fit, only a cable that was found by its delay still stands.
    named = [one.cause for one in found.named if rest < _POOR_FIT or one.finding.unit == "m"]
    if IN_ANTENNA & {one.id for one in named} and rules_out_antenna(problem, found.values):
        named = [one for one in named if one.unit == "m"]
    lossy = extra_s <= 0 and _is_notable(problem, found.values) and rules_out_cable(problem, found.values)
    if not named:
        return MatchDiagnosis(
            [], _LOSSY if lossy else unexplained and f"{unexplained} {_furthest(problem)}", lossy=lossy
        )
    left = f"The rest is unexplained: with these causes applied, |Γ| is still off by {rest:.2f} rms."
    curves = problem.freqs_hz, problem.gamma, problem.predicted({}), problem.predicted(found.values)
    return MatchDiagnosis(named, _LOSSY if lossy else left if failed and rest > _LEFT_OVER else None, (), curves, lossy)


def impossible_readings(readings: pd.DataFrame) -> Cause | None:
    if (impossible := readings["gamma_low"] > 1).mean() <= IMPOSSIBLE_SHARE:
        return None
    most = float(readings["gamma"].max())
    text = f"{impossible.sum()} readings return more power than was sent, up to |Γ| = {most:.2f}. No antenna can."
    return Cause("bad_coupler", most, "|Γ|", text)


def _in_band(readings: pd.DataFrame, antenna: Antenna) -> pd.DataFrame:
    """Far above its band a model is slow to solve and least like the real antenna; far below, it reflects all."""
    lengths_m = [element.length_m for element in elements(antenna)]
    shortest_m = min(length_m for length_m in lengths_m if length_m > max(lengths_m) / 50)
    top_hz = LIGHT_M_PER_S * max(0.35 / shortest_m, 1.6 / max(lengths_m))
    within = readings[readings["freq_hz"].between(0.2 * LIGHT_M_PER_S / max(lengths_m), top_hz)]
    return within if within["freq_hz"].nunique() >= 2 * _FEWEST_FREQUENCIES else readings


def _loss_text(problem: MatchProblem, values: Values) -> str:
    return f"{values['loss_db']:.1f} dB each way at {format_frequency(round(problem.freqs_hz[-1], -3))}"


def _timed_cable(problem: MatchProblem, delay_s: float, cable_type: str | None) -> Explanation:
    """A cable whose delay is known. Unless its type is too, RG-58 is only a rough guide to its loss."""
    metre = Cable(type=cable_type or "RG-58", length_m=1)
    length_m = delay_s / metre.delay_s
    typical_db = length_m * float(metre.matched_loss_db(problem.freqs_hz[-1]))

    def describe(values: Values) -> Finding:
        kind = f"of {cable_type}" if cable_type else "if its dielectric is solid polyethylene"
        text = (
            f"The reflection is delayed by a cable that is not declared, {length_m:.1f} m long {kind}. "
            f"It loses {_loss_text(problem, values)}, which makes the match look better than it is."
        )
        return Finding(length_m, "m", text, details={"length_m": length_m, "loss_db": values["loss_db"]})

    prior = (
        Prior(typical_db, 0.1 * typical_db + 0.1, 0) if cable_type else Prior(0.75 * typical_db, typical_db / 3 + 1, 0)
    )
    return Explanation("cable", {"loss_db": prior}, describe, lambda _: [{"loss_db": prior.centre}], cost=0)


def _lossy_feed(problem: MatchProblem) -> Explanation:
    priors = {"loss_db": Prior(0.0, 4, 0), "exponent": Prior(LOSS_EXPONENT, 0.25, 0, 1)}
    starts = [{"loss_db": loss_db} for loss_db in (0.5, 1.5, 3.0, 6.0, 12.0)]
    return Explanation("cable", priors, partial(_describe_loss, problem), lambda _: starts, cost=4)


def _furthest(problem: MatchProblem) -> str:
    model = problem.predicted({})
    at = int(np.argmax(np.abs(problem.gamma - model)))
    where = format_frequency(round(problem.freqs_hz[at], -3))
    return f"They differ most at {where}, where |Γ| is {problem.gamma[at]:.2f} and the model's {model[at]:.2f}."


def _is_notable(problem: MatchProblem, values: Values) -> bool:
    return bool(values.get("loss_db", 0.0) >= _NOTABLE_LOSS_DB + problem.feed.loss_doubt_db[-1])


def _describe_loss(problem: MatchProblem, values: Values) -> Finding:
    text = (
        f"The reflection has the model's shape but is weaker, as behind a loss of {_loss_text(problem, values)}. "
        "No ripple shows a length."
    )
    notable = _is_notable(problem, values) and not rules_out_cable(problem, values)
    return Finding(values["loss_db"], "dB", text, notable, {"length_m": None, "loss_db": values["loss_db"]}, doubt=0.15)
