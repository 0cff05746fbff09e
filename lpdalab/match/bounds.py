"""Match readings at the instrument, brought to one form, each with bounds and flags."""

import numpy as np
import pandas as pd

from lpdalab.errors import InputError
from lpdalab.rf.coupler import ErrorTerms, amplitude
from lpdalab.rf.feed import gamma_of_swr, swr_of

SCALAR_METER_DB = 26.0
VECTOR_METER_DB = 34.0
"""The directivity and source match assumed of an SWR meter, and of a vector analyzer with its own calibration."""
METER_TRACKING_DB = 0.15
_OPTIONAL = ("phase_deg", "gamma_low", "gamma_high", "r_ohm", "x_size_ohm")


def bounded(readings: pd.DataFrame, directivity_db: float | None) -> tuple[pd.DataFrame, str | None]:
    """The usable rows by rising frequency, and a sentence on what was assumed where they bring no bounds."""
    if "freq_hz" not in readings or not {"gamma", "swr"} & set(readings):
        raise InputError("match readings need the columns freq_hz, and swr or gamma.")
    table = readings.reindex(columns=["freq_hz", "gamma", "swr", *_OPTIONAL]).astype(float)
    if (table["swr"] < 1).any() or (table["gamma"] < 0).any():
        raise InputError("an SWR below 1 or a negative |Γ| is not possible. Check which column holds what.")
    table["gamma"] = table["gamma"].fillna(pd.Series(gamma_of_swr(table.pop("swr")), table.index))
    table["over_range"] = readings["over_range"].eq(1) if "over_range" in readings else False
    table = table[np.isfinite(table["gamma"]) & (table["freq_hz"] > 0)]
    table = table.sort_values("freq_hz", kind="stable", ignore_index=True)
    assumption = None
    if table[["gamma_low", "gamma_high"]].isna().any(axis=None):
        assumption = _assume_bounds(table, directivity_db)
    table["gamma_high"] = table["gamma_high"].mask(table["over_range"], np.maximum(table["gamma_high"], 1))
    table["unresolved"] = table["gamma_low"] <= 0
    table["above_one"] = table["gamma"] > 1
    return table, assumption


def _assume_bounds(table: pd.DataFrame, directivity_db: float | None) -> str:
    level_db = directivity_db or (VECTOR_METER_DB if table["phase_deg"].notna().any() else SCALAR_METER_DB)
    size, gamma = float(amplitude(-level_db)), table["gamma"].to_numpy()
    least = most = gamma
    swr = swr_of(gamma[gamma < 1])
    step = next((step for step in (0.1, 0.01) if np.allclose(swr, np.round(swr / step) * step, 0, 1e-6)), 0)
    if step and len(swr):
        least = np.minimum(gamma_of_swr(np.maximum(swr_of(gamma) - step / 2, 1)), gamma)
        most = np.maximum(gamma_of_swr(swr_of(gamma) + step / 2), gamma)
    table["gamma_low"], table["gamma_high"] = ErrorTerms(size, size, METER_TRACKING_DB).bounds(least, most)
    rounding = f", and SWR rounded to {step:g}" if step and len(swr) else ""
    return (
        f"The bounds {'take' if directivity_db else 'assume'} a directivity and a source match of {level_db:g} dB "
        f"(--directivity), {METER_TRACKING_DB:g} dB of tracking error{rounding}."
    )
