"""From the points of one cut to its far field."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats, to_db, wrap_deg
from lpdalab.rf.gating import direct_path
from lpdalab.rf.site import Site


@dataclass(frozen=True)
class TimeResponse:
    paths_m: Floats
    """How much longer than the direct path."""
    levels_db: Floats
    """The mean over the turn, with 0 at the peak."""
    gate_db: Floats
    """What the gate lets through."""


@dataclass(frozen=True)
class FarField:
    angles_deg: Floats
    levels_db: Floats
    """0 at the peak."""
    draws_db: Floats
    """(draws, angles): other cuts that the readings allow. A figure's interval is its range over 95 % of them."""
    notes: tuple[str, ...] = ()
    time_response: TimeResponse | None = None
    peak_db: float = 0.0
    """The direct path's level at the peak, in the readings' own unit."""
    has_phase: bool = False
    distance_corrected: bool = False
    """If not, the levels are still those at the range's distance."""


def far_field(
    points: pd.DataFrame, freq_hz: float, plane: str, antenna: Antenna | None, site: Site | None
) -> FarField | None:
    """`points` are tidy, and hold every frequency. None with neither phase nor placings."""
    rows = points[points["plane"] == plane]
    rows = rows.assign(placing=rows.get("placing", 1), phase_deg=rows.get("phase_deg", np.nan)).fillna({"placing": 1})
    has_phase = bool(rows["phase_deg"].notna().all())
    if not has_phase and rows["placing"].nunique() < 2:
        return None
    rows = rows[abs(rows["freq_hz"] - freq_hz) <= (0.1 * freq_hz if has_phase else 0)]
    rows = rows.assign(
        value=10 ** (rows["level_dbm"] / 20) * np.exp(1j * np.radians(rows["phase_deg"].fillna(0))),
        place=wrap_deg(rows["target_deg"]),
    )
    turns = []
    for _, own in rows.groupby("placing"):
        table = own.groupby(["place", "freq_hz"])["value"].mean().unstack()
        gated = direct_path(table.columns, table.to_numpy())
        turns.append(pd.Series(gated[:, np.argmin(abs(table.columns - freq_hz))], table.index))
    table = pd.concat(turns, axis=1).dropna()
    values = table.to_numpy().T
    values = values * np.exp(-1j * np.angle(values @ (values[0].conj() * abs(values[0]) ** 2)))[:, None]
    mean = values.mean(axis=0)
    doubt = values.std(axis=0) / len(values) ** 0.5 / 2 + 0.005 * abs(mean).max()
    draws = mean + doubt * (np.random.default_rng(0).normal(size=(200, 1, 2)) @ [1, 1j])
    levels_db, draws_db = to_db(abs(mean) ** 2), to_db(abs(draws) ** 2)
    peak_db = float(levels_db.max())
    draws_db -= draws_db.max(axis=1, keepdims=True)
    return FarField(table.index.to_numpy(), levels_db - peak_db, draws_db, (), None, peak_db, has_phase)
