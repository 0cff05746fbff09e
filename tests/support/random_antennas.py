"""Seeded random antennas of thin wire, of the kinds that people build and of some that nobody would."""

import numpy as np

from lpdalab.antenna.geometry import Antenna
from lpdalab.units import LIGHT_M_PER_S
from tests.support.wire_antennas import changed, path

SOILS = {"very poor": (3, 0.001), "poor": (10, 0.002), "average": (13, 0.005), "very good": (20, 0.03)}


def _bent(random):
    """Two to four legs, none turning by more than 110°."""
    corners, way = [np.zeros(3)], _way(random)
    for length in random.uniform(0.12, 0.55, random.integers(2, 5)):
        corners.append(corners[-1] + length * way)
        while (turned := _way(random)) @ way < -0.34:
            pass
        way = turned
    return [corners]


def _straight(random):
    slope = random.choice([0, random.uniform(0, np.pi / 2), np.pi / 2])
    return [
        [np.zeros(3), random.choice([0.48, random.uniform(0.35, 2.6)]) * np.array([0, np.cos(slope), np.sin(slope)])]
    ]


def _loop(random):
    sides = random.integers(3, 7)
    angles = 2 * np.pi * (np.arange(sides) + random.uniform(-0.2, 0.2, sides)) / sides
    corners = np.column_stack([np.cos(angles), random.uniform(0.25, 1) * np.sin(angles), 0 * angles])
    corners = corners[[*range(sides), 0]] @ (turn(random) if random.random() < 0.6 else np.eye(3))
    return [corners * random.choice([1.05, 2.05]) / np.linalg.norm(np.diff(corners, axis=0), axis=1).sum()]


def _yagi(random):
    lengths = [0.475, 0.5, *random.uniform(0.42, 0.455, random.integers(0, 4))]
    places = [0, -random.uniform(0.1, 0.25), *np.cumsum(random.uniform(0.1, 0.3, len(lengths) - 2))]
    return [[(at, -length / 2, 0), (at, length / 2, 0)] for at, length in zip(places, lengths, strict=True)]


def _on_radials(random):
    count, droop = random.integers(2, 5), random.choice([0, random.uniform(0, 0.8)])
    angles = 2 * np.pi * np.arange(count) / count
    tips = 0.25 * np.column_stack(
        [np.cos(angles) * np.cos(droop), np.sin(angles) * np.cos(droop), 0 * angles - np.sin(droop)]
    )
    return [[np.zeros(3), tip] for tip in [(0, 0, random.uniform(0.22, 0.3)), *tips]]


KINDS = {"straight": _straight, "bent": _bent, "loop": _loop, "Yagi": _yagi, "on radials": _on_radials}


def _way(random):
    way = random.normal(size=3)
    return way / np.linalg.norm(way)


def turn(random):
    """A rotation or a reflection."""
    return np.linalg.qr(random.normal(size=(3, 3)))[0]


def random_antenna(seed, grounds=(None, "perfect", "lossy", "sommerfeld", "sommerfeld")):
    """From 1.8 to 150 MHz. Over ground its lowest point is 0.01 to 1 wavelengths up; from 0.2 over lossy ground."""
    random = np.random.default_rng(seed)
    kind, ground, soil = (list(names)[random.integers(len(names))] for names in (KINDS, grounds, SOILS))
    freq_hz = round(np.exp(random.uniform(np.log(1.8e6), np.log(150e6))), -3)
    wave_m, lines = LIGHT_M_PER_S / freq_hz, [np.array(line, float) for line in KINDS[kind](random)]
    height = np.exp(random.uniform(np.log(0.2 if ground == "lossy" else 0.01), 0))
    lift, radius_m = [0, 0, height - min(line[:, 2].min() for line in lines)], 10 ** random.uniform(-5, -3.7) * wave_m
    constants = dict(zip(("permittivity", "conductivity_s_per_m"), SOILS[soil], strict=True))
    return Antenna(
        name=f"{seed}: {kind}"
        + (f", {height:.2g} wavelengths over {ground} ground" if ground else "")
        + f" ({soil})" * (ground in ("lossy", "sommerfeld")),
        wires=[wire for line in lines for wire in path(*map(tuple, (line + lift) * wave_m), radius_m=radius_m)],
        sources=[{"wire": 1, "at": 0.1 if kind == "on radials" else random.choice([0.5, 0.5, 0.3])}],
        ground=ground and {"kind": ground, **constants},
        freqs_hz=[freq_hz],
    )


def mapped(antenna, matrix, shift_m):
    ends = ("start_m", "end_m")
    moved = [{end: tuple(matrix @ getattr(wire, end) + shift_m) for end in ends} for wire in antenna.wires]
    return changed(antenna, wires=[dict(wire) | new for wire, new in zip(antenna.wires, moved, strict=True)])
