import signal
from itertools import groupby
from pathlib import Path

import pandas as pd
import pytest

import lpdalab
from lpdalab.errors import Interrupted
from lpdalab.session.outcome import conclude
from tests.support.runs import bench_file, measure, record
from tests.support.sessions import AtPoint, carry_on, replayed

FREE_SPACE = {"floor": "none"}
MOTOR = {"driver": "rotctld", "address": "sim"}


def only(outcome):
    (sphere,) = outcome.summary["spheres"]
    return sphere


def test_a_dipole_in_free_space_has_2_15_dbi_and_a_3_d_plot(cli):
    done = cli("sphere", "--bench", bench_file(range=FREE_SPACE), "--antenna", "dipole", "--out", "run", "--json")
    (sphere,) = done.json["spheres"]
    assert (done.status, done.json["point_count"]) == (0, 576)
    assert sphere["measured"]["directivity_dbi"] == pytest.approx(2.15, abs=0.1)
    assert sphere["measured"]["cross_polarization_is_bound"]
    assert {path.name for path in Path("run/figures").glob("*.png")} == {
        "sphere-500MHz.png",
        "polarizations-500MHz.png",
    }
    broadside = pd.read_csv("run/sphere.csv").query("phi_deg == 90 and component == 'phi'")
    assert broadside["directivity_dbi"].mean() == pytest.approx(2.15, abs=0.1)


def test_on_the_default_bench_the_operator_rolls_it_as_seldom_as_possible():
    outcome = measure("sphere", step_deg=30)
    assert outcome.verdict == "pass"
    assert len(list(groupby(outcome.points["target_roll_deg"]))) == 11
    estimate_s = lpdalab.preflight("sphere", step_deg=30).duration_s
    assert estimate_s == pytest.approx(outcome.summary["bench_time_s"], rel=0.1)


@pytest.mark.parametrize(
    ("axes", "turned_oftener"),
    [
        ({"roll": MOTOR | {"speed_deg_per_s": 60}}, "target_roll_deg"),
        ({"roll": MOTOR | {"speed_deg_per_s": 2, "min_deg": -90, "max_deg": 90}}, "target_deg"),
        ({"roll": MOTOR, "rotator": {"driver": "manual", "address": "sim", "max_deg": 180}}, "target_roll_deg"),
    ],
)
def test_any_pair_of_axes_that_covers_the_sphere_gives_the_same_directivity(axes, turned_oftener):
    outcome = measure("sphere", bench=bench_file(range=FREE_SPACE, **axes), antenna="dipole", step_deg=30)
    assert only(outcome)["measured"]["directivity_dbi"] == pytest.approx(2.15, abs=0.1)
    assert len(list(groupby(outcome.points[turned_oftener]))) > 100


def test_a_turned_antenna_fails_with_its_peak_and_its_cause_found():
    bench = bench_file(range=FREE_SPACE, simulation={"pointing_offset_deg": 15})
    outcome = measure("sphere", bench=bench, antenna="yagi-500", step_deg=18)
    assert outcome.verdict == "fail"
    assert only(outcome)["measured"]["peak_theta_deg"] == pytest.approx(15, abs=3)
    assert outcome.summary["causes"][0]["estimate"] == pytest.approx(15, abs=1)


def test_a_tilted_source_shows_as_cross_polarization():
    bench = bench_file(range=FREE_SPACE, simulation={"cross_polarization_deg": 5.71})
    measured = only(measure("sphere", bench=bench, antenna="dipole", step_deg=45))["measured"]
    assert measured["cross_polarization_db"] == pytest.approx(-20, abs=0.3)
    assert not measured["cross_polarization_is_bound"]


def test_noise_gives_no_directivity():
    outcome = measure("sphere", antenna="dipole", step_deg=45, level_dbm=-75)
    assert (outcome.verdict, only(outcome)["measured"]["directivity_dbi"]) == ("inconclusive", None)


def test_a_part_of_the_sphere_gives_no_directivity_until_it_is_resumed():
    stop = AtPoint(25, lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(Interrupted):
        record("sphere", antenna="dipole", freqs_hz="480,500", step_deg=45, out=Path("run"), observer=stop)
    partial = conclude(lpdalab.open_session("run"), Path("run"))
    assert partial.verdict == "inconclusive"
    assert [one["measured"]["directivity_dbi"] for one in partial.summary["spheres"]] == [None, None]
    session = carry_on()
    assert (len(session.rows), conclude(session, None).verdict) == (128, "pass")
    assert replayed().rows == session.rows


def test_a_step_too_coarse_for_the_antenna_is_warned_of():
    def findings(step_deg):
        return [one.id for one in lpdalab.preflight("sphere", antenna="yagi-500", step_deg=step_deg).findings]

    assert ("coarse_step" in findings(45), "coarse_step" in findings(15)) == (True, False)


@pytest.mark.parametrize(
    ("changes", "step", "said"),
    [({}, 20, "must divide 90"), ({"roll": None}, 15, "has no roll"), ({"roll": {"max_deg": 90}}, 15, "whole turn")],
)
def test_what_cannot_cover_the_sphere_is_refused(cli, changes, step, said):
    done = cli("sphere", "--bench", bench_file(**changes), "--step", step)
    assert (done.status, said in done.err, Path("runs").exists()) == (2, True, False)
