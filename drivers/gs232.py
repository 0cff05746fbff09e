"""Yaesu GS-232A and GS-232B interfaces, and the many controllers that imitate them. Untried on hardware.

They cannot say who they are, and answer a move with an empty line or nothing, so only the position is evidence.
A Yaesu counts from its end stop. The K3NG firmware speaks in compass bearings, wherever its stop is.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from itertools import chain, repeat
from typing import Annotated

from pydantic import Field

from lpdalab.bench.link import NoReply
from lpdalab.bench.transport import Port
from lpdalab.bench.turntable import Turntable, TurntableOptions
from lpdalab.drivers.copies import twice_alike
from lpdalab.drivers.stopping import stop_and_watch
from lpdalab.errors import FatalInstrumentError
from lpdalab.schema import Number

_MAX_DEG = 450
_POSITION = re.compile(r"(?:\?>)?(?:\+0|AZ=)(\d{3})(?:[-+ E][-+ EL=\d]*)?", re.ASCII)
_BOOT_S = 8.0  # K3NG ignores moves for 5 s after its boot loader has ended
_NEARER_DEG = 170  # a move shorter than half a turn is surely the nearer way
_MOST_LINES = 6


class GS232Options(TurntableOptions):
    stop_deg: Annotated[Number, Field(ge=0, lt=360)] | None = None
    """The compass bearing of the end stop. Positions count on from there, past 360."""

    @property
    def travel_deg(self) -> tuple[float, float]:
        if self.stop_deg is None:
            return super().travel_deg
        low = self.stop_deg if self.min_deg is None else self.min_deg
        return low, self.stop_deg + 360 if self.max_deg is None else self.max_deg


class GS232(Turntable[GS232Options]):
    model = "GS-232"
    revision = 2
    options_schema = GS232Options
    port = Port(command_end="\r", baud=9600)
    resolution_deg = 1.0
    is_bearing_controller = True

    _own_travel_deg: tuple[int, int] | None = None
    """As a K3NG tells it."""
    _shift_deg: int | None = None
    """What turns a position into a place on that travel, if the bench file's travel fits within it."""
    _last_deg: float | None = None

    @classmethod
    def address_problem(cls, address: str | None, options: GS232Options) -> str | None:
        (low, high), stop = options.travel_deg, options.stop_deg or 0
        if low < stop or high > stop + _MAX_DEG:
            return (
                f"a GS-232 counts from {stop:g}° to {stop + _MAX_DEG:g}° at most. "
                "Keep the travel within that, and use zero_deg."
            )
        return super().address_problem(address, options)

    def connect(self) -> str:
        self.forget_position()
        # Opening the port restarts most Arduinos, so one that is open stays so.
        if not self.link.is_open:
            self.link.open()
            self.deaf_until_s = self.clock.now() + _BOOT_S
        self.link.query("C2", _azimuth_deg)
        if self._own_travel_deg is None:
            stop = self._setting("\\I", "starting point")
            if stop is not None and (span := self._setting("\\J", "rotation capability")):
                self._adopt(stop, stop + span)
        self.may_pass_target = self._own_travel_deg is not None or bool(self.options.stop_deg)
        return "a GS-232 controller, which has no command to identify it"

    def _setting(self, command: str, name: str) -> int | None:
        """Others refuse the command or keep silent, so a position is asked for after it, to end the reply."""

        def read_reply() -> int | None:
            self.clock.sleep(0.1)
            self.link.send("C2")
            value = None
            for _ in range(_MOST_LINES):
                if _POSITION.fullmatch(line := self.link.read_line()):
                    return value
                if match := re.search(rf"{name} is (\d{{1,3}})$", line):
                    value = int(match[1])
            return None

        with suppress(NoReply):
            return twice_alike(self.link, lambda: [self.link.exchange(command, read_reply)])[0]
        return None

    def _adopt(self, stop: int, end: int) -> None:
        low, high = self.options.travel_deg
        shift = next((turn for turn in (0, 360, -360) if stop <= low + turn and high + turn <= end), None)
        fact = f"{self.name}: it turns from {stop}° to {end}°, counting on past north"
        if self.options.stop_deg not in (None, stop % 360) or (shift is None and high - low < 359):
            raise FatalInstrumentError(
                f"{fact}, and the bench file's {low:g}° to {high:g}° would protect no cable. "
                f"Set stop_deg = {stop}, and any min_deg and max_deg within that."
            )
        if shift is None:
            self.context.warn(f"{fact}, so a whole cut has a long way back in it. stop_deg = {stop} saves that turn.")
        self._own_travel_deg, self._shift_deg = (stop, end), shift

    def probes(self) -> dict[str, Callable[[], str]]:
        own = self._own_travel_deg
        untold = "it does not tell it. If its end stop is not at 0°, set stop_deg"
        return {"travel": lambda: f"{own[0]}° to {own[1]}°, as a K3NG tells it" if own else untold}

    def waypoints(self, start_deg: float, target_deg: float) -> list[float]:
        """A bearing that its travel holds twice is reached by the nearer way, so the lower one is gone to in two."""
        if self._own_travel_deg and self._shift_deg is not None and start_deg - target_deg > _NEARER_DEG:
            twice_below_deg = self._own_travel_deg[1] - 360 - self._shift_deg
            if target_deg < twice_below_deg and target_deg + self._shift_deg <= 360:
                return [min(twice_below_deg + 20, target_deg + _NEARER_DEG), target_deg]
        return [target_deg]

    def start_move(self, position_deg: float) -> None:
        whole_deg = round(position_deg)
        if self._shift_deg is not None:
            whole_deg += self._shift_deg
        elif self.may_pass_target:
            whole_deg %= 360
        # Unlike W, this leaves an elevation rotator where it is.
        self.link.send(f"M{whole_deg:03d}")

    def make_safe(self) -> None:
        # S stops an elevation rotator too, and so is only for a controller that does not heed A.
        stops = chain("AAA", repeat("S"))
        stop_and_watch(self, lambda: self.link.send(next(stops)))

    def read_position(self) -> float:
        bearing_deg = self.link.query("C2", _azimuth_deg)
        if self._shift_deg is None and not self.options.stop_deg:
            return bearing_deg
        (low, high), slack = self.options.travel_deg, self.arrival_deg
        lowest = low + (bearing_deg - low) % 360
        places = [place for place in (lowest - 360, lowest, lowest + 360) if low - slack <= place <= high + slack]
        near = lowest if self._last_deg is None else self._last_deg
        self._last_deg = min(places or [lowest], key=lambda place: abs(place - near))
        return self._last_deg


def _azimuth_deg(reply: str) -> float:
    """The elevation that follows is ignored: below the horizon a K3NG writes it as 00-2."""
    match = _POSITION.fullmatch(reply)
    if not match or (azimuth_deg := float(match[1])) > _MAX_DEG:
        raise ValueError(reply)
    return azimuth_deg
