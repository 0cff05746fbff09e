"""A RigExpert AA analyzer's serial commands, from the maker's description.

Chosen here: its errors, its timing, its start-up settings, and that it prints nan while its RF board is off.
"""

import re
from typing import Annotated

import numpy as np
from pydantic import Field

from lpdalab.schema import Number
from lpdalab.simulators.bridge import BridgeTraits, raw_gamma
from lpdalab.simulators.instrument import Simulator
from lpdalab.simulators.world import World

_POINT_S = 0.1
_NOISE = 5e-4


class Traits(BridgeTraits):
    """It is calibrated at the factory, so its errors are small."""

    directivity_db: Number = 36.0
    source_match_db: Number = 30.0
    tracking_db: Number = -0.2
    delay_s: Number = 0.1e-9
    model_mhz: Annotated[int, Field(gt=0)] = 1400
    name: str | None = None
    """By default, AA- and its top frequency. An AA-30.ZERO reaches 170 MHz."""
    knows_on: bool = True
    """Whether it takes ON and OFF. The maker's programs send neither to a ZERO."""
    nan_samples: int = 0
    """How many samples of each sweep it cannot work out."""


class RigExpertSimulator(Simulator[Traits]):
    traits_schema = Traits
    command_end = b"\r\n"
    reply_end = b"\r\n"
    baud = 38400

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        self.reset()

    def reset(self) -> None:
        self.is_on = not self.traits.knows_on
        self._hz = {"FQ": 15_000_000, "SW": 10_000_000}

    def handle(self, line: str) -> list[str]:
        command = line.strip().upper()
        if command == "VER":
            return [f"{self.traits.name or f'AA-{self.traits.model_mhz}'} SIMULATED"]
        if command in ("ON", "OFF") and self.traits.knows_on:
            self.is_on = command == "ON"
        elif match := re.fullmatch(r"(FQ|SW)([0-9]{1,10})", command):
            self._hz[match[1]] = int(match[2])
        elif match := re.fullmatch(r"FRX([0-9]{1,4})", command):
            centre_hz, half_hz = self._hz["FQ"], self._hz["SW"] / 2
            freqs_hz = np.linspace(centre_hz - half_hz, centre_hz + half_hz, int(match[1]) + 1)
            return [*(self._point(hz, at >= self.traits.nan_samples) for at, hz in enumerate(freqs_hz.tolist())), "OK"]
        else:
            return ["ERROR"] if command else []
        return ["OK"]

    def _point(self, freq_hz: float, is_known: bool) -> str:
        self.busy_s += _POINT_S
        if not (is_known and self.is_on and 0 < freq_hz <= self.traits.model_mhz * 1e6):
            return f"{freq_hz / 1e6:.6f},nan,nan"
        gamma = raw_gamma(self.world, self.traits, freq_hz, self.clock.now())
        gamma += _NOISE * complex(*self.random.standard_normal(2))
        impedance = 50 * (1 + gamma) / (1 - gamma)
        return f"{freq_hz / 1e6:.6f},{impedance.real:.2f},{impedance.imag:.2f}"
