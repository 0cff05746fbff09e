"""Panels on a matplotlib figure. Lines are updated in place, so a zoom survives the next point."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from lpdalab.report.panel import Panel
from lpdalab.report.writer import MEASURED_COLOUR, MODEL_COLOUR

_DEPTH_DB = 40
_MOST_PANELS = 12


class Drawing:
    def __init__(self, figure: Figure) -> None:
        self._figure = figure
        self._layout: list[tuple[str, bool, bool]] | None = None

    def show(self, panels: Sequence[Panel], status: str) -> None:
        panels = panels[:_MOST_PANELS]
        layout = [(panel.title, panel.polar, bool(np.size(panel.model_y))) for panel in panels]
        if layout != self._layout:
            self._layout = layout
            self._lay_out(panels)
        for axes, panel in zip(self._figure.axes, panels, strict=True):
            _update(axes, panel)
        self._figure.suptitle(status, size=10, parse_math=False)

    def _lay_out(self, panels: Sequence[Panel]) -> None:
        self._figure.clear()
        most_columns = 4 if any(panel.polar for panel in panels) else 1 if len(panels) < 4 else 2
        rows = math.ceil(len(panels) / most_columns)
        entries = {}
        for index, panel in enumerate(panels, 1):
            axes: Any = self._figure.add_subplot(rows, math.ceil(len(panels) / rows), index, polar=panel.polar)
            (model,) = axes.plot([], [], color=MODEL_COLOUR, lw=1.2)
            (entries["Measured"],) = axes.plot([], [], "o", color=MEASURED_COLOUR, ms=3)
            if np.size(panel.model_y):
                entries[panel.model_label] = model
            axes.set_title(panel.title, size=10, parse_math=False)
            axes.grid(True, color="#dfe2e7")
            axes.tick_params(labelsize=8)
            if panel.polar:
                axes.set(theta_offset=np.pi / 2, theta_direction=-1, rlabel_position=157)
                axes.set_xticks(np.radians([0, 90, 180, 270]), ["0°", "90°", "180°", "−90°"])
            else:
                axes.set(xlabel=panel.x_label or "Frequency, MHz", ylabel=panel.y_label)
        if entries:
            self._figure.legend(entries.values(), entries, loc="outside lower center", ncols=3, frameon=False)


def _update(axes: Any, panel: Panel) -> None:
    scale = np.pi / 180 if panel.polar else 1 if panel.x_label else 1e-6
    curves = [(panel.model_x, _values(panel.model_y)), (panel.x, _values(panel.y))]
    floor_db = -np.inf
    if panel.polar:
        top_db = 2 * math.ceil(np.nanmax([*curves[0][1], *curves[1][1], -300]) / 2) + 2
        floor_db = top_db - 2 - _DEPTH_DB
        axes.set(ylim=(floor_db, top_db), yticks=range(10 * math.floor(top_db / 10), floor_db, -10))
    for line, (x, y) in zip(axes.lines, curves, strict=True):
        line.set_data(_values(x) * scale, np.maximum(y, floor_db))
    axes.lines[1].set_markersize(3 if len(curves[1][1]) < 400 else 1)
    if not panel.polar:
        axes.relim()
        axes.autoscale_view()


def _values(numbers: ArrayLike) -> Any:
    values = np.asarray(numbers, dtype=float).ravel()
    return np.where(np.isfinite(values), values, np.nan)
