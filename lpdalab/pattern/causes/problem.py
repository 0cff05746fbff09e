"""What a set of cuts would read under any mixture of causes, and how far the readings are from that."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from lpdalab.arrays import Complexes, Floats, spread, wrap_deg
from lpdalab.bench.terms import InstrumentTerms
from lpdalab.diagnosis.fitting import Prior, Values
from lpdalab.diagnosis.likelihood import Likelihood, Shapes
from lpdalab.diagnosis.variants import SIZE_ALLOWANCE
from lpdalab.pattern.causes.harmonics import Harmonics
from lpdalab.rf.parts import LOSS_EXPONENT
from lpdalab.rf.view import View
from lpdalab.units import LIGHT_M_PER_S, format_frequency

REFLECTIONS = ("reflection", "second_reflection")
_AFTER_FIELDS = ("gain", "level", "loss", "drift", "ceiling", "floor", "null_fill", "leak", "cycles", "cosine", "sine")
# Unless a comment says otherwise, these were chosen on the tuning seeds of benchmarks/diagnosis.py.
_MOST_READINGS = 74  # of one cut
_LOWEST_DB = -200
_KNEE_DB = 20  # under the peak: above it errors are weighed in dB, and below it in amplitude
_LEAST_MODEL_ERROR_DB = 0.2
_LEAST_NOISE_DB = 0.03
_NULL_FILL_DB = 38  # no real null is deeper for long
_POINTING_DEG = 2.0
_LEVEL_ALLOWED_DB = 1.5
_QUIET_DB = 0.12
_GAIN_ERROR_DB = 0.6  # of the two antennas' modelled gains, in one cut
_NEPER_PER_DB = np.log(10) / 10


def _power(level_db: Floats | float) -> Floats:
    return np.asarray(np.exp(_NEPER_PER_DB * level_db))


def _per_cut(values: Values, name: str) -> Floats:
    return np.reshape(values.get(name, 0.0), (-1, 1))


class Turn(NamedTuple):
    """Where and when readings are taken."""

    angles_deg: Floats
    basis: Complexes
    progress: Floats
    """From 0 at the first reading to 1 at the last."""


class PatternProblem:
    """Arrays are (cuts, readings). Levels are in dB from the highest reading of all."""

    def __init__(
        self, cuts: Sequence[pd.DataFrame], view: View, terms: InstrumentTerms, absolute: bool, unseen_db: Floats
    ) -> None:
        """`unseen_db` is how far each cut's main lobe, if its arc lacks it, is above the highest reading."""
        self.view, self.terms, self.absolute = view, terms, absolute
        self.pointing_allowed_deg = max(_POINTING_DEG, 2 * terms.angle_deg)
        self.keys = [(float(rows["freq_hz"].iloc[0]), str(rows["plane"].iloc[0])) for rows in cuts]
        self.freqs_hz = np.array([[freq_hz] for freq_hz, _ in self.keys])
        self.wavenumbers = 2 * np.pi * self.freqs_hz / LIGHT_M_PER_S
        self.harmonics = Harmonics(view, self.keys)
        self.top_db = max(float(rows["level_dbm"].max()) for rows in cuts)
        picked = [_thinned(rows) for rows in cuts]
        self._counts = np.array([len(rows) for rows in picked])
        self.mask = np.arange(self._counts.max()) < self._counts[:, None]
        angles_deg, progress, levels_db = (
            np.array([np.resize(rows[name].to_numpy(), self._counts.max()) for rows in picked])
            for name in ("angle_deg", "progress", "level_dbm")
        )
        self.levels_db = np.maximum(levels_db - self.top_db, _LOWEST_DB)
        self.peaks_db = self.levels_db.max(axis=1) + unseen_db
        self.backgrounds_db = np.array([rows["background_dbm"].iloc[0] for rows in cuts]) - self.top_db
        self.knee = _power(np.fmax(self.peaks_db - _KNEE_DB, self.backgrounds_db + 10))[:, None]
        self.turn = Turn(angles_deg, self.harmonics.basis(angles_deg), progress)
        self._recent: dict[object, Floats] = {}
        self._measured = self._softened(_power(self.levels_db))
        self._weights = self.mask * np.array(
            [np.resize(_sureness(rows, own), len(own)) for rows, own in zip(picked, self._measured, strict=True)]
        )
        self._generator_db = np.array([[rows["generator_dbm"].median() if absolute else 0] for rows in cuts])
        self._offsets_db = self._generator_db - self.top_db
        if not absolute:
            self._offsets_db = self._offsets_db + _per_cut(self.aligned({}), "gain_db")

    @cached_property
    def priors(self) -> dict[str, Prior]:
        priors = {
            "gain_db": Prior(np.zeros(len(self.keys)), _GAIN_ERROR_DB if self.absolute else 30),
            "pointing_deg": Prior(
                0.0, self.pointing_allowed_deg / 3, -self.pointing_allowed_deg, self.pointing_allowed_deg
            ),
            "size": SIZE_ALLOWANCE,
            "null_fill": Prior(0.0, 1, 0),
        }
        if self.absolute:
            priors["level_db"] = Prior(0.0, float(np.hypot(0.7, self.terms.level_db / np.sqrt(3))))
        return priors

    @cached_property
    def likelihood(self) -> Likelihood:
        shares = _power(self.levels_db) / (_power(self.levels_db) + self.knee)
        rows = zip(self.turn.angles_deg, shares, self._counts, strict=True)
        return Likelihood([_shapes(angles_deg[:count], share[:count]) for angles_deg, share, count in rows])

    def where(self, index: int) -> str:
        freq_hz, plane = self.keys[index]
        return f" at {format_frequency(freq_hz)}, plane {plane}" if len(self.keys) > 1 else ""

    def _turned(self, values: Values) -> Complexes:
        turn = np.exp(-1j * np.radians(values.get("pointing_deg", 0.0)) * self.harmonics.orders)
        return np.asarray(self.harmonics.series(values) * turn[:, None])

    def echoes(self, values: Values, at: Turn, bearings_deg: Floats) -> Complexes:
        """The response to a wave like the direct one, from each bearing: (cuts, readings, bearings)."""
        return np.asarray(at.basis @ (self._turned(values)[..., 2:3] * self.harmonics.basis(-bearings_deg).T))

    def lever(self, values: Values, at: Turn, bearings_deg: Floats) -> Floats:
        """An echo's phase, for each metre that the antenna stands ahead of the axis it was taken to turn about."""
        angles = np.radians(at.angles_deg - values.get("pointing_deg", 0.0))[..., None]
        return np.asarray(self.wavenumbers[..., None] * (np.cos(angles - np.radians(bearings_deg)) - np.cos(angles)))

    def fields(self, values: Values, at: Turn) -> Complexes:
        """From the source's own polarization, from the other, and in the other plane: (3, cuts, readings)."""
        own, crossed, _, other = (at.basis @ self._turned(values)).transpose(2, 0, 1)
        if roll := np.radians(values.get("roll_deg", 0.0)):
            own = np.cos(roll) * own + np.sin(roll) * crossed
        for name in REFLECTIONS:
            if f"{name}_deg" in values:
                bearing_deg = np.array([values[f"{name}_deg"]])
                phase = values["axis_m"] * self.lever(values, at, bearing_deg)
                echo = self.echoes(values, at, bearing_deg) * np.exp(1j * phase)
                own = own + (_per_cut(values, f"{name}_real") + 1j * _per_cut(values, f"{name}_imag")) * echo[..., 0]
        return np.array([own, crossed, other])

    def _powers(self, values: Values, at: Turn) -> Floats:
        """A fit asks for the same fields many times over while it varies the receiver."""
        if at is not self.turn:
            return np.asarray(abs(self.fields(values, at)) ** 2)
        key = tuple(
            (name, value.tobytes() if isinstance(value, np.ndarray) else value)
            for name, value in values.items()
            if not name.startswith(_AFTER_FIELDS)
        )
        if key not in self._recent:
            if len(self._recent) > 30:
                self._recent.clear()
            self._recent[key] = abs(self.fields(values, at)) ** 2
        return self._recent[key]

    def linear(self, values: Values, at: Turn) -> Floats:
        """The power before the receiver's faults."""
        own, crossed, other = self._powers(values, at)
        leak = np.sin(np.radians(values.get("leak_deg", 0.0))) ** 2
        power = (1 - leak) * (own if self.view.is_copolar else own + crossed) + leak * other
        gain_db = self._offsets_db + self.level_error_db(values)
        if "drift_db" in values:
            gain_db = gain_db + values["drift_db"] * at.progress * (1 + values["drift_bend"] * (1 - at.progress))
        if "cycles" in values:
            phase = values["cycles"] * np.radians(at.angles_deg % 360 - 180)
            gain_db = (
                gain_db + _per_cut(values, "cosine_db") * np.cos(phase) + _per_cut(values, "sine_db") * np.sin(phase)
            )
        fill = values.get("null_fill", 0.0) * _power(self.peaks_db[:, None] - _NULL_FILL_DB)
        return np.asarray(power * _power(gain_db) + fill + 1e-30)

    def level_error_db(self, values: Values) -> Floats:
        loss_db = values.get("loss_db", 0.0) * (self.freqs_hz / self.freqs_hz.max()) ** LOSS_EXPONENT
        return np.asarray(values.get("level_db", 0.0) + _per_cut(values, "gain_db") - loss_db)

    def received(self, values: Values, power: Floats) -> Floats:
        """Rapp's limiter, and the same shape upside down for a floor. Each has a sharpness of its own."""
        if "ceiling_db" in values:
            ceiling = _power(values["ceiling_db"] + _per_cut(values, "ceilings_db"))
            sharp = np.exp(values["ceiling_sharp"])
            power = power * np.exp(-np.logaddexp(0, sharp * np.log(power / ceiling)) / sharp)
        if "floor_db" in values:
            floor, sharp = _power(self.floors_db(values)), np.exp(values["floor_sharp"])
            power = power * np.exp(np.logaddexp(0, sharp * np.log(floor / power)) / sharp)
        return power

    def floors_db(self, values: Values) -> Floats:
        return np.asarray(values["floor_db"] + _per_cut(values, "floors_db"))

    def predicted(self, values: Values) -> Floats:
        return self.received(values, self.linear(values, self.turn))

    def _softened(self, power: Floats) -> Floats:
        return np.asarray(2 / _NEPER_PER_DB * np.arcsinh(np.sqrt(power / self.knee)))

    def residual(self, values: Values) -> Floats:
        return np.asarray((self._measured - self._softened(self.predicted(values))) * self._weights)

    def aligned(self, values: Values) -> Values:
        """Each cut's gain is set so that its strong readings agree on average."""
        measured = _power(self.levels_db)
        for _ in range(3 if "ceiling_db" in values else 1):
            predicted = self.predicted(values)
            weights = (
                self.mask
                * np.minimum(measured / self.knee, 10)
                * np.minimum(100 * predicted / predicted.max(axis=1, keepdims=True), 10)
            )
            change_db = np.average(np.log(measured / predicted), axis=1, weights=weights + 1e-30) / _NEPER_PER_DB
            values = values | {"gain_db": values.get("gain_db", 0.0) + change_db}
        return values

    def disagreement(self, values: Values) -> float:
        """Of shape, less the scatter from one reading to the next; and of level, where that is known."""
        residual = self.residual(values)
        shape = max(self._smooth_squares(residual).mean(), 0.1 * np.mean(residual**2)) + _LEAST_NOISE_DB**2
        level_db = np.maximum(np.abs(values.get("level_db", 0.0) + values.get("gain_db", 0.0)) - _LEVEL_ALLOWED_DB, 0)
        return float(shape + (np.mean(level_db**2) / 2 if self.absolute else 0))

    def effect_db(self, values: Values, without: Values) -> float:
        """The rms change of shape, in the cut where it is largest."""
        change = self.residual(self.aligned(values)) - self.residual(self.aligned(without))
        return float(np.sqrt(np.max(np.sum(change**2, axis=1) / self._counts)))

    def _smooth_squares(self, residual: Floats) -> Floats:
        return np.asarray(np.sum(residual[:, 1:] * residual[:, :-1], axis=1) / self._counts)

    def smooth_db(self, values: Values) -> float:
        """The rms misfit over all cuts, less the scatter from one reading to the next."""
        return float(np.sqrt(np.maximum(self._smooth_squares(self.residual(values)), 0).mean()))

    def is_quiet(self, values: Values) -> bool:
        return bool(self._smooth_squares(self.residual(values)).max() < _QUIET_DB**2)


def _thinned(rows: pd.DataFrame) -> pd.DataFrame:
    """In order of angle. Readings are picked and not averaged, so that each keeps its own angle and time."""
    order = np.argsort(wrap_deg(rows["angle_deg"]), kind="stable")
    return rows.take(order[spread(len(rows), _MOST_READINGS)])


def _sureness(rows: pd.DataFrame, levels_db: Floats) -> Floats:
    """A reading on a slope counts for less if its angle was interpolated in time."""
    if "angle_doubt_deg" not in rows:
        return np.ones(len(rows))
    steps_deg = np.maximum(np.gradient(wrap_deg(rows["angle_deg"])), 1)
    doubts_db = np.gradient(levels_db[: len(rows)]) / steps_deg * rows["angle_doubt_deg"].fillna(0).to_numpy()
    return np.asarray(_QUIET_DB / np.hypot(_QUIET_DB, doubts_db))


def _shapes(angles_deg: Floats, strong: Floats) -> Shapes:
    """Scatter, plus room ripple that is smooth in angle, plus model error that is also much the same on both sides.

    `strong` runs from 0 for a reading far under the knee to 1 far above it.
    """

    def smooth(apart_deg: Floats, *widths_deg: float) -> Floats:
        chord_deg = np.degrees(2 * np.sin(np.radians(apart_deg) / 2))
        return np.asarray(np.mean([np.exp(-((chord_deg / width) ** 2) / 2) for width in widths_deg], axis=0))

    apart_deg, mirrored_deg = np.subtract.outer(angles_deg, angles_deg), np.add.outer(angles_deg, angles_deg)
    # An echo adds to the field, so it counts for more in dB where the field is weak.
    exposed = 0.25 + 0.75 * np.sqrt(1 - strong)
    ripple = smooth(apart_deg, 8, 25) * np.outer(exposed, exposed)
    model = (smooth(apart_deg, 18, 50) + smooth(mirrored_deg, 18, 50)) / 2 + 5 * ripple
    ratios = list(product((0.5, 4, 25), (0, 2, 6, 20), (0.3, 1, 3, 10, 30)))
    covariances = [
        np.diag(strong + weak**2 * (1 - strong)) + rough**2 * ripple + wrong**2 * model for weak, rough, wrong in ratios
    ]
    least = [max(_LEAST_NOISE_DB, _LEAST_MODEL_ERROR_DB / wrong) for _, _, wrong in ratios]
    return Shapes(np.array(covariances), np.array(least))
