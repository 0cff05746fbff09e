"""The points of a calibration, with repeats averaged, and whether a reading can be used."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpdalab.arrays import DB_PER_NEPER, to_db
from lpdalab.gain.settings import THROUGH
from lpdalab.rf.chain import Chain
from lpdalab.rf.parts import SYSTEM_OHM

LEAST_SNR_DB = 15
_BACK_OFF_DB = 5
PROBLEMS = {
    "noise": (f"was under {LEAST_SNR_DB} dB over the background", "Raise --level, or look for an ambient signal."),
    "compression": ("drove the amplifier towards compression", "Lower --level."),
}
"""What was wrong with a reading, and its cure."""


def reading_problem(chain: Chain, freq_hz: float, snr_db: float, level_dbm: float) -> str:
    """Why readings with this least margin and this highest level are not to be used, if they are not."""
    if snr_db < LEAST_SNR_DB:
        return "noise"
    for gain, amplifier in reversed(list(chain.receive_stages(freq_hz, SYSTEM_OHM))):
        if amplifier and level_dbm > amplifier.output_p1db_dbm - _BACK_OFF_DB:
            return "compression"
        level_dbm -= float(to_db(gain))
    return ""


class Reading(NamedTuple):
    link_db: float
    """From the generator to the analyzer, without any attenuator in the through."""
    level_dbm: float
    snr_db: float
    time_s: float
    pad_db: float
    phase_deg: float
    repeats: int


class Readings:
    def __init__(self, points: pd.DataFrame) -> None:
        points = points.assign(**{name: np.nan for name in ("placing", "phase_deg") if name not in points})
        points = points.dropna(subset=["level_dbm"]).astype({"placing": float}).fillna({"pad_db": 0.0, "placing": 1})
        points = points.assign(link_db=points["level_dbm"] - points["generator_dbm"] + points["pad_db"])
        # A neighbour's background is read at the first placing alone.
        usual_dbm = points.groupby(["pair", "freq_hz"])["background_dbm"].transform("max")
        groups = points.assign(usual_dbm=usual_dbm).groupby(["pair", "freq_hz", "placing"])
        means = groups[["link_db", "level_dbm", "background_dbm", "usual_dbm", "time_s", "pad_db"]].mean()
        means["snr_db"] = (means["level_dbm"] - means["background_dbm"].fillna(means["usual_dbm"])).fillna(np.inf)
        means["phase_deg"], means["repeats"] = groups["phase_deg"].first(), groups.size()
        rows = means[list(Reading._fields)].itertuples(index=False)
        self._by_key = {key: Reading(*row) for key, row in zip(means.index, rows, strict=True)}
        variances = groups["link_db"].var()[means["snr_db"] > 2 * LEAST_SNR_DB].dropna()
        self._variance_db2 = float(variances.mean()) if len(variances) else 0.0
        both = [found for freq_hz in points["freq_hz"].unique() if len(found := self.throughs(freq_hz)) == 2]
        self.drift_db = float(np.mean([again.link_db - first.link_db for first, again in both])) if both else 0.0

    def get(self, pair: str, freq_hz: float, placing: int = 1) -> Reading | None:
        return self._by_key.get((pair, freq_hz, placing))

    def throughs(self, freq_hz: float) -> list[Reading]:
        return [found for name in (THROUGH, f"{THROUGH}-again") if (found := self.get(name, freq_hz))]

    def scatter_db(self, reading: Reading) -> float:
        # The background is the peak of a noisy trace, some 8 dB over the noise's mean.
        noise_db = DB_PER_NEPER / math.sqrt(2) * 10 ** (-(reading.snr_db + 8) / 20)
        return math.sqrt((self._variance_db2 + noise_db**2) / reading.repeats)
