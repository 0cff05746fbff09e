"""Every reading of an emission scan, each one a point: a marker search, or a whole trace where there are any."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.bench.bench import Bench
from lpdalab.bench.roles import HoldingAnalyzer, Peak, Setting, TraceAnalyzer
from lpdalab.bench.times import opening_prompts
from lpdalab.emission.plan import Band, EmissionPlan, SubBand
from lpdalab.rf.site import ELEMENTS
from lpdalab.session.procedure import Row, Run, Value

COLUMNS = {
    "stage": str,
    "freq_hz": float,
    "level_dbm": float,
    "plane": str,
    "height_m": float,
    "angle_deg": float,
    "target_deg": float,
    "start_hz": float,
    "stop_hz": float,
    "rbw_hz": float,
    "detector": str,
    "suspect_hz": float,
    "broadband": int,
    "trace_dbm": str,
    "revisit_s": float,
}
T = TypeVar("T")
PAD_DB = 10
NARROWING = 12
"""How much narrower than the limit's bandwidth a tone is read, to lift it out of noise."""
SUB_BANDS_PER_TRACE = 3
_MOST_SWEEPS = 10_000
_NUDGE_HZ = 2e3
_DEVICE_OFF = ("floor", "ambient", "off")


class Position(NamedTuple):
    plane: str
    height_m: float
    target_deg: float | None = None
    """None leaves the turntable where it is."""


class Receiver:
    def __init__(self, run: Run, plan: EmissionPlan, most_prompts: int) -> None:
        self._run, self.plan, self.most_prompts = run, plan, most_prompts
        self.position = Position("", 0)
        """That of the last reading, with the angle at which the table was left."""
        self.prompts = self._prompts_before = opening_prompts(run.bench)
        """How many the readings so far take. It follows from their order alone, so a resumed run counts alike."""
        self._last_window: Band | None = None
        self._state: dict[str, Setting] = {}
        self._has_traces = isinstance(run.bench.analyzer, TraceAnalyzer)
        self._holds = isinstance(run.bench.analyzer, HoldingAnalyzer)
        self._trace: tuple[tuple[str, Position, Band], Row, Floats, Floats] | None = None
        self.strongest: dict[str, tuple[float, Position]] = {}
        """By plane, the highest level so far with the device on, and where it was."""
        self.widest: list[tuple[Row, Position]] = []
        """The searches for the strongest signal of all."""

    def route(self, angles_deg: list[float]) -> list[float]:
        return self._run.bench.rotator.route(angles_deg)

    def peak(self, stage: str, position: Position, window: Band, rbw_hz: float | None, **labels: Value) -> Row:
        """A marker search. An analyzer that takes no bandwidth chooses it by the span, or has it from its panel."""

        # An analyzer that runs free could keep in step with a burst and miss it every time. A new span restarts it.
        runs_free = self._holds and not self._has_traces and self.plan.settings.dwell_s > 0
        is_nudged = runs_free and window == self._last_window and window[1] - window[0] > 100 * _NUDGE_HZ
        self._last_window = None if is_nudged else window

        def read(bench: Bench, start_hz: float, stop_hz: float, **_: Any) -> Row:
            point = self._prepare(bench, stage, position, rbw_hz)
            start_hz += _NUDGE_HZ * is_nudged
            peaks, revisit_s = self._watch(bench, lambda: bench.analyzer.peak(start_hz, stop_hz))
            return point | max(peaks, key=lambda one: one.level_dbm)._asdict() | {"revisit_s": revisit_s}

        return self._take(read, stage, position, window, labels)

    def search(self, stage: str, position: Position, band: SubBand, window: Band) -> Peak:
        """The strongest signal in part of a sub-band, in the limit's bandwidth. One trace serves many searches."""
        if not self._has_traces:
            return peak_of(self.peak(stage, position, window, band.bandwidth_hz))

        def read(bench: Bench, start_hz: float, stop_hz: float, **_: Any) -> Row:
            point = self._prepare(bench, stage, position, band.bandwidth_hz)
            analyzer = bench.analyzer
            assert isinstance(analyzer, TraceAnalyzer)
            traces, revisit_s = self._watch(bench, lambda: analyzer.trace(start_hz, stop_hz))
            trace = traces[0]._replace(levels_dbm=np.max([one.levels_dbm for one in traces], axis=0).tolist())
            top = int(np.argmax(trace.levels_dbm))
            return point | {
                "freq_hz": trace.freqs_hz[top],
                "level_dbm": trace.levels_dbm[top],
                "rbw_hz": trace.rbw_hz,
                "detector": trace.detector,
                "trace_dbm": " ".join(f"{level:.1f}" for level in trace.levels_dbm),
                "revisit_s": revisit_s,
            }

        key = stage, position, self._trace_window(band)
        if self._trace is None or self._trace[0] != key:
            row = self._take(read, *key, {})
            self._trace = key, row, *trace_of(row)
        _, row, freqs_hz, levels_dbm = self._trace
        half_bin_hz = (freqs_hz[1] - freqs_hz[0]) / 2
        inside = np.flatnonzero((window[0] - half_bin_hz <= freqs_hz) & (freqs_hz <= window[1] + half_bin_hz))
        top = inside[np.argmax(levels_dbm[inside])]
        return Peak(float(np.clip(freqs_hz[top], *window)), float(levels_dbm[top]), row["rbw_hz"])

    def _watch(self, bench: Bench, sweep: Callable[[], T]) -> tuple[list[T], float | None]:
        """The sweeps of one dwell, and the longest time for which a frequency went unwatched during it."""
        dwell_s, analyzer = self.plan.settings.dwell_s, bench.analyzer
        if not dwell_s:
            return [sweep()], None
        if self._holds:
            holding = cast(HoldingAnalyzer, analyzer)
            holding.use_dwell(dwell_s)
            return [sweep()], round(holding.revisit_s, 4)
        sweeps, times_s = list[T](), [bench.clock.now()]
        while times_s[-1] - times_s[0] < dwell_s and len(sweeps) < _MOST_SWEEPS:
            sweeps.append(sweep())
            times_s.append(bench.clock.now())
        return sweeps, round(float(np.diff(times_s).max()), 4)

    def _trace_window(self, band: SubBand) -> Band:
        alike = [other for other in self.plan.sub_bands if other.bandwidth_hz == band.bandwidth_hz]
        group = alike[alike.index(band) // SUB_BANDS_PER_TRACE * SUB_BANDS_PER_TRACE :][:SUB_BANDS_PER_TRACE]
        return group[0].start_hz, group[-1].stop_hz

    def _take(self, read: Any, stage: str, position: Position, window: Band, labels: Mapping[str, Value]) -> Row:
        start_hz, stop_hz = (float(round(edge_hz)) for edge_hz in window)
        self._count(stage, position)
        row = self._run.take(read, stage=stage, **position._asdict(), start_hz=start_hz, stop_hz=stop_hz, **labels)
        if stage not in _DEVICE_OFF and row["level_dbm"] > self.strongest.get(position.plane, (-np.inf,))[0]:
            self.strongest[position.plane] = row["level_dbm"], position
        return row

    def _count(self, stage: str, position: Position) -> None:
        state = {name: value for _, part in self._steps(stage, position) for name, value in part.items()}
        target_deg = self.position.target_deg if position.target_deg is None else position.target_deg
        turned = self.plan.is_turned_by_hand and target_deg != self.position.target_deg
        self._prompts_before, self.prompts = self.prompts, self.prompts + (state != self._state) + turned
        self._state, self.position = state, position._replace(target_deg=target_deg)

    def _steps(self, stage: str, position: Position) -> list[tuple[str, dict[str, Setting]]]:
        settings, device = self.plan.settings, "off" if stage in _DEVICE_OFF else "on"
        distance_m, height_m = settings.distance_m, settings.device_height_m
        steps: list[tuple[str, dict[str, Setting]]] = [
            (
                f"put the device on the turntable, {height_m:g} m high, and aim the antenna at it "
                f"with its middle {distance_m:g} m away",
                {"wiring": "emission", "distance_m": distance_m, "device_height_m": height_m},
            ),
            (f"switch the device {device}", {"device": device}),
        ]
        if stage == "floor":
            return [*steps, ("put a 50 Ω load on the cable in place of the antenna", {"receiving": "load"})]
        if stage == "padded":
            steps.append((f"put a {PAD_DB} dB attenuator between the antenna and its cable", {"receiving": "padded"}))
        else:
            steps.append(("connect the cable straight to the antenna", {"receiving": "antenna"}))
        text = f"set the antenna {position.height_m:g} m high, with its elements {ELEMENTS[position.plane]}"
        return [*steps, (text, {"plane": position.plane, "height_m": position.height_m})]

    def _prepare(self, bench: Bench, stage: str, position: Position, rbw_hz: float | None) -> Row:
        """All that has to change is asked for in one prompt."""
        bench.operator.number(self._prompts_before, self.most_prompts, at_most=True)
        if steps := [step for step in self._steps(stage, position) if not bench.operator.has_arranged(step[1])]:
            text = "; ".join(text for text, _ in steps)
            bench.arrange(text[0].upper() + text[1:], **{name: one for _, part in steps for name, one in part.items()})
        if self._has_traces:
            cast(TraceAnalyzer, bench.analyzer).use_bandwidth(rbw_hz)
        return {} if position.target_deg is None else {"angle_deg": bench.rotator.move_to(position.target_deg)}


def peak_of(row: Mapping[Any, Any]) -> Peak:
    """Its frequency is brought within the span, which a marker can miss by a fraction of a bin."""
    return Peak(min(max(row["freq_hz"], row["start_hz"]), row["stop_hz"]), row["level_dbm"], row["rbw_hz"])


def trace_of(row: Mapping[Any, Any]) -> tuple[Floats, Floats]:
    """The frequencies and levels that a point holds: a whole trace, or the one marker."""
    if not isinstance(row["trace_dbm"], str):
        return np.array([row["freq_hz"]]), np.array([row["level_dbm"]])
    levels_dbm = np.array(row["trace_dbm"].split(), dtype=float)
    return np.linspace(row["start_hz"], row["stop_hz"], len(levels_dbm)), levels_dbm
