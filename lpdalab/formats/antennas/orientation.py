"""Which way an antenna faces, for files that do not say."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats
from lpdalab.errors import InputError
from lpdalab.formats.antennas.nec.run import DEFAULT_HZ
from lpdalab.formats.antennas.rewiring import Point, as_point, corners_m, grounded_points
from lpdalab.mom import Solution, Sweep, multiport
from lpdalab.mom.mounting import as_mounted
from lpdalab.units import LIGHT_M_PER_S, format_frequency

_AXES = np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]], float)
_MANY_WIRES = 60  # beyond this, one coarse solution has to do
_COSTLY = 600  # unknowns
_NEAR_PEAK = 10**-0.1
_AS_GOOD = 10**-0.05


def natural_frequency_hz(antenna: Antenna) -> float:
    """A rough lowest frequency of use: where the antenna is as wide as a Yagi's reflector, 0.49 wavelengths."""
    corners = corners_m(antenna.wires)
    width_m = np.ptp(corners @ _along_the_wires(antenna))
    if grounded_points(antenna):
        width_m = 2 * max(width_m, corners[..., 2].max())
    return float(f"{0.49 * LIGHT_M_PER_S / width_m:.3g}")


def is_laid_out_as_usual(antenna: Antenna) -> bool:
    """Whether the elements lie along y and any boom along x, as the defaults have it."""
    size_m = np.ptp(corners_m(antenna.wires), axis=(0, 1))
    return bool(abs(_along_the_wires(antenna)[1]) > 0.99 and size_m[2] <= size_m[0])


def _along_the_wires(antenna: Antenna) -> Floats:
    spans = np.diff(corners_m(antenna.wires), axis=1)[:, 0]
    return np.asarray(np.linalg.eigh(spans.T @ (spans / np.linalg.norm(spans, axis=1)[:, None]))[1][:, -1])


def oriented(antenna: Antenna, freqs_hz: Sequence[float] = (), solved: Sweep | None = None) -> Antenna:
    """The antenna with its boresight along its main beam and the polarization found there, and a note that says so.

    Whichever of the two the antenna was given stays. Without frequencies, its own serve, or its natural one.
    `solved` saves solving it again, if it has the frequencies that are tried.
    """
    # NEC's default frequency says nothing about the antenna.
    tried_hz = sorted(freqs_hz or (() if antenna.freqs_hz == (DEFAULT_HZ,) else antenna.freqs_hz)) or [
        natural_frequency_hz(antenna)
    ]
    count, refine = (1, 0.5) if len(antenna.wires) > _MANY_WIRES else (min(len(tried_hz), 5), 1)
    tried_hz = [tried_hz[int((step + 0.5) * len(tried_hz) / count)] for step in range(count)]
    # The ground tilts a beam upwards, but the antenna still faces along its boom.
    try:
        alone = as_mounted(antenna)
        solutions = _in_hand(alone, solved, tried_hz) or list(multiport(alone, tried_hz, refine=refine).drive(alone))
    except InputError as error:
        note = f"Boresight is taken as +x and the elements as along y, as the beam could not be found: {error}"
        return antenna.model_copy(update={"approximations": (*antenna.approximations, note)})
    boresight, solution = _beam(alone, solutions)
    boresight = antenna.boresight if "boresight" in antenna.model_fields_set else boresight
    polarization, circular = _polarization(solution, boresight)
    if "polarization" in antenna.model_fields_set:
        polarization, circular = antenna.polarization, False
    if np.linalg.norm(np.cross(boresight, polarization)) < 0.05 * math.hypot(*boresight) * math.hypot(*polarization):
        return antenna
    note = (
        f"The file does not say which way the antenna faces. From its pattern at {format_frequency(solution.freq_hz)}, "
        f"boresight is {_named(boresight)} and the polarization is "
        f"{'nearly circular, with plane e ' if circular else ''}along {_named(polarization).lstrip('+-')}."
    )
    update = {"boresight": boresight, "polarization": polarization, "approximations": (*antenna.approximations, note)}
    return antenna.model_copy(update=update)


def _in_hand(alone: Antenna, solved: Sweep | None, tried_hz: Sequence[float]) -> list[Solution]:
    """For a large model, the currents over a ground stand in for those without it, and a near frequency will do."""
    rough = solved is not None and solved.mesh.unknowns > _COSTLY
    if solved is None or (solved.ground and not alone.ground and not rough):
        return []
    misses = abs(solved.freqs_hz / np.array(tried_hz)[:, None] - 1)
    if misses.min(axis=1).max() > (0.005 if rough else 1e-9):
        return []
    return [replace(solved[index], ground=alone.ground) for index in misses.argmin(axis=1)]


def _beam(antenna: Antenna, solutions: Sequence[Solution]) -> tuple[Point, Solution]:
    """An axis of the drawing or of the antenna if the gain there is within 1 dB of the peak, or else the peak."""
    reference = antenna.reference_ohm
    # Frequencies at which the antenna is matched count most, since a Yagi fires backwards outside its band.
    accepted = np.array(
        [4 * reference * abs(one.impedance_ohm.real) / abs(one.impedance_ohm + reference) ** 2 for one in solutions]
    )

    def gains(directions: Floats) -> Floats:
        rough = len(directions) * len(solutions[0].points_m) > _COSTLY**2
        each = np.array([np.sum(np.abs(one.field(directions, rough)) ** 2, axis=-1) for one in solutions])
        return np.asarray((accepted[:, None] + 1e-12) * each * (directions[:, 2] > -1e-9 if antenna.ground else 1))

    def best_of(directions: Floats) -> Floats:
        return np.asarray(directions[np.argmax(gains(directions).sum(axis=0))])

    axes = np.vstack([_AXES, _own_axes(antenna)])
    along = gains(axes).sum(axis=0)
    best = int(np.argmax(along))
    # Where several directions are as good, as round a dipole, the first of the drawing's axes serves.
    equals = (along >= _AS_GOOD * along[best]) & (axes @ axes[best] < 0.87)
    direction = axes[min([best, *np.flatnonzero(equals)])]
    peak = best_of(sphere := _sphere(1500))
    if along[best] < _NEAR_PEAK * gains(peak[None]).sum():
        near = peak + 0.08 * sphere
        direction = best_of(near / np.linalg.norm(near, axis=1)[:, None])
    return as_point(direction.round(4)), solutions[int(np.argmax(gains(direction[None])))]


def _own_axes(antenna: Antenna) -> Floats:
    """Both ways along the principal axes of the wires, where those are not the drawing's."""
    corners = corners_m(antenna.wires)
    spans = corners[:, 1] - corners[:, 0]
    lengths = np.linalg.norm(spans, axis=1)
    middles = corners.mean(axis=1) - lengths @ corners.mean(axis=1) / lengths.sum()
    axes = np.linalg.eigh((middles.T * lengths) @ middles + (spans.T * lengths) @ spans / 12)[1].T
    axes = axes[np.abs(axes).max(axis=1) < np.cos(np.radians(1))]
    return np.vstack([axes, -axes])


def _sphere(count: int) -> Floats:
    z = 1 - (2 * np.arange(count) + 1) / count
    turn = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    return np.column_stack([np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z])


def _polarization(solution: Solution, boresight: Point) -> tuple[Point, bool]:
    """The major axis of the field's ellipse, and whether the axial ratio is under 3 dB."""
    forward = np.array(boresight) / np.linalg.norm(boresight)
    field = solution.field(forward)
    field = field * np.exp(-0.5j * np.angle(field @ field))
    major, minor = np.linalg.norm(field.real), np.linalg.norm(field.imag)
    if circular := bool(minor >= major / np.sqrt(2)):
        return ((0, 1, 0) if abs(forward[1]) < 0.7 else (1, 0, 0)), circular
    along = field.real / major
    along *= np.sign(along[np.argmax(np.abs(along))])
    return as_point(along.round(0 if along.max() > np.cos(np.radians(3)) else 4)), circular


def _named(direction: Point) -> str:
    if sorted(map(abs, direction)) == [0, 0, 1]:
        return "-+"[sum(direction) > 0] + "xyz"[int(np.argmax(np.abs(direction)))]
    return "({:.2f}, {:.2f}, {:.2f})".format(*(round(value, 2) + 0.0 for value in direction))
