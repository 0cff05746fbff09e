"""What the solver says of a layout across its band."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lpdalab.arrays import Complexes, Floats, to_db
from lpdalab.design.layout import Layout
from lpdalab.mom import multiport
from lpdalab.mom.ground import wavenumber_of
from lpdalab.mom.network import excite
from lpdalab.mom.ports import Port
from lpdalab.mom.solver import MAX_VALUES
from lpdalab.mom.threads import blas_threads
from lpdalab.stages import stage
from lpdalab.units import LIGHT_M_PER_S

FINE_STEP = 0.001
"""As a share of the frequency. A feeder of low impedance gives SWR spikes a few such steps wide."""
_COSTLY, _WIDEST_COSTLY = 800, 1.5  # unknowns; and the ratio of frequencies that then share a mesh
_STENCIL = 8
_AHEAD_AND_BEHIND = np.array([[1.0, 0, 0], [-1.0, 0, 0]])


def grid_hz(band_hz: tuple[float, float], step: float) -> Floats:
    return np.geomspace(*band_hz, max(math.ceil(math.log(band_hz[1] / band_hz[0]) / step) + 1, 11))


@dataclass(frozen=True)
class Performance:
    freqs_hz: Floats
    swr: Floats
    gain_dbi: Floats
    """On boresight, without mismatch."""
    front_to_back_db: Floats

    def summary(self) -> dict[str, float]:
        return {
            "max_swr": float(self.swr.max()),
            "max_swr_freq_hz": float(self.freqs_hz[self.swr.argmax()]),
            "min_gain_dbi": float(self.gain_dbi.min()),
            "min_gain_freq_hz": float(self.freqs_hz[self.gain_dbi.argmin()]),
            "mean_gain_dbi": float(self.gain_dbi.mean()),
            "min_front_to_back_db": float(self.front_to_back_db.min()),
        }


class SolvedElements:
    """The elements are solved once; any feeder and stub on them then costs little."""

    def __init__(self, layout: Layout, freqs_hz: Floats, refine: float = 1) -> None:
        self._parts = list(_solved_parts(layout, freqs_hz, refine))

    def fed(self, layout: Layout, input_ohm: float) -> Performance:
        return _fed(self._parts, layout, input_ohm)


def performance(layout: Layout, freqs_hz: Floats, input_ohm: float, refine: float | None = None) -> Performance:
    """Without `refine`, the mesh is halved wherever the array is many wavelengths of tube."""
    return _fed(_solved_parts(layout, freqs_hz, refine), layout, input_ohm)


class _Part(NamedTuple):
    freqs_hz: Floats
    ports: Sequence[Port]
    admittance_s: Complexes
    field_per_volt: Complexes
    """Ahead and behind: (frequencies, ports, 2)."""


def _fed(parts: Iterable[_Part], layout: Layout, input_ohm: float) -> Performance:
    antenna, found = layout.antenna(), []
    for part in parts:
        with blas_threads(0):
            fed = excite(antenna, part.ports, part.admittance_s, part.freqs_hz)
        volts, amps = fed.source_volts[:, 0], fed.source_amps[:, 0]
        field = (fed.gap_volts[:, None] @ part.field_per_volt)[:, 0]
        power_w = np.maximum((volts * amps.conj()).real / 2, 1e-300)
        swr = (abs(volts + input_ohm * amps) + abs(volts - input_ohm * amps)) ** 2 / (8 * input_ohm * power_w)
        ahead_dbi, behind_dbi = to_db(abs(field.T) ** 2 / power_w)
        found.append([part.freqs_hz, swr, ahead_dbi, ahead_dbi - behind_dbi])
    return Performance(*np.concatenate(found[::-1], axis=1))


def _solved_parts(layout: Layout, freqs_hz: Floats, refine: float | None) -> Iterator[_Part]:
    """Spikes come from the feeder. The bare elements change slowly, so they are solved in steps and interpolated."""
    antenna, lengths_m = layout.antenna(), np.array([element.length_m for element in layout.all_elements])
    waiting = np.array_split(freqs_hz, math.ceil(len(freqs_hz) / min(MAX_VALUES // len(lengths_m) ** 2, 1300)))
    while waiting:
        part_hz = waiting.pop()  # the top goes first, so that a model too large is refused at once
        low_hz, high_hz = part_hz[[0, -1]]
        costly = np.sum(12 + 14 * lengths_m * high_hz / LIGHT_M_PER_S) > _COSTLY
        if costly and high_hz > _WIDEST_COSTLY * low_hz and len(part_hz) > _STENCIL:
            waiting += np.array_split(part_hz, 2)
            continue
        boom_rad = float(wavenumber_of(high_hz)) * layout.boom_m
        nodes_hz = grid_hz((low_hz, high_hz), float(np.clip(0.5 / boom_rad, 0.01 if costly else 0.005, 0.015)))
        nodes_hz = nodes_hz if len(nodes_hz) < len(part_hz) else part_hz
        with stage(f"Solving {len(lengths_m)} elements from {low_hz / 1e6:.4g} to {high_hz / 1e6:.4g} MHz"):
            wires = multiport(antenna, nodes_hz, refine=refine or (0.5 if costly else 1))
            # Referred to the feed, the phase of the field that matters stays nearly still.
            feed_rad = np.outer(wavenumber_of(nodes_hz) * layout.elements[-1].position_m, _AHEAD_AND_BEHIND[:, 0])
            field = wires.field_per_volt(_AHEAD_AND_BEHIND)[..., 1] * np.exp(-1j * feed_rad)[:, None]
            values = [wires.admittance_s, field]
            if nodes_hz is not part_hz:
                values = [_interpolated(one, np.log(part_hz / low_hz) / np.log(high_hz / low_hz)) for one in values]
        yield _Part(part_hz, wires.ports, *values)


def _interpolated(values: Complexes, shares: Floats) -> Complexes:
    """By Lagrange's formula, from values in equal steps between 0 and 1."""
    place, own = shares * (len(values) - 1), np.arange(_STENCIL)
    nodes = np.clip(place.astype(int) + 1 - _STENCIL // 2, 0, len(values) - _STENCIL)[:, None] + own
    weights = np.zeros((len(shares), len(values)))
    for index in own:
        others = own != index
        factors = (place[:, None] - nodes[:, others]) / (index - own[others])
        weights[np.arange(len(shares)), nodes[:, index]] = factors.prod(axis=1)
    with blas_threads(0):
        flat = weights @ np.ascontiguousarray(values).reshape(len(values), -1).view(float)
    return np.asarray(flat.view(complex).reshape(len(shares), *values.shape[1:]))
