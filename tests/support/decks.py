"""Small decks and .maa files, and comparisons between models."""

import re

import numpy as np

from lpdalab import solve
from lpdalab.formats.antennas.maa.reader import read_maa
from lpdalab.formats.antennas.nec.reader import read_nec
from tests.support.nec2c import gains_dbi, impedances_ohm, mismatch, run_nec2c

DIPOLE = "GW 1 21 0 -0.24 0 0 0.24 0 0.0005"
FED = "EX 0 1 11 0 1 0"


def deck(geometry=DIPOLE, control=FED, ground=0):
    """Cards are parted by `|`."""
    return f"CE|{geometry}|GE {ground}|{control}|FR 0 1 0 0 300 0|XQ|EN|".replace("|", "\n")


def from_deck(*parts, **named):
    return read_nec(deck(*parts, **named), "deck")


def maa(wires="0, -5, 0, 0, 5, 0, 0.001, -1", sources="w1c, 0, 1", loads="", ground="0, 0, 0, 50", stack="", after=""):
    """Rows are parted by `|`. The frequency is 14.99 MHz, so the wavelength is 20 m."""
    wire_count, source_count, load_count = (len(rows.split("|")) if rows else 0 for rows in (wires, sources, loads))
    return (
        f"Title|*|14.99|***Wires***|{wire_count}{stack}|{wires}|***Source***|{source_count}, 0|{sources}|"
        f"***Load***|{load_count}, 1|{loads}|***Segmentation***|400, 40, 2.0, 1|***G***|{ground}|{after}"
    ).replace("|", "\n")


def from_maa(*parts, **named):
    return read_maa(maa(*parts, **named), "file")


def impedance_ohm(antenna):
    return solve(antenna, antenna.freqs_hz[:1])[0].impedance_ohm


def said(antenna):
    return " ".join(antenna.approximations)


def apart_from_nec2c(antenna, text):
    return mismatch(impedance_ohm(antenna), impedances_ohm(run_nec2c(text))[0])


def export_errors(antenna, text):
    """The mismatch to nec2c on an exported deck, and the difference in peak gain, on a coarser grid than the deck's."""
    rows = 7 if antenna.ground else 13
    output = run_nec2c(re.sub(r"RP (\d) .*", rf"RP \1 {rows} 24 1000 0 0 15 15", text))
    theta, phi = np.meshgrid(np.radians(15 * np.arange(rows)), np.radians(15 * np.arange(24)))
    directions = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)
    (solution,) = solve(antenna, antenna.freqs_hz[:1])
    gain_db = float(solution.gain_dbi(directions).max()) - max(gains_dbi(output)[0])
    return mismatch(solution.impedance_ohm, impedances_ohm(output)[0]), gain_db
