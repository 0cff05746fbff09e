"""The figures of a sphere report."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from lpdalab.arrays import Floats, to_db
from lpdalab.report.result import Plot
from lpdalab.sphere.grid import directivity_dbi, mean_power, refined
from lpdalab.sphere.judge import Sphere, total

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEPTH_DB = 30
_DRAWN_STEPS = 72
_COLOURS = "viridis"


def _name(kind: str, one: Sphere) -> str:
    return f"{kind}-{one.freq_hz / 1e6:.9g}MHz"


def solid_plot(one: Sphere, free: Floats | None) -> Plot:
    grids = {"Measured": total(one.measured)}
    if free is not None:
        grids |= {"Model on this range": total(one.model), "Model in free space": free}
    peaks_dbi = {title: directivity_dbi(grid) for title, grid in grids.items()}

    def draw(figure: "Figure") -> None:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import Normalize

        top_db = math.ceil(max(peaks_dbi.values()))
        scale = ScalarMappable(Normalize(top_db - _DEPTH_DB, top_db), _COLOURS)
        for index, (title, grid) in enumerate(grids.items(), 1):
            axes = figure.add_subplot(1, len(grids), index, projection="3d", computed_zorder=False)
            _solid(axes, grid, scale)
            axes.set_title(f"{title}: {peaks_dbi[title]:.2f} dBi", y=0.95)
        figure.colorbar(scale, ax=figure.axes, shrink=0.7, label="Directivity, dBi")

    caption = f"Both polarizations together. The radius is in dB, over a range of {_DEPTH_DB} dB."
    return Plot(_name("sphere", one), caption, draw, (1.6 + 2.8 * len(grids), 3.6))


def _solid(axes: Any, grid: Floats, scale: Any) -> None:
    fine = refined(grid, _DRAWN_STEPS)
    stride = max(len(fine) // _DRAWN_STEPS, 1)
    rows, columns = (np.append(np.arange(0, end, stride), end) for end in (len(fine) // 2, len(fine)))
    level_db = np.maximum(to_db(fine[np.ix_(rows, columns % len(fine))] / mean_power(grid)), scale.norm.vmin)
    theta, phi = np.meshgrid(2 * np.pi * rows / len(fine), -2 * np.pi * columns / len(fine), indexing="ij")
    radius = (level_db - scale.norm.vmin) / _DEPTH_DB
    x, y, z = radius * np.cos(theta), radius * np.sin(theta) * np.cos(phi), radius * np.sin(theta) * np.sin(phi)
    colours = scale.to_rgba((level_db[:-1] + level_db[1:]) / 2)
    axes.plot_surface(x, y, z, facecolors=colours, rstride=1, cstride=1, shade=False, edgecolor="#00000030", lw=0.2)
    for start, end, label in (
        ((x[0, 0], 0, 0), (1.35, 0, 0), "boresight"),
        ((0, -np.interp(np.pi / 2, theta[:, 0], radius[:, len(columns) // 2]), 0), (0, -1.35, 0), "elements"),
    ):
        axes.plot(*zip(start, end, strict=True), color="#24292f", lw=1, zorder=5)
        axes.text(end[0], end[1], -0.2, label, size=8, ha="center", zorder=6)
    axes.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1))
    axes.set_box_aspect((1, 1, 1), zoom=1.4)
    axes.view_init(elev=22, azim=-58)
    axes.set_axis_off()
    axes.patch.set_visible(False)  # or it would cover its neighbour's label


def map_plot(one: Sphere) -> Plot:
    steps = len(one.measured["horizontal"])
    top_db = np.nanmax(to_db([*one.measured.values(), *one.model.values()]))
    half_deg = 180 / steps
    sides = {"Measured": one.measured} | ({"Model on this range": one.model} if one.model else {})

    def draw(figure: "Figure") -> None:
        panels = figure.subplots(2, len(sides), sharex=True, sharey=True, squeeze=False)
        for row, (polarization, part) in zip(panels, (("horizontal", "θ"), ("vertical", "φ")), strict=True):
            for axes, (title, grids) in zip(row, sides.items(), strict=True):
                level_db = to_db(grids[polarization][: steps // 2 + 1, -np.arange(steps + 1) % steps]) - top_db
                extent = (-half_deg, 360 + half_deg, 180 + half_deg, -half_deg)
                image = axes.imshow(level_db, _COLOURS, vmin=-_DEPTH_DB, vmax=0, extent=extent, aspect="auto")
                axes.set(title=f"{title}, {part} component", xticks=range(0, 361, 90), yticks=range(0, 181, 45))
                axes.grid(False)
            row[0].set_ylabel("θ from boresight, °")
        for axes in panels[-1]:
            axes.set_xlabel("φ from the elements, °")
        figure.colorbar(image, ax=panels, label="dB below the peak")

    return Plot(
        _name("polarizations", one),
        "Each cell is a reading; a blank one has not been taken.",
        draw,
        (2 + 4 * len(sides), 5),
    )
