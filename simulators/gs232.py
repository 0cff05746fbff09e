"""A Yaesu GS-232A or GS-232B with an azimuth rotator, or the K3NG firmware that imitates one.

A Yaesu answers data with CR LF, and other commands with CR. K3NG follows k3ng/k3ng_rotator_controller 2023.10.06 as
shipped (process_yaesu_command, service_request_queue, service_rotation). The time in its boot loader is chosen here.
"""

import math
import re
from typing import Annotated, Literal

from lpdalab.schema import AnyCase, NonNegative, Number, Positive
from lpdalab.simulators.turntable import TurntableSimulator, TurntableTraits
from lpdalab.simulators.world import Motion, World

_BOOT_LOADER_S = 1.0
_MOVES_IGNORED_S = 5.0
_LAST_LOOK_S = 0.05  # within its tolerance, it reads the sensor once more before it cuts the motor


class Traits(TurntableTraits):
    variant: Annotated[Literal["a", "b", "k3ng"], AnyCase] = "b"
    """With `stop_deg`, it is a K3NG. The rest are for that one."""
    stop_deg: NonNegative | None = None
    span_deg: Positive = 450.0
    dead_band_deg: NonNegative = 3.0
    elevation_deg: Number = 0.0
    tells_travel: bool = True
    """False for a build without the backslash commands."""


class GS232Simulator(TurntableSimulator[Traits]):
    traits_schema = Traits
    command_end = b"\r"
    reply_end = b""
    baud = 9600

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        traits = self.traits
        self._is_k3ng = traits.variant == "k3ng" or traits.stop_deg is not None
        self._booted_s, self.elevation_deg = -math.inf, traits.elevation_deg
        if self._is_k3ng:
            self.min_deg = 180.0 if traits.stop_deg is None else traits.stop_deg
            self.max_deg = self.min_deg + traits.span_deg
            start = min(traits.start_deg + 360 * (traits.start_deg < self.min_deg), self.max_deg)
            self.mast.motion.set(-1e9, Motion(0, start, start, 1, start + traits.backlash_deg, traits.backlash_deg))

    def port_opened(self) -> None:
        if self._is_k3ng:
            self.reset()

    def reset(self) -> None:
        self.halt()
        self._booted_s = self.clock.now() + _BOOT_LOADER_S

    def handle(self, line: str) -> list[str]:
        command, is_a = line.strip().upper(), self.traits.variant == "a"
        if self._is_k3ng:
            return [] if self.clock.now() < self._booted_s else [self._k3ng(command) + "\r\n"]
        if command in ("C", "C2"):
            azimuth, elevation = ("+0{:03d}", "+0000") if is_a else ("AZ={:03d}", "  EL=000")
            return [azimuth.format(round(self.position_deg)) + elevation * (command == "C2") + "\r\n"]
        if (move := re.fullmatch(r"M([0-9]{3})|W([0-9]{3}) [0-9]{3}", command)) and int(move[1] or move[2]) <= 450:
            self.go_to(int(move[1] or move[2]))
        elif command in ("S", "A"):
            self.halt()
        elif command in ("L", "R"):
            self.go_to(self.min_deg if command == "L" else self.max_deg)
        elif not re.fullmatch("X[1-4]|", command):
            return ["?>\r\n"]
        return ["\r"] if command else []

    def _k3ng(self, command: str) -> str:
        listens = self.clock.now() > self._booted_s + _MOVES_IGNORED_S
        if command.startswith("\\"):
            answers = {
                "\\I": f"Azimuth starting point is {self.min_deg:.0f}",
                "\\J": f"Azimuth rotation capability is {self.traits.span_deg:.0f}",
            }
            return f"{command}\r\r\n{answers.get(command, '') if self.traits.tells_travel else ''}"
        if command in ("C", "C2"):
            whole = int(self.elevation_deg)
            elevation = f"EL={'0' * (whole < 10)}{'0' * (whole < 100)}{whole}"
            return f"AZ={int(self.position_deg % 360):03d}{elevation * (command == 'C2')}"
        move = re.fullmatch(r"M([0-9]{3})|W([0-9]{3}) ([0-9]{3})", command)
        if move and (asked := int(move[1] or move[2])) <= self.max_deg:
            if listens:
                self._turn_to(asked)
                self.elevation_deg = int(move[3]) if move[3] else self.elevation_deg
        elif command in ("S", "A"):
            self.halt()
        elif command not in ("L", "R"):
            return "?>"
        elif listens:
            self.go_to(self.min_deg if command == "L" else self.max_deg)
        return ""

    def _turn_to(self, asked_deg: float) -> None:
        """Up to 360 it is a bearing, reached by the nearer way within the travel. Above, it is a place on that."""
        here, band = self.position_deg, self.traits.dead_band_deg
        target = asked_deg
        if asked_deg <= 360:
            target %= 360
            if abs(target - here % 360) < band:
                self.halt()
                return
            target += 360 * (target < self.min_deg)
            if target + 360 < self.max_deg and abs(here - target) >= abs(target + 360 - here):
                target += 360
        distance = max(abs(target - here) - band, 0) + min(self.traits.speed_deg_per_s * _LAST_LOOK_S, band)
        self.go_to(here + (distance if target > here else -distance))
