"""The contracts of generator, analyzer and SWR meter, for the vector analyzers that have a sweep of their own."""

import cmath
import math
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lpdalab import InputError, InstrumentError
from lpdalab.drivers.nanovna2 import records_in
from lpdalab.drivers.scpi_vna import pairs
from lpdalab.drivers.vector_analyzer import even_runs
from lpdalab.errors import FatalInstrumentError
from lpdalab.session.outcome import conclude
from lpdalab.simulators.bridge import raw_gamma, raw_s21
from tests.support.contracts import EVERY_FAULT, LEVEL_DBM, Rig, sim, strike
from tests.support.runs import bench_file, record
from tests.support.sessions import QUICK, AtPoint, carry_on, replayed
from tests.support.wire import scripted

SCPI = ("fieldfox", "pna", "znb", "cmt")
every_analyzer = pytest.mark.parametrize("name", ["nanovna2", *SCPI])
FREQS_HZ = [500e6, 300e6, 400e6, 800e6]


def roles(name, **options):
    borrowed = {"driver": name, "address": "analyzer"}
    return {"analyzer": sim(name, **options), "generator": borrowed, "swr_meter": borrowed}


def tables(name, **options):
    return roles(name, **options) | {"rotator": sim("manual", settle_s=0, speed_deg_per_s=1e6)}


def assert_true(rig, phasors, freqs_hz):
    for phasor, freq_hz in zip(phasors, freqs_hz, strict=True):
        true, _ = raw_s21(rig.world, freq_hz, rig.clock.now(), 0.1, 1e3)
        read = cmath.rect(10 ** ((phasor.level_dbm - LEVEL_DBM) / 20), math.radians(phasor.phase_deg))
        assert read == pytest.approx(true, abs=0.0015)


def is_off_the_air(rig, name):
    tone = rig.world.output.now
    return tone.freq_hz < 2.1e6 if name in ("nanovna2", "fieldfox") else tone is None


@pytest.mark.parametrize("name", ["nanovna2", *(SCPI if EVERY_FAULT else ["fieldfox", "pna"])])
def test_each_role_is_fresh_and_right_or_an_error_under_every_fault(name):
    def scenario(rig):
        bench = rig.connect()
        gamma = rig.persist(lambda: bench.swr_meter.match(500e6)).gamma
        assert gamma == pytest.approx(
            raw_gamma(rig.world, rig.laboratory.simulators["analyzer"].traits, 500e6, 0), abs=3e-3
        )
        rig.persist(bench.driver("generator").make_safe)
        assert is_off_the_air(rig, name)
        for angle_deg in (0, 50):
            bench.rotator.move_to(angle_deg)
            assert_true(rig, rig.persist(lambda: bench.received(FREQS_HZ[:3], LEVEL_DBM)), FREQS_HZ[:3])

    strike(tables(name), "analyzer", scenario, last=2, analyzer={"s21_error_db": 0})


@every_analyzer
def test_even_frequencies_take_one_sweep_and_the_stated_time_and_noise_are_met(name):
    rig = Rig(tables(name), analyzer={"s21_error_db": 0})
    bench = rig.connect()
    analyzer = bench.driver("analyzer")
    assert bench.has_phase
    assert_true(rig, bench.received(FREQS_HZ, LEVEL_DBM), FREQS_HZ)
    stated_s = analyzer.step_time_s
    assert rig.timed(lambda: bench.received_level_dbm(500e6, LEVEL_DBM)) == pytest.approx(stated_s, rel=0.15)
    assert rig.timed(lambda: bench.received(FREQS_HZ[:3], LEVEL_DBM)) < 1.2 * stated_s
    noise_dbm = np.median([bench.received_level_dbm(500e6, None) for _ in range(7)])
    density = rig.world.analyzer_input(rig.clock.now(), np.array([500e6])).noise_mw_per_hz
    assert noise_dbm == pytest.approx(analyzer.noise_dbm(500e6, density), abs=3)
    bench.driver("generator").rehearse()
    assert is_off_the_air(rig, name)


@every_analyzer
def test_no_setting_in_force_is_sent_again(name):
    rig = Rig(tables(name))
    bench, sent = rig.connect(), rig.sent["analyzer"]
    bench.generator.off()
    bench.received_level_dbm(500e6, LEVEL_DBM)
    sent.clear()
    bench.received_level_dbm(500e6, LEVEL_DBM)
    assert len(sent) == 2 if name == "nanovna2" else all("?" in line for line in sent)


@every_analyzer
def test_what_it_cannot_do_is_refused_unsent_and_an_overload_is_no_number(name):
    rig = Rig(tables(name))
    for freq_hz, level_dbm in ((1e3, LEVEL_DBM), (20e9, LEVEL_DBM), (500e6, 30), (500e6, -150)):
        with pytest.raises(InputError):
            rig.bench.generator.check(freq_hz, level_dbm)
    assert not any(rig.sent.values())
    strong = {"receive": [{"kind": "amplifier", "gain_db": 70, "output_p1db_dbm": 50}]}
    rig.world.chain = type(rig.world.chain).model_validate(strong)
    with pytest.raises(FatalInstrumentError, match="above its range"):
        rig.connect().received(FREQS_HZ[:3], LEVEL_DBM)


@pytest.mark.parametrize("name", SCPI)
def test_a_clipped_level_and_a_restart_are_errors_even_at_the_preset_values(name):
    rig = Rig(tables(name, bandwidth_hz=10e3))
    with pytest.raises(InstrumentError, match="gives 5 where 8 was set"):
        rig.connect().received_level_dbm(500e6, 8)
    rig.bench.connect()
    rig.bench.received_level_dbm(500e6, LEVEL_DBM)
    rig.laboratory.simulators["analyzer"].reset()
    with pytest.raises(InstrumentError, match="panel"):
        rig.bench.received(FREQS_HZ[:3], LEVEL_DBM)


@pytest.mark.parametrize("name", SCPI)
def test_a_background_is_never_read_at_more_than_the_lowest_level(name):
    rig = Rig(tables(name, min_level_dbm=-40))
    bench = rig.connect()
    bench.received_level_dbm(500e6, LEVEL_DBM)
    rig.sent["analyzer"].clear()
    bench.received_level_dbm(500e6, None)
    assert {line.split()[1] for line in rig.sent["analyzer"] if ":POW " in line} == {"-40"}
    with pytest.raises(InputError, match="out of range"):
        bench.generator.check(500e6, -41)


@pytest.mark.parametrize("name", SCPI)
def test_a_restart_just_after_the_preset_is_noticed(name):
    clean = Rig(tables(name))
    clean.connect()
    preset = next(at for at, line in enumerate(clean.sent["analyzer"], 1) if "*RST" in line)
    rig = Rig(tables(name), [{"role": "analyzer", "kind": "reset", "at": preset + 1}])
    with pytest.raises(InstrumentError, match="was reset"):
        rig.bench.connect()


def test_another_makers_analyzer_is_named():
    rig = Rig(tables("pna"))
    rig.laboratory.simulators["analyzer"].identity = "Rohde-Schwarz,ZNB8-2Port,1,1"
    with pytest.raises(FatalInstrumentError, match=r"another instrument.*ZNB8"):
        rig.connect()


@pytest.mark.parametrize("traits", [{"firmware": (1, 1)}, {"check_byte": False}])
def test_old_v2_firmware_gives_no_wrong_point(traits):
    rig = Rig(tables("nanovna2"), analyzer={"s21_error_db": 0, **traits})
    assert_true(rig, rig.connect().received(FREQS_HZ, LEVEL_DBM), FREQS_HZ)


@pytest.mark.parametrize(("reply", "words"), [(b"\r\nch> \r\nch> ", "text shell"), (b"22\2\1\0\xff\0", "boot loader")])
def test_a_v2_is_told_from_a_text_shell_and_from_its_boot_loader(reply, words):
    asked = bytes(9) + bytes.fromhex("0d0d 10f0 10f1 10f2 10f3 10f4")
    meter, _ = scripted("swr_meter", {"driver": "nanovna2", "address": "COM5"}, [(asked, reply)] * 2)
    with pytest.raises(FatalInstrumentError, match=words):
        meter.connect()


def test_a_record_is_read_as_the_firmware_writes_it_and_any_damaged_byte_shows():
    record = struct.pack("<6iH5xB", 2**30, 0, 2**28, 0, 0, 2**27, 0, 0xF5)
    assert records_in(record) == [(0, {"S11": 0.25, "S21": 0.125j}, True)]
    for place in range(32):
        for flip in (1, 0x80, 0xFF):
            damaged = record[:place] + bytes([record[place] ^ flip]) + record[place + 1 :]
            assert not any(one.is_checked for one in records_in(damaged))


@pytest.mark.parametrize("reply", ["1,2,3", "1,2,3,nan", "1,2,3,9.91E37", "#14abcd", ""])
def test_a_trace_that_is_short_or_holds_no_number_is_refused(reply):
    with pytest.raises(ValueError):
        pairs(reply, 2)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.sets(st.integers(1, 30)), st.integers(1, 8))
def test_runs_hold_every_frequency_once_and_are_even(steps, most_points):
    freqs_hz = [round(step * 1e7 / 3) for step in sorted(steps)]
    runs = list(even_runs(freqs_hz, most_points))
    assert [freq_hz for run in runs for freq_hz in run] == freqs_hz
    for run in runs:
        assert len(run) <= most_points
        assert run == pytest.approx(np.linspace(run[0], run[-1], len(run)), abs=1)


@pytest.mark.parametrize("name", ["nanovna2", *(SCPI if EVERY_FAULT else ["znb"])])
def test_a_pattern_that_met_faults_and_was_cut_short_resumes_passes_and_replays(name, laboratories):
    def interrupt():
        raise KeyboardInterrupt

    kinds = ("late_reply", "garbled_reply", "lost_command", "reset", "disconnect")
    faults = [{"role": "analyzer", "kind": kind, "rate": 0.003 if name in SCPI else 0.02} for kind in kinds]
    bench = bench_file("sim-nanovna", **roles(name), simulation={"faults": faults})
    with pytest.raises(KeyboardInterrupt):
        record(bench=bench, observer=AtPoint(5, interrupt), **QUICK | {"step_deg": 15})
    session = carry_on()
    assert conclude(session, None).verdict == "pass"
    assert any(laboratory.channels["analyzer"].injected for laboratory in laboratories)
    assert replayed().rows == session.rows
