"""GW Instek GSP-830 spectrum analyzer, over RS-232. Untried on hardware.

Its dialect is not SCPI, and the evidence is thin: one page of the manual, and scripts for the same
family. Only commands seen there are relied on. `*IDN?` is recalled, so silence after it is accepted.
No command is known to signal the end of a sweep, or the trace format, hence the waits and the marker.
"""

import math
from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from lpdalab.bench import replies
from lpdalab.bench.driver import Context, Driver, Options
from lpdalab.bench.link import NoReply
from lpdalab.bench.roles import Peak
from lpdalab.bench.transport import Port
from lpdalab.drivers.gsp830_marker import REPEATS, Marker
from lpdalab.drivers.swept_analyzer import CLIPPED_BURST
from lpdalab.errors import FatalInstrumentError, InputError, InstrumentError, PortError
from lpdalab.schema import Frequency, NonNegative, Positive

FREQ_RANGE_HZ = (9e3, 3e9)
MIN_SPAN_HZ = 2e3
REFERENCE_RANGE_DBM = (-50, 20)
_HEADROOM_DB = 2  # closer than this to the reference level, the peak may be clipped
_BYTES_PER_READING = 270
_CLEAR_OF_NOISE_DB = 20
_WINDOW_DB = 45  # further below it than this, the input attenuator's noise starts to matter


class GSP830Options(Options):
    span_hz: Annotated[Frequency, Field(ge=MIN_SPAN_HZ, le=100e6)] = 200e3
    """The span round a tone."""
    sweep_time_s: Annotated[Positive, Field(le=600)] = 0.25
    """At least the sweep time shown on the screen. It cannot be read by a confirmed command."""
    rbw_hz: Frequency | None = None
    """The bandwidth set on the panel, for when the instrument does not tell it."""
    search_wait_s: Annotated[NonNegative, Field(le=60)] | None = None
    """The wait for the marker after a peak search. By default it is found out in each run."""


class GSP830(Driver[GSP830Options]):
    model = "GSP-830"
    revision = 2
    options_schema = GSP830Options
    port = Port(command_end="\r", reply_end="\r", baud=57600)
    max_input_dbm = 30.0

    def __init__(self, context: Context, options: GSP830Options) -> None:
        super().__init__(context, options)
        self._band_hz: tuple[float, float] | None = None
        self._reference_dbm: int | None = None
        self._rbw_hz: float | None = None
        self._rbw_by_span: dict[int, float | None] = {}
        self._last_dbm: dict[tuple[float, float], float] = {}
        self._last_peak_hz: dict[tuple[float, float], float] = {}
        self._tone_hz: dict[tuple[float, float], float] = {}
        self._answers_idn: bool | None = None
        self._tells_rbw = True
        self._marker = Marker(self, options.search_wait_s)
        self._dwell_s, self._is_holding = 0.0, False
        self.revisit_s: float = options.sweep_time_s

    def connect(self) -> str:
        self._band_hz = self._reference_dbm = None
        self._rbw_by_span.clear()
        self.link.open()
        identity = self._identify()
        self.link.send("MEAS:REFL:UNIT 1")
        self.link.expect("MEAS:REFL:UNIT?", _unit_number, 1)
        self._hold(False)  # peak hold would hide every fall in level
        self.link.send("MEAS:MARK:ON 1")
        return identity

    def _hold(self, on: bool) -> None:
        self._is_holding = on
        for _ in range(REPEATS):
            self.link.send(f"MEAS:TRA 1 {1 + on}")

    def use_dwell(self, dwell_s: float) -> None:
        self._dwell_s = dwell_s

    def probes(self) -> dict[str, Callable[[], str]]:
        def marker() -> str:
            self._hold(False)
            return self._marker.probe()

        def bandwidth() -> str:
            return f"CON:RBW? gives {self._rbw_hz:g} Hz" if self._tells_rbw and self._rbw_hz else "it does not tell it"

        return {"marker": marker, "bandwidth": bandwidth}

    def _identify(self) -> str:
        # Only silence both before and after it has shown itself awake means that it lacks *IDN?.
        for _ in range(0 if self._answers_idn is False else 2):
            try:
                identity = self.link.identify("*IDN?", r"GSP.?830")
                self._answers_idn = True
                return identity
            except NoReply:
                if self._answers_idn:
                    raise
            self.link.query("MEAS:FREQ:CEN?", replies.frequency_hz)
        version = self.link.identify("CON:SYS:VER?", ".")
        self._answers_idn = False
        return f"GSP-830 dialect, no answer to *IDN?, version {version}"

    @property
    def step_time_s(self) -> float:
        waits_s = 2.1 * self.options.sweep_time_s + (self.options.search_wait_s or 0)
        return waits_s + _BYTES_PER_READING * 10 / (self.options.baud or 57600)

    def noise_dbm(self, freq_hz: float, input_mw_per_hz: float) -> float:
        """Recalled: -152 dBm/Hz. The peak of a noisy trace is some 8 dB above its mean."""
        rbw_hz = self.options.rbw_hz or max(self.options.span_hz / 100, 3e3)
        return 10 * math.log10((10**-15.2 + input_mw_per_hz) * rbw_hz) + 8

    def check(self, freq_hz: float) -> None:
        self.require_frequency(freq_hz, *FREQ_RANGE_HZ)

    def level_dbm(self, freq_hz: float) -> float:
        self.check(freq_hz)
        low_hz, high_hz = FREQ_RANGE_HZ
        half_hz = self.options.span_hz / 2
        start_hz = min(max(freq_hz - half_hz, low_hz), high_hz - 2 * half_hz)
        return self._peak(start_hz, start_hz + 2 * half_hz, is_tone=True).level_dbm

    def peak(self, start_hz: float, stop_hz: float) -> Peak:
        return self._peak(start_hz, stop_hz, is_tone=False)

    def _peak(self, start_hz: float, stop_hz: float, is_tone: bool) -> Peak:
        self.check(start_hz)
        self.check(stop_hz)
        if round(stop_hz - start_hz) < MIN_SPAN_HZ:
            raise InputError(f"{self.name}: the span must be at least {MIN_SPAN_HZ / 1e3:g} kHz.")
        band_hz = (start_hz, stop_hz)
        self._tune(band_hz)
        reference_dbm = self._reference_for(self._last_dbm.get(band_hz))
        # What was held may be a burst that a second reading would miss, so only a clipped one is taken again.
        is_kept = bool(self._dwell_s and self._last_dbm)
        burst: Peak | None = None
        for _ in range(8):
            peak = self._sweep(band_hz, reference_dbm, is_tone)
            if burst and peak.level_dbm < burst.level_dbm - _HEADROOM_DB:
                self.context.warn(f"{self.name}: {CLIPPED_BURST}")
                self._last_dbm[band_hz] = burst.level_dbm + 10
                return burst
            clipped = peak.level_dbm > reference_dbm - _HEADROOM_DB
            if clipped and reference_dbm == REFERENCE_RANGE_DBM[1]:
                raise FatalInstrumentError(
                    f"{self.name}: the input is at {peak.level_dbm:+.0f} dBm or more, above its range. "
                    "Lower --level or add an attenuator."
                )
            better_dbm = self._reference_for(peak.level_dbm + (10 if clipped else 0))
            if better_dbm == reference_dbm or (is_kept and not clipped):
                before_dbm = self._last_dbm.get(band_hz, -math.inf) if is_kept else -math.inf
                self._last_dbm[band_hz] = max(peak.level_dbm, before_dbm)
                return peak
            reference_dbm, burst = better_dbm, peak if clipped and self._dwell_s else None
        raise self.link.error("the level keeps jumping between sweeps. Look for a loose connector or interference.")

    def _reference_for(self, level_dbm: float | None) -> int:
        now = self._reference_dbm
        if level_dbm is None:
            return 0 if now is None else now
        if now is not None and now - _WINDOW_DB <= level_dbm <= now - _HEADROOM_DB:
            return now
        return min(max(10 * math.ceil((level_dbm + 10) / 10), REFERENCE_RANGE_DBM[0]), REFERENCE_RANGE_DBM[1])

    def _tune(self, band_hz: tuple[float, float]) -> None:
        if band_hz == self._band_hz:
            return
        previous, self._band_hz = self._band_hz, None
        start, stop = (f"MEAS:FREQ:{edge} {hz / 1e3:.3f} kHz" for edge, hz in zip(("ST", "STP"), band_hz, strict=True))
        # What a start above the stop does is unknown, so the edges never cross.
        if previous is None:
            commands = [f"MEAS:FREQ:ST {FREQ_RANGE_HZ[0] / 1e3:.3f} kHz", stop, start]
        else:
            commands = [stop, start] if band_hz[1] > previous[1] else [start, stop]
        for command in commands:
            self.link.send(command)
        for edge, hz in zip(("ST", "STP"), band_hz, strict=True):
            self.link.expect(f"MEAS:FREQ:{edge}?", replies.frequency_hz, hz, tolerance=1e3)
        span_hz = round(band_hz[1] - band_hz[0])
        if span_hz not in self._rbw_by_span:
            self._rbw_by_span[span_hz] = (self._tells_rbw and self._ask_rbw_hz()) or self.options.rbw_hz
        self._band_hz, self._rbw_hz = band_hz, self._rbw_by_span[span_hz]

    def _ask_rbw_hz(self) -> float:
        """The query is seen only in a script for another model, which shows no reply. 0 if it is of no use."""
        try:
            if rbw_hz := replies.agreed(lambda: self.link.query("CON:RBW?", _bandwidth_hz)):
                return rbw_hz
        except PortError:
            raise
        except InstrumentError:
            self.link.query("MEAS:FREQ:CEN?", replies.frequency_hz)  # or else it is the cable after all
        self._tells_rbw = False
        cure = (
            "rbw_hz is taken for it. Keep the panel at that"
            if self.options.rbw_hz
            else "set it on the panel, and give rbw_hz"
        )
        self.context.warn(f"{self.name}: it does not tell its resolution bandwidth, so {cure}.")
        return 0

    def _sweep(self, band_hz: tuple[float, float], reference_dbm: int, is_tone: bool) -> Peak:
        if reference_dbm != self._reference_dbm:
            self._reference_dbm = None
            self.link.send(f"MEAS:REFL {reference_dbm}")
            self.link.expect("MEAS:REFL?", replies.level_dbm, reference_dbm, tolerance=0.1)
            self._reference_dbm = reference_dbm
        span_hz = band_hz[1] - band_hz[0]
        # A swept analyzer needs about 2.5 span/RBW² seconds, whatever the bench file says.
        sweep_s = max(self.options.sweep_time_s, 2.5 * span_hz / self._rbw_hz**2 if self._rbw_hz else 0)
        if self._is_holding:
            self._hold(False)
        # The sweep under way began before the change; only the one after it is wholly new.
        self.clock.sleep(2.1 * sweep_s)
        self.revisit_s = sweep_s
        if self._dwell_s:
            self._hold(True)
            self.clock.sleep(self._dwell_s + 2 * sweep_s)
        freq_hz = self._marker.search(self._tone_hz.get(band_hz) if is_tone else None)
        level_dbm = replies.agreed(lambda: self.link.query("MEAS:MARK:NORM:LEVEL 1?", _marker_dbm))
        slack_hz = span_hz / 100 + 1e3
        if not band_hz[0] - slack_hz <= freq_hz <= band_hz[1] + slack_hz:
            raise self.link.error(
                "the marker is outside the span, so the trace is stale or the instrument was reset. "
                "Raise sweep_time_s in the bench file."
            )
        self.link.expect("MEAS:FREQ:ST?", replies.frequency_hz, band_hz[0], tolerance=1e3)
        # On a clipped peak the marker stops at the edge of the flat top.
        if is_tone and self.noise_dbm(freq_hz, 0) + _CLEAR_OF_NOISE_DB < level_dbm < reference_dbm - _HEADROOM_DB:
            if self._last_peak_hz.get(band_hz) == freq_hz:  # noise does not peak twice in one place
                self._tone_hz[band_hz] = freq_hz
            self._last_peak_hz[band_hz] = freq_hz
        return Peak(freq_hz, level_dbm, self._rbw_hz)


def _marker_dbm(reply: str) -> float:
    """The unit is required: it is the only proof that the reply is whole."""
    level_dbm = replies.level_dbm(reply, bare_unit=None)
    if not -180 < level_dbm < 40:
        raise ValueError(reply)
    return level_dbm


def _unit_number(reply: str) -> int:
    return 1 if reply.lower() == "dbm" else int(reply)


def _bandwidth_hz(reply: str) -> float:
    """The reply's form is unknown; a bare number may be an index into a table that is unknown too: 0."""
    if reply.isdigit():
        return 0
    rbw_hz = replies.frequency_hz(reply, bare_unit=None)
    if not 100 <= rbw_hz <= 10e6:
        raise ValueError(reply)
    return rbw_hz
