import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lpdalab.errors import InputError
from lpdalab.match.oscilloscope import parse_wave


@pytest.mark.parametrize(
    "typed", ["100 -35", "100mV -35°", "0,1 V; −35", "200 mVpp ∠-35", "70.71 mVrms -35 deg", "-10 dBm -35", "100, -35"]
)
def test_a_wave_is_read_in_any_unit(typed):
    assert parse_wave(typed) == pytest.approx((-10, -35), abs=1e-3)


@pytest.mark.parametrize("typed", ["100", "100 mV", "-100 mV 3", "0 0", "100 furlongs 3", "100 400"])
def test_a_wave_needs_a_possible_amplitude_and_phase(typed):
    with pytest.raises(InputError):
        parse_wave(typed)


@given(st.lists(st.sampled_from([*"019.,; -e<", "mv", "dbm", "w", "999"]), max_size=9).map("".join))
def test_anything_typed_is_a_possible_wave_or_a_complaint(typed):
    with contextlib.suppress(InputError):
        wave = parse_wave(typed)
        assert -171 < wave.level_dbm < 51 and abs(wave.phase_deg) <= 360
