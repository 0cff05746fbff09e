import sys
from dataclasses import asdict
from typing import Annotated

import typer

from lpdalab.checkup.finding import Check
from lpdalab.checkup.instruments import doctor
from lpdalab.cli.options import BenchOption, JsonOption, OutOption
from lpdalab.errors import InstrumentError
from lpdalab.formats.output import strict_json

ExerciseOption = Annotated[
    bool,
    typer.Option(
        "--exercise", help="Try every command with RF off, and save the transcript. Rotators turn 5° and back."
    ),
]


def command(
    bench: BenchOption = "sim", exercise: ExerciseOption = False, out: OutOption = None, as_json: JsonOption = False
) -> int:
    """Check the back ends, permissions and each instrument. Only the bench file's addresses are touched."""
    checkup = doctor(bench, exercise=exercise, out=out, on_check=None if as_json else _show)
    if as_json:
        transcript = checkup.transcript and str(checkup.transcript)
        sys.stdout.write(strict_json({"ok": checkup.ok, **asdict(checkup), "transcript": transcript}))
    else:
        if checkup.simulated:
            print("These instruments are simulated. For your own, give --bench FILE.")
        if checkup.transcript:
            print(f"Transcript: {checkup.transcript}")
        if checkup.transcript and not checkup.simulated:
            print("No driver has been tried on hardware, so please attach it to an issue, whether good or bad.")
    for check in checkup.checks:
        if check.status == "fault":
            sys.stdout.flush()
            raise InstrumentError(check.detail if check.detail.startswith(check.subject) else _line(check))
    return 0


def _line(check: Check) -> str:
    return f"{check.subject}: {check.detail}"


def _show(check: Check) -> None:
    print(f"{'FAULT' if check.status == 'fault' else check.status:<6}{_line(check)}", flush=True)
