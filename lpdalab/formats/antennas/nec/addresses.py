"""NEC's numbering of segments: through the whole structure, or through the wires of one tag."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from lpdalab.formats.antennas.nec.cards import Card
from lpdalab.formats.antennas.nec.structure import Span


class Spot(NamedTuple):
    """A segment, counted from 0 through the whole structure, and a point on it from 0 to 1."""

    segment: int
    at: float = 0.5


class Addresses:
    def __init__(self, spans: Sequence[Span], at_ends: bool) -> None:
        """With `at_ends`, as in NEC-5, a card names a segment's end and not its centre."""
        self.at_ends = at_ends
        self.owners = [(index, own) for index, span in enumerate(spans) for own in range(span.segments)]
        """For each segment, its span and its number within that."""
        self._tagged: dict[int, list[int]] = defaultdict(list)
        for segment, (index, _) in enumerate(self.owners):
            for tag in {0, spans[index].tag}:
                self._tagged[tag].append(segment)

    def _of_tag(self, card: Card, field: int) -> list[int]:
        if (tag := card.whole(field)) not in self._tagged:
            raise card.error(f"no wire has tag {tag}.")
        return self._tagged[tag]

    def spot(self, card: Card, field: int, end: int = 0) -> Spot:
        """What the tag in `field` and the segment after it name. NEC-5 may give the `end` in a field of its own."""
        segments = self._of_tag(card, field)
        if (fraction := card.fraction(field + 1)) is not None:
            if not 0 <= fraction <= 1:
                raise card.error("a place along a wire should be from 0% to 100%.")
            along = round(fraction * len(segments), 9)
            on_boundary = along % 1 == 0 and 0 < along < len(segments)
            return Spot(segments[min(int(along), len(segments) - 1)], 0 if on_boundary else 0.5)
        number = card.whole(field + 1)
        if not 1 <= (abs(number) if self.at_ends else number) <= len(segments):
            owner = f"tag {card.whole(field)}" if card.whole(field) else "the structure"
            raise card.error(f"it names segment {number}, but {owner} has segments 1 to {len(segments)}.")
        if self.at_ends:
            return Spot(segments[abs(number) - 1], 0 if end == 1 or (number < 0 and end != 2) else 1)
        return Spot(segments[number - 1])

    def range(self, card: Card) -> Sequence[int]:
        """The segments of an LD or IS card. No first segment means all, and no last means only the first."""
        segments = self._of_tag(card, 1)
        if card.fraction(2) is None and card.whole(2) == 0:
            return segments
        first = bisect_left(segments, self.spot(card, 1).segment)
        if (fraction := card.fraction(3)) is not None:
            last = min(int(round(max(min(fraction, 1), 0) * len(segments), 9)) + 1, len(segments))
        else:
            last = card.whole(3) or first + 1
        if not (chosen := segments[first : max(last, 0)]):
            raise card.error("its last segment comes before its first.")
        return chosen
