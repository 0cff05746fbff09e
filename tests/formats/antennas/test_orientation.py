from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from lpdalab import load_antenna
from lpdalab.formats.antennas.orientation import oriented
from tests.support.decks import DIPOLE, FED, deck, from_deck, said

YAGI = load_antenna("yagi-500")


def turned_yagi(angles_deg, height_m=0):
    rows = [f"GW {n} 11 {' '.join(map(str, (*w.start_m, *w.end_m)))} {w.radius_m}" for n, w in enumerate(YAGI.wires, 1)]
    return "|".join([*rows, "GM 0 0 {} {} {} 0 0 {}".format(*angles_deg, height_m)])


@pytest.mark.parametrize(
    "angles_deg", [(0, 0, 0), (0, 0, 180), (0, 0, -90), (90, 0, 90), (0, -90, 0), (45, 0, 0), (10, 25, 37)]
)
def test_a_yagi_faces_along_its_boom_however_it_is_drawn(angles_deg):
    antenna = oriented(from_deck(turned_yagi(angles_deg), "EX 0 2 6 0 1 0"), [500e6])
    forward, along = Rotation.from_euler("xyz", angles_deg, degrees=True).apply([[1, 0, 0], [0, 1, 0]])
    assert antenna.boresight == pytest.approx(forward, abs=1e-3)
    assert abs(along @ antenna.polarization) == pytest.approx(1, abs=1e-3)
    assert "does not say which way" in said(antenna)


@pytest.mark.parametrize("freqs_hz", [(), tuple(np.linspace(400e6, 800e6, 41))])
def test_ground_a_missing_frequency_or_a_wide_sweep_do_not_mislead(freqs_hz):
    raised = from_deck(turned_yagi((0, 0, 90), 0.4), "GN 1|EX 0 2 6 0 1 0", 1)
    assert oriented(raised, freqs_hz).boresight == (0, 1, 0)


def test_a_monopole_faces_the_horizon():
    antenna = oriented(from_deck("GW 1 9 0 0 0 0 0 .24 .001", "GN 0 0 0 0 13 .005|EX 0 1 1 0 1 0", 1), [300e6])
    assert (antenna.boresight, antenna.polarization) == ((1, 0, 0), (0, 0, 1))


def test_a_turnstile_is_called_circular():
    crossed = from_deck(f"{DIPOLE}|GW 2 21 -.24 0 .01 .24 0 .01 .0005", f"{FED}|EX 0 2 11 0 0 1")
    assert "boresight is +z and the polarization is nearly circular" in said(oriented(crossed, [300e6]))


def test_an_antenna_that_cannot_be_solved_keeps_the_defaults_and_says_so():
    assert "taken as +x" in said(oriented(from_deck(), [900e9]))


def test_a_comment_or_a_key_overrides_the_inference():
    Path("a.nec").write_text("CM lpdalab boresight: 0 0 1\n" + deck())
    upright = "wires = [{ start_m = [0, 0, -1], end_m = [0, 0, 1], radius_m = 0.001 }]\nsources = [{ wire = 1 }]\n"
    Path("b.toml").write_text(upright)
    Path("c.toml").write_text(upright + "boresight = [0, 1, 0]\npolarization = [1, 0, 0]")
    Path("d.toml").write_text(upright + "boresight = [-1, 0, 0]")
    found = [load_antenna(name) for name in ("a.nec", "b.toml", "c.toml", "d.toml")]
    assert [(one.boresight, one.polarization, len(one.approximations)) for one in found] == [
        ((0, 0, 1), (0, 1, 0), 1),
        ((1, 0, 0), (0, 0, 1), 1),
        ((0, 1, 0), (1, 0, 0), 0),
        ((-1, 0, 0), (0, 0, 1), 1),
    ]


def test_a_deck_drawn_along_another_axis_gives_the_same_pattern_on_the_range(cli):
    cuts = []
    for name, angles_deg in (("usual.nec", (0, 0, 0)), ("upwards.nec", (90, -90, 0))):
        Path(name).write_text(deck(turned_yagi(angles_deg), "EX 0 2 6 0 1 0").replace(" 300 ", " 500 "))
        done = cli("pattern", "--antenna", name, "--freq", 500, "--plane", "e", "--json")
        assert done.json["verdict"] == "pass"
        assert "which way the antenna faces" in done.out
        cuts.append(done.json["cuts"][0]["model"])
    assert cuts[1]["hpbw_deg"] == pytest.approx(cuts[0]["hpbw_deg"], abs=0.1)
    assert cuts[1]["front_to_back_db"] == pytest.approx(cuts[0]["front_to_back_db"], abs=0.1)
