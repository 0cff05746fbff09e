"""An uncertainty budget: independent terms, combined as the root sum of their squares (JCGM 100, the GUM)."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

COVERAGE_FACTOR = 2
"""An expanded uncertainty is this many standard uncertainties, which covers about 95 % of a normal distribution."""
Distribution = Literal["standard", "normal", "rectangular", "U-shaped", "triangular"]
_DIVISORS = {
    "standard": 1.0,
    "normal": COVERAGE_FACTOR,
    "rectangular": math.sqrt(3),
    "U-shaped": math.sqrt(2),
    "triangular": math.sqrt(6),
}


class Term(NamedTuple):
    name: str
    half_width: float
    """In the measurand's unit: a limit, a normal term's expanded uncertainty, or a standard uncertainty as it is."""
    distribution: Distribution = "standard"
    source: str = ""
    """Where the number comes from."""

    @property
    def standard(self) -> float:
        return self.half_width / _DIVISORS[self.distribution]


@dataclass(frozen=True)
class Budget:
    terms: tuple[Term, ...] = ()

    @classmethod
    def of(cls, **standard: float) -> "Budget":
        """From standard uncertainties by name."""
        return cls(tuple(Term(name, value) for name, value in standard.items()))

    def __add__(self, other: "Budget") -> "Budget":
        return Budget(self.terms + other.terms)

    def part(self, *names: str) -> float:
        """The standard uncertainty of the terms with these names."""
        return math.hypot(*(term.standard for term in self.terms if term.name in names))

    @property
    def standard(self) -> float:
        return math.hypot(*(term.standard for term in self.terms))

    @property
    def expanded(self) -> float:
        return COVERAGE_FACTOR * self.standard
