"""The figures of an emission report."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.emission.assessment import Assessment, Curve, Emission
from lpdalab.emission.plan import EmissionPlan
from lpdalab.report.result import Plot
from lpdalab.report.writer import MEASURED_COLOUR, MODEL_COLOUR, MUTED_COLOUR
from lpdalab.rf.site import ELEMENTS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LIMIT_COLOUR, _AMBIENT_COLOUR, _DOUBT_COLOUR = "#1c2128", "#0f766e", "#a16207"
_MOST_TURNS = 3
_MOST_LABELS = 5
_DEPTH_DB = 30


def limit_curve(plan: EmissionPlan) -> tuple[Floats, Floats]:
    """With a point on each side of every edge, so that steps are drawn upright."""
    edges_hz = np.array([(one.start_hz, one.stop_hz) for one in plan.limit.segments]).ravel()
    freqs_hz = np.concatenate([np.geomspace(*plan.band_hz, 200), edges_hz - 1, edges_hz + 1])
    freqs_hz = np.unique(np.clip(freqs_hz, *plan.band_hz))
    return freqs_hz, plan.limit.at(freqs_hz)


def spectrum_plot(plan: EmissionPlan, found: Assessment) -> Plot:
    def curve(axes: Any, line: Curve | None, label: str, colour: str, **style: Any) -> None:
        if line and not line.continuous and found.floor:
            floor = np.interp(line.freqs_hz, found.floor.freqs_hz, found.floor.fields_dbuv_per_m)
            axes.vlines(
                line.freqs_hz / 1e6,
                np.fmin(floor, line.fields_dbuv_per_m),
                line.fields_dbuv_per_m,
                colour,
                lw=0.5,
                alpha=0.5,
            )
        if line:
            look = {"lw": 0.7} if line.continuous else {"ls": "", "marker": ".", "ms": 4}
            axes.plot(line.freqs_hz / 1e6, line.fields_dbuv_per_m, color=colour, label=label, **look | style)

    def draw(figure: "Figure") -> None:
        from matplotlib.ticker import LogLocator

        axes = figure.subplots()
        freqs_hz, limit = limit_curve(plan)
        axes.plot(freqs_hz / 1e6, limit, color=_LIMIT_COLOUR, lw=1.6, label="Limit", zorder=4)
        axes.plot(freqs_hz / 1e6, limit - plan.settings.margin_db, color=_LIMIT_COLOUR, lw=0.7, ls=":")
        if (peak := plan.limit.of("peak")) and (peak.at(freqs_hz) > limit).any():
            axes.plot(
                freqs_hz / 1e6, peak.at(freqs_hz), color=_LIMIT_COLOUR, lw=1.6, ls="--", label="Peak limit", zorder=4
            )
        for detector, other in found.other_spectra.items():
            curve(
                axes, other, detector.capitalize(), _DOUBT_COLOUR, marker="x", markevery=0.03 if other.continuous else 1
            )
        curve(axes, found.floor, "Noise floor", MUTED_COLOUR, lw=1.4, zorder=3)
        curve(axes, found.spectrum, "Trace" if plan.settings.trace else "Pre-scan", MODEL_COLOUR, alpha=0.7)
        curve(axes, found.ambient_spectrum, "Device off", _AMBIENT_COLOUR, alpha=0.7)
        for index, zone in enumerate(found.ambients):
            label = None if index else "Ambient"
            axes.axvspan(zone.start_hz / 1e6, zone.stop_hz / 1e6, color=_AMBIENT_COLOUR, alpha=0.18, label=label)
        _mark(axes, found.emissions)
        if plan.band_hz[1] > 8 * plan.band_hz[0]:
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("")
        axes.set(xlabel="Frequency, MHz", ylabel=f"Field strength at {plan.settings.distance_m:g} m, dBµV/m")
        axes.margins(x=0.015, y=0.08)
        figure.legend(loc="outside upper center", ncols=7)

    caption = f"The dotted line is {plan.settings.margin_db:g} dB under the limit."
    if found.spectrum and not found.spectrum.continuous and not plan.settings.trace:
        caption += " This analyzer gives no trace: each dot is the highest marker reading in one span."
    return Plot("spectrum", caption, draw, (10, 4.8))


def _mark(axes: Any, emissions: Sequence[Emission]) -> None:
    own = sorted((one for one in emissions if one.source == "device"), key=lambda one: one.margin_db)
    unsettled = [one for one in emissions if one.source not in ("device", "ambient")]
    for group, label, marker, colour in (
        (own, "Emission", "v", MEASURED_COLOUR),
        (unsettled, "Unsettled", "D", _DOUBT_COLOUR),
    ):
        if group:
            mhz, levels = [one.freq_hz / 1e6 for one in group], [one.field_dbuv_per_m for one in group]
            axes.plot(
                mhz, levels, ls="", marker=marker, ms=6 if len(group) < 40 else 3, color=colour, label=label, zorder=5
            )
    labelled: list[float] = []
    for one in own[:_MOST_LABELS]:
        place = one.freq_hz / 1e6, one.field_dbuv_per_m
        if any(abs(place[0] - mhz) < np.ptp(axes.get_xlim()) / 20 for mhz in labelled):
            continue
        labelled.append(place[0])
        axes.annotate(f"{place[0]:.5g}", place, (0, 6), textcoords="offset points", ha="center", size=8, zorder=6)


def angle_plots(found: Assessment, emissions: Sequence[Emission]) -> list[Plot]:
    shown = [one for one in emissions if one.source == "device" and found.turns.get(one.freq_hz)][:_MOST_TURNS]

    def draw(figure: "Figure") -> None:
        for index, one in enumerate(shown, 1):
            axes: Any = figure.add_subplot(1, len(shown), index, projection="polar")
            top = 5 * np.ceil(max(one.field_dbuv_per_m, one.limit_dbuv_per_m) / 5 + 0.2)
            for plane, (angles_deg, levels) in found.turns[one.freq_hz].items():
                colour, look = (MODEL_COLOUR, ".-") if plane == "e" else (_AMBIENT_COLOUR, "x--")
                loop = np.radians([*angles_deg, angles_deg[0]]), np.maximum([*levels, levels[0]], top - _DEPTH_DB)
                axes.plot(*loop, look, ms=3, lw=1, color=colour, label=ELEMENTS[plane].capitalize())
            axes.plot(np.linspace(0, 2 * np.pi, 120), [one.limit_dbuv_per_m] * 120, color=_LIMIT_COLOUR, label="Limit")
            axes.plot(
                np.radians(one.angle_deg or 0),
                one.field_dbuv_per_m,
                "v",
                color=MEASURED_COLOUR,
                label="At its worst height",
            )
            axes.set(
                theta_offset=np.pi / 2,
                theta_direction=-1,
                ylim=(top - _DEPTH_DB, top),
                xticks=np.radians([0, 90, 180, 270]),
                yticks=top - np.array([25, 15, 5]),
            )
            axes.tick_params(labelsize=7, labelcolor="#57606a", pad=0)
            axes.set_title(f"{one.freq_hz / 1e6:.5g} MHz: {one.angle_deg:.0f}°")
        lines = {line.get_label(): line for axes in figure.axes for line in axes.lines}
        figure.legend(handles=list(lines.values()), loc="outside upper center", ncols=4)

    caption = "Field strength in dBµV/m against the turntable's angle, for the emissions nearest the limit."
    return [Plot("angles", caption, draw, (max(3.3 * len(shown), 6), 3.9))] if shown else []
