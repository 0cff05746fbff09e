from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

import lpdalab
from benchmarks.design_brief import by_nec2c
from lpdalab.design import performance
from lpdalab.formats.antennas.files import antenna_text
from tests.support.nec2c import needs_nec2c

GRID_HZ = np.arange(300, 1001) * 1e6


def test_a_wanted_gain_is_reached_and_more_takes_more_elements():
    designs = [lpdalab.design_lpda("400:700", gain_dbi=gain_dbi) for gain_dbi in (8, 9.5)]
    for design, gain_dbi in zip(designs, (8, 9.5), strict=True):
        assert np.quantile(design.performance.gain_dbi, 0.1) == pytest.approx(gain_dbi, abs=0.3)
    assert len(designs[0].layout.elements) < len(designs[1].layout.elements)


def test_circularizing_shortens_both_ends_and_the_director_lifts_the_top_of_the_band():
    plain = lpdalab.design_lpda("500:1000")
    refined = lpdalab.design_lpda("500:1000", circularize=True, director=True)
    shares = [
        new.length_m / old.length_m for old, new in zip(plain.layout.elements, refined.layout.elements, strict=True)
    ]
    assert shares[0] < 1 == max(shares) > shares[-1]
    assert refined.performance.gain_dbi[-1] > plain.performance.gain_dbi[-1] + 0.3
    assert len(refined.antenna.wires) == len(plain.antenna.wires) + 1


def test_the_files_are_a_model_a_cut_list_and_a_drawing_and_none_is_overwritten(cli):
    arguments = ("design", "--band", "400:600", "--tau", 0.75, "--out", "mine.maa")
    done = cli(*arguments[:-1], "mine.nec")
    assert "tau = 0.75 is outside Carrel's range" in done.out
    count = len(lpdalab.load_antenna("mine.nec").wires)
    assert len(Path("mine-cut-list.csv").read_text().splitlines()) == 1 + count
    assert Path("mine-drawing.png").read_bytes().startswith(b"\x89PNG")
    assert "mine-cut-list.csv already exists" in cli(*arguments).err


def test_the_optimizer_meets_the_brief_where_carrels_method_has_spikes(cli):
    assert lpdalab.design_lpda("300:1000").performance.swr.max() > 2
    done = cli("design", "--band", "300:1000", "--optimize", "--json", "--out", "best.toml")
    solved = lpdalab.sweep(lpdalab.load_antenna("best.toml"), GRID_HZ)
    assert (done.status, done.json["meets_brief"]) == (0, True)
    assert solved.swr(50).max() <= 2
    assert solved.gain_dbi([1, 0, 0]).min() >= 6.5
    assert done.json["elements"][-1]["position_m"] + done.json["stub_m"] <= 1.35
    assert done.json["boom_spacing_m"] - done.json["boom_width_m"] >= 0.002


@pytest.mark.parametrize(("costly", "tolerance"), [(800, 0.003), (100, 0.03)])
def test_the_check_finds_what_the_solver_finds_at_each_frequency_and_says_how_far_it_is(costly, tolerance, monkeypatch):
    shown = []
    monkeypatch.setattr(performance, "_COSTLY", costly)
    monkeypatch.setattr(performance, "stage", lambda text: shown.append(text) or nullcontext())
    design = lpdalab.design_lpda("300:700")
    found = design.performance
    chosen = [*range(0, len(found.swr), 29), found.swr.argmax()]
    solved = lpdalab.sweep(design.antenna, found.freqs_hz[chosen])
    assert 1 / found.swr[chosen] == pytest.approx(1 / solved.swr(), abs=tolerance)
    assert found.gain_dbi[chosen] == pytest.approx(solved.gain_dbi([1, 0, 0]), abs=10 * tolerance)
    assert (shown[0].endswith("to 700 MHz"), len(shown) > 1) == (True, costly == 100)


def test_a_brief_out_of_reach_fails(cli):
    done = cli("design", "--band", "430:440", "--optimize", "--gain", 20)
    assert done.status == 1
    assert "FAIL" in done.out


@needs_nec2c
def test_nec2c_confirms_the_built_in_design_across_the_band_and_through_its_worst_spike():
    antenna = lpdalab.load_antenna("lpda-300-1000-matched")
    ours = lpdalab.sweep(antenna, GRID_HZ)
    assert ours.swr().max() <= 2
    deck, worst_mhz = antenna_text(antenna, "nec")[0], 300 + ours.swr().argmax()
    for swr, gain_dbi in (by_nec2c(deck, 300, 11, 70), by_nec2c(deck, worst_mhz - 5, 11, 1)):
        assert swr.max() <= 2
        assert gain_dbi.min() >= 6.5
