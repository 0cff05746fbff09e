"""LD and IS cards: lumped loads, and what each segment is made of."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from lpdalab.antenna.geometry import Circuit, Insulation
from lpdalab.formats.antennas.drawing import listed
from lpdalab.formats.antennas.nec.addresses import Addresses, Spot
from lpdalab.formats.antennas.nec.cards import Card
from lpdalab.formats.antennas.nec.structure import Span

MAX_LOADS = 2000
_MOST_LOADED = 200_000
_LUMPED = (0, 1, 4, 6)
_DEFAULT_Q = 100.0


@dataclass
class Loading:
    lumped: list[tuple[Spot, Circuit]] = field(default_factory=list)
    spread: dict[int, list[Card]] = field(default_factory=lambda: defaultdict(list))
    """For each segment, the cards that describe its material."""
    notes: list[str] = field(default_factory=list)


def read_loading(cards: Sequence[Card], addresses: Addresses, cells: int) -> Loading:
    loading, loaded = Loading(), 0
    placed: list[tuple[Spot, Card]] = []
    for card in cards:
        if card.name == "LD" and card.whole(0) not in range(8):
            raise card.error(f"loads of type {card.whole(0)} are not supported. Use 0 to 7.")
        if _is_lumped(card) and (
            addresses.at_ends or (card.fraction(2) and card.fraction(3) in (None, card.fraction(2)))
        ):
            placed.append((addresses.spot(card, 1, card.whole(3) if addresses.at_ends else 0), card))
            continue
        segments = addresses.range(card)
        if (loaded := loaded + len(segments)) > _MOST_LOADED:
            raise card.error(f"the deck loads more than the limit of {_MOST_LOADED} segments.")
        placed += [(Spot(segment), card) for segment in segments]
    for spot, card in _in_every_cell(placed, len(addresses.owners), cells, loading.notes):
        if not _is_lumped(card):
            loading.spread[spot.segment].append(card)
        elif len(loading.lumped) >= MAX_LOADS:
            raise card.error(f"it goes past the limit of {MAX_LOADS} lumped loads. Give a load per metre, as type 2.")
        elif circuit := _lumped(card):
            loading.lumped.append((spot, circuit))
    return loading


def _is_lumped(card: Card) -> bool:
    return card.name == "LD" and card.whole(0) in _LUMPED


def _in_every_cell(
    placed: list[tuple[Spot, Card]], total: int, cells: int, notes: list[str]
) -> list[tuple[Spot, Card]]:
    """Where the whole structure is copies made by GR or GX, NEC gives each the loads of the first."""
    size = total // cells
    first = [(spot, card) for spot, card in placed if spot.segment < size]
    if len(first) * cells > _MOST_LOADED:
        raise first[-1][1].error(f"the deck loads more than the limit of {_MOST_LOADED} segments.")
    copied = [(Spot(spot.segment + cell * size, spot.at), card) for cell in range(cells) for spot, card in first]

    def contents(loads: list[tuple[Spot, Card]]) -> set[object]:
        return {(spot, *map(card.optional, (0, 4, 5, 6))) for spot, card in loads}

    if cells == 1 or contents(copied) == contents(placed):
        return placed
    notes.append(
        f"The structure is {cells} copies made by GR or GX, so as in NEC-2 each has the loads of the first and no "
        "others. To load them differently, make the copies with GM."
    )
    return copied


def _lumped(card: Card) -> Circuit | None:
    kind = card.whole(0)
    if kind == 4:
        ohm, reactance_ohm = card.numbers(4, 2)
        return Circuit(resistance_ohm=ohm, reactance_ohm=reactance_ohm or None) if ohm or reactance_ohm else None
    first, henry, farad = card.numbers(4, 3)
    if kind != 6:
        return _circuit(card, kind == 1, first, henry, farad)
    if henry <= 0 or min(first, farad) < 0:
        raise card.error("a trap should have a Q, an inductance above 0 and a capacitance.")
    return Circuit(
        kind="trap" if farad else "series", inductance_h=henry, capacitance_f=farad or None, q=first or _DEFAULT_Q
    )


def _circuit(card: Card, parallel: bool, ohm: float, henry: float, farad: float) -> Circuit | None:
    """A part of value 0 is absent."""
    if not (ohm or henry or farad):
        if parallel:
            raise card.error("a parallel load needs at least one of R, L and C.")
        return None
    if min(henry, farad) >= 0:
        parts = {"resistance_ohm": ohm or None, "inductance_h": henry or None, "capacitance_f": farad or None}
        return Circuit.model_validate({"kind": "parallel" if parallel else "series", **parts})
    # Negative parts, which some authors use to cancel a stray reactance, fit only a ratio of polynomials.
    if parallel:
        return Circuit(kind="rational", numerator=(0, 1), denominator=(henry and 1 / henry, ohm and 1 / ohm, farad))
    return Circuit(kind="rational", numerator=(farad and 1 / farad, ohm, henry), denominator=(0, 1))


def material(cards: Sequence[Card], span: Span, notes: list[str]) -> dict[str, Any]:
    """The fields of a `Wire` for segments of `span` that these cards cover."""
    fields: dict[str, Any] = {"per_metre": ()}
    metals = []
    for card in cards:
        kind = card.whole(0) if card.name == "LD" else None
        if kind == 5:
            metals.append(card)
        elif kind in (2, 3):
            ohm, henry, farad = card.numbers(4, 3)
            # NEC multiplies the capacitance by the segment's length too, which divides its reactance.
            circuit = _circuit(card, kind == 3, ohm, henry, farad * (span.length / span.segments) ** 2)
            fields["per_metre"] += (circuit,) if circuit else ()
        else:
            fields["insulation"] = _insulation(card, span, notes)
    return fields | (_metal(metals, notes) if metals else {})


def _metal(cards: Sequence[Card], notes: list[str]) -> dict[str, float]:
    for card in cards:
        if not 0 < card.number(4) < 1e30:
            raise card.error("the conductivity, the fifth field, should be above 0 S/m, such as 5.8e7 for copper.")
    permeability = cards[0].optional(5) if cards[0].optional(5) > 0 else 1.0
    if permeability != 1:
        notes.append(f"The permeability on {cards[0].origin} is used, as in NEC-4; NEC-2 ignores it.")
    if len(cards) == 1:
        return {"conductivity_s_per_m": cards[0].number(4), "permeability": permeability}
    lines = listed(card.line for card in cards)
    notes.append(f"The LD cards on lines {lines} give one wire several conductivities; as in NEC-2, their losses add.")
    return {"conductivity_s_per_m": sum(card.number(4) ** -0.5 for card in cards) ** -2, "permeability": permeability}


def _insulation(card: Card, span: Span, notes: list[str]) -> Insulation | None:
    permittivity, radius_m = card.number(4), card.number(6 if card.name == "IS" else 5)
    if permittivity < 1:
        raise card.error("the insulation's relative permittivity, the fifth field, should be 1 or more.")
    if card.name == "IS" and card.number(5):
        notes.append(f"The conductivity of the insulation on {card.origin} is left out.")
    if radius_m <= span.radius:
        notes.append(f"The insulation of {card.origin} is left off wires that are as thick as its outer radius.")
        return None
    return Insulation(radius_m=radius_m, permittivity=permittivity)
