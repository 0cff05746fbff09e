"""The decision: a verdict for each check of a cut, and for the cut as a whole."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.pattern.comparison import MAIN_LOBE_DB
from lpdalab.pattern.evaluation import Evaluation
from lpdalab.pattern.intervals import MAIN_METRICS, multipath_limit
from lpdalab.pattern.sample_metrics import rare_extreme
from lpdalab.pattern.settings import Tolerances
from lpdalab.verdicts.rules import Verdict, guard_band, unless, worst

CHECKS = ("main_lobe", "beamwidth", "front_to_back", "pattern")
LEAST_DEPTH_DB = 10
"""A pattern must show this much under its peak to be judged: a convention, so that a side lobe can show."""
_FEWEST_POINTS = 5  # a convention; with fewer, aligning the level hides most of any difference
_DEAD_DB, _FLAT_DB = 10, 3  # conventions: a tenth of the power that is due, and no half-power point
_CLEAR_SIGNAL_DB = 6  # over the noise limit: half the amplitude may be lost, and the point is still read
# A lobe that a reflection splits, or raises into the top 6 dB, changes these by a jump. Fitted with FALSE_FAILURES.
_LONG_TAILS = {"main_lobe": 1.5, "strong_lobes": 1.15, "beamwidth": 1.5}

Changes = Mapping[str, Floats]


class Check(NamedTuple):
    name: str
    text: str
    error: float
    limit: float
    unit: str
    uncertainty: float
    """Expanded. The error passes if it is inside the limit by half of this."""
    multipath: float = 0.0
    """The error that multipath alone gives a fault-free antenna, in all but the rarest rooms."""

    @property
    def margin(self) -> float:
        """How far past the limit the error must be to fail. Multipath and the antenna's own error add as squares."""
        return max(self.uncertainty, math.hypot(self.limit, self.multipath) - self.limit)

    @property
    def verdict(self) -> Verdict:
        clear = self.uncertainty / self.margin / 2 if self.margin else 0
        return guard_band(self.error, self.margin, self.limit, clear=clear)

    @property
    def reason(self) -> str:
        limit = f"(limit {self.limit:g} {self.unit}"
        if self.verdict == "fail":
            return f"{self.text} {limit})"
        return f"{self.text} {limit}, decision margin {self.margin:.{int(self.margin < 10)}f} {self.unit})"


@dataclass(frozen=True)
class Decision:
    verdict: Verdict = "inconclusive"
    reasons: Sequence[str] = ()
    checks: Mapping[str, Check] = field(default_factory=dict)
    multipath_db: float = 0.0
    """The rms error that multipath alone could leave in a fault-free antenna's cut."""

    def verdict_of(self, name: str) -> Verdict | None:
        return self.checks[name].verdict if name in self.checks else None


def decide(
    estimate: Evaluation,
    limits: Tolerances,
    samples: Sequence[Changes] = (),
    trials: Sequence[Changes] = (),
    cuts: int = 1,
) -> Decision:
    """`samples` and `trials` are the metrics' changes by multipath, for each measurement that the comparison holds.

    `cuts` is how many are judged together, since each gives the room another chance to fail the antenna.
    """
    depth_db = estimate.metrics.peak_db - estimate.noise_limit_db
    if reason := _why_not_judged(estimate, depth_db, limits):
        return Decision(reasons=[reason])
    if not (comparison := estimate.comparison):
        return Decision()
    checks = {}
    for check, key, scale in _checks(estimate, min(limits.dynamic_range_db, depth_db), limits):
        spread = math.hypot(*(scale * multipath_limit(key, check.error, changes[key]) for changes in samples))
        side = math.copysign(scale, check.error) * _LONG_TAILS.get(check.name, 1)
        multipath = math.hypot(*(rare_extreme(side * changes[key], cuts) for changes in trials))
        checks[check.name] = check._replace(uncertainty=math.hypot(check.uncertainty, spread), multipath=multipath)
    # A room fills the nulls, which rule the rms error, far more readily than it raises a lobe to near the peak.
    pattern, lobes = checks["pattern"], checks.pop("strong_lobes", None)
    if lobes and lobes.verdict == "fail" and pattern.verdict == "inconclusive" and pattern.error > pattern.limit:
        checks["pattern"] = lobes
    # The top of a much wider beam, or of no beam at all, is within a couple of dB of any other.
    has_no_beam = bool(estimate.sampled and estimate.sampled.hpbw_deg and not estimate.metrics.hpbw_deg)
    is_other_beam = has_no_beam or ("beamwidth" in checks and checks["beamwidth"].verdict == "fail")
    if is_other_beam and "main_lobe" in checks and checks["main_lobe"].verdict == "pass":
        del checks["main_lobe"]
    verdict, reasons = judge_checks(checks.values())
    clear_db = max(estimate.noise_limit_db + _CLEAR_SIGNAL_DB, comparison.top_db - limits.dynamic_range_db)
    missing = int(np.sum(estimate.near_noise & ~estimate.cut.mirrored & (comparison.model_db > clear_db)))
    if missing and verdict != "fail":
        reasons.append(f"{missing} points are lost in noise where the model expects a clear signal")
    if verdict != "fail" and {*MAIN_METRICS} & set(estimate.unresolved):
        reasons.append("its readings are too few or too rough to resolve the beam")
    return Decision(unless(verdict, reasons), reasons, checks, pattern.multipath)


def judge_checks(checks: Iterable[Check]) -> tuple[Verdict, list[str]]:
    checks = list(checks)
    verdict = worst([check.verdict for check in checks])
    return verdict, [check.reason for check in checks if check.verdict == verdict != "pass"]


def _why_not_judged(estimate: Evaluation, depth_db: float, limits: Tolerances) -> str | None:
    if depth_db < LEAST_DEPTH_DB:
        return f"the peak is only {max(depth_db + limits.noise_margin_db, 0):.0f} dB over the background"
    if estimate.unusable:
        return (
            f"unusable, since its {estimate.cut.repeats} sweeps disagree with one another by "
            f"{estimate.cut.repeat_scatter_db:.1f} dB rms even with their levels aligned"
        )
    if not estimate.comparison:
        return None
    level_db = estimate.value("level_error_db") or 0
    if level_db < -_DEAD_DB and np.ptp(estimate.cut.levels_db) < _FLAT_DB:
        return (
            f"the level is {-level_db:.0f} dB too low and hardly changes with angle, as when only crosstalk is "
            "received. Check that the antenna is connected"
        )
    counted = int(np.isfinite(estimate.comparison.residual_db).sum())
    return f"{_FEWEST_POINTS} points must count, and only {counted} did" if counted < _FEWEST_POINTS else None


def _checks(estimate: Evaluation, depth_db: float, limits: Tolerances) -> Iterator[tuple[Check, str, float]]:
    """Each without multipath; then the key of its changes, and the factor from those to the check's unit."""
    measured, model, other = estimate.metrics, estimate.sampled, estimate.other
    reference = "the other" if other else "the model"
    expanded = {
        name: (budget + other.budgets[name] if other and name in other.budgets else budget).expanded
        for name, budget in estimate.budgets.items()
    }
    for name, key, title in (("pattern", "rms_error_db", "rms"), ("main_lobe", "main_lobe_error_db", "main-lobe")):
        if (rms_db := estimate.value(key)) is not None:
            yield (
                Check(name, f"{title} error {rms_db:.1f} dB", rms_db, limits.tolerance_db, "dB", expanded[key]),
                key,
                1,
            )
    if (lobes_db := estimate.value("strong_lobes_error_db")) is not None:
        text = f"rms error {lobes_db:.1f} dB in the lobes within {MAIN_LOBE_DB:g} dB of the peak"
        check = Check("strong_lobes", text, lobes_db, limits.tolerance_db, "dB", expanded.get("rms_error_db", 0))
        yield check, "strong_lobes_error_db", 1
    if measured.hpbw_deg and model and model.hpbw_deg:
        percent, scale = 100 * (measured.hpbw_deg / model.hpbw_deg - 1), 100 / model.hpbw_deg
        text, limit = f"beamwidth {percent:+.0f} % from {reference}", limits.hpbw_tolerance_percent
        yield Check("beamwidth", text, percent, limit, "%", scale * expanded["hpbw_deg"]), "hpbw_deg", scale
    if measured.front_to_back_db is not None and model and model.front_to_back_db is not None:
        error_db = min(measured.front_to_back_db, depth_db) - min(model.front_to_back_db, depth_db)
        uncertainty = expanded["front_to_back_db"] if measured.front_to_back_db < depth_db or error_db else 0.0
        clipped = error_db and max(measured.front_to_back_db, model.front_to_back_db) > depth_db
        text = f"front-to-back ratio {'at least ' if clipped else ''}{error_db:+.1f} dB from {reference}"
        limit = limits.front_to_back_tolerance_db
        yield Check("front_to_back", text, error_db, limit, "dB", uncertainty), "judged_front_to_back_db", 1
    if limits.level_tolerance_db and (level_db := estimate.value("level_error_db")) is not None:
        text, key = f"level {level_db:+.1f} dB from {reference}", "level_error_db"
        yield Check("level", text, level_db, limits.level_tolerance_db, "dB", expanded[key]), key, 1
