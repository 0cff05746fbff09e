"""Maximising where a person turns the table, within a number of prompts that is known beforehand.

The pre-scan gives each suspect's angle. One climb of the mast serves every suspect that shows at that angle.
Only those that could be near the limit are then visited, the strongest first, for as long as the prompts last.
"""

from collections.abc import Sequence

import numpy as np

from lpdalab.arrays import wrap_deg
from lpdalab.emission import maximise
from lpdalab.emission.maximise import PLANES, margin_db
from lpdalab.emission.plan import EmissionPlan
from lpdalab.emission.receiver import Position, Receiver
from lpdalab.emission.search import Search, Suspect
from lpdalab.emission.steadiness import CLEAR_RISE_DB
from lpdalab.emission.thresholds import unmaximised_db

VISIT_PROMPTS = 2
CLOSING_PROMPTS = 2 + len(PLANES)
"""For the overload check, and for the device off in each polarization."""
_HEIGHT_RATIO = 1.27


def heights_m(plan: EmissionPlan) -> list[float]:
    """Closest where the mast is low: the floor's lobes are narrowest and strongest there."""
    lowest_m, highest_m = plan.heights_m
    count = int(np.ceil(np.log(highest_m / lowest_m) / np.log(_HEIGHT_RATIO))) + 1
    inner_m = (0.05 * np.round(np.geomspace(lowest_m, highest_m, count)[1:-1] / 0.05)).round(2).tolist()
    return sorted({lowest_m, highest_m, *(one for one in inner_m if lowest_m < one < highest_m)})


def follow_up(receiver: Receiver, search: Search, suspects: Sequence[Suspect]) -> None:
    plan, waiting = receiver.plan, list(suspects)
    visited: list[tuple[Position, Suspect]] = []
    while waiting:
        suspect = min(waiting, key=lambda one: margin_db(plan, one))
        if visited and margin_db(plan, suspect) >= unmaximised_db(plan):
            break
        planes = [plane for plane in _likely_planes(plan, suspect) if not _climb_of(search, suspect, plane)]
        planes = planes if len(heights_m(plan)) > 1 else []
        for plane in sorted(planes, key=lambda plane: plane != receiver.position.plane):
            if not _climb(receiver, search, suspect, plane, waiting):
                break
        else:
            position = _worst_position(receiver, search, suspect)
            if _can_afford(receiver, [position]):
                search.centre_again(suspect, position)
                maximise.read_again(receiver, search, suspect, "final", position)
                visited.append((position, suspect))
        waiting.remove(suspect)
    maximise.check_overload(receiver)
    for plane in sorted(PLANES, key=lambda plane: plane != receiver.position.plane):
        own = [(position, suspect) for position, suspect in visited if position.plane == plane]
        for _, suspect in own:
            maximise.read_again(receiver, search, suspect, "off", own[0][0])


def _can_afford(receiver: Receiver, positions: Sequence[Position], more: int = 0) -> bool:
    cost, last = more + CLOSING_PROMPTS, receiver.position
    for position in positions:
        cost, last = cost + (position[:2] != last[:2]) + (position.target_deg != last.target_deg), position
    return receiver.prompts + cost <= receiver.most_prompts


def _likely_planes(plan: EmissionPlan, suspect: Suspect) -> list[str]:
    nearest_db = margin_db(plan, suspect)
    within_db = max(min(nearest_db + maximise.HEIGHT_GAIN_DB, unmaximised_db(plan)), nearest_db)
    return [plane for plane in PLANES if margin_db(plan, suspect, plane) <= within_db]


def _climb(receiver: Receiver, search: Search, suspect: Suspect, plane: str, others: Sequence[Suspect]) -> bool:
    plan, angle_deg = receiver.plan, _worst_angle_deg(receiver, suspect, plane, {})
    route = [Position(plane, height_m, angle_deg) for height_m in heights_m(plan)]
    route = route if receiver.position.height_m == route[0].height_m else route[::-1]
    if not _can_afford(receiver, route, VISIT_PROMPTS):
        return False
    near = [one for one in others if margin_db(plan, one, plane) < unmaximised_db(plan) + maximise.HEIGHT_GAIN_DB]
    for position in route:
        for one in near if suspect in near else [suspect, *near]:
            one.read(receiver, "height", position)
    return True


def _climb_of(search: Search, suspect: Suspect, plane: str) -> dict[float, float]:
    """Levels by height, from the climb that showed it best. Empty if none showed it clear of the noise."""
    climbed = {one: level for one, level in suspect.levels_dbm["height"].items() if one.plane == plane}
    if not climbed:
        return {}
    best = max(climbed, key=climbed.__getitem__)
    if climbed[best] < search.floor_dbm(suspect) + CLEAR_RISE_DB:
        return {}
    return dict(sorted((one.height_m, level) for one, level in climbed.items() if one.target_deg == best.target_deg))


def _cut(suspect: Suspect, plane: str, climb: dict[float, float]) -> dict[float, float]:
    """The pre-scan's levels by angle, each raised to what the climb says that the best height would give."""
    cut: dict[float, float] = {}
    for (own_plane, height_m, angle_deg), level_dbm in suspect.levels_dbm["prescan"].items():
        if own_plane == plane:
            gain_db = max(climb.values()) - np.interp(height_m, list(climb), list(climb.values())) if climb else 0
            cut[(angle_deg or 0) % 360] = level_dbm + min(float(gain_db), 2 * maximise.HEIGHT_GAIN_DB)
    return cut


def _worst_angle_deg(receiver: Receiver, suspect: Suspect, plane: str, climb: dict[float, float]) -> float:
    cut = _cut(suspect, plane, climb)
    angle_deg = max(cut, key=cut.__getitem__)
    angle_deg += maximise.summit(wrap_deg(np.array(list(cut)) - angle_deg).tolist(), list(cut.values()))
    return receiver.route([5 * round(angle_deg / 5) % 360])[0]


def _worst_position(receiver: Receiver, search: Search, suspect: Suspect) -> Position:
    climbs = {plane: _climb_of(search, suspect, plane) for plane in PLANES}
    plane = max(PLANES, key=lambda one: max(_cut(suspect, one, climbs[one]).values(), default=-np.inf))
    best = suspect.best(plane)
    assert best
    height_m = maximise.worst_height_m(climbs[plane]) if climbs[plane] else best[0].height_m
    return Position(plane, height_m, _worst_angle_deg(receiver, suspect, plane, climbs[plane]))
