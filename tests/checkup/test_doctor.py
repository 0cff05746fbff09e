import re
import socket
import sys
from pathlib import Path

import pytest

import lpdalab
from lpdalab.formats.toml import built_in
from lpdalab.session.tape import read_tape
from tests.support.contracts import sim
from tests.support.runs import bench_file, record
from tests.support.sessions import QUICK


def shape(command):
    return re.sub(r"[-+]?[\d.]+", "#", command.strip())


def test_the_exercise_sends_every_command_that_a_run_does_except_rf_on(cli, laboratories):
    done = cli("doctor", "--exercise", "--json")
    assert (done.status, done.json["ok"], done.json["simulated"]) == (0, True, True)
    transcript = Path(done.json["transcript"]).read_text()
    assert "SIMULATED" in transcript.splitlines()[0]
    tried = {shape(command) for command in re.findall(r"-> '(.*?)\\[rn]'", transcript)}
    events = read_tape(record(**QUICK) / "traffic.jsonl")
    used = {shape(event.data.decode()) for event in events if event.op == "write" and event.role != "operator"}
    assert used - tried == {"RFO:STAT ON"}


@pytest.mark.parametrize("name", built_in("benches"))
def test_every_built_in_simulated_bench_passes_the_exercise(name):
    if not lpdalab.load_bench(name).simulated:
        pytest.skip("a real bench")
    assert [check for check in lpdalab.doctor(name, exercise=True).checks if check.status == "fault"] == []


def test_a_silent_instrument_is_a_fault_and_the_others_are_still_checked(cli):
    bench = bench_file(simulation={"faults": [{"role": "generator", "kind": "no_reply", "rate": 1}]})
    done = cli("doctor", "--bench", bench)
    assert done.status == 3
    assert re.search(r"FAULT generator.*no reply", done.out)
    assert "ok    analyzer" in done.out
    assert done.err.count("\n") == 1


@pytest.mark.skipif(sys.platform == "win32", reason="ports are not files")
def test_absent_ports_are_named_and_a_prompted_rotator_is_no_fault(cli):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        Path("bench.toml").write_text(
            f'[generator]\ndriver = "n9310a"\naddress = "127.0.0.1:{closed.getsockname()[1]}"\n'
            '[analyzer]\ndriver = "gsp830"\naddress = "no-such-port"\n[rotator]\ndriver = "ed3200d"\n'
        )
        done = cli("doctor", "--bench", "bench.toml", "--json")
    statuses = {check["subject"]: check["status"] for check in done.json["checks"]}
    assert done.status == 3
    assert [statuses[name] for name in ("generator", "analyzer port", "rotator")] == ["fault", "fault", "note"]


def test_the_exercise_finds_out_what_the_sources_leave_open():
    traits = {"rotator": {"variant": "k3ng"}, "swr_meter": {"knows_on": False}, "analyzer": {"opc": "early"}}
    tables = {"rotator": sim("gs232"), "swr_meter": sim("rigexpert"), "analyzer": sim("dsa800")}
    checkup = lpdalab.doctor(bench_file(**tables, simulation={"instruments": traits}), exercise=True)
    assert checkup.ok
    for finding in ("travel: 180° to 630°", "ON and OFF: refused", "gives 1 after 0.00", "stop_deg = 180"):
        assert finding in checkup.transcript.read_text(encoding="utf-8")
