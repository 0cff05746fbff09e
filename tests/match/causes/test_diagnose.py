import numpy as np
import pandas as pd
import pytest

from lpdalab import load_antenna
from lpdalab.antenna.alterations import uncrossed, with_feeder, with_longer_elements
from lpdalab.match.causes.diagnose import diagnose_match
from lpdalab.mom import sweep
from lpdalab.report.causes import cause_remarks
from tests.support.runs import measure

LPDA, YAGI = load_antenna("lpda-300-1000"), load_antenna("yagi-500")
WIDE_HZ, NARROW_HZ = np.linspace(300e6, 600e6, 61), np.linspace(440e6, 550e6, 45)


def readings(antenna, freqs_hz, loss_db=0.0):
    ohm = sweep(antenna, freqs_hz).impedance_ohm
    loss_db *= np.sqrt(freqs_hz / freqs_hz[-1])
    noise = np.random.default_rng(0).normal(0, 0.005, len(freqs_hz))
    return pd.DataFrame({"freq_hz": freqs_hz, "gamma": abs((ohm - 50) / (ohm + 50)) * 10 ** (-loss_db / 10) + noise})


@pytest.mark.parametrize(
    ("model", "built", "freqs_hz", "cause", "estimate"),
    [
        (LPDA, with_feeder(LPDA, 200), WIDE_HZ, "feeder_impedance", 200),
        (LPDA, uncrossed(LPDA), WIDE_HZ, "uncrossed_feed", None),
        (YAGI, with_longer_elements(YAGI, 0.96), NARROW_HZ, "frequency_shift", 4.1),
    ],
)
def test_a_sweep_shows_how_the_antenna_was_built(model, built, freqs_hz, cause, estimate):
    (found,) = diagnose_match(readings(built, freqs_hz), model).summary()
    assert found["id"] == cause
    if estimate:
        low, high = found["interval"]
        assert 0.5 * estimate < low < estimate < high < 1.5 * estimate


def test_a_clean_sweep_has_no_cause():
    diagnosis = diagnose_match(readings(YAGI, NARROW_HZ), YAGI)
    assert not (diagnosis.causes or cause_remarks(diagnosis))


def test_a_loss_with_no_ripple_is_a_cable_of_unknown_length():
    (found,) = diagnose_match(readings(YAGI, NARROW_HZ, loss_db=2), YAGI).summary()
    assert (found["id"], found["length_m"], found["loss_db"]) == ("cable", None, pytest.approx(2, abs=0.2))


def test_in_a_narrow_band_a_cable_and_a_feeder_fit_alike_and_a_test_is_named():
    diagnosis = diagnose_match(readings(LPDA, np.linspace(435e6, 445e6, 6), loss_db=1.5), LPDA, failed=True)
    by_id = {cause["id"]: cause for cause in diagnosis.summary()}
    assert {"cable", "feeder_impedance"} <= set(by_id)
    assert all(cause["alike"] for cause in diagnosis.summary())
    assert any("cannot tell" in remark and "far end open" in remark for remark in cause_remarks(diagnosis))


def test_readings_past_the_meters_range_are_not_taken_for_a_loss():
    table = readings(YAGI, NARROW_HZ)
    over, gamma = table["gamma"] > 2 / 3, table["gamma"].clip(upper=2 / 3)
    table = table.assign(gamma=gamma, gamma_low=gamma - 0.05, gamma_high=(gamma + 0.05).mask(over, 1))
    assert over.sum() > 15
    assert not diagnose_match(table, YAGI).causes


def test_more_power_back_than_was_sent_blames_the_coupler():
    table = readings(YAGI, NARROW_HZ)
    assert [cause.id for cause in diagnose_match(table.assign(gamma=1 / table["gamma"]), YAGI).causes] == [
        "bad_coupler"
    ]


def test_readings_like_no_variant_are_unexplained():
    table = pd.DataFrame({"freq_hz": NARROW_HZ, "gamma": 0.5 + 0.4 * np.sin(NARROW_HZ / 4e6)})
    diagnosis = diagnose_match(table, YAGI, failed=True)
    assert not diagnosis.causes
    assert "unexplained" in cause_remarks(diagnosis)[0]


def test_the_gyms_swr_scan_gives_the_cables_length_and_loss():
    (cable,) = measure("swr", bench="sim-gym").summary["causes"]
    assert (cable["id"], cable["unit"]) == ("cable", "m")
    assert cable["estimate"] == pytest.approx(9.9, rel=0.1)
    assert cable["loss_db"] == pytest.approx(3.4, abs=0.3)
