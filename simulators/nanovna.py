"""A NanoVNA's text shell, as far as `scan` with a mask needs it, after DiSlord/NanoVNA-D and ttrftech/NanoVNA.

Chosen here: the errors of its ports, its timing, and a stored calibration that was made with another cable.
"""

import cmath
from typing import Literal

import numpy as np

from lpdalab.schema import NonNegative, Number, Positive
from lpdalab.simulators.bridge import BridgeTraits, feeds_range, noisy, raw_gamma, raw_s21
from lpdalab.simulators.instrument import within
from lpdalab.simulators.text_shell import ShellSimulator
from lpdalab.simulators.world import Tone, World

_POINT_S = 0.005
_BANDWIDTHS = ("1000", "300", "100", "30", "10")
_TOP_BANDWIDTH_HZ = 4000
_CLIP = 2.0


class Traits(BridgeTraits):
    firmware: Literal["dislord", "original"] = "dislord"
    """The original ignores the mask's bits for raw data, and nothing breaks its sweep."""
    output_dbm: Number = -10.0
    s21_error_db: Number = -0.5
    s21_offset_db: Number = 0.0
    """This and the rest are as left on its panel."""
    electrical_delay_s: Number = 0.0
    bandwidth_hz: Positive = 1000.0
    sweep_time_s: NonNegative = 0.0
    """Of the sweep that runs until it is paused."""


class NanoVNASimulator(ShellSimulator[Traits]):
    traits_schema = Traits
    max_points = 101

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        self._is_wired, self._is_original = feeds_range(world, role), self.traits.firmware == "original"
        self.reset()

    def reset(self) -> None:
        self._is_calibrated = self._is_sweeping = True
        self._delay_s, self._bandwidth_hz = self.traits.electrical_delay_s, self.traits.bandwidth_hz
        self._tune(450e6)  # it starts up sweeping

    def _tune(self, freq_hz: float) -> None:
        if self._is_wired:
            self.world.output.set(self.clock.now(), Tone(freq_hz, 10 ** (self.traits.output_dbm / 10)))

    def _await_sweep(self, breaks: bool) -> None:
        if self._is_sweeping and (self._is_original or not breaks):
            self.busy_s += self.traits.sweep_time_s
        self._is_sweeping &= not breaks

    def do_edelay(self, arguments: list[str]) -> list[str]:
        self._delay_s = within(float(arguments[0]), -1e9, 1e9) * 1e-12
        return []

    def do_bandwidth(self, arguments: list[str]) -> list[str]:
        if self._is_original:
            if len(arguments) != 1 or arguments[0] not in _BANDWIDTHS:
                return [f"usage: bandwidth {{{'|'.join(_BANDWIDTHS)}}}"]
            self._bandwidth_hz = float(arguments[0])
            return []
        # One argument is a count of extra samples; with two, the first is in Hz.
        count = round(_TOP_BANDWIDTH_HZ / self._bandwidth_hz) - 1
        if arguments:
            count = int(arguments[0]) if len(arguments) == 1 else _TOP_BANDWIDTH_HZ // max(int(arguments[0]), 1) - 1
            count = min(max(count, 0), 511)
            self._bandwidth_hz = _TOP_BANDWIDTH_HZ / (count + 1)
        return [f"bandwidth {count} ({int(self._bandwidth_hz)}Hz)"]

    def do_version(self, arguments: list[str]) -> list[str]:
        return ["SIMULATED"]

    def do_info(self, arguments: list[str]) -> list[str]:
        return ["Board: NanoVNA-H", "Simulated by lpdalab"]

    def do_cal(self, arguments: list[str]) -> list[str]:
        self._await_sweep(breaks=False)
        if not arguments:
            return ["load Es Er Et " + "cal'ed " * self._is_calibrated]
        self._is_calibrated = {"on": True, "off": False}[arguments[0]]
        return []

    def do_freq(self, arguments: list[str]) -> list[str]:
        self._await_sweep(breaks=True)
        self._tune(self.scan_of(arguments[:1] * 2).start_hz)
        return []

    def do_scan(self, arguments: list[str]) -> list[str]:
        scan = self.scan_of(arguments)
        self._await_sweep(breaks=True)
        scan_s = scan.points * (_POINT_S + 1 / self._bandwidth_hz - 1e-3)
        time_s, self.busy_s = self.clock.now() + self.busy_s + scan_s / 2, self.busy_s + scan_s
        skips = 0 if self._is_original else scan.mask
        correction = 0.7 + 0.2j if self._is_calibrated and not skips & 8 else 1
        offset = 1 if self._is_original or skips & 32 else 10 ** (self.traits.s21_offset_db / 20)
        jitter = 10 ** (self.world.truth.jitter_db * self.random.standard_normal() / 20)
        freqs_hz, counts = np.unique(np.linspace(scan.start_hz, scan.stop_hz, scan.points).round(), return_counts=True)
        lines = []
        for freq_hz, count in zip(freqs_hz.tolist(), counts.tolist(), strict=True):
            applied = correction * cmath.exp(2j * cmath.pi * freq_hz * self._delay_s * (not skips & 16))
            floor, channels = _floor(freq_hz) * self._bandwidth_hz / 1e3, []
            if scan.mask & 2:
                channels.append((raw_gamma(self.world, self.traits, freq_hz, time_s), floor / 10, applied))
            if scan.mask & 4:
                signal, outside = self._s21(freq_hz, time_s)
                channels.append((signal * jitter, floor + outside, applied * offset))
            for _ in range(count):
                values = [noisy(self.random, signal, noise) * factor for signal, noise, factor in channels]
                text = "".join(f"{value.real:.6f} {value.imag:.6f} " for value in values)
                lines.append(f"{freq_hz:.0f} " * (scan.mask & 1) + text)
        self._tune(scan.stop_hz)
        return lines if scan.mask else []

    def _s21(self, freq_hz: float, time_s: float) -> tuple[complex, float]:
        """The ratio, and the power of the noise from outside."""
        if not self._is_wired:
            return 0, 0
        wave, outside = raw_s21(self.world, freq_hz, time_s, 10 ** (self.traits.output_dbm / 10), self._bandwidth_hz)
        return cmath.rect(min(abs(wave) * 10 ** (self.traits.s21_error_db / 20), _CLIP), cmath.phase(wave)), outside


def _floor(freq_hz: float) -> float:
    """Its noise as a power ratio, on the fundamental and on the third and fifth harmonics."""
    return 1e-7 if freq_hz <= 300e6 else 1e-6 if freq_hz <= 900e6 else 1e-4
