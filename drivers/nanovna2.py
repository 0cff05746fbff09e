"""NanoVNA V2 (S-A-A-2, Plus, Plus4) and LiteVNA, which speak in binary registers. Untried on hardware.

They send raw waves, so the procedures calibrate. They sweep without end into a queue, which is emptied before each
reading. A record names no frequency, so the sweep is read back after each: nothing else would show a restart.
"""

import math
import re
import struct
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Annotated, NamedTuple, TypeVar

from pydantic import Field

from lpdalab.bench.driver import Context, Options
from lpdalab.bench.link import ATTEMPTS, NoReply
from lpdalab.bench.transport import Port
from lpdalab.drivers.copies import twice_alike
from lpdalab.drivers.vector_analyzer import Parameter, VectorDriver
from lpdalab.drivers.vector_reading import middle
from lpdalab.errors import FatalInstrumentError
from lpdalab.schema import Frequency, Number

T = TypeVar("T")
_PARK_HZ = 50_000
_SAMPLES = 11
_POINT_S, _LONGEST_POINT_S = 0.01, 0.035
_OVERLOAD_DB = 3  # a ratio of 2 overflows
_FLOORS_DB = ((1.5e9, -70), (3e9, -60), (math.inf, -50))  # the makers' dynamic range, recalled
_BANDWIDTH_HZ = 1e3

_NOTHING = bytes(9)  # as much as a write that was cut off can lack
_ASK_IDENTITY = bytes.fromhex("0d 0d 10f0 10f1 10f2 10f3 10f4")
_IDENTITY = re.compile(rb".*?(?:22\x02.(...)|ch> )", re.DOTALL)
_RAW_AT_FULL_DRIVE = bytes.fromhex("202600 204001 204203")
_ASK_SWEEP = bytes.fromhex("1200 1204 1210 1214 1120 1122")
_EMPTY_QUEUE_AND_ASK = bytes.fromhex("203000 1830")
_RECORD = struct.Struct("<6iH6x")


class NanoVNA2Options(Options):
    max_freq_hz: Annotated[Frequency, Field(ge=1e6, le=6.3e9)] = 3e9
    output_dbm: Annotated[Number, Field(ge=-40, le=10)] = -10.0
    """What port 1 puts out. A level is this plus S21."""


class _Sweep(NamedTuple):
    start_hz: int
    step_hz: int
    points: int

    def writes(self) -> bytes:
        # One point until the rest is right, so that it never sweeps a mixture of two settings.
        registers = [(0x21, 0x20, "H", 1), (0x23, 0x00, "Q", self.start_hz), (0x23, 0x10, "Q", self.step_hz)]
        registers += [(0x21, 0x22, "H", 1), (0x21, 0x20, "H", self.points)]
        return b"".join(struct.pack(f"<BB{size}", code, address, value) for code, address, size, value in registers)

    def read_back(self) -> bytes:
        return struct.pack("<QQHH", *self, 1)


class _Record(NamedTuple):
    point: int
    ratios: dict[Parameter, complex]
    is_checked: bool


class NanoVNA2(VectorDriver[NanoVNA2Options]):
    model = "NanoVNA V2"
    options_schema = NanoVNA2Options
    port = Port()
    max_input_dbm = 10.0
    safe_state = "The NanoVNA's source is parked at 50 kHz."
    most_points = 101  # its queue holds 127
    reading_s = (_SAMPLES + 2) * _POINT_S

    def __init__(self, context: Context, options: NanoVNA2Options) -> None:
        super().__init__(context, options)
        self.freq_range_hz = (_PARK_HZ, self.options.max_freq_hz)
        self.source_dbm = self.options.output_dbm
        self.overload_dbm = self.source_dbm + _OVERLOAD_DB
        self._in_force: _Sweep | None = None
        """None while old replies may be on their way."""
        self._marks = 0
        self._spoils_first_point = True

    def noise_dbm(self, freq_hz: float, input_mw_per_hz: float) -> float:
        floor_db = next(floor_db for up_to_hz, floor_db in _FLOORS_DB if freq_hz <= up_to_hz)
        return 10 * math.log10(10 ** ((self.source_dbm + floor_db) / 10) + input_mw_per_hz * _BANDWIDTH_HZ)

    def sweep_time_s(self, points: int) -> float:
        return (points + 1) * _POINT_S

    def open(self) -> str:
        self._in_force = None
        self.link.open()
        answer = twice_alike(self.link, lambda: self._persist(self._identify))
        if answer is None:
            raise FatalInstrumentError(f'{self.name}: this one has a text shell. Set driver = "nanovna" or "tinysa".')
        board, major, minor = answer
        if major == 0xFF:
            raise FatalInstrumentError(f"{self.name}: it is in its boot loader. Restart it with no button held.")
        self._spoils_first_point = (major, minor) <= (1, 1)
        return f"NanoVNA V2, board {board}, firmware {major}.{minor}"

    def silence(self) -> None:
        self._persist(self._park)

    def samples(self, freq_hz: int, parameter: Parameter, level_dbm: float) -> list[complex]:
        """They outvote a damaged one, so the check byte, which old firmware may not fill, is not needed."""
        records = self._persist(lambda: self._read(_Sweep(freq_hz, 0, _SAMPLES + 1)))
        samples = [record.ratios[parameter] for record in records if record.point]
        if len(samples) < _SAMPLES - 2:
            raise self.link.error("it sends records that hold no reading. Restart it.")
        return samples

    def sweep(self, freqs_hz: Sequence[int], level_dbm: float) -> list[complex]:
        """A point that is damaged or missing is read again by itself."""
        sweep = _Sweep(freqs_hz[0], round((freqs_hz[-1] - freqs_hz[0]) / (len(freqs_hz) - 1)), len(freqs_hz))
        sound = {
            record.point: record.ratios["S21"]
            for record in self._persist(lambda: self._read(sweep))
            if record.is_checked and (record.point or not self._spoils_first_point)
        }
        return [
            sound[point] if point in sound else middle(self.samples(freq_hz, "S21", level_dbm))
            for point, freq_hz in enumerate(freqs_hz)
        ]

    def _persist(self, exchange: Callable[[], T]) -> T:
        for _ in range(ATTEMPTS - 1):
            with suppress(NoReply):
                return exchange()
        try:
            return exchange()
        except NoReply as error:
            raise NoReply(
                f"{self.name}: no whole and right reply in {ATTEMPTS} tries. "
                "Check the cable, that it is on, and that it is a NanoVNA V2 or a LiteVNA."
            ) from error

    def _identify(self) -> bytes | None:
        self.link.write(_NOTHING + _ASK_IDENTITY)
        return self.link.read(_IDENTITY)[1]

    def _park(self) -> None:
        """One point has no use for a step, so a new one each time marks where old replies end."""
        self._in_force, self._marks = None, self._marks + 1
        parked = _Sweep(_PARK_HZ, self._marks, 1)
        self.link.write(_NOTHING + _RAW_AT_FULL_DRIVE + parked.writes() + _ASK_SWEEP)
        self.link.read(re.compile(b".*?" + re.escape(parked.read_back()), re.DOTALL))
        self._in_force = parked

    def _read(self, sweep: _Sweep) -> list[_Record]:
        """One record for each point, in the order measured, which may begin anywhere."""
        if self._in_force is None:
            self._park()
        is_new, self._in_force = sweep != self._in_force, None
        if is_new:
            self.link.write(_RAW_AT_FULL_DRIVE + sweep.writes())
        count = sweep.points + 1  # the first may have begun before the queue was emptied
        self.link.write(_EMPTY_QUEUE_AND_ASK + bytes([count]))
        whole = re.compile(b".{%d}" % (count * _RECORD.size), re.DOTALL)
        data = self.link.read(whole, self.link.timeout_s + count * _LONGEST_POINT_S)[0]
        self.link.write(_ASK_SWEEP)
        self.link.read(re.compile(re.escape(sweep.read_back())))
        self._in_force = sweep
        return records_in(data[_RECORD.size :])


def records_in(data: bytes) -> list[_Record]:
    records = []
    for at in range(0, len(data), _RECORD.size):
        *parts, point = _RECORD.unpack_from(data, at)
        reference, reflected, transmitted = map(complex, parts[::2], parts[1::2])
        check = 0x46
        for byte in data[at : at + _RECORD.size - 1]:
            check = (check ^ (2 * check + 1) ^ byte) & 0xFF
        if reference:
            ratios: dict[Parameter, complex] = {"S11": reflected / reference, "S21": transmitted / reference}
            records.append(_Record(point, ratios, check == data[at + _RECORD.size - 1]))
    return records
