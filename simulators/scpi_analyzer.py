"""Three SCPI spectrum analyzers, each with a tracking generator, and each deaf to the others' spellings.

Only short-form headers are known. Chosen here, since the real behaviour is unknown: a bad command or value is
ignored in silence, the presets, the sweep times, that a trace stays up until the next sweep ends, and that max hold
starts from the trace that is up.
"""

import re
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from lpdalab.arrays import Floats, to_db
from lpdalab.schema import Number, Positive, Schema
from lpdalab.simulators.hold import held_dbm
from lpdalab.simulators.instrument import Simulator
from lpdalab.simulators.sweep import draw_noise, trace_dbm
from lpdalab.simulators.world import Spectrum, Tone, World
from lpdalab.units import HZ_PER_UNIT

_COMMON = {
    "FREQ:CENT": "centre",
    "FREQ:SPAN": "span",
    "FREQ:STAR": "start",
    "FREQ:STOP": "stop",
    "SWE:TIME": "sweep_time",
    "INIT:CONT": "continuous",
    "CALC:MARK1:STAT": "marker",
    "CALC:MARK1:X": "marker_x",
    "CALC:MARK1:Y": "marker_y",
}
_SWITCH = {"ON": 1.0, "1": 1.0, "OFF": 0.0, "0": 0.0}
_VALUE = re.compile(r"([-+]?\d+\.?\d*(?:E[-+]?\d{1,2})?) *([KMG]?HZ|DBM?|)")
_REPLY_S = 0.002
_TRACKED_POINTS = 21


class Traits(Schema):
    noise_dbm_per_hz: Number | None = None
    sweep_time_s: Positive | None = None
    """The shortest sweep."""
    opc: Literal["waits", "polled", "early"] = "waits"
    """During a sweep, *OPC? waits for its end, answers 0, or answers 1 at once."""
    tracking_fitted: bool = True
    level_offset_db: Number = 0.0
    """A reference offset that the last user left on."""
    couples_attenuator: bool = False
    """For a reference level that the attenuation forbids, a Siglent raises that, and does not clip the level."""
    raw_socket: bool = False
    """One DSA815's port 5555 stayed dead after an unanswered query, until a power cycle."""


class _Sweep(NamedTuple):
    end_s: float
    levels_dbm: Floats


class ScpiAnalyzerSimulator(Simulator[Traits]):
    traits_schema = Traits
    visa = True
    identity: ClassVar[str]
    headers: ClassVar[dict[str, str]]
    """Its own headers, and the setting that each reaches."""
    peak_search: ClassVar[str]
    ascii_format: ClassVar[str | None] = None
    trace_query: ClassVar[str]
    points: ClassVar[int] = 601
    max_freq_hz: ClassVar[float]
    lowest_tracking_dbm: ClassVar[float]
    noise_dbm_per_hz: ClassVar[float]
    shortest_sweep_s: ClassVar[float]
    trace_mode: ClassVar[str] = "TRAC1:MODE"
    most_attenuation_db: ClassVar[float] = 30
    mixer_dbm: ClassVar[float] = 20
    """The reference level may be this plus the attenuation."""
    sweep_overhead_s: ClassVar[float] = 0

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        generator = world.bench.instruments.get("generator")
        self._is_wired = generator is not None and generator.address == role
        self._limits = {
            "rbw": (10, 1e6),
            "reference": (-100, 20),
            "attenuation": (0, self.most_attenuation_db),
            "level": (self.lowest_tracking_dbm, 0),
        }
        self.reset()
        self._offset_db = self.traits.level_offset_db

    def reset(self) -> None:
        self._settings = {"start": 0.0, "stop": self.max_freq_hz, "rbw": 1e6, "reference": 0.0, "attenuation": 10.0}
        self._settings |= {"continuous": 1.0, "marker": 0.0, "output": 0.0, "level": -20.0}
        self._detector, self._offset_db, self._marker = "NORM", 0.0, self.points // 2
        self._settings["attenuation"] = max(10.0, -self.mixer_dbm)
        self._is_dead = False
        self._held_since_s: float | None = None
        self._is_ascii = self.ascii_format is None
        self._old_dbm: Floats = np.full(self.points, -100.0)
        self._sweep = _Sweep(-1.0, self._old_dbm)
        self._publish()

    def format_trace(self, levels_dbm: Floats) -> str:
        return ",".join(f"{level:.3e}" for level in levels_dbm)

    def handle(self, line: str) -> list[str]:
        if self._is_dead:
            return []
        answers = [self._command(" ".join(part.upper().split()).lstrip(":")) for part in line.split(";")]
        self.busy_s += _REPLY_S
        self._is_dead = self.traits.raw_socket and "?" in line and not any(answers)
        return [joined] if (joined := ";".join(filter(None, answers))) else []

    def _command(self, command: str) -> str | None:
        word, _, argument = command.removeprefix("SENS:").partition(" ")
        name = (_COMMON | self.headers).get(word.removesuffix("?"))
        if name in ("output", "level") and not self.traits.tracking_fitted:
            return None
        if name and word.endswith("?"):
            return self._query(name)
        if name:
            self._set(name, argument)
        elif command == "*IDN?":
            return self.identity
        elif command == "*OPC?":
            return self._operation_complete()
        elif command == self.trace_query:
            return self.format_trace(self._shown_dbm()) if self._is_ascii else "#10"
        elif command == "*RST":
            self.reset()
        elif command == self.ascii_format:
            self._is_ascii = True
        elif word == self.trace_mode and argument in ("WRIT", "MAXH"):
            self._sweep = _Sweep(-1.0, self._shown_dbm())
            self._held_since_s = self.clock.now() if argument == "MAXH" else None
        elif command == self.peak_search:
            self._marker = int(np.argmax(self._shown_dbm()))
        elif command in ("INIT", "INIT:IMM") and not self._settings["continuous"]:
            self._old_dbm, sweep_s = self._shown_dbm(), self._sweep_time_s() + self.sweep_overhead_s
            levels = self._measure(self.clock.now() + sweep_s / 2)
            levels = levels if self._held_since_s is None else np.maximum(levels, self._old_dbm)
            self._sweep = _Sweep(self.clock.now() + sweep_s, levels)
        return None

    def _operation_complete(self) -> str:
        left_s = max(self._sweep.end_s - self.clock.now(), 0)
        if self.traits.opc == "waits":
            self.busy_s += left_s
        return "0" if left_s and self.traits.opc == "polled" else "1"

    def _query(self, name: str) -> str | None:
        start, stop = self._settings["start"], self._settings["stop"]
        if name == "detector":
            return self._detector
        if name.startswith("marker_") and not self._settings["marker"]:
            return None
        if name == "marker_y":
            return f"{self._shown_dbm()[self._marker]:.6E}"
        if name == "sweep_time":
            return f"{self._sweep_time_s():.6E}"
        marker_hz = start + (stop - start) * self._marker / (self.points - 1)
        value = (self._settings | {"centre": (start + stop) / 2, "span": stop - start, "marker_x": marker_hz})[name]
        return f"{value:.6E}" if name in ("reference", "level") else f"{value:.0f}"

    def _set(self, name: str, argument: str) -> None:
        if name == "detector":
            self._detector = argument if argument in ("POS", "NEG", "NORM", "SAMP") else self._detector
        elif name in ("continuous", "marker", "output"):
            if name == "continuous" and self._held_since_s is not None:
                self._hold()
            self._settings[name] = _SWITCH.get(argument, self._settings[name])
        elif match := _VALUE.fullmatch(argument):
            value = float(match[1]) * HZ_PER_UNIT.get(match[2].lower(), 1)
            if name in self._limits and self._limits[name][0] <= value <= self._limits[name][1]:
                self._settings[name] = value
                self._couple(raising=name == "reference" and self.traits.couples_attenuator)
            elif name in ("centre", "span", "start", "stop") and 0 <= value <= self.max_freq_hz:
                self._tune(name, value)
        self._publish()

    def _couple(self, raising: bool) -> None:
        settings = self._settings
        if raising:
            settings["attenuation"] = max(settings["attenuation"], settings["reference"] - self.mixer_dbm)
        settings["reference"] = min(settings["reference"], settings["attenuation"] + self.mixer_dbm)

    def _hold(self) -> None:
        """Add the whole sweeps that have run since the last look to the trace that is held."""
        assert self._held_since_s is not None
        settings, sweep_s = self._settings, self._sweep_time_s()
        if not settings["continuous"]:
            self._held_since_s = self.clock.now()
        elif sweeps := int((self.clock.now() - self._held_since_s) / sweep_s):
            freqs_hz, start_s = np.linspace(settings["start"], settings["stop"], self.points), self._held_since_s
            levels = held_dbm(
                self.world, freqs_hz, settings["rbw"], self._noise(), start_s, sweep_s, sweeps, self.random
            )
            levels = np.minimum(levels, settings["reference"]) + self._offset_db
            self._sweep = _Sweep(-1.0, np.maximum(self._sweep.levels_dbm, levels))
            self._held_since_s += sweeps * sweep_s

    def _noise(self) -> float:
        return (self.traits.noise_dbm_per_hz or self.noise_dbm_per_hz) + self._settings["attenuation"]

    def _tune(self, name: str, hz: float) -> None:
        start, stop = self._settings["start"], self._settings["stop"]
        if name in ("start", "stop"):
            start, stop = (hz, max(stop, hz)) if name == "start" else (min(start, hz), hz)
        else:
            centre, span = (hz, stop - start) if name == "centre" else ((start + stop) / 2, hz)
            half = min(span / 2, centre, self.max_freq_hz - centre)
            start, stop = centre - half, centre + half
        self._settings |= {"start": start, "stop": stop}

    def _sweep_time_s(self) -> float:
        span_hz = self._settings["stop"] - self._settings["start"]
        return max(self.traits.sweep_time_s or self.shortest_sweep_s, 2.5 * span_hz / self._settings["rbw"] ** 2)

    def _publish(self, freq_hz: float | None = None) -> None:
        if self._is_wired:
            centre_hz = (self._settings["start"] + self._settings["stop"]) / 2
            tone = Tone(max(freq_hz or centre_hz, 100e3), 10 ** (self._settings["level"] / 10))
            self.world.output.set(self.clock.now(), tone if self._settings["output"] else None)

    def _shown_dbm(self) -> Floats:
        if self._held_since_s is not None:
            self._hold()
        elif self._settings["continuous"]:
            return self._measure(self.clock.now())
        return self._sweep.levels_dbm if self.clock.now() >= self._sweep.end_s - 1e-9 else self._old_dbm

    def _measure(self, time_s: float) -> Floats:
        settings = self._settings
        freqs_hz = np.linspace(settings["start"], settings["stop"], self.points)
        noise, draw = self._noise(), draw_noise(self.random, self.points)

        def through_filter(spectrum: Spectrum, at_hz: Floats, bins: slice) -> Floats:
            return trace_dbm(spectrum, at_hz, settings["rbw"], noise, self.world.truth.jitter_db, draw[:, bins])

        if not (self._is_wired and settings["output"]):
            levels = through_filter(self.world.analyzer_input(time_s, freqs_hz), freqs_hz, slice(None))
        else:
            # The tone moves with the sweep. The antennas are solved at a few frequencies, each for its share of bins.
            shares = 1 if freqs_hz[-1] < 1.001 * freqs_hz[0] else _TRACKED_POINTS
            levels = to_db(np.zeros(self.points))
            for share in np.array_split(np.arange(self.points), shares):
                bins = slice(share[0], share[-1] + 1)
                at_hz = np.full(len(share), max(round(freqs_hz[bins].mean()), 100e3))
                self._publish(float(at_hz[0]))
                spectrum = self.world.analyzer_input(max(time_s, self.clock.now()), at_hz)
                levels[bins] = through_filter(spectrum, at_hz, bins)
            self._publish()
        return np.minimum(levels, settings["reference"]) + self._offset_db


class DSA800Simulator(ScpiAnalyzerSimulator):
    identity = "Rigol Technologies,DSA832,SIMULATED,lpdalab"
    headers: ClassVar = {
        "BAND:RES": "rbw",
        "DISP:WIN:TRAC:Y:SCAL:RLEV": "reference",
        "POW:RF:ATT": "attenuation",
        "DET:FUNC": "detector",
        "OUTP:STAT": "output",
        "SOUR:POW:LEV:IMM:AMPL": "level",
    }
    peak_search, trace_query = "CALC:MARK1:MAX:MAX", "TRAC:DATA? TRACE1"
    max_freq_hz, lowest_tracking_dbm, noise_dbm_per_hz, shortest_sweep_s = 3.2e9, -40, -135, 0.01
    sweep_overhead_s = 0.25  # measured on a DSA815 (mbsound/soundbase-plugin-rigol-dsa815)

    def format_trace(self, levels_dbm: Floats) -> str:
        block = " " + ", ".join(f"{level:.6e}" for level in levels_dbm)
        return f"#9{len(block):09d}{block}"


class SSA3000XSimulator(ScpiAnalyzerSimulator):
    identity = "Siglent Technologies,SSA3021X,SIMULATED,lpdalab"
    headers: ClassVar = {
        "BWID": "rbw",
        "DISP:WIND:TRAC:Y:RLEV": "reference",
        "POW:ATT": "attenuation",
        "DET:TRAC1": "detector",
        "OUTP": "output",
        "SOUR:POW": "level",
    }
    peak_search, ascii_format, trace_query, points = "CALC:MARK1:MAX", "FORM ASC", "TRAC:DATA? 1", 751
    max_freq_hz, lowest_tracking_dbm, noise_dbm_per_hz, shortest_sweep_s = 2.1e9, -20, -147, 0.024
    most_attenuation_db, mixer_dbm = 31, -20

    def format_trace(self, levels_dbm: Floats) -> str:
        return super().format_trace(levels_dbm) + ","


class GSP9300Simulator(ScpiAnalyzerSimulator):
    identity = "GWINSTEK,GSP9300,SIMULATED,lpdalab"
    headers: ClassVar = {
        "BAND": "rbw",
        "DISP:TRAC:Y:RLEV": "reference",
        "INP:ATT": "attenuation",
        "DET": "detector",
        "OUTP": "output",
        "SOUR:POW": "level",
    }
    peak_search, trace_query, baud = "CALC:MARK1:PEAK MAX", "TRAC? TRAC1", 115200
    max_freq_hz, lowest_tracking_dbm, noise_dbm_per_hz, shortest_sweep_s = 3e9, -50, -132, 0.02
    most_attenuation_db, trace_mode = 50, "DISP:TRAC1:MODE"
