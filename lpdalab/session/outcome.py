"""From a session's points to its verdict and derived files. Raw data is only read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING, Any, Literal

from lpdalab import plugins
from lpdalab.antenna.geometry import Antenna
from lpdalab.errors import InputError
from lpdalab.formats.output import plain
from lpdalab.report.result import Result
from lpdalab.report.writer import summarise, write_report
from lpdalab.schema import validated
from lpdalab.session.manifest import Manifest
from lpdalab.session.points import as_frame
from lpdalab.session.procedure import Procedure, Setup
from lpdalab.session.setup_section import setup_section
from lpdalab.session.store import MANIFEST, POINTS, Session
from lpdalab.stages import stage
from lpdalab.verdicts.rules import Verdict, unless

if TYPE_CHECKING:
    import pandas as pd

_NOTABLE_DRIFT_DB = 0.5


@dataclass(frozen=True)
class Outcome:
    folder: Path | None
    """Where the report was written, if it was."""
    summary: dict[str, Any]
    """What result.json holds and --json prints."""
    points: "pd.DataFrame"
    result: Result

    @property
    def verdict(self) -> Verdict | None:
        """None where there was nothing to judge against."""
        return self.result.shown_verdict

    def __repr__(self) -> str:
        where = f", in {self.folder}" if self.folder else ""
        headline = shorten(self.result.headline, 120)
        return f"<Outcome {self.verdict or 'not judged'}: {headline} ({len(self.points)} points{where})>"


def setup_of(session: Session, procedure: Procedure[Any]) -> Setup[Any]:
    manifest = session.manifest
    settings = validated(procedure.settings, manifest.settings, f"{session.folder / MANIFEST}: settings")
    return Setup(manifest.bench.declared(), manifest.antenna, settings, manifest.chosen, manifest.layout)


@stage("Judging the points")
def conclude(
    session: Session,
    out: Path | None,
    *,
    procedure: Procedure[Any] | None = None,
    antenna: Antenna | Literal["none"] | None = None,
    remarks: Sequence[str] = (),
) -> Outcome:
    """Analyse a session, against another antenna if one is given, and write the derived files to `out`."""
    manifest = session.manifest
    procedure = procedure or plugins.load("procedures", manifest.procedure)
    session = _without_impossible_rows(session, procedure)
    setup = setup_of(session, procedure)
    if antenna == "none" and not procedure.without_model:
        raise InputError(f"{procedure.name} needs the antenna's model. Give it with --antenna NAME|FILE.")
    if antenna:
        setup = replace(setup, chosen="none") if antenna == "none" else replace(setup, antenna=antenna, chosen="given")
    if session.rows:
        result = procedure.analyse(setup, as_frame(session.rows, manifest.columns | procedure.stored_columns))
    else:
        result = Result(procedure.name.capitalize(), "inconclusive", "The session holds no points.")
    gaps = _gaps(session)
    if result.judged and (verdict := unless(result.verdict, gaps)) != result.verdict:
        headline = "The points that are there agree, but the session is not whole."
        result = replace(result, verdict=verdict, headline=headline)
    remarks = [*gaps, *remarks, *result.remarks, *(setup.model.approximations if setup.model else ())]
    result = replace(
        result,
        remarks=list(dict.fromkeys([*remarks, *_cautions(manifest, remarks)])),
        facts={**_facts(manifest, setup), **result.facts},
        sections=[*result.sections, setup_section(manifest, setup, session.rows)],
    )
    facts = {
        "procedure": manifest.procedure,
        "status": manifest.status,
        "bench": manifest.bench.name,
        "antenna": setup.model and setup.model.name,
        "antenna_is_default": setup.chosen == "default",
        "point_count": len(session.rows),
        "bench_time_s": session.rows[-1]["time_s"] if session.rows else 0,
        "preflight": [finding.model_dump() for finding in manifest.preflight],
        "drift_db": [leg.drift.after_db - leg.drift.before_db for leg in manifest.legs if leg.drift],
    }
    summary = plain(summarise(result, manifest.simulated) | facts)
    if out:
        write_report(out, result, summary)
    return Outcome(out, summary, session.points, result)


def _facts(manifest: Manifest, setup: Setup[Any]) -> dict[str, str]:
    facts = {"Model": setup.model_text} | ({"Bench": manifest.bench.name} if manifest.instruments else {})
    return facts | ({"Date": manifest.legs[0].started[:16].replace("T", " ") + " UTC"} if manifest.legs else {})


def _without_impossible_rows(session: Session, procedure: Procedure[Any]) -> Session:
    problems = list(map(procedure.row_problem, session.rows)) if procedure.row_problem else []
    if not any(problems):
        return session
    damage = [f"{POINTS} point {number}: {problem}" for number, problem in enumerate(problems, 1) if problem]
    rows = [row for row, problem in zip(session.rows, problems, strict=True) if not problem]
    return replace(session, rows=rows, damage=[*session.damage, *damage], bad_lines=True)


def _gaps(session: Session) -> list[str]:
    gaps = []
    if session.manifest.status != "complete":
        gaps.append(f"The run is not finished: it has {len(session.rows)} points so far. It can be resumed.")
    if session.damage:
        more = f", and {len(session.damage) - 3} more" if len(session.damage) > 3 else ""
        gaps.append(f"The session is damaged: {'; '.join(session.damage[:3])}{more}. lpdalab replay may rebuild it.")
    return gaps


def _cautions(manifest: Manifest, said: list[str]) -> list[str]:
    cautions = [f"Preflight: {finding.message}" for finding in manifest.preflight if finding.message not in said]
    cautions += manifest.warnings
    for leg in manifest.legs:
        if leg.drift and abs(drift_db := leg.drift.after_db - leg.drift.before_db) > _NOTABLE_DRIFT_DB:
            cautions.append(
                f"The level moved by {drift_db:+.1f} dB across the break after point {leg.first_point}. "
                "The points are shown as they were read."
            )
    return cautions
