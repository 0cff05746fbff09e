"""A log-periodic's dimensions, and the model that they make."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from lpdalab.antenna.geometry import Antenna, Line, Place, Source, Stub, Wire


class Element(NamedTuple):
    length_m: float
    position_m: float
    """Along the boom, from the longest element."""
    diameter_m: float


@dataclass(frozen=True)
class Layout:
    elements: tuple[Element, ...]
    """Longest first. The feed is at the last."""
    feeder_ohm: float
    stub_m: float
    director: Element | None = None

    @property
    def all_elements(self) -> tuple[Element, ...]:
        return (*self.elements, self.director) if self.director else self.elements

    @property
    def boom_m(self) -> float:
        """From the stub's short to the foremost element."""
        return self.stub_m + self.all_elements[-1].position_m

    def antenna(self) -> Antenna:
        count, ohm = len(self.elements), self.feeder_ohm
        return Antenna(
            wires=_wires(self.all_elements),
            sources=(Source(wire=count),),
            lines=tuple(line.model_copy(update={"impedance_ohm": float(ohm)}) for line in _feeder(count)),
            stubs=(Stub(wire=1, impedance_ohm=ohm, length_m=self.stub_m),) if self.stub_m else (),
        )


# A search tries hundreds of feeders on the same elements, and checking these parts anew would take a tenth of its time.
@lru_cache(maxsize=1)
def _wires(elements: tuple[Element, ...]) -> tuple[Wire, ...]:
    return tuple(
        Wire(start_m=(at_m, -length_m / 2, 0), end_m=(at_m, length_m / 2, 0), radius_m=diameter_m / 2)
        for length_m, at_m, diameter_m in elements
    )


@lru_cache(maxsize=1)
def _feeder(count: int) -> tuple[Line, ...]:
    places = [Place(wire=number + 1) for number in range(count)]
    return tuple(Line(start=start, end=end, impedance_ohm=1, crossed=True) for start, end in pairwise(places))
