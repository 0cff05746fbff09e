"""From a session, a file or a folder to a verdict. What is checked is only read."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from lpdalab.antenna.geometry import Antenna
from lpdalab.bench.config import BenchConfig, load_bench, model_or_none
from lpdalab.checking.cuts import PLANE_ASSUMED, PLANES_ASSUMED, UNSTATED_HZ, wanted_frequencies
from lpdalab.checking.sessions import is_session, retold
from lpdalab.checking.settings import CheckSettings
from lpdalab.checking.side import Side, side_of_files, two_sides
from lpdalab.errors import InputError
from lpdalab.formats.output import plain
from lpdalab.report.result import Plot, Result, Section, Table
from lpdalab.report.writer import summarise, write_report
from lpdalab.schema import validated
from lpdalab.session.outcome import Outcome, conclude
from lpdalab.session.procedure import model_text
from lpdalab.session.store import new_folder, open_session
from lpdalab.stages import stage
from lpdalab.verdicts.causes import CHECK_THE_MODEL, IN_ANTENNA, UNEXPLAINED
from lpdalab.verdicts.rules import INCOMPLETE, unless, worst

if TYPE_CHECKING:
    from lpdalab.match.judge import JudgedMatch
    from lpdalab.pattern.judge import JudgedPattern

J = TypeVar("J", "JudgedPattern", "JudgedMatch")
_IN_A_MODEL = {*IN_ANTENNA, "pointing_offset", "cross_polarization"}


@stage("Reading and judging")
def check(
    path: str | Path,
    *,
    antenna: str | Path | Antenna | None = None,
    against: str | Path | None = None,
    bench: str | Path | BenchConfig | None = None,
    out: str | Path | None = None,
    **settings: Any,
) -> Outcome:
    """Judge a session, a measurement file or a folder of such files against an antenna's model, and name the causes.

    With no model, or "none", there are figures and no verdict. `against` is another file or session, to stand in the
    model's place. `bench` declares the range and the chain; none of its instruments is touched. A report is written
    only to `out`. Settings are `freqs_hz`, `plane`, the tolerances, and the keywords of `read_measurement`.
    """
    path, told = Path(path), validated(CheckSettings, settings, "check")
    if against is not None and (antenna is not None or told.cable_type):
        raise InputError("--against compares two measurements as they were read. Leave out --antenna and --cable.")
    named = None if antenna is None else model_or_none(antenna)
    declared = None if bench is None else load_bench(bench).declared()
    folder = Path(out) if out else None
    if folder and folder.exists():
        new_folder(folder, "check")  # refused now, and not after the work
    if against is None and is_session(path):
        session = retold(open_session(path), declared, told)
        return conclude(session, folder and new_folder(folder, "check"), antenna=named)
    named = named or (declared.antenna if declared and against is None else None)
    model = named if isinstance(named, Antenna) else None
    side, other = (side_of_files(path, model, told), None) if against is None else two_sides(path, Path(against), told)
    results = _against(side, other, told) if other else _by_model(side, model, declared, told)
    result = _together(*results) if results[1:] else results[0]
    sides = [side, other] if other else [side]
    if result.judged and (verdict := unless(result.verdict, any(one.incomplete for one in sides))) != result.verdict:
        result = replace(result, verdict=verdict, headline=f"What was read agrees, but {INCOMPLETE}.")
    if other and other.simulated:
        other.remarks.append("It is simulated.")
    remarks = [f"{one.name}: {remark}" if other else remark for one in sides for remark in one.remarks]
    reference = {"Against": other.name} if other else {"Model": model_text(model)}
    result = replace(
        result,
        remarks=[*result.remarks, *remarks],
        sections=[*result.sections, _sources(sides, model, declared)],
        facts={"Measurement": side.name, **reference, "Checked": date.today().isoformat(), **result.facts},
    )
    points = pd.concat([table for table in (side.pattern, side.match) if table is not None], ignore_index=True)
    summary = plain(
        summarise(result, side.simulated)
        | {"antenna": model and model.name, "against": against and str(against), "point_count": len(points)}
        | {"files": [str(file.path) for file in side.files]}
    )
    if folder:
        write_report(new_folder(folder, "check"), result, summary)
    return Outcome(folder, summary, points, result)


def _by_model(side: Side, antenna: Antenna | None, bench: BenchConfig | None, told: CheckSettings) -> list[Result]:
    results = []
    if side.pattern is not None:
        from lpdalab.pattern.judge import judge_pattern

        judge = partial(judge_pattern, antenna=antenna, bench=bench, tolerances=told, computed=side.is_computed)
        results.append(_pattern(side, partial(judge, freqs_hz=wanted_frequencies(side.pattern, told))))
    if side.match is not None:
        from lpdalab.match.judge import judge_match
        from lpdalab.match.report import match_result

        judged = judge_match(side.match, antenna, bench.chain.feed if bench else (), told)
        results.append(match_result(_without_bench_causes(judged, side), side.simulated))
    return results


def _against(side: Side, other: Side, told: CheckSettings) -> list[Result]:
    results = []
    if side.pattern is not None and other.pattern is not None:
        from lpdalab.pattern.judge import judge_against

        side.pattern, others = (
            _at_the_frequency_of(side.pattern, other.pattern),
            _at_the_frequency_of(other.pattern, side.pattern),
        )
        if PLANE_ASSUMED in side.remarks and others["plane"].nunique() == 1:
            side.pattern = side.pattern.assign(plane=others["plane"].iloc[0])
            side.remarks.remove(PLANE_ASSUMED)
        elif PLANE_ASSUMED in other.remarks and side.pattern["plane"].nunique() == 1:
            others = others.assign(plane=side.pattern["plane"].iloc[0])
        other.remarks = [
            remark for remark in other.remarks if remark != PLANE_ASSUMED or side.pattern["plane"].nunique() > 1
        ]
        freqs_hz = wanted_frequencies(side.pattern, told) or side.freqs_hz
        judge = partial(judge_against, other_points=others, name=other.name, tolerances=told, freqs_hz=freqs_hz)
        judge = partial(judge, other_freqs_hz=None if told.freqs_hz else other.freqs_hz)
        judge = partial(judge, computed=(side.is_computed, other.is_computed), sites=(side.site, other.site))
        results.append(_pattern(side, judge, bool({PLANE_ASSUMED, PLANES_ASSUMED}.intersection(other.remarks))))
    if side.match is not None and other.match is not None:
        from lpdalab.match import judge as matching
        from lpdalab.match import report

        results.append(
            report.match_result(matching.judge_against(side.match, other.match, other.name, told), side.simulated)
        )
    if not results:
        raise InputError(f"one of {side.name} and {other.name} is a pattern and the other a match. Give two of a kind.")
    return results


def _at_the_frequency_of(points: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """A cut that states no frequency takes the other's, if that has just one."""
    is_unstated = (points["freq_hz"] == UNSTATED_HZ).all() and other["freq_hz"].nunique() == 1
    return points.assign(freq_hz=other["freq_hz"].iloc[0]) if is_unstated else points


def _pattern(side: Side, judge: Callable[[pd.DataFrame], "JudgedPattern"], is_guessed: bool = False) -> Result:
    """`is_guessed` says that the planes of what it is judged against were assumed."""
    from lpdalab.pattern.report import pattern_result

    assert side.pattern is not None
    judged, guesses = judge(side.pattern), {PLANE_ASSUMED, PLANES_ASSUMED}.intersection(side.remarks)
    if judged.verdict == "fail" and (guesses or is_guessed):
        swapped = side.pattern.assign(plane=side.pattern["plane"].map({"e": "h", "h": "e"}))
        with suppress(InputError):  # swapped, the two may share no cut
            other = judge(swapped)
            if other.verdict == "pass":  # our guess of the plane must not fail an antenna
                side.pattern, side.remarks = swapped, [remark for remark in side.remarks if remark not in guesses]
                headline = (
                    "Give --plane: it is not stated, and as shown here this passes, but in the other plane it fails."
                )
                return replace(pattern_result(other), verdict="inconclusive", headline=headline)
    return pattern_result(_without_bench_causes(judged, side))


def _without_bench_causes(judged: J, side: Side) -> J:
    """A solver's output has no range, cable or receiver to blame."""
    found = judged.diagnosis
    if not found or not side.is_computed or found.ids <= _IN_A_MODEL:
        return judged
    return replace(
        judged, diagnosis=type(found)(left=f"{UNEXPLAINED} {CHECK_THE_MODEL}" if judged.verdict == "fail" else None)
    )


def _together(pattern: Result, match: Result) -> Result:
    def renamed(block: str | Table | Plot) -> str | Table | Plot:
        return replace(block, name=f"match-{block.name}") if isinstance(block, Plot) else block

    sections = [Section(f"Match: {one.title}", list(map(renamed, one.blocks))) for one in match.sections]
    return Result(
        title=match.title.replace("Match", "Pattern and match", 1),
        verdict=worst([pattern.verdict, match.verdict]),
        judged=pattern.judged or match.judged,
        headline=f"{pattern.headline.rstrip('.')}; {match.headline[0].lower()}{match.headline[1:]}",
        actions=[*pattern.actions, *match.actions],
        highlights=[*pattern.highlights, *filter(None, [match.overview]), *match.highlights],
        remarks=list(dict.fromkeys([*pattern.remarks, *match.remarks])),
        overview=pattern.overview,
        causes=[*pattern.causes, *match.causes],
        data={**match.data, **pattern.data},
        sections=[*pattern.sections, *sections],
        tables={**match.tables, **pattern.tables},
        files={**match.files, **pattern.files},
    )


def _sources(sides: Sequence[Side], antenna: Antenna | None, bench: BenchConfig | None) -> Section:
    rows = [["Antenna model", f"{antenna.name}. {antenna.notes}" if antenna else "None"]]
    rows.append(["Bench", f"{bench.name}, for what it declares. {bench.notes}" if bench else "None declared"])
    for file in (file for side in sides for file in side.files):
        held = f"{len(file.table)} rows of {', '.join(file.table.columns)}"
        rows.append([file.path.name, f"{file.format}{', simulated' * file.simulated}: {held}"])
    return Section("Set-up", [Table(["Item", "As declared or read"], rows)])
