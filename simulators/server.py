"""The simulators on loopback sockets and ptys, in real time, for any program to use."""

import os
import selectors
import socket
import sys
import threading
import time
from contextlib import suppress
from functools import partial
from typing import Any, Self

import tomli_w

from lpdalab.antenna.geometry import Antenna
from lpdalab.bench.config import FORMAT, BenchConfig
from lpdalab.errors import InputError
from lpdalab.formats.antennas.library import load_antenna
from lpdalab.formats.toml import built_in
from lpdalab.simulators.channel import Channel
from lpdalab.simulators.laboratory import Laboratory

_LOOPBACK = "127.0.0.1"


class _FastClock:
    def __init__(self, speed: float) -> None:
        self._speed, self._origin = speed, time.monotonic()

    def now(self) -> float:
        return (time.monotonic() - self._origin) * self._speed

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds / self._speed)


class _Endpoint:
    """One instrument's socket and pty. Replies go to whichever spoke last."""

    def __init__(self, channel: Channel, selector: selectors.BaseSelector) -> None:
        self.channel, self._selector = channel, selector
        self._listener = socket.create_server((_LOOPBACK, 0))
        self.port: int = self._listener.getsockname()[1]
        selector.register(self._listener, selectors.EVENT_READ, self._accept)
        self._clients: set[socket.socket] = set()
        self._peer: socket.socket | None = None
        self._pty: tuple[int, int] | None = None
        self.pty_path: str | None = None
        if channel.simulator.baud and sys.platform != "win32":
            import tty

            # The far end stays open here too, so that a client may close it and come back.
            near, far = self._pty = os.openpty()
            tty.setraw(far)
            os.set_blocking(near, False)
            self.pty_path = os.ttyname(far)
            selector.register(near, selectors.EVENT_READ, partial(self._from_pty, near))

    def _accept(self) -> None:
        client, _ = self._listener.accept()
        client.settimeout(1)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._clients.add(client)
        self._selector.register(client, selectors.EVENT_READ, partial(self._from_socket, client))

    def _from_socket(self, client: socket.socket) -> None:
        data = b""
        with suppress(OSError):
            data = client.recv(65536)
            if sys.platform == "linux":
                # Otherwise a client that sends two commands in a row waits 40 ms for the first one's ACK.
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        if data:
            self._peer = client
            self._deliver(data)
        if not data or self.channel.is_down:
            self._drop(client)

    def _from_pty(self, near: int) -> None:
        self._peer = None
        with suppress(BlockingIOError):
            self._deliver(os.read(near, 65536))

    def _deliver(self, data: bytes) -> None:
        for command in data.splitlines(keepends=True) if self.channel.simulator.command_end else [data]:
            try:
                self.channel.send(command)
            except InputError as error:  # such as a frequency too high for the model
                print(f"{self.channel.simulator.role}: {error}", file=sys.stderr)

    def _drop(self, client: socket.socket) -> None:
        self._selector.unregister(client)
        self._clients.discard(client)
        client.close()

    def flush(self) -> None:
        if data := self.channel.collect():
            with suppress(OSError):
                if self._peer:
                    self._peer.sendall(data)
                elif self._pty:
                    os.write(self._pty[0], data)

    def close(self) -> None:
        for connection in (*self._clients, self._listener):
            connection.close()
        for descriptor in self._pty or ():
            os.close(descriptor)


class Server:
    """Use it in a `with` block, which serves from a thread."""

    def __init__(self, bench: BenchConfig, antenna: Antenna, speed: float = 1) -> None:
        if not bench.in_process:
            raise InputError(f'bench "{bench.name}" is not simulated. Give one whose addresses are "sim".')
        self._bench, self._speed = bench, speed
        self.laboratory = Laboratory(bench, antenna, _FastClock(speed))
        # select() wakes to the microsecond; epoll rounds each reply's delay up to a millisecond.
        self._selector = selectors.SelectSelector()
        self._endpoints = {
            role: _Endpoint(channel, self._selector) for role, channel in self.laboratory.channels.items()
        }
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()
        self._selector.close()
        for endpoint in self._endpoints.values():
            endpoint.close()

    @property
    def is_serving(self) -> bool:
        return self._thread.is_alive()

    def _serve(self) -> None:
        endpoints = self._endpoints.values()
        while not self._stop.is_set():
            due = [wait / self._speed for end in endpoints if (wait := end.channel.next_reply_s()) is not None]
            for key, _ in self._selector.select(min([0.1, *due])):
                key.data()
            for endpoint in endpoints:
                endpoint.flush()

    def addresses(self) -> dict[str, dict[str, Any]]:
        """By role: its `socket`, the same as a `visa` resource, and its `pty` if it has one."""
        return {
            role: {
                "socket": f"{_LOOPBACK}:{end.port}",
                "visa": f"TCPIP::{_LOOPBACK}::{end.port}::SOCKET",
                "pty": end.pty_path,
            }
            for role, end in self._endpoints.items()
        }

    def bench_file(self) -> str:
        """A bench file that leads to these simulators as it would to real instruments."""
        data = self._bench.model_dump(mode="json", exclude_unset=True, exclude_none=True, exclude={"simulation"})
        addresses = self.addresses()
        for role, simulator in self.laboratory.simulators.items():
            # One that the operator works by hand has no port to lead to.
            if data[role].pop("address", None) and self._bench.has_port(role):
                data[role]["address"] = (
                    addresses[role]["pty"] or addresses[role]["visa" if simulator.visa else "socket"]
                )
        if site := self._bench.range:
            for name in built_in("antennas"):
                if load_antenna(name) == site.source_antenna:
                    data["range"]["source_antenna"] = name
        data["served"] = {"speed": self._speed, "operator": addresses["operator"]["socket"]}
        header = "# Simulated instruments. This file works while the lpdalab simulate that wrote it runs.\n"
        return header + tomli_w.dumps({"format": FORMAT, **data})
