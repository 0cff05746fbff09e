import numpy as np
import openpyxl
import pytest

from lpdalab.errors import InputError
from lpdalab.formats.reader import read_measurement
from tests.support.files import lines, read

ANGLES = [0, 30, 60, 90, 120, 150, 180, 210, 240, 270, 300, 330]
A = [-30.5, -32.25, -38.0, -55.5, -50.0, -47.75, -44.0, -48.5, -51.0, -57.25, -39.0, -32.5]
B = [-31.5, -32.0, -35.5, -41.0, -49.5, -46.0, -45.5, -46.25, -50.5, -40.0, -35.0, -33.0]
BODY = lines("{},{}", ANGLES, A)


def comma(text):
    return text.replace(".", ",")


ONE_CUT = {
    "no header": (BODY, "level_db"),
    "snake case": ("angle_deg,level_dbm\n" + BODY, "level_dbm"),
    "Portuguese": ("Ângulo (º);Potência recebida (dBm)\n" + comma(lines("{};{}", ANGLES, A)), "level_dbm"),
    "graus": ("Graus\tNível [dBµV]\n" + comma(lines("{}\t{}", ANGLES, A)), "level_dbuv"),
    "spaces and decimal commas": (comma(lines("{} {}", ANGLES, A)), "level_db"),
    "quoted decimal commas": (lines('"{}","{}"', ANGLES, map(comma, map(str, A))), "level_db"),
    "units in the cells": (lines("{}°, {} dBm", ANGLES, A), "level_dbm"),
    "units as words": (lines("{} deg {} dBm", ANGLES, A), "level_dbm"),
    "a row of units": ("Azimuth,Gain\ndeg,dBi\n" + BODY, "gain_dbi"),
    "words of a heading apart": ("# Angle (deg) Received power (dBm)\n" + lines("{} {}", ANGLES, A), "level_dbm"),
    "level first": ("Level (dBm),Angle\n" + lines("{},{}", A, ANGLES), "level_dbm"),
    "titles and a footer": ("Lab 3, group 2\n2024\n\nAngle,dBm\n\n" + BODY + "\nMax,-30.5\n", "level_dbm"),
    "an index from pandas": (",angle,dBm\n" + lines("{},{},{}", range(12), ANGLES, A), "level_dbm"),
    "an unnamed index": (lines("{} {} {}", range(1, 13), ANGLES, A), "level_db"),
    "a clock": ("Time,Az,RSSI\n" + lines("12:00:{:02d},{},{}", range(12), ANGLES, A), "level_db"),
    "Markdown": ("| Angle | dBm |\n|---|---|\n" + lines("| {} | {} |", ANGLES, A), "level_dbm"),
    "angles along a row": (f"Angle,{str(ANGLES)[1:-1]}\nLevel (dBm),{str(A)[1:-1]}\n", "level_dbm"),
    "a normalised copy": ("Angle,dBm,Normalised\n" + lines("{},{},{}", ANGLES, A, np.add(A, 30.5)), "level_dbm"),
    "a copy in mW": (
        "Angle,P (dBm),P (mW)\n" + lines("{},{},{:.4e}", ANGLES, A, 10 ** (np.array(A) / 10)),
        "level_dbm",
    ),
    "remarks": ("Angle,dBm,Notes\n" + lines("{},{},{}", ANGLES, A, ["door open"] + [""] * 11), "level_dbm"),
    "settings that speak of angles": ("Elevation,10\nStart angle,0\nAngle step,30\n" + BODY, "level_db"),
    "analyzer settings above": ("RBW,10 kHz\nRef Level,0,dBm\n" + BODY, "level_db"),
    "a header on each page": (
        "Angle,dBm\n" + lines("{},{}", ANGLES[:6], A[:6]) + "Angle,dBm\n" + lines("{},{}", ANGLES[6:], A[6:]),
        "level_dbm",
    ),
    "radians": ("theta (rad),dB\n" + lines("{},{}", np.radians(ANGLES), A), "level_db"),
    "milliwatts": ("Angle,Power (mW)\n" + lines("{},{}", ANGLES, 10 ** (np.array(A) / 10)), "level_dbm"),
    "a logger's pairs": ("start\n" + lines("angle={}, rssi={} dBm", ANGLES, A), "level_dbm"),
    "real and imaginary": (
        "Angle,Re,Im\n" + lines("{},{},{}", ANGLES, *np.outer([0.6, -0.8], 10 ** (np.array(A) / 20))),
        "level_db",
    ),
    "statistics": (
        "Angle,Min,Mean,Max,SD\n" + lines("{},{},{},{},0.{}", ANGLES, np.subtract(B, 20), A, B, ANGLES),
        "level_db",
    ),
    "µ in another code page": ("Angle,dBÂµV\n" + BODY, "level_dbuv"),
    "a typographic minus": (BODY.replace("-", "−"), "level_db"),
    "labels in the cells": (lines("Angle: {} RSSI: {}", ANGLES, A), "level_db"),
}


@pytest.mark.parametrize(("text", "level"), ONE_CUT.values(), ids=ONE_CUT)
def test_one_cut_reads_the_same_however_it_is_laid_out(text, level):
    found = read(text)
    assert (found.kind, found.level_column) == ("pattern", level)
    assert list(found.table["angle_deg"]) == pytest.approx(ANGLES)
    assert list(found.table[level]) == pytest.approx(A)
    assert not {"series", "repeat", "freq_hz"} & set(found.table)


WIDE = lines("{},{},{}", ANGLES, A, B)
OTHER = lines("{},{}", ANGLES, B)
FREQS, PLANES = ("freq_hz", [300e6, 500e6]), ("plane", ["e", "h"])
TWO_CUTS = {
    "a column per frequency": ("Angle,300 MHz,0.5 GHz\n" + WIDE, *FREQS),
    "bare frequencies": ("Ângulo,300,500\n" + WIDE, *FREQS),
    "bare frequencies under no name": (",300,500\n" + WIDE, *FREQS),
    "frequencies with units of level": ("angle_deg,level_300MHz_dBm,level_500MHz_dBm\n" + WIDE, *FREQS),
    "frequencies over the names": (",300 MHz,500 MHz\nAngle,dBm,dBm\n" + WIDE, *FREQS),
    "a frequency in a space-separated header": ("Angle 300 MHz 500 MHz\n" + WIDE.replace(",", " "), *FREQS),
    "long": ("Frequência (MHz),Ângulo,dBm\n" + lines("300,{},{}", ANGLES, A) + lines("500,{},{}", ANGLES, B), *FREQS),
    "a table per frequency": (f"f = 300 MHz\nAngle,dBm\n{BODY}\nf = 500 MHz\nAngle,dBm\n{OTHER}", *FREQS),
    "a row per frequency": (f"MHz,{str(ANGLES)[1:-1]}\n300,{str(A)[1:-1]}\n500,{str(B)[1:-1]}\n", *FREQS),
    "planes as columns": ("Angle,E-plane (dB),H-plane (dB)\n" + WIDE, *PLANES),
    "planos": ("Ângulo,Plano E,Plano H\n" + WIDE, *PLANES),
    "planes as titles": (f"# E plane\n{BODY}# H plane\n{OTHER}", *PLANES),
    "planes in a column": ("Plane,Angle,dBm\n" + lines("E,{},{}", ANGLES, A) + lines("H,{},{}", ANGLES, B), *PLANES),
    "polarizations": ("Pol,Angle,dBm\n" + lines("H,{},{}", ANGLES, A) + lines("V,{},{}", ANGLES, B), *PLANES),
    "side by side": ("Angle,E,,Angle,H\n" + lines("{0},{1},,{0},{2}", ANGLES, A, B), *PLANES),
    "repeats": (
        "Angle,Medida 1,Medida 2,Média\n" + lines("{},{},{},{}", ANGLES, A, B, np.add(A, B) / 2),
        "repeat",
        [1, 2],
    ),
    "numbered repeats": ("Angle,1,2\n" + WIDE, "repeat", [1, 2]),
    "unnamed repeats": (WIDE, "repeat", [1, 2]),
    "different things": ("Angle,Co-pol,Cross-pol\n" + WIDE, "series", ["Co-pol", "Cross-pol"]),
    "titled tables": (f"Yagi\nAngle,dBm\n{BODY}Dipole\nAngle,dBm\n{OTHER}", "series", ["Yagi", "Dipole"]),
    "untitled tables": (f"Angle,dBm\n{BODY}Angle,dBm\n{OTHER}", "series", ["table 1", "table 2"]),
    "a table per sweep": (f"Sweep 1\nAngle,dBm\n{BODY}Sweep 2\nAngle,dBm\n{OTHER}", "repeat", [1, 2]),
    "grouped thousands": ('Angle,"1,000","2,400"\n' + WIDE, "freq_hz", [1e9, 2.4e9]),
    "H and V": ("Angle,H,V\n" + WIDE, "series", ["H", "V"]),
    "field components": (
        "Theta [deg.]  Phi   [deg.]  Mag(Theta)[dBi   ]  Mag(Phi  )[dBi   ]  Ax.Ratio[dB    ]\n-----\n"
        + lines("{} 90 {} {} {}", ANGLES, A, B, range(40, 4, -3)),
        "series",
        ["Mag(Theta)", "Mag(Phi )"],
    ),
}


@pytest.mark.parametrize(("text", "label", "values"), TWO_CUTS.values(), ids=TWO_CUTS)
def test_two_cuts_are_told_apart(text, label, values):
    found = read(text)
    assert list(found.table[label]) == [values[0]] * 12 + [values[1]] * 12
    assert list(found.table["angle_deg"]) == ANGLES * 2
    assert list(found.table[found.level_column]) == A + B


@pytest.mark.parametrize("mark", ["", "-", "---", "n/a", "NaN", "#N/A", "-999", "9.91E37", "-inf", "noise", "<-80"])
def test_a_placeholder_is_no_level(mark):
    found = read("Angle,dBm\n" + BODY.replace("-55.5", mark))
    assert list(found.table["level_dbm"]) == A[:3] + A[4:]
    assert found.notes


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (lines("{}", A), "--angles"),
        (lines("{},{}", range(1, 13), A), "--"),
        (lines("{},{}", ANGLES, 10 ** (np.array(A) / 20)), "--unit amplitude or --unit power"),
        (lines("{},{}", ANGLES, np.subtract(-30.5, A)), "--unit db"),
        ("Angle,Corrente (µA)\n" + lines("{},{}", ANGLES, np.add(A, 90)), "--unit amplitude or --unit power"),
        (BODY.replace("-55.5", "-5S.5"), 'line 4: "-5S.5"'),
        (BODY.replace("-30.5", "-3O.5"), 'line 1: "-3O.5"'),
        (BODY.replace("120,", "12O,"), 'line 5: "12O"'),
        ("Angle,dBm\n" + BODY.replace("-55.5", "-55,5"), "line 5"),
        ("Angle,dBm\n" + comma(BODY), "decimal comma"),
    ],
)
def test_a_doubt_is_named_with_its_cure(text, said):
    with pytest.raises(InputError, match=said):
        read(text)


def test_flags_settle_the_doubts():
    linear = lines("{}", 10 ** (np.array(A) / 20))
    amplitude, power = (read(linear, unit=unit, angles_deg="0:330").table for unit in ("amplitude", "power"))
    assert list(amplitude["angle_deg"]) == pytest.approx(ANGLES)
    assert list(amplitude["level_db"]) == pytest.approx(A)
    assert list(power["level_db"] * 2) == pytest.approx(A)
    assert list(read(WIDE, columns="angle,-,level dBm").table["level_dbm"]) == B
    assert list(read("Angle,Co,Cross\n" + WIDE, select="cross").table["level_db"]) == B


def test_a_workbook_s_sheets_name_their_cuts():
    book = openpyxl.Workbook()
    for title, levels in (("Plano E 500 MHz", A), ("Plano H 500 MHz", B)):
        sheet = book.create_sheet(title)
        for row in [
            [],
            [None, "Diagrama"],
            [None, "Ângulo", "dBm"],
            *([None, *pair] for pair in zip(ANGLES, levels, strict=True)),
        ]:
            sheet.append(row)
    book.save("cuts.xlsx")
    table = read_measurement("cuts.xlsx").table
    assert list(table["level_dbm"]) == A + B
    assert list(table["plane"]) == ["e"] * 12 + ["h"] * 12
    assert set(table["freq_hz"]) == {500e6}
