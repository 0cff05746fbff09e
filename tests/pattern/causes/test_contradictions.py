"""Each cause, held against readings that it made and readings that rule it out."""

import numpy as np
import pandas as pd
import pytest

from lpdalab import load_antenna
from lpdalab.arrays import to_db
from lpdalab.bench.terms import InstrumentTerms
from lpdalab.pattern.causes.explanations import explanations
from lpdalab.pattern.causes.problem import PatternProblem
from lpdalab.pattern.cuts import tidy_points
from lpdalab.rf.view import FarView
from tests.support.cuts import ANGLES_DEG, decibels, field, points

VIEW, TWICE_DEG = FarView(load_antenna("yagi-500")), np.tile(ANGLES_DEG, 2)
ROWS = tidy_points(points(decibels(field(angles_deg=TWICE_DEG)), TWICE_DEG, noise_db=0, generator_dbm=0))
ROWS["progress"] = np.linspace(0, 1, len(ROWS))
ECHO = {"reflection_deg": 70.0, "reflection_real": np.array([0.3]), "reflection_imag": np.zeros(1), "axis_m": 0.0}


def problem_of(rows: pd.DataFrame) -> PatternProblem:
    return PatternProblem([rows], VIEW, InstrumentTerms(), False, np.zeros(1))


SOUND = problem_of(ROWS)


@pytest.mark.parametrize(
    ("cause", "values"),
    [
        ("noise_floor", {"floor_db": -12.0, "floor_sharp": 0.0}),
        ("compression", {"ceiling_db": -6.0, "ceiling_sharp": 1.0}),
        ("pointing_offset", {"pointing_deg": 20.0}),
        ("drift", {"drift_db": 4.0, "drift_bend": 0.0}),
        ("reflection", ECHO),
        ("cross_polarization", {"leak_deg": 80.0}),
        ("broken_element", {"broken_element": (1, -1e9)}),
        ("frequency_shift", {"size": 0.1}),
    ],
)
def test_a_cause_is_ruled_out_by_sound_readings_and_not_by_its_own(cause, values):
    def contradiction(problem, values):
        return next(one for one in explanations(problem, True) if one.id == cause).contradiction(values)

    assert contradiction(SOUND, values)
    own = problem_of(ROWS)
    own.levels_db = to_db(own.predicted(values))
    own._measured = own._softened(own.predicted(values))
    assert contradiction(own, values) is None


def test_a_cable_cannot_raise_the_level():
    absolute = PatternProblem([ROWS], VIEW, InstrumentTerms(), True, np.zeros(1))
    cable = next(one for one in explanations(absolute, True) if one.id == "cable")
    assert [bool(cable.contradiction({"loss_db": 3.0, "level_db": db})) for db in (2.9, 3.1)] == [False, True]
