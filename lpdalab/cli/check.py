from pathlib import Path
from typing import Annotated, Any

import typer

from lpdalab.checking.check import check
from lpdalab.checking.settings import CheckSettings
from lpdalab.cli.options import JsonOption, given_in, with_flags
from lpdalab.cli.terminal import show_result

_NAMED = "NAME|FILE"


@with_flags(CheckSettings)
def command(
    path: Annotated[Path, typer.Argument(metavar="FILE|DIR", help="A file, a folder of files, or a session.")],
    antenna: Annotated[
        str | None,
        typer.Option("--antenna", metavar=f"{_NAMED}|none", help="The model. A session has its own; a file, none."),
    ] = None,
    against: Annotated[
        Path | None,
        typer.Option("--against", metavar="FILE|DIR", help="Another file or session, in the model's place."),
    ] = None,
    bench: Annotated[
        str | None, typer.Option("--bench", metavar=_NAMED, help="Declares the range and the chain.")
    ] = None,
    out: Annotated[Path | None, typer.Option("--out", metavar="DIR", help="A new folder for the report.")] = None,
    as_json: JsonOption = False,
    **flags: Any,
) -> int:
    """Give a measurement's figures, and judge it against a model or another measurement. No instrument is needed."""
    given = given_in(CheckSettings, flags)
    outcome = check(path, antenna=antenna, against=against, bench=bench, out=out, **given)
    status = show_result(outcome.result, outcome.summary, outcome.folder, as_json)
    if not out and not as_json:
        print("For a report with figures, add --out DIR.")
    return status
