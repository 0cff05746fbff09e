"""The live view of a pattern sweep: a polar panel for each cut."""

from functools import lru_cache

import numpy as np
import pandas as pd

from lpdalab.arrays import Floats
from lpdalab.pattern.alignment import level_offset_db
from lpdalab.pattern.settings import PatternSettings
from lpdalab.report.panel import Panel
from lpdalab.report.result import drawn_frequencies
from lpdalab.rf.site import RangeModel
from lpdalab.session.procedure import Setup
from lpdalab.units import format_frequency

ANGLES_DEG = np.arange(-180.0, 181)
MOST_FREQUENCIES = 4


def pattern_panels(setup: Setup[PatternSettings], points: pd.DataFrame) -> list[Panel]:
    model = RangeModel(setup.bench.site(), setup.bench.chain, setup.antenna)
    panels = []
    for plane in setup.settings.planes:
        for freq_hz in drawn_frequencies(setup.settings.freqs_hz, MOST_FREQUENCIES):
            cut = points[(points["freq_hz"] == freq_hz) & (points["plane"] == plane)]
            title = f"{format_frequency(freq_hz)}, plane {plane}"
            panels.append(polar_panel(title, cut, _model_db(model, freq_hz, plane) if setup.model else None))
    return panels


def polar_panel(title: str, cut: pd.DataFrame, model_db: Floats | None) -> Panel:
    """Both in dB from the model's peak, with the measurement aligned on its strongest part so far."""
    cut = cut.dropna(subset=["angle_deg", "level_dbm"])
    angles_deg, levels_db = cut["angle_deg"].to_numpy(float), cut["level_dbm"].to_numpy(float)
    if model_db is None:
        return Panel(title, angles_deg, levels_db - levels_db.max(initial=-np.inf), y_label="dB", polar=True)
    model_db = model_db - model_db.max()
    if len(cut):
        expected_db = np.interp(angles_deg, ANGLES_DEG[:-1], model_db[:-1], period=360)
        levels_db = levels_db - level_offset_db(levels_db, expected_db)
    return Panel(title, angles_deg, levels_db, ANGLES_DEG, model_db, "dB", polar=True)


@lru_cache(maxsize=16)
def _model_db(model: RangeModel, freq_hz: float, plane: str) -> Floats:
    return model.gain_db(freq_hz, plane, ANGLES_DEG)
