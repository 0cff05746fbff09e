"""result.json, the figures, and report.html as one file that needs no network."""

import base64
import io
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lpdalab.formats.output import replace_file, strict_json, table_csv, writing
from lpdalab.report.result import Plot, Result, Table
from lpdalab.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEASURED_COLOUR, MODEL_COLOUR, MUTED_COLOUR = "#c2410c", "#1d4ed8", "#8a8f98"
EXPLAINED_COLOUR = "#15803d"
"""Of the model with the causes applied."""
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.grid": True,
    "grid.color": "#dfe2e7",
    "axes.edgecolor": "#8a8f98",
    "axes.axisbelow": True,
    "legend.frameon": False,
    "text.parse_math": False,  # users' names may hold a $
}
_MAX_TABLE_ROWS = 500


def summarise(result: Result, simulated: bool) -> dict[str, Any]:
    return {
        "verdict": result.shown_verdict,
        "simulated": simulated,
        "headline": result.headline,
        "actions": result.to_do,
        "remarks": list(result.remarks),
        "causes": list(result.causes),
        **result.data,
    }


def write_report(folder: Path, result: Result, summary: Mapping[str, Any]) -> None:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    simulated = bool(summary["simulated"])
    plots = [block for section in result.sections for block in section.blocks if isinstance(block, Plot)]
    with writing(folder):
        (folder / "figures" if plots else folder).mkdir(parents=True, exist_ok=True)
    replace_file(folder / "result.json", strict_json(summary))
    for name, table in result.tables.items():
        replace_file(folder / f"{name}.csv", table_csv(table.assign(origin="simulated") if simulated else table))
    for name, write in result.files.items():
        with writing(folder / name):
            write(folder / name)
    images = {}
    for plot in plots:
        image = render_png(plot, simulated)
        replace_file(folder / "figures" / f"{plot.name}.png", image)
        images[plot.name] = base64.b64encode(image).decode()
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    environment.tests["table"] = lambda block: isinstance(block, Table)
    page = environment.get_template("report.html").render(
        result=result, simulated=simulated, images=images, version=__version__, max_rows=_MAX_TABLE_ROWS
    )
    replace_file(folder / "report.html", page)


def render_png(plot: Plot, simulated: bool) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure

    image = io.BytesIO()
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=plot.size_in, layout="constrained")
        plot.draw(figure)
        if simulated:
            figure.supxlabel("Simulated data", x=0.995, ha="right", size=8, color=MUTED_COLOUR)
        figure.savefig(image, format="png", dpi=120, metadata={"Software": "lpdalab"})
    return image.getvalue()


def add_legend(figure: "Figure") -> None:
    """One for all the panels, above them."""
    pairs = (pair for axes in figure.axes for pair in zip(*axes.get_legend_handles_labels(), strict=True))
    entries = {label: handle for handle, label in pairs}
    columns = min(len(entries), int(figure.get_figwidth() / 1.45))
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)
