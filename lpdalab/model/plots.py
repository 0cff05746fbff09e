"""A model's figures across the band, and its pattern in cuts and in 3-D."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lpdalab.arrays import Ints, to_db
from lpdalab.model.beam import STEEP_DEG, along_cuts
from lpdalab.model.figures import Model
from lpdalab.mom.far_field import unit_vectors
from lpdalab.report.result import Plot
from lpdalab.report.writer import MEASURED_COLOUR, MODEL_COLOUR, MUTED_COLOUR
from lpdalab.units import format_frequency

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CUT_DEPTH_DB, _SOLID_DEPTH_DB = 40, 30
_COLOURS = (MODEL_COLOUR, MEASURED_COLOUR)


def band_plot(model: Model) -> Plot:
    order = np.argsort(model.sweep.freqs_hz)
    columns = {name: np.where(np.isinf(values), np.nan, values)[order] for name, values in model.columns.items()}
    gains = {"gain_dbi": "Peak"}
    if not model.antenna.ground and np.any(columns["gain_dbi"] - columns["boresight_gain_dbi"] > 0.05):
        gains["boresight_gain_dbi"] = "On boresight"
    # Each panel's curves, and the least span of its axis, so that rounding is not drawn as a trend.
    panels = {
        "Impedance, Ω": ({"r_ohm": "Resistance", "x_ohm": "Reactance"}, 1),
        f"SWR at {model.antenna.reference_ohm:g} Ω": ({"swr": ""}, 0.1),
        "Gain, dBi": (gains, 1),
        "Front to back, dB": ({"front_to_back_db": ""}, 2),
        "Half-power beamwidth, °": ({"e_plane_hpbw_deg": "E plane", "h_plane_hpbw_deg": "H plane"}, 5),
        "Efficiency, %": ({"efficiency_percent": ""}, 2),
    }

    def draw(figure: "Figure") -> None:
        grid = figure.subplots(3, 2, sharex=True)
        for axes, (title, (curves, least)) in zip(grid.flat, panels.items(), strict=True):
            for (name, label), colour in zip(curves.items(), _COLOURS, strict=False):
                style = {"color": colour, "lw": 1.3, "marker": "o" if len(order) < 25 else "", "ms": 3}
                if not np.isnan(columns[name]).all():
                    axes.plot(columns["freq_hz"] / 1e6, columns[name].round(6), label=label, **style)
            low, high = axes.get_ylim()
            pad = max(least - (high - low), 0) / 2
            axes.set(title=title, ylim=(low - pad, high + pad))
            axes.ticklabel_format(useOffset=False)
            if len(curves) > 1 and axes.lines:
                axes.legend(ncols=2)
        _swr_axis(grid[0, 1], float(np.nan_to_num(columns["swr"], nan=1).max()))
        for axes in grid[-1]:
            axes.set_xlabel("Frequency, MHz")

    return Plot("band", "Gain is power gain, without mismatch. The dashed line is an SWR of 2.", draw, (10, 7.5))


def _swr_axis(axes: Any, highest: float) -> None:
    axes.axhline(2, color=MUTED_COLOUR, ls="--", lw=1)
    if highest > 20:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
    axes.set_ylim(1, max(1.1 * highest, 2.2))


def cuts_plot(model: Model, shown: Ints) -> Plot:
    def draw(figure: "Figure") -> None:
        angles_deg = np.linspace(-180, 180, 1441)
        for number, index in enumerate(shown, 1):
            axes: Any = figure.add_subplot(1, len(shown), number, projection="polar")
            peak_dbi = model.beams.gain_dbi[index]
            cuts_db = model.sweep[index].gain_dbi(along_cuts(model.beams.circles[index], angles_deg)) - peak_dbi
            # Over ground, the cut through the zenith is drawn with the horizon level.
            low = bool(model.antenna.ground) and model.beams.elevation_deg[index] <= STEEP_DEG
            upright = low & (model.beams.circles[index, :, 2, 2] > 1e-3)
            for cut_db, plane, colour, up in zip(cuts_db, "EH", _COLOURS, upright, strict=True):
                drawn_deg = angles_deg + up * model.beams.elevation_deg[index]
                label = f"{plane} plane" + (", by elevation" if up else "")
                axes.plot(np.radians(drawn_deg), np.maximum(cut_db, -_CUT_DEPTH_DB), color=colour, lw=1.3, label=label)
            axes.set(ylim=(-_CUT_DEPTH_DB, 1), yticks=range(0, -_CUT_DEPTH_DB, -10), rlabel_position=200)
            axes.set_xticks(
                np.radians(range(0, 360, 45)), [f"{a}°" for a in (0, 45, 90, 135, 180, "−135", "−90", "−45")]
            )
            axes.tick_params(labelsize=7, labelcolor="#57606a", pad=0)
            axes.set_title(f"{format_frequency(model.sweep.freqs_hz[index])}, {peak_dbi:.1f} dBi")
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.06), ncols=2, fontsize=8)

    caption = "Cuts through the main beam, in dB below its peak. Angles count from the beam"
    caption += ", or from the horizon in a cut by elevation." if model.antenna.ground else "."
    return Plot("cuts", caption, draw, (10, 4.0) if len(shown) > 1 else (5.5, 5))


def solid_plot(model: Model, shown: Ints) -> Plot:
    def draw(figure: "Figure") -> None:
        from matplotlib import cm, colormaps, colors

        elevations_deg = np.linspace(0 if model.antenna.ground else -90, 90, 61)
        towards = unit_vectors(np.linspace(-180, 180, 91), elevations_deg[:, None])
        top_dbi = float(np.ceil(model.beams.gain_dbi[shown].max()))
        scale = colors.Normalize(top_dbi - _SOLID_DEPTH_DB, top_dbi, clip=True)
        gains_dbi = to_db(model.sweep.part(shown).rough_gain(towards.reshape(-1, 3))).reshape(-1, *towards.shape[:2])
        for number, (index, gain_dbi) in enumerate(zip(shown, gains_dbi, strict=True), 1):
            axes: Any = figure.add_subplot(1, len(shown), number, projection="3d", computed_zorder=False)
            reach = np.asarray(scale(gain_dbi))
            surface = np.moveaxis(towards * reach[..., None], -1, 0)
            light = colors.LightSource(azdeg=20, altdeg=40)
            shades = colormaps["viridis"](reach)
            axes.plot_surface(
                *surface, facecolors=shades, rstride=1, cstride=1, lw=0, antialiased=False, lightsource=light
            )
            for name, tip in zip("xyz", np.eye(3), strict=True):
                start = float(np.asarray(scale(model.sweep[index].gain_dbi(tip))))
                axes.plot(*np.outer(tip, [start, 1.15]), color=MUTED_COLOUR, lw=1, zorder=5)
                axes.text(*tip * 1.25, name, ha="center", va="center", zorder=6)
            axes.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-0.6, 1.4) if model.antenna.ground else (-1, 1))
            axes.set_title(format_frequency(model.sweep.freqs_hz[index]))
            axes.set_box_aspect((1, 1, 1), zoom=1.25)
            axes.view_init(22, 62)
            axes.set_axis_off()
        figure.colorbar(cm.ScalarMappable(scale, "viridis"), ax=figure.axes, label="Gain, dBi", shrink=0.7)

    caption = f"The whole pattern, in the file's axes. The centre is {_SOLID_DEPTH_DB} dB below the top of the scale."
    return Plot("pattern-3d", caption, draw, (10, 3.6) if len(shown) > 1 else (6, 4.8))
