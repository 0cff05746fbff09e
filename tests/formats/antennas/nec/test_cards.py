import pytest

from lpdalab import InputError
from lpdalab.formats.antennas.nec.cards import read_cards

WIRE = [1, 9, 0, -10.25, 0, 0, 10.25, 0, 0.001]


@pytest.mark.parametrize(
    "text",
    [
        "GW 1 9 0 -10.25 0 0 10.25 0 .001",
        "gw1,9,0.,-10.25,0.,0.,10.25,0.,1.E-3",
        "GW,1, 9 ,,-10.25,,,10.25,,.001,",
        "GW\t1\t9\t0\t-10.25\t0\t0\t10.25\t0\t1 mm\t'driven",
        "GW 1 9 0 -10.25 0 0 10.25 0 .001 ! driven",
        "  GW 1 9 0 -10.25 0 0 10.25 0 .001   the driven element",
        "GW 1 9 0 -10,25 0 0 10,25 0 0,001",
        "GW;1;9;0;-10,25;0;0;10,25;0;0,001",
        "GW\xa01 9 0 −10.25 0 0 10.25 0 .001",
        "GW  1    9  0.000000-10.250000  0.000000  0.000000 10.250000  0.000000  1.00E-03",
        "GW  1    9              -10.25                         10.25                .001",
        "SY a = 10, B=max(a, 3) + .25 'half\nGW 1 a-1 0 -b 0 0 b 0 1mm",
        "SY a=20.5\nGW 1 9 0 -a / 2 0 0 0.5 *( a + 0 ) 0 .001",
        "SY a=10\nGW\t1\t9\t0\t-a -.25\t0\t0\ta +.25\t0\t.001",
        "SY a=10.25\nGW\t1\t9\t0 -a\t0\t0\ta\t0\t.001",
        "Example 2 m Yagi\nMy 3 elements\n\n# note\nCMglued\nCE\nGW 1 9 0 -10.25 0 0 10.25 0 .001\nEN\nanything",
    ],
)
def test_a_wire_reads_the_same_however_it_is_typed(text):
    (card,), _ = read_cards(text)
    assert card.numbers(0, 9) == pytest.approx(WIRE)


def test_a_symbol_has_its_value_at_the_card_that_uses_it():
    cards, _ = read_cards("SY f=2\nGS 0 0 f\nSY f=f*ft\nGS 0 0 f\nGS 0 0 in")
    assert [card.number(2) for card in cards] == pytest.approx([2, 0.6096, 0.0254])


def test_a_blank_column_of_a_fixed_format_card_is_zero():
    cards, _ = read_cards("GW 1 9 0 0 0 0 0 1 .001\nEX  0    1    5             2.")
    assert cards[1].numbers(0, 5) == [0, 1, 5, 0, 2]


def test_text_that_is_no_card_is_refused_by_line():
    with pytest.raises(InputError, match=r"line 2: .*not a card"):
        read_cards("GW 1 9 0 0 0 0 0 1 .001\n0.5 0.5")
