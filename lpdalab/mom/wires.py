"""An antenna's wires as arrays, and where they touch each other and the ground."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lpdalab.antenna.geometry import Antenna, Wire
from lpdalab.antenna.joints import components
from lpdalab.arrays import Bools, Floats, Ints
from lpdalab.errors import InputError

MAX_UNKNOWNS = 4000
_JOIN_SHARE = 1e-3  # of the shorter wire, as NEC-2 has it of a segment
_ENDS_AT_ONCE, _ROWS = 256, 64  # compared at a time, to bound memory

Contact = tuple[tuple[int, float], tuple[int, float]]
"""A wire's end, and the place on another wire that it lies on: each as (wire, distance along it)."""


def refuse_if_large(unknowns: float) -> None:
    if not unknowns <= MAX_UNKNOWNS:
        raise InputError(
            f"the model needs {unknowns:.6g} unknowns or more; the limit is {MAX_UNKNOWNS}. "
            "Lower the frequency, or check that lengths are in metres."
        )


def equivalent_radius_m(wire: Wire) -> float:
    """The bare wire that has the same capacitance as an insulated one."""
    if not wire.insulation:
        return wire.radius_m
    return float(wire.radius_m * (wire.insulation.radius_m / wire.radius_m) ** (1 - 1 / wire.insulation.permittivity))


def pairs_within(mine: Floats, my_reach_m: Floats, theirs: Floats, their_reach_m: Floats) -> tuple[Ints, Ints]:
    """The pairs of points that are no further apart than the sum of their reaches, or a hair more."""
    centre = mine.mean(axis=0)
    one, two = np.column_stack([mine - centre, my_reach_m]), np.column_stack([theirs - centre, their_reach_m])
    # The squared distance less the squared sum, as one product of matrices.
    own, other = ((1 - 1e-13) * np.sum(x[:, :3] ** 2, axis=1) - x[:, 3] ** 2 for x in (one, two))
    one, two = np.column_stack([-2 * one, own, 1 + 0 * own]), np.vstack([two.T, 1 + 0 * other, other])
    found = [
        np.flatnonzero(one[first : first + _ROWS] @ two < 0) + first * len(theirs)
        for first in range(0, len(one), _ROWS)
    ]
    return np.divmod(np.concatenate(found), len(theirs))


class Wires:
    """Wires count from 0 here."""

    def __init__(self, antenna: Antenna) -> None:
        refuse_if_large(len(antenna.wires))
        self.ends_m: Floats = np.array([(wire.start_m, wire.end_m) for wire in antenna.wires])
        self.length_m: Floats = np.array([wire.length_m for wire in antenna.wires])
        self.radius_m: Floats = np.array([equivalent_radius_m(wire) for wire in antenna.wires])
        if abs(self.ends_m).max() > 1e9 or min(self.radius_m.min(), self.length_m.min()) < 1e-12:
            raise InputError("a wire's size is outside 1e-12 m to 1e9 m. Check that lengths are in metres.")
        self.direction: Floats = (self.ends_m[:, 1] - self.ends_m[:, 0]) / self.length_m[:, None]
        self.grounded: Bools = self._grounded() if antenna.ground else np.zeros((len(self.length_m), 2), bool)
        self.contacts: list[Contact] = self._contacts()

    @cached_property
    def conductor_m(self) -> Floats:
        """For each wire, the length of all that is joined to it."""
        group = np.array(components(len(self.length_m), [(one[0], other[0]) for one, other in self.contacts]))
        return np.asarray(np.bincount(group, self.length_m)[group])

    def _grounded(self) -> Bools:
        heights_m = self.ends_m[..., 2]
        reach_m = np.minimum(self.radius_m, _JOIN_SHARE * self.length_m)[:, None]
        for faulty, problem in (
            ((heights_m < -reach_m).any(axis=1), "goes below the ground, which is at z = 0"),
            (heights_m.max(axis=1) <= np.minimum(self.radius_m, self.length_m / 2), "lies in the ground at z = 0"),
        ):
            if faulty.any():
                raise InputError(f"wire {np.argmax(faulty) + 1} {problem}. Raise it, or take the ground away.")
        return np.asarray(heights_m <= reach_m)

    def ends_near(self, reach_m: Floats) -> Iterator[tuple[int, int, int, float, float]]:
        """Ends within each other wire's `reach_m`: (wire, its end, the other wire, place along that, distance)."""
        for columns in self._ends_near(reach_m):
            yield from zip(*(column.tolist() for column in columns), strict=True)

    def _ends_near(self, reach_m: Floats) -> Iterator[list[NDArray[Any]]]:
        ends_m = self.ends_m.reshape(-1, 3)
        for first in range(0, len(ends_m), _ENDS_AT_ONCE):
            some = ends_m[first : first + _ENDS_AT_ONCE]
            end, other = pairs_within(some, 0 * some[:, 0], self.ends_m.mean(axis=1), self.length_m / 2 + reach_m)
            offset, direction = some[end] - self.ends_m[other, 0], self.direction[other]
            foot = np.clip(np.einsum("pk,pk->p", offset, direction), 0, self.length_m[other])
            miss = np.linalg.norm(offset - foot[:, None] * direction, axis=1)
            wire, end = np.divmod(end + first, 2)
            found = (miss < reach_m[other]) & (wire != other)
            yield [column[found] for column in (wire, end, other, foot, miss)]

    def _contacts(self) -> list[Contact]:
        reach_m, contacts = np.minimum(self.radius_m, _JOIN_SHARE * self.length_m), np.zeros((4, 0))
        for wire, end, other, foot, miss in self._ends_near(reach_m):
            foot = np.where(foot < reach_m[other], 0.0, foot)
            foot = np.where(foot > self.length_m[other] - reach_m[other], self.length_m[other], foot)
            found = np.array([wire, end * self.length_m[wire], other, foot])[:, miss < reach_m[wire]]
            contacts = np.hstack([contacts, found])
            if contacts.shape[1] > 50 * MAX_UNKNOWNS:
                raise InputError("hundreds of wires meet at one point. Look for wires that are repeated.")
        wires, along_m = contacts[::2].astype(int), contacts[1::2]
        self._refuse_overlaps(wires, along_m)
        sides = (zip(wires[side].tolist(), along_m[side].tolist(), strict=True) for side in (0, 1))
        return list(zip(next(sides), next(sides), strict=True))

    def _refuse_overlaps(self, wires: Ints, along_m: Floats) -> None:
        """Two wires that share two points share all between, and the current could split in any way."""
        one, other, place_m = wires.min(axis=0), wires.max(axis=0), np.where(wires[0] < wires[1], *along_m)
        _, first, pair = np.unique(one * len(self.length_m) + other, return_index=True, return_inverse=True)
        apart = abs(place_m - place_m[first[pair]]) > 4 * _JOIN_SHARE * self.length_m[wires].min(axis=0)
        if apart.any():
            at = np.argmax(apart)
            raise InputError(f"wires {one[at] + 1} and {other[at] + 1} overlap. Shorten or remove one of them.")

    def touching_unjoined(self) -> list[tuple[int, int]]:
        """Pairs whose surfaces meet, though no short path of joints leads from one to the other."""
        joined = [{wire} for wire in range(len(self.length_m))]
        for (one, _), (other, _) in self.contacts:
            joined[one].add(other)
            joined[other].add(one)
        middle_m, half_m = self.ends_m.mean(axis=1), self.length_m / 2 + self.radius_m
        pairs = []
        for first in range(0, len(half_m), _ENDS_AT_ONCE):
            rows = slice(first, first + _ENDS_AT_ONCE)
            ones, others = pairs_within(middle_m[rows], half_m[rows], middle_m, half_m)
            ones, others = ones[others < ones + first] + first, others[others < ones + first]
            touching = self._clearance_m(ones, others) < 0.999 * (self.radius_m[ones] + self.radius_m[others])
            for one, other in zip(ones[touching].tolist(), others[touching].tolist(), strict=True):
                reach_m = 2 * (self.radius_m[one] + self.radius_m[other])
                reached, edge = set(joined[one]), joined[one]
                while edge and other not in reached:
                    edge = {far for wire in edge if self.length_m[wire] < reach_m for far in joined[wire]} - reached
                    reached |= edge
                if other not in reached:
                    pairs.append((other, one))
        return pairs

    def _clearance_m(self, ones: Ints, others: Ints) -> Floats:
        start, direction, length_m = self.ends_m[:, 0], self.direction, self.length_m[:, None]
        span_m = direction[ones] * length_m[ones]
        place = start[ones] + closest_share(start[ones] - start[others], span_m, direction[others])[:, None] * span_m
        for wires in (others, ones):
            before, along_m = place, np.sum((place - start[wires]) * direction[wires], axis=1, keepdims=True)
            place = start[wires] + np.clip(along_m, 0, length_m[wires]) * direction[wires]
        return np.asarray(np.linalg.norm(place - before, axis=1))


def closest_share(offset_m: Floats, span_m: Floats, axis: Floats) -> Floats:
    """The t in [0, 1] at which offset + t span is nearest to a line through the origin; 0 if they are parallel."""
    across = span_m - np.sum(span_m * axis, axis=-1, keepdims=True) * axis
    squared = np.sum(across**2, axis=-1)
    skew = squared > 1e-12 * np.sum(span_m**2, axis=-1)
    return np.asarray(np.clip(-np.sum(offset_m * across, axis=-1) / np.where(skew, squared, np.inf), 0, 1))
