"""Rigol DSA800, Siglent SSA3000X and GW Instek GSP-9300 spectrum analyzers. Untried on hardware.

Every setting is read back. A command that leaves nothing to read back shares its line with a query, so that
the answer proves it arrived: a lost `:INIT` would otherwise leave the last sweep on the screen.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import ClassVar

from lpdalab.bench import replies
from lpdalab.bench.driver import Context
from lpdalab.bench.roles import Peak
from lpdalab.bench.transport import Port
from lpdalab.drivers import scpi_dialects
from lpdalab.drivers.copies import twice_alike
from lpdalab.drivers.swept_analyzer import Band, SweptAnalyzer, SweptOptions, plausible_dbm

_MIN_FREQ_HZ = 9e3
_PRESET_S = 15
_POLL_S = 0.05
_QUERY_S = 0.003
_QUERIES_PER_READING, _BYTES_PER_READING = 7, 200
_BYTES_PER_TRACE = 12_000
_MIXER_DBM = -20  # the attenuator keeps the mixer at or below this
_MOST_ATTENUATION_DB = 30


class ScpiAnalyzer(SweptAnalyzer[SweptOptions]):
    dialect: ClassVar[scpi_dialects.Dialect]
    rbws_hz: tuple[float, ...] = (100, 300, 1e3, 3e3, 10e3, 30e3, 100e3, 300e3, 1e6)
    revision = 2
    max_input_dbm = 30.0

    def __init__(self, context: Context, options: SweptOptions) -> None:
        super().__init__(context, options)
        self.freq_range_hz = (_MIN_FREQ_HZ, max(self.dialect.max_freq_hz.values()))
        self.own_noise_dbm_per_hz = self.dialect.noise_dbm_per_hz
        self.tops_dbm = self.dialect.tops_dbm
        self.revisit_s = self.dialect.shortest_sweep_s
        self._is_holding = False
        self.identity = ""
        self.in_force: dict[str, float] = {}
        """By header, the settings that were read back since the preset."""
        self._sweep_times_s: dict[tuple[float, float], float] = {}
        self._centre, self._span = (f"{self.dialect.sense}:FREQ:{word}" for word in ("CENT", "SPAN"))

    def connect(self) -> str:
        self.in_force.clear()
        self._sweep_times_s.clear()
        self.link.open()
        self.identity = self.link.identify("*IDN?", self.dialect.identity)
        for model, max_freq_hz in self.dialect.max_freq_hz.items():
            if model in self.identity.split(",")[1].upper():
                self.freq_range_hz = (_MIN_FREQ_HZ, max_freq_hz)
        # The preset ends whatever would falsify a level: max hold, averaging, offsets, corrections, other units.
        self._complete("*RST", _PRESET_S)
        # First, since finding it on again is how a later reset shows.
        self.set(":INIT:CONT", 0, replies.switch)
        self.link.send(f"{self.dialect.detector} POS")
        self.link.expect(f"{self.dialect.detector}?", lambda reply: reply.upper().startswith("POS"), True)
        self.set(":CALC:MARK1:STAT", 1, replies.switch)
        if self.dialect.ascii_format:
            self._complete(self.dialect.ascii_format, 0)
        return self.identity

    def set(self, header: str, value: float, parse: Callable[[str], float]) -> None:
        if self.in_force.get(header) != value:
            self.in_force.pop(header, None)
            self.link.send(f"{header} {('OFF', 'ON')[int(value)] if parse is replies.switch else f'{value:.12g}'}")
            self.confirm_setting(header, value, parse)
            self.in_force[header] = value

    def confirm_setting(self, header: str, value: float, parse: Callable[[str], float]) -> None:
        # Some answer in seven digits.
        tolerance = max(1, value * 1e-6) if parse is replies.frequency_hz else 0.05
        self.link.expect(f"{header}?", parse, value, tolerance)

    def tune(self, band: Band) -> None:
        centre_hz, span_hz = (band[0] + band[1]) // 2, band[1] - band[0]
        # A span that would reach past either end of the range gets narrowed, so it is never wider than need be.
        if span_hz < self.in_force.get(self._span, float("inf")):
            self.set(self._span, span_hz, replies.frequency_hz)
        self.set(self._centre, centre_hz, replies.frequency_hz)
        self.set(self._span, span_hz, replies.frequency_hz)

    def sweep_time_s(self, span_hz: float, rbw_hz: float) -> float:
        return max(self.dialect.shortest_sweep_s, 2.5 * span_hz / rbw_hz**2) + self.dialect.sweep_overhead_s

    def use_dwell(self, dwell_s: float) -> None:
        self._dwell_s = dwell_s

    @property
    def step_time_s(self) -> float:
        talk_s = _QUERIES_PER_READING * _QUERY_S + self._wire_time_s(_BYTES_PER_READING)
        return self.sweep_time_s(self.tone_span_hz, self.bandwidth_hz()) + talk_s

    @property
    def retune_time_s(self) -> float:
        return _QUERY_S + self._wire_time_s(50)

    def _wire_time_s(self, count: int) -> float:
        address = (self.context.address or "").upper()
        is_serial = self.port.baud and (":" not in address or address.startswith("ASRL"))
        return count * 10 / (self.options.baud or self.port.baud or 1) if is_serial else 0.0

    def sweep_peak(self, band: Band, rbw_hz: float, top_dbm: int) -> Peak:
        self._sweep(band, rbw_hz, top_dbm)
        search = f"{self.dialect.peak_search};:CALC:MARK1:Y?"
        level_dbm = replies.agreed(lambda: self.link.query(search, lambda text: plausible_dbm(replies.level_dbm(text))))
        freq_hz = replies.agreed(lambda: self.link.query(":CALC:MARK1:X?", replies.frequency_hz))
        self._confirm_not_reset()
        return Peak(freq_hz, level_dbm, rbw_hz)

    def sweep_levels(self, band: Band, rbw_hz: float, top_dbm: int) -> list[float]:
        self._sweep(band, rbw_hz, top_dbm)
        timeout_s = self.options.timeout_s + self._wire_time_s(_BYTES_PER_TRACE)
        parse = partial(parse_trace, points=self.dialect.trace_points)
        levels_dbm = twice_alike(self.link, lambda: self.link.query(self.dialect.trace, parse, timeout_s))
        self._confirm_not_reset()
        return levels_dbm

    def _sweep(self, band: Band, rbw_hz: float, top_dbm: int) -> None:
        self.tune(band)
        self.set(self.dialect.rbw, rbw_hz, replies.frequency_hz)
        attenuation = (self.dialect.attenuation, min(top_dbm - _MIXER_DBM, _MOST_ATTENUATION_DB), float)
        reference = (self.dialect.reference, top_dbm, replies.level_dbm)
        # The attenuation limits the reference level, so it is raised first and lowered last.
        rising = top_dbm > self.in_force.get(self.dialect.reference, 0)
        for setting in (attenuation, reference) if rising else (reference, attenuation):
            self.set(*setting)
        key = (band[1] - band[0], rbw_hz)
        if key not in self._sweep_times_s:
            query = f"{self.dialect.sense}:SWE:TIME?"
            self._sweep_times_s[key] = replies.agreed(lambda: self.link.query(query, _sweep_time_s))
        sweep_s = self._sweep_times_s[key]
        self.revisit_s = sweep_s + self.dialect.sweep_overhead_s
        # Max hold may start from the trace that is up, so it too begins with a plain sweep.
        if (
            self._complete(f"{self.dialect.trace_mode} WRIT;:INIT" if self._is_holding else ":INIT", 2 * sweep_s)
            < sweep_s
        ):
            # Firmware that answers *OPC? before the sweep ends must not be believed.
            self.clock.sleep(1.2 * sweep_s)
        self._is_holding = self._dwell_s > 0
        if self._is_holding:
            self.link.expect(f"{self.dialect.trace_mode} MAXH;:INIT:CONT ON;:INIT:CONT?", replies.switch, True)
            self.clock.sleep(self._dwell_s + 2 * self.revisit_s)
            self.link.expect(":INIT:CONT OFF;:INIT:CONT?", replies.switch, False)
            self.clock.sleep(sweep_s)  # the one under way may run to its end

    def probes(self) -> dict[str, Callable[[], str]]:
        return {"end of a sweep": self._probe_completion, "reference level": self._probe_coupling}

    def _probe_completion(self) -> str:
        sweep_s = self.link.query(f"{self.dialect.sense}:SWE:TIME?", _sweep_time_s)
        return f"*OPC? gives 1 after {self._complete(':INIT', 2 * sweep_s):.3g} s, for a sweep of {sweep_s:.3g} s"

    def _probe_coupling(self) -> str:
        dialect = self.dialect
        self.set(dialect.attenuation, _MOST_ATTENUATION_DB, float)
        self.in_force.clear()
        self.link.send(f"{dialect.reference} 20")
        reference_dbm = self.link.query(f"{dialect.reference}?", replies.level_dbm)
        attenuation_db = self.link.query(f"{dialect.attenuation}?", float)
        if reference_dbm < 20:
            return f"with 30 dB of attenuation, it clips +20 dBm to {reference_dbm:+g}"
        return f"for +20 dBm it {'raises' if attenuation_db > 30 else 'leaves'} the attenuation: {attenuation_db:g} dB"

    def _complete(self, command: str, longest_s: float) -> float:
        """Send a command and wait for its end, whether *OPC? blocks or answers 0. Returns the time it took."""
        timeout_s, start_s = self.options.timeout_s + longest_s, 0.0

        def read_reply() -> bool:
            nonlocal start_s
            start_s = self.clock.now()
            return replies.switch(self.link.read_line(timeout_s))

        done, waited_s = self.link.exchange(f"{command};*OPC?", read_reply), 0.0
        while not done:
            if waited_s > timeout_s:
                raise self.link.error(f'"{command}" did not finish in {timeout_s:g} s. Check its screen for a message.')
            pause_s = max(_POLL_S, waited_s / 10)
            self.clock.sleep(pause_s)
            done, waited_s = self.link.query("*OPC?", replies.switch), waited_s + pause_s
        return self.clock.now() - start_s

    def _confirm_not_reset(self) -> None:
        self.confirm_setting(":INIT:CONT", 0, replies.switch)
        self.confirm_setting(self._centre, self.in_force[self._centre], replies.frequency_hz)


class DSA800(ScpiAnalyzer):
    model = "DSA800"
    dialect = scpi_dialects.RIGOL
    port = Port(usb_id=(0x1AB1, 0x0960))
    max_input_dbm = 20.0

    @property
    def cure(self) -> str:
        if raw := re.search(r"([\w.-]+)::?5555(?:::SOCKET)?$", self.context.address or "", re.IGNORECASE):
            return (
                "Its port 5555 can stay dead after one unanswered query. Switch it off and on, and use "
                f'address = "TCPIP::{raw[1]}::INSTR".'
            )
        return super().cure


class SSA3000X(ScpiAnalyzer):
    model = "SSA3000X"
    dialect = scpi_dialects.SIGLENT
    port = Port(usb_id=[(0xF4EC, 0x1300), (0xF4EC, 0x1305)])


class GSP9300(ScpiAnalyzer):
    model = "GSP-9300"
    dialect = scpi_dialects.GW_INSTEK
    port = Port(baud=115200)


def parse_trace(reply: str, points: int) -> list[float]:
    """Levels parted by commas, perhaps with a block header before them or a comma after.

    A transfer can be cut at the same place each time, and what is left would be stretched over the whole span.
    """
    if header := re.match(r"#([1-9])", reply):
        length, reply = int(reply[2 : 2 + int(header[1])]), reply[2 + int(header[1]) :]
        if not 0 <= length - len(reply) <= 2:  # the count may take in the line's end
            raise ValueError(reply)
    fields = reply.rstrip(", ").split(",")
    levels_dbm = [plausible_dbm(float(field)) for field in fields]
    # Where every other number ends in the same form, a last one that does not was cut.
    endings = [len(field.partition(".")[2]) for field in fields]
    if len(fields) != points or (len(set(endings[:-1])) == 1 and endings[-1] < endings[0]):
        raise ValueError(reply)
    return levels_dbm


def _sweep_time_s(reply: str) -> float:
    if not 0 < (seconds := float(reply)) <= 7500:
        raise ValueError(reply)
    return seconds
