"""The best estimate of the antenna alone in free space, for each cut."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats
from lpdalab.pattern.comparison import Comparison, Interval
from lpdalab.pattern.cut_figures import CutFigures
from lpdalab.pattern.cuts import Cut, mirrored
from lpdalab.pattern.echoes.effects import changes, with_room
from lpdalab.pattern.far_field.estimate import FarField, far_field
from lpdalab.rf.site import Site

FIGURES = ("hpbw_deg", "front_to_back_db")
_RANGE_EFFECT = 1.5  # times the model's, since the range is only modelled by rays between phase centres


@dataclass(frozen=True)
class FreeCut:
    comparison: Comparison
    """Its cut is the estimate: the readings themselves, unless placings or a gate took echoes out."""
    intervals: Mapping[str, Interval | None]
    model: CutFigures | None = None
    """The model's figures in free space."""
    estimate: FarField | None = None

    @property
    def levels_db(self) -> Floats:
        levels_db = self.comparison.cut.levels_db
        return np.asarray(levels_db - levels_db.max())


def cleaned(points: pd.DataFrame, cut: Cut, antenna: Antenna | None, site: Site | None) -> FarField | None:
    """The far field, if the tidy `points` hold placings or a band that can part it from echoes."""
    if not {"phase_deg", "placing"} & set(points) or not cut.freq_hz:
        return None
    found = far_field(points, cut.freq_hz, cut.plane, antenna, site)
    if found is None or not np.isfinite(found.levels_db).any():
        return None
    rows = points[(points["freq_hz"] == cut.freq_hz) & (points["plane"] == cut.plane)]
    placed = "placing" in rows and rows["placing"].nunique() > 1
    return found if placed or found.time_response else None


def as_cut(estimate: FarField, read: Cut) -> Cut:
    count = len(estimate.angles_deg)
    cut = Cut(
        *read.key,
        estimate.angles_deg,
        estimate.levels_db + estimate.peak_db,
        np.full(count, np.nan),
        np.zeros(count, bool),
        read.background_db,
        angle_doubts_deg=None if read.angle_doubts_deg is None else read.angle_doubt_deg(estimate.angles_deg),
    )
    return mirrored(cut) if read.mirrored.any() else cut


def with_draws(one: Comparison, estimate: FarField, range_db: float) -> Comparison:
    """The cuts that the readings allow besides the estimate enter every budget."""
    angles_deg, levels_db, draws_db = estimate.angles_deg, estimate.levels_db, estimate.draws_db
    if one.cut.mirrored.any():
        angles_deg, levels_db, draws_db = (
            np.append(angles_deg, -angles_deg),
            np.tile(levels_db, 2),
            np.tile(draws_db, 2),
        )
    moved = changes(one, angles_deg, levels_db, draws_db, range_db)
    return with_room(one, moved, moved)


def free_cut(one: Comparison, model: CutFigures | None = None, estimate: FarField | None = None) -> FreeCut:
    """Where `one` was held against the model on a range, its intervals reach over what that range does to the model."""
    reaches = dict(one.reaches)
    for name in FIGURES if model else ():
        free, here = getattr(model, name), getattr(one.model, name)
        shift = 0 if free is None or here is None else _RANGE_EFFECT * (free - here)
        below, above = reaches.get(name, (0, 0))
        reaches[name] = float(np.hypot(below, min(shift, 0))), float(np.hypot(above, max(shift, 0)))
    widened = replace(one, reaches=reaches)
    return FreeCut(one, {name: widened.interval(name) for name in FIGURES}, model, estimate)


def reaching(read: Comparison, free: FreeCut) -> Comparison:
    """The cut as read, with intervals that take in the far field's, and with its verdict."""
    reaches, budgets, far = {}, dict(read.budgets), free.comparison
    for name in budgets.keys() & far.budgets.keys():
        if (value := read.value(name)) is not None and (interval := far.interval(name)):
            below, above = reaches[name] = max(value - interval[0], 0), max((interval[1] or value) - value, 0)
            budgets[name] = replace(budgets[name], room=max(below, above) / 2)
    return replace(read, budgets=budgets, reaches=reaches, verdict=far.verdict, reasons=far.reasons)
