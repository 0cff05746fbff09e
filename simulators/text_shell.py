"""The command shell that the NanoVNA's and the tinySA's firmware share."""

from collections.abc import Callable
from typing import ClassVar, NamedTuple

from lpdalab.simulators.instrument import Simulator, TraitsT

_REPLY_S = 0.002


class Scan(NamedTuple):
    start_hz: int
    stop_hz: int
    points: int
    mask: int


class Refused(Exception):
    """Its text is what the shell prints."""


class ShellSimulator(Simulator[TraitsT]):
    """A method `do_<word>(arguments)` returns the lines that the command prints. The echo comes with the line's end."""

    command_end = b"\r"
    reply_end = b""
    baud = 1_000_000  # USB, whatever rate the port is set to
    max_points: ClassVar[int]

    def handle(self, line: str) -> list[str]:
        typed = "".join(filter(str.isprintable, line))
        word, *arguments = typed.split() or [""]
        command: Callable[[list[str]], list[str]] | None = getattr(self, f"do_{word}", None)
        self.busy_s += _REPLY_S
        try:
            lines = command(arguments) if command else [f"{word}?"] * bool(word)
        except Refused as refusal:
            lines = [str(refusal)]
        except (ValueError, LookupError):
            lines = [f"usage: {word}"]
        ends = (text if text.startswith("{") else f"{text}\r\n" for text in lines)  # binary data has no line end
        return [f"{typed}\r\n{''.join(ends)}ch> "]

    def scan_of(self, arguments: list[str]) -> Scan:
        if not 2 <= len(arguments) <= 4:
            raise ValueError(arguments)
        scan = Scan(*map(int, arguments), *(self.max_points, 0)[len(arguments) - 2 :])
        if not 0 < scan.start_hz <= scan.stop_hz <= 12e9:
            raise Refused("frequency range is invalid")
        if not 0 < scan.points <= self.max_points:
            raise Refused(f"sweep points exceeds range {self.max_points}")
        return scan
