import re

import numpy as np
import pytest

from lpdalab import InputError
from lpdalab.formats.antennas.nec.cards import read_cards
from lpdalab.formats.antennas.nec.structure import Structure
from tests.support.decks import from_deck
from tests.support.nec2c import needs_nec2c, run_nec2c

TWO = "GW 1 2 .1 .2 .3 .4 .6 .9 .001|GW 2 3 .5 .1 .2 .9 .3 .1 .002"


def structure(cards):
    built = Structure()
    for card in read_cards(cards.replace("|", "\n"))[0]:
        built.read(card)
    return built


@needs_nec2c
@pytest.mark.parametrize(
    "cards",
    [
        f"{TWO}|GM 10 2 10 20 30 .1 .2 .3 2",
        f"{TWO}|GM 5 0 -40 0 75 1 0 0 0",
        f"{TWO}|GW 0 1 2 2 2 2 2 3 .001|GR 10 3",
        f"{TWO}|GX 10 111",
        f"{TWO}|GX 3 101|GS 0 0 .3048",
        "GA 1 6 .5 30 -200 .001",
        "GH 1 9 .4 .7 .2 .3 .4 .6 .001",
        "GH 1 9 .4 -.7 .2 0 .2 0 .001",
        "GH 1 9 .4 .7 .2 .1 .4 0 .001",
        "GW 1 5 0 0 0 0 .5 1 0|GC 0 0 1.3 .002 .01",
    ],
)
def test_segments_are_where_nec2c_puts_them(cards):
    table = run_nec2c(f"CE|{cards}|GE 0|EN|".replace("|", "\n")).split("SEGMENTATION DATA")[1]
    theirs = np.array([line.split() for line in table.splitlines() if re.match(r" +\d+ +-?\d+\.\d", line)], float)
    ours = [
        [*(span.start + np.subtract(span.end, span.start) * (own + 0.5) / span.segments), span.radius, span.tag]
        for span in structure(cards).spans
        for own in range(span.segments)
    ]
    assert np.array(ours) == pytest.approx(theirs[:, [1, 2, 3, 7, 11]], abs=6e-5)


def test_a_move_can_stop_at_a_last_tag():
    spans = structure(f"{TWO}|GW 3 1 0 0 0 1 1 1 .001|GM 0 0 0 0 0 0 0 5 1.002").spans
    assert [span.start[2] for span in spans] == [5.3, 5.2, 0]


@pytest.mark.parametrize(
    ("fields", "raised"),
    [("1 2 2 1", [2, 3]), ("0 2 0 4", [2, 3, 4]), ("2 0 2 0", [3, 4, 5]), ("2 2 0 0", [4, 5]), ("1 0 1 1", [1])],
)
def test_nec4s_move_takes_a_range_of_segments_and_cuts_wires_at_its_ends(fields, raised):
    def heights(spans):
        return [span.part(own, own + 1).start[2] for span in spans for own in range(span.segments)]

    before = np.array(heights(structure(TWO).spans))
    moved, copied = (heights(structure(f"{TWO}|GM 0 {count} 0 0 0 0 0 5 {fields}").spans) for count in (0, 1))
    assert moved == pytest.approx(before + 5 * np.isin(np.arange(1, 6), raised))
    assert copied == pytest.approx([*before, *before[np.array(raised) - 1] + 5])


@pytest.mark.parametrize(
    ("card", "as_nec2"),
    [
        ("GH 1 40 4 2 .3 .3 .001 .001 0", "GH 1 40 .5 2 .3 .3 .3 .3 .001"),
        ("GH 1 40 -4 2 .3 .3 .001 .001", "GH 1 40 -.5 2 .3 .3 .3 .3 .001"),
        ("GH 1 40 4 2000 300 300 2 2 1", "GH 1 40 500 2000 300 300 300 300 2"),
        ("GH 1 40 500 2000 300 300 300 300 1", "GH 1 40 500 2000 300 300 300 300 1.0000001"),
    ],
)
def test_nec4s_helix_is_told_from_nec2s_by_what_can_be_built(card, as_nec2):
    one, other = ([(*span.end, span.radius) for span in structure(text).spans] for text in (card, as_nec2))
    assert np.array(one) == pytest.approx(np.array(other))


@pytest.mark.parametrize(
    "card", ["GH 3 100 5 1 1 2 .001 .001 0", "GM 0 1 0 0 0 0 0 5 1 3 2 1", "GM 0 1 0 0 0 0 0 5 2 1 1 1"]
)
def test_what_cannot_be_read_in_nec4s_form_is_refused_by_that_name(card):
    with pytest.raises(InputError, match="NEC-4"):
        structure(f"{TWO}|{card}")


@pytest.mark.parametrize("card", ["GS 1", "GS 0 0 ft", "GS ,,.3048", "GS .3048"])
def test_every_way_to_say_feet_scales_the_radius_too(card):
    assert structure(f"{TWO}|{card}").spans[0].radius == pytest.approx(0.0003048)


@pytest.mark.parametrize(
    "cards",
    [
        "GM 1 999999999 0 0 0 0 0 1",
        "GR 1 999999999",
        "|".join(["GX 1 111"] * 30),
        "GH 3 999999999 1 1 1 1 1 1 .001",
        "GW 3 999999999 0 0 0 0 0 1 .001",
        "GW 3 99999 0 0 0 0 0 1 0|GC 0 0 2 .001 .001",
    ],
    ids=lambda cards: cards[:12],
)
def test_endless_repeats_are_refused_before_they_are_made(cards):
    with pytest.raises(InputError, match=r"line \d+, G. card: .*limit"):
        from_deck(f"{TWO}|{cards}")
