"""The gain analysis on transmissions that owe nothing to the ray model: both antennas solved as one structure."""

import numpy as np
import pandas as pd
import pytest

from lpdalab import load_antenna
from lpdalab.antenna.geometry import Antenna
from lpdalab.bench.config import BenchConfig
from lpdalab.gain.calibration import calibrate
from lpdalab.gain.causes import diagnose_gain
from lpdalab.gain.settings import GainPlan, GainSettings
from lpdalab.mom import multiport
from lpdalab.rf.specimen import Specimen, gain_or_factor_db, tuned_dipoles

LPDA = load_antenna("lpda-300-1000")


def facing_pair(distance_m, height_m):
    """Two of the log-periodic over a metal floor: the first is driven, and the second ends in 50 Ω."""
    one, count = LPDA.model_dump(mode="json"), len(LPDA.wires)
    middle_m = LPDA.wires[-1].start_m[0] / 2

    def placed(wire, sign):
        moved = {
            end: [sign * (wire[end][0] - middle_m - distance_m / 2), wire[end][1], height_m]
            for end in ("start_m", "end_m")
        }
        return wire | moved

    def second(place):
        return place | {"wire": place["wire"] + count}

    return Antenna(
        wires=[placed(wire, sign) for sign in (1, -1) for wire in one["wires"]],
        sources=one["sources"],
        lines=one["lines"]
        + [line | {"start": second(line["start"]), "end": second(line["end"])} for line in one["lines"]],
        stubs=one["stubs"] + [second(stub) for stub in one["stubs"]],
        loads=[{"wire": 2 * count, "resistance_ohm": 50, "across": True}],
        ground={"kind": "perfect"},
    )


def test_the_floor_and_phase_centres_are_removed_from_a_full_wave_transmission():
    freqs_hz, pair = [300e6, 480e6, 700e6, 940e6], facing_pair(5, 2)
    ports = multiport(pair, freqs_hz)
    driven = ports.drive(pair)
    volts = [driven.port_volts[:, ports.index(place)] for place in (pair.sources[0], pair.loads[0])]
    s21_db = 20 * np.log10(np.abs(2 * volts[1] / (volts[0] * (1 + 50 / driven.impedance_ohm))))
    points = pd.DataFrame(
        {"pair": ["through"] * 4 + ["twin-test"] * 4, "freq_hz": freqs_hz * 2, "level_dbm": [0, 0, 0, 0, *s21_db]}
    ).assign(generator_dbm=0.0, pad_db=0.0, background_dbm=-120.0, time_s=0.0)
    bench = BenchConfig(range={"distance_m": 5, "height_m": 2, "floor": "metal", "source_antenna": LPDA})
    table = calibrate(GainPlan(bench, LPDA, GainSettings(method="two", plane="e", freqs_hz=freqs_hz)), points).table
    print(table.to_string())
    assert table["gain_dbi"].tolist() == pytest.approx(table["model_gain_dbi"].tolist(), abs=0.25)
    assert table["floor_correction_db"].abs().max() > 1
    assert np.ptp(table["phase_centre_correction_db"]) > 1


def test_a_matched_half_wave_dipole_has_the_textbook_antenna_factor():
    assert gain_or_factor_db(100e6, 2.15) == pytest.approx(40 - 31.93, abs=0.01)
    (dipole,) = tuned_dipoles([100e6]).values()
    assert Specimen(dipole).realized_gain_dbi(100e6) == pytest.approx(2.15 - 0.15, abs=0.15)


def test_a_few_dipoles_cover_the_band():
    assert len(set(tuned_dipoles(np.arange(300e6, 1001e6, 10e6).tolist()).values())) <= 7


def model_dbi(freq_hz):
    return 6 - ((freq_hz - 500e6) / 80e6) ** 2


@pytest.mark.parametrize(
    ("measured", "cause", "estimate"),
    [
        (lambda hz: model_dbi(hz) - 3 * np.sqrt(hz / 700e6), "cable", 3),
        (lambda hz: model_dbi(1.05 * hz), "frequency_shift", 100 / 1.05 - 100),
        (lambda hz: model_dbi(hz) + 2 * np.sin(2 * np.pi * hz / 100e6), "reflection", 3),
    ],
)
def test_a_departure_from_the_model_is_put_down_to_what_fits_it(measured, cause, estimate):
    freqs_hz = np.arange(300e6, 701e6, 10e6)
    first = diagnose_gain(freqs_hz, measured(freqs_hz), model_dbi).summary()[0]
    assert (first["id"], first["estimate"]) == (cause, pytest.approx(estimate, abs=0.1))


def test_a_departure_that_nothing_fits_is_given_no_cause():
    freqs_hz = np.arange(300e6, 701e6, 10e6)
    assert diagnose_gain(freqs_hz, model_dbi(freqs_hz) + 4 * (np.abs(freqs_hz - 600e6) < 15e6), model_dbi).causes == []
