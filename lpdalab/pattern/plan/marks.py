"""The angles of readings that were taken between marks, at which the operator pressed Enter."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median, pstdev

from lpdalab.session.procedure import Row

REACTION_S = 0.2
WANDER = 0.1
"""What a press and a steady hand's speed are taken to scatter by, unless the marks show more."""
_SETTING_OFF_S = 0.5  # the doubt in when a table that starts from rest has come up to speed
_UNEVEN = 0.35  # in the logarithm of a stretch's speed, over twice what WANDER gives between two stretches
_MOST_INNER_MARKS = 4
_SHORTEST_DEG = 20


def marks_between(low_deg: float, high_deg: float, wanted_deg: Sequence[float]) -> list[float]:
    """The two ends, the wanted positions where there is room, and others that part the longest stretches evenly."""
    marks = [low_deg, high_deg]
    for position_deg in wanted_deg:
        mark_deg = 5 * round(position_deg / 5)
        if low_deg < mark_deg < high_deg and all(abs(mark_deg - other) >= _SHORTEST_DEG / 2 for other in marks):
            marks.append(mark_deg)
    parts = dict.fromkeys(pairwise(sorted(marks)), 1)
    for _ in range(_MOST_INNER_MARKS + 2 - len(marks)):
        start, stop = longest = max(parts, key=lambda ends: (ends[1] - ends[0]) / parts[ends])
        parts[longest] += (stop - start) / (parts[longest] + 1) >= _SHORTEST_DEG
    for (start, stop), count in parts.items():
        marks += [10 * round((start + (stop - start) * part / count) / 10) for part in range(1, count)]
    return sorted(map(float, marks))


@dataclass
class Stretch:
    """From one mark to the next. Each row has the `moment_s` in the middle of the `window_s` in which it happened."""

    start: Row
    readings: list[Row] = field(default_factory=list)
    end: Row = field(default_factory=dict)

    @property
    def span_deg(self) -> float:
        return float(self.end["mark_deg"] - self.start["mark_deg"])

    @property
    def duration_s(self) -> float:
        return max(float(self.end["moment_s"] - self.start["moment_s"]), 1e-3)

    @property
    def speed_deg_per_s(self) -> float:
        return abs(self.span_deg) / self.duration_s

    def widest_gap_deg(self, freqs_hz: Sequence[float]) -> float:
        """Between two readings of one frequency."""
        moments_s = {freq_hz: [self.start["moment_s"]] for freq_hz in freqs_hz}
        for row in self.readings:
            moments_s.get(row["freq_hz"], []).append(row["moment_s"])
        end_s = self.start["moment_s"] + self.duration_s
        gaps_s = (after - before for some in moments_s.values() for before, after in pairwise([*some, end_s]))
        return float(self.speed_deg_per_s * max(gaps_s))


def unevenness(stretches: Sequence[Stretch]) -> list[float]:
    """How much further each stretch's speed is from the turn's than a steady hand's would be, as a logarithm."""
    logs = [math.log(stretch.speed_deg_per_s) for stretch in stretches]
    return [max(abs(log - median(logs)) - _UNEVEN, 0) for log in logs]


def positioned(stretches: Sequence[Stretch]) -> Iterator[tuple[Row, float, float]]:
    """Each reading, with its position on the dial and the standard uncertainty of that."""
    wander = max(WANDER, pstdev(math.log(stretch.speed_deg_per_s) for stretch in stretches))
    for stretch, uneven in zip(stretches, unevenness(stretches), strict=True):
        start_s, end_s = (
            math.hypot(REACTION_S, row["window_s"] / math.sqrt(12), _SETTING_OFF_S * (row["entry"] == "start"))
            for row in (stretch.start, stretch.end)
        )
        for row in stretch.readings:
            share = min(max((row["moment_s"] - stretch.start["moment_s"]) / stretch.duration_s, 0), 1)
            doubt_s = math.hypot(
                (1 - share) * start_s,
                share * end_s,
                row["window_s"] / math.sqrt(12),
                # This bounds what a wandering speed does between two marks, however slowly or quickly it wanders.
                wander * stretch.duration_s * share * (1 - share),
                # A pause or a missed mark may have been anywhere.
                uneven * stretch.duration_s / 2,
            )
            yield row, stretch.start["mark_deg"] + share * stretch.span_deg, doubt_s * stretch.speed_deg_per_s
