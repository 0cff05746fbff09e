"""The command that runs any procedure."""

import sys
from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated, Any

import typer

from lpdalab import api
from lpdalab.bench.config import load_bench
from lpdalab.bench.preflight import Preflight
from lpdalab.cli.options import BenchOption, JsonOption, OutOption, given_in, with_flags
from lpdalab.cli.progress import LiveOption, watching
from lpdalab.cli.terminal import print_table, show_result
from lpdalab.errors import InputError
from lpdalab.formats.antennas.library import REFERENCE_ANTENNA
from lpdalab.formats.output import strict_json
from lpdalab.report.result import Table, figure_text
from lpdalab.session.procedure import Procedure

ModelOption = Annotated[
    str | None,
    typer.Option(
        "--antenna",
        metavar="NAME|FILE|none",
        help=f"The model to judge against. [default: the bench file's, or {REFERENCE_ANTENNA}]",
    ),
]
DryRunOption = Annotated[bool, typer.Option("--dry-run", help="Only check the set-up and the link budget.")]


def command_for(procedure: Procedure[Any]) -> Callable[..., int]:
    @with_flags(procedure.settings)
    def command(
        bench: BenchOption = "sim",
        antenna: ModelOption = None,
        out: OutOption = None,
        as_json: JsonOption = False,
        dry_run: DryRunOption = False,
        live: LiveOption = False,
        **flags: Any,
    ) -> int:
        given = given_in(procedure.settings, flags)
        if dry_run:
            checked = api.preflight(procedure, bench=bench, antenna=antenna, **given)
            return _show_preflight(checked, load_bench(bench).simulated, as_json)
        with watching(live) as observer:
            outcome = api.run(procedure, bench=bench, antenna=antenna, out=out, observer=observer, **given)
        return show_result(outcome.result, outcome.summary, outcome.folder, as_json)

    command.__doc__ = procedure.summary
    return command


def _show_preflight(checked: Preflight, simulated: bool, as_json: bool) -> int:
    if as_json:
        facts = {name: value for name, value in asdict(checked).items() if name != "layout"}
        findings = [finding.model_dump() for finding in checked.findings]
        unjudged: dict[str, Any] = {"verdict": None, "causes": [], "simulated": simulated}
        sys.stdout.write(strict_json({**unjudged, **facts.pop("data"), **facts, "findings": findings}))
    else:
        if checked.budget:
            header = [name.replace("freq_hz", "MHz") for name in checked.budget[0]]
            print_table(Table(header, [[_cell(*item) for item in row.items()] for row in checked.budget]))
        for line in checked.outlook:
            print(line)
        warnings = [f"Warning: {finding.message}" for finding in checked.findings if finding.severity == "warn"]
        print(*(warnings if checked.findings else ["The preflight found nothing wrong."]), sep="\n")
        print(f"No instrument was touched{', and this bench is simulated' if simulated else ''}.")
    for finding in checked.findings:
        if finding.severity == "refuse":
            raise InputError(finding.message)
    return 0


def _cell(name: str, value: float | str | None) -> str:
    if isinstance(value, str):
        return value
    return f"{value / 1e6:.9g}" if value and name == "freq_hz" else figure_text(value)
