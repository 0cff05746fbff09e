"""A NanoVNA's text shell, as far as `scan` with a mask needs it.

Chosen here: the errors of its ports, its timing, and a stored calibration that was made with another cable.
"""

import cmath
import math
from typing import Literal

import numpy as np

from lpdalab.schema import Number
from lpdalab.simulators.bridge import BridgeTraits, raw_gamma
from lpdalab.simulators.text_shell import ShellSimulator
from lpdalab.simulators.world import Tone, World

_POINT_S = 0.005
_BANDWIDTH_HZ = 1e3
_CLIP = 2.0


class Traits(BridgeTraits):
    firmware: Literal["dislord", "original"] = "dislord"
    """The original ignores the mask's bit for raw data."""
    output_dbm: Number = -10.0
    s21_error_db: Number = -0.5


class NanoVNASimulator(ShellSimulator[Traits]):
    traits_schema = Traits
    max_points = 101

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        generator = world.bench.instruments.get("generator")
        self._is_wired = role == "generator" or (generator is not None and generator.address == role)
        self.reset()

    def reset(self) -> None:
        self._is_calibrated = True
        self._tune(450e6)  # it starts up sweeping

    def _tune(self, freq_hz: float) -> None:
        if self._is_wired:
            self.world.output.set(self.clock.now(), Tone(freq_hz, 10 ** (self.traits.output_dbm / 10)))

    def do_version(self, arguments: list[str]) -> list[str]:
        return ["SIMULATED"]

    def do_info(self, arguments: list[str]) -> list[str]:
        return ["Board: NanoVNA-H", "Simulated by lpdalab"]

    def do_cal(self, arguments: list[str]) -> list[str]:
        if not arguments:
            return ["load Es Er Et " + "cal'ed " * self._is_calibrated]
        self._is_calibrated = {"on": True, "off": False}[arguments[0]]
        return []

    def do_freq(self, arguments: list[str]) -> list[str]:
        self._tune(self.scan_of(arguments[:1] * 2).start_hz)
        return []

    def do_scan(self, arguments: list[str]) -> list[str]:
        scan = self.scan_of(arguments)
        self.busy_s += scan.points * _POINT_S
        is_raw = not self._is_calibrated or (scan.mask & 8 and self.traits.firmware == "dislord")
        jitter = 10 ** (self.world.truth.jitter_db * self.random.standard_normal() / 20)
        freqs_hz, counts = np.unique(np.linspace(scan.start_hz, scan.stop_hz, scan.points).round(), return_counts=True)
        lines = []
        for freq_hz, count in zip(freqs_hz.tolist(), counts.tolist(), strict=True):
            self._tune(freq_hz)
            time_s, channels = self.clock.now() + scan.points * _POINT_S / 2, []
            if scan.mask & 2:
                channels.append((raw_gamma(self.world, self.traits, freq_hz, time_s), _floor(freq_hz) / 10))
            if scan.mask & 4:
                signal, noise = self._s21(freq_hz, time_s)
                channels.append((signal * jitter, noise))
            for _ in range(count):
                values = [self._noisy(signal, noise) * (1 if is_raw else 0.7 + 0.2j) for signal, noise in channels]
                text = "".join(f"{value.real:.6f} {value.imag:.6f} " for value in values)
                lines.append(f"{freq_hz:.0f} " * (scan.mask & 1) + text)
        return lines if scan.mask else []

    def _noisy(self, signal: complex, noise_power: float) -> complex:
        return signal + math.sqrt(noise_power / 2) * complex(*self.random.standard_normal(2))

    def _s21(self, freq_hz: float, time_s: float) -> tuple[complex, float]:
        """The ratio and its noise power."""
        if not self._is_wired:
            return 0, _floor(freq_hz)
        spectrum = self.world.analyzer_input(time_s, np.array([freq_hz]))
        output_mw = 10 ** (self.traits.output_dbm / 10)
        tones = [tone for tone in spectrum.tones if abs(tone.freq_hz - freq_hz) < _BANDWIDTH_HZ]
        wave = sum(cmath.rect(math.sqrt(tone.power_mw / output_mw), tone.phase_rad) for tone in tones)
        size = min(abs(wave) * 10 ** (self.traits.s21_error_db / 20), _CLIP)
        outside = float(np.mean(spectrum.noise_mw_per_hz)) * _BANDWIDTH_HZ / output_mw
        return cmath.rect(size, cmath.phase(wave)), _floor(freq_hz) + outside


def _floor(freq_hz: float) -> float:
    """Its noise as a power ratio, on the fundamental and on the third and fifth harmonics."""
    return 1e-7 if freq_hz <= 300e6 else 1e-6 if freq_hz <= 900e6 else 1e-4
