"""The figures of a gain report."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from lpdalab.report.result import Plot
from lpdalab.report.writer import MEASURED_COLOUR, MODEL_COLOUR, MUTED_COLOUR
from lpdalab.rf.correction import FACTOR
from lpdalab.rf.specimen import gain_or_factor_db

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def band_plot(table: pd.DataFrame, tolerance_db: float) -> Plot:
    mhz, spread_db = table["freq_hz"] / 1e6, table["uncertainty_db"]

    has_model = table["model_gain_dbi"].notna().any()

    def draw(figure: "Figure") -> None:
        heights = (3, 3, 2) if has_model else (3, 3)
        gain, factor, *rest = figure.subplots(len(heights), sharex=True, height_ratios=heights)
        style: dict[str, Any] = {"color": MEASURED_COLOUR, "fmt": "o", "ms": 3, "elinewidth": 0.8}
        gain.errorbar(mhz, table["gain_dbi"], spread_db, label="Measured, with its 95 % interval", **style)
        factor.errorbar(mhz, table[FACTOR], spread_db, **style)
        for error in rest:
            gain.plot(mhz, table["model_gain_dbi"], color=MODEL_COLOUR, lw=1, label="Model")
            factor.plot(mhz, gain_or_factor_db(table["freq_hz"], table["model_gain_dbi"]), color=MODEL_COLOUR, lw=1)
            error.axhspan(-tolerance_db, tolerance_db, color="#15803d", alpha=0.08, lw=0)
            error.errorbar(mhz, table["gain_dbi"] - table["model_gain_dbi"], spread_db, **style)
            error.set_ylabel("Gain − model, dB")
        gain.set_ylabel("Realized gain, dBi")
        factor.set_ylabel("Antenna factor, dB/m")
        figure.axes[-1].set_xlabel("Frequency, MHz")
        figure.legend(loc="outside upper center", ncols=2)

    caption = "The shaded band is the tolerance." if has_model else "There is no model to judge against."
    return Plot("gain", caption, draw, (9, 7 if has_model else 5.5))


def corrections_plot(table: pd.DataFrame) -> Plot:
    def draw(figure: "Figure") -> None:
        axes, mhz = figure.subplots(), table["freq_hz"] / 1e6
        axes.plot(mhz, table["floor_correction_db"], ".-", color=MUTED_COLOUR, lw=1, label="For reflections")
        axes.plot(mhz, table["phase_centre_correction_db"], ".-", color=MODEL_COLOUR, lw=1, label="For phase centres")
        axes.set(xlabel="Frequency, MHz", ylabel="Correction, dB")
        figure.legend(loc="outside upper center", ncols=2)

    caption = "What was added to the gain that Friis's formula gives for the distance between the antennas' middles."
    return Plot("corrections", caption, draw, (9, 3))
