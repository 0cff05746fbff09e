import json
import signal
from pathlib import Path

import pytest

import lpdalab
from benchmarks.emission_campaign import laboratory, score
from lpdalab.errors import Interrupted
from lpdalab.session.outcome import conclude
from tests.support.runs import bench_file, measure, record
from tests.support.sessions import AtPoint, carry_on, replayed

QUICK = {"band_hz": "490:510", "heights_m": 1, "step_deg": 45, "prescan_step_deg": 120}
PATTERN = {"angle_deg": 100, "beamwidth_deg": 90, "tilt_deg": 90}


def tone(mhz, level, **more):
    return {"freq_hz": mhz * 1e6, "level_dbuv_per_m": level, **more}


def scan(*emitters, ambients=(), bench=None, **settings):
    simulation = {"device": {"emitters": [PATTERN | one for one in emitters]}, "ambients": list(ambients)}
    changes = {"simulation": simulation, **(bench or {})}
    return measure("emission", bench_file(**changes), **QUICK | settings).summary


def sources(summary):
    return {round(one["freq_hz"] / 1e6): one["source"] for one in summary["emissions"]}


@pytest.mark.parametrize(("bench", "status"), [("sim", 0), ("sim-noisy", 1)])
def test_one_device_passes_and_one_fails(cli, bench, status):
    flags = ["--freq", "372:390", "--heights", 1, "--step", 45, "--prescan-step", 120, "--out", "a"]
    done = cli("emission", "--bench", bench, *flags)
    assert done.status == status
    for statement in ("300 kHz", "quasi-peak measurement", "no compliance certificate", "not calibrated", "30–372 MHz"):
        assert statement in done.out
    assert "Simulated data" in Path("a/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("analyzer", ["gsp830", "dsa800"])
def test_a_seeded_device_is_found_within_a_decibel_and_no_ambient_is_blamed(analyzer):
    found = score(laboratory(2), analyzer, band_hz="540:670", heights_m="1:2", step_deg=30)
    assert (found.missed, found.blamed) == ([], [])
    assert found.tone_errors_db == pytest.approx([0, 0], abs=1)


@pytest.mark.parametrize("analyzer", ["gsp9300", "tinysa"])
def test_whole_traces_are_used_where_there_are_any(analyzer):
    bench = {"analyzer": {"driver": analyzer, "address": "sim"}}
    summary = scan(tone(500, 50), ambients=[tone(505, 55)], bench=bench, dwell_s=0)
    assert (summary["verdict"], summary["detector"], sources(summary)) == ("fail", "peak", {500: "device"})
    assert 100e3 <= max(summary["rbws_hz"]) <= 120e3


def test_the_marker_finds_a_weak_tone_beside_stronger_ones_and_their_worst_positions():
    weak = tone(497, 42, angle_deg=250, tilt_deg=0)
    summary = scan(tone(500, 70), weak, ambients=[tone(495, 70)])
    assert sources(summary) == {500: "device", 497: "device"}
    assert [one["plane"] for one in summary["emissions"]] == ["h", "e"]
    assert [one["angle_deg"] for one in summary["emissions"]] == pytest.approx([100, 250], abs=8)
    assert [round(zone["freq_hz"] / 1e6) for zone in summary["ambients"]] == [495]


@pytest.mark.parametrize("panel", [{}, {"rbw_hz": 120e3}])
def test_a_tone_is_told_from_the_broadband_noise_round_it(panel):
    bench = {"simulation": {"device": {"emitters": [PATTERN | tone(500, 26, width_hz=40e6), PATTERN | tone(503, 48)]}}}
    bench["simulation"] |= {"ambients": [], "instruments": {"analyzer": panel}}
    narrow, broad = scan(bench=bench)["emissions"]
    assert (round(narrow["freq_hz"] / 1e6), narrow["broadband"], broad["broadband"]) == (503, False, True)
    assert broad["rbw_hz"] == panel.get("rbw_hz", 300e3)


def test_what_the_antenna_misses_of_a_metal_floors_reflection_is_made_up():
    simulation = {"seed": 0, "ambients": [], "device": {"emitters": [PATTERN | tone(888, 48, tilt_deg=0)]}}
    found = score(simulation, floor="metal", band_hz="880:895", heights_m="1:2", step_deg=30, prescan_step_deg=120)
    assert found.tone_errors_db == pytest.approx([0], abs=0.5)


def test_a_scan_judged_with_an_antenna_of_another_band_says_why_it_cannot_be():
    record("emission", "sim", antenna="dipole", out=Path("run"), **QUICK | {"band_hz": None, "prescan_step_deg": 360})
    summary = conclude(lpdalab.open_session("run"), None, antenna=lpdalab.load_antenna("yagi-500")).summary
    assert summary["verdict"] == "inconclusive"
    assert "Leave out --antenna" in summary["remarks"][0]


def test_a_harmonic_under_an_ambient_is_inconclusive():
    harmonics = [tone(mhz, 40) for mhz in (490, 500, 505, 510)] + [tone(495, 50)]
    summary = scan(*harmonics, ambients=[tone(495, 70, tilt_deg=90)], band_hz="488:512")
    assert (summary["verdict"], sources(summary)[495]) == ("inconclusive", "hidden")


def test_an_emission_that_only_just_shows_over_an_ambient_is_inconclusive():
    summary = scan(tone(500, 53), ambients=[tone(500, 50, tilt_deg=90, bearing_deg=0)])
    assert (summary["verdict"], sources(summary)) == ("inconclusive", {500: "hidden"})


def test_an_ambient_that_comes_and_goes_is_never_blamed():
    for seed in range(4):
        simulation = {"seed": seed, "device": {}, "ambients": [tone(500, 60, duty=0.4)]}
        assert "device" not in sources(scan(bench={"simulation": simulation})).values()


def test_overload_by_a_signal_outside_the_band_is_caught():
    summary = scan(tone(500, 44), ambients=[tone(700, 112, bearing_deg=0)])
    assert (summary["verdict"], summary["overloaded"]) == ("inconclusive", True)


def test_a_noise_floor_over_the_limit_is_foreseen_and_inconclusive():
    summary = scan(bench={"chain": {"receive": [{"kind": "attenuator", "loss_db": 15}]}})
    assert (summary["verdict"], summary["preflight"][0]["id"]) == ("inconclusive", "noise_floor")
    assert summary["noise_floor_margin_db"] < 0


@pytest.mark.parametrize("analyzer", ["gsp830", "ssa3000x", "tinysa"])
def test_bursts_that_the_dwell_is_sure_to_see_read_as_the_steady_tone(analyzer):
    quick = {"bench": {"analyzer": {"driver": analyzer, "address": "sim"}}, "band_hz": "498:502", "step_deg": 120}
    quick |= {"prescan_step_deg": 360}
    burst_s = 1.5 if analyzer == "tinysa" else 0.3  # it has no max hold, and its sweeps are repeated
    keyed = scan(tone(500, 55, burst_s=burst_s, period_s=1.9), **quick)
    assert (keyed["verdict"], keyed["shortest_burst_s"] < burst_s, keyed["longest_period_s"]) == ("fail", True, 2)
    (steady,) = scan(tone(500, 55), dwell_s=0, **quick)["emissions"]
    assert keyed["emissions"][0]["field_dbuv_per_m"] == pytest.approx(steady["field_dbuv_per_m"], abs=0.5)


@pytest.mark.parametrize("analyzer", ["gsp830", "ssa3000x"])
def test_a_burst_shorter_than_a_sweep_is_the_devices_if_it_never_comes_with_the_device_off(analyzer):
    emitter = tone(500, 64, beamwidth_deg=360, burst_s=0.01, period_s=1.5)
    summary = scan(emitter, bench={"analyzer": {"driver": analyzer, "address": "sim"}}, prescan_step_deg=45)
    assert (summary["verdict"], sources(summary)) == ("fail", {500: "device"})


def test_noise_in_bursts_fails():
    assert scan(tone(500, 45, width_hz=10e6, burst_s=0.2, period_s=1.5), band_hz="498:502")["verdict"] == "fail"


def test_a_pass_says_what_it_covers():
    summary = scan()
    assert summary["headline"].startswith("Partial, without 30–490 MHz and 510–1000 MHz: no emission")
    assert "2 s at each frequency" in summary["headline"]
    assert any("Bursts of 100 ms or longer that come at least every 2 s" in one for one in summary["remarks"])
    assert any("only steady emissions" in one for one in scan(dwell_s=0)["remarks"])


def test_a_scan_in_too_narrow_a_bandwidth_or_short_of_its_band_cannot_pass():
    narrow = scan(bench={"simulation": {"device": {}, "ambients": [], "instruments": {"analyzer": {"rbw_hz": 30e3}}}})
    assert (narrow["verdict"], "30 kHz where the limit is for 120" in narrow["headline"]) == ("inconclusive", True)
    assert "lacks 1000–1010 MHz" in scan(band_hz="990:1010")["headline"]


def prompts_in(folder):
    lines = Path(folder, "traffic.jsonl").read_text(encoding="utf-8").splitlines()
    events = (json.loads(line) for line in lines if '"operator"' in line)
    return sum(event["op"] == "write" for event in events)


@pytest.mark.parametrize(("rotator", "full_search"), [("manual", False), ("manual", True), ("gs232", False)])
def test_the_dry_runs_prompts_are_a_bound(rotator, full_search):
    count = 6 if rotator == "manual" and not full_search else 2
    tones = [tone(492 + 3 * n, 48, angle_deg=70 * n, beamwidth_deg=60, tilt_deg=90 * (n % 2)) for n in range(count)]
    bench = bench_file(rotator={"driver": rotator, "address": "sim"}, simulation={"device": {"emitters": tones}})
    given = {"band_hz": "490:510", "dwell_s": 0, "full_search": full_search}
    given |= QUICK if full_search or rotator != "manual" else {}
    outcome = measure("emission", bench, out=Path("run"), **given)
    assert outcome.verdict == "fail"
    assert 5 < prompts_in("run") <= lpdalab.preflight("emission", bench=bench, **given).prompts
    unsettled = [one for one in outcome.summary["emissions"] if one["source"] == "unconfirmed"]
    assert all(one["verdict"] == "inconclusive" for one in unsettled)


def test_by_hand_the_default_scan_needs_at_most_60_prompts_and_says_how_to_cut_them():
    checked = lpdalab.preflight("emission", bench=bench_file(rotator={"driver": "manual", "address": "sim"}))
    assert (checked.prompts, checked.duration_s > 1800) == (60, True)
    assert any("--heights 1 (" in note for note in checked.notes)


def test_by_hand_an_emission_reads_as_with_a_motor():
    emitter, given = tone(500, 50, angle_deg=105, beamwidth_deg=50), {"heights_m": "1:4", "dwell_s": 0}
    by_hand = scan(emitter, bench={"rotator": {"driver": "manual", "address": "sim"}}, prescan_step_deg=None, **given)
    fields = [one["emissions"][0]["field_dbuv_per_m"] for one in (by_hand, scan(emitter, step_deg=15, **given))]
    assert fields[0] == pytest.approx(fields[1], abs=0.7)


def test_a_room_is_felt_and_its_ceiling_stops_the_mast():
    room = {"range": {"room": {"behind_m": 2, "ahead_m": 10, "left_m": 2, "right_m": 3, "ceiling_m": 2}}}
    inside, outside = scan(tone(500, 55), bench=room, heights_m="1:4"), scan(tone(500, 55), heights_m="1:1.25")
    assert "1.25 m" in inside["preflight"][0]["message"]
    assert 0.3 < abs(inside["emissions"][0]["margin_db"] - outside["emissions"][0]["margin_db"]) < 10


def test_without_a_model_a_table_is_needed_and_nothing_of_the_stand_in_is_used(cli):
    assert "--antenna-factor" in cli("emission", "--antenna", "none", "--dry-run").err
    Path("af.csv").write_text("Frequency (MHz),Antenna factor (dB/m),Phase centre (m)\n370,14,0\n380,14,0\n")
    flags = ["--antenna", "none", "--antenna-factor", "af.csv", "--heights", 1, "--step", 120, "--prescan-step", 120]
    found = cli("emission", "--bench", "sim-noisy", *flags, "--json").json
    assert (found["verdict"], found["band_hz"], found["emissions"][0]["directivity_db"]) == ("fail", [370e6, 380e6], 0)


def test_it_resumes_and_replays():
    with pytest.raises(Interrupted):
        record(
            "emission",
            "sim-noisy",
            out=Path("run"),
            observer=AtPoint(30, lambda: signal.raise_signal(signal.SIGINT)),
            **QUICK | {"band_hz": "372:380"},
        )
    unfinished = conclude(lpdalab.open_session("run"), None).summary
    assert (unfinished["verdict"], sources(unfinished)[375]) == ("inconclusive", "unconfirmed")
    assert conclude(carry_on(), None).verdict == "fail"
    assert replayed().rows == lpdalab.open_session("run").rows


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--limit", "fcc-c"], "Did you mean"),
        (["--freq", "500"], "two ends"),
        (["--freq", "900:300"], "backwards"),
        (["--freq", "1:20"], "nothing can be assessed"),
        (["--heights", "1:2:3"], "lowest:highest"),
        (["--distance", "0.3", "--freq", "900:910"], "nearly touch"),
        (["--unit", "dBm"], "--trace"),
        (["--bench", "sim-nanovna"], "analyzer"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(cli, flags, message):
    done = cli("emission", *flags)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err
    assert not Path("runs").exists()
