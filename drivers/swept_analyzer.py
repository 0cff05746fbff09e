"""What analyzers that sweep on demand share: the choice of bandwidth and of input range."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, TypeVar

from pydantic import Field

from lpdalab.bench.driver import Context, Driver, Options
from lpdalab.bench.roles import Peak, Trace
from lpdalab.errors import FatalInstrumentError, InputError
from lpdalab.schema import Frequency

MIN_SPAN_HZ = 1e3
_HEADROOM_DB = 2  # closer than this to the top of a range, the peak may be clipped
# A tone may fall this far before a more sensitive range is worth another sweep; a trace wants the lowest floor at once.
_TONE_WINDOW_DB = 45
_TRACE_WINDOW_DB = 20
_PEAK_OF_NOISE_DB = 8  # the highest of some hundreds of noisy points, over their mean
CLIPPED_BURST = (
    "a burst reached the top of its range and did not come again, so its level may be higher than stored. "
    "Lengthen the dwell."
)

Band = tuple[int, int]
T = TypeVar("T")


class SweptOptions(Options):
    span_hz: Annotated[Frequency, Field(ge=MIN_SPAN_HZ, le=100e6)] = 200e3
    """The span round a tone."""
    rbw_hz: Frequency | None = None
    """The resolution bandwidth for a tone. By default a twentieth of the span."""


OptionsT = TypeVar("OptionsT", bound=SweptOptions)


class SweptAnalyzer(Driver[OptionsT]):
    """A subclass gives the attributes below, `sweep_peak`, `sweep_levels` and `sweep_time_s`."""

    options_schema = SweptOptions
    freq_range_hz: tuple[float, float]
    rbws_hz: Sequence[float]
    tops_dbm: Sequence[int]
    """The highest level of each input range, rising."""
    own_noise_dbm_per_hz: float
    """In the most sensitive range."""

    def __init__(self, context: Context, options: OptionsT) -> None:
        super().__init__(context, options)
        self.tone_span_hz = options.span_hz
        self._dwell_s = 0.0
        self._asked_rbw_hz: float | None = None
        self._top_dbm: int | None = None
        self._last_dbm: dict[Band, float] = {}

    def sweep_peak(self, band: Band, rbw_hz: float, top_dbm: int) -> Peak:
        raise NotImplementedError

    def sweep_levels(self, band: Band, rbw_hz: float, top_dbm: int) -> list[float]:
        """Levels in dBm at even steps from the band's start to its stop."""
        raise NotImplementedError

    def sweep_time_s(self, span_hz: float, rbw_hz: float) -> float:
        """About how long one sweep takes. Sends nothing."""
        raise NotImplementedError

    def use_bandwidth(self, rbw_hz: float | None) -> None:
        self._asked_rbw_hz = rbw_hz

    def bandwidth_hz(self, span_hz: float | None = None) -> float:
        """The resolution bandwidth for a sweep of this span, or for a tone."""
        own_hz = span_hz / 100 if span_hz else self.options.rbw_hz or self.options.span_hz / 20
        wanted_hz = self._asked_rbw_hz or own_hz
        return min(self.rbws_hz, key=lambda rbw_hz: abs(math.log(rbw_hz / wanted_hz)))

    def noise_dbm(self, freq_hz: float, input_mw_per_hz: float) -> float:
        density_mw_per_hz = 10 ** (self.own_noise_dbm_per_hz / 10) + input_mw_per_hz
        return 10 * math.log10(density_mw_per_hz * self.bandwidth_hz()) + _PEAK_OF_NOISE_DB

    def check(self, freq_hz: float) -> None:
        self.require_frequency(freq_hz, *self.freq_range_hz)

    def band_round(self, freq_hz: float) -> Band:
        self.check(freq_hz)
        low_hz, high_hz = self.freq_range_hz
        start_hz = min(max(freq_hz - self.tone_span_hz / 2, low_hz), high_hz - self.tone_span_hz)
        return round(start_hz), round(start_hz) + round(self.tone_span_hz)

    def level_dbm(self, freq_hz: float) -> float:
        return self._peak(self.band_round(freq_hz), self.bandwidth_hz()).level_dbm

    def peak(self, start_hz: float, stop_hz: float) -> Peak:
        return self._peak(self._band(start_hz, stop_hz), self.bandwidth_hz(stop_hz - start_hz))

    def trace(self, start_hz: float, stop_hz: float) -> Trace:
        band, rbw_hz = self._band(start_hz, stop_hz), self.bandwidth_hz(stop_hz - start_hz)
        levels_dbm = self._in_range(band, partial(self.sweep_levels, band, rbw_hz), _highest, _TRACE_WINDOW_DB)
        return Trace(even_steps(band, len(levels_dbm)), levels_dbm, rbw_hz, "peak")

    def _peak(self, band: Band, rbw_hz: float) -> Peak:
        sweep = partial(self.sweep_peak, band, rbw_hz)
        return self._in_range(
            band, sweep, lambda peak: peak.level_dbm, _TRACE_WINDOW_DB if self._dwell_s else _TONE_WINDOW_DB
        )

    def _band(self, start_hz: float, stop_hz: float) -> Band:
        self.check(start_hz)
        self.check(stop_hz)
        if round(stop_hz - start_hz) < MIN_SPAN_HZ:
            raise InputError(f"{self.name}: the span must be at least {MIN_SPAN_HZ / 1e3:g} kHz.")
        return round(start_hz), round(stop_hz)

    def _in_range(self, band: Band, sweep: Callable[[int], T], highest: Callable[[T], float], window_db: float) -> T:
        """Sweep until the strongest signal is neither clipped nor needlessly near the noise."""
        top_dbm = self._top_for(self._last_dbm.get(band), window_db)
        # What was held may be a burst that a second reading would miss, so only a clipped one is taken again.
        is_kept = bool(self._dwell_s) and self._top_dbm is not None
        clipped: T | None = None
        for _ in range(2 * len(self.tops_dbm)):
            result, self._top_dbm = sweep(top_dbm), top_dbm
            level_dbm = highest(result)
            if clipped is not None and level_dbm < highest(clipped) - _HEADROOM_DB:
                self.context.warn(f"{self.name}: {CLIPPED_BURST}")
                return clipped
            self._last_dbm[band] = max(level_dbm, self._last_dbm.get(band, level_dbm)) if is_kept else level_dbm
            if level_dbm > self.tops_dbm[-1] - _HEADROOM_DB and top_dbm == self.tops_dbm[-1]:
                raise FatalInstrumentError(
                    f"{self.name}: the input is at {level_dbm:+.0f} dBm or more, above its range. "
                    "Lower --level or add an attenuator."
                )
            top_dbm = self._top_for(level_dbm, window_db)
            if top_dbm == self._top_dbm or (is_kept and top_dbm < self._top_dbm):
                return result
            clipped = result if self._dwell_s and top_dbm > self._top_dbm else None
        raise self.link.error("the level keeps jumping between sweeps. Look for a loose connector or interference.")

    def _top_for(self, level_dbm: float | None, window_db: float) -> int:
        # An unknown signal meets the most attenuation first.
        now = self.tops_dbm[-1] if self._top_dbm is None else self._top_dbm
        if level_dbm is None or now - window_db <= level_dbm <= now - _HEADROOM_DB:
            return now
        return next((top for top in self.tops_dbm if level_dbm <= top - 2 * _HEADROOM_DB), self.tops_dbm[-1])


def _highest(levels_dbm: list[float]) -> float:
    return max(levels_dbm)


def even_steps(band: Band, count: int) -> list[float]:
    return [band[0] + (band[1] - band[0]) * index / (count - 1) for index in range(count)]


def plausible_dbm(level_dbm: float) -> float:
    if not -200 < level_dbm < 40:
        raise ValueError(f"{level_dbm:g} dBm cannot be")
    return level_dbm
