import signal

import numpy as np
import pytest

from lpdalab import InputError, load_bench, open_session, preflight
from lpdalab.arrays import to_db, wrap_deg
from lpdalab.bench.bench import unconnected
from lpdalab.errors import Interrupted
from lpdalab.pattern.metrics import cut_metrics
from lpdalab.pattern.plan.layout import Layout
from lpdalab.pattern.preflight import plan_for
from lpdalab.pattern.settings import PatternSettings
from tests.support.runs import bench_file, measure, record
from tests.support.sessions import QUICK, AtPoint, carry_on, replayed

EVERY_DEGREE = np.arange(360.0)


def beam_db(angle_deg):
    """A main lobe with nulls at ±63.3°, and a side lobe behind each."""
    return to_db(np.sinc(wrap_deg(angle_deg) / 63.3) ** 2 + 1e-7)


def chosen(level_db, bench="sim", background_db=-100, **settings):
    """The angles that the plan reads, given these levels and no model."""
    checked = PatternSettings.model_validate({"freqs_hz": "500", "planes": "e", "adaptive": True} | settings)
    plan, angles = plan_for(unconnected(load_bench(bench), ["generator", "analyzer", "rotator"]), checked, Layout()), []
    for visit in plan:
        angles.append(visit.target_deg)
        plan.note(visit, {"level_dbm": float(level_db(visit.target_deg)), "background_dbm": background_db})
    assert len(angles) == len(set(wrap_deg(angles))) == plan.point_count
    return np.array(angles)


def test_a_quarter_of_the_points_give_the_beamwidths_of_a_fine_scan():
    angles = chosen(beam_db)
    found, fine = cut_metrics(angles, beam_db(angles)), cut_metrics(EVERY_DEGREE, beam_db(EVERY_DEGREE))
    assert len(angles) <= 90
    assert found.hpbw_deg == pytest.approx(fine.hpbw_deg, abs=0.1)
    assert found.fnbw_deg == pytest.approx(2 * 63.3, abs=0.5)
    assert {28, 63, 297, 332} <= set(angles)


@pytest.mark.parametrize("height_db", [8, -15])
def test_a_narrow_feature_that_only_touches_a_coarse_point_is_traced(height_db):
    def level_db(angle_deg):
        return -0.03 * abs(wrap_deg(angle_deg)) + height_db * np.exp(-(((angle_deg - 143) / 3) ** 2))

    assert np.abs(chosen(level_db) - 143).min() <= 1
    assert np.abs(chosen(lambda angle_deg: -0.03 * abs(wrap_deg(angle_deg))) - 143).min() == 3


def test_noise_and_a_round_pattern_get_no_finer_steps():
    random = np.random.default_rng(1)
    assert len(chosen(lambda angle_deg: random.normal(-100, 3))) == 36
    assert len(chosen(lambda angle_deg: random.normal(0, 0.05))) == 36


def test_it_keeps_to_the_arc_the_travel_and_the_rotators_steps():
    angles = chosen(
        beam_db, bench_file(rotator={"driver": "gs232", "address": "sim"}), arc_deg="-30:70", fine_step_deg=0.25
    )
    assert (angles.min(), angles.max()) == (-30, 70)
    assert len(angles) > 11
    assert (angles % 1 == 0).all()
    short = bench_file(rotator={"min_deg": 0, "max_deg": 350, "backlash_deg": 0})
    assert chosen(beam_db, short).max() == 350


def test_the_points_follow_the_antenna_that_is_there_and_not_the_model():
    bench = bench_file(simulation={"pointing_offset_deg": 25})
    outcome = measure(bench=bench, antenna="dipole", freqs_hz="500", planes="e", adaptive=True)
    assert outcome.points.sort_values("level_dbm")["angle_deg"][:2].sort_values().tolist() == [115, 295]
    assert outcome.summary["cuts"][0]["measured"]["boresight_deg"] == pytest.approx(25, abs=0.5)


def test_it_resumes_among_the_fine_steps_and_replays():
    settings = QUICK | {"antenna": "yagi-500", "adaptive": True, "fine_step_deg": 5}
    with pytest.raises(Interrupted):
        record(observer=AtPoint(20, lambda: signal.raise_signal(signal.SIGINT)), **settings)
    before, after = open_session("run").rows, carry_on().rows
    assert after[:20] == before
    assert len({row["target_deg"] for row in after}) == len(after) > 25
    assert replayed().rows == after


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"adaptive": True, "continuous": True}, "Choose"),
        ({"adaptive": True, "step_deg": 1}, "coarse step"),
        ({"fine_step_deg": 2}, "Add --adaptive"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(settings, said):
    with pytest.raises(InputError, match=said):
        preflight("pattern", **settings)
