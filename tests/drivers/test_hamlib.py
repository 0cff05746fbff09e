"""Hamlib's own programs on the other end of the wire. Each daemon is started here, on a free loopback port."""

import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest

from lpdalab import load_antenna, load_bench
from lpdalab.bench.bench import Bench
from lpdalab.bench.clock import RealClock
from lpdalab.bench.config import BenchConfig
from lpdalab.bench.ports import real_transport
from lpdalab.errors import FatalInstrumentError
from lpdalab.simulators.server import Server
from tests.support.contracts import Rig, sim
from tests.support.runs import bench_file
from tests.support.served import wait_for
from tests.support.wire import Typist

pytestmark = pytest.mark.skipif(not shutil.which("rotctld"), reason="needs Hamlib (libhamlib-utils)")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs ptys")
LOOPBACK = "127.0.0.1"


@contextmanager
def rotctld(*arguments):
    with socket.create_server((LOOPBACK, 0)) as probe:
        port = probe.getsockname()[1]

    def is_listening():
        assert daemon.poll() is None
        with suppress(OSError), socket.create_connection((LOOPBACK, port), 1):
            return True

    with subprocess.Popen(["rotctld", *arguments, "-T", LOOPBACK, "-t", str(port)]) as daemon:
        try:
            wait_for(is_listening)
            yield port
        finally:
            daemon.kill()


@contextmanager
def our_driver(port, **options):
    address = f"{LOOPBACK}:{port}"
    config = BenchConfig.model_validate(
        {"rotator": {"driver": "rotctld", "address": address, "settle_s": 0, **options}}
    )

    def transport(role, settings):
        return real_transport(address, settings) if role == "rotator" else Typist(())

    bench = Bench(config, ["rotator"], RealClock(), transport, print)
    try:
        bench.connect()
        yield bench
    finally:
        bench.close()


def served(driver, **traits):
    path = bench_file(rotator=sim(driver), simulation={"instruments": {"rotator": traits}})
    return Server(load_bench(path), load_antenna("dipole"), speed=1000)


def rotctl(model, address, *commands):
    done = subprocess.run(["rotctl", "-m", model, "-r", address, *commands], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_our_driver_turns_and_stops_the_dummy_rotator_of_the_real_daemon():
    with rotctld("-m", "1") as port, our_driver(port, scale="-180..180") as bench:
        assert bench.identities["rotator"] == "rotctld: Dummy rotator"
        assert [bench.rotator.move_to(angle_deg) for angle_deg in (2.5, -1)] == [2.5, -1]
        assert rotctl("2", f"{LOOPBACK}:{port}", "p") == ["-1.00", "0.00"]
        rotator = bench.driver("rotator")
        rotator.set_off(170)
        rotator.make_safe()
        stopped_deg = rotator.read_position()
        bench.clock.sleep(0.2)
        assert rotator.read_position() == stopped_deg < 170


def test_travel_beyond_the_real_daemons_is_refused_on_connecting():
    refusal = pytest.raises(FatalInstrumentError, match="from -180° to 450°")
    with rotctld("-m", "1") as port, refusal, our_driver(port, max_deg=500):
        pass


def test_our_rotctld_simulator_answers_byte_for_byte_as_the_real_daemon():
    rig = Rig({"rotator": sim("rotctld", min_deg=-180, max_deg=450)})
    lines = ["p", "+p", ";p", "P 0 0", ";P 0.00 0.00", "+P 500 0", "P 0 91", "S", ";S", "\\dump_state", ";\\dump_state"]
    with (
        rotctld("-m", "1") as port,
        socket.create_connection((LOOPBACK, port), 10) as real,
        real.makefile("rb") as replies,
    ):
        for line in lines:
            ours = rig.laboratory.simulators["rotator"].receive(f"{line}\n".encode())
            real.sendall(f"{line}\n".encode())
            assert ours
            assert replies.read(len(ours)) == ours


@posix_only
@pytest.mark.parametrize(("model", "variant"), [("601", "a"), ("603", "b")])
def test_rotctl_drives_our_gs232_simulator_over_a_pty(model, variant):
    with served("gs232", variant=variant) as server:
        pty, simulator = server.addresses()["rotator"]["pty"], server.laboratory.simulators["rotator"]
        assert rotctl(model, pty, "P", "123.4", "0") == []
        wait_for(lambda: simulator.position_deg == 123)
        assert rotctl(model, pty, "S", "p") == ["123.00", "0.00"]


@posix_only
def test_our_driver_reaches_a_serial_rotator_through_the_real_daemon():
    with served("gs232") as server:
        pty = server.addresses()["rotator"]["pty"]
        with rotctld("-m", "603", "-r", pty) as port, our_driver(port, speed_deg_per_s=1000) as bench:
            assert bench.rotator.move_to(77) == 77
            assert bench.rotator.arrival_deg == 4
        assert server.laboratory.simulators["rotator"].position_deg == 77
