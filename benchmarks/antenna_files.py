"""Every sample deck and .maa file: our impedance beside nec2c's on the deck that we export from it.

Needs nec2c, and the folder of samples in LPDALAB_SAMPLES. nec2c's average gain is its own test of itself: it should be
the antenna's efficiency, and where it is not, nec2c's impedance is off by about the same factor.
"""

import os
import re
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from lpdalab import load_antenna, solve
from lpdalab.antenna.geometry import Antenna
from lpdalab.formats.antennas.nec.writer import nec_text
from tests.support.decks import export_errors
from tests.support.nec2c import impedances_ohm, run_nec2c

MISMATCH, GAIN_DB = 0.03, 0.2


def average_gain(antenna: Antenna, deck: str) -> str:
    if antenna.ground and antenna.ground.kind != "perfect":
        return "-"
    output = run_nec2c(re.sub(r"RP .*", f"RP 0 {19 if antenna.ground else 37} 37 1002 0 0 5 10", deck))
    return f"{float(re.findall(r'AVERAGE POWER GAIN: *([^ ]+)', output)[0]) / (2 if antenna.ground else 1):.2f}"


def main() -> None:
    folder = Path(os.environ["LPDALAB_SAMPLES"])
    paths = sorted([*folder.glob("nec/*.nec"), *folder.glob("maa/*.maa")])
    print(f"{'file':32}{'MHz':>8}{'ours':>18}{'nec2c':>18}{'mismatch':>10}{'gain dB':>9}{'average':>9}")
    agreeing = stepped = 0
    for path in paths:
        antenna = load_antenna(path)
        freq_hz = antenna.freqs_hz[len(antenna.freqs_hz) // 2]
        antenna = antenna.model_copy(update={"freqs_hz": (freq_hz,)})
        deck, notes = nec_text(antenna)
        ours, theirs = solve(antenna, [freq_hz])[0].impedance_ohm, impedances_ohm(run_nec2c(deck))[0]
        apart, gain_db = export_errors(antenna, deck)
        agrees, steps = apart <= MISMATCH and abs(gain_db) <= GAIN_DB, any("different radius" in one for one in notes)
        agreeing, stepped = agreeing + agrees, stepped + (steps and not agrees)
        print(
            f"{path.name:32}{freq_hz / 1e6:8.1f}{ours:18.1f}{theirs:18.1f}{apart:10.3f}{gain_db:+9.2f}"
            f"{average_gain(antenna, deck):>9}  {'' if agrees else 'MISSED, stepped radii' if steps else 'MISSED'}"
        )
    print(
        f"\nAll {len(paths)} files solve. {agreeing} agree with nec2c within {MISMATCH} and {GAIN_DB} dB; "
        f"of the others, {stepped} have stepped radii, which NEC-2 gets wrong."
    )


if __name__ == "__main__":
    main()
