"""The one physical range that all the simulated instruments share."""

import zlib
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats
from lpdalab.bench.clock import Clock
from lpdalab.bench.config import BenchConfig
from lpdalab.bench.roles import Setting
from lpdalab.rf.site import RangeModel
from lpdalab.simulators.truth import Truth

T = TypeVar("T")
THERMAL_MW_PER_HZ = 10 ** (-174 / 10)


class Timeline(Generic[T]):
    """A value and its recent past: an analyzer shows what was there when it swept, not what is there now."""

    def __init__(self, initial: T) -> None:
        self._changes: deque[tuple[float, T]] = deque([(-np.inf, initial)], maxlen=256)

    @property
    def now(self) -> T:
        return self._changes[-1][1]

    def set(self, time_s: float, value: T) -> None:
        self._changes.append((time_s, value))

    def at(self, time_s: float) -> T:
        return next((value for since_s, value in reversed(self._changes) if since_s <= time_s), self._changes[0][1])


class Tone(NamedTuple):
    freq_hz: float
    power_mw: float
    phase_rad: float = 0.0
    """Relative to the generator, where the wiring gives it."""


@dataclass(frozen=True)
class Spectrum:
    """What reaches the analyzer's input within the band that was asked for."""

    tones: list[Tone] = field(default_factory=list)
    noise_mw_per_hz: float | np.ndarray = THERMAL_MW_PER_HZ
    """One density, or one for each of the frequencies that were asked for."""


class Motion(NamedTuple):
    """One move of a motor at constant speed, and of the table that it drives through some slack."""

    start_s: float = 0.0
    from_deg: float = 0.0
    to_deg: float = 0.0
    speed_deg_per_s: float = 1.0
    table_from_deg: float = 0.0
    backlash_deg: float = 0.0
    path: tuple[Floats, Floats] | None = None
    """The times and positions of a turn by hand, whose speed is not constant."""

    def motor_deg(self, time_s: float) -> float:
        if self.path:
            return float(np.interp(time_s, *self.path))
        reach = max(time_s - self.start_s, 0) * self.speed_deg_per_s
        return min(max(self.to_deg, self.from_deg - reach), self.from_deg + reach)

    def table_deg(self, time_s: float) -> float:
        """Rising, the table keeps up with the motor; falling, it trails by the backlash."""
        motor = self.motor_deg(time_s)
        return min(max(self.table_from_deg, motor), motor + self.backlash_deg)


@dataclass
class Mast:
    motion: Timeline[Motion] = field(default_factory=lambda: Timeline(Motion()))
    zero_deg: float = 0.0
    sign: int = 1

    def angle_deg(self, time_s: float) -> float:
        return self.sign * (self.motion.at(time_s).table_deg(time_s) - self.zero_deg)


class World:
    def __init__(self, bench: BenchConfig, truth: Truth, antenna: Antenna, clock: Clock, leg: int = 0) -> None:
        self.bench, self.truth, self.clock, self._leg = bench, truth, clock, leg
        self.antenna = truth.mounted(antenna)
        self.chain = truth.chain(bench.chain)
        self.room = truth.room_of(bench.range)
        self.output: Timeline[Tone | None] = Timeline(None)
        """What the generator puts out."""
        self.masts: dict[str, Mast] = {}
        """By role; each simulated rotator adds its own."""
        self.arrangement: Timeline[dict[str, Setting]] = Timeline({"wiring": "range", "plane": "e"})
        """What the operator has mounted and connected."""
        self.turns: dict[object, Callable[[float], complex]] = {}
        """In a room, the transmission by angle for each frequency and mounting that has been traced."""

    @cached_property
    def range_model(self) -> RangeModel:
        return RangeModel(self.truth.site(self.bench.site()), self.chain, self.antenna)

    def random(self, stream: str) -> np.random.Generator:
        """A seeded stream of its own for each user, so that one's draws never shift another's."""
        return np.random.default_rng([self.truth.seed, self._leg, zlib.crc32(stream.encode())])

    def angle_deg(self, role: str, time_s: float) -> float:
        return self.masts[role].angle_deg(time_s) if role in self.masts else 0.0

    def arrange(self, state: dict[str, Setting]) -> None:
        self.arrangement.set(self.clock.now(), self.arrangement.now | state)

    def analyzer_input(self, time_s: float, freqs_hz: np.ndarray) -> Spectrum:
        """The signal at the analyzer's input, by the module of `wirings` that the arrangement names."""
        wiring = import_module(f"lpdalab.simulators.wirings.{self.arrangement.at(time_s)['wiring']}")
        spectrum: Spectrum = wiring.analyzer_input(self, time_s, freqs_hz)
        return spectrum
