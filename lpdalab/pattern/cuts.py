"""Pattern points, from a session or a file, gathered into cuts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lpdalab.arrays import Bools, Floats, Ints, from_db, to_db, wrap_deg
from lpdalab.errors import InputError
from lpdalab.formats.entries import standing_places
from lpdalab.formats.measurement import LEVEL_COLUMNS
from lpdalab.formats.pattern_columns import READING_COLUMNS, SAME_FREQUENCY
from lpdalab.pattern.scatter import STRONG_DB, repeat_scatter_db
from lpdalab.units import format_frequency

Key = tuple[float, str]
"""A cut's frequency and plane."""
_OPTIONAL_COLUMNS = ("background_dbm", "generator_dbm", "time_s")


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
    angle_uncertainties_deg: Floats | None = None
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

    def angle_uncertainty_deg(self, at_deg: ArrayLike) -> Floats:
        uncertainties_deg = (
            0 * self.angles_deg if self.angle_uncertainties_deg is None else self.angle_uncertainties_deg
        )
        return np.asarray(np.interp(np.asarray(at_deg, float), self.angles_deg, uncertainties_deg, period=360))

    def with_levels(self, angles_deg: Floats, levels_db: Floats) -> "Cut":
        """An estimate of the same cut, which has no repeats and no order in time."""
        count, timed = len(angles_deg), self.angle_uncertainties_deg is not None
        uncertainties_deg = self.angle_uncertainty_deg(angles_deg) if timed else None
        cut = Cut(self.freq_hz, self.plane, angles_deg, levels_db, np.full(count, np.nan), np.zeros(count, bool))
        return replace(cut, background_db=self.background_db, angle_uncertainties_deg=uncertainties_deg)

    def where(self, kept: Bools | Ints) -> "Cut":
        arrays: dict[str, Any] = {name: one[kept] for name, one in vars(self).items() if isinstance(one, np.ndarray)}
        return replace(self, **arrays)


def level_column(points: pd.DataFrame) -> str:
    for name in LEVEL_COLUMNS:
        if name in points:
            return name
    raise InputError(f"the points have no level. Give one of the columns {', '.join(LEVEL_COLUMNS)}.")


def tidy_points(points: pd.DataFrame) -> pd.DataFrame:
    """The rows that stand and have a reading, in order, with every column of a session. The level is `level_dbm`.

    Phase, antenna positions and the angles' uncertainty are there only if some row has them.
    """
    if missing := [name for name in ("freq_hz", "plane", "angle_deg") if name not in points]:
        raise InputError(f"the points have no {missing[0]}. Add that column.")
    if "entry" in points:
        points = points.iloc[standing_places(points["entry"])]
    given = {name: points[name] for name in READING_COLUMNS if name in points and points[name].notna().any()}
    defaults = {"target_deg": points["angle_deg"], "repeat": points.get("sweep", 1)}
    columns = dict.fromkeys(("freq_hz", "angle_deg", *_OPTIONAL_COLUMNS), np.nan) | defaults | given
    columns |= {"level_dbm": points[level_column(points)], "plane": np.nan}
    tidy = pd.DataFrame(columns, dtype=float).reset_index(drop=True)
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


def at_frequencies(tidy: pd.DataFrame, freqs_hz: Sequence[float] | None) -> pd.DataFrame:
    """The points of the cuts that `freqs_hz` names; all of them if it names none."""
    if not freqs_hz or tidy.empty:
        return tidy
    there = np.unique(tidy["freq_hz"])
    nearest = [(there[np.abs(there - wanted).argmin()], wanted) for wanted in freqs_hz]
    return tidy[tidy["freq_hz"].isin([hz for hz, wanted in nearest if abs(hz - wanted) <= SAME_FREQUENCY * wanted])]


def paired_cuts(cuts: Sequence[Cut], others: Sequence[Cut]) -> list[tuple[Cut, Cut]]:
    """Each of `cuts` with the one of `others` that has its plane and frequency, if there is one."""

    def apart(pair: tuple[Cut, Cut]) -> float:
        if pair[0].plane != pair[1].plane:
            return np.inf
        if pair[0].freq_hz and pair[1].freq_hz:
            return abs(pair[0].freq_hz / pair[1].freq_hz - 1)
        # A frequency that is not stated can be taken for the other's, if that has only one.
        return 0 if all(len({cut.freq_hz for cut in side}) == 1 for side in (cuts, others)) else np.inf

    nearest = (min(((cut, other) for cut in cuts), key=apart) for other in others if cuts)
    pairs = {pair[0].key: pair for pair in sorted(nearest, key=apart, reverse=True) if apart(pair) <= SAME_FREQUENCY}
    if not pairs:
        own, other = ("; ".join(cut.name for cut in side[:4]) + "; ..." * (len(side) > 4) for side in (cuts, others))
        raise InputError(f"the two share no cut: one has {own}, and the other {other}. Check --freq and --plane.")
    return [pairs[key] for key in sorted(pairs)]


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
        angle_uncertainties_deg=mean(rows["angle_doubt_deg"].fillna(0).to_numpy())[order]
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
