"""Which clocks a device's tones are harmonics of, and which other harmonics then lie under ambients."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from lpdalab.bench.roles import Peak
from lpdalab.emission.assessment import AMBIENT_CURE, Assessment, Emission, judged
from lpdalab.emission.plan import EmissionPlan
from lpdalab.units import format_frequency

_SLOWEST_HZ = 4e6
_COARSE_HZ = 50e3
_MOST_STEPS = 8
_MOST_TONES = 40


def infer_clocks(freqs_hz: Sequence[float], within_hz: float) -> list[float]:
    """A clock needs three harmonics, or two in a row. That with the most, and the fewest missing, is taken first."""
    left, clocks = sorted(freqs_hz[:_MOST_TONES]), []
    while candidates := list(_candidates(left, within_hz)):
        _, clock_hz, members = max(candidates)
        clocks.append(clock_hz)
        left = [freq_hz for freq_hz in left if freq_hz not in members]
    return clocks


def _candidates(freqs_hz: list[float], within_hz: float) -> Iterator[tuple[float, float, list[float]]]:
    for low_hz, high_hz in combinations(freqs_hz, 2):
        for steps in range(1, min(int((high_hz - low_hz) / _SLOWEST_HZ), _MOST_STEPS) + 1):
            clock_hz = high_hz / round(high_hz * steps / (high_hz - low_hz))
            members = [freq_hz for freq_hz in freqs_hz if abs(math.remainder(freq_hz, clock_hz)) <= within_hz]
            if low_hz not in members or high_hz not in members:
                continue
            places = round((members[-1] - members[0]) / clock_hz) + 1
            if len(members) > 2 or places == 2:
                yield len(members) ** 2 / places, clock_hz, members


def hidden_harmonics(plan: EmissionPlan, found: Assessment, within_hz: float) -> list[Emission]:
    """Each is given the ambient's level, which is all that is known of it."""
    tones = sorted(
        (one for one in found.emissions if one.source == "device" and not one.broadband), key=lambda one: one.margin_db
    )
    # On a coarse trace any peak is near a multiple of some clock.
    inferred = infer_clocks([one.freq_hz for one in tones], within_hz) if within_hz < _COARSE_HZ else []
    hidden: list[Emission] = []
    for clock_hz in (*(plan.settings.clocks_hz or ()), *inferred):
        for zone in (zone for zone in found.ambients if zone.masks):
            order = math.ceil(zone.start_hz / clock_hz)
            freq_hz = round(order * clock_hz, -3)
            if freq_hz <= zone.stop_hz and all(
                abs(one.freq_hz - freq_hz) > 2 * within_hz + 1e3 for one in (*tones, *hidden)
            ):
                level_dbm = zone.field_dbuv_per_m - float(plan.field_dbuv_per_m(freq_hz, 0))
                note = f"is harmonic {order} of a {format_frequency(float(f'{clock_hz:.5g}'))} clock, under an ambient"
                emission = judged(plan, Peak(freq_hz, level_dbm, None), "hidden", note=note)
                hidden.append(replace(emission, verdict="inconclusive", cure=AMBIENT_CURE))
    return hidden
