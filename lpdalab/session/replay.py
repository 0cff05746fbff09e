"""Run a session's procedure again, through the real drivers, against its recorded traffic."""

import math
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lpdalab.bench.bench import Bench, unconnected
from lpdalab.errors import InputError, InstrumentError, Interrupted, LpdalabError, ReplayError
from lpdalab.formats.output import replace_file, shell_word, writing
from lpdalab.session.leg import LegRunner, Observer, revisions_of
from lpdalab.session.manifest import Manifest, manifest_of
from lpdalab.session.outcome import setup_of
from lpdalab.session.player import Player, TapeEnded
from lpdalab.session.points import cells_of, line_of, row_of
from lpdalab.session.procedure import Procedure, Row
from lpdalab.session.store import MANIFEST, POINTS, TRAFFIC, Session, new_folder
from lpdalab.session.tape import Event
from lpdalab.stages import stage


def changed_dialogue(session: Session, procedure: Procedure[Any]) -> str | None:
    """Why the traffic cannot be checked, if a driver or the procedure now speaks otherwise than it did."""
    setup = setup_of(session, procedure)
    bench = unconnected(setup.bench, procedure.roles_for(setup))
    changed = [
        f"the {bench.drivers[role].model} driver" if role in bench.drivers else f"the {procedure.name} procedure"
        for role, now in revisions_of(procedure, bench).items()
        if any(leg.revisions.get(role, 1) != now for leg in session.manifest.legs)
    ]
    if not changed:
        return None
    names = " and ".join(dict.fromkeys(changed))
    return f"The traffic was not checked, since the dialogue of {names} has changed since the recording."


def replay(session: Session, procedure: Procedure[Any], observer: Observer) -> Session:
    """The session with the points that its traffic gives. They must be the stored ones, wherever those are sound."""
    player = Player(session.folder / TRAFFIC)
    if player.upcoming and player.upcoming.op != "begin":
        raise _damaged(session, player.upcoming)
    rows: list[Row] = []
    stopped_at: Event | None = None
    while begin := player.next_leg():
        if len(rows) < begin.points:
            raise _damaged(session, stopped_at or begin)
        # A run that was killed may have read a point without storing it; the next leg took it again.
        del rows[begin.points :]
        with stage("Replaying the traffic"):
            _replay_leg(session, procedure, player, begin, rows)
        stopped_at = player.upcoming
    recorded = session.manifest.points
    if len(rows) < (len(session.rows) if recorded is None else recorded):
        raise _damaged(session, stopped_at)
    if session.manifest.status == "complete" and player.ran_out:
        raise _damaged(session, stopped_at)
    if not session.damage:
        del rows[len(session.rows) :]
    _require_same(session, rows)
    if session.damage:
        observer.message(f"{session.damage[0]}. The replay gives all {len(rows)} points.")
    else:
        observer.message(f"The replay matches the recording, and gives the same {len(rows)} points.")
    return Session(session.folder, session.manifest, rows, [])


def _replay_leg(session: Session, procedure: Procedure[Any], player: Player, begin: Event, rows: list[Row]) -> None:
    manifest, setup = session.manifest, setup_of(session, procedure)
    as_then = manifest_of(begin.session or {}, f"{player.path} line {begin.line}")
    config = manifest.bench.model_copy(update=as_then.changed_tables)
    bench = Bench(config, procedure.roles_for(setup), player, lambda role, port: player.transport(role), _ignore)

    def record(cells: list[str]) -> None:
        rows.append(row_of(cells, manifest.columns))

    runner = LegRunner(procedure, setup, bench, manifest.columns, list(rows), record, Observer())
    try:
        try:
            runner.connect(as_then.instruments)
            runner.measure()
        except (InstrumentError, Interrupted):
            pass
        bench.make_safe()
        player.require_leg_over()
    except TapeEnded:
        pass
    except ReplayError as error:
        raise ReplayError(
            f"{error}\nThe replay stopped after {len(rows)} points: the drivers or the session have changed. "
            f"The points still stand: lpdalab report {shell_word(session.folder)}"
        ) from None
    except LpdalabError:
        # After a refusal the clean-up was not recorded, so such a leg just ends.
        if player.upcoming and player.upcoming.op != "begin":
            raise


def _ignore(text: str) -> None:
    pass


def _damaged(session: Session, event: Event | None) -> InputError:
    cause = f"line {event.line} is damaged" if event and event.op == "damaged" else "it is cut short"
    return InputError(
        f"{session.folder / TRAFFIC}: {cause}, so the session cannot be replayed. "
        f"The points still stand: lpdalab report {shell_word(session.folder)}"
    )


def _require_same(session: Session, replayed: Sequence[Row]) -> None:
    """Where lines of points.csv are damaged, each sound one must still be found among the replayed, in order."""
    remaining = iter(replayed)
    for number, stored in enumerate(session.rows, 1):
        problem = "is not in the recording"
        for row in remaining:
            name = next((name for name in stored if not _alike(stored[name], row[name])), None)
            if name is None or not session.damage:
                problem = f"has {name} = {stored[name]}, but the replay gives {row[name]}" if name else ""
                break
        if problem:
            raise ReplayError(
                f"{session.folder / POINTS}: point {number} {problem}. The file was edited, or a driver has changed."
            )


def _alike(stored: Any, replayed: Any) -> bool:
    """A spreadsheet keeps 15 digits, and another machine's logarithm may differ in the last."""
    if isinstance(stored, float) and isinstance(replayed, float):
        return math.isclose(stored, replayed, rel_tol=1e-12, abs_tol=1e-12)
    return bool(stored == replayed)


def save_copy(replayed: Session, out: Path) -> Session:
    """Write a replayed session into a new folder, where it is whole again."""
    folder = new_folder(out, replayed.manifest.procedure)
    manifest: Manifest = replayed.manifest
    if (replayed.folder / TRAFFIC).exists():
        with writing(folder / TRAFFIC):
            shutil.copyfile(replayed.folder / TRAFFIC, folder / TRAFFIC)
    lines = [line_of(list(manifest.columns)), *(line_of(cells_of(row, manifest.columns)) for row in replayed.rows)]
    replace_file(folder / POINTS, b"".join(lines))
    replace_file(folder / MANIFEST, manifest.to_json())
    return Session(folder, manifest, replayed.rows, [])
