"""A site check: the source antenna where a device would stand, and the receiving one on its mast."""

from functools import lru_cache

from lpdalab.arrays import Floats, from_db
from lpdalab.rf.parts import SYSTEM_OHM
from lpdalab.rf.radiator import radiator
from lpdalab.simulators.calibration_errors import level_error_db
from lpdalab.simulators.room import coupling
from lpdalab.simulators.wirings.range import received
from lpdalab.simulators.world import Spectrum, Tone, World
from lpdalab.site.plan import site_dipole
from lpdalab.site.theory import facing


def analyzer_input(world: World, time_s: float, freqs_hz: Floats) -> Spectrum:
    output, state = world.output.at(time_s), world.arrangement.at(time_s)
    if output is None:
        return received(world.chain, float(freqs_hz.mean()), SYSTEM_OHM, 0)
    sizes = (float(state[name]) for name in ("dipole_mm", "distance_m", "height_m"))
    return _across(world, output, str(state["polarization"]), *sizes)


@lru_cache(maxsize=4)
def _across(
    world: World, output: Tone, polarization: str, dipole_mm: float, distance_m: float, height_m: float
) -> Spectrum:
    site, chain, freq_hz = world.range_model.site, world.chain, output.freq_hz
    antennas = [site.source_antenna, world.antenna]
    if dipole_mm:
        antennas, chain = [site_dipole(dipole_mm)] * 2, chain.model_copy(update={"feed": ()})
    source, receiver = (radiator(antenna, freq_hz) for antenna in antennas)
    ends = facing(source, receiver, polarization, distance_m, height_m)
    gain = abs(coupling(world, world.clock.now(), *ends, site.surfaces(freq_hz))) ** 2
    gain *= chain.transmit_gain(freq_hz, source.impedance_ohm) * float(from_db(level_error_db(world, "site")))
    return received(chain, freq_hz, receiver.impedance_ohm, gain * output.power_mw)
