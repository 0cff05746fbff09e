"""The causes that lie in the range and the receiver, as a pattern shows them."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from lpdalab.arrays import Floats, to_db, wrap_deg
from lpdalab.diagnosis.fitting import Explanation, Finding, Prior, Values
from lpdalab.pattern.causes.contradictions import with_tests
from lpdalab.pattern.causes.harmonics import SIZES
from lpdalab.pattern.causes.problem import REFLECTIONS, PatternProblem
from lpdalab.pattern.causes.reflections import reflection, ripple
from lpdalab.rf.chain import passive_gain
from lpdalab.rf.parts import Cable
from lpdalab.rf.view import RangeView
from lpdalab.units import format_frequency

# The least of each cause that is named, chosen on the tuning seeds of benchmarks/diagnosis.py.
_COMPRESSION_DB = 0.7
_FLOOR_DB = -33.0
_DRIFT_DB = 0.5
_ROLL_DEG = 8.0
_LEAK_DB = -27.0
_LOSS_DB = 1.5

_MOST_COMPRESSION_DB = 15
"""Unless the absolute level bears it out. With more, any pattern can be flattened into any other."""


def explanations(problem: PatternProblem, timed: bool, combined: bool = False) -> list[Explanation]:
    """`timed` is false if the order of the rows has to stand for time.

    Cuts that are `combined` from turns or frequencies have no time, and what is left of the echoes has no bearing.
    """
    each = np.zeros(len(problem.keys))
    ceiling = {"ceiling_db": Prior(2.0, 4, -1), "ceiling_sharp": Prior(0.6, 0.7, -1, 3)}
    if not problem.absolute and len(each) > 1:
        ceiling["ceilings_db"] = Prior(each, 1)
    found = [
        Explanation(
            "pointing_offset",
            {"pointing_deg": Prior(0.0, 40)},
            partial(_describe_pointing, problem),
            lambda _: [{"pointing_deg": float(angle)} for angle in sorted(range(-176, 181, 8), key=abs)],
            tries=2,
            cost=4,
        ),
        Explanation(
            "compression",
            ceiling,
            partial(_describe_compression, problem),
            lambda _: [{"ceiling_db": over_db} for over_db in (0.1, 0.5, 2, 5)],
            is_possible=partial(_is_possible_compression, problem),
        ),
        noise_floor(problem),
        Explanation(
            "drift",
            {"drift_db": Prior(0.0, 3), "drift_bend": Prior(0.0, 0.3)},
            partial(_describe_drift, timed),
            cost=8 if timed else 10,
        ),
        *(reflection(problem, name) for name in REFLECTIONS),
        ripple(problem),
        Explanation(
            "cross_polarization",
            {"leak_deg": Prior(0.0, 35, 0, 90)},
            _describe_leak,
            lambda _: [{"leak_deg": angle} for angle in (3.0, 6.0, 12.0, 25.0, 50.0, 88.0)],
        ),
        *problem.harmonics.variants.explanations([float(size) for size in SIZES if size]),
    ]
    if isinstance(problem.view, RangeView):
        starts = [{"roll_deg": float(angle)} for angle in (-80, -60, -40, -20, 20, 40, 60, 80)]
        found.append(
            Explanation(
                "cross_polarization", {"roll_deg": Prior(0.0, 40, -90, 90)}, _describe_roll, lambda _: starts, cost=6
            )
        )
    if problem.absolute:
        # A level that is off for no reason that the shape confirms is remarked on, but is blamed on nothing.
        found += [
            Explanation("level", {"level_db": Prior(0.0, 10)}, cost=2),
            Explanation("level", {"level_db": Prior(0.0, 10), "gain_db": Prior(each, 4)}, cost=4),
            Explanation("cable", {"loss_db": Prior(0.0, 6, 0)}, partial(_describe_loss, problem), cost=6),
        ]
    return [with_tests(problem, one) for one in found if not (combined and one.id in ("drift", *REFLECTIONS))]


def _describe_pointing(problem: PatternProblem, values: Values) -> Finding:
    angle_deg = float(wrap_deg(values["pointing_deg"]))
    text = f"The pattern is the model's turned by {angle_deg:+.1f}°: the antenna faces the source at that reading."
    notable = abs(angle_deg) >= problem.pointing_allowed_deg
    return Finding(angle_deg, "deg", text, notable, doubt=problem.terms.angle_deg / math.sqrt(3))


def _lost_db(problem: PatternProblem, values: Values) -> Floats:
    linear = problem.linear(values, problem.turn).max(axis=1, keepdims=True)
    return to_db(linear / problem.received({k: v for k, v in values.items() if k != "floor_db"}, linear)).ravel()


def _is_possible_compression(problem: PatternProblem, values: Values) -> bool:
    borne_out = problem.absolute and np.abs(problem.level_error_db(values)).max() < _MOST_COMPRESSION_DB / 2
    return bool(borne_out or _lost_db(problem, values).max() <= _MOST_COMPRESSION_DB)


def _describe_compression(problem: PatternProblem, values: Values) -> Finding:
    lost_db = _lost_db(problem, values)
    text = (
        f"Strong readings are flattened against a ceiling, and weak ones are not: the peak reads "
        f"{lost_db.max():.1f} dB low{problem.where(int(np.argmax(lost_db)))}."
    )
    return Finding(float(lost_db.max()), "dB", text, lost_db.max() >= _COMPRESSION_DB)


def noise_floor(problem: PatternProblem) -> Explanation:
    """A floor that the readings alone show."""
    priors = {"floor_db": Prior(float(problem.peaks_db.mean()) - 22, 8), "floor_sharp": Prior(0.0, 0.5, -0.3, 3)}
    if len(problem.keys) > 1:
        priors["floors_db"] = Prior(np.zeros(len(problem.keys)), max(2.0, float(problem.peaks_db.std()) / 2))
    lowest_db = float(np.median(problem.levels_db.min(axis=1)))
    starts = [{"floor_db": lowest_db + over_db} for over_db in (-6, -3, 0, 3, 6)]
    return Explanation("noise_floor", priors, partial(_describe_floor, problem), lambda _: starts)


def measured_floor(problem: PatternProblem, finding: Finding) -> Explanation:
    """A floor that the background readings show."""
    known_db = np.nan_to_num(problem.backgrounds_db, nan=-300)
    priors = {"floor_db": Prior(-1.0, 2), "floor_sharp": Prior(0.3, 0.5, -0.3, 3), "floors_db": Prior(known_db, 1.5)}
    return replace(noise_floor(problem), priors=priors, describe=lambda _: finding, starts=lambda _: [{}], cost=0)


def _describe_floor(problem: PatternProblem, values: Values) -> Finding:
    under_db = problem.floors_db(values).ravel() - problem.peaks_db
    worst = int(np.argmax(under_db))
    text = (
        f"Weak readings level off {-under_db[worst]:.0f} dB under the peak{problem.where(worst)}, "
        "where the model goes on down."
    )
    details = {"floor_db": float(under_db[worst] + problem.peaks_db[worst] + problem.top_db)}
    return Finding(float(under_db[worst]), "dB", text, under_db[worst] >= _FLOOR_DB, details)


def _describe_drift(timed: bool, values: Values) -> Finding:
    drift_db = values["drift_db"]
    when = (
        "the first reading and the last" if timed else "a cut's first row and its last, taking rows to be in time order"
    )
    text = f"The level {'rose' if drift_db > 0 else 'fell'} by {abs(drift_db):.1f} dB between {when}."
    return Finding(drift_db, "dB", text, abs(drift_db) >= _DRIFT_DB)


def _describe_leak(values: Values) -> Finding:
    angle_deg = values["leak_deg"]
    leak_db = float(to_db(math.tan(math.radians(angle_deg)) ** 2))
    text = (
        f"The other plane's pattern is mixed in at {leak_db:+.0f} dB, as if the polarization were {angle_deg:.0f}° off."
        if angle_deg < 75
        else "The cut has the shape of the other plane: the antennas are turned 90°, or the plane is named wrongly."
    )
    return Finding(angle_deg, "deg", text, leak_db >= _LEAK_DB)


def _describe_roll(values: Values) -> Finding:
    angle_deg = values["roll_deg"]
    text = f"The readings follow the model with the source rolled by {angle_deg:+.0f}° about the line of sight."
    return Finding(angle_deg, "deg", text, abs(angle_deg) >= _ROLL_DEG)


def _describe_loss(problem: PatternProblem, values: Values) -> Finding:
    loss_db, top_hz = values["loss_db"], float(problem.freqs_hz.max())
    length_m = -loss_db / float(to_db(passive_gain([Cable(type="RG-58", length_m=1)], top_hz, 50)))
    text = (
        f"The level is short of the bench file's by a loss that rises with frequency, to {loss_db:.1f} dB at "
        f"{format_frequency(top_hz)}. About {length_m:.0f} m of RG-58 would lose that."
    )
    return Finding(loss_db, "dB", text, loss_db >= _LOSS_DB, {"loss_db": loss_db, "length_m": None})
