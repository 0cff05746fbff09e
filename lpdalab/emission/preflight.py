"""What can be said of an emission scan before it begins."""

import math
from collections.abc import Iterator

import numpy as np

from lpdalab.arrays import from_db
from lpdalab.bench.bench import Bench
from lpdalab.bench.preflight import Finding, Preflight
from lpdalab.bench.roles import TraceAnalyzer
from lpdalab.emission.effort import USUAL_SUSPECTS, fewer_prompts, most_prompts, usual_time_s
from lpdalab.emission.maximise import turn_angles_deg
from lpdalab.emission.plan import EmissionPlan
from lpdalab.emission.receiver import SUB_BANDS_PER_TRACE
from lpdalab.emission.settings import EmissionSettings
from lpdalab.emission.thresholds import OVER_NOISE_DB
from lpdalab.errors import InputError
from lpdalab.rf.correction import format_band
from lpdalab.rf.parts import SYSTEM_OHM
from lpdalab.session.procedure import Setup
from lpdalab.units import LIGHT_M_PER_S, format_frequency

_THERMAL_MW_PER_HZ = 10**-17.4
_TYPICAL_NOISE_MW_PER_HZ = 10**-15.2
_NOISE_PEAK_DB = 8
_HOLD_DB = 2
"""What the highest of some tens of sweeps adds to the peak of noise."""


def check_scan(bench: Bench, setup: Setup[EmissionSettings]) -> Preflight:
    settings, plan = setup.settings, EmissionPlan(setup.bench, setup.model, setup.settings)
    plan.terms_db(np.linspace(*plan.band_hz))
    findings = list(_narrowed(plan))
    if settings.trace:
        freqs_hz = np.array(settings.trace.freqs_hz)
        if not np.isfinite(
            plan.limit.at(freqs_hz[(plan.band_hz[0] <= freqs_hz) & (freqs_hz <= plan.band_hz[1])])
        ).any():
            raise InputError(
                f"{settings.trace.name} has no point with a limit in {format_band(*plan.band_hz)}. Change --freq."
            )
        return Preflight(findings=findings)
    bench.rotator.route(turn_angles_deg(settings.step_deg) + turn_angles_deg(plan.prescan_step_deg / 2))
    budget = [
        _sensitivity(bench, plan, (band.start_hz + band.stop_hz) / 2, band.bandwidth_hz) for band in plan.sub_bands
    ]
    tightest = min(budget, key=lambda row: row["limit_dbm"] - row["noise_dbm"])
    if (room_db := tightest["limit_dbm"] - tightest["noise_dbm"]) < settings.margin_db + OVER_NOISE_DB:
        message = (
            f"at {format_frequency(round(tightest['freq_hz'], -6))} the noise floor would be about "
            f"{abs(room_db):.0f} dB {'under' if room_db > 0 else 'over'} the limit, so emissions near it could "
            "be missed. Shorten --distance, or add an amplifier."
        )
        findings.append(Finding(id="noise_floor", message=message))
    if settings.distance_m < (wavelength_m := LIGHT_M_PER_S / plan.band_hz[0]) / np.pi:
        message = (
            f"{settings.distance_m:g} m is in the near field at {format_frequency(plan.band_hz[0])}, where neither the "
            f"antenna factor nor distance scaling holds. Make --distance at least {wavelength_m / np.pi:.1f}."
        )
        findings.append(Finding(id="far_field", message=message))
    if plan.heights_m != settings.heights_m:
        message = f"the ceiling stops the antenna at {plan.heights_m[1]:g} m, and a greater height might read more."
        findings.append(Finding(id="ceiling", message=message))
    if settings.antenna_factor and settings.antenna_factor.has_failed:
        message = (
            f"{settings.antenna_factor.name} is of a calibration that failed, so nothing can pass. Calibrate again."
        )
        findings.append(Finding(id="calibration", message=message))
    per_reading = SUB_BANDS_PER_TRACE if isinstance(bench.analyzer, TraceAnalyzer) else 1
    notes = [f"The time is for a device with up to {USUAL_SUSPECTS} emissions; a narrower --freq shortens it most."]
    if flags := fewer_prompts(plan, bench):
        notes.append(f"For fewer prompts: {', '.join(flags)}.")
    # How many points follow the pre-scan depends on what it finds, so they are not promised.
    return Preflight(
        duration_s=usual_time_s(plan, bench, math.ceil(len(plan.sub_bands) / per_reading)),
        findings=findings,
        budget=[dict(row) for row in budget],
        prompts=most_prompts(plan, bench),
        notes=notes,
    )


def _narrowed(plan: EmissionPlan) -> Iterator[Finding]:
    if (asked_hz := plan.settings.band_hz) and asked_hz != plan.band_hz:
        bounds = {"the limit": plan.limit.band_hz} | plan.bounds
        short = [
            f"{name} covers {format_band(*band_hz)}"
            for name, band_hz in bounds.items()
            if band_hz[0] > asked_hz[0] or band_hz[1] < asked_hz[1]
        ]
        message = f"only {format_band(*plan.band_hz)} of --freq is assessed, since {' and '.join(short)}."
        yield Finding(id="out_of_band", message=message)


def _sensitivity(bench: Bench, plan: EmissionPlan, freq_hz: float, bandwidth_hz: float) -> dict[str, float]:
    noise = 1.0  # in units of kT
    for gain, amplifier in plan.chain.receive_stages(freq_hz, SYSTEM_OHM):
        added = float(from_db(amplifier.noise_figure_db)) - 1 if amplifier else 0
        noise = gain * (noise + added) + max(1 - gain, 0)
    density, noise_dbm = noise * _THERMAL_MW_PER_HZ, None
    if isinstance(bench.analyzer, TraceAnalyzer):
        bench.analyzer.use_bandwidth(bandwidth_hz)
        noise_dbm = bench.driver("analyzer").noise_dbm(freq_hz, density)
    if noise_dbm is None:  # a GSP-830's next bandwidth up is 2.5 times the standard's
        noise_dbm = 10 * float(np.log10((density + _TYPICAL_NOISE_MW_PER_HZ) * 2.5 * bandwidth_hz)) + _NOISE_PEAK_DB
    noise_dbm += _HOLD_DB * bool(plan.settings.dwell_s)
    return {"freq_hz": freq_hz, "limit_dbm": float(plan.limit_dbm(freq_hz)), "noise_dbm": noise_dbm}
