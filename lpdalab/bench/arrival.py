"""When a rotator's move is over, going by its read-back.

Time is counted as slept, so that a busy computer is never taken for a stalled rotator.
"""

from typing import Any, Protocol

from lpdalab.bench.clock import Clock
from lpdalab.bench.link import Link
from lpdalab.units import wrapped

POLL_S = 0.2
STALL_S = 3.0
_FLICKER_DEG = 1.0
_REST_S = 0.8
_START_S = 1.0  # a brake's release and a slow start
_LONG_WAY_DEG = 450
_NEAR_MISS_DEG = 10


class Watched(Protocol):
    """What is needed here of a `Turntable`."""

    options: Any
    clock: Clock
    is_bearing_controller: bool
    may_pass_target: bool
    top_speed_deg_per_s: float
    deaf_until_s: float

    @property
    def link(self) -> Link: ...

    @property
    def arrival_deg(self) -> float: ...

    def is_at(self, position_deg: float, target_deg: float) -> bool: ...

    def start_move(self, position_deg: float) -> None: ...

    def read_position(self) -> float | None: ...


def wait_for_arrival(table: Watched, start: float, target: float, last: float) -> tuple[float, float]:
    """Poll from the first read-back `last` until it has arrived, and return where, and how far it was seen to turn."""
    speed = min(table.options.speed_deg_per_s, table.top_speed_deg_per_s)
    is_rough = table.is_bearing_controller or table.options.arrival_deg is not None
    longest_s = 3 * (_LONG_WAY_DEG if table.is_bearing_controller else abs(target - start)) / speed + 10
    stall_s = max(STALL_S, 2 * table.arrival_deg / speed)
    deaf_s = max(table.deaf_until_s - table.clock.now(), 0)
    waited_s = still_s = resting_s = sent_s = turned_deg = 0.0
    resting_deg, has_turned = last, False
    while True:
        pause_s = min(max(abs(target - last) / speed, POLL_S), 1.0)
        table.clock.sleep(pause_s)
        waited_s += pause_s
        position = table.read_position()
        assert position is not None
        turned_deg += wrapped(position - last)
        if abs(wrapped(position - resting_deg)) > _FLICKER_DEG:
            resting_deg, resting_s, has_turned = position, 0.0, True
        else:
            resting_s += pause_s
        # One that may stop anywhere near the target must be seen to have stopped, and not merely to be slow.
        needed_s = max(_REST_S, 3 * _FLICKER_DEG / speed) + (0 if has_turned else max(deaf_s, _START_S) + _START_S)
        is_still = resting_s >= needed_s if is_rough else position == last
        is_exact = abs(position - target) < 0.05 and not table.may_pass_target
        if table.is_at(position, target) and (is_still or is_exact):
            return position, turned_deg
        still_s, last = still_s + pause_s if position == last and (has_turned or waited_s > deaf_s) else 0.0, position
        if still_s > stall_s or waited_s > longest_s + deaf_s:
            is_near = has_turned and abs(target - position) <= _NEAR_MISS_DEG
            raise table.link.error(
                f"it got to {position:g}° and not to {target:g}°. Check for a snagged cable, the travel limits and "
                f"speed_deg_per_s.{' If it always stops so short, set arrival_deg.' if is_near else ''}"
            )
        if not has_turned and sent_s < deaf_s and waited_s >= sent_s + _START_S:
            table.start_move(target)
            sent_s = waited_s
