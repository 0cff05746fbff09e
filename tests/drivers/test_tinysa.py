import pytest
from hypothesis import given
from hypothesis import strategies as st

from lpdalab.drivers.tinysa import parse_level
from lpdalab.errors import FatalInstrumentError, InstrumentError
from tests.support.contracts import Rig, sim


def rig_of(traits, **options):
    return Rig({"generator": sim("n9310a"), "analyzer": sim("tinysa", **options)}, analyzer=traits)


@pytest.mark.parametrize(("connector", "freq_hz"), [("ultra", 1000e6), ("low", 300e6), ("high", 500e6)])
def test_each_input_reads_true_whatever_the_last_user_left_on(connector, freq_hz):
    rig = rig_of({"left_on": ["calc maxh", "trace dBuV", "ext_gain 12", "trace 1 freeze on"]}, input=connector)
    bench = rig.connect()
    for level_dbm in (-15, -30):
        true_dbm = rig.true_dbm(freq_hz, 0, level_dbm)
        assert bench.received_level_dbm(freq_hz, level_dbm) == pytest.approx(true_dbm, abs=0.2)


def test_the_small_model_must_be_declared():
    with pytest.raises(FatalInstrumentError, match='input = "low" or "high"'):
        rig_of({"input": "low"}).connect()


@given(st.floats(-170, 20).filter(lambda level: abs(level) > 1e-6))
def test_levels_are_read_as_the_firmware_prints_them(level):
    assert parse_level(f"{level:e} 0.000000") == pytest.approx(level, rel=1e-6)
    assert parse_level(f"{level:f} 0.000000") == pytest.approx(level, abs=1e-6)
    assert parse_level("-:.000000e+01 0.000000") == -100


def test_a_trace_that_is_frozen_in_mid_run_is_not_stored_again():
    rig = rig_of({})
    bench = rig.connect()
    bench.received_level_dbm(500e6, -15)
    rig.laboratory.simulators["analyzer"].handle("trace 1 freeze on")
    with pytest.raises(InstrumentError, match="frozen"):
        bench.received_level_dbm(500e6, -30)
    bench.connect()
    assert bench.received_level_dbm(500e6, -30) == pytest.approx(rig.true_dbm(500e6, 0, -30), abs=0.2)


@pytest.mark.parametrize("connector", ["ultra", "high"])
def test_a_stored_trace_that_is_taken_off_the_levels_is_noticed(connector):
    with pytest.raises(FatalInstrumentError, match="SUBTRACT and NORMALIZE"):
        rig_of({"left_on": ["trace 1 subtract 2"]}, input=connector).connect()


@pytest.mark.parametrize("year", [2022, 2023])
def test_the_high_input_reads_with_old_and_new_firmware(year):
    rig = rig_of({"year": year}, input="high")
    assert rig.connect().received_level_dbm(500e6, -30) == pytest.approx(rig.true_dbm(500e6, 0, -30), abs=0.2)


def test_firmware_that_is_too_old_is_named():
    with pytest.raises(FatalInstrumentError, match="firmware is too old"):
        rig_of({"year": 2021, "input": "low"}, input="low").connect()
