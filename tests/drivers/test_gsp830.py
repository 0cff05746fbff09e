import pytest

from lpdalab import InputError, InstrumentError, doctor
from tests.support.contracts import ANALYZERS, Rig, sim
from tests.support.runs import bench_file
from tests.support.wire import connected, scripted


def expected_dbm(laboratory, level_dbm, angle_deg=0, freq_hz=500e6):
    return level_dbm + laboratory.world.range_model.gain_db(freq_hz, "e", angle_deg)


def test_a_reading_uses_only_the_confirmed_dialect():
    dialogue = [
        *[("*IDN?", "GW, GSP-830, EH1, V1.0")] * 2,
        ("MEAS:REFL:UNIT 1", None),
        ("MEAS:REFL:UNIT?", "1"),
        *[("MEAS:TRA 1 1", None)] * 3,
        ("MEAS:MARK:ON 1", None),
        ("MEAS:FREQ:ST 9.000 kHz", None),
        ("MEAS:FREQ:STP 500100.000 kHz", None),
        ("MEAS:FREQ:ST 499900.000 kHz", None),
        ("MEAS:FREQ:ST?", "499900 KHZ"),
        ("MEAS:FREQ:STP?", "500.1 MHz"),
        *[("CON:RBW?", "2")] * 2,
        ("MEAS:REFL 0", None),
        ("MEAS:REFL?", "0"),
        *[("MEAS:MARK:TOPEAK 1", None)] * 3,
        *[("MEAS:MARK:NORM:FREQ 1?", "500.001 MHz")] * 2,
        *[("MEAS:MARK:NORM:LEVEL 1?", "-23.4 dBm")] * 2,
        ("MEAS:FREQ:ST?", "499900 KHZ"),
    ]
    pairs = [(f"{command}\r".encode(), reply and f"{reply}\r".encode()) for command, reply in dialogue]
    analyzer, script = scripted("analyzer", {"driver": "gsp830", "address": "COM3", "search_wait_s": 0}, pairs)
    analyzer.connect()
    assert analyzer.level_dbm(500e6) == -23.4
    assert not script.pairs


@pytest.mark.parametrize(
    "traits", [{}, {"line_end": "\r"}, {"line_end": "\n"}, {"answers_idn": False}, {"peak_hold": True}]
)
def test_the_reference_level_follows_the_signal_over_eighty_db(traits):
    bench, laboratory = connected(bench_file(simulation={"instruments": {"analyzer": traits}}))
    for level_dbm in (2, -70, -30, 2):
        assert bench.received_level_dbm(500e6, level_dbm) == pytest.approx(expected_dbm(laboratory, level_dbm), abs=0.8)


def test_a_stale_trace_is_never_read():
    bench, laboratory = connected(bench_file(analyzer={"sweep_time_s": 3}, rotator={"settle_s": 0}))
    for angle_deg in (0, 60, 0, 180):
        bench.rotator.move_to(angle_deg)
        assert bench.received_level_dbm(500e6, -20) == pytest.approx(expected_dbm(laboratory, -20, angle_deg), abs=0.2)


def test_no_lost_command_leaves_the_marker_on_the_noise_of_the_sweep_before():
    for number in range(20, 70):
        faults = [{"role": "analyzer", "kind": "lost_command", "at": number}]
        rig = Rig(ANALYZERS["gsp830"] | {"analyzer": sim("gsp830", search_wait_s=0)}, faults)
        bench, laboratory = rig.connect(), rig.laboratory
        for level_dbm in (None, -20, -20, None, -20):
            try:
                reading_dbm = bench.received_level_dbm(500e6, level_dbm)
            except InstrumentError:
                bench.connect()
                reading_dbm = bench.received_level_dbm(500e6, level_dbm)
            assert level_dbm is None or reading_dbm == pytest.approx(expected_dbm(laboratory, -20), abs=0.2)


def test_a_sweep_slower_than_declared_is_noticed():
    bench, _ = connected(bench_file(simulation={"instruments": {"analyzer": {"sweep_time_s": 5}}}))
    with pytest.raises(InstrumentError, match="sweep_time_s"):
        bench.received_level_dbm(500e6, -20)


def test_a_level_above_the_top_of_the_screen_is_an_error_and_not_a_number():
    chain = {"receive": [{"kind": "amplifier", "gain_db": 50, "output_p1db_dbm": 40}]}
    bench, _ = connected(bench_file(chain=chain))
    with pytest.raises(InstrumentError, match="above its range"):
        bench.received_level_dbm(500e6, 10)


def test_a_frequency_out_of_range_is_refused():
    bench, _ = connected()
    with pytest.raises(InputError, match="out of range"):
        bench.analyzer.level_dbm(3.2e9)


@pytest.mark.parametrize("lag_s", [0.05, 1.5])
@pytest.mark.parametrize("background_first", [True, False])
def test_a_marker_that_moves_late_is_waited_for(lag_s, background_first):
    warnings = []
    simulation = {"instruments": {"analyzer": {"search_lag_s": lag_s}}}
    bench, laboratory = connected(bench_file(simulation=simulation), warn=warnings.append)
    for level_dbm in (None, -20, -20, None, -20, None, None, -20, -20)[not background_first :]:
        reading_dbm = bench.received_level_dbm(500e6, level_dbm)
        assert level_dbm is None or reading_dbm == pytest.approx(expected_dbm(laboratory, -20), abs=0.2)
    assert "search_wait_s" in warnings[0]


@pytest.mark.parametrize(("wait_s", "status"), [(0, "fault"), (0.5, "ok")])
def test_the_doctor_finds_a_wait_for_the_marker_that_is_too_short(wait_s, status):
    simulation = {"instruments": {"analyzer": {"search_lag_s": 0.3}}}
    checks = doctor(bench_file(analyzer={"search_wait_s": wait_s}, simulation=simulation), exercise=True).checks
    assert [check.status for check in checks if "marker" in check.subject] == [status]


@pytest.mark.parametrize("reply", ["", "auto", "3000.0"])
def test_a_bandwidth_that_it_does_not_tell_is_the_bench_files(reply):
    warnings, simulation = [], {"instruments": {"analyzer": {"rbw_reply": reply}}}
    bench, _ = connected(bench_file(analyzer={"rbw_hz": 30e3}, simulation=simulation), warn=warnings.append)
    assert [bench.analyzer.peak(500e6, stop_hz).rbw_hz for stop_hz in (501e6, 502e6)] == [30e3, 30e3]
    assert len(warnings) == 1
    assert "rbw_hz" in warnings[0]


def test_the_edge_of_a_clipped_peak_is_not_learnt_as_the_tones_place():
    rig = Rig(ANALYZERS["gsp830"] | {"analyzer": sim("gsp830", search_wait_s=0.4)}, analyzer={"search_lag_s": 0.3})
    bench = rig.connect()
    bench.generator.emit(500e6, -20)
    for _ in range(2):  # as when a fault ends two readings before the reference level was raised
        bench.analyzer._tune((499.9e6, 500.1e6))
        bench.analyzer._sweep((499.9e6, 500.1e6), -50, is_tone=True)
    reading = bench.analyzer._sweep((499.9e6, 500.1e6), 0, is_tone=True)
    assert reading.level_dbm == pytest.approx(rig.true_dbm(500e6, 0, -20), abs=0.2)
