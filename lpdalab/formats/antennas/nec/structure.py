"""The geometry cards: wires, arcs and helices, and their copies."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.formats.antennas.drawing import MAX_WIRES, check_wire
from lpdalab.formats.antennas.nec.cards import Card
from lpdalab.formats.antennas.nec.helix import helix_points
from lpdalab.formats.antennas.rewiring import Point, as_point

MAX_SEGMENTS = 100_000
_MOST_MOVES = 200_000
_UNSUPPORTED = {
    **dict.fromkeys(("SP", "SM", "SC"), "surface patches are not supported. Model the surface as a grid of wires."),
    "GF": "a stored Green's function is not supported. Put the wires that it was made from in this deck.",
    "CW": "catenary wires are not supported. Draw the sag with a few GW cards.",
}


@dataclass(frozen=True)
class Span:
    """A straight wire of equal segments."""

    card: Card
    tag: int
    segments: int
    start: Point
    end: Point
    radius: float

    @property
    def length(self) -> float:
        return math.dist(self.start, self.end)

    def part(self, low: int, high: int) -> "Span":
        """Its segments from `low` up to but not including `high`, counted from 0."""
        step = np.subtract(self.end, self.start) / self.segments
        start, end = (as_point(self.start + step * at) for at in (low, high))
        return self if high - low == self.segments else replace(self, segments=high - low, start=start, end=end)

    def mapped(self, matrix: Floats, shift: Sequence[float] = (0, 0, 0), tag_step: int = 0) -> "Span":
        start, end = (as_point(matrix @ point + shift) for point in (self.start, self.end))
        return replace(self, tag=self.tag and self.tag + tag_step, start=start, end=end)


@dataclass
class Structure:
    dialect: str = "NEC-2"
    """Or NEC-4, NEC-5 or xnec2c, where the deck says which it is for."""
    spans: list[Span] = field(default_factory=list)
    cells: int = 1
    """How many copies GR or GX left the whole structure as. NEC loads them all like the first."""
    ground_flag: int = 0
    notes: list[str] = field(default_factory=list)
    _segments: int = 0
    _moves: int = 0

    def read(self, card: Card) -> None:
        if card.name in _UNSUPPORTED:
            raise card.error(_UNSUPPORTED[card.name])
        if card.name == "GE":
            self.ground_flag = card.whole(0) if card.optional(0) else 0
            return
        if not self.spans and card.name not in ("GW", "GA", "GH"):
            raise card.error("it acts on the wires above it, and there are none. Move it below them.")
        with np.errstate(all="ignore"):
            _READERS[card.name](self, card)

    def check(self) -> None:
        for span in self.spans:
            if problem := check_wire(span.start, span.end, span.radius):
                raise span.card.error(problem)

    def _room(self, card: Card, wires: int, segments: int) -> None:
        self._segments += segments
        if len(self.spans) + wires > MAX_WIRES or self._segments > MAX_SEGMENTS:
            raise card.error(f"it goes past the limit of {MAX_WIRES} straight wires or {MAX_SEGMENTS} segments.")

    def _count(self, card: Card, straight: bool) -> int:
        if (segments := card.whole(1)) < 1:
            raise card.error(f"it has {segments} segments. Give it 1 or more.")
        self._room(card, 1 if straight else segments, segments)
        self.cells = 1
        return segments

    def _chain(self, card: Card, points: Iterable[Floats], radii: Iterable[float]) -> None:
        ends = pairwise(map(as_point, points))
        self.spans += [Span(card, card.whole(0), 1, *pair, radius) for pair, radius in zip(ends, radii, strict=True)]

    def _wire(self, card: Card) -> None:
        if len(card.fields) < 8 or card.optional(9):
            raise card.error("it should have a tag, a number of segments, six coordinates and a radius.")
        start, end = as_point(card.numbers(2, 3)), as_point(card.numbers(5, 3))
        self.spans.append(Span(card, card.whole(0), self._count(card, True), start, end, card.number(8)))

    def _taper(self, card: Card) -> None:
        """Each segment is longer and thicker than the one before by a fixed ratio."""
        span, (ratio, first, last) = self.spans.pop(), card.numbers(2, 3)
        if span.radius or card.whole(0) or min(ratio, first, last) <= 0:
            raise card.error("it should follow a GW card of radius 0, and read GC 0 0 ratio first-radius last-radius.")
        self._room(card, span.segments, 0)
        along = np.cumsum([0, *ratio ** np.arange(span.segments)])
        points = span.start + np.outer(along / along[-1], np.subtract(span.end, span.start))
        self._chain(span.card, points, np.geomspace(first, last, span.segments).tolist())

    def _arc(self, card: Card) -> None:
        segments, (size, first, last, radius) = self._count(card, False), card.numbers(2, 4)
        if abs(last - first) > 360.00001:
            raise card.error("an arc cannot turn through more than 360°.")
        angles = np.radians(np.linspace(first, last, segments + 1))
        self._chain(card, size * np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)]), [radius] * segments)

    def _helix(self, card: Card) -> None:
        segments = self._count(card, False)
        points, radius = helix_points(card, segments, self.dialect, self.notes)
        self._chain(card, points, [radius] * segments)

    def _copy(self, card: Card, spans: list[Span], copies: int, step: Callable[[Span], Span]) -> None:
        self._room(card, copies * len(spans), copies * sum(span.segments for span in spans))
        for _ in range(copies):
            spans = [step(span) for span in spans]
            self.spans += spans

    def _charge(self, card: Card, moves: int) -> None:
        self._moves += moves
        if self._moves > _MOST_MOVES:
            raise card.error(f"the deck moves or scales wires more than the limit of {_MOST_MOVES} times.")

    def _change(self, card: Card, indices: Sequence[int], step: Callable[[Span], Span]) -> None:
        self._charge(card, len(self.spans))
        for index in indices:
            self.spans[index] = step(self.spans[index])

    def _move(self, card: Card) -> None:
        tag_step, copies, shift = card.whole(0), card.whole(1), card.numbers(5, 3)
        if copies < 0:
            raise card.error("its second field, the number of copies, should be 0 or more.")
        x, y, z = (_rotation(axis, angle) for axis, angle in enumerate(card.numbers(2, 3)))
        matrix, uncut = z @ y @ x, list(self.spans)
        chosen = self._cut_to_range(card) if any(map(card.optional, (9, 10, 11))) else self._from_tag(card)

        def step(span: Span) -> Span:
            return span.mapped(matrix, shift, tag_step)

        if copies:
            originals, self.spans = [self.spans[index] for index in chosen], uncut
            self._copy(card, originals, copies, step)
        else:
            self._change(card, chosen, step)
        if copies or len(chosen) < len(self.spans):
            self.cells = 1

    def _from_tag(self, card: Card) -> range:
        """From the first wire with the card's tag to the last one so far; 3.005 stops with tag 5."""
        first, last = divmod(round(min(max(card.number(8), -1), 1e9) * 1000), 1000)
        tags = [span.tag for span in self.spans]
        for tag in (first, last):
            if tag and tag not in tags:
                raise card.error(f"no wire above it has tag {tag}.")
        chosen = range(tags.index(first) if first else 0, len(tags) - (tags[::-1].index(last) if last else 0))
        if not chosen:
            raise card.error(f"tag {last} comes before tag {first}, so no wire lies between them.")
        return chosen

    def _cut_to_range(self, card: Card) -> range:
        """NEC-4 gives a first tag and segment, and a last. A wire in which that range begins or ends is cut there."""
        self._charge(card, len(self.spans) + self._segments // 20)
        firsts = [0, *accumulate(span.segments for span in self.spans)]

        def absolute(field: int, default: int) -> int:
            tag, number = card.whole(field), card.whole(field + 1)
            tagged = [index for index, span in enumerate(self.spans) if tag in (0, span.tag)]
            segments = [segment for index in tagged for segment in range(firsts[index], firsts[index + 1])]
            if not segments or not 0 <= number <= len(segments):
                raise card.error(f"read in NEC-4's form, it names segment {number} of tag {tag}, and there is none.")
            return segments[number - 1 if number else default]

        low, high = absolute(8, 0), absolute(10, -1) + 1
        if high <= low:
            raise card.error("read in NEC-4's form, its last segment comes before its first.")
        self.spans = [
            span.part(*ends)
            for span, first in zip(self.spans, firsts, strict=False)
            for ends in pairwise(
                sorted({0, span.segments, *(min(max(at - first, 0), span.segments) for at in (low, high))})
            )
        ]
        self._room(card, 0, 0)
        firsts = [0, *accumulate(span.segments for span in self.spans)]
        return range(firsts.index(low), firsts.index(high))

    def _rotate(self, card: Card) -> None:
        if (cells := card.whole(1)) < 1:
            raise card.error("its second field, how many times the structure occurs, should be 1 or more.")
        matrix, tag_step = _rotation(2, 360 / cells), card.whole(0)
        self._copy(card, list(self.spans), cells - 1, lambda span: span.mapped(matrix, tag_step=tag_step))
        self.cells = cells

    def _reflect(self, card: Card) -> None:
        planes, tag_step = f"{card.whole(1):03d}", card.whole(0)
        if len(planes) > 3 or planes[0] == "-":
            raise card.error("its second field should be three digits, for x, y and z, such as 110.")
        self.cells = 1
        for axis in (2, 1, 0):
            if planes[axis] != "0":
                mirror, spans = np.diag(np.where(np.arange(3) == axis, -1.0, 1.0)), list(self.spans)
                self._room(card, len(spans), sum(span.segments for span in spans))
                self.spans += [span.mapped(mirror, tag_step=tag_step * self.cells) for span in spans]
                self.cells *= 2

    def _scale(self, card: Card) -> None:
        first, last, factor = card.numbers(0, 3)
        if not factor:
            # Old decks have GS 1 for feet and GS 2 for inches, and some leave out the two unused fields.
            first, factor = 0, {1.0: 0.3048, 2.0: 0.0254}.get(first, first or last)
        if factor <= 0:
            raise card.error("the factor should be above 0, as in GS 0 0 0.0254.")
        ranged = 0 < first <= last
        chosen = [index for index, span in enumerate(self.spans) if not ranged or first <= span.tag <= last]
        if ranged:
            self.notes.append(f"As in xnec2c, {card.origin} scales tags {first:g} to {last:g} only; NEC-2 scales all.")
        if factor != 1 and any(re.fullmatch(r"#\d+", self.spans[index].card.fields[-1]) for index in chosen):
            self.notes.append(
                f"A wire gauge is a radius in metres, and {card.origin} scales it too. In feet, write #12/ft."
            )
        self._change(card, chosen, lambda span: replace(span.mapped(factor * np.eye(3)), radius=factor * span.radius))


def _rotation(axis: int, angle_deg: float) -> Floats:
    matrix, (one, two) = np.eye(3), ((axis + 1) % 3, (axis + 2) % 3)
    cos, sin = math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
    matrix[[one, one, two, two], [one, two, one, two]] = cos, -sin, sin, cos
    return matrix


_READERS: dict[str, Callable[[Structure, Card], None]] = {
    "GW": Structure._wire,
    "GC": Structure._taper,
    "GA": Structure._arc,
    "GH": Structure._helix,
    "GM": Structure._move,
    "GR": Structure._rotate,
    "GX": Structure._reflect,
    "GS": Structure._scale,
}
