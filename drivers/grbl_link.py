"""Lines, status reports and real-time bytes to and from GRBL 1.1, as its source gives them."""

import re
from typing import NamedTuple

from lpdalab.bench.link import Link
from lpdalab.errors import FatalInstrumentError

TOKEN = "G19"
"""The plane of arcs. It lasts from block to block, any restart sets it to G17, and a turntable has no use for it."""
HOLD, SOFT_RESET = b"!", b"\x18"
_STATUS = re.compile(r"<(Idle|Run|Hold:[01]|Jog|Alarm|Door:\d|Check|Home|Sleep)\|[MW]Pos:([-\d.,]+)[|>]")
_PLANE = re.compile(r"\[GC:.* (G1[789]) ")
_SETTING = re.compile(r"^\$(\d+)=(-?\d+(?:\.\d+)?)(?: .*)?$", re.MULTILINE)
_LASTING_ALARMS = {
    1: "a limit switch has tripped. Turn the table clear of it, and keep min_deg and max_deg within the switches",
    2: "the move would pass a soft limit. Keep min_deg and max_deg within $130 to $132, or send $20=0",
    8: "the switch stayed pressed after homing. Check its wiring, or raise the pull-off, $27",
    9: "homing found no switch. Check its wiring, $23 and $130 to $132. A stock build homes Z first: "
    "for one axis, set HOMING_CYCLE_0 in config.h, or remove home = true",
}
_PASSING_ALARMS = {
    3: "it was reset while it turned, so the position is lost",
    6: "it was reset while homing",
    7: "its door input opened while homing",
}
_CURES = {
    "error:5": "Enable homing with $22=1, or remove home = true.",
    "error:9": "It is locked by an alarm; check its limit switches.",
    "error:22": "It has restarted; check its supply.",
}
_MOST_LINES = 20
_MOST_SETTINGS = 300


class Status(NamedTuple):
    state: str
    units: float
    """The machine position of one axis."""
    has_token: bool = False


class GrblLink:
    def __init__(self, link: Link, axis: str) -> None:
        self._link, self._axis = link, "xyz".index(axis)
        self.mm_per_reported = 1.0
        self._unended = b""
        self.alarm = ""
        """The last alarm that a new start can get over, in words."""
        self.is_on_switch = False
        """Whether it found a limit switch pressed when it last started."""
        link.listener = self._hear

    def _hear(self, data: bytes) -> None:
        """Alarms come unasked. After some, another try would only drive it into the same switch."""
        *lines, rest = (self._unended + data).split(b"\n")
        self._unended, lasting = rest[-80:], ""
        for line in lines:
            self.is_on_switch = b"Check Limits" in line or (self.is_on_switch and b"Grbl " not in line)
            if match := re.search(rb"ALARM:(\d+)\s*$", line):
                code = int(match[1])
                if code in _LASTING_ALARMS:
                    lasting = f"ALARM:{code}, {_LASTING_ALARMS[code]}."
                else:
                    self.alarm = f" (ALARM:{code}, {_PASSING_ALARMS.get(code, 'see the list in its manual')})"
        if lasting:
            raise self.fatal(lasting)

    def fatal(self, problem: str) -> FatalInstrumentError:
        return FatalInstrumentError(str(self._link.error(problem)))

    def settings(self) -> dict[int, float]:
        """Only at rest. Empty from a relative of GRBL that does not list them."""

        def read_reply() -> dict[int, float]:
            lines = []
            while (reply := self._link.read_line()) != "ok" and not reply.startswith("error:"):
                lines.append(reply)
                if len(lines) > _MOST_SETTINGS or reply.startswith(("<", "[GC:")):  # a late answer to another line
                    raise ValueError(f"got {reply[:60]!a}")
            return {int(number): float(value) for number, value in _SETTING.findall("\n".join(lines))}

        return self._link.exchange("$$", read_reply)

    def command(self, line: str, timeout_s: float | None = None) -> None:
        """Only for lines that are safe to repeat."""
        self._link.exchange(line, lambda: self._until_ok(line, timeout_s))

    def status(self) -> Status:
        """With the parser's state, which it does not give while it is held."""

        def read_reply() -> Status:
            text = self._until_ok("$G")
            if not (plane := _PLANE.search(text)):
                raise ValueError(f"got {text[:60]!a}")
            return self._parse(text)._replace(has_token=plane[1] == TOKEN)

        # The question mark is taken out of the line, and answered first.
        return self._link.exchange("?$G", read_reply)

    def held_status(self) -> Status:
        """The empty line that follows the question mark may earn an ok at any time."""

        def read_reply() -> Status:
            for _ in range(_MOST_LINES):
                if (reply := self._link.read_line()) != "ok":
                    break
            return self._parse(reply)

        return self._link.exchange("?", read_reply)

    def _parse(self, text: str) -> Status:
        match = _STATUS.search(text)
        if not match or len(counts := match[2].split(",")) < 3:
            raise ValueError(f"got {text[:60]!a}")
        return Status(match[1], float(counts[self._axis]) * self.mm_per_reported)

    def _until_ok(self, line: str, timeout_s: float | None = None) -> str:
        lines: list[str] = []
        while (reply := self._link.read_line(timeout_s)) != "ok":
            if reply.startswith("error:"):
                cure = _CURES.get(reply, "GRBL 1.1 is needed.")
                raise self._link.error(f'it answers "{line}" with {reply[:20]!a}{self.alarm}. {cure}')
            if len(lines) > _MOST_LINES:
                raise ValueError("it never says ok")
            lines.append(reply)
        return "\n".join(lines)
