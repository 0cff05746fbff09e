from pathlib import Path
from typing import Annotated

import typer

from lpdalab.errors import InputError, suggest
from lpdalab.formats.output import create_file
from lpdalab.formats.toml import data_folder

TEMPLATES = {
    "thesis": ("N9310A, GSP-830 and ED-3200D", "pattern"),
    "nanovna": ("A NanoVNA or LiteVNA alone", "swr"),
    "nanovna-hand": ("A NanoVNA, and a table turned by hand", "pattern"),
    "nanovna-grbl": ("A NanoVNA, and a stepper table run by GRBL", "pattern"),
    "lab-vna": ("A FieldFox, PNA, ZNB or Copper Mountain, and a table turned by hand", "pattern"),
}
"""What each holds, and the procedure to try first."""
_DEFAULT_FILE, _DEFAULT_TEMPLATE = Path("bench.toml"), "thesis"


def command(
    file: Annotated[Path, typer.Argument(help="The file to write.")] = _DEFAULT_FILE,
    template: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"One of those above. By default, {_DEFAULT_TEMPLATE}.")
    ] = None,
) -> int:
    if template is None and str(file) in TEMPLATES:  # lpdalab init nanovna
        file, template = _DEFAULT_FILE, str(file)
    name = _DEFAULT_TEMPLATE if template is None else template.strip().lower()
    if name not in TEMPLATES:
        raise InputError(f'there is no template "{template}". {suggest(name, TEMPLATES)}')
    create_file(file, (data_folder() / "templates" / f"{name}.toml").read_text(encoding="utf-8"))
    holds, procedure = TEMPLATES[name]
    print(f"Wrote {file} from the template {name}: {holds}. lpdalab init --help lists the others.")
    print(f"Change the lines marked EDIT, then run: lpdalab {procedure} --bench {file} --dry-run")
    return 0


# \b keeps the lines of its paragraph apart in --help.
command.__doc__ = "Write a commented bench file from a template:\n\n\b\n" + "\n".join(
    f"{name:<14}{holds}" for name, (holds, _) in TEMPLATES.items()
)
