import re

import numpy as np
import pytest

from lpdalab import InputError, InstrumentError, plugins
from lpdalab.bench.roles import Analyzer, HoldingAnalyzer, TraceAnalyzer
from lpdalab.simulators.world import Tone
from tests.support.contracts import ANALYZERS, LEVEL_DBM, Rig, sim, strike

TRACERS = [name for name in ANALYZERS if issubclass(plugins.load("drivers", name), TraceAnalyzer)]
every_analyzer = pytest.mark.parametrize("name", ANALYZERS)
every_tracer = pytest.mark.parametrize("name", TRACERS)


def tables(name):
    return ANALYZERS[name] | {"rotator": sim("manual", settle_s=0, speed_deg_per_s=1e6)}


def exact(name):
    return {"analyzer": {"s21_error_db": 0}} if name == "nanovna" else {}


def test_the_suite_covers_every_analyzer():
    drivers = {name: entry.load() for name, entry in plugins.available("drivers").items()}
    ours = {name: driver for name, driver in drivers.items() if driver.__module__.startswith("lpdalab.")}
    elsewhere = {"nanovna2", "fieldfox", "pna", "znb", "cmt"}  # test_vector_analyzers.py
    assert {name for name, driver in ours.items() if issubclass(driver, Analyzer)} - elsewhere == set(ANALYZERS)
    assert TRACERS == ["dsa800", "ssa3000x", "gsp9300", "tinysa"]


@every_analyzer
def test_a_level_is_fresh_and_right_or_an_error_under_every_fault(name):
    def scenario(rig):
        for freq_hz, angle_deg in ((300e6, 0), (500e6, 50), (500e6, 60)):
            rig.bench.rotator.move_to(angle_deg)
            level_dbm = rig.persist(lambda: rig.bench.received_level_dbm(freq_hz, LEVEL_DBM))  # noqa: B023
            assert level_dbm == pytest.approx(rig.true_dbm(freq_hz, angle_deg), abs=0.3)

    strike(tables(name), "analyzer", scenario, last=8, **exact(name))


@every_tracer
def test_a_trace_is_fresh_and_holds_no_false_signal_under_every_fault(name):
    def scenario(rig):
        def read():
            rig.bench.generator.emit(500e6, LEVEL_DBM)
            return rig.bench.analyzer.trace(490e6, 510e6)

        for angle_deg in (0, 50):
            rig.bench.rotator.move_to(angle_deg)
            trace = rig.persist(read)
            freqs_hz, levels_dbm = np.array(trace.freqs_hz), np.array(trace.levels_dbm)
            assert (freqs_hz[0], freqs_hz[-1], trace.rbw_hz, trace.detector) == (490e6, 510e6, 300e3, "peak")
            assert freqs_hz[levels_dbm.argmax()] == pytest.approx(500e6, abs=100e3)
            assert levels_dbm.max() == pytest.approx(rig.true_dbm(500e6, angle_deg), abs=0.3)
            assert levels_dbm[abs(freqs_hz - 500e6) > 1e6].max() < -55

    strike(tables(name), "analyzer", scenario, last=3)


@every_tracer
@pytest.mark.parametrize("copy", [1, 2])
def test_a_damaged_digit_in_a_trace_does_not_pass_for_a_signal(name, copy):
    rig = Rig(tables(name))
    analyzer, channel = rig.connect().analyzer, rig.laboratory.channels["analyzer"]
    analyzer.trace(100e6, 300e6)
    collect, traces = channel.collect, []

    def damaging():
        if len(data := collect()) > 1000:
            traces.append(data)
            return data.replace(b"e+01", b"e+00", 1) if len(traces) == copy else data
        return data

    channel.collect = damaging
    assert max(analyzer.trace(100e6, 300e6).levels_dbm) < -55
    assert len(traces) == 3


@every_analyzer
def test_no_setting_in_force_is_sent_again(name):
    rig = Rig(tables(name))
    bench = rig.connect()
    bench.received_level_dbm(500e6, LEVEL_DBM)
    rig.sent["analyzer"].clear()
    bench.received_level_dbm(500e6, LEVEL_DBM)
    readings = ("MEAS:MARK:TOPEAK 1", "data 2", "sweep", "cal")
    assert [line for line in rig.sent["analyzer"] if not ("?" in line or line in readings or "scan" in line)] == []


@every_analyzer
def test_the_stated_time_and_noise_are_what_a_run_meets(name):
    rig = Rig(tables(name))
    bench = rig.connect()
    analyzer, generator = bench.driver("analyzer"), bench.driver("generator")
    for freq_hz in (800e6, 500e6):
        bench.received_level_dbm(freq_hz, LEVEL_DBM)
    stated_s = analyzer.step_time_s + analyzer.retune_time_s + generator.step_time_s
    assert rig.timed(lambda: bench.received_level_dbm(800e6, LEVEL_DBM)) == pytest.approx(stated_s, rel=0.1)
    noise_dbm = np.median([bench.received_level_dbm(500e6, None) for _ in range(7)])
    density = rig.world.analyzer_input(rig.clock.now(), np.array([500e6])).noise_mw_per_hz
    assert noise_dbm == pytest.approx(analyzer.noise_dbm(500e6, density), abs=3)


@pytest.mark.parametrize("name", ["gsp830", *TRACERS])
def test_the_input_range_follows_the_signal_and_a_peak_is_found(name):
    rig = Rig(tables(name))
    bench = rig.connect()
    for level_dbm in (12, -50, -20, 12):
        assert bench.received_level_dbm(500e6, level_dbm) == pytest.approx(rig.true_dbm(500e6, 0, level_dbm), abs=0.8)
    peak = bench.analyzer.peak(499e6, 504e6)
    assert peak.freq_hz == pytest.approx(500e6, abs=20e3)
    assert peak.level_dbm == pytest.approx(rig.true_dbm(500e6, 0, 12), abs=0.3)


@every_analyzer
def test_an_overloaded_input_is_an_error_and_not_a_number(name):
    rig = Rig(tables(name))
    strong = {"receive": [{"kind": "amplifier", "gain_db": 70, "output_p1db_dbm": 50}]}
    rig.world.chain = type(rig.world.chain).model_validate(strong)
    with pytest.raises(InstrumentError, match="above its range"):
        rig.connect().received_level_dbm(500e6, LEVEL_DBM)


@every_tracer
def test_the_nearest_bandwidth_is_used_and_told(name):
    analyzer = Rig(tables(name)).connect().analyzer
    floors_dbm = []
    for asked_hz, used_hz in ((120e3, 100e3), (9e3, 10e3), (None, 30e3)):
        analyzer.use_bandwidth(asked_hz)
        trace = analyzer.trace(100e6, 103e6)
        assert trace.rbw_hz == used_hz
        floors_dbm.append(np.median(trace.levels_dbm))
    assert floors_dbm[0] - floors_dbm[1] == pytest.approx(10, abs=1.5)


@every_analyzer
def test_a_frequency_out_of_range_is_refused_without_a_word_to_the_instrument(name):
    rig = Rig(tables(name))
    for freq_hz in (1e3, 20e9):
        with pytest.raises(InputError, match="out of range"):
            rig.bench.analyzer.check(freq_hz)
    assert not any(rig.sent.values())


@pytest.mark.parametrize("name", ["gsp830", "dsa800", "ssa3000x", "gsp9300"])
def test_max_hold_watches_for_the_dwell_and_keeps_nothing_of_the_reading_before_under_every_fault(name):
    def scenario(rig):
        analyzer = rig.bench.analyzer
        assert isinstance(analyzer, HoldingAnalyzer)

        def read():
            rig.bench.generator.emit(500e6, LEVEL_DBM)
            return analyzer.peak(499e6, 501e6)

        for dwell_s, angle_deg in ((1, 0), (1, 30), (0, 60)):
            rig.bench.rotator.move_to(angle_deg)
            analyzer.use_dwell(dwell_s)
            start_s, peak = rig.clock.now(), rig.persist(read)
            assert peak.level_dbm == pytest.approx(rig.true_dbm(500e6, angle_deg), abs=0.3)
            assert rig.clock.now() - start_s > dwell_s + analyzer.revisit_s > dwell_s

    own = {"analyzer": sim(name, search_wait_s=0)} if name == "gsp830" else {}
    strike(tables(name) | own, "analyzer", scenario, ("lost_command",), last=20)


@pytest.mark.parametrize("name", ["gsp830", "ssa3000x"])
def test_a_burst_that_is_clipped_and_does_not_come_again_is_kept_and_told(name):
    rig = Rig(tables(name))
    analyzer = rig.connect().analyzer
    analyzer.use_dwell(5)
    noise_dbm = analyzer.peak(499e6, 501e6).level_dbm
    burst = Tone(500e6, 1.0)
    rig.sent["analyzer"].clear()
    # It lasts until the range is changed.
    rig.world.output.at = lambda _: None if re.search("RLEV |REFL ", str(rig.sent["analyzer"])) else burst
    assert analyzer.peak(499e6, 501e6).level_dbm > noise_dbm + 10
    assert "may be higher than stored" in rig.warnings[0]
