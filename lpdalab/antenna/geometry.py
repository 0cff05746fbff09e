"""An antenna as data: straight wires, what is attached to them, and the ground below."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from lpdalab.arrays import Complexes
from lpdalab.schema import AnyCase, Frequency, NonNegative, Number, Positive, Schema
from lpdalab.units import parse_frequencies

Vector = tuple[Number, Number, Number]
Admittance = tuple[Number, Number]
"""Conductance and susceptance in siemens."""
Permittivity = Annotated[Number, Field(ge=1)]


class Circuit(Schema):
    """An impedance. A part that is left out is absent: a short in series, an open in parallel."""

    kind: Annotated[Literal["series", "parallel", "trap", "rational"], AnyCase] = "series"
    """A trap has its capacitor across all the other parts in series."""
    resistance_ohm: Number | None = None
    reactance_ohm: Number | None = None
    """The same at every frequency."""
    inductance_h: Positive | None = None
    capacitance_f: Positive | None = None
    q: Positive | None = None
    """Of the coil, or of the capacitor if there is no coil: it puts |X| / Q in series with that part."""
    numerator: tuple[Number, ...] = ()
    denominator: tuple[Number, ...] = ()
    """Of a rational impedance in ohms, by rising powers of s = jω."""

    @model_validator(mode="after")
    def _has_parts(self) -> Self:
        parts = (self.resistance_ohm, self.reactance_ohm, self.inductance_h, self.capacitance_f)
        lumped = any(part is not None for part in parts)
        if self.kind == "rational":
            if lumped or not self.numerator or not any(self.denominator):
                raise ValueError("a rational load takes a numerator and a denominator other than 0, and no other part.")
        elif self.numerator or self.denominator:
            raise ValueError('a numerator or denominator needs kind = "rational".')
        elif not lumped:
            raise ValueError("the load is empty. Give resistance_ohm, reactance_ohm, inductance_h or capacitance_f.")
        elif self.kind == "trap" and not (self.inductance_h and self.capacitance_f):
            raise ValueError("a trap needs both inductance_h and capacitance_f.")
        if self.q and not (self.inductance_h or self.capacitance_f):
            raise ValueError("q belongs to a coil or a capacitor. Give inductance_h or capacitance_f.")
        return self

    def impedance_ohm(self, freq_hz: ArrayLike) -> Complexes:
        """An exact open circuit comes out as a huge finite value."""
        s = 2j * np.pi * np.asarray(freq_hz, dtype=float)
        if self.kind == "rational":
            return np.asarray(polyval(s, self.numerator) * _inverse(polyval(s, self.denominator), 1e-150))
        loss = 1 / self.q if self.q else 0.0
        parts = [] if self.resistance_ohm is None else [self.resistance_ohm + 0 * s]
        if self.reactance_ohm is not None:
            parts.append(1j * self.reactance_ohm + 0 * s)
        if self.inductance_h:
            parts.append(s * self.inductance_h * (1 - 1j * loss))
        if self.capacitance_f:
            parts.append((1 + 1j * (0 if self.inductance_h else loss)) / (s * self.capacitance_f))
        if self.kind == "series":
            return np.asarray(sum(parts))
        branches = [sum(parts[:-1]), parts[-1]] if self.kind == "trap" else parts
        return _inverse(sum(map(_inverse, branches)))


def _inverse(value: ArrayLike, least: float = 1e-18) -> Complexes:
    return np.asarray(1 / np.where(np.equal(value, 0), least, value))


class Insulation(Schema):
    radius_m: Positive
    """Of its outside."""
    permittivity: Permittivity


class Wire(Schema):
    """A straight tube. Wires are joined wherever an end of one touches another, or the ground."""

    start_m: Vector
    end_m: Vector
    radius_m: Positive
    conductivity_s_per_m: Positive | None = None
    """Left out, the wire is a perfect conductor."""
    permeability: Positive = 1.0
    insulation: Insulation | None = None
    per_metre: tuple[Circuit, ...] = ()
    """Impedances in series with each metre of the wire."""

    @property
    def length_m(self) -> float:
        return math.dist(self.start_m, self.end_m)

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if self.length_m == 0:
            raise ValueError("the wire starts where it ends. Correct start_m or end_m.")
        if self.insulation and self.insulation.radius_m <= self.radius_m:
            raise ValueError("the insulation's radius_m is that of its outside, so it must exceed the wire's.")
        return self


class Place(Schema):
    """A gap in a wire, or a named pair of terminals that belongs to no wire.

    Wires count from 1. `at` runs from 0 at the start to 1 at the end, where the gap lies just inside the wire.
    """

    wire: int | None = Field(default=None, ge=1)
    at: Annotated[Number, Field(ge=0, le=1)] = 0.5
    gap_m: Positive | None = None
    """The gap's width, if not the solver's own. Things in one gap share the widest that any of them gives."""
    terminal: str | None = Field(default=None, min_length=1)

    @model_validator(mode="after")
    def _is_somewhere(self) -> Self:
        if (self.wire is None) == (self.terminal is None):
            raise ValueError("give either a wire's number or a terminal's name.")
        return self


class Source(Place):
    """Its peak voltage, or its peak current if `amps` is given, drives current from the wire's start to its end."""

    volts: Positive = 1.0
    amps: Positive | None = None
    phase_deg: Number = 0.0


class Load(Place, Circuit):
    """In series with the wire, behind any source or line in the same gap; or across the gap, beside them."""

    across: bool = False
    """A load on a terminal is always across it."""


class Line(Schema):
    """A two-wire line between two places. It does not radiate. Its length defaults to their distance."""

    start: Place
    end: Place
    impedance_ohm: Positive
    length_m: Positive | None = None
    crossed: bool = False
    velocity_factor: Annotated[Number, Field(gt=0, le=1)] = 1.0
    start_shunt_s: Admittance = (0.0, 0.0)
    end_shunt_s: Admittance = (0.0, 0.0)

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if self.length_m is None and (self.start.terminal or self.end.terminal):
            raise ValueError("a line to a terminal needs its length_m.")
        return self


class Stub(Place):
    """A length of line across a gap."""

    impedance_ohm: Positive
    length_m: Positive
    end: Annotated[Literal["short", "open"], AnyCase] = "short"
    velocity_factor: Annotated[Number, Field(gt=0, le=1)] = 1.0


class Network(Schema):
    """A reciprocal two-port between two places, by its short-circuit admittances."""

    start: Place
    end: Place
    y11_s: Admittance = (0.0, 0.0)
    y12_s: Admittance = (0.0, 0.0)
    y22_s: Admittance = (0.0, 0.0)


class Ground(Schema):
    """The plane z = 0. The soil's constants default to average ground and mean nothing to a perfect one."""

    kind: Annotated[Literal["perfect", "sommerfeld", "lossy", "mininec"], AnyCase] = "perfect"
    """Sommerfeld's is the soil's exact field, and lossy is by reflection coefficients. MININEC's has perfect ground
    for the currents and soil for the far field."""
    permittivity: Permittivity = 13.0
    conductivity_s_per_m: NonNegative = 0.005


def _listed(freqs: object) -> object:
    return parse_frequencies(freqs) if isinstance(freqs, str) else freqs


class Antenna(Schema):
    name: str = "antenna"
    notes: str = ""
    wires: tuple[Wire, ...] = Field(min_length=1)
    sources: tuple[Source, ...] = Field(min_length=1)
    loads: tuple[Load, ...] = ()
    lines: tuple[Line, ...] = ()
    stubs: tuple[Stub, ...] = ()
    networks: tuple[Network, ...] = ()
    ground: Ground | None = None
    """Left out, the antenna is in free space."""
    freqs_hz: Annotated[tuple[Frequency, ...], BeforeValidator(_listed)] = ()
    """The file's own frequencies, which serve when none are asked for. As text, they are written like --freq."""
    reference_ohm: Positive = 50.0
    """The impedance that SWR refers to."""
    approximations: tuple[str, ...] = ()
    """Where this model departs from the file it was read from. Each is announced with its results."""
    boresight: Vector = (1.0, 0.0, 0.0)
    """The direction that is 0° on the range."""
    polarization: Vector = (0.0, 1.0, 0.0)
    """The direction of the elements, which is horizontal in plane e."""

    @property
    def places(self) -> list[Place]:
        joins: list[Line | Network] = [*self.lines, *self.networks]
        ends = [place for join in joins for place in (join.start, join.end)]
        return [*self.sources, *ends, *self.stubs, *self.loads]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for place in self.places:
            if place.wire and place.wire > len(self.wires):
                raise ValueError(f"wire {place.wire} is named, but there are only {len(self.wires)} wires.")
        along = sum(a * b for a, b in zip(self.boresight, self.polarization, strict=True))
        if abs(along) >= 0.999 * math.hypot(*self.boresight) * math.hypot(*self.polarization):
            raise ValueError("boresight and polarization must be two different directions.")
        return self

    def __repr__(self) -> str:
        return f"<Antenna {self.name}: {len(self.wires)} wires>"
