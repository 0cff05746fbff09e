"""A deck's first run as an antenna."""

import math
import re
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from lpdalab.antenna.geometry import Antenna, Line, Load, Network, Place, Source, Wire
from lpdalab.errors import InputError
from lpdalab.formats.antennas.comments import commented_fields, has_automatic_gaps
from lpdalab.formats.antennas.drawing import MAX_WIRES, Drawn, joined_as_drawn, listed
from lpdalab.formats.antennas.nec.addresses import Addresses, Spot
from lpdalab.formats.antennas.nec.cards import GEOMETRY, Card, read_cards
from lpdalab.formats.antennas.nec.ground import read_ground
from lpdalab.formats.antennas.nec.loading import Loading, material, read_loading
from lpdalab.formats.antennas.nec.run import Run, first_run, frequencies_hz
from lpdalab.formats.antennas.nec.structure import Span, Structure
from lpdalab.formats.antennas.nec.terminals import OPEN_OHM, SHORT_S, dummy_spans, is_tiny, simplified, source_at
from lpdalab.formats.antennas.rewiring import Point, as_point, with_places
from lpdalab.schema import validated
from lpdalab.units import LIGHT_M_PER_S

MAX_PORTS = 2000
_JOINED = 1e-3  # of a segment's length: how near NEC takes two ends to be one


def read_nec(text: str, name: str) -> Antenna:
    cards, comments = read_cards(text)
    dialect, by_xnec2c = _dialect(comments, cards), "by xnec2c" in "\n".join(comments).lower()
    structure, control = _structure(cards, "xnec2c" if by_xnec2c else dialect)
    run = first_run(control, whole_deck=by_xnec2c or any(card.name in ("ZO", "Z0") for card in control))
    if not run.sources:
        raise InputError("the deck has no EX card, so nothing feeds the antenna. Add one, such as: EX 0 1 6 0 1 0")
    if len(ports := [*run.sources, *run.networks]) > MAX_PORTS:
        raise ports[MAX_PORTS].error(f"it goes past the limit of {MAX_PORTS} sources, lines and networks.")
    freqs_hz = frequencies_hz(run)
    addresses = Addresses(structure.spans, at_ends=dialect == "NEC-5")
    loading = read_loading([*run.loads, *run.sheaths], addresses, structure.cells)
    wiring = _Wiring(structure.spans, addresses, loading, run, freqs_hz)
    fields = commented_fields(comments) | wiring.attached(run) | {"name": name, "freqs_hz": freqs_hz}
    fields["ground"] = read_ground(run, structure, freqs_hz[0], dialect)
    if (reference := run.latest.get("ZO") or run.latest.get("Z0")) and reference.number(0) > 0:
        fields["reference_ohm"] = reference.number(0)
    if dialect == "NEC-5":
        run.notes.append("The deck is for NEC-5, so sources, loads and lines are at segment ends, not centres.")
    notes = [*fields["approximations"], *structure.notes, *run.notes, *loading.notes, *wiring.notes]
    antenna = validated(Antenna, fields | {"wires": wiring.wires, "approximations": tuple(dict.fromkeys(notes))}, "")
    if has_automatic_gaps(comments):
        antenna = with_places(antenna, lambda _: {"gap_m": None})
    return joined_as_drawn(simplified(antenna), wiring.drawn, joins_ground=structure.ground_flag > 0)


def _structure(cards: Sequence[Card], dialect: str) -> tuple[Structure, list[Card]]:
    structure, control, ended = Structure(dialect), [], False
    for card in cards:
        if card.name == "NX":
            structure.notes.append(f"Only the first structure is read; those after {card.origin} are left out.")
            break
        if card.name not in GEOMETRY:
            control.append(card)
        elif ended and card.name != "GE":
            raise card.error("it comes after the GE card, which ends the geometry. Move it above that.")
        else:
            structure.read(card)
            ended = card.name == "GE"
    if not structure.spans:
        raise InputError("the deck has no wires. Add a GW card.")
    structure.check()
    return structure, control


def _dialect(comments: Sequence[str], cards: Sequence[Card]) -> str:
    """EZNEC says in a comment which engine a deck is for, and only NEC-5's GN card names a file."""
    stamp = re.search(r"EZNEC.{0,40} in (NEC-\d)[.\d]* format", "\n".join(comments))
    named = any(card.name == "GN" and "NOFILE" in map(str.upper, card.fields) for card in cards)
    return stamp[1] if stamp else "NEC-5" if named else "NEC-2"


def _drawn(span: Span, segments: int | None = None) -> Drawn:
    return Drawn(span.card.origin, segments or span.segments, _JOINED * span.length / span.segments)


def _point(span: Span, segments: float) -> Point:
    if segments in (0, span.segments):
        return span.end if segments else span.start
    return as_point(span.start + np.subtract(span.end, span.start) * segments / span.segments)


class _Wiring:
    """The wires of one material each, and the place on them of each of NEC's segments."""

    def __init__(
        self, spans: Sequence[Span], addresses: Addresses, loading: Loading, run: Run, freqs_hz: Sequence[float]
    ) -> None:
        self.spans, self.addresses, self.loading = spans, addresses, loading
        self.notes: list[str] = []
        self.wires: list[Wire] = []
        self.drawn: list[Drawn] = []
        self._homes: dict[int, tuple[int, int]] = {}
        dummies = self._dummies(run, freqs_hz)
        if dummies:
            origins = listed(spans[index].card.origin for index in sorted(dummies))
            self.notes.append(f"Wires that only give a line or a network an end are taken as terminals: {origins}.")

        def kind(segment: int) -> tuple[int, list[Card]]:
            return addresses.owners[segment][0], loading.spread.get(segment, [])

        for (index, cards), segments in groupby(range(len(addresses.owners)), kind):
            if index not in dummies:
                self._add(spans[index], cards, list(segments))

    def _add(self, span: Span, cards: Sequence[Card], segments: list[int]) -> None:
        if len(self.wires) >= MAX_WIRES:
            raise span.card.error(f"cut where their loading changes, the wires pass the limit of {MAX_WIRES}.")
        first = self.addresses.owners[segments[0]][1]
        ends = {"start_m": _point(span, first), "end_m": _point(span, first + len(segments)), "radius_m": span.radius}
        self.wires.append(validated(Wire, ends | material(cards, span, self.notes), span.card.origin))
        self.drawn.append(_drawn(span, len(segments)))
        self._homes |= {segment: (len(self.wires), own) for own, segment in enumerate(segments)}

    def _dummies(self, run: Run, freqs_hz: Sequence[float]) -> set[int]:
        owners, waves_m = self.addresses.owners, [LIGHT_M_PER_S / freq_hz for freq_hz in freqs_hz]
        ends: dict[int, set[int]] = {}
        muted = set()
        for card in run.networks:
            for field, shunt in ((0, 6), (2, 8)):
                segment = self.addresses.spot(card, field).segment
                ends.setdefault(index := owners[segment][0], set()).add(segment)
                shorted = card.name == "TL" and math.hypot(*card.numbers(shunt, 2)) >= SHORT_S
                if shorted and is_tiny(self.spans[index], min(waves_m)):
                    muted.add(index)
        opened = {
            spot.segment
            for spot, load in self.loading.lumped
            if (load.resistance_ohm or 0) >= OPEN_OHM and load.kind == "series"
        }
        # EZNEC's virtual segments are all on one wire, each opened by a load.
        muted |= {index for index, own in ends.items() if own <= opened and self.spans[index].length < min(waves_m) / 5}
        return dummy_spans(self.spans, [_drawn(span) for span in self.spans], ends, muted, waves_m)

    def _place(self, spot: Spot) -> Place:
        index, own = self.addresses.owners[spot.segment]
        if spot.segment not in self._homes:
            point = f" segment {own + spot.at + 0.5:g}" if self.spans[index].segments > 1 else ""
            return Place(terminal=f"wire {index + 1}{point}")
        wire, own = self._homes[spot.segment]
        gap_m = float(f"{self.spans[index].length / self.spans[index].segments:.12g}")
        return Place(wire=wire, at=round((own + spot.at) / self.drawn[wire - 1].segments, 12), gap_m=gap_m)

    def attached(self, run: Run) -> dict[str, Any]:
        # A load in series with a dummy wire, which carries no current, does nothing.
        loads = [
            Load.model_validate(self._place(spot).model_dump() | circuit.model_dump())
            for spot, circuit in self.loading.lumped
            if spot.segment in self._homes
        ]
        sources: dict[Spot, Source] = {}
        for card in run.sources:
            if (spot := self._source_spot(card)) in sources:
                self.notes.append(f"As in NEC-2, {card.origin} replaces an earlier source on the same segment.")
            sources[spot] = self._source(card, spot)
        return {
            "sources": list(sources.values()),
            "loads": loads,
            "lines": [self._line(card) for card in run.networks if card.name == "TL"],
            "networks": [self._network(card) for card in run.networks if card.name == "NT"],
        }

    def _source_spot(self, card: Card) -> Spot:
        kind = card.whole(0)
        if kind not in (0, 5, 6) and not (kind == 4 and self.addresses.at_ends):
            what = "a plane wave" if kind in (1, 2, 3) else f"excitation of type {kind}"
            raise card.error(f"{what} is not supported. Feed a segment with a source of type 0, 5 or 6.")
        spot = self.addresses.spot(card, 1, card.whole(3) if self.addresses.at_ends else 0)
        # NEC's slope-discontinuity source lies where its segment begins.
        return Spot(spot.segment, 0) if kind == 5 else spot

    def _source(self, card: Card, spot: Spot) -> Source:
        value = complex(*card.numbers(4, 2))
        if max(abs(value.real), abs(value.imag)) > 1e20:
            raise card.error("the source is past the limit of 1e20 volts or amperes.")
        if abs(value) < 1e-20:
            self.notes.append(f"As in NEC-2, the source of size 0 on {card.origin} is taken as 1.")
            value = 1
        if card.whole(0) == 5:
            self.notes.append(f"The slope-discontinuity source of {card.origin} is taken as a gap at the same place.")
        return source_at(self._place(spot), value, current=card.whole(0) in (4, 6))

    def _line(self, card: Card) -> Line:
        spots = [self.addresses.spot(card, field) for field in (0, 2)]
        start, end = map(self._place, spots)
        ohm, length_m = card.numbers(4, 2)
        owners = [self.addresses.owners[spot.segment] for spot in spots]
        apart_m = math.dist(
            *(_point(self.spans[index], own + spot.at) for (index, own), spot in zip(owners, spots, strict=True))
        )
        if ohm == 0 or max(length_m, apart_m) <= 0:
            raise card.error("a line needs an impedance other than 0, and a length or two different segments.")
        if length_m <= 0:
            length_m = apart_m if start.terminal or end.terminal else 0
        shunts = {"start_shunt_s": card.numbers(6, 2), "end_shunt_s": card.numbers(8, 2)}
        own = {"impedance_ohm": abs(ohm), "length_m": length_m or None, "crossed": ohm < 0}
        return Line.model_validate({"start": start, "end": end} | own | shunts)

    def _network(self, card: Card) -> Network:
        start, end = (self._place(self.addresses.spot(card, field)) for field in (0, 2))
        matrix = {key: card.numbers(field, 2) for key, field in (("y11_s", 4), ("y12_s", 6), ("y22_s", 8))}
        return Network.model_validate({"start": start, "end": end} | matrix)
