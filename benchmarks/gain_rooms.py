"""Gain from four placings in random halls and rooms: how often the 95 % interval holds the truth, and how wide it is.

python benchmarks/gain_rooms.py [CASES] [FIRST_SEED]

Each kind gets CASES laboratories (20), in which the antenna is built as in gain_campaign.py. The methods take turns,
with dipoles as the reference, at three frequencies drawn from 320 to 980 MHz. The first placing, taken alone and
without the gate, shows what a run without --positions gives.

A hall is the range of `sim`, with scalar instruments and three undeclared concrete walls 8 to 14 m away.
A room is one of room_cases.py with its three scatterers, on the NanoVNA of `sim-room-vna`, with a 6 dB attenuator at
each antenna. Stands are placed with an error of 1 cm on each axis.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.gain_campaign import MODEL, as_built
from benchmarks.room_cases import draw_case
from lpdalab import load_bench
from lpdalab.bench.config import BenchConfig
from lpdalab.gain.calibration import calibrate
from lpdalab.gain.settings import GainPlan, GainSettings, Layout
from lpdalab.procedures.gain_calibration import PROCEDURE
from lpdalab.rf.specimen import Specimen
from lpdalab.session import runner
from lpdalab.session.leg import Observer
from lpdalab.session.outcome import setup_of
from lpdalab.session.store import open_session

FRESH_SEED = 1000
"""The method was developed on seeds under 100."""
PAD = {"kind": "attenuator", "loss_db": 6}


def hall(seed):
    bench, walls_m = load_bench("sim").model_dump(mode="json"), np.random.default_rng([1, seed]).uniform(8, 14, 3)
    bench["range"]["surroundings"] = "room"
    walls = [{"bearing_deg": deg, "distance_m": m} for deg, m in zip((90, 180, 270), walls_m, strict=True)]
    return bench | {"simulation": {"walls": walls}}


def room(seed):
    bench, case = load_bench("sim-room-vna").model_dump(mode="json"), draw_case(seed)
    bench["range"] |= {"distance_m": case.distance_m, "height_m": case.height_m, "room": case.paced_m}
    bench["chain"]["transmit"].append(PAD)
    bench["chain"]["receive"].insert(0, PAD)
    (behind, ahead), (right, left), (_, ceiling) = np.abs(case.walls_m).tolist()
    areas_m2 = 4 * np.pi * np.abs(case.scattering_m[:, 2, 2]) ** 2
    truth = {
        "behind_m": behind,
        "ahead_m": ahead,
        "left_m": left,
        "right_m": right,
        "ceiling_m": ceiling,
        "walls": {"permittivity": case.permittivity[:2].mean()},
        "ceiling": {"permittivity": case.permittivity[2, 1]},
        "scatterers": [
            {"position_m": place_m, "cross_section_m2": area_m2}
            for place_m, area_m2 in zip(case.scatterers_m.tolist(), areas_m2.tolist(), strict=True)
        ],
    }
    return bench | {"simulation": {"room": truth, "cable_phase_deg": 5}}


def measured(kind, seed):
    """The plan, the points, and the true gain at each frequency."""
    bench, antenna = kind(seed), as_built(seed)
    bench["simulation"] |= {"seed": seed, "antenna": antenna.model_dump(mode="json"), "placing_error_m": 0.01}
    freqs_hz = 20e6 * (np.random.default_rng([2, seed]).integers(0, 11, 3) + np.array([16, 27, 39]))
    settings = GainSettings(method=("substitution", "three")[seed % 2], freqs_hz=freqs_hz.tolist(), placings=4)
    with tempfile.TemporaryDirectory() as folder:
        session = open_session(runner.start(PROCEDURE, BenchConfig(**bench), MODEL, settings, Path(folder), Observer()))
    return (
        GainPlan.of(setup_of(session, PROCEDURE)),
        session.points,
        [Specimen(antenna).realized_gain_dbi(hz) for hz in freqs_hz],
    )


def errors_db(plan, points, truth_dbi):
    """The error and the interval's half-width with every placing, then with the first alone."""
    alone = replace(plan, layout=Layout(neighbours_hz=plan.layout.neighbours_hz))
    tables = [calibrate(one, points).table for one in (plan, alone)]
    return [[(table["gain_dbi"] - truth_dbi).to_numpy(), table["uncertainty_db"].to_numpy()] for table in tables]


def main(cases=20, first_seed=FRESH_SEED):
    met = True
    print("Kind  Placings  Method        Inside the interval  Median interval  rms error")
    for kind in (hall, room):
        seeds = np.arange(first_seed, first_seed + cases)
        found = np.abs([errors_db(*measured(kind, seed)) for seed in seeds.tolist()])
        for placings, index, method, picks in (
            (4, 0, "both", seeds >= 0),
            (4, 0, "substitution", seeds % 2 == 0),
            (4, 0, "three", seeds % 2 == 1),
            (1, 1, "both", seeds >= 0),
        ):
            errors, intervals = found[picks, index].swapaxes(0, 1)
            inside, median_db = errors <= intervals, np.median(intervals)
            print(
                f"{kind.__name__}  {placings:<9} {method:13} {inside.sum():3} of {inside.size:<13} "
                f"±{median_db:.2f} dB{'':8} {np.sqrt(np.nanmean(errors**2)):.2f} dB"
            )
            if (placings, method) == (4, "both"):
                met &= inside.mean() >= 0.9 and median_db <= 1
    print(f"At least 90 % inside, and a median interval of at most 1 dB: {'met' if met else 'MISSED'}.")
    return not met


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
