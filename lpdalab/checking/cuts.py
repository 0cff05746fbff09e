"""Patterns from files as one table of points, each with a frequency and a plane."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from lpdalab.antenna.geometry import Antenna
from lpdalab.checking.principal import principal_cuts
from lpdalab.checking.settings import CheckSettings
from lpdalab.errors import InputError
from lpdalab.formats.measurement import LEVEL_COLUMNS, Measurement
from lpdalab.formats.pattern_columns import READING_COLUMNS, SAME_FREQUENCY
from lpdalab.formats.tables.headings import frequencies_in, plane_in
from lpdalab.units import format_frequency

PLANE_ASSUMED = "The plane is not stated, and is assumed to be e (elements horizontal). If not, give --plane h."
PLANES_ASSUMED = "The planes are not stated: the first cut is called e, and the second h."
UNSTATED_HZ = 0.0  # with no model, a cut has its figures whatever its frequency
_APART = ("series", "cut_deg", "polarization_deg", "roll_deg", "polarization")


def pattern_points(
    files: Sequence[Measurement], antenna: Antenna | None, settings: CheckSettings
) -> tuple[pd.DataFrame, list[str]]:
    """The points, and remarks on what was assumed. Files with the same frequency and plane are repeats."""
    remarks: list[str] = []
    named_hz = [_frequency_in_name(file) for file in files]
    named_planes = _planes_in_names(files)
    # Names that tell a folder's files apart hold against a flag, which then chooses among them.
    freq_is_told = bool(settings.freqs_hz) and len(set(named_hz) - {None}) < 2
    plane_is_told = bool(settings.plane) and len(set(named_planes) - {None}) < 2
    level = files[0].level_column if len({file.level_column for file in files}) == 1 else "level_db"
    tables = []
    for number, (file, freq_hz, plane) in enumerate(zip(files, named_hz, named_planes, strict=True)):
        table = _with_two_planes(
            principal_cuts(_measured_rows(file), file, antenna, remarks), file, antenna, settings, remarks
        )
        if freq_is_told and freq_hz and "freq_hz" not in table:
            remarks += _overridden(file, freq_hz, settings.freqs_hz or ())
        table = _with_frequency(table, file, None if freq_is_told else freq_hz, antenna, settings, remarks)
        table = _with_plane(table, file, None if plane_is_told else plane, settings, remarks)
        _refuse_mixtures(table, file)
        kept = table[[name for name in READING_COLUMNS if name in table]]
        tables.append(kept.assign(**{level: table[file.level_column]}, file=number))
    points = pd.concat(tables, ignore_index=True)
    if len(files) > 1:
        points = _as_repeats(points, remarks)
    return chosen(points.drop(columns="file"), settings), list(dict.fromkeys(remarks))


def chosen(points: pd.DataFrame, settings: CheckSettings) -> pd.DataFrame:
    """The points that were asked for. With phase the other frequencies stay, since they serve the gate."""
    nearest = wanted_frequencies(points, settings)
    if nearest and not ("phase_deg" in points and points["phase_deg"].notna().any()):
        points = points[points["freq_hz"].isin(nearest)]
    if settings.plane:
        if not (points["plane"] == settings.plane).any():
            raise InputError(
                f"--plane: nothing was measured in plane {settings.plane}. Leave it out, or give the other."
            )
        points = points[points["plane"] == settings.plane]
    return points


def wanted_frequencies(points: pd.DataFrame, settings: CheckSettings) -> list[float] | None:
    """The frequencies of the cuts that --freq names, as the points have them; None for all."""
    if not settings.freqs_hz:
        return None
    there = np.unique(points["freq_hz"].dropna())
    nearest = [float(there[np.abs(there - wanted).argmin()]) for wanted in settings.freqs_hz]
    for wanted, found in zip(settings.freqs_hz, nearest, strict=True):
        if abs(found / wanted - 1) > SAME_FREQUENCY:
            listed = ", ".join(map(format_frequency, there[:12]))
            if len(there) > 12:
                listed += f", ... The nearest is {format_frequency(found)}"
            raise InputError(f"--freq: nothing was measured at {format_frequency(wanted)}. Choose from: {listed}.")
    return list(dict.fromkeys(nearest))


def _overridden(file: Measurement, named_hz: float, told_hz: Sequence[float]) -> list[str]:
    if abs(told_hz[0] / named_hz - 1) <= SAME_FREQUENCY:
        return []
    named, told = format_frequency(named_hz), format_frequency(told_hz[0])
    return [f"The name of {file.path.name} says {named}, but it is taken at {told}, as --freq says."]


def _measured_rows(file: Measurement) -> pd.DataFrame:
    table = file.table.dropna(axis="columns", how="all")
    if "mirrored" in table:
        table = table[table["mirrored"].astype(str).str.lower() != "true"]
    if not set(LEVEL_COLUMNS) & set(table.columns) or table.empty:
        raise InputError(f"{file.path}: holds no levels.")
    return table


def _frequency_in_name(file: Measurement) -> float | None:
    found = frequencies_in(re.sub(r"(?<=\d)p(?=\d)", ".", file.path.stem))
    is_band = re.search(r"\d-\d+[ _]?[kmg]hz|\d_\d+ ?ghz", file.path.stem, re.IGNORECASE)
    return found[0] if len(found) == 1 and found[0] and not is_band else None


def _planes_in_names(files: Sequence[Measurement]) -> list[str | None]:
    """A lone H in a name may mean horizontal, so it counts only beside a lone E."""
    letters = [set(re.split(r"[\W_]+", file.path.stem.lower())) & {"e", "h"} for file in files]
    lone = [min(found) if len(found) == 1 and {"e"} in letters else None for found in letters]
    return [plane_in(file.path.stem) or letter for file, letter in zip(files, lone, strict=True)]


def _with_frequency(
    table: pd.DataFrame,
    file: Measurement,
    named_hz: float | None,
    antenna: Antenna | None,
    settings: CheckSettings,
    remarks: list[str],
) -> pd.DataFrame:
    if "freq_hz" in table:
        if table["freq_hz"].isna().any() or (table["freq_hz"] <= 0).any():
            raise InputError(f"{file.path}: some levels have no frequency. Choose with --select or --columns.")
        return table
    if named_hz:
        remarks.append(
            f"{format_frequency(named_hz)} is taken from the name of {file.path.name}; --freq gives another."
        )
        return table.assign(freq_hz=named_hz)
    if settings.freqs_hz and len(settings.freqs_hz) == 1:
        return table.assign(freq_hz=settings.freqs_hz[0])
    if not settings.freqs_hz and antenna is None:
        remarks.append(f"{file.path.name} does not state its frequency; --freq gives it.")
        return table.assign(freq_hz=UNSTATED_HZ)
    if not settings.freqs_hz and antenna and len(antenna.freqs_hz) == 1:
        remarks.append(f"The antenna file's {format_frequency(antenna.freqs_hz[0])} is assumed; --freq gives another.")
        return table.assign(freq_hz=antenna.freqs_hz[0])
    raise InputError(f"{file.path}: does not state its frequency. Give the one at which it was measured with --freq.")


def _with_two_planes(
    table: pd.DataFrame, file: Measurement, antenna: Antenna | None, settings: CheckSettings, remarks: list[str]
) -> pd.DataFrame:
    """Without a model, it matters little which of two cuts at right angles is called the E plane."""
    if "cut" not in table or table["cut"].max() == 0:
        return table
    if antenna or settings.plane:
        raise InputError(
            f"{file.path}: holds several cuts, and does not say which is the E plane. "
            f'Choose one, as in --select "cut_deg={_first(file.table["cut_deg"])}" --plane e.'
        )
    remarks.append(PLANES_ASSUMED)
    return table.assign(plane=table["cut"].map({0: "e", 1: "h"}))


def _with_plane(
    table: pd.DataFrame, file: Measurement, named: str | None, settings: CheckSettings, remarks: list[str]
) -> pd.DataFrame:
    if "plane_from" in file.meta and (named or settings.plane) and table["plane"].nunique() == 1:
        table = table.drop(columns="plane")  # a polarization only suggests a plane
    if "plane" in table:
        if not table["plane"].isin(["e", "h"]).all():
            raise InputError(f"{file.path}: some levels have no plane, e or h. Choose with --select or --columns.")
        return table
    plane = named or settings.plane or "e"
    if file.format == "MSI" and table["series"].nunique() > 1:
        remarks.append(f"{file.path.name} states no polarization, so only its horizontal cut is judged.")
        table = table[table["series"] == "horizontal"]
    if named:
        remarks.append(f"Plane {named} is taken from the name of {file.path.name}.")
    elif not settings.plane:
        remarks.append(PLANE_ASSUMED)
    return table.assign(plane=plane)


def _refuse_mixtures(table: pd.DataFrame, file: Measurement) -> None:
    """Different antennas, polarizations or cones must not be averaged as if they were repeats."""
    cuts = table.groupby(["freq_hz", "plane"])
    if mixed := [name for name in _APART if name in table and cuts[name].nunique().max() > 1]:
        values = [f"{one:g}" if isinstance(one, float) else str(one) for one in table[mixed[0]].dropna().unique()]
        example = ",".join(f"{name}={_first(table[name])}".removeprefix("series=") for name in mixed)
        raise InputError(
            f"{file.path}: holds several patterns ({mixed[0]} {', '.join(values[:6])}{', ...' * (len(values) > 6)}). "
            f'Choose one, as in --select "{example}".'
        )


def _first(column: "pd.Series[float]") -> str:
    value = column.dropna().iloc[0]
    return f"{value:g}" if isinstance(value, float) else str(value)


def _as_repeats(points: pd.DataFrame, remarks: list[str]) -> pd.DataFrame:
    within = points["repeat"].fillna(1) if "repeat" in points else 1
    order = (points["file"] * 1e6 + within).groupby([points["freq_hz"], points["plane"]]).rank(method="dense")
    if points.groupby(["freq_hz", "plane"])["file"].nunique().max() > 1:
        remarks.append("Files of the same frequency and plane are taken as repeated sweeps, in order of their names.")
    # Each file has its own clock, and what only some files state cannot be used for all.
    partial = [name for name in ("target_deg", "generator_dbm") if name in points and points[name].isna().any()]
    return points.drop(columns=["time_s", *partial], errors="ignore").assign(repeat=order.astype(int))
