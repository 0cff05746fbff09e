"""The control cards that are in force for a deck's first run."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from lpdalab.formats.antennas.drawing import listed
from lpdalab.formats.antennas.nec.cards import Card
from lpdalab.units import MAX_FREQUENCIES

DEFAULT_HZ = 299.8e6
_EXECUTING = ("XQ", "RP", "NE", "NH")
# These choose what is printed or how NEC approximates its integrals, and leave the antenna as it is.
_HARMLESS = ("PQ", "PT", "PL", "PS", "GP", "WG", "CP", "EK", "KH", "JN", "VC", "LE", "LH")
_ENDS_A_GROUP = ("FR", "GN", "GD", "EK", "KH", "CP")
_GROUPS = {"EX": "sources", "LD": "loads", "TL": "networks", "NT": "networks"}
_SETTING = (*_GROUPS, "FR", "GN", "GD", "IS", "ZO", "Z0")


@dataclass
class Run:
    sources: list[Card] = field(default_factory=list)
    loads: list[Card] = field(default_factory=list)
    networks: list[Card] = field(default_factory=list)
    sheaths: list[Card] = field(default_factory=list)
    frequencies: list[Card] = field(default_factory=list)
    latest: dict[str, Card] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def first_run(cards: Sequence[Card], whole_deck: bool) -> Run:
    """NEC runs at the first card that asks for results. With `whole_deck`, as in xnec2c, all cards apply."""
    run, group = Run(), None
    for card in _in_force(cards, whole_deck, run.notes):
        if card.name in _GROUPS:
            _add(run, card, continues=group == _GROUPS[card.name])
            group = _GROUPS[card.name]
        elif card.name not in (*_SETTING, *_HARMLESS, *_EXECUTING):
            raise card.error("this card is not supported. If it is a comment, begin it with CM.")
        elif card.name in _ENDS_A_GROUP:
            group = None
        if card.name == "IS":
            run.sheaths.append(card)
        elif card.name == "FR":
            run.frequencies.append(card)
        run.latest[card.name] = card
    if len(run.frequencies) > 1 and not whole_deck:
        run.notes.append(f"Of several FR cards before the first run, NEC keeps the last: line {run.latest['FR'].line}.")
        del run.frequencies[:-1]
    return run


def _in_force(cards: Sequence[Card], whole_deck: bool, notes: list[str]) -> list[Card]:
    names = [card.name for card in cards]
    fed = names.index("EX") if "EX" in names else len(names)
    stop = next((index for index in range(fed, len(names)) if names[index] in _EXECUTING), len(names))
    before, later = list(cards[:stop]), [card for card in cards[stop:] if card.name in _SETTING]
    if whole_deck:
        if changing := [card for card in later if card.name[0] != "Z"]:
            notes.append(
                f"As in xnec2c, cards after {cards[stop].origin} apply too, unlike in NEC-2: {_lines(changing)}."
            )
        return before + later
    # A frequency that comes too late for NEC's first run is the only one that the author can have meant.
    if "FR" not in names[:stop] and "FR" in names and not set(names[names.index("FR") :]) & set(_EXECUTING):
        before.append(later.pop([card.name for card in later].index("FR")))
    if later:
        notes.append(
            f"Only the deck's first run is read, up to {cards[stop].origin}. Left out after it: {_lines(later)}."
        )
    return before


def _lines(cards: Sequence[Card]) -> str:
    return listed(f"{card.name} on line {card.line}" for card in cards)


def _add(run: Run, card: Card, continues: bool) -> None:
    group: list[Card] = getattr(run, _GROUPS[card.name])
    cancels = card.name != "EX" and card.optional(0 if card.name == "LD" else 1) == -1 and not card.optional(2)
    if group and not continues and not cancels:
        run.notes.append(
            f"As in NEC-2, {card.origin} replaces {_lines(group)}, because another kind of card comes between. "
            "To keep both, put them together."
        )
    if cancels or not continues:
        group.clear()
    if not cancels:
        group.append(card)


def frequencies_hz(run: Run) -> tuple[float, ...]:
    if not run.frequencies:
        run.notes.append("The deck gives no frequency for its first run, so that is NEC's default of 299.8 MHz.")
        return (DEFAULT_HZ,)
    freqs_hz: list[float] = []
    for card in run.frequencies:
        kind, count, first = card.whole(0), max(card.whole(1), 1), card.number(4)
        step = card.number(5) if count > 1 else 0
        if len(freqs_hz) + count > MAX_FREQUENCIES:
            raise card.error(f"it goes past the limit of {MAX_FREQUENCIES} frequencies. Use fewer steps.")
        freq_mhz = first
        for index in range(1, count + 1):
            if not 1e-6 <= freq_mhz <= 1e6:
                raise card.error(f"{freq_mhz:g} MHz is not between 1 Hz and 1000 GHz. The fifth field is the MHz.")
            freqs_hz.append(round(freq_mhz * 1e6, 3))
            freq_mhz = freq_mhz * step if kind == 1 else first + index * step
    return tuple(dict.fromkeys(freqs_hz))
