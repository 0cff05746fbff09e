"""What cuts are held against: the antenna's model, as each kind of estimate would show it."""

import numpy as np
import pandas as pd

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats
from lpdalab.bench.config import BenchConfig
from lpdalab.mom.mounting import as_mounted
from lpdalab.pattern.comparison import CURVE_ANGLES_DEG
from lpdalab.pattern.correction.corrector import Scope
from lpdalab.pattern.cuts import Key
from lpdalab.pattern.evaluation import Expected
from lpdalab.pattern.metrics import CutMetrics, cut_metrics
from lpdalab.rf.view import FarView, View, view_of


class Model:
    def __init__(self, antenna: Antenna, bench: BenchConfig, unit: str, points: pd.DataFrame) -> None:
        site = self._site = bench.range
        self.views: dict[Scope, View] = {
            "range": view_of(antenna, site, bench.chain),
            "direct": view_of(antenna, site and site.without_echoes(), bench.chain),
            "free": FarView(as_mounted(antenna), is_copolar=bool(site)),
        }
        self.absolute = bool(site and unit == "dbm" and points["generator_dbm"].notna().all())
        # A gain in dBi can be held against the model's with no range at all.
        self._has_level = self.absolute or (unit == "dbi" and not site)
        generators_dbm = points.groupby(["freq_hz", "plane"])["generator_dbm"].median()
        self._generator_dbm = generators_dbm.to_dict() if self.absolute else {}

    def expected(self, key: Key, scope: Scope) -> Expected:
        offset_db = self._generator_dbm.get(key, 0)
        if scope == "free" and self.absolute:
            # A far-field estimate keeps the level that the direct path has at its peak.
            direct_db, free_db = (self.views[name].gain_db(*key, CURVE_ANGLES_DEG[::5]) for name in ("direct", scope))
            offset_db += direct_db.max() - free_db.max()

        def levels_db(angles_deg: Floats) -> Floats:
            return np.asarray(offset_db + self.views[scope].gain_db(*key, angles_deg))

        return Expected(levels_db, self._has_level, self._site.distance_m if self._site else None)

    def free_space(self, key: Key, range_db: float) -> CutMetrics:
        return cut_metrics(CURVE_ANGLES_DEG, self.views["free"].gain_db(*key, CURVE_ANGLES_DEG), -np.inf, range_db, 0)
