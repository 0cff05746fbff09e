import pytest
from hypothesis import given
from hypothesis import strategies as st

from lpdalab import InputError, InstrumentError, load_bench
from lpdalab.drivers.scpi_analyzer import parse_trace
from tests.support.contracts import ANALYZERS, GENERATORS, LEVEL_DBM, Rig, sim
from tests.support.runs import bench_file
from tests.support.wire import scripted

TRACKING = {"driver": "tracking", "address": "analyzer"}


def test_a_reading_on_a_rigol_is_this_dialogue():
    def setting(command, reply):
        return [(command, None), (command.split()[0] + "?", reply)]

    dialogue = [
        *[("*IDN?", "Rigol Technologies,DSA815,DSA8A134400008,00.01.19")] * 2,
        ("*RST;*OPC?", "1"),
        *setting(":INIT:CONT OFF", "0"),
        *setting(":SENS:DET:FUNC POS", "POS"),
        *setting(":CALC:MARK1:STAT ON", "1"),
        (":FORM:TRAC:DATA ASC;*OPC?", "1"),
        *setting(":SENS:FREQ:SPAN 200000", "200000"),
        *setting(":SENS:FREQ:CENT 433920000", "433920000"),
        *setting(":SENS:BAND:RES 10000", "10000"),
        *setting(":SENS:POW:RF:ATT 30", "30"),
        *setting(":DISP:WIN:TRAC:Y:SCAL:RLEV 20", "2.000000E+01"),
        *[(":SENS:SWE:TIME?", "1.000000E-02")] * 2,
        (":INIT;*OPC?", "1"),
        *[(":CALC:MARK1:MAX:MAX;:CALC:MARK1:Y?", "-5.960000E+00")] * 2,
        *[(":CALC:MARK1:X?", "433920333")] * 2,
        (":INIT:CONT?", "0"),
        (":SENS:FREQ:CENT?", "433920000"),
    ]
    pairs = [(f"{command}\n".encode(), reply and f"{reply}\n".encode()) for command, reply in dialogue]
    analyzer, script = scripted("analyzer", {"driver": "dsa800", "address": "usb"}, pairs)
    analyzer.check(2e9)
    analyzer.connect()
    assert analyzer.level_dbm(433.92e6) == -5.96
    assert not script.pairs
    with pytest.raises(InputError, match="1500 MHz"):
        analyzer.check(2e9)


@pytest.mark.parametrize("opc", ["waits", "polled", "early"])
def test_a_slow_sweep_is_waited_for_however_the_firmware_answers_opc(opc):
    rig = Rig(ANALYZERS["ssa3000x"], analyzer={"opc": opc, "sweep_time_s": 20})
    bench = rig.connect()
    for level_dbm in (-10, -30, -10):
        assert bench.received_level_dbm(500e6, level_dbm) == pytest.approx(rig.true_dbm(500e6, 0, level_dbm), abs=0.2)


def test_an_offset_that_the_last_user_left_does_not_reach_the_reading():
    rig = Rig(ANALYZERS["gsp9300"], analyzer={"level_offset_db": 7})
    assert rig.connect().received_level_dbm(500e6, LEVEL_DBM) == pytest.approx(rig.true_dbm(500e6), abs=0.2)


def test_bands_at_both_ends_of_the_range_are_reached_from_any_other():
    analyzer = Rig(ANALYZERS["gsp9300"]).connect().analyzer
    for band in ((9e3, 3e9), (9e3, 150e3), (2e9, 3e9), (2.999e9, 3e9), (150e3, 30e6)):
        trace = analyzer.trace(*band)
        assert (trace.freqs_hz[0], trace.freqs_hz[-1], len(trace.levels_dbm)) == (*band, 601)


def rigol_trace(levels):
    block = " " + ", ".join(f"{level:e}" for level in levels)
    return f"#9{len(block):09d}{block}"


@given(st.lists(st.floats(-150, 30, width=32), min_size=1, max_size=5))
def test_a_trace_is_read_in_each_makers_form(levels):
    levels *= 101
    plain = ",".join(map(repr, levels))
    for reply in (rigol_trace(levels), plain + ",", plain):
        assert parse_trace(reply, len(levels)) == pytest.approx(levels, rel=1e-6)


@given(st.text("0123456789+-.,e #naif\xff", max_size=12))
def test_a_damaged_trace_is_refused_or_holds_only_possible_levels(damage):
    try:
        levels = parse_trace("-50," * 200 + damage + ",-50", 202)
    except ValueError:
        return
    assert all(-200 < level < 40 for level in levels)


@pytest.mark.parametrize("name", ["dsa800", "ssa3000x", "gsp9300"])
@pytest.mark.parametrize("length", [4511, 4500, -3, -6])
def test_a_trace_that_is_cut_short_alike_each_time_is_refused(name, length):
    rig = Rig(ANALYZERS[name])
    analyzer, channel = rig.connect().analyzer, rig.laboratory.channels["analyzer"]
    collect = channel.collect
    channel.collect = lambda: data[:length] + b"\n" if len(data := collect()) > 1000 else data
    with pytest.raises(InstrumentError, match="cannot use the reply"):
        analyzer.trace(300e6, 600e6)


@pytest.mark.parametrize("couples", [False, True])
def test_a_siglent_is_never_asked_for_a_reference_level_that_its_attenuator_forbids(couples):
    rig = Rig(ANALYZERS["ssa3000x"], analyzer={"couples_attenuator": couples})
    rig.bench.connect()
    assert rig.bench.received_level_dbm(500e6, LEVEL_DBM) == pytest.approx(rig.true_dbm(500e6), abs=0.2)
    assert ("raises" if couples else "clips") in rig.bench.driver("analyzer").probes()["reference level"]()


def test_a_rigols_dead_socket_and_its_slow_sweeps_are_told():
    analyzer, _ = scripted("analyzer", {"driver": "dsa800", "address": "127.0.0.1:5555"}, [(b"*IDN?\n", None)] * 2)
    with pytest.raises(InstrumentError, match=r"off and on.*TCPIP::127.0.0.1::INSTR"):
        analyzer.connect()
    assert analyzer.step_time_s > 0.26
    rig = Rig(GENERATORS["tracking-dsa800"], analyzer={"tracking_fitted": False, "raw_socket": True})
    for problem in ("Is a tracking generator fitted", r"no reply to .\*IDN"):
        with pytest.raises(InstrumentError, match=problem):
            rig.bench.connect()


def test_a_missing_tracking_generator_is_named():
    with pytest.raises(InstrumentError, match="Is a tracking generator fitted"):
        Rig(GENERATORS["tracking-dsa800"], analyzer={"tracking_fitted": False}).bench.connect()


def test_a_tracking_generator_needs_an_analyzer_that_has_one():
    with pytest.raises(InputError, match="no tracking generator"):
        Rig({"analyzer": sim("tinysa"), "generator": TRACKING})
    with pytest.raises(InputError, match='address = "analyzer"'):
        load_bench(bench_file(generator=sim("tracking")))
