"""What the range and the room do to a pattern, in words, and what would settle a cut that they leave in doubt."""

import numpy as np

from lpdalab.arrays import rms, wrap_deg
from lpdalab.pattern.judge import JudgedPattern

_NOTABLE_DB = 0.5
_LOBE_DB = 10
_BEHIND_DEG = 140
_NEAR_M = 2.5  # a range this short gains nothing by being shorter


def room_actions(judged: JudgedPattern) -> list[str]:
    doubtful = [one for one in judged.best if one.verdict == "inconclusive" and (one.room_db or judged.echoes)]
    if not doubtful:
        return []
    estimates = [free.estimate for free in judged.far.values() if free.estimate]
    if estimates and not judged.is_judged:
        return []
    if not estimates:
        how = "Measure again with --placings 4, best with a vector analyzer"
    elif not estimates[0].has_phase:
        how = "Repeat the placings with a vector analyzer, since only phase takes echoes out"
    else:
        how = "Measure with --placings 4 and the room's sizes in the bench file, or with 8 if that was done"
    nearer = "" if judged.site and judged.site.distance_m <= _NEAR_M else "shorten the range and "
    return [f"{how}; failing that, {nearer}put absorber {_where(judged)}."]


def _where(judged: JudgedPattern) -> str:
    """Where the beam points when most is received that should not be."""
    excess: list[tuple[float, float]] = []
    for one in (one for one in judged.comparisons if one.has_model):
        top_db, aside = one.top_db, one.model_db < one.top_db - _LOBE_DB
        over = 10 ** ((one.cut.levels_db - top_db) / 20) - 10 ** ((one.model_db - top_db) / 20)
        excess += zip(over[aside], one.cut.angles_deg[aside], strict=True)
    angle_deg = float(wrap_deg(max(excess, default=(0, 180))[1]))
    if abs(angle_deg) > _BEHIND_DEG:
        return "on the wall behind the antenna"
    return f"on what the antenna faces at {10 * round(angle_deg / 10):+d}°"


def range_remarks(judged: JudgedPattern) -> list[str]:
    remarks = []
    if judged.echoes and not judged.is_judged:
        remarks.append(
            "The two halves differ more than noise explains. Unless the antenna itself is lopsided, echoes do that, "
            "so the intervals allow for a room."
        )
    elif judged.echoes:
        remarks += _main_lobe(judged)
    shifts = [
        (here - free, one.comparison.cut.name, here, free)
        for one in judged.far.values()
        if not one.estimate and one.model and (free := one.model.front_to_back_db) is not None
        if (here := one.comparison.model.front_to_back_db) is not None
    ]
    shift_db, name, here, free = max(shifts, key=lambda shift: abs(shift[0]), default=(0, "", 0, 0))
    if abs(shift_db) > _NOTABLE_DB and not judged.echoes:
        remarks.append(
            "The figures are of the antenna on this range, whose floor and distance change them, and by different "
            f"amounts in the two planes. At {name}, the model's front to back is {here:.1f} dB here and {free:.1f} dB "
            "in free space."
        )
    return remarks


def _main_lobe(judged: JudgedPattern) -> list[str]:
    """The part that echoes spoil least."""
    found = [
        (rms(np.where(one.model_db > one.top_db - _LOBE_DB / 2, one.residual_db, np.nan)), one.cut.name)
        for one in judged.comparisons
    ]
    if not (known := [(rms_db, name) for rms_db, name in found if rms_db is not None]):
        return []
    rms_db, name = max(known)
    where = f" at worst ({name})" if len(known) > 1 else ""
    return [
        f"The main lobe, which echoes change least, is {rms_db:.1f} dB rms from {judged.against or 'the model'} in its "
        f"top {_LOBE_DB / 2:g} dB{where}. The figures are of the antenna in this room; the intervals allow for it."
    ]
