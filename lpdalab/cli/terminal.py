"""What commands print. Results go to standard output; progress and prompts to standard error."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lpdalab.formats.output import strict_json
from lpdalab.report.result import MOST_ACTIONS, Result, Table
from lpdalab.verdicts.rules import EXIT_STATUS

_MOST_ROWS = 40
SIMULATED = "Simulated data: no real instrument or antenna was measured."


def print_table(table: Table, most_rows: int | None = _MOST_ROWS) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable

    shown = RichTable(*table.header, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in table.rows[:most_rows]:
        shown.add_row(*row)
    Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 120).print(shown)
    if most_rows and len(table.rows) > most_rows:
        print(f"... and {len(table.rows) - most_rows} more rows; --json gives them all.")


def show_result(result: Result, summary: Mapping[str, Any], folder: Path | None, as_json: bool) -> int:
    """Print a result, and return the exit status that goes with it."""
    if as_json:
        sys.stdout.write(strict_json({**summary, "folder": folder and str(folder)}))
        return EXIT_STATUS[result.shown_verdict or "pass"]
    for table in filter(None, [result.overview, *result.highlights]):
        print_table(table)
        print()
    print(f"{result.verdict.upper()}. {result.headline}" if result.judged else result.headline)
    for number, action in enumerate(result.to_do[:MOST_ACTIONS], 1):
        print(f"  {number}. {action}")
    for name in result.facts.keys() & {"Model", "Against"}:
        print(f"{name}: {result.facts[name]}.")
    if result.notes:
        print("\nNotes:", *(f"- {note}" for note in result.notes), sep="\n")
    if summary["simulated"]:
        print(SIMULATED)
    if folder:
        print(f"Report: {folder / 'report.html'}")
    return EXIT_STATUS[result.shown_verdict or "pass"]
