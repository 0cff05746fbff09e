from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lpdalab import InputError, solve
from lpdalab.formats.antennas.nec.reader import read_nec
from tests.support.decks import DIPOLE, FED, apart_from_nec2c, deck, from_deck, impedance_ohm, said
from tests.support.nec2c import needs_nec2c

PAIR = f"{DIPOLE}|GW 2 21 .2 -0.24 0 .2 0.24 0 0.0005"
RAISED = "GW 1 21 0 -0.24 .6 0 0.24 .6 0.0005"
MONOPOLE = "GW 1 20 0 0 0 0 0 .24 .0005"
EVEN = "GW 1 20 0 -0.24 0 0 0.24 0 0.0005"
BRANCH = "GW 2 9 0 .12 0 .1 .12 0 .0005"

# Each would be far from nec2c if its cards were misread or dropped.
CASES = {
    "absolute segment": (PAIR, "EX 0 0 28 0 1 0"),
    "shared tag": (PAIR.replace("GW 2", "GW 1"), "EX 0 1 30 0 1 0"),
    "two sources": (PAIR, f"{FED}|EX 0 2 11 0 0 -.5"),
    "series and fixed loads add": (DIPOLE, f"LD 0 1 8 8 20 5e-8 1e-11|LD 4 1 8 0 5 -90|{FED}"),
    "parallel load": (DIPOLE, f"LD 1 1 11 11 300 5e-8 1e-12|{FED}"),
    "load on a range": (DIPOLE, f"LD 4 1 3 9 10 10|{FED}"),
    "negative inductance": (DIPOLE, f"LD 0 1 11 11 0 -3e-8|{FED}"),
    "series per metre": (DIPOLE, f"LD 2 1 0 0 100 2e-7 4e-9|{FED}"),
    "parallel per metre": (DIPOLE, f"LD 3 1 2 9 900 2e-7 1e-9|{FED}"),
    "conductivity in part and twice": (DIPOLE, f"LD 5 0 0 0 3e5|LD 5 1 5 16 2e5|{FED}"),
    "loads cancelled": (DIPOLE, f"LD 4 1 11 11 500|EK|LD -1|{FED}"),
    "a second group of loads": (DIPOLE, f"LD 4 1 11 11 500|{FED}|LD 4 1 11 11 30"),
    "a second group of sources": (PAIR, "EX 0 2 11 0 1 0|EK|EX 0 1 11 0 1 0"),
    "loads of symmetric cells": ("GW 1 21 .1 -.24 0 .1 .24 0 .0005|GX 1 100", f"LD 4 1 11 11 0 150|{FED}"),
    "crossed line with a shunt": (PAIR, f"TL 1 11 2 11 -200 0 0 .002 .004 0|{FED}"),
    "load inside a line's port": (PAIR, f"LD 4 1 11 11 50 50|TL 1 11 2 11 200 .3|{FED}"),
    "network": (PAIR, f"NT 1 11 2 11 .004 .002 -.003 .006 .001 -.005|{FED}"),
    "stub": (f"{DIPOLE}|GW 9 1 50 0 0 50 .01 0 .0001", f"TL 1 11 9 1 100 .1 0 0 1e10 0|{FED}"),
    "feed line": (f"{DIPOLE}|GW 9 1 50 0 0 50 .002 0 .00001", "TL 9 1 1 11 200 .2|EX 0 9 1 0 1 0"),
    "joint at a segment's end": (f"{EVEN}|{BRANCH}", FED),
    "crossing at segment ends": (f"{EVEN}|GW 2 12 -.07 .12 0 .07 .12 0 .0005", FED),
    "ends a little apart": (f"{DIPOLE}|GW 2 9 0 .240003 0 0 .3 0 .0005", FED),
    "perfect ground": (MONOPOLE, "GN 1|EX 0 1 1 0 1 0", 1),
    "lossy ground": (RAISED, f"GN 0 0 0 0 13 .005|{FED}", 1),
}


@needs_nec2c
@pytest.mark.parametrize("case", CASES)
def test_a_deck_means_what_it_means_to_nec2c(case):
    assert apart_from_nec2c(from_deck(*CASES[case]), deck(*CASES[case])) < 0.03


@pytest.mark.parametrize(
    ("parts", "note"),
    [
        (CASES["a second group of loads"], "LD card on line 6 replaces LD on line 4"),
        (CASES["loads of symmetric cells"], "each has the loads of the first"),
        ((f"{DIPOLE}|{BRANCH}", FED), "the GW card on line 3 on the GW card on line 2"),
        (CASES["stub"], "taken as terminals: the GW card on line 3"),
        ((RAISED, f"GD 0 0 0 0 13 .005|{FED}", 1), "means nothing without a GN card, so this is free space"),
        ((RAISED, f"GN 0 16 0 0 13 .005 2 .001|{FED}", 1), "radial screen"),
        ((RAISED, f"GN 0 0 0 0 13 .005|GD 0 0 0 0 80 4 10 2|{FED}", 1), "second ground medium of the GD card"),
        ((RAISED, FED, 1), "no GN card"),
        ((MONOPOLE, "GN 1|EX 0 1 1 0 1 0", -1), "write GE 1"),
        ((f"{DIPOLE}|{DIPOLE}", FED), "exactly on another is left out: from the GW card on line 3"),
        ((DIPOLE, f"{FED}|FR 0 1 0 0 100|XQ|LD 4 1 1 1 5"), "Left out after it: LD on line 7 and FR on line 8"),
        ((DIPOLE, f"FR 0 1 0 0 100|{FED}"), "NEC keeps the last"),
        ((DIPOLE, f"{FED}|NX"), "Only the first structure"),
        ((DIPOLE, "EX 5 1 11 0 1 0"), "slope-discontinuity"),
        ((DIPOLE, f"IS 0 1 0 0 3 1e-5 .001|{FED}"), "conductivity of the insulation"),
        (("GW 1 21 0 -9 0 0 9 0 #12|GS 0 0 ft", FED), "#12/ft"),
    ],
)
def test_what_departs_from_the_deck_or_might_surprise_is_announced(parts, note):
    assert note in said(from_deck(*parts))


def test_an_end_within_a_segment_is_not_joined():
    """nec2c is no judge here: its answer swings with the end's distance from the segment's centre."""
    alone, touching, joined = (
        impedance_ohm(from_deck(one)) for one in (DIPOLE, f"{DIPOLE}|{BRANCH}", f"{EVEN}|{BRANCH}")
    )
    assert abs(touching - alone) < 0.1 * abs(joined - alone)


@needs_nec2c
def test_a_vertical_over_low_radials_stays_near_nec2cs_sommerfeld_ground():
    parts = (
        "GW 1 5 0 0 .003 .24 0 .003 .00003|GR 1 8|GW 30 7 0 0 .003 0 0 .247 .00003",
        "GN 2 0 0 0 13 .2|EX 0 30 1 0 1 0",
        1,
    )
    assert apart_from_nec2c(from_deck(*parts), deck(*parts)) < 0.03


def test_a_plain_deck_needs_no_announcement():
    assert from_deck(DIPOLE, f"EK|LD 5 0 0 0 5.8e7|PQ|{FED}").approximations == ()


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ((f"{DIPOLE}|SP 0 0 1 1 1 0 0 .1",), "line 3, SP card: surface patches"),
        ((f"GF 0|{DIPOLE}",), "line 2, GF card"),
        ((DIPOLE, "EX 1 1 1 0 90 0 0"), "line 4, EX card: a plane wave"),
        ((DIPOLE, "EX 0 1 22 0 1 0"), "line 4, EX card: .* segments 1 to 21"),
        ((DIPOLE, "EX 0 7 1 0 1 0"), "line 4, EX card: no wire has tag 7"),
        ((DIPOLE, f"{FED}|UM 0 0 0 0 2 0"), "line 5, UM card: .*not supported"),
        ((DIPOLE, f"LD 9 1 1 1 5|{FED}"), "line 4, LD card: .*type 9"),
        ((DIPOLE, f"{FED}|FR 0 999999999 0 0 1 1|XQ"), "line 5, FR card: .*limit"),
        ((DIPOLE, f"{FED}|{DIPOLE}"), "line 5, GW card: it comes after the GE card"),
        ((DIPOLE, "EK"), "no EX card"),
        (("GW 1 21 0 -.24 0 0 .24 .001",), "line 2, GW card: .*radius"),
        (("GW 1 21 0 0 0 0 0 0 .001",), "line 2, GW card: the wire starts where it ends"),
        (("GW 1 21 0 -len 0 0 len 0 .001",), 'line 2, GW card: .*"len" is not defined'),
        (("GW 1 21 0 0 -1 0 0 1 .001", f"GN 1|{FED}", 1), "GW card on line 2 lies below the ground"),
        ((f"{DIPOLE}|GW 2 4 0 .1 0 0 .5 0 .0005",), "GW card on line 2 and the GW card on line 3 overlap"),
    ],
)
def test_what_is_not_supported_is_refused_by_card_and_line(parts, message):
    with pytest.raises(InputError, match=message):
        from_deck(*parts)


def test_a_gyrator_behind_a_far_source_is_a_current_source():
    """As EZNEC writes it, with one wire of virtual segments; cocoaNEC and 4nec2 do much the same."""
    virtual = "LD 4,3,1,0,1.E+10,0.|LD 4,3,2,0,1.E+10,0.|EX 0,3,1,0,0.,1.|EX 0,3,2,0,2.,0."
    gyrators = "NT 3,1,1,11,0.,0.,0.,1.,0.,0.|NT 3,2,2,11,0.,0.,0.,1.,0.,0."
    antenna = from_deck(f"{PAIR}|GW 3,3,100.,100.,100.,100.03,100.03,100.03,.0001", f"{virtual}|{gyrators}")
    direct = from_deck(PAIR, "EX 6 1 11 0 1 0|EX 6 2 11 0 0 -2")
    assert (antenna.wires, antenna.sources, antenna.networks, antenna.loads) == (direct.wires, direct.sources, (), ())
    assert [(source.amps, source.phase_deg) for source in direct.sources] == [(1, 0), (2, -90)]


def test_a_line_to_a_shorted_dummy_is_a_stub():
    antenna = from_deck(*CASES["stub"])
    assert (len(antenna.wires), antenna.lines, [stub.end for stub in antenna.stubs]) == (1, (), ["short"])


def test_4nec2s_traps_insulation_percentages_and_mininec_ground():
    cards = "LD 6 1 25% 25% 0 2uH 15pF|LD 7 0 0 0 4.5 1mm|GN 3 0 0 0 17 .015|EX 0 1 50% 0 1 0"
    antenna = from_deck(RAISED.replace(" 21 ", " 10 "), cards, 1)
    (trap,) = antenna.loads
    assert (trap.kind, trap.at, trap.q, trap.inductance_h) == ("trap", 0.25, 100, 2e-6)
    assert (antenna.sources[0].at, antenna.ground.kind, antenna.wires[0].insulation.radius_m) == (0.5, "mininec", 0.001)


def test_xnec2c_applies_the_cards_after_its_pattern_card():
    text = deck(RAISED, f"{FED}|FR 1 3 0 0 100 2|RP 0 1 1|ZO 200|GN 1", 1).replace("FR 0 1 0 0 300 0\n", "")
    antenna = read_nec(text, "deck")
    assert (antenna.ground.kind, antenna.reference_ohm, antenna.freqs_hz) == ("perfect", 200, (100e6, 200e6, 400e6))
    assert "GN on line 8" in said(antenna)


def test_a_deck_for_nec5_is_fed_at_a_segments_end():
    text = "CM ! Written by EZNEC/Pro+ v. 7.0 in NEC-5 format.\n" + deck(EVEN, "LD 4,1,-1,0,5.,0.|EX 4,1,10,0,1.4,0.")
    antenna = read_nec(text, "deck")
    assert (antenna.sources[0].at, antenna.sources[0].amps, antenna.loads[0].at) == (0.5, 1.4, 0)


def test_an_end_that_nec_leaves_off_the_ground_carries_no_current_into_it():
    joined, loose = (impedance_ohm(from_deck(MONOPOLE, "GN 1|EX 0 1 1 0 1 0", flag)) for flag in (1, -1))
    assert abs(joined) < 50 < 500 < -loose.imag


_FIELDS = st.lists(
    st.sampled_from(["0", "1", "2", "3", "-1", "11", ".3", "-.2", "1e-3", "1e300", "50%", "x"]), max_size=10
)
_CARDS = st.tuples(
    st.sampled_from(
        [
            "GW",
            "GC",
            "GA",
            "GH",
            "GM",
            "GR",
            "GX",
            "GS",
            "GE",
            "LD",
            "TL",
            "NT",
            "EX",
            "GN",
            "GD",
            "FR",
            "IS",
            "ZO",
            "XQ",
        ]
    ),
    _FIELDS,
)


@given(st.lists(_CARDS, max_size=3))
def test_any_cards_give_a_solution_or_an_input_error(cards):
    lines = [" ".join([name, *fields]) for name, fields in cards]
    geometry = [line for line in lines if line[0] == "G" and line[1] not in "ND"]
    with suppress(InputError):
        antenna = from_deck(
            "|".join([PAIR, *geometry]), "|".join([FED, *(one for one in lines if one not in geometry)])
        )
        assert abs(solve(antenna, [3e6])[0].impedance_ohm) >= 0
