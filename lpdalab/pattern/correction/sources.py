"""An antenna as a line of free currents, found from its readings alone. No model enters, so none can be leant on."""

from dataclasses import dataclass, replace

import numpy as np

from lpdalab.arrays import Complexes, Floats
from lpdalab.pattern.correction.sweeps import covered_deg

_MOST_ORDER = 45
_LEAST_NOISE = 1e-8
_STEPS = np.arange(-3, 4)
_ASIDE_GAIN = 0.5  # a convention: a boom is taken to be beside the axis only if that halves the misfit


@dataclass(frozen=True)
class Modes:
    """The smooth functions of angle that a turn can hold. An antenna of radius r has none far over order kr."""

    order: int
    noise: float
    """The variance of one coefficient."""
    basis: Complexes
    """(angles, modes). Coefficients are scaled so that their powers add up to the mean power of a turn."""
    from_ring: Complexes
    """(ring, modes): from values at the angles of `ring_rad`."""

    @property
    def ring_rad(self) -> Floats:
        return np.linspace(0, 2 * np.pi, len(self.from_ring), endpoint=False)

    def from_turned_ring(self, by_deg: Floats) -> Complexes:
        """(turns, ring, modes): as `from_ring`, for a cut whose angles are each raised by `by_deg`."""
        orders = np.fft.fftfreq(len(self.from_ring), 1 / len(self.from_ring))
        shift = np.exp(1j * np.outer(np.radians(by_deg), orders))[..., None]
        return np.asarray(np.fft.ifft(np.fft.fft(self.from_ring, axis=0) * shift, axis=1))

    def of(self, fields: Complexes) -> Complexes:
        return np.asarray(fields @ self.basis.conj() / len(self.basis))


def modes_of(angles_deg: Floats, fields: Complexes) -> Modes:
    """For fields (..., angles) with a peak of about 1. Whatever changes faster with angle is noise."""
    count, angles_rad = len(angles_deg), np.radians(angles_deg)
    orders = np.array(sorted(range(-count // 2 + 1, count // 2 + 1), key=abs))[: 2 * _MOST_ORDER + 41]
    nested = np.linalg.qr(np.exp(1j * np.outer(angles_rad, orders)))[0]
    rows = fields.reshape(-1, count)
    power = np.mean(abs(rows @ nested.conj()) ** 2, axis=0) / count
    noise = max(float(np.median(power[-len(orders) // 4 :])), _LEAST_NOISE)
    heard = np.flatnonzero(power > (4 + 8 / len(rows)) * noise)
    order = int(
        np.clip((abs(orders[heard]).max(initial=0) + 1) * (360 / covered_deg(angles_deg)) ** 0.5, 5, _MOST_ORDER)
    )
    if count < 2 * order + 9:
        # The steps are too coarse to show the noise: the last modes still hold the antenna's own detail.
        order, noise = order + 3, min(noise, 3e-5 / count)
    orders = np.arange(-order, order + 1)
    waves = np.exp(1j * np.outer(angles_rad, orders))
    left, sizes, _ = np.linalg.svd(waves, full_matrices=False)
    basis = left[:, sizes > 0.02 * sizes[0]] * np.sqrt(count)
    ring_rad = np.linspace(0, 2 * np.pi, 2 * order + 6, endpoint=False)
    from_ring = np.exp(-1j * np.outer(ring_rad, orders)) @ waves.T @ basis.conj() / count / len(ring_rad)
    return Modes(order, noise, basis, from_ring)


@dataclass(frozen=True)
class Line:
    """Short dipoles along the antenna's boom."""

    modes: Modes
    wavenumber: float
    distance_m: float | None
    places_m: Floats
    shares: Floats
    """The expected power of each current."""
    heading_rad: float = 0.0
    horizontal: bool = False
    """Whether the dipoles lie in the plane of the turn, and so have a null at either side."""
    aside_m: float = 0.0
    """How far the boom passes beside the rotator's axis."""

    def _ring(self) -> tuple[Floats, Floats]:
        angles_rad = self.modes.ring_rad - self.heading_rad
        return np.cos(angles_rad), np.sin(angles_rad)

    def near(self) -> Complexes:
        """(currents, modes): each current's turn, seen from the range's distance."""
        if self.distance_m is None:
            return self.far()
        (cos, sin), x, y, d = self._ring(), self.places_m[:, None], self.aside_m, self.distance_m
        path_m = np.hypot(d * cos - x, d * sin - y)
        aslant = (d * cos - x) * (d - x * cos - y * sin) / path_m**2 if self.horizontal else 1
        return np.asarray(np.exp(-1j * self.wavenumber * (path_m - d)) * d / path_m * aslant @ self.modes.from_ring)

    def far(self) -> Complexes:
        cos, sin = self._ring()
        waves = np.exp(1j * self.wavenumber * (np.outer(self.places_m, cos) + self.aside_m * sin))
        return np.asarray(waves * (cos if self.horizontal else 1) @ self.modes.from_ring)

    def covariance(self) -> Complexes:
        near = self.near()
        return np.asarray(near.T * self.shares @ near.conj())

    def to_currents(self, noise: float = 1e-5) -> Complexes:
        """(modes, currents): from a turn to the weakest currents that would make it."""
        covariance = self.covariance()
        return np.asarray(
            np.linalg.solve(covariance.T + noise * np.eye(len(covariance)), self.near().conj().T) * self.shares
        )

    def to_far(self) -> Complexes:
        """(modes, modes): from a turn to its far field.

        What the currents cannot make keeps its strength, and loses the phase m²/2kd that distance gives to order m.
        """
        from_ring, to_currents = self.modes.from_ring, self.to_currents()
        same = np.eye(from_ring.shape[1])
        if self.distance_m is None:
            return same.astype(complex)
        orders = np.fft.fftfreq(len(from_ring), 1 / len(from_ring))
        undone = np.exp(1j * orders**2 / (2 * self.wavenumber * self.distance_m))
        rest = np.fft.ifft(np.fft.fft(np.linalg.pinv(from_ring)) * undone) @ from_ring
        return np.asarray(to_currents @ self.far() + (same - to_currents @ self.near()) @ rest)

    def heard(self, currents: Complexes, towards: Floats, fields: Floats) -> Complexes:
        """(rays, frequencies, ring): the cut that each plane wave gives, for currents (frequencies, currents)."""
        cos, sin = self._ring()
        table = currents @ np.exp(1j * self.wavenumber * np.outer(self.places_m, np.linspace(-1, 1, 1001)))
        along = np.rint(500 * (towards[:, :2] @ [cos, -sin] + 1)).astype(int)
        coupling = fields[:, :2] @ [sin, cos] if self.horizontal else np.linalg.norm(fields, axis=1, keepdims=True)
        coupling = coupling * np.exp(1j * self.wavenumber * self.aside_m * (towards[:, :2] @ [sin, cos]))
        return np.asarray((table.astype(np.complex64)[:, along] * coupling.astype(np.complex64)).swapaxes(0, 1))


def line_of(modes: Modes, turns: Complexes, wavenumber: float, distance_m: float | None, plane: str) -> Line:
    """The line that best explains turns (frequencies, modes): where it points, and where along it the currents are."""
    reach_m = min(max(modes.order - 3, 2) / wavenumber, 0.5 * (distance_m or np.inf))
    places_m = np.linspace(-reach_m, reach_m, 3 * modes.order)
    line = Line(modes, wavenumber, distance_m, places_m, np.full(len(places_m), 1 / len(places_m)))

    def misfit(line: Line) -> float:
        covariance = line.covariance() + 1e-4 * np.eye(turns.shape[1])
        energy = np.sum(turns.conj().T * np.linalg.solve(covariance, turns.T)).real / len(turns)
        return float(energy + np.linalg.slogdet(covariance / 1e-4)[1])

    kinds = (True, False) if plane == "e" else (False,)
    headings_rad = np.radians(sorted(range(-85, 95, 5), key=abs))
    line = min((replace(line, heading_rad=at, horizontal=kind) for kind in kinds for at in headings_rad), key=misfit)
    # A boom beside the axis also looks turned, so the two are searched together.
    asides_m = np.arange(-reach_m, reach_m, 0.35 / wavenumber)
    near_rad = {0.0, line.heading_rad}
    aside = min((replace(line, heading_rad=at, aside_m=y) for at in near_rad for y in asides_m), key=misfit)
    line = aside if misfit(aside) < _ASIDE_GAIN * misfit(line) else line
    for step in (2.0, 0.5):
        line = min((replace(line, heading_rad=line.heading_rad + at) for at in np.radians(step * _STEPS)), key=misfit)
        if line.aside_m:
            line = min((replace(line, aside_m=line.aside_m + y) for y in step * _STEPS * 0.04 / wavenumber), key=misfit)
    for _ in range(4):
        # MacKay's update of each current's expected power, smoothed along the line.
        solver = line.to_currents(1e-4) / line.shares
        expected = np.einsum("cm,mc->c", line.near(), solver).real
        shares = line.shares * np.sqrt(np.mean(abs(turns @ solver) ** 2, axis=0) / expected)
        line = replace(line, shares=np.convolve(shares, [0.25, 0.5, 0.25], "same") + 1e-9)
    return replace(line, shares=line.shares / line.shares.sum())
