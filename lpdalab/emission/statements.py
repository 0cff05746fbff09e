"""What an emission report must say of its detector, its limit and its corrections."""

from collections.abc import Iterator

import numpy as np

from lpdalab.emission.assessment import Assessment
from lpdalab.emission.plan import EmissionPlan
from lpdalab.report.result import Plot, Table, figure_text
from lpdalab.rf.correction import format_band
from lpdalab.rf.radiator import mounting_remarks


def bandwidth_text(rbw_hz: float | None) -> str:
    return "–" if not rbw_hz else f"{rbw_hz / 1e6:g} MHz" if rbw_hz >= 1e6 else f"{rbw_hz / 1e3:g} kHz"


def detector_remarks(plan: EmissionPlan, found: Assessment) -> list[str]:
    segments = plan.segments
    wanted = " or ".join(
        dict.fromkeys(
            f"{one.detector or 'an unnamed detector'} in {bandwidth_text(one.measuring_bandwidth_hz)}"
            for one in segments
        )
    )
    if found.detector:
        used = f"the {found.detector} detector"
    elif plan.settings.trace:
        used = "a detector that the file does not name"
    else:
        used = "the marker's peak search, with the detector set on the panel (it cannot be read; it should be peak)"
    bandwidths = " and ".join(map(bandwidth_text, sorted(found.rbws_hz))) or "a bandwidth that is not known"
    remarks = [f"Read with {used}, in {bandwidths}. The limit is for {wanted}."]
    if found.rbws_hz and max(found.rbws_hz) < 0.8 * (
        bandwidth_hz := max(one.measuring_bandwidth_hz for one in segments)
    ):
        low_db = 10 * np.log10(bandwidth_hz / max(found.rbws_hz))
        remarks.append(
            f"In so narrow a bandwidth tones read rightly, but noise reads {low_db:.0f} dB low, and pulses more."
        )
    over = [plan.limit.segment_at(one.freq_hz).detector for one in found.emissions if one.verdict == "fail"]
    for detector in dict.fromkeys(over or [one.detector for one in segments]):
        if detector not in (None, "peak", found.detector):
            article = "an" if detector == "average" else "a"
            remarks.append(
                f"A peak reading over {article} {detector} limit calls for {article} {detector} measurement, which "
                "can only read the same or less: the same for a steady tone."
            )
    return remarks


def input_remarks(plan: EmissionPlan) -> Iterator[str]:
    settings, trace = plan.settings, plan.settings.trace
    if trace:
        yield (
            "A saved trace is of one angle, height and polarization unless it was held at its maximum, and overload "
            "was not checked."
            + ("" if settings.ambient else " With no --ambient, every signal counts as the device's.")
        )
    elif settings.heights_m[0] == settings.heights_m[1]:
        yield f"The antenna stayed at {settings.heights_m[0]:g} m; over a floor, another height may read more."
    if plan.is_corrected:
        yield "The trace is a field strength already, so no correction was applied."
    elif not settings.antenna_factor:
        yield f"The antenna factor is {plan.antenna_factor.name}. Give a measured one with --antenna-factor."
        yield from mounting_remarks(plan.specimen.antenna, plan.band_hz)
    if trace and not plan.is_corrected and plan.cable.name == "none":
        yield "No cable loss was added. Give it with --cable, and any amplifier with --amplifier."
    stated_m = {one.distance_m for one in plan.limit.within(*plan.band_hz) if one.distance_m} - {settings.distance_m}
    for distance_m in sorted(stated_m):
        yield f"The limit is scaled from {distance_m:g} m to {settings.distance_m:g} m by 20 dB a decade, a rough rule."
    is_real = not (trace.simulated if trace else plan.bench.simulated)
    for table in (settings.antenna_factor, settings.cable, settings.amplifier, trace, settings.ambient):
        if table:
            yield from (f"{table.name}: {note}" for note in table.notes)
            if table.simulated and is_real:
                yield f"{table.name} holds simulated data, so these are not the real field strengths."


def method_blocks(plan: EmissionPlan, found: Assessment) -> list[str | Table | Plot]:
    settings = plan.settings
    rows = [
        [
            format_band(one.start_hz, one.stop_hz),
            " to ".join(
                dict.fromkeys(figure_text(level) for level in one.at([one.start_hz, one.stop_hz], settings.distance_m))
            ),
            f"{one.level_dbuv_per_m:g} at {one.distance_m:g} m" if one.distance_m else "–",
            one.detector or "not named",
            bandwidth_text(one.measuring_bandwidth_hz),
        ]
        for one in plan.limit.segments
    ]
    blocks: list[str | Table | Plot] = [
        f"Limit: {settings.limit.name}. Source: {settings.limit.source}. "
        f"The tighter value holds at an edge. {settings.limit.notes}",
        Table(["Band", f"dBµV/m at {settings.distance_m:g} m", "As stated", "Detector", "Bandwidth"], rows),
    ]
    if not plan.is_corrected:
        blocks.append(
            "Field strength = reading + antenna factor + cable loss − amplifier gain. Tables are interpolated "
            f"linearly, and never extrapolated. Antenna factor: {plan.antenna_factor.name}. "
            f"Cable: {plan.cable.name}. Amplifier: {plan.amplifier.name}. {_phase_centre(plan)}"
        )
    if most_db := max((one.directivity_db for one in found.emissions), default=0):
        blocks.append(
            f"The antenna factor of each emission includes up to {most_db:.1f} dB for the rays that reach the antenna "
            "off boresight. That is computed from the model's pattern and the declared floor, for a small source; "
            "emissions.csv gives it as directivity_db. The spectrum is drawn without it."
        )
    if not settings.trace:
        blocks.append(
            "The noise floor was read with a load in place of the antenna, and the ambients with the device off. The "
            f"pre-scan took both polarizations at {' and '.join(f'{m:g}' for m in plan.prescan_heights_m)} m, every "
            f"{settings.prescan_step_deg:g}°. Each signal was then followed through a turn in {settings.step_deg:g}° "
            "steps in both polarizations and, if near the limit, through the heights. At its worst position it was "
            "read with the device on, off and on again. A tone that noise would lift is given as read in the narrower "
            "bandwidth. Broadband noise is given as read, so it is high in a bandwidth wider than the limit's."
        )
    return blocks


def _phase_centre(plan: EmissionPlan) -> str:
    if not plan.antenna_factor.phase_centre_m:
        return "The table gives no phase centre, so it is used as it stands at this distance."
    shifts_db = plan.phase_centre_db(np.linspace(*plan.band_hz))
    return (
        f"The antenna factor is that for {plan.settings.distance_m:g} m: it includes {shifts_db.min():+.1f} to "
        f"{shifts_db.max():+.1f} dB for the phase centre, which refers the field to the antenna's middle."
    )
