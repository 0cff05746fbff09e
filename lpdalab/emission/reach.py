"""What a signal could reach at its worst position, from a pre-scan and a climb of the mast at one angle."""

import numpy as np

from lpdalab.emission.budget import budget_at
from lpdalab.emission.plan import EmissionPlan
from lpdalab.emission.steadiness import CLEAR_RISE_DB, Stages, highest_dbm

HEIGHT_GAIN_DB = 5
"""The most that a height scan is expected to add to the better of the pre-scan's heights."""
_ANGLE_LOSS_DB = 3
"""Midway between readings 30° apart, of a lobe that is 30° wide."""
_MOST_ANGLE_LOSS_DB = 20


def climb_dbm(rows: Stages, plane: str, floor_dbm: float) -> dict[float, float]:
    """Levels by height, from the climb that showed the signal best. Empty if none showed it clear of the noise."""
    climbed = [row for row in rows["height"] if row["plane"] == plane]
    if highest_dbm(climbed) < floor_dbm + CLEAR_RISE_DB:
        return {}
    angle_deg = max(climbed, key=lambda row: row["level_dbm"])["target_deg"]
    return dict(sorted((row["height_m"], row["level_dbm"]) for row in climbed if row["target_deg"] == angle_deg))


def cut_dbm(rows: Stages, plane: str, climb: dict[float, float]) -> dict[float, float]:
    """The pre-scan's levels by angle, each raised to what the climb says that the best height would give."""
    cut: dict[float, float] = {}
    for row in rows["prescan"]:
        if row["plane"] == plane:
            here_dbm = np.interp(row["height_m"], list(climb), list(climb.values())) if climb else 0
            gain_db = min(max(climb.values(), default=0) - float(here_dbm), 2 * HEIGHT_GAIN_DB)
            cut[row["target_deg"] % 360] = row["level_dbm"] + gain_db
    return cut


def reach_dbm(plan: EmissionPlan, rows: Stages, plane: str, floor_dbm: float) -> float:
    """If this is under the limit, the signal need not be maximised in this polarization."""
    climb, freq_hz = climb_dbm(rows, plane, floor_dbm), rows["prescan"][0]["suspect_hz"]
    apart_deg = plan.prescan_step_deg / len(plan.prescan_heights_m)
    angle_db = min(_ANGLE_LOSS_DB * (apart_deg / 30) ** 2, _MOST_ANGLE_LOSS_DB)
    height_db = 0 if climb or plan.heights_m[0] == plan.heights_m[1] else HEIGHT_GAIN_DB
    top_dbm = max(cut_dbm(rows, plane, climb).values(), default=-np.inf)
    return top_dbm + angle_db + max(height_db, budget_at(plan, freq_hz).added_db)
