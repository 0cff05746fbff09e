"""A solved antenna as the range sees it: a far field about a phase centre, in the mounting's axes."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Complexes, Floats
from lpdalab.mom import Multiport, Solution, cautions, solve
from lpdalab.mom.matrix import Structure
from lpdalab.mom.mounting import as_mounted
from lpdalab.mom.solver import checked_frequencies, structure_of
from lpdalab.units import LIGHT_M_PER_S

_MOST_KEPT = 70  # wires plus wavelengths of wire; a larger antenna's matrices take too much memory to keep


class Radiator:
    """In these axes boresight is +x, the elements lie along y, and the origin is the antenna's middle."""

    def __init__(self, antenna: Antenna, solution: Solution) -> None:
        self.solution = solution
        self.freq_hz = solution.freq_hz
        self.impedance_ohm = solution.impedance_ohm
        self.axes = mounting_axes(antenna)
        corners = np.array([end for wire in antenna.wires for end in (wire.start_m, wire.end_m)]) @ self.axes.T
        self.size_m = np.ptp(corners, axis=0)
        self.centre_m = self._fit_phase_centre()
        """The phase centre in these axes, but about the origin of the antenna's own file."""
        self.phase_centre_m: Floats = self.centre_m - (corners.min(axis=0) + corners.max(axis=0)) / 2

    def field(self, directions: ArrayLike, rough: bool = False) -> Complexes:
        """The far field towards unit vectors (..., 3), phased to the phase centre; its squared norm is gain."""
        return self._field_about(np.asarray(directions, dtype=float), self.centre_m, rough)

    def _field_about(self, directions: Floats, centre_m: Floats, rough: bool = False) -> Complexes:
        shift = np.exp(-1j * self.solution.wavenumber * (directions @ centre_m))
        return np.asarray(self.solution.field(directions @ self.axes, rough) @ self.axes.T * shift[..., None])

    def _fit_phase_centre(self) -> Floats:
        """The centroid of the current, moved along boresight to where the main beam's phase is flattest."""
        weights = np.linalg.norm(self.solution.moments_am, axis=1)
        points_m = self.solution.points_m @ self.axes.T
        centre_m: Floats = weights @ points_m / weights.sum()
        tilt = np.radians(15)
        around = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]]) * np.sin(tilt)
        field = self._field_about(np.column_stack([np.sqrt(1 - np.sum(around**2, axis=1)), around]), centre_m)
        lag = np.angle(np.sum(field[1:] @ field[0].conj()))
        centre_m[0] += lag / (self.solution.wavenumber * (np.cos(tilt) - 1))
        # With a null on boresight the phase means nothing; the wires still bound the answer.
        return np.asarray(np.clip(centre_m, points_m.min(axis=0), points_m.max(axis=0)))


def mounting_axes(antenna: Antenna) -> Floats:
    """Rows: boresight, the direction of the elements, and the normal to both."""
    forward = np.array(antenna.boresight) / np.linalg.norm(antenna.boresight)
    up = np.cross(forward, antenna.polarization)
    up /= np.linalg.norm(up)
    return np.array([forward, np.cross(up, forward), up])


def mounting_remarks(antenna: Antenna, freqs_hz: ArrayLike) -> list[str]:
    """All that must be said beside a result that rests on `radiator`."""
    mounted = as_mounted(antenna)
    remarks = cautions(mounted, freqs_hz)
    if mounted.ground:
        remarks.append(
            f"{antenna.name} is connected to the ground in its file, so it is modelled on an endless perfect plane "
            "that turns with it. A real plane lets some field through to the back."
        )
    elif antenna.ground:
        remarks.append(f"The ground in the file of {antenna.name} is left out: the antenna is modelled in free space.")
    return remarks


def radiators(antenna: Antenna, freqs_hz: ArrayLike) -> list[Radiator]:
    """For a whole band, many times quicker than `radiator`. The two differ by the mesh's error."""
    return [Radiator(antenna, solution) for solution in solve(as_mounted(antenna), freqs_hz)]


@lru_cache(maxsize=2048)
def radiator(antenna: Antenna, freq_hz: float) -> Radiator:
    """Each half octave shares a mesh, so that a result does not depend on what was asked before."""
    freqs_hz, mounted = checked_frequencies([freq_hz]), as_mounted(antenna)
    if len(antenna.wires) + sum(wire.length_m for wire in antenna.wires) * freq_hz / LIGHT_M_PER_S <= _MOST_KEPT:
        structure = _kept_structure(mounted, 1e9 * 2 ** (math.ceil(2 * math.log2(freq_hz / 1e9)) / 2))
    else:
        structure = structure_of(mounted, freq_hz)
    return Radiator(antenna, Multiport(mounted, structure, freqs_hz).drive(mounted)[0])


@lru_cache(maxsize=12)
def _kept_structure(antenna: Antenna, top_hz: float) -> Structure:
    return structure_of(antenna, top_hz)
