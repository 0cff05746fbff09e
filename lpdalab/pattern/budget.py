"""The uncertainty of each metric of a cut, by first-order propagation of independent terms."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lpdalab.arrays import DB_PER_NEPER, Floats, from_db, rms, wrap_deg
from lpdalab.bench.terms import InstrumentTerms
from lpdalab.pattern.comparison import MAIN_LOBE_DB
from lpdalab.pattern.cuts import Cut
from lpdalab.pattern.metrics import Curve, CutMetrics, fewest_smoothed, smoothing_reach_deg
from lpdalab.pattern.scatter import STRONG_DB, roughness_db
from lpdalab.uncertainty import COVERAGE_FACTOR, Budget, Term

TERMS = ("noise", "repeats", "step", "linearity", "angle", "level", "distance", "room")
DIRECTIVITY_LINEARITY = 0.7
"""The share of an error in linearity that reaches a directivity, most of whose power is near the peak."""
_RECTANGULAR = math.sqrt(3)
_LEAST_SCATTER_DB = 0.03  # what rounding to 0.1 dB leaves
_UNKNOWN_SCATTER_DB = 0.3  # assumed where a cut has too few points to show its own
_TOP_DB = 10  # as for aligning levels
_JUDGED_DB = 25  # the default dynamic range
_WHOLE_LOBE = 1.1  # a fit that chooses its own detail keeps more scatter than a quartic; from simulated cuts


@dataclass(frozen=True)
class CutErrors:
    """What limits the readings of one cut, and what that does to each metric."""

    cut: Cut
    terms: InstrumentTerms
    residual_db: Floats
    """From the model; NaN where a point does not count."""
    front_deg: float = 0.0

    @cached_property
    def _curve(self) -> Curve:
        return Curve(self.cut.angles_deg, self.cut.levels_db)

    @cached_property
    def scatter_db(self) -> float:
        """Of one strong point, after averaging. The smoother of the cut and its residual bounds it."""
        cut = self.cut
        if cut.repeat_scatter_db is not None:
            return max(cut.repeat_scatter_db / math.sqrt(cut.repeats), _LEAST_SCATTER_DB)
        strong = (cut.levels_db > cut.levels_db.max() - STRONG_DB) & ~cut.mirrored
        found = [
            roughness_db(cut.angles_deg, np.where(strong, one, np.nan)) for one in (cut.levels_db, self.residual_db)
        ]
        rough_db = min((one for one in found if one is not None), default=_UNKNOWN_SCATTER_DB)
        # Where the residual is nothing but scatter, its spread says how much, and more surely than its roughness.
        top_db = self.residual_db[(cut.levels_db > cut.levels_db.max() - _TOP_DB) & np.isfinite(self.residual_db)]
        spread_db = float(np.std(top_db, ddof=1)) if len(top_db) >= 5 else np.inf
        return max(spread_db if spread_db < 1.5 * rough_db else rough_db, _LEAST_SCATTER_DB)

    def _receiver_db(self, level_db: float) -> float:
        """Noise adds to a tone as a phasor, so its effect falls only as the square root of their ratio."""
        if self.cut.background_db is None:
            return 0.0
        ratio = float(from_db(min(self.cut.background_db - level_db, 0)))
        return DB_PER_NEPER * math.sqrt(ratio / 2 / self.cut.repeats)

    def _budget(self, readings: list[tuple[float, float]], linearity: float = 1.0, **others: float) -> Budget:
        """`readings` holds the level of each reading that enters the metric, and the metric's change per dB of it."""
        receiver = math.hypot(*(weight * self._receiver_db(level_db) for level_db, weight in readings))
        scatter = self.scatter_db * math.hypot(*(weight for _, weight in readings))
        repeated = self.cut.repeat_scatter_db is not None
        # Scatter that is judged from few readings needs a wider interval: about Student's t over the normal's.
        strong = int(np.sum(self.cut.levels_db > self.cut.levels_db.max() - _TOP_DB))
        scatter *= 1 + 1.6 / max(strong * max(self.cut.repeats - 1, 1) - 1, 4)
        return Budget.of(
            noise=receiver if repeated else math.hypot(receiver, scatter),
            repeats=scatter if repeated else 0.0,
            **others,
        ) + Budget((Term("linearity", linearity * self.terms.linearity_db, "rectangular", "bench file"),))

    def _slope_db_per_deg(self, angle_deg: float, reach_deg: float) -> float:
        before, here, after = self._curve([angle_deg - reach_deg, angle_deg, angle_deg + reach_deg])
        slopes = [slope for slope in (here - before, after - here) if not np.isnan(slope)]
        return abs(float(np.mean(slopes))) / reach_deg if slopes else 0.0

    def _step_deg(self, angle_deg: float) -> float:
        return float(np.sum(np.sort(np.abs(wrap_deg(self.cut.angles_deg - angle_deg)))[:3][1:]) / 2)

    def _angle_deg(self, *angles_deg: float) -> float:
        """The root sum of squares of the standard uncertainties of these angles."""
        timed_deg = self.cut.angle_uncertainty_deg(angles_deg)
        return float(np.sqrt(np.sum(timed_deg**2 + (self.terms.angle_deg / _RECTANGULAR) ** 2)))

    def _averaging(self, angle_deg: float, reach_deg: float) -> float:
        """The share of the scatter that is left in the middle of a polynomial fitted there."""
        count = int(np.sum(np.abs(wrap_deg(self.cut.angles_deg - angle_deg)) <= reach_deg))
        return 1.9 / math.sqrt(count) if count >= fewest_smoothed(self.scatter_db) else 1.0

    def budgets(
        self, measured: CutMetrics, sampled: CutMetrics, model: CutMetrics, step_fraction: float = 1.0
    ) -> dict[str, Budget]:
        """The step's term is a fraction of how far the model's metric moves when `sampled` at this cut's angles."""

        def step(name: str) -> float:
            coarse, fine = getattr(sampled, name), getattr(model, name)
            return 0.0 if coarse is None or fine is None else step_fraction * abs(float(wrap_deg(coarse - fine)))

        peak_db = measured.peak_db
        budgets = self._beam(measured, step("hpbw_deg"), step("boresight_deg"))
        if measured.fnbw_deg is not None:
            nulls_deg = [(measured.boresight_deg or 0) + side * measured.fnbw_deg / 2 for side in (-1, 1)]
            steps_deg = [self._step_deg(null_deg) for null_deg in nulls_deg]
            sampling = math.hypot(step("fnbw_deg"), math.hypot(*steps_deg) / math.sqrt(12))
            wander = math.hypot(*(self._null_deg(measured, side) for side in (-1, 1)))
            budgets["fnbw_deg"] = self._budget([(peak_db, wander)], 0, step=sampling, angle=self._angle_deg(*nulls_deg))
        if measured.front_to_back_db is not None:
            ends_deg = [self.front_deg, self.front_deg + 180]
            front_db, back_db = (float(level) for level in self._curve(ends_deg))
            turned_db = math.hypot(*(self._slope_db_per_deg(at, 5) * self._angle_deg(at) for at in ends_deg))
            budgets["front_to_back_db"] = self._budget(
                [(front_db, 1), (back_db, 1)], step=step("front_to_back_db"), angle=turned_db
            )
        if measured.side_lobe_db is not None:
            readings = [(peak_db, 1.0), (peak_db + measured.side_lobe_db, 1.0)]
            budgets["side_lobe_db"] = self._budget(readings, step=step("side_lobe_db"))
        if measured.asymmetry_db is not None:
            budgets["asymmetry_db"] = self.rms(measured.asymmetry_db, peak_db, readings=2)
        return budgets

    def _beam(self, measured: CutMetrics, width_step_deg: float, centre_step_deg: float) -> dict[str, Budget]:
        if measured.hpbw_deg is None:
            return {}
        beam_deg, centre_deg, peak_db = measured.hpbw_deg, measured.boresight_deg or 0.0, measured.peak_db
        edges_deg = [centre_deg - beam_deg / 2, centre_deg + beam_deg / 2]
        deg_per_db = [1 / max(self._slope_db_per_deg(edge, beam_deg / 6), 3 / beam_deg) for edge in edges_deg]
        top_deg, flank_deg = smoothing_reach_deg(beam_deg, self.scatter_db)
        kept = _WHOLE_LOBE if self._curve.lobe(centre_deg, beam_deg) else 1.0
        flanks = [
            (peak_db - 3, kept * weight * self._averaging(edge, flank_deg))
            for edge, weight in zip(edges_deg, deg_per_db, strict=True)
        ]
        top = (peak_db, kept * sum(deg_per_db) * self._averaging(centre_deg, top_deg))
        angle_deg = self._angle_deg(*edges_deg) / math.sqrt(2)
        budgets = {
            "hpbw_deg": self._budget([top, *flanks], sum(deg_per_db), step=width_step_deg, angle=angle_deg * 2**0.5)
        }
        if measured.boresight_deg is not None:
            halves = [(level_db, weight / 2) for level_db, weight in flanks]
            budgets["boresight_deg"] = self._budget(halves, 0, step=centre_step_deg, angle=angle_deg)
        return budgets

    def _null_deg(self, measured: CutMetrics, side: int) -> float:
        """Degrees per dB of scatter: the bottom of a shallow null may lie anywhere that is within the scatter of it."""
        null_deg = (measured.boresight_deg or 0) + side * (measured.fnbw_deg or 0) / 2
        levels_db = self._curve(null_deg + np.arange(-30, 30, 0.5))
        flat_deg = 0.5 * np.sum(levels_db <= np.nanmin(levels_db, initial=np.inf) + 3 * self.scatter_db)
        return float(flat_deg / math.sqrt(12) / self.scatter_db)

    def rms(self, rms_db: float, peak_db: float, readings: int = 1, main_lobe: bool = False) -> Budget:
        """Scatter both blurs an rms difference and raises it."""
        depth_db = MAIN_LOBE_DB if main_lobe else _JUDGED_DB
        counted = np.isfinite(self.residual_db) & ((self.cut.levels_db > peak_db - depth_db) | (not main_lobe))
        count = max(int(counted.sum()) // readings, 1)
        noise_db = self.scatter_db * math.sqrt(readings)
        raised_db = rms_db - math.sqrt(max(rms_db**2 - noise_db**2, 0))
        weight = (raised_db / COVERAGE_FACTOR + noise_db / math.sqrt(count)) / self.scatter_db
        turned_db = 0.0
        if self.cut.angle_uncertainties_deg is not None:
            angles_deg = self.cut.angles_deg[self.cut.levels_db > peak_db - depth_db]
            slopes = (self._curve(angles_deg + 3) - self._curve(angles_deg - 3)) / 6
            turned_db = rms(slopes * self.cut.angle_uncertainty_deg(angles_deg)) or 0.0
        return self._budget([(peak_db - 0.4 * depth_db, weight)], angle=min(turned_db, rms_db / COVERAGE_FACTOR))

    def level(self, peak_db: float, distance_m: float | None) -> Budget:
        spreading_db = DB_PER_NEPER * self.terms.distance_m / distance_m if distance_m else 0.0
        return self._budget(
            [(peak_db, 0.5)], 0, level=self.terms.level_db / _RECTANGULAR, distance=spreading_db / _RECTANGULAR
        )

    def directivity(self, peak_db: float, step_db: float) -> Budget:
        """This cut's half of it. The reading on boresight rules; the integral averages the rest."""
        return self._budget([(peak_db, 0.6)], DIRECTIVITY_LINEARITY, step=step_db / math.sqrt(2))
