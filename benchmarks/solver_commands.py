"""Whole `lpdalab` processes beside whole nec2c processes, on the same decks. For Linux and macOS.

Times are processor times, all threads together, and the best of three runs taken in turn. Python's bytecode is cached,
as it is in an installed package. Give words, such as Grid, to run only the cases that have them.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import numpy as np

from tests.support.nec2c import impedances_ohm, mismatch


def wire(tag, segments, start, end, radius_m=3e-4):
    return f"GW {tag} {segments} " + " ".join(f"{value:.5f}" for value in (*start, *end)) + f" {radius_m}"


def deck(wires, fed, run="FR 0 1 0 0 300 0", ground=()):
    return "\n".join(["CE", *wires, "GE 0", *ground, f"EX 0 1 {fed} 0 1 0", run, "RP 0 1 2 1000 60 0 0 180", "EN", ""])


def scatter(segments):
    """An askew dipole among bent wires that point every way, at 20 segments a wavelength."""
    random, wires, count = np.random.default_rng(segments), [wire(1, 21, (-0.17, -0.1, -0.13), (0.17, 0.1, 0.13))], 21
    cells = sorted((np.array(cell) - 3 for cell in np.ndindex(7, 7, 7)), key=np.linalg.norm)
    for cell in cells[1:]:
        corner = 0.9 * cell + random.uniform(-0.05, 0.05, 3)
        for way in random.normal(size=(2, 3)):
            length_m = random.uniform(0.25, 0.37)
            wires.append(
                wire(len(wires) + 1, int(20 * length_m), corner, corner + length_m * way / np.linalg.norm(way))
            )
            count += int(20 * length_m)
        if count >= segments:
            break
    return deck(wires, 11)


def grid(cells=21, step_m=0.1):
    """A dipole before a screen of one-segment wires: 21 by 22 cells make 967 of them."""
    wires = [wire(1, 11, (0.25, 0.81, 1.1), (0.25, 1.29, 1.1), 1e-3)]
    for y, z in np.ndindex(cells + 1, cells + 2):
        for end in [(y + 1, z)] * (y < cells) + [(y, z + 1)] * (z <= cells):
            wires.append(wire(len(wires) + 1, 1, step_m * np.array((0, y, z)), step_m * np.array((0, *end)), 3e-3))
    return deck(wires, 6)


SOIL = ["GN 2 0 0 0 13 0.005"]
RADIALS = [
    wire(n + 2, 20, (0, 0, 0.5), (10.4 * np.cos(n * np.pi / 2), 10.4 * np.sin(n * np.pi / 2), 0.5), 1e-3)
    for n in range(4)
]
# By name: the deck, and how many times as fast as nec2c it should be.
CASES = {
    "1,000 segments, one frequency": (scatter(1000), 1.5),
    "2,000 segments, one frequency": (scatter(2000), 4),
    "Grid of 967 wires, one frequency": (grid(), 1),
    "80 m dipole 3 m over soil, 101 frequencies": (
        deck([wire(1, 41, (0, -20, 3), (0, 20, 3), 1e-3)], 21, "FR 0 101 0 0 3.5 0.005", SOIL),
        5,
    ),
    "Vertical on four radials over soil, 3 to 13 MHz, 101 frequencies": (
        deck([wire(1, 20, (0, 0, 0.5), (0, 0, 10.9), 1e-3), *RADIALS], 3, "FR 0 101 0 0 3 0.1", SOIL),
        5,
    ),
}


def timed(*command, folder=None):
    def spent_s():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start_s = spent_s()
    done = subprocess.run(command, cwd=folder, capture_output=True, check=True)
    return spent_s() - start_s, done.stdout


def race(name, text, least, folder):
    Path(folder, "in.nec").write_text(text)
    ours_s = theirs_s = np.inf
    for _ in range(3):
        seconds, printed = timed(sys.executable, "-m", "lpdalab", "model", f"{folder}/in.nec", "--json")
        ours_s = min(ours_s, seconds)
        theirs_s = min(theirs_s, timed("nec2c", "-i", "in.nec", "-o", "out.txt", folder=folder)[0])
    found = json.loads(printed)
    ohm = np.array([complex(point["r_ohm"], point["x_ohm"]) for point in found["points"]])
    apart = np.median(mismatch(ohm, np.array(impedances_ohm(Path(folder, "out.txt").read_text()))))
    ratio = theirs_s / ours_s
    print(
        f"{name}: lpdalab {ours_s:.2f} s ({found['unknowns']} unknowns), nec2c {theirs_s:.2f} s, median m {apart:.3f}: "
        f"{ratio:.1f} times (at least {least}: {'met' if ratio >= least else 'MISSED'})"
    )
    return ratio >= least


def main(words):
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = folder
        timed(sys.executable, "-m", "lpdalab", "model", "dipole", "--freq", "500")
        met = [race(name, *case, folder) for name, case in CASES.items() if all(word in name for word in words)]
        if not words:
            seconds, _ = timed(sys.executable, "-m", "lpdalab", "design", "--band", "50:1300")
            print(f"design --band 50:1300: {seconds:.1f} s")
    return not all(met)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
