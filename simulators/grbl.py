"""GRBL 1.1h turning a table with one axis, after gnea/grbl: protocol.c, system.c, gcode.c and limits.c.

It has no encoder. Steps lost in a stall or a slip are counted all the same, and a restart zeroes the count.
Acceleration is not modelled, and moves are not queued: a new one replaces the last, and lines sent during a hold
are dropped. Its settings are those of a table that was set up for the purpose; `settings` gives others.
"""

import re
from typing import Annotated, Literal

from lpdalab.schema import AnyCase, Number, Positive
from lpdalab.simulators.turntable import TurntableSimulator, TurntableTraits
from lpdalab.simulators.world import Motion, World

_BANNER = b"\r\nGrbl 1.1h ['$' for help]\r\n"
_WORD = re.compile(r"([GXYZFTP])([-+]?(?:[0-9]{1,9}\.?[0-9]*|\.[0-9]+))")
_IDLE_DELAY, _REPORT_MASK, _INCHES, _SOFT_LIMITS, _HARD_LIMITS, _HOMING, _PULL_OFF = 1, 10, 13, 20, 21, 22, 27
_MAX_RATE, _MAX_TRAVEL = 110, 130  # and the next two, for Y and Z
_SHIPPED: dict[int, float] = {
    0: 10,
    1: 25,
    2: 0,
    3: 0,
    4: 0,
    5: 0,
    6: 0,
    10: 1,
    11: 0.01,
    12: 0.002,
    13: 0,
    20: 0,
    21: 0,
    22: 0,
    23: 0,
    24: 25.0,
    25: 500.0,
    26: 250,
    27: 1.0,
    30: 1000,
    31: 0,
    32: 0,
    **{
        first + axis: value
        for first, value in {100: 250.0, 110: 500.0, 120: 10.0, 130: 200.0}.items()
        for axis in range(3)
    },
}


class Traits(TurntableTraits):
    axis: Annotated[Literal["x", "y", "z"], AnyCase] = "x"
    deg_per_unit: Positive = 1.0
    home: bool = False
    """Homing is enabled, to a switch at position 0. It then starts up locked."""
    homes_z_first: bool = False
    """As a stock build does, which fails where Z has no switch."""
    reports: Literal["MPos", "WPos"] = "MPos"
    settings: dict[int, Number] = {}  # noqa: RUF012
    """By their numbers in $$. With 21 = 1, the ends of its travel are limit switches."""


class GrblSimulator(TurntableSimulator[Traits]):
    traits_schema = Traits
    command_end = b"\r\n"
    reply_end = b"\r\n"
    baud = 115200

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        traits = self.traits
        self._axis = "xyz".index(traits.axis)
        own = {_IDLE_DELAY: 255, _REPORT_MASK: int(traits.reports == "MPos"), _HOMING: int(traits.home)}
        rate = {_MAX_RATE + self._axis: 60 * traits.speed_deg_per_s / traits.deg_per_unit}
        self._settings = _SHIPPED | own | rate | traits.settings
        self.reset()
        self._unsaid = b""

    def port_opened(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.halt()
        self._count = Motion()
        self._restart(locked=bool(self._settings[_HOMING]))

    def _restart(self, locked: bool, before: bytes = b"") -> None:
        pressed = bool(self._settings[_HARD_LIMITS]) and self.position_deg in (self.min_deg, self.max_deg)
        self._locked, self._is_deaf = locked or pressed, False
        self._held_target_deg: float | None = None
        self._feed, self._tool, self._motion, self._plane, self._relative = 0.0, 0, 0, 17, False
        messages = b"[MSG:Check Limits]\r\n" * pressed + b"[MSG:'$H'|'$X' to unlock]\r\n" * self._locked
        self._line, self._unsaid = b"", before + _BANNER + messages
        self._hits_switch = False

    def slip(self, angle_deg: float) -> None:
        """Unless $1 is 255 the motor is off at rest, and the cable or the wind can turn the table."""
        if self._settings[_IDLE_DELAY] == 255 or self.is_moving:
            super().slip(angle_deg)
        else:
            self.go_to(self.position_deg - angle_deg)

    @property
    def _count_deg(self) -> float:
        return self._count.motor_deg(self.clock.now())

    @property
    def _state(self) -> str:
        if self._locked or self._held_target_deg is not None:
            return "Alarm" if self._locked else "Hold:0"
        return "Idle" if self._count_deg == self._count.to_deg else "Run"

    def receive(self, data: bytes) -> bytes:
        if self._hits_switch and not self.is_moving:
            self._stop_at_limit(1)
        said = b""
        for part in re.split(rb"([?!~\x18])", data):
            reply = b""
            if part == b"\x18" or not self._is_deaf:
                reply = self._real_time(part) if part in (b"?", b"!", b"~", b"\x18") else super().receive(part)
            said, self._unsaid = said + self._unsaid + reply, b""
        return said

    def _stop_at_limit(self, alarm: int) -> None:
        """It then answers nothing, not even ?, until it is reset."""
        self._step_to(self._count_deg)
        self._locked = self._is_deaf = True
        self._unsaid += f"ALARM:{alarm}\r\n[MSG:Reset to continue]\r\n".encode()

    def _real_time(self, byte: bytes) -> bytes:
        state = self._state
        if byte == b"?":
            units = self._count_deg / self.traits.deg_per_unit
            shown = f"{units / 25.4:.4f}" if self._settings[_INCHES] else f"{units:.3f}"
            counts = ",".join(shown if axis == self._axis else "0.000" for axis in range(3))
            kind = "MPos" if int(self._settings[_REPORT_MASK]) & 1 else "WPos"
            return f"<{state}|{kind}:{counts}|FS:{self._feed * (state == 'Run'):.0f},0>\r\n".encode()
        if byte == b"!" and state in ("Idle", "Run"):
            self._held_target_deg = self._count.to_deg
            self._step_to(self._count_deg)
        elif byte == b"~" and self._held_target_deg is not None:
            self._step_to(self._held_target_deg)
            self._held_target_deg = None
        elif byte == b"\x18":
            self._step_to(self._count_deg)
            self._restart(locked=state in ("Run", "Alarm"), before=b"ALARM:3\r\n" * (state == "Run"))
        return b""

    def _step_to(self, count_deg: float) -> None:
        rate = self._settings[_MAX_RATE + self._axis]
        speed = (min(rate, self._feed) if self._motion and self._feed else rate) * self.traits.deg_per_unit / 60
        here_deg = self._count_deg
        self._count = Motion(self.clock.now(), here_deg, count_deg, speed)
        target_deg = round(self.position_deg + count_deg - here_deg, 9)
        self._hits_switch = bool(self._settings[_HARD_LIMITS]) and not self.min_deg <= target_deg <= self.max_deg
        self.go_to(target_deg, speed)

    def handle(self, line: str) -> list[str]:
        command = "".join(line.upper().split())
        if self._held_target_deg is not None or self._is_deaf:
            return []
        if command == "$G":
            modes = f"G{self._motion} G54 G{self._plane} G21 G{90 + self._relative} G94 M5 M9"
            return [f"[GC:{modes} T{self._tool} F{self._feed:.0f} S0]", "ok"]
        if command == "$$":
            lines = [
                f"${key}={value:.{3 * isinstance(_SHIPPED.get(key), float)}f}" for key, value in self._settings.items()
            ]
            return ["error:8"] if self._state == "Run" else [*lines, "ok"]
        if command == "$X":
            was_locked, self._locked = self._locked, False
            return [*["[MSG:Caution: Unlocked]"] * was_locked, "ok"]
        if command == "$H":
            return self._home()
        if command.startswith("$"):
            return ["error:3"]
        if command and (error := 9 if self._locked else self._g_code(command)):
            return [f"error:{error}"]
        return [] if self._is_deaf else ["ok"]

    def _home(self) -> list[str]:
        if self._state == "Run" or not self._settings[_HOMING]:
            return ["error:8" if self._state == "Run" else "error:5"]
        if self.traits.homes_z_first:
            self._restart(locked=True, before=b"ALARM:9\r\nok\r\n")
            return []
        self.busy_s = abs(self.position_deg) / self.traits.speed_deg_per_s
        rest_deg = max(-self._settings[_PULL_OFF] * self.traits.deg_per_unit, self.min_deg)
        slack_deg = self.traits.backlash_deg
        self.mast.motion.set(self.clock.now(), Motion(0, rest_deg, rest_deg, 1, rest_deg + slack_deg, slack_deg))
        self._count, self._locked = Motion(0, rest_deg, rest_deg), False
        return ["ok"]

    def _g_code(self, command: str) -> int:
        """Run one block, and return GRBL's error number or 0."""
        words = [(letter, float(number)) for letter, number in _WORD.findall(command)]
        codes, values = {int(number) for letter, number in words if letter == "G"}, dict(words)
        if _WORD.sub("", command) or not codes <= {0, 1, 4, 17, 18, 19, 21, 53, 90, 91, 94}:
            return 20
        motion, feed = min(codes & {0, 1}, default=self._motion), values.get("F", self._feed)
        units = values.get(self.traits.axis.upper())
        if motion and feed <= 0 and (units is not None or 1 in codes):
            return 22
        # The tool is copied from every block, so one without a T word sets it to 0.
        self._motion, self._feed, self._tool = motion, feed, int(values.get("T", 0))
        self._plane = min(codes & {17, 18, 19}, default=self._plane)
        self._relative = 91 in codes or (self._relative and 90 not in codes)
        if units is not None:
            units += self._count.to_deg / self.traits.deg_per_unit if self._relative and 53 not in codes else 0
            if self._settings[_SOFT_LIMITS] and not -self._settings[_MAX_TRAVEL + self._axis] <= units <= 0:
                self._stop_at_limit(2)
            else:
                self._step_to(units * self.traits.deg_per_unit)
        if 4 in codes:
            self.busy_s = abs(self._count.to_deg - self._count_deg) / self._count.speed_deg_per_s + values.get("P", 0)
        return 0
