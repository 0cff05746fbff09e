"""The figures of a pattern report."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.arrays import Complexes, Floats
from lpdalab.pattern.alignment import level_offset_db
from lpdalab.pattern.comparison import CURVE_ANGLES_DEG
from lpdalab.pattern.judge import JudgedPattern
from lpdalab.pattern.judged import JudgedCut
from lpdalab.pattern.metrics import Curve
from lpdalab.report.result import Plot, drawn_frequencies
from lpdalab.report.writer import EXPLAINED_COLOUR, MEASURED_COLOUR, MODEL_COLOUR, MUTED_COLOUR, add_legend
from lpdalab.units import format_frequency

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_FREQUENCIES = 8
_PLANE_MARKERS = {"e": "o", "h": "s"}
_MARKERS = "os^vDPX<"
_DIAL = 2.75  # from one centre to the next, in radii
_STYLES: dict[str, dict[str, Any]] = {
    "Model": {"color": MODEL_COLOUR, "lw": 1.3, "ls": "--"},
    "Model with causes": {"color": EXPLAINED_COLOUR, "lw": 1.3, "ls": ":"},
    "Interpolated": {"color": MEASURED_COLOUR, "lw": 0.7},
    "Measured": {"color": MEASURED_COLOUR, "ls": "", "marker": "o", "ms": 2.8},
    "Mirrored, not measured": {"color": MEASURED_COLOUR, "ls": "", "marker": "o", "ms": 2.8, "mfc": "none"},
    "Near the noise floor": {"color": MUTED_COLOUR, "ls": "", "marker": "x", "ms": 3.5},
    "Corrected": {"color": "#111827", "lw": 1.3},
}


def _shown(
    cuts: Sequence[JudgedCut], first_hz: Sequence[float] = (), most: int = _MOST_FREQUENCIES
) -> tuple[list[JudgedCut], str]:
    """The cuts to draw, plane by plane, and a note if some are left out. Those that did not pass come first."""
    freqs = sorted({cut.key[0] for cut in cuts})
    not_passed = [cut.key[0] for cut in cuts if cut.read.comparison and cut.verdict != "pass"]
    chosen = drawn_frequencies(freqs, most, [*first_hz, *not_passed])
    shown = sorted((cut for cut in cuts if cut.key[0] in chosen), key=lambda cut: cut.key[1])
    return shown, f" {len(chosen)} of {len(freqs)} frequencies are drawn." if len(chosen) < len(freqs) else ""


def polar_plot(judged: JudgedPattern) -> Plot:
    """All the dials share one pair of axes without ticks, which is several times quicker to draw than polar axes."""
    shown, note = _shown(judged.cuts, [freq_hz for freq_hz, _ in judged.diagnosis.cuts])
    columns = min(len(shown), 4) if len(shown) != 6 else 3
    rows = math.ceil(len(shown) / columns)
    depth_db = 10 * math.ceil((judged.tolerances.dynamic_range_db + 10) / 10)

    def draw(figure: "Figure") -> None:
        axes = figure.add_subplot(aspect="equal", xticks=[], yticks=[])
        axes.set(xlim=(-_DIAL / 2, (columns - 0.5) * _DIAL), ylim=(1.45 - rows * _DIAL, 1.45))
        axes.set_axis_off()
        dials = [_Dial(_DIAL * complex(at % columns, -(at // columns)), depth_db) for at in range(len(shown))]
        _scales(axes, dials)
        curves: dict[str, list[Complexes]] = {label: [] for label in _STYLES}
        for dial, cut in zip(dials, shown, strict=True):
            for label, angles_deg, levels_db in _curves(judged, cut):
                curves[label].append(np.append(dial.place(angles_deg, levels_db), complex(np.nan, np.nan)))
            verdict = f": {cut.verdict}" if judged.is_judged and cut.verdict != "pass" else ""
            axes.text(dial.centre.real, dial.centre.imag + 1.23, cut.name + verdict, ha="center", size=9.5)
        for label, parts in curves.items():
            if parts and np.isfinite(line := np.concatenate(parts)).any():
                small: dict[str, Any] = {"ms": 1.5} if max(map(len, parts)) > 90 and label == "Measured" else {}
                name = (judged.against or "Model")[-40:].lstrip("_") if label == "Model" else label
                axes.plot(line.real, line.imag, label=name, **_STYLES[label] | small)
        add_legend(figure)

    front = "0° is boresight" if judged.antenna else "Angles are as read"
    caption = f"Level in dB below the peak. {front}; plane e has the elements horizontal, h vertical.{note}"
    if judged.is_corrected:
        caption += " The line is corrected for multipath; the points are as read, at the first antenna position."
    elif judged.antenna and judged.site:
        caption += " The model is as it would read on this range."
    side_in = min(10 / columns, 4.5)
    return Plot("patterns", caption, draw, (side_in * columns, side_in * rows + 0.6))


class _Dial(NamedTuple):
    centre: complex
    depth_db: int

    def place(self, angles_deg: ArrayLike, levels_db: ArrayLike) -> Complexes:
        radius = np.maximum(1 + np.asarray(levels_db) / self.depth_db, 0)
        return np.asarray(self.centre + 1j * radius * np.exp(-1j * np.radians(angles_deg)))


def _scales(axes: Any, dials: Sequence[_Dial]) -> None:
    depth_db = dials[0].depth_db
    rings_db = range(0, -depth_db, -10 * math.ceil(depth_db / 50))
    parts = [dial.place(np.arange(0, 361, 5), ring_db) for dial in dials for ring_db in rings_db]
    parts += [dial.place([at, at + 180], 0) for dial in dials for at in range(0, 180, 30)]
    line = np.concatenate([np.append(part, complex(np.nan, np.nan)) for part in parts])
    axes.plot(line.real, line.imag, color="#dfe2e7", lw=0.8)
    # The dials are alike, so the first is labelled for all.
    labels = [(at, 0.11 * depth_db, f"{at}°") for at in (0, 90, 180, -90)]
    for angle_deg, level_db, text in [*labels, *((165, ring_db + 1, f"{ring_db}") for ring_db in rings_db[1:])]:
        at = dials[0].place(angle_deg, level_db + depth_db / 20 * (abs(angle_deg) == 90))
        axes.text(at.real, at.imag, text.replace("-", "−"), ha="center", va="center", size=7, color="#57606a")


def _curves(judged: JudgedPattern, judged_cut: JudgedCut) -> Iterator[tuple[str, Floats, Floats]]:
    """Each with its label, in dB from the highest of them."""
    read, cut, best, comparison = (
        judged_cut.read,
        judged_cut.read.cut,
        judged_cut.estimate.cut,
        judged_cut.estimate.comparison,
    )
    loop = np.append(np.arange(len(CURVE_ANGLES_DEG)), 0)
    top_db = read_top_db = max(best.levels_db.max(), comparison.top_db if comparison else -np.inf)
    line_db = Curve(best.angles_deg, best.levels_db)(CURVE_ANGLES_DEG)[loop] - top_db
    if not judged_cut.correction.is_as_read:
        yield "Corrected", CURVE_ANGLES_DEG[loop], line_db
        beside_db = np.interp(cut.angles_deg, best.angles_deg, best.levels_db, period=360)
        read_top_db += level_offset_db(cut.levels_db, beside_db)
    elif not comparison:
        yield "Interpolated", CURVE_ANGLES_DEG[loop], line_db
    if comparison:
        yield "Model", CURVE_ANGLES_DEG[loop], comparison.curve_db[loop] - top_db
    if explained := judged.diagnosis.cuts.get(cut.key):
        own_top_db = top_db if judged.diagnosis.of_corrected else read_top_db
        yield "Model with causes", CURVE_ANGLES_DEG[loop], explained.curve_db[loop] - own_top_db
    for label, mask in (
        ("Measured", ~cut.mirrored & ~read.near_noise),
        ("Mirrored, not measured", cut.mirrored & ~read.near_noise),
        ("Near the noise floor", read.near_noise),
    ):
        yield label, cut.angles_deg[mask], cut.levels_db[mask] - read_top_db


def time_plot(judged: JudgedPattern) -> Plot | None:
    responses = {cut.key: response for cut in judged.cuts if (response := cut.correction.time_response)}
    if not responses:
        return None
    shown, note = _shown([cut for cut in judged.cuts if cut.key in responses], most=2)

    def draw(figure: "Figure") -> None:
        for cut, axes in zip(shown, figure.subplots(1, len(shown), sharey=True, squeeze=False)[0], strict=True):
            response = responses[cut.key]
            axes.plot(response.paths_m, response.levels_db, color=MEASURED_COLOUR, lw=1.2, label="Received")
            axes.plot(response.paths_m, response.gate_db, color=MODEL_COLOUR, lw=1.2, ls="--", label="Gate")
            axes.set(title=cut.name, xlabel="Path beyond the direct cut, m", ylim=(-50, 3))
        figure.axes[0].set_ylabel("dB from the peak")
        add_legend(figure)

    caption = f"What arrives when, averaged over the turn, and what the gate lets through.{note}"
    return Plot("time-response", caption, draw, (min(10, 6 * len(shown)), 3.2))


def residual_plot(cuts: Sequence[JudgedCut], tolerance_db: float, other: str) -> Plot:
    shown, note = _shown(cuts)
    planes = sorted({cut.key[1] for cut in shown})
    freqs = sorted({cut.key[0] for cut in shown})

    def draw(figure: "Figure") -> None:
        for plane, axes in zip(planes, figure.subplots(1, len(planes), sharey=True, squeeze=False)[0], strict=True):
            axes.axhspan(-tolerance_db, tolerance_db, color="#15803d", alpha=0.08, lw=0)
            for cut in (cut for cut in shown if cut.key[1] == plane):
                index, label = (
                    freqs.index(cut.key[0]),
                    format_frequency(cut.key[0]) if cut.key[0] else "Cut",
                )
                style = {
                    "color": f"C{index}",
                    "marker": _MARKERS[index],
                    "markevery": 1 + len(cut.estimate.compared.residual_db) // 75,
                }
                axes.plot(
                    cut.estimate.cut.angles_deg, cut.estimate.compared.residual_db, lw=1, ms=3, label=label, **style
                )
            axes.set(title=f"Plane {plane}", xlabel="Angle, °", xlim=(-183, 183), xticks=range(-180, 181, 90))
            axes.locator_params("y", nbins=4)
        figure.axes[0].set_ylabel(f"Difference from {other}, dB")
        add_legend(figure)

    caption = f"Only points that count are drawn. The band shows the limit on their rms value.{note}"
    return Plot("residuals", caption, draw, (10, 3.6))


def band_plot(cuts: Sequence[JudgedCut], directivity: list[dict[str, Any]], other: str) -> Plot:
    def series(axes: Any, mhz: list[float], measured: list[Any], model: list[Any], plane: str) -> None:
        style = {"marker": _PLANE_MARKERS.get(plane, "D"), "ms": 8 if len(mhz) < 20 else 3}
        suffix = f", plane {plane}" if plane else ", both planes"
        dashes = "--" if plane == "h" else "-"
        if cuts[0].read.comparison:
            label = other.removeprefix("the ").capitalize() + suffix
            axes.plot(
                mhz, np.array(model, float), color=MODEL_COLOUR, lw=1, ls=dashes, mfc="none", label=label, **style
            )
        style["ms"] = 4 if len(mhz) < 20 else 2
        axes.plot(mhz, np.array(measured, float), color=MEASURED_COLOUR, ls="", label="Measured" + suffix, **style)

    def draw(figure: "Figure") -> None:
        panels = figure.subplots(1, 3 if directivity else 2, sharex=True)
        titles = ("Half-power beamwidth, °", "Front to back, dB", "Estimated directivity, dBi")
        for axes, title in zip(panels, titles, strict=False):
            axes.set(title=title, xlabel="Frequency, MHz")
            axes.locator_params(nbins=4)
        for axes, name in zip(panels, ("hpbw_deg", "front_to_back_db"), strict=False):
            for plane in sorted({cut.key[1] for cut in cuts}):
                estimates = [cut.estimate for cut in cuts if cut.key[1] == plane]
                measured, model = (
                    [getattr(getattr(cut, side), name, None) for cut in estimates] for side in ("metrics", "model")
                )
                series(axes, [cut.cut.freq_hz / 1e6 for cut in estimates], measured, model, plane)
        add_legend(figure)
        if directivity:
            measured, model = ([row[key] for row in directivity] for key in ("measured_dbi", "model_dbi"))
            series(panels[2], [row["freq_hz"] / 1e6 for row in directivity], measured, model, "")

    return Plot("band", "The main metrics across the band. Lines only join the measured frequencies.", draw, (10, 3.6))
