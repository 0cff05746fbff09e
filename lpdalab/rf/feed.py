"""What lies between an antenna and a reflection measurement, in both directions."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.arrays import Complexes, Floats
from lpdalab.rf.parts import SYSTEM_OHM, Balun, Passive


def gamma_of(impedance_ohm: ArrayLike, reference_ohm: float = SYSTEM_OHM) -> Complexes:
    impedance = np.asarray(impedance_ohm, dtype=complex)
    return np.asarray((impedance - reference_ohm) / (impedance + reference_ohm))


def impedance_of(gamma: ArrayLike, reference_ohm: float = SYSTEM_OHM) -> Complexes:
    """Z = Z₀(1 + Γ)/(1 − Γ). A perfect open comes out very large, not infinite."""
    reflection = np.asarray(gamma, dtype=complex)
    return np.asarray(reference_ohm * (1 + reflection) / np.where(reflection == 1, 1e-12, 1 - reflection))


def swr_of(gamma: ArrayLike) -> Floats:
    """Infinite from |Γ| = 1 up, never negative."""
    size = np.abs(gamma)
    return np.where(size >= 1, np.inf, (1 + size) / np.maximum(1 - size, 1e-300))


def gamma_of_swr(swr: ArrayLike) -> Floats:
    return np.asarray(1 - 2 / (np.asarray(swr, dtype=float) + 1))


class Feed:
    """Parts in cascade, antenna first, at given frequencies.

    At the instrument Γ refers to 50 Ω. At the antenna it refers to `reference_ohm`, which is what the baluns
    make of 50 Ω.
    """

    def __init__(self, parts: Sequence[Passive], freqs_hz: ArrayLike) -> None:
        self.parts, self.freqs_hz = tuple(parts), np.asarray(freqs_hz, dtype=float)
        self.reference_ohm = SYSTEM_OHM * math.prod(part.ratio for part in parts if isinstance(part, Balun))
        self.delay_s = sum(part.delay_s for part in parts)
        matrix = np.broadcast_to(np.eye(2, dtype=complex), (*self.freqs_hz.shape, 2, 2))
        self.loss_doubt_db = np.zeros(self.freqs_hz.shape)
        self.loss_range_db = np.zeros((2, *self.freqs_hz.shape))
        """By how much the loss may be less, and by how much more."""
        for part in parts:
            matrix = matrix @ part.abcd(self.freqs_hz)
            self.loss_doubt_db += part.loss_doubt_db(self.freqs_hz)
            self.loss_range_db += part.loss_range_db(self.freqs_hz)
        a, b = matrix[..., 0, 0] * SYSTEM_OHM, matrix[..., 0, 1]
        c, d = matrix[..., 1, 0] * SYSTEM_OHM * self.reference_ohm, matrix[..., 1, 1] * self.reference_ohm
        total = a + b + c + d
        self._own = (b + d - a - c) / total
        self._facing_antenna = (a + b - c - d) / total
        self._round_trip = SYSTEM_OHM * self.reference_ohm * (2 / total) ** 2 + 1e-100

    @property
    def round_trip(self) -> Floats:
        """|S21|²: the factor by which the feed shrinks the antenna's |Γ|."""
        return np.asarray(np.abs(self._round_trip))

    @property
    def phase_doubt(self) -> Floats:
        """How far, in radians, the phase of a reflection may be from what the declared lengths give."""
        doubt_s = sum(part.delay_doubt_s for part in self.parts)
        return np.asarray(np.minimum(4 * np.pi * self.freqs_hz * doubt_s, np.pi))

    def to_instrument(self, antenna_ohm: ArrayLike) -> Complexes:
        gamma = gamma_of(antenna_ohm, self.reference_ohm)
        return np.asarray(self._own + self._round_trip * gamma / (1 - self._facing_antenna * gamma))

    def to_antenna(self, gamma: ArrayLike) -> Complexes:
        beyond = np.asarray(gamma) - self._own
        return np.asarray(beyond / (self._round_trip + self._facing_antenna * beyond))

    def antenna_span(self, low: Floats, high: Floats, phase: Floats, phase_doubt: Floats) -> tuple[Floats, Floats]:
        """The least and greatest |Γ| at the antenna that a reading within these limits allows.

        The map is conformal, so the extremes lie on the sector's edge, unless the sector holds the match itself.
        """
        doubt = np.minimum(phase_doubt + self.phase_doubt, np.pi)
        least, most = np.full(low.shape, np.inf), np.zeros(low.shape)
        for share in np.linspace(-1, 1, 73):
            turn = np.exp(1j * (phase + share * doubt))
            # The point of each spoke that is nearest to the feed's own reflection gives the least.
            for size in (low, high, np.clip((self._own / turn).real, low, high)):
                there = np.abs(self.to_antenna(size * turn))
                least, most = np.minimum(least, there), np.maximum(most, there)
        own = np.abs(self._own)
        holds_match = (low <= own) & (own <= high) & (np.abs(np.angle(self._own * np.exp(-1j * phase))) <= doubt)
        return np.where(holds_match, 0, least), most
