"""A cut beside its reference, which is a model or another measurement."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lpdalab.arrays import Bools, Floats, rms
from lpdalab.pattern.alignment import level_offset_db, residual_above
from lpdalab.pattern.cuts import Cut
from lpdalab.pattern.metrics import Curve
from lpdalab.pattern.outliers import outlier_sizes_db

CURVE_ANGLES_DEG = np.arange(-180.0, 180.0)
MAIN_LOBE_DB = 6.0
"""The main lobe's shape is judged this far down from the peak, by definition."""
_TOP_DB = 1.0  # an arc holds the main lobe if it comes this close to the reference's peak


@dataclass(frozen=True)
class Comparison:
    model_db: Floats
    """The reference at the cut's angles, aligned to the cut's main lobe."""
    curve_db: Floats
    """The same at `CURVE_ANGLES_DEG`. NaN where another measurement has no readings."""
    offset_db: float
    """How far the reference was raised to align it."""
    residual_db: Floats
    """NaN where a point does not count."""
    main_lobe_error_db: float | None
    """The rms difference where the reference is within `MAIN_LOBE_DB` of its peak. None if the arc lacks that."""
    strong_lobes_error_db: float | None
    """The same where either pattern is, so that it also holds any lobe that should not be so strong."""
    outliers_db: Floats
    """The size of each lone outlier, and 0 at other points. Outliers count in the residual."""
    unseen_db: float
    """How far the reference's peak is above all of the arc; 0 if the arc holds the main lobe."""

    @property
    def top_db(self) -> float:
        return float(np.nanmax(self.curve_db))

    @property
    def rms_error_db(self) -> float | None:
        return rms(self.residual_db)


def compare(
    cut: Cut, expected_db: Callable[[Floats], Floats], usable: Bools, range_db: float, noise_limit_db: float
) -> Comparison:
    """`expected_db` gives the reference's level at any angles. Only the `usable` points count."""
    # A mirrored point stands for the angle that it was measured at.
    read_at, read = np.where(cut.mirrored, -cut.angles_deg, cut.angles_deg), ~cut.mirrored
    model_db = np.concatenate([expected_db(part) for part in np.array_split(read_at, 1 + len(read_at) // 2000)])
    curve_db = expected_db(CURVE_ANGLES_DEG)
    top_db = float(np.nanmax([*curve_db, *model_db]))

    outliers_db, rough_db = np.zeros(len(model_db)), level_offset_db(cut.levels_db, model_db, usable)
    lowest_db = max(top_db + rough_db - range_db, noise_limit_db)
    outliers_db[read] = outlier_sizes_db(
        cut.angles_deg[read], cut.levels_db[read], model_db[read] + rough_db, lowest_db
    )
    offset_db = level_offset_db(cut.levels_db, model_db, usable & (outliers_db == 0))
    covered = np.isfinite(Curve(cut.angles_deg, cut.levels_db)(CURVE_ANGLES_DEG) + curve_db)
    unseen_db = top_db - float(curve_db[covered].max(initial=model_db.max()))
    unseen_db = unseen_db if unseen_db > _TOP_DB else 0.0
    model_db, top_db = model_db + offset_db, top_db + offset_db
    strong_db = residual_above(top_db - min(MAIN_LOBE_DB, range_db), cut.levels_db, model_db, usable)
    residual_db = residual_above(top_db - range_db, cut.levels_db, model_db, usable)
    counts = (outliers_db == 0) & (not unseen_db)
    return Comparison(
        model_db=model_db,
        curve_db=np.where(np.isnan(curve_db).all(), top_db, curve_db + offset_db),
        offset_db=offset_db,
        residual_db=residual_db,
        main_lobe_error_db=rms(np.where(counts & (model_db > top_db - MAIN_LOBE_DB), residual_db, np.nan)),
        strong_lobes_error_db=rms(np.where(counts, strong_db, np.nan)),
        outliers_db=outliers_db,
        unseen_db=unseen_db,
    )
