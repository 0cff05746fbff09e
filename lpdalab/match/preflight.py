"""The preflight of the match procedures, from the bench file and the settings alone."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from lpdalab.arrays import spread
from lpdalab.bench.bench import Bench
from lpdalab.bench.preflight import Finding, Preflight
from lpdalab.bench.typed import TypedMeter
from lpdalab.errors import InputError
from lpdalab.match.comparison import declared_feed
from lpdalab.match.coupler_health import calibration_fault
from lpdalab.match.settings import (
    WIDE_SWEEP_HZ,
    MatchSetup,
    ReflectionSettings,
    SwrSettings,
    feed_of,
    is_simulated,
    own_freqs_hz,
    reflection_freqs_hz,
    reflection_sweeps,
)
from lpdalab.rf.coupler import Coupler
from lpdalab.rf.feed import Feed
from lpdalab.session.procedure import Setup
from lpdalab.units import format_frequency

_OVER_NOISE_DB = 10
_MOST_FEED_LOSS_DB = 6
_BUDGET_ROWS = 8
_TYPING_S = 15
_FEWER = "Each frequency is typed, so fewer with --freq means fewer prompts."


def swr_freqs_hz(bench: Bench, setup: Setup[SwrSettings]) -> Sequence[float]:
    """What was asked for; or else, of the first usual choice that the meter reaches at all, what it reaches."""
    if setup.settings.freqs_hz:
        return setup.settings.freqs_hz
    meter = bench.swr_meter

    def reaches(freq_hz: float) -> bool:
        try:
            meter.check(freq_hz)
        except InputError:
            return False
        return True

    own_hz = own_freqs_hz(setup.model, setup.settings)
    if isinstance(meter, TypedMeter):
        reached_hz = list(filter(reaches, own_hz))
        if not own_hz or _spans(own_hz, meter):
            return meter.usual_freqs_hz
        # Nobody wants to type hundreds.
        return reached_hz[:: math.ceil(len(reached_hz) / len(meter.usual_freqs_hz))] if reached_hz else own_hz
    return list(filter(reaches, own_hz or WIDE_SWEEP_HZ)) or own_hz or WIDE_SWEEP_HZ


def _spans(freqs_hz: Sequence[float], meter: TypedMeter) -> bool:
    return min(freqs_hz) <= meter.usual_freqs_hz[0] and meter.usual_freqs_hz[-1] <= max(freqs_hz)


def swr_terminations(bench: Bench, settings: SwrSettings) -> tuple[str, ...]:
    calibrates = settings.reads_standards and not isinstance(bench.swr_meter, TypedMeter)
    return ("open", "short", "load", "antenna") if calibrates else ("antenna",)


def swr_preflight(bench: Bench, setup: Setup[SwrSettings]) -> Preflight:
    settings, stored = setup.settings, setup.settings.stored
    if stored and not stored.has_phase:
        raise InputError(f"the calibration {stored.name} has no phase, so it cannot correct a meter. Leave it out.")
    if settings.readings:
        if settings.readings.of_waves:
            raise InputError(f"{settings.readings.name} holds a coupler's readings. Give it to lpdalab reflection.")
        if stored and None in (settings.readings.phase_deg or [None]):
            raise InputError(
                f"{settings.readings.name} lacks phase, so it cannot be corrected. Leave out the standards."
            )
        return _file_preflight(setup)
    driver, freqs_hz = bench.driver("swr_meter"), swr_freqs_hz(bench, setup)
    for freq_hz in freqs_hz:
        bench.swr_meter.check(freq_hz)
    if stored and isinstance(driver, TypedMeter):
        raise InputError(f"{driver.name} shows no phase, so a calibration cannot correct it. Leave that out.")
    if getattr(driver, "needs_calibration", False) and not (stored or settings.calibrate):
        raise InputError(f"{driver.name} gives raw readings. Leave out --no-calibrate, or give a --calibration.")
    _require_calibration(setup, freqs_hz, setup.bench.instruments["swr_meter"].driver, with_phase=True)
    points = len(freqs_hz) * len(swr_terminations(bench, settings))
    if not isinstance(driver, TypedMeter):
        return Preflight(
            points, points * driver.step_time_s, list(_feed(setup, freqs_hz)), prompts=points // len(freqs_hz)
        )
    findings = list(_feed(setup, freqs_hz))
    return Preflight(points, points * driver.step_time_s, findings, prompts=points, notes=[_FEWER] * (points > 10))


def reflection_preflight(bench: Bench, setup: Setup[ReflectionSettings]) -> Preflight:
    settings, coupler, stored = setup.settings, setup.bench.coupler, setup.settings.stored
    is_coupler = settings.readings is None or settings.readings.of_waves or not (stored and stored.has_phase)
    if stored and is_coupler and (fault := calibration_fault(stored)):
        raise InputError(f"the calibration {stored.name} shows a bad coupler: {fault.evidence}. {fault.cure}")
    if settings.readings:
        return _file_preflight(setup)
    if coupler is None:
        raise InputError(
            f'bench "{setup.bench.name}" has no coupler, and this procedure needs one. Add a [coupler] table.'
        )
    sweeps = reflection_sweeps(setup)
    freqs_hz, points = reflection_freqs_hz(setup), sum(map(len, sweeps.values()))
    for freq_hz in freqs_hz:
        bench.generator.check(freq_hz, settings.level_dbm)
        if not settings.vector:
            bench.analyzer.check(freq_hz)
    _require_calibration(setup, freqs_hz, coupler.title, with_phase=settings.vector)
    findings = [*_damage(bench, coupler, settings), *_band(coupler, freqs_hz), *_feed(setup, freqs_hz)]
    setting_s = bench.driver("generator").step_time_s
    if settings.vector:
        return Preflight(
            points, points * (setting_s + _TYPING_S), findings, prompts=points + len(sweeps), notes=[_FEWER]
        )
    budget = _budget(bench, coupler, settings.level_dbm, freqs_hz)
    duration_s = (points + 1) * (setting_s + bench.driver("analyzer").step_time_s)
    return Preflight(points, duration_s, [*findings, *_noise(budget, settings.level_dbm)], budget, len(sweeps))


def _file_preflight(setup: MatchSetup) -> Preflight:
    readings = setup.settings.readings
    assert readings
    freqs_hz = [row["freq_hz"] for row in readings.rows(setup.settings.freqs_hz)]
    _require_calibration(setup, freqs_hz, None, with_phase=bool(readings.phase_deg))
    return Preflight(len(freqs_hz), findings=list(_feed(setup, freqs_hz)), prompts=0)


def _require_calibration(
    setup: MatchSetup, freqs_hz: Sequence[float], instrument: str | None, with_phase: bool
) -> None:
    if not (stored := setup.settings.stored):
        return
    if (stored.origin == "simulated") != is_simulated(setup):
        other = "simulated" if is_simulated(setup) else "real"
        raise InputError(
            f"the calibration {stored.name} is {stored.origin}, and these readings are {other}. Use another."
        )
    if instrument and stored.instrument not in (None, instrument):
        raise InputError(
            f"the calibration {stored.name} is of the {stored.instrument}, not the {instrument}. Use another."
        )
    stored.require_cover(freqs_hz, with_phase)


def _feed(setup: MatchSetup, freqs_hz: Sequence[float]) -> Iterator[Finding]:
    """A part that was not measured at these frequencies is refused as the feed is built."""
    feed = Feed(declared_feed(feed_of(setup), setup.settings), freqs_hz)
    loss_db = -10 * np.log10(feed.round_trip)
    if loss_db.max() > _MOST_FEED_LOSS_DB:
        message = (
            f"the feed loses {loss_db.max():.0f} dB at {format_frequency(freqs_hz[int(loss_db.argmax())])}, and a "
            "reflection crosses it twice, so the antenna will hardly show. Connect the instrument nearer to it."
        )
        yield Finding(id="feed_loss", message=message)


def _damage(bench: Bench, coupler: Coupler, settings: ReflectionSettings) -> Iterator[Finding]:
    # With so many reconnections, the analyzer must survive being put on the main line by mistake.
    limits = {f"the {coupler.title}": coupler.max_input_dbm}
    if not settings.vector and (limit_dbm := bench.driver("analyzer").max_input_dbm) is not None:
        limits[bench.driver("analyzer").name] = limit_dbm
    name, limit_dbm = min(limits.items(), key=lambda item: item[1])
    if settings.level_dbm > limit_dbm:
        safe_dbm = math.floor(limit_dbm - 10)
        message = (
            f"{settings.level_dbm:+g} dBm could reach {name}, which is damaged above {limit_dbm:+g} dBm. "
            f"Use --level {safe_dbm}."
        )
        yield Finding(id="damage", severity="refuse", message=message, level_dbm=safe_dbm)


def _band(coupler: Coupler, freqs_hz: Sequence[float]) -> Iterator[Finding]:
    if outside := [freq_hz for freq_hz in freqs_hz if not coupler.min_freq_hz <= freq_hz <= coupler.max_freq_hz]:
        band = f"{format_frequency(coupler.min_freq_hz)} to {format_frequency(coupler.max_freq_hz)}"
        message = (
            f"the {coupler.title} covers {band}, and {len(outside)} of the frequencies are outside that, such as "
            f"{format_frequency(outside[-1])}. Change --freq, or expect little directivity there."
        )
        yield Finding(id="out_of_band", message=message)


def _budget(
    bench: Bench, coupler: Coupler, level_dbm: float, freqs_hz: Sequence[float]
) -> list[dict[str, float | str | None]]:
    ordered, incident_dbm = sorted(freqs_hz), level_dbm - coupler.coupling_db
    return [
        {
            "freq_hz": ordered[place],
            "incident_dbm": incident_dbm,
            "load_dbm": incident_dbm - coupler.loss_db - coupler.directivity_db,
            "noise_dbm": bench.driver("analyzer").noise_dbm(ordered[place], 0),
        }
        for place in spread(len(ordered), _BUDGET_ROWS)
    ]


def _noise(budget: list[dict[str, float | str | None]], level_dbm: float) -> Iterator[Finding]:
    margins_db = [float(row["load_dbm"] or 0) - float(noise) for row in budget if (noise := row["noise_dbm"])]
    if margins_db and min(margins_db) < _OVER_NOISE_DB:
        needed_dbm = math.ceil(level_dbm + _OVER_NOISE_DB - min(margins_db))
        message = (
            f"a good match would read {min(margins_db):.0f} dB over the noise, and {_OVER_NOISE_DB} dB is needed. "
            f"Use --level {needed_dbm} or higher."
        )
        yield Finding(id="noise_floor", message=message, level_dbm=needed_dbm)
