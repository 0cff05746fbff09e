"""Run a procedure on a bench: preflight, recording and safe shutdown."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from lpdalab.antenna.geometry import Antenna
from lpdalab.bench.bench import Bench, unconnected
from lpdalab.bench.config import BenchConfig
from lpdalab.bench.preflight import Preflight
from lpdalab.bench.wiring import wire_up
from lpdalab.errors import InputError, InstrumentError, Interrupted, LpdalabError, StorageError
from lpdalab.formats.output import shell_word, strict_json
from lpdalab.schema import Schema
from lpdalab.session.interrupts import InterruptGuard
from lpdalab.session.leg import LegRunner, Observer, revisions_of
from lpdalab.session.manifest import Leg, Manifest, Status
from lpdalab.session.procedure import Chosen, Procedure, Row, Setup
from lpdalab.session.store import MANIFEST, POINTS, TRAFFIC, SessionWriter, new_folder
from lpdalab.session.traffic import Recorder
from lpdalab.stages import stage
from lpdalab.version import __version__


@stage("Checking the set-up")
def preflight(procedure: Procedure[Any], setup: Setup[Any]) -> Preflight:
    """Check a run without touching any port."""
    bench = unconnected(setup.bench, procedure.roles_for(setup))
    return procedure.preflight(bench, setup) if procedure.preflight else Preflight()


def start(
    procedure: Procedure[Any],
    bench: BenchConfig,
    antenna: Antenna,
    settings: Schema,
    out: Path | None,
    observer: Observer,
    bench_file: Path | None = None,
    chosen: Chosen = "given",
) -> Path:
    """Measure into a new session, and return its folder."""
    setup = Setup(bench.declared(), antenna, settings, chosen)
    checked = preflight(procedure, setup)
    setup = replace(setup, layout=json.loads(strict_json(checked.layout)))  # exactly what a resumed run gets back
    for finding in checked.findings:
        if finding.severity == "refuse":
            raise InputError(finding.message)
    for finding in checked.findings:
        observer.message(f"Warning: {finding.message}")
    for line in checked.outlook:
        observer.message(line)
    manifest = Manifest(
        procedure=procedure.name,
        simulated=procedure.is_simulated(setup),
        software=__version__,
        bench=bench,
        bench_file=str(bench_file.resolve()) if bench_file else None,
        antenna=antenna,
        chosen=chosen,
        layout=dict(setup.layout),
        settings=settings.model_dump(mode="json"),
        columns=procedure.stored_columns,
        preflight=tuple(checked.findings),
    )
    folder = new_folder(out, procedure.name)
    with InterruptGuard() as guard, SessionWriter(folder) as writer:
        writer.start(manifest)
        leg = LiveLeg(procedure, setup, manifest, writer, observer)
        try:
            leg.run(bench, [], guard)
        except LpdalabError:
            if not leg.has_connected:
                _discard(writer)
            raise
    return folder


def _discard(writer: SessionWriter) -> None:
    """Nothing was measured, so leave nothing in the way of the next try."""
    writer.__exit__()
    with suppress(OSError):
        for name in (MANIFEST, POINTS, TRAFFIC):
            (writer.folder / name).unlink()
        writer.folder.rmdir()


class LiveLeg:
    """A leg on real or simulated instruments, recorded into a session."""

    def __init__(
        self,
        procedure: Procedure[Any],
        setup: Setup[Any],
        manifest: Manifest,
        writer: SessionWriter,
        observer: Observer,
    ) -> None:
        self._procedure, self._setup, self._manifest = procedure, setup, manifest
        self._writer, self._observer = writer, observer
        self.has_connected = False

    def run(self, config: BenchConfig, stored: Sequence[Row], guard: InterruptGuard) -> None:
        """`config` is the session's bench, or on resume one that differs in ports and waits alone."""
        manifest, roles = self._manifest, self._procedure.roles_for(self._setup)
        clock, transports = wire_up(config, manifest.antenna, self._observer.prompting, len(manifest.legs))
        leg = Leg(
            started=datetime.now(UTC).isoformat(timespec="seconds"),
            software=__version__,
            first_point=len(stored),
            revisions=revisions_of(self._procedure, unconnected(config, roles)),
            changed_tables={
                role: table for role, table in config.instruments.items() if table != getattr(manifest.bench, role)
            },
        )
        self._update(status="running", points=None, legs=(*manifest.legs, leg))
        recorder = Recorder(self._writer.add_traffic, clock, guard, stored[-1]["time_s"] if stored else 0.0)
        recorder.log(op="begin", points=len(stored), session=self._manifest.as_stored())
        bench = Bench(
            manifest.bench.model_copy(update=leg.changed_tables),
            roles,
            recorder,
            lambda role, port: recorder.wrap(role, transports(role, port)),
            self._warn,
        )
        runner = LegRunner(
            self._procedure, self._setup, bench, manifest.columns, stored, self._writer.add_point, self._observer
        )
        failure: BaseException | None = None
        try:
            runner.connect(manifest.instruments)
            self.has_connected = True
            self._update(instruments=dict(bench.identities))
            self._observer.started(self._procedure, self._setup, stored)
            runner.measure()
        except BaseException as error:
            failure = error
        # A replay cannot meet a full disk or a bug, so it could not match the clean-up that follows one.
        recorder.clean_up(record=not failure or isinstance(failure, InstrumentError | Interrupted))
        unsafe = bench.make_safe()
        bench.close()
        saved = max(runner.done, len(stored))
        failure = self._close_leg(runner, saved, failure)
        recorder.log(op="end", points=saved, session=self._manifest.as_stored())
        self._observer.finished()
        self._raise_if_any(failure, _safety(bench, unsafe), bool(unsafe), saved, runner.total)

    def _close_leg(self, runner: LegRunner, saved: int, failure: BaseException | None) -> BaseException | None:
        status: Status = "interrupted" if isinstance(failure, Interrupted) else "failed" if failure else "complete"
        ended = {"ended": str(failure or "complete"), "retries": runner.retries, "drift": runner.drift}
        legs = (*self._manifest.legs[:-1], self._manifest.legs[-1].model_copy(update=ended))
        try:
            # After a failed write it is not known whether the point in flight reached the disk.
            self._update(status=status, legs=legs, points=None if isinstance(failure, StorageError) else saved)
        except StorageError as error:
            return failure or error
        return failure

    def _raise_if_any(
        self, failure: BaseException | None, state: str, unsafe: bool, saved: int, total: int | None
    ) -> None:
        folder = shell_word(self._writer.folder)
        if failure is None:
            if unsafe:
                raise InstrumentError(f"{state}\nAll {saved} points are saved; see them with: lpdalab report {folder}")
            return
        if self.has_connected or len(self._manifest.legs) > 1:
            of_total = f" of {total}" if total else ""
            state += f" {saved}{of_total} points are saved; continue with: lpdalab resume {folder}"
        elif not unsafe:
            raise failure
        if isinstance(failure, LpdalabError):
            failure.args = (f"{failure}\n{state.strip()}",)
        else:
            failure.add_note(state.strip())
        raise failure

    def _update(self, **changes: Any) -> None:
        self._manifest = self._manifest.model_copy(update=changes)
        self._writer.save(self._manifest)

    def _warn(self, text: str) -> None:
        if text not in self._manifest.warnings:
            self._observer.message(f"Warning: {text}")
            self._update(warnings=(*self._manifest.warnings, text))


def _safety(bench: Bench, unsafe: dict[str, str]) -> str:
    sentences = [f"THE {role.upper()} WAS NOT CONFIRMED STOPPED: CHECK IT." for role in unsafe if role != "generator"]
    if "generator" in unsafe:
        sentences.insert(0, "RF MAY STILL BE ON: SWITCH THE GENERATOR OFF BY HAND.")
    elif "generator" in bench.identities:
        sentences.insert(0, bench.drivers["generator"].safe_state)
    elif "generator" in bench.drivers:
        sentences.insert(0, "The generator was not reached; check that RF is off.")
    return " ".join(sentences)
