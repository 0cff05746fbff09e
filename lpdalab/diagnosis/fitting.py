"""Fit a set of explanations to a measurement, and score it by its evidence.

The score is -2 ln of the marginal likelihood in Laplace's approximation (D. J. C. MacKay, Information Theory,
Inference, and Learning Algorithms, ch. 28), so every parameter pays for how finely it had to be tuned.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.diagnosis.likelihood import Likelihood

Values = dict[str, Any]
"""By name: a number, an array with one number for each block of readings, or a discrete choice."""

_MOST_STEPS = 25
_SETTLED = 0.3  # a step that gains less than this ends the fit


class Prior(NamedTuple):
    """Gaussian, within bounds. A centre that is an array makes one parameter for each block."""

    centre: float | Floats
    spread: float
    low: float = -np.inf
    high: float = np.inf


class Finding(NamedTuple):
    estimate: float | None
    unit: str
    evidence: str
    notable: bool = True
    """False if it is within what any model or bench is allowed. It then stays in the fit, but is not named."""
    details: Mapping[str, Any] = {}
    doubt: float = 0.0
    """A standard uncertainty of the estimate that no fit can reduce."""


@dataclass(frozen=True, eq=False)
class Explanation:
    id: str
    """Two with the same id are forms of one cause, and are never fitted together."""
    priors: Mapping[str, Prior]
    """The first is the parameter that the estimate follows."""
    describe: Callable[[Values], Finding] | None = None
    """None for an allowance that is never named."""
    starts: Callable[[Values], Iterable[Values]] = lambda _: [{}]
    """Where to begin, given the fit so far."""
    tries: int = 1
    """How many of the best starts are followed."""
    cost: float = 8.0
    """-2 ln of the odds that it is there, before any data is seen."""
    after: str | None = None
    """It is tried only beside the explanation with this id."""
    is_possible: Callable[[Values], bool] = lambda _: True
    contradiction: Callable[[Values], str | None] = lambda _: None
    """What in the readings rules it out, once it has been fitted together with the rest."""


class Problem(Protocol):
    @property
    def likelihood(self) -> Likelihood: ...

    @property
    def priors(self) -> Mapping[str, Prior]:
        """What is free even when nothing is wrong."""

    def residual(self, values: Values) -> Floats:
        """Measured less predicted, as (blocks, readings)."""

    def aligned(self, values: Values) -> Values:
        """The same, with whatever can be set without a search."""

    def disagreement(self, values: Values) -> float:
        """A mean square, of which a cause can be said to explain a share."""

    def is_quiet(self, values: Values) -> bool:
        """True if what is left is too small to hold any cause."""


@dataclass(frozen=True)
class Fit:
    explanations: frozenset[Explanation]
    values: Values
    score: float
    """Lower is likelier."""
    spreads: Mapping[str, float] = field(default_factory=dict)
    """The standard uncertainty of each parameter; the mean, for one that each block has."""

    @property
    def is_possible(self) -> bool:
        return all(one.is_possible(self.values) for one in self.explanations)


class _Space:
    """The free parameters as one vector, each in units of its prior's spread."""

    def __init__(self, priors: Mapping[str, Prior]) -> None:
        sizes = [np.size(prior.centre) for prior in priors.values()]
        self.slices = {
            name: slice(end - size, end) for name, size, end in zip(priors, sizes, np.cumsum(sizes), strict=True)
        }
        self.priors = priors
        self.centre, self.spread, low, high = (
            np.concatenate(
                [np.broadcast_to(prior[part], size) for prior, size in zip(priors.values(), sizes, strict=True)]
            )
            for part in range(4)
        )
        self.bounds = (low - self.centre) / self.spread, (high - self.centre) / self.spread

    def vector(self, values: Values) -> Floats:
        parts = [np.ravel(values.get(name, prior.centre)) for name, prior in self.priors.items()]
        return np.asarray(np.clip((np.concatenate(parts) - self.centre) / self.spread, *self.bounds))

    def values(self, vector: Floats, fixed: Values) -> Values:
        own = self.centre + vector * self.spread
        return fixed | {
            name: own[where] if isinstance(self.priors[name].centre, np.ndarray) else float(own[where.start])
            for name, where in self.slices.items()
        }

    def jacobian(self, problem: Problem, values: Values, residual: Floats) -> Floats:
        """(blocks, readings, parameters). Blocks are independent, so one evaluation serves all of theirs."""
        columns = np.zeros((*residual.shape, len(self.centre)))
        for name, where in self.slices.items():
            spread = self.priors[name].spread
            step = 1e-4 * min(spread, 1)
            change = (problem.residual(values | {name: values[name] + step}) - residual) * spread / step
            if isinstance(values[name], np.ndarray):
                columns[np.arange(len(residual)), :, np.arange(where.start, where.stop)] = change
            else:
                columns[..., where.start] = change
        return columns


def priors_of(problem: Problem, explanations: Iterable[Explanation]) -> dict[str, Prior]:
    priors = dict(problem.priors)
    for explanation in sorted(explanations, key=lambda one: one.id):
        priors |= explanation.priors
    return priors


def fit(problem: Problem, explanations: frozenset[Explanation], start: Values) -> Fit:
    """Gauss-Newton with a shortening step. The covariance is chosen anew at each."""
    space = _Space(priors_of(problem, explanations))
    vector = space.vector(start)
    values = space.values(vector, start)
    residual = problem.residual(values)
    judged = problem.likelihood.judge(residual)
    for _ in range(_MOST_STEPS):
        slopes = (judged.whiteners @ space.jacobian(problem, values, residual)).reshape(-1, len(vector))
        curvature = slopes.T @ slopes + np.eye(len(vector))
        gradient = slopes.T @ (judged.whiteners @ residual[..., None]).ravel() + vector
        before = judged.deviance + vector @ vector
        free = ~((vector <= space.bounds[0]) & (gradient > 0) | (vector >= space.bounds[1]) & (gradient < 0))
        step = np.linalg.solve(curvature * np.outer(free, free) + np.diag(~free), gradient * free)
        if step @ gradient < _SETTLED / 3:
            break
        for share in (1, 0.4, 0.1, 0.02):
            trial = np.clip(vector - share * step, *space.bounds)
            trial_residual = problem.residual(trial_values := space.values(trial, start))
            trial_judged = problem.likelihood.judge(trial_residual)
            if trial_judged.deviance + trial @ trial < before:
                vector, values, residual, judged = trial, trial_values, trial_residual, trial_judged
                break
        if before - judged.deviance - vector @ vector < _SETTLED:
            break
    score = judged.deviance + vector @ vector + np.linalg.slogdet(curvature)[1] + sum(one.cost for one in explanations)
    spreads = np.sqrt(np.diag(np.linalg.inv(curvature))) * space.spread
    return Fit(
        explanations, values, float(score), {name: float(spreads[at].mean()) for name, at in space.slices.items()}
    )


def extended(problem: Problem, base: Fit, explanation: Explanation) -> Sequence[Fit]:
    """`base` with one more explanation, fitted from each of its most promising starts; the best is first."""
    # What an allowance took up may belong to the new explanation.
    fitted = {name for one in base.explanations for name in one.priors}
    centres = {name: prior.centre for name, prior in {**problem.priors, **explanation.priors}.items()}
    centres |= {name: value for name, value in base.values.items() if name in fitted or name not in problem.priors}
    starts = [problem.aligned(centres | start) for start in explanation.starts(base.values)]
    if len(starts) > explanation.tries:
        starts.sort(key=lambda start: np.log(np.sum(problem.residual(start) ** 2, axis=1) + 1e-9).sum())
    fits = [fit(problem, base.explanations | {explanation}, start) for start in starts[: explanation.tries]]
    return sorted(fits, key=lambda one: one.score)
