"""The currents that one volt at each port drives, at many frequencies for the price of a few.

A few frequencies are solved in full. Their currents span a small real basis, the matrix is projected on it at
Chebyshev points, and the small matrices are interpolated and solved at every frequency. Both steps are checked:
the interpolation against the full solutions, and the basis by the residual that it leaves at each frequency.
What fails is solved in full and joins the basis.
"""

from dataclasses import dataclass

import numpy as np

from lpdalab.arrays import Complexes, Floats, Ints
from lpdalab.mom.ground import wavenumber_of
from lpdalab.mom.matrix import Structure

TOLERANCE = 1e-5
"""The error allowed in the ports' admittance, as a share of their conductance."""
_FEWEST = 12  # frequencies; up to this many are quicker solved in full
_MOST_NODES = 40
_WIDEST_RATIO = 5.0  # over a wider band, the error at the top would swamp the radiation resistance at the bottom
_ROUNDS = 3
_BATCH_BYTES = 2**20
_MOST_PRODUCTS = 10_000_000  # numbers held at once
_CUT = 3e-4  # how much of a full solution the first basis may leave out


@dataclass(frozen=True, eq=False)
class Piece:
    """At the frequencies numbered `chosen`, the currents per volt are basis @ weights[i]: (unknowns, ports)."""

    chosen: Ints
    basis: Floats | None
    """None where the weights are the currents themselves."""
    weights: Complexes


def port_currents(structure: Structure, freqs_hz: Floats) -> list[Piece]:
    return _band(structure, freqs_hz, np.argsort(freqs_hz, kind="stable"))


def _in_full(structure: Structure, freqs_hz: Floats, chosen: Ints) -> Piece:
    ports = structure.port_weights
    return Piece(chosen, None, np.array([np.linalg.solve(structure.matrix_ohm(f), ports) for f in freqs_hz[chosen]]))


def _one_by_one(structure: Structure, freqs_hz: Floats, chosen: Ints) -> list[Piece]:
    """For frequencies that serve no others, and so need less precision."""
    pieces = []
    while structure.large and len(chosen):
        if (amps := structure.large.currents(float(freqs_hz[chosen[-1]]), structure.port_weights)) is None:
            break
        pieces.append(Piece(chosen[-1:], None, amps[None]))
        chosen = chosen[:-1]
    return [*pieces, _in_full(structure, freqs_hz, chosen)] if len(chosen) else pieces


def _band(structure: Structure, freqs_hz: Floats, chosen: Ints) -> list[Piece]:
    """`chosen` runs from the lowest frequency to the highest."""
    low_hz, high_hz = freqs_hz[chosen[[0, -1]]]
    if len(chosen) <= _FEWEST or high_hz - low_hz < 1e-12 * high_hz:
        return _one_by_one(structure, freqs_hz, chosen)
    nodes = _node_count(float(wavenumber_of(high_hz - low_hz)) / 2 * structure.extent_m, high_hz / low_hz)
    unknowns, ports = structure.port_weights.shape
    # A basis needs its full solutions in double precision, where each costs as much as several in single.
    if nodes > 2 * len(chosen) or (len(chosen) < min(unknowns / 40, 25) + nodes / 2 and structure.large):
        return _one_by_one(structure, freqs_hz, chosen)
    fits = nodes * unknowns * min(unknowns, 10 * ports + 4 * nodes) <= _MOST_PRODUCTS
    pieces = None
    if fits and nodes <= _MOST_NODES and high_hz / low_hz <= _WIDEST_RATIO:
        pieces = _reduced(structure, freqs_hz, chosen, nodes)
    lower = freqs_hz[chosen] < np.sqrt(low_hz * high_hz)
    return pieces or [*_band(structure, freqs_hz, chosen[lower]), *_band(structure, freqs_hz, chosen[~lower])]


def _node_count(swing_rad: float, ratio: float) -> int:
    """Enough for a phase that swings this far either way: the Chebyshev series' terms are under 2 (x/2)^n / n!."""
    count, term = 0, 2.0
    while term > 10 * TOLERANCE and count < 1000:
        count += 1
        term *= min(swing_rad, 1000) / 2 / count
    return max(count + 1, 5 + round(2 * np.log(ratio)))


def _reduced(structure: Structure, freqs_hz: Floats, chosen: Ints, nodes: int) -> list[Piece] | None:
    """None if the band is too hard to take whole."""
    band_hz, ports = freqs_hz[chosen], structure.port_weights
    # Each full solution gives the basis two vectors a port, so an antenna with few ports needs more of them.
    count = int(np.clip(np.ceil(2 * nodes / (ports.shape[1] + 2)), 5, min(8, len(chosen) // 3)))
    wanted_hz = band_hz[0] + np.ptp(band_hz) * np.sin(np.linspace(0, np.pi / 2, count)[:-1]) ** 2
    anchors = sorted({*np.searchsorted(band_hz, wanted_hz).tolist(), len(chosen) - 1})
    exact = _in_full(structure, freqs_hz, chosen[anchors]).weights
    energy = structure.energy_ohm(np.sqrt(band_hz[0] * band_hz[-1]))
    # The checks drive every port at once, at phases that no symmetry of the antenna can cancel.
    probe = np.exp(2j * np.pi * np.sqrt(2) * np.arange(ports.shape[1]) ** 2)
    for attempt in range(_ROUNDS):
        basis = _span(exact, energy, _CUT / 30**attempt)
        weights, residual = _project(structure, band_hz, basis, nodes, probe)
        amps = weights @ probe @ (basis.T @ ports)
        allowed = TOLERANCE * abs((amps @ probe.conj()).real)
        # The admittance's error is of second order: the residual times the stray current that it would drive.
        stray = np.linalg.solve(energy, residual.view(float)).view(complex)
        excess = abs(np.sum(residual.conj() * stray, axis=0)) / np.maximum(allowed, 1e-300)
        passed = excess <= 1
        failed = np.flatnonzero(~passed)
        if len(failed) > nodes // 3:
            worst = {int(part[np.argmax(excess[part])]) for part in np.array_split(failed, min(count - 1, len(failed)))}
            if fresh := sorted(worst - set(anchors)):
                anchors += fresh
                exact = np.concatenate([exact, _in_full(structure, freqs_hz, chosen[fresh]).weights])
        elif np.all(abs(amps[anchors] - exact @ probe @ ports).sum(axis=1) <= 10 * allowed[anchors]):
            rest = [_in_full(structure, freqs_hz, chosen[failed])] if len(failed) else []
            return [Piece(chosen[passed], basis, weights[passed]), *rest]
    return None


def _span(currents: Complexes, energy: Floats, cut: float) -> Floats:
    """A real basis for `currents` (anchors, unknowns, ports), to within `cut` of each."""
    columns = np.ascontiguousarray(currents.transpose(1, 0, 2)).reshape(len(energy), -1).view(float)
    gram = columns.T @ energy @ columns
    size = np.sqrt(np.repeat(abs(gram.diagonal()).reshape(-1, 2).sum(axis=1), 2))
    values, vectors = np.linalg.eigh(gram / size / size[:, None])
    kept = abs(values) > max(cut**2, 1e-14 * values[-1])
    return np.asarray(columns @ (vectors[:, kept] / size[:, None] / np.sqrt(abs(values[kept]))))


def _project(
    structure: Structure, band_hz: Floats, basis: Floats, nodes: int, probe: Complexes
) -> tuple[Complexes, Complexes]:
    """The weights (frequencies, basis, ports), and the voltage that the probe's currents leave unmatched."""
    middle_hz, half_hz = (band_hz[-1] + band_hz[0]) / 2, (band_hz[-1] - band_hz[0]) / 2
    angles, orders = np.pi * (np.arange(nodes) + 0.5) / nodes, np.arange(nodes)
    nodes_hz = middle_hz + half_hz * np.cos(angles)
    series = np.cos(np.outer(orders, angles)) * np.where(orders, 2, 1)[:, None] / nodes
    shares = np.cos(np.outer(np.arccos(np.clip((band_hz - middle_hz) / half_hz, -1, 1)), orders)) @ series
    # The matrix has a pole at 0 Hz; times the frequency, it has none.
    shares *= nodes_hz / band_hz[:, None]
    products = structure.products(nodes_hz, basis)
    # The conductors' impedance may have resonances of its own, so it is added exactly.
    if (ohm_per_m := structure.conductors.ohm_per_m(band_hz)).size:
        overlaps_m = structure.conductors.overlaps_m(basis)
        shares = np.hstack([shares, ohm_per_m.real, ohm_per_m.imag])
        products = np.concatenate([products, overlaps_m, 1j * overlaps_m])
    small = (basis.T @ products.view(float)).view(complex)
    small = np.ascontiguousarray(small + small.transpose(0, 2, 1)).reshape(len(small), -1) / 2
    size, driven = basis.shape[1], basis.T @ structure.port_weights
    weights = np.empty((len(band_hz), *driven.shape), complex)
    step = max(_BATCH_BYTES // (16 * size**2), 8)
    for first in range(0, len(band_hz), step):
        matrices = (shares[first : first + step] @ small.view(float)).view(complex).reshape(-1, size, size)
        weights[first : first + step] = np.linalg.solve(matrices, driven[None])
    probed = (weights @ probe).T
    residual = np.repeat(-(structure.port_weights @ probe)[:, None], len(band_hz), axis=1)
    for product, share in zip(products, shares.T, strict=True):
        residual += product @ (probed * share)
    return weights, residual
