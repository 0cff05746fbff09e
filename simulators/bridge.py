"""What a vector meter's two ports read, with the systematic errors that a calibration takes out."""

import cmath
import math

import numpy as np

from lpdalab.schema import Number, Schema
from lpdalab.simulators.termination import termination_ohm
from lpdalab.simulators.world import Tone, World


class BridgeTraits(Schema):
    """Sizes at 500 MHz. The first two grow with frequency, and each term has a phase of its own."""

    directivity_db: Number = 25.0
    source_match_db: Number = 20.0
    tracking_db: Number = -1.0
    delay_s: Number = 0.4e-9
    """There and back between the bridge and the connector."""


def raw_gamma(world: World, traits: BridgeTraits, freq_hz: float, time_s: float) -> complex:
    """The three-term model of one port: e00 + e10 e01 Γ / (1 - e11 Γ)."""
    load_ohm = termination_ohm(world, freq_hz, time_s)
    gamma = (load_ohm - 50) / (load_ohm + 50)
    growth, turn = 0.5 + freq_hz / 1e9, -2 * cmath.pi * freq_hz * traits.delay_s
    directivity = cmath.rect(growth * 10 ** (-traits.directivity_db / 20), 0.7 + 0.4 * turn)
    source_match = cmath.rect(growth * 10 ** (-traits.source_match_db / 20), 2.1 + 0.8 * turn)
    tracking = cmath.rect(10 ** (traits.tracking_db / 20), turn)
    return directivity + tracking * gamma / (1 - source_match * gamma)


def raw_s21(
    world: World, freq_hz: float, time_s: float, output_mw: float, bandwidth_hz: float
) -> tuple[complex, float]:
    """Put out a tone, and return what reaches port 2 over it: the wave, and the power of the noise from outside."""
    world.output.set(time_s, Tone(freq_hz, output_mw))
    spectrum = world.analyzer_input(time_s, np.array([freq_hz]))
    tones = [tone for tone in spectrum.tones if abs(tone.freq_hz - freq_hz) < bandwidth_hz]
    wave = sum(cmath.rect(math.sqrt(tone.power_mw / output_mw), tone.phase_rad) for tone in tones)
    return wave, float(np.mean(spectrum.noise_mw_per_hz)) * bandwidth_hz / output_mw


def noisy(random: np.random.Generator, signal: complex, noise_power: float) -> complex:
    return signal + math.sqrt(noise_power / 2) * complex(*random.standard_normal(2))


def feeds_range(world: World, role: str) -> bool:
    """Whether the meter in this role is the bench's generator too."""
    generator = world.bench.instruments.get("generator")
    return role == "generator" or (generator is not None and generator.address == role)
