from pathlib import Path

import pytest

from lpdalab import load_antenna, solve
from lpdalab.formats.reader import read_measurement
from tests.support.decks import FED, deck


def test_a_yagi_goes_round_all_three_formats_unchanged(cli):
    for source, target in (("yagi-500", "a.nec"), ("a.nec", "b.MAA"), ("b.MAA", "c.toml")):
        assert cli("convert", source, target).status == 0
    old, new = (solve(load_antenna(name), [500e6])[0] for name in ("yagi-500", "c.toml"))
    assert new.impedance_ohm == pytest.approx(old.impedance_ohm, rel=1e-6)


def test_what_was_assumed_and_lost_is_printed_and_kept(cli):
    Path("a.nec").write_text(deck("GW 1 21 0 -.24 1 0 .24 1 .001", f"GN 2 16 0 0 5 .001 2 .001|{FED}", 1))
    done = cli("convert", "a.nec", "b.maa")
    assert "radial screen" in done.out
    assert "has no soil" in done.out
    assert "radial screen" in cli("model", "b.maa").out


def test_freq_sets_the_files_frequencies(cli):
    assert cli("convert", "dipole", "a.nec", "--freq", "400:500:50", "--json").json["kind"] == "antenna"
    assert load_antenna("a.nec").freqs_hz == (400e6, 450e6, 500e6)


def test_a_measurement_converts_with_the_readers_flags(cli):
    Path("a.s1p").write_text("# MHz S RI R 50\n100 0.1 0.2\n200 0.3 -0.1\n")
    Path("b.txt").write_text("\n".join(str(-level) for level in range(36)))
    assert cli("convert", "a.s1p", "a.csv", "--json").json["kind"] == "reflection"
    assert read_measurement("a.csv").s("s11") == pytest.approx([0.1 + 0.2j, 0.3 - 0.1j])
    assert cli("convert", "b.txt", "b.csv", "--angles", "0:350", "--unit", "dBm").status == 0
    assert read_measurement("b.csv").table["angle_deg"].max() == 350


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("dipole", "there.nec"), "already exists"),
        (("dipole", "a.csv"), "an antenna is written as"),
        (("missing.nec", "a.toml"), "neither a file"),
        (("there.s1p", "a.nec"), "not an antenna file"),
        (("there.s1p", "a.csv", "--freq", "100"), "--freq is for antennas"),
        (("dipole", "a.nec", "--freq-unit", "MHz"), "--freq-unit is for"),
    ],
)
def test_a_refusal_writes_nothing_and_overwrites_nothing(cli, arguments, message):
    for name in ("there.nec", "there.s1p"):
        Path(name).write_text("mine")
    done = cli("convert", *arguments)
    assert (done.status, message in done.err) == (2, True)
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"there.nec": "mine", "there.s1p": "mine"}
