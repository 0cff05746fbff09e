"""The live view of a sphere sweep: the two principal cuts, and the cut under way."""

from dataclasses import replace
from functools import lru_cache

import pandas as pd

from lpdalab.pattern.live import ANGLES_DEG, MOST_FREQUENCIES, polar_panel
from lpdalab.report.panel import Panel
from lpdalab.report.result import drawn_frequencies
from lpdalab.rf.site import ROLL_DEG, RangeModel
from lpdalab.session.procedure import Setup
from lpdalab.sphere.expected import range_gain_db
from lpdalab.sphere.judge import principal_cuts
from lpdalab.sphere.settings import SOURCE_PLANES, SphereSettings
from lpdalab.units import format_frequency

_model_db = lru_cache(maxsize=32)(
    lambda model, freq_hz, polarization, roll_deg: range_gain_db(model, freq_hz, polarization, ANGLES_DEG, roll_deg)
)


def sphere_panels(setup: Setup[SphereSettings], points: pd.DataFrame) -> list[Panel]:
    model, panels = RangeModel(setup.bench.site(), setup.bench.chain, setup.antenna), []
    for freq_hz in drawn_frequencies(setup.settings.freqs_hz, MOST_FREQUENCIES):
        read, name = points[points["freq_hz"] == freq_hz], format_frequency(freq_hz)
        cuts = principal_cuts(read)
        for polarization, plane in SOURCE_PLANES.items():
            model_db = _model_db(model, freq_hz, polarization, ROLL_DEG[plane]) if setup.model else None
            panels.append(polar_panel(f"{name}, plane {plane}", cuts[cuts["plane"] == plane], model_db))
        if len(read):
            polarization, roll_deg, generator_dbm = read[["polarization", "target_roll_deg", "generator_dbm"]].iloc[-1]
            cut = read[(read["polarization"] == polarization) & (read["target_roll_deg"] == roll_deg)]
            title = f"Roll {roll_deg:g}°, source {polarization}, dBm"
            panels.append(Panel(title, cut["angle_deg"], cut["level_dbm"], polar=True))
            if setup.model:
                model_dbm = generator_dbm + _model_db(model, freq_hz, polarization, roll_deg)
                panels[-1] = replace(panels[-1], model_x=ANGLES_DEG, model_y=model_dbm)
    return panels
