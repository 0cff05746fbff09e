"""The commands, as Python calls."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from lpdalab import plugins
from lpdalab.antenna.geometry import Antenna
from lpdalab.bench.config import BenchConfig, load_bench, model_or_none
from lpdalab.bench.preflight import Preflight
from lpdalab.errors import InputError
from lpdalab.formats.antennas.library import REFERENCE_ANTENNA, load_antenna
from lpdalab.formats.toml import built_in
from lpdalab.schema import validated
from lpdalab.session import replay as replaying
from lpdalab.session import resume as resuming
from lpdalab.session import runner
from lpdalab.session.leg import Observer
from lpdalab.session.outcome import Outcome, conclude
from lpdalab.session.procedure import Chosen, Procedure, Setup
from lpdalab.session.store import new_folder, open_session


def run(
    procedure: str | Procedure[Any],
    *,
    bench: str | Path | BenchConfig = "sim",
    antenna: str | Path | Antenna | None = None,
    out: str | Path | None = None,
    observer: Observer | None = None,
    **settings: Any,
) -> Outcome:
    """Run a procedure into a new session, judge it and write its report.

    `antenna` is the model: by default the bench file's, or else the reference log-periodic.
    With "none" nothing is judged. Settings are the procedure's own, such as `freqs_hz=[500e6]` or `freqs_hz="300,500"`.
    """
    found, config = _procedure(procedure), load_bench(bench)
    model, chosen = _model(found, config, antenna)
    folder = runner.start(
        found,
        config,
        model,
        validated(found.settings, settings, found.name),
        Path(out) if out else None,
        observer or Observer(),
        _file_of(bench),
        chosen,
    )
    return conclude(open_session(folder), folder, procedure=found)


def preflight(
    procedure: str | Procedure[Any],
    *,
    bench: str | Path | BenchConfig = "sim",
    antenna: str | Path | Antenna | None = None,
    **settings: Any,
) -> Preflight:
    """What `run` would check before RF goes on. No port is opened."""
    found, config = _procedure(procedure), load_bench(bench)
    model, chosen = _model(found, config, antenna)
    setup = Setup(config.declared(), model, validated(found.settings, settings, found.name), chosen)
    checked = runner.preflight(found, setup)
    return replace(checked, notes=[*checked.notes, f"Model: {setup.model_text}."])


def resume(
    folder: str | Path,
    *,
    bench: str | Path | BenchConfig | None = None,
    observer: Observer | None = None,
    procedure: Procedure[Any] | None = None,
) -> Outcome:
    """Take the points that a session still lacks, judge it and write its report.

    `procedure`, here and below, is for a session made by one that has no entry point.
    """
    session = open_session(folder)
    found = _procedure(procedure or session.manifest.procedure)
    config, file = (None, None) if bench is None else (load_bench(bench), _file_of(bench))
    resuming.resume(session, found, config, file, observer or Observer())
    return conclude(open_session(session.folder), session.folder, procedure=found)


def replay(
    folder: str | Path,
    *,
    out: str | Path | None = None,
    observer: Observer | None = None,
    procedure: Procedure[Any] | None = None,
) -> Outcome:
    """Run a session again from its traffic, raising ReplayError at the first difference.

    If a driver's dialogue has changed since, a remark says so and the stored points are judged.
    Nothing is written unless `out` is given, which receives a whole copy with its report.
    """
    session = open_session(folder)
    found = _procedure(procedure or session.manifest.procedure)
    changed = replaying.changed_dialogue(session, found)
    if session.damage and changed:
        raise InputError(
            f"{session.folder}: {session.damage[0]}. {changed} Rebuild it with lpdalab {session.manifest.software}; "
            "lpdalab report judges what is left."
        )
    if session.damage and not out:
        raise InputError(f"{session.folder}: {session.damage[0]}. To rebuild it from the traffic, add --out NEW.")
    replayed = session if changed else replaying.replay(session, found, observer or Observer())
    copy = replaying.save_copy(replayed, Path(out)) if out else None
    remarks = [f"{changed} The stored points are judged."] if changed else []
    return conclude(copy or replayed, copy.folder if copy else None, procedure=found, remarks=remarks)


def report_session(
    folder: str | Path, *, out: str | Path | None = None, procedure: Procedure[Any] | None = None
) -> Outcome:
    """Analyse a session from its points alone, and write the report beside them or to `out`."""
    session = open_session(folder)
    found = _procedure(procedure or session.manifest.procedure)
    return conclude(session, new_folder(Path(out), "report") if out else session.folder, procedure=found)


def _model(
    procedure: Procedure[Any], bench: BenchConfig, antenna: str | Path | Antenna | None
) -> tuple[Antenna, Chosen]:
    named = bench.antenna if antenna is None else model_or_none(antenna)
    if isinstance(named, Antenna):
        return named, "given"
    if named and not procedure.without_model:
        raise InputError(f"{procedure.name} needs the antenna's model. Give it with --antenna NAME|FILE.")
    return load_antenna(REFERENCE_ANTENNA), named or "default"


def _file_of(bench: str | Path | BenchConfig) -> Path | None:
    return None if isinstance(bench, BenchConfig) or str(bench).lower() in built_in("benches") else Path(bench)


def _procedure(name: str | Procedure[Any]) -> Procedure[Any]:
    found: Procedure[Any] = plugins.load("procedures", name) if isinstance(name, str) else name
    return found
