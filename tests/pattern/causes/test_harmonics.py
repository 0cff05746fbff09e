import numpy as np
import pytest

from lpdalab import load_antenna, load_bench
from lpdalab.antenna.alterations import with_feeder, with_longer_elements
from lpdalab.pattern.causes.harmonics import Harmonics
from lpdalab.rf.view import view_of

LPDA, BENCH = load_antenna("lpda-300-1000"), load_bench("sim")
ANGLES_DEG = np.arange(3.0, 360, 17)


@pytest.mark.parametrize(
    ("site", "values", "built"),
    [
        (BENCH.range, {}, LPDA),
        (None, {"feeder": np.log(170 / 450)}, with_feeder(LPDA, 170)),
        (None, {"length": 0.04}, with_longer_elements(LPDA, np.exp(0.04))),
    ],
)
def test_the_series_reads_what_a_full_solution_does(site, values, built):
    harmonics = Harmonics(view_of(LPDA, site, BENCH.chain), [(420e6, "e"), (420e6, "h")])
    sizes = abs(harmonics.basis(ANGLES_DEG) @ harmonics.series(values))[..., 0]
    for plane, size in zip("eh", sizes, strict=True):
        wanted = 10 ** (view_of(built, site, BENCH.chain).gain_db(420e6, plane, ANGLES_DEG) / 20)
        assert size == pytest.approx(wanted, abs=0.01 * wanted.max())
