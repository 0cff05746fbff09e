"""Keysight FieldFox and PNA, Rohde & Schwarz ZNB and Copper Mountain vector analyzers. Untried on hardware.

The spellings are those of scikit-rf, QCoDeS and other public clients. A setting is read back before a sweep and again
after it; any other command shares its line with *OPC?, which proves that it arrived. The makers' ways to read one
frequency differ and are partly unknown, so that is a linear sweep too, 1 kHz wide.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, get_args

from pydantic import Field

from lpdalab.bench import replies
from lpdalab.bench.driver import Context, Options
from lpdalab.drivers.copies import twice_alike
from lpdalab.drivers.vector_analyzer import Parameter, VectorDriver
from lpdalab.schema import Frequency, Number

_PRESET_S = 20
_SAMPLES, _NARROW_HZ = 11, 1000
_MARK_POINTS = 7  # which no preset has
_TALK_S = 0.025
_LONGEST_RETUNING_S = 0.01  # of one point
_HIGHEST_DBM = 10  # a model that clips it is caught by the read-back
_NOISE_DBM_PER_HZ = -120  # a cautious guess
_PARK_HZ = 2_000_000  # where the first FieldFoxes begin


@dataclass(frozen=True)
class Dialect:
    identity: str
    first: tuple[str, ...]
    """After the preset. It leaves the sweep held."""
    define: str
    select: str
    """In these two, `{parameter}` is S11 or S21, and `{number}` is 1 or 2."""
    witness: tuple[str, str]
    """A query, and a pattern of its answer that only our traces give. It shows a restart."""
    trigger: str
    data: str
    output: str | None
    sense: str = "SENS1"
    power: str = "SOUR:POW"
    preset: str = "*RST"


FIELDFOX = Dialect(
    identity=r"^[^,]*, ?N99",
    first=("INIT:CONT 0", "SOUR:POW:ALC MAN", "FORM ASC,0", "CALC:PAR:COUN 2"),
    define="CALC:PAR{number}:DEF {parameter}",
    select="CALC:PAR{number}:SEL",
    witness=("CALC:PAR:COUN?", r"\+?2"),
    trigger="INIT:IMM",
    data="CALC:DATA:SDATA?",
    output=None,
    sense="SENS",
    preset="*RST;:INST:SEL 'NA';*WAI",
)
KEYSIGHT_PNA = Dialect(
    identity=r"^[^,]*, ?(N52|N338|E83|E88)",
    first=("TRIG:SOUR IMM", "SENS1:SWE:MODE HOLD", "FORM ASC,0"),
    define="CALC1:PAR:EXT 'LPDA{parameter}',{parameter}",
    select="CALC1:PAR:SEL 'LPDA{parameter}'",
    witness=("CALC1:PAR:SEL?", r"\W?LPDA{parameter}\b.*"),
    trigger="SENS1:SWE:MODE SING",
    data="CALC1:DATA? SDATA",
    output="OUTP",
)
ROHDE_SCHWARZ = Dialect(
    identity=r"^Rohde[^,]*, ?Z[NV]",
    first=("INIT1:CONT 0", "FORM ASC,0"),
    define="CALC1:PAR:SDEF 'LPDA{parameter}','{parameter}'",
    select=KEYSIGHT_PNA.select,
    witness=KEYSIGHT_PNA.witness,
    trigger="INIT1:IMM",
    data="CALC1:DATA? SDATA",
    output="OUTP1",
    power="SOUR1:POW",
)
COPPER_MOUNTAIN = Dialect(
    identity=r"^(CMT|Copper Mountain|Planar)|^[^,]*, [CMS]\d{4},",
    first=("TRIG:SOUR BUS", "INIT1:CONT 1", "FORM:DATA ASC", "CALC1:PAR:COUN 2"),
    define="CALC1:PAR{number}:DEF {parameter}",
    select="CALC1:PAR{number}:SEL",
    witness=("CALC1:PAR:COUN?", r"\+?2"),
    trigger="TRIG:SING",
    data="CALC1:SEL:DATA:SDAT?",
    output="OUTP:STAT",
)


class ScpiVnaOptions(Options):
    min_freq_hz: Annotated[Frequency, Field(ge=5)] = 9e3
    max_freq_hz: Annotated[Frequency, Field(ge=1e7, le=1.2e11)] = 8.5e9
    bandwidth_hz: Annotated[Frequency, Field(ge=10, le=1e5)] = 1e3
    min_level_dbm: Annotated[Number, Field(ge=-100, le=0)] = -25.0
    """The lowest that it is set to. A match and a background are read at it."""


class ScpiVna(VectorDriver[ScpiVnaOptions]):
    dialect: ClassVar[Dialect]
    options_schema = ScpiVnaOptions
    max_input_dbm = 20.0
    overload_dbm = 0.0
    most_points = 1001

    def __init__(self, context: Context, options: ScpiVnaOptions) -> None:
        super().__init__(context, options)
        self.freq_range_hz = (self.options.min_freq_hz, self.options.max_freq_hz)
        self.source_dbm = self.options.min_level_dbm
        self.reading_s = self.sweep_time_s(_SAMPLES)
        self._in_force: dict[str, float] = {}
        """By header."""
        self._start, self._stop = (f"{self.dialect.sense}:FREQ:{end}" for end in ("STAR", "STOP"))

    def noise_dbm(self, freq_hz: float, input_mw_per_hz: float) -> float:
        return 10 * math.log10((10 ** (_NOISE_DBM_PER_HZ / 10) + input_mw_per_hz) * self.options.bandwidth_hz)

    def sweep_time_s(self, points: int) -> float:
        return _TALK_S + points * 1.2 / self.options.bandwidth_hz

    def check_level(self, level_dbm: float) -> None:
        self.require_level(level_dbm, self.source_dbm, _HIGHEST_DBM)

    def open(self) -> str:
        self._in_force.clear()
        self.link.open()
        identity = self.link.identify("*IDN?", self.dialect.identity)
        # The preset ends whatever would falsify a reading: another cable's calibration, averaging, a delay, a gate.
        # A restart may bring that back, so a mark is set in the same line and looked for once the traces stand.
        points = f"{self.dialect.sense}:SWE:POIN"
        self._do(f"{self.dialect.preset};:{points} {_MARK_POINTS}", _PRESET_S)
        if self.dialect.output:
            self.silence()  # a preset leaves it sweeping its whole range
        for command in ("*CLS", *self.dialect.first):
            self._do(command, _PRESET_S)
        for parameter in get_args(Parameter):
            self._do(_spelled(self.dialect.define, parameter))
        self._require_no_error()
        self._confirm({points: _MARK_POINTS})
        return identity

    def rehearse(self) -> None:
        owner = self._owner
        freq_hz = 500_000_000 if self.dialect.output else _PARK_HZ + _NARROW_HZ
        owner._set(owner._settings(*owner._around(freq_hz), self.source_dbm))

    def silence(self) -> None:
        if self.dialect.output:
            self._in_force.pop(self.dialect.output, None)
            self._set({self.dialect.output: 0})
        else:
            self._in_force.clear()
            self._set({self._start: _PARK_HZ, self._stop: _PARK_HZ + _NARROW_HZ, self.dialect.power: self.source_dbm})
            self._do(self.dialect.trigger, _PRESET_S)
            self._confirm_traces("S11")

    def samples(self, freq_hz: int, parameter: Parameter, level_dbm: float) -> list[complex]:
        return self._read(*self._around(freq_hz), parameter, level_dbm)

    def sweep(self, freqs_hz: Sequence[int], level_dbm: float) -> list[complex]:
        return self._read(freqs_hz[0], freqs_hz[-1], len(freqs_hz), "S21", level_dbm)

    def _around(self, freq_hz: int) -> tuple[float, float, int]:
        start_hz = max(min(freq_hz - _NARROW_HZ // 2, self.options.max_freq_hz - _NARROW_HZ), self.options.min_freq_hz)
        return start_hz, start_hz + _NARROW_HZ, _SAMPLES

    def _settings(self, start_hz: float, stop_hz: float, points: int, level_dbm: float) -> dict[str, float]:
        ends = [(self._start, start_hz), (self._stop, stop_hz)]
        # A start above the stop would be refused, or would move it.
        rising = start_hz >= self._in_force.get(self._stop, math.inf)
        return dict(ends[::-1] if rising else ends) | {
            f"{self.dialect.sense}:SWE:POIN": points,
            f"{self.dialect.sense}:BWID": self.options.bandwidth_hz,
            self.dialect.power: level_dbm,
        }

    def _read(self, start_hz: float, stop_hz: float, points: int, parameter: Parameter, dbm: float) -> list[complex]:
        self._set(self._settings(start_hz, stop_hz, points, dbm))
        if self.dialect.output:
            self._set({self.dialect.output: 1})
        self._do(self.dialect.trigger, points * (3 / self.options.bandwidth_hz + _LONGEST_RETUNING_S))
        self._do(_spelled(self.dialect.select, parameter))
        ratios = twice_alike(self.link, lambda: self.link.query(self.dialect.data, lambda text: pairs(text, points)))
        self._require_no_error()
        self._confirm(self._in_force)
        self._confirm_traces(parameter)
        return ratios

    def _confirm_traces(self, parameter: Parameter) -> None:
        query, answer = self.dialect.witness
        self.link.expect(query, lambda text: bool(re.fullmatch(_spelled(answer, parameter), text, re.IGNORECASE)), 1)

    def _set(self, settings: Mapping[str, float]) -> None:
        changes = {header: value for header, value in settings.items() if self._in_force.get(header) != value}
        for header, value in changes.items():
            self._in_force.pop(header, None)
            self.link.send(f"{header} {value:.12g}")
        self._confirm(changes)
        self._in_force |= changes

    def _confirm(self, settings: Mapping[str, float]) -> None:
        for header, value in settings.items():
            parse = replies.switch if header == self.dialect.output else float
            tolerance = max(1, value * 1e-6) if header in (self._start, self._stop) else 0.05
            self.link.expect(f"{header}?", parse, value, tolerance)

    def _do(self, command: str, longest_s: float = 0) -> None:
        self.link.query(f"{command};*OPC?", _done, self.link.timeout_s + longest_s)

    def _require_no_error(self) -> None:
        reply = self.link.query("SYST:ERR?", str)
        if not re.match(r"\+?0 *(,|$)", reply):
            raise self.link.error(f"it reports {reply[:80]!a}. Check its panel, and that the driver suits the model.")


class FieldFox(ScpiVna):
    model = "FieldFox"
    dialect = FIELDFOX
    safe_state = "The FieldFox is held at 2 MHz, where its RF may still be on."


class PNA(ScpiVna):
    model = "PNA"
    dialect = KEYSIGHT_PNA


class ZNB(ScpiVna):
    model = "ZNB"
    dialect = ROHDE_SCHWARZ


class CopperMountain(ScpiVna):
    model = "Copper Mountain"
    dialect = COPPER_MOUNTAIN


def pairs(reply: str, points: int) -> list[complex]:
    """Real, imaginary, real and so on. SCPI's 9.91e37 for "no number" is refused with the rest."""
    parts = [float(part) for part in reply.split(",")]
    if len(parts) != 2 * points or not all(abs(part) < 1e9 for part in parts):
        raise ValueError(reply)
    return list(map(complex, parts[::2], parts[1::2]))


def _spelled(text: str, parameter: Parameter) -> str:
    return text.format(parameter=parameter, number=parameter[1])


def _done(reply: str) -> None:
    if not replies.switch(reply):
        raise ValueError(reply)
