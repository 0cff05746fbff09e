"""What a reflection sweep would read under any mixture of causes, and how far the readings are from that."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Complexes, Floats, from_db, spread
from lpdalab.diagnosis.fitting import Prior, Values
from lpdalab.diagnosis.likelihood import Likelihood, Shapes
from lpdalab.diagnosis.variants import MOST_SIZE_ERROR, SIZE_ALLOWANCE, Respond, Variants, driven
from lpdalab.rf.feed import Feed, gamma_of, impedance_of
from lpdalab.rf.parts import LOSS_EXPONENT, Passive

_MOST_READINGS = 150
_FINEST_STEP = 0.002  # between solved frequencies, in nepers
_MOST_SOLVED = 300
_LEAST_MODEL_ERROR = 0.015
_LEAST_NOISE = 0.002
_STEEP = 5.0  # a slope of |Γ| against ln f at which errors in frequency matter as much as all the others
_INTERPOLATION_OHM = 100.0  # Γ to this is smooth in frequency, where the impedance itself has poles


class MatchProblem:
    """One block: |Γ| at the instrument, in order of frequency."""

    def __init__(self, readings: pd.DataFrame, antenna: Antenna, parts: Sequence[Passive]) -> None:
        picks = spread(len(readings), _MOST_READINGS)
        rows = readings.sort_values("freq_hz").take(picks)
        self.freqs_hz, self.gamma = rows["freq_hz"].to_numpy(), rows["gamma"].to_numpy()
        self.phase_deg = rows["phase_deg"].to_numpy()
        self.doubt = float((rows["gamma_high"] - rows["gamma_low"]).median()) / 2
        self._allowed = float(np.hypot(_LEAST_MODEL_ERROR, self.doubt / 3))
        self.feed, self._logs = Feed(parts, self.freqs_hz), np.log(self.freqs_hz)
        # Coarse readings need the model no finer than they can tell.
        step = max(
            _FINEST_STEP * self._allowed / _LEAST_MODEL_ERROR, (np.ptp(self._logs) + 2 * MOST_SIZE_ERROR) / _MOST_SOLVED
        )
        grid = np.arange(self._logs[0] - MOST_SIZE_ERROR, self._logs[-1] + MOST_SIZE_ERROR + step, step)
        self._grid = grid[np.abs(np.subtract.outer(grid, self._logs)).min(axis=1) <= MOST_SIZE_ERROR + step]
        self.variants = Variants(antenna, self.freqs_hz[-1])
        self._response = self.variants.responses(self._responder)

    def _responder(self, antenna: Antenna) -> Respond:
        wires = self.variants.solved(antenna, np.exp(self._grid))
        return lambda variant: gamma_of(driven(wires, variant)[1], _INTERPOLATION_OHM)

    @cached_property
    def priors(self) -> dict[str, Prior]:
        doubt_db = 0.1 + float(self.feed.loss_doubt_db[-1]) / 2
        return {"size": SIZE_ALLOWANCE, "loss_db": Prior(0.0, doubt_db, -3 * doubt_db, 3 * doubt_db)}

    @cached_property
    def likelihood(self) -> Likelihood:
        """Scatter, plus errors that are smooth over a few per cent, plus errors that are smooth over the band."""
        apart = np.subtract.outer(self._logs, self._logs)
        near, wide = (
            np.mean([np.exp(-((apart / width) ** 2) / 2) for width in widths], axis=0)
            for widths in ((0.005, 0.02), (0.04, 0.2))
        )
        ratios = list(product((0, 1, 3, 10), (0.3, 1, 3, 10, 30)))
        covariances = [np.eye(len(apart)) + rough**2 * near + wrong**2 * wide for rough, wrong in ratios]
        slopes = np.abs(self.predicted({"size": 0.005}) - self.predicted({"size": -0.005})) / 0.01
        exposed = np.hypot(1, slopes / _STEEP)
        least = [max(_LEAST_NOISE, self._allowed / wrong) for _, wrong in ratios]
        return Likelihood([Shapes(np.array(covariances) * np.outer(exposed, exposed), np.array(least))])

    def loss_db(self, values: Values) -> Floats:
        shape = (self.freqs_hz / self.freqs_hz[-1]) ** values.get("exponent", LOSS_EXPONENT)
        return np.asarray(values.get("loss_db", 0.0) * shape)

    def reflection(self, values: Values) -> Complexes:
        own = np.interp(self._logs + values.get("size", 0.0), self._grid, self._response(values))
        # The wave passes twice, so a one-way loss in dB of power is the same in dB of |Γ|.
        return np.asarray(
            self.feed.to_instrument(impedance_of(own, _INTERPOLATION_OHM)) * from_db(-self.loss_db(values))
        )

    def predicted(self, values: Values) -> Floats:
        return np.abs(self.reflection(values))

    def residual(self, values: Values) -> Floats:
        return np.asarray(self.gamma - self.predicted(values))[None]

    def aligned(self, values: Values) -> Values:
        return values

    def disagreement(self, values: Values) -> float:
        return float(np.mean(self.residual(values) ** 2)) + _LEAST_NOISE**2

    def is_quiet(self, values: Values) -> bool:
        return self.disagreement(values) < (_LEAST_MODEL_ERROR / 2) ** 2
