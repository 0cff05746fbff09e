"""Seeded runs with injected faults, and real kill -9 at random moments.

    python benchmarks/fault_campaign.py [--runs 1000] [--kills 100]

Every run is resumed until it is complete, then replayed. Each stored point is compared with what the simulated
range really gave at the angle that was stored.
"""

import argparse
import cmath
import math
import multiprocessing
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, get_args
from unittest import mock

from lpdalab import InstrumentError, load_antenna, load_bench, open_session
from lpdalab.bench.clock import VirtualClock
from lpdalab.bench.config import BenchConfig
from lpdalab.errors import Interrupted
from lpdalab.procedures.pattern_sweep import PROCEDURE
from lpdalab.rf.site import RangeModel
from lpdalab.session import runner
from lpdalab.session.leg import Observer
from lpdalab.session.procedure import Row
from lpdalab.session.replay import replay
from lpdalab.session.resume import resume
from lpdalab.simulators.bridge import raw_s21
from lpdalab.simulators.faults import Kind
from lpdalab.simulators.laboratory import Laboratory
from lpdalab.simulators.world import Mast, Motion, Timeline, World

ANTENNA = load_antenna("yagi-500")
SETTINGS = PROCEDURE.settings.model_validate({"freqs_hz": "480,500", "step_deg": 20, "arc_deg": "-50:50"})
SWEPT_SETTINGS = PROCEDURE.settings.model_validate(
    {"freqs_hz": "480:515:5", "step_deg": 25, "arc_deg": "-25:50", "planes": "e"}
)
"""For a vector analyzer, which then uses its own sweep."""
LEVEL_TOLERANCE_DB = 0.15
"""The analyzer shows tenths of a dB. On the beam's flank, 1° of error is 0.4 dB."""
PHASE_TOLERANCE_DEG = 1.0
_PARKED_HZ = 2.1e6
"""A source that cannot be switched off is left below this."""
MOST_LEGS = 30
_LEGS_BEFORE_MENDING = 20
"""A cable that drops out again and again lets each leg stop cleanly, and none finish."""
LONGEST_LEG_S = 3600
"""Of bench time; a clean run takes one minute."""
FAILURES = ("lost", "doubled", "wrong", "hung", "RF left on unannounced", "replay differs")

_SIM = {"address": "sim"}
_VECTOR = ("nanovna", "nanovna2", "fieldfox", "pna", "znb", "cmt")
INSTRUMENTS: list[dict[str, dict[str, Any]]] = [
    {},
    {"analyzer": {"driver": "dsa800", **_SIM}, "rotator": {"driver": "gs232", "zero_deg": 180, **_SIM}},
    {"analyzer": {"driver": "gsp9300", **_SIM}, "rotator": {"driver": "grbl", "scale": "-180..180", **_SIM}},
    {"analyzer": {"driver": "tinysa", **_SIM}, "rotator": {"driver": "manual", **_SIM}},
    {
        "generator": {"driver": "tracking", "address": "analyzer"},
        "analyzer": {"driver": "ssa3000x", **_SIM},
        "rotator": {"driver": "rotctld", "zero_deg": 180, **_SIM},
    },
    {"rotator": {"driver": "gs232", "stop_deg": 180, **_SIM}},  # a K3NG
    *(
        {"analyzer": {"driver": name, **_SIM}, "generator": {"driver": name, "address": "analyzer"}}
        | ({"rotator": {"driver": "grbl", "scale": "-180..180", "home": True, **_SIM}} if name == "nanovna" else {})
        for name in _VECTOR
    ),
]
"""The reference instruments, and then each set that takes their place."""


class Witness(Observer):
    """Keeps each point that the runner announced, and may press Ctrl-C."""

    def __init__(self, interrupt_at: int | None = None) -> None:
        self.rows: list[Row] = []
        self._interrupt_at = interrupt_at

    def point(self, row: Row, done: int, total: int | None) -> None:
        self.rows.append(row)
        if done == self._interrupt_at:
            signal.raise_signal(signal.SIGINT)


def instruments_of(seed: int) -> dict[str, dict[str, Any]]:
    return INSTRUMENTS[seed % len(INSTRUMENTS)]


def faulty_bench(seed: int, instruments: dict[str, dict[str, Any]]) -> BenchConfig:
    draw = random.Random(seed)
    data = load_bench("sim").model_dump(mode="json", exclude_unset=True) | instruments
    roles = [role for role in ("generator", "analyzer", "rotator") if data[role]["address"] == "sim"]
    # A stepper without an encoder cannot tell that it has stalled or slipped.
    kinds = [kind for kind in get_args(Kind) if data["rotator"]["driver"] != "grbl" or kind not in ("stall", "slip")]
    faults = []
    for _ in range(draw.randint(1, 4)):
        kind = draw.choice(kinds)
        faults.append(
            {
                "role": "rotator" if kind in ("stall", "slip") else draw.choice(roles),
                "kind": kind,
                "rate": 10 ** draw.uniform(-2.7, -1.5),
                "at": [draw.randint(1, 100)],
                "duration_s": draw.choice([0.5, 2.1, 3, 5, 12, 45]),
                "angle_deg": draw.uniform(2, 15),
            }
        )
    truth = {"seed": seed, "jitter_db": 0, "faults": faults, "instruments": {"analyzer": _traits(instruments)}}
    return BenchConfig.model_validate(data | {"level_dbm": -10, "simulation": truth})


def _traits(instruments: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """A vector analyzer's own error is no fault of the run. Beside the K3NG, the GSP-830's marker is slow."""
    if instruments.get("analyzer", {}).get("driver") in _VECTOR:
        return {"s21_error_db": 0}
    return {"search_lag_s": 0.3} if "stop_deg" in instruments.get("rotator", {}) else {}


@contextmanager
def _laboratories() -> Iterator[list[Laboratory]]:
    made: list[Laboratory] = []
    original = Laboratory.__init__

    def remembering(self: Laboratory, *arguments: Any) -> None:
        original(self, *arguments)
        made.append(self)

    with mock.patch.object(Laboratory, "__init__", remembering):
        yield made


def settings_of(bench: BenchConfig) -> Any:
    return SWEPT_SETTINGS if bench.instruments["analyzer"].driver in _VECTOR else SETTINGS


def _carry_on(bench: BenchConfig, folder: Path, observer: Observer) -> None:
    if (folder / "session.json").exists():
        resume(open_session(folder), PROCEDURE, bench, None, observer)
    else:
        runner.start(PROCEDURE, bench, ANTENNA, settings_of(bench), folder, observer)


def _phase_error_deg(world: World, row: Row) -> float:
    angle_deg = row["angle_deg"]
    world.masts["rotator"] = Mast(Timeline(Motion(0, angle_deg, angle_deg, 1, angle_deg)))
    wave, _ = raw_s21(world, row["freq_hz"], 0, 0.1, 1e3)
    return abs(math.degrees(cmath.phase(cmath.rect(1, math.radians(row["phase_deg"])) / wave)))


def audit(bench: BenchConfig, folder: Path, announced: list[Row]) -> Counter[str]:
    session = open_session(folder)
    model = RangeModel(bench.site(), bench.chain, ANTENNA)
    keys = [(row["freq_hz"], row["plane"], row["target_deg"]) for row in session.rows]
    tally = Counter(points=len(keys), doubled=len(keys) - len(set(keys)))
    tally["lost"] = sum(row not in session.rows for row in announced) + settings_of(bench).point_count - len(set(keys))
    world = Laboratory(bench, ANTENNA, VirtualClock()).world
    for row in session.rows:
        true_dbm = bench.level_dbm + float(model.gain_db(row["freq_hz"], row["plane"], row["angle_deg"]))
        is_noise = row["background_dbm"] is None or row["background_dbm"] < true_dbm - 15
        if abs(row["level_dbm"] - true_dbm) > LEVEL_TOLERANCE_DB or not is_noise:
            # A rotator that reports whole degrees shows the same for any place within half a degree.
            # A K3NG drops the fraction.
            rotator = bench.instruments["rotator"]
            unseen_deg = (
                (0, 1) if "stop_deg" in rotator.model_extra else (-0.5, 0.5) if rotator.driver == "gs232" else (0, 0)
            )
            angles_deg = [row["angle_deg"] + off_deg for off_deg in unseen_deg]
            low_dbm, high_dbm = sorted(bench.level_dbm + model.gain_db(row["freq_hz"], row["plane"], angles_deg))
            is_unseen = is_noise and low_dbm - LEVEL_TOLERANCE_DB <= row["level_dbm"] <= high_dbm + LEVEL_TOLERANCE_DB
            tally["under the read-back's step" if is_unseen else "wrong"] += 1
        elif row.get("phase_deg") is not None:
            tally.update(phases=1, wrong=_phase_error_deg(world, row) > PHASE_TOLERANCE_DEG)
    tally["replay differs"] = replay(session, PROCEDURE, Observer()).rows != session.rows
    return tally


def faulty_run(seed: int, folder: Path) -> Counter[str]:
    bench = faulty_bench(seed, instruments_of(seed))
    witness = Witness(interrupt_at=seed % SETTINGS.point_count if seed // len(INSTRUMENTS) % 3 == 0 else None)
    tally: Counter[str] = Counter(runs=1)
    with _laboratories() as laboratories:
        for attempt in range(MOST_LEGS):
            message = ""
            if attempt and not folder.exists():  # it never got going, and the same seed would fail alike
                faults = [{**fault, "at": []} for fault in bench.simulation["faults"]]
                truth = bench.simulation | {"seed": seed + 100_000 * attempt, "faults": faults}
                bench = bench.model_copy(update={"simulation": truth})
            if attempt == _LEGS_BEFORE_MENDING:
                tally["finished once mended"] += 1
                bench = bench.model_copy(update={"simulation": bench.simulation | {"faults": []}})
            try:
                _carry_on(bench, folder, witness)
            except (InstrumentError, Interrupted) as error:
                message = str(error)
                tally["stopped, then resumed"] += 1
            if attempt == len(laboratories):  # it was complete already, so no instrument was touched
                break
            world = laboratories[-1].world
            if world.output.now is not None and world.output.now.freq_hz > _PARKED_HZ:
                if "RF MAY STILL BE ON" in message:
                    tally["RF left on, said loudly"] += 1
                else:  # a vector analyzer sweeps from the moment that it is switched on
                    is_reached = laboratories[-1].channels["analyzer"].has_answered or settings_of(bench) is SETTINGS
                    tally["RF left on unannounced" if is_reached else "never reached, and sweeping as found"] += 1
            tally["hung"] += world.clock.now() > LONGEST_LEG_S
            if not message:
                break
        else:
            return tally + Counter(hung=1)
    tally["faults"] = sum(len(channel.injected) for one in laboratories for channel in one.channels.values())
    return tally + audit(bench, folder, witness.rows)


class _Announcer(Observer):
    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe

    def point(self, row: Row, done: int, total: int | None) -> None:
        self._pipe.send(row)


def killed_run(seed: int, folder: Path, run_time_s: float) -> Counter[str]:
    """Kill the run at a random moment, and each resume too, until one gets to the end."""
    bench, draw = faulty_bench(seed, {}), random.Random(seed)
    bench = bench.model_copy(update={"simulation": {"seed": seed, "jitter_db": 0}})
    tally: Counter[str] = Counter()
    announced: list[Row] = []
    for leg in range(MOST_LEGS):
        reader, writer = multiprocessing.Pipe(duplex=False)
        child = multiprocessing.get_context("fork").Process(target=_carry_on, args=(bench, folder, _Announcer(writer)))
        child.start()
        writer.close()
        child.join(draw.uniform(0, run_time_s) if leg < 4 else 120)
        child.kill()
        child.join()
        with reader, suppress(EOFError):
            while True:
                announced.append(reader.recv())
        if child.exitcode != -signal.SIGKILL:
            return tally + Counter(hung=child.exitcode != 0) + audit(bench, folder, announced)
        tally["kills"] += 1
    return tally + Counter(hung=1)


def clean_run_time_s(folder: Path) -> float:
    """Of the second run, so that imports and the model are already paid for."""
    for name in ("first", "second"):
        start = time.perf_counter()
        _carry_on(load_bench("sim"), folder / name, Observer())
    return time.perf_counter() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--kills", type=int, default=100 if hasattr(os, "fork") else 0)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    total: Counter[str] = Counter()
    seed = options.first_seed
    with tempfile.TemporaryDirectory() as scratch:
        run_time_s = clean_run_time_s(Path(scratch))
    while total["runs"] < options.runs or total["kills"] < options.kills:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch) / "session"
            tally = faulty_run(seed, folder) if total["runs"] < options.runs else killed_run(seed, folder, run_time_s)
        if failed := {name: tally[name] for name in FAILURES if tally[name]}:
            print(f"seed {seed}: {failed}", flush=True)
        total.update(tally)
        seed += 1
    for name in dict.fromkeys([*total, *FAILURES]):
        print(f"{name:<28}{total[name]:>8}")
    return int(any(total[name] for name in FAILURES))


if __name__ == "__main__":
    sys.exit(main())
