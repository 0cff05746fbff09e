import numpy as np
import pandas as pd
import pytest

from lpdalab import load_antenna, sweep
from lpdalab.antenna.alterations import with_longer_elements
from lpdalab.match.dips import dips_of
from lpdalab.match.judge import judge_match
from lpdalab.match.tolerances import MatchTolerances
from lpdalab.rf.feed import gamma_of

DIPOLE = load_antenna("dipole")


def readings(antenna, freqs_hz):
    return pd.DataFrame({"freq_hz": freqs_hz, "gamma": abs(gamma_of(sweep(antenna, freqs_hz).impedance_ohm))})


def test_the_band_of_a_series_circuit_is_that_of_its_closed_form():
    freqs_hz, q = np.linspace(90e6, 110e6, 401), 20
    (dip,) = dips_of(freqs_hz, abs(gamma_of(50 + 50j * q * (freqs_hz / 100e6 - 100e6 / freqs_hz))))
    assert (dip.freq_hz, np.ptp(dip.band_hz)) == (100e6, pytest.approx(100e6 / q / np.sqrt(2), rel=1e-3))


@pytest.mark.parametrize("slope", [0, 0.3])
def test_neither_noise_nor_the_end_of_a_sweep_is_a_dip(slope):
    gamma = 0.4 + slope * np.linspace(0, 1, 300) + np.random.default_rng(1).normal(0, 0.01, 300)
    assert dips_of(np.linspace(1e8, 2e8, 300), gamma) == []


@pytest.mark.parametrize(("built", "count"), [(1.05, 41), (0.95, 41), (1.05, 7)])
def test_cutting_as_told_brings_the_dip_to_the_models(built, count):
    trim = judge_match(readings(with_longer_elements(DIPOLE, built), np.linspace(420e6, 580e6, count)), DIPOLE).trim
    step = 160 / 500 / (count - 1)
    assert built * (1 + trim.share) == pytest.approx(1, abs=0.003 + 0.1 * step)


def test_with_no_model_a_target_gives_the_trim_and_an_array_gets_none():
    table = readings(DIPOLE, np.linspace(420e6, 580e6, 41))
    blind, aimed = (judge_match(table, None, (), MatchTolerances(target_hz=hz)) for hz in (None, 520e6))
    assert (blind.verdict, blind.trim, blind.dips[0][1]) == (None, None, None)
    assert aimed.trim.share == pytest.approx(blind.dips[0][0].freq_hz / 520e6 - 1, abs=0.004)
    assert judge_match(table, load_antenna("yagi-500")).trim is None
