"""Whether readings show that their range is free of multipath. Unless they do, a room is allowed for.

Reflections from the sides make the two halves of a cut differ. Those from the floor, the ceiling and the walls ahead
and behind do not, so the readings must also follow the model, with or without a cause that is not a reflection.
"""

from collections.abc import Callable, Sequence

from lpdalab.pattern.causes.fit import EXACT_DB, Fitted, rms_without_outliers_db
from lpdalab.pattern.correction.asymmetry import Asymmetry, proven_asymmetry_db
from lpdalab.pattern.correction.sweeps import covered_deg
from lpdalab.pattern.evaluation import Evaluation
from lpdalab.rf.site import Site
from lpdalab.verdicts.causes import IN_ANTENNA

# In dB rms after `compress_nulls`. On the blind campaign's tuning seeds (benchmarks/diagnosis.py), reflections 35 dB
# down left an odd part of up to 0.2, and a misfit of up to 0.6.
_SYMMETRIC_DB = 0.1
_NEARLY_SYMMETRIC_DB = 0.2
_LOPSIDED_DB = 0.35
_CLOSE_DB = 0.6
_FILLING_NULLS = {"cross_polarization", "noise_floor"}
_UNLIKE_MULTIPATH = {"compression", "drift", *IN_ANTENNA}


def shows_clean_range(
    cuts: Sequence[Evaluation],
    asymmetries: Sequence[Asymmetry | None],
    site: Site | None,
    fit: Callable[[], Fitted | None],
    is_correctable: bool,
) -> bool:
    """`fit` gives the causes that were fitted to the readings. It is called only if they are needed.

    `is_correctable` says that the readings have phase or several antenna positions.
    """
    odd_db, is_measured_room = proven_asymmetry_db(asymmetries), bool(site and site.room)
    if (odd_db or 0) > _LOPSIDED_DB:
        # One reflection that is traced exactly hides nothing of another cause.
        fitted = None if is_measured_room or is_correctable else fit()
        if not fitted or not fitted.is_beyond_chance:
            return False
        named = {named.cause.id for named in fitted.conclusion.named}
        return "reflection" in named and bool(named & _UNLIKE_MULTIPATH)
    if not (fitted := fit()):
        errors_db = [cut.value("rms_error_db") for cut in cuts]
        if odd_db is None or all(cut.comparison and not cut.other for cut in cuts):
            return all(error_db is not None and error_db < _CLOSE_DB for error_db in errors_db)
        return odd_db <= _SYMMETRIC_DB and not is_measured_room
    misfit = fitted.misfit
    if misfit.reflections or misfit.left_db >= _CLOSE_DB:
        return False
    # The misfit overlooks single readings, and so nulls that the floor and ceiling have filled between coarse steps.
    only_fills_nulls = {named.cause.id for named in fitted.conclusion.named} <= _FILLING_NULLS
    if site and only_fills_nulls and any(rms_without_outliers_db(cut) > 2 * _CLOSE_DB for cut in cuts):
        return False
    if misfit.whole_db < _CLOSE_DB and not misfit.blames_antenna:
        return True
    # Over an arc, or a cut that is mirrored, a cause or two can be bent to what a room does.
    if odd_db is None or not all(covered_deg(read.cut.angles_deg[~read.cut.mirrored]) == 360 for read in cuts):
        return False
    if site and misfit.blames_antenna:
        # In the E-plane the side walls hardly reflect, and the wall behind can pass for a broken reflector.
        return odd_db <= _SYMMETRIC_DB and misfit.left_db < EXACT_DB / 3
    if is_measured_room:
        return odd_db <= _SYMMETRIC_DB and misfit.left_db < EXACT_DB
    return odd_db <= _NEARLY_SYMMETRIC_DB or not misfit.blames_antenna
