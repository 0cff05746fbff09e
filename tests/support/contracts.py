"""What the contract suites share: every driver by role, and a way to strike each exchange with each fault.

By default only a scenario's last exchanges are struck, so it should end on its hardest step. With
 LPDALAB_EVERY_FAULT=1 every one is, which takes some minutes.
"""

import os
from functools import cache
from typing import get_args

from lpdalab import InstrumentError, load_antenna, load_bench
from lpdalab.bench.bench import Bench
from lpdalab.bench.clock import VirtualClock
from lpdalab.errors import FatalInstrumentError
from lpdalab.rf.chain import Chain
from lpdalab.simulators.faults import Kind
from lpdalab.simulators.laboratory import Laboratory
from tests.support.wire import Typist

EVERY_FAULT = bool(os.environ.get("LPDALAB_EVERY_FAULT"))
MECHANICAL = ("stall", "slip")
WIRE_FAULTS = tuple(kind for kind in get_args(Kind) if kind not in MECHANICAL)
LONGEST_S = 1200
"""Of bench time, for any scenario under any fault."""


def sim(driver, **options):
    return {"driver": driver, "address": "sim", **options}


def _with_tracking(driver):
    return {"analyzer": sim(driver), "generator": {"driver": "tracking", "address": "analyzer"}}


ANALYZERS = {
    name: {"generator": sim("n9310a"), "analyzer": sim(name)}
    for name in ("gsp830", "dsa800", "ssa3000x", "gsp9300", "tinysa")
} | {"nanovna": {"analyzer": sim("nanovna"), "generator": {"driver": "nanovna", "address": "analyzer"}}}
GENERATORS = {
    "n9310a": ANALYZERS["dsa800"],
    **{f"tracking-{name}": _with_tracking(name) for name in ("dsa800", "ssa3000x", "gsp9300")},
    "nanovna": {"generator": sim("nanovna"), "analyzer": {"driver": "nanovna", "address": "generator"}},
}
ROTATORS = {
    "rotctld": sim("rotctld"),
    "gs232": sim("gs232"),
    "grbl": sim("grbl"),
    "grbl-homed": sim("grbl", home=True, axis="y", deg_per_unit=9),
    "manual": sim("manual"),
    "ed3200d-by-hand": sim("ed3200d"),
    "ed3200d": sim("ed3200d", profile="lpdalab-example"),
    "ed3200d-steps": sim("ed3200d", profile="lpdalab-example-steps"),
}
SWR_METERS = {name: sim(name) for name in ("nanovna", "rigexpert", "mfj269c")}

CHAIN = {"receive": [{"kind": "amplifier", "gain_db": 20, "output_p1db_dbm": 30}]}
LEVEL_DBM = -10


@cache
def _range():
    bare = dict.fromkeys(("generator", "analyzer", "rotator"))
    return load_bench("sim").model_copy(update=bare | {"chain": Chain.model_validate(CHAIN)})


@cache
def _antenna():
    return load_antenna("lpda-300-1000")


class Rig:
    """A simulated bench of these instruments, and everything that was sent to them."""

    def __init__(self, tables, faults=(), seed=1, **traits):
        base = _range()
        instruments = type(base).model_validate(tables).instruments
        truth = {"seed": seed, "jitter_db": 0, "faults": faults, "instruments": traits}
        config = base.model_copy(update=instruments | {"simulation": truth})
        self.clock, self.sent, self.warnings = VirtualClock(), {}, []
        self.laboratory = Laboratory(config, _antenna(), self.clock)
        self.world = self.laboratory.world
        self.bench = Bench(config, list(tables), self.clock, self._transport, self.warnings.append)
        self._is_connected = False

    def _transport(self, role, port):
        transport = self.laboratory.transport(role, Typist(()))
        write, sent = transport.write, self.sent.setdefault(role, [])
        transport.write = lambda data: (sent.append(data.decode("latin-1").strip()), write(data))
        return transport

    def connect(self):
        self.persist(lambda: None)
        return self.bench

    def persist(self, action):
        """As the runner does: after an error, connect again and repeat."""
        for attempt in range(12):
            try:
                if attempt or not self._is_connected:
                    self.bench.connect()
                    self._is_connected = True
                return action()
            except FatalInstrumentError:
                raise
            except InstrumentError:
                self.clock.sleep(attempt)
        raise AssertionError("connect() did not recover")

    def true_dbm(self, freq_hz, angle_deg=0, level_dbm=LEVEL_DBM):
        return level_dbm + float(self.world.range_model.gain_db(freq_hz, "e", angle_deg))

    def timed(self, action):
        start_s = self.clock.now()
        action()
        return self.clock.now() - start_s


def port_role(tables, role):
    return tables[role]["address"] if tables[role]["address"] in tables else role


def strike(tables, role, scenario, kinds=WIRE_FAULTS, last=6, **traits):
    """Run `scenario(rig)`, which makes its own assertions, under single faults and then under a hail of them."""
    role = port_role(tables, role)
    clean = Rig(tables, **traits)
    simulator, replies = clean.laboratory.simulators[role], []
    receive = simulator.receive
    simulator.receive = lambda data: (replies.append(receive(data)), replies[-1])[1]
    scenario(clean)
    if not replies:  # it has no port
        return
    cases = []
    for kind in kinds:
        count = sum(map(bool, replies)) if kind.endswith("_reply") else len(replies)
        # These spoil any reply alike, so every third will do.
        stride = 3 if kind in ("no_reply", "partial_reply", "disconnect") and not EVERY_FAULT else 1
        for at in range(count, 0 if EVERY_FAULT else max(count - last, 0), -stride):
            cases.append([{"role": role, "kind": kind, "at": at, "duration_s": (2.1, 3.5, 7)[at % 3]}])
    hail = [{"role": role, "kind": kind, "rate": 0.05 / len(kinds)} for kind in kinds]
    struck = set()
    for seed, faults in enumerate(cases + [hail] * (200 if EVERY_FAULT else 2)):
        rig = Rig(tables, faults, seed, **traits)
        try:
            scenario(rig)
            assert rig.clock.now() < LONGEST_S
        except BaseException as error:
            error.add_note(f"seed {seed}, faults {faults}")
            raise
        struck.update(rig.laboratory.channels[role].injected)
    assert struck == set(kinds)
