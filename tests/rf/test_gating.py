import numpy as np
import pytest

from lpdalab.rf.gating import Gate, direct_path, gate_frequencies, runs_of
from lpdalab.units import LIGHT_M_PER_S


def arrival(freqs_hz, path_m):
    return np.exp(-2j * np.pi * freqs_hz * path_m / LIGHT_M_PER_S)


def sweep(freqs_hz, cable_m):
    """A direct path that changes with frequency, and the same with two echoes."""
    direct = (freqs_hz / 3e9) ** -1.0 * arrival(freqs_hz, cable_m)
    return direct, direct * (1 + 0.4 * arrival(freqs_hz, 2.2) + 0.25j * arrival(freqs_hz, 5.3))


@pytest.mark.parametrize(
    ("freqs_hz", "cable_m"),
    [
        (np.linspace(2e9, 4e9, 201), 3.0),
        (np.linspace(2e9, 4e9, 201), 29.5),  # the echoes fold round the end of the time response
        (np.linspace(4e9, 2e9, 201), 173.0),
        (np.geomspace(2e9, 4e9, 301), 11.0),
        (np.linspace(2e9, 4e9, 2001), 400.0),
    ],
)
def test_the_gate_finds_the_direct_path_behind_any_cable(freqs_hz, cable_m):
    direct, read = sweep(freqs_hz, cable_m)
    error = abs(direct_path(freqs_hz, read) / direct - 1)
    assert abs(read / direct - 1).max() > 0.6
    assert error[abs(freqs_hz - 3e9) < 0.7e9].max() < 0.015
    assert error.max() < 0.15


def test_the_time_response_shows_the_echo_that_the_gate_shuts_out():
    freqs_hz = np.linspace(2e9, 4e9, 201)
    response = Gate(freqs_hz, sweep(freqs_hz, 7)[1][None]).response(3e9)
    late = response.paths_m > 1.5
    echo = np.argmax(np.where(late, response.levels_db, -np.inf))
    assert response.paths_m[echo] == pytest.approx(2.2, abs=0.03)
    assert response.levels_db[echo] == pytest.approx(20 * np.log10(0.4), abs=0.3)
    assert response.gate_db[echo] < -30
    assert 0.2 < response.end_m < 2


def test_frequencies_without_neighbours_stay_as_read():
    readings = np.array([[1, 2j, -3], [4, 5, 6j]])
    assert np.array_equal(direct_path([300e6, 500e6, 700e6], readings), readings)


def test_the_neighbours_of_different_cuts_are_different_sweeps():
    freqs_hz = np.concatenate([gate_frequencies(None, freq_hz, 0, 1e10) for freq_hz in (145e6, 435e6, 2400e6)])
    assert [len(run) for run in runs_of(freqs_hz)] == [11, 11, 11]


@pytest.mark.parametrize(
    ("low_hz", "high_hz", "count"), [(0, 1e9, 11), (0, 500e6, 11), (490e6, 510e6, 3), (5e8, 5e8, 1)]
)
def test_neighbours_stay_within_the_instruments_range(low_hz, high_hz, count):
    freqs_hz = gate_frequencies(None, 500e6, low_hz, high_hz)
    assert len(freqs_hz) == count
    assert 500e6 in freqs_hz
    assert low_hz <= freqs_hz[0] <= freqs_hz[-1] <= high_hz
