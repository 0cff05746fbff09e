"""Whether the cuts of one turn show echoes, how strong those may be, and what they do to each figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import DB_PER_NEPER, Complexes, Floats, to_db, wrap_deg
from lpdalab.pattern.comparison import MODEL_ANGLES_DEG, Comparison
from lpdalab.pattern.echoes import rooms
from lpdalab.pattern.echoes.asymmetry import Asymmetry, softened
from lpdalab.pattern.echoes.effects import Changes, changes, with_room
from lpdalab.rf.site import Site

# In softened dB rms. Echoes 35 dB down leave halves that differ by up to 0.2, and a misfit of up to 0.6.
_UNEVEN_DB = 0.25
_TRACE_DB = 0.1
_LOOSE_DB = 0.6
_TIGHT_DB = 0.35
_TIGHT_SHARE = 0.15
_BLAMELESS_DB = 0.2  # halves that differ by more are echoes enough to spare the antenna
# A bare room seldom shows less than these shares of what the median one does.
_LEAST_ERROR_SHARE = 0.55
_LEAST_UNEVEN_SHARE = 0.3
_FALSE_FAILURES = 0.005  # of each check, over all the cuts
_NEAREST = 0.4  # the share of rooms, those most like the readings, that give an interval
_LOBE_DB = 6
_STAND_IN = 1.25  # one cut understates what a faulty antenna receives from above and below
_OTHER_DB = 2.0  # rms; readings nearer than this to a model are of that antenna
_UNKNOWN_DB = 8.0  # by which, with no model, front to back is expected to be off what was read
_BEST_DB = 35  # front to back, past which no antenna is built
_BUILD_DB = 1.5  # by which a sound antenna's front to back is off its model's
_FAULTY_SHARE = 0.5


class Misfit(NamedTuple):
    """What the best set of causes makes of the readings."""

    left_db: float
    echoes: int
    others: int
    """Causes besides echoes that change the shape of a cut."""
    blames_antenna: bool = False
    whole_db: float = 0.0
    """The misfit with no cause."""


@dataclass(frozen=True)
class Echoes:
    comparisons: Sequence[Comparison]
    """With the room in every budget."""
    level_db: float
    """Of all the echoes together, relative to the direct wave."""
    uneven_db: float | None


def unevenness_db(found: Sequence[Asymmetry | None]) -> float | None:
    """Over all the cuts, less what noise could have made."""
    if not (known := [one for one in found if one]):
        return None
    doubt = np.linalg.norm([one.doubt_db for one in known]) / len(known)
    return float(np.sqrt(max(np.mean([one.square_db for one in known]) - 1.5 * doubt, 0)))


def is_explained(misfit: Misfit | None) -> bool:
    """True if one echo and one other cause, at most, follow the readings more closely than they could by chance."""
    if misfit is None or misfit.echoes > 1 or misfit.others > 1:
        return False
    if not misfit.echoes:
        return misfit.left_db < _TIGHT_DB and not misfit.blames_antenna
    return misfit.left_db < max(_TIGHT_DB, _TIGHT_SHARE * misfit.whole_db)


def shows_echoes(uneven_db: float | None, misfit: Misfit | None, site: Site | None) -> bool:
    """The walls ahead and behind, the floor and the ceiling leave both halves alike, and show only as a misfit."""
    if site and site.surroundings != "room":
        return False
    if misfit is None:
        return (uneven_db or 0) > _TRACE_DB
    if misfit.echoes or (misfit.blames_antenna and (uneven_db or 0) > _BLAMELESS_DB):
        return True
    if misfit.left_db < _LOOSE_DB:
        return (uneven_db or 0) > _UNEVEN_DB + (_TRACE_DB if misfit.others else 0)
    if uneven_db is None or (site and site.room):
        return True
    return uneven_db > (_UNEVEN_DB if misfit.others and misfit.left_db < 2 * _LOOSE_DB else _TRACE_DB)


class _Rooms(NamedTuple):
    plain: Complexes
    echoes: Complexes
    free: Complexes | None
    """The model in free space."""

    def moved(self, one: Comparison, scale: float, range_db: float) -> Changes:
        # Only the angles that were read count, or a front arc would be allowed the errors of the back.
        count = len(rooms.BEARINGS_DEG)
        first = np.unique(np.rint((one.cut.angles_deg + 180) * count / 360).astype(int) % count)
        plain_db, versions_db = to_db(abs(self.plain) ** 2), self.levels_db(scale)
        read = changes(one, rooms.BEARINGS_DEG[first], plain_db[first], versions_db[:, first], range_db)
        return {
            **changes(one, rooms.BEARINGS_DEG, plain_db, versions_db, range_db),
            "rms_error_db": read["rms_error_db"],
        }

    def levels_db(self, scale: float) -> Floats:
        return to_db(abs(self.plain + scale * self.echoes) ** 2)

    def uneven_db(self) -> Floats:
        soft = softened(self.levels_db(1))
        soft -= softened(to_db(abs(self.plain) ** 2))
        return np.asarray(np.sqrt(np.mean((soft[:, 1:] - soft[:, :0:-1]) ** 2, axis=1)) / 2)


def sized(
    comparisons: Sequence[Comparison],
    uneven_db: float | None,
    model: Antenna | None,
    site: Site | None,
    range_db: float,
) -> Echoes:
    """As strong as in a bare room, unless the readings are too clean for that, or too uneven."""
    each = [_rooms(one, model, site) for one in comparisons]
    typical_db, most_db = np.mean([np.quantile(one.uneven_db(), [0.5, 0.95]) for one in each], axis=0) + 1e-3
    if compared := [(one, own) for one, own in zip(comparisons, each, strict=True) if one.rms_error_db is not None]:
        bare_db = np.mean([np.median(own.moved(one, 1, range_db)["rms_error_db"]) for one, own in compared])
        allowed = np.mean([one.rms_error_db or 0 for one, _ in compared]) / (_LEAST_ERROR_SHARE * bare_db + 1e-3)
    else:
        allowed = (uneven_db or 0) / (_LEAST_UNEVEN_SHARE * typical_db)
    scale = float(max(min(allowed, 1), min((uneven_db or 0) / most_db, 2)))
    found = []
    for one, own in zip(comparisons, each, strict=True):
        moved = own.moved(one, scale, range_db)
        if model and (one.rms_error_db or 0) > max(float(np.quantile(moved["rms_error_db"], 0.95)), _OTHER_DB):
            # Hardly any room makes these readings of that model, so it says nothing of their errors.
            own, wider = _rooms(one, None, site, as_read=True), _STAND_IN * scale
            truths = _truths(one, own, wider, own.moved(one, wider, range_db))
        else:
            truths = _truths(one, own, scale, moved)
        found.append(with_room(one, moved, truths, 1 - _FALSE_FAILURES / len(comparisons)))
    level_db = to_db(
        scale**2 * np.median([np.mean(abs(one.echoes) ** 2) / np.mean(abs(one.plain) ** 2) for one in each])
    )
    return Echoes(found, float(level_db), uneven_db)


def _rooms(one: Comparison, model: Antenna | None, site: Site | None, as_read: bool = False) -> _Rooms:
    """With no model, the cut in its place or the cut itself stands in."""
    cut, known = one.cut, np.isfinite(one.model_curve_db)
    curve = (cut.angles_deg, cut.levels_db) if as_read else (MODEL_ANGLES_DEG[known], one.model_curve_db[known])
    amplitudes = np.exp((np.interp(rooms.BEARINGS_DEG, curve[0], curve[1], period=360) - curve[1].max()) / DB_PER_NEPER)
    if model:
        response = rooms.response_of(model, cut.freq_hz, cut.plane, site.axis_offset_m if site else 0)
        response /= np.abs(rooms.direct(response, cut.plane)).max() + 1e-30
    else:
        response = rooms.response_like(amplitudes, cut.plane)
    free = rooms.direct(response, cut.plane)
    echoes = rooms.echoes(response, cut.freq_hz, cut.plane, site if cut.freq_hz else None)
    return _Rooms(amplitudes * np.exp(1j * np.angle(free)), echoes, free if model and not as_read else None)


def _truths(one: Comparison, own: _Rooms, scale: float, moved: Changes) -> Changes:
    """How far each true figure may lie from the one that was read."""
    truths = {name: -values for name, values in moved.items()}
    if own.free is not None and one.measured.hpbw_deg and one.model.hpbw_deg:
        # The rooms that disturb the main lobe about as much as it is seen to be disturbed.
        plain_db = to_db(abs(own.plain) ** 2)
        ripples_db = np.std((own.levels_db(scale) - plain_db)[:, plain_db > -_LOBE_DB], axis=1)
        seen_db = np.std((one.cut.levels_db - one.model_db)[one.model_db > one.model_db.max() - _LOBE_DB])
        like = np.argsort(np.abs(ripples_db - seen_db))[: int(_NEAREST * rooms.ROOMS)]
        shares = np.maximum(1 + moved["hpbw_deg"][like] / one.model.hpbw_deg, 0.1)
        truths["hpbw_deg"] = one.measured.hpbw_deg * (1 / shares - 1)
    if (read_db := one.measured.front_to_back_db) is not None:
        truths["front_to_back_db"] = _true_front_to_back_db(read_db, one.errors.front_deg, own, scale) - read_db
    return truths


def _true_front_to_back_db(read_db: float, front_deg: float, own: _Rooms, scale: float) -> Floats:
    """Evenly likely values of it.

    An echo as strong as the back lobe leaves no upper limit, so a model lends one: a fault seldom betters it.
    """
    front, back = (np.argmin(np.abs(wrap_deg(rooms.BEARINGS_DEG - at))) for at in (front_deg, front_deg + 180))
    trues_db = np.arange(min(read_db, 0) - 10, max(read_db + 5, _BEST_DB), 0.25)
    behind = np.abs(own.plain[front]) * np.exp(1j * np.angle(own.plain[back]))
    backs = behind * np.exp(-trues_db / DB_PER_NEPER) + scale * own.echoes[:, back, None]
    fronts = own.plain[front] + scale * own.echoes[:, front, None]
    misses_db = to_db(abs(fronts) ** 2) - to_db(abs(backs) ** 2) - read_db
    likely = np.exp(-((misses_db / min(scale + 0.2, 1)) ** 2) / 2).sum(axis=0) + 1e-12
    if own.free is None:
        likely *= np.exp(-(((trues_db - read_db) / _UNKNOWN_DB) ** 2) / 2)
    else:
        low_db, high_db = np.sort([to_db(abs(one[front] / (one[back] + 1e-9)) ** 2) for one in (own.plain, own.free)])
        near = np.exp(-(((trues_db - np.clip(trues_db, low_db, high_db)) / _BUILD_DB) ** 2) / 2)
        worse = np.where(trues_db < high_db, 1.0, 0.05)
        likely *= (1 - _FAULTY_SHARE) * near / (near.sum() + 1e-9) + _FAULTY_SHARE * worse / worse.sum()
    return np.asarray(np.interp((np.arange(200) + 0.5) / 200, np.cumsum(likely) / likely.sum(), trues_db))
