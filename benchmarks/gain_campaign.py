"""Gain calibration over seeded laboratories: the error against the truth, and the coverage of its interval.

python benchmarks/gain_campaign.py [RUNS]

It runs on `sim`, and on the bench that `lpdalab init` writes, with its instruments simulated and no room.
In each run the antenna is built up to 2 % long or short, with a feeder of 350 to 550 Ω, so its gain is not the
model's. The errors of the instruments, the placing, the floor and the reference are drawn from the seed.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from lpdalab import load_antenna, load_bench
from lpdalab.bench.config import BenchConfig
from lpdalab.formats.toml import data_folder, read_toml
from lpdalab.gain.calibration import calibrate
from lpdalab.gain.settings import GainPlan, GainSettings
from lpdalab.procedures.gain_calibration import PROCEDURE
from lpdalab.rf.specimen import Specimen
from lpdalab.session import runner
from lpdalab.session.leg import Observer
from lpdalab.session.store import open_session

METHODS = ("substitution", "two", "three")
FRESH_SEED = 1000
MODEL = load_antenna("lpda-300-1000")


def as_built(seed):
    scale, feeder_ohm = np.random.default_rng(seed).uniform([0.98, 350], [1.02, 550])
    table = MODEL.model_dump(mode="json")
    for wire in table["wires"]:
        wire |= {end: [scale * metres for metres in wire[end]] for end in ("start_m", "end_m")}
    for line in (*table["lines"], *table["stubs"]):
        line["impedance_ohm"] = feeder_ohm
    return type(MODEL).model_validate(table)


def initial_bench():
    table = read_toml(data_folder() / "templates" / "thesis.toml")
    del table["format"]
    return BenchConfig(**table | {role: table[role] | {"address": "sim"} for role in ("generator", "analyzer")})


def errors_db(method, seed, freqs, antenna, bench="sim"):
    """The measured gain less the true one, and the half-width of the 95 % interval."""
    truth = {"seed": seed, "antenna": antenna.model_dump(mode="json")}
    bench = load_bench(bench).model_copy(update={"simulation": truth})
    settings = GainSettings(method=method, freqs_hz=freqs)
    with tempfile.TemporaryDirectory() as folder:
        session = open_session(runner.start(PROCEDURE, bench, MODEL, settings, Path(folder), Observer()))
    table = calibrate(GainPlan(bench.declared(), MODEL, settings), session.points).table
    truth_dbi = [Specimen(antenna, bench.chain.feed).realized_gain_dbi(freq_hz) for freq_hz in table["freq_hz"]]
    return (table["gain_dbi"] - truth_dbi).to_numpy(), table["uncertainty_db"].to_numpy()


def main(runs=20):
    print("Bench  Method        Largest error  rms   Mean interval  Inside it")
    met, seeds = True, range(FRESH_SEED, FRESH_SEED + runs)
    for name, bench in (("init", initial_bench()), ("sim", "sim")):
        for method in METHODS:
            trials = [errors_db(method, seed, "300:1000:175", as_built(seed), bench) for seed in seeds]
            errors, intervals = np.abs(trials).transpose(1, 0, 2)
            inside = errors <= intervals
            met &= inside.mean() >= 0.9
            print(
                f"{name:6} {method:13} {errors.max():.2f} dB{'':7} {np.sqrt(np.mean(errors**2)):.2f}  "
                f"±{intervals.mean():.2f} dB{'':6} {inside.sum()} of {inside.size}",
                flush=True,
            )
    print(f"At least 90 % inside the interval: {'met' if met else 'MISSED'}.")
    return not met


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
