"""Verdicts, causes and intervals in random rooms made from nec2c's currents.

    python benchmarks/diagnosis_rooms.py [scalar|placings] [--first 1000] [--rooms 48] [--each]

`scalar` is one turn, with only distance, height and floor declared. `placings` is four placings with phase, the room
paced out. Each room holds a good antenna and then a faulty one. The method was tuned on seeds under 200.
"""

import argparse
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from room_cases import Case, draw_case, room_points, true_cut_db

from lpdalab.bench.config import BenchConfig
from lpdalab.pattern.judge import judge_pattern
from lpdalab.pattern.report import pattern_result
from lpdalab.rf.gating import gate_frequencies
from lpdalab.rf.placings import placings_for
from lpdalab.verdicts.causes import IN_ANTENNA

CAUSES = {"short_reflector": "broken_element", "uncrossed_feed": "uncrossed_feed", "too_long": "frequency_shift"}
_FINE_DEG = np.arange(-180, 180, 0.1)


class Trial(NamedTuple):
    case: Case
    verdict: str
    ids: list[str]
    far_field: dict[str, Any]


def true_figures(case: Case) -> dict[str, float]:
    levels_db = true_cut_db(case, _FINE_DEG)
    in_front = np.where(np.abs(_FINE_DEG) <= 90, levels_db, -np.inf)
    peak = np.argmax(in_front if in_front.max() > -1 else levels_db)
    below = np.flatnonzero(np.roll(levels_db, -peak) < levels_db[peak] - 3.01)
    width_deg = 0.1 * (below[0] + len(levels_db) - below[-1] - 1) if below.size else np.nan
    return {"hpbw_deg": width_deg, "front_to_back_db": levels_db[len(levels_db) // 2] - levels_db[0]}


def tried(case: Case, placed: bool) -> Trial:
    site, step_deg = case.site(paced=placed), (5, 10)[case.seed // 4 % 2]
    if placed:
        placings, freqs_hz = placings_for(site, [case.freq_hz], 4), gate_frequencies(site, case.freq_hz, 0, 1e10)
        points = room_points(case, placings, sorted({case.freq_hz, *freqs_hz}), phase=True, step_deg=step_deg)
    else:
        points = room_points(case, step_deg=step_deg)
    result = pattern_result(judge_pattern(points, case.antenna, BenchConfig(range=site), freqs_hz=[case.freq_hz]))
    return Trial(case, result.verdict, [cause["id"] for cause in result.causes], result.data["cuts"][0]["far_field"])


def _share(text: str, found: Sequence[bool], least: float = 0, most: float = 100) -> bool:
    met = least <= 100 * np.mean(found) <= most
    print(f"{text}: {sum(found)} of {len(found)}{'' if met else ': NOT MET'}")
    return met


def intervals_hold(trials: Sequence[Trial], whose: str) -> bool:
    met = True
    for name in ("hpbw_deg", "front_to_back_db"):
        rows = [
            (true_figures(one.case)[name], one.far_field[name], *interval)
            for one in trials
            if (interval := one.far_field["intervals"][name])
        ]
        true, value, low, high = np.array(rows, float).T
        met &= _share(f"{whose}, {name}: intervals that hold", list((low <= true) & ~(true > high)), 90)
        print(f"  median error {np.nanmedian(abs(value - true)):.1f}, median width {np.nanmedian(high - low):.1f}")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("method", nargs="?", choices=("scalar", "placings"), default="scalar")
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--rooms", type=int, default=48)
    parser.add_argument("--each", action="store_true", help="list every case")
    options = parser.parse_args()
    placed, seeds = options.method == "placings", range(options.first, options.first + options.rooms)
    good, faulty = ([tried(draw_case(seed, spoilt), placed) for seed in seeds] for spoilt in (False, True))
    for one in (*good, *faulty) if options.each else ():
        print(one.case.seed, one.case.name, one.case.plane, one.case.fault, one.verdict, one.ids)
    met = [
        _share("Good antennas that fail", [one.verdict == "fail" for one in good], most=5),
        _share("Good antennas that are blamed", [bool(IN_ANTENNA & set(one.ids)) for one in good], most=2),
        _share("Good antennas that pass", [one.verdict == "pass" for one in good], 90 * placed),
        _share("Faulty antennas that pass", [one.verdict == "pass" for one in faulty], most=0),
        _share("Faulty antennas that fail", [one.verdict == "fail" for one in faulty]),
        _share("The right cause first", [one.ids[:1] == [CAUSES[one.case.fault]] for one in faulty], 90 * placed),
        intervals_hold(good, "Good"),
        intervals_hold(faulty, "Faulty"),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
