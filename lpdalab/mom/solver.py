"""From an antenna and frequencies to solutions."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.antenna.geometry import Antenna, Place
from lpdalab.arrays import Complexes, Floats
from lpdalab.errors import InputError
from lpdalab.mom.far_field import far_field
from lpdalab.mom.ground import wavenumber_of
from lpdalab.mom.matrix import Structure
from lpdalab.mom.network import excite
from lpdalab.mom.ports import find_ports, key_of
from lpdalab.mom.reduction import port_currents
from lpdalab.mom.solution import Solution, Sweep
from lpdalab.mom.threads import blas_threads
from lpdalab.mom.wires import Wires
from lpdalab.units import LIGHT_M_PER_S, format_frequency

MAX_VALUES = 5_000_000
"""Of unknowns times frequencies."""
_COARSE_MISMATCH = 0.025
_AFFORDABLE = 1500  # unknowns, for a mesh that is refined unasked
_FATTEST_WAVES = 0.2
_SMALLEST_WAVES = 1e-5  # below this size, rounding swamps the radiation


def solve(antenna: Antenna, freqs_hz: ArrayLike, *, refine: float = 1) -> list[Solution]:
    """One solution per frequency, on a mesh that suits the highest. `refine=2` doubles the mesh."""
    return list(sweep(antenna, freqs_hz, refine=refine))


def sweep(antenna: Antenna, freqs_hz: ArrayLike, *, refine: float = 1) -> Sweep:
    """The same as `solve`, as arrays over frequency. Where a low resistance needs a finer mesh, it gets one."""
    solved = multiport(antenna, freqs_hz, refine=refine).drive(antenna)
    if refine >= 1 and (mismatch := solved.mesh_mismatch().max()) > _COARSE_MISMATCH:
        # The error falls as the fourth power of the segments' length.
        most = min(2 if len(solved) > 12 else 4, _AFFORDABLE // solved.mesh.unknowns)
        times = min(math.ceil((4 * mismatch / _COARSE_MISMATCH) ** 0.25), most)
        if times > 1 and refine * times <= 64 and times * solved.coefficients.size < MAX_VALUES / 2:
            refine *= times
            solved = multiport(antenna, freqs_hz, refine=refine).drive(antenna)
    return replace(solved, refine=refine)


def multiport(antenna: Antenna, freqs_hz: ArrayLike, *, extra: Sequence[Place] = (), refine: float = 1) -> "Multiport":
    """The wires solved for one volt at each of the antenna's gaps, and at the `extra` ones."""
    freqs = checked_frequencies(freqs_hz)
    return Multiport(antenna, structure_of(antenna, float(freqs.max()), extra, refine), freqs)


def checked_frequencies(freqs_hz: ArrayLike) -> Floats:
    freqs = np.array(freqs_hz, dtype=float).ravel()
    if len(freqs) == 0 or not np.all((freqs > 0) & (freqs < np.inf)):
        raise InputError("the model needs at least one frequency, and each above 0 Hz.")
    return freqs


def structure_of(antenna: Antenna, top_hz: float, extra: Sequence[Place] = (), refine: float = 1) -> Structure:
    if not 0.25 <= refine <= 64:
        raise InputError(f"the mesh cannot be refined {refine:g} times. Give a number from 0.25 to 64.")
    wires = Wires(antenna)
    if wires.radius_m.max() * top_hz > _FATTEST_WAVES * LIGHT_M_PER_S:
        raise InputError(
            f"wire {np.argmax(wires.radius_m) + 1} has a radius over {_FATTEST_WAVES:g} wavelengths at "
            f"{format_frequency(top_hz)}, so it is no wire. Lower the frequency, or check that radii are in metres."
        )
    ports = find_ports(wires, [*antenna.places, *extra])
    if not ports:
        raise InputError(f"nothing is connected to the wires of {antenna.name}. Put a source or a line on one.")
    with blas_threads(0):
        return Structure(antenna, wires, ports, top_hz, refine)


class Multiport:
    """The bare wires seen from their gaps. Any network across those gaps is then a small problem."""

    def __init__(self, antenna: Antenna, structure: Structure, freqs_hz: Floats) -> None:
        self.freqs_hz, self.ports = freqs_hz, structure.ports
        # The structure's matrices are large, so only what a drive needs of it is kept.
        self._mesh, self._sampling, self._conductors = structure.mesh, structure.sampling, structure.conductors
        self._wires, self._ground = antenna.wires, antenna.ground
        _refuse_extremes(antenna, structure, freqs_hz)
        self.admittance_s: Complexes = np.empty((len(freqs_hz), len(self.ports), len(self.ports)), complex)
        """Short-circuit admittances: (frequencies, ports, ports)."""
        with blas_threads(structure.mesh.unknowns), _solvable(antenna):
            self._pieces = port_currents(structure, freqs_hz)
            for piece in self._pieces:
                means = structure.port_weights.T if piece.basis is None else structure.port_weights.T @ piece.basis
                self.admittance_s[piece.chosen] = (means @ piece.weights.view(float)).view(complex)

    @property
    def points_m(self) -> Floats:
        return self._sampling.points.place_m

    def index(self, place: Place) -> int:
        """Which of `ports` a place is."""
        return [(port.wire, port.at) for port in self.ports].index(key_of(place))  # type: ignore[arg-type]

    def drive(self, antenna: Antenna) -> Sweep:
        """The solutions for an antenna with the same wires and ground, and anything at all in these gaps."""
        if antenna.wires != self._wires or antenna.ground != self._ground:
            raise InputError(f"{antenna.name} has other wires or another ground than were solved. Solve it anew.")
        with blas_threads(0), _solvable(antenna):
            fed = excite(antenna, self.ports, self.admittance_s, self.freqs_hz)
            coefficients = self._unknowns(
                [(one.weights @ fed.gap_volts[one.chosen, :, None])[..., 0] for one in self._pieces]
            )
            moments_am = self._moments_am(coefficients)
        amps = (self.admittance_s @ fed.gap_volts[..., None])[..., 0]
        input_w = np.sum(fed.source_volts * fed.source_amps.conj(), axis=1).real / 2
        if not np.all(good := (input_w > 0) & np.all(fed.source_amps != 0, axis=1)):
            lossy = self._ground and self._ground.kind == "lossy"
            soil = ', wires too low for lossy ground (use kind "sommerfeld", or GN 2)' if lossy else ""
            raise InputError(
                f"{antenna.name} takes no power at {format_frequency(self.freqs_hz[np.argmin(good)])}. "
                f"Look for a source that is shorted or connected to nothing{soil}, or a negative resistance."
            )
        wires_w = np.sum(fed.gap_volts * amps.conj(), axis=1).real / 2
        return Sweep(
            freqs_hz=self.freqs_hz,
            source_impedances_ohm=fed.source_volts / fed.source_amps,
            input_power_w=input_w,
            efficiency=(wires_w - self._conductors.loss_w(self.freqs_hz, coefficients)) / input_w,
            port_volts=fed.port_volts,
            port_amps=amps,
            points_m=self.points_m,
            moments_am=moments_am,
            ground=self._ground,
            reference_ohm=antenna.reference_ohm,
            mesh=self._mesh,
            coefficients=coefficients,
        )

    def moments_per_volt(self) -> Complexes:
        """Point dipoles at `points_m`, for one volt at each port and the rest shorted: (freqs, ports, points, 3)."""
        with blas_threads(0):
            return np.stack(list(self._by_port()), axis=1)

    def field_per_volt(self, directions: ArrayLike) -> Complexes:
        """Shape (frequencies, ports, ..., 3). Summed by port voltage, its squared norm over input power is gain."""
        towards, wavenumbers = np.asarray(directions, dtype=float), wavenumber_of(self.freqs_hz)
        with blas_threads(0):
            fields = [
                far_field(self.points_m, one, wavenumbers, self._ground, towards.reshape(-1, 3))
                for one in self._by_port()
            ]
        return np.stack(fields, axis=1).reshape(len(wavenumbers), len(self.ports), *towards.shape)

    def _by_port(self) -> Iterator[Complexes]:
        for port in range(len(self.ports)):
            yield self._moments_am(self._unknowns([piece.weights[..., port] for piece in self._pieces]))

    def _unknowns(self, weights_by_piece: Sequence[Complexes]) -> Complexes:
        coefficients = np.empty((len(self.freqs_hz), self._mesh.unknowns), complex)
        for piece, weights in zip(self._pieces, weights_by_piece, strict=True):
            if piece.basis is None:
                coefficients[piece.chosen] = weights
            else:
                coefficients[piece.chosen] = (piece.basis @ weights.T.copy().view(float)).view(complex).T
        return coefficients

    def _moments_am(self, coefficients: Complexes) -> Complexes:
        amps = self._sampling.at_points(coefficients.T.copy().view(float)).view(complex).T
        return np.asarray(amps[..., None] * self._spread)

    @cached_property
    def _spread(self) -> Floats:
        """The kernel spreads each current over its tube's radius, which weakens the far field a little."""
        points = self._sampling.points
        spread = np.sinc(np.outer(wavenumber_of(self.freqs_hz), points.radius_m) / np.pi)
        return np.asarray(spread[..., None] * points.direction)


def _refuse_extremes(antenna: Antenna, structure: Structure, freqs_hz: Floats) -> None:
    unknowns = structure.mesh.unknowns
    most = MAX_VALUES // max(unknowns, len(structure.ports) ** 2)
    if len(freqs_hz) > most:
        raise InputError(f"{len(freqs_hz)} frequencies are too many for this model; the limit is {most}. Use fewer.")
    if structure.mesh.length_m.sum() * freqs_hz.min() < _SMALLEST_WAVES * LIGHT_M_PER_S:
        raise InputError(
            f"{antenna.name} is under {_SMALLEST_WAVES:g} wavelengths long at {format_frequency(freqs_hz.min())}, "
            "too small to solve. Check the units of the frequency and the lengths."
        )


@contextmanager
def _solvable(antenna: Antenna) -> Iterator[None]:
    try:
        yield
    except np.linalg.LinAlgError as error:
        cure = "Look for wires that overlap, or a terminal that is connected to nothing."
        raise InputError(f"{antenna.name} has no solution. {cure}") from error
