from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lpdalab import InputError
from lpdalab.formats.antennas.maa.reader import read_maa
from tests.support.decks import from_maa, maa, said

TAPERED = "0, -5, 0, 0, 5, 0, -0.001, -1"
VEE = "0, 0, 0, 0, 5, 0, 0.001, -1|0, 0, 0, 0, -5, 0, 0.001, -1"


def steps(antenna):
    return [(round(wire.length_m, 6), wire.radius_m) for wire in antenna.wires]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.removeprefix("Title\n"),
        lambda text: text.replace("Title", "14"),
        lambda text: text.replace("***Wires***", "* Провода *").replace("\n", "\n\n"),
        lambda text: text.replace(", ", ","),
        lambda text: text.replace(", ", ",\t").replace(".", ","),
        lambda text: text.replace(", ", ";").replace(".", ","),
        str.upper,
    ],
)
def test_a_file_reads_the_same_however_it_is_saved(change):
    plain, changed = from_maa(), read_maa(change(maa()), "file")
    assert (changed.wires, changed.sources, changed.freqs_hz) == (plain.wires, plain.sources, (14.99e6,))


def test_a_symmetric_taper_gives_the_whole_middle_and_then_each_side():
    antenna = from_maa(TAPERED, after="$$$|1|-0.001, 0, 2, 0.02, 1.5, 0.015, 99999.9, 0.01")
    assert steps(antenna) == [(2.5, 0.01), (1.5, 0.015), (2, 0.02), (1.5, 0.015), (2.5, 0.01)]
    assert (antenna.sources[0].wire, antenna.sources[0].at) == (3, 0.5)


def test_a_one_way_taper_is_cut_off_at_the_wires_end():
    antenna = from_maa(TAPERED, after="$$$|1|-0.001, 1, 4, 0.02, 7, 0.015, 3, 0.01")
    assert steps(antenna) == [(4, 0.02), (6, 0.015)]
    assert (antenna.sources[0].wire, antenna.sources[0].at) == (2, pytest.approx(1 / 6))


def test_a_stack_repeats_wires_sources_and_loads():
    antenna = from_maa(loads="w1c, 1, 5, 0", stack=", 2, 2, 12, 8, 0", ground="1, 20, 0, 50")
    assert sorted(wire.start_m[1:] for wire in antenna.wires) == [(-11, 16), (-11, 24), (1, 16), (1, 24)]
    assert [one.wire for one in antenna.sources] == [one.wire for one in antenna.loads] == [1, 2, 3, 4]


def test_the_kinds_of_load():
    rows = "w1c, 0, 2, 0, 100|w1c, 0, 0, 50, 0|w1c, 0, 2, 50, 200|w1c, 1, 6, -50|w1c, 2, 3, 1, 1e-6, 0"
    coil, capacitor, trap, fixed, rational = from_maa(loads=rows).loads
    assert coil.impedance_ohm(14.99e6) == pytest.approx(1.884 + 188.4j, rel=1e-3)
    assert capacitor.impedance_ohm(14.99e6) == pytest.approx(-212.3j, rel=1e-3)
    assert trap.impedance_ohm(15.9155e6).real == pytest.approx(200 * 200, rel=1e-3)
    assert fixed.impedance_ohm(1) == 6 - 50j
    assert rational.impedance_ohm(14.99e6) == pytest.approx(3 + 94.2j, rel=1e-3)


def test_phase_comes_before_volts_and_the_ground_line_gives_the_rest():
    antenna = from_maa(sources="w1c, 90, 2", ground="2, 10, 6, 75, 120, 60, 0")
    assert (antenna.sources[0].phase_deg, antenna.sources[0].volts, antenna.reference_ohm) == (90, 2, 75)
    assert (antenna.ground.kind, antenna.wires[0].start_m[2], antenna.wires[0].permeability) == ("mininec", 10, 150)
    assert "does not say what the soil is" in said(antenna)


@pytest.mark.parametrize(
    ("wires", "position", "along_m"),
    [
        (VEE, "w1b", 0),
        (VEE, "w1b1", 0.05),
        (VEE, "w1b3", 0.05 + 0.1 + 0.2),
        (VEE, "w1e", 5 - 0.05),
        (VEE, "W1", 2.5),
        (VEE.replace("-1", "10"), "w1c-2", 1.5),
        (VEE.replace("-1", "10"), "w1e2", 3.5),
    ],
)
def test_positions_count_pulses_and_a_free_end_has_none(wires, position, along_m):
    assert 5 * from_maa(wires, f"{position}, 0, 1").sources[0].at == pytest.approx(along_m)


def test_a_frequency_of_zero_is_replaced_by_an_announced_guess():
    antenna = read_maa(maa().replace("14.99", "0.0"), "file")
    assert antenna.freqs_hz == (14.7e6,)
    assert "Line 3 gives a frequency of 0" in said(antenna)


def test_switched_off_wires_keep_their_numbers_and_switched_off_loads_are_announced():
    text = maa("9, 0, 0, 9, 1, 0, 0, -1|" + VEE, "w3c, 0, 1", "w2c, 1, 50, 0").replace("1, 1\nw2c", "1, 0\nw2c")
    antenna = read_maa(text, "file")
    assert (antenna.wires[antenna.sources[0].wire - 1].end_m, antenna.loads) == ((0, -5, 0), ())
    assert "left out: wire 1" in said(antenna)
    assert "loads are switched off" in said(antenna)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (maa(sources="17, 0, 1"), "line 9, source 1: .*absolute pulse"),
        (maa(sources="w2c, 0, 1"), "line 9, source 1: it is on wire 2"),
        (maa(sources="w1c999, 0, 1"), "beyond wire 1"),
        (maa(sources=""), "nothing feeds"),
        (maa(TAPERED), "line 6, wire 1: .*taper table"),
        (maa(loads="w1c, 7, 1, 1"), "line 12, load 1: .*type 7"),
        (maa(stack=", 9999, 9999, 1, 1, 0"), "line 5, .*limit"),
        (maa(stack="999999999"), "cut short"),
        (maa(VEE).replace("\n2\n", "\n1\n"), "line 7, count of sources: this is not a count"),
        (maa().split("***Segmentation")[0], "ends before its segmentation"),
        (maa(ground="1, -1, 0, 50"), "wire 1 on line 6 lies below the ground"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_faulty_file_is_refused_by_line(text, message):
    with pytest.raises(InputError, match=message):
        read_maa(text, "file")


_FULL = maa(TAPERED, "w1c1, 0, 1", "w1b, 0, 2, 50, 200", "2, 10, 1, 50", ", 2, 1, 12, 8, 0", "$$$|1|-0.001, 0, 2, 0.02")
_TOKENS = _FULL.replace("\n", " \n ").split(" ")


@given(
    st.dictionaries(st.integers(0, len(_TOKENS) - 1), st.sampled_from(["", "0,", "-1,", "1e29,", "1e-29,", "x", "\n"]))
)
def test_any_damage_gives_an_antenna_or_an_input_error(damage):
    with suppress(InputError):
        assert read_maa(" ".join(damage.get(index, token) for index, token in enumerate(_TOKENS)), "file").wires
