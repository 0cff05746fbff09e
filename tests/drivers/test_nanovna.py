import pytest

from lpdalab import InputError, InstrumentError, load_bench
from lpdalab.arrays import wrap_deg
from lpdalab.errors import FatalInstrumentError
from tests.support.contracts import ANALYZERS, LEVEL_DBM, Rig, sim, strike
from tests.support.runs import bench_file
from tests.support.wire import scripted


def shell(*dialogue):
    return [(f"{line}\r".encode(), "\r\n".join([line, *output, "ch> "]).encode()) for line, *output in dialogue]


def test_a_match_is_this_dialogue_and_one_damaged_sample_is_outvoted():
    samples = ["145000000 0.200000 -0.100000 "] * 10 + ["145000000 0.900000 -0.100000 "]
    pairs = [
        (b"mark1\r", b"\r\nNanoVNA Shell\r\nch> mark1\r\nmark1?\r\nch> "),
        *shell(*[("version", "1.2.40")] * 2, *[("info", "Board: NanoVNA-H 4", "Licensed under GPL.")] * 2),
        *shell(("freq 50000",), ("cal off",), ("edelay 0",), *[("bandwidth", "bandwidth 3 (1000Hz)")] * 2),
        *shell(("freq 50000",), ("scan 145000000 145000000 11 59", *samples), *[("cal", "Es Er ")] * 2),
    ]
    meter, script = scripted("swr_meter", {"driver": "nanovna", "address": "COM5"}, pairs)
    assert meter.connect() == "NanoVNA-H 4, version 1.2.40"
    assert meter.match(145e6).gamma == 0.2 - 0.1j
    assert not script.pairs


def test_a_tinysa_on_its_port_is_named():
    pairs = shell(("mark1", "mark1?"), *[("version", "tinySA4_v1.4")] * 2, *[("info", "tinySA ULTRA")] * 2)
    with pytest.raises(FatalInstrumentError, match=r"another instrument.*tinySA4"):
        scripted("swr_meter", {"driver": "nanovna", "address": "COM5"}, pairs)[0].connect()


def test_a_calibration_that_comes_back_with_a_restart_never_reaches_a_reading():
    rig = Rig(ANALYZERS["nanovna"], analyzer={"firmware": "original"})
    bench = rig.connect()
    before_dbm = bench.received_level_dbm(300e6, LEVEL_DBM)
    rig.laboratory.simulators["analyzer"].reset()
    with pytest.raises(InstrumentError, match="restarted"):
        bench.received_level_dbm(300e6, LEVEL_DBM)
    bench.connect()
    assert bench.received_level_dbm(300e6, LEVEL_DBM) == pytest.approx(before_dbm, abs=0.05)


def test_one_instrument_fills_three_roles_through_one_port():
    rig = Rig(ANALYZERS["nanovna"] | {"swr_meter": {"driver": "nanovna", "address": "analyzer"}})
    bench = rig.connect()
    assert abs(bench.swr_meter.match(500e6).gamma) == pytest.approx(0.55, abs=0.15)
    assert bench.received_level_dbm(500e6, LEVEL_DBM) == pytest.approx(rig.true_dbm(500e6) - 0.5, abs=0.1)
    assert set(rig.sent) == {"operator", "analyzer"}


def test_it_is_refused_as_a_spectrum_analyzer_and_at_a_level_it_cannot_give():
    with pytest.raises(InputError, match="only its own signal"):
        Rig({"generator": sim("n9310a"), "analyzer": sim("nanovna")}).bench.analyzer.check(5e9)
    with pytest.raises(InputError, match="level_dbm = -10"):
        Rig(ANALYZERS["nanovna"]).bench.generator.check(500e6, -20)


def test_keys_on_the_borrowing_role_are_refused_rather_than_ignored():
    with pytest.raises(InputError, match="Move its keys there"):
        load_bench(bench_file("sim-nanovna", generator={"output_dbm": -5}))


def reading(options=None, **traits):
    rig = Rig(ANALYZERS["nanovna"] | {"analyzer": sim("nanovna", **options or {})}, analyzer=traits)
    rig.bench.connect()
    return rig.bench.received([300e6], LEVEL_DBM)[0]


@pytest.mark.parametrize("firmware", ["dislord", "original"])
@pytest.mark.parametrize(
    "panel", [{"s21_offset_db": 20}, {"electrical_delay_s": 1e-9}, {"sweep_time_s": 20}, {"bandwidth_hz": 10}]
)
def test_nothing_left_on_the_panel_reaches_a_reading_or_stops_it(firmware, panel):
    assert reading(firmware=firmware, **panel) == reading(firmware=firmware)


@pytest.mark.parametrize("firmware", ["dislord", "original"])
def test_a_narrow_bandwidth_takes_the_time_and_gives_the_floor_that_are_stated(firmware):
    traits = {"firmware": firmware, "bandwidth_hz": 1000}
    rig = Rig(ANALYZERS["nanovna"] | {"analyzer": sim("nanovna", bandwidth_hz=10)}, analyzer=traits)
    analyzer = rig.connect().analyzer
    assert rig.timed(lambda: rig.bench.received([500e6], LEVEL_DBM)) == pytest.approx(analyzer.step_time_s, rel=0.1)
    floors_dbm = sorted(rig.bench.received_level_dbm(500e6, None) for _ in range(7))
    assert floors_dbm[3] == pytest.approx(analyzer.noise_dbm(500e6, 0), abs=3)


def test_many_frequencies_are_read_by_its_own_sweep_and_right_under_every_fault():
    freqs_hz = [490e6 + 2e6 * step for step in range(8)]
    clean = Rig(ANALYZERS["nanovna"])
    alone = [clean.connect().received([freq_hz], LEVEL_DBM)[0] for freq_hz in freqs_hz]
    taken_s = clean.timed(lambda: clean.bench.received(freqs_hz, LEVEL_DBM))
    assert taken_s == pytest.approx(clean.bench.analyzer.phasors_time_s(freqs_hz), rel=0.1)
    assert taken_s < len(freqs_hz) * clean.bench.analyzer.step_time_s / 3

    def scenario(rig):
        for swept, single in zip(rig.persist(lambda: rig.bench.received(freqs_hz, LEVEL_DBM)), alone, strict=True):
            assert swept.level_dbm == pytest.approx(single.level_dbm, abs=0.3)
            assert abs(wrap_deg(swept.phase_deg - single.phase_deg)) < 2

    strike(ANALYZERS["nanovna"], "analyzer", scenario, ("garbled_reply", "reset"), last=5)
