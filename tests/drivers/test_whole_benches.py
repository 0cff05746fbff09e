"""The procedures, unchanged, on benches that between them hold every driver."""

import pytest

from lpdalab import InstrumentError, load_antenna, load_bench, open_session, resume
from lpdalab.simulators.server import Server
from tests.support.contracts import Rig, sim
from tests.support.runs import bench_file, measure, record
from tests.support.sessions import replayed

TRACKING = {"driver": "tracking", "address": "analyzer"}
BENCHES = {
    "nanovna-grbl": ("sim-nanovna", {}),
    "ssa3000x-tracking-rotctld": ("sim-tracking", {}),
    "dsa800-gs232": ("sim", {"analyzer": sim("dsa800"), "rotator": sim("gs232")}),
    "gsp9300-tracking-manual": ("sim", {"analyzer": sim("gsp9300"), "generator": TRACKING, "rotator": sim("manual")}),
    "tinysa-grbl-homed": ("sim", {"analyzer": sim("tinysa"), "rotator": sim("grbl", home=True)}),
}
SWEEP = {"freqs_hz": "500", "planes": "e", "step_deg": 15}


@pytest.mark.parametrize("name", BENCHES)
def test_the_sweep_passes_and_gives_the_same_through_real_ports_and_both_replay(name, tmp_path):
    base, changes = BENCHES[name]
    path = bench_file(base, **changes)
    in_process = measure(bench=path, out=tmp_path / "in-process", **SWEEP)
    assert in_process.verdict == "pass"

    with Server(load_bench(path), load_antenna("lpda-300-1000"), speed=300) as server:
        (tmp_path / "served.toml").write_text(server.bench_file(), encoding="utf-8")
        served = open_session(record(bench=tmp_path / "served.toml", out=tmp_path / "served", **SWEEP))
    for column in ("angle_deg", "level_dbm"):
        assert [row[column] for row in served.rows] == pytest.approx(list(in_process.points[column]), abs=0.01)
    for folder in ("in-process", "served"):
        assert replayed(folder).rows == open_session(folder).rows


@pytest.mark.parametrize("name", ["nanovna-grbl", "dsa800-gs232"])
def test_a_sweep_that_met_faults_passes_and_replays(name, tmp_path, laboratories):
    base, changes = BENCHES[name]
    kinds = ("late_reply", "garbled_reply", "lost_command", "reset", "disconnect")
    faults = [{"role": role, "kind": kind, "rate": 0.003} for role in ("analyzer", "rotator") for kind in kinds]
    try:
        outcome = measure(
            bench=bench_file(base, **changes, simulation={"faults": faults}), out=tmp_path / "run", **SWEEP
        )
    except InstrumentError:  # six faults can fall on one point
        outcome = resume(tmp_path / "run")
    assert outcome.verdict == "pass"
    assert all(laboratories[0].channels[role].injected for role in ("analyzer", "rotator"))
    assert replayed().rows == open_session("run").rows


@pytest.mark.parametrize("meter", ["nanovna", "rigexpert"])
def test_a_calibrated_swr_scan_passes_through_a_real_port_and_replays(meter, tmp_path):
    path = bench_file(swr_meter=sim(meter))
    with Server(load_bench(path), load_antenna("yagi-500"), speed=300) as server:
        (tmp_path / "served.toml").write_text(server.bench_file(), encoding="utf-8")
        outcome = measure("swr", tmp_path / "served.toml", "yagi-500", tmp_path / "run", freqs_hz="490:510:5")
    assert outcome.verdict == "pass"
    assert replayed().rows == open_session("run").rows


@pytest.mark.parametrize(("duration_s", "is_lost"), [(2, False), (999, True)])
def test_a_source_that_a_preset_left_on_is_switched_off_or_announced(duration_s, is_lost):
    tables = {"analyzer": sim("znb"), "generator": {"driver": "znb", "address": "analyzer"}}
    rig = Rig(tables, [{"role": "analyzer", "kind": "disconnect", "at": 4, "duration_s": duration_s}])
    with pytest.raises(InstrumentError, match="cable is out"):
        rig.bench.connect()
    assert rig.world.output.now
    assert ("generator" in rig.bench.make_safe()) == bool(rig.world.output.now) == is_lost
