import numpy as np
import pandas as pd
import pytest

from lpdalab import InputError, load_antenna
from lpdalab.antenna.alterations import with_longer_elements
from lpdalab.bench.config import load_bench
from tests.support.cuts import ANGLES_DEG, check_pattern, decibels, field, points
from tests.support.public_yagis import yagi3, yagi6
from tests.support.runs import bench_file, measure

YAGI = load_antenna("yagi-500")
CLEAN_DB = decibels(field())
POWER = 10 ** ((CLEAN_DB - CLEAN_DB.max()) / 10)


def ids(result):
    return [cause["id"] for cause in result.causes]


def without_wire(index):
    return YAGI.model_copy(update={"wires": YAGI.wires[:index] + YAGI.wires[index + 1 :]})


@pytest.mark.parametrize(
    ("cause", "levels_db", "estimate", "within"),
    [
        ("pointing_offset", lambda: decibels(field(angles_deg=ANGLES_DEG - 7)), 7, 0.3),
        ("pointing_offset", lambda: decibels(field(angles_deg=ANGLES_DEG + 130)), -130, 0.3),
        ("compression", lambda: 10 * np.log10(POWER / (1 + 2 * POWER)), 4.8, 0.7),
        ("noise_floor", lambda: 10 * np.log10(POWER + 0.01), -20, 1),
        ("drift", lambda: CLEAN_DB - np.linspace(0, 3, 36), -3, 0.4),
        ("reflection", lambda: decibels(field() + 0.2j * field(angles_deg=ANGLES_DEG - 70)), 70, 3),
        ("cross_polarization", lambda: decibels(field(plane="h")), 90, 12),
        ("broken_element", lambda: decibels(field(without_wire(4))), 5, 0),
        ("frequency_shift", lambda: decibels(field(with_longer_elements(YAGI, 1.04))), -3.8, 0.7),
    ],
)
def test_one_cut_with_no_bench_shows_its_cause(cause, levels_db, estimate, within):
    result = check_pattern(points(levels_db()), YAGI)
    assert ids(result) == [cause]
    assert result.causes[0]["estimate"] == pytest.approx(estimate, abs=within)
    assert result.causes[0]["explains"] > 0.8
    assert result.causes[0]["evidence"] in result.remarks[0]
    assert result.causes[0]["action"] in result.to_do


@pytest.mark.parametrize(
    ("cause", "truth", "estimate"),
    [
        ("uncrossed_feed", {"uncrossed_feed": True}, None),
        ("broken_element", {"broken_element": 5}, 5),
        ("feeder_impedance", {"feeder_ohm": 150}, 150),
        ("frequency_shift", {"length_error_percent": 4, "antenna": "yagi-500"}, 3.8),
        ("cross_polarization", {"cross_polarization_deg": 55}, 55),
        ("compression", {"amplifier_p1db_dbm": -28}, None),
        ("drift", {"drift_db_per_min": 2}, None),
    ],
)
def test_the_simulator_injects_what_the_diagnosis_finds(cause, truth, estimate):
    bench, antenna = bench_file(simulation=truth), truth.get("antenna", "lpda-300-1000")
    first = measure(bench=bench, antenna=antenna, freqs_hz="500", planes="e").summary["causes"][0]
    assert first["id"] == cause
    assert estimate is None or abs(first["estimate"]) == pytest.approx(estimate, rel=0.2)


def test_breaking_an_element_that_is_not_there_is_refused():
    with pytest.raises(InputError, match="has 1 elements"):
        measure(bench=bench_file(simulation={"broken_element": 2}), antenna="dipole", freqs_hz="500")


def test_the_gym_has_compression_a_wall_and_a_cable():
    causes = {cause["id"]: cause for cause in measure(bench="sim-gym").summary["causes"]}
    assert set(causes) == {"compression", "reflection", "cable"}
    assert causes["reflection"]["side_wall_m"] == pytest.approx(4, abs=0.3)
    assert causes["cable"]["loss_db"] == pytest.approx(5.3, abs=0.7)


def test_two_causes_are_both_named_and_corrections_stand_beside_the_raw_levels():
    table = points(decibels(field(angles_deg=ANGLES_DEG - 12)) + np.linspace(0, 4, 36))
    result = check_pattern(table, YAGI)
    assert ids(result) == ["pointing_offset", "drift"]
    cuts, (cut,) = result.tables["cuts"], result.data["cuts"]
    assert sorted(cuts["level_db"]) == pytest.approx(sorted(table["level_db"]), abs=1e-3)
    assert (cuts["angle_deg"] - cuts["corrected_angle_deg"]).median() == pytest.approx(12, abs=0.5)
    assert cut["corrected"]["hpbw_deg"] == pytest.approx(cut["model"]["hpbw_deg"], abs=1.5)
    assert cut["rms_error_with_causes_db"] < 0.3 < 2 < cut["rms_error_db"]
    assert result.verdict == "fail"


def test_a_cause_is_named_even_on_a_pass():
    result = check_pattern(points(decibels(field(angles_deg=ANGLES_DEG - 2.6))), YAGI)
    assert (result.verdict, ids(result)) == ("pass", ["pointing_offset"])


def test_uneven_angles_in_any_order_and_different_for_each_frequency():
    chance, tables = np.random.default_rng(1), []
    for freq_hz, count in ((490e6, 30), (505e6, 200)):
        angles_deg = chance.uniform(-180, 180, count)
        tables.append(points(decibels(field(YAGI, angles_deg + 9, freq_hz)), angles_deg, freq_hz))
    result = check_pattern(pd.concat(tables).sample(frac=1, random_state=1), YAGI)
    assert ids(result) == ["pointing_offset"]
    assert result.causes[0]["estimate"] == pytest.approx(-9, abs=0.3)


@pytest.mark.parametrize("seed", range(4))
def test_noise_room_ripple_and_a_slightly_different_build_get_no_cause(seed):
    chance = np.random.default_rng(seed)
    built = with_longer_elements(YAGI, chance.uniform(0.993, 1.007))
    echoes = sum(0.015 * 1j**n * field(built, ANGLES_DEG - chance.uniform(0, 360)) for n in range(4))
    result = check_pattern(points(decibels(field(built) + echoes), noise_db=0.3, seed=seed), YAGI)
    assert not result.causes
    # Five noisy samples across the beam may leave its width undecided.
    assert result.verdict != "fail"


def test_another_antennas_pattern_is_unexplained():
    result = check_pattern(points(decibels(field("lpda-300-1000"))), load_antenna("dipole"))
    assert (result.verdict, result.causes) == ("fail", ())
    assert "unexplained" in result.remarks[0]


def test_a_dipoles_session_is_not_a_yagi_cut_too_long():
    table = measure(antenna="dipole", freqs_hz="500").points
    result = check_pattern(table, YAGI, load_bench("sim"))
    assert (result.verdict, result.causes) == ("fail", ())
    assert "unexplained" in result.remarks[0]
    assert "another antenna" in result.remarks[0]


@pytest.mark.parametrize(("angle_deg", "size_db"), [(50, 28), (0, -20), (-140, 30), (-10, 9)])
def test_one_glitch_is_named_and_counts_but_gets_no_cause(angle_deg, size_db):
    result = check_pattern(points(CLEAN_DB + size_db * (angle_deg % 360 == ANGLES_DEG)), YAGI)
    assert not result.causes
    assert any(f"{size_db:+} dB at {angle_deg:+}°" in remark for remark in result.remarks)
    assert result.data["cuts"][0]["rms_error_db"] > abs(size_db) / 8


def test_a_glitch_does_not_hide_a_real_cause():
    result = check_pattern(points(decibels(field(angles_deg=ANGLES_DEG - 12)) + 25 * (ANGLES_DEG == 350)), YAGI)
    assert ids(result) == ["pointing_offset"]
    assert result.causes[0]["estimate"] == pytest.approx(12, abs=0.5)


def test_a_rear_arc_has_no_beamwidth_and_its_nulls_are_no_floor():
    angles_deg = np.arange(90.0, 271, 5)
    amplitude = np.abs(field(angles_deg=angles_deg))
    result = check_pattern(points(decibels(np.hypot(amplitude, amplitude.max() / 18)), angles_deg), YAGI)
    assert (result.verdict, result.causes) == ("pass", ())
    measured = result.data["cuts"][0]["measured"]
    assert measured["hpbw_deg"] is measured["fnbw_deg"] is None


def test_a_broken_element_within_the_tolerances_is_no_pass():
    bench = bench_file(simulation={"broken_element": 3})
    summary = measure(bench=bench, antenna="yagi-500", freqs_hz="500", arc_deg="-90:90").summary
    assert (summary["verdict"], summary["causes"][0]["id"]) == ("inconclusive", "broken_element")
    assert {cut["verdict"] for cut in summary["cuts"]} == {"pass"}


def test_a_front_to_back_past_the_dynamic_range_differs_by_at_least_so_much():
    result = check_pattern(points(CLEAN_DB - 20 * (abs(ANGLES_DEG - 180) < 60)), YAGI)
    assert any("front-to-back ratio at least +1" in remark for remark in result.remarks)


def public(samples, name, freq_hz):
    from lpdalab.formats.reader import read_measurement

    return read_measurement(samples / "patterns" / name).table.assign(freq_hz=freq_hz, plane="e")


def test_the_public_three_element_yagi_has_the_main_lobe_of_its_model(samples):
    result = check_pattern(public(samples, "yagi3_145MHz_measured.csv", 145e6), yagi3())
    (cut,) = result.data["cuts"]
    assert cut["measured"]["front_to_back_db"] == pytest.approx(9.4, abs=0.05)
    assert cut["model"]["front_to_back_db"] == pytest.approx(9.9, abs=0.2)
    # Its beam lies some degrees to the right, which its surroundings could cause as well as its aim.
    assert (ids(result), cut["checks"]["main_lobe"]) == ([], "pass")
    assert result.verdict == "inconclusive"
    assert "--positions" in result.actions[0]


def test_its_authors_nec_model_over_ground_is_clean(samples):
    result = check_pattern(public(samples, "yagi3_145MHz_nec_model.csv", 145e6), yagi3())
    assert (result.verdict, result.causes) == ("pass", ())


def test_five_sweeps_that_disagree_are_unusable_and_blame_nothing(samples):
    result = check_pattern(public(samples, "yagi6_434MHz_five_sweeps.csv", 433.92e6), yagi6())
    assert (result.verdict, result.causes) == ("inconclusive", ())
    assert "unusable" in result.headline
    assert result.data["cuts"][0]["measured"]["front_to_back_db"] is None
