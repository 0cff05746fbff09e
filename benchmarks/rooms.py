"""Each way of measuring a pattern, tried in random rooms that are made from nec2c's currents.

    python benchmarks/rooms.py [METHOD ...] [--first 2000] [--rooms 200] [--save FILE.csv]

Each room holds a fault-free antenna and then a faulty one. Of the rooms, 55 % are ordinary and the rest small, concrete
or metal-walled; the frequency is one of five from 145 MHz to 5.8 GHz; half have crosstalk at -60 dB; and for three in
four the bench file gives the room's sizes. The method was tuned on seeds under 1000.
"""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd
from room_cases import BANDS_HZ, ROOMS, Case, draw_case, rms_error_db, room_points, true_cut_db

from lpdalab.bench.config import BenchConfig
from lpdalab.pattern.judge import judge_pattern
from lpdalab.pattern.report import pattern_result
from lpdalab.rf.gating import gate_frequencies
from lpdalab.rf.placings import placings_for
from lpdalab.verdicts.causes import IN_ANTENNA

CAUSES = {"short_reflector": "broken_element", "uncrossed_feed": "uncrossed_feed", "too_long": "frequency_shift"}
METHODS = {
    "single": "One magnitude-only cut",
    "magnitudes": "Four positions, magnitude only",
    "narrow": "One position, 11 frequencies with phase",
    "wide": "One position, a sweep of ±25 % with phase",
    "vector": "Four positions with phase",
}
_FINE_DEG = np.arange(-180, 180, 0.1)


def true_metrics(case: Case) -> dict[str, float]:
    levels_db = true_cut_db(case, _FINE_DEG)
    in_front = np.where(np.abs(_FINE_DEG) <= 90, levels_db, -np.inf)
    peak = np.argmax(in_front if in_front.max() > -1 else levels_db)
    below = np.flatnonzero(np.roll(levels_db, -peak) < levels_db[peak] - 3.01)
    width_deg = 0.1 * (below[0] + len(levels_db) - below[-1] - 1) if below.size else np.nan
    return {"hpbw_deg": width_deg, "front_to_back_db": levels_db[len(levels_db) // 2] - levels_db[0]}


def measured(method: str, case: Case, site, step_deg: float) -> pd.DataFrame:
    positions = placings_for(site, [case.freq_hz], 4) if method in ("magnitudes", "vector") else None
    freqs_hz = gate_frequencies(site, case.freq_hz, 0, np.inf) if method in ("narrow", "vector") else None
    if method == "wide":
        freqs_hz = (case.freq_hz * (1 + np.arange(-40, 41) / 160)).tolist()
    return room_points(case, positions, freqs_hz, phase=bool(freqs_hz), step_deg=step_deg)


def trial(method: str, seed: int, faulty: bool) -> dict:
    random = np.random.default_rng([99, seed])
    room, band_hz = str(random.choice(ROOMS, p=[0.55, 0.15, 0.15, 0.15])), float(random.choice(BANDS_HZ))
    crosstalk, sized, step_deg = random.random() < 0.5, random.random() < 0.75, random.choice([5, 10, 10])
    case = draw_case(seed, faulty, room, band_hz, crosstalk)
    site = case.site(sized)
    points = measured(method, case, site, step_deg)
    result = pattern_result(judge_pattern(points, case.antenna, BenchConfig(range=site), freqs_hz=[case.freq_hz]))
    (cut,), ids, read = result.data["cuts"], [cause["id"] for cause in result.causes], result.tables["cuts"]
    far = cut["far_field"]
    row = {"method": method, "seed": seed, "room": room, "mhz": band_hz / 1e6, "plane": case.plane, "sized": sized}
    row |= {"crosstalk": crosstalk, "antenna": case.name, "fault": case.fault or "", "corrector": far["method"]}
    row |= {"verdict": result.verdict, "causes": " ".join(ids), "blamed": bool(IN_ANTENNA & set(ids)), **cut["checks"]}
    row["right"] = bool(case.fault) and ids[:1] == [CAUSES[case.fault]]
    for name, table in (("error_db", far), ("raw_db", read)):
        row[name] = rms_error_db(np.array(table["level_db"]), true_cut_db(case, np.array(table["angle_deg"])))
    for name, true in true_metrics(case).items():
        if (interval := far["intervals"][name]) and np.isfinite(true):
            low, high = interval[0], np.inf if interval[1] is None else interval[1]
            row |= {f"{name}_holds": float(low <= true <= high), f"{name}_width": high - low, f"{name}_low": true - low}
    return row | {"reasons": "; ".join(cut["reasons"])}


def _count(text: str, hits: pd.Series, least: float = 0, most: float = 100) -> bool:
    hits = hits.dropna()
    is_met = hits.empty or least <= 100 * hits.mean() <= most
    print(f"  {text}: {hits.sum():.0f} of {len(hits)}{'' if is_met else ': NOT MET'}")
    return bool(is_met)


def report(method: str, trials: pd.DataFrame) -> bool:
    print(f"{METHODS[method]}. Correctors used: {trials['corrector'].value_counts().to_dict()}")
    good, faulty, ordinary = trials[trials["fault"] == ""], trials[trials["fault"] != ""], trials["room"] == "ordinary"
    usual_good, usual_faulty, is_single, is_vector = (
        good[ordinary[good.index]],
        faulty[ordinary[faulty.index]],
        method == "single",
        method == "vector",
    )
    met = [
        _count("Fault-free antennas that fail or are blamed", (good["verdict"] == "fail") | good["blamed"], most=1),
        _count("Faulty antennas that pass", faulty["verdict"] == "pass", most=0),
        _count("Faulty antennas given a wrong cause first", (faulty["causes"] != "") & ~faulty["right"]),
        _count("Beamwidth intervals that hold", trials["hpbw_deg_holds"], 90),
        _count("Front-to-back intervals that hold", trials["front_to_back_db_holds"], 90),
        _count("Cuts more than 1 dB rms worse than as read", trials["error_db"] > trials["raw_db"] + 1, most=0),
        _count("Ordinary rooms, fault-free, main lobe passes", usual_good["main_lobe"] == "pass", 80 * is_single),
        _count("Ordinary rooms, fault-free, pass", usual_good["verdict"] == "pass", 90 * is_vector),
        _count("Ordinary rooms, faulty, fail", usual_faulty["verdict"] == "fail", 50 * is_single),
        _count("Ordinary rooms, faulty, right cause first", usual_faulty["right"], 90 * is_vector),
    ]
    medians = trials.groupby("room")[["raw_db", "error_db"]].median()
    print(
        "  Median rms error, dB:",
        ", ".join(f"{room} {raw:.1f} → {left:.2f}" for room, (raw, left) in medians.iterrows()),
    )
    return all(met) and not (is_vector and medians.loc["ordinary", "error_db"] > 0.5)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("methods", nargs="*", default=list(METHODS), help=f"any of {', '.join(METHODS)}")
    parser.add_argument("--first", type=int, default=2000, help="the first seed")
    parser.add_argument("--rooms", type=int, default=200)
    parser.add_argument("--save", help="write every trial to this CSV file")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.rooms)
    wanted = [(method, seed, faulty) for seed in seeds for method in options.methods for faulty in (False, True)]
    with ProcessPoolExecutor() as pool:
        trials = pd.DataFrame(pool.map(trial, *zip(*wanted, strict=True), chunksize=2 * len(options.methods)))
    if options.save:
        trials.to_csv(options.save, index=False)
    print(f"Rooms {seeds[0]} to {seeds[-1]}")
    met = [report(method, trials[trials["method"] == method]) for method in options.methods]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
