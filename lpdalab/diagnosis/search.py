"""Find the likeliest set of explanations, what each contributes, and which others would do as well."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lpdalab.diagnosis.fitting import Explanation, Finding, Fit, Problem, Values, extended, fit, priors_of
from lpdalab.verdicts.causes import Cause

_ALIKE = 6.0
"""Scores closer than this, which is odds of 20 to 1, do not tell two explanations apart."""
_MOST_AT_ONCE = 5
_READINGS_FOR_EACH = 8  # with fewer, several causes together can be bent to any data
_MOST_ROUNDS = 8
_LEAST_EXPLAINED = 0.5  # causes that together explain less are a way of bending the model, not a diagnosis
_LEAST_OWN_SHARE = 0.2  # of what would be left without it

Key = frozenset[Explanation]


@dataclass(frozen=True)
class Named:
    explanation: Explanation
    finding: Finding
    uncertainty: float | None
    """Of the estimate, at about 95 %, if the explanation is the right one."""
    share: float
    """Of the disagreement."""
    rivals: Sequence["Named"] = ()
    """What would fit as well in its place: other causes, or the same with another estimate."""

    @property
    def cause(self) -> Cause:
        estimate, unit, evidence, _, details, _ = self.finding
        rivals, name = [rival.cause for rival in self.rivals], self.explanation.id.removeprefix("second_")
        return Cause(name, estimate, unit, evidence, self.uncertainty, self.share, details, rivals)


@dataclass(frozen=True)
class Conclusion:
    values: Values
    """Of the best fit, with whatever in it is too small to be named, but nothing larger that went unnamed."""
    named: Sequence[Named]
    """Those that matter most come first."""
    ruled_out: Mapping[str, str] = field(default_factory=dict)
    """By id, what contradicts each explanation that would otherwise have been in the best fit."""
    alone: Sequence[tuple[Named, Fit]] = ()
    """Each explanation fitted by itself, the likeliest first."""


@dataclass
class _Search:
    problem: Problem
    candidates: Sequence[Explanation]
    given: Key
    fits: dict[Key, list[Fit]] = field(default_factory=dict)
    """Every fit of each set, the best first."""
    grown: set[Key] = field(default_factory=set)

    def keep(self, fits: Sequence[Fit]) -> None:
        for one in fits:
            self.fits[one.explanations] = sorted([*self.fits.get(one.explanations, []), one], key=lambda f: f.score)

    def ranked(self) -> list[Fit]:
        return sorted(
            (fits[0] for key, fits in self.fits.items() if key >= self.given and fits[0].is_possible),
            key=lambda one: one.score,
        )

    def grow(self, base: Fit) -> None:
        self.grown.add(base.explanations)
        present = {one.id for one in base.explanations}
        for candidate in self.candidates:
            if candidate.id not in present and candidate.after in (None, *present):
                self.keep([one for one in extended(self.problem, base, candidate) if one.is_possible])

    def without(self, full: Fit, dropped: Explanation) -> Fit:
        rest = full.explanations - {dropped}
        self.keep([fit(self.problem, rest, _switched_off(self.problem, full, [dropped]))])
        return self.fits[rest][0]

    def pruned(self) -> Fit:
        """The best fit, once each of its members has been seen to earn its place."""
        best = None
        while best is None or best.explanations != self.ranked()[0].explanations:
            best = self.ranked()[0]
            for member in sorted(best.explanations, key=lambda one: one.id):
                self.without(best, member)
        return best

    def settled(self) -> Fit:
        for _ in range(_MOST_ROUNDS):
            if (base := self.next_base()) is None:
                break
            self.grow(base)
        return self.pruned()

    def drop(self, explanation: Explanation) -> None:
        self.candidates = [one for one in self.candidates if one is not explanation]
        self.fits = {key: fits for key, fits in self.fits.items() if explanation not in key}

    def is_strained(self, one: Fit) -> bool:
        """True if an allowance has been stretched to take up what may be a cause."""
        priors = priors_of(self.problem, one.explanations)
        return any(
            np.max(np.abs(one.values[name] - prior.centre)) > 2.5 * prior.spread
            for name, prior in priors.items()
            if name in self.problem.priors
        )

    def next_base(self) -> Fit | None:
        """Grow the best set; then try others in place of each member; then, if much is left, the runners-up."""
        ranked = self.ranked()
        best = ranked[0]
        quiet = self.problem.is_quiet(best.values) and not self.is_strained(best)
        most = min(max(self.problem.likelihood.readings // _READINGS_FOR_EACH, 1), _MOST_AT_ONCE)
        if not quiet and best.explanations not in self.grown and len(best.explanations - self.given) < most:
            return best
        for member in sorted(best.explanations - self.given, key=lambda one: one.id):
            if best.explanations - {member} not in self.grown:
                return self.without(best, member)
        # Of two faults, neither need be the best explanation when it is alone.
        singles = [one for one in ranked if len(one.explanations - self.given) == 1][:3]
        waiting = [one for one in singles if one.explanations not in self.grown]
        return waiting[0] if waiting and most > 1 and not quiet else None


def conclude(problem: Problem, candidates: Sequence[Explanation], given: Sequence[Explanation] = ()) -> Conclusion:
    """`given` explanations are known from other evidence to be there, and are in every fit."""
    plain = fit(problem, frozenset(), problem.aligned({}))
    search = _Search(problem, candidates, frozenset(given))
    search.keep([plain])
    for explanation in given:
        search.keep(extended(problem, search.fits[max(search.fits, key=len)][0], explanation))
    best, ruled_out = search.settled(), {}
    while contradicted := _contradicted(best, best.explanations - search.given):
        for member, reason in contradicted:
            ruled_out[member.id] = reason
            search.drop(member)
        best = search.settled()
    members = sorted(best.explanations, key=lambda one: one.id)
    left = problem.disagreement(best.values)

    def more_without(fitted: Fit, *absent: Explanation) -> float:
        return max(problem.disagreement(_switched_off(problem, fitted, absent)) - left, 0)

    total = left + more_without(plain, *members)
    effects = {member: more_without(best, member) for member in members}
    named, refused = [], []
    for member in sorted(members, key=lambda one: -effects[one]):
        # Its own part is what the others cannot take over when they are fitted again.
        own = more_without(search.fits[best.explanations - {member}][0], member)
        earned = left <= (1 - _LEAST_EXPLAINED) * total and own >= _LEAST_OWN_SHARE * (own + left)
        share = (1 - left / total) * effects[member] / (sum(effects.values()) or 1)
        if (one := _named(member, best, share)) is None:
            continue
        if earned or member in given:
            named.append(replace(one, rivals=_rivals(search, best, one, left, total)))
        else:
            refused.append(member)
    values = _switched_off(problem, best, refused) if refused else best.values
    return Conclusion(values, named, ruled_out, _alone(search, problem.disagreement(plain.values)))


def _contradicted(fitted: Fit, members: Key) -> list[tuple[Explanation, str]]:
    """Of those that are large enough to be named."""
    return [
        (one, reason)
        for one in sorted(members, key=lambda one: one.id)
        if one.describe and one.describe(fitted.values).notable and (reason := one.contradiction(fitted.values))
    ]


def _alone(search: _Search, total: float) -> list[tuple[Named, Fit]]:
    found = []
    for fitted in search.ranked():
        if len(own := fitted.explanations - search.given) == 1:
            share = max(1 - search.problem.disagreement(fitted.values) / total, 0)
            if (named := _named(next(iter(own)), fitted, share)) and not _contradicted(fitted, own):
                found.append((named, fitted))
    return found


def switched_off(problem: Problem, values: Values, names: Collection[str]) -> Values:
    return problem.aligned({name: value for name, value in values.items() if name not in names})


def _switched_off(problem: Problem, fitted: Fit, absent: Sequence[Explanation]) -> Values:
    """Nor may an allowance stand in for them, as that for a little pointing error would for a larger one."""
    shared = {name for one in fitted.explanations - set(absent) for name in one.priors}
    # A discrete choice is stored under its explanation's id.
    gone = {name for one in absent for name in (one.id, *one.priors)} - shared
    return switched_off(problem, fitted.values, gone)


def _named(explanation: Explanation, fitted: Fit, share: float) -> Named | None:
    if not explanation.describe or not (finding := explanation.describe(fitted.values)).notable:
        return None
    uncertainty = None
    if (name := next(iter(explanation.priors), None)) and finding.estimate is not None:
        moved = explanation.describe(fitted.values | {name: fitted.values[name] + fitted.spreads[name] / 4}).estimate
        if moved is not None and moved != finding.estimate:
            uncertainty = 2 * math.hypot(4 * (moved - finding.estimate), finding.doubt)
    return Named(explanation, finding, uncertainty, share)


def _rivals(search: _Search, best: Fit, chosen: Named, left: float, total: float) -> list[Named]:
    rest = best.explanations - {chosen.explanation}
    close = [
        one
        for key, fits in search.fits.items()
        if len(key) == len(best.explanations) and key > rest and key >= search.given
        for one in fits
        if one.score < best.score + _ALIKE and not _contradicted(one, key - rest)
    ]
    rivals: list[Named] = []
    for one in sorted(close, key=lambda one: one.score):
        (other,) = one.explanations - rest
        share = max(chosen.share + (left - search.problem.disagreement(one.values)) / total, 0)
        if (rival := _named(other, one, share)) and not any(_same(rival, known) for known in (chosen, *rivals)):
            rivals.append(rival)
    return rivals


def _same(one: Named, other: Named) -> bool:
    """Only a discrete estimate, such as which element, makes two of one cause different."""
    return one.explanation.id == other.explanation.id and (
        one.finding.unit != "element" or one.finding.estimate == other.finding.estimate
    )
