"""Reach each instrument of a bench, at the addresses in its file and no others."""

import json
import platform
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from lpdalab.bench.bench import Bench
from lpdalab.bench.config import BenchConfig, load_bench
from lpdalab.bench.roles import ROLES
from lpdalab.bench.wiring import wire_up
from lpdalab.checkup.exercise import steps_for
from lpdalab.checkup.finding import Check
from lpdalab.checkup.installation import check_installation
from lpdalab.errors import InputError, InstrumentError
from lpdalab.formats.antennas.library import load_antenna
from lpdalab.formats.output import replace_file
from lpdalab.session.interrupts import InterruptGuard
from lpdalab.session.store import new_folder
from lpdalab.session.traffic import Recorder
from lpdalab.version import __version__


@dataclass(frozen=True)
class Checkup:
    simulated: bool
    checks: list[Check]
    transcript: Path | None

    @property
    def ok(self) -> bool:
        return all(check.status != "fault" for check in self.checks)

    def __repr__(self) -> str:
        return f"<Checkup: {'ok' if self.ok else 'a fault'}, {len(self.checks)} checks>"


def doctor(
    bench: str | Path | BenchConfig = "sim",
    *,
    exercise: bool = False,
    out: str | Path | None = None,
    on_check: Callable[[Check], None] | None = None,
) -> Checkup:
    """Check the back ends and each instrument. RF is never switched on.

    `exercise` tries every other command too, and turns each rotator 5° and back. With it or with `out`,
    the transcript is saved.
    """
    config = load_bench(bench)
    path = new_folder(Path(out) if out else None, "doctor") / "transcript.txt" if exercise or out else None
    checks: list[Check] = []
    lines = [f'lpdalab {__version__} doctor, {"SIMULATED " if config.simulated else ""}bench "{config.name}"']
    lines.append(f"Python {platform.python_version()} on {platform.system()} {platform.release()}")
    lines += [
        f"{role}: {table.model_dump(mode='json', exclude_none=True)}" for role, table in config.instruments.items()
    ]

    def note(check: Check) -> None:
        checks.append(check)
        lines.append(f"# {check.status}: {check.subject}: {check.detail}")
        if on_check:
            on_check(check)

    try:
        for check in check_installation(config):
            note(check)
        with InterruptGuard() as guard:
            _examine(config, exercise, guard, note, lambda line: lines.append(_transcribed(line)))
    finally:
        if path:
            replace_file(path, "\n".join(filter(None, lines)) + "\n")
    return Checkup(config.simulated, checks, path)


def _examine(
    config: BenchConfig,
    exercise: bool,
    guard: InterruptGuard,
    note: Callable[[Check], None],
    write: Callable[[bytes], None],
) -> None:
    clock, transports = wire_up(config, load_antenna("dipole"), lambda: None)
    recorder = Recorder(write, clock, guard, 0.0)
    bench = Bench(
        config,
        list(config.instruments),
        recorder,
        lambda role, port: recorder.wrap(role, transports(role, port)),
        lambda text: note(Check("warning", "note", text)),
    )
    if not bench.drivers:
        note(Check("bench", "note", "it names no instrument. lpdalab init shows how to add one."))
    try:
        for role in bench.drivers:
            for check in _instrument(bench, role, exercise):
                note(check)
    finally:
        recorder.clean_up(record=True)
        for role, problem in bench.make_safe().items():
            danger = "RF MAY BE ON" if role == "generator" else "IT WAS NOT CONFIRMED STOPPED"
            note(Check(role, "fault", f"{danger}: {problem}"))
        bench.close()


def _instrument(bench: Bench, role: str, exercise: bool) -> Iterator[Check]:
    driver, address = bench.drivers[role], bench.config.instruments[role].address
    if address in ROLES and address not in bench.identities:
        yield Check(role, "fault", f"it is part of the {address}, which was not reached.")
        return
    if address not in ROLES and not bench.config.has_port(role):
        yield Check(role, "note", f"{driver.model} is worked by the operator, so there is nothing to reach.")
        return
    try:
        bench.identities[role] = driver.connect()
    except InstrumentError as error:
        yield Check(role, "fault", str(error))
        return
    yield Check(role, "ok", bench.identities[role])
    for name, step in steps_for(bench, role) if exercise else ():
        try:
            yield Check(f"{role}, {name}", "ok", step())
        except InputError as error:
            yield Check(f"{role}, {name}", "note", f"not tried: {error}")
        except InstrumentError as error:
            yield Check(f"{role}, {name}", "fault", str(error))


def _transcribed(line: bytes) -> str:
    event = json.loads(line)
    arrow = {"write": "->", "read": "<-"}.get(event["op"], event["op"])
    data = f"{event['data']!a}" if event.get("data") else "(nothing)" * (event["op"] == "read")
    return f"{event['t']:9.3f}  {event.get('role', ''):<10}{arrow} {data} {event.get('error', '')}".rstrip()
