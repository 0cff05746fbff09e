import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lpdalab import InputError, load_antenna, solve
from lpdalab.formats.antennas.files import antenna_format, save_antenna
from lpdalab.formats.antennas.toml import toml_text
from tests.formats.antennas.nec.test_writer import CASES
from tests.support.decks import deck, maa
from tests.support.nec2c import mismatch
from tests.support.runs import ROOT

# From MMANA-GAL's own results for these files, and from nec2c or the deck's author.
PUBLISHED = [
    ("maa/moxon_yagi_d1.25mm.maa", 145, 51.46 - 0.286j, 0.1),
    ("maa/res_vertical_yagi_15m.maa", 21.05, 49.70 + 0.47j, 0.1),
    ("maa/res_vee_dipole_taper.maa", 7.1, 50.28 + 0.44j, 0.1),
    ("maa/res_dipole_stack.maa", 7.15, 58.96 + 0.41j, 0.1),
    ("maa/res_monopole_freq0.maa", 7.1, 36.03 + 0.15j, 0.1),
    ("maa/res_top_load.maa", 7.15, 49.07 + 0.26j, 0.1),
    ("nec/dipole_wizard.nec", 300, 72.079 - 0.002j, 0.03),
    ("nec/folded_dipole_toys.nec", 144, 267.1 - 70.7j, 0.03),
    ("nec/lpda_guide_ex5.nec", 46.29, 46.056 - 2.603j, 0.03),
    ("nec/lpda_xnec2c_35-55MHz.nec", 35, 45.00 - 1.33j, 0.03),
    ("nec/vertical_xnec2c_inv_L.nec", 3, 31.40 + 31.13j, 0.03),
    ("nec/yagi_xnec2c_2m.nec", 140, 28.75 - 13.20j, 0.03),
]


@pytest.mark.parametrize(("name", "mhz", "ohm", "allowed"), PUBLISHED)
def test_real_files_give_their_published_impedance(samples, name, mhz, ohm, allowed):
    assert mismatch(solve(load_antenna(samples / name), [mhz * 1e6])[0].impedance_ohm, ohm) <= allowed


def test_every_sample_is_told_apart_and_every_antenna_solves_and_survives_as_toml(samples):
    antennas = {*samples.glob("nec/*.nec"), *samples.glob("maa/*.maa")}
    assert {path for path in samples.glob("*/*") if antenna_format(path)} == antennas
    for path in antennas:
        antenna = load_antenna(path)
        assert solve(antenna, antenna.freqs_hz[:1])[0].input_power_w > 0
        save_antenna(antenna, copy := f"{path.name}.toml")
        assert load_antenna(copy).model_dump() == antenna.model_dump()


def test_the_manuals_example_solves():
    Path("a.toml").write_text((ROOT / "docs/antenna-files.md").read_text("utf-8").split("```toml")[1].split("```")[0])
    antenna = load_antenna("a.toml")
    assert all(0 < solution.efficiency < 1 for solution in solve(antenna, antenna.freqs_hz))


def test_a_legacy_code_page_keeps_its_comment(samples):
    assert "усиление" in load_antenna(samples / "maa/hy_gain_gp_cyrillic.maa").notes


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
@pytest.mark.parametrize(
    ("name", "text"), [("a.txt", deck()), ("b.maa", deck()), ("c.nec", maa()), ("d", maa())], ids=range(4)
)
def test_the_content_decides_the_format_whatever_the_ending_or_encoding(name, text, encoding):
    Path(name).write_bytes(text.replace("Wires", "ワイヤ定義").replace("\n", "\r\n").encode(encoding))
    assert len(load_antenna(name).wires) == 1


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.ez", b"\x01\x00\xff" * 50, "a.ez: .*save the model as a NEC-2 deck"),
        ("a.csv", b"angle,level\n0,1\n", "a.csv: not an antenna file"),
        ("a.nec", b"", "a.nec: the deck has no wires"),
        ("a.maa", b"hello", "a.maa: not an MMANA file"),
        ("a.nec", b"CM\n" * 2_000_000, "larger than the limit"),
    ],
    ids=range(5),
)
def test_other_files_are_refused_by_name(name, content, message):
    Path(name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_antenna(name)


def test_toml_holds_every_field_exactly():
    for number, antenna in enumerate([*CASES.values(), load_antenna("lpda-300-1000")]):
        assert save_antenna(antenna, f"{number}.toml") == []
        assert load_antenna(f"{number}.toml").model_dump() == antenna.model_dump()


@given(st.text())
def test_any_notes_stay_text_in_toml(notes):
    assert tomllib.loads(toml_text(CASES["trap"].model_copy(update={"notes": notes}))).get("notes", "") == notes
