"""The figures of a match report."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.match.comparison import MatchComparison, complex_gamma
from lpdalab.match.ripple import Wave
from lpdalab.report.result import Plot
from lpdalab.report.writer import EXPLAINED_COLOUR, MEASURED_COLOUR, MODEL_COLOUR, MUTED_COLOUR, add_legend
from lpdalab.rf.feed import gamma_of, swr_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TOP_SWR = 30
_SWR_TICKS = (1, 1.2, 1.5, 2, 3, 4, 5, 7, 10, 15, 20, 30)


def _style(count: int) -> dict[str, Any]:
    return {"color": MEASURED_COLOUR, "lw": 1, "marker": "o" if count <= 150 else "", "ms": 3, "label": "Measured"}


def _curves(axes: Any, found: MatchComparison, prefix: str, scale: Any) -> None:
    table = found.table
    mhz = table["freq_hz"] / 1e6
    value, low, high = (scale(table[f"{prefix}gamma{end}"]) for end in ("", "_low", "_high"))
    if len(table) > 2:
        axes.fill_between(mhz, low, high, color=MEASURED_COLOUR, alpha=0.14, lw=0, label="Bounds")
    else:
        axes.vlines(mhz, low, high, color=MEASURED_COLOUR, alpha=0.3, lw=6, label="Bounds")
    axes.plot(mhz, value, **_style(len(table)))
    if (model := table.get(f"model_{prefix}gamma")) is not None:
        axes.plot(
            mhz, scale(model), color=MODEL_COLOUR, lw=1.5, ls="--", marker="s" * (len(table) < 5), label=found.label
        )
    if (over := table["over_range"].to_numpy()).any():
        axes.plot(mhz[over], value[over], "^", color=MEASURED_COLOUR, ms=7, label="This or worse")
    axes.set_xlabel("Frequency, MHz")
    axes.ticklabel_format(axis="x", useOffset=False)


def swr_plot(found: MatchComparison, swr_limit: float) -> Plot:
    table, sides = found.table, {"": "At the instrument"}
    if found.antenna_known and (found.feed.parts or found.ripple_removed):
        sides["antenna_"] = f"At the antenna, to {found.feed.reference_ohm:g} Ω"
    shown = table.filter(items=[name for side in sides for name in (f"{side}gamma_high", f"model_{side}gamma")])
    top = min(1.1 * max(float(swr_of(shown.to_numpy().max())), swr_limit), _TOP_SWR)

    def draw(figure: "Figure") -> None:
        panels = figure.subplots(1, len(sides), sharey=True, squeeze=False)[0]
        for axes, (prefix, title) in zip(panels, sides.items(), strict=True):
            _curves(axes, found, prefix, lambda gamma: np.minimum(swr_of(gamma), 10 * _TOP_SWR))
            axes.axhline(swr_limit, color=MUTED_COLOUR, ls=":", lw=1, label="Your limit")
            axes.set(title=title, yscale="log")
            axes.set_yticks(_SWR_TICKS, [f"{tick:g}" for tick in _SWR_TICKS])
            axes.minorticks_off()
            axes.set_ylim(1, top)
        panels[0].set_ylabel("SWR")
        add_legend(figure)

    return Plot(
        "swr",
        "SWR with its bounds." + " The model is shown as it would read at each place." * ("model_phase_deg" in table),
        draw,
        (9, 4),
    )


def return_loss_plot(found: MatchComparison) -> Plot:
    table = found.table

    def loss_db(gamma: Any) -> Any:
        return -20 * np.log10(np.maximum(np.asarray(gamma), 1e-5))

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        _curves(axes, found, "", loss_db)
        if (above := table["above_one"].to_numpy()).any():
            axes.plot(table["freq_hz"][above] / 1e6, loss_db(table["gamma"])[above], "kx", ms=4, label="|Γ| > 1")
        deepest_db = loss_db(table.filter(items=["gamma", "model_gamma"]).min(axis=None))
        axes.set(ylabel="Return loss, dB", ylim=(min(deepest_db + 4, 60), min(loss_db(table["gamma"].max()), 0) - 0.5))
        add_legend(figure)

    return Plot("return-loss", "Return loss at the instrument; lower on the page is a better match.", draw, (9, 3.2))


def difference_plot(found: MatchComparison) -> Plot:
    def draw(figure: "Figure") -> None:
        axes, table = figure.subplots(), found.table
        axes.plot(table["freq_hz"] / 1e6, table["gamma"] - table["model_gamma"], **_style(len(table)))
        axes.set(xlabel="Frequency, MHz", ylabel="Difference in |Γ|")

    return Plot("difference", f"This measurement less {found.label}.", draw, (9, 2.6))


def smith_plot(found: MatchComparison) -> Plot:
    table = found.table.dropna(subset="phase_deg")
    gamma = complex_gamma(table)

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        _smith_grid(axes)
        if "model_phase_deg" in table:
            model = table["model_gamma"].to_numpy() * np.exp(1j * np.radians(table["model_phase_deg"].to_numpy()))
            axes.plot(model.real, model.imag, color=MODEL_COLOUR, ls="--", label="Model", **_joined(model))
        axes.plot(gamma.real, gamma.imag, **_style(len(gamma)) | _joined(gamma))
        for place, rise in ((0, 8), (-1, -14)):
            point, label = (gamma[place].real, gamma[place].imag), f"{table['freq_hz'].iloc[place] / 1e6:.5g} MHz"
            axes.plot(*point, "o", color="k", ms=4)
            axes.annotate(label, point, (6, rise), textcoords="offset points")
        add_legend(figure)

    return Plot("smith", "Γ at the instrument, on a Smith chart in ohms.", draw, (5.6, 5.8))


def _joined(gamma: np.ndarray) -> dict[str, Any]:
    """Chords between far-apart points would draw impedances that the antenna never has."""
    is_dense = len(gamma) > 1 and np.median(np.abs(np.diff(gamma))) < 0.15
    return {"lw": 1} if is_dense else {"lw": 0, "marker": "o", "ms": 3}


def _smith_grid(axes: Any) -> None:
    along = np.tan(np.linspace(0, np.pi / 2 - 1e-4, 300))
    grid: dict[str, Any] = {"color": "#cfd3da", "lw": 0.7, "zorder": 0}
    label: dict[str, Any] = {"color": MUTED_COLOUR, "size": 7, "ha": "center", "va": "center"}
    for ohm in (0, 10, 25, 50, 100, 250):
        for sign in (1, -1):
            for curve in (gamma_of(ohm + 50j * sign * along), gamma_of(50 * along + 1j * sign * ohm)):
                axes.plot(curve.real, curve.imag, **grid)
            if ohm:
                rim = 1.08 * complex(gamma_of(1j * sign * ohm))
                axes.text(rim.real, rim.imag, f"{'+' if sign > 0 else '−'}j{ohm}", **label)
        axes.text(float(gamma_of(ohm).real) + 0.04, 0.03, f"{ohm}", **label)
    axes.set(aspect="equal", xlim=(-1.15, 1.15), ylim=(-1.15, 1.15))
    axes.set_axis_off()


def ripple_plot(found: MatchComparison, wave: Wave) -> Plot:
    table = found.table[~found.table["over_range"]]

    def draw(figure: "Figure") -> None:
        axes, mhz = figure.subplots(), table["freq_hz"] / 1e6
        axes.plot(mhz, table["gamma"] - wave.rest, color=MODEL_COLOUR, lw=1, label="Fitted ripple")
        axes.plot(mhz, table["gamma"], "o", color=MEASURED_COLOUR, ms=3 if len(mhz) <= 300 else 1, label="Measured")
        axes.set(xlabel="Frequency, MHz", ylabel="|Γ| at the instrument")
        add_legend(figure)

    return Plot("ripple", "The ripple, and its fit at the measured frequencies.", draw, (9, 3.2))


def causes_plot(freqs_hz: Floats, gamma: Floats, plain: Floats, explained: Floats) -> Plot:
    def draw(figure: "Figure") -> None:
        axes, mhz = figure.subplots(), freqs_hz / 1e6
        axes.plot(mhz, plain, color=MODEL_COLOUR, lw=1.2, ls="--", label="Model")
        axes.plot(mhz, explained, color=EXPLAINED_COLOUR, lw=1.2, label="Model with causes")
        axes.plot(mhz, gamma, "o", color=MEASURED_COLOUR, ms=3, label="Measured")
        axes.set(xlabel="Frequency, MHz", ylabel="|Γ| at the instrument", ylim=(0, max(1, gamma.max())))
        figure.legend(loc="outside upper center", ncols=3)

    return Plot("causes", "The readings that the causes were fitted to, as they were read.", draw, (9, 3.4))
