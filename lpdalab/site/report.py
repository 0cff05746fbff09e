"""The result of a site check, in words and tables."""

from collections.abc import Iterator

import pandas as pd

from lpdalab.gain.readings import PROBLEMS
from lpdalab.report.result import Result, Section, Table, figure_text
from lpdalab.rf.correction import format_band
from lpdalab.site.judge import CRITERION_DB, MOST_DRIFT_DB, JudgedSite
from lpdalab.site.plan import BAND_HZ, SitePlan
from lpdalab.site.plots import attenuation_plot
from lpdalab.site.theory import HIGHEST_M, LOWEST_M, SOURCE_HEIGHT_M
from lpdalab.units import format_frequency

_OVERVIEW_ROWS = 8
_COLUMNS = {
    "measured_db": "Measured, dB",
    "theory_db": "Theory, dB",
    "deviation_db": "Deviation, dB",
    "antennas_db": "Antennas' share, dB",
    "height_m": "Height, m",
}


def site_result(judged: JudgedSite) -> Result:
    plan, table = judged.plan, judged.table
    shown, read = table.round(2), table.dropna(subset=["measured_db"])
    furthest = read.loc[read["deviation_db"].abs().nlargest(_OVERVIEW_ROWS).index].sort_index()
    distance_m = plan.setup.settings.distance_m
    sections = [Section("Against theory", [attenuation_plot(table)]), Section("Every frequency", [_figures(table)])]
    return Result(
        title=f"Normalized site attenuation at {distance_m:g} m",
        verdict=judged.verdict,
        headline=_headline(judged),
        actions=list(_actions(judged)),
        remarks=list(_remarks(judged)),
        overview=_figures(furthest) if len(read) else None,
        data={"distance_m": distance_m, "points": shown.to_dict("records")},
        sections=[*sections * bool(len(read)), Section("Method", [_method(), _antennas(plan)])],
        tables={"site": shown},
    )


def _headline(judged: JudgedSite) -> str:
    table, freqs_hz = judged.table, judged.plan.freqs_hz
    if (read := table.dropna(subset=["measured_db"])).empty:
        return "No frequency has a whole height scan that can be used."
    row, verdicts = read.iloc[int(read["deviation_db"].abs().argmax())], list(table["verdict"])
    furthest = (
        f"it is furthest at {format_frequency(row['freq_hz'])}, {row['polarization']}, {row['deviation_db']:+.1f} dB."
    )
    within = f"within {CRITERION_DB:g} dB of theory in {format_band(freqs_hz[0], freqs_hz[-1])}"
    if "fail" in verdicts:
        return f"At {verdicts.count('fail')} of {len(table)} points the site is not {within}; {furthest}"
    if "inconclusive" in verdicts:
        return f"At {verdicts.count('inconclusive')} of {len(table)} points the site cannot be judged; {furthest}"
    if judged.verdict != "pass":
        why = "an antenna factor cannot be relied on" if judged.unfit else "the instruments drifted"
        return f"The readings are {within}, but {why}."
    part = "" if (freqs_hz[0], freqs_hz[-1]) == BAND_HZ else " only, as no more was measured"
    return f"The site is {within}{part}; {furthest}"


def _actions(judged: JudgedSite) -> Iterator[str]:
    table, site = judged.table, judged.plan.setup.bench.site()
    for name in judged.unfit:
        yield f"Calibrate the antenna of {name} again: that table is simulated, or its calibration failed."
    if judged.drift_db > MOST_DRIFT_DB:
        yield f"Let the instruments warm up and check the connectors: the through changed by {judged.drift_db:.1f} dB."
    yield from (cure for problem, (_, cure) in PROBLEMS.items() if (table["problem"] == problem).any())
    if ((table["verdict"] == "inconclusive") & (table["problem"] == "")).any():
        yield "Use a smaller --height-step, up to 4 m: a height that was not read could turn the verdict."
    if len(failed := table[table["verdict"] == "fail"]):
        if ((failed["deviation_db"] - failed["antennas_db"]).abs() <= CRITERION_DB).all():
            yield "Repeat with shorter antennas or a longer --distance: less the antennas' share, the site would pass."
        if site.floor.permittivity is not None or site.absorber_db:
            yield "Lay a bare metal floor under and between the antennas."
        yield "Move away from walls and metal objects, or cover them with absorber."
        yield "Check both antenna factors, and lead the cables straight back from the antennas."
    elif judged.verdict == "pass":
        yield "Give this folder to lpdalab emission as --site."


def _remarks(judged: JudgedSite) -> Iterator[str]:
    plan, table = judged.plan, judged.table
    texts = {name: f"a reading {text}" for name, (text, _) in PROBLEMS.items()} | {"unread": "the scan is not whole"}
    for problem, text in texts.items():
        if count := (table["problem"] == problem).sum():
            yield f"At {count} of {len(table)} points {text}, so no attenuation is given."
    if (plan.freqs_hz[0], plan.freqs_hz[-1]) != BAND_HZ:
        yield f"The standards ask for all of {format_band(*BAND_HZ)}. Leave --freq out to check it all."
    if plan.top_m < HIGHEST_M:
        yield f"The ceiling ended the height scan at {plan.top_m:g} m, and the standards ask for 4 m."
    if len(plan.tables) < 2 * len(plan.scans):
        yield "An antenna factor comes from a model, so any error of the model is put down to the site."
    if any(scan.dipole_mm for scan in plan.scans):
        yield "The dipoles' factors leave out their baluns, and their coupling to each other and to the floor."
    if plan.tables:
        yield "Antenna factors that were measured on this site would hide its faults."
    yield from (f"{table.name}: {note}" for table in plan.tables for note in table.notes)


def _figures(table: pd.DataFrame) -> Table:
    names = [name for name in _COLUMNS if table[name].notna().any()]
    rows = [
        [
            f"{row['freq_hz'] / 1e6:.9g}",
            row["polarization"],
            *(figure_text(row[name]) for name in names),
            row["verdict"],
        ]
        for row in table.to_dict("records")
    ]
    return Table(["MHz", "Polarization", *map(_COLUMNS.__getitem__, names), "Verdict"], rows)


def _antennas(plan: SitePlan) -> Table:
    rows = [
        [
            format_band(scan.freqs_hz[0], scan.freqs_hz[-1]),
            *(end.name + ", by its model" * (end.table is None) for end in plan.ends(scan)),
            f"{len(scan.heights_m)}, up to {scan.heights_m[-1]:g} m",
        ]
        for scan in plan.scans
    ]
    return Table(["Band", "Transmitting", "Receiving", "Heights"], rows)


def _method() -> str:
    return (
        f"The transmitting antenna stood {SOURCE_HEIGHT_M:g} m high where a device would, and the receiving one went "
        f"up from {LOWEST_M:g} m. The attenuation is the "
        "reading with the cables joined, less the strongest across the site, less both antenna factors. The theory is "
        "that of Smith, German and Pate (1982) for point dipoles over metal, and ANSI C63.4 and CISPR 16-1-4 allow "
        f"{CRITERION_DB:g} dB either way. The antennas' share is the deviation that their models give on a perfect "
        "site; it is not taken off. One position was checked; for a room the standards, as recalled, ask for five "
        "positions and a second source height."
    )
