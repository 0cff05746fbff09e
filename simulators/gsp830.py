"""The part of the GSP-830's dialect for which there is evidence, and a trace that takes time to sweep.

Unknown for the real one, and chosen here: a bad command is ignored in silence; a change of settings restarts
the sweep and leaves the old trace up until it ends; RBW and attenuation couple as below.
"""

import math
import re
from typing import Literal, NamedTuple

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.schema import Frequency, NonNegative, Number, Positive, Schema
from lpdalab.simulators.hold import held_dbm
from lpdalab.simulators.instrument import Simulator
from lpdalab.simulators.sweep import draw_noise, trace_dbm
from lpdalab.simulators.world import World
from lpdalab.units import HZ_PER_UNIT

_BINS = 501
_RBWS_HZ = (3e3, 30e3, 300e3, 4e6)
_NUMBER = r"([-+]?\d+(?:\.\d+)?)"


class Traits(Schema):
    sweep_time_s: Positive = 0.05
    rbw_hz: Frequency | None = None
    """Fixed on the panel; otherwise it follows the span."""
    noise_dbm_per_hz: Number = -152.0
    line_end: Literal["\r", "\n", "\r\n"] = "\r\n"
    answers_idn: bool = True
    peak_hold: bool = False
    """Whether the last user left peak hold on."""
    search_lag_s: NonNegative = 0.0
    """How long after a peak search the marker moves. The one script that uses it waits a second or two."""
    rbw_reply: str | None = None
    """What it answers to CON:RBW? in place of kHz; empty for nothing."""


class _Settings(NamedTuple):
    start_hz: float = 0.0
    stop_hz: float = 3e9
    reference_dbm: float = 0.0


class GSP830Simulator(Simulator[Traits]):
    traits_schema = Traits
    command_end = b"\r"
    reply_end = b""
    baud = 57600

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        self.reset()
        if self.traits.peak_hold:
            self._command("meas:tra 1 2")

    def reset(self) -> None:
        self._settings, self._since_s = _Settings(), self.clock.now()
        self._old = (self._settings, self._since_s)
        self._marker: int | None = None
        self._unit = 1
        self._held: Floats | None = None
        self._held_sweeps = 0
        self._search_due_s, self._search_end = math.inf, _BINS
        self._redraw()

    def _redraw(self) -> None:
        self._draw, self._reads = draw_noise(self.random, _BINS), 0
        self._cached: tuple[object, Floats] | None = None

    def handle(self, line: str) -> list[str]:
        replies = (self._command(command.strip().lower()) for command in line.split(";"))
        return [reply + self.traits.line_end for reply in replies if reply is not None]

    def _command(self, command: str) -> str | None:
        self._search_if_due()
        if command.endswith("?"):
            return self._query(command)
        if match := re.fullmatch(rf"meas:(freq:cen|freq:st|freq:stp|span) {_NUMBER} ([kmg]?hz)", command):
            self._tune(match[1], float(match[2]) * HZ_PER_UNIT[match[3]])
        elif (match := re.fullmatch(f"meas:refl {_NUMBER}", command)) and -110 <= float(match[1]) <= 20:
            self._change(self._settings._replace(reference_dbm=float(match[1])))
        elif match := re.fullmatch("meas:refl:unit ([123])", command):
            self._unit = int(match[1])
        elif match := re.fullmatch("meas:tra 1 ([12])", command):
            if match[1] == "1":
                self._held = None
            elif self._held is None:
                self._held, self._held_sweeps = np.full(_BINS, -np.inf), max(self._sweeps()[0] - 1, 0)
        elif command == "meas:mark:on 1":
            self._marker = _BINS // 2
        elif command in ("meas:mark:topeak 1", "meas:mark:tonpl 1") and self._marker is not None:
            self._search_end = _BINS if "topeak" in command else max(self._marker - 10, 1)
            self._search_due_s = min(self._search_due_s, self.clock.now() + self.traits.search_lag_s)
            self._search_if_due()
        return None

    def _search_if_due(self) -> None:
        if self.clock.now() >= self._search_due_s:
            if self._held is None:
                self._redraw()
            self._marker, self._search_due_s = int(np.argmax(self._trace()[: self._search_end])), math.inf

    def _query(self, command: str) -> str | None:
        start_hz, stop_hz, reference_dbm = self._settings
        if command == "meas:mark:norm:level 1?" and self._marker is not None:
            # Noise is drawn by count and not by time, so that served and in-process runs read alike.
            if self._reads == 5:
                self._redraw()
            self._reads += 1
            offset_db, unit = {1: (0, "dBm"), 2: (46.99, "dBmV"), 3: (106.99, "dBuV")}[self._unit]
            return f"{self._trace()[self._marker] + offset_db:.1f} {unit}"
        if command == "meas:mark:norm:freq 1?" and self._marker is not None:
            shown = self._shown()[0]
            return f"{(shown.start_hz + (shown.stop_hz - shown.start_hz) * self._marker / (_BINS - 1)) / 1e6:.6f} MHz"
        if command == "con:rbw?" and self.traits.rbw_reply is not None:
            return self.traits.rbw_reply or None
        kilohertz = {
            "meas:freq:st?": start_hz,
            "meas:freq:stp?": stop_hz,
            "meas:freq:cen?": (start_hz + stop_hz) / 2,
            "meas:span?": stop_hz - start_hz,
            "con:rbw?": self._rbw_hz(self._settings),
        }
        if command in kilohertz:
            return f"{kilohertz[command] / 1e3:.3f} kHz"
        return {
            "*idn?": "GW, GSP-830, SIMULATED, lpdalab" if self.traits.answers_idn else None,
            "con:sys:ver?": "SIMULATED",
            "meas:refl?": f"{reference_dbm:.1f}",
            "meas:refl:unit?": str(self._unit),
        }.get(command)

    def _tune(self, what: str, hz: float) -> None:
        start, stop, _ = self._settings
        centre, half = (start + stop) / 2, (stop - start) / 2
        if what == "freq:cen":
            half = min(half, hz, 3e9 - hz)
        start, stop = {
            "freq:st": (hz, stop),
            "freq:stp": (start, hz),
            "freq:cen": (hz - half, hz + half),
            "span": (centre - hz / 2, centre + hz / 2),
        }[what]
        if start >= 0 and stop <= 3e9 and round(stop - start) >= 2e3:
            self._change(self._settings._replace(start_hz=start, stop_hz=stop))

    def _change(self, settings: _Settings) -> None:
        self._old = self._shown()
        self._settings, self._since_s, self._held_sweeps = settings, self.clock.now(), 0

    def _rbw_hz(self, settings: _Settings) -> float:
        span_hz = settings.stop_hz - settings.start_hz
        return self.traits.rbw_hz or next((rbw for rbw in _RBWS_HZ if span_hz <= 100 * rbw), _RBWS_HZ[-1])

    def _sweeps(self) -> tuple[int, float]:
        """How many have ended since the last change, and how long each takes."""
        span_hz = self._settings.stop_hz - self._settings.start_hz
        sweep_s = max(self.traits.sweep_time_s, 2.5 * span_hz / self._rbw_hz(self._settings) ** 2)
        return math.floor((self.clock.now() - self._since_s) / sweep_s), sweep_s

    def _shown(self) -> tuple[_Settings, float]:
        """The settings of the last whole sweep, and the time at its middle."""
        sweeps, sweep_s = self._sweeps()
        return (self._settings, self._since_s + (sweeps - 0.5) * sweep_s) if sweeps else self._old

    def _receiver(self, settings: _Settings) -> tuple[Floats, float, float]:
        """Its frequencies, bandwidth and own noise."""
        attenuation_db = max(10 * math.ceil((settings.reference_dbm + 20) / 10), 0)
        freqs_hz = np.linspace(settings.start_hz, settings.stop_hz, _BINS)
        return freqs_hz, self._rbw_hz(settings), self.traits.noise_dbm_per_hz + attenuation_db

    def _trace(self) -> Floats:
        shown = settings, time_s = self._shown()
        screen_dbm = settings.reference_dbm - 80, settings.reference_dbm
        sweeps, sweep_s = self._sweeps()
        if self._held is not None and sweeps:
            if fresh := sweeps - self._held_sweeps:
                start_s, self._held_sweeps = self._since_s + self._held_sweeps * sweep_s, sweeps
                levels = held_dbm(self.world, *self._receiver(settings), start_s, sweep_s, fresh, self.random)
                self._held = np.maximum(self._held, np.clip(levels, *screen_dbm))
            return self._held
        if self._cached is None or self._cached[0] != shown:
            receiver = self._receiver(settings)
            spectrum = self.world.analyzer_input(time_s, receiver[0])
            levels = trace_dbm(spectrum, *receiver, self.world.truth.jitter_db, self._draw)
            self._cached = (shown, np.clip(levels, *screen_dbm))
        return self._cached[1]
