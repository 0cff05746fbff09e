"""The model that cuts are held against."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats
from lpdalab.bench.config import BenchConfig
from lpdalab.pattern.comparison import MODEL_ANGLES_DEG, Comparison, compare
from lpdalab.pattern.cut_figures import CutFigures, cut_figures
from lpdalab.pattern.cuts import Cut
from lpdalab.pattern.far_field.estimate import FarField
from lpdalab.pattern.settings import Tolerances
from lpdalab.rf.view import View, view_of


class Expected:
    """The model as the cuts would read it: on the range, along its direct path alone, or in free space."""

    def __init__(
        self, antenna: Antenna, bench: BenchConfig, limits: Tolerances, unit: str, points: pd.DataFrame
    ) -> None:
        self._bench, self._limits, site = bench, limits, bench.range
        self.on_range, self._free = view_of(antenna, site, bench.chain), view_of(antenna, None, bench.chain)
        self._direct = view_of(antenna, site and site.without_echoes(), bench.chain)
        self.absolute = bool(site and unit == "dbm" and points["generator_dbm"].notna().all())
        # A gain in dBi can be held against the model's with no range at all.
        self._levelled = self.absolute or (unit == "dbi" and not site)
        generators_dbm = points.groupby(["freq_hz", "plane"])["generator_dbm"].median()
        self._generator_dbm = generators_dbm.to_dict() if self.absolute else {}

    def compared(self, cut: Cut, view: View) -> Comparison:
        def expected_db(angles_deg: Floats) -> Floats:
            return np.asarray(self._generator_dbm.get(cut.key, 0) + view.gain_db(*cut.key, angles_deg))

        distance_m = self._bench.range.distance_m if self._bench.range else None
        return compare(cut, expected_db, self._limits, self._bench.uncertainty, distance_m, self._levelled)

    def far_view(self, estimate: FarField) -> View:
        return self._free if estimate.distance_corrected else self._direct

    def compared_far(self, cut: Cut, estimate: FarField) -> Comparison:
        one = self.compared(cut, self.far_view(estimate))
        if not self.absolute:
            return one
        due_db = self._generator_dbm[cut.key] + self._direct.gain_db(*cut.key, cut.angles_deg).max()
        return replace(one, level_error_db=estimate.peak_db - due_db)

    def free_figures(self, one: Comparison) -> CutFigures:
        if not self._bench.range:
            return one.model
        levels_db = self._free.gain_db(*one.cut.key, MODEL_ANGLES_DEG)
        return cut_figures(MODEL_ANGLES_DEG, levels_db, dynamic_range_db=self._limits.dynamic_range_db, scatter_db=0)
