"""The live view of a pattern sweep: a polar panel for each cut."""

from functools import lru_cache

import numpy as np
import pandas as pd

from lpdalab.arrays import Floats
from lpdalab.pattern.settings import PatternSettings
from lpdalab.report.panel import Panel
from lpdalab.rf.site import RangeModel
from lpdalab.session.procedure import Setup
from lpdalab.units import format_frequency

ANGLES_DEG = np.arange(-180.0, 181)
_MOST_FREQUENCIES = 4
_MAIN_LOBE_DB = 10


def pattern_panels(setup: Setup[PatternSettings], points: pd.DataFrame) -> list[Panel]:
    model = RangeModel(setup.bench.site(), setup.bench.chain, setup.antenna)
    panels = []
    for plane in setup.settings.planes:
        for freq_hz in shown_frequencies(setup.settings.freqs_hz):
            cut = points[(points["freq_hz"] == freq_hz) & (points["plane"] == plane)]
            title = f"{format_frequency(freq_hz)}, plane {plane}"
            panels.append(polar_panel(title, cut, _model_db(model, freq_hz, plane)))
    return panels


def shown_frequencies(freqs_hz: tuple[float, ...]) -> list[float]:
    picks = np.linspace(0, len(freqs_hz) - 1, _MOST_FREQUENCIES).round().astype(int)
    return [sorted(freqs_hz)[index] for index in np.unique(picks)]


def polar_panel(title: str, cut: pd.DataFrame, model_db: Floats) -> Panel:
    """Both in dB from the model's peak, with the measurement aligned on its strongest part so far."""
    cut = cut.dropna(subset=["angle_deg", "level_dbm"])
    angles_deg, levels_db = cut["angle_deg"].to_numpy(float), cut["level_dbm"].to_numpy(float)
    model_db = model_db - model_db.max()
    if len(cut):
        expected_db = np.interp(angles_deg, ANGLES_DEG[:-1], model_db[:-1], period=360)
        levels_db = levels_db - np.median((levels_db - expected_db)[expected_db > expected_db.max() - _MAIN_LOBE_DB])
    return Panel(title, angles_deg, levels_db, ANGLES_DEG, model_db, "dB", polar=True)


@lru_cache(maxsize=16)
def _model_db(model: RangeModel, freq_hz: float, plane: str) -> Floats:
    return model.gain_db(freq_hz, plane, ANGLES_DEG)
