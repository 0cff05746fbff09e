"""What all rotators share: the zero offset, travel limits, backlash and waiting for a move to end.

A *position* is on the rotator's own scale and is continuous between the travel limits, so 370 and 10
are different places for the cable. An *angle* is the antenna's, 0 on boresight.

Positions are true after a rising move. After a falling one the antenna trails the motor by the backlash.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, model_validator

from lpdalab.bench.arrival import POLL_S, wait_for_arrival
from lpdalab.bench.arrival import STALL_S as STALL_S
from lpdalab.bench.driver import Context, Driver, Options
from lpdalab.bench.replies import agreed
from lpdalab.errors import InputError
from lpdalab.schema import AnyCase, NonNegative, Number, Positive
from lpdalab.units import wrapped

_Degrees = Annotated[Number, Field(ge=-3600, le=3600)]
_DEAD_BAND_DEG = 4.0  # K3NG cuts the motor within 3° of the target, and drops the fraction from its reply
_FRESH_S = 1.0  # a rotator at rest is not asked again sooner
_SLACK_LEFT_DEG = 0.11  # too little to go round again for
_BLIND_MARGIN = 1.1  # on the time of a move whose end cannot be seen
_POSITION_BYTES = 16


class TurntableOptions(Options):
    scale: Literal["0..360", "-180..180"] = "0..360"
    """How the controller writes positions. It is also the default travel."""
    min_deg: _Degrees | None = None
    max_deg: _Degrees | None = None
    zero_deg: _Degrees = 0.0
    """The position at which the antenna faces the source."""
    direction: Annotated[Literal["clockwise", "counterclockwise"], AnyCase] = "clockwise"
    """The way it turns, seen from above, as its position rises."""
    backlash_deg: Annotated[NonNegative, Field(le=45)] = 0.0
    speed_deg_per_s: Annotated[Number, Field(ge=0.01)] = 6.0
    settle_s: Annotated[NonNegative, Field(le=600)] = 0.5
    tolerance_deg: Positive = 1.0
    """How far the read-back may be from the target. Backlash up to this is allowed for, and more is avoided."""
    arrival_deg: Annotated[Positive, Field(le=20)] | None = None
    """In place of `tolerance_deg` for the read-back alone, for a controller that stops short."""

    @property
    def travel_deg(self) -> tuple[float, float]:
        low, high = (0.0, 360.0) if self.scale == "0..360" else (-180.0, 180.0)
        return (low if self.min_deg is None else self.min_deg, high if self.max_deg is None else self.max_deg)

    @model_validator(mode="after")
    def _has_travel(self) -> Self:
        if self.travel_deg[0] >= self.travel_deg[1]:
            raise ValueError("min_deg must be below max_deg.")
        return self


OptionsT = TypeVar("OptionsT", bound=TurntableOptions)


class Turntable(Driver[OptionsT]):
    """A subclass gives `start_move` and `make_safe`, and `read_position` if the rotator reports one."""

    options_schema = TurntableOptions
    resolution_deg = 0.0
    """The smallest step that can be commanded."""
    is_bearing_controller = False
    """It may stop within a dead band, go the long way round, and report the same bearing on another turn."""
    may_pass_target = False
    """It may show the target's bearing on its way to another turn."""
    top_speed_deg_per_s = math.inf
    deaf_until_s = -math.inf
    """While it boots it may drop a move, which is then sent again."""

    def __init__(self, context: Context, options: OptionsT) -> None:
        super().__init__(context, options)
        self._sign = 1 if options.direction == "clockwise" else -1
        self.position_deg: float | None = None
        """Where the rotator is believed to be. None until it is known."""
        self.turning_to_deg: float | None = None
        """The end of a move that was left running by `set_off`."""
        self.slack_side = 0
        """1 or -1 once a rising or a falling move has taken up the slack."""
        self._settled_at: float | None = None
        self._read_back_deg: float | None = None
        self._read_back_s = -math.inf
        self._turned_deg = 0.0

    @property
    def arrival_deg(self) -> float:
        """How far from the target it may come to rest."""
        has_dead_band = self.is_bearing_controller and "tolerance_deg" not in self.options.model_fields_set
        return self.options.arrival_deg or (_DEAD_BAND_DEG if has_dead_band else self.options.tolerance_deg)

    @property
    def by_hand(self) -> bool:
        return self.address_problem(None, self.options) is None

    @property
    def reports_position(self) -> bool:
        return not self.by_hand and type(self).read_position is not Turntable.read_position

    @property
    def reversible(self) -> bool:
        """Whether a move may end falling. Even a backlash that was overstated then leaves the angle in tolerance."""
        return self.options.backlash_deg <= (0 if self.by_hand else self.options.tolerance_deg)

    @property
    def step_time_s(self) -> float:
        """The time to read the position."""
        baud = self.options.baud or self.port.baud
        return _POSITION_BYTES * 10 / baud if baud and self.reports_position else 0.0

    @property
    def _settling_s(self) -> float:
        """The read-backs that show the arrival and confirm it take up a part of the settling time."""
        return max(self.options.settle_s - 2 * self.step_time_s, 0)

    def start_move(self, position_deg: float) -> None:
        raise NotImplementedError

    def read_position(self) -> float | None:
        """The position that the rotator reports, or None if it reports none."""
        return None

    def find_position(self) -> float:
        """Where the rotator is, when that is not known. One without read-back must override this."""
        position_deg = self._confirmed_position()
        if position_deg is None:
            raise NotImplementedError
        return position_deg

    def waypoints(self, start_deg: float, target_deg: float) -> list[float]:
        """The positions to stop at on the way, ending with the target."""
        return [target_deg]

    def forget_position(self) -> None:
        self.position_deg = self._settled_at = self._read_back_deg = None
        self.slack_side = 0

    def route(self, angles_deg: Sequence[float]) -> list[float]:
        return sorted(angles_deg, key=self.position_for)

    def travel_time_s(self, angles_deg: Sequence[float]) -> float:
        """The bench time to visit these angles in this order, from position 0."""
        low, high = self.options.travel_deg
        total_s, here, side, held = 0.0, min(max(0.0, low), high), 0, None
        speed, watched, query_s = self.options.speed_deg_per_s, self.reports_position, self.step_time_s
        margin = 1 if watched or self.by_hand else _BLIND_MARGIN
        positions = {angle_deg: self.position_for(angle_deg) for angle_deg in set(angles_deg)}
        for target in map(positions.__getitem__, angles_deg):
            if target != held:
                stops, side = ([target], 1) if self.by_hand else self._stops(here, side, target)
                for stop in stops:
                    total_s += max(margin * abs(stop - here) / speed, POLL_S * watched) + 2 * query_s
                    here = stop
                total_s, held = total_s + self._settling_s + 2 * query_s, target
        return total_s

    def position_for(self, angle_deg: float) -> float:
        """The lowest position that gives this angle, if possible with room to come at it from below."""
        low, high = self.options.travel_deg
        wanted = self.options.zero_deg + self._sign * angle_deg
        for floor in (low + self.options.backlash_deg, low):
            position = self.nearest_step(floor + round(wanted - floor, 6) % 360)
            if low <= position <= high:
                if abs(wrapped(position - wanted)) > self.options.tolerance_deg:
                    raise InputError(
                        f"{self.name}: {angle_deg:g}° falls between its {self.resolution_deg:g}° steps. "
                        "Use a multiple of that step."
                    )
                return position
        raise InputError(
            f"{self.name}: {angle_deg:g}° is beyond its travel of {low:g}° to {high:g}° with zero at "
            f"{self.options.zero_deg:g}°. Use a smaller --arc, or change min_deg, max_deg or zero_deg."
        )

    def nearest_step(self, position_deg: float) -> float:
        step = self.resolution_deg
        return round(round(position_deg / step) * step if step else position_deg, 6)

    def move_to(self, angle_deg: float) -> float:
        target = self.position_for(angle_deg)
        if self.turning_to_deg is not None:
            self._halt()
        is_fresh = self.clock.now() - self._read_back_s < _FRESH_S
        if self._settled_at != target or not (is_fresh or self._is_holding()):
            self._approach(target)
        return self.angle_at(self.motor_deg + self.trailing_deg(self.slack_side), angle_deg)

    @property
    def motor_deg(self) -> float:
        """Where the last move ended: as read back, or else as commanded."""
        assert self.position_deg is not None
        return self.position_deg if self._read_back_deg is None else self._read_back_deg

    def trailing_deg(self, side: int) -> float:
        """How far the antenna is above the motor, once a move that way has taken up the slack."""
        return self.options.backlash_deg if side < 0 else 0.0

    def set_off(self, position_deg: float) -> None:
        """Start towards a position without waiting. The next `move_to` stops it."""
        assert self.position_deg is not None
        self._settled_at = None
        self.turning_to_deg = self.waypoints(self.position_deg, position_deg)[0]
        self.start_move(self.turning_to_deg)
        self.position_deg = self.turning_to_deg

    def _halt(self) -> None:
        """One that has no stop command runs on to the end of its move."""
        self.forget_position()
        self.make_safe()
        low, high = self.options.travel_deg
        pause_s = max(POLL_S, 1.5 * self.resolution_deg / self.options.speed_deg_per_s)
        last = self.read_position()
        for _ in range(math.ceil((3 * (high - low) / self.options.speed_deg_per_s + 10) / pause_s)):
            self.clock.sleep(pause_s)
            before, last = last, self.read_position()
            if last == before:
                self.position_deg, self.turning_to_deg = last, None
                return
        raise self.link.error("it does not stop turning. Switch it off, and check its controller.")

    def _is_holding(self) -> bool:
        """Whether the read-back, if there is one, still shows the end of the last move."""
        assert self.position_deg is not None
        self._read_back_deg = self._confirmed_position(self._read_back_deg)
        self._read_back_s = self.clock.now()
        if self.is_at(self.motor_deg, self.position_deg):
            return True
        self.forget_position()
        return False

    def _confirmed_position(self, known_deg: float | None = None) -> float | None:
        first = self.read_position()
        if first is None or first == known_deg:
            return first
        pending = [first]
        return agreed(lambda: pending.pop() if pending else self.read_position() or 0.0)

    def angle_at(self, position_deg: float, near_deg: float) -> float:
        """The antenna's angle at a position, written on the same turn as `near_deg`."""
        turned = self._sign * (position_deg - self.options.zero_deg)
        return round(near_deg + wrapped(turned - near_deg), 3)

    def is_at(self, position_deg: float, target_deg: float) -> bool:
        off_deg = position_deg - target_deg
        return abs(wrapped(off_deg) if self.is_bearing_controller else off_deg) <= self.arrival_deg

    def _stops(self, here: float, side: int, target: float) -> tuple[list[float], int]:
        """Where to send the motor so that the last move takes up the slack, and which way that move goes."""
        slack, low = self.options.backlash_deg, self.options.travel_deg[0]
        if not slack or target - here >= (0 if side > 0 else slack):
            return [target], 1
        short = self.nearest_step(target - slack)
        if self.reversible and short >= low and here - short >= (0 if side < 0 else slack):
            return [short], -1
        step = self.resolution_deg or 1
        return [max(target - math.ceil(1.5 * slack / step) * step, low), target], 1

    def _approach(self, target: float) -> None:
        step_deg = math.inf if self._settled_at is None else abs(target - self._settled_at)
        self._settled_at = None
        if self.position_deg is None:
            self.position_deg = self.find_position()
        stops, side = self._stops(self.position_deg, self.slack_side, target)
        slack = self.options.backlash_deg
        lacks_room = len(stops) > 1 and target - stops[0] < slack
        needed_deg = 0 if len(stops) == 1 and side == self.slack_side else slack
        # A move that is within tolerance may still have fallen short of taking up the slack.
        if side * self._settle_after(stops) < needed_deg - _SLACK_LEFT_DEG and slack:
            below = self.nearest_step(target - slack - 2 * self.arrival_deg - self.resolution_deg)
            risen_deg = self._settle_after([max(below, self.options.travel_deg[0]), target])
            # From the lower limit, the target may lie within the dead band.
            side = -1 if self.is_bearing_controller and risen_deg < slack / 2 else 1
            lacks_room |= self.is_bearing_controller and risen_deg < slack
        if lacks_room:
            self.context.warn(
                f"{self.name}: positions within {slack:g}° of the lower limit cannot be approached from "
                "below, so they may be off by the backlash. Lower min_deg or move zero_deg."
            )
        if self.options.tolerance_deg < (off_deg := abs(wrapped(self.motor_deg - target))) and 0 < step_deg <= off_deg:
            self.context.warn(
                f"{self.name}: it stops short by more than a step, so steps under {self.arrival_deg:g}° are finer "
                "than it can make. The angles stored are those read back. Use larger steps, or narrow its dead band."
            )
        self.slack_side, self._settled_at = side, target

    def _settle_after(self, stops: list[float]) -> float:
        """Go by way of these stops, and return how far the last move was seen to go."""
        for stop in stops:
            from_deg, self._turned_deg = self.motor_deg, 0.0
            self._go(stop)
        self.clock.sleep(self._settling_s)
        self._read_back_deg, self._read_back_s = self._confirmed_position(), self.clock.now()
        if not self.is_at(reached_deg := self.motor_deg, stops[-1]):
            self.forget_position()
            raise self.link.error(f"it slipped to {reached_deg:g}° from {stops[-1]:g}°. Check the drive and clamp.")
        return self._turned_deg if self.is_bearing_controller else reached_deg - from_deg

    def _go(self, target: float) -> None:
        assert self.position_deg is not None
        try:
            for stop in self.waypoints(self.position_deg, target):
                if (start := self.position_deg) != stop:
                    self.start_move(stop)
                    self._wait(start, stop)
                    self.position_deg = stop
        except BaseException:
            self.forget_position()
            raise

    def _wait(self, start: float, target: float) -> None:
        if (first := self.read_position()) is None:
            self.clock.sleep(_BLIND_MARGIN * (abs(target - start) / self.options.speed_deg_per_s))
        else:
            self._read_back_deg, self._turned_deg = wait_for_arrival(self, start, target, first)
