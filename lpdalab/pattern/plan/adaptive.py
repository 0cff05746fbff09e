"""Adaptive steps: coarse everywhere, then fine where the readings call for it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import fmean

from lpdalab.bench.bench import Bench
from lpdalab.bench.preflight import Preflight
from lpdalab.bench.times import by_hand
from lpdalab.bench.turntable import Turntable
from lpdalab.errors import InputError
from lpdalab.pattern.plan.layout import Layout
from lpdalab.pattern.plan.refinement import Samples, beam_angles, finer_angles
from lpdalab.pattern.plan.steps import Imagined, StepPlan, Visit
from lpdalab.pattern.settings import PatternSettings
from lpdalab.session.procedure import Row

_FURTHEST_BACK_DEG = 180  # a neighbour that lies across the end stop is not worth another whole turn
_SHARE = 0.25  # of the points of a scan in fine steps throughout; only nulls and surprises can take it past that


class AdaptivePlan(StepPlan):
    """A coarse turn, then another through the angles that the readings call for."""

    def __init__(self, bench: Bench, settings: PatternSettings, layout: Layout) -> None:
        super().__init__(bench, settings, layout)
        self._levels: dict[tuple[float, str], dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
        self._noise_db: dict[tuple[float, str], float] = {}
        self._places: dict[float, float | None] = {}
        table = self._rotator if isinstance(self._rotator, Turntable) else None
        self._position_for: Callable[[float], float] = table.position_for if table else float
        step_deg = table.resolution_deg if table else 0
        fine_deg = settings.fine_step_deg
        self._fine_deg = step_deg * math.ceil(fine_deg / step_deg - 1e-6) if step_deg else fine_deg

    def note(self, visit: Visit, row: Row) -> None:
        if row["level_dbm"] is not None:
            self._levels[visit.freq_hz, visit.plane][visit.target_deg].append(row["level_dbm"])
        if self._settings.background and row["background_dbm"] is not None:
            self._noise_db[visit.freq_hz, visit.plane] = row["background_dbm"] + self._settings.noise_margin_db

    def _imagine(self, visit: Visit, expected: Imagined) -> None:
        if visit.freq_hz in self._settings.freqs_hz:
            self.note(visit, expected(visit))

    def rehearse(self, expected: Imagined) -> Preflight:
        checked, settings = super().rehearse(expected), self._settings
        if not by_hand(self._rotator):
            return checked
        # At worst each cut asks for every fine step, and no two for the same one at the same time.
        steps = math.ceil((settings.span_deg[1] - settings.span_deg[0]) / self._fine_deg)
        most = (checked.prompts or 0) + len(settings.planes) * len(settings.freqs_hz) * steps
        return replace(checked, prompts=most, notes=[f"An antenna like the model takes {checked.prompts} prompts."])

    def _plane(self, plane: str) -> Iterator[Visit]:
        yield from super()._plane(plane)
        settled_count, repeats = self.point_count, self._settings.repeats
        tried = {freq_hz: set(self._route) for freq_hz in self._settings.freqs_hz}
        beams = {freq_hz: self._wanted(freq_hz, plane) for freq_hz in tried}
        wanted = {freq_hz: self._wanted(freq_hz, plane, beams[freq_hz]) - tried[freq_hz] for freq_hz in tried}
        way, read_hz = 0, self._layout.with_neighbours

        def along(angle_deg: float) -> float:
            return way * (self._place(angle_deg) or 0)

        while angles_deg := set[float]().union(*wanted.values()):
            self.point_count = settled_count + repeats * sum(
                len(read_hz([hz])) * len(some) for hz, some in wanted.items()
            )
            way = way or self._way(self._rotator.route(sorted(angles_deg)))
            # The hindmost first, so that what a reading calls for beside it is taken before moving on.
            target_deg = min(angles_deg, key=lambda angle: (along(angle), angle))
            freqs_hz = [freq_hz for freq_hz, angles in wanted.items() if target_deg in angles]
            yield from self._stop(plane, target_deg, freqs_hz)
            settled_count += repeats * len(read_hz(freqs_hz))
            for freq_hz in freqs_hz:
                tried[freq_hz].add(target_deg)
                fresh = self._wanted(freq_hz, plane, beams[freq_hz]) - tried[freq_hz]
                wanted[freq_hz] = {angle for angle in fresh if along(angle) > along(target_deg) - _FURTHEST_BACK_DEG}
        self.point_count = settled_count

    def _wanted(self, freq_hz: float, plane: str, planned: set[float] | None = None) -> set[float]:
        """What a cut's beam calls for after the coarse turn; or, given that as `planned`, what else it does now."""
        settings, fine_deg = self._settings, self._fine_deg
        levels_db = {angle_deg: fmean(levels) for angle_deg, levels in self._levels[freq_hz, plane].items()}
        if len(levels_db) < 2:
            return set()
        cut, noise_db = Samples(levels_db, settings.is_full_turn), self._noise_db.get((freq_hz, plane), -math.inf)
        if planned is None:
            spare = math.floor(_SHARE * cut.count * settings.step_deg / fine_deg) - cut.count
            angles = beam_angles(cut, fine_deg, settings.dynamic_range_db, noise_db, spare)
        else:
            angles = planned | finer_angles(cut, fine_deg, settings.dynamic_range_db, noise_db, planned)
        return {angle_deg for angle_deg in angles if self._place(angle_deg) is not None}

    def _place(self, angle_deg: float) -> float | None:
        """Where an angle lies along the rotator's travel; None if it is out of reach."""
        if angle_deg not in self._places:
            try:
                self._places[angle_deg] = self._position_for(*self._rotator.route([angle_deg]))
            except InputError:
                self._places[angle_deg] = None
        return self._places[angle_deg]
