"""All the readings that bear on one cut, at every position and neighbouring frequency, on one set of angles."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lpdalab.arrays import Complexes, Floats, Ints, wrap_deg
from lpdalab.formats.pattern_columns import SHIFT_COLUMNS
from lpdalab.rf.gating import runs_of
from lpdalab.rf.rooms import USUAL_DISTANCE_M
from lpdalab.rf.spline import Spline
from lpdalab.units import LIGHT_M_PER_S

FEWEST_ANGLES = 8
"""A cut needs this many for its phase to be used, or for causes to be fitted to it."""
_COMPLETE = 0.9  # the fraction of the angles at which a frequency must have been read


@dataclass(frozen=True)
class Sweeps:
    freq_hz: float
    angles_deg: Floats
    """From the line to the source, wherever that stands."""
    freqs_hz: Floats
    fields: Complexes
    """(positions, frequencies, angles), as read. Without phase they are real."""
    shifts_m: Floats
    """(positions, antenna or source, axis). NaN where a table numbers its positions and does not say where they are."""
    further_m: Floats
    """How much longer the range is at each position than declared."""
    bearings_deg: Floats
    """How far each position's line to the source is turned from the declared one."""
    distance_m: float | None
    has_phase: bool
    unfinished: int
    """The number of positions that were left out because they do not cover the angles."""

    @property
    def wanted(self) -> int:
        return int(np.argmin(abs(self.freqs_hz - self.freq_hz)))

    @property
    def at_one_distance(self) -> Complexes:
        """The fields, with the delay and the spreading loss of each position's extra distance taken out."""
        spreading = 1 + self.further_m[:, None] / (self.distance_m or np.inf)
        delay = np.exp(2j * np.pi * np.outer(self.further_m, self.freqs_hz) / LIGHT_M_PER_S)
        return np.asarray(self.fields * (spreading * delay)[..., None])

    def at(self, chosen: Ints) -> "Sweeps":
        return replace(self, freqs_hz=self.freqs_hz[chosen], fields=self.fields[:, chosen])


def sweeps_of(points: pd.DataFrame, freq_hz: float, plane: str, distance_m: float | None) -> Sweeps | None:
    """From tidy points. None if they hold neither phase nor antenna positions."""
    if not {"phase_deg", "placing"} & set(points) or not freq_hz:
        return None
    rows = points[points["plane"] == plane]
    rows = rows.assign(**{name: np.nan for name in ("placing", "phase_deg", *SHIFT_COLUMNS) if name not in rows})
    phases_deg = rows.loc[rows["freq_hz"] == freq_hz, "phase_deg"]
    has_phase = bool(phases_deg.notna().mean() >= _COMPLETE and phases_deg.nunique() > 1)
    rows = rows.dropna(subset="phase_deg") if has_phase else rows[rows["freq_hz"] == freq_hz].assign(phase_deg=0.0)
    rows = rows.assign(field=10 ** (rows["level_dbm"] / 20) * np.exp(1j * np.radians(rows["phase_deg"])))
    positions = [part for _, part in rows.groupby(rows["placing"].fillna(1)) if (part["freq_hz"] == freq_hz).any()]
    tables = [_table(part, freq_hz) for part in positions]
    angles_deg = max((table.index.to_numpy() for table in tables), key=lambda read: round(covered_deg(read) / 15))
    kept = [index for index, table in enumerate(tables) if len(table) > 1 and _covers(table.index, angles_deg)]
    if not kept:
        return None
    freqs_hz = np.array(sorted(set.intersection(*(set(tables[index].columns) for index in kept))))
    freqs_hz = next(freqs_hz[run] for run in runs_of(freqs_hz) if freq_hz in freqs_hz[run])
    shifts_m = np.array([positions[index][list(SHIFT_COLUMNS)].iloc[0] for index in kept], float).reshape(-1, 2, 3)
    if len(kept) == 1 or not np.isnan(shifts_m).all():
        shifts_m = np.nan_to_num(shifts_m)
    declared_m = distance_m or USUAL_DISTANCE_M
    apart_m = np.diff(np.nan_to_num(shifts_m), axis=1)[:, 0] + [declared_m, 0, 0]
    bearings_deg = np.degrees(np.arctan2(apart_m[:, 1], apart_m[:, 0]))
    fields = [
        _resampled(tables[index].index.to_numpy() + bearing_deg, tables[index][freqs_hz].to_numpy(), angles_deg).T
        for index, bearing_deg in zip(kept, bearings_deg, strict=True)
    ]
    further_m, unfinished = np.linalg.norm(apart_m, axis=1) - declared_m, len(positions) - len(kept)
    return Sweeps(
        freq_hz,
        angles_deg,
        freqs_hz,
        np.array(fields),
        shifts_m,
        further_m,
        bearings_deg,
        distance_m,
        has_phase,
        unfinished,
    )


def covered_deg(angles_deg: Floats) -> float:
    """Of rising angles: 360 for a whole turn."""
    gaps_deg = np.diff(angles_deg, append=angles_deg[0] + 360)
    return 360.0 if gaps_deg.max() <= max(2.5 * np.median(gaps_deg), 30) else float(360 - gaps_deg.max())


def _table(rows: pd.DataFrame, freq_hz: float) -> pd.DataFrame:
    """Angles by frequencies, for the frequencies that were read at nearly all the angles of the wanted one."""
    rows = rows.assign(
        place=wrap_deg(rows["target_deg"]).round(6), off=wrap_deg(rows["angle_deg"] - rows["target_deg"])
    )
    off_deg = rows[rows["freq_hz"] == freq_hz].groupby("place")["off"].mean()
    # pandas cannot unstack complex numbers round a gap.
    means = rows.groupby(["place", "freq_hz"])["field"].mean()
    real, imaginary = (pd.Series(part(means.to_numpy()), means.index).unstack() for part in (np.real, np.imag))
    table = (real + 1j * imaginary).reindex(off_deg.index)
    table = table.loc[:, table.notna().mean() >= _COMPLETE]
    table = table.groupby(wrap_deg(off_deg.index + off_deg).round(6)).mean()
    for column in table.columns[table.isna().any()]:
        known = table[column].dropna()
        table[column] = np.interp(table.index, known.index, known.to_numpy(), period=360)
    return table


def _covers(read: "pd.Index[float]", angles_deg: Floats) -> bool:
    read_deg = read.to_numpy()
    furthest_deg = max(10, 1.5 * float(np.median(np.diff(read_deg))))
    return bool(abs(wrap_deg(angles_deg[:, None] - read_deg)).min(axis=1).max() <= furthest_deg)


def _resampled(read_deg: Floats, values: Complexes, angles_deg: Floats) -> Complexes:
    if len(read_deg) == len(angles_deg) and np.allclose(read_deg, angles_deg):
        return values
    # A spline through two readings at nearly one angle would swing wildly.
    steps_deg = np.diff(read_deg, append=read_deg[0] + 360)
    apart = steps_deg > np.median(steps_deg) / 5
    read_deg, values = read_deg[apart], values[apart]
    if covered_deg(read_deg) == 360:
        spline = Spline(np.append(read_deg, read_deg[0] + 360), np.vstack([values, values[:1]]), periodic=True)
        return np.asarray(spline(read_deg[0] + (angles_deg - read_deg[0]) % 360))
    # An arc is unwrapped about its middle, and extrapolated by the few degrees that a shifted source turns it.
    gaps_deg = np.diff(read_deg, append=read_deg[0] + 360)
    middle_deg = read_deg[np.argmax(gaps_deg)] + gaps_deg.max() / 2 + 180
    order = np.argsort(wrap_deg(read_deg - middle_deg))
    return np.asarray(Spline(wrap_deg(read_deg - middle_deg)[order], values[order])(wrap_deg(angles_deg - middle_deg)))
