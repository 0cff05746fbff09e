"""Any two of a calibration's antennas, facing each other across the range."""

import cmath
import math
from dataclasses import replace
from functools import lru_cache

from lpdalab.arrays import Floats, from_db
from lpdalab.gain.budget import LIKENESS_DB, REFLECTION_SHARE, phase_centre_limit_m
from lpdalab.gain.settings import Reference
from lpdalab.rf.parts import SYSTEM_OHM
from lpdalab.rf.propagation import Mounted
from lpdalab.rf.site import ROLL_DEG, Site
from lpdalab.rf.specimen import Specimen, port_reflections
from lpdalab.simulators.calibration_errors import drawn, level_error_db, mismatch_db
from lpdalab.simulators.room import coupling
from lpdalab.simulators.wirings.range import chain_phase_rad, received
from lpdalab.simulators.world import Spectrum, Tone, World

_REFERENCE_DB = 0.17
_reference = lru_cache(maxsize=64)(Reference.model_validate_json)


def analyzer_input(world: World, time_s: float, freqs_hz: Floats) -> Spectrum:
    output, state = world.output.at(time_s), world.arrangement.at(time_s)
    if output is None:
        return received(world.chain, float(freqs_hz.mean()), SYSTEM_OHM, 0)
    angle_deg = world.angle_deg("rotator", time_s) - world.truth.pointing_offset_deg
    mounting = str(state["pair"]), str(state["reference"]), ROLL_DEG[str(state["plane"])]
    return _across(world, output, *mounting, angle_deg, state.get("placing"))


@lru_cache(maxsize=4)
def _across(
    world: World, output: Tone, pair: str, reference: str, roll_deg: float, angle_deg: float, placing: object
) -> Spectrum:
    """`placing` only tells the cache that the stands have moved."""
    freq_hz = output.freq_hz
    names = pair.split("-")
    ends, errors_db = zip(*(_as_built(world, name, reference, freq_hz) for name in names), strict=True)
    site = _as_placed(world, pair).model_copy(update={"source_antenna": ends[0].antenna})
    source = _shifted(world, names[0], site.mount_source(freq_hz, roll_deg + world.truth.cross_polarization_deg))
    receiver = _shifted(world, names[1], site.mount(ends[1].antenna, freq_hz, angle_deg, roll_deg))
    stronger_db = 20 * math.log10(1 + drawn(world, "reflections", REFLECTION_SHARE))
    surfaces = [replace(one, loss_db=one.loss_db - stronger_db) for one in site.surfaces(freq_hz)]

    chain = world.chain.model_copy(update={"transmit": world.chain.transmit + ends[0].feed[::-1], "feed": ends[1].feed})
    error_db = sum(errors_db) + level_error_db(world, pair)
    for side, port in enumerate(port_reflections(world.chain, freq_hz, world.bench.uncertainty.port_swr)):
        error_db += mismatch_db(world, f"{side} {names[side]}", port * ends[side].reflection(freq_hz), freq_hz)
    wave = coupling(world, world.clock.now(), source, receiver, surfaces)
    ohms = source.radiator.impedance_ohm, receiver.radiator.impedance_ohm
    available_mw = abs(wave) ** 2 * float(from_db(error_db)) * chain.transmit_gain(freq_hz, ohms[0]) * output.power_mw
    return received(chain, freq_hz, ohms[1], available_mw, cmath.phase(wave) + chain_phase_rad(chain, freq_hz, *ohms))


def _as_built(world: World, name: str, reference: str, freq_hz: float) -> tuple[Specimen, float]:
    """An antenna, and its gain in dB over that of its model."""
    if name == "source":
        return Specimen(world.bench.site().source_antenna), 0.0
    if name != "reference":
        return Specimen(world.antenna, world.chain.feed), drawn(world, "twin", LIKENESS_DB) if name == "twin" else 0.0
    error_db = drawn(world, "reference", _REFERENCE_DB)
    if world.truth.reference_antenna:
        return Specimen(world.truth.reference_antenna), error_db
    told = _reference(reference)
    return Specimen(told.shape(freq_hz)), told.excess_db(freq_hz) + error_db


def _as_placed(world: World, pair: str) -> Site:
    site = world.range_model.site
    nominal_m = {
        "distance_m": site.distance_m,
        "height_m": site.height_m,
        "source_height_m": site.source_height_m or site.height_m,
    }
    limit_m = world.bench.uncertainty.distance_m
    return site.model_copy(update={key: m + drawn(world, f"{pair} {key}", limit_m) for key, m in nominal_m.items()})


def _shifted(world: World, name: str, mounted: Mounted) -> Mounted:
    shift_m = drawn(world, f"{name} phase centre", phase_centre_limit_m(mounted.radiator))
    return replace(mounted, forward_m=mounted.forward_m + shift_m)
