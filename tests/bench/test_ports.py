"""pyserial's and pyvisa-py's own code, over a pty and over a stand-in for the USB bus. No discovery really runs."""

import errno
import os
import struct
import sys
import threading
import time
from array import array
from types import SimpleNamespace

import pytest

from lpdalab.bench.clock import RealClock
from lpdalab.bench.link import Link
from lpdalab.bench.ports import real_transport
from lpdalab.bench.transport import Port
from lpdalab.drivers.n9310a import N9310A
from lpdalab.drivers.scpi_analyzer import SSA3000X
from lpdalab.errors import PortError

IDENTITY = "Agilent Technologies,N9310A,CN0115001392,A-02-04"
GENERATOR = "USB0::2391::8216::01152673::0::INSTR"
_COMMAND, _REQUEST = 1, 2  # USBTMC's DEV_DEP_MSG_OUT and REQUEST_DEV_DEP_MSG_IN


class Endpoints:
    """A USBTMC device that answers *IDN?, and stalls when it is asked to abort a read."""

    wMaxPacketSize, bEndpointAddress = 512, 0x82

    def __init__(self):
        self.transfers, self._reply, self._tag = [], b"", 0

    def write(self, data):
        kind, self._tag = data[:2]
        self.transfers.append(kind)
        if b"*IDN?" in data:
            self._reply = IDENTITY.encode()
        return len(data)

    def read(self, size, timeout):
        import usb.core

        reply, self._reply = self._reply, b""
        if not reply:
            raise usb.core.USBTimeoutError("Operation timed out", errno=errno.ETIMEDOUT)
        return array("B", struct.pack("<BBBxLBxxx", _REQUEST, self._tag, ~self._tag & 255, len(reply), 1) + reply)

    def ctrl_transfer(self, *_, **__):
        import usb.core

        raise usb.core.USBError("Pipe error", errno=errno.EPIPE)


@pytest.fixture
def bus(monkeypatch):
    """Every interface's listing is replaced, USB's by `names` and the others by a note in `searched`."""
    monkeypatch.setattr("usb.core.find", lambda find_all=False, **_: [] if find_all else None)
    monkeypatch.setattr("libusb_package.get_libusb1_backend", lambda: None)
    from pyvisa_py.protocols.usbtmc import USBTMC
    from pyvisa_py.sessions import Session
    from pyvisa_py.usb import USBInstrSession

    bus = SimpleNamespace(names=[], searched=[], device=Endpoints())
    for _, kind in Session.iter_valid_session_classes():
        monkeypatch.setattr(kind, "list_resources", staticmethod(lambda kind=kind: bus.searched.append(kind) or []))
    monkeypatch.setattr(USBInstrSession, "list_resources", staticmethod(lambda: bus.names))

    def attach(self, *_):
        self.usb_dev = self.usb_recv_ep = self.usb_send_ep = bus.device
        self.timeout, self._btag = 2000, 0

    monkeypatch.setattr(USBTMC, "__init__", attach)
    monkeypatch.setattr(USBTMC, "close", lambda self: None)
    return bus


def link_to(address, port):
    link = Link(real_transport(address, port), RealClock(), "it", "\n", 2, "")
    link.open()
    return link


def test_usb_is_searched_alone_and_the_network_never(bus):
    with pytest.raises(PortError, match="no USB device 0957:2018"):
        link_to("usb", N9310A.port)
    assert bus.searched == []


@pytest.mark.parametrize("product", ["0x1300", "0x1305"])
def test_either_siglent_is_found_on_usb(bus, product):
    bus.names = [GENERATOR, f"USB0::0xF4EC::{product}::SSA3P1::0::INSTR"]
    link = link_to("usb", SSA3000X.port)
    assert link.is_open
    link.close()


def test_the_usb_instruments_that_were_seen_instead_are_named(bus):
    bus.names = [GENERATOR]
    with pytest.raises(PortError, match=f"f4ec:1300 or f4ec:1305.*{GENERATOR}"):
        link_to("usb", SSA3000X.port)


def test_a_usb_instrument_is_read_only_after_a_query_and_a_stalled_abort_is_named(bus):
    link = link_to(GENERATOR, N9310A.port)
    assert link.identify("*IDN?", "N9310A") == IDENTITY
    assert bus.device.transfers == [_COMMAND, _REQUEST] * 2
    with pytest.raises(PortError, match="Pipe error"):
        link.query("UNKNOWN?", str)
    link.open()
    bus.device.transfers.clear()
    assert link.identify("*IDN?", "N9310A") == IDENTITY
    assert bus.device.transfers == [_COMMAND, _REQUEST] * 2
    link.close()


@pytest.mark.skipif(sys.platform == "win32", reason="needs ptys")
@pytest.mark.parametrize("form", ["{}", "ASRL{}::INSTR"])
def test_a_serial_port_is_never_reconfigured_once_it_is_open(form, monkeypatch):
    near, far = os.openpty()
    link, calls = link_to(form.format(os.ttyname(far)), Port(baud=9600)), []
    monkeypatch.setattr("serial.Serial._reconfigure_port", lambda *_, **__: calls.append(1))

    def answer_in_two_pieces():
        for _ in range(3):
            os.read(near, 100)
            for piece in (b"12", b"3\n"):
                time.sleep(0.03)
                os.write(near, piece)

    threading.Thread(target=answer_in_two_pieces, daemon=True).start()
    assert [link.query("C", int) for _ in range(3)] == [123] * 3
    assert not calls
    link.close()
    os.close(near)
    os.close(far)
