"""Random antennas beside nec2c, with every miss traced to a cause. Give a first seed and a count for others.

A miss is a mismatch over 0.03, or peak gains 0.2 dB apart on a grid of 10° by 15°. nec2c has 50 segments a wavelength,
and our gap is its segment.
"""

import math
import re
import sys
from collections import Counter
from pathlib import Path
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import numpy as np

from lpdalab import model_antenna, sweep
from lpdalab.mom.far_field import unit_vectors
from lpdalab.units import LIGHT_M_PER_S
from tests.support.nec2c import cards_of, cut_for_nec, gains_dbi, impedances_ohm, mismatch, run_nec2c
from tests.support.plane_waves import soil_reactions_ohm
from tests.support.random_antennas import random_antenna
from tests.support.wire_antennas import changed

OURS = ("our mesh", "our soil", "our peak", "not traced")


class Pair(NamedTuple):
    antenna: object
    ours_ohm: complex
    theirs_ohm: complex
    gain_db: float
    their_balance_db: float
    """Their average gain, where nothing takes power but the far field."""

    @property
    def m(self):
        return mismatch(self.ours_ohm, self.theirs_ohm)

    @property
    def agrees(self):
        return self.m <= 0.03 and abs(self.gain_db) <= 0.2


def compared(antenna, per_wavelength=50):
    (freq_hz,), ground = antenna.freqs_hz, antenna.ground
    segments = [math.ceil(wire.length_m * freq_hz / LIGHT_M_PER_S * per_wavelength) for wire in antenna.wires]
    counts, antenna = cut_for_nec(antenna, segments)
    rows, deck = 10 if ground else 19, "\n".join(cards_of(antenna, counts, freq_hz))
    deck = deck.replace("GN 0", "GN 2") if ground and ground.kind == "sommerfeld" else deck
    output = run_nec2c(f"{deck}\nFR 0 1 0 0 {freq_hz / 1e6} 0\nRP 0 {rows} 25 1001 0 0 10 15\nEN\n")
    ours = sweep(antenna, [freq_hz])
    gain_dbi = ours.gain_dbi(unit_vectors(15 * np.arange(24)[:, None], 90 - 10 * np.arange(rows))).max()
    average = float(re.search(r"AVERAGE POWER GAIN: *(\S+)", output)[1]) / (2 if ground else 1)
    balance_db = 10 * math.log10(abs(average)) if not ground or ground.kind == "perfect" else math.nan
    return Pair(
        antenna, ours.impedance_ohm[0], impedances_ohm(output)[0], gain_dbi - max(gains_dbi(output)[0]), balance_db
    )


def is_beyond_nec2c(antenna):
    """From 0.97 wavelengths between a wire and an image, nec2c 1.3 leaves its table for a formula that is far off.

    Between two short dipoles over average soil, its coupling jumps 100,000 times from 0.96 wavelengths to 1.
    """
    ends_m = np.array([end for wire in antenna.wires for end in (wire.start_m, wire.end_m)])
    span_m = np.linalg.norm(ends_m[:, None] - ends_m * [1, 1, -1], axis=2).max()
    return (
        bool(antenna.ground)
        and antenna.ground.kind == "sommerfeld"
        and span_m * antenna.freqs_hz[0] > 0.97 * LIGHT_M_PER_S
    )


def cause_of(antenna, pair):
    """Our own faults are looked for first."""
    finer = sweep(pair.antenna, antenna.freqs_hz, refine=6).impedance_ohm[0]
    if mismatch(pair.ours_ohm, finer) > 0.015 and mismatch(finer, pair.theirs_ohm) < pair.m - 0.015:
        return "our mesh"
    over_soil = antenna.ground and antenna.ground.kind == "sommerfeld"
    if over_soil and abs(np.subtract(*soil_reactions_ohm(pair.antenna, *antenna.freqs_hz))) > 0.01 * pair.ours_ohm.real:
        return "our soil"
    if is_beyond_nec2c(antenna) and compared(changed(antenna, ground=None)).agrees:
        return "nec2c's Sommerfeld ground fails beyond a wavelength, and a sum of plane waves confirms ours"
    fine = compared(antenna, 150)
    if fine.agrees:
        return "nec2c agrees with three times the segments"
    if abs(pair.gain_db) <= 0.2 and abs(pair.ours_ohm / pair.theirs_ohm - 1) < 0.03:
        return "impedances within 3 %, but the reactance is many times the resistance"
    if abs(pair.their_balance_db) > 0.1:
        return "nec2c's average gain is off by over 0.1 dB"
    if fine.m < 0.7 * pair.m and abs(fine.gain_db) <= 0.2:
        return "nec2c moves towards us as it is refined"
    if antenna.ground:
        free = changed(antenna, ground=None)
        if not (alone := compared(free)).agrees:
            return cause_of(free, alone)
        if over_soil:
            return "nec2c's table for the soil: a sum of plane waves confirms ours"
    return "not traced"


def peak_is_highest(antenna):
    model = model_antenna(antenna)
    everywhere = unit_vectors(np.arange(0, 360, 3)[:, None], np.arange(-90, 91, 1.5))
    return model.sweep.gain_dbi(everywhere).max() <= model.columns["gain_dbi"][0] + 0.02


def main(first=1000, count=300):
    tried, causes, pairs = Counter(), Counter(), []
    for antenna in map(random_antenna, range(first, first + count)):
        pairs.append(pair := compared(antenna))
        kind = antenna.ground.kind if antenna.ground else "free space"
        tried[f"{kind}, over a wavelength to the images" if is_beyond_nec2c(antenna) else kind, pair.agrees] += 1
        cause = None if pair.agrees else cause_of(antenna, pair)
        if cause := cause if peak_is_highest(antenna) else "our peak":
            causes[cause] += 1
            apart = f"m {pair.m:.3f}, {pair.gain_db:+.2f} dB"
            print(f"{antenna.name}: {pair.ours_ohm:.1f} beside {pair.theirs_ohm:.1f}, {apart}: {cause}")
    for kind in sorted({kind for kind, _ in tried}):
        print(f"{kind}: {tried[kind, True]} of {tried[kind, True] + tried[kind, False]} agree")
    medians = np.median([(one.m, abs(one.gain_db)) for one in pairs], axis=0)
    print("Median m {:.3f}, and {:.3f} dB".format(*medians))
    print(*(f"{times:4} {cause}" for cause, times in causes.most_common()), sep="\n")
    return any(cause in OURS for cause in causes)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
