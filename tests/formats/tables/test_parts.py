"""A row that looks like data is read, refused or named. Titles and footers do no harm."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lpdalab
from lpdalab.errors import InputError
from tests.support.files import read, saved
from tests.support.runs import measure

SWR = ["480,1.6", "490,1.4", "500,1.5", "510,1.8", "520,2.1"]
CUT = ["0,-40.1", "60,-47.3", "120,-58.2", "180,-55.7", "240,-58.5", "300,-47.6"]
TYPOS = ["480 6.5", "480;6.5", "480\t6.5", "~480,6.5", "480/,6.5", "4 80,6.5", "480.1.5", "52O,1.9O", "52O,1.9"]
TYPOS += ["about 480,6.5", "480x,6.5", "480?,6.5", "l80,6.5", "480: 6.5", "480 - 6.5", "480 MHz 6.5"]


def table(*rows):
    return "\n".join(rows) + "\n"


@pytest.mark.parametrize("header", [["Frequency (MHz),SWR"], []])
@pytest.mark.parametrize("place", [0, 2, 5])
@pytest.mark.parametrize("typo", TYPOS)
def test_a_mistyped_row_is_refused_by_its_line_wherever_it_is(typo, place, header):
    with pytest.raises(InputError, match=f"line {len(header) + place + 1}:"):
        read(table(*header, *SWR[:place], typo, *SWR[place:]), kind="reflection")


@pytest.mark.parametrize("first", ["O,-40.0", "about 0,-40.1", "front,-40.1", "0 -40.1"])
def test_a_pattern_never_loses_its_boresight_row(first):
    with pytest.raises(InputError, match="line 2:"):
        read(table("Angle (deg),Level (dBm)", first, *CUT[1:]))


@pytest.mark.parametrize(
    "text",
    ["Dipole 2 of 3", "2026-03-14 10:32", "14/03/2026", "Page 1 of 2", "Mean,1.68", "Temperature,23", "# 530,9.9"],
)
def test_titles_and_footers_are_harmless(text):
    found = read(table(text, "Frequency (MHz),SWR", *SWR, text))
    assert (found.table["swr"].tolist(), found.incomplete) == ([1.6, 1.4, 1.5, 1.8, 2.1], False)


def test_a_row_that_lacks_its_separator_is_refused_or_named():
    with pytest.raises(InputError, match="line 6:"):
        read(table(*SWR, "5306.5"), kind="reflection")
    assert "line 1." in read(table("4706.5", *SWR), kind="reflection").notes[0]


@given(st.integers(0, 4), st.integers(0, 6), st.sampled_from([*"OlSx~?/;:* \t", ""]), st.booleans())
def test_no_slip_of_one_key_loses_a_row_unnamed(place, at, key, inserted):
    rows = list(SWR)
    rows[place] = rows[place][:at] + key + rows[place][at + (not inserted) :]
    try:
        found = read(table("Frequency (MHz),SWR", *rows))
    except InputError as error:
        said, count = str(error), 0
    else:
        said, count = " ".join(found.notes), len(found.table)
    assert count == 5 or re.search(rf"line {place + 2}\b", said)


@pytest.mark.parametrize("heading", ["n/a", "", "-"])
def test_a_column_with_no_heading_is_left_out_by_name_and_its_neighbour_keeps_its_frequency(heading):
    found = read(table(f"Angle,{heading},2400", *(f"{row},{-43 - at}" for at, row in enumerate(CUT))))
    assert (len(found.table), found.table["freq_hz"].dropna().tolist()) == (6, [2400e6] * 6)
    assert "Columns that are not used: number 2." in found.notes


def test_a_column_that_is_not_used_is_named():
    found = read(table("Frequency (MHz),SWR,second try", *(f"{row},{3.5 + at}" for at, row in enumerate(SWR))))
    assert 'not used: "second try"' in found.notes[0]


@pytest.mark.parametrize(("row", "verdict"), [("530,", "pass"), (",6.5", "inconclusive"), ("530,high", "inconclusive")])
def test_a_reading_that_is_left_out_is_named_and_keeps_the_rest_from_passing(row, verdict):
    path = saved(table("Frequency (MHz),SWR", *SWR, row))
    for outcome in (lpdalab.check(path, antenna="dipole"), measure("swr", readings=path, antenna="dipole")):
        assert (outcome.verdict, "line 7" in " ".join(outcome.result.remarks)) == (verdict, True)


@pytest.mark.parametrize(("peak", "passes"), [("31.5", True), ("", False), ("n/a", False)])
def test_a_trace_with_a_level_missing_does_not_pass(peak, passes):
    rows = ["120,31.0,27.5", f"240,{peak},28.0", "360,33.5,29.0", "480,30.2,26.4"]
    outcome = measure("emission", trace=saved(table("Frequency (MHz),Peak (dBuV/m),Average (dBuV/m)", *rows)))
    remarks = " ".join(outcome.result.remarks)
    assert ("line 3" in remarks, "left out, and could" in remarks) == (not passes, not passes)
    assert passes or outcome.verdict == "inconclusive"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.s1p", "# MHz S RI R 50\n~480 0.7 0.1\n490 0.1 0.1\n"),
        ("a.msi", "HORIZONTAL 2\nO 0.0\n180 20.0\n360 0.0\n"),
        ("a.nec", "CE\nG W 1 11 0 -0.2 0 0 0.2 0 0.001\nGW 2 11 0.1 -0.2 0 0.1 0.2 0 0.001\nGE 0\nEX 0 2 6 0 1\nEN\n"),
    ],
)
def test_the_other_readers_refuse_a_mistyped_first_row_too(name, text):
    with pytest.raises(InputError, match="line 2"):
        lpdalab.inspect_file(saved(text, name))
