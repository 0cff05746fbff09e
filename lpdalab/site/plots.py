"""The figure of a site report."""

from typing import TYPE_CHECKING

import pandas as pd

from lpdalab.report.result import Plot
from lpdalab.report.writer import MEASURED_COLOUR, MODEL_COLOUR, MUTED_COLOUR
from lpdalab.site.judge import CRITERION_DB

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TICKS_MHZ = (30, 100, 300, 1000)


def attenuation_plot(table: pd.DataFrame) -> Plot:
    def draw(figure: "Figure") -> None:
        grid = figure.subplots(2, 2, sharex=True, sharey="row")
        for (level, error), (name, rows) in zip(grid.T, table.groupby("polarization"), strict=True):
            mhz, out = rows["freq_hz"] / 1e6, rows["verdict"] == "fail"
            level.plot(mhz, rows["theory_db"], "-", color=MODEL_COLOUR, lw=1, label="Theory")
            level.plot(mhz, rows["measured_db"], "o", color=MEASURED_COLOUR, ms=4, label="Measured")
            error.axhspan(-CRITERION_DB, CRITERION_DB, color="#15803d", alpha=0.08, lw=0)
            if table["antennas_db"].notna().any():
                label = "These antennas on a perfect site"
                error.plot(mhz, rows["antennas_db"], ".--", color=MUTED_COLOUR, lw=1, label=label)
            error.plot(mhz, rows["deviation_db"], "o", color=MEASURED_COLOUR, ms=4)
            error.plot(mhz[out], rows["deviation_db"][out], "x", color="#b91c1c", ms=9)
            level.set_title(str(name).capitalize())
            if mhz.max() > 10 * mhz.min():
                error.set_xscale("log")
                error.set_xticks(_TICKS_MHZ, map(str, _TICKS_MHZ))
            error.set_xlabel("Frequency, MHz")
        grid[0, 0].set_ylabel("Normalized attenuation, dB")
        grid[1, 0].set_ylabel("Measured − theory, dB")
        lines = [line for axes in grid[:, 0] for line in axes.get_legend_handles_labels()[0]]
        figure.legend(handles=lines, loc="outside upper center", ncols=3)

    caption = f"The shaded band is ±{CRITERION_DB:g} dB, and a cross fails. Above zero, emissions would read low."
    return Plot("attenuation", caption, draw, (9, 5.5))
