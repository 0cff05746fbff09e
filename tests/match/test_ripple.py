import numpy as np
import pytest

from lpdalab import load_antenna
from lpdalab.match.model import model_impedance_ohm
from lpdalab.match.ripple import cable_ripple, log_ripple
from lpdalab.rf.feed import gamma_of

WIDE_HZ, UHF_HZ = np.linspace(300e6, 1000e6, 141), np.linspace(415e6, 470e6, 56)


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(0, 0.005, count)


@pytest.mark.parametrize(("freqs_hz", "round_trip_s"), [(WIDE_HZ, 20e-9), (UHF_HZ, 100e-9), (UHF_HZ, 300e-9)])
def test_a_ripple_in_frequency_is_a_cable_and_gives_no_tau(freqs_hz, round_trip_s):
    gamma = abs(0.3 * np.exp(-2j * np.pi * freqs_hz * round_trip_s) + 0.04j) + noise(len(freqs_hz))
    assert cable_ripple(freqs_hz, gamma, None, 0).wave.rate == pytest.approx(round_trip_s, rel=0.02)
    assert log_ripple(freqs_hz, gamma) is None


def test_a_ripple_in_log_frequency_gives_its_period_and_no_cable():
    gamma = 0.3 + 0.05 * np.sin(2 * np.pi * np.log(WIDE_HZ) / 0.11) + noise(141)
    assert 1 / log_ripple(WIDE_HZ, gamma).rate == pytest.approx(0.11, rel=0.01)
    assert cable_ripple(WIDE_HZ, gamma, None, 0) is None


def test_a_narrow_band_cannot_tell_the_two_apart_so_it_gives_no_tau():
    gamma = 0.3 + 0.05 * np.sin(2 * np.pi * np.log(UHF_HZ) / np.log(445 / 435)) + 2 * noise(56)
    assert log_ripple(UHF_HZ, gamma) is None


def test_the_reference_antennas_own_ripple_repeats_once_for_each_step_of_tau():
    freqs_hz = np.linspace(300e6, 600e6, 61)
    gamma = abs(gamma_of(model_impedance_ohm(load_antenna("lpda-300-1000"), freqs_hz)))
    assert np.exp(-1 / log_ripple(freqs_hz, gamma).rate) == pytest.approx(0.875, abs=0.02)


@pytest.mark.parametrize("seed", range(10))
def test_noise_and_a_single_resonance_are_no_ripple(seed):
    gamma = abs(gamma_of(50 + 4j * seed * (UHF_HZ / 1e6 - 440))) + 0.05 + noise(56, seed)
    assert cable_ripple(UHF_HZ, gamma, None, 0) is None
    assert log_ripple(UHF_HZ, gamma) is None
