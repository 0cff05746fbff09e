"""A stepper turntable on one axis of a GRBL 1.1 controller. Untried on hardware.

GRBL only counts steps, and a restart sets the count to zero wherever the table stands. Two things guard against
that. Each status is asked for together with a token that a restart clears. And no move names its feed rate, so a
controller that has just restarted refuses the move and does not turn to the wrong place.
"""

from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field

from lpdalab.bench.link import NoReply
from lpdalab.bench.transport import Port
from lpdalab.bench.turntable import Turntable, TurntableOptions
from lpdalab.drivers.copies import twice_alike
from lpdalab.drivers.grbl_link import HOLD, SOFT_RESET, TOKEN, GrblLink, Status
from lpdalab.drivers.manual import Dial
from lpdalab.schema import AnyCase, Number

_BOOT_S = 2.0
_RESET_S = 0.7  # it waits 0.5 s after an alarm, and then empties its input
_POLL_S = 0.2
_STOP_POLLS = 25
_STATUS_BYTES = 100
_STEP_DEG = 0.2  # a count this near the target is the target, rounded to a step
_IDLE_DELAY, _REPORT_MASK, _INCHES, _SOFT_LIMITS, _MAX_RATE, _MAX_TRAVEL = 1, 10, 13, 20, 110, 130  # in $$


class GrblOptions(TurntableOptions):
    axis: Annotated[Literal["x", "y", "z"], AnyCase] = "x"
    deg_per_unit: Annotated[Number, Field(ge=0.001, le=360)] = 1.0
    """How far the table turns for what GRBL takes to be a millimetre."""
    home: bool = False
    """Find the position by a homing cycle. Otherwise the operator reads the dial."""


class Grbl(Turntable[GrblOptions]):
    model = "GRBL"
    revision = 2
    options_schema = GrblOptions
    port = Port(baud=115200)

    _origin_deg: float | None = None
    """The position at which the count is 0, while that is known."""
    _target_deg: float | None = None
    _resting_deg: float | None = None
    """Where it was last seen still, if no move has been sent since. That outlasts a restart."""
    _soft_travel_units: float | None = None

    @cached_property
    def _grbl(self) -> GrblLink:
        return GrblLink(self.link, self.options.axis)

    @property
    def step_time_s(self) -> float:
        return _STATUS_BYTES * 10 / (self.options.baud or 115200)

    def connect(self) -> str:
        self.forget_position()
        # Opening the port restarts most boards, so one that is open stays so.
        if not self.link.is_open:
            self.link.open()
            self.clock.sleep(_BOOT_S)
        self.make_safe()
        self._heed(twice_alike(self.link, self._grbl.settings))
        return "a GRBL controller"

    def _heed(self, settings: dict[int, float]) -> None:
        """They are never written: that is permanent, and a motor that is held runs warm."""
        axis, options = "xyz".index(self.options.axis), self.options
        if not int(settings.get(_REPORT_MASK, 1)) & 1:
            raise self._grbl.fatal("it reports the work position. Send $10=1 to have the machine position.")
        self._grbl.mm_per_reported = 25.4 if settings.get(_INCHES) else 1.0
        self._soft_travel_units = settings.get(_MAX_TRAVEL + axis) if settings.get(_SOFT_LIMITS) else None
        if (delay_ms := settings.get(_IDLE_DELAY)) != 255:
            state = "may be off at rest" if delay_ms is None else f"is off at rest ($1={delay_ms:g})"
            self.context.warn(
                f"{self.name}: its motor {state}, so the cable or the wind can turn the table unseen. "
                "Send $1=255 to hold it, unless its gear locks by itself."
            )
        if rate := settings.get(_MAX_RATE + axis):
            top = self.top_speed_deg_per_s = rate * options.deg_per_unit / 60
            if top < 0.99 * options.speed_deg_per_s:
                self.context.warn(
                    f"{self.name}: ${_MAX_RATE + axis} lets it turn only {top:.3g}° a second, so the run takes "
                    f"longer than stated. Raise that, or set speed_deg_per_s = {top:.3g}."
                )

    def read_position(self) -> float:
        origin_deg = self._origin()
        if not _is_sound(status := self._grbl.status()) and not _is_sound(status := self._grbl.status()):
            self._origin_deg = None
            problem = f"it is in the {status.state} state" if status.has_token else "it has restarted"
            raise self.link.error(f"{problem}{self._grbl.alarm}. Check its supply and its limit switches.")
        position_deg = round(origin_deg + status.units * self.options.deg_per_unit, 3)
        if status.state == "Idle" and self._target_deg is not None and abs(position_deg - self._target_deg) < _STEP_DEG:
            self._resting_deg, self._target_deg = self._target_deg, None
        return position_deg

    def start_move(self, position_deg: float) -> None:
        self.read_position()  # a restart that is found now, at rest, does not lose the position
        count = (position_deg - self._origin()) / self.options.deg_per_unit
        if (travel := self._soft_travel_units) and not -travel <= round(count, 4) <= 0:
            high = self._origin()
            raise self._grbl.fatal(
                f"its soft limits ($20=1) allow {high - travel * self.options.deg_per_unit:g}° to {high:g}°, and "
                f"{position_deg:g}° would end in ALARM:2. Set min_deg and max_deg within that, or send $20=0."
            )
        self._resting_deg, self._target_deg = None, position_deg
        self._grbl.command(f"G53 G1 {self.options.axis.upper()}{count:.4f}")

    def make_safe(self) -> None:
        """A hold stops it without losing steps. Only a reset then drops the rest of the move, and keeps the count."""
        for _ in range(_STOP_POLLS):
            status = self._steady_status()
            if not status.has_token:
                self._origin_deg = None
            if status.state in ("Idle", "Alarm"):
                return
            held = self._hold()
            # A count of exactly 0 may come of a restart since the token was seen.
            if held.state == "Hold:0" and held.units and self._origin_deg is not None:
                self._resting_deg = self._origin_deg + held.units * self.options.deg_per_unit
            self._soft_reset()
        raise self.link.error("it keeps turning after being told to stop. Switch its controller off.")

    def _steady_status(self) -> Status:
        def read() -> Status:
            return twice_alike(self.link, lambda: self._grbl.status()._replace(units=0))

        try:
            return read()
        except NoReply:
            self._soft_reset()  # it takes no line while it is held, or after a limit switch has tripped
            return read()

    def _hold(self) -> Status:
        for _ in range(_STOP_POLLS):
            self.link.write(HOLD)
            self.clock.sleep(_POLL_S)
            if self._grbl.held_status().state not in ("Run", "Jog", "Hold:1"):
                return twice_alike(self.link, self._grbl.held_status)
        return self._grbl.held_status()

    def _soft_reset(self) -> None:
        self._origin_deg = self._target_deg = None
        self.link.write(SOFT_RESET)
        self.clock.sleep(_RESET_S)

    def _origin(self) -> float:
        """Tie the count to the table's position, if they have come apart."""
        if self._origin_deg is not None:
            return self._origin_deg
        self._target_deg, options = None, self.options
        if is_locked := self._steady_status().state == "Alarm":
            self._resting_deg = None
        if self._resting_deg is None and options.home:
            low, high = options.travel_deg
            self._grbl.command("$H", timeout_s=30 + 3 * (high - low) / options.speed_deg_per_s)
        elif self._resting_deg is None:
            if is_locked and self._grbl.is_on_switch:
                self._soft_reset()  # it looks at its switches only when it starts
                self._steady_status()
            if is_locked and self._grbl.is_on_switch:
                raise self._grbl.fatal("a limit switch is pressed. Turn the table clear of it, then resume.")
            self._resting_deg = Dial(self).read()
            if is_locked:
                self._grbl.command("$X")
        self._grbl.command(f"G21 G90 G94 {TOKEN} F{60 * options.speed_deg_per_s / options.deg_per_unit:.3f}")
        status = twice_alike(self.link, self._grbl.status)
        if not _is_sound(status):
            raise self.link.error("it has restarted. Check its supply.")
        count_deg = status.units * options.deg_per_unit
        if self._resting_deg is None:
            self._resting_deg = count_deg
        self._origin_deg, self._grbl.alarm = self._resting_deg - count_deg, ""
        return self._origin_deg


def _is_sound(status: Status) -> bool:
    return status.has_token and status.state in ("Idle", "Run")
