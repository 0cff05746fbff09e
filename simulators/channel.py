"""The cable to a simulated instrument: it takes time, keeps replies in order, and is where faults strike."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

from lpdalab.errors import PortError
from lpdalab.simulators.faults import Fault
from lpdalab.simulators.instrument import Simulator


class Channel:
    def __init__(self, simulator: Simulator[Any], faults: Sequence[Fault] = ()) -> None:
        self.simulator, self._clock = simulator, simulator.clock
        self._faults = faults
        self._random = simulator.world.random(f"{simulator.role} faults")
        self._counts = {True: 0, False: 0}
        self._replies: deque[tuple[float, bytes]] = deque()
        self._down_until_s = -1.0
        self.injected: list[str] = []
        self.has_answered = False

    @property
    def is_down(self) -> bool:
        return self._clock.now() < self._down_until_s

    def wire_time_s(self, data: bytes) -> float:
        return len(data) * 10 / self.simulator.baud if self.simulator.baud else 0.0005

    def send(self, data: bytes) -> None:
        for fault in self._striking(of_replies=False):
            if fault.kind == "disconnect":
                self._down_until_s = self._clock.now() + fault.duration_s
                self._replies.clear()
            elif fault.kind == "reset":
                self.simulator.reset()
            elif fault.kind == "stall":
                self.simulator.jam(fault.duration_s)
            elif fault.kind == "slip":
                self.simulator.slip(fault.angle_deg)
            else:
                data = b""
        if self.is_down or not data:
            return
        self.simulator.busy_s = 0.0
        if reply := self.simulator.receive(data):
            self._queue(reply, self.simulator.busy_s + self.wire_time_s(reply))

    def _queue(self, reply: bytes, delay_s: float) -> None:
        for fault in self._striking(of_replies=True):
            if fault.kind == "late_reply":
                delay_s += fault.duration_s
            elif fault.kind == "no_reply" or len(reply) < 2:
                return
            elif fault.kind == "partial_reply":
                reply = reply[: self._random.integers(1, max(len(reply.rstrip()), 2))]
            else:
                index = self._random.integers(len(reply))
                # A digit for a digit is the damage that is hardest to see, so it gets half the cases.
                byte = self._random.integers(*((48, 58) if self._random.random() < 0.5 else (0, 256)))
                reply = reply[:index] + bytes([byte]) + reply[index + 1 :]
        after_s = self._replies[-1][0] if self._replies else 0.0
        self._replies.append((max(self._clock.now() + delay_s, after_s), reply))

    def _striking(self, of_replies: bool) -> Iterator[Fault]:
        self._counts[of_replies] += 1
        for fault in self._faults:
            if fault.kind.endswith("_reply") == of_replies and (
                self._counts[of_replies] in fault.at or (fault.rate and self._random.random() < fault.rate)
            ):
                self.injected.append(fault.kind)
                yield fault

    def next_reply_s(self) -> float | None:
        """How long until something arrives, if anything is on its way."""
        return max(self._replies[0][0] - self._clock.now(), 0) if self._replies else None

    def collect(self) -> bytes:
        data = b""
        while self._replies and self._replies[0][0] <= self._clock.now() + 1e-9:
            data += self._replies.popleft()[1]
            self.has_answered = True
        return data


class InProcessTransport:
    """A channel on the virtual clock: waiting only moves the time on."""

    def __init__(self, channel: Channel) -> None:
        self._channel, self._clock = channel, channel.simulator.clock

    def open(self) -> None:
        self._require_cable()
        self._channel.simulator.port_opened()

    def write(self, data: bytes) -> None:
        self._clock.sleep(self._channel.wire_time_s(data))
        self._channel.send(data)
        self._require_cable()

    def read(self, timeout_s: float) -> bytes:
        self._require_cable()
        wait_s = self._channel.next_reply_s()
        self._clock.sleep(timeout_s if wait_s is None else min(wait_s, timeout_s))
        return self._channel.collect()

    def close(self) -> None:
        pass

    def _require_cable(self) -> None:
        if self._channel.is_down:
            raise PortError("the simulated cable is out. Shorten the disconnect fault's duration_s.")
