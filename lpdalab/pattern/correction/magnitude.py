"""Correctors for readings without phase: one cut as it was read, or the average of several antenna positions.

The mean of ln|a + e| over the phase of a reflection e is ln max(|a|, |e|) (Jensen's formula). So averaging in dB
takes out a reflection that is weaker than the direct signal a, and leaves one that is stronger: a back lobe under the
back wall's reflection stays hidden, however many positions there are.

The uncertainty comes from making the same measurement in the plausible rooms of `lpdalab.rf.rooms`, of which those
that disturb the readings about as much as they are seen to be disturbed are kept.
"""

import numpy as np

from lpdalab.arrays import DB_PER_NEPER, Bools, Complexes, Floats, Ints, from_db, spread, to_db, wrap_deg
from lpdalab.pattern.comparison import CURVE_ANGLES_DEG
from lpdalab.pattern.correction.asymmetry import compress_nulls
from lpdalab.pattern.correction.corrector import Correction, Multipath, MultipathTooStrong, Readings
from lpdalab.pattern.metrics import Curve, front_of
from lpdalab.pattern.sample_metrics import Samples
from lpdalab.rf.rooms import USUAL_DISTANCE_M, plausible_rooms
from lpdalab.units import LIGHT_M_PER_S

_RAYS = 20  # of each room; the weaker ones hold a few per cent of the power
_MOST_ANGLES = 120
_TURN_DEG = np.arange(-180.0, 180, 10)
# Assumptions about antennas and instruments.
_PHASE_CENTRE_RAD = 3.0  # the antenna radiates from within half a wavelength of the rotator's axis
_UNREAD_DB = -10.0  # the pattern's level where an arc does not show it
_RARE_NULL_DB = -15.0  # below this, ever fewer of a pattern's angles lie at each level
_CROSSTALK_DB = (-100.0, -57.0)  # of the transmitted signal, evenly spread
_LINK_GAIN_DB = 8.0  # of both antennas, less the cables' loss
_MOST_CANCELLED, _FEWEST_IN_SECTOR = 2.5, 5  # over a quarter turn, the pattern cancels no more of the reflections
_FLOOR_ERROR = 0.4  # the fraction of a declared floor's reflection that the model on the range may have wrong
# Fitted on the tuning rooms of benchmarks/rooms.py.
_KEPT = 1 / 3  # the fraction of the rooms, those most like the readings
_QUIET_DB = 1.0  # rms; positions that differ by less are averaged whatever the rooms say
_MOST_SCALE = 2.0  # of the reflections, where the readings are more disturbed than in any of the rooms


def single_cut(readings: Readings) -> Correction | None:
    """The readings stand as they are, with the uncertainty that a room gives them."""
    if not readings.has_multipath:
        return None
    cut = readings.cut
    odd = None
    if readings.axis_deg is not None:
        turn_db = Curve(cut.angles_deg, cut.levels_db)(readings.axis_deg + _TURN_DEG) - cut.levels_db.max()
        odd = float(_odd_fraction(np.exp(turn_db[None] / DB_PER_NEPER))) if np.isfinite(turn_db).all() else None
    rooms = _Rooms(readings, np.zeros((1, 2, 3)), odd)
    return Correction("single cut", cut, rooms.multipath(cut.angles_deg, cut.levels_db))


def averaged_magnitudes(readings: Readings) -> Correction | None:
    if not (sweeps := readings.sweeps) or len(sweeps.fields) < 2:
        return None
    amplitudes = abs(sweeps.at_one_distance[:, sweeps.wanted])
    levels_db = _averaged_db(amplitudes)
    rooms = _Rooms(readings, sweeps.shifts_m, float(_scatter_db(amplitudes)))
    multipath = rooms.multipath(sweeps.angles_deg, levels_db)
    if rooms.is_beyond_all:
        raise MultipathTooStrong("the antenna positions differ more than any plausible room would make them")
    note = (
        f"The levels at {len(amplitudes)} antenna positions were averaged in dB. That takes out reflections that are "
        "weaker than the direct signal, but not stronger ones, and it does not correct for the distance."
    )
    estimate = readings.cut.with_levels(sweeps.angles_deg, levels_db)
    return Correction("averaged magnitudes", estimate, multipath, "direct", (note,))


def _with_prior_in_db(samples: Samples) -> Samples:
    """Turn versions of the readings into a posterior for the pattern, in which each level is equally likely in dB.

    As drawn, every complex field is equally likely, which favours high levels by their power. At each angle the
    samples are weighted against that, and then replaced by the weighted quantiles of their own ranks.
    """
    angles_deg, centre_db, levels_db = samples
    order, count = np.argsort(levels_db, axis=0), len(levels_db)
    ranked_db = np.take_along_axis(levels_db, order, axis=0)
    weights = 1 / (from_db(ranked_db - centre_db.max()) + from_db(_RARE_NULL_DB))
    below = (np.cumsum(weights, axis=0) - weights / 2) / weights.sum(axis=0)
    quantiles_db = [
        np.interp((np.arange(count) + 0.5) / count, *pair) for pair in zip(below.T, ranked_db.T, strict=True)
    ]
    return Samples(angles_deg, centre_db, np.take_along_axis(np.transpose(quantiles_db), np.argsort(order, axis=0), 0))


def _quietest_sector(angles_deg: Floats, levels_db: Floats) -> tuple[Bools, float]:
    """The quarter turn with the least power, and the most that reflections can be there, relative to the peak."""
    sectors = abs(wrap_deg(angles_deg[:, None] - angles_deg)) <= 45
    powers = sectors @ from_db(levels_db - levels_db.max()) / sectors.sum(axis=1)
    # At the end of an arc, or with coarse steps, a sector may hold little more than one null.
    powers[sectors.sum(axis=1) < max(_FEWEST_IN_SECTOR, 0.8 * np.median(sectors.sum(axis=1)))] = np.inf
    return sectors[np.argmin(powers)], _MOST_CANCELLED * float(np.sqrt(powers.min()))


def _averaged_db(amplitudes: Floats) -> Floats:
    """Over the positions of (..., positions, angles)."""
    return np.asarray(DB_PER_NEPER * np.log(amplitudes + 1e-15).mean(axis=-2))


def _scatter_db(amplitudes: Floats) -> Floats:
    """The rms difference in shape between the positions of (..., positions, angles)."""
    power = np.mean(amplitudes**2, axis=-2, keepdims=True)
    lobes = np.sqrt(np.sum(amplitudes**2 * power**2, -1, keepdims=True) / np.sum(power**2, -1, keepdims=True))
    return np.asarray(np.sqrt(compress_nulls(DB_PER_NEPER * np.log(amplitudes / lobes + 1e-15)).var(axis=-2).mean(-1)))


def _odd_fraction(amplitudes: Floats) -> Floats:
    """The rms difference between the halves of cuts (..., 1, `_TURN_DEG`), over their rms amplitude.

    What a pointing error would explain is left out.
    """
    halves = amplitudes[..., 0, 1:] / np.linalg.norm(amplitudes, axis=-1)
    odd, slope = (halves - halves[..., ::-1]) / 2, np.gradient(halves + halves[..., ::-1], axis=-1)
    odd -= slope * np.sum(odd * slope, -1, keepdims=True) / (np.sum(slope**2, -1, keepdims=True) + 1e-12)
    return np.asarray(np.linalg.norm(odd, axis=-1))


class _Rooms:
    """The measurement, made again in each plausible room with an antenna of which only one cut is known."""

    def __init__(self, readings: Readings, shifts_m: Floats, disturbance: float | None) -> None:
        """`disturbance` is the scatter between positions or, with one position, the cut's odd part."""
        site, (freq_hz, self._plane) = readings.site, readings.cut.key
        self._disturbance, self._is_single = disturbance, len(shifts_m) == 1
        self.is_beyond_all, self._axis_deg = False, readings.axis_deg if self._is_single else None
        # Side walls can cancel in the odd part, so that alone cannot show that a bench's own room is a weak one.
        self._least_scale = 1.0 if site and self._is_single else 0.0
        floor = _FLOOR_ERROR if site and self._is_single else 1.0
        self._rays = plausible_rooms(site, self._plane, freq_hz, floor).strongest(_RAYS)
        self._waves = self._rays.phasors(np.array([freq_hz or 1e9]), shifts_m)[..., 0].swapaxes(1, 2)
        random, count = np.random.default_rng(0), len(self._waves)
        self._phase_centres_rad = _PHASE_CENTRE_RAD * random.uniform(-1, 1, (count, 1, 1))
        wavenumber, further_m = 2 * np.pi * freq_hz / LIGHT_M_PER_S, np.nan_to_num(np.diff(shifts_m, axis=1)[:, :, 0])
        spreading = 2 * wavenumber * (site.distance_m if site else USUAL_DISTANCE_M)
        crosstalk = spreading * np.exp((random.uniform(*_CROSSTALK_DB, (count, 1, 1)) - _LINK_GAIN_DB) / DB_PER_NEPER)
        self._crosstalk = crosstalk * np.exp(1j * (2 * np.pi * random.random((count, 1, 1)) + wavenumber * further_m))

    def multipath(self, angles_deg: Floats, levels_db: Floats) -> Multipath:
        chosen = spread(len(angles_deg), _MOST_ANGLES)
        curve_db = Curve(angles_deg, levels_db)(CURVE_ANGLES_DEG)
        angles_deg, levels_db = angles_deg[chosen], levels_db[chosen]
        quietest = _quietest_sector(angles_deg, levels_db)
        samples, floor_db = self._measured(curve_db, angles_deg, levels_db, quietest)
        if self._axis_deg is not None:
            # The cut's odd part is the room's in half of the samples, since a dip on one side can cut the beam short.
            opposite_db = Curve(angles_deg, levels_db)(2 * self._axis_deg - angles_deg)
            even_db = to_db(np.nanmean(from_db([levels_db, opposite_db]), axis=0))
            samples.levels_db[::2] += even_db - levels_db

        def trials(reference_db: Floats) -> Samples:
            known = np.isfinite(reference_db)
            at_angles_db = np.interp(angles_deg, CURVE_ANGLES_DEG[known], reference_db[known], period=360)
            return self._measured(reference_db, angles_deg, at_angles_db, quietest)[0]

        return Multipath(_with_prior_in_db(samples), floor_db, trials)

    def _measured(
        self, curve_db: Floats, angles_deg: Floats, levels_db: Floats, quietest: tuple[Bools, float]
    ) -> tuple[Samples, Floats]:
        """The estimates at `angles_deg` in the rooms that are kept, and the level of the reflections alone."""
        known, top_db = np.isfinite(curve_db), np.nanmax([*curve_db, *levels_db])
        front_deg = front_of(CURVE_ANGLES_DEG[known], curve_db[known]) if known.any() else 0.0
        sides = np.exp((np.array([np.roll(curve_db, -round(front_deg))]) - top_db) / DB_PER_NEPER)
        sides = np.vstack([sides, np.roll(sides[:, ::-1], 1)])[:, 180:]
        sides[:, np.isnan(sides).all(axis=0)] = np.exp(_UNREAD_DB / DB_PER_NEPER)
        lobe = np.nanmean(sides, axis=0)  # by degrees off the antenna's axis
        rooms, scale = self._most_alike(lobe)
        off_axis_deg = wrap_deg(angles_deg - front_deg)
        direct, reflected = self._fields(rooms, lobe, off_axis_deg, np.exp((levels_db - top_db) / DB_PER_NEPER))
        sector, most = quietest
        there = np.sqrt(np.mean(abs(reflected[..., sector]) ** 2, axis=(1, 2), keepdims=True))
        reflected = reflected * np.minimum(scale, most / (there + 1e-15))
        floor_db = np.quantile(_averaged_db(abs(reflected)), 0.95, axis=0) + top_db
        return Samples(angles_deg, levels_db, _averaged_db(abs(direct + reflected)) + top_db), floor_db

    def _most_alike(self, lobe: Floats) -> tuple[Ints, float]:
        """The rooms to keep, and a factor for their reflections if the readings lie outside all of them."""
        every = np.arange(len(self._waves))
        if self._disturbance is None:
            return every[::2], 1.0
        direct, reflected = self._fields(every, lobe, _TURN_DEG, np.interp(abs(_TURN_DEG), np.arange(180), lobe))
        disturbances = (_odd_fraction if self._is_single else _scatter_db)(abs(direct + reflected)) + 1e-4
        nearest = np.clip(self._disturbance, *np.quantile(disturbances, [0.02, 0.98]))
        self.is_beyond_all = self._disturbance > _MOST_SCALE * max(nearest, _QUIET_DB)
        scale = float(np.clip(self._disturbance / nearest, self._least_scale, _MOST_SCALE))
        return np.argsort(abs(np.log(disturbances / nearest)))[: int(_KEPT * len(every))], scale

    def _fields(self, rooms: Ints, lobe: Floats, angles_deg: Floats, direct: Floats) -> tuple[Complexes, Complexes]:
        """The direct signal (rooms, 1, angles) and the reflected one (rooms, positions, angles).

        The antenna is taken as a line of dipoles: an array factor that depends on the angle from its axis alone,
        times the component of the field along its elements.
        """
        cos, sin = np.cos(np.radians(angles_deg)), np.sin(np.radians(angles_deg))
        off_axis_deg, fields = np.arange(180.0), self._rays.fields[rooms].astype(np.float32)
        if self._plane == "e":
            clear = abs(off_axis_deg - 90) > 20  # of the elements' own null, in which the array factor is unknown
            lobe, off_axis_deg = (lobe / np.cos(np.radians(off_axis_deg + 1e-6)))[clear], off_axis_deg[clear]
            coupling, direct = fields[..., :2] @ np.array([sin, cos], np.float32), direct * np.where(cos < 0, -1, 1)
        else:
            coupling = fields[..., 2:]
        table = np.interp(np.degrees(np.arccos(np.linspace(-1, 1, 2001))), off_axis_deg, abs(lobe)).astype(np.float32)
        along = (self._rays.towards[rooms][..., :2] @ [cos, -sin]).astype(np.float32)
        lead_rad = self._phase_centres_rad[rooms].astype(np.float32) * (along - cos.astype(np.float32))
        heard = table[np.rint(1000 * (along + 1)).astype(int)] * coupling * (np.cos(lead_rad) + 1j * np.sin(lead_rad))
        return direct + 0j, self._waves[rooms].astype(np.complex64) @ heard + self._crosstalk[rooms]
