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
from lpdalab.emission.reach import climb_dbm, cut_dbm, reach_dbm
from lpdalab.emission.receiver import Position, Receiver
from lpdalab.emission.search import Search, Suspect

VISIT_PROMPTS = 2
CLOSING_PROMPTS = 2 + len(PLANES)
"""For the overload check, and for the device off in each polarization."""
_HEIGHT_RATIO = 1.27
_DIRECTIVITY_DB = 1
"""About what the analysis will add for rays off boresight."""


def heights_m(plan: EmissionPlan) -> list[float]:
    """Closest where the mast is low: the floor's lobes are narrowest and strongest there."""
    lowest_m, highest_m = plan.heights_m
    count = int(np.ceil(np.log(highest_m / lowest_m) / np.log(_HEIGHT_RATIO))) + 1
    inner_m = (0.05 * np.round(np.geomspace(lowest_m, highest_m, count)[1:-1] / 0.05)).round(2).tolist()
    return sorted({lowest_m, highest_m, *(one for one in inner_m if lowest_m < one < highest_m)})


def follow_up(receiver: Receiver, search: Search, suspects: Sequence[Suspect]) -> None:
    plan, waiting = receiver.plan, list(suspects)
    visited: list[tuple[Position, Suspect]] = []

    def room_db(suspect: Suspect, plane: str) -> float:
        """Negative if, without being maximised, it could not pass."""
        top_dbm = reach_dbm(plan, suspect.rows, plane, search.floor_dbm(suspect))
        by_reach_db = float(plan.limit_dbm(suspect.freq_hz)) - top_dbm
        return min(by_reach_db, margin_db(plan, suspect, plane) - plan.settings.margin_db) - _DIRECTIVITY_DB

    while waiting:
        suspect = min(waiting, key=lambda one: margin_db(plan, one))
        rooms_db = {plane: room_db(suspect, plane) for plane in PLANES}
        planes = [plane for plane in PLANES if rooms_db[plane] < 0] or [min(PLANES, key=rooms_db.__getitem__)]
        if visited and min(rooms_db.values()) >= 0:
            waiting.remove(suspect)
            continue
        planes = [plane for plane in planes if len(heights_m(plan)) > 1 and not _climb_of(search, suspect, plane)]
        for plane in sorted(planes, key=lambda plane: plane != receiver.position.plane):
            if not _climb(receiver, suspect, plane, waiting):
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


def _climb(receiver: Receiver, suspect: Suspect, plane: str, others: Sequence[Suspect]) -> bool:
    """Downwards, unless the mast is at its foot already: the worst height is most often low."""
    angle_deg = _worst_angle_deg(receiver, suspect, plane, {})
    route = [Position(plane, height_m, angle_deg) for height_m in heights_m(receiver.plan)]
    route = route if receiver.position[:2] == route[0][:2] else route[::-1]
    if not _can_afford(receiver, route, VISIT_PROMPTS):
        return False
    for position in route:
        for one in others:
            one.read(receiver, "height", position)
    return True


def _climb_of(search: Search, suspect: Suspect, plane: str) -> dict[float, float]:
    return climb_dbm(suspect.rows, plane, search.floor_dbm(suspect))


def _worst_angle_deg(receiver: Receiver, suspect: Suspect, plane: str, climb: dict[float, float]) -> float:
    cut = cut_dbm(suspect.rows, plane, climb)
    angle_deg = max(cut, key=cut.__getitem__)
    angle_deg += maximise.summit(wrap_deg(np.array(list(cut)) - angle_deg).tolist(), list(cut.values()))
    return receiver.route([5 * round(angle_deg / 5) % 360])[0]


def _worst_position(receiver: Receiver, search: Search, suspect: Suspect) -> Position:
    climbs = {plane: _climb_of(search, suspect, plane) for plane in PLANES}
    plane = max(PLANES, key=lambda one: max(cut_dbm(suspect.rows, one, climbs[one]).values(), default=-np.inf))
    best = suspect.best(plane)
    assert best
    height_m = maximise.worst_height_m(climbs[plane]) if climbs[plane] else best[0].height_m
    return Position(plane, height_m, _worst_angle_deg(receiver, suspect, plane, climbs[plane]))
