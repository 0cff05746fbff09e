"""The readings that bear on one cut, brought onto one set of angles."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lpdalab.arrays import Complexes, Floats, Ints, wrap_deg
from lpdalab.rf.gating import runs_of
from lpdalab.rf.spline import Spline

_SHIFTS = [f"{who}_{axis}_m" for who in ("antenna", "source") for axis in "xyz"]
_FEWEST_ANGLES = 8
_COMPLETE = 0.9


@dataclass(frozen=True)
class Turns:
    freq_hz: float
    angles_deg: Floats
    freqs_hz: Floats
    fields: Complexes
    """(placings, frequencies, angles), as if each placing had the declared distance. Without phase they are real."""
    shifts_m: Floats
    """(placings, antenna or source, axis). NaN where a table names its placings and does not say where they are."""
    has_phase: bool
    unfinished: int
    """Placings left out because they do not cover the angles."""

    @property
    def wanted(self) -> int:
        return int(np.argmin(abs(self.freqs_hz - self.freq_hz)))

    def at(self, chosen: Ints) -> "Turns":
        return replace(self, freqs_hz=self.freqs_hz[chosen], fields=self.fields[:, chosen])


def turns_of(points: pd.DataFrame, freq_hz: float, plane: str, distance_m: float | None) -> Turns | None:
    """From tidy points. None if no turn has angles enough."""
    rows = points[points["plane"] == plane]
    if rows.empty:
        return None
    rows = rows.assign(**{name: np.nan for name in ("placing", "phase_deg", *_SHIFTS) if name not in rows})
    freq_hz = float(rows["freq_hz"].iloc[np.argmin(abs(rows["freq_hz"] - freq_hz))])
    phases_deg = rows.loc[rows["freq_hz"] == freq_hz, "phase_deg"]
    has_phase = bool(phases_deg.notna().mean() >= _COMPLETE and phases_deg.nunique() > 1)
    rows = rows.dropna(subset="phase_deg") if has_phase else rows[rows["freq_hz"] == freq_hz].assign(phase_deg=0.0)
    rows = rows.assign(field=10 ** (rows["level_dbm"] / 20) * np.exp(1j * np.radians(rows["phase_deg"])))
    placings = [own for _, own in rows.groupby(rows["placing"].fillna(1)) if (own["freq_hz"] == freq_hz).any()]
    read = [(own[_SHIFTS].iloc[0].to_numpy(float).reshape(2, 3), _table(own, freq_hz)) for own in placings]
    read = [(shifts_m, table) for shifts_m, table in read if len(table) >= _FEWEST_ANGLES]
    if not read:
        return None
    angles_deg = max((table.index.to_numpy() for _, table in read), key=lambda own: round(covered_deg(own) / 15))
    read = [(shifts_m, table) for shifts_m, table in read if _covers(table.index.to_numpy(), angles_deg)]
    freqs_hz = np.array(sorted(set.intersection(*(set(table.columns) for _, table in read))))
    freqs_hz = next(freqs_hz[run] for run in runs_of(freqs_hz) if freq_hz in freqs_hz[run])
    fields = []
    for shifts_m, table in read:
        bearing_deg, further = 0.0, 1.0
        if distance_m:
            apart_m = np.nan_to_num(shifts_m[1]) - np.nan_to_num(shifts_m[0]) + [distance_m, 0, 0]
            bearing_deg, further = np.degrees(np.arctan2(apart_m[1], apart_m[0])), np.linalg.norm(apart_m) / distance_m
        fields.append(
            further * _resampled(table.index.to_numpy() + bearing_deg, table[freqs_hz].to_numpy(), angles_deg).T
        )
    all_shifts_m = np.array([shifts_m for shifts_m, _ in read])
    if len(read) == 1 or not np.isnan(all_shifts_m).all():
        all_shifts_m = np.nan_to_num(all_shifts_m)
    return Turns(freq_hz, angles_deg, freqs_hz, np.array(fields), all_shifts_m, has_phase, len(placings) - len(read))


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


def _covers(own_deg: Floats, angles_deg: Floats) -> bool:
    reach_deg = max(10, 1.5 * float(np.median(np.diff(own_deg))))
    return bool(abs(wrap_deg(angles_deg[:, None] - own_deg)).min(axis=1).max() <= reach_deg)


def _resampled(own_deg: Floats, values: Complexes, angles_deg: Floats) -> Complexes:
    if len(own_deg) == len(angles_deg) and np.allclose(own_deg, angles_deg):
        return values
    # A spline through two readings at nearly one angle would swing wildly.
    steps_deg = np.diff(own_deg, append=own_deg[0] + 360)
    apart = steps_deg > np.median(steps_deg) / 5
    own_deg, values = own_deg[apart], values[apart]
    spline = Spline(np.append(own_deg, own_deg[0] + 360), np.vstack([values, values[:1]]), periodic=True)
    return np.asarray(spline(own_deg[0] + (angles_deg - own_deg[0]) % 360))
