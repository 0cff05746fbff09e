"""Continue a session from its last stored point."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lpdalab.bench.config import BenchConfig, load_bench
from lpdalab.errors import InputError
from lpdalab.formats.output import shell_word
from lpdalab.session.changes import bench_changes, differences
from lpdalab.session.interrupts import InterruptGuard
from lpdalab.session.leg import Observer, require_continuable
from lpdalab.session.manifest import Manifest, manifest_of
from lpdalab.session.outcome import setup_of
from lpdalab.session.procedure import Procedure
from lpdalab.session.runner import LiveLeg
from lpdalab.session.store import MANIFEST, POINTS, TRAFFIC, Session, SessionWriter, open_session
from lpdalab.session.tape import manifest_copies

_MOST_CHANGES = 4


def resume(
    session: Session, procedure: Procedure[Any], bench: BenchConfig | None, bench_file: Path | None, observer: Observer
) -> None:
    """Without `bench`, the session's own bench file is read again, so that a renamed port is seen."""
    if session.manifest.status == "complete" and not session.damage:
        observer.message("The session is complete, so nothing is measured.")
        return
    with InterruptGuard() as guard, SessionWriter(session.folder) as writer:
        session = open_session(session.folder)  # another run may have added to it before the lock was ours
        manifest, setup = session.manifest, setup_of(session, procedure)
        roles = procedure.roles_for(setup)
        _require_sound(session)
        _require_unedited(session, roles)
        if bench is None:
            bench, bench_file = _own_bench(manifest, observer)
        _refuse(bench_changes(manifest.bench, bench, roles), bench_file or f'bench "{bench.name}"')
        require_continuable(procedure, setup, manifest.columns, session.rows)
        writer.mend(session)
        if bench_file:
            manifest = manifest.model_copy(update={"bench_file": str(bench_file.resolve())})
        LiveLeg(procedure, setup, manifest, writer, observer).run(bench, session.rows, guard)


def _require_sound(session: Session) -> None:
    """Points that are only missing from the end are taken again."""
    folder = shell_word(session.folder)
    cure = f"Rebuild it from the traffic, then resume the copy: lpdalab replay {folder} --out NEW"
    if session.bad_lines:
        raise InputError(f"{session.folder}: {session.damage[0]}. {cure}")
    columns = session.manifest.columns
    with (session.folder / POINTS).open("rb") as file:
        header = file.readline(10_000).removeprefix(b"\xef\xbb\xbf").rstrip(b"\r\n\0")
    if session.rows and header != ",".join(columns).encode():
        raise InputError(
            f"{session.folder / POINTS} was saved again by another program, and cannot be added to. {cure}"
        )


def _require_unedited(session: Session, roles: Sequence[str]) -> None:
    if copies := manifest_copies(session.folder / TRAFFIC):
        first, now = manifest_of(copies[0], str(session.folder / TRAFFIC)), session.manifest
        measured = {"procedure", "settings", "antenna", "chosen", "layout"}
        edits = differences(
            first.model_dump(mode="json", include=measured), now.model_dump(mode="json", include=measured)
        )
        _refuse([*edits, *bench_changes(first.bench, now.bench, roles)], session.folder / MANIFEST)


def _own_bench(manifest: Manifest, observer: Observer) -> tuple[BenchConfig, Path | None]:
    if manifest.bench_file:
        if (path := Path(manifest.bench_file)).is_file():
            return load_bench(path), path
        observer.message(f"{path} is gone, so the session's copy of it is used. --bench gives another.")
    return manifest.bench.model_copy(update=manifest.changed_tables), None


def _refuse(changes: Sequence[str], where: object) -> None:
    if changes:
        more = f"; and {len(changes) - _MOST_CHANGES} more" if len(changes) > _MOST_CHANGES else ""
        raise InputError(
            f"{where}: the set-up has changed: {'; '.join(changes[:_MOST_CHANGES])}{more}. "
            "Put it back as it was, or start a new session."
        )
