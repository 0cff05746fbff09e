"""tinySA and tinySA Ultra spectrum analyzers. The commands are those of the firmware's source. Untried on hardware."""

import re
from itertools import pairwise
from statistics import median
from typing import Annotated, Literal, NamedTuple

from lpdalab.bench.driver import Context
from lpdalab.bench.roles import Peak
from lpdalab.drivers.copies import twice_alike
from lpdalab.drivers.swept_analyzer import Band, SweptAnalyzer, SweptOptions, even_steps, plausible_dbm
from lpdalab.drivers.text_shell import SHELL_PORT, Shell
from lpdalab.errors import FatalInstrumentError
from lpdalab.schema import AnyCase

_TRACE_POINTS = 290
_TONE_POINTS = 51
_TALK_S = 0.05
# Whatever the last user chose that would falsify a level.
_PLAIN = ("trace dBm", "calc off", "ext_gain 0", "trigger auto")
_QUIET_HZ = 325_000_000  # kept for radio astronomy, and within each input's range
_RAW_POINTS = 101
_RAW_TOLERANCE_DB = 4  # between the medians of two sweeps of noise


class _Input(NamedTuple):
    version: str
    commands: tuple[str, ...]
    freq_range_hz: tuple[float, float]
    rbws_hz: tuple[float, ...]
    tops_dbm: tuple[int, ...]
    noise_dbm_per_hz: float


_RBWS_HZ = (3e3, 10e3, 30e3, 100e3, 300e3, 600e3)
_INPUTS = {
    "ultra": _Input(
        "tinySA4_",
        ("mode low input", "ultra on", "lna off"),
        (100e3, 5.3e9),
        (200, 1e3, *_RBWS_HZ, 850e3),
        (-15, -5, 5),
        -147,
    ),
    "low": _Input("tinySA_", ("mode low input",), (100e3, 350e6), _RBWS_HZ, (-15, -5, 5), -147),
    "high": _Input("tinySA_", ("mode high input",), (240e6, 959e6), _RBWS_HZ, (-15,), -155),
}


class TinySAOptions(SweptOptions):
    input: Annotated[Literal["ultra", "low", "high"], AnyCase] = "ultra"
    """An Ultra, or the connector in use on the small model."""


class TinySA(SweptAnalyzer[TinySAOptions]):
    model = "tinySA"
    revision = 2
    options_schema = TinySAOptions
    port = SHELL_PORT
    max_input_dbm = 6.0

    def __init__(self, context: Context, options: TinySAOptions) -> None:
        super().__init__(context, options)
        self._input = _INPUTS[options.input]
        _, _, self.freq_range_hz, self.rbws_hz, self.tops_dbm, self.own_noise_dbm_per_hz = self._input
        self._shell: Shell | None = None
        self._in_force: dict[str, float] = {}
        self._token = ""
        """An odd sweep that only this input allows. While it stands, the instrument has not restarted."""
        self._last_levels_dbm: list[float] = []

    def connect(self) -> str:
        self._in_force.clear()
        shell = self._shell = self._shell or Shell(self.link, self.name)
        shell.open()
        version = shell.text("version")
        if not "".join(version).startswith("tinySA"):
            raise shell.another_instrument(version)
        if not version[0].startswith(self._input.version):
            cure = 'input = "low" or "high", for the connector in use' if self.options.input == "ultra" else "no input"
            raise FatalInstrumentError(f"{self.name}: this is a {version[0]!a}. Give it {cure} in the bench file.")
        top_hz = round(self.freq_range_hz[1])
        for command in (*self._input.commands, f"sweep {top_hz - 1_234_000} {top_hz - 1000} {_TRACE_POINTS}"):
            self._set(shell, command)
        self._token = " ".join(shell.text("sweep"))
        # The firmware clips a sweep to its own limits.
        edges = re.fullmatch(rf"(\d+) (\d+) {_TRACE_POINTS}", self._token)
        if not edges or int(edges[2]) - int(edges[1]) > 1_234_000:
            raise self.link.error(
                f"its sweep stays at {self._token[:40]!a}. It was restarted, or its screen is in use."
            )
        for command in _PLAIN:
            self._set(shell, command)
        shell.ask("trace 1 freeze off", list)  # firmware from before July 2021 prints its usage
        self._require_plain_trace(shell)
        return ", ".join(version)

    def _set(self, shell: Shell, command: str) -> None:
        def accepted(lines: list[str]) -> None:
            if lines == [f"{command.split()[0]}?"]:
                raise FatalInstrumentError(f'{self.name}: its firmware is too old to know "{command}". Update it.')
            if lines:
                raise ValueError(lines)

        shell.ask(command, accepted)

    def _require_plain_trace(self, shell: Shell) -> None:
        """SUBTRACT and NORMALIZE can be neither read nor surely ended, but `scanraw` goes round them."""
        zero = re.search(r"(-?\d+)dBm", " ".join(shell.text("zero")))
        zero_db = int(zero[1]) if zero else 174 if self.options.input == "ultra" else 128
        scan, takes_s = f"{_QUIET_HZ} {_QUIET_HZ + 100_000} {_RAW_POINTS}", _scan_time_s(100e3, 100e3, _RAW_POINTS)
        self._tune(shell, 100e3, self.tops_dbm[-1])
        for _ in range(3):
            if not (counts := shell.ask_whole(f"scanraw {scan}", _raw_counts, takes_s)):
                return
            shown = self._last_levels_dbm = shell.ask(f"scan {scan} 2", _numbers, takes_s)
            if abs(off_db := median(shown) - (median(counts) / 32 - zero_db)) <= _RAW_TOLERANCE_DB:
                return
        if " ".join(shell.text("sweep")) != self._token:
            raise self.link.error("its settings have changed. It was restarted, or its screen is in use.")
        raise FatalInstrumentError(
            f"{self.name}: its trace is {off_db:+.0f} dB from what it receives. "
            "Clear FREEZE, SUBTRACT and NORMALIZE in its TRACE menu, or load its default preset."
        )

    def _tune(self, shell: Shell, rbw_hz: float, top_dbm: int) -> None:
        for name, value in (("rbw", rbw_hz / 1e3), ("attenuate", top_dbm - self.tops_dbm[0])):
            if self._in_force.pop(name, None) != value:
                shell.do(f"{name} {value:g}")
            self._in_force[name] = value

    def sweep_time_s(self, span_hz: float, rbw_hz: float) -> float:
        return _scan_time_s(span_hz, rbw_hz, _TRACE_POINTS)

    @property
    def step_time_s(self) -> float:
        return _scan_time_s(self.tone_span_hz, self.bandwidth_hz(), _TONE_POINTS) + _TALK_S

    def sweep_peak(self, band: Band, rbw_hz: float, top_dbm: int) -> Peak:
        points = _TONE_POINTS if band[1] - band[0] <= self.tone_span_hz + 1 else _TRACE_POINTS
        level_dbm, freq_hz = max(zip(self._scan(band, rbw_hz, top_dbm, points), even_steps(band, points), strict=True))
        return Peak(freq_hz, level_dbm, rbw_hz)

    def sweep_levels(self, band: Band, rbw_hz: float, top_dbm: int) -> list[float]:
        return self._scan(band, rbw_hz, top_dbm, _TRACE_POINTS)

    def _scan(self, band: Band, rbw_hz: float, top_dbm: int, points: int) -> list[float]:
        shell = self._shell
        assert shell
        self._tune(shell, rbw_hz, top_dbm)

        def parse(lines: list[str]) -> list[float]:
            if len(lines) < points:  # a touch on its screen cuts a scan short
                raise ValueError(lines)
            return [parse_level(line) for line in lines[:points]]

        takes_s = _scan_time_s(band[1] - band[0], rbw_hz, points)
        first = shell.ask(f"scan {band[0]} {band[1]} {points} 2", parse, 2 * takes_s)
        levels_dbm = twice_alike(self.link, lambda: shell.ask("data 2", parse), first)
        if not any(shell.ask("sweep", " ".join) == self._token for _ in range(2)):
            raise self.link.error("its settings have changed. It was restarted, or its screen is in use.")
        before, self._last_levels_dbm = self._last_levels_dbm, levels_dbm
        if before and before[:points] == levels_dbm[: len(before)] and _is_noisy(levels_dbm):
            raise self.link.error(
                "its trace repeats to the last digit, so it is frozen. Clear FREEZE in its TRACE menu."
            )
        return levels_dbm


def _scan_time_s(span_hz: float, rbw_hz: float, points: int) -> float:
    """A rough figure: it steps by half a bandwidth at most, and each step settles for longer the narrower that is."""
    return max(points, 2 * span_hz / rbw_hz) * (0.0005 + 15 / rbw_hz)


def _is_noisy(levels_dbm: list[float]) -> bool:
    steps = [after - before for before, after in pairwise(levels_dbm)]
    return sum(first * second < 0 for first, second in pairwise(steps)) >= 5


def _raw_counts(text: str) -> list[int]:
    """Empty from firmware that lacks the command. Each point is an x and two bytes, the low one first."""
    if text.strip() == "scanraw?":
        return []
    if not (match := re.fullmatch(rf"\s*\{{((?:x..){{{_RAW_POINTS}}})\}}\s*", text, re.DOTALL)):
        raise ValueError(text)
    return [ord(low) + 256 * ord(high) for low, high in zip(match[1][1::3], match[1][2::3], strict=True)]


def _number(line: str) -> float:
    """Plain decimals until August 2022. Since, a mantissa of ten is the character after 9: -:.000000e+01 is -100."""
    if not (match := re.match(r"(-?(?:[\d:]\.\d+e[-+]\d\d|\d{1,3}\.\d+))(?: |$)", line, re.ASCII)):
        raise ValueError(line)
    return float(match[1].replace(":", "10"))


def _numbers(lines: list[str]) -> list[float]:
    if not lines:
        raise ValueError(lines)
    return [_number(line) for line in lines]


def parse_level(line: str) -> float:
    return plausible_dbm(_number(line))
