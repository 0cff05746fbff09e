"""Gain calibration on `sim` over seeded laboratories: the error against the truth, and the coverage of its interval.

python benchmarks/gain_campaign.py [RUNS] [--default-placing]

In each run the antenna is built up to 2 % long or short, with a feeder of 350 to 550 Ω, so its gain is not the
model's. The errors of the instruments, the placing, the floor and the reference are drawn from the seed.
--default-placing runs substitution without the `distance_m` that `sim` declares.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from lpdalab import load_antenna, load_bench
from lpdalab.gain.calibration import calibrate
from lpdalab.gain.settings import GainPlan, GainSettings
from lpdalab.procedures.gain_calibration import PROCEDURE
from lpdalab.rf.specimen import Specimen
from lpdalab.session import runner
from lpdalab.session.leg import Observer
from lpdalab.session.store import open_session

METHODS = ("substitution", "two", "three")
MODEL = load_antenna("lpda-300-1000")


def as_built(seed):
    scale, feeder_ohm = np.random.default_rng(seed).uniform([0.98, 350], [1.02, 550])
    table = MODEL.model_dump(mode="json")
    for wire in table["wires"]:
        wire |= {end: [scale * metres for metres in wire[end]] for end in ("start_m", "end_m")}
    for line in (*table["lines"], *table["stubs"]):
        line["impedance_ohm"] = feeder_ohm
    return type(MODEL).model_validate(table)


def errors_db(method, seed, freqs, antenna, taped=True):
    """The measured gain less the true one, and the half-width of the 95 % interval."""
    bench = load_bench("sim").model_copy(
        update={"simulation": {"seed": seed, "antenna": antenna.model_dump(mode="json")}}
    )
    if not taped:
        bench = bench.model_copy(update={"uncertainty": type(bench.uncertainty)(port_swr=bench.uncertainty.port_swr)})
    settings = GainSettings(method=method, freqs_hz=freqs)
    with tempfile.TemporaryDirectory() as folder:
        session = open_session(runner.start(PROCEDURE, bench, MODEL, settings, Path(folder), Observer()))
    table = calibrate(GainPlan(bench.declared(), MODEL, settings), session.points).table
    truth_dbi = [Specimen(antenna).realized_gain_dbi(freq_hz) for freq_hz in table["freq_hz"]]
    return (table["gain_dbi"] - truth_dbi).to_numpy(), table["uncertainty_db"].to_numpy()


def main(runs, taped):
    print(
        "Method        Default run: largest error   Runs within 0.5 dB   Largest   rms    Mean U   Inside 95 % interval"
    )
    met = True
    for method in METHODS if taped else METHODS[:1]:
        default_db = np.abs(errors_db(method, 1, "300:1000:10", MODEL, taped)[0]).max()
        trials = [errors_db(method, seed, "300:1000:50", as_built(seed), taped) for seed in range(runs)]
        errors, intervals = np.abs(trials).transpose(1, 0, 2)
        coverage = (errors <= intervals).mean()
        met &= default_db <= 0.5 and 0.92 <= coverage <= 0.98
        print(
            f"{method:13} {default_db:.2f} dB{'':21} {(errors.max(axis=1) <= 0.5).sum():3} of {runs:<13} "
            f"{errors.max():.2f} dB   {np.sqrt(np.mean(errors**2)):.2f}   {intervals.mean():.2f}     "
            f"{100 * coverage:.1f} %"
        )
    print(f"Within 0.5 dB on sim, and 92 to 98 % inside the interval: {'met' if met else 'MISSED'}.")
    return not met


if __name__ == "__main__":
    counts = [int(word) for word in sys.argv[1:] if word != "--default-placing"]
    sys.exit(main(counts[0] if counts else 60, taped="--default-placing" not in sys.argv))
