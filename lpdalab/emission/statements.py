"""What an emission report must say of its detector, its limit and its corrections."""

from collections.abc import Iterator

import numpy as np

from lpdalab.emission.assessment import Assessment
from lpdalab.emission.plan import EmissionPlan
from lpdalab.emission.thresholds import bandwidth_text
from lpdalab.report.result import Plot, Table, figure_text
from lpdalab.rf.correction import format_band
from lpdalab.rf.radiator import mounting_remarks


def watch_text(plan: EmissionPlan, found: Assessment) -> str:
    """The detector and the time watched, for a headline."""
    detector = (
        f"{found.detector} detector" if found.detector else "unnamed detector" if plan.settings.trace else "peak marker"
    )
    if plan.settings.trace:
        return f"{detector}, time watched not known"
    return (
        f"{detector}, {plan.settings.dwell_s:g} s at each frequency"
        if plan.settings.dwell_s
        else f"{detector}, single sweeps"
    )


def sure_to_see(plan: EmissionPlan, found: Assessment) -> tuple[float, float] | None:
    """The shortest burst and the longest period that cannot have been missed."""
    revisit_s, dwell_s = found.revisit_s, plan.settings.dwell_s
    return (revisit_s, dwell_s) if revisit_s and revisit_s < dwell_s else None


def burst_remark(plan: EmissionPlan, found: Assessment) -> str:
    dwell_s = plan.settings.dwell_s
    if plan.settings.trace:
        return "A saved trace shows a burst only if it was in max hold for long enough to meet one."
    if not (sure := sure_to_see(plan, found)):
        how = f"A sweep took longer than the dwell of {dwell_s:g} s" if dwell_s else "Each reading was one sweep"
        return f"{how}, so only steady emissions were sure to be seen. Use a longer --dwell for bursts."
    shortest_ms = np.ceil(1e3 * sure[0] - 1e-6)
    return (
        f"Each frequency was watched for {dwell_s:g} s at each position. Bursts of {shortest_ms:g} ms or longer that "
        f"come at least every {dwell_s:g} s were sure to be seen; shorter or rarer ones may have been missed."
    )


def detector_remarks(plan: EmissionPlan, found: Assessment) -> list[str]:
    segments = plan.segments
    wanted = " and ".join(
        dict.fromkeys(
            f"{one.detector or 'an unnamed detector'} in {bandwidth_text(one.measuring_bandwidth_hz)}"
            for one in segments
        )
    )
    if found.detector:
        used = f"the {' and the '.join([found.detector, *found.other_spectra])} detector"
    elif plan.settings.trace:
        used = "a detector that the file does not name"
    else:
        used = "the marker's peak search, with the detector set on the panel (it cannot be read; it should be peak)"
    bandwidths = " and ".join(map(bandwidth_text, sorted(found.rbws_hz))) or "a bandwidth that is not known"
    remarks = [f"Read with {used}, in {bandwidths}. The limit is for {wanted}."]
    over = [one.limit_detector for one in found.emissions if one.verdict == "fail"]
    for detector in dict.fromkeys(over or [one.detector for one in segments]):
        if detector not in (None, "peak", found.detector, *found.other_spectra):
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
    elif plan.heights_m[0] == plan.heights_m[1]:
        yield f"The antenna stayed at {plan.heights_m[0]:g} m; over a floor, another height may read more."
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
    for table in (settings.antenna_factor, settings.cable, settings.amplifier, trace, settings.ambient):
        if table:
            yield from (f"{table.name}: {note}" for note in table.notes)
            if table.simulated and not plan.is_simulated:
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
        followed = (
            f"Each signal was then followed through a turn in {settings.step_deg:g}° steps, in each polarization "
            "that showed it, and if near the limit through the heights. At its worst position it was read with the "
            "device on, off and on again."
        )
        if plan.spares_prompts:
            followed = (
                "The table was turned by hand, so only the signals nearest the limit were maximised: each at the angle "
                "that the pre-scan gave, and at the height that a climb of the mast at one angle gave. They were then "
                "read with the device off. The others are unconfirmed, and given at their highest reading."
            )
        blocks.append(
            "The noise floor was read with a load in place of the antenna, and the ambients with the device off. The "
            f"pre-scan took both polarizations at {' and '.join(f'{m:g}' for m in plan.prescan_heights_m)} m, every "
            f"{plan.prescan_step_deg:g}°. {followed} A tone that noise would lift is given as read in the narrower "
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
