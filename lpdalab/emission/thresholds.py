"""How strong a signal must be to count, in each sub-band. The search and the analysis share these rules."""

import math
from collections.abc import Sequence

import numpy as np

from lpdalab.bench.roles import Peak
from lpdalab.emission.plan import EmissionPlan, SubBand

PRESCAN_LOSS_DB = 8
"""How much weaker an emission may be at the best of the pre-scan's few positions than at its own best."""
OVER_NOISE_DB = 4
OVER_AMBIENT_DB = 3
_LEAST_BANDWIDTH_SHARE = 0.8
"""So that 100 kHz serves for 120."""


def bandwidth_text(rbw_hz: float | None) -> str:
    return "–" if not rbw_hz else f"{rbw_hz / 1e6:g} MHz" if rbw_hz >= 1e6 else f"{rbw_hz / 1e3:g} kHz"


def reads_low(rbw_hz: float, bandwidth_hz: float) -> str | None:
    """Why a reading in this bandwidth cannot stand for one in the limit's, if it cannot."""
    if rbw_hz >= _LEAST_BANDWIDTH_SHARE * bandwidth_hz:
        return None
    return (
        f"was taken in {bandwidth_text(rbw_hz)} where the limit is for {bandwidth_text(bandwidth_hz)}, so noise reads "
        f"{10 * math.log10(bandwidth_hz / rbw_hz):.0f} dB low, and pulses more"
    )


class Thresholds:
    def __init__(self, plan: EmissionPlan, floors: Sequence[Peak]) -> None:
        """`floors` holds each sub-band's reading with a load in place of the antenna."""
        self._floors: dict[SubBand, Peak] = {}
        self._wanted_dbm: dict[SubBand, float] = {}
        for index, (band, floor) in enumerate(zip(plan.sub_bands, floors, strict=True)):
            # The peak of noise scatters, so each floor is the median of its neighbourhood.
            near = [one.level_dbm for one in floors[max(index - 1, 0) : index + 2] if one.rbw_hz == floor.rbw_hz]
            self._floors[band] = floor._replace(level_dbm=float(np.median(near)))
            limit_dbm = float(np.nanmin(plan.limit_dbm(np.linspace(band.start_hz, band.stop_hz, 21))))
            self._wanted_dbm[band] = limit_dbm - plan.settings.margin_db - PRESCAN_LOSS_DB

    def band_at(self, freq_hz: float) -> SubBand:
        return min(self._floors, key=lambda band: max(band.start_hz - freq_hz, freq_hz - band.stop_hz))

    def bands_in(self, start_hz: float, stop_hz: float) -> list[SubBand]:
        return [band for band in self._floors if band.start_hz < stop_hz and start_hz < band.stop_hz]

    def floor_dbm(self, band: SubBand, rbw_hz: float | None = None) -> float:
        return self._floors[band].level_dbm + self._narrowing_db(band, rbw_hz)

    def rbw_hz(self, band: SubBand) -> float | None:
        return self._floors[band].rbw_hz

    def suspect_dbm(self, band: SubBand) -> float:
        return max(self._wanted_dbm[band], self.floor_dbm(band) + OVER_NOISE_DB)

    def ambient_dbm(self, band: SubBand, rbw_hz: float | None) -> float:
        """Lower than a suspect's. It falls with the bandwidth, as a broadcast that fills the bandwidth does."""
        level_dbm = max(self._wanted_dbm[band] - OVER_AMBIENT_DB, self.floor_dbm(band) + OVER_NOISE_DB)
        return level_dbm + self._narrowing_db(band, rbw_hz)

    def guard_hz(self, band: SubBand) -> float:
        """How far from a signal its skirt no longer shows."""
        return 2 * (self._floors[band].rbw_hz or 2.5 * band.bandwidth_hz) + 2.5 * band.bandwidth_hz

    def _narrowing_db(self, band: SubBand, rbw_hz: float | None) -> float:
        wide_hz = self._floors[band].rbw_hz
        return 10 * math.log10(rbw_hz / wide_hz) if rbw_hz and wide_hz else 0.0
