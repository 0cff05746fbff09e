import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from lpdalab.cli.options import JsonOption, given_in, with_flags
from lpdalab.formats.conversion import convert
from lpdalab.formats.measurement import Hints
from lpdalab.formats.output import strict_json


@with_flags(Hints)
def command(
    source: Annotated[str, typer.Argument(metavar="IN", help="A file, or a built-in antenna.")],
    target: Annotated[Path, typer.Argument(metavar="OUT", help="A new file, whose ending chooses the format.")],
    freq: Annotated[
        str | None, typer.Option(metavar="VALUE", help="The frequencies to write into an antenna's file.")
    ] = None,
    as_json: JsonOption = False,
    **flags: Any,
) -> int:
    """Convert an antenna to .toml, .nec or .maa, or a measurement to .csv, .s1p, .s2p or .msi.

    Whatever is assumed, approximated or lost is listed. The flags from --kind on are for reading measurements.
    """
    done = convert(source, target, freqs_hz=freq, **given_in(Hints, flags))
    if as_json:
        sys.stdout.write(strict_json({"kind": done.kind, "file": str(target), "notes": done.notes}))
    else:
        print(f"Wrote {target}.", *(f"- {note}" for note in done.notes), sep="\n")
    return 0
