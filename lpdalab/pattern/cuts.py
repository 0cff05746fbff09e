"""Pattern points, from a session or a file, gathered into cuts."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lpdalab.arrays import Bools, Floats, Ints, from_db, to_db, wrap_deg
from lpdalab.errors import InputError
from lpdalab.formats.entries import standing_places
from lpdalab.pattern.scatter import STRONG_DB, repeat_scatter_db
from lpdalab.units import format_frequency

Key = tuple[float, str]
"""A cut's frequency and plane."""
_LEVEL_COLUMNS = ("level_dbm", "level_db", "level_dbuv", "gain_dbi")
_OPTIONAL_COLUMNS = ("background_dbm", "generator_dbm", "time_s")
_SHIFT_COLUMNS = tuple(f"{end}_{axis}_m" for end in ("antenna", "source") for axis in "xyz")
_KEPT_IF_GIVEN = ("phase_deg", "placing", *_SHIFT_COLUMNS, "angle_doubt_deg")


@dataclass(frozen=True)
class Cut:
    """One frequency in one plane, with repeats averaged, in order of angle."""

    freq_hz: float
    plane: str
    angles_deg: Floats
    levels_db: Floats
    spread_db: Floats
    """The standard deviation among repeats; NaN with a single reading."""
    mirrored: Bools
    """True for a point that was copied from the other half, and not measured."""
    background_db: float | None = None
    repeats: int = 1
    repeat_scatter_db: float | None = None
    """Of one reading, pooled over the strong points."""
    angle_doubts_deg: Floats | None = None
    """The standard uncertainty of angles that were interpolated in time."""
    order: Floats | None = None
    """When each angle was read, from 0 for the cut's first reading to 1 for its last."""

    @property
    def key(self) -> Key:
        return self.freq_hz, self.plane

    @property
    def name(self) -> str:
        """A file may not state its frequency, which is then 0."""
        return f"{format_frequency(self.freq_hz)}, plane {self.plane}" if self.freq_hz else f"Plane {self.plane}"

    def angle_doubt_deg(self, at_deg: ArrayLike) -> Floats:
        doubts_deg = 0 * self.angles_deg if self.angle_doubts_deg is None else self.angle_doubts_deg
        return np.asarray(np.interp(np.asarray(at_deg, float), self.angles_deg, doubts_deg, period=360))

    def where(self, kept: Bools | Ints) -> "Cut":
        arrays: dict[str, Any] = {name: one[kept] for name, one in vars(self).items() if isinstance(one, np.ndarray)}
        return replace(self, **arrays)


def level_column(points: pd.DataFrame) -> str:
    for name in _LEVEL_COLUMNS:
        if name in points:
            return name
    raise InputError(f"the points have no level. Give one of the columns {', '.join(_LEVEL_COLUMNS)}.")


def tidy_points(points: pd.DataFrame) -> pd.DataFrame:
    """The rows that stand and have a reading, in order, with every column of a session. The level is `level_dbm`.

    Phase, placing, shifts and the angles' doubt are there only if some row has them.
    """
    if missing := [name for name in ("freq_hz", "plane", "angle_deg") if name not in points]:
        raise InputError(f"the points have no {missing[0]}. Add that column.")
    if "entry" in points:
        points = points.iloc[standing_places(points["entry"])]
    tidy = pd.DataFrame(
        {
            "freq_hz": points["freq_hz"],
            "angle_deg": points["angle_deg"],
            "level_dbm": points[level_column(points)],
            "target_deg": points.get("target_deg", points["angle_deg"]),
            "repeat": points.get("repeat", points.get("sweep", 1)),
            **{name: points.get(name, np.nan) for name in _OPTIONAL_COLUMNS},
            **{name: points[name] for name in _KEPT_IF_GIVEN if name in points and points[name].notna().any()},
        },
        dtype=float,
    ).reset_index(drop=True)
    tidy = tidy.where(np.isfinite(tidy)).assign(plane=points["plane"].astype(str).str.lower().to_numpy())
    if other := set(tidy["plane"]) - {"e", "h"}:
        raise InputError(f'there is no plane "{min(other)}". Use e or h.')
    tidy["background_dbm"] = tidy.groupby(["freq_hz", "plane"])["background_dbm"].transform("max")
    tidy = tidy.fillna({"target_deg": tidy["angle_deg"], "repeat": 1})
    return tidy.dropna(subset=["freq_hz", "level_dbm", "angle_deg"])


def progress_of(points: pd.DataFrame) -> tuple["pd.Series[float]", bool]:
    """From 0 to 1 over the run, and True; or with no times, over the rows of each cut, and False."""
    if points["time_s"].notna().all() and points["time_s"].nunique() > 1:
        elapsed_s = points["time_s"] - float(points["time_s"].min())
        return elapsed_s / float(elapsed_s.max()), True
    by_cut = points.groupby(["freq_hz", "plane"])
    return by_cut.cumcount() / (by_cut["level_dbm"].transform("size") - 1).clip(lower=1), False


def first_placing(tidy: pd.DataFrame) -> pd.DataFrame:
    """Turns at other placings are no repeats: the room differs between them."""
    if "placing" not in tidy:
        return tidy
    placing = tidy["placing"].fillna(1)
    return tidy[placing == placing.groupby([tidy["freq_hz"], tidy["plane"]]).transform("min")]


def cuts_of(points: pd.DataFrame, mirror: bool = False) -> list[Cut]:
    """As read at the first placing. Repeats are averaged as power."""
    cuts = [_cut(rows) for _, rows in first_placing(tidy_points(points)).groupby(["freq_hz", "plane"])]
    return [mirrored(cut) for cut in cuts] if mirror else cuts


def _cut(rows: pd.DataFrame) -> Cut:
    levels_db, background_db = rows["level_dbm"].to_numpy(), float(rows["background_dbm"].iloc[0])
    places, place, counts = np.unique(wrap_deg(rows["target_deg"]).round(6), return_inverse=True, return_counts=True)

    def mean(values: Floats) -> Floats:
        return np.asarray(np.bincount(place, values) / counts)

    angles_deg = places + mean(wrap_deg(rows["angle_deg"] - rows["target_deg"]))
    means_db = to_db(mean(from_db(levels_db - levels_db.max()))) + levels_db.max()
    variance = mean((levels_db - mean(levels_db)[place]) ** 2) * counts / np.where(counts > 1, counts - 1, np.nan)
    strong = means_db[place] > np.fmax(means_db.max() - STRONG_DB, background_db + STRONG_DB)
    order = np.argsort(angles_deg)
    return Cut(
        freq_hz=float(rows["freq_hz"].iloc[0]),
        plane=str(rows["plane"].iloc[0]),
        angles_deg=angles_deg[order],
        levels_db=means_db[order],
        spread_db=np.sqrt(variance)[order],
        mirrored=np.zeros(len(places), bool),
        background_db=None if np.isnan(background_db) else background_db,
        repeats=int(np.median(counts)),
        repeat_scatter_db=repeat_scatter_db(places[place][strong], rows["repeat"].to_numpy()[strong], levels_db[strong])
        if np.sum(counts > 1) > 1
        else None,
        angle_doubts_deg=mean(rows["angle_doubt_deg"].fillna(0).to_numpy())[order]
        if "angle_doubt_deg" in rows
        else None,
        order=mean(rows["time_s"].fillna(0).rank(method="first", pct=True).to_numpy())[order],
    )


def mirrored(cut: Cut) -> Cut:
    copy = np.abs(np.sin(np.radians(cut.angles_deg))) > np.sin(np.radians(0.5))
    angles = np.concatenate([cut.angles_deg, -cut.angles_deg[copy]])
    order = np.argsort(angles)
    source = np.concatenate([np.arange(len(copy)), np.flatnonzero(copy)])[order]
    return replace(cut.where(source), angles_deg=angles[order], mirrored=order >= len(copy))
