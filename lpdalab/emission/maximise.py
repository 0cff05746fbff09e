"""Finding each suspect's worst angle, polarization and height, and measuring it again there."""

import math
from collections.abc import Sequence

import numpy as np

from lpdalab.arrays import from_db, wrap_deg
from lpdalab.emission.plan import EmissionPlan
from lpdalab.emission.reach import HEIGHT_GAIN_DB
from lpdalab.emission.receiver import Position, Receiver
from lpdalab.emission.search import Search, Suspect
from lpdalab.emission.steadiness import (
    CLEAR_RISE_DB,
    DEVICE_ON,
    LONG_WATCH_S,
    WATCH_S,
    blinks,
    highest_dbm,
    readings_in,
)
from lpdalab.emission.thresholds import PRESCAN_LOSS_DB
from lpdalab.units import LIGHT_M_PER_S

PLANES = ("e", "h")
REPEATS = 3
WEAK_DBM = -50
"""No amplifier or analyzer is overloaded by a signal that reads less."""
_LOBE_EDGE = 0.3
_HEIGHTS_PER_LOBE = 6
_FINEST_HEIGHT_M = 0.05
_COARSEST_HEIGHT_M = 0.5
_WIDEST_HZ = (30e6, 1e9)


def turn_angles_deg(step_deg: float, offset_deg: float = 0) -> list[float]:
    return [round(offset_deg + index * step_deg, 3) for index in range(math.ceil(360 / step_deg - 1e-9))]


def prescan_turns(plan: EmissionPlan) -> list[tuple[Position, list[float]]]:
    """Each placing of the antenna, in the pre-scan's order, and the angles that are read there."""
    heights, step_deg = plan.prescan_heights_m, plan.prescan_step_deg
    placings = [Position(plane, height_m) for plane in PLANES for height_m in heights][::-1]
    return [(one, turn_angles_deg(step_deg, step_deg / 2 * (at % len(heights)))) for at, one in enumerate(placings)]


def strongest_first(plan: EmissionPlan, suspects: Sequence[Suspect]) -> list[Suspect]:
    return sorted(suspects, key=lambda suspect: margin_db(plan, suspect))


def margin_db(plan: EmissionPlan, suspect: Suspect, plane: str | None = None) -> float:
    best = suspect.best(plane)
    return float(plan.limit_dbm(suspect.freq_hz)) - best[1] if best else math.inf


def turn(receiver: Receiver, suspects: Sequence[Suspect]) -> None:
    """A full turn in each polarization, at the height where the pre-scan saw most of each suspect."""
    plan = receiver.plan
    for plane in PLANES:
        own = [one for one in suspects if not plan.settings.dwell_s or _could_matter(plan, one, plane)]
        chosen_m = [best[0].height_m if (best := one.best(plane)) else plan.prescan_heights_m[0] for one in own]
        for height_m in sorted(set(chosen_m)):
            for angle_deg in receiver.route(turn_angles_deg(plan.settings.step_deg)):
                for suspect, own_height_m in zip(own, chosen_m, strict=True):
                    if own_height_m == height_m:
                        suspect.read(receiver, "turn", Position(plane, height_m, angle_deg))


def _could_matter(plan: EmissionPlan, suspect: Suspect, plane: str) -> bool:
    """In this polarization it was at its strongest, or as strong as the pre-scan asks of any suspect."""
    return margin_db(plan, suspect, plane) <= max(margin_db(plan, suspect), plan.settings.margin_db + PRESCAN_LOSS_DB)


def scan_heights(receiver: Receiver, suspects: Sequence[Suspect]) -> None:
    """Each suspect that could come near the limit, at its worst angle. The mast, moved by hand, moves least."""
    plan = receiver.plan
    if plan.heights_m[0] == plan.heights_m[1]:
        return
    for plane in PLANES:
        near = [
            (_worst_angle_deg(receiver, suspect, plane), suspect)
            for suspect in suspects
            if any(one.plane == plane for one in suspect.levels_dbm["turn"])
            and margin_db(plan, suspect, plane) - HEIGHT_GAIN_DB
            < min(plan.settings.margin_db, margin_db(plan, suspect))
        ]
        near.sort(key=lambda item: item[0])
        for height_m in heights_m(plan, max(suspect.freq_hz for _, suspect in near)) if near else ():
            for angle_deg, suspect in near:
                suspect.read(receiver, "height", Position(plane, height_m, angle_deg))
            near.reverse()


def heights_m(plan: EmissionPlan, freq_hz: float) -> list[float]:
    """Close enough to follow the lobes that the floor's reflection makes."""
    settings = plan.settings

    def detour_m(height_m: float) -> float:
        below_m, above_m = height_m - settings.device_height_m, height_m + settings.device_height_m
        return math.hypot(settings.distance_m, above_m) - math.hypot(settings.distance_m, below_m)

    lowest_m, highest_m = plan.heights_m
    chosen = [lowest_m]
    for height_m in np.arange(lowest_m + _FINEST_HEIGHT_M, highest_m - 1e-6, _FINEST_HEIGHT_M).round(3).tolist():
        further_m = height_m + _FINEST_HEIGHT_M
        lobes = (detour_m(further_m) - detour_m(chosen[-1])) * freq_hz / LIGHT_M_PER_S
        if lobes > 1 / _HEIGHTS_PER_LOBE or further_m - chosen[-1] > _COARSEST_HEIGHT_M + 1e-6:
            chosen.append(height_m)
    return [*chosen, highest_m]


def summit(offsets: Sequence[float], levels_dbm: Sequence[float]) -> float:
    """Where a parabola through the reading at offset 0 and its two neighbours peaks."""
    below = max((item for item in zip(offsets, levels_dbm, strict=True) if item[0] < 0), default=None)
    above = min((item for item in zip(offsets, levels_dbm, strict=True) if item[0] > 0), default=None)
    if below is None or above is None:
        return 0.0
    top_dbm = levels_dbm[offsets.index(0)]
    curve, slope, _ = np.polyfit([below[0], 0, above[0]], from_db([below[1] - top_dbm, 0, above[1] - top_dbm]), 2)
    return float(np.clip(-slope / (2 * curve), below[0] / 2, above[0] / 2)) if curve < 0 else 0.0


def _worst_angle_deg(receiver: Receiver, suspect: Suspect, plane: str) -> float:
    cut = {one.target_deg or 0: level for one, level in suspect.levels_dbm["turn"].items() if one.plane == plane}
    angle_deg = max(cut, key=cut.__getitem__)
    offsets_deg = wrap_deg(np.array(list(cut)) - angle_deg).tolist()
    if suspect.broadband:  # noise scatters too much for a parabola: take the middle of the lobe
        powers = from_db(np.array(list(cut.values())) - max(cut.values()))
        weights = np.maximum(powers - _LOBE_EDGE, 0) * (np.abs(offsets_deg) < 90)
        angle_deg = round(angle_deg + np.average(offsets_deg, weights=weights))
    else:
        angle_deg = round(angle_deg + summit(offsets_deg, list(cut.values())))
    return receiver.route([angle_deg % 360])[0]


def worst_height_m(levels_dbm: dict[float, float]) -> float:
    height_m = max(sorted(levels_dbm), key=levels_dbm.__getitem__)
    shift_m = summit([one - height_m for one in levels_dbm], list(levels_dbm.values()))
    return round(height_m + _FINEST_HEIGHT_M * round(shift_m / _FINEST_HEIGHT_M), 3)


def worst_position(receiver: Receiver, suspect: Suspect) -> Position:
    best = suspect.best()
    assert best
    # Single sweeps of noise scatter upwards, so the averages of the height scan choose its polarization.
    climbed = suspect.levels_dbm["height"]
    plane, height_m, _ = max(climbed, key=climbed.__getitem__) if suspect.broadband and climbed else best[0]
    if column := {one.height_m: level for one, level in climbed.items() if one.plane == plane}:
        height_m = worst_height_m(column)
    return Position(plane, height_m, _worst_angle_deg(receiver, suspect, plane))


def measure_again(receiver: Receiver, search: Search, suspects: Sequence[Suspect]) -> None:
    """At each worst position: with the device on, off, and on again. Only the device's own signal follows that."""
    placed = sorted(((worst_position(receiver, one), one) for one in suspects), key=lambda item: item[0])
    for stage in ("final", "off", "again"):
        for position, suspect in placed:
            if stage == "final":
                search.centre_again(suspect, position)
            read_again(receiver, search, suspect, stage, position)
        placed.reverse()


def read_again(receiver: Receiver, search: Search, suspect: Suspect, stage: str, position: Position) -> None:
    """A signal near the limit that comes and goes is watched until it shows, and for longest with the device off."""
    plan, position = receiver.plan, position._replace(target_deg=None) if stage == "off" else position
    for _ in range(REPEATS):
        suspect.read(receiver, stage, position)
    if stage == "final" and not suspect.broadband:
        suspect.read(receiver, "wide", position, search.wide_window(suspect.freq_hz, suspect.band))
    rows, dwell_s = suspect.rows, plan.settings.dwell_s
    top_dbm = max(suspect.glimpse_dbm, *(highest_dbm(rows[one]) for one in DEVICE_ON))
    drops_out = any(row["level_dbm"] < top_dbm - CLEAR_RISE_DB for row in rows["final"] + rows["again"])
    is_near = top_dbm > plan.limit_dbm(suspect.freq_hz) - plan.settings.margin_db
    if not (dwell_s and is_near and (drops_out or blinks(rows["turn"] or rows["prescan"]))):
        return
    while len(rows[stage]) < readings_in(LONG_WATCH_S, dwell_s):
        has_shown = highest_dbm(rows[stage]) >= top_dbm - CLEAR_RISE_DB
        if has_shown and (stage == "off" or len(rows[stage]) >= readings_in(WATCH_S, dwell_s)):
            break
        suspect.read(receiver, stage, position)


def read_widest(receiver: Receiver, position: Position) -> None:
    """The strongest signal, in the band or not."""
    plan = receiver.plan
    tunable_hz = plan.bounds["the analyzer"]
    widest = (
        max(min(_WIDEST_HZ[0], plan.band_hz[0]), tunable_hz[0]),
        min(max(_WIDEST_HZ[1], plan.band_hz[1]), tunable_hz[1]),
    )
    receiver.widest.append((receiver.peak("widest", position, widest, None), position))


def check_overload(receiver: Receiver) -> None:
    """The strongest signal must fall by as much as an attenuator at the antenna takes away."""
    for position in [] if receiver.widest else [receiver.strongest[plane][1] for plane in PLANES]:
        read_widest(receiver, position)
    row, position = max(receiver.widest, key=lambda item: item[0]["level_dbm"])
    widest = row["start_hz"], row["stop_hz"]
    if row["level_dbm"] >= WEAK_DBM:
        half_hz = (widest[1] - widest[0]) / 100
        window = max(row["freq_hz"] - half_hz, widest[0]), min(row["freq_hz"] + half_hz, widest[1])
        for stage in ("unpadded", "padded"):
            for _ in range(REPEATS):
                receiver.peak(stage, position, window, None)
