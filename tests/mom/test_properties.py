"""What holds for any antenna, tried on seeded random ones."""

import numpy as np
import pytest

from lpdalab import model_antenna
from lpdalab.mom import large, matrix, sweep
from lpdalab.mom.far_field import unit_vectors
from tests.support.consistency import power_imbalance
from tests.support.nec2c import mismatch
from tests.support.random_antennas import mapped, random_antenna, turn
from tests.support.wire_antennas import COPPER, changed, dipole, fed, loop, path

SEEDS = range(12)
TOWARDS = unit_vectors([10, 100, 220, 300], [15, 40, 65, 5])
EVERYWHERE = unit_vectors(np.arange(0, 360, 6)[:, None], np.arange(-90, 91, 2.5)).reshape(-1, 3)


def solved(antenna, **more):
    return sweep(antenna, antenna.freqs_hz, **more)


def assert_alike(one, other, apart, matrix=None):
    assert mismatch(one.impedance_ohm, other.impedance_ohm).max() < apart
    turned = TOWARDS if matrix is None else TOWARDS @ matrix.T
    assert 10 ** (other.gain_dbi(turned) / 20) == pytest.approx(10 ** (one.gain_dbi(TOWARDS) / 20), abs=apart)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_reported_peak_is_never_below_the_gain_in_another_direction(seed):
    antenna = random_antenna(seed)
    model = model_antenna(antenna, antenna.freqs_hz[0] * np.linspace(0.9, 1.3, 5))
    assert np.all(10 * np.log10(model.sweep.rough_gain(EVERYWHERE).max(axis=1)) <= model.columns["gain_dbi"] + 0.02)


@pytest.mark.parametrize("seed", SEEDS)
def test_moving_turning_reordering_and_reversing_change_nothing(seed):
    antenna, random = random_antenna(seed), np.random.default_rng(seed)
    matrix, shift_m = turn(random), random.normal(0, 30, 3)
    if antenna.ground:
        cos, sin = np.cos(seed + 1), np.sin(seed + 1)
        matrix, shift_m = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]), shift_m * [1, 1, 0]
    other = mapped(antenna, matrix, shift_m)
    order, backwards = random.permutation(len(other.wires)).tolist(), random.random(len(other.wires)) < 0.5
    wires = [
        dict(wire) | ({"start_m": wire.end_m, "end_m": wire.start_m} if back else {})
        for wire, back in zip(other.wires, backwards, strict=True)
    ]
    source = {"wire": order.index(0) + 1, "at": abs(backwards[0] - antenna.sources[0].at)}
    other = changed(other, wires=[wires[index] for index in order], sources=[source])
    assert_alike(solved(antenna), solved(other), 1e-3, matrix)


@pytest.mark.parametrize("seed", SEEDS)
def test_power_balances(seed):
    antenna = random_antenna(seed)
    antenna = changed(antenna, wires=[dict(wire) | {"conductivity_s_per_m": COPPER} for wire in antenna.wires])
    imbalance = power_imbalance(antenna, *antenna.freqs_hz)
    soil_takes_some = antenna.ground and antenna.ground.kind != "perfect"
    assert imbalance < 0 if soil_takes_some else abs(imbalance) < 0.003


@pytest.mark.parametrize("seed", SEEDS)
def test_refining_the_mesh_changes_little(seed):
    usual = solved(antenna := random_antenna(seed))
    finer = solved(antenna, refine=3 * usual.refine)
    # Beside a reactance many times the resistance, the mismatch magnifies the least change.
    near = mismatch(usual.impedance_ohm, finer.impedance_ohm) < 0.03
    assert near or usual.impedance_ohm == pytest.approx(finer.impedance_ohm, rel=0.005)
    assert usual.gain_dbi(TOWARDS).max() == pytest.approx(finer.gain_dbi(TOWARDS).max(), abs=0.05)


def screen():
    """A dipole of copper before a grid, whose close pairs of segments repeat."""
    lines = [((0, at, 0.2), (0, at, 0.5)) for at in (0, 0.1, 0.2, 0.3)]
    lines += [((0, 0, at), (0, 0.3, at)) for at in (0.2, 0.5)]
    rod = path((0.2, -0.1, 0.3), (0.2, 0.38, 0.3), conductivity_s_per_m=1e6)
    return fed([*rod, *(path(*ends, radius_m=0.004)[0] for ends in lines)], freqs_hz=[3e8], ground={})


@pytest.mark.parametrize(
    "antenna", [screen(), *(random_antenna(seed, (None, "perfect")) for seed in range(5))], ids=repr
)
def test_the_way_for_large_models_gives_the_same(antenna, monkeypatch):
    usual = solved(antenna)
    for setting, value in (
        ("matrix._LARGE", 1),
        ("large._PANEL", 16),
        ("large._PAIRS_AT_ONCE", 99),
        ("static._MANY_PAIRS", 1),
    ):
        monkeypatch.setattr(f"lpdalab.mom.{setting}", value)
    monkeypatch.setattr(matrix.Structure, "matrix_ohm", None)
    assert_alike(usual, solved(antenna), 2e-3)


@pytest.mark.parametrize("antenna", [loop(8, 0.003, 1e-5), dipole(0.001, radius_m=1e-6)], ids=["loop", "dipole"])
def test_where_single_precision_would_lose_the_resistance_it_is_not_used(antenna, monkeypatch):
    usual_ohm = sweep(antenna, [3e8]).impedance_ohm[0]
    monkeypatch.setattr(matrix, "_LARGE", 1)
    monkeypatch.setattr(large, "_PANEL", 8)
    assert sweep(antenna, [3e8]).impedance_ohm[0].real == pytest.approx(usual_ohm.real, rel=0.005)
