from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lpdalab import InputError, design_lpda, load_antenna, sweep
from lpdalab.design.report import write_design
from lpdalab.formats.antennas.files import antenna_format
from tests.support.decks import said
from tests.support.nec2c import mismatch

HEADER = "Element,Position (mm),Length (mm),Diameter (mm)"
YAGI = f"{HEADER}|reflector,0,289,5.1|driven,120,266,5.1|director,240,257,5.1|director,360,254,5.1|director,480,257,5.1"
THREE_M = np.array([[0, 1.0414, 0.00635], [0.3048, 0.9906, 0.00635], [0.5588, 0.9144, 0.00635]])
LOG = "No,Position (m),Length (m),Diameter (mm)|1,0,1,10|2,.3,.9,10|3,.57,.81,8"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(rows):
    Path("a.csv").write_text(rows.replace("|", "\n"), encoding="utf-8")
    return load_antenna("a.csv")


def sizes_m(antenna):
    return np.array(sorted((wire.start_m[0], wire.length_m, 2 * wire.radius_m) for wire in antenna.wires))


def test_a_table_of_the_built_in_yagi_is_that_yagi(cli):
    assert sizes_m(read(YAGI)) == pytest.approx(sizes_m(load_antenna("yagi-500")), abs=5e-4)
    ours, built_in = (cli("model", name, "--freq", 500, "--json").json for name in ("a.csv", "yagi-500"))
    assert ours["points"][0]["gain_dbi"] == pytest.approx(built_in["points"][0]["gain_dbi"], abs=0.05)
    assert ours["remarks"] == []


@pytest.mark.parametrize(
    "rows",
    [
        "Type;Pos. [cm];Länge [cm];Ø [mm]|R;0;104,14;6,35|DE;30,48;99,06;6,35|D1;55,88;91,44;6,35",
        "element,spacing_in,half_length_in,radius_in|REF,,20 1/2,1/8|DE,12,19½,1/8|D1,10,18,.125|Total,22,,",
        "My Yagi|Diameter: 1/4 in|Name\tTo next\tLength|Refl\t1'\t3' 5\"|Driven\t10 in\t3'3\"|Dir\t-\t3 ft",
        "All dimensions in mm|Position,Length,Diameter,Driven|0,914.4,6.35,|254,990.6,6.35,x|558.8,1041.4,6.35,",
        'Element,Distance,Length,Dia|,mm,mm,mm|R,0,"1,041.4",6.35|Dipole,304.8,990.6,6.35|D,558.8,914.4,6.35',
        "Element,Reflector,Driven,Director|Position (in),0,12,22|Length (in),41,39,36|Diameter (in),.25,.25,.25",
        "Element Position (in) Length (in) Diameter (in)|Reflector 0 41 0.25|Driven 12 39 0.25|Director 1 22 36 0.25",
        "Frequency: 299.792458 MHz|Role,Position (λ),Length (λ),Diameter (mm)|"
        "R,0,1.0414,6.35|DE,.3048,.9906,6.35|D,.5588,.9144,6.35",
    ],
)
def test_every_way_to_write_one_yagi_gives_it(rows):
    antenna = read(rows)
    assert sizes_m(antenna) == pytest.approx(THREE_M)
    assert antenna.wires[antenna.sources[0].wire - 1].length_m == pytest.approx(0.9906)


def test_a_mark_for_thousands_is_told_from_a_decimal_one():
    antenna = read("Element;Position (mm);Length (mm);Diameter (mm)|R;0;1.040;6,350|DE;300;990;6,350")
    assert sizes_m(antenna)[0] == pytest.approx([0, 1.04, 0.00635])


def test_a_workbook_is_read_from_the_sheet_that_has_elements():
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Parts to buy"])
    sheet = book.create_sheet("Yagi")
    for row in (["Frequency (MHz)", 500], [], HEADER.split(","), ["Reflector", 0, 289, 5.1], ["Driven", 120, 266, 5.1]):
        sheet.append([None, *row])
    book.save("a.xlsx")
    antenna = load_antenna("a.xlsx")
    assert (antenna.freqs_hz, sizes_m(antenna)[1].tolist()) == ((500e6,), pytest.approx([0.12, 0.266, 0.0051]))


def test_a_log_periodic_has_a_crossed_feeder_and_is_fed_at_its_front():
    antenna = read(f"{LOG}|Feeder: 112,5 ohm|Stub,25 cm")
    assert [(line.impedance_ohm, line.crossed) for line in antenna.lines] == [(112.5, True)] * 2
    assert (antenna.sources[0].wire, antenna.stubs[0].wire, antenna.stubs[0].length_m) == (3, 1, 0.25)
    assert "ends open" in said(read(f"Feeder impedance (ohm),100|{LOG}"))


def test_our_cut_list_is_the_design_and_an_older_one_says_what_it_assumes(monkeypatch):
    monkeypatch.setattr("lpdalab.design.report.render_png", lambda *_: b"")
    design = design_lpda("500:600", director=True)
    write_design(design, Path("a.toml"), Path("cut.csv"), Path("a.png"))
    older = read("|".join(",".join(line.split(",")[:7]) for line in Path("cut.csv").read_text().splitlines()))
    listed, designed, assumed = (sweep(one, [550e6]) for one in (load_antenna("cut.csv"), design.antenna, older))
    assert mismatch(np.r_[listed.impedance_ohm, assumed.impedance_ohm], designed.impedance_ohm).max() < 0.003
    assert "Carrel's is assumed" in said(older)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (YAGI.replace("driven", "second"), 'no element is marked as driven.*"Feeder: 100 ohm"'),
        (YAGI.replace("reflector", "driven"), "2 elements are marked"),
        (YAGI.replace(" (mm)", ""), "line 2: the length has no unit"),
        (YAGI.replace("Diameter (mm)", "Diameter (m)"), "line 2: .* 5.1 m thick"),
        (YAGI.replace("254", "25A"), 'line 5: "25A" is not a length'),
        (YAGI.replace("480,257,5.1", "480;257;5.1"), "line 6"),
        (YAGI.replace("director,480,257,5.1", "director 480 257 5.1"), "line 6"),
        (YAGI.replace("254,5.1", "254,5,1"), "line 5: it has more cells"),
        (YAGI.replace("360", "240"), "lines 4 and 5 are 0 m apart"),
        (YAGI.replace("Position", "Spacing"), "could mean several things"),
        (YAGI.replace("Diameter", "Colour"), "no diameter"),
        (f"{LOG}|Feeder: 12 mm", "line 5: .* no impedance"),
        (HEADER + "|director,1,2,3" * 400, "limit of 300"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_is_missing_mistyped_or_in_doubt_is_refused_by_its_line(rows, words):
    with pytest.raises(InputError, match=words):
        read(rows)


def test_a_measurement_is_no_table_of_elements():
    Path("a.csv").write_text("Position (deg),Cable length (m),Level (dBm)\n0,2,-40\n10,2,-41\n")
    assert antenna_format(Path("a.csv")) is None


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.data(),
    st.sampled_from([("mm", 1e-3), ("cm", 0.01), ("m", 1), ("in", 0.0254), ("ft", 0.3048)]),
    st.sampled_from(",;\t"),
)
def test_any_yagi_reads_back_in_any_unit_and_order_and_a_damaged_one_never_crashes(data, unit, separator):
    count = data.draw(st.integers(2, 8))
    sizes = np.array([(0.2 * index, 1 - 0.02 * index, 0.004 + 0.001 * (index % 3)) for index in range(count)])
    table = [["Element", *(f"{name} ({unit[0]})" for name in ("Position", "Length", "Diameter"))]]
    for index in data.draw(st.permutations(range(count))):
        cells = [f"{size / unit[1]:.7f}".replace(".", "," if separator == ";" else ".") for size in sizes[index]]
        table.append([["Reflector", "Driven", f"Director {index}"][min(index, 2)], *cells])
    order = data.draw(st.permutations(range(4)))
    text = "|".join(separator.join(row[column] for column in order) for row in table)
    assert sizes_m(read(text)) == pytest.approx(sizes, abs=1e-6)
    at = data.draw(st.integers(0, len(text)))
    try:
        assert len(read(text[:at] + data.draw(st.text("0-/'\",; ex:", max_size=3)) + text[at + 1 :]).wires) >= count - 1
    except InputError as error:
        assert "a.csv" in str(error)
