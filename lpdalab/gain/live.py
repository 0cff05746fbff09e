"""The live view of a calibration: the readings in hand, and the gain so far."""

import pandas as pd

from lpdalab.gain.calibration import calibrate
from lpdalab.gain.settings import GainPlan, GainSettings
from lpdalab.report.panel import Panel
from lpdalab.session.procedure import Setup


def gain_panels(setup: Setup[GainSettings], points: pd.DataFrame) -> list[Panel]:
    plan = GainPlan.of(setup)
    model_hz = plan.freqs_hz * plan.has_model
    model_dbi = [plan.specimen("test", freq_hz).realized_gain_dbi(freq_hz) for freq_hz in model_hz]
    table = calibrate(plan, points).table if len(points) else pd.DataFrame()
    last = points[points["pair"] == points["pair"].iloc[-1]] if len(points) else points
    return [
        Panel("The readings in hand", last["freq_hz"], last["level_dbm"], y_label="dBm"),
        Panel("Realized gain", table.get("freq_hz", ()), table.get("gain_dbi", ()), model_hz, model_dbi, "dBi"),
    ]
