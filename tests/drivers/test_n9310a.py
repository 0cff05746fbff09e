import pytest

from lpdalab import InputError, InstrumentError
from tests.support.runs import bench_file
from tests.support.wire import connected, scripted

TABLE = {"driver": "n9310a", "address": "usb"}
IDENTITY = b"Agilent Technologies,N9310A,CN0116A347, ,-0-2-2-0\n"
CONNECT = [(b"*IDN?\n", IDENTITY), (b"*IDN?\n", IDENTITY), (b"*CLS\n", None)]
for header in (b"RFO:STAT", b"MOD:STAT", b"SWE:RF:STAT", b"SWE:AMPL:STAT", b"SWE:LF:STAT"):
    CONNECT += [(header + b" OFF\n", None), (header + b"?\n", b"0\n")]


@pytest.mark.parametrize(
    ("freq", "level"), [(b"433.9200000 MHz\n", b"22.36 mV x\n"), (b"4.3392E+08\r\n", b"-2.0E+01\0\n")]
)
def test_settings_are_sent_once_and_read_back_in_either_style(freq, level):
    pairs = [
        (b"FREQ:CW 433920.0000 kHz\n", None),
        (b"FREQ:CW?\n", freq),
        (b"AMPL:CW -20.0 dBm\n", None),
        (b"AMPL:CW?\n", level),
        (b"RFO:STAT ON\n", None),
        (b"RFO:STAT?\n", b"1\n"),
    ]
    generator, script = scripted("generator", TABLE, CONNECT + pairs)
    assert "N9310A" in generator.connect()
    generator.emit(433.92e6, -20)
    generator.emit(433.92e6, -20)
    assert not script.pairs


@pytest.mark.parametrize(("freq_hz", "level_dbm"), [(8e3, 0), (3.1e9, 0), (1e9, 21), (1e9, -128), (1e9, float("nan"))])
def test_a_setting_out_of_range_is_refused_before_anything_is_sent(freq_hz, level_dbm):
    generator, _ = scripted("generator", TABLE, [])
    with pytest.raises(InputError, match="out of range"):
        generator.emit(freq_hz, level_dbm)


def test_rf_stays_off_when_a_setting_does_not_take():
    wrong = (b"FREQ:CW?\n", b"3.0000000000 GHz\n")
    pairs = [(b"FREQ:CW 500000.0000 kHz\n", None), wrong, (b"*IDN?\n", IDENTITY), wrong]
    generator, script = scripted("generator", TABLE, CONNECT + pairs)
    generator.connect()
    with pytest.raises(InstrumentError, match="3000000000 where 500000000"):
        generator.emit(500e6, 0)
    assert not script.pairs


@pytest.mark.parametrize("traits", [{"reply_style": "bare"}, {"level_unit": "mV"}, {"level_unit": "dBuV"}])
def test_modulation_and_sweep_left_on_are_forced_off(traits):
    left_on = ["FM:STAT ON", "SWE:RF:STAT ON", "RFO:STAT ON"]
    bench, laboratory = connected(bench_file(simulation={"instruments": {"generator": {"left_on": left_on, **traits}}}))
    assert laboratory.world.output.now is None
    bench.generator.emit(500e6, -10)
    assert laboratory.world.output.now[:2] == pytest.approx((500e6, 0.1))
