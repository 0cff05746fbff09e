"""Continuous rotation: which readings share a turn, and where in it each falls."""

import math
from collections.abc import Iterator, Sequence

from lpdalab.bench.bench import Bench
from lpdalab.bench.preflight import Finding, Preflight
from lpdalab.bench.turntable import Turntable
from lpdalab.errors import InputError
from lpdalab.pattern.plan.flyby import FlyBy
from lpdalab.pattern.plan.layout import Layout
from lpdalab.pattern.plan.steps import Imagined, StepPlan, Visit
from lpdalab.pattern.settings import PatternSettings
from lpdalab.session.procedure import Row

_NOTABLE_SMEAR_DEG, _MOST_SMEAR_DEG = 2.0, 5.0
_PASSING_MARGIN = 1.1  # on the time between readings, so that one that is late can be made up for


class PassingPlan(StepPlan):
    """Turns without stops. Frequencies share a turn, staggered within each step, as far as there is time."""

    def __init__(self, bench: Bench, settings: PatternSettings, layout: Layout) -> None:
        super().__init__(bench, settings, layout)
        table, name = self._rotator, bench.driver("rotator").name
        if not isinstance(table, Turntable) or not table.reports_position:
            raise InputError(f"{name} does not report its position while it turns. Leave out --continuous.")
        speed = table.options.speed_deg_per_s
        self._grain_deg = table.resolution_deg or 0.01
        self._smear_deg = speed * self._times.reading_s
        self._blur = f"{name} turns {self._smear_deg:.1f}° during one reading"
        if self._smear_deg > _MOST_SMEAR_DEG:
            raise InputError(
                f"{self._blur}, and {_MOST_SMEAR_DEG:g}° is the limit. Slow the rotator, shorten the analyzer's "
                "sweep, or leave out --continuous."
            )
        alone_deg = _PASSING_MARGIN * speed * (self._times.reading_s + 2 * table.step_time_s)
        shared_deg = max(alone_deg + _PASSING_MARGIN * speed * self._times.retune_s, self._grain_deg)
        self._sharing = max(math.floor(settings.step_deg / shared_deg), 1)
        self._stride = max(math.ceil(alone_deg / settings.step_deg), 1)
        self._stepping = StepPlan(bench, settings, layout)
        self._flyby: FlyBy | None = None

    def in_passing(self, bench: Bench, visit: Visit, generator_dbm: float) -> Row | None:
        if visit.passing_to_deg is None:
            return None
        if self._flyby is None:  # on resume, this is not the bench that the plan was made with
            assert isinstance(bench.rotator, Turntable)
            analyzer = bench.driver("analyzer")
            reading_s = analyzer.step_time_s + analyzer.retune_time_s * (len(self._settings.freqs_hz) > 1)
            late_deg = self._stride * self._settings.step_deg / 2
            self._flyby = FlyBy(bench.rotator, reading_s, late_deg)
        bench.generator.emit(visit.freq_hz, generator_dbm)
        passed = self._flyby.read(
            visit.target_deg, visit.passing_to_deg, lambda: bench.received([visit.freq_hz], generator_dbm)[0]
        )
        return passed and {"angle_deg": passed[0], **passed[1]._asdict()}

    def rehearse(self, expected: Imagined) -> Preflight:
        checked = super().rehearse(expected)
        if self._smear_deg > _NOTABLE_SMEAR_DEG:
            message = f"{self._blur}, so an angle may be off by half that. Slow the rotator or shorten the sweep."
            checked.findings.append(Finding(id="smear", message=message))
        if (self._stepping.rehearse(expected).duration_s or 0) < (checked.duration_s or 0):
            message = "so many readings need so many turns that stopping is quicker. Leave out --continuous."
            checked.findings.append(Finding(id="slower_than_steps", message=message))
        return checked

    def _plane(self, plane: str) -> Iterator[Visit]:
        freqs_hz = self._settings.freqs_hz
        turns = math.ceil(len(freqs_hz) / self._sharing)
        for repeat in range(1, self._settings.repeats + 1):
            for turn in range(turns):
                for offset in range(min(self._stride, len(self._route))):
                    yield from self._turn(plane, self._route[offset :: self._stride], freqs_hz[turn::turns], repeat)

    def _turn(self, plane: str, route: list[float], freqs_hz: Sequence[float], repeat: int) -> Iterator[Visit]:
        """There is no room for a run-up at the ends of the travel, so the first and last angles are stops."""
        way = self._way(route, stopping=False)
        first_deg, *between = route[::way]
        yield from (Visit(freq_hz, plane, first_deg, repeat) for freq_hz in freqs_hz)
        if between:
            last_deg = between.pop()
            staggered: dict[float, float] = {}
            for index, freq_hz in enumerate(freqs_hz):
                shift_deg = (index - (len(freqs_hz) - 1) / 2) * self._settings.step_deg / len(freqs_hz)
                shift_deg = math.floor(shift_deg / self._grain_deg + 0.5) * self._grain_deg
                staggered |= {round(angle_deg + shift_deg, 6): freq_hz for angle_deg in between}
            for target_deg in self._rotator.route(list(staggered))[::way]:
                yield Visit(staggered[target_deg], plane, target_deg, repeat, passing_to_deg=last_deg)
            yield from (Visit(freq_hz, plane, last_deg, repeat) for freq_hz in freqs_hz)
