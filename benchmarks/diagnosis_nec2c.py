"""Measurements made from nec2c's solutions, as files would bring them: no bench, no background, no absolute level.

Nothing here shares code with the diagnosis, and where there is a choice a fault takes another form than it assumes.
"""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from diagnosis_cases import Case

from lpdalab.antenna.geometry import Antenna
from lpdalab.formats.antennas.files import antenna_text

_ANGLES_DEG = np.arange(360)
_CUT_CARDS = "RP 0 1 360 1000 90 0 0 1\nRP 0 360 1 1000 90 0 1 0"
_FIELD_ROW = re.compile(r"(\S+E[-+]\d+) +(-?\d+\.\d+) +(\S+E[-+]\d+) +(-?\d+\.\d+) *$", re.M)
_LIGHT_M_PER_S = 299_792_458


def _built(case: Case, chance: np.random.Generator) -> Antenna:
    """Every element is cut with an error of its own. A broken one is a stump, or has lost a quarter."""
    faults, wires = case.faults, []
    for number, wire in enumerate(case.antenna.wires, 1):
        factor = 1 + faults.get("frequency_shift", 0) / 100 + chance.normal(0, 0.002)
        if number == faults.get("broken_element"):
            factor *= chance.choice([0.2, 0.5, 0.75])
        x, half_m = wire.start_m[0], wire.length_m * factor / 2
        wires.append(wire.model_copy(update={"start_m": (x, -half_m, 0), "end_m": (x, half_m, 0)}))
    feeder = {"impedance_ohm": faults["feeder_impedance"]} if "feeder_impedance" in faults else {}
    crossed = {"crossed": "uncrossed_feed" not in faults}
    lines = tuple(line.model_copy(update=feeder | crossed) for line in case.antenna.lines)
    stubs = tuple(stub.model_copy(update=feeder) for stub in case.antenna.stubs)
    return case.antenna.model_copy(update={"wires": tuple(wires), "lines": lines, "stubs": stubs})


def _nec2c(antenna: Antenna, freqs_hz: list[float], cards: str) -> str:
    deck = antenna_text(antenna.model_copy(update={"freqs_hz": (max(freqs_hz),)}), "nec")[0]
    runs = "".join(f"FR 0 1 0 0 {freq_hz / 1e6} 0\n{cards}\n" for freq_hz in freqs_hz)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.nec").write_text(deck[: deck.index("\nFR ") + 1] + runs + "EN\n")
        subprocess.run(["nec2c", "-i", "in.nec", "-o", "out.txt"], cwd=folder, check=True)
        return Path(folder, "out.txt").read_text()


def _cuts(antenna: Antenna, freqs_hz: list[float]) -> np.ndarray:
    """Complex fields as (frequencies, planes, degrees)."""
    blocks = _nec2c(antenna, freqs_hz, _CUT_CARDS).split("RADIATION PATTERNS")[1:]
    rows = np.array([_FIELD_ROW.findall(block)[:360] for block in blocks], dtype=float)
    return (rows[..., 2] * np.exp(1j * np.radians(rows[..., 3]))).reshape(len(freqs_hz), 2, 360)


def pattern_points(case: Case, chance: np.random.Generator) -> pd.DataFrame:
    faults, angles_deg = case.faults, np.arange(0, 360, case.step_deg)
    true_deg = angles_deg - faults.get("pointing_offset", chance.uniform(-0.7, 0.7))
    # The mast holds the boom anywhere along it. Three weak echoes are in every room.
    mast_m = chance.uniform(0, case.antenna.wires[-1].start_m[0])
    echoes = [(chance.uniform(20, 340), chance.uniform(36, 44)) for _ in range(3)]
    if "reflection" in faults:
        echoes.append((chance.choice([-1, 1]) * chance.uniform(30, 150), faults["reflection"]))
    tilt, cuts = np.radians(faults.get("cross_polarization", 0)), []
    for freq_hz, fields in zip(case.freqs_hz, _cuts(_built(case, chance), case.freqs_hz), strict=True):
        fields = fields * np.exp(-2j * np.pi * freq_hz / _LIGHT_M_PER_S * mast_m * np.cos(np.radians(_ANGLES_DEG)))
        for plane in case.planes:
            own, other = fields if plane == "e" else fields[::-1]
            field = np.interp(true_deg, _ANGLES_DEG, own, period=360)
            for bearing_deg, under_db in echoes:
                strength = 10 ** (-under_db / 20) * np.exp(2j * np.pi * chance.random())
                field += strength * np.interp(true_deg - bearing_deg, _ANGLES_DEG, own, period=360)
            # A tilted antenna before a source that is not purely linear.
            leak = 0.2 * np.sin(tilt) * np.interp(true_deg, _ANGLES_DEG, other, period=360)
            power = abs(np.cos(tilt) * field) ** 2 + abs(leak) ** 2
            cuts.append((freq_hz, plane, power / np.max(abs(own)) ** 2 * 10 ** chance.uniform(-0.2, 0.2)))
    levels_db = _received(np.array([power for _, _, power in cuts]), case, chance)
    tables = [
        pd.DataFrame({"freq_hz": freq_hz, "plane": plane, "angle_deg": angles_deg, "level_db": level_db})
        for (freq_hz, plane, _), level_db in zip(cuts, levels_db, strict=True)
    ]
    return pd.concat(tables, ignore_index=True)


def _received(power: np.ndarray, case: Case, chance: np.random.Generator) -> np.ndarray:
    faults = case.faults
    warming = 1 - np.exp(-np.linspace(0, 1, power.shape[1]) * (rate := chance.uniform(0.1, 1.5)))
    power = power * 10 ** (faults.get("drift", 0) * warming / (1 - np.exp(-rate)) / 10)
    if "compression" in faults:
        drives = np.linspace(0.01, 5, 500)
        drive = np.interp(faults["compression"], 20 * np.log10(drives / np.tanh(drives)), drives)
        power = np.tanh(drive * np.sqrt(power / power.max())) ** 2
    floor = power.max(axis=1).min() * 10 ** (-faults.get("noise_floor", 50) / 10)
    noise = np.sqrt(floor / 2) * (chance.normal(size=(8, *power.shape)) + 1j * chance.normal(size=(8, *power.shape)))
    levels_db = 10 * np.log10(np.mean(abs(np.sqrt(power) + noise) ** 2, axis=0))
    return (levels_db - 40 + chance.normal(0, chance.uniform(0.05, 0.4), power.shape)).round(1)


def match_readings(case: Case, chance: np.random.Generator) -> pd.DataFrame:
    """|Γ| alone, through a bridge with a directivity of 30 to 40 dB."""
    freqs_hz = np.array(case.freqs_hz)
    blocks = _nec2c(_built(case, chance), case.freqs_hz, "XQ").split("ANTENNA INPUT PARAMETERS")[1:]
    ohm = np.array([complex(*map(float, block.splitlines()[3].split()[6:8])) for block in blocks])
    length_m = case.faults.get("cable", 0)
    loss_db = length_m * chance.uniform(0.25, 0.4) * np.sqrt(freqs_hz / 400e6)
    gamma = (ohm - 50) / (ohm + 50) * 10 ** (-loss_db / 10)
    gamma *= np.exp(-4j * np.pi * freqs_hz * length_m / (0.66 * _LIGHT_M_PER_S))
    gamma += 10 ** (-chance.uniform(30, 40) / 20) * np.exp(2j * np.pi * (chance.random() - freqs_hz * 1e-9))
    if "bad_coupler" in case.faults:
        gamma = 1 / gamma
    return pd.DataFrame({"freq_hz": freqs_hz, "gamma": abs(gamma) * (1 + chance.normal(0, 0.005, len(gamma)))})
