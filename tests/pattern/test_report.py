"""With no model, against another pattern, and on the files that once got a false cause."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lpdalab import InputError, check
from lpdalab.pattern.judge import judge_against
from lpdalab.pattern.report import pattern_result
from tests.support.cuts import ANGLES_DEG, check_pattern, decibels, field, points
from tests.support.runs import measure

FILES = Path(__file__).parent / "cases"
CLEAN_DB = decibels(field())


def against(table, other):
    return pattern_result(judge_against(table, other, "other.csv"))


def test_with_no_model_the_front_is_where_the_beam_is():
    summary = check(FILES.parents[1] / "formats/cases/chamber_E-plane.csv", freqs_hz="3000").summary
    (cut,) = summary["cuts"]
    assert (summary["verdict"], cut["verdict"], cut["model"]) == (None, None, None)
    figures = [cut["measured"][name] for name in ("hpbw_deg", "boresight_deg", "front_to_back_db")]
    assert figures == pytest.approx([60, 120, 24], abs=0.3)
    assert max(cut["far_field"]["level_db"]) == 0


@pytest.mark.parametrize(
    ("word", "levels_db"),
    [
        (None, CLEAN_DB),
        ("drift", CLEAN_DB + np.linspace(0, 3, 36)),
        ("compression", np.minimum(CLEAN_DB, CLEAN_DB.max() - 5)),
        ("noise", np.maximum(CLEAN_DB, CLEAN_DB.max() - 13 + np.random.default_rng(1).normal(0, 1.2, 36))),
    ],
)
def test_what_shows_without_a_model_is_said(word, levels_db):
    said = [remark for remark in check_pattern(points(levels_db), None).remarks if "To be sure" in remark]
    assert [word in remark for remark in said] == [True] * bool(word)


def test_echoes_under_a_supposed_floor_rule_it_out():
    summary = check(FILES / "yagi2_room.csv", antenna=FILES / "yagi2_600.nec", plane="e").summary
    assert (summary["verdict"], summary["causes"]) == ("inconclusive", [])


def test_figures_that_coarse_readings_do_not_resolve_are_null_and_never_agree():
    outcome = check(FILES / "yagi2_coarse.csv", antenna=FILES / "yagi2_600.nec", plane="e")
    (cut,) = outcome.summary["cuts"]
    for name in ("hpbw_deg", "front_to_back_db"):
        assert cut["measured"][name] is cut["intervals"][name] is None
    assert "not resolved" in outcome.result.overview.rows[0][3]
    assert not outcome.summary["causes"]
    assert not any("agrees" in remark for remark in outcome.summary["remarks"])


def test_the_trainer_kits_dipole(samples):
    path = samples / "pairs/labvolt_dipole_915MHz.txt"
    widths_deg = [cut["measured"]["hpbw_deg"] for cut in check(path).summary["cuts"]]
    assert widths_deg == [pytest.approx(65.7, abs=1), None]
    summary = check(path, antenna=FILES / "dipole_915.nec").summary
    # Its E-plane shows a room, so the round H-plane cut cannot vouch for the front-to-back ratio either.
    assert (summary["verdict"], summary["causes"]) == ("inconclusive", [])
    assert [cut["checks"]["pattern"] for cut in summary["cuts"]] == ["inconclusive", "pass"]


@pytest.mark.parametrize(("ghz", "expected"), [(2.7, [67.3, -10, 71.4, 3]), (3.1, [56.2, -2, 61.3, 5])])
def test_a_patch_beside_its_simulation(samples, ghz, expected):
    (path,), other = samples.glob(f"pairs/patch_{ghz}GHz_zero*"), samples / f"pairs/patch_{ghz}GHz_cst.txt"
    (cut,) = check(path, angles_deg="-180:180", against=other).summary["cuts"]
    found = [cut[side][name] for side in ("measured", "model") for name in ("hpbw_deg", "boresight_deg")]
    assert found == pytest.approx(expected, abs=1)


def test_another_pattern_is_compared_on_what_the_two_share():
    angles_deg = np.arange(-90.0, 91, 5)
    other = [points(decibels(field(angles_deg=angles_deg)) + 7, angles_deg, freq_hz, seed=1) for freq_hz in (5e8, 6e8)]
    result = against(points(CLEAN_DB), pd.concat(other))
    assert (result.verdict, len(result.data["cuts"])) == ("pass", 1)
    assert result.tables["cuts"]["angle_deg"].abs().max() == 90
    wider = against(points(decibels(field("dipole"))), points(CLEAN_DB))
    assert (wider.verdict, wider.headline) == ("fail", "The measurement disagrees with other.csv.")
    with pytest.raises(InputError, match="share no cut"):
        against(points(CLEAN_DB), other[1])


def test_one_null_at_the_back_is_no_first_null_beamwidth():
    cardioid_db = decibels(1.02 + np.cos(np.radians(ANGLES_DEG)))
    assert check_pattern(points(cardioid_db, noise_db=0), None).data["cuts"][0]["measured"]["fnbw_deg"] is None


def test_the_doubt_of_timed_angles_enters_the_intervals():
    def reach_deg(**columns):
        return np.ptp(check_pattern(points(CLEAN_DB, **columns), None).data["cuts"][0]["intervals"]["hpbw_deg"]) / 2

    assert reach_deg(angle_doubt_deg=2.0) ** 2 - reach_deg() ** 2 == pytest.approx(2 * (2 * 2.0) ** 2, rel=0.01)


def test_the_model_on_the_range_is_told_from_the_model_in_free_space():
    outcome = measure(freqs_hz="300", planes="e")
    (cut,) = outcome.summary["cuts"]
    assert "model on this range" in outcome.result.overview.header[4]
    assert cut["free_space"]["front_to_back_db"] == pytest.approx(25.7, abs=0.1)
    low, high = cut["far_field"]["intervals"]["front_to_back_db"]
    assert low < cut["model"]["front_to_back_db"] < cut["free_space"]["front_to_back_db"] < high


def test_the_verdict_rests_on_the_far_field_and_measured_stays_what_was_read():
    outcome = measure(bench="sim-room-vna", antenna="yagi-500", freqs_hz="500", planes="h", placings=4, step_deg=20)
    (cut,) = outcome.summary["cuts"]
    assert (outcome.verdict, outcome.summary["causes"]) == ("pass", [])
    assert cut["far_field"]["rms_error_db"] < 1 < 2 < cut["rms_error_db"]
