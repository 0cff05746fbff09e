"""Drawings of a model's wires, and of the currents on them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lpdalab.antenna.geometry import Antenna, Place
from lpdalab.arrays import Floats, Ints, to_db
from lpdalab.model.figures import Model
from lpdalab.report.result import Plot
from lpdalab.report.writer import MEASURED_COLOUR, MODEL_COLOUR, MUTED_COLOUR
from lpdalab.units import format_frequency

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEPTH_DB = 20
_MOST_NUMBERED = 30
_CURRENT_LABEL = "Current, dB below the largest"
_SHADES = "inferno_r"


def _ends_m(antenna: Antenna) -> Floats:
    return np.array([(wire.start_m, wire.end_m) for wire in antenna.wires])


def _positions_m(antenna: Antenna, places: Sequence[Place]) -> Floats:
    """Terminals are nowhere, and are left out."""
    ends_m = _ends_m(antenna)
    return np.array([[1 - place.at, place.at] @ ends_m[place.wire - 1] for place in places if place.wire]).reshape(
        -1, 3
    )


def _view(figure: "Figure", antenna: Antenna, place: tuple[int, int, int]) -> tuple[Any, list[int]]:
    """Axes to scale, and the coordinates that they show: two for a flat antenna, else three."""
    corners_m = _ends_m(antenna).reshape(-1, 3)
    if antenna.ground and corners_m[:, 2].min() < np.ptp(corners_m, axis=0).max():
        corners_m = np.vstack([corners_m, corners_m[0] * [1, 1, 0]])
    size_m, middle_m = np.ptp(corners_m, axis=0), (corners_m.min(axis=0) + corners_m.max(axis=0)) / 2
    flat = size_m.min() < 0.02 * size_m.max()
    shown = [axis for axis in range(3) if not flat or axis != 2 - np.argmin(size_m[::-1])]
    size_m = np.maximum(size_m, 0.3 * size_m.max()) + 0.15 * size_m.max()
    axes: Any = (
        figure.add_subplot(*place) if flat else figure.add_subplot(*place, projection="3d", computed_zorder=False)
    )
    for name, axis in zip("xyz", shown, strict=False):
        limits_m = middle_m[axis] + np.array([-0.5, 0.5]) * size_m[axis]
        axes.set(**{f"{name}lim": limits_m, f"{name}label": f"{'xyz'[axis]}, m"})
        axes.locator_params(axis=name, nbins=5 if flat else 2 + int(3 * size_m[axis] / size_m.max()))
    axes.set_aspect("equal")
    if not flat:
        axes.set_box_aspect(size_m, zoom=0.88)
        axes.zaxis.labelpad = 10
    if antenna.ground and flat and 2 in shown:
        axes.axhspan(-size_m.max(), 0, color="#d9cfb8", lw=0)
    return axes, shown


def _add_lines(axes: Any, pieces_m: Floats, **style: Any) -> Any:
    from matplotlib.collections import LineCollection
    from mpl_toolkits.mplot3d.art3d import Line3DCollection

    lines = (LineCollection if pieces_m.shape[-1] == 2 else Line3DCollection)(list(pieces_m), **style)
    axes.add_collection(lines, autolim=False)
    return lines


def geometry_plot(antenna: Antenna) -> Plot:
    def draw(figure: "Figure") -> None:
        axes, shown = _view(figure, antenna, (1, 1, 1))
        ends_m = _ends_m(antenna)[..., shown]
        _add_lines(axes, ends_m, colors=MODEL_COLOUR, linewidths=2, label="Wire")
        pairs = [(line.start, line.end) for line in antenna.lines] + [(two.start, two.end) for two in antenna.networks]
        if joins := [_positions_m(antenna, pair)[:, shown] for pair in pairs if pair[0].wire and pair[1].wire]:
            _add_lines(axes, np.array(joins), colors=MUTED_COLOUR, linestyles="--", label="Line or two-port")
        for label, places, marker, colour in (
            ("Load", antenna.loads, "s", "#15803d"),
            ("Stub", antenna.stubs, "^", MUTED_COLOUR),
            (
                "Line to a terminal",
                [end for pair in pairs if not all(one.wire for one in pair) for end in pair],
                "D",
                "k",
            ),
            ("Source", antenna.sources, "o", MEASURED_COLOUR),
        ):
            if len(positions_m := _positions_m(antenna, places)):
                axes.plot(*positions_m[:, shown].T, marker, color=colour, ms=6, label=label, zorder=4)
        if len(ends_m) <= _MOST_NUMBERED:
            for number, (start_m, end_m) in enumerate(ends_m, 1):
                axes.text(*0.2 * start_m + 0.8 * end_m, f" {number}", fontsize=7, va="bottom")
        figure.legend(loc="outside upper center", ncols=6)

    numbered = " Each wire's number stands near its end." if len(antenna.wires) <= _MOST_NUMBERED else ""
    return Plot("geometry", f"The wires, to scale.{numbered}", draw, (8, 5))


def currents_plot(model: Model, shown: Ints) -> Plot:
    def draw(figure: "Figure") -> None:
        mesh, shares = model.sweep.mesh, np.linspace(0, 1, 7)
        places_m = mesh.start_m[:, None] + (mesh.length_m[:, None] * shares)[..., None] * mesh.direction[:, None]
        pieces_m = np.stack([places_m[:, :-1], places_m[:, 1:]], axis=2).reshape(-1, 2, 3)
        amps = abs(model.sweep.part(shown).segment_amps((shares[1:] + shares[:-1]) / 2)).reshape(len(shown), -1)
        for number, (index, sizes) in enumerate(zip(shown, amps, strict=True), 1):
            axes, coordinates = _view(figure, model.antenna, (1, len(shown), number))
            _add_lines(axes, _ends_m(model.antenna)[..., coordinates], colors=MUTED_COLOUR, linewidths=4)
            levels_db = to_db((sizes / sizes.max()) ** 2)
            style = {"array": levels_db, "cmap": _SHADES, "clim": (-_DEPTH_DB, 0), "capstyle": "round"}
            lines = _add_lines(axes, pieces_m[..., coordinates], linewidths=3, **style)
            if len(coordinates) == 3:
                axes.set_axis_off()
            axes.set_title(format_frequency(model.sweep.freqs_hz[index]))
        figure.colorbar(lines, ax=figure.axes, label=_CURRENT_LABEL, shrink=0.8, pad=0.03)

    return Plot("currents", "The size of the current along the wires.", draw, (10, 2.8) if len(shown) > 1 else (7, 4.5))


def active_region_plot(model: Model) -> Plot:
    def draw(figure: "Figure") -> None:
        order = np.argsort(model.sweep.freqs_hz)
        sweep = model.sweep.part(order[:: -(-len(order) // 1000)])
        firsts = np.searchsorted(sweep.mesh.wire, np.arange(len(model.antenna.wires)))
        peaks = np.maximum.reduceat(abs(sweep.segment_amps()).max(axis=2), firsts, axis=1)
        levels_db = to_db((peaks / peaks.max(axis=1, keepdims=True)) ** 2)
        axes = figure.subplots()
        numbers = np.arange(1, len(firsts) + 1)
        shaded = axes.pcolormesh(sweep.freqs_hz / 1e6, numbers, levels_db.T, cmap=_SHADES, vmin=-_DEPTH_DB, vmax=0)
        axes.set(xlabel="Frequency, MHz", ylabel="Wire")
        axes.locator_params(axis="y", integer=True, nbins=15)
        figure.colorbar(shaded, label=_CURRENT_LABEL)

    caption = "The largest current on each wire. On a log-periodic, the dark band is the active region."
    return Plot("active-region", caption, draw, (10, 3.8))
