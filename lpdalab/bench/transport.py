"""The one seam between a driver and the world: real ports, simulators and recordings all carry bytes."""

from dataclasses import dataclass, field
from typing import Protocol


class Transport(Protocol):
    """Any failure is a PortError. A transport can be opened again after it was closed."""

    def open(self) -> None: ...

    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """What has arrived, waiting up to `timeout_s` for the first of it. Empty on a time-out."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class Port:
    """How an instrument's port is set up. Serial ports are 8N1 without flow control."""

    command_end: str = "\n"
    reply_end: str = "\n"
    """Where a VISA socket's read ends. Links themselves accept CR, LF or both."""
    baud: int | None = None
    """None for an instrument that has no serial port."""
    usb_id: tuple[int, int] | list[tuple[int, int]] | None = field(default=None, hash=False)
    """Vendor and product, or a list of them, for address = "usb"."""
    visa_library: str = "@py"

    @property
    def usb_ids(self) -> list[tuple[int, int]]:
        return [self.usb_id] if isinstance(self.usb_id, tuple) else self.usb_id or []
