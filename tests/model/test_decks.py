"""Decks that were once solved wrongly, most of them with no warning. The references are nec2c 1.3's."""

from pathlib import Path

import pytest

from lpdalab import load_antenna, model_antenna, stages
from lpdalab.mom import solver
from tests.support.decks import FED, from_deck, impedance_ohm
from tests.support.nec2c import mismatch

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize(
    ("name", "ohm", "gain_dbi", "ground"),
    [
        ("helix_xnec2c_left", 264 + 13j, 7.5, "perfect"),
        ("nec5_bare_gd", 35.6 - 3.0j, -0.04, "mininec"),
        ("sommerfeld_3m", 51.4 - 5.3j, -0.86, "sommerfeld"),
        ("sommerfeld_1m", 78.4 + 41.4j, -6.16, "sommerfeld"),
        ("sommerfeld_radials", 43.5 + 3.8j, -0.80, "sommerfeld"),
        ("nt_shunt", 44.5 - 23.6j, 1.0, None),
        ("nec4_gm_range", 40.8 + 4.0j, 8.68, None),
        ("nec4_gh", 29.6 + 282j, 1.87, None),
        ("narrow_triangle", 6.73 + 36.05j, None, None),
        ("scatter", 69.5 - 17.3j, None, None),
    ],
)
def test_impedance_and_peak_gain_are_right(name, ohm, gain_dbi, ground):
    model = model_antenna(CASES / f"{name}.nec")
    assert mismatch(model.sweep.impedance_ohm[0], ohm) <= 0.03
    assert gain_dbi is None or model.columns["gain_dbi"][0] == pytest.approx(gain_dbi, abs=0.2)
    assert model.summary()["ground"] == ground
    assert not any(words in " ".join(model.remarks) for words in ("approximated", "too low", "free space"))


def test_a_peak_at_the_zenith_is_found_at_every_frequency():
    columns = model_antenna(CASES / "zenith.nec").columns
    assert columns["gain_dbi"] == pytest.approx(8.915, abs=0.05)
    assert columns["peak_elevation_deg"] == pytest.approx(90, abs=0.5)


def test_a_left_handed_helix_starts_on_y_unless_xnec2c_stamped_the_deck(tmp_path):
    (path := tmp_path / "plain.nec").write_text((CASES / "helix_xnec2c_left.nec").read_text().replace("xnec2c", "hand"))
    assert load_antenna(path).wires[1].start_m == pytest.approx((0, 0.16, 0.06))


def test_either_port_of_a_shunt_may_be_the_idle_one():
    wires = "GW 1 21 0 -.24 0 0 .24 0 .0005|GW 2 1 50 0 0 50 0 .01 .0001"
    one, other = (from_deck(wires, f"NT {card}|{FED}") for card in ("1 11 2 1 .004 .006", "2 1 1 11 0 0 0 0 .004 .006"))
    assert impedance_ohm(other) == pytest.approx(impedance_ohm(one))


def test_a_mesh_too_large_to_refine_unasked_says_so(monkeypatch):
    monkeypatch.setattr(solver, "_AFFORDABLE", 60)
    assert "Raise --refine" in " ".join(model_antenna(CASES / "narrow_triangle.nec").remarks)


def test_a_deck_is_solved_once_in_a_named_stage_and_faces_as_when_it_is_loaded(monkeypatch):
    loaded, under_way, solve = load_antenna(CASES / "nec4_gm_range.nec"), [], solver.port_currents
    monkeypatch.setattr(solver, "port_currents", lambda *given: under_way.append(stages.UNDER_WAY[-1]) or solve(*given))
    assert model_antenna(CASES / "nec4_gm_range.nec").antenna == loaded
    assert under_way == ["Solving nec4_gm_range"]
