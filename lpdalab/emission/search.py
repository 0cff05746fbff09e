"""Finding every signal with nothing but a peak search.

The spectrum is kept as a list of cells. When a cell's peak is over its threshold, a zone round the peak is cut out
and what is left on each side is searched again, so a strong signal never hides a weaker one in the same sub-band.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import fmean

import numpy as np

from lpdalab.bench.roles import Peak
from lpdalab.emission.plan import WIDE_SPAN, Band, SubBand
from lpdalab.emission.receiver import NARROWING, Position, Receiver, peak_of
from lpdalab.emission.steadiness import Stages
from lpdalab.emission.thresholds import OVER_AMBIENT_DB, OVER_NOISE_DB, Thresholds

NARROW_SPAN = WIDE_SPAN / 10
"""In measuring bandwidths. Up to this span a GSP-830 picks the next RBW down."""
_TONE_DB = 7
_RUN_OFFS_DB = {"turn": 3.0, "height": 1.5}
"""By stage: how near the highest so far noise must read to be given more sweeps."""
_NOISE_SWEEPS = {"reading": (4, 1), "turn": (3, 1), "height": (12, 3), "centring": (9, 5), "final": (25, 13)}
"""The peak of noise wanders in level and in frequency, so it takes several readings: single sweeps, or held ones."""
_SMALLEST_SPAN_HZ = 4e3


def _noise_sweeps(receiver: Receiver, purpose: str) -> int:
    return _NOISE_SWEEPS[purpose][receiver.plan.settings.dwell_s > 0]


@dataclass(eq=False)
class Suspect:
    """A signal that appeared with the device on."""

    freq_hz: float
    band: SubBand
    window: Band
    broadband: bool
    levels_dbm: dict[str, dict[Position, float]] = field(
        default_factory=lambda: {"prescan": {}, "turn": {}, "height": {}}
    )
    """By stage."""
    glimpse_dbm: float = -math.inf
    """The level at which the pre-scan found it, if it had gone when it was looked at again."""
    rows: Stages = field(default_factory=lambda: defaultdict(list))
    """Every reading, by stage."""

    def read(self, receiver: Receiver, stage: str, position: Position, window: Band | None = None) -> None:
        """A tone is read in a narrow bandwidth; noise, or any other `window`, in the limit's."""
        rbw_hz = self.band.bandwidth_hz / (1 if self.broadband or window else NARROWING)
        labels = {"suspect_hz": self.freq_hz, "broadband": int(self.broadband)}
        sweeps = _noise_sweeps(receiver, "reading") if self.broadband and stage not in ("prescan", "turn") else 1

        def sweep(count: int) -> list[float]:
            rows = [receiver.peak(stage, position, window or self.window, rbw_hz, **labels) for _ in range(count)]
            self.rows[stage] += rows
            return [row["level_dbm"] for row in rows]

        levels_dbm = sweep(sweeps)
        if self.broadband and stage in _RUN_OFFS_DB:
            rivals_dbm = self.levels_dbm[stage].values()
            if fmean(levels_dbm) > max(rivals_dbm, default=-math.inf) - _RUN_OFFS_DB[stage]:
                levels_dbm += sweep(_noise_sweeps(receiver, stage))
        if stage in self.levels_dbm:
            self.levels_dbm[stage][position] = fmean(levels_dbm)

    def best(self, plane: str | None = None) -> tuple[Position, float] | None:
        seen = [item for stage in self.levels_dbm.values() for item in stage.items() if plane in (None, item[0].plane)]
        return max(seen, key=lambda item: item[1], default=None)


@dataclass
class _Cell:
    start_hz: float
    stop_hz: float
    band: SubBand
    threshold_dbm: float
    ambient: bool = False
    narrow: bool = False
    """The device's own noise is here, so tones are sought in a narrower bandwidth."""

    @property
    def window(self) -> Band:
        return self.start_hz, self.stop_hz


class Search:
    def __init__(self, receiver: Receiver) -> None:
        """It begins by reading the noise floor."""
        self._receiver, self._plan = receiver, receiver.plan
        bands, anywhere = self._plan.sub_bands, Position("e", self._plan.heights_m[0])
        self._rules = Thresholds(self._plan, [receiver.search("floor", anywhere, band, band[:2]) for band in bands])
        self._cells = [_Cell(*band[:2], band, self._rules.suspect_dbm(band)) for band in bands]
        self.suspects: list[Suspect] = []

    def floor_dbm(self, suspect: Suspect) -> float:
        return self._rules.floor_dbm(suspect.band, suspect.rows["prescan"][0]["rbw_hz"])

    def scan_ambients(self, position: Position) -> None:
        """With the device off. An ambient's zone stays a cell, which only something stronger can trigger."""
        index = 0
        while index < len(self._cells):
            cell = self._cells[index]
            peak = self._search("ambient", position, cell)
            if cell.ambient:
                cell.threshold_dbm = max(cell.threshold_dbm, peak.level_dbm + OVER_AMBIENT_DB)
            elif peak.level_dbm > self._rules.ambient_dbm(cell.band, peak.rbw_hz):
                guard_hz = self._rules.guard_hz(cell.band)
                left, zone, right = _split(cell, (peak.freq_hz - guard_hz, peak.freq_hz + guard_hz))
                threshold_dbm = max(cell.threshold_dbm, peak.level_dbm + OVER_AMBIENT_DB)
                self._cells[index : index + 1] = [
                    *left,
                    replace(zone, ambient=True, threshold_dbm=threshold_dbm),
                    *right,
                ]
                continue
            index += 1
        self._join_ambients()

    def _join_ambients(self) -> None:
        joined = self._cells[:1]
        for cell in self._cells[1:]:
            last = joined[-1]
            if cell.ambient and last.ambient and cell.band == last.band:
                last.stop_hz, last.threshold_dbm = cell.stop_hz, max(last.threshold_dbm, cell.threshold_dbm)
            else:
                joined.append(cell)
        self._cells = joined

    def prescan(self, position: Position) -> None:
        """With the device on. A suspect's zone leaves the cells, and is read by itself from then on."""
        quiet = list(self._quiet_runs(position)) if self._plan.settings.dwell_s else []

        def is_quiet(start_hz: float, stop_hz: float) -> bool:
            return any(low_hz <= start_hz and stop_hz <= high_hz for low_hz, high_hz in quiet)

        for suspect in self.suspects:
            # By hand, the pre-scan's readings are all that there is to find the worst angle by.
            if self._plan.spares_prompts or not is_quiet(suspect.freq_hz, suspect.freq_hz):
                suspect.read(self._receiver, "prescan", position)
        done_hz = -math.inf
        while cell := next((one for one in self._cells if one.stop_hz > done_hz), None):
            peak = None if is_quiet(*cell.window) else self._search("prescan", position, cell)
            if not peak or peak.level_dbm <= cell.threshold_dbm or not self._examine(position, cell, peak):
                done_hz = cell.stop_hz

    def _quiet_runs(self, position: Position) -> Iterator[Band]:
        """Held readings are slow, so a stretch that has been cut up is first read whole. Most often that settles it."""
        for band in self._plan.sub_bands:
            own = [cell for cell in self._cells if cell.band == band]
            edges_hz = [band.start_hz, *(edge for cell in own if cell.ambient for edge in cell.window), band.stop_hz]
            for run in zip(edges_hz[::2], edges_hz[1::2], strict=True):
                cells = sum(not cell.ambient and _overlap(cell.window, run) for cell in own)
                suspects = sum(run[0] <= one.freq_hz <= run[1] for one in self.suspects)
                if cells and cells + suspects > 2:
                    peak = self._receiver.search("prescan", position, band, run)
                    if peak.level_dbm <= self._rules.suspect_dbm(band):
                        yield run

    def _search(self, stage: str, position: Position, cell: _Cell) -> Peak:
        if cell.narrow:
            return peak_of(self._receiver.peak(stage, position, cell.window, cell.band.bandwidth_hz / NARROWING))
        return self._receiver.search(stage, position, cell.band, cell.window)

    def _examine(self, position: Position, cell: _Cell, peak: Peak) -> bool:
        """Tell a tone from noise by whether it stands over its flanks. True if the cell has been replaced."""
        band, guard_hz = cell.band, self._rules.guard_hz(cell.band)
        clear = self._clear_round(cell)
        zone = _clipped((peak.freq_hz - guard_hz, peak.freq_hz + guard_hz), clear)
        flanks = [_clipped((edge_hz, edge_hz + guard_hz), clear) for edge_hz in (zone[0] - guard_hz, zone[1])]
        centre, *sides = (
            self._receiver.peak("probe", position, window, band.bandwidth_hz / NARROWING)
            for window in (zone, *flanks)
            if window is zone or window[1] - window[0] > guard_hz / 2
        )
        # A signal that has gone already is kept as a tone: it is then looked for again, and reported if it stays away.
        gone = centre["level_dbm"] < self._rules.floor_dbm(band, centre["rbw_hz"]) + OVER_NOISE_DB / 2
        if gone or centre["level_dbm"] > min((side["level_dbm"] for side in sides), default=-math.inf) + _TONE_DB:
            self._add(
                Suspect(peak.freq_hz, band, zone, False, glimpse_dbm=peak.level_dbm if gone else -math.inf), position
            )
            self._cells = [part for one in self._cells for part in _without(one, zone)]
            return True
        if not any(one.broadband and one.band == band for one in self.suspects):
            self._add(
                Suspect(peak.freq_hz, band, self.wide_window(peak.freq_hz, band, clear), broadband=True), position
            )
        if cell.narrow or cell.ambient:
            cell.threshold_dbm = peak.level_dbm + OVER_NOISE_DB
            return False
        count = math.ceil((cell.stop_hz - cell.start_hz) / (NARROW_SPAN * band.bandwidth_hz))
        edges_hz = np.linspace(cell.start_hz, cell.stop_hz, count + 1).tolist()
        index = self._cells.index(cell)
        self._cells[index : index + 1] = [
            replace(cell, start_hz=start_hz, stop_hz=stop_hz, narrow=True) for start_hz, stop_hz in pairwise(edges_hz)
        ]
        return True

    def _add(self, suspect: Suspect, position: Position) -> None:
        self.suspects.append(suspect)
        suspect.read(self._receiver, "prescan", position)

    def _clear_round(self, cell: _Cell) -> Band:
        """The unbroken run of cells like this one: free of known tones, and of ambients unless it is one."""
        start_hz, stop_hz = cell.start_hz, cell.stop_hz
        alike = [one for one in self._cells if cell.ambient or not one.ambient]
        for one in alike:
            stop_hz = one.stop_hz if one.start_hz == stop_hz else stop_hz
        for one in reversed(alike):
            start_hz = one.start_hz if one.stop_hz == start_hz else start_hz
        return start_hz, stop_hz

    def wide_window(self, freq_hz: float, band: SubBand, clear: Band | None = None) -> Band:
        """Just wide enough that an analyzer which follows the span uses no less than the limit's bandwidth."""
        low_hz, high_hz = clear or self._plan.band_hz
        span_hz = 1.1 * NARROW_SPAN * band.bandwidth_hz
        start_hz = max(min(freq_hz - span_hz / 2, high_hz - span_hz), low_hz)
        return start_hz, min(start_hz + span_hz, high_hz)

    def centre_noise(self) -> None:
        """Move each window of noise to where that is highest, and off the tones that its marker would jump to."""
        for suspect in self.suspects:
            if (best := suspect.best()) and (
                summits := self._summits(suspect, best[0], _noise_sweeps(self._receiver, "centring"))
            ):
                self._centre(suspect, summits)

    def centre_again(self, suspect: Suspect, position: Position) -> None:
        """More closely, at the worst position. A marker that keeps to one frequency has found a tone, not the noise."""
        if summits := self._summits(suspect, position, _noise_sweeps(self._receiver, "final")):
            lower_hz, middle_hz, upper_hz = np.percentile([freq_hz for freq_hz, _ in summits], [25, 50, 75])
            if min(middle_hz - lower_hz, upper_hz - middle_hz) > 2 * suspect.band.bandwidth_hz:
                self._centre(suspect, summits)

    def _centre(self, suspect: Suspect, summits: list[tuple[float, Band]]) -> None:
        freq_hz, run = sorted(summits)[len(summits) // 2]
        suspect.window = self.wide_window(freq_hz, suspect.band, run)

    def _summits(self, suspect: Suspect, position: Position, sweeps: int) -> list[tuple[float, Band]]:
        """None for a tone, or for noise that lies on an ambient."""
        own = [cell for cell in self._cells if cell.band == suspect.band]
        if not suspect.broadband or any(one.ambient and _overlap(one.window, suspect.window) for one in own):
            return []
        runs = sorted({self._clear_round(cell) for cell in own if not cell.ambient})
        if self._plan.settings.dwell_s:  # in a sliver between tones, an analyzer that follows the span would read low
            runs = [run for run in runs if run[1] - run[0] > NARROW_SPAN * suspect.band.bandwidth_hz]
        return [self._summit(position, suspect.band, runs) for _ in range(sweeps)] if runs else []

    def _summit(self, position: Position, band: SubBand, runs: list[Band]) -> tuple[float, Band]:
        rows = [self._receiver.peak("probe", position, _clipped(run, band[:2]), band.bandwidth_hz) for run in runs]
        row, run = max(zip(rows, runs, strict=True), key=lambda item: item[0]["level_dbm"])
        return peak_of(row).freq_hz, run


def _overlap(first: Band, second: Band) -> bool:
    return first[0] < second[1] and second[0] < first[1]


def _clipped(window: Band, bounds: Band) -> Band:
    return max(window[0], bounds[0]), min(window[1], bounds[1])


def _split(cell: _Cell, zone: Band) -> tuple[list[_Cell], _Cell, list[_Cell]]:
    """A sliver too thin for an analyzer's span goes with the zone."""
    start_hz = zone[0] if zone[0] - cell.start_hz >= _SMALLEST_SPAN_HZ else cell.start_hz
    stop_hz = zone[1] if cell.stop_hz - zone[1] >= _SMALLEST_SPAN_HZ else cell.stop_hz
    return (
        [replace(cell, stop_hz=start_hz)] if start_hz > cell.start_hz else [],
        replace(cell, start_hz=start_hz, stop_hz=stop_hz),
        [replace(cell, start_hz=stop_hz)] if stop_hz < cell.stop_hz else [],
    )


def _without(cell: _Cell, zone: Band) -> list[_Cell]:
    if not _overlap(cell.window, zone):
        return [cell]
    left, _, right = _split(cell, zone)
    return left + right
