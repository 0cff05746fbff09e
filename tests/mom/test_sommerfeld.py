import numpy as np
import pytest

from lpdalab import InputError, load_antenna, save_antenna
from lpdalab.antenna.geometry import Ground
from lpdalab.mom import cautions, reduction, sweep
from lpdalab.mom.sommerfeld import bessel_j0
from tests.support.decks import deck, export_errors, from_deck
from tests.support.nec2c import mismatch, needs_nec2c
from tests.support.plane_waves import soil_reactions_ohm
from tests.support.wire_antennas import dipole, fed, loop, path, raised, vertical

ONE_METRE_HZ = 299.792458e6


def soil(permittivity=13, conductivity_s_per_m=0.1):
    return Ground(kind="sommerfeld", permittivity=permittivity, conductivity_s_per_m=conductivity_s_per_m)


def ohm(antenna):
    return sweep(antenna, [ONE_METRE_HZ]).impedance_ohm[0]


@needs_nec2c
@pytest.mark.parametrize("constants", ["3 .01", "13 .1", "20 2"])
@pytest.mark.parametrize("ends", ["0 -.24 .01 0 .24 .01", "0 -.2 .01 0 .2 .28", "0 0 .01 0 0 .49"])
def test_level_sloping_and_upright_wires_agree_with_nec2c(ends, constants):
    parts = f"GW 1 41 {ends} .00005", f"GN 2 0 0 0 {constants}|EX 0 1 21 0 1 0"
    apart, gain_db = export_errors(from_deck(*parts), deck(*parts).replace("XQ", "RP 0 1"))
    assert apart < 0.03
    assert abs(gain_db) < 0.2


@pytest.mark.parametrize(
    "antenna",
    [
        dipole(height_m=0.03, ground=soil(81, 100)),
        dipole(height_m=0.03, ground=soil(80, 0)),
        fed(path((0, 0, 0.05), (0, 2.4, 0.1), (0.3, 2.4, 0.6), radius_m=1e-4), ground=soil(5, 0.01)),
        raised(loop(4, 0.1, 1e-4), 0.04, soil()),
    ],
    ids=["sea", "no loss", "long", "small"],
)
def test_where_nec2c_is_no_judge_a_sum_of_plane_waves_agrees(antenna):
    ours, summed = soil_reactions_ohm(antenna, ONE_METRE_HZ)
    assert ours == pytest.approx(summed, rel=2e-3)


@pytest.mark.parametrize("tilt_deg", [0, 50])
@pytest.mark.parametrize(
    ("height_m", "ground", "limit"),
    [
        (0.2, soil(1, 1e9), Ground()),
        (0.2, soil(1, 0), None),
        (2, soil(), Ground(kind="lossy", conductivity_s_per_m=0.1)),
    ],
)
def test_it_meets_perfect_ground_free_space_and_reflection_coefficients(height_m, ground, limit, tilt_deg):
    assert mismatch(*(ohm(raised(dipole(), height_m, one, tilt_deg)) for one in (ground, limit))) < 5e-4


def test_a_band_is_its_frequencies_solved_in_full_for_the_price_of_a_few(monkeypatch):
    antenna, freqs_hz, counts = raised(dipole(), 0.1, soil(), 20), np.linspace(1.5e8, 4.5e8, 100), []
    in_full = reduction._in_full
    monkeypatch.setattr(reduction, "_in_full", lambda *given: counts.append(len(given[2])) or in_full(*given))
    band = sweep(antenna, freqs_hz).impedance_ohm
    assert sum(counts) < 20
    assert mismatch(band[::11], sweep(antenna, freqs_hz[::11]).impedance_ohm).max() < 5e-4


def test_our_own_file_keeps_it_and_lossy_ground_keeps_its_meaning(tmp_path):
    for kind in ("sommerfeld", "lossy"):
        save_antenna(dipole(height_m=0.05, ground={"kind": kind}), tmp_path / f"{kind}.toml")
    exact, reflected = (load_antenna(tmp_path / f"{kind}.toml") for kind in ("sommerfeld", "lossy"))
    assert mismatch(ohm(exact), ohm(reflected)) > 0.05
    assert cautions(exact, [3e8]) == []
    assert 'kind "sommerfeld"' in cautions(reflected, [3e8])[0]


def test_what_is_still_approximated_or_refused_is_said():
    assert "touches lossy ground" in cautions(vertical(ground=soil()), [3e8])[0]
    assert ohm(vertical(ground=soil())) == pytest.approx(ohm(vertical()))
    assert "closer than the model resolves" in cautions(dipole(height_m=5e-4, ground=soil()), [3e8])[0]
    for height_m, words in ((-0.01, "below the ground"), (1e4, "too far for Sommerfeld")):
        with pytest.raises(InputError, match=words):
            ohm(dipole(height_m=height_m, ground=soil()))


def test_the_bessel_function_is_scipys():
    from scipy.special import j0

    x = np.linspace(0, 300, 3001)
    assert bessel_j0(x) == pytest.approx(j0(x), abs=2e-7)
