"""Real transports, chosen by the form of the address."""

import errno
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from lpdalab.bench.transport import Port, Transport
from lpdalab.errors import PortError

_OPEN_TIMEOUT_S = 3
_WRITE_TIMEOUT_S = 2
# Changing a serial port's time-out reconfigures it, which damages the bytes that are still going out
# (pyserial/pyserial#394). So it is set once, and a read loops to its own deadline.
_SERIAL_TIMEOUT_S = 0.02
_SERIAL_POLL_S = 0.001


def real_transport(address: str, port: Port) -> Transport:
    """`usb` or anything with `::` is VISA, `host:port` is TCP, and the rest are serial ports."""
    if address.lower() == "usb" or "::" in address:
        return VisaTransport(address, port)
    if match := re.fullmatch(r"(?:socket://)?([\w.-]+):(\d{1,5})", address):
        return SocketTransport(match[1], int(match[2]))
    return SerialTransport(address, port)


@contextmanager
def _port_errors(action: str, cure: str) -> Iterator[None]:
    """The back ends raise OSError, ValueError, their own types and even bare Exception."""
    try:
        yield
    except PortError:
        raise
    except Exception as error:
        cause = error.__context__
        # What fails after a USB time-out is its abort, which says more than the time-out does.
        if not isinstance(cause, OSError) or cause.errno == errno.ETIMEDOUT:
            cause = error
        reason = " ".join(str(getattr(cause, "strerror", None) or cause).split())[:160].rstrip(".")
        if re.search("permission|access", reason, re.IGNORECASE):
            cure = "Close other programs that use it; on Linux, join the dialout group or add the udev rule."
        elif re.search("busy|temporarily unavailable", reason, re.IGNORECASE):
            cure = "Close the other program that has it open."
        raise PortError(f"{action} ({reason}). {cure}") from error


def _opening() -> Any:
    return _port_errors("cannot open the port", "Check the address, the cable and that the instrument is on.")


def _in_use() -> Any:
    return _port_errors("the connection failed", "Check the address, the cable and that the instrument is on.")


class SerialTransport:
    def __init__(self, address: str, port: Port) -> None:
        self._address, self._baud = address, port.baud or 9600
        self._serial: Any = None

    def open(self) -> None:
        import serial

        with _opening():
            self._serial = serial.Serial(
                self._address, self._baud, timeout=_SERIAL_TIMEOUT_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
            )

    def write(self, data: bytes) -> None:
        with _in_use():
            self._serial.write(data)

    def read(self, timeout_s: float) -> bytes:
        deadline, first = time.monotonic() + timeout_s, b""
        with _in_use():
            while not first and time.monotonic() < deadline:
                first = self._serial.read(1)
            return first + bytes(self._serial.read(self._serial.in_waiting))

    def close(self) -> None:
        with suppress(Exception):
            self._serial.close()


class SocketTransport:
    def __init__(self, host: str, port: int) -> None:
        self._address = (host, port)
        self._socket: Any = None

    def open(self) -> None:
        import socket

        with _opening():
            self._socket = socket.create_connection(self._address, _OPEN_TIMEOUT_S)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def write(self, data: bytes) -> None:
        with _in_use():
            self._socket.settimeout(_WRITE_TIMEOUT_S)
            self._socket.sendall(data)

    def read(self, timeout_s: float) -> bytes:
        with _in_use():
            self._socket.settimeout(timeout_s)
            try:
                data: bytes = self._socket.recv(65536)
            except (TimeoutError, BlockingIOError):
                return b""
            if not data:
                raise ConnectionError("closed by the other end")
            return data

    def close(self) -> None:
        with suppress(Exception):
            self._socket.close()


class VisaTransport:
    def __init__(self, address: str, port: Port) -> None:
        self._address, self._port = address, port
        self._resource: Any = None
        self._has_written = False

    def open(self) -> None:
        import pyvisa

        self._has_written = False
        with _opening():
            if self._address.lower().startswith("usb") and self._port.visa_library == "@py":
                import libusb_package

                # Loads the bundled library into pyusb, for systems that have none of their own.
                libusb_package.get_libusb1_backend()
            manager = pyvisa.ResourceManager(self._port.visa_library)
            name = self._find_usb(manager) if self._address.lower() == "usb" else self._address
            self._resource = manager.open_resource(name, open_timeout=_OPEN_TIMEOUT_S * 1000)
            self._resource.timeout = _WRITE_TIMEOUT_S * 1000
            if self._resource.resource_class == "SOCKET":
                self._resource.read_termination = self._port.reply_end
            elif self._is_serial():
                self._resource.baud_rate = self._port.baud or 9600

    def _is_serial(self) -> bool:
        return self._address.upper().startswith("ASRL")

    def _find_usb(self, manager: Any) -> str:
        wanted = self._port.usb_ids
        if not wanted:
            raise PortError('this driver knows no USB identity. Give a full address in place of "usb".')
        seen = _usb_instruments(manager)
        found = [name for name in seen if tuple(int(field, 0) for field in name.split("::")[1:3]) in wanted]
        if len(found) > 1:
            raise PortError(f"several are on USB. Give one as the address: {', '.join(found)}")
        if not found:
            missing = "no USB device " + " or ".join(f"{vendor:04x}:{product:04x}" for vendor, product in wanted)
            others = f" If it is one of these, give that as the address: {', '.join(seen)}" if seen else ""
            raise PortError(
                f"{missing} was found. Check the cable and that it is on; Linux needs "
                f"the udev rule, and Windows the WinUSB driver (docs/bench.md).{others}"
            )
        return found[0]

    def write(self, data: bytes) -> None:
        with _in_use():
            if not self._is_serial():
                self._resource.timeout = _WRITE_TIMEOUT_S * 1000
            self._has_written = True
            self._resource.write_raw(data)

    def read(self, timeout_s: float) -> bytes:
        from pyvisa import VisaIOError
        from pyvisa.constants import StatusCode

        with _in_use():
            if self._is_serial():
                return self._read_serial(timeout_s)
            # Over USB, GPIB and VXI-11 a read is a request, and one that follows no query is an error
            # (IEEE 488.2, 6.3.2.2) that leaves some instruments deaf. Nothing comes unasked there.
            if self._resource.resource_class != "SOCKET" and not (timeout_s > 0 and self._has_written):
                return b""
            self._resource.timeout = max(timeout_s * 1000, 1)
            try:
                message = bytes(self._resource.read_raw())
            except VisaIOError as error:
                if error.error_code == StatusCode.error_timeout:
                    return b""
                raise
            # USBTMC marks the end of a message itself, so the instrument need not send a terminator.
            return message if message.endswith((b"\n", b"\r")) else message + b"\n"

    def _read_serial(self, timeout_s: float) -> bytes:
        deadline = time.monotonic() + timeout_s
        while not (waiting := self._resource.bytes_in_buffer) and time.monotonic() < deadline:
            time.sleep(_SERIAL_POLL_S)
        return bytes(self._resource.read_bytes(waiting)) if waiting else b""

    def close(self) -> None:
        with suppress(Exception):
            self._resource.close()


def _usb_instruments(manager: Any) -> list[str]:
    """pyvisa-py's own listing asks every interface, the network by broadcast too, and only then filters."""
    if type(manager.visalib).__module__.startswith("pyvisa_py"):
        from pyvisa_py.usb import USBInstrSession

        return list(USBInstrSession.list_resources())
    return list(manager.list_resources("USB?*::INSTR"))
