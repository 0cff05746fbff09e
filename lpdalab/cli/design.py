import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from lpdalab.cli.options import JsonOption, settings_from, with_flags
from lpdalab.cli.terminal import print_table
from lpdalab.design.brief import Brief
from lpdalab.design.design import Design
from lpdalab.design.designer import design_lpda, files_of
from lpdalab.design.optimizer import goal_of
from lpdalab.design.report import cut_list
from lpdalab.formats.output import strict_json

OutOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A new .toml, .nec or .maa file. The cut list and the drawing go beside it."),
]


@with_flags(Brief)
def command(out: OutOption = None, as_json: JsonOption = False, **flags: Any) -> int:
    """Design a log-periodic by Carrel's method, or search for one that meets a brief."""
    brief = settings_from(Brief, flags)
    design = design_lpda(**dict(brief), out=out, on_step=lambda text: print(text, file=sys.stderr))
    if as_json:
        sys.stdout.write(strict_json(design.summary))
    else:
        print_table(cut_list(design), most_rows=None)
        print("", *_lines(design), *(f"- {remark}" for remark in design.remarks), sep="\n")
        print(f"Wrote {', '.join(map(str, files_of(out)))}." if out else "For the model and a drawing, add --out FILE.")
    return int(design.meets_brief is False)


def _lines(design: Design) -> list[str]:
    factors, layout, found = design.factors, design.layout, design.performance.summary()
    stub = f"{1000 * layout.stub_m:.1f} mm of it a shorted stub" if layout.stub_m else "with no stub"
    lines = [
        f"{design.title}; cot alpha {factors.cot_alpha:.3g}, B_ar {factors.b_ar:.3f}, B_s {factors.b_s:.2f}.",
        f"{design.feeder_text}\nThe boom is {layout.boom_m:.3f} m long, {stub}.",
        f"Modelled: gain {found['mean_gain_dbi']:.1f} dBi on average and {found['min_gain_dbi']:.1f} at least "
        f"({found['min_gain_freq_hz'] / 1e6:.4g} MHz); SWR at most {found['max_swr']:.2f} "
        f"({found['max_swr_freq_hz'] / 1e6:.4g} MHz).",
    ]
    if design.brief.optimize:
        goal = goal_of(design.brief)
        wanted = f"{goal.gain_dbi:g} dBi and SWR {goal.max_swr:g} on a {goal.max_boom_m:.3g} m boom"
        missed = f"FAIL. This is the nearest found to {wanted}. Allow a longer boom, or ask for less."
        lines.append(f"PASS. It meets the brief: {wanted}." if design.meets_brief else missed)
    return lines
