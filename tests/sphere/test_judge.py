"""Each rule, just to either side of its threshold."""

from dataclasses import replace

import numpy as np
import pytest

import lpdalab
from lpdalab import load_antenna, load_bench
from lpdalab.bench.terms import InstrumentTerms
from lpdalab.session.procedure import Setup
from lpdalab.sphere.judge import judge_sphere
from lpdalab.sphere.settings import SphereSettings
from tests.support.runs import bench_file, measure

SIM = load_bench("sim").declared()
DIPOLE = Setup(SIM.model_copy(update={"uncertainty": InstrumentTerms(linearity_db=0)}), load_antenna("dipole"), None)


@pytest.fixture
def read():
    return measure("sphere", antenna="dipole", step_deg=45).points


def judged(points, setup=DIPOLE, **settings):
    return judge_sphere(replace(setup, settings=SphereSettings(step_deg=45, **settings)), points)


def test_the_rms_error_and_its_guard_band(read):
    rms_db = judged(read).spheres[0].rms_error_db
    assert [judged(read, tolerance_db=share * rms_db).verdict for share in (1.01, 0.99)] == ["pass", "fail"]
    assert judged(read, replace(DIPOLE, bench=SIM), tolerance_db=rms_db).verdict == "inconclusive"


def test_the_directivity(read):
    read = read.assign(level_dbm=read["level_dbm"] + (read["target_deg"] == 0))
    (one,) = judged(read).spheres
    error_db = abs(one.directivity_dbi - one.model_directivity_dbi)
    assert [judged(read, directivity_tolerance_db=share * error_db).verdict for share in (1.01, 0.99)] == [
        "pass",
        "fail",
    ]


def test_one_direction_missing(read):
    assert [judged(points).verdict for points in (read, read.drop(read.index[2]))] == ["pass", "inconclusive"]


def test_noise_that_could_add_a_tenth_of_a_decibel(read):
    (one,) = judged(read).spheres
    mean_dbm = 10 * np.log10(np.max(sum(one.measured.values()))) - one.directivity_dbi
    edge_dbm = mean_dbm + 10 * np.log10((10**0.01 - 1) / 2)
    found = [judged(read.assign(background_dbm=edge_dbm + db), noise_margin_db=3).verdict for db in (-0.2, 0.2)]
    assert found == ["pass", "inconclusive"]


def test_a_broken_element_within_the_tolerances_is_named_and_is_no_pass():
    summary = measure("sphere", bench_file(simulation={"broken_element": 11}), tolerance_db=5).summary
    assert (summary["spheres"][0]["verdict"], summary["verdict"]) == ("pass", "inconclusive")
    assert (summary["causes"][0]["id"], summary["causes"][0]["estimate"]) == ("broken_element", 11)


def test_with_no_model_there_is_a_directivity_and_no_verdict():
    summary = lpdalab.run("sphere", antenna="none", step_deg=30, out="s").summary
    (one,) = summary["spheres"]
    assert (summary["verdict"], one["verdict"], one["model"], one["rms_error_db"]) == (None, None, None, None)
    low, high = one["intervals"]["directivity_dbi"]
    assert 5 < low < one["measured"]["directivity_dbi"] < high < 10
