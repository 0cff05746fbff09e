"""The two antenna cables joined, directly or by an attenuator."""

from lpdalab.arrays import Floats, from_db
from lpdalab.gain.budget import PAD_DB
from lpdalab.rf.parts import SYSTEM_OHM
from lpdalab.rf.specimen import port_reflections
from lpdalab.simulators.calibration_errors import drawn, level_error_db, mismatch_db
from lpdalab.simulators.wirings.range import chain_phase_rad, received
from lpdalab.simulators.world import Spectrum, World


def analyzer_input(world: World, time_s: float, freqs_hz: Floats) -> Spectrum:
    chain, output = world.chain.model_copy(update={"feed": ()}), world.output.at(time_s)
    if output is None:
        return received(chain, float(freqs_hz.mean()), SYSTEM_OHM, 0)
    pad_db = float(world.arrangement.at(time_s).get("pad_db", 0))
    pad_db += drawn(world, "pad", PAD_DB) if pad_db else 0
    sending, receiving = port_reflections(chain, output.freq_hz, world.bench.uncertainty.port_swr)
    ripple_db = mismatch_db(world, "through", sending * receiving * float(from_db(-pad_db)), output.freq_hz)
    gain = chain.transmit_gain(output.freq_hz, SYSTEM_OHM) * from_db(
        level_error_db(world, "through") + ripple_db - pad_db
    )
    phase_rad = chain_phase_rad(chain, output.freq_hz, SYSTEM_OHM, SYSTEM_OHM)
    return received(chain, output.freq_hz, SYSTEM_OHM, float(gain) * output.power_mw, phase_rad)
