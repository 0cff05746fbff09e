"""Patterns whose rows are directions: theta from +z, and phi from +x towards +y."""

import numpy as np
import pandas as pd

from lpdalab.arrays import Bools, Floats, wrap_deg
from lpdalab.formats.source import Source

NULL_DB = -99.99  # stands for no field at all, as in EZNEC's tables
_MOST_HALVES = 8  # more are a sphere, which is left as the grid that it is


def directions_table(theta_deg: Floats, phi_deg: Floats, **columns: Floats | float) -> pd.DataFrame:
    """The angle is theta, unless phi takes more values and theta few."""
    thetas, phis = len(np.unique(theta_deg)), len(np.unique(phi_deg))
    angle_deg, cut_deg = (phi_deg, theta_deg) if thetas < min(phis, 4) else (theta_deg, phi_deg)
    return pd.DataFrame(
        {"angle_deg": angle_deg, **columns, "cut_deg": cut_deg, "theta_deg": theta_deg, "phi_deg": phi_deg}
    )


def theta_share(theta_power: Floats, phi_power: Floats) -> Floats:
    """The part of the power that is polarized along theta. It tells an E plane from an H plane."""
    return np.asarray(np.round(theta_power / np.maximum(theta_power + phi_power, 1e-300), 4))


def near(angles_deg: "pd.Series[float] | Floats", angle_deg: float) -> Bools:
    return np.asarray(np.abs(wrap_deg(angles_deg - angle_deg)) < 0.01)


def has_half_cuts(table: pd.DataFrame) -> bool:
    """Whether each cut runs from one pole to the other, at most."""
    if "theta_deg" not in table or "cut_deg" not in table:
        return False
    theta_deg = table["theta_deg"]
    return bool(
        (table["angle_deg"] == theta_deg).all()
        and any(theta_deg.between(*ends).all() for ends in ((0, 180), (-180, 0)))
    )


def joined_halves(table: pd.DataFrame, source: Source) -> pd.DataFrame:
    """Half cuts at opposite phi as one turn, with the greater phi on the negative side."""
    if not has_half_cuts(table) or table["cut_deg"].nunique() > _MOST_HALVES:
        return table
    for phi_deg in sorted(table["cut_deg"].dropna().unique(), key=lambda one: (one % 360, one)):
        front, back = (near(table["cut_deg"], phi_deg + turn) for turn in (0, 180))
        if not (front.any() and back.any()):
            continue
        opposite_deg = table["cut_deg"][back].iloc[0]
        source.note(
            f"Phi {phi_deg:g}° and {opposite_deg:g}° make one turn, with {opposite_deg:g}° as the negative side."
        )
        table = table.assign(
            angle_deg=table["angle_deg"].mask(back, 0 - table["angle_deg"]),
            cut_deg=table["cut_deg"].mask(front | back, phi_deg),
        )
        poles = table["angle_deg"][front & near(2 * table["angle_deg"], 0)]
        table = table[~(back & table["theta_deg"].isin(poles))]  # both halves hold them
    return table.reset_index(drop=True)
