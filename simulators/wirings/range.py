"""Generator, source antenna, the air, the antenna under test, the receive chain."""

import cmath
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.arrays import Complexes, Floats, from_db
from lpdalab.formats.pattern_columns import POSITION_COLUMNS
from lpdalab.rf.chain import Chain
from lpdalab.rf.parts import SYSTEM_OHM, Amplifier
from lpdalab.rf.radiator import radiator
from lpdalab.rf.site import ROLL_DEG
from lpdalab.simulators.room import cable_drift, placed_coupling
from lpdalab.simulators.world import THERMAL_MW_PER_HZ, Spectrum, Tone, World

# Above its band an amplifier is taken to fall 6 dB for every tenth of its top frequency.
_ROLL_OFF_DB = 60
_MOST_DRIFT_DB = 30
_SPARE_HARMONICS = 6
_LEAK_S = 1.3e-9  # crosstalk stays inside the instrument, so it has hardly any delay


def analyzer_input(world: World, time_s: float, freqs_hz: Floats) -> Spectrum:
    return across_range(world, time_s, freqs_hz, None)


def across_range(world: World, time_s: float, freqs_hz: Floats, roll_deg: float | None) -> Spectrum:
    """`roll_deg` is that of the antenna under test; None mounts it as the source is."""
    output = world.output.at(time_s)
    if output is None or world.bench.range is None:
        return received(world.chain, float(freqs_hz.mean()), 50, 0)
    state, freq_hz = world.arrangement.at(time_s), output.freq_hz
    angle_deg = world.angle_deg("rotator", time_s) - world.truth.pointing_offset_deg
    if world.room and roll_deg is None:
        # Tracing a room is slow, so it is done once for a whole turn.
        key = freq_hz, *(state.get(name) for name in ("plane", *POSITION_COLUMNS))
        if key not in world.turns:
            world.turns[key] = _turn(world, time_s, freq_hz)
        wave = world.turns[key](angle_deg)
    else:
        wave = complex(_waves(world, time_s, freq_hz, angle_deg, roll_deg))
    wave *= cable_drift(world, time_s, freq_hz)
    drift_db = min(max(world.truth.drift_db_per_min * time_s / 60, -_MOST_DRIFT_DB), _MOST_DRIFT_DB)
    available_mw = abs(wave) ** 2 * 10 ** (drift_db / 10) * output.power_mw
    antenna_ohm = radiator(world.antenna, freq_hz).impedance_ohm
    spectrum = received(world.chain, freq_hz, antenna_ohm, available_mw, cmath.phase(wave))
    return spectrum if world.truth.crosstalk_db is None else _with_crosstalk(spectrum, output, world.truth.crosstalk_db)


def _waves(world: World, time_s: float, freq_hz: float, angles_deg: ArrayLike, roll_deg: float | None) -> Complexes:
    """From the generator to the antenna under test, with the phase that both sides' cables add."""
    site, plane_deg = world.range_model.site, ROLL_DEG[str(world.arrangement.at(time_s)["plane"])]
    source = site.mount_source(freq_hz, plane_deg + world.truth.cross_polarization_deg)
    receiver = site.mount(world.antenna, freq_hz, angles_deg, plane_deg if roll_deg is None else roll_deg)
    ohms = source.radiator.impedance_ohm, receiver.radiator.impedance_ohm
    chain = cmath.rect(world.chain.transmit_gain(freq_hz, ohms[0]) ** 0.5, chain_phase_rad(world.chain, freq_hz, *ohms))
    return chain * placed_coupling(world, time_s, source, receiver, site.surfaces(freq_hz))


def _turn(world: World, time_s: float, freq_hz: float) -> Callable[[float], complex]:
    """`_waves` at any angle, as a Fourier series. An antenna of radius r has no harmonics far past the order kr."""
    antenna, off_axis_m = radiator(world.antenna, freq_hz), abs(world.truth.off_axis_m)
    radius_m = np.linalg.norm(antenna.size_m) / 2 + abs(world.bench.site().axis_offset_m) + off_axis_m
    count = 2 * (int(antenna.solution.wavenumber * radius_m) + _SPARE_HARMONICS) + 1
    series = np.fft.fft(_waves(world, time_s, freq_hz, np.arange(count) * 360 / count, None)) / count
    per_degree = 1j * np.radians(np.fft.fftfreq(count, 1 / count))
    return lambda angle_deg: complex(series @ np.exp(per_degree * angle_deg))


def _with_crosstalk(spectrum: Spectrum, output: Tone, crosstalk_db: float) -> Spectrum:
    leak = cmath.rect((output.power_mw * 10 ** (crosstalk_db / 10)) ** 0.5, -2 * cmath.pi * output.freq_hz * _LEAK_S)
    total = leak + sum(cmath.rect(tone.power_mw**0.5, tone.phase_rad) for tone in spectrum.tones)
    return replace(spectrum, tones=[Tone(output.freq_hz, abs(total) ** 2, cmath.phase(total))])


@lru_cache(maxsize=1024)
def chain_phase_rad(chain: Chain, freq_hz: float, source_ohm: complex, antenna_ohm: complex) -> float:
    """What both sides' cables add to the phase between the antennas' ports. An amplifier adds none."""
    phase_rad = 0.0
    for parts, ohm in ((chain.transmit[::-1], source_ohm), ((*chain.feed, *chain.receive), antenna_ohm)):
        row = np.array([1, ohm])
        for part in parts:
            row = (
                np.array([1, SYSTEM_OHM]) * (row @ [SYSTEM_OHM, 1])
                if isinstance(part, Amplifier)
                else row @ part.abcd(freq_hz)
            )
        # A radiator's field is phased to the voltage at its port.
        phase_rad += cmath.phase(ohm / (row @ [SYSTEM_OHM, 1]))
    return phase_rad


@lru_cache(maxsize=1024)
def _receive_stages(chain: Chain, freq_hz: float, antenna_ohm: complex) -> list[tuple[float, Amplifier | None]]:
    return list(chain.receive_stages(freq_hz, antenna_ohm))


def received(chain: Chain, freq_hz: float, antenna_ohm: complex, available_mw: float, phase_rad: float = 0) -> Spectrum:
    """A tone available from an antenna, after the receive chain's loss, gain, compression and noise."""
    power_mw, noise = available_mw, THERMAL_MW_PER_HZ
    for gain, amplifier in _receive_stages(chain, freq_hz, antenna_ohm):
        if amplifier:
            gain *= float(from_db(-_ROLL_OFF_DB * max(freq_hz / amplifier.max_freq_hz - 1, 0)))
            gain *= float(amplifier.compression(power_mw * gain))
            noise = gain * (noise + THERMAL_MW_PER_HZ * (float(from_db(amplifier.noise_figure_db)) - 1))
        else:
            noise = gain * noise + (1 - gain) * THERMAL_MW_PER_HZ
        power_mw *= gain
    return Spectrum([Tone(freq_hz, power_mw, phase_rad)] if power_mw else [], noise)
