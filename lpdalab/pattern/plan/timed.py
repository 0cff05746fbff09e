"""Timed turns: the table turns steadily, readings go on all the while, and Enter is pressed at a few marks.

Everything is a row as it happens, told apart by `entry`: "start", "passing" for a reading, "mark", and "back" for a
mark that is taken back. When a turn is whole, each of its readings is stored again as a "reading", with its angle.
"""

import math
from collections.abc import Iterator
from functools import partial

from lpdalab.bench.bench import Bench
from lpdalab.bench.placing import placing_text
from lpdalab.bench.preflight import Finding, Preflight
from lpdalab.bench.times import BACKGROUND_READINGS, ReadingTimes, opening_prompts
from lpdalab.bench.turntable import Turntable
from lpdalab.bench.typed import is_undo
from lpdalab.errors import InputError, Interrupted
from lpdalab.pattern.plan.layout import Layout, Mounting
from lpdalab.pattern.plan.marks import Stretch, marks_between, positioned, unevenness
from lpdalab.pattern.settings import PatternSettings
from lpdalab.rf.site import ELEMENTS
from lpdalab.session.procedure import Row, Run, Value
from lpdalab.units import format_duration

TIMED_COLUMNS: dict[str, type] = dict.fromkeys(
    ("mark_deg", "moment_s", "window_s", "passing_dbm", "passing_phase_deg"), float
)
_QUICKEST_S = 8  # for 10°, so that a press that is 0.2 s out is a quarter of a degree
_TOO_FAST = 1.5  # times the speed that was asked for
_WIDEST_GAP = 2  # steps without a reading, beyond which a stretch is turned again
_MOST_TRIES = 3
_GLANCE_S = 0.001
_BLIND_S = 3.0  # beyond a reading's time. A press that went unseen for longer may have been two


class TimedPlan:
    def __init__(self, bench: Bench, settings: PatternSettings, layout: Layout) -> None:
        table, times = bench.rotator, ReadingTimes.of(bench)
        if not isinstance(table, Turntable):
            raise InputError(f"{bench.driver('rotator').name} has no dial to go by. Leave out --timed.")
        self.settings, self.layout, self.table = settings, layout, table
        self.sweeps_hz = [layout.with_neighbours([freq_hz]) for freq_hz in settings.freqs_hz]
        retune_s = times.retune_s * (len(self.sweeps_hz) > 1)
        self.round_s = sum(times.sweep_s(sweep_hz) + retune_s for sweep_hz in self.sweeps_hz)
        """For one reading of each frequency."""
        slowest_s = max(_QUICKEST_S, 10 / table.options.speed_deg_per_s, 10 * self.round_s / (settings.step_deg / 2))
        self.speed_deg_per_s = 10 / math.ceil(slowest_s)
        # Readings closer than this would only swell the files.
        self.round_s = max(self.round_s, settings.step_deg / (2 if layout.sweeps_hz else 5) / self.speed_deg_per_s)
        self.turns = list(self._turns())
        self.prompts = sum(len(marks_deg) for _, marks_deg in self.turns)
        self._opening = opening_prompts(bench)
        self._backgrounds_s = BACKGROUND_READINGS * times.reading_s * len(settings.planes) * len(settings.freqs_hz)

    def _turns(self) -> Iterator[tuple[Mounting, list[float]]]:
        table = self.table
        low_deg, *_, high_deg = sorted(map(table.position_for, 2 * self.settings.angles_deg))
        if self.settings.is_full_turn:
            high_deg = min(low_deg + 360, table.options.travel_deg[1])
        if high_deg == low_deg:
            raise InputError("a timed turn needs an arc to turn through. Widen --arc, or leave out --timed.")
        for index, mounting in enumerate(self.layout.mountings(self.settings.planes)):
            angles_deg = [
                side * half for half in self.layout.half_power_deg.get(mounting.plane, ()) for side in (1, -1)
            ]
            wanted_deg = [low_deg + (table.options.zero_deg + angle_deg - low_deg) % 360 for angle_deg in angles_deg]
            way = -1 if index % 2 and not table.options.backlash_deg else 1
            yield mounting, marks_between(low_deg, high_deg, wanted_deg)[::way]

    @property
    def pace(self) -> str:
        return f"10° every {10 / self.speed_deg_per_s:.0f} s"

    def rehearse(self) -> Preflight:
        turn_s = abs(self.turns[0][1][-1] - self.turns[0][1][0]) / self.speed_deg_per_s
        turning_s = turn_s * len(self.turns)
        note = f"Turn steadily at {self.pace} or slower: {format_duration(turn_s)} for each turn."
        message = f"{self.table.name} can be driven, but --timed leaves the turning to you. --continuous would not."
        return Preflight(
            points=round(turning_s / self.round_s) * sum(map(len, self.sweeps_hz)) + self.prompts,
            duration_s=turning_s + self._backgrounds_s * self.settings.background,
            findings=[] if self.table.by_hand else [Finding(id="timed_motor", message=message)],
            prompts=self.prompts + self._opening,
            notes=[note],
        )

    def follow(self, run: Run, generator_dbm: float) -> None:
        asked, count, each = 0, 0, (self.rehearse().points or 0) // len(self.turns)
        for index, (mounting, marks_deg) in enumerate(self.turns):
            turn = _Turn(self, mounting, marks_deg, generator_dbm, asked)
            # Rows that are only stored again take no time, so they are not counted before they are due.
            before, later = count, len(self.turns) - index - 1
            while len(turn.stretches) < len(marks_deg) - 1:
                run.expect(max(before + each, count + 1) + later * each)
                turn.note(run.take(turn.step, **mounting.key))
                count += 1
            readings = list(turn.readings())
            asked, each, count = asked + len(marks_deg), count - before, count + len(readings)
            run.expect(count + later * each)
            unread_hz = set(self.settings.freqs_hz) if self.settings.background else set()
            for reading in readings:
                background = reading["freq_hz"] in unread_hz
                unread_hz.discard(reading["freq_hz"])
                run.take(partial(turn.hand_over, reading, background), entry="reading", **mounting.key)
                reading.clear()


class _Turn:
    """`note` follows the rows, stored or new. `step` makes a new one, and alone knows whether the table is turning."""

    def __init__(
        self, plan: TimedPlan, mounting: Mounting, marks_deg: list[float], generator_dbm: float, asked: int
    ) -> None:
        self._plan, self._mounting, self._marks_deg = plan, mounting, marks_deg
        self._generator_dbm, self._asked = generator_dbm, asked
        self.stretches: list[Stretch] = []
        self._running: Stretch | None = None
        self._complaint, self._tries, self._starts = "", 0, 0
        self._is_turning = self._is_watching = self._has_warned = False
        self._looked_s = self._due_s = 0.0
        self._read_count = 0
        self._unstored: list[Row] = []

    def note(self, row: Row) -> None:
        if row["entry"] == "start":
            self._running, self._complaint = Stretch(row), ""
        elif row["entry"] == "back":
            del self.stretches[-1:]
            self._running = None
        elif self._running and row["entry"] == "passing":
            self._running.readings.append(row)
        elif stretch := self._running:
            stretch.end = row
            self._complaint = self._fault_of(stretch)
            self.stretches += [] if self._complaint else [stretch]
            self._running = None if self._complaint else Stretch(row)

    def _fault_of(self, stretch: Stretch) -> str:
        plan = self._plan
        if stretch.end["window_s"] > _BLIND_S + 2 * plan.round_s:
            return "An instrument held things up, and the mark was missed."
        if (gap_deg := stretch.widest_gap_deg(plan.settings.freqs_hz)) > _WIDEST_GAP * plan.settings.step_deg:
            return f"That was too fast, or an instrument held things up: {gap_deg:.0f}° went by without a reading."
        return ""

    def step(self, bench: Bench, **key: Value) -> Row:
        if not (self._running and self._is_turning):
            return self._start(bench)
        if self._unstored:
            return self._unstored.pop(0)
        return self._mark(bench, self._running) or self._read(bench)

    def _start(self, bench: Bench) -> Row:
        plan, mounting = self._plan, self._mounting
        self._tries = self._tries + 1 if self._complaint else 0
        if self._tries == _MOST_TRIES:
            raise Interrupted(f"{self._complaint} Turn at {plan.pace}, or start again with a larger --step.")
        from_deg, *ahead_deg = self._marks_deg[len(self.stretches) :]
        text = [f"{self._complaint} Stop turning."] if self._complaint else []
        placing = {name: value for name, value in mounting.key.items() if name != "plane"}
        if mounting.placing and not bench.operator.has_arranged(placing):
            text.append(placing_text(bench.config.site(), mounting.placing, mounting.shifts) + ".")
        if not bench.operator.has_arranged({"plane": mounting.plane}):
            text.append(f"Mount both antennas with their elements {ELEMENTS[mounting.plane]}.")
        text += [
            f"Set the rotator to {from_deg:g}°, without winding the cable up.",
            f"You will turn it steadily {'up' if ahead_deg[0] > from_deg else 'down'} the scale, {plan.pace}, and "
            f"press Enter as it reaches each of {', '.join(f'{mark_deg:g}°' for mark_deg in ahead_deg)}.",
            "Press Enter at the moment that you set off (q stops):",
        ]
        self._starts += 1
        turn = f"{self._asked}.{self._starts}"
        bench.operator.number(self._asked + len(self.stretches), plan.prompts)
        motion = {"from_deg": from_deg, "to_deg": ahead_deg[-1], "speed_deg_per_s": plan.speed_deg_per_s}
        bench.arrange("\n".join(text), wiring="range", **mounting.key, turn=turn, **motion)
        self._is_turning = True
        self._looked_s = self._due_s = bench.clock.now()
        return {"entry": "start", "mark_deg": from_deg, **_timed(self._looked_s, self._looked_s)}

    def _mark(self, bench: Bench, running: Stretch) -> Row | None:
        """Look for a press, and go on looking until the next reading is due."""
        operator, clock = bench.operator, bench.clock
        mark_deg = self._marks_deg[len(self.stretches) + 1]
        if not self._is_watching:
            ending = ", and stop there" * (mark_deg == self._marks_deg[-1])
            operator.watch(f"Press Enter as the dial reaches {mark_deg:g}°{ending}.", "mark", mark_deg=mark_deg)
            self._is_watching = True
        since_s, typed = self._looked_s, operator.answer(_GLANCE_S)
        if typed is None and self._due_s - clock.now() > _GLANCE_S:
            typed = operator.answer(self._due_s - clock.now())
            since_s = clock.now()
        self._looked_s = clock.now()
        if typed is None:
            expected_s = abs(mark_deg - running.start["mark_deg"]) / self._plan.speed_deg_per_s
            if self._looked_s - running.start["moment_s"] > 10 * expected_s + 60:
                raise Interrupted(f"Enter was not pressed at {mark_deg:g}°. Resume, to turn that stretch again.")
            return None
        self._is_watching = False
        return {"entry": "back" if is_undo(typed) else "mark", "mark_deg": mark_deg, **_timed(since_s, self._looked_s)}

    def _read(self, bench: Bench) -> Row:
        sweeps_hz, start_s = self._plan.sweeps_hz, bench.clock.now()
        sweep_hz = sweeps_hz[self._read_count % len(sweeps_hz)]
        readings = bench.received(sweep_hz, self._generator_dbm)
        common = {"entry": "passing", **_timed(start_s, bench.clock.now())}
        self._read_count, self._due_s = self._read_count + 1, start_s + self._plan.round_s / len(sweeps_hz)
        self._unstored = [
            {"freq_hz": freq_hz, "passing_dbm": level_dbm, "passing_phase_deg": phase_deg, **common}
            for freq_hz, (level_dbm, phase_deg) in zip(sweep_hz, readings, strict=True)
        ]
        return self._unstored.pop(0)

    def readings(self) -> Iterator[Row]:
        settings = self._plan.settings
        low_deg, high_deg = settings.span_deg
        for row, position_deg, doubt_deg in positioned(self.stretches):
            angle_deg = self._plan.table.angle_at(position_deg, (low_deg + high_deg) / 2)
            # Where the end stop lies within the arc, the turn goes round the other way.
            if low_deg <= angle_deg <= high_deg:
                yield {
                    **dict.fromkeys(("angle_deg", "target_deg"), angle_deg),
                    **{name: row[name] for name in ("freq_hz", "moment_s")},
                    "angle_doubt_deg": round(doubt_deg, 2),
                    "level_dbm": row["passing_dbm"],
                    "phase_deg": row["passing_phase_deg"],
                    "generator_dbm": self._generator_dbm,
                    "repeat": 1,
                }

    def hand_over(self, reading: Row, background: bool, bench: Bench, **key: Value) -> Row:
        """A `reading` that is stored has been emptied: it cannot be read again to show drift on resume."""
        if not reading:
            return {}
        if not self._has_warned:
            self._has_warned = True
            for warning in self._warnings():
                bench.warn(warning)
        return reading | ({"background_dbm": bench.received_level_dbm(reading["freq_hz"], None)} if background else {})

    def _warnings(self) -> Iterator[str]:
        plan, mounting = self._plan, self._mounting
        turn = f"the turn in plane {mounting.plane}" + (f" at placing {mounting.placing}" if mounting.placing else "")
        speeds = [stretch.speed_deg_per_s for stretch in self.stretches]
        if max(speeds) > _TOO_FAST * plan.speed_deg_per_s:
            yield f"{turn} was too fast, up to {max(speeds):.1f}°/s, so its angles are less sure. Turn at {plan.pace}."
        if any(unevenness(self.stretches)):
            yield (
                f"{turn} was uneven, at {min(speeds):.1f} to {max(speeds):.1f}°/s between marks, so its angles are "
                "less sure. Turn without pausing, and press Enter once at each mark."
            )


def _timed(start_s: float, end_s: float) -> Row:
    return {"moment_s": round((start_s + end_s) / 2, 3), "window_s": round(end_s - start_s, 3)}
