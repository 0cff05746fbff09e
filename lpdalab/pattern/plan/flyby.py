"""Readings taken while the rotator turns.

The position is read just before and just after each reading, both are time-stamped, and the angle is
interpolated to the middle of the reading. A reading whose angle is in any doubt is dropped, and the caller
takes it standing still. So a turn that a fault or a resume has cut simply sets off again from there.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from lpdalab.bench.turntable import STALL_S, Turntable

T = TypeVar("T")
_TRIES = 2  # an analyzer that changed its range is quick the second time
_MOST_MISSES = 5
_LONGEST_READING = 1.5  # times the expected; longer means a second sweep or a repeated query
_SPEED_DOUBT = 0.2


class _Fix(NamedTuple):
    time_s: float
    position_deg: float


class FlyBy:
    def __init__(self, table: Turntable[Any], reading_s: float, late_deg: float) -> None:
        """A reading is expected to take `reading_s`, and may fall up to `late_deg` past its angle."""
        self._table, self._reading_s, self._late_deg = table, reading_s, late_deg
        self._speed: float = table.options.speed_deg_per_s
        self._tolerance_deg: float = max(table.options.tolerance_deg, table.resolution_deg)
        self._last = _Fix(0, 0)
        self._taut_from_deg = 0.0
        """The position past which the slack is taken up."""
        self._misses = 0

    def read(self, angle_deg: float, end_deg: float, read: Callable[[], T]) -> tuple[float, T] | None:
        """The angle and the value of `read`, called in passing on the way to `end_deg`; or None if that failed."""
        table = self._table
        if table.position_deg is None or self._misses >= _MOST_MISSES:
            return None
        target, end = table.position_for(angle_deg), table.position_for(end_deg)
        side = 1 if end > target else -1
        trailing_deg = table.trailing_deg(side)
        end = max(table.nearest_step(end - trailing_deg), table.options.travel_deg[0])
        try:
            passed = self._read_at(target - trailing_deg, end, side, read)
        except BaseException:
            table.forget_position()
            raise
        self._misses = 0 if passed else self._misses + 1
        if self._misses == _MOST_MISSES:
            table.context.warn(
                f"{table.name}: readings could not be placed while it turned, so the rest were taken standing. "
                "Check speed_deg_per_s and the analyzer's sweep time."
            )
        return passed and (table.angle_at(passed[0] + trailing_deg, angle_deg), passed[1])

    def _read_at(self, aim: float, end: float, side: int, read: Callable[[], T]) -> tuple[float, T] | None:
        table, clock = self._table, self._table.clock
        if table.turning_to_deg is None:
            if side * (aim - table.motor_deg) < 0:
                return None
            slack_deg = 0 if table.slack_side == side else table.options.backlash_deg
            self._taut_from_deg = table.motor_deg + side * slack_deg
            self._last = _Fix(clock.now(), table.motor_deg)
            table.set_off(end)
        lead_deg = side * self._speed * self._reading_s / 2
        for _ in range(_TRIES):
            before = self._wait_for(aim - lead_deg, end, side)
            if before is None or side * (before.position_deg + lead_deg - aim) > self._late_deg:
                break
            start_s = clock.now()
            value = read()
            middle_s = (start_s + clock.now()) / 2
            after = self._fix()
            if self._is_steady(before, after, side):
                share = (middle_s - before.time_s) / (after.time_s - before.time_s or 1)
                return before.position_deg + share * (after.position_deg - before.position_deg), value
        return None

    def _fix(self) -> _Fix:
        start_s = self._table.clock.now()
        position_deg = self._table.read_position()
        assert position_deg is not None
        # A late or repeated answer holds for an unknown moment, which NaN keeps from ever being used.
        end_s = self._table.clock.now()
        slow = end_s - start_s > self._table.step_time_s + self._reading_s / 2 + 0.05
        self._last = _Fix(float("nan") if slow else (start_s + end_s) / 2, position_deg)
        return self._last

    def _wait_for(self, start_deg: float, end: float, side: int) -> _Fix | None:
        """The first fix at which a reading can start, or None if the rotator gets no further."""
        table, clock = self._table, self._table.clock
        if side * (self._taut_from_deg - start_deg) > 0:
            start_deg = self._taut_from_deg
        furthest, stalled_s = side * self._last.position_deg, 0.0
        # The time since the last fix went on retuning, and the rotator has turned meanwhile.
        gone_s = clock.now() - self._last.time_s
        pause_s = min(side * (start_deg - self._last.position_deg) / self._speed - gone_s, 1.0) if gone_s >= 0 else 0
        while stalled_s < STALL_S + self._tolerance_deg / self._speed:
            clock.sleep(max(pause_s, 0))
            earlier, fix = self._last, self._fix()
            if table.turning_to_deg != end and self._has_arrived(earlier) and self._has_arrived(fix):
                table.set_off(end)
            ahead_deg = side * (start_deg - fix.position_deg)
            if ahead_deg <= self._tolerance_deg / 2 and side * (fix.position_deg - self._taut_from_deg) >= 0:
                return fix
            assert table.turning_to_deg is not None
            pause_s = min(max(min(ahead_deg, abs(table.turning_to_deg - fix.position_deg)) / self._speed, 0.05), 1.0)
            stalled_s = 0.0 if side * fix.position_deg > furthest else stalled_s + pause_s
            furthest = max(furthest, side * fix.position_deg)
        return None

    def _has_arrived(self, fix: _Fix) -> bool:
        goal = self._table.turning_to_deg
        return goal is not None and self._table.is_at(fix.position_deg, goal)

    def _is_steady(self, before: _Fix, after: _Fix, side: int) -> bool:
        """A moving position cannot be read twice alike, so the two fixes must vouch for each other."""
        elapsed_s = after.time_s - before.time_s
        if not elapsed_s <= _LONGEST_READING * (self._reading_s + self._table.step_time_s) + 0.05:
            return False
        moved_deg, expected_deg = side * (after.position_deg - before.position_deg), self._speed * elapsed_s
        doubt_deg = self._tolerance_deg + _SPEED_DOUBT * expected_deg
        least_deg = 0 if self._has_arrived(after) else expected_deg - doubt_deg
        return max(least_deg, 0) <= moved_deg <= expected_deg + doubt_deg
