"""NanoVNA with the text shell, as SWR meter (S11) or as generator and analyzer together (S21). Untried on hardware.

Readings are raw: a stored calibration holds only for the cables and band that it was made with, and comes back
unannounced after a restart. Its source can be neither set nor switched off, so "off" parks it far below any
antenna's band.
"""

import math
import re
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field

from lpdalab.bench.driver import Context, Options
from lpdalab.drivers.text_shell import SHELL_PORT, Shell
from lpdalab.drivers.vector_analyzer import Parameter, VectorDriver
from lpdalab.drivers.vector_reading import middle
from lpdalab.schema import Frequency, Number

_PARK_HZ = 50_000
_SAMPLES = 11
_SWEEPS = 3  # the fewest that outvote a damaged digit
_RETUNE_S, _LINE_S, _TALK_S = 0.004, 0.0003, 0.012
_PANEL_SWEEP_S = 14  # half of what is allowed: in the original firmware, nothing breaks the sweep under way
_CHANNELS = {"S11": 2, "S21": 4}
# The last three skip the calibration, the electrical delay and the S21 offset, in firmware that knows them.
_FREQUENCY_AND_RAW = 1 | 8 | 16 | 32
_OVERLOAD_DB = 3
# The makers' dynamic range, at 1 kHz. Above 300 MHz it works on ever weaker harmonics.
_FLOORS_DB = ((300e6, -70), (900e6, -60), (math.inf, -40))


class NanoVNAOptions(Options):
    max_freq_hz: Annotated[Frequency, Field(ge=1e6, le=4e9)] = 1.5e9
    output_dbm: Annotated[Number, Field(ge=-40, le=10)] = -10.0
    """What port 1 puts out. A level is this plus S21."""
    bandwidth_hz: Literal[1000, 300, 100, 30, 10] = 1000
    """A narrower one lowers the noise, and takes longer."""


class NanoVNA(VectorDriver[NanoVNAOptions]):
    model = "NanoVNA"
    revision = 2
    options_schema = NanoVNAOptions
    port = SHELL_PORT
    max_input_dbm = 10.0
    safe_state = "The NanoVNA's source is parked at 50 kHz."
    most_points = 101
    fewest_points = 8  # a swept point is noisier than one read by itself, so only for many

    def __init__(self, context: Context, options: NanoVNAOptions) -> None:
        super().__init__(context, options)
        self.freq_range_hz = (_PARK_HZ, self.options.max_freq_hz)
        self.source_dbm = self.options.output_dbm
        self.overload_dbm = self.source_dbm + _OVERLOAD_DB
        self._point_s = _RETUNE_S + 1 / self.options.bandwidth_hz + _LINE_S
        self.reading_s = _SAMPLES * self._point_s + _TALK_S
        self._found_hz: int | None = None
        """Its bandwidth, where it tells it."""

    @cached_property
    def _shell(self) -> Shell:
        return Shell(self.link, self.name)

    def noise_dbm(self, freq_hz: float, input_mw_per_hz: float) -> float:
        floor_db = next(floor_db for up_to_hz, floor_db in _FLOORS_DB if freq_hz <= up_to_hz)
        own_mw_per_hz = 10 ** ((self.source_dbm + floor_db) / 10) / 1e3
        return 10 * math.log10((own_mw_per_hz + input_mw_per_hz) * self.options.bandwidth_hz)

    def sweep_time_s(self, points: int) -> float:
        return _SWEEPS * points * self._point_s + _TALK_S

    def open(self) -> str:
        shell = self._shell
        shell.open()
        version = shell.text("version")
        board = [line for line in shell.text("info") if "nanovna" in line.lower()]
        if not board or "tinysa" in "".join(version).lower():
            raise shell.another_instrument(version)
        # First, since cal would wait for the end of the running sweep, and this pauses it.
        shell.do(f"freq {_PARK_HZ}", _PANEL_SWEEP_S)
        shell.do("cal off")
        shell.ask("edelay 0", list)
        self._set_bandwidth()
        return f"{board[0].removeprefix('Board:').strip()}, version {' '.join(version)}"

    def _set_bandwidth(self) -> None:
        """The original takes Hz. DiSlord's takes one argument for a count of samples, and the first of two for Hz."""
        wanted_hz, answer = self.options.bandwidth_hz, " ".join(self._shell.text("bandwidth"))
        if "1000|300|" in answer:
            self._shell.do(f"bandwidth {wanted_hz}")
            self._found_hz = wanted_hz
            return
        if _told_hz(answer) not in (None, wanted_hz):
            answer = " ".join(self._shell.text(f"bandwidth {wanted_hz} Hz"))
        self._found_hz = _told_hz(answer)
        if not 0.7 < (self._found_hz or 1000) / wanted_hz < 1.4:
            self.context.warn(
                f"{self.name}: its bandwidth cannot be set from here, so the stated time and noise floor do not hold. "
                f"Set {wanted_hz} Hz on its panel."
            )

    def probes(self) -> dict[str, Callable[[], str]]:
        found_hz = self._found_hz
        return {"bandwidth": lambda: f"{found_hz} Hz" if found_hz else "not told"} if self._owner is self else {}

    def silence(self) -> None:
        self._shell.do(f"freq {_PARK_HZ}")

    def samples(self, freq_hz: int, parameter: Parameter, level_dbm: float) -> list[complex]:
        samples = self._scan([freq_hz] * _SAMPLES, parameter)
        self._confirm_raw()
        return samples

    def sweep(self, freqs_hz: Sequence[int], level_dbm: float) -> list[complex]:
        sweeps = [self._scan(freqs_hz, "S21") for _ in range(_SWEEPS)]
        self._confirm_raw()
        return [middle(samples) for samples in zip(*sweeps, strict=True)]

    def _scan(self, freqs_hz: Sequence[int], parameter: Parameter) -> list[complex]:
        slack_hz = len(set(freqs_hz)) - 1  # each step is rounded to the hertz

        def parse(lines: list[str]) -> list[complex]:
            rows = zip(freqs_hz, map(str.split, lines), strict=True)
            samples = [complex(float(x), float(y)) for hz, (at, x, y) in rows if abs(int(at) - hz) <= slack_hz]
            if len(samples) != len(freqs_hz) or not abs(middle(samples)) < 100:
                raise ValueError(lines)
            return samples

        command = f"scan {freqs_hz[0]} {freqs_hz[-1]} {len(freqs_hz)} {_FREQUENCY_AND_RAW | _CHANNELS[parameter]}"
        # The original firmware measures both channels, whichever is asked for.
        point_s = _RETUNE_S + 2 / (self._found_hz or self.options.bandwidth_hz)
        return self._shell.ask(command, parse, len(freqs_hz) * point_s)

    def _confirm_raw(self) -> None:
        if "cal'ed" in " ".join(self._shell.text("cal")):
            raise self.link.error("its stored calibration is on again. It was restarted, or its screen is in use.")


def _told_hz(answer: str) -> int | None:
    return int(match[1]) if (match := re.search(r"\((\d+) ?Hz\)", answer)) else None
