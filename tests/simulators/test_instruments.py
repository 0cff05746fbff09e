import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.contracts import ANALYZERS, ROTATORS, Rig
from tests.support.runs import bench_file
from tests.support.wire import connected


@pytest.mark.parametrize(
    "command", [b"FREQ 500 MHz", b"POW -10", b"OUTP ON", b"FREQ:CW 4 GHz", b"AMPL:CW 25 dBm", b"FREQU:CW 1 MHz"]
)
def test_the_generator_rejects_what_the_real_one_lacks(command):
    generator = connected()[1].simulators["generator"]
    assert generator.receive(command + b"\n:SYSTem:ERRor?\n").startswith(b"-")
    assert generator.receive(b"freq:cw?;:AMPLitude:CW?;RFO:STAT?\r\n") == b"3.0000000000 GHz;-127.00 dBm;0\n"


def test_the_analyzer_is_not_scpi_and_wants_a_carriage_return():
    analyzer = connected()[1].simulators["analyzer"]
    assert analyzer.receive(b":FREQ:CENT?\r:CALC:MARK1:Y?\rMEAS:MARK:NORM:LEVEL? 1\r") == b""
    assert analyzer.receive(b"meas:freq:cen 9 mhz;meas:freq:cen?\n") == b""
    assert analyzer.receive(b"\r") == b"9000.000 kHz\r\n"


def test_the_analyzer_shows_the_old_level_until_it_has_swept():
    bench, laboratory = connected(bench_file(analyzer={"sweep_time_s": 1}))
    before_dbm = bench.received_level_dbm(500e6, -20)
    bench.generator.emit(500e6, -40)

    def marker_dbm():
        return float(laboratory.simulators["analyzer"].receive(b"MEAS:MARK:NORM:LEVEL 1?\r").split()[0])

    assert marker_dbm() == pytest.approx(before_dbm, abs=0.2)
    bench.clock.sleep(2)
    assert marker_dbm() == pytest.approx(before_dbm - 20, abs=0.2)


def test_the_noise_floor_follows_the_bandwidth():
    floors_dbm = []
    for rbw_hz in (3e3, 300e3):
        bench, _ = connected(bench_file(analyzer={"rbw_hz": rbw_hz}))
        floors_dbm.append(np.mean([bench.received_level_dbm(500e6, None) for _ in range(20)]))
    # Thermal noise, 1.8 dB of noise figure and 32 dB of gain; the largest of 501 bins is 8.3 dB over their mean.
    assert floors_dbm == pytest.approx(-174 + 33.8 + 10 * np.log10([3e3, 300e3]) + 8.3, abs=1)


def test_the_amplifier_compresses():
    bench, _ = connected()
    low, middle, high = (bench.received_level_dbm(300e6, level_dbm) for level_dbm in (-20, 0, 20))
    assert middle - low == pytest.approx(20, abs=0.2)
    assert 10 < high < 12.5


def test_the_rotator_takes_time_to_slew():
    bench, laboratory = connected()
    rotator = laboratory.simulators["rotator"]
    assert rotator.receive(b"GOTO 60\rGOTO 999\rSPIN\r") == b"ERR\rERR\r"
    bench.clock.sleep(5)
    assert rotator.receive(b"POS?\r") == b"POS 30.0\r"


def test_the_seed_decides_the_noise():
    def readings(seed):
        bench, _ = connected(bench_file(simulation={"seed": seed}))
        return [bench.received_level_dbm(500e6, None) for _ in range(4)]

    assert readings(1) == readings(1) != readings(2)


@given(
    st.lists(
        st.binary(max_size=12) | st.sampled_from([b"FREQ:CW ", b"meas:refl ", b"GOTO ", b"1e999", b"{}", b"?", b";"])
    )
)
def test_any_bytes_leave_the_simulators_answering(chunks):
    laboratory = Rig(ANALYZERS["gsp830"] | {"rotator": ROTATORS["ed3200d"]}).laboratory
    for role, question in (("generator", b"\n*IDN?\n"), ("analyzer", b"\r*IDN?\r"), ("rotator", b"\rID?\r")):
        assert b"SIMULATED" in laboratory.simulators[role].receive(b"".join(chunks) + question)
