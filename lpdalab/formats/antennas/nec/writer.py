"""An antenna as a deck of plain NEC-2 cards, which any NEC-2 engine runs."""

import cmath
import math
from collections.abc import Iterator, Sequence

import numpy as np

from lpdalab.antenna.geometry import Antenna, Circuit, Ground, Place, Wire
from lpdalab.errors import InputError
from lpdalab.formats.antennas.comments import comment_lines
from lpdalab.formats.antennas.nec.segments import segmented
from lpdalab.formats.antennas.nec.structure import MAX_SEGMENTS
from lpdalab.formats.antennas.nec.weaknesses import weaknesses
from lpdalab.formats.antennas.rewiring import (
    corners_m,
    grounded_points,
    joined_at_ends,
    part_of,
    point_on,
    rewired,
    with_places,
)
from lpdalab.mom import sweep
from lpdalab.mom.conductor import ohm_per_m
from lpdalab.mom.wires import equivalent_radius_m
from lpdalab.units import LIGHT_M_PER_S, format_frequency

_SHORT_S = 1e10
_WIDE_GAP = 1 / 40  # wavelengths
_HARMLESS_MISMATCH = 0.02
_HENRY_PER_M = 2e-7  # μ0 / 2π


def nec_text(antenna: Antenna) -> tuple[str, list[str]]:
    """The deck for an antenna that has frequencies, and a note on each thing that NEC-2 cannot hold exactly."""
    deck = _Deck(antenna)
    # NEC forgets the loads, networks or sources so far whenever another kind of card comes between them.
    control = [*deck.loads(), *deck.networks(), *deck.sources()]
    runs = list(deck.runs())
    notes = list(dict.fromkeys(deck.notes))
    cards = [
        *(f"CM {line}" for line in comment_lines(antenna, notes)),
        *([f"CM lpdalab reference_ohm: {antenna.reference_ohm:.9g}"] if antenna.reference_ohm != 50 else []),
        "CE",
        *deck.geometry(),
        _card("GE", int(antenna.ground is not None)),
        "EK",
        *_ground(deck.antenna.ground),
        *control,
        *runs,
        "EN",
    ]
    return "\n".join(cards) + "\n", [*notes, *weaknesses(deck.antenna, deck.shortest_wave_m)]


def _card(name: str, *fields: float) -> str:
    return " ".join([name, *(f"{field + 0:.9g}" for field in fields)])


def _ground(ground: Ground | None) -> list[str]:
    if ground is None:
        return []
    soil = (0, 0, 0, 0, ground.permittivity, ground.conductivity_s_per_m)
    if ground.kind in ("lossy", "sommerfeld"):
        return [_card("GN", 0 if ground.kind == "lossy" else 2, *soil[1:])]
    # MININEC's ground is a perfect one with the soil as a second medium, from a cliff of no radius outwards.
    return [_card("GN", 1), *([_card("GD", *soil, 0, 0)] if ground.kind == "mininec" else [])]


class _Deck:
    """Every wire has its number as its tag. Terminals are tiny far-off wires after them."""

    def __init__(self, antenna: Antenna) -> None:
        self.freqs_hz = antenna.freqs_hz
        self.middle_hz = sorted(self.freqs_hz)[len(self.freqs_hz) // 2]
        self.shortest_wave_m = LIGHT_M_PER_S / max(self.freqs_hz)
        self.notes: list[str] = []
        antenna = self._with_narrow_gaps(self._with_a_ground_that_nec_can_join(joined_at_ends(antenna)))
        stretches = segmented(antenna, self.shortest_wave_m)
        self.segments = [stretch.segments for own in stretches for stretch in own]
        if sum(self.segments) > MAX_SEGMENTS:
            raise InputError(
                f"the deck would need {sum(self.segments)} segments; the limit is {MAX_SEGMENTS}. "
                "Lower the frequency, or check that lengths are in metres."
            )
        pairs = zip(antenna.wires, stretches, strict=True)
        self.antenna = rewired(antenna, [[part_of(wire, one.low, one.high) for one in own] for wire, own in pairs])
        self.terminals: dict[object, int] = {}

    def _with_a_ground_that_nec_can_join(self, antenna: Antenna) -> Antenna:
        if not antenna.ground or antenna.ground.kind in ("perfect", "mininec") or not grounded_points(antenna):
            return antenna
        self.notes.append(
            "NEC-2 cannot join a wire to lossy ground. As in our solver, the deck's ground is perfect for the currents "
            "and soil for the far field."
        )
        return antenna.model_copy(update={"ground": antenna.ground.model_copy(update={"kind": "mininec"})})

    def _with_narrow_gaps(self, antenna: Antenna) -> Antenna:
        """A wide gap keeps NEC's segments long, which often costs more accuracy than narrowing it does."""
        wide_m = _WIDE_GAP * self.shortest_wave_m
        narrow = with_places(antenna, lambda place: {"gap_m": None} if (place.gap_m or 0) > wide_m else {})
        if narrow == antenna:
            return antenna
        freqs_hz = sorted({min(self.freqs_hz), self.middle_hz, max(self.freqs_hz)})
        try:
            old_ohm, new_ohm = (sweep(one, freqs_hz).impedance_ohm for one in (antenna, narrow))
        except InputError:
            return antenna
        if np.any(abs(new_ohm - old_ohm) > _HARMLESS_MISMATCH * abs(new_ohm + old_ohm.conj())):
            return antenna
        self.notes.append(
            "Gaps are narrowed to suit finer segments, which moves the impedance by up to "
            f"{abs(new_ohm - old_ohm).max():.2g} Ω."
        )
        return narrow

    def geometry(self) -> Iterator[str]:
        for tag, (wire, segments) in enumerate(zip(self.antenna.wires, self.segments, strict=True), 1):
            yield _card("GW", tag, segments, *wire.start_m, *wire.end_m, equivalent_radius_m(wire))
        away_m = 10 * (np.abs(corners_m(self.antenna.wires)).max() + LIGHT_M_PER_S / min(self.freqs_hz))
        length_m = float(f"{self.shortest_wave_m / 500:.1g}")
        for number, tag in enumerate(self.terminals.values()):
            x_m, z_m = float(f"{away_m * (1 + number / 10):.4g}"), float(f"{away_m:.2g}")
            yield _card("GW", tag, 1, x_m, 0, z_m, x_m, length_m, z_m, length_m / 1000)

    def _segment(self, place: Place) -> tuple[int, int]:
        if place.wire is None:
            return self._terminal(place.terminal)
        count = self.segments[place.wire - 1]
        return place.wire, min(int(place.at * count) + 1, count)

    def _terminal(self, name: object = None) -> tuple[int, int]:
        return self.terminals.setdefault(name or object(), len(self.segments) + len(self.terminals) + 1), 1

    def loads(self) -> Iterator[str]:
        wires = self.antenna.wires
        conductivities = [self._conductivity(wire) for wire in wires]
        alike = len(set(conductivities)) == 1
        for tag, conductivity in [(0, conductivities[0])] if alike else enumerate(conductivities, 1):
            if conductivity:
                yield _card("LD", 5, tag, 0, 0, conductivity)
        for tag, (wire, segments) in enumerate(zip(wires, self.segments, strict=True), 1):
            for circuit in (*wire.per_metre, *self._insulation(wire), *self._magnetic(wire)):
                yield from (
                    _card("LD", kind, tag, 0, 0, *values) for kind, *values in self._spread(circuit, wire, segments)
                )
        for load in self.antenna.loads:
            if load.wire and not load.across:
                tag, segment = self._segment(load)
                yield from (_card("LD", kind, tag, segment, segment, *values) for kind, *values in self._lumped(load))

    def _conductivity(self, wire: Wire) -> float | None:
        if not wire.conductivity_s_per_m or wire.permeability != 1:
            return None
        return wire.conductivity_s_per_m * (wire.radius_m / equivalent_radius_m(wire)) ** 2

    def _magnetic(self, wire: Wire) -> list[Circuit]:
        if not wire.conductivity_s_per_m or wire.permeability == 1:
            return []
        bare = wire.model_copy(update={"insulation": None, "per_metre": ()})
        (ohm,) = ohm_per_m(bare, np.array([self.middle_hz]))
        skin = Circuit(resistance_ohm=ohm.real, inductance_h=ohm.imag / (2 * math.pi * self.middle_hz))
        self._at_one_frequency(skin, "Magnetic wire")
        return [skin]

    def _insulation(self, wire: Wire) -> list[Circuit]:
        if not wire.insulation or wire.insulation.permittivity == 1:
            return []
        self.notes.append("NEC-2 has no insulation, so it is written as its equal: thicker wire with more inductance.")
        return [Circuit(inductance_h=_HENRY_PER_M * math.log(equivalent_radius_m(wire) / wire.radius_m))]

    def _spread(self, circuit: Circuit, wire: Wire, segments: int) -> Iterator[tuple[float, ...]]:
        step_m = wire.length_m / segments
        for kind, first, second, *third in self._lumped(circuit):
            # NEC multiplies all three of R, L and C by the segment's length.
            yield (4, first * step_m, second * step_m) if kind == 4 else (kind + 2, first, second, third[0] / step_m**2)

    def _lumped(self, circuit: Circuit) -> list[tuple[float, ...]]:
        """The types and values of LD cards that add up to the circuit."""
        ohm, henry, farad = circuit.resistance_ohm or 0, circuit.inductance_h or 0, circuit.capacitance_f or 0
        omega = 2 * math.pi * self.middle_hz
        if circuit.kind == "series":
            if circuit.q:
                ohm = self._at_one_frequency(circuit, "A load's Q").real
            if not henry and not farad:
                return [(4, ohm, circuit.reactance_ohm or 0)]
            return [(0, ohm, henry, farad), *([(4, 0, circuit.reactance_ohm)] if circuit.reactance_ohm else [])]
        if circuit.kind == "trap" and circuit.reactance_ohm is None:
            if not circuit.q and not ohm:
                return [(1, 0, henry, farad)]
            coil = Circuit(resistance_ohm=ohm, inductance_h=henry, q=circuit.q)
            coil_s = 1 / self._at_one_frequency(coil, "A trap's loss")
            return [(1, coil_s.real and 1 / coil_s.real, coil_s.imag and -1 / (omega * coil_s.imag), farad)]
        if (
            circuit.kind == "parallel"
            and not circuit.q
            and circuit.reactance_ohm is None
            and circuit.resistance_ohm != 0
        ):
            return [(1, ohm, henry, farad)]
        impedance_ohm = self._at_one_frequency(circuit, f"A {circuit.kind} load")
        return [(4, impedance_ohm.real, impedance_ohm.imag)]

    def _at_one_frequency(self, circuit: Circuit, what: str) -> complex:
        self.notes.append(
            f"{what} has no NEC-2 card. What stands for it is exact at {format_frequency(self.middle_hz)} only."
        )
        return complex(circuit.impedance_ohm(self.middle_hz))

    def networks(self) -> Iterator[str]:
        antenna = self.antenna
        for line in antenna.lines:
            length_m = line.length_m or math.dist(
                *(point_on(antenna.wires[(end.wire or 0) - 1], end.at) for end in (line.start, line.end))
            )
            # A length of 0 is the distance between the ends, and follows them when the deck is edited.
            length_m *= line.length_m is not None or line.velocity_factor != 1
            ohm = -line.impedance_ohm if line.crossed else line.impedance_ohm
            ends = (*self._segment(line.start), *self._segment(line.end))
            yield _card("TL", *ends, ohm, length_m / line.velocity_factor, *line.start_shunt_s, *line.end_shunt_s)
        for stub in antenna.stubs:
            ends, end_s = (*self._segment(stub), *self._terminal()), _SHORT_S if stub.end == "short" else 0
            yield _card("TL", *ends, stub.impedance_ohm, stub.length_m / stub.velocity_factor, 0, 0, end_s, 0)
        for one in antenna.networks:
            yield _card("NT", *self._segment(one.start), *self._segment(one.end), *one.y11_s, *one.y12_s, *one.y22_s)
        for load in antenna.loads:
            if load.across or load.terminal:
                varies = load.inductance_h or load.capacitance_f or load.kind == "rational"
                ohm_across = self._at_one_frequency(load, "A load across a gap") if varies else load.impedance_ohm(1)
                siemens = 1 / complex(ohm_across) if ohm_across else complex(_SHORT_S)
                yield _card("NT", *self._segment(load), *self._terminal(), siemens.real, siemens.imag, 0, 0, 1, 0)

    def sources(self) -> list[str]:
        """A current source is a voltage source behind a gyrator, unless it is alone, when its kind does not matter."""
        gyrators, cards = [], []
        for source in self.antenna.sources:
            segment, volts = (
                self._segment(source),
                cmath.rect(source.amps or source.volts, math.radians(source.phase_deg)),
            )
            if source.amps and len(self.antenna.sources) > 1:
                self.notes.append(
                    "NEC-2 has no current source, so each is a voltage source behind an NT card. "
                    "NEC lists the feed point's impedance under the network connections, not under the sources."
                )
                gyrators.append(_card("NT", *(behind := self._terminal()), *segment, 0, 0, 0, 1, 0, 0))
                segment, volts = behind, 1j * volts
            cards.append(
                _card(
                    "EX",
                    0,
                    *segment,
                    0,
                    *(round(part / abs(volts), 12) * abs(volts) for part in (volts.real, volts.imag)),
                )
            )
        return gyrators + cards

    def runs(self) -> Iterator[str]:
        ground = self.antenna.ground
        pattern = _card(
            "RP", 3 if ground and ground.kind == "mininec" else 0, 19 if ground else 37, 72, 1000, 0, 0, 5, 5
        )
        freqs_mhz = np.array(self.freqs_hz) / 1e6
        if sweep := _sweep(freqs_mhz.tolist()):
            yield from (sweep, pattern)
            return
        self.notes.append(
            "The frequencies are not evenly spaced, so each is a run of its own. Only the first reads back."
        )
        for freq_mhz in freqs_mhz:
            yield from (_card("FR", 0, 1, 0, 0, freq_mhz, 0), pattern)


def _sweep(freqs_mhz: Sequence[float]) -> str | None:
    first, last, steps = freqs_mhz[0], freqs_mhz[-1], max(len(freqs_mhz) - 1, 1)
    if np.allclose(freqs_mhz, np.linspace(first, last, len(freqs_mhz)), rtol=1e-8):
        return _card("FR", 0, len(freqs_mhz), 0, 0, first, (last - first) / steps)
    if np.allclose(freqs_mhz, np.geomspace(first, last, len(freqs_mhz)), rtol=1e-8):
        return _card("FR", 1, len(freqs_mhz), 0, 0, first, (last / first) ** (1 / steps))
    return None
