"""What cuts show of the bench with no model to hold them against."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from lpdalab.arrays import wrap_deg
from lpdalab.pattern.correction.asymmetry import Asymmetry
from lpdalab.pattern.evaluation import Evaluation
from lpdalab.pattern.metrics import Curve
from lpdalab.pattern.scatter import STRONG_DB
from lpdalab.verdicts.causes import ADVICE

_DRIFT_DB = 0.7
_DRIFT_SHARE = 0.8
_FLAT_SHARE = 0.65  # of the beamwidth within 0.5 dB of the peak; a parabola has 0.41
_FLOOR_SHARE = 0.3  # of the readings
_FLOOR_DB = 3.0
_ROUGH_DB = 0.4


def signs(points: pd.DataFrame, cuts: Sequence[Evaluation], uneven: Sequence[Asymmetry | None]) -> list[str]:
    """A sentence on each kind, for the first cut that shows it. Only a model could confirm them as causes."""
    found: dict[str, str] = {}
    by_cut = points.groupby(["freq_hz", "plane"])
    for read, halves in zip(cuts, uneven, strict=True):
        for kind, text in () if read.unusable else _signs(by_cut.get_group(read.cut.key), read, halves):
            found.setdefault(kind, f"{read.cut.name}: {text} To be sure, {ADVICE[kind].test}.")
    return list(found.values())


def _signs(rows: pd.DataFrame, read: Evaluation, halves: Asymmetry | None) -> Iterator[tuple[str, str]]:
    levels_db, scatter_db = read.cut.levels_db, read.errors.scatter_db
    strong = rows[rows["level_dbm"] > levels_db.max() - STRONG_DB]
    again = strong.groupby(wrap_deg(strong["target_deg"]).round(6))["level_dbm"].agg(["first", "last", "size"])
    changes_db = (again["last"] - again["first"])[again["size"] > 1]
    if len(changes_db) and abs(change_db := changes_db.median()) > max(
        _DRIFT_DB, 5 * scatter_db / len(changes_db) ** 0.5
    ):
        yield "drift", f"where a direction was read again, the level had changed by {change_db:+.1f} dB, as by drift."
    elif halves and abs(halves.drift_db) > _DRIFT_DB and halves.drift_share > _DRIFT_SHARE:
        yield "drift", f"the two halves differ as if the level drifted by {halves.drift_db:+.1f} dB during the turn."

    if (beam_deg := read.metrics.hpbw_deg) and beam_deg < 180:
        across_db = Curve(read.cut.angles_deg, levels_db)(
            read.errors.front_deg + beam_deg * np.linspace(-0.5, 0.5, 101)
        )
        if np.mean(across_db > read.metrics.peak_db - 0.5) > _FLAT_SHARE:
            yield "compression", "the top of the beam is flat, which is either its shape or compression."

    bottom_db = float(np.quantile(levels_db, _FLOOR_SHARE / 2))
    low = np.abs(levels_db - bottom_db) < _FLOOR_DB
    bends_db = np.diff(levels_db, 2)[low[2:] & low[1:-1] & low[:-2]]
    is_deep = bottom_db < levels_db.max() - 3 * _FLOOR_DB
    # Noise turns at every reading, and a lobe seldom does.
    is_rough = len(bends_db) >= 8 and bends_db[1:] @ bends_db[:-1] < -0.4 * bends_db @ bends_db
    top_bends_db = np.diff(levels_db, 2)[levels_db[1:-1] > levels_db.max() - 2 * _FLOOR_DB]
    least_db = max(6**0.5 * _ROUGH_DB, 2 * float(np.std(top_bends_db)) if len(top_bends_db) else 0)
    if is_deep and is_rough and low.mean() > _FLOOR_SHARE and np.std(bends_db) > least_db:
        depth_db = levels_db.max() - bottom_db
        yield "noise_floor", f"weak readings level off and scatter {depth_db:.0f} dB under the peak, as noise does."
