"""From a session, a file or a folder to a verdict. What is checked is only read."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from lpdalab.antenna.geometry import Antenna
from lpdalab.bench.config import BenchConfig, load_bench
from lpdalab.checking.cuts import PLANE_ASSUMED, chosen, pattern_points
from lpdalab.checking.files import measurements_at
from lpdalab.checking.readings import match_readings, nearest_hz
from lpdalab.checking.settings import CheckSettings
from lpdalab.errors import InputError
from lpdalab.formats.antennas.library import load_antenna
from lpdalab.formats.entries import standing_places
from lpdalab.formats.measurement import Hints, Measurement
from lpdalab.formats.output import plain
from lpdalab.report.result import Plot, Result, Section, Table
from lpdalab.report.writer import summarise, write_report
from lpdalab.schema import validated
from lpdalab.session.outcome import Outcome, conclude
from lpdalab.session.store import MANIFEST, POINTS, TRAFFIC, Session, new_folder, open_session
from lpdalab.verdicts.rules import INCOMPLETE, unless, worst

# Where part of a session can be judged alone. Part of an emission scan could pass a device that fails.
_CHOOSABLE = {"freq": ("pattern", "sphere", "reflection", "swr", "gain"), "plane": ("pattern",)}


def check(
    path: str | Path,
    *,
    antenna: str | Path | Antenna | None = None,
    bench: str | Path | BenchConfig | None = None,
    out: str | Path | None = None,
    **settings: Any,
) -> Outcome:
    """Judge a session, a measurement file or a folder of such files against an antenna's model, and name the causes.

    `bench` declares the range and the chain; none of its instruments is touched. A report is written only to `out`.
    Settings are `freqs_hz`, `plane`, the tolerances, and the keywords of `read_measurement`.
    """
    path, told = Path(path), validated(CheckSettings, settings, "check")
    model = None if antenna is None else load_antenna(antenna)
    declared = None if bench is None else load_bench(bench).declared()
    folder = Path(out) if out else None
    if folder and folder.exists():
        new_folder(folder, "check")  # refused now, and not after the work
    if _is_session(path):
        session = _retold(open_session(path), declared, told)
        return conclude(session, folder and new_folder(folder, "check"), antenna=model)
    files, remarks = measurements_at(path, told)
    if model is None:
        raise InputError(f"{path}: only a session knows its antenna. Give the model with --antenna NAME|FILE.")
    result, points = _judged(files, model, declared, told)
    if (verdict := unless(result.verdict, any(file.incomplete for file in files))) != result.verdict:
        result = replace(result, verdict=verdict, headline=f"What was read agrees with the model, but {INCOMPLETE}.")
    notes = [f"{file.path.name}: {note}" if files[1:] else note for file in files for note in file.notes]
    result = replace(
        result,
        remarks=[*result.remarks, *notes, *remarks],
        sections=[*result.sections, _sources(files, model, declared)],
    )
    facts = {"antenna": model.name, "files": [str(file.path) for file in files], "point_count": len(points)}
    summary = plain(summarise(result, any(file.simulated for file in files)) | facts)
    if folder:
        write_report(new_folder(folder, "check"), result, summary)
    return Outcome(folder, summary, points, result)


def _is_session(path: Path) -> bool:
    """points.csv is taken with its session if that can be opened, and as any other table if not."""
    if path.name != POINTS:
        return path.name in (MANIFEST, TRAFFIC) or any((path / name).is_file() for name in (MANIFEST, TRAFFIC))
    try:
        open_session(path)
    except InputError:
        return False
    return True


def _retold(session: Session, bench: BenchConfig | None, told: CheckSettings) -> Session:
    """The session in memory, with the bench, tolerances and choice of points that were given."""
    manifest, rows = session.manifest, session.rows
    given = {name: getattr(told, name) for name in told.model_fields_set - {"freqs_hz", "plane"}}
    for name in sorted(given):
        if name in Hints.model_fields or name not in manifest.settings:
            flag = CheckSettings.model_fields[name].title or name.replace("_", "-")
            raise InputError(f"--{flag} does not apply to a session of {manifest.procedure}. Leave it out.")
    for flag, value in (("freq", told.freqs_hz), ("plane", told.plane)):
        if value and manifest.procedure not in _CHOOSABLE[flag]:
            raise InputError(f"--{flag} does not apply to a session of {manifest.procedure}. Leave it out.")
    if rows and manifest.procedure == "pattern":
        rows = [rows[index] for index in chosen(session.points, told).index]
    elif rows and told.freqs_hz:
        rows = [rows[place] for place in standing_places(row.get("entry") for row in rows)]
        # A meter's standards and its antenna share the frequency that was asked for, not the one that was read.
        name = "target_hz" if "target_hz" in manifest.columns else "freq_hz"
        kept = {None, *nearest_hz(pd.DataFrame({"freq_hz": [row[name] for row in rows]}, dtype=float), told.freqs_hz)}
        rows = [row for row in rows if row[name] in kept]
    if bench:
        declarations = {
            name: getattr(bench, name) for name in ("name", "notes", "range", "chain", "coupler", "uncertainty")
        }
        manifest = manifest.model_copy(update={"bench": manifest.bench.model_copy(update=declarations)})
    return replace(session, manifest=manifest.model_copy(update={"settings": manifest.settings | given}), rows=rows)


def _judged(
    files: Sequence[Measurement], antenna: Antenna, bench: BenchConfig | None, told: CheckSettings
) -> tuple[Result, pd.DataFrame]:
    from lpdalab.match.judge import judge_match
    from lpdalab.match.report import match_result

    results, tables = [], []
    if patterns := [file for file in files if file.kind == "pattern"]:
        result, points = _pattern(patterns, antenna, bench, told)
        results.append(result)
        tables.append(points)
    if matches := [file for file in files if file.kind == "reflection"]:
        # Beside patterns, --freq names their frequency and does not cut the sweep down to one point.
        readings, remarks = match_readings(matches, None if patterns else told.freqs_hz)
        simulated = any(file.simulated for file in files)
        result = match_result(judge_match(readings, antenna, bench.chain.feed if bench else (), told), simulated)
        results.append(replace(result, remarks=[*result.remarks, *remarks]))
        tables.append(readings)
    whole = _together(results[0], results[1], antenna) if results[1:] else results[0]
    return whole, pd.concat(tables, ignore_index=True)


def _pattern(
    files: Sequence[Measurement], antenna: Antenna, bench: BenchConfig | None, told: CheckSettings
) -> tuple[Result, pd.DataFrame]:
    from lpdalab.pattern.judge import judge_pattern
    from lpdalab.pattern.report import pattern_result

    points, remarks = pattern_points(files, antenna, told)
    judged, headline = judge_pattern(points, antenna, bench, told), None
    if judged.verdict == "fail" and PLANE_ASSUMED in remarks and set(points["plane"]) == {"e"}:
        other = judge_pattern(points.assign(plane="h"), antenna, bench, told)
        if other.verdict == "pass":  # our guess of the plane must not fail an antenna
            headline = "The plane is not stated. As plane h, shown here, it passes; as e it fails. Give --plane."
            judged, points = replace(other, verdict="inconclusive"), points.assign(plane="h")
            remarks.remove(PLANE_ASSUMED)
    result = pattern_result(judged)
    return replace(result, headline=headline or result.headline, remarks=[*result.remarks, *remarks]), points


def _together(pattern: Result, match: Result, antenna: Antenna) -> Result:
    def renamed(block: str | Table | Plot) -> str | Table | Plot:
        return replace(block, name=f"match-{block.name}") if isinstance(block, Plot) else block

    overview = [Section("Match", [match.overview])] if match.overview else []
    sections = [Section(f"Match: {one.title}", list(map(renamed, one.blocks))) for one in match.sections]
    return Result(
        title=f"Pattern and match of {antenna.name}",
        verdict=worst([pattern.verdict, match.verdict]),
        headline=f"Pattern ({pattern.verdict}): {pattern.headline} Match ({match.verdict}): {match.headline}",
        remarks=list(dict.fromkeys([*pattern.remarks, *match.remarks])),
        overview=pattern.overview,
        causes=[*pattern.causes, *match.causes],
        data={**match.data, **pattern.data},
        sections=[*pattern.sections, *overview, *sections],
        tables={**match.tables, **pattern.tables},
        files={**match.files, **pattern.files},
    )


def _sources(files: Sequence[Measurement], antenna: Antenna, bench: BenchConfig | None) -> Section:
    rows = [["Antenna model", f"{antenna.name}. {antenna.notes}"]]
    rows.append(["Bench", f"{bench.name}, for what it declares. {bench.notes}" if bench else "None declared"])
    for file in files:
        held = (
            f"{file.format}{', simulated' * file.simulated}: {len(file.table)} rows of {', '.join(file.table.columns)}"
        )
        rows.append([file.path.name, held])
    return Section("Set-up", [Table(["Item", "As declared or read"], rows)])
