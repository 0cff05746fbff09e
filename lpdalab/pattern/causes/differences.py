"""Where a cut differs from its reference, for a reader who must find the cause alone."""

from collections.abc import Sequence

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.pattern.causes.fit import rms_without_outliers_db
from lpdalab.pattern.comparison import MAIN_LOBE_DB
from lpdalab.pattern.evaluation import Evaluation
from lpdalab.pattern.judged import JudgedCut
from lpdalab.pattern.settings import Tolerances
from lpdalab.verdicts.causes import CHECK_THE_MODEL, UNEXPLAINED

POOR_FIT_DB = 2.0
"""The default tolerance: a fit that leaves more has not explained a failure."""
_TITLES = {"beamwidth": "beamwidth", "front_to_back": "front-to-back ratio"}


def unexplained(cuts: Sequence[JudgedCut], limits: Tolerances) -> str | None:
    """What is said if no cause is named. None if nothing needs explaining."""
    if not (failed := [cut for cut in cuts if cut.verdict == "fail"]):
        hidden = [cut for cut in cuts if cut.trials and cut.decision.verdict_of("pattern") == "inconclusive"]
        worst = max(hidden, key=lambda cut: cut.estimate.value("rms_error_db") or 0, default=None)
        if worst is None or (worst.estimate.value("rms_error_db") or 0) < limits.tolerance_db:
            return None
        text = differences(worst.estimate, worst.estimate.compared.residual_db)
        return f"The differences are unexplained, but multipath could cause them, so the antenna is not blamed. {text}"
    rest_db = max(rms_without_outliers_db(cut.estimate) for cut in failed)
    if all(cut.estimate.outliers_db.any() for cut in failed) and rest_db < limits.tolerance_db / 2:
        return f"{UNEXPLAINED} Without the lone outliers, the rms error would be {rest_db:.1f} dB."
    worst = max(failed, key=lambda cut: cut.estimate.value("rms_error_db") or 0)
    estimate = worst.estimate
    text = differences(estimate, estimate.compared.residual_db)
    if agreeing := [title for name, title in _TITLES.items() if worst.decision.verdict_of(name) == "pass"]:
        text += f" Its {' and '.join(agreeing)} {'are' if agreeing[1:] else 'is'} within tolerance."
    if estimate.other:
        return text
    odd_db, model_odd_db = estimate.metrics.asymmetry_db or 0, (estimate.model and estimate.model.asymmetry_db) or 0
    advice = CHECK_THE_MODEL
    if odd_db - model_odd_db > max((estimate.value("rms_error_db") or 0) / 2, 3 * estimate.errors.scatter_db):
        advice = (
            f"Its two halves differ by {odd_db:.1f} dB rms, and the model's by {model_odd_db:.1f} dB, "
            "so look first to the surroundings, the mast and the feed cable."
        )
    other = " So large a difference may mean that it is another antenna." if rest_db > 2 * POOR_FIT_DB else ""
    return f"{UNEXPLAINED} {text} {advice}{other}"


def differences(cut: Evaluation, residual_db: Floats) -> str:
    misses_db, worst = np.abs(residual_db), int(np.nanargmax(np.abs(residual_db)))
    text = (
        f"{cut.cut.name}: the largest difference is {residual_db[worst]:+.1f} dB, at {cut.cut.angles_deg[worst]:+.0f}°"
    )
    in_beam = (cut.compared.model_db > cut.compared.top_db - MAIN_LOBE_DB) & np.isfinite(misses_db)
    if in_beam.any() and not in_beam[worst]:
        text += f"; in the top {MAIN_LOBE_DB:g} dB of the pattern none is over {misses_db[in_beam].max():.1f} dB"
    return text + "."
