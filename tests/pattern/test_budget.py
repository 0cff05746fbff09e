import numpy as np
import pandas as pd
import pytest

from lpdalab import load_antenna
from lpdalab.bench.terms import InstrumentTerms
from lpdalab.pattern.checks import decide
from lpdalab.pattern.cuts import cuts_of
from lpdalab.pattern.evaluation import Expected, evaluate
from lpdalab.pattern.metrics import cut_metrics
from lpdalab.pattern.settings import Tolerances
from tests.support.cuts import ANGLES_DEG, check_pattern, decibels, field, points

PERFECT = InstrumentTerms(linearity_db=0, angle_deg=0)
FINE_DEG = np.arange(0, 360, 0.25)
FINE_DB = decibels(field(angles_deg=FINE_DEG, plane="h"))
TRUE = cut_metrics(FINE_DEG, FINE_DB)


def model_db(angles_deg):
    return np.interp(angles_deg, FINE_DEG, FINE_DB, period=360)


def compared(step_deg=10, noise_db=0.3, seed=0, repeats=1, terms=PERFECT, back_db=0):
    angles_deg = np.tile(np.arange(0, 360, step_deg), repeats)
    levels_db = model_db(angles_deg) + back_db * np.sin(np.radians(angles_deg) / 2) ** 8
    (cut,) = cuts_of(points(levels_db, angles_deg, noise_db=noise_db, seed=seed))
    return evaluate(cut, Tolerances(), terms, Expected(model_db))


@pytest.mark.parametrize(("step_deg", "repeats"), [(2, 1), (10, 1), (20, 3)])
def test_intervals_hold_the_truth_and_are_not_much_wider_than_they_need_be(step_deg, repeats):
    runs = [compared(step_deg, seed=seed, repeats=repeats) for seed in range(40)]
    for name in ("hpbw_deg", "fnbw_deg", "front_to_back_db", "side_lobe_db", "boresight_deg"):
        errors = np.array([getattr(one.metrics, name) - getattr(TRUE, name) for one in runs])
        widths = np.array([one.budgets[name].expanded for one in runs])
        assert np.mean(abs(errors) <= widths) >= 0.85, name
        assert name == "fnbw_deg" or np.median(widths) < 4 * np.sqrt(np.mean(errors**2)), name


def test_scatter_does_not_narrow_a_densely_sampled_beam():
    widths_deg = [compared(1, noise_db=0.5, seed=seed).metrics.hpbw_deg for seed in range(10)]
    assert np.mean(widths_deg) == pytest.approx(TRUE.hpbw_deg, abs=1)


def test_each_term_has_its_own_place_in_the_budget():
    single, repeated = (compared(repeats=count).budgets["front_to_back_db"] for count in (1, 9))
    assert (single.part("repeats"), repeated.part("noise")) == (0, 0)
    assert repeated.part("repeats") == pytest.approx(0.3 * np.sqrt(2 / 9), rel=0.15)
    assert compared(30, noise_db=0).budgets["hpbw_deg"].part("step") > 5 * compared(5, noise_db=0).budgets[
        "hpbw_deg"
    ].part("step")
    declared = compared(terms=InstrumentTerms(linearity_db=0.9, angle_deg=3)).budgets
    assert declared["front_to_back_db"].part("linearity") == pytest.approx(0.9 / np.sqrt(3))
    assert declared["boresight_deg"].part("angle") == pytest.approx(np.sqrt(3))


@pytest.mark.parametrize(("back_db", "verdict"), [(2, "pass"), (4, "inconclusive"), (6, "fail")])
def test_a_figure_whose_interval_straddles_its_limit_decides_nothing(back_db, verdict):
    one = compared(noise_db=0.05, back_db=back_db, terms=InstrumentTerms(linearity_db=1))
    assert decide(one, Tolerances(tolerance_db=5)).verdict == verdict


def test_an_rms_error_that_is_only_scatter_does_not_fail():
    assert decide(compared(5, noise_db=1), Tolerances(tolerance_db=0.7)).verdict == "inconclusive"


def test_sweeps_that_differ_only_in_level_are_usable():
    sweeps = [points(decibels(field()) + 5 * number, seed=number, repeat=number) for number in (1, 2, 3)]
    assert check_pattern(pd.concat(sweeps), load_antenna("yagi-500")).verdict == "pass"


def test_every_figure_in_the_result_has_an_interval_and_a_budget():
    both = pd.concat([points(decibels(field(plane=plane)), ANGLES_DEG, plane=plane) for plane in "eh"])
    result = check_pattern(both, load_antenna("yagi-500"))
    for cut in result.data["cuts"]:
        figures = {name: value for name, value in cut["measured"].items() if name.endswith(("_db", "_deg"))}
        for name in figures.keys() - {"peak_db"}:
            low, high = cut["intervals"][name]
            assert low < figures[name] < high
            assert any(cut["budgets"][name].values())
    (row,) = result.data["directivity"]
    assert row["interval_dbi"][0] < row["model_dbi"] < row["interval_dbi"][1]
    assert "Uncertainty" in [section.title for section in result.sections]
