"""scikit-rf's clients, which were written for the real instruments, read the simulators through real ports."""

import sys
from importlib import import_module

import numpy as np
import pytest
import skrf

from lpdalab import load_antenna, load_bench
from lpdalab.simulators.bridge import raw_gamma, raw_s21
from lpdalab.simulators.server import Server
from tests.support.runs import bench_file

FREQS_HZ = [300e6, 400e6, 500e6]


def whole_network(client):
    network = client.get_snp_network()
    return network.s11, network.s21


def trace_by_trace(client):
    return client.ch1.get_sdata(1, 1), client.ch1.get_sdata(2, 1)


CLIENTS = {
    "nanovna2": ("nanovna", "NanoVNAv2", lambda client: client.get_s11_s21()),
    "fieldfox": ("keysight", "FieldFox", whole_network),
    "pna": ("keysight", "PNA", trace_by_trace),
    "znb": ("rohde_schwarz", "ZNA", trace_by_trace),
    "cmt": ("cmt.cobalt", "Cobalt", trace_by_trace),
}


@pytest.mark.parametrize("name", CLIENTS)
def test_an_independent_client_sets_a_sweep_and_reads_the_range(name):
    module, kind, read = CLIENTS[name]
    try:
        client_class = getattr(import_module(f"skrf.vi.vna.{module}"), kind)
    except (ImportError, AttributeError):
        pytest.skip(f"scikit-rf {skrf.__version__} has no {kind} client")
    if int(skrf.__version__.split(".")[0]) < 2:
        pytest.skip("the clients' dialogues were read in scikit-rf 2")
    if name == "nanovna2" and sys.platform == "win32":
        pytest.skip("it needs a pty")
    tables = {"analyzer": {"driver": name, "address": "sim"}, "generator": {"driver": name, "address": "analyzer"}}
    truth = {"jitter_db": 0, "instruments": {"analyzer": {"s21_error_db": 0}}}
    bench = load_bench(bench_file("sim-nanovna", **tables, swr_meter=None, rotator=None, simulation=truth))
    with Server(bench, load_antenna("lpda-300-1000"), speed=100) as server:
        simulator, address = server.laboratory.simulators["analyzer"], server.addresses()["analyzer"]
        if name != "nanovna2":
            simulator.preset()  # the clients would leave the last user's calibration on
        client = client_class(address["visa"] if simulator.visa else f"ASRL{address['pty']}::INSTR")
        try:
            client.timeout = 10_000
            getattr(client, "ch1", client).frequency = skrf.Frequency.from_f(FREQS_HZ, unit="hz")
            s11, s21 = read(client)
            if simulator.visa:
                client.check_errors()
        finally:
            client._resource.close()
    world, now_s = server.laboratory.world, simulator.clock.now()
    assert list(s21.f) == FREQS_HZ
    assert np.ravel(s11.s) == pytest.approx([raw_gamma(world, simulator.traits, hz, 0) for hz in FREQS_HZ], abs=0.002)
    assert np.ravel(s21.s) == pytest.approx([raw_s21(world, hz, now_s, 0.1, 1e3)[0] for hz in FREQS_HZ], abs=0.002)
    assert min(abs(np.ravel(s21.s))) > 0.02
