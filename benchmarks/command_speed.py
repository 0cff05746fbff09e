"""CPU time of the default commands, reports written, beside that of importing the libraries that they need.

Run it as `python benchmarks/command_speed.py [ROUNDS]`. Each figure is the least of the rounds, taken in turn.
"""

import os
import subprocess
import sys
import tempfile

IMPORTS = ["-c", "import numpy, scipy.linalg, pandas, matplotlib.figure, pydantic"]
TARGETS = {"pattern": 3, "swr": 3, "emission": 7, "pattern --bench sim-room-vna --positions 4": 10}


def cpu_s(arguments: list[str], folder: str) -> float:
    before = os.times()
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    if done.returncode not in (0, 1):
        raise SystemExit(done.stderr or done.stdout)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def main(rounds: int = 5) -> int:
    commands = {"imports": IMPORTS} | {name: ["-m", "lpdalab", *name.split()] for name in TARGETS}
    with tempfile.TemporaryDirectory() as folder:
        taken = [{name: cpu_s(words, folder) for name, words in commands.items()} for _ in range(rounds)]
    least = {name: min(one[name] for one in taken) for name in commands}
    print(f"imports: {least['imports']:.2f} s")
    ratios = {name: least[name] / least["imports"] for name in TARGETS}
    for name, most in TARGETS.items():
        print(f"{name}: {least[name]:.2f} s, {ratios[name]:.1f} times: {'met' if ratios[name] <= most else 'NOT MET'}")
    return any(ratios[name] > most for name, most in TARGETS.items())


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
