import pytest

from lpdalab.rf.parts import Cable
from lpdalab.units import LIGHT_M_PER_S


@pytest.mark.parametrize(("freq_hz", "makes_db"), [(440e6, (29.0, 43.7)), (1e9, (47.8, 75.1))])
def test_the_range_of_rg58_holds_the_published_makes(freq_hz, makes_db):
    cable = Cable(type="RG-58", length_m=100)
    less_db, more_db = cable.loss_range_db(freq_hz)
    assert (
        -less_db
        <= makes_db[0] - cable.matched_loss_db(freq_hz)
        < makes_db[1] - cable.matched_loss_db(freq_hz)
        <= more_db
    )
    assert cable.delay_s - 100 / (0.73 * LIGHT_M_PER_S) <= cable.delay_doubt_s


def test_declared_figures_take_the_place_of_the_makers_spread():
    cable = Cable(type="RG-58", length_m=10, velocity_factor=0.73, loss_tolerance_percent=5)
    assert cable.delay_doubt_s == pytest.approx(0.01 * cable.delay_s)
    assert cable.loss_range_db(1e9) == pytest.approx([0.05 * cable.matched_loss_db(1e9)] * 2)
