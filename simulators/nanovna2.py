"""A NanoVNA V2's registers and its queue of records, as its firmware 1.3 has them.

It sweeps without end. The queue keeps the oldest 127 records, and a new sweep does not empty it. Chosen here: the
errors of its ports, its noise and timing, the sweep that it starts with, and how wrong old firmware's first point is.
"""

import struct
from collections import deque
from functools import reduce
from typing import NamedTuple

from lpdalab.schema import Number
from lpdalab.simulators.bridge import BridgeTraits, feeds_range, noisy, raw_gamma, raw_s21
from lpdalab.simulators.instrument import Simulator
from lpdalab.simulators.world import Tone, World

_POINT_S = 0.01
_BANDWIDTH_HZ = 1e3
_QUEUE, _MOST_POINTS = 127, 1024
_REFERENCE = 2**30
_READS, _WRITES = {0x10: 1, 0x11: 2, 0x12: 4}, {0x20: 1, 0x21: 2, 0x22: 4, 0x23: 8}
_START, _STEP, _POINTS, _REPEATS, _RECORDS, _DRIVE = 0x00, 0x10, 0x20, 0x22, 0x30, 0x42


class Traits(BridgeTraits):
    firmware: tuple[int, int] = (1, 3)
    check_byte: bool = True
    output_dbm: Number = -10.0
    """At full drive."""
    s21_error_db: Number = -0.5


class _Point(NamedTuple):
    number: int
    freq_hz: float
    began_s: float


class NanoVNA2Simulator(Simulator[Traits]):
    traits_schema = Traits
    command_end = b""
    baud = 1_000_000  # USB, whatever rate the port is set to

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        self._is_wired = feeds_range(world, role)
        self.reset()

    def reset(self) -> None:
        self._registers = bytearray(256 + 8)
        struct.pack_into("<Q8xQ8xHH", self._registers, _START, 100_000_000, 8_000_000, 101, 1)
        self._registers[0xF0:0xF5] = [2, 1, 3, *self.traits.firmware]
        self._registers[_DRIVE] = 3
        self._input = b""
        self._queue: deque[_Point] = deque()
        self._restart()

    def receive(self, data: bytes) -> bytes:
        self._input, reply = self._input + data, b""
        while self._input and len(self._input) >= (size := self._command_size()):
            command, self._input = self._input[:size], self._input[size:]
            self._catch_up()
            reply += self._run(command)
        return reply

    def _command_size(self) -> int:
        code = self._input[0]
        if code == 0x28 and len(self._input) > 2:
            return 3 + self._input[2]
        return 1 if code in (0x00, 0x0D) else 2 if code in _READS else 2 + _WRITES.get(code, 1)

    def _run(self, command: bytes) -> bytes:
        if len(command) == 1:
            return b"2" if command == b"\r" else b""
        code, address = command[:2]
        if code in _READS:
            return bytes(self._registers[address : address + _READS[code]])
        if code in (0x13, 0x18) and address == _RECORDS:
            return self._records(command[2] or self._sweep[2])
        if code in _WRITES:
            self._registers[address : address + _WRITES[code]] = command[2:]
            if address in (_START, _STEP, _POINTS, _REPEATS):
                self._restart()
            elif address == _RECORDS:
                self._queue.clear()
        return b""

    def _restart(self) -> None:
        start_hz, step_hz, points, repeats = struct.unpack_from("<Q8xQ8xHH", self._registers, _START)
        self._sweep = start_hz, step_hz, min(max(points, 1), _MOST_POINTS), max(repeats, 1)
        self._began_s, self._done = self.clock.now() + self.busy_s, 0
        if self._is_wired:
            self.world.output.set(self.clock.now(), Tone(start_hz, self._output_mw(start_hz)))

    def _next_point(self) -> _Point:
        start_hz, step_hz, points, repeats = self._sweep
        number, began_s = self._done // repeats % points, self._began_s + self._done * _POINT_S
        self._done += 1
        return _Point(number, start_hz + number * step_hz, began_s)

    def _catch_up(self) -> None:
        done = int((self.clock.now() + self.busy_s - self._began_s) / _POINT_S)
        while self._done < done and len(self._queue) < _QUEUE:
            self._queue.append(self._next_point())
        self._done = max(self._done, done)

    def _records(self, count: int) -> bytes:
        points = [self._queue.popleft() if self._queue else self._next_point() for _ in range(count)]
        self.busy_s = max(self.busy_s, points[-1].began_s + _POINT_S - self.clock.now())
        jitter = 10 ** ((self.world.truth.jitter_db * self.random.standard_normal() + self.traits.s21_error_db) / 20)
        data, waves = b"", {}
        for place, point in enumerate(points):
            # The range is asked once for each frequency, and apart for the first record, which may be the stale one.
            if (key := (point.freq_hz, place == 0)) not in waves:
                waves[key] = self._waves(point)
            s11, s21, outside = waves[key]
            floor = 1e-7 if point.freq_hz <= 1.5e9 else 1e-6 if point.freq_hz <= 3e9 else 1e-5
            spoiled = 0.5 if point.number == 0 and self.traits.firmware <= (1, 1) else 1
            ratios = 1, noisy(self.random, s11, floor), noisy(self.random, s21 * jitter * spoiled, floor + outside)
            parts = [round(part * _REFERENCE) for ratio in ratios for part in (ratio.real, ratio.imag)]
            record = struct.pack("<6iH5x", *(min(max(part, -(2**31)), 2**31 - 1) for part in parts), point.number)
            check = reduce(lambda check, byte: (check ^ (check << 1 | 1) ^ byte) % 256, record, 0x46)
            data += record + bytes([check * self.traits.check_byte])
        return data

    def _waves(self, point: _Point) -> tuple[complex, complex, float]:
        s11 = raw_gamma(self.world, self.traits, point.freq_hz, point.began_s)
        if not self._is_wired:
            return s11, 0, 0
        return s11, *raw_s21(self.world, point.freq_hz, point.began_s, self._output_mw(point.freq_hz), _BANDWIDTH_HZ)

    def _output_mw(self, freq_hz: float) -> float:
        less_db = 3 * (3 - self._registers[_DRIVE] % 4) if freq_hz >= 140e6 else 0
        return 10 ** ((self.traits.output_dbm - less_db) / 10)
