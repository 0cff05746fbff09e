"""The tricks by which decks get terminals, stubs and current sources out of NEC-2, turned back into those things."""

import cmath
import math
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from lpdalab.antenna.geometry import Antenna, Line, Place, Source, Stub
from lpdalab.formats.antennas.drawing import Drawn, meetings
from lpdalab.formats.antennas.nec.structure import Span

SHORT_S = 1e3
OPEN_OHM = 1e8
_TINY = 0.05  # wavelengths


def dummy_spans(
    spans: Sequence[Span],
    drawn: Sequence[Drawn],
    ends: Collection[int],
    muted: Collection[int],
    waves_m: Sequence[float],
) -> set[int]:
    """Among the spans on which lines and networks end, those that are there only to give them a segment.

    Such a wire joins no other. It is tiny and far off, or `muted`: tiny and shorted, or opened by huge loads.
    """
    corners = np.array([(span.start, span.end) for span in spans])
    small = {index for index in ends if spans[index].length < _TINY * min(waves_m) or index in muted}
    if small:
        small -= {index for meeting in meetings(corners, drawn) for index, _ in meeting}
    rest = np.delete(corners, list(small), axis=0).reshape(-1, 3)
    if not len(rest):
        return set()
    low, high = rest.min(axis=0), rest.max(axis=0)
    far_m = max(min(waves_m), math.dist(high, low))
    return {
        index
        for index in small
        if index in muted or np.linalg.norm(corners[index, 0] - np.clip(corners[index, 0], low, high)) > far_m
    }


def is_tiny(span: Span, wave_m: float) -> bool:
    return span.length < _TINY * wave_m


def simplified(antenna: Antenna) -> Antenna:
    """A line to a terminal that has nothing else is a stub; a gyrator behind a voltage source is a current source."""
    uses = Counter(place.terminal for place in antenna.places)
    made = [_stub(line, uses) for line in antenna.lines]
    lines = tuple(line for line, stub in zip(antenna.lines, made, strict=True) if stub is None)
    sources, networks = list(antenna.sources), []
    behind = {source.terminal: index for index, source in enumerate(sources) if source.terminal and not source.amps}
    for network in antenna.networks:
        near, far = (network.start, network.end) if network.start.terminal in behind else (network.end, network.start)
        gyrator = any(network.y12_s) and not any((*network.y11_s, *network.y22_s))
        if gyrator and near.terminal in behind and uses[near.terminal] == 2:
            source = sources[behind[near.terminal]]
            amps = -complex(*network.y12_s) * cmath.rect(source.volts, math.radians(source.phase_deg))
            sources[behind[near.terminal]] = source_at(far, amps, current=True)
        else:
            networks.append(network)
    update = {
        "lines": lines,
        "stubs": tuple(filter(None, made)),
        "sources": tuple(sources),
        "networks": tuple(networks),
    }
    return antenna.model_copy(update=update)


def source_at(place: Place, value: complex, current: bool) -> Source:
    size = {"amps" if current else "volts": abs(value), "phase_deg": round(math.degrees(cmath.phase(value)), 9) + 0.0}
    return Source.model_validate(place.model_dump() | size)


def _stub(line: Line, uses: Counter[str | None]) -> Stub | None:
    sides = [(line.start, line.start_shunt_s), (line.end, line.end_shunt_s)]
    for (near, near_s), (far, far_s) in (sides, sides[::-1]):
        shorted = math.hypot(*far_s) >= SHORT_S * 1e3
        if far.terminal and uses[far.terminal] == 1 and not any(near_s) and (shorted or not any(far_s)):
            own = {
                "impedance_ohm": line.impedance_ohm,
                "length_m": line.length_m,
                "end": "short" if shorted else "open",
            }
            return Stub.model_validate(near.model_dump() | own)
    return None
