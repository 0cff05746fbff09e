"""A design's cut list and dimensioned drawing."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lpdalab.design.design import Design
from lpdalab.formats.antennas.files import save_antenna
from lpdalab.formats.output import create_file, replace_file
from lpdalab.report.result import Plot, Table
from lpdalab.report.writer import MEASURED_COLOUR, MODEL_COLOUR, MUTED_COLOUR, render_png

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = (MODEL_COLOUR, MEASURED_COLOUR)
_CSV_HEADER = ("element", "length_mm", "half_mm", "diameter_mm", "position_mm", "to_next_mm", "upper_boom_side")
_FEED_HEADER = ("feeder_ohm", "stub_mm", "reference_ohm")


def cut_list(design: Design) -> Table:
    """A half is measured from the boom's centre line. The halves change booms at each element."""
    elements, rows = design.layout.all_elements, []
    for index, (length_m, position_m, diameter_m) in enumerate(elements):
        is_fed = index < len(design.layout.elements)
        to_next = f"{1000 * (elements[index + 1].position_m - position_m):.1f}" if index + 1 < len(elements) else ""
        rows.append(
            [
                str(index + 1) if is_fed else "director",
                f"{1000 * length_m:.1f}",
                f"{500 * length_m:.2f}" if is_fed else "",
                f"{1000 * diameter_m:g}",
                f"{1000 * position_m:.1f}",
                to_next,
                ("left", "right")[index % 2] if is_fed else "insulated",
            ]
        )
    return Table(["Element", "Length, mm", "Each half", "Diameter", "Position", "To next", "Upper boom's half"], rows)


def write_design(design: Design, antenna_file: Path, cut_file: Path, drawing_file: Path) -> list[str]:
    """Returns a note on each thing that the antenna file could not hold exactly."""
    notes = save_antenna(design.antenna.model_copy(update={"name": antenna_file.stem}), antenna_file)
    # With these, the list is the whole antenna, and can be read back as one.
    feed = [
        f"{value:.5g}" for value in (design.layout.feeder_ohm, 1000 * design.layout.stub_m, design.brief.impedance_ohm)
    ]
    rows = [[*row, *([""] * len(feed) if index else feed)] for index, row in enumerate(cut_list(design).rows)]
    create_file(cut_file, "".join(",".join(row) + "\n" for row in ([*_CSV_HEADER, *_FEED_HEADER], *rows)))
    width_in = max(12, 0.45 * len(design.layout.elements))
    replace_file(drawing_file, render_png(Plot("drawing", "", partial(_draw, design), (width_in, 9.5)), False))
    return notes


def _draw(design: Design, figure: "Figure") -> None:
    axes = figure.subplot_mosaic([["top"] * 5, ["end", "swr", "swr", "gain", "gain"]], height_ratios=(2.8, 1))
    figure.suptitle(f"{design.title}. Dimensions in mm.", size=12)
    _top_view(design, axes["top"])
    _end_view(design, axes["end"])
    found = design.performance
    for name, values, label in (
        ("swr", found.swr, f"SWR at {design.brief.impedance_ohm:g} Ω"),
        ("gain", found.gain_dbi, "Gain, dBi"),
    ):
        axes[name].plot(found.freqs_hz / 1e6, values, color=MODEL_COLOUR, lw=1.2)
        axes[name].set(xlabel="MHz", title=f"{label}, modelled")
    axes["swr"].set_ylim(bottom=1)


def _top_view(design: Design, axes: Any) -> None:
    layout = design.layout
    lengths, positions, diameters = 1000 * np.array(layout.all_elements).T
    stub, feed = 1000 * layout.stub_m, positions[len(layout.elements) - 1]
    unit = max(lengths[0], 600 * layout.boom_m) / 20
    base = -lengths[0] / 2 - unit
    for index, (length, at, diameter) in enumerate(zip(lengths, positions, diameters, strict=True)):
        for side in (0, 1):
            colour = _COLOURS[(index + side) % 2] if index < len(layout.elements) else MUTED_COLOUR
            axes.bar(at, length / 2 * (1, -1)[side], max(diameter, unit / 12), color=colour)
        label = {"rotation": 90, "ha": "center", "size": 8}
        axes.text(at, length / 2 + unit / 4, f"{length:.1f}  ⌀{diameter:g}", va="bottom", **label)
        axes.plot([at, at], [-length / 2, base - unit / 4], color=MUTED_COLOUR, lw=0.4)
        axes.text(at, base - unit / 2, f"{at:.1f}", va="top", **label)
    axes.plot([-stub, feed], [0, 0], color="#1c2128", lw=3, solid_capstyle="butt")
    axes.plot([-stub, positions[-1]], [base, base], color=MUTED_COLOUR, lw=0.6)
    if stub:
        axes.plot([-stub, -stub], [unit / 2, base - unit / 4], color=MUTED_COLOUR, lw=0.4)
        axes.text(-stub, base - unit / 2, f"{-stub:.1f}", va="top", **label)
        axes.text(-stub, unit * 0.7, "booms shorted", va="bottom", **label)
    axes.plot(feed, 0, "o", color="#1c2128", ms=7)
    axes.text(positions[-1] + unit / 2, 0, "● feed\nbeam →", va="center")
    for colour, boom in zip(_COLOURS, ("upper", "lower"), strict=True):
        axes.plot([], [], color=colour, lw=3, label=f"on the {boom} boom")
    axes.legend(loc="upper right")
    axes.set(
        aspect="equal", xlim=(-stub - unit, positions[-1] + 3 * unit), ylim=(base - 2.5 * unit, -base + 2.5 * unit)
    )
    axes.set_title(f"From above: tip-to-tip lengths, and positions from element 1. Overall {1000 * layout.boom_m:.1f}")
    axes.set_axis_off()


def _end_view(design: Design, axes: Any) -> None:
    from matplotlib.patches import Circle, Rectangle

    width, spacing = 1000 * design.boom.width_m, 1000 * design.boom.spacing_m(design.layout.feeder_ohm)
    for colour, height in zip(_COLOURS, (spacing / 2, -spacing / 2), strict=True):
        style = {"fill": False, "color": colour, "lw": 2}
        square = Rectangle((-width / 2, height - width / 2), width, width, **style)  # type: ignore[arg-type]
        axes.add_patch(square if design.boom.shape == "square" else Circle((0, height), width / 2, **style))
        axes.plot([0, 0.9 * width], [height, height], color=MUTED_COLOUR, lw=0.4)
    axes.annotate("", (0.8 * width, spacing / 2), (0.8 * width, -spacing / 2), arrowprops={"arrowstyle": "<->"})
    axes.text(width, 0, f"{spacing:.1f}\ngap {spacing - width:.1f}", va="center")
    reach = spacing / 2 + 0.7 * width
    axes.set(aspect="equal", xlim=(-0.8 * reach, 1.6 * reach), ylim=(-reach, reach))
    axes.set_title(f"Booms: {width:g} {design.boom.shape}, {design.layout.feeder_ohm:.1f} Ω")
    axes.set_axis_off()
