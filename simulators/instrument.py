"""What every simulated instrument has in common: bytes in, bytes out."""

import re
from typing import Any, ClassVar, Generic, TypeVar

from lpdalab.schema import Schema, validated
from lpdalab.simulators.world import World

TraitsT = TypeVar("TraitsT", bound=Schema)
_MAX_LINE_BYTES = 4096


class Simulator(Generic[TraitsT]):
    """Its traits are those that its role's table declares, overridden by [simulation.instruments.<role>]."""

    traits_schema: ClassVar[type[Schema]] = Schema
    command_end: ClassVar[bytes] = b"\n"
    """Any one of these bytes ends a command."""
    reply_end: ClassVar[bytes] = b"\n"
    baud: ClassVar[int | None] = None
    """Set for a serial instrument: its bytes take time, and `lpdalab simulate` gives it a pty."""
    visa: ClassVar[bool] = False
    """Whether its socket is written in the bench file as a VISA resource."""

    def __init__(self, world: World, role: str) -> None:
        self.world, self.role, self.clock = world, role, world.clock
        table = world.bench.instruments.get(role)
        self.declared: dict[str, Any] = (table and table.model_extra) or {}
        shared = {key: value for key, value in self.declared.items() if key in self.traits_schema.model_fields}
        hidden = {key.lower(): value for key, value in world.truth.instruments.get(role, {}).items()}
        self.traits: TraitsT = validated(self.traits_schema, shared | hidden, f"simulation.instruments.{role}")  # type: ignore[assignment]
        self.random = world.random(role)
        self.busy_s = 0.0
        """A handler sets this when its reply takes time, such as a sweep's."""
        self._line = b""

    def receive(self, data: bytes) -> bytes:
        """Take any part of the byte stream, and return what the instrument sends back."""
        *lines, rest = re.split(b"[" + re.escape(self.command_end) + b"]", self._line + data)
        self._line = rest[-_MAX_LINE_BYTES:]
        replies = [reply for line in lines for reply in self.handle(line.decode("latin-1"))]
        return b"".join(reply.encode("latin-1") + self.reply_end for reply in replies)

    def handle(self, line: str) -> list[str]:
        """Act on one command line, and return the lines of the reply."""
        raise NotImplementedError

    def look(self, topic: str, details: dict[str, Any]) -> str:
        """What an operator who works this instrument by hand types in answer to a question."""
        raise LookupError(topic)

    def port_opened(self) -> None:
        """Opening its serial port restarts an Arduino. A served simulator cannot tell when that happens."""

    def reset(self) -> None:
        """Return to the state after power-on."""

    def jam(self, duration_s: float) -> None:
        """For a rotator: stall for a while."""

    def slip(self, angle_deg: float) -> None:
        """For a rotator: fall short on the next move."""


def within(value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise ValueError(value)
    return value
