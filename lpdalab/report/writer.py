"""result.json, the figures, and report.html as one file that needs no network."""

import base64
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lpdalab.formats.output import replace_file, strict_json, table_csv, writing
from lpdalab.report.result import MOST_ACTIONS, Plot, Result, Table
from lpdalab.stages import stage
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
    "svg.fonttype": "none",  # text stays text, to be set in a paper's own font
    "svg.hashsalt": "lpdalab",
    "text.parse_math": False,  # users' names may hold a $
}
_FORMATS: dict[str, Any] = {
    "png": {"metadata": {"Software": "lpdalab"}, "pil_kwargs": {"compress_level": 3}},
    "svg": {"metadata": {"Creator": "lpdalab", "Date": None}},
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
    for number, plot in enumerate(plots, 1):
        with stage(f"Drawing figure {number} of {len(plots)}"):
            pictures = render(plot, simulated, ("png", "svg"))
        for ending, picture in pictures.items():
            replace_file(folder / "figures" / f"{plot.name}.{ending}", picture)
        images[plot.name] = base64.b64encode(pictures["png"]).decode()
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    environment.tests["table"] = lambda block: isinstance(block, Table)
    page = environment.get_template("report.html").render(
        result=result,
        actions=result.to_do[:MOST_ACTIONS],
        main_plot=next(iter(plots), None),
        simulated=simulated,
        images=images,
        version=__version__,
        max_rows=_MAX_TABLE_ROWS,
    )
    replace_file(folder / "report.html", page)


def render_png(plot: Plot, simulated: bool) -> bytes:
    return render(plot, simulated, ("png",))["png"]


def render(plot: Plot, simulated: bool, endings: Sequence[str]) -> dict[str, bytes]:
    """It is built and laid out once, for all the formats."""
    import matplotlib
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    pictures = {}
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=plot.size_in, dpi=120, layout="constrained")
        FigureCanvasAgg(figure)
        plot.draw(figure)
        if simulated:
            figure.supxlabel("Simulated data", x=0.995, ha="right", size=8, color=MUTED_COLOUR)
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)  # or each format would be drawn twice
        for ending in endings:
            picture = io.BytesIO()
            figure.savefig(picture, format=ending, **_FORMATS[ending])
            pictures[ending] = picture.getvalue()
    return pictures


def add_legend(figure: "Figure") -> None:
    """One for all the panels, above them."""
    pairs = (pair for axes in figure.axes for pair in zip(*axes.get_legend_handles_labels(), strict=True))
    entries = {label: handle for handle, label in pairs}
    columns = min(len(entries), int(figure.get_figwidth() / 1.45))
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)
