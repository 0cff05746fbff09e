"""From the settings and the bench file: the band that can be covered, and how a reading becomes a field strength."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats, to_db
from lpdalab.bench.bench import unconnected
from lpdalab.bench.config import BenchConfig
from lpdalab.bench.times import by_hand
from lpdalab.emission.limits import Segment
from lpdalab.emission.settings import EmissionSettings
from lpdalab.errors import InputError
from lpdalab.rf.chain import Chain, passive_gain
from lpdalab.rf.correction import Correction, format_band
from lpdalab.rf.parts import SYSTEM_OHM, Amplifier, Passive
from lpdalab.rf.radiator import mounting_axes, radiators
from lpdalab.rf.specimen import DBUV_OVER_DBM, Specimen, gain_or_factor_db
from lpdalab.units import LIGHT_M_PER_S

Band = tuple[float, float]
MAX_SUB_BANDS = 400
WIDE_SPAN = 250
"""In measuring bandwidths. Up to this span a GSP-830 picks the narrowest RBW that is no less than the standard's."""
_MODEL_STEP = 0.01
_USEFUL_DB = 4
_HEADROOM_M = 0.75
"""Under a ceiling that was paced out, for the elements of an antenna on its side."""


class SubBand(NamedTuple):
    start_hz: float
    stop_hz: float
    bandwidth_hz: float
    """The limit's."""


class EmissionPlan:
    def __init__(self, bench: BenchConfig, model: Antenna | None, settings: EmissionSettings) -> None:
        self.bench, self.model, self.settings = bench, model, settings
        self.is_simulated = settings.trace.simulated if settings.trace else bench.simulated
        self.has_bench = self.is_simulated or not bench.simulated
        """A real trace owes nothing to the simulated bench that is there by default."""
        self.chain = bench.chain if self.has_bench else Chain()
        self.limit = settings.limit.line(settings.distance_m)
        self.is_corrected = settings.trace is not None and settings.trace.unit == "dbuv_per_m"
        """The trace is a field strength already."""

    @cached_property
    def specimen(self) -> Specimen:
        if self.model is None:
            raise InputError("without the antenna's model there is no antenna factor. Give --antenna-factor.")
        return Specimen(self.model, self.chain.feed)

    @cached_property
    def antenna_band_hz(self) -> Band | None:
        """None where the antenna does not confine the band."""
        if self.settings.antenna_factor:
            return self.settings.antenna_factor.band_hz
        return None if self.is_corrected or self.settings.band_hz else antenna_band_hz(self.specimen.antenna)

    @cached_property
    def bounds(self) -> dict[str, Band]:
        """Each thing that confines the band, and what it covers."""
        settings, bounds = self.settings, {}
        if settings.antenna_factor:
            bounds[f"the antenna's table, {settings.antenna_factor.name},"] = settings.antenna_factor.band_hz
        elif self.antenna_band_hz:
            bounds[f"the antenna, {self.specimen.antenna.name},"] = self.antenna_band_hz
        for what, table in (("cable", settings.cable), ("amplifier", settings.amplifier)):
            if table:
                bounds[f"the {what}'s table, {table.name},"] = table.band_hz
        for part in self.chain.receive:
            if isinstance(part, Amplifier) and not (settings.amplifier or self.is_corrected):
                bounds[f"the {part.describe()}"] = part.min_freq_hz, part.max_freq_hz
        if settings.trace:
            bounds["the trace"] = settings.trace.freqs_hz[0], settings.trace.freqs_hz[-1]
        if settings.band_hz:
            bounds["--freq"] = settings.band_hz
        if not settings.trace:
            bounds["the analyzer"] = self._tunable_hz()
        return bounds

    def _tunable_hz(self) -> Band:
        analyzer = unconnected(self.bench, ["analyzer"]).analyzer
        tunable, refusal = [], None
        for freq_hz in (float(f"{digits}e{power}") for power in range(1, 9) for digits in range(100, 1000, 10)):
            try:
                analyzer.check(freq_hz)
                tunable.append(freq_hz)
            except InputError as error:
                refusal = error
        if refusal and not tunable:
            raise refusal
        return tunable[0], tunable[-1]

    @cached_property
    def band_hz(self) -> Band:
        bounds = {"the limit": self.limit.band_hz} | self.bounds
        above, below = max(bounds, key=lambda name: bounds[name][0]), min(bounds, key=lambda name: bounds[name][1])
        low_hz, high_hz = bounds[above][0], bounds[below][1]
        if low_hz > high_hz or (low_hz == high_hz and not self.settings.trace):
            first, second = (f"{name} covers {format_band(*bounds[name])}" for name in (below, above))
            raise InputError(f"nothing can be assessed: {first} and {second}. Change one; no table is extrapolated.")
        return low_hz, high_hz

    @cached_property
    def sub_bands(self) -> list[SubBand]:
        """Each lies within one segment of the limit, and is narrow enough for one marker search."""
        (low_hz, high_hz), bands = self.band_hz, []
        segments = self.limit.within(low_hz, high_hz)
        inner = {edge for one in segments for edge in (one.start_hz, one.stop_hz) if low_hz < edge < high_hz}
        for start_hz, stop_hz in pairwise(sorted({low_hz, high_hz, *inner})):
            bandwidth_hz = self.limit.segment_at((start_hz + stop_hz) / 2).measuring_bandwidth_hz
            if self.limit.within(start_hz, stop_hz) and stop_hz - start_hz >= 2e3:
                count = math.ceil((stop_hz - start_hz) / (WIDE_SPAN * bandwidth_hz))
                edges_hz = np.linspace(start_hz, stop_hz, min(count, MAX_SUB_BANDS + 1) + 1).round().tolist()
                bands += [SubBand(*pair, bandwidth_hz) for pair in pairwise(edges_hz)]
        if not 0 < len(bands) <= MAX_SUB_BANDS:
            problem = f"needs more than {MAX_SUB_BANDS} sub-bands" if bands else "holds no limit"
            raise InputError(f"{format_band(low_hz, high_hz)} {problem}. Change --freq.")
        return bands

    @cached_property
    def grid_hz(self) -> tuple[float, ...]:
        low_hz, high_hz = self.band_hz
        inner = np.exp(_MODEL_STEP * np.arange(math.log(low_hz) // _MODEL_STEP + 1, math.log(high_hz) / _MODEL_STEP))
        return tuple(sorted({low_hz, *inner[(low_hz < inner) & (inner < high_hz)].tolist(), high_hz}))

    @cached_property
    def antenna_factor(self) -> Correction:
        return self.settings.antenna_factor or _model_factor(self.specimen, self.grid_hz)

    @cached_property
    def passive_parts(self) -> list[Passive]:
        # The model and our own calibrations count the feed as part of the antenna; a maker's table does not.
        feed = () if self.antenna_factor.phase_centre_m else self.chain.feed
        return [part for part in (*feed, *self.chain.receive) if not isinstance(part, Amplifier)]

    @cached_property
    def cable(self) -> Correction:
        if self.settings.cable:
            return self.settings.cable
        parts = self.passive_parts
        losses_db = [-float(to_db(passive_gain(parts, freq_hz, SYSTEM_OHM))) for freq_hz in self.grid_hz]
        name = " and ".join(part.describe() for part in parts) + ", as the bench file declares" if parts else "none"
        return Correction(name=name, freqs_hz=self.grid_hz, values_db=tuple(losses_db))

    @cached_property
    def amplifier(self) -> Correction:
        gain_db = sum(part.gain_db for part in self.chain.receive if isinstance(part, Amplifier))
        name = f"{gain_db:g} dB, as the bench file declares" if gain_db else "none"
        return self.settings.amplifier or Correction(name=name, freqs_hz=self.band_hz, values_db=(gain_db, gain_db))

    def phase_centre_db(self, freqs_hz: ArrayLike) -> Floats:
        """What turns a free-space antenna factor into one for this distance, where the phase centre is known."""
        if not self.antenna_factor.phase_centre_m:
            return np.zeros(np.shape(freqs_hz))
        ahead_m = self.antenna_factor.at(freqs_hz, "phase_centre_m")
        if np.any(ahead_m > self.settings.distance_m / 2):
            raise InputError("the antenna would nearly touch the device: --distance is to its middle. Move it back.")
        return to_db((1 - ahead_m / self.settings.distance_m) ** 2)

    @property
    def segments(self) -> Sequence[Segment]:
        """Those of the limit that the band touches."""
        return self.limit.within(*self.band_hz) or [self.limit.segment_at(self.band_hz[0])]

    def terms_db(self, freqs_hz: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Antenna factor, cable loss and amplifier gain, at frequencies within the band."""
        freqs = np.clip(freqs_hz, *self.band_hz)  # a marker may stand a fraction of a bin outside its span
        if self.is_corrected:
            return np.zeros(freqs.shape), np.zeros(freqs.shape), np.zeros(freqs.shape)
        factor_db = self.antenna_factor.at(freqs) + self.phase_centre_db(freqs)
        return factor_db, self.cable.at(freqs), self.amplifier.at(freqs)

    def field_dbuv_per_m(self, freqs_hz: ArrayLike, levels_dbm: ArrayLike) -> Floats:
        factor_db, cable_db, amplifier_db = self.terms_db(freqs_hz)
        return np.asarray(np.asarray(levels_dbm, dtype=float) + DBUV_OVER_DBM + factor_db + cable_db - amplifier_db)

    def limit_dbm(self, freqs_hz: ArrayLike) -> Floats:
        """The reading that would be at the limit."""
        freqs = np.clip(freqs_hz, *self.band_hz)
        return np.asarray(self.limit.at(freqs) - self.field_dbuv_per_m(freqs, 0))

    @property
    def prescan_heights_m(self) -> list[float]:
        """Two, so that the floor's reflection cannot put a null on both."""
        lowest_m, highest_m = self.heights_m
        return sorted({lowest_m, min(round(lowest_m + self.settings.distance_m / 6, 1), highest_m)})

    @property
    def heights_m(self) -> tuple[float, float]:
        """The mast's travel, as far as the ceiling allows."""
        (lowest_m, highest_m), room = self.settings.heights_m, self.bench.range and self.bench.range.room
        return lowest_m, max(min(highest_m, round(room.ceiling_m - _HEADROOM_M, 2)), lowest_m) if room else highest_m

    @cached_property
    def is_turned_by_hand(self) -> bool:
        return not self.settings.trace and by_hand(unconnected(self.bench, ["rotator"]).rotator)

    @property
    def spares_prompts(self) -> bool:
        return self.is_turned_by_hand and not self.settings.full_search

    @property
    def prescan_step_deg(self) -> float:
        """The turns at the two heights are staggered, so by hand they give every 30° between them."""
        return self.settings.prescan_step_deg or (30.0 * len(self.prescan_heights_m) if self.spares_prompts else 45.0)

    @property
    def most_suspects(self) -> int:
        return self.settings.maximise or (4 if self.spares_prompts else 60)


@lru_cache(maxsize=16)
def _model_factor(specimen: Specimen, freqs_hz: tuple[float, ...]) -> Correction:
    """The band is solved in one go, which is several times quicker than asking `specimen` for each frequency."""
    solved = radiators(specimen.antenna, freqs_hz)
    gains = [
        abs(one.field([1, 0, 0])[1]) ** 2 * passive_gain(specimen.feed, one.freq_hz, one.impedance_ohm)
        for one in solved
    ]
    return Correction(
        name=f"computed by the model of {specimen.antenna.name}, not calibrated",
        freqs_hz=freqs_hz,
        values_db=tuple(gain_or_factor_db(freqs_hz, to_db(gains)).tolist()),
        phase_centre_m=tuple(float(one.phase_centre_m[0]) for one in solved),
    )


@lru_cache(maxsize=16)
def antenna_band_hz(antenna: Antenna) -> Band:
    """The span of the antenna file's own frequencies, or else where the realized gain is near its best."""
    if len(set(antenna.freqs_hz)) > 1:
        return min(antenna.freqs_hz), max(antenna.freqs_hz)
    ends = np.array([end for wire in antenna.wires for end in (wire.start_m, wire.end_m)])
    longest_hz = LIGHT_M_PER_S / (2 * max(np.ptp(ends @ mounting_axes(antenna)[1]), 1e-3))
    freqs_hz = [float(f"{freq_hz:.2g}") for freq_hz in longest_hz * np.geomspace(0.45, 3.4, 51)]
    gains_dbi = np.array([Specimen(antenna).realized_gain_dbi(freq_hz) for freq_hz in freqs_hz])
    useful = np.flatnonzero(gains_dbi >= gains_dbi.max() - _USEFUL_DB)
    return freqs_hz[max(useful[0] - 1, 0)], freqs_hz[min(useful[-1] + 1, len(freqs_hz) - 1)]
