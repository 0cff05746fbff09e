"""Where a cut needs more points, judged from its readings alone.

A gap is split while it holds a half-power point or a null, or lies beside a reading that its neighbours do not
explain. The model has no say, so what it does not predict is refined like anything else.
"""

import math
from collections.abc import Iterator, Mapping

from lpdalab.units import wrapped

_HALF_POWER_DB = 3.01
_FRONT_PREFERENCE_DB = 1.0
_FLAT_DB = 0.15
_WIDTH_SCALE_DEG = 12  # a beam n times this wide needs about n² readings for its width to repeat within 0.2°
_FEWEST_IN_BEAM = 20
_POINTS_A_GAP = 4  # what it takes to settle one
_WIDE = 1.5  # fine steps, in a gap that can be split
_NULL_RISE_DB = 1.0
_NOISE_RISE_DB = 5.0  # that noise can add to a dip at the noise limit; it falls with the signal's amplitude
_SURPRISE_DB = 1.0
_SURPRISE = 0.2  # the same, as a share of the power nearby


class Samples:
    """One cut's levels by angle. In a closed cut an index may run past either end."""

    def __init__(self, levels_db: Mapping[float, float], closed: bool) -> None:
        self._angles = sorted(levels_db)
        self._levels = [levels_db[angle] for angle in self._angles]
        self.count, self.closed, self.peak_db = len(self._angles), closed, max(self._levels)
        # Of two lobes about as high, as a dipole has, the main one is in front.
        in_front = [abs(wrapped(angle)) <= 90 for angle in self._angles]
        self.top = max(range(self.count), key=lambda index: self.level(index) + _FRONT_PREFERENCE_DB * in_front[index])

    def has(self, index: int) -> bool:
        return self.closed or 0 <= index < self.count

    def angle(self, index: int) -> float:
        return self._angles[index % self.count] + 360 * (index // self.count)

    def level(self, index: int) -> float:
        return self._levels[index % self.count]

    def gap(self, index: int) -> float:
        """From this sample to the next; 0 past the end of an arc."""
        return self.angle(index + 1) - self.angle(index) if self.has(index) and self.has(index + 1) else 0.0

    def outwards(self, index: int, way: int) -> Iterator[int]:
        return (other for other in range(index + way, index + way * self.count, way) if self.has(other))


def finer_angles(cut: Samples, fine_deg: float, range_db: float, noise_db: float, planned: set[float]) -> set[float]:
    """An angle in each gap that is to be split, unless a `planned` one is in it already.

    Nothing under `noise_db` is refined, nor lobes more than `range_db` down.
    """
    shares = {index % cut.count: 0.5 for index in _edges(cut, noise_db)}
    angles = set()
    for index, share in (shares | _doubtful_gaps(cut, fine_deg, range_db, noise_db)).items():
        steps = cut.gap(index) / fine_deg
        if steps > _WIDE and not any(cut.angle(index) < angle < cut.angle(index + 1) for angle in planned):
            step = min(max(math.floor(share * steps + 0.5 + 1e-6), 1), round(steps) - 1)
            angles.add(round(cut.angle(index) + step * fine_deg, 6))
    return angles


def beam_angles(cut: Samples, fine_deg: float, range_db: float, noise_db: float, spare: int) -> set[float]:
    """After the coarse turn: runs of fine steps at each half-power point and on top of the beam.

    Their scatter averages out. An error in the top moves both half-power points, so it gets half of the
    readings. The flatter the beam the more are needed, of the `spare` ones that nulls and surprises will leave.
    """
    half_db = cut.peak_db - _HALF_POWER_DB
    crossings = [
        cut.angle(index) + cut.gap(index) * (half_db - cut.level(index)) / (cut.level(index + 1) - cut.level(index))
        for index in _edges(cut, noise_db)
    ]
    if len(crossings) < 2:
        return set()
    width_deg, middle_deg = crossings[1] - crossings[0], sum(crossings) / 2
    middle = min(
        range(-cut.count * cut.closed, cut.count * (1 + cut.closed)), key=lambda one: abs(cut.angle(one) - middle_deg)
    )
    if cut.level(middle) < cut.level(cut.top) - _FLAT_DB:  # a lopsided or a split beam
        middle_deg = cut.angle(cut.top)
    spare -= _POINTS_A_GAP * (1 + len(_doubtful_gaps(cut, fine_deg, range_db, noise_db)))
    count = max(min(spare, (width_deg / _WIDTH_SCALE_DEG) ** 2), _FEWEST_IN_BEAM)
    angles = set()
    for centre_deg, share in ((crossings[0], 0.25), (middle_deg, 0.5), (crossings[1], 0.25)):
        run = int(share * count)
        first = round((centre_deg - cut.angle(0)) / fine_deg - (run - 1) / 2)
        for step in range(first, first + run):
            offset_deg = round(step * fine_deg, 6) % 360 if cut.closed else step * fine_deg
            if cut.closed or 0 < offset_deg < cut.angle(cut.count - 1) - cut.angle(0):
                angles.add(round(cut.angle(0) + offset_deg, 6))
    return angles


def _edges(cut: Samples, noise_db: float) -> list[int]:
    """The gaps in which the main beam falls through half power, each by the sample at its lower angle."""
    half_db, edges = cut.peak_db - _HALF_POWER_DB, []
    for way in (-1, 1):
        below = next((other for other in cut.outwards(cut.top, way) if cut.level(other) < half_db), None)
        if below is not None and half_db > noise_db:
            edges.append(min(below, below - way))
    return edges


def _doubtful_gaps(cut: Samples, fine_deg: float, range_db: float, noise_db: float) -> dict[int, float]:
    """The gap that holds each null, and those on both sides of each surprise, with how far along it to read."""
    floor_db = max(cut.peak_db - range_db, noise_db)
    gaps: dict[int, float] = {}
    for index in range(cut.count):
        before_deg, after_deg = cut.gap(index - 1), cut.gap(index)
        if max(before_deg, after_deg) <= _WIDE * fine_deg:
            continue
        if _is_null(cut, index, floor_db, noise_db):
            foot_deg = _foot_deg(cut, index)
            gaps |= {index: foot_deg / after_deg} if foot_deg > 0 else {index - 1: 1 + foot_deg / before_deg}
        if _is_surprise(cut, index, floor_db):
            gaps = {index - 1: 0.5, index: 0.5} | gaps
    audible = (index for index in gaps if max(cut.level(index), cut.level(index + 1)) > noise_db)
    return {index % cut.count: gaps[index] for index in audible}


def _foot_deg(cut: Samples, index: int) -> float:
    """From a lowest sample to the foot of the parabola through its power and its neighbours'."""
    before, after = (10 ** ((cut.level(index + way) - cut.level(index)) / 10) - 1 for way in (-1, 1))
    back_deg, on_deg = cut.gap(index - 1), cut.gap(index)
    return round((before * on_deg**2 - after * back_deg**2) / (2 * (before * on_deg + after * back_deg) or 1), 6)


def _is_null(cut: Samples, index: int, floor_db: float, noise_db: float) -> bool:
    """The lowest sample of a dip, with a lobe that matters on at least one side."""
    level_db, lobes_db = cut.level(index), []
    if cut.level(index - 1) == level_db:  # a flat bottom counts once
        return False
    for way in (-1, 1):
        top_db = level_db
        for other in cut.outwards(index, way):
            if cut.level(other) < max(level_db, top_db - _NULL_RISE_DB):
                break
            top_db = max(top_db, cut.level(other))
        lobes_db.append(top_db)
    rise_db = _NULL_RISE_DB + _NOISE_RISE_DB * 10 ** ((noise_db - min(lobes_db)) / 20)
    return min(lobes_db) >= level_db + rise_db - 1e-6 and max(lobes_db) > floor_db


def _is_surprise(cut: Samples, index: int, floor_db: float) -> bool:
    """Whether the sample is off the curve through two others on each side.

    Power is smooth through a null, and dB down a steep skirt, so it must be off in both.
    """
    # Samples that are much closer together than the gap in question would only magnify their scatter.
    spacing_deg = 0.7 * max(cut.gap(index - 1), cut.gap(index))
    others = []
    for way in (-1, 1):
        chosen = [index]
        for other in cut.outwards(index, way):
            if abs(cut.angle(other) - cut.angle(chosen[-1])) >= spacing_deg:
                chosen.append(other)
            if len(chosen) == 3:
                break
        others += chosen[1:]
    if len(others) < 3 or not min(others) < index < max(others):
        return False
    offsets = [cut.angle(other) - cut.angle(index) for other in others]
    weights = [math.prod(two / (two - one) for two in offsets if two != one) for one in offsets]
    nearby_db = max(cut.level(index + way) for way in (-1, 0, 1))
    level_db, *others_db = (cut.level(one) - nearby_db for one in (index, *others))
    expected_db = sum(weight * one_db for weight, one_db in zip(weights, others_db, strict=True))
    expected = sum(weight * 10 ** (one_db / 10) for weight, one_db in zip(weights, others_db, strict=True))
    is_off = abs(level_db - expected_db) > _SURPRISE_DB and abs(10 ** (level_db / 10) - expected) > _SURPRISE
    return is_off and nearby_db > floor_db
