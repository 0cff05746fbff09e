"""Two promises, over random simulated benches, rooms, bands and flags: python benchmarks/invariants.py [COUNT] [FIRST]

A fault-free antenna, site or device is never failed or blamed, and a disconnected one never passes.
"""

import os
import random
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import tomli_w

from lpdalab import InputError, load_antenna, load_bench, plugins
from lpdalab.formats.toml import built_in, read_toml
from lpdalab.schema import validated
from lpdalab.session import runner
from lpdalab.session.leg import Observer
from lpdalab.session.outcome import conclude
from lpdalab.session.store import open_session
from lpdalab.verdicts.causes import IN_ANTENNA

PROCEDURES = ("pattern", "sphere", "gain", "site", "swr", "reflection", "emission")
_BANDS_MHZ = {"yagi-500": (485, 510), "dipole": (470, 530), "lpda-300-1000": (300, 1000)}
_OPEN_CIRCUIT = {"known_load_ohm": [100_000, 0], "feed": [{"kind": "attenuator", "loss_db": 100}]}


class Case(NamedTuple):
    procedure: str
    seed: int
    is_dead: bool
    bench: dict[str, Any]
    antenna: str
    has_model: bool
    settings: dict[str, Any]


def draw(procedure: str, seed: int, is_dead: bool) -> Case:
    chance = random.Random(f"{procedure} {seed}")
    antenna = chance.choice(list(_BANDS_MHZ))
    freqs_mhz = sorted({chance.randint(*_BANDS_MHZ[antenna]) for _ in range(chance.choice((1, 1, 2)))})
    settings: dict[str, Any] = {"freqs_hz": [1e6 * mhz for mhz in freqs_mhz]}
    base = chance.choice(("sim", "sim-room", "sim-room", "sim-room-vna", "sim-room-vna"))
    if procedure == "pattern":
        settings |= _pattern_flags(chance)
    elif procedure == "sphere":
        settings = {"freqs_hz": settings["freqs_hz"][:1], "step_deg": chance.choice((30, 45))}
    elif procedure == "gain":
        settings |= {"method": chance.choice(("two", "three")), "placings": chance.choice((1, 4))}
    elif procedure == "site":
        base, antenna = "sim-open-site", "lpda-300-1000"  # outside its band, dipoles would take the antenna's place
        settings = {"freqs_hz": [1e6 * chance.randint(320, 900)], "height_step_m": 0.25}
    elif procedure == "emission":
        base, antenna, low_hz = "sim", "lpda-300-1000", 1e6 * chance.randint(310, 440)
        settings = {"band_hz": (low_hz, low_hz + 8e6), "step_deg": 45}
    else:
        low_mhz, high_mhz = _BANDS_MHZ[antenna]
        base = chance.choice(("sim", "sim-nanovna")) if procedure == "swr" else "sim"
        settings = {"freqs_hz": [1e6 * (low_mhz + n * (min(high_mhz, 530) - low_mhz) / 10) for n in range(11)]}
        if base == "sim" and procedure == "swr":  # the MFJ-269C reads from 415 to 470 MHz
            antenna, settings = "lpda-300-1000", {"freqs_hz": [1e6 * mhz for mhz in range(420, 461, 10)]}

    bench = read_toml(built_in("benches")[base])
    truth = bench["simulation"] = bench["simulation"] | {"seed": seed}
    if "room" in truth:
        _random_room(bench, chance)
    if procedure == "pattern":
        truth |= {"crosstalk_db": -60} if base == "sim-room-vna" and chance.random() < 0.5 else {}
        truth |= {"off_axis_m": chance.uniform(-0.1, 0.1)} if "room" in truth and chance.random() < 0.3 else {}
        bench["rotator"] = {"driver": "manual", "address": "sim"} if settings.get("timed") else bench["rotator"]
    bench["roll"] = {"driver": "manual", "address": "sim"}
    if is_dead:
        truth |= {
            key: _OPEN_CIRCUIT[key] for key in ["known_load_ohm" if procedure in ("swr", "reflection") else "feed"]
        }
    return Case(procedure, seed, is_dead, bench, antenna, procedure != "pattern" or chance.random() < 0.9, settings)


def _pattern_flags(chance: random.Random) -> dict[str, Any]:
    extent = chance.choice(({}, {}, {}, {"mirror": True}, {"arc_deg": (-90, 90)}, {"arc_deg": (-60, 150)}))
    flags = {"planes": chance.choice(("e", "h")), "step_deg": chance.choice((5, 10, 10, 15, 20, 30))} | extent
    return flags | {"placings": chance.choice((1, 1, 2, 4)), "timed": chance.random() < 0.15}


def _random_room(bench: dict[str, Any], chance: random.Random) -> None:
    distance_m = bench["range"]["distance_m"] = round(chance.uniform(2.8, 5), 1)
    free_m = {"behind_m": (1.6, 4), "ahead_m": (1.6, 3.5), "left_m": (1.8, 4.5), "right_m": (1.8, 4.5)}
    sizes_m = {key: chance.uniform(*limits) + distance_m * (key == "ahead_m") for key, limits in free_m.items()}
    sizes_m["ceiling_m"] = chance.uniform(2.7, 4)
    walls = chance.choice(("concrete", "concrete", {"permittivity": 3}, "reinforced", "metal"))
    person = {"position_m": [chance.uniform(-1, distance_m), chance.choice((-1.5, 1.5)), 1.1]}
    bench["simulation"]["room"] = sizes_m | {"walls": walls, "scatterers": [person]}
    bench["range"]["room"] = {key: round(size_m + chance.uniform(-0.4, 0.4), 1) for key, size_m in sizes_m.items()}
    if chance.random() < 0.3:
        del bench["range"]["room"]


def outcome_of(case: Case) -> tuple[str, list[str]]:
    """The verdict and the causes. A set-up that is refused before it is measured counts as "refused"."""
    procedure = plugins.load("procedures", case.procedure)
    settings = validated(procedure.settings, case.settings, "settings")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "bench.toml").write_text(tomli_w.dumps(case.bench), encoding="utf-8")
        bench, antenna = load_bench(Path(folder, "bench.toml")), load_antenna(case.antenna)
        try:
            run = runner.start(procedure, bench, antenna, settings, Path(folder, "run"), Observer())
        except InputError:
            return "refused", []
        outcome = conclude(open_session(run), None, antenna=None if case.has_model else "none")
    return str(outcome.verdict), [cause["id"] for cause in outcome.summary["causes"]]


def is_broken(case: Case, verdict: str, causes: list[str]) -> bool:
    return verdict == "pass" if case.is_dead else verdict == "fail" or bool(IN_ANTENNA.intersection(causes))


def main(count: int = 200, first: int = 1000) -> int:
    """`count` fault-free patterns; a quarter as many disconnected ones, and a twentieth as many of the others."""
    counts = {(name, dead): count // 20 for name in PROCEDURES for dead in (False, True)}
    counts |= {("pattern", False): count, ("pattern", True): count // 4}
    cases = [draw(name, first + n, dead) for (name, dead), wanted in counts.items() for n in range(wanted)]
    with ProcessPoolExecutor() as pool:
        outcomes = list(zip(cases, pool.map(outcome_of, cases), strict=True))
    broken = [(case, outcome) for case, outcome in outcomes if is_broken(case, *outcome)]
    for case, outcome in broken:
        print("BROKEN:", case.procedure, case.seed, "disconnected" * case.is_dead, case.antenna, case.settings, outcome)
    for name, dead in counts:
        verdicts = Counter(v for case, (v, _) in outcomes if (case.procedure, case.is_dead) == (name, dead))
        print(f"{name}, {'disconnected' if dead else 'fault-free'}: {dict(verdicts)}")
    return bool(broken)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
