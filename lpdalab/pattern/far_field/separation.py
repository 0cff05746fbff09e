"""The direct path, parted from the echoes by generalized least squares over placings, frequencies and angles at once.

The direct path is the same at every placing and changes smoothly with frequency. An echo is the same antenna's
pattern, turned towards a wall, with a phase that runs with both. Plausible rooms give the echoes' covariance; the
readings choose how strong they are, and how fast the antenna itself changes, which is to say the gate.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import blas, block_diag, cholesky, lapack

from lpdalab.arrays import Complexes, Floats, Ints
from lpdalab.pattern.far_field.sources import Line
from lpdalab.rf.room_rays import Rays

# The share of the echoes' power that is not a plane wave on the line of currents, as fitted from four placings.
_UNMODELLED = 0.04
_GAIN_DOUBT = 0.1  # of a placing's complex gain, once the main lobes are aligned
_SCALES = (0.05, 0.4, 2.5)  # over how much change of pattern, in radians, its parts stay alike
_HEADING_DOUBT_DEG = 0.7  # of the antenna's zero, each time it is placed
_SHARP = 0.6  # the change of pattern, in radians, between two frequencies with a resonance between them
_MOST_PASSES = 5
_LEAST_ECHO = 1e-4


@dataclass(frozen=True)
class Separated:
    turn: Complexes
    """The direct path's modes at the wanted frequency."""
    covariance: Complexes
    weights: Complexes
    """(modes, placings, frequencies, modes): from the readings to `turn`."""


@dataclass(frozen=True)
class Aligned:
    """Without the drift between placings, or what all angles share at a frequency: cables, mismatch and the source."""

    fields: Complexes
    """(placings, frequencies, angles), with a peak of about 1."""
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


def separate(turns: Aligned, freqs_hz: Floats, wanted: int, line: Line, rays: Rays, further_m: Floats) -> Separated:
    """`further_m` is how much longer each placing's range is than the line's distance."""
    read, to_currents = line.modes.of(turns.fields), line.to_currents()
    if line.distance_m:
        nearer = -further_m / (line.distance_m + further_m)
        read = read - nearer[:, None, None] * (read.mean(axis=0) @ to_currents @ (line.near() - line.far()))
    placings, count, size = read.shape
    noise = line.modes.noise * np.maximum(turns.sizes**-2 / np.mean(turns.sizes**-2), 0.3)
    noise = np.tile(np.repeat(noise, size), placings)
    turned = to_currents @ (replace(line, heading_rad=line.heading_rad + np.radians(1)).near() - line.near())
    own = slice(wanted * size, (wanted + 1) * size)
    spectrum = np.diag(np.mean(abs(read) ** 2, axis=(0, 1)))
    phasors = rays.phasors(freqs_hz).astype(np.complex64)
    flat = phasors.reshape(len(phasors), -1)
    across = flat.T * np.sum(rays.fields**2, axis=1) @ flat.conj()
    across += 0.003 * across[0, 0].real * np.eye(len(across))
    unmodelled = np.kron(_UNMODELLED * max(4 / placings, 1) * across, spectrum + 0.1 * np.eye(size) / size)
    direct, echo_share = read.mean(axis=0), 1.0
    antenna = _Antenna(line, spectrum, turns.change + freqs_hz / freqs_hz[wanted])
    for number in range(_MOST_PASSES):
        heard = line.heard(direct @ to_currents, rays.towards, rays.fields)
        columns = (phasors[..., None] * heard[:, None]).reshape(len(phasors), -1)
        # Only the lower triangles are filled, and only they are read.
        echoes = echo_share * (blas.cherk(1.0, columns.T, lower=1) + unmodelled)
        askew = np.outer(direct @ turned, (direct @ turned).conj())
        slips = _GAIN_DOUBT**2 * np.outer(direct, direct.conj()) + _HEADING_DOUBT_DEG**2 * askew
        # What all placings slip alike is part of the direct path.
        covariance = echoes + np.kron(np.eye(placings) - 1 / placings, slips)
        covariance[np.diag_indices(read.size)] += noise + 1e-5 * echoes.diagonal().real.max()
        whiten = lapack.ztrtri(cholesky(covariance, lower=True, check_finite=False), lower=1)[0]
        design, white = whiten.reshape(read.size, placings, -1).sum(axis=1), whiten @ read.ravel()
        doubt = np.linalg.inv(design.conj().T @ design)
        found = doubt @ (design.conj().T @ white)
        prior = antenna.fitted(found, doubt, direct, askew)
        gain = np.linalg.solve(prior + doubt, prior).conj().T
        direct = (gain @ found).reshape(count, size)
        residual = white - design @ direct.ravel()
        ratio = _echo_ratio(whiten, residual, noise, np.trace(gain).real)
        if number == _MOST_PASSES - 1 or (number and (0.55 < ratio < 3 or echo_share == _LEAST_ECHO)):
            break
        # The update creeps towards a range without echoes, so it is hurried.
        echo_share = float(np.clip(echo_share * ratio ** (2.5 if ratio < 0.4 else 1), _LEAST_ECHO, 30))
    weights = gain[own] @ doubt @ design.conj().T @ whiten
    # The echoes' shapes and strength were themselves estimated, the worse for few placings. The factor makes 95 %
    # intervals hold on the benchmark's first rooms.
    wider = 1.35 + 2.8 / placings**1.5 * min(2 * echo_share, 1) ** 0.5
    return Separated(direct[wanted], wider**2 * (gain @ doubt)[own, own], weights.reshape(size, *read.shape))


class _Antenna:
    """What is expected of the direct path: the line of currents, and whatever else the readings show."""

    def __init__(self, line: Line, spectrum: Floats, change: Floats) -> None:
        alike = [1 / (1 + ((change[:, None] - change) / scale) ** 2) for scale in _SCALES]
        self._steady = np.kron(np.ones_like(alike[0]), line.covariance())
        self._parts = [np.kron(part, line.covariance()) for part in alike] + [np.kron(alike[-1], spectrum)]
        # The fourth starts high, or an antenna's own asymmetry would be taken for an echo.
        self._powers = np.array([1e-4, 1e-3, 1e-2, 3e-2, 1e-3])

    def fitted(self, found: Complexes, doubt: Complexes, direct: Complexes, askew: Complexes) -> Complexes:
        """The covariance under which `found` is likeliest, by MacKay's updates."""
        steady = self._steady + askew
        parts = np.array([*self._parts, block_diag(*(np.outer(turn, turn.conj()) for turn in direct))])
        for _ in range(4):
            inverse = np.linalg.inv(doubt + steady + np.tensordot(self._powers, parts, 1))
            pull = inverse @ found
            ratios = (parts @ pull @ pull.conj()).real / (parts.reshape(len(parts), -1) @ inverse.conj().ravel()).real
            self._powers = np.clip(self._powers * np.clip(ratios, 0.1, 10) ** 0.8, 1e-6, [30, 30, 30, 30, 1e-3])
        return np.asarray(steady + np.tensordot(self._powers, parts, 1))


def _echo_ratio(whiten: Complexes, residual: Complexes, noise: Floats, fitted: float) -> float:
    """The echoes' share of the whitened residual, over its expected share. Near 1 where the readings cannot tell."""
    found = np.sum(abs(residual) ** 2) - abs(residual.conj() @ whiten) ** 2 @ noise
    expected = max(len(residual) - float(np.sum(abs(whiten) ** 2 @ noise)) - fitted, 0.0)
    return float((found + 5) / (expected + 5))


def _unit(fields: Complexes) -> Complexes:
    return np.asarray(fields / np.linalg.norm(fields, axis=-1, keepdims=True))
