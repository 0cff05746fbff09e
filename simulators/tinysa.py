"""A tinySA's text shell, as far as `scan` needs it, after erikkaashoek/tinySA: main.c, sa_cmd.c and sa_core.c.

Its timing, noise and start-up settings are chosen here.
"""

from typing import Annotated, Literal

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.schema import AnyCase, Schema
from lpdalab.simulators.instrument import within
from lpdalab.simulators.sweep import draw_noise, trace_dbm
from lpdalab.simulators.text_shell import Scan, ShellSimulator
from lpdalab.simulators.world import Spectrum, World

_UNITS_DB = {"dBm": 0.0, "dBmV": 46.99, "dBuV": 106.99}
_COMPRESSION_DBM = -10
_STORED_DBM = -20  # the trace that SUBTRACT and NORMALIZE take off


class Traits(Schema):
    input: Annotated[Literal["ultra", "low", "high"], AnyCase] = "ultra"
    """An Ultra, or the connector that the cable is on."""
    left_on: tuple[str, ...] = ()
    """Commands that its start-up settings amount to, such as "calc maxh"."""
    year: int = 2024
    """Of its firmware, as on 1 January."""


class TinySASimulator(ShellSimulator[Traits]):
    traits_schema = Traits
    max_points = 290

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        self._is_ultra = self.traits.input == "ultra"
        self._zero_db = 174 if self._is_ultra else 128
        self.reset()

    def reset(self) -> None:
        self._mode, self._ultra_on, self._unit, self._holds_max = "low", False, "dBm", False
        self._rbw_hz, self._attenuation_db, self._gain_db = 600e3, 0, 0.0
        self._is_frozen = self._subtracts = False
        self._sweep = [0, self._range_hz[1], self.max_points]
        self._levels_dbm: Floats = np.round(32 * (-77 + self.random.standard_normal(self.max_points))) / 32
        for command in self.traits.left_on:
            self.handle(command)

    @property
    def _range_hz(self) -> tuple[int, int]:
        if self._is_ultra:
            return 0, 6_000_000_000 if self._ultra_on else 800_000_000
        return (
            (0, 350_000_000)
            if self._mode == "low"
            else (240_000_000, 959_000_000 if self.traits.year > 2022 else 960_000_000)
        )

    def do_version(self, arguments: list[str]) -> list[str]:
        return ["tinySA4_SIMULATED", "HW Version:lpdalab"] if self._is_ultra else ["tinySA_SIMULATED"]

    def do_info(self, arguments: list[str]) -> list[str]:
        return ["tinySA, simulated by lpdalab"]

    def do_mode(self, arguments: list[str]) -> list[str]:
        modes = {"low input": "low"} | ({} if self._is_ultra else {"high input": "high"})
        self._mode = modes[" ".join(arguments)]
        return []

    def do_ultra(self, arguments: list[str]) -> list[str]:
        self._ultra_on = {"on": True, "off": False}[arguments[0]]
        return [] if self._is_ultra else ["ultra?"]

    def do_lna(self, arguments: list[str]) -> list[str]:
        return [] if self._is_ultra else ["lna?"]

    def do_trigger(self, arguments: list[str]) -> list[str]:
        return [] if arguments == ["auto"] else ["usage: trigger"]

    def do_trace(self, arguments: list[str]) -> list[str]:
        if arguments[:2] == ["1", "freeze"] and self.traits.year > 2021:
            self._is_frozen = arguments[2] == "on"
        elif arguments[:2] == ["1", "subtract"]:
            self._subtracts = not self._subtracts
        else:
            self._unit = {unit: unit for unit in _UNITS_DB}[arguments[0]]
        return []

    def do_calc(self, arguments: list[str]) -> list[str]:
        if self.traits.year <= 2021:
            return ["calc?"]
        self._holds_max = {"maxh": True, "off": False}[arguments[0]]
        return []

    def do_ext_gain(self, arguments: list[str]) -> list[str]:
        if self.traits.year <= 2021:
            return ["ext_gain?"]
        self._gain_db = within(float(arguments[0]), -100, 100)
        return []

    def do_rbw(self, arguments: list[str]) -> list[str]:
        self._rbw_hz = 1e3 * within(float(arguments[0]), *((0.2, 850) if self._is_ultra else (2, 600)))
        return []

    def do_attenuate(self, arguments: list[str]) -> list[str]:
        self._attenuation_db = int(within(int(arguments[0]), 0, 31))
        return []

    def do_sweep(self, arguments: list[str]) -> list[str]:
        if not arguments:
            return [" ".join(map(str, self._sweep))]
        scan, (low_hz, high_hz) = self.scan_of(arguments), self._range_hz
        self._sweep = [*(min(max(hz, low_hz), high_hz) for hz in scan[:2]), scan.points]
        return []

    def do_data(self, arguments: list[str]) -> list[str]:
        if arguments != ["2"]:
            raise ValueError(arguments)
        return self._printed(self._sweep[2])

    def do_zero(self, arguments: list[str]) -> list[str]:
        return ["usage: zero {level}", f"{self._zero_db}dBm"]

    def do_scanraw(self, arguments: list[str]) -> list[str]:
        """It goes by no trace."""
        counts = np.round(32 * (self._measure(self.scan_of(arguments)) + self._zero_db)).clip(0, 65535).astype(int)
        return ["{" + "".join(f"x{count & 255:c}{count >> 8:c}" for count in counts.tolist()) + "}"]

    def do_scan(self, arguments: list[str]) -> list[str]:
        scan = self.scan_of(arguments)
        levels, held = self._measure(scan) - _STORED_DBM * self._subtracts, self._levels_dbm[: scan.points]
        if not self._is_frozen:
            held[:] = np.maximum(held, levels) if self._holds_max else levels
        rows = zip(np.linspace(scan.start_hz, scan.stop_hz, scan.points), self._printed(scan.points), strict=True)
        lines = [f"{hz:.0f} " * (scan.mask & 1) + f"{level} 0.000000 " * bool(scan.mask & 2) for hz, level in rows]
        return lines if scan.mask else []

    def _measure(self, scan: Scan) -> Floats:
        freqs_hz = np.linspace(scan.start_hz, scan.stop_hz, scan.points)
        steps = max(scan.points, 2 * (scan.stop_hz - scan.start_hz) / self._rbw_hz)
        sweep_s = steps * (0.0005 + 15 / self._rbw_hz)
        self.busy_s += sweep_s
        hears = self._mode == ("high" if self.traits.input == "high" else "low") and scan.stop_hz <= self._range_hz[1]
        spectrum = self.world.analyzer_input(self.clock.now() + sweep_s / 2, freqs_hz) if hears else Spectrum()
        noise = (-155 if self._mode == "high" else -147) + self._attenuation_db
        draw = draw_noise(self.random, scan.points)
        levels = trace_dbm(spectrum, freqs_hz, self._rbw_hz, noise, self.world.truth.jitter_db, draw)
        levels = np.minimum(levels, _COMPRESSION_DBM + self._attenuation_db)
        return np.asarray(np.round(32 * levels) / 32 - self._gain_db)

    def _printed(self, points: int) -> list[str]:
        levels = (self._levels_dbm[:points] + _UNITS_DB[self._unit]).tolist()
        if self.traits.year <= 2022:
            return [f"{level:f}" for level in levels]
        # The firmware's own way of printing -100.
        return ["-:.000000e+01" if level == -100 else f"{level:.6e}" for level in levels]
