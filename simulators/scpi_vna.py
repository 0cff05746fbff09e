"""Four SCPI vector analyzers, each deaf to the others' spellings, as scikit-rf and QCoDeS speak to them.

Only short-form headers and channel 1 are known. Chosen here: the presets, limits, noise and timing; that a value out
of range is clipped in silence; that a held trace stays until the next sweep ends; that the source stays on at the last
frequency; and that the last user left a calibration on. The network is reciprocal, and port 2 is matched.
The preset's sweep of the whole range gives only noise, since the solver would take minutes over it.
"""

import re
from collections.abc import Callable
from functools import cache
from typing import ClassVar, NamedTuple

import numpy as np

from lpdalab.arrays import Complexes, Floats
from lpdalab.schema import Number
from lpdalab.simulators.bridge import BridgeTraits, feeds_range, noisy, raw_gamma, raw_s21
from lpdalab.simulators.instrument import Simulator
from lpdalab.simulators.world import Tone, World

_REPLY_S, _PRESET_S = 0.001, 1.0
_NOISE_MW_PER_HZ = 1e-12
_ONE_FREQUENCY_HZ = 2e3  # the range is asked once for a sweep that is no wider
_LEFT_CALIBRATION = 0.7 + 0.2j
_SWITCH = {"ON": "1", "OFF": "0"}
_PARAMETERS = ("S11", "S12", "S21", "S22")


class Traits(BridgeTraits):
    s21_error_db: Number = -0.2


class _Sweep(NamedTuple):
    freqs_hz: Floats
    end_s: float
    ratios: Callable[[str], Complexes]
    """By parameter."""


class ScpiVnaSimulator(Simulator[Traits]):
    traits_schema = Traits
    visa = True
    identity: ClassVar[str]
    words: ClassVar[dict[str, str]]
    """Its settings that are kept as text, each with its preset value. Headers have no channel number."""
    actions: ClassVar[dict[str, str]]
    """By a pattern of the whole command, the method that takes its groups."""
    output: ClassVar[str | None]
    limits: ClassVar[dict[str, tuple[float, float]]] = {
        "SENS:FREQ:STAR": (300e3, 8.5e9),
        "SENS:FREQ:STOP": (300e3, 8.5e9),
        "SENS:SWE:POIN": (3, 10_001),
        "SENS:BWID": (10, 100e3),
        "SOUR:POW": (-45, 5),
    }
    quote: ClassVar[str] = '"'
    first_trace: ClassVar[str] = "1"

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        self._is_wired = feeds_range(world, role)
        self._errors: list[str] = []
        self.reset()

    def reset(self) -> None:
        self.preset()
        self._correction = _LEFT_CALIBRATION

    def preset(self) -> None:
        self._numbers = dict(zip(self.limits, (300e3, 8.5e9, 201, 10e3, -10), strict=True))
        self._words = dict(self.words)
        self._traces, self._selected = {self.first_trace: "S11"}, self.first_trace
        self._correction = 1 + 0j
        self._shown = self._latest = _Sweep(self._freqs_hz(), -1, lambda parameter: np.zeros(201, complex))
        self._source_hz = 450e6  # it starts up sweeping
        self._publish()

    def is_held(self) -> bool:
        return self._words["INIT:CONT"] == "0"

    def handle(self, line: str) -> list[str]:
        answers = []
        for part in filter(str.strip, line.upper().split(";")):
            header, _, argument = part.strip().lstrip(":").partition(" ")
            header = re.sub(r"^(SENS|CALC|INIT|SOUR|OUTP|DISP:WIND|SERV:CHAN)1", r"\1", header)
            try:
                answers.append(self._command(header, argument.strip()))
            except (ValueError, LookupError):
                self._errors = [*self._errors[:19], '-224,"Illegal parameter value"']
        self.busy_s += _REPLY_S
        return [joined] if (joined := ";".join(filter(None, answers))) else []

    def _command(self, header: str, argument: str) -> str | None:
        common = {r"\*IDN\?": "identify", r"\*RST": "restore", r"\*CLS": "clear", r"\*OPC\?": "wait"}
        for pattern, name in (common | {r"\*WAI": "ignore", r"SYST:ERR\?": "next_error"} | self.actions).items():
            if match := re.fullmatch(pattern, f"{header} {argument}".strip()):
                answer: str | None = getattr(self, name)(*match.groups())
                return answer
        name, is_query = header.removesuffix("?"), header.endswith("?")
        if name in self._numbers:
            return f"{self._numbers[name]:.12g}" if is_query else self._set_number(name, float(argument))
        if name not in self._words:
            self._errors = [*self._errors[:19], '-113,"Undefined header"']
        elif is_query:
            return self._words[name]
        else:
            self._words[name] = _SWITCH.get(argument, argument)
            self._publish()
        return None

    def _set_number(self, name: str, value: float) -> str | None:
        low, high = self.limits[name]
        self._numbers[name] = value = min(high, max(low, value))
        if self._numbers["SENS:FREQ:STAR"] > self._numbers["SENS:FREQ:STOP"]:
            self._numbers["SENS:FREQ:STAR"] = self._numbers["SENS:FREQ:STOP"] = value
        self._publish()
        return None

    def _output_mw(self) -> float:
        return 0.0 if self.output and self._words[self.output] == "0" else 10 ** (self._numbers["SOUR:POW"] / 10)

    def _publish(self) -> None:
        if self._is_wired:
            output_mw = self._output_mw()
            self.world.output.set(self.clock.now(), Tone(self._source_hz, output_mw) if output_mw else None)

    def _freqs_hz(self) -> Floats:
        start_hz, stop_hz, points, *_ = self._numbers.values()
        return np.linspace(start_hz, stop_hz, round(points))

    def _measure(self) -> _Sweep:
        """A ratio is worked out when it is first asked for, from what the range was like during the sweep."""
        freqs_hz, bandwidth_hz, output_mw = self._freqs_hz(), self._numbers["SENS:BWID"], self._output_mw()
        start_s, point_s, correction = self.clock.now() + self.busy_s, 1.2 / bandwidth_hz, self._correction
        is_narrow = np.ptp(freqs_hz) <= _ONE_FREQUENCY_HZ
        is_whole_range = (freqs_hz[0], freqs_hz[-1]) == self.limits["SENS:FREQ:STAR"]
        tuned_hz = [float(freqs_hz[[0, -1]].mean())] if is_narrow else freqs_hz.round().tolist()

        def wave(parameter: str, freq_hz: float, time_s: float) -> tuple[complex, float]:
            if not output_mw or is_whole_range:
                return 0, 1  # noise over noise
            ratio, outside = 0j, 0.0
            if parameter == "S11":
                ratio = raw_gamma(self.world, self.traits, freq_hz, time_s)
            elif parameter != "S22" and self._is_wired:
                ratio, outside = raw_s21(self.world, freq_hz, time_s, output_mw, bandwidth_hz)
                ratio *= 10 ** (self.traits.s21_error_db / 20)
            return ratio, outside + _NOISE_MW_PER_HZ * bandwidth_hz / output_mw

        @cache
        def ratios(parameter: str) -> Complexes:
            waves = [wave(parameter, freq_hz, start_s + at * point_s) for at, freq_hz in enumerate(tuned_hz)]
            self._publish()
            jitter_db = self.world.truth.jitter_db * self.random.standard_normal() * (parameter != "S11")
            samples = [noisy(self.random, *one) for one in waves * (len(freqs_hz) if is_narrow else 1)]
            return np.asarray(np.array(samples) * correction * 10 ** (jitter_db / 20))

        self._source_hz = tuned_hz[-1]
        self._publish()
        return _Sweep(freqs_hz, start_s + len(freqs_hz) * point_s, ratios)

    def _finished(self) -> _Sweep:
        if self._latest.end_s <= self.clock.now() + self.busy_s + 1e-9:
            self._shown = self._latest
        return self._shown

    def _formatted(self, values: Floats) -> str:
        form = self._words.get("FORM") or self._words["FORM:DATA"]
        if form.startswith("ASC"):
            return ",".join(f"{value:+.11E}" for value in values)
        order = "<" if self._words["FORM:BORD"] == "SWAP" else ">"
        block = values.astype(order + ("f4" if form.endswith("32") else "f8")).tobytes().decode("latin-1")
        return f"#{len(str(len(block)))}{len(block)}{block}"

    def identify(self) -> str:
        return self.identity

    def restore(self) -> None:
        self.preset()
        self.busy_s += _PRESET_S

    def clear(self) -> None:
        self._errors.clear()

    def next_error(self) -> str:
        return self._errors.pop(0) if self._errors else '+0,"No error"'

    def wait(self) -> str:
        self.busy_s = max(self.busy_s, self._latest.end_s - self.clock.now())
        return "1"

    def ignore(self) -> None:
        """Neither the screen nor the time that a change of mode takes is imitated."""

    def trigger(self) -> None:
        if not self.is_held():
            self._errors = [*self._errors[:19], '-213,"Init ignored"']
            return
        self._finished()
        self._latest = self._measure()

    def data(self) -> str:
        sweep = self._finished() if self.is_held() else self._measure()
        return self._formatted(sweep.ratios(self._traces[self._selected]).view(float))

    def frequencies(self) -> str:
        return self._formatted(self._freqs_hz())

    def select(self, name: str) -> None:
        if name not in self._traces:
            raise ValueError(name)
        self._selected = name

    def selected(self) -> str:
        return f"{self.quote}{self._selected}{self.quote}"

    def catalogue(self) -> str:
        return self.quote + ",".join(f"{name},{parameter}" for name, parameter in self._traces.items()) + self.quote

    def create(self, name: str, parameter: str) -> None:
        if parameter not in _PARAMETERS:
            raise ValueError(parameter)
        self._traces[name] = parameter

    def delete(self, name: str) -> None:
        del self._traces[name]

    def define(self, number: str, parameter: str) -> None:
        self.definition(number)
        self.create(number, parameter)

    def definition(self, number: str) -> str:
        return self._traces[number]

    def count(self, count: str | None) -> str | None:
        if count is None:
            return str(len(self._traces))
        self._traces = {str(number): self._traces.get(str(number), "S11") for number in range(1, int(count) + 1)}
        return None


_NUMBERED = {
    r"CALC:PAR:COUN(?:\?| ([1-4]))": "count",
    r"CALC:PAR(\d):DEF (\w+)": "define",
    r"CALC:PAR(\d):DEF\?": "definition",
    r"CALC:PAR(\d):SEL": "select",
}
_NAMED = {
    r"CALC:PAR:SEL '(\w+)'(?:,FAST)?": "select",
    r"CALC:PAR:SEL\?": "selected",
    r"CALC:PAR:DEL '(\w+)'": "delete",
    r"CALC:DATA\? SDATA?": "data",
}
_FORMAT = {"FORM": "ASC,0", "FORM:BORD": "NORM"}


class FieldFoxSimulator(ScpiVnaSimulator):
    identity = "Keysight Technologies,N9918A,SIMULATED,A.00.00"
    words = _FORMAT | {"INIT:CONT": "1", "INST:SEL": "'CAT'", "SOUR:POW:ALC": "HIGH", "DISP:WIND:SPL": "D1"}
    actions = _NUMBERED | {r"INIT(?::IMM)?": "trigger", r"CALC:DATA:SDATA?\?": "data"}
    output = None

    def _output_mw(self) -> float:
        return super()._output_mw() if self._words["SOUR:POW:ALC"] == "MAN" else 1.0


class PNASimulator(ScpiVnaSimulator):
    identity = "Keysight Technologies,N5227B,SIMULATED,A.00.00"
    words = _FORMAT | {"OUTP": "1", "TRIG:SOUR": "IMM", "SENS:SWE:MODE": "CONT", "SENS:SWE:TIME": "0.1"}
    words |= {"SENS:AVER:STATE": "0", "SENS:AVER:MODE": "SWE", "SYST:ACT:CHAN": "1", "SYST:CAP:HARD:PORT:COUN": "2"}
    words |= {"DISP:WIND:CAT": '"1"'}
    actions = _NAMED | {
        r"SENS:SWE:MODE SING": "trigger",
        r"CALC:PAR:EXT '(\w+)',(\w+)": "create",
        r"CALC:PAR:CAT:EXT\?": "catalogue",
        r"DISP:WIND:TRAC\d+:FEED .*": "ignore",
    }
    output = "OUTP"
    first_trace = "CH1_S11_1"

    def is_held(self) -> bool:
        return self._words["SENS:SWE:MODE"] == "HOLD"

    def trigger(self) -> None:
        self._words["SENS:SWE:MODE"] = "HOLD"
        super().trigger()


class ZNBSimulator(ScpiVnaSimulator):
    identity = "Rohde-Schwarz,ZNB8-2Port,SIMULATED,0.00"
    words = _FORMAT | {"OUTP": "1", "INIT:CONT": "1", "INST:NSEL": "1"}
    actions = _NAMED | {
        r"INIT(?::IMM)?": "trigger",
        r"CALC:PAR:SDEF '(\w+)','(\w+)'": "create",
        r"CALC:PAR:CAT\?": "catalogue",
        r"DISP:TRAC:EFE .*": "ignore",
    }
    output = "OUTP"
    quote = "'"
    first_trace = "TRC1"


class CopperMountainSimulator(ScpiVnaSimulator):
    identity = "CMT, C4220, SIMULATED, 0.0/0"
    words: ClassVar = {"FORM:DATA": "ASC", "FORM:BORD": "NORM", "OUTP:STAT": "1", "TRIG:SOUR": "INT", "INIT:CONT": "1"}
    words |= {"SERV:CHAN:COUN": "16", "SERV:CHAN:ACT": "1", "DISP:SPL": "1"}
    actions = _NUMBERED | {
        r"TRIG:SING": "trigger",
        r"CALC(?::SEL)?:DATA:SDAT\?": "data",
        r"SENS:FREQ:DATA\?": "frequencies",
        r"SERV:CHAN:TRAC:ACT\?": "selected",
        r"DISP:WIND:ACT": "ignore",
    }
    output = "OUTP:STAT"
    quote = ""

    def is_held(self) -> bool:
        return self._words["TRIG:SOUR"] == "BUS" and self._words["INIT:CONT"] == "1"
