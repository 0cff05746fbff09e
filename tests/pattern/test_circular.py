"""A circularly polarized antenna has no E-plane, and a linear source reads only part of its gain."""

import subprocess
from pathlib import Path

import numpy as np

from lpdalab import check, load_antenna, load_bench
from lpdalab.pattern.reference import Model
from tests.support.cuts import points
from tests.support.nec2c import needs_nec2c

HELIX = Path(__file__).parent / "cases/helix.nec"


@needs_nec2c
def test_nec2cs_cuts_of_a_helix_are_held_against_the_models_in_the_same_planes():
    Path("helix.nec").write_text(HELIX.read_text())
    subprocess.run(["nec2c", "-i", "helix.nec", "-o", "helix.out"], check=True)
    cuts = check("helix.out", antenna="helix.nec").summary["cuts"]
    assert [(cut["plane"], cut["verdict"], cut["rms_error_db"] < 1) for cut in cuts] == [
        (plane, "pass", True) for plane in "eh"
    ]


def test_a_corrected_cut_is_held_against_the_gain_that_a_linear_source_reads():
    far_range = load_bench("sim").model_copy(
        update={"range": load_bench("sim").range.model_copy(update={"distance_m": 900})}
    )
    model = Model(load_antenna(HELIX), far_range, "db", points(np.zeros(36), generator_dbm=0))
    angles_deg = np.arange(-60.0, 61, 10)
    direct_db, free_db = (model.expected((435e6, "e"), scope).levels_db(angles_deg) for scope in ("direct", "free"))
    assert np.ptp(direct_db - free_db) < 0.1
