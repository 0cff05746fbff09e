"""The report of `lpdalab model`."""

from pathlib import Path

import numpy as np
import pandas as pd

from lpdalab.arrays import spread
from lpdalab.model.figures import Model
from lpdalab.model.plots import band_plot, cuts_plot, solid_plot
from lpdalab.model.tables import figures_table, headline, surroundings
from lpdalab.model.wire_plots import active_region_plot, currents_plot, geometry_plot
from lpdalab.report.result import Result, Section, Table
from lpdalab.report.writer import write_report
from lpdalab.session.store import new_folder

_MOST_SHOWN = 3


def write_model_report(model: Model, out: Path) -> None:
    folder = new_folder(out, "model")
    result = _result(model)
    write_report(folder, result, {**model.summary(), "simulated": False})


def _result(model: Model) -> Result:
    order = np.argsort(model.sweep.freqs_hz)
    shown = order[spread(len(order), _MOST_SHOWN)]
    many = len(order) > 1
    currents = [currents_plot(model, shown)]
    if many and len(model.antenna.wires) > 1:
        currents.append(active_region_plot(model))
    legend = (
        "Impedance and SWR are at the first source. Gain is the peak power gain, without mismatch, towards azimuth "
        "Az. (from +x to +y) and elevation El. E and H are the half-power beamwidths in those planes. Efficiency "
        "counts the loss in wires, loads and networks; the soil's shows in the gain alone."
    )
    figures = Section("Figures", [legend, figures_table(model)])
    return Result(
        title=f"Model of {model.antenna.name}",
        verdict="pass",
        judged=False,
        headline=headline(model),
        remarks=["Computed by the method of moments: nothing here was measured.", *model.remarks],
        sections=[
            Section("Across the band", [band_plot(model)]) if many else figures,
            Section("Pattern", [cuts_plot(model, shown), solid_plot(model, shown)]),
            Section("Currents", currents),
            Section("Antenna", [*filter(None, [model.antenna.notes]), geometry_plot(model.antenna), _parts(model)]),
            *([figures] if many else []),
        ],
        tables={"model": pd.DataFrame(model.columns).replace(np.inf, np.nan).assign(origin="model")},
    )


def _parts(model: Model) -> Table:
    antenna = model.antenna
    parts = {
        "Wires": antenna.wires,
        "Sources": antenna.sources,
        "Loads": antenna.loads,
        "Lines and stubs": (*antenna.lines, *antenna.stubs),
        "Two-ports": antenna.networks,
    }
    counts = {name: str(len(items)) for name, items in parts.items() if items}
    counts |= {"Unknowns": str(model.sweep.mesh.unknowns), "Surroundings": surroundings(antenna.ground)}
    return Table(list(counts), [list(counts.values())])
