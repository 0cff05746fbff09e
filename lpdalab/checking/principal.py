"""From a file of directions to its cuts through the beam, each with its plane where the polarization tells it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats, wrap_deg
from lpdalab.formats.directions import near
from lpdalab.formats.measurement import Measurement
from lpdalab.rf.radiator import mounting_axes

_AXES = ((90, 0), (0, 0), (90, 90), (90, 180), (180, 0), (90, 270))  # theta and phi, the likeliest beam first
_ON_AXIS_DB = 3.0
_MODEL_ON_AXIS_DB = 1.0  # beyond this, a model's boresight is its peak
_LINEAR = 0.9  # of the power; with less in one polarization a cut is neither plane
_ASKEW_DEG = 10  # a grid in steps of 20° has no cut at 90°
_FEWEST_ANGLES = 7


def principal_cuts(table: pd.DataFrame, file: Measurement, antenna: Antenna | None, remarks: list[str]) -> pd.DataFrame:
    """The table itself if it has no directions. `cut` numbers the cuts of a frequency, if their planes are unknown."""
    if not {"theta_deg", "phi_deg"} <= set(table.columns) or table[["theta_deg", "phi_deg"]].isna().any(axis=None):
        return table
    if any(name in table and table[name].nunique() > 1 for name in ("series", "polarization_deg", "plane")):
        return table
    level, parts = file.level_column, []
    for _, rows in table.groupby("freq_hz") if "freq_hz" in table else [(0, table)]:
        is_one = rows["theta_deg"].nunique() == 1 or near(2 * rows["phi_deg"], 2 * rows["phi_deg"].iloc[0]).all()
        cuts = {"": rows} if is_one else dict(_through_the_beam(rows, level, antenna is not None))
        if not cuts:
            return table
        planes = [
            _plane(cut, level) or _plane_of_model(cut, antenna if file.simulated else None) for cut in cuts.values()
        ]
        known = all(planes) and len(set(planes)) == len(planes)
        if not is_one:
            named = [f"{name}{f' (plane {plane})' * known}" for name, plane in zip(cuts, planes, strict=True)]
            remarks.append(
                f"Of the directions in {file.path.name}, those at {' and at '.join(named)} are taken; "
                "--select cut_deg=… chooses another cut."
            )
        for number, (cut, plane) in enumerate(zip(cuts.values(), planes, strict=True)):
            if file.simulated and (front_deg := _front_deg(cut, level)):
                remarks.append(f"A cut of {file.path.name} has its beam near {front_deg}°, which is taken as 0°.")
                cut = cut.assign(angle_deg=wrap_deg(cut["angle_deg"] - front_deg))
            if file.simulated and antenna and plane and _turns_the_other_way(cut, plane, antenna):
                cut = cut.assign(angle_deg=wrap_deg(0 - cut["angle_deg"]))
            parts.append(cut.assign(plane=plane) if known else cut.assign(cut=number))
    whole = pd.concat(parts).drop(columns="cut_deg", errors="ignore")
    if "cut" in whole and "plane" not in table and "plane" in whole:  # known at some frequencies only
        whole = whole.assign(cut=whole["cut"].fillna(whole["plane"].map({"e": 0, "h": 1}))).drop(columns="plane")
    return whole


def _through_the_beam(rows: pd.DataFrame, level: str, for_a_model: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    """Two great circles for a beam at a pole; otherwise the great circle and the cone that cross in the beam."""
    theta, phi = wrap_deg(rows["theta_deg"]), rows["phi_deg"].to_numpy()
    theta, phi = np.abs(theta), (phi + 180 * (theta < 0)) % 360
    levels = rows[level].to_numpy()
    at_pole = near(2 * theta, 0)
    on_axes = [levels[near(theta, t) & (near(phi, p) | at_pole)].max(initial=-np.inf) for t, p in _AXES]
    best = int(np.argmax(np.array(on_axes) > max(on_axes) - 0.05))
    on_axis = on_axes[best] > levels.max() - (_MODEL_ON_AXIS_DB if for_a_model else _ON_AXIS_DB)
    beam_theta, beam_phi = _AXES[best] if on_axis else (theta[levels.argmax()], phi[levels.argmax()])
    is_polar = abs(beam_theta - 90) > 45
    # Over ground the beam rises, but the antenna still faces the horizon.
    squints = bool(for_a_model and not on_axis and theta.max() > 90)
    there = np.unique(phi[~at_pole] % 180)
    for wanted_deg in (beam_phi, beam_phi + 90)[: 1 + (is_polar and on_axis)]:
        misses = np.abs(wrap_deg(2 * (there - wanted_deg))) / 2
        if misses.min(initial=90) > _ASKEW_DEG:
            continue
        phi_deg = there[misses.argmin()]
        cut = rows[near(2 * rows["phi_deg"], 2 * phi_deg)]
        cut = cut.assign(angle_deg=cut["theta_deg"] * np.where(near(cut["phi_deg"], phi_deg), 1, -1))
        if squints:
            cut["angle_deg"] -= beam_theta * (1 if beam_phi < 180 else -1)
        yield from _once_each(f"phi {phi_deg:g}°{', from the peak' * squints}", cut)
    if not is_polar and not squints:  # else the cone is no plane of the model's
        cone = near(theta, beam_theta)
        yield from _once_each(
            f"theta {beam_theta:g}°", rows[cone].assign(angle_deg=phi[cone], theta_deg=beam_theta, phi_deg=phi[cone])
        )


def _once_each(name: str, cut: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """A grid holds the poles, and often every direction, more than once."""
    cut = cut.assign(angle_deg=wrap_deg(cut["angle_deg"]).round(6))
    cut = cut.drop_duplicates([one for one in ("angle_deg", "repeat", "placing") if one in cut])
    if cut["angle_deg"].nunique() >= _FEWEST_ANGLES:
        yield name, cut.sort_values("angle_deg", kind="stable")


def _plane(cut: pd.DataFrame, level: str) -> str | None:
    """The E plane is the one along which the beam is polarized."""
    if "theta_share" not in cut:
        return None
    share = cut["theta_share"].iloc[int(cut[level].argmax())]
    along = 1 - share if cut["theta_deg"].nunique() == 1 else share
    return "e" if along > _LINEAR else "h" if along < 1 - _LINEAR else None


def _plane_of_model(cut: pd.DataFrame, antenna: Antenna | None) -> str | None:
    """A circularly polarized beam has no E plane. A solver's cut then takes the name of the model's that it lies in."""
    if antenna is None or "theta_share" not in cut:
        return None
    _, along, up = mounting_axes(antenna)
    return next(
        (plane for plane, normal in (("e", up), ("h", along)) if abs(_directions(cut) @ normal).max() < 0.02), None
    )


def _directions(cut: pd.DataFrame) -> Floats:
    theta, phi = np.radians(cut[["theta_deg", "phi_deg"]].to_numpy(float).T)
    return np.column_stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])


def _turns_the_other_way(cut: pd.DataFrame, plane: str, antenna: Antenna) -> bool:
    """Than the model's own cut does. That can be told only where both face the same way in their drawings."""
    angle, seen = np.radians(cut["angle_deg"].to_numpy(float)), _directions(cut)
    front, along, up = mounting_axes(antenna)
    side = np.cross(up if plane == "e" else along, front)
    mirrored = np.outer(np.cos(angle), front) - np.outer(np.sin(angle), side)
    return bool((seen * mirrored).sum(axis=1).mean() > 0.95)


def _front_deg(cut: pd.DataFrame, level: str) -> int:
    """A solver's model may look along any axis. One that is as strong at 0° is left as it is."""
    levels = [cut[level][near(cut["angle_deg"], angle)].max() for angle in (0, 90, -90, 180)]
    if levels[0] > np.nanmax([*levels, -np.inf]) - 1:
        return 0
    return int(wrap_deg(90 * round(cut["angle_deg"].iloc[int(cut[level].argmax())] / 90)))
