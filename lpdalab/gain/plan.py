"""Where the antennas stand for a calibration, which frequencies serve its gate, and the order of its points."""

import math
from bisect import bisect, insort
from collections.abc import Iterator
from typing import NamedTuple

from lpdalab.bench.bench import Bench
from lpdalab.bench.times import prompt_counts
from lpdalab.errors import InputError
from lpdalab.gain.settings import THROUGH, GainPlan, Layout
from lpdalab.rf.parts import Amplifier
from lpdalab.rf.placings import placings_for

_NEAREST = 0.7  # of the gate's step: a frequency that is read anyway serves for a neighbour this near


class Visit(NamedTuple):
    pair: str
    freq_hz: float
    repeat: int
    placing: int | None
    """From 1, where there are several."""
    background: bool


def choose_layout(bench: Bench, plan: GainPlan) -> Layout:
    if plan.settings.placings == 1:
        return Layout()
    placings = placings_for(plan.bench.site(), plan.freqs_hz, plan.settings.placings)
    return Layout(placings=tuple(placings), neighbours_hz=_neighbours_hz(bench, plan) if plan.gated else ())


def _neighbours_hz(bench: Bench, plan: GainPlan) -> tuple[float, ...]:
    from lpdalab.rf.gating import gate_frequencies, gate_step_hz

    bands_hz = [
        (part.min_freq_hz, part.max_freq_hz) for part in plan.bench.chain.receive if isinstance(part, Amplifier)
    ]
    bands_hz += [plan.table.band_hz] if plan.table else []
    low_hz, high_hz = max((low for low, _ in bands_hz), default=0), min((top for _, top in bands_hz), default=math.inf)
    read_hz = list(plan.freqs_hz)
    for freq_hz in plan.freqs_hz:
        for near_hz in gate_frequencies(plan.bench.site(), freq_hz, low_hz, high_hz):
            at = bisect(read_hz, near_hz)
            apart_hz = min(abs(hz - near_hz) for hz in read_hz[max(at - 1, 0) : at + 1])
            if apart_hz > _NEAREST * gate_step_hz(freq_hz) and _can_read(bench, plan, near_hz):
                insort(read_hz, near_hz)
    return tuple(sorted(set(read_hz) - set(plan.freqs_hz)))


def _can_read(bench: Bench, plan: GainPlan, freq_hz: float) -> bool:
    """A part's measured table may end before the instruments do."""
    chain = plan.bench.chain
    try:
        bench.generator.check(freq_hz, plan.level_dbm)
        bench.analyzer.check(freq_hz)
        chain.transmit_gain(freq_hz, 50)
        chain.receive_gain(freq_hz, 50)
    except InputError:
        return False
    return True


def visits(plan: GainPlan) -> Iterator[Visit]:
    """Every pair is read before the stands move, so that all stand in the same places. A neighbour is read once."""
    count, wanted_hz = len(plan.layout.placings), set(plan.freqs_hz)
    mountings = [(pair.name, n + 1 if count > 1 else None) for n in range(count) for pair in plan.pairs]
    for pair, placing in [(THROUGH, None), *mountings, (f"{THROUGH}-again", None)]:
        for hz in plan.read_hz:
            for repeat in range(plan.settings.repeats if hz in wanted_hz else 1):
                yield Visit(pair, hz, repeat + 1, placing, not repeat and (hz in wanted_hz or placing in (None, 1)))


def prompts_before(plan: GainPlan, order: list[Visit]) -> list[int]:
    """For each visit and, last, in all."""
    states, placing = [], None
    for visit in order:
        placing = visit.placing or placing
        reference = plan.reference(visit.freq_hz).model if "reference" in visit.pair else None
        states.append(((visit.pair, reference and reference.name), placing))
    # The first through asks for no placing.
    return [max(count - 1, 0) for count in prompt_counts(states)]
