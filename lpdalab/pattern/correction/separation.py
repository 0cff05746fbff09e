"""The direct path, separated from multipath by generalized least squares over positions, frequencies and angles.

The readings y, as angular modes, are y = D x + e. The direct path x is the same at every position, so D stacks
identity matrices, and it changes smoothly with frequency, with prior covariance P. A reflection is the same antenna's
pattern turned towards a wall, with a phase that runs with position and frequency; the plausible rooms give the
covariance C of their sum e. The estimate is x = (DᴴC⁻¹D + P⁻¹)⁻¹ DᴴC⁻¹y. The readings choose the scale of C, which is
the room's strength, and of the parts of P, which is to say the gate.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import blas, block_diag, cholesky, lapack

from lpdalab.arrays import Complexes, Floats, Ints
from lpdalab.pattern.correction.corrector import CheckFailed, MultipathTooStrong
from lpdalab.pattern.correction.sources import Line
from lpdalab.pattern.correction.sweeps import Sweeps
from lpdalab.rf.rooms import Rays

_HEADING_ERROR_DEG = 0.7  # an assumed standard uncertainty, each time that the antenna is placed
# Fitted on the tuning rooms of benchmarks/rooms.py.
_GAIN_ERROR = 0.03  # the standard uncertainty of a position's complex gain, once the main lobes are aligned
_UNMODELLED = 0.13  # the fraction of the multipath's power that is not a plane wave on the line of currents
_SCALES = (0.05, 0.4, 2.5)  # over how much change of pattern, in radians, its parts stay alike
_SHARP = 0.6  # the change of pattern, in radians, between two frequencies with a resonance between them
_MOST_PASSES = 5
_LEAST_STRENGTH, _MOST_STRENGTH = 1e-4, 30.0  # the multipath's power, over that of the median room
_UNSEEN_STRENGTH = 2.0  # the same, over the number of positions: the least that the uncertainty allows for
_EXPECTED_RESIDUAL = (0.3, 4.0)  # its power, over what the covariance predicts
_MOST_REMOVED = 1.0  # the power of the fitted multipath, over that of the readings
_MOST_UNSTABLE = 0.35  # the rms change when a part of the readings is left out, over that of the estimate


@dataclass(frozen=True)
class Separated:
    direct: Complexes
    """The direct path's modes at the wanted frequency."""
    covariance: Complexes
    weights: Complexes
    """(modes, positions, frequencies, modes): from the readings to `direct`."""


@dataclass(frozen=True)
class Aligned:
    """Without the drift between positions, or what all angles share at a frequency: cables, mismatch and the source."""

    fields: Complexes
    """(positions, frequencies, angles), with a peak of about 1."""
    sizes: Floats
    """What each frequency was divided by."""
    change: Floats
    """How far the pattern has changed by each frequency. A resonance counts for as many steps as it is worth."""

    def alike(self, wanted: int) -> Ints:
        """The frequencies that no sharp resonance parts from the wanted one."""
        sides = np.append(0, np.cumsum(np.diff(self.change) > _SHARP))
        return np.flatnonzero(sides == sides[wanted])


def aligned(fields: Complexes, wanted: int) -> Aligned:
    for used in (1, len(fields)):
        mean = _unit(fields[:used].mean(axis=0))
        lead = np.einsum("pfa,fa->p", fields, mean.conj() * abs(mean) ** 2)
        fields = fields * np.exp(-1j * np.angle(lead))[:, None, None]
    mean = fields.mean(axis=0)
    alike = np.sum(_unit(mean[1:]) * _unit(mean[:-1]).conj(), axis=1)
    shared = np.linalg.norm(mean, axis=1) * np.exp(1j * np.append(0, np.cumsum(np.angle(alike))))
    shared *= abs(mean[wanted]).max() / abs(shared[wanted])
    steps = np.arccos(np.minimum(abs(alike), 1))
    usual = np.median(steps) if len(steps) else 0
    change = np.append(0, np.cumsum(usual + np.maximum(steps - 1.5 * usual, 0)))
    return Aligned(fields / shared[:, None], abs(shared), change)


def separate(cuts: Aligned, sweeps: Sweeps, line: Line, rays: Rays, in_room: bool) -> Separated:
    """Raises `CheckFailed` if the fit does not settle, or does not survive leaving out part of the readings."""
    freqs_hz, wanted, further_m = sweeps.freqs_hz, sweeps.wanted, sweeps.further_m - sweeps.further_m.mean()
    read, to_currents = line.modes.of(cuts.fields), line.to_currents()
    if line.distance_m:
        nearer = -further_m / (line.distance_m + further_m)
        read = read - nearer[:, None, None] * (read.mean(axis=0) @ to_currents @ (line.near() - line.far()))
    positions, count, size = read.shape
    noise = line.modes.noise * np.maximum(cuts.sizes**-2 / np.mean(cuts.sizes**-2), 0.3)
    noise = np.tile(np.repeat(noise, size), positions)
    turned = to_currents @ (replace(line, heading_rad=line.heading_rad + np.radians(1)).near() - line.near())
    spectrum = np.diag(np.mean(abs(read) ** 2, axis=(0, 1)))
    phasors = rays.phasors(freqs_hz, sweeps.shifts_m).astype(np.complex64)
    from_ring = np.hstack(list(line.modes.from_turned_ring(sweeps.bearings_deg))).astype(np.complex64)
    flat = phasors.reshape(len(phasors), -1)
    across = flat.T * rays.powers @ flat.conj()
    across += 0.003 * across[0, 0].real * np.eye(len(across))
    unmodelled = np.kron(_UNMODELLED * max(4 / positions, 1) * across, spectrum + 0.1 * np.eye(size) / size)
    unmodelled = unmodelled.astype(np.complex64)
    direct, strength = read.mean(axis=0), 1.0
    antenna = _Antenna(line, spectrum, cuts.change + freqs_hz / freqs_hz[wanted])
    for number in range(_MOST_PASSES):
        heard = line.heard(direct @ to_currents, rays.towards, rays.fields)
        heard = (heard.reshape(-1, len(from_ring)) @ from_ring).reshape(-1, count, positions, size).swapaxes(1, 2)
        columns = (phasors[..., None] * heard).reshape(len(phasors), -1)
        # Only the lower triangles are filled, and only they are read.
        multipath = strength * (blas.cherk(1.0, columns.T, lower=1) + unmodelled)
        askew = np.outer(direct @ turned, (direct @ turned).conj())
        slips = _GAIN_ERROR**2 * np.outer(direct, direct.conj()) + _HEADING_ERROR_DEG**2 * askew
        # What all positions slip alike is part of the direct path.
        covariance = multipath + np.kron(
            np.eye(positions, dtype=np.float32) - 1 / positions, slips.astype(np.complex64)
        )
        covariance[np.diag_indices(read.size)] += noise + 2e-5 * covariance.diagonal().real.max()
        whiten = lapack.ctrtri(cholesky(covariance, lower=True, check_finite=False), lower=1)[0]
        design, white = whiten.reshape(read.size, positions, -1).sum(axis=1), whiten @ read.ravel().astype(np.complex64)
        unsmoothed_covariance = np.linalg.inv(design.conj().T.astype(complex) @ design)
        unsmoothed = unsmoothed_covariance @ (design.conj().T @ white)
        prior = antenna.fitted(unsmoothed, unsmoothed_covariance, direct, askew)
        gain = np.linalg.solve(prior + unsmoothed_covariance, prior).conj().T
        direct = (gain @ unsmoothed).reshape(count, size)
        residual = (white - design @ direct.ravel()).astype(np.complex64)
        ratio = _residual_ratio(whiten, residual, noise, np.trace(gain).real)
        if number == _MOST_PASSES - 1 or (number and (0.55 < ratio < 3 or strength == _LEAST_STRENGTH)):
            break
        # The update creeps towards a range without multipath, so it is hurried.
        strength = float(np.clip(strength * ratio ** (2.5 if ratio < 0.4 else 1), _LEAST_STRENGTH, _MOST_STRENGTH))
    own, posterior = slice(wanted * size, (wanted + 1) * size), gain @ unsmoothed_covariance
    weights = (posterior[own] @ design.conj().T).astype(np.complex64) @ whiten
    # What the other readings predict for a part of them follows from the precision matrix of them all.
    pull, back = whiten.conj().T @ residual, whiten.conj().T @ design
    precision = lapack.clauum(whiten, lower=1)[0]
    precision += np.tril(precision, -1).conj().T - back @ posterior.astype(np.complex64) @ back.conj().T
    parts = _parts(read, wanted)
    moves = [weights[:, part] @ np.linalg.solve(precision[np.ix_(part, part)], pull[part]) for part in parts]
    jackknife = np.reshape(moves, (-1, size)) / np.sqrt(max(len(parts), 1))
    unstable = np.linalg.norm(jackknife) / np.linalg.norm(direct[wanted])
    low, high = _EXPECTED_RESIDUAL
    if (
        strength == _MOST_STRENGTH
        or ratio > high
        or np.mean(abs(read - direct) ** 2) > _MOST_REMOVED * np.mean(abs(read) ** 2)
    ):
        raise MultipathTooStrong("the reflections are about as strong as the direct signal")
    if ratio < low and strength > 1:
        raise CheckFailed("its fit did not settle")
    if unstable > _MOST_UNSTABLE:
        raise CheckFailed("its result changes too much when part of the readings is left out")
    # The multipath's shape and strength were themselves estimated, the worse for few positions. These factors make the
    # intervals hold in the tuning rooms.
    wider = 1.35 + 2.8 / positions**1.5 * min(2 * strength, 1) ** 0.5
    covariance = 0.8 * wider**2 * posterior[own, own] + 0.5 * jackknife.T @ jackknife.conj()
    if in_room:
        # The strength is known from the reflections that could be separated. Those that could not may be stronger.
        passed = columns @ weights.T
        covariance += max(_UNSEEN_STRENGTH / positions - strength, 0) * passed.T @ passed.conj()
    return Separated(direct[wanted], covariance, weights.reshape(size, *read.shape))


def _parts(read: Complexes, wanted: int) -> list[Ints]:
    """The sets of readings that are left out in turn: each position, each side of the band, and both its ends."""
    positions, count, _ = read.shape
    index = np.arange(read.size).reshape(read.shape)
    parts = list(index) if positions > 1 else []
    if count > 2:
        parts += [index[:, abs(np.arange(count) - wanted) > count // 4], index[:, :wanted], index[:, wanted + 1 :]]
    return [part.ravel() for part in parts if part.size]


class _Antenna:
    """What is expected of the direct path: the line of currents, and whatever else the readings show."""

    def __init__(self, line: Line, spectrum: Floats, change: Floats) -> None:
        alike = [1 / (1 + ((change[:, None] - change) / scale) ** 2) for scale in _SCALES]
        self._steady = np.kron(np.ones_like(alike[0]), line.covariance())
        self._parts = [np.kron(part, line.covariance()) for part in alike] + [np.kron(alike[-1], spectrum)]
        # The fourth starts high, or an antenna's own asymmetry would be taken for a reflection.
        self._powers = np.array([1e-4, 1e-3, 1e-2, 3e-2, 1e-3])

    def fitted(self, found: Complexes, covariance: Complexes, direct: Complexes, askew: Complexes) -> Complexes:
        """The covariance under which `found` is likeliest, by MacKay's updates."""
        steady = self._steady + askew
        parts = np.array([*self._parts, block_diag(*(np.outer(turn, turn.conj()) for turn in direct))])
        for _ in range(4):
            inverse = np.linalg.inv(covariance + steady + np.tensordot(self._powers, parts, 1))
            pull = inverse @ found
            ratios = (parts @ pull @ pull.conj()).real / (parts.reshape(len(parts), -1) @ inverse.conj().ravel()).real
            self._powers = np.clip(self._powers * np.clip(ratios, 0.1, 10) ** 0.8, 1e-6, [30, 30, 30, 30, 1e-3])
        return np.asarray(steady + np.tensordot(self._powers, parts, 1))


def _residual_ratio(whiten: Complexes, residual: Complexes, noise: Floats, fitted: float) -> float:
    """The multipath's part of the whitened residual, over its expected part. Near 1 where the readings cannot tell."""
    found = np.sum(abs(residual) ** 2) - abs(residual.conj() @ whiten) ** 2 @ noise
    expected = max(
        len(residual) - float(np.sum((whiten.real**2 + whiten.imag**2) @ noise.astype(np.float32))) - fitted, 0.0
    )
    return float((found + 5) / (expected + 5))


def _unit(fields: Complexes) -> Complexes:
    return np.asarray(fields / np.linalg.norm(fields, axis=-1, keepdims=True))
