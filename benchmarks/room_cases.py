"""Antennas turned in random rooms, made from nec2c's currents.

Nothing here shares code with the simulators or the analysis.
A room is a box with image sources to the third order, Fresnel walls and three scatterers. An ordinary room's walls
have a permittivity of 3 to 7; a small one is about 4 x 5 x 2.6 m; concrete reflects 0.5 to 0.8; a metal room has
four metal walls. Antennas are scaled to the frequency.
Each antenna stands a centimetre (one standard deviation on each axis) from where it should, the zero is 0.3° out,
and the phase and the level drift between placings.
"""

import hashlib
import itertools
import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from lpdalab.antenna.geometry import Antenna, Source, Wire
from lpdalab.formats.antennas.files import antenna_text
from lpdalab.formats.antennas.library import load_antenna
from lpdalab.rf.placings import Placing
from lpdalab.rf.site import Site

FAULTS = ("short_reflector", "uncrossed_feed", "too_long")
ROOMS = ("ordinary", "small", "concrete", "metal")
BANDS_HZ = (145e6, 435e6, 915e6, 2440e6, 5800e6)
CROSSTALK_DB = -60
_LIGHT_M_PER_S = 299_792_458
_CACHE = Path(tempfile.gettempdir(), "lpdalab-nec2c-currents")
_ORDERS = np.array([n for n in itertools.product(range(-3, 4), repeat=3) if 0 < np.abs(n).sum() <= 3])
_SQUARES = np.linspace(0, 1, 12)


@dataclass(frozen=True)
class Case:
    seed: int
    name: str
    fault: str | None
    built: Antenna
    freq_hz: float
    plane: str
    distance_m: float
    height_m: float
    walls_m: np.ndarray
    """(axis, low or high side)"""
    permittivity: np.ndarray
    scatterers_m: np.ndarray
    scattering_m: np.ndarray
    """For each scatterer, the matrix from the field that strikes it to the field a metre away."""
    paced_m: dict
    source_name: str = "lpda-300-1000"
    scale: float = 1.0
    """Of both antennas' sizes."""
    crosstalk: bool = False

    @property
    def antenna(self) -> Antenna:
        """As designed."""
        return _scaled(_designed(self.name), self.scale)

    def site(self, paced: bool = True) -> Site:
        declared = {"distance_m": self.distance_m, "height_m": self.height_m, "floor": "concrete"}
        source = _scaled(_designed(self.source_name), self.scale)
        return Site.model_validate(declared | {"source_antenna": source, "room": self.paced_m if paced else None})


def draw_case(
    seed: int, faulty: bool = False, room: str = "ordinary", band_hz: float | None = None, crosstalk: bool = False
) -> Case:
    """Seeds take Yagi and log-periodic, the two planes and the faults in turn. Without a band, nothing is scaled."""
    chance, yagi = np.random.default_rng([12, seed]), seed % 2 == 0
    name = "yagi-500" if yagi else str(chance.choice(["lpda-300-1000", "lpda-300-1000-matched"]))
    freq_hz = 500e6 if yagi else float(chance.choice([400e6, 500e6, 650e6, 800e6]))
    source_name = "lpda-300-1000"
    if band_hz and band_hz < 200e6:  # only a short Yagi can be turned indoors at VHF
        yagi, name, source_name, freq_hz = True, "yagi-3", "yagi-3", 500e6
    scale, freq_hz = freq_hz / (band_hz or freq_hz), band_hz or freq_hz
    fault = (FAULTS[seed // 4 % 2 * 2] if yagi else "uncrossed_feed") if faulty else None
    distance_m, height_m = round(chance.uniform(3, 5), 2), round(chance.uniform(1.3, 1.7), 2)
    behind, beyond, left, right, ceiling = chance.uniform([1.5, 1.5, 2, 2, 2.7], [4, 3.5, 4.5, 4.5, 4])
    if room == "small":
        distance_m = round(distance_m / 2 + 0.9, 2)
        behind, beyond, left, right, ceiling = chance.uniform([1, 1, 1.6, 1.6, 2.4], [1.6, 1.5, 2.4, 2.4, 2.8])
    sizes_m = {"behind_m": behind, "ahead_m": distance_m + beyond, "left_m": left, "right_m": right}
    paced_m = {key: round(size + chance.uniform(-0.5, 0.5), 1) for key, size in sizes_m.items()}
    paced_m["ceiling_m"] = round(max(ceiling + chance.uniform(-0.5, 0.5), 2.4), 1)
    walls_m = np.array([[-behind, distance_m + beyond], [-right, left], [0, ceiling]])
    sides = chance.choice([-1, 1], 3)
    scatterers_m = np.column_stack(
        [
            chance.uniform(*walls_m[0], 3),
            sides * chance.uniform(1.5, np.where(sides > 0, left, right)),
            chance.uniform(0.5, 2, 3),
        ]
    )
    # Radar cross-sections of 0.2 to 1.5 m²: a person, a cupboard. A fifth of the field changes its polarization.
    strengths_m = np.sqrt(chance.uniform(0.2, 1.5, 3) / (4 * np.pi)) * np.exp(2j * np.pi * chance.random(3))
    scattering_m = strengths_m[:, None, None] * (np.eye(3) + 0.2 * chance.normal(size=(3, 3, 3)))
    permittivity = chance.uniform(3, 7, (3, 2))
    if room == "concrete":
        permittivity = np.exp(chance.uniform(np.log(9), np.log(80), (3, 2)))
    elif room == "metal":
        permittivity[:2] = 1e8
    return Case(
        *(seed, name, fault, _built(name, fault, seed // 8 % 2), freq_hz, "eh"[seed // 2 % 2], distance_m, height_m),
        *(walls_m, permittivity, scatterers_m, scattering_m, paced_m, source_name, scale, crosstalk),
    )


@cache
def _designed(name: str) -> Antenna:
    if name != "yagi-3":
        return load_antenna(name)
    elements_m = ((0, 0.289), (0.12, 0.272), (0.24, 0.263))
    wires = [Wire(start_m=(x, -size / 2, 0), end_m=(x, size / 2, 0), radius_m=0.001) for x, size in elements_m]
    return Antenna(name=name, wires=wires, sources=[Source(wire=2)], freqs_hz=(500e6,))


@cache
def _scaled(antenna: Antenna, scale: float) -> Antenna:
    def scaled(value, name=""):
        if isinstance(value, dict):
            return {key: scaled(item, key) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [scaled(item, name) for item in value]
        return value and value * scale if name.endswith("_m") else value / scale if name == "freqs_hz" else value

    return Antenna.model_validate(scaled(antenna.model_dump()))


@cache
def _built(name: str, fault: str | None, copy: int) -> Antenna:
    """Each element is cut with an error of its own, of 0.1 %."""
    antenna, chance, wires = _designed(name), np.random.default_rng(copy), []
    for number, wire in enumerate(antenna.wires):
        factor = 1.06 if fault == "too_long" else (0.75, 0.6)[copy] if fault == FAULTS[0] and number == 0 else 1
        x, half_m = wire.start_m[0], wire.length_m * (factor + chance.normal(0, 0.001)) / 2
        wires.append(wire.model_copy(update={"start_m": (x, -half_m, 0), "end_m": (x, half_m, 0)}))
    lines = tuple(line.model_copy(update={"crossed": fault != "uncrossed_feed"}) for line in antenna.lines)
    return antenna.model_copy(update={"wires": tuple(wires), "lines": lines})


@cache
def _deck(antenna: Antenna) -> str:
    deck = antenna_text(antenna.model_copy(update={"freqs_hz": (max(antenna.freqs_hz),)}), "nec")[0]
    return deck[: deck.index("\nFR ") + 1]


@cache
def _elements(antenna: Antenna, freq_hz: float, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """Places along the boom from its middle, and each element's moment when 1 V behind 50 ohm drives the antenna.

    The moment as seen at an angle to the element is a polynomial in that angle's squared cosine.
    """
    freq_hz = round(freq_hz * scale, -2)  # a scaled antenna has the same currents
    deck = f"{_deck(antenna)}FR 0 1 0 0 {freq_hz / 1e6} 0\nXQ\nEN\n"
    kept = _CACHE / f"{hashlib.sha256(deck.encode()).hexdigest()[:24]}.txt"
    if not kept.exists():
        _CACHE.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=_CACHE) as folder:
            Path(folder, "in.nec").write_text(deck)
            subprocess.run(["nec2c", "-i", "in.nec", "-o", "out.txt"], cwd=folder, check=True)
            Path(folder, "out.txt").replace(kept)
    feed, currents = kept.read_text().split("ANTENNA INPUT PARAMETERS")[1].split("CURRENTS AND LOCATION")
    ohm = complex(*map(float, feed.splitlines()[3].split()[6:8]))
    rows = np.array(
        [row for row in map(str.split, currents.splitlines()) if len(row) == 10 and row[0].isdigit()], float
    )
    moments = []
    for tag, wire in enumerate(antenna.wires, 1):
        amps = rows[rows[:, 1] == tag, 6:8] @ [1, 1j] * ohm / (ohm + 50)
        along_m = ((np.arange(len(amps)) + 0.5) / len(amps) - 0.5) * wire.length_m
        seen = np.cos(2 * np.pi * freq_hz / _LIGHT_M_PER_S * np.outer(np.sqrt(_SQUARES), along_m)) @ amps
        moments.append(np.polyfit(_SQUARES, seen * wire.length_m / len(amps), 3))
    boom_m = np.array([wire.start_m[0] for wire in antenna.wires])
    return scale * (boom_m - (boom_m.min() + boom_m.max()) / 2), scale * np.array(moments).T


def _moments(coefficients: np.ndarray, cosines: np.ndarray) -> np.ndarray:
    return cosines[..., None] ** np.array([6, 4, 2, 0]) @ coefficients


def _axes(plane: str, angles_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cos, sin, zero = np.cos(np.radians(angles_deg)), np.sin(np.radians(angles_deg)), np.zeros(len(angles_deg))
    along = np.column_stack([sin, cos, zero] if plane == "e" else [zero, zero, zero + 1])
    return np.column_stack([cos, -sin, zero]), along


def true_cut_db(case: Case, angles_deg: np.ndarray, as_designed: bool = False) -> np.ndarray:
    """The far field of the antenna as built, alone in free space, with 0 at its peak."""
    boom_m, coefficients = _elements(_designed(case.name) if as_designed else case.built, case.freq_hz, case.scale)
    forward, along = _axes(case.plane, np.concatenate([angles_deg, np.arange(360)]))
    phases = np.exp(2j * np.pi * case.freq_hz / _LIGHT_M_PER_S * np.outer(forward[:, 0], boom_m))
    field = abs(np.sum(_moments(coefficients, along[:, 0]) * phases, axis=1)) * np.sqrt(1 - along[:, 0] ** 2)
    return 20 * np.log10(np.maximum(field / field.max(), 1e-6))[: len(angles_deg)]


def _unit(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    length = np.linalg.norm(vectors, axis=-1)
    return vectors / length[..., None], length


def _bounces(case: Case, source_m: np.ndarray, target_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The source's images, and for each the matrix from the field that leaves to the field that arrives."""
    low, size = case.walls_m[:, 0], np.diff(case.walls_m)[:, 0]
    images_m = low + _ORDERS * size + np.where(_ORDERS % 2, size - (source_m - low), source_m - low)
    matrices = []
    for order, image_m in zip(_ORDERS, images_m, strict=True):
        planes = [(axis, n) for axis in range(3) for n in range(min(order[axis] + 1, 1), max(order[axis] + 1, 1))]
        planes.sort(key=lambda at: (low[at[0]] + at[1] * size[at[0]] - image_m[at[0]]) / (target_m - image_m)[at[0]])
        heading, matrix = _unit(target_m - image_m)[0] * (-1.0) ** order, np.eye(3)
        for axis, n in planes:
            normal, permittivity, cos = np.eye(3)[axis], case.permittivity[axis, n % 2], abs(heading[axis])
            onward, root = heading * (1 - 2 * normal), np.sqrt(permittivity - 1 + cos**2)
            sin = np.sqrt(1 - cos**2)
            within = (normal - heading[axis] * heading) / sin, (normal - onward[axis] * onward) / sin
            across = np.eye(3) - np.outer(heading, heading) - np.outer(within[0], within[0])
            parallel = (permittivity * cos - root) / (permittivity * cos + root)
            matrix = ((cos - root) / (cos + root) * across + parallel * np.outer(within[1], within[0])) @ matrix
            heading = onward
        matrices.append(matrix)
    return images_m, np.array(matrices)


def _turn(case: Case, antenna_m, source_m, freqs_hz, angles_deg, echoes: bool) -> np.ndarray:
    """The transmission as (frequencies, angles), by reciprocity: each element's moment times the field there."""
    forward, along = _axes(case.plane, angles_deg)
    sent, source, turn = _axes(case.plane, np.zeros(1))[1][0], _designed(case.source_name), []
    images_m, matrices = _bounces(case, source_m, antenna_m)
    for freq_hz in freqs_hz:
        k = 2 * np.pi * freq_hz / _LIGHT_M_PER_S
        (boom_m, own), (source_boom_m, theirs) = (_elements(end, freq_hz, case.scale) for end in (case.built, source))
        elements_m = antenna_m + forward[:, None] * boom_m[:, None]
        heading, path_m = _unit(elements_m[:, :, None] - (source_m - np.outer(source_boom_m, [1, 0, 0])))
        leaving, meeting = heading @ sent, np.einsum("aesx,ax->aes", heading, along)
        pairs = np.polyval(theirs, leaving**2) * np.polyval(own[..., None], meeting**2)
        total = np.sum(
            pairs * ((along @ sent)[:, None, None] - leaving * meeting) * np.exp(-1j * k * path_m) / path_m, (1, 2)
        )
        if echoes:
            # Each echo spreads from the source's active region, by its pattern about that point.
            centre_m = np.average(source_boom_m, weights=abs(theirs[-1]) ** 2)
            origins_m = images_m - np.outer((-1.0) ** _ORDERS[:, 0], [centre_m, 0, 0])
            outward, first_m = _unit(case.scatterers_m - source_m + [centre_m, 0, 0])
            out = np.vstack([_unit(antenna_m - origins_m)[0] * (-1.0) ** _ORDERS, outward])
            spread = np.exp(-1j * k * np.outer(out[:, 0], source_boom_m - centre_m))
            fields = np.sum(_moments(theirs, out @ sent) * spread, 1)[:, None] * (sent - (out @ sent)[:, None] * out)
            scattering = case.scattering_m * (np.exp(-1j * k * first_m) / first_m)[:, None, None]
            fields = np.einsum("rij,rj->ri", np.vstack([matrices, scattering]), fields)
            heading, path_m = _unit(antenna_m - np.vstack([origins_m, case.scatterers_m]))
            fields -= heading * np.sum(fields * heading, 1)[:, None]
            path_m = np.sqrt(path_m[:, None] ** 2 + boom_m**2 + 2 * (forward @ heading.T * path_m)[..., None] * boom_m)
            waves = _moments(own, along @ heading.T) * np.exp(-1j * k * path_m) / path_m
            # Seen from an element, the echo's heading differs a little, and its field with it.
            tilt = (along @ heading.T * (forward @ fields.T))[..., None] * boom_m / path_m
            total += np.sum(waves * ((along @ fields.T)[..., None] - tilt), (1, 2))
        turn.append(total * k * 30 * 100)
    return np.array(turn)


def room_points(
    case: Case, placings=None, freqs_hz=None, *, phase: bool = False, step_deg: float = 5, echoes: bool = True
) -> pd.DataFrame:
    """A table as `check` takes it. Without `placings`, one turn and no placing columns."""
    chance, freqs_hz = np.random.default_rng([13, case.seed]), np.array(freqs_hz or [case.freq_hz])
    angles_deg, tables = np.arange(0, 360, step_deg), []
    cable_s, leak = chance.uniform(30e-9, 90e-9), np.random.default_rng([14, case.seed])
    # Crosstalk stays inside the instrument, so it neither drifts with the cables nor has their delay.
    crosstalk = 10 ** (CROSSTALK_DB / 20) * np.exp(2j * np.pi * (leak.random() - freqs_hz * leak.uniform(0, 3e-9)))
    for number, placing in enumerate(placings or [Placing()], 1):
        antenna_m = np.add([0, 0, case.height_m], placing.antenna_m) + chance.normal(0, 0.01, 3)
        source_m = np.add([case.distance_m, 0, case.height_m], placing.source_m) + chance.normal(0, 0.01, 3)
        turn = _turn(case, antenna_m, source_m, freqs_hz, angles_deg + chance.normal(0, 0.3), echoes)
        drift = 10 ** (chance.normal(0, 0.1) / 20) * np.exp(1j * chance.normal(0, np.radians(20)))
        turn *= drift * np.exp(-2j * np.pi * freqs_hz * cable_s)[:, None]
        turn += case.crosstalk * crosstalk[:, None]
        # Each reading scatters by 0.05 dB and 0.3°, over a noise floor 55 dB under the peak.
        scatter, floor = chance.normal(size=(2, *turn.shape, 2)) @ [1, 1j]
        turn = turn * (1 + 0.0055 * scatter) + floor * abs(turn).max() * 10 ** (-58 / 20)
        table = {"freq_hz": np.repeat(freqs_hz, len(angles_deg)), "plane": case.plane}
        table |= {"angle_deg": np.tile(angles_deg, len(freqs_hz)), "level_db": 20 * np.log10(abs(turn)).ravel()}
        if phase:
            table["phase_deg"] = np.degrees(np.angle(turn)).ravel()
        if placings:
            names = [f"{who}_{axis}_m" for who in ("antenna", "source") for axis in "xyz"]
            table |= {"placing": number} | dict(zip(names, (*placing.antenna_m, *placing.source_m), strict=True))
        tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True)


def rms_error_db(levels_db: np.ndarray, true_db: np.ndarray) -> float:
    """Where the truth is within 25 dB of its peak, with the main lobes (the top 3 dB) aligned."""
    error_db, depth_db = levels_db - true_db, true_db.max() - true_db
    return float(np.sqrt(np.mean((error_db - error_db[depth_db < 3].mean())[depth_db < 25] ** 2)))
