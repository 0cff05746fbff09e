"""Bench time on the simulators' virtual clock, which is the same on every computer.

python benchmarks/bench_time.py [--seeds 3]
python benchmarks/bench_time.py --timed 20 [--first-seed 2001] [--wander-time 10]
"""

import argparse
import sys
import tempfile
from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import lpdalab
from lpdalab import plugins
from lpdalab.bench.bench import Bench
from lpdalab.bench.config import BenchConfig
from lpdalab.pattern.cuts import cuts_of
from lpdalab.pattern.evaluation import Expected, evaluate
from lpdalab.pattern.metrics import cut_metrics
from lpdalab.pattern.settings import Tolerances
from lpdalab.rf.site import RangeModel
from lpdalab.session import runner
from lpdalab.session.entries import standing_readings
from lpdalab.session.leg import Observer
from lpdalab.session.outcome import conclude
from lpdalab.session.procedure import Procedure, Row, Run, Setup
from lpdalab.session.store import Session

PATTERN = plugins.load("procedures", "pattern")
SIM = {"address": "sim"}
FAST = {"speed_deg_per_s": 60, "settle_s": 0.1}
BENCHES: dict[str, dict[str, Any]] = {
    "default": {},
    "3° of backlash": {"rotator": {"backlash_deg": 3}},
    "slow sweep, 60°/s": {"analyzer": {"sweep_time_s": 1}, "rotator": FAST},
    "slow retune, 60°/s": {"generator": {"settle_s": 2}, "rotator": FAST},
    "turned by hand": {"rotator": {"driver": "manual", **SIM}},
    "GS-232, DSA800": {"rotator": {"driver": "gs232", **SIM}, "analyzer": {"driver": "dsa800", **SIM}},
    "rotctld, SSA3000X": {"rotator": {"driver": "rotctld", **SIM}, "analyzer": {"driver": "ssa3000x", **SIM}},
    "GRBL, GSP-9300": {"rotator": {"driver": "grbl", **SIM}, "analyzer": {"driver": "gsp9300", **SIM}},
    "tinySA": {"analyzer": {"driver": "tinysa", **SIM}},
    "tracking generator": {"base": "sim-tracking"},
    "NanoVNA": {"base": "sim-nanovna"},
}
MODES: dict[str, dict[str, Any]] = {"steps": {}, "adaptive": {"adaptive": True}, "continuous": {"continuous": True}}


def bench_of(base: str = "sim", **changes: dict[str, Any]) -> BenchConfig:
    tables = lpdalab.load_bench(base).model_dump(mode="json")
    for name, table in changes.items():
        tables[name] = table if "driver" in table else tables[name] | table
    return BenchConfig.model_validate(tables)


def record(procedure: Procedure[Any], bench: BenchConfig, antenna: str = "lpda-300-1000", **settings: Any) -> Session:
    with tempfile.TemporaryDirectory() as folder:
        checked = procedure.settings.model_validate(settings)
        out = Path(folder, "run")
        return lpdalab.open_session(
            runner.start(procedure, bench, lpdalab.load_antenna(antenna), checked, out, Observer())
        )


def one_turn_per_frequency(run: Run, setup: Setup[Any]) -> None:
    """As it is done by hand: tune, turn from one end to the other, and rewind."""
    route = run.bench.rotator.route(setup.settings.angles_deg)

    def read(bench: Bench, freq_hz: float, plane: str, target_deg: float) -> Row:
        bench.arrange("Mount the antennas", wiring="range", plane=plane)
        point = {"angle_deg": bench.rotator.move_to(target_deg)}
        if target_deg == route[0]:
            point["background_dbm"] = bench.received_level_dbm(freq_hz, None)
        return point | {"level_dbm": bench.received_level_dbm(freq_hz, setup.bench.level_dbm)}

    for plane in setup.settings.planes:
        for freq_hz in setup.settings.freqs_hz:
            for target_deg in route:
                run.take(read, freq_hz=freq_hz, plane=plane, target_deg=target_deg)


def time_s(session: Session) -> float:
    return float(session.rows[-1]["time_s"])


def judged(text: str, is_met: bool) -> bool:
    print(f"{'MET' if is_met else 'MISSED'}: {text}\n")
    return is_met


def default_sweep() -> bool:
    bench = bench_of()
    rotator, analyzer, generator = (
        bench.instruments[role].resolve(role, "sim")[1].model_dump() for role in ("rotator", "analyzer", "generator")
    )
    speed, settle_s, sweep_s = rotator["speed_deg_per_s"], rotator["settle_s"], analyzer["sweep_time_s"]
    print(
        f"Default bench: rotator {speed:g}°/s, settling {settle_s:g} s, backlash {rotator['backlash_deg']:g}°; "
        f"GSP-830 sweep {sweep_s:g} s, 57600 baud; N9310A settling {generator['settle_s']:g} s."
    )
    # From 0° to the nearer end, then across once for each plane: 71 moves. 288 points and 8 backgrounds.
    moves_s, readings = (170 + 2 * 350) / speed + 71 * settle_s, 288 + 8
    # The GSP-830 has no known trigger, so the first sweep that is sure to be wholly new is the second.
    bound_s = moves_s + readings * 2 * sweep_s
    taken_s = time_s(record(PATTERN, bench))
    for label, seconds in {
        "unavoidable moves and sweeps": bound_s,
        "  the same, if it could be triggered": moves_s + readings * sweep_s,
        "lpdalab pattern": taken_s,
        "one turn per frequency": time_s(record(replace(PATTERN, measure=one_turn_per_frequency), bench)),
        "lpdalab pattern --continuous": time_s(record(PATTERN, bench, continuous=True)),
    }.items():
        print(f"  {label:38}{seconds:7.1f} s {seconds / bound_s:6.3f}")
    return judged(
        f"the default sweep takes {taken_s / bound_s:.3f} times its bound; at most 1.15", taken_s <= 1.15 * bound_s
    )


def estimates() -> bool:
    print(
        f"{'Bench time, s (error of the estimate)':38}{'turn per freq.':>15}"
        + "".join(f"{m:>15}" for m in (*MODES, "sphere"))
    )
    errors = []
    for name, changes in BENCHES.items():
        bench = bench_of(**changes, roll={"driver": "manual", **SIM})
        cells = [f"{time_s(record(replace(PATTERN, measure=one_turn_per_frequency), bench)):.0f}"]
        for procedure, settings in (
            *((PATTERN, mode) for mode in MODES.values()),
            (plugins.load("procedures", "sphere"), {}),
        ):
            try:
                estimate_s = lpdalab.preflight(procedure, bench=bench, **settings).duration_s
            except lpdalab.InputError:
                cells.append("refused")
                continue
            taken_s = time_s(record(procedure, bench, **settings))
            errors.append(estimate_s / taken_s - 1)
            cells.append(f"{taken_s:.0f} ({errors[-1]:+.0%})")
        print(f"  {name:36}" + "".join(f"{cell:>15}" for cell in cells), flush=True)
    worst = max(map(abs, errors))
    return judged(f"the worst of {len(errors)} estimates is {worst:.1%} off; at most 10 %", worst <= 0.1)


def beamwidths(bench: BenchConfig, **settings: Any) -> np.ndarray:
    """As the report gives them, but without the time that the search for causes takes."""
    session = record(PATTERN, bench, **settings)
    model = RangeModel(bench.site(), bench.chain, session.manifest.antenna)
    compared = (
        evaluate(cut, Tolerances(), bench.uncertainty, Expected(partial(model.gain_db, cut.freq_hz, cut.plane)))
        for cut in cuts_of(standing_readings(session.points))
    )
    return np.array([cut.metrics.hpbw_deg for cut in compared], dtype=float)


def cuts(bench: BenchConfig, antenna: str, **settings: Any) -> tuple[np.ndarray, np.ndarray, float]:
    """Each cut's beamwidth and number of points, and the bench time."""
    session = record(PATTERN, bench, antenna, **settings)
    groups = [cut for _, cut in session.points.groupby(["freq_hz", "plane"])]
    widths = [cut_metrics(cut["angle_deg"], cut["level_dbm"]).hpbw_deg for cut in groups]
    return np.array(widths, dtype=float), np.array([len(cut) for cut in groups]), time_s(session)


def adaptive_steps(seeds: int, jitter_db: float) -> bool:
    print(f"Beamwidth against a 1° scan, with readings that scatter by {jitter_db:g} dB and are shown to 0.1 dB.")
    errors: dict[str, list[float]] = defaultdict(list)
    counts, shares = [], []
    for antenna, freqs in (("lpda-300-1000", "300,500,800,1000"), ("yagi-500", "500"), ("dipole", "500")):
        settings = {"freqs_hz": freqs, "planes": "e" if antenna == "dipole" else "e,h"}
        earlier = None
        for seed in range(1, seeds + 1):
            bench = bench_of(simulation={"seed": seed, "jitter_db": jitter_db})
            fine, _, fine_s = cuts(bench, antenna, step_deg=1, **settings)
            widths, points, taken_s = cuts(bench, antenna, adaptive=True, **settings)
            errors["adaptive"] += list(abs(widths - fine))
            errors["10° steps"] += list(abs(cuts(bench, antenna, **settings)[0] - fine))
            if earlier is not None:
                errors["another 1° scan"] += list(abs(earlier - fine))
            counts, shares, earlier = [*counts, *points], [*shares, taken_s / fine_s], fine
    for label, values in errors.items():
        within, rms = np.sum(np.array(values) <= 0.5), np.sqrt(np.mean(np.square(values)))
        print(f"  {label:18}rms {rms:.2f}°, worst {max(values):.2f}°, {within} of {len(values)} cuts within 0.5°")
    print(
        f"  adaptive: {min(counts)} to {max(counts)} points a cut, {min(shares):.0%} to {max(shares):.0%} of the time"
    )
    worst = max(errors["adaptive"])
    return judged(
        f"the worst is {worst:.2f}° off, from at most {max(counts)} points; 0.5° from 90",
        worst <= 0.5 and max(counts) <= 90,
    )


def timed_turns(seeds: range, wander_time_s: float) -> bool:
    print(
        "The default pattern turned by hand over bare concrete, timed against stepped. Presses scatter by 0.2 s; "
        f"the speed wanders by 10 % (standard deviations), and stays alike for {wander_time_s:g} s."
    )
    changes = {**BENCHES["turned by hand"], "analyzer": {"driver": "gsp830", **SIM}, "range": {"absorber_db": 0}}
    pairs, angles_deg = [], np.arange(360.0)
    for seed in seeds:
        bench = bench_of(**changes, simulation={"seed": seed, "wander_time_s": wander_time_s})
        pairs.append([beamwidths(bench, timed=way) for way in (True, False)])
        print(f"  {seed}", *(np.round(widths, 2).tolist() for widths in pairs[-1]), flush=True)
    timed, stepped = np.swapaxes(pairs, 0, 1)
    model = RangeModel(bench.site(), bench.chain, lpdalab.load_antenna("lpda-300-1000"))
    exact = [
        cut_metrics(angles_deg, model.gain_db(freq_hz, plane, angles_deg), scatter_db=0).hpbw_deg
        for freq_hz, plane in product(PATTERN.settings().freqs_hz, "eh")
    ]
    for label, errors in {
        "timed - stepped": timed - stepped,
        "timed - exact": timed - np.array(exact),
        "stepped - exact": stepped - np.array(exact),
    }.items():
        within = abs(errors) <= 2
        print(
            f"  {label:16}rms {np.sqrt(np.mean(errors**2)):.2f}°; within 2°: {within.mean():.1%} of beamwidths, all "
            f"eight in {within.all(axis=1).mean():.0%} of seeds; by cut {np.round(100 * within.mean(axis=0))}"
        )
    share = np.mean(abs(timed - stepped) <= 2)
    prompts = lpdalab.preflight(PATTERN, bench=bench, timed=True).prompts or 0
    text = f"{share:.1%} of beamwidths are within 2° of the stepped run's, from {prompts} prompts; 95 % from 12"
    return judged(text, bool(share >= 0.95 and prompts <= 12))


def dipole_directivity(seeds: int) -> bool:
    sphere, found = plugins.load("procedures", "sphere"), []
    for seed in range(1, seeds + 1):
        bench = bench_of(range={"floor": "none"}, simulation={"seed": seed}, roll={"driver": "manual", **SIM})
        found.append(
            conclude(record(sphere, bench, "dipole"), None).summary["spheres"][0]["measured"]["directivity_dbi"]
        )
    text = f"a dipole's directivity in free space is {min(found):.2f} to {max(found):.2f} dBi; 2.15 ± 0.1"
    return judged(text, all(abs(dbi - 2.15) <= 0.1 for dbi in found))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--timed", type=int, help="run only timed turns, on this many seeds")
    parser.add_argument("--first-seed", type=int, default=2001)
    parser.add_argument("--wander-time", type=float, default=10)
    given = parser.parse_args()
    count = given.seeds
    print("All readings are simulated.\n")
    if given.timed:
        sys.exit(not timed_turns(range(given.first_seed, given.first_seed + given.timed), given.wander_time))
    met = [default_sweep(), estimates(), adaptive_steps(1, 0), adaptive_steps(count, 0.03), dipole_directivity(count)]
    sys.exit(not all(met))
