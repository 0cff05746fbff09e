"""Generator, source antenna, the air, the antenna under test, the receive chain."""

import cmath
from functools import lru_cache

import numpy as np

from lpdalab.arrays import Floats, from_db
from lpdalab.rf.chain import Chain
from lpdalab.rf.parts import SYSTEM_OHM, Amplifier
from lpdalab.rf.site import ROLL_DEG
from lpdalab.simulators.room import coupling
from lpdalab.simulators.world import THERMAL_MW_PER_HZ, Spectrum, Tone, World

# Above its band an amplifier is taken to fall 6 dB for every tenth of its top frequency.
_ROLL_OFF_DB = 60
_MOST_DRIFT_DB = 30


def analyzer_input(world: World, time_s: float, freqs_hz: Floats) -> Spectrum:
    return across_range(world, time_s, freqs_hz, None)


def across_range(world: World, time_s: float, freqs_hz: Floats, roll_deg: float | None) -> Spectrum:
    """`roll_deg` is that of the antenna under test; None mounts it as the source is."""
    output = world.output.at(time_s)
    if output is None or world.bench.range is None:
        return received(world.chain, float(freqs_hz.mean()), 50, 0)
    plane_deg = ROLL_DEG[str(world.arrangement.at(time_s)["plane"])]
    roll_deg = plane_deg if roll_deg is None else roll_deg
    angle_deg = world.angle_deg("rotator", time_s) - world.truth.pointing_offset_deg
    source_roll_deg = plane_deg + world.truth.cross_polarization_deg
    site, freq_hz = world.range_model.site, output.freq_hz
    source, receiver = (
        site.mount_source(freq_hz, source_roll_deg),
        site.mount(world.antenna, freq_hz, angle_deg, roll_deg),
    )
    wave = coupling(world, time_s, source, receiver, site.surfaces(freq_hz))
    source_ohm, antenna_ohm = source.radiator.impedance_ohm, receiver.radiator.impedance_ohm
    gain = abs(wave) ** 2 * world.chain.transmit_gain(freq_hz, source_ohm)
    gain *= float(from_db(np.clip(world.truth.drift_db_per_min * time_s / 60, -_MOST_DRIFT_DB, _MOST_DRIFT_DB)))
    phase_rad = cmath.phase(wave) + chain_phase_rad(world.chain, freq_hz, source_ohm, antenna_ohm)
    return received(world.chain, freq_hz, antenna_ohm, gain * output.power_mw, phase_rad)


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


def received(chain: Chain, freq_hz: float, antenna_ohm: complex, available_mw: float, phase_rad: float = 0) -> Spectrum:
    """A tone available from an antenna, after the receive chain's loss, gain, compression and noise."""
    power_mw, noise = available_mw, THERMAL_MW_PER_HZ
    for gain, amplifier in chain.receive_stages(freq_hz, antenna_ohm):
        if amplifier:
            gain *= float(from_db(-_ROLL_OFF_DB * max(freq_hz / amplifier.max_freq_hz - 1, 0)))
            gain *= float(amplifier.compression(power_mw * gain))
            noise = gain * (noise + THERMAL_MW_PER_HZ * (float(from_db(amplifier.noise_figure_db)) - 1))
        else:
            noise = gain * noise + (1 - gain) * THERMAL_MW_PER_HZ
        power_mw *= gain
    return Spectrum([Tone(freq_hz, power_mw, phase_rad)] if power_mw else [], noise)
