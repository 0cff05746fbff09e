"""What the analysis of a pattern concludes about each cut."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from lpdalab.pattern.checks import Decision
from lpdalab.pattern.correction.corrector import Correction
from lpdalab.pattern.cuts import Key
from lpdalab.pattern.evaluation import Evaluation
from lpdalab.pattern.intervals import Metric
from lpdalab.pattern.metrics import CutMetrics
from lpdalab.pattern.sample_metrics import Samples
from lpdalab.verdicts.rules import Verdict


@dataclass(frozen=True)
class JudgedCut:
    read: Evaluation
    """The cut as read at the first antenna position."""
    correction: Correction
    estimate: Evaluation
    """The corrected cut, on which all that follows rests. It is `read` where nothing was corrected."""
    metrics: Mapping[str, Metric]
    decision: Decision
    free_space: CutMetrics | None = None
    """The model's metrics with no range at all."""
    trials: Samples | None = None
    """What this measurement could have given for an antenna that is exactly its reference."""

    @property
    def key(self) -> Key:
        return self.read.cut.key

    @property
    def name(self) -> str:
        return self.read.cut.name

    @property
    def unresolved(self) -> list[str]:
        """The metrics that the readings are too few or too rough to give, or that multipath hides."""
        return [*self.estimate.unresolved, *(name for name in self.estimate.budgets if name not in self.metrics)]

    @property
    def verdict(self) -> Verdict:
        return self.decision.verdict


def room_directivity_db(cuts: Sequence[JudgedCut]) -> float:
    """A standard uncertainty, from the principal cuts: directivity goes inversely with each beamwidth."""
    widths = [cut.metrics["hpbw_deg"] for cut in cuts if "hpbw_deg" in cut.metrics]
    return 10 * math.log10(1 + math.hypot(*(width.budget.part("room") / width.value for width in widths)))
