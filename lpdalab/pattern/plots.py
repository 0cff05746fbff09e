"""The figures of a pattern report."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lpdalab.pattern.causes.diagnose import Explained
from lpdalab.pattern.comparison import MODEL_ANGLES_DEG, Comparison
from lpdalab.report.result import Plot, drawn_frequencies
from lpdalab.report.writer import EXPLAINED_COLOUR, MEASURED_COLOUR, MODEL_COLOUR, MUTED_COLOUR, add_legend
from lpdalab.units import format_frequency

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_FREQUENCIES = 8
_PLANE_MARKERS = {"e": "o", "h": "s"}


def _shown(comparisons: Sequence[Comparison], first_hz: Sequence[float] = ()) -> tuple[list[Comparison], str]:
    """The cuts to draw, plane by plane, and a note if some are left out. Those that did not pass come first."""
    freqs = sorted({one.cut.freq_hz for one in comparisons})
    doubtful = [one.cut.freq_hz for one in comparisons if one.verdict != "pass"]
    chosen = drawn_frequencies(freqs, _MOST_FREQUENCIES, [*first_hz, *doubtful])
    shown = sorted((one for one in comparisons if one.cut.freq_hz in chosen), key=lambda one: one.cut.plane)
    return shown, f" {len(chosen)} of {len(freqs)} frequencies are drawn." if len(chosen) < len(freqs) else ""


def polar_plot(
    comparisons: Sequence[Comparison], explained: Mapping[tuple[float, str], Explained], dynamic_range_db: float
) -> Plot:
    shown, note = _shown(comparisons, [freq_hz for freq_hz, _ in explained])
    columns = min(len(shown), 4) if len(shown) != 6 else 3
    rows = math.ceil(len(shown) / columns)
    depth_db = 10 * math.ceil((dynamic_range_db + 10) / 10)

    def draw(figure: "Figure") -> None:
        for index, one in enumerate(shown, 1):
            axes = figure.add_subplot(rows, columns, index, projection="polar")
            _polar(axes, one, explained.get((one.cut.freq_hz, one.cut.plane)), depth_db)
        add_legend(figure)

    caption = f"Level in dB below the peak. 0° is boresight; plane e has the elements horizontal, h vertical.{note}"
    side_in = min(10 / columns, 4.5)
    return Plot("patterns", caption, draw, (side_in * columns, (side_in + 0.2) * rows + 0.5))


def _polar(axes: Any, one: Comparison, explained: Explained | None, depth_db: int) -> None:
    cut = one.cut
    top_db = max(cut.levels_db.max(), one.top_db)
    loop = np.append(np.arange(len(MODEL_ANGLES_DEG)), 0)
    model_db = np.maximum(one.model_curve_db[loop] - top_db, -depth_db)
    axes.plot(np.radians(MODEL_ANGLES_DEG[loop]), model_db, color=MODEL_COLOUR, lw=1.2, label="Model")
    if explained:
        curve_db = np.maximum(explained.curve_db[loop] - top_db, -depth_db)
        axes.plot(np.radians(MODEL_ANGLES_DEG[loop]), curve_db, color=EXPLAINED_COLOUR, lw=1, label="Model with causes")
    levels_db = np.maximum(cut.levels_db - top_db, -depth_db)
    size = 3.5 if len(levels_db) <= 90 else 1.5
    for label, mask, style in (
        ("Measured", ~cut.mirrored & ~one.near_noise, {"marker": "o", "color": MEASURED_COLOUR}),
        (
            "Mirrored, not measured",
            cut.mirrored & ~one.near_noise,
            {"marker": "o", "color": MEASURED_COLOUR, "mfc": "none"},
        ),
        ("Near the noise floor", one.near_noise, {"marker": "x", "color": MUTED_COLOUR}),
    ):
        if mask.any():
            axes.plot(np.radians(cut.angles_deg[mask]), levels_db[mask], ls="", ms=size, label=label, **style)
    axes.set(theta_offset=np.pi / 2, theta_direction=-1, ylim=(-depth_db, 1.5), rlabel_position=157)
    axes.set_yticks(range(0, -depth_db, -10 * math.ceil(depth_db / 50)))
    axes.set_xticks(np.radians(range(0, 360, 45)), ["0°", "45°", "90°", "135°", "180°", "−135°", "−90°", "−45°"])
    axes.tick_params(labelsize=7, labelcolor="#57606a", pad=0)
    verdict = "" if one.verdict == "pass" else f": {one.verdict}"
    axes.set_title(f"{format_frequency(cut.freq_hz)}, plane {cut.plane}{verdict}")


def residual_plot(comparisons: Sequence[Comparison], tolerance_db: float) -> Plot:
    shown, note = _shown(comparisons)
    planes = sorted({one.cut.plane for one in shown})
    freqs = sorted({one.cut.freq_hz for one in shown})

    def draw(figure: "Figure") -> None:
        for plane, axes in zip(planes, figure.subplots(1, len(planes), sharey=True, squeeze=False)[0], strict=True):
            axes.axhspan(-tolerance_db, tolerance_db, color="#15803d", alpha=0.08, lw=0)
            for one in (one for one in shown if one.cut.plane == plane):
                colour, label = f"C{freqs.index(one.cut.freq_hz)}", format_frequency(one.cut.freq_hz)
                axes.plot(one.cut.angles_deg, one.residual_db, ".-", color=colour, lw=1, ms=4, label=label)
            axes.set(title=f"Plane {plane}", xlabel="Angle, °", xlim=(-183, 183), xticks=range(-180, 181, 60))
        figure.axes[0].set_ylabel("Measured − model, dB")
        add_legend(figure)

    caption = f"Only points that count are drawn. The band shows the limit on their rms value.{note}"
    return Plot("residuals", caption, draw, (10, 3.6))


def band_plot(comparisons: Sequence[Comparison], directivity: list[dict[str, Any]]) -> Plot:
    def series(axes: Any, mhz: list[float], measured: list[Any], model: list[Any], plane: str) -> None:
        style = {"marker": _PLANE_MARKERS.get(plane, "D"), "ms": 8 if len(mhz) < 20 else 3}
        suffix = f", plane {plane}" if plane else ", both planes"
        dashes = "--" if plane == "h" else "-"
        axes.plot(
            mhz,
            np.array(model, float),
            color=MODEL_COLOUR,
            lw=1,
            ls=dashes,
            mfc="none",
            label="Model" + suffix,
            **style,
        )
        style["ms"] = 4 if len(mhz) < 20 else 2
        axes.plot(mhz, np.array(measured, float), color=MEASURED_COLOUR, ls="", label="Measured" + suffix, **style)

    def draw(figure: "Figure") -> None:
        panels = figure.subplots(1, 3 if directivity else 2, sharex=True)
        titles = ("Half-power beamwidth, °", "Front to back, dB", "Estimated directivity, dBi")
        for axes, title in zip(panels, titles, strict=False):
            axes.set(title=title, xlabel="Frequency, MHz")
        for axes, name in zip(panels, ("hpbw_deg", "front_to_back_db"), strict=False):
            for plane in sorted({one.cut.plane for one in comparisons}):
                cuts = [one for one in comparisons if one.cut.plane == plane]
                measured, model = (
                    [getattr(getattr(one, side), name) for one in cuts] for side in ("measured", "model")
                )
                series(axes, [one.cut.freq_hz / 1e6 for one in cuts], measured, model, plane)
        add_legend(figure)
        if directivity:
            measured, model = ([row[key] for row in directivity] for key in ("measured_dbi", "model_dbi"))
            series(panels[2], [row["freq_hz"] / 1e6 for row in directivity], measured, model, "")

    return Plot("band", "The model is solved at the measured frequencies; its lines only join them.", draw, (10, 3.6))
