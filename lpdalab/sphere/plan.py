"""The order in which two axes cover the sphere.

One axis makes a whole turn and the other half of one; either may be the one that moves at every stop. Of
the ways that the travel allows, the quickest is taken, counting what each prompt costs a person.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby, product
from typing import Any, NamedTuple

from lpdalab.bench.bench import Bench
from lpdalab.bench.roles import Rotator
from lpdalab.bench.times import by_hand, opening_prompts, prompt_counts, quicker_way
from lpdalab.errors import InputError
from lpdalab.sphere.settings import SOURCE_PLANES, SphereSettings

_PROMPT_S = 10


class Stop(NamedTuple):
    polarization: str
    target_deg: float
    target_roll_deg: float


def visits(bench: Bench, settings: SphereSettings) -> list[dict[str, Any]]:
    """The key of each point. Frequencies go up at one stop and down at the next, which saves a retune."""
    return [
        {"freq_hz": freq_hz, **stop._asdict()}
        for index, stop in enumerate(quickest(bench, settings))
        for freq_hz in settings.freqs_hz[:: -1 if index % 2 else 1]
    ]


def prompted_columns(bench: Bench) -> list[str]:
    return ["polarization", *["target_deg"] * by_hand(bench.rotator), *["target_roll_deg"] * by_hand(bench.roll)]


def prompt_count(bench: Bench, stops: Sequence[Stop]) -> int:
    """The first is for mounting the antenna under test."""
    names = prompted_columns(bench)
    return 1 + opening_prompts(bench) + prompt_counts([[getattr(stop, name) for name in names] for stop in stops])[-1]


def quickest(bench: Bench, settings: SphereSettings) -> list[Stop]:
    choices = [
        list(_raster(bench, angles, rolls, rolling))
        for (angles, rolls), rolling in product(_coverings(bench, settings), (False, True))
    ]
    if not choices:
        raise InputError(
            "the rotator and the roll axis cannot reach every direction at this step. One of them needs a whole "
            "turn and the other half of one: check their min_deg, max_deg and zero_deg, or change --step."
        )
    return min(choices, key=lambda stops: round(turning_s(bench, stops, _PROMPT_S), 3))


def _coverings(bench: Bench, settings: SphereSettings) -> Iterator[tuple[list[float], list[float]]]:
    """Routes of the azimuth and of the roll that between them reach every direction."""
    whole, half = range(settings.steps_per_turn), settings.steps_per_turn // 2
    pairs = [(whole, range(first, first + half)) for first in (0, -half // 2, 1 - half)]
    pairs += [(range(first, first + half + 1), whole) for first in (0, -half)]
    for pair in pairs:
        angles_deg, rolls_deg = ([round(index * settings.step_deg, 6) for index in indices] for indices in pair)
        with suppress(InputError):
            yield bench.rotator.route(angles_deg), bench.roll.route(rolls_deg)


def _raster(bench: Bench, angles_deg: list[float], rolls_deg: list[float], rolling: bool) -> Iterator[Stop]:
    """Back and forth; with `rolling` it is the roll that changes at every stop."""
    axes = [(bench.rotator, angles_deg), (bench.roll, rolls_deg)]
    (fast, fast_route), (slow, slow_route) = axes[:: -1 if rolling else 1]
    ways = {here: quicker_way(fast, fast_route, here) for here in (None, fast_route[0], fast_route[-1])}
    fast_deg = slow_deg = None
    for polarization in SOURCE_PLANES:
        for slow_deg in slow_route[:: quicker_way(slow, slow_route, slow_deg)]:  # noqa: B020
            for fast_deg in fast_route[:: ways[fast_deg]]:  # noqa: B020
                yield Stop(polarization, *((slow_deg, fast_deg) if rolling else (fast_deg, slow_deg)))


def turning_s(bench: Bench, stops: Sequence[Stop], prompt_s: float = 0) -> float:
    def axis_s(axis: Rotator, targets_deg: list[float]) -> float:
        moves = [target_deg for target_deg, _ in groupby(targets_deg)]
        return axis.travel_time_s(moves) + prompt_s * len(moves) * by_hand(axis)

    azimuth_s = axis_s(bench.rotator, [stop.target_deg for stop in stops])
    return azimuth_s + axis_s(bench.roll, [stop.target_roll_deg for stop in stops])
