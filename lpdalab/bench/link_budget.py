"""The preflight of any measurement across the range, from the model and the bench file alone."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from lpdalab.arrays import from_db, spread, to_db
from lpdalab.bench.driver import Driver, Options
from lpdalab.bench.preflight import Finding, Preflight
from lpdalab.errors import InputError
from lpdalab.rf.chain import passive_gain
from lpdalab.rf.parts import Amplifier
from lpdalab.rf.radiator import Radiator, mounting_remarks, radiator
from lpdalab.rf.site import ELEMENTS, ROLL_DEG, Material, RangeModel
from lpdalab.rf.specimen import tuned_dipoles
from lpdalab.units import LIGHT_M_PER_S, format_frequency

_ANGLES_DEG = np.arange(0.0, 360, 15)
_BACK_OFF_DB = 5  # this far under the 1 dB point, compression is below 0.1 dB
_NULL_DB = -6
_OFF_BAND = 1.5
_MOST_FREQUENCIES = 24
_CanGive = Callable[[float], bool]


@dataclass(frozen=True)
class _Path:
    """One frequency in one plane, with the antenna at its strongest angle and the generator at 0 dBm."""

    freq_hz: float
    plane: str
    analyzer_db: float
    amplifiers: list[tuple[Amplifier, float]]
    """Each with the level at its input."""
    floor_db: float
    noise_dbm: float | None


def check_link(
    model: RangeModel,
    receiver: Driver[Options],
    freqs_hz: Sequence[float],
    planes: Sequence[str],
    level_dbm: float,
    wanted_margin_db: float,
    unknown: bool = False,
) -> Preflight:
    """`wanted_margin_db` is how far the peak must be over the noise. A long list of frequencies is sampled.

    If the antenna is `unknown`, a half-wave dipole for each frequency takes the place of the model's.
    """
    ordered = sorted(freqs_hz)
    picks = spread(len(ordered), _MOST_FREQUENCIES)
    sample = [ordered[index] for index in picks]
    models = {hz: replace(model, antenna=tuned_dipoles([hz])[hz]) if unknown else model for hz in sample}
    paths = [_path(models[freq_hz], receiver, freq_hz, plane) for freq_hz in sample for plane in planes]
    can_give = partial(_can_give, receiver.context.other("generator"), sample)
    findings = [
        *_damage(paths, receiver, level_dbm, can_give),
        *_compression(paths, level_dbm, can_give),
        *_noise(paths, level_dbm, wanted_margin_db, can_give),
        *_bands(model, sample, () if unknown else model.antenna.freqs_hz),
        *_far_field(models),
        *_floor_nulls(models, paths),
        *(
            Finding(id="model", message=remark)
            for remark in ([] if unknown else mounting_remarks(model.antenna, sample))
        ),
        *(
            Finding(id="source_model", message=f"source antenna: {remark}")
            for remark in mounting_remarks(model.site.source_antenna, sample)
        ),
    ]
    budget: list[dict[str, float | str | None]] = [
        {
            "freq_hz": path.freq_hz,
            "plane": path.plane,
            "floor_db": path.floor_db,
            "analyzer_dbm": level_dbm + path.analyzer_db,
            "noise_dbm": path.noise_dbm,
        }
        for path in paths
    ]
    note = "With no model, the link budget is a dipole's. An antenna with more gain raises every level by as much."
    return Preflight(findings=findings, budget=budget, notes=[note] * unknown)


def _can_give(generator: Any, freqs_hz: Sequence[float], level_dbm: float) -> bool:
    try:
        for freq_hz in freqs_hz:
            generator.check(freq_hz, level_dbm)
    except InputError:
        return False
    return True


def _lower(level_dbm: float, wanted_dbm: float, can_give: _CanGive, ending: str) -> str:
    if can_give(wanted_dbm):
        return f"Use --level {wanted_dbm:g}{ending}."
    return f"Add an attenuator of {math.ceil(level_dbm - wanted_dbm)} dB after the generator."


def _path(model: RangeModel, receiver: Driver[Options], freq_hz: float, plane: str) -> _Path:
    level_db = float(to_db(model.available_gain(freq_hz, _ANGLES_DEG, ROLL_DEG[plane], ROLL_DEG[plane]).max()))
    amplifiers, added_noise = [], 0.0  # the noise is in units of kT
    for gain, amplifier in model.chain.receive_stages(freq_hz, radiator(model.antenna, freq_hz).impedance_ohm):
        if amplifier:
            amplifiers.append((amplifier, level_db))
            added_noise += float(from_db(amplifier.noise_figure_db))
        level_db, added_noise = level_db + float(to_db(gain)), added_noise * gain
    noise_dbm = receiver.noise_dbm(freq_hz, added_noise * 10**-17.4)
    return _Path(freq_hz, plane, level_db, amplifiers, _floor_db(model, freq_hz, plane), noise_dbm)


def _floor_db(model: RangeModel, freq_hz: float, plane: str) -> float:
    """What the reflections add to the direct ray on boresight."""
    open_site = model.site.model_copy(update={"floor": Material(permittivity=1), "walls": ()})
    return float(model.gain_db(freq_hz, plane, 0) - replace(model, site=open_site).gain_db(freq_hz, plane, 0))


def _damage(paths: list[_Path], receiver: Driver[Options], level_dbm: float, can_give: _CanGive) -> Iterator[Finding]:
    # An amplifier's saturation is not counted on: its 1 dB point is no promise about its largest output.
    inputs = [(path.analyzer_db, receiver.max_input_dbm, receiver.name) for path in paths]
    inputs += [(gain_db, part.max_input_dbm, "the amplifier") for path in paths for part, gain_db in path.amplifiers]
    excesses = [(level_dbm + gain_db - limit, limit, name) for gain_db, limit, name in inputs if limit is not None]
    if excesses and max(excesses)[0] > 0:
        excess_db, limit_dbm, name = max(excesses)
        safe_dbm = min(math.floor(level_dbm - excess_db - 15), _highest_linear_dbm(paths))
        message = (
            f"{level_dbm:+g} dBm could put {limit_dbm + excess_db:+.0f} dBm into {name}, which is damaged above "
            f"{limit_dbm:+g} dBm. {_lower(level_dbm, safe_dbm, can_give, ', or add an attenuator')}"
        )
        yield Finding(
            id="damage", severity="refuse", message=message, level_dbm=safe_dbm if can_give(safe_dbm) else None
        )


def _highest_linear_dbm(paths: list[_Path]) -> float:
    limits = (part.output_p1db_dbm - part.gain_db - gain_db for path in paths for part, gain_db in path.amplifiers)
    return float(np.floor(min(limits, default=np.inf) - _BACK_OFF_DB))


def _compression(paths: list[_Path], level_dbm: float, can_give: _CanGive) -> Iterator[Finding]:
    if level_dbm > (highest_dbm := _highest_linear_dbm(paths)):
        path, part, gain_db = max(
            ((path, part, gain_db) for path in paths for part, gain_db in path.amplifiers),
            key=lambda item: item[2] + item[1].gain_db - item[1].output_p1db_dbm,
        )
        message = (
            f"{level_dbm:+g} dBm overdrives the amplifier: at {format_frequency(path.freq_hz)} it would have to give "
            f"{level_dbm + gain_db + part.gain_db:+.0f} dBm, and it is 1 dB compressed at "
            f"{part.output_p1db_dbm:+g} dBm. {_lower(level_dbm, highest_dbm, can_give, ' or lower')}"
        )
        yield Finding(id="compression", message=message, level_dbm=highest_dbm if can_give(highest_dbm) else None)


def _noise(paths: list[_Path], level_dbm: float, wanted_db: float, can_give: _CanGive) -> Iterator[Finding]:
    margins = [(level_dbm + p.analyzer_db - p.noise_dbm, p.freq_hz) for p in paths if p.noise_dbm is not None]
    if margins and min(margins)[0] < wanted_db:
        margin_db, freq_hz = min(margins)
        needed_dbm = math.ceil(level_dbm + wanted_db - margin_db)
        possible = needed_dbm <= _highest_linear_dbm(paths) and can_give(needed_dbm)
        cure = (
            f"Use --level {needed_dbm}."
            if possible
            else "Shorten the range, or use a better source antenna or more gain."
        )
        message = (
            f"at {format_frequency(freq_hz)} the peak would be {margin_db:.0f} dB over the noise, "
            f"and {wanted_db:g} dB is needed. {cure}"
        )
        yield Finding(id="noise_floor", message=message, level_dbm=needed_dbm if possible else None)


def _listed(freqs_hz: Sequence[float]) -> str:
    if len(freqs_hz) > 4:
        return f"several frequencies from {format_frequency(freqs_hz[0])} to {format_frequency(freqs_hz[-1])}"
    return ", ".join(map(format_frequency, freqs_hz))


def _bands(model: RangeModel, freqs_hz: list[float], own_hz: Sequence[float]) -> Iterator[Finding]:
    for part in model.chain.receive:
        if isinstance(part, Amplifier) and (
            outside := [freq_hz for freq_hz in freqs_hz if not part.min_freq_hz <= freq_hz <= part.max_freq_hz]
        ):
            band = f"{format_frequency(part.min_freq_hz)} to {format_frequency(part.max_freq_hz)}"
            message = f"the amplifier covers {band}, not {_listed(outside)}. Change --freq, or take it out."
            yield Finding(id="out_of_band", message=message)
    if own_hz and (far := [hz for hz in freqs_hz if not min(own_hz) / _OFF_BAND <= hz <= max(own_hz) * _OFF_BAND]):
        named = _listed(sorted({min(own_hz), max(own_hz)})).replace(", ", " to ")
        message = f"the file of {model.antenna.name} is for {named}, far from {_listed(far)}. Check --freq."
        yield Finding(id="out_of_band", message=message)
    sources = [radiator(model.site.source_antenna, freq_hz) for freq_hz in freqs_hz]
    if weak := [source.freq_hz for source in sources if _realized_gain(source) < 0.5]:
        message = (
            f"the source antenna ({model.site.source_antenna.name}) is off its band at {_listed(weak)}, and may "
            "light the room more than the antenna under test. Use a broadband source, or change --freq."
        )
        yield Finding(id="out_of_band", message=message)


def _realized_gain(source: Radiator) -> float:
    return float(np.sum(np.abs(source.field([1, 0, 0])) ** 2)) * passive_gain((), source.freq_hz, source.impedance_ohm)


def _far_field(models: dict[float, RangeModel]) -> Iterator[Finding]:
    def needed_m(freq_hz: float) -> float:
        model = models[freq_hz]
        size_m = max(_active_size_m(radiator(one, freq_hz)) for one in (model.antenna, model.site.source_antenna))
        return max(2 * size_m**2 * freq_hz / LIGHT_M_PER_S, 2 * LIGHT_M_PER_S / freq_hz)

    freq_hz = max(models, key=needed_m)
    model = models[freq_hz]
    if model.site.distance_m < needed_m(freq_hz):
        message = (
            f"{model.site.distance_m:g} m is short of the far field at {format_frequency(freq_hz)}, so nulls will "
            f"fill in. Make distance_m at least {math.ceil(10 * needed_m(freq_hz)) / 10:g}."
        )
        yield Finding(id="far_field", message=message)


def _active_size_m(antenna: Radiator) -> float:
    """The diameter that holds nine tenths of the current: a log-periodic radiates from only part of its length."""
    weights = np.linalg.norm(antenna.solution.moments_am, axis=1)
    points_m = antenna.solution.points_m
    radii_m = np.linalg.norm(points_m - weights @ points_m / weights.sum(), axis=1)
    return 2 * float(np.quantile(radii_m, 0.9, weights=weights, method="inverted_cdf"))


def _floor_nulls(models: dict[float, RangeModel], paths: list[_Path]) -> Iterator[Finding]:
    deepest = min(paths, key=lambda path: path.floor_db)
    if deepest.floor_db >= _NULL_DB:
        return
    site = models[deepest.freq_hz].site
    height_m = site.source_height_m or site.height_m
    cure = "Lay absorber on the floor, or move that frequency."
    for shift_m in sorted(np.arange(-10, 16) / 10, key=abs):
        trial = site.model_copy(update={"source_height_m": height_m + shift_m})
        floors_db = (_floor_db(replace(models[p.freq_hz], site=trial), p.freq_hz, p.plane) for p in paths)
        if height_m + shift_m >= 1 and all(floor_db > _NULL_DB + 1 for floor_db in floors_db):
            cure = f"Raise or lower the source to source_height_m = {height_m + shift_m:g}."
            break
    message = (
        f"the floor reflection cancels {-deepest.floor_db:.0f} dB of the signal at {format_frequency(deepest.freq_hz)} "
        f"with the elements {ELEMENTS[deepest.plane]}. {cure}"
    )
    yield Finding(id="floor_null", message=message)
