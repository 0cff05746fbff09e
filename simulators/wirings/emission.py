"""A device on the turntable, broadcasts all round, and the measuring antenna on the source's mast."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from lpdalab.arrays import Complexes, Floats, from_db
from lpdalab.bench.roles import Setting
from lpdalab.emission.receiver import PAD_DB
from lpdalab.mom.ground import FREE_SPACE_OHM
from lpdalab.rf.parts import SYSTEM_OHM
from lpdalab.rf.propagation import Mounted
from lpdalab.rf.radiator import radiator
from lpdalab.rf.site import ROLL_DEG
from lpdalab.simulators.device import Radiating, emitters_of, lobe
from lpdalab.simulators.emc_truth import Ambient
from lpdalab.simulators.room import echoes
from lpdalab.simulators.wirings.range import received
from lpdalab.simulators.world import Spectrum, Tone, World
from lpdalab.units import LIGHT_M_PER_S

_STATED_IN_HZ = 120e3
_SMALL_MW = 1e-15
_AIRTIME_S = 20
_SKIRTS_HZ = 20e6
_HUMP_KNOTS = np.linspace(-1.5, 1.5, 13)
_ROTATIONS: dict[tuple[str, str], Floats] = {}


class _Placing(NamedTuple):
    plane: str
    height_m: float
    distance_m: float
    device_height_m: float


class _Signal(NamedTuple):
    """At the analyzer, without compression, and with the emitter's lobe facing the antenna."""

    total_mw: float
    knots_hz: Floats
    mw_per_hz: Floats


@dataclass(frozen=True)
class _OnMast(Mounted):
    """The measuring antenna. It only ever stands in two ways, so their matrices are kept."""

    def rotation(self) -> Floats:
        if (key := (str(self.heading_deg), str(self.roll_deg))) not in _ROTATIONS:
            _ROTATIONS[key] = super().rotation()
        return _ROTATIONS[key]


@dataclass(frozen=True)
class _SmallDipole(Mounted):
    """An emitter as the room's echoes need it. Its `radiator` only gives the frequency."""

    moment: tuple[float, float, float] = (0, 0, 0)

    def phase_centre_m(self) -> Floats:
        return np.array(self.position_m, dtype=float)

    def field(self, directions: Floats) -> Complexes:
        return np.asarray(self.moment - (directions @ self.moment)[..., None] * directions, dtype=complex)


class Swept(NamedTuple):
    """What some sweeps met between them. A tone that any of them caught is in the spectrum."""

    spectrum: Spectrum
    bursts_mw_per_hz: Floats = np.zeros(1)
    """Noise that comes in bursts, at each frequency."""
    caught: Floats = np.zeros(1)
    """How many of the sweeps crossed each frequency during such a burst."""


class _Scene:
    def __init__(self, world: World) -> None:
        self._world = world
        self.emitters = emitters_of(world.truth.device, world.truth.seed)
        self.sources: list[Radiating | Ambient] = [*self.emitters, *world.truth.ambients]
        self._lobes_deg = np.array([(one.angle_deg, one.beamwidth_deg) for one in self.emitters]).reshape(-1, 2).T
        self.freqs_hz = np.array([one.freq_hz for one in self.sources])
        self.is_tone = np.array([not one.width_hz for one in self.sources], dtype=bool)
        random = np.random.default_rng([world.truth.seed, len(self.emitters)])
        self.keyings = {
            index: (one.burst_s, one.period_s, random.uniform(0, one.period_s))
            for index, one in enumerate(
                world.truth.device.emitters, len(self.emitters) - len(world.truth.device.emitters)
            )
            if one.burst_s and one.period_s
        }
        self.signals, self._steady, self._is_on_air = (
            cache(self._signals),
            cache(self._steady_shares),
            cache(self._airs),
        )
        self._compression, self._ambient_signals = cache(self._compression_at), cache(self._ambients_in)
        self.chain_gain = cache(self._chain_gain)
        self.noise_mw_per_hz = cache(lambda freq_hz: received(world.chain, freq_hz, SYSTEM_OHM, 0).noise_mw_per_hz)

    def _chain_gain(self, freq_hz: float, available_mw: float = _SMALL_MW) -> float:
        antenna_ohm = radiator(self._world.antenna, freq_hz).impedance_ohm
        return received(self._world.chain, freq_hz, antenna_ohm, available_mw).tones[0].power_mw / available_mw

    def compression(self, freq_hz: float, total_mw: float) -> float:
        """All the signals together drive the amplifier, and each is weakened alike."""
        return self._compression(freq_hz, float(f"{total_mw:.2g}"))

    def _compression_at(self, freq_hz: float, total_mw: float) -> float:
        return self._chain_gain(freq_hz, total_mw / self.chain_gain(freq_hz)) / self.chain_gain(freq_hz)

    def shares(self, time_s: Floats, state: Mapping[str, Setting]) -> Floats:
        """How much of each source's signal there is at these times: a row for each sweep, a column for each source."""
        shares = np.repeat(self.steady_shares(float(time_s[-1, 0]), state)[None], len(time_s), axis=0)
        for index in self.keyings:
            shares[:, index] *= self.is_keyed_on(index, time_s[:, index])
        for index, one in enumerate(self._world.truth.ambients):
            if one.duty < 1:
                slots = (np.maximum(time_s[:, len(self.emitters) + index], 0) / _AIRTIME_S).astype(int)
                shares[:, len(self.emitters) + index] *= [self._is_on_air(index, slot) for slot in slots.tolist()]
        return shares

    def steady_shares(self, time_s: float, state: Mapping[str, Setting]) -> Floats:
        """As if nothing were keyed."""
        angle_deg = self._world.angle_deg("rotator", time_s)
        return self._steady(angle_deg, state.get("device") == "on", state.get("receiving") == "padded")

    def is_keyed_on(self, index: int, time_s: Floats) -> Floats:
        burst_s, period_s, start_s = self.keyings[index]
        return np.asarray((time_s - start_s) % period_s < burst_s)

    def _airs(self, index: int, slot: int) -> bool:
        truth = self._world.truth
        return bool(np.random.default_rng([truth.seed, index, slot]).random() < truth.ambients[index].duty)

    def _steady_shares(self, angle_deg: float, is_on: bool, is_padded: bool) -> Floats:
        device = lobe(angle_deg - self._lobes_deg[0], self._lobes_deg[1]) * is_on
        return np.asarray(np.append(device, np.ones(len(self._world.truth.ambients))) * from_db(-PAD_DB * is_padded))

    def _signals(self, placing: _Placing) -> tuple[list[_Signal], Floats]:
        signals = [self._signal(source, placing) for source in self.emitters] + self._ambient_signals(placing.plane)
        return signals, np.array([signal.total_mw for signal in signals])

    def _ambients_in(self, plane: str) -> list[_Signal]:
        """A plane wave is alike at every height."""
        return [self._signal(source, _Placing(plane, 1, 1, 1)) for source in self._world.truth.ambients]

    def _signal(self, source: Radiating | Ambient, placing: _Placing) -> _Signal:
        if not source.width_hz:
            return _Signal(self._power_mw(source, source.freq_hz, placing), np.zeros(0), np.zeros(0))
        if isinstance(source, Ambient):
            knots_hz = source.freq_hz + source.width_hz * np.array([-0.5, 0.5])
            powers_mw = np.full(2, self._power_mw(source, source.freq_hz, placing))
        else:
            knots_hz = source.freq_hz + source.width_hz * _HUMP_KNOTS
            knots_hz = knots_hz[knots_hz > source.freq_hz / 20]
            powers_mw = np.array([self._power_mw(source, float(freq_hz), placing) for freq_hz in knots_hz])
            powers_mw *= np.exp2(-((2 * (knots_hz - source.freq_hz) / source.width_hz) ** 2))
        return _Signal(float(np.trapezoid(powers_mw, knots_hz)) / _STATED_IN_HZ, knots_hz, powers_mw / _STATED_IN_HZ)

    def _power_mw(self, source: Radiating | Ambient, freq_hz: float, placing: _Placing) -> float:
        world, position_m = self._world, (placing.distance_m, 0.0, placing.height_m)
        antenna = _OnMast(radiator(world.antenna, freq_hz), position_m, 180.0, -ROLL_DEG[placing.plane])
        if isinstance(source, Ambient):
            rays = [_plane_wave(source)]
        else:
            surfaces = world.range_model.site.surfaces(freq_hz) if world.bench.range else []
            rays = list(source.rays(freq_hz, placing.device_height_m, antenna.phase_centre_m(), surfaces))
        fields, directions = (np.array(part) for part in zip(*rays, strict=True))
        volts_per_m = np.sum(fields * antenna.field(-directions))
        if world.room and isinstance(source, Radiating):
            dipole = _SmallDipole(antenna.radiator, (0, 0, placing.device_height_m), moment=_moment(source))
            # Echoes are given as between two antennas, which is the field over twice the wavenumber.
            volts_per_m += (
                4 * np.pi * freq_hz / LIGHT_M_PER_S * echoes(world.room, world.bench.site().floor, dipole, antenna)
            )
        available_w = abs(volts_per_m) ** 2 / FREE_SPACE_OHM * (LIGHT_M_PER_S / freq_hz) ** 2 / (4 * np.pi)
        return float(1e3 * available_w * self.chain_gain(freq_hz))


def _moment(source: Radiating) -> tuple[float, float, float]:
    """The field at 1 m, in V/m."""
    size, tilt = 3 * 10 ** (source.level_dbuv_per_m / 20 - 6), math.radians(source.tilt_deg)
    return 0, size * math.cos(tilt), size * math.sin(tilt)


def _plane_wave(ambient: Ambient) -> tuple[Complexes, Floats]:
    bearing, tilt = math.radians(ambient.bearing_deg), math.radians(ambient.tilt_deg)
    across = np.array([-math.sin(bearing), math.cos(bearing), 0])
    field = (math.cos(tilt) * across + [0, 0, math.sin(tilt)]) * 10 ** (ambient.level_dbuv_per_m / 20 - 6)
    return field.astype(complex), np.array([math.cos(bearing), math.sin(bearing), 0])


_scene: Callable[[World], _Scene] = lru_cache(maxsize=2)(_Scene)


def analyzer_input(world: World, time_s: float, freqs_hz: Floats) -> Spectrum:
    spectrum, bursts_mw_per_hz, _ = swept_input(world, freqs_hz, time_s, 0, 1)
    return Spectrum(spectrum.tones, spectrum.noise_mw_per_hz + bursts_mw_per_hz)


def swept_input(world: World, freqs_hz: Floats, start_s: float, sweep_s: float, sweeps: int) -> Swept:
    """Each source is taken as it is at the moments when the sweeps cross it."""
    scene, state = _scene(world), world.arrangement.at(start_s + (sweeps - 0.5) * sweep_s)
    low_hz, high_hz = float(freqs_hz[0]), float(freqs_hz[-1])
    noise = np.full(len(freqs_hz), scene.noise_mw_per_hz(float(f"{(low_hz + high_hz) / 2:.2g}")))
    if state.get("receiving", "load") == "load" or "height_m" not in state or not scene.sources:
        return Swept(Spectrum([], noise))

    def crossings_s(at_hz: Floats) -> Floats:
        along = np.minimum(np.maximum(at_hz - low_hz, 0) / max(high_hz - low_hz, 1), 1)
        return np.asarray(start_s + sweep_s * (np.arange(sweeps)[:, None] + along))

    placing = _Placing(str(state["plane"]), *(float(state[name]) for name in _Placing._fields[1:]))
    signals, totals_mw = scene.signals(placing)
    shares = scene.shares(crossings_s(scene.freqs_hz), state).max(axis=0)
    totals_mw, factor = shares * totals_mw, 1.0
    if total_mw := float(totals_mw.sum()):
        factor = scene.compression(float(scene.freqs_hz[totals_mw.argmax()]), total_mw)
    near = scene.is_tone & (low_hz - _SKIRTS_HZ < scene.freqs_hz) & (scene.freqs_hz < high_hz + _SKIRTS_HZ)
    tones = [
        Tone(scene.sources[index].freq_hz, factor * float(totals_mw[index]))
        for index in np.flatnonzero(near & (shares > 0))
    ]
    bursts, caught = np.zeros(len(freqs_hz)), np.zeros(len(freqs_hz))
    for index in np.flatnonzero(~scene.is_tone).tolist():
        _, knots_hz, mw_per_hz = signals[index]
        if knots_hz[0] > high_hz or knots_hz[-1] < low_hz:
            continue
        density = np.interp(freqs_hz, knots_hz, mw_per_hz, 0, 0)
        if index in scene.keyings:
            looks = scene.is_keyed_on(index, crossings_s(freqs_hz)).sum(axis=0) * (density > 0)
            bursts += factor * scene.steady_shares(start_s + sweeps * sweep_s, state)[index] * density * (looks > 0)
            caught = np.maximum(caught, looks)
        else:
            noise += shares[index] * density
    return Swept(Spectrum(tones, noise * factor), bursts, caught)
