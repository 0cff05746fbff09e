"""The result of an emission scan or a saved trace: verdict, margins, and what the measurement cannot say."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd

from lpdalab.emission.assessment import FLOOR_CURE, Assessment, Emission
from lpdalab.emission.budget import why_site_is_unchecked
from lpdalab.emission.coverage import SLOW_CLOCK_HZ, Coverage, bands_text
from lpdalab.emission.evidence import FIELDS, budget_data, decision_rule, equipment, evidence_sections, facts
from lpdalab.emission.judge import FloorMargin, JudgedEmissions, masked_hz
from lpdalab.emission.plan import Band, EmissionPlan
from lpdalab.emission.plots import angle_plots, spectrum_plot
from lpdalab.emission.statements import (
    burst_remark,
    detector_remarks,
    input_remarks,
    method_blocks,
    sure_to_see,
    watch_text,
)
from lpdalab.emission.thresholds import OVER_NOISE_DB, bandwidth_text
from lpdalab.report.result import Result, Section, Table, figure_text
from lpdalab.rf.correction import format_band
from lpdalab.rf.site import ELEMENTS
from lpdalab.units import format_frequency

NO_CERTIFICATE = "This is a pre-compliance check, and no compliance certificate."
_OVERVIEW_ROWS = 12
_MOST_NAMED = 6
_THIN_MARGIN_DB = 3
_SLOW_CLOCKS = f"clocks under {format_frequency(SLOW_CLOCK_HZ)}"


def emission_result(judged: JudgedEmissions) -> Result:
    plan, found, emissions, verdict = judged.plan, judged.found, judged.emissions, judged.verdict
    settings = plan.settings
    uncovered, coverage, sure = _uncovered(plan), judged.coverage, sure_to_see(plan, found)
    rows = [{name: _rounded(value) for name, value in asdict(one).items()} for one in emissions]
    ambients = [
        {name: _rounded(value) for name, value in zone._asdict().items()} | {"masks": zone.masks}
        for zone in found.ambients
    ]
    return Result(
        title=f"Radiated emissions against {settings.limit.name}",
        verdict=verdict,
        headline=_headline(judged),
        actions=list(dict.fromkeys(_actions(judged))),
        facts=facts(plan),
        remarks=[
            *map(str, judged.doubts),
            *_open_questions(emissions),
            *(_thin_margin(emissions) if verdict == "pass" else ()),
            decision_rule(judged.budget),
            *_site_remarks(plan),
            burst_remark(plan, found),
            *detector_remarks(plan, found),
            *_coverage(plan, found, coverage),
            *_floor_remarks(judged.floor, settings.margin_db),
            *found.notes,
            *input_remarks(plan),
            NO_CERTIFICATE,
        ],
        overview=_margins(emissions[:_OVERVIEW_ROWS], located=not settings.trace) if emissions else None,
        data={
            "limit": {"name": settings.limit.name, "source": settings.limit.source, "distance_m": settings.distance_m},
            "band_hz": plan.band_hz,
            "uncovered_hz": uncovered,
            "covered_hz": coverage.covered,
            "required_hz": coverage.required,
            "partial": bool(coverage.missing),
            "dwell_s": None if settings.trace else settings.dwell_s,
            "shortest_burst_s": sure and sure[0],
            "longest_period_s": sure and sure[1],
            "uncertainty": budget_data(judged.budget),
            "decision_rule": decision_rule(judged.budget),
            "particulars": {name: getattr(settings, name) for name in FIELDS},
            "equipment": equipment(plan),
            "antenna_factor": "trace" if plan.is_corrected else "table" if settings.antenna_factor else "model",
            "detector": found.detector,
            "rbws_hz": sorted(found.rbws_hz),
            "overloaded": found.overloaded,
            "noise_floor_margin_db": judged.floor and _rounded(judged.floor.margin_db),
            "emissions": rows,
            "ambients": ambients,
        },
        sections=[*_sections(plan, found, emissions), *evidence_sections(plan, judged.budget)],
        tables={"emissions": pd.DataFrame(rows, columns=[one.name for one in fields(Emission)])}
        | _spectrum_table(plan, found),
    )


def _rounded(value: Any) -> Any:
    return round(value, 2) + 0 if isinstance(value, float) else value


def _at(emission: Emission) -> str:
    return format_frequency(float(f"{emission.freq_hz:.5g}"))


def _headline(judged: JudgedEmissions) -> str:
    plan, found, coverage = judged.plan, judged.found, judged.coverage
    settings, own = plan.settings, [one for one in judged.emissions if one.source == "device"]
    limit = f"{settings.limit.name} at {settings.distance_m:g} m"
    scope = f"{limit}, in {bands_text(coverage.covered or [plan.band_hz])}"
    if found.overloaded:
        return f"The receiver was overloaded, so nothing can be judged against {scope}."
    if judged.verdict == "inconclusive":
        unsettled = [f"{_at(one)} {one.note}" for one in judged.emissions if one.verdict == "inconclusive"]
        why = [*(doubt.why for doubt in judged.doubts), *unsettled][0]
        why = re.sub(r"^(The|Ambients|Overload) ", lambda word: word[0].lower(), why)
        return f"The device cannot be cleared against {limit}: {why}."
    worst = ""
    for one in own[:1]:
        where = f", {ELEMENTS[one.plane]} at {one.angle_deg:.0f}° and {one.height_m:g} m" if one.plane else ""
        side = "under" if one.margin_db >= 0 else "over"
        worst = f"; the worst is {_at(one)}, {abs(one.margin_db):.1f} dB {side}{' in bursts' * one.bursts}{where}"
    if judged.verdict == "fail":
        count = sum(one.verdict == "fail" for one in own)
        return f"{count} emission{'s are' if count > 1 else ' is'} over {scope}{worst}."
    opening = f"Partial, without {bands_text(coverage.missing)}: no" if coverage.missing else "No"
    assumed = f", assuming {_SLOW_CLOCKS}" * (
        settings.limit.is_standard and not settings.clocks_hz and not coverage.missing
    )
    return (
        f"{opening} emission was found over {scope} ({watch_text(plan, found)}{assumed}){_masked(plan, found)}{worst}."
    )


def _actions(judged: JudgedEmissions) -> Iterator[str]:
    if judged.verdict == "fail":
        worst = judged.emissions[0]
        yield f"Lower the emission at {_at(worst)} by at least {worst.added_db - worst.margin_db:.1f} dB."
        read_with = (judged.found.detector, *judged.found.other_spectra)
        if worst.limit_detector not in (None, "peak", *read_with) and not worst.bursts:
            yield f"If it is not a steady tone, measure it with the {worst.limit_detector} detector."
    yield from (doubt.cure for doubt in judged.doubts)
    for one in judged.emissions:
        if one.cure and judged.verdict != "fail":
            yield re.sub(r"\bit\b", _at(one), one.cure, count=1)
    if judged.verdict == "pass" and judged.coverage.missing:
        yield f"Measure {bands_text(judged.coverage.missing)} too."


def _masked(plan: EmissionPlan, found: Assessment) -> str:
    masking = [zone for zone in found.ambients if zone.masks]
    if not masking:
        return ""
    over = sum(zone.field_dbuv_per_m > zone.limit_dbuv_per_m for zone in masking)
    level = "over" if over == len(masking) else "near or over" if over else "near"
    width_mhz = masked_hz(plan, found) / 1e6
    return f", but {width_mhz:.1f} MHz of that is masked by ambients {level} the limit, and is not cleared"


def _open_questions(emissions: Sequence[Emission]) -> list[str]:
    unsettled = [one for one in emissions if one.verdict == "inconclusive"]
    remarks = [f"Inconclusive: {_at(one)} {one.note}." for one in unsettled[:_MOST_NAMED]]
    if len(unsettled) > _MOST_NAMED:
        remarks.append(f"{len(unsettled) - _MOST_NAMED} more are inconclusive; emissions.csv gives the reasons.")
    return remarks


def _thin_margin(emissions: Sequence[Emission]) -> Iterator[str]:
    if any(one.verdict and one.margin_db < _THIN_MARGIN_DB for one in emissions):
        yield (
            f"A margin under {_THIN_MARGIN_DB} dB is within the uncertainty of a pre-compliance set-up: "
            "a test laboratory may find the device over the limit."
        )


def _uncovered(plan: EmissionPlan) -> list[Band]:
    (low_hz, high_hz), (first_hz, last_hz) = plan.band_hz, plan.limit.band_hz
    return [band for band in ((first_hz, low_hz), (high_hz, last_hz)) if band[0] < band[1]]


def _site_remarks(plan: EmissionPlan) -> Iterator[str]:
    for edge_hz in plan.band_hz if plan.settings.site else ():
        if why := why_site_is_unchecked(plan, edge_hz):
            yield f"The site's check does not narrow the budget at {format_band(edge_hz, edge_hz)}: {why}."
            return


def _coverage(plan: EmissionPlan, found: Assessment, coverage: Coverage) -> Iterator[str]:
    if plan.settings.limit.is_standard:
        clocks_hz = plan.settings.clocks_hz
        basis = (
            f"a clock of {format_frequency(max(clocks_hz))}"
            if clocks_hz
            else f"{_SLOW_CLOCKS} (give faster ones with --clock)"
        )
        yield f"With {basis}, the rules ask for {bands_text(coverage.required)}."
    if coverage.missing:
        reasons = [
            f"{name} covers {format_band(*band_hz)}"
            for name, band_hz in plan.bounds.items()
            if any(edge in band_hz and edge in np.ravel(coverage.missing) for edge in plan.band_hz)
        ]
        since = f", since {' and '.join(reasons)}" if reasons else ""
        yield f"Not covered: {bands_text(coverage.missing, _MOST_NAMED)}{since}."
    if masking := [zone for zone in found.ambients if zone.masks]:
        named = ", ".join(f"{zone.freq_hz / 1e6:.1f}" for zone in masking[:_MOST_NAMED])
        width_mhz = masked_hz(plan, found) / 1e6
        yield (
            f"Ambients near or over the limit mask {width_mhz:.1f} MHz in all, at {named}"
            f"{' and more' if len(masking) > _MOST_NAMED else ''} MHz. An emission under one shows only if it is the "
            "stronger, or is a harmonic of a clock that was seen elsewhere or given with --clock."
        )


def _floor_remarks(floor: FloorMargin | None, wanted_db: float) -> Iterator[str]:
    """A floor nearer than these is among the doubts."""
    if floor and floor.margin_db >= wanted_db + OVER_NOISE_DB:
        yield f"{floor}."
    elif floor and floor.margin_db >= OVER_NOISE_DB:
        yield f"{floor}, so emissions within {wanted_db:g} dB of it could be missed. {FLOOR_CURE}"


def _margins(emissions: Sequence[Emission], located: bool) -> Table:
    def row(one: Emission) -> list[str]:
        levels = [figure_text(value) for value in (one.field_dbuv_per_m, one.limit_dbuv_per_m, one.margin_db)]
        where = [ELEMENTS.get(one.plane or "", "–"), f"{one.angle_deg:.0f}°, {one.height_m:g} m" if one.plane else "–"]
        source = one.source + ", broadband" * bool(one.broadband) + ", bursts" * one.bursts
        levels[1] += {"peak": " pk", "average": " av"}.get(one.limit_detector or "", "")
        return [f"{one.freq_hz / 1e6:.3f}", *levels, *(where if located else []), source, one.verdict or "–"]

    places = ["Polarization", "Angle, height"] if located else []
    return Table(
        ["MHz", "dBµV/m", "Limit", "Margin, dB", *places, "Source", "Verdict"], [row(one) for one in emissions]
    )


def _sums(emissions: Sequence[Emission]) -> Table:
    columns = {
        "reading_dbuv": "Reading, dBµV",
        "antenna_factor_db_per_m": "+ Antenna factor, dB/m",
        "cable_loss_db": "+ Cable, dB",
        "amplifier_gain_db": "− Amplifier, dB",
        "field_dbuv_per_m": "= Field, dBµV/m",
        "margin_db": "Margin, dB",
    }
    rows = [
        [
            f"{one.freq_hz / 1e6:.3f}",
            *(figure_text(getattr(one, name)) for name in columns),
            bandwidth_text(one.rbw_hz),
        ]
        for one in emissions
    ]
    return Table(["MHz", *columns.values(), "Bandwidth"], rows)


def _sections(plan: EmissionPlan, found: Assessment, emissions: Sequence[Emission]) -> Iterator[Section]:
    if found.floor or found.spectrum:
        yield Section("Spectrum", [spectrum_plot(plan, found)])
    if plots := angle_plots(found, emissions):
        yield Section("Worst angles", plots)
    if emissions:
        yield Section("Margins", ["A positive margin is under the limit.", _sums(emissions)])
    if found.ambients:
        rows = [
            [
                format_band(*zone[:2]),
                figure_text(zone.field_dbuv_per_m),
                figure_text(zone.limit_dbuv_per_m),
                "yes" if zone.masks else "no",
            ]
            for zone in found.ambients
        ]
        table = Table(["Zone", "dBµV/m", "Limit", "Could mask an emission over the limit"], rows)
        yield Section("Ambients", ["These were there with the device off, and are not held against it.", table])
    yield Section("Method", method_blocks(plan, found))


def _spectrum_table(plan: EmissionPlan, found: Assessment) -> dict[str, pd.DataFrame]:
    if found.spectrum is None:
        return {}
    freqs_hz, levels, _ = found.spectrum
    table = pd.DataFrame({"freq_hz": freqs_hz, "level_dbuv_per_m": levels, "limit_dbuv_per_m": plan.limit.at(freqs_hz)})
    return {"spectrum": table.round(2)}
