import sys
from typing import Annotated

import typer

from lpdalab.cli.options import JsonOption, OutOption
from lpdalab.formats.output import strict_json
from lpdalab.model.modeller import model_antenna
from lpdalab.units import parse_number


def command(
    antenna: Annotated[
        str,
        typer.Argument(
            metavar="NAME|FILE", help="A built-in antenna, a .toml, NEC or .maa file, or a table of elements."
        ),
    ],
    freq: Annotated[
        str | None, typer.Option(metavar="MHZ", help="A list or start:stop:step. [default: the file's own]")
    ] = None,
    impedance: Annotated[
        str | None, typer.Option(metavar="OHM", help="What SWR refers to. [default: the file's own, or 50]")
    ] = None,
    refine: Annotated[str, typer.Option(metavar="TIMES", help="Make the mesh this many times finer.")] = "1",
    estimate_error: Annotated[
        bool, typer.Option("--estimate-error", help="Solve again on a doubled mesh, to see how much the mesh matters.")
    ] = False,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> int:
    """Solve an antenna across a band: impedance, SWR, gain, front to back, beamwidths and efficiency.

    With --out it also writes a report, with plots of those, of the pattern, the geometry and the currents.
    """
    reference_ohm = None if impedance is None else parse_number(impedance)
    model = model_antenna(
        antenna, freq, reference_ohm=reference_ohm, refine=parse_number(refine), estimate_error=estimate_error, out=out
    )
    if as_json:
        sys.stdout.write(strict_json({**model.summary(), "folder": out and str(out)}))
        return 0
    from lpdalab.model.tables import figures_table, headline

    # Laid out by hand: rich takes longer over a band's rows than the solver does.
    table = figures_table(model)
    widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
    for row in (table.header, *table.rows):
        print(*(cell.rjust(width) for cell, width in zip(row, widths, strict=True)), sep="  ")
    print(f"\n{headline(model)}", *(f"- {remark}" for remark in model.remarks), sep="\n")
    print(f"Report: {out / 'report.html'}" if out else "For plots, add --out DIR.")
    return 0
