"""A blind campaign: inject causes, diagnose without knowing them, and count.

    python benchmarks/diagnosis.py [--seed report] [--each 18] [--doubles 72] [--clean 150] [--misses]

Every third case is made by nec2c, the others by the real procedures on the simulated bench.
"""

import argparse
import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import diagnosis_bench
import diagnosis_nec2c
import numpy as np
from diagnosis_cases import CAUSES, Case, draw

from lpdalab.match.judge import judge_match
from lpdalab.match.report import match_result
from lpdalab.pattern.judge import judge_pattern
from lpdalab.pattern.report import pattern_result
from lpdalab.report.result import Result
from lpdalab.session.outcome import conclude
from lpdalab.session.store import open_session


class Trial(NamedTuple):
    case: Case
    causes: Sequence[Any]
    cpu_s: float

    @property
    def ids(self) -> list[str]:
        return [cause["id"] for cause in self.causes]

    @property
    def is_right(self) -> bool:
        """The true causes lead the list; with none, it is empty."""
        return set(self.ids[: len(self.case.faults) or None]) == set(self.case.faults)


def cases(seed: str, each: int, doubles: int, clean: int) -> Iterator[Case]:
    wanted = [(cause,) for cause in CAUSES for _ in range(each)] + [2] * doubles + [0] * clean
    for number, causes in enumerate(wanted):
        yield draw(f"{seed}-{number}", causes, by_nec2c=number % 3 == 0)


def _judge_session(folder: Path) -> Result:
    return conclude(open_session(folder), None).result


def measured(case: Case, folder: Path) -> Callable[[], Result]:
    """Makes the measurement, and returns the check, which is given nothing of the faults."""
    chance = np.random.default_rng(random.Random(case.seed).getrandbits(64))
    if not case.by_nec2c:
        return partial(_judge_session, diagnosis_bench.record(case, chance, folder))
    if case.procedure == "pattern":
        points = diagnosis_nec2c.pattern_points(case, chance)
        return lambda: pattern_result(judge_pattern(points, case.antenna))
    readings = diagnosis_nec2c.match_readings(case, chance)
    return lambda: match_result(judge_match(readings, case.antenna))


def tried(case: Case, check: Callable[[], Result]) -> Trial:
    started_s = time.process_time()
    return Trial(case, check().causes, time.process_time() - started_s)


def print_confusion(trials: Sequence[Trial]) -> None:
    counts = Counter((next(iter(one.case.faults), "clean"), next(iter(one.ids), "none")) for one in trials)
    print("| Injected \\ named first |", " | ".join(map(str, range(1, len(CAUSES) + 1))), "| none |")
    print("|---" * (len(CAUSES) + 2) + "|")
    for number, true in enumerate((*CAUSES, "clean"), 1):
        cells = (str(counts[true, named] or "·") for named in (*CAUSES, "none"))
        print("|", f"{number} `{true}`" if true in CAUSES else true, "|", " | ".join(cells), "|")


def _target(text: str, trials: Sequence[Trial], counts: Callable[[Trial], bool], least: float, most: float) -> bool:
    if not trials:
        return True
    parts = [[one for one in trials if one.case.by_nec2c == side] for side in (False, True)]
    bench, nec2c = (f"{sum(map(counts, part))}/{len(part)}" for part in parts)
    percent = 100 * sum(map(counts, trials)) / len(trials)
    met = least <= percent <= most
    print(f"{text}: {percent:.1f} % (bench {bench}, nec2c {nec2c}): {'met' if met else 'NOT MET'}")
    return met


def print_estimates(singles: Sequence[Trial]) -> None:
    truths: dict[str, Callable[[float], float]] = {
        "pointing_offset": lambda degrees: degrees,
        "compression": lambda lost_db: lost_db,
        "frequency_shift": lambda percent: 100 / (1 + percent / 100) - 100,
        "feeder_impedance": lambda ohm: ohm,
    }
    right = [(one.case.faults[one.ids[0]], one.causes[0]) for one in singles if one.is_right]
    for name, truth in truths.items():
        if found := [(truth(severity), cause) for severity, cause in right if cause["id"] == name]:
            error = statistics.median(abs(cause["estimate"] / true - 1) for true, cause in found)
            inside = sum(cause["interval"][0] <= true <= cause["interval"][1] for true, cause in found)
            print(f"{name}: median error {100 * error:.0f} %, truth inside the interval in {inside} of {len(found)}")
    elements = [severity == cause["estimate"] for severity, cause in right if cause["id"] == "broken_element"]
    print(f"broken_element: the right one in {sum(elements)} of {len(elements)}")


def report(trials: Sequence[Trial], misses: bool) -> bool:
    clean, singles, doubles = ([one for one in trials if len(one.case.faults) == count] for count in range(3))
    for one in trials if misses else ():
        if not one.is_right:
            case = one.case
            how = f"{'nec2c' if case.by_nec2c else 'bench'} {case.procedure} {case.antenna.name}"
            cuts = f"{len(case.freqs_hz)} {case.planes} {case.step_deg}°"
            print(case.seed, how, cuts, case.faults, "→", [(cause["id"], cause["estimate"]) for cause in one.causes])
    print_confusion([*singles, *clean])
    print_estimates(singles)
    extra = sum(any(not cause["alike"] for cause in one.causes[1:]) for one in singles if one.is_right)
    print(f"A further cause, not marked as alike, was named in {extra} of the right single faults")
    times_s = sorted(one.cpu_s for one in trials)
    print(f"Analysis alone, CPU time: median {statistics.median(times_s):.2f} s, longest {times_s[-1]:.2f} s")
    met = [
        _target("True cause first (at least 90 %)", singles, lambda one: one.is_right, 90, 100),
        _target("Both of two named first (at least 75 %)", doubles, lambda one: one.is_right, 75, 100),
        _target("Clean runs given a cause (at most 2 %)", clean, lambda one: not one.is_right, 0, 2),
    ]
    return all(met)


def commands_are_quick(trials: Sequence[Trial], folder: Path) -> bool:
    """The whole command, with start-up and report, on ten sessions that have a fault."""
    recorded = [one.case for one in trials if one.case.faults and not one.case.by_nec2c]
    times_s, before_s = [], sum(os.times()[2:4])
    for case in recorded[:: max(len(recorded) // 10, 1)][:10]:
        command = [sys.executable, "-m", "lpdalab", "check", folder / case.seed, "--out", folder / f"{case.seed}-check"]
        started_s = time.perf_counter()
        if subprocess.run(command, capture_output=True, check=False).returncode not in (0, 1, 4):
            raise SystemExit(f"lpdalab check failed on case {case.seed}.")
        times_s.append(time.perf_counter() - started_s)
    met = statistics.median(times_s) < 5
    figures = f"median {statistics.median(times_s):.1f} s, longest {max(times_s):.1f} s"
    figures += f" (mean CPU time {(sum(os.times()[2:4]) - before_s) / len(times_s):.1f} s)"
    print(f"lpdalab check, wall time (typically under 5 s): {figures}: {'met' if met else 'NOT MET'}")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", default="report", help='the method was tuned on "tune"')
    parser.add_argument("--each", type=int, default=18, help="single faults of each cause")
    parser.add_argument("--doubles", type=int, default=72)
    parser.add_argument("--clean", type=int, default=150)
    parser.add_argument("--misses", action="store_true", help="list the cases that went wrong")
    options = parser.parse_args()
    if not shutil.which("nec2c"):
        raise SystemExit("nec2c is not installed, and a third of the cases need it.")
    with tempfile.TemporaryDirectory() as name:
        drawn = cases(options.seed, options.each, options.doubles, options.clean)
        trials = [tried(case, measured(case, Path(name, case.seed))) for case in drawn]
        print(f"{len(trials)} cases, {sum(one.case.by_nec2c for one in trials)} of them by nec2c")
        return 0 if all([report(trials, options.misses), commands_are_quick(trials, Path(name))]) else 1


if __name__ == "__main__":
    sys.exit(main())
