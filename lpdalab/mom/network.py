"""Sources, loads, lines and two-ports across the gaps, solved by nodal analysis at all frequencies at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lpdalab.antenna.geometry import Antenna, Line, Load, Place
from lpdalab.arrays import Complexes, Floats
from lpdalab.errors import InputError
from lpdalab.mom.ground import wavenumber_of
from lpdalab.mom.ports import PlaceKey, Port, key_of

# A line of a whole number of half waves has no admittance matrix. One this much longer has, and acts the same.
_LEAST_SINE = 1e-8


@dataclass(frozen=True, eq=False)
class Excitation:
    """Each array has a row for each frequency."""

    gap_volts: Complexes
    """What is left to drive the wire at each port, after any load in series."""
    port_volts: Complexes
    source_volts: Complexes
    source_amps: Complexes


def line_length_m(antenna: Antenna, line: Line) -> float:
    def position_m(place: Place) -> list[float]:
        wire = antenna.wires[(place.wire or 0) - 1]
        return [start + place.at * (end - start) for start, end in zip(wire.start_m, wire.end_m, strict=True)]

    return line.length_m or math.dist(position_m(line.start), position_m(line.end))


def excite(antenna: Antenna, ports: Sequence[Port], admittance_s: Complexes, freqs_hz: Floats) -> Excitation:
    index = _number_nodes(antenna, ports)
    count = len(ports)
    nodal = _admittances(antenna, index, freqs_hz)
    series_ohm = np.zeros((len(freqs_hz), count), complex)
    for load in antenna.loads:
        if load.wire and not load.across:
            series_ohm[:, index[key_of(load)]] += load.impedance_ohm(freqs_hz)
    through = None
    if len(loaded := np.flatnonzero(series_ohm.any(axis=0))):
        # The loaded gaps' voltages, by those of all ports. Rows are scaled so that an open is as harmless as a short.
        scale = 1 / (1 + abs(series_ohm[:, loaded, None]))
        drops = scale * series_ohm[:, loaded, None] * admittance_s[:, loaded]
        own = drops[..., loaded] + scale * np.eye(len(loaded))
        drops[..., loaded] = -scale * np.eye(len(loaded))
        through = np.linalg.solve(own, -drops)
        admittance_s, across_loads = admittance_s.copy(), admittance_s[..., loaded]
        admittance_s[..., loaded] = 0
        admittance_s += across_loads @ through
    nodal[:, :count, :count] += admittance_s

    fed = [index[key_of(source)] for source in antenna.sources]
    if len(set(fed)) < len(fed):
        raise InputError(f"{antenna.name} has two sources in one place. Remove one, or move it.")
    drawn = nodal[:, fed]
    # A gap with nothing across it is no gap: the wire runs on, through any load in series.
    across = {key_of(place) for place in antenna.places if not isinstance(place, Load) or place.across}
    closed = [number for number, port in enumerate(ports) if (port.wire, port.at) not in across]
    # A two-port that serves as a shunt leaves its other port idle, on a terminal whose voltage is of no account.
    closed += [node for node in range(count, len(index)) if node not in fed and not nodal[:, node].any()]
    nodal[:, closed] = np.eye(len(index))[closed]
    given = np.zeros(len(index), complex)
    for node, source in zip(fed, antenna.sources, strict=True):
        given[node] = (source.amps or source.volts) * np.exp(1j * np.radians(source.phase_deg))
        if not source.amps:
            nodal[:, node] = np.arange(len(index)) == node
    parts = nodal.view(float)
    scale = 1 / np.maximum(np.sqrt(np.einsum("fij,fij->fi", parts, parts)), 1e-150)[..., None]
    parts *= scale
    volts = np.linalg.solve(nodal, given[:, None] * scale)
    gap_volts = volts[:, :count].copy()
    if through is not None:
        gap_volts[:, loaded] = through @ volts[:, :count]
    return Excitation(gap_volts[..., 0], volts[:, :count, 0], volts[:, fed, 0], (drawn @ volts)[..., 0])


def _number_nodes(antenna: Antenna, ports: Sequence[Port]) -> dict[PlaceKey, int]:
    index: dict[PlaceKey, int] = {(port.wire, port.at): number for number, port in enumerate(ports)}
    for place in antenna.places:
        if place.terminal:
            index.setdefault(place.terminal, len(index))
        elif key_of(place) not in index:
            raise InputError(f"the wires were solved without a gap at {place.at:g} of wire {place.wire}. Add it there.")
    return index


def _admittances(antenna: Antenna, index: dict[PlaceKey, int], freqs_hz: Floats) -> Complexes:
    """Of everything across the nodes but the wires and the sources."""
    matrices = np.zeros((len(freqs_hz), len(index), len(index)), complex)
    nodal = matrices.transpose(1, 2, 0)
    wavenumber = wavenumber_of(freqs_hz)

    def add(
        start: Place, end: Place, y11: Complexes | complex, y12: Complexes | complex, y22: Complexes | complex
    ) -> None:
        near, far = index[key_of(start)], index[key_of(end)]
        nodal[near, near] += y11
        nodal[near, far] += y12
        nodal[far, near] += y12
        nodal[far, far] += y22

    angles = np.outer([line_length_m(antenna, line) / line.velocity_factor for line in antenna.lines], wavenumber)
    mutuals = 1j / (np.array([line.impedance_ohm for line in antenna.lines])[:, None] * _off_zero(np.sin(angles)))
    for line, mutual, own in zip(antenna.lines, mutuals, -mutuals * np.cos(angles), strict=True):
        shunts = own + complex(*line.start_shunt_s), own + complex(*line.end_shunt_s)
        add(line.start, line.end, shunts[0], -mutual if line.crossed else mutual, shunts[1])
    for stub in antenna.stubs:
        angle = wavenumber * (stub.length_m / stub.velocity_factor) + (np.pi / 2 if stub.end == "open" else 0)
        add(stub, stub, -1j * np.cos(angle) / (stub.impedance_ohm * _off_zero(np.sin(angle))), 0, 0)
    for network in antenna.networks:
        add(network.start, network.end, *(complex(*y) for y in (network.y11_s, network.y12_s, network.y22_s)))
    for load in antenna.loads:
        if load.across or load.terminal:
            add(load, load, 1 / _off_zero(load.impedance_ohm(freqs_hz)), 0, 0)
    return matrices


def _off_zero(value: Floats | Complexes) -> Complexes:
    return np.asarray(np.where(abs(value) < _LEAST_SINE, _LEAST_SINE, value))
