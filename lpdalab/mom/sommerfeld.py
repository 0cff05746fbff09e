"""The field that a uniform soil sends back, as four Sommerfeld integrals, tabulated by distance and height.

Each plane wave of a current's spectrum, evanescent ones too, is reflected with its own TE or TM factor. With
u² = λ² - k² for a horizontal wavenumber λ, and S = (Γte + Γtm) / λ², the reaction between two currents has the factors

    k² Γte between their horizontal parts,     k² (k² S - Γte) between their vertical parts,
    Γtm - k² S between their charges,          u k² S between the charge of one and the vertical part of the other.

Each is integrated against J0(λρ) exp(-uz) du, where ρ is the horizontal distance and z the sum of the two heights.
"""

import math
from bisect import bisect
from collections.abc import Callable

import numpy as np

from lpdalab.antenna.geometry import Ground
from lpdalab.arrays import Complexes, Floats, Ints
from lpdalab.mom.far_field import cos_sin
from lpdalab.mom.ground import permittivity_of
from lpdalab.mom.sampling import gauss

_STEP = 0.2  # of the table, in the logarithms of distance and height
_BEFORE, _AFTER = 3, 5  # knots beyond its range, which the spline and its filter reach
_SPLINE_FILTER = np.array([1, -10, 54, -10, 1]) / 36  # from values to cubic B-spline coefficients
_DECAY = 16.0  # exp(-uz) counts as nothing beyond this exponent
_FADE_RAD = 56.0  # of J0's phase, over which its tail is faded out; a fade this smooth changes nothing
_PANEL_POINTS, _PANEL_RAD = 8, 7.0
_NODES_AT_ONCE = 1024


def image_factor(ground: Ground, wavenumber: float) -> complex:
    """Of a charge's image close to the soil. The table leaves that image out, as it holds the only singularity."""
    soil = complex(permittivity_of(ground, wavenumber))
    return (soil - 1) / (soil + 1)


class Table:
    """Its knots are the same at every frequency, so that its small errors change smoothly across a band."""

    def __init__(self, ground: Ground, top_wavenumber: float, furthest_m: float, heights_m: tuple[float, float]):
        """`heights_m` are the least and the greatest sum of two heights."""
        self._ground, self._lowest_m = ground, heights_m[0]
        # A wave also runs along under the surface. Where it shows above, the knots must follow its shorter length.
        in_soil = top_wavenumber * complex(permittivity_of(ground, top_wavenumber)) ** 0.5
        self._ripple = min(abs(in_soil), 5 / self._lowest_m)
        self._rippled_m = 1 / max(abs(in_soil.imag) / 6, self._ripple / 60)
        rows = np.arange(-_BEFORE, int(self._row(np.array(furthest_m))) + _AFTER)
        low, high = np.zeros(len(rows)), np.full(len(rows), self._lowest_m * math.sinh(_STEP * rows[-1]))
        for _ in range(60):
            middle = (low + high) / 2
            low, high = np.where(self._row(middle) < abs(rows), (middle, high), (low, middle))
        self._rho_m = high
        columns = np.arange(-_BEFORE, int(math.log(heights_m[1] / heights_m[0]) / _STEP) + _AFTER)
        self._z_m = self._lowest_m * np.exp(_STEP * columns)

    def _row(self, rho_m: Floats) -> Floats:
        ripples = self._ripple * rho_m / np.hypot(1, rho_m / self._rippled_m)
        return np.asarray(np.arcsinh(rho_m / self._lowest_m) / _STEP + ripples)

    def stencil(self, rho_m: Floats, z_m: Floats) -> tuple[Ints, Floats]:
        """For each place, the sixteen rows of `coefficients` round it, and their weights."""
        width = len(self._z_m) - 4
        row, down = _spline(self._row(rho_m), len(self._rho_m) - 8)
        column, across = _spline(np.log(z_m / self._lowest_m) / _STEP, width - 4)
        cells = (row * width + column)[..., None] + (width * np.arange(4)[:, None] + np.arange(4)).ravel()
        return cells, (down[..., None] * across[..., None, :]).reshape(cells.shape)

    def coefficients(self, k: float) -> Complexes:
        """A column for each integral, in the order above, as a multiple of the image's wave exp(-jkR) / R."""
        soil = complex(permittivity_of(self._ground, k))
        rho_m, z_m = self._rho_m[:, None], self._z_m
        fades_from = np.where(rho_m < 2 * self._rippled_m, k * max((soil**0.5).real, 1), k)
        all_u, steps = self._path(k, soil, fades_from)
        values = np.zeros((len(rho_m), len(z_m) * 4), complex)
        for first in range(0, len(all_u), _NODES_AT_ONCE):
            u, step = all_u[first : first + _NODES_AT_ONCE], steps[first : first + _NODES_AT_ONCE]
            below = np.sqrt(u * u - (soil - 1) * k**2)
            below = below.real + 1j * abs(below.imag)  # in soil without loss, rounding could choose the wrong root
            te, tm = (u - below) / (u + below), (soil * u - below) / (soil * u + below)
            both = 2 * k**2 * (soil - 1) / ((soil * u + below) * (u + below))
            factors = np.stack([k**2 * te, k**2 * (both - te), tm - both - (soil - 1) / (soil + 1), u * both], axis=1)
            exponents = np.outer(u, -z_m)
            cos, sin = cos_sin(exponents.imag)
            waves = (np.exp(np.maximum(exponents.real, -100)) * (cos + 1j * sin))[..., None] * (
                factors * step[:, None]
            )[:, None]
            along = np.sqrt((u * u).real + k**2)
            past = np.clip((along - fades_from) * rho_m * (8 / _FADE_RAD) - 4, -6, 6)
            faded = bessel_j0(along * rho_m) * (1 - np.tanh(past * (1.13 + 0.1 * past**2))) / 2
            values += (faded @ waves.reshape(len(u), -1).view(float)).view(complex)
        distance_m = np.hypot(rho_m, z_m)
        values = values.reshape(*distance_m.shape, 4) * (distance_m * np.exp(1j * k * distance_m))[..., None]
        for axis in (0, 1):
            values = np.lib.stride_tricks.sliding_window_view(values, 5, axis) @ _SPLINE_FILTER
        return np.ascontiguousarray(values).reshape(-1, 4)

    def _path(self, k: float, soil: complex, fades_from: Floats) -> tuple[Complexes, Complexes]:
        """Nodes and weights: from u = jk to 0 for waves that travel, then along the real axis for those that decay."""
        pole, branch = -1j * k / (soil + 1) ** 0.5, k * (soil - 1) ** 0.5
        highest_m = float(self._z_m[-1])
        # The furthest distance whose integrand has not yet faded out, as the wavenumber passes each of `gone`.
        gone, rho_m = np.array(sorted(zip(fades_from[:, 0] + _FADE_RAD / self._rho_m, self._rho_m, strict=True))).T
        gone, alive_m = gone.tolist(), [*np.maximum.accumulate(rho_m[::-1]).tolist()[::-1], 1e-100]

        def clear(u: complex) -> float:
            return min(abs(u - pole), max(0.6 * abs(u - branch), 0.002 * max(abs(branch), k)))

        def angle_step(angle: float) -> float:
            return min(clear(1j * k * math.sin(angle)), _PANEL_RAD / math.hypot(alive_m[0], highest_m), k) / k

        def step(u: float) -> float:
            along = math.hypot(u, k)
            width = _PANEL_RAD / alive_m[bisect(gone, along)]
            swing = math.sqrt(u * u + width * (2 * along + width)) - u
            return min(clear(u), swing, max(_PANEL_RAD / highest_m, u / 2))

        angles, angle_steps = _panels(math.pi / 2, angle_step)
        decays, decay_steps = _panels(_DECAY / float(self._z_m[0]), step)
        return (
            np.concatenate([1j * k * np.sin(angles), decays]),
            np.concatenate([-1j * k * np.cos(angles) * angle_steps, decay_steps]),
        )


def _panels(end: float, step: Callable[[float], float]) -> tuple[Floats, Floats]:
    edges = [0.0]
    while edges[-1] < end:
        edges.append(min(edges[-1] + step(edges[-1]), end))
    nodes, weights = gauss(_PANEL_POINTS)
    widths = np.diff(edges)[:, None]
    return (np.array(edges[:-1])[:, None] + widths * nodes).ravel(), (widths * weights).ravel()


def _spline(place: Floats, last: int) -> tuple[Ints, Floats]:
    """The first of the four cubic B-splines that reach each place, and their values there."""
    first = np.clip(place.astype(int), 0, last)
    t = place - first
    s = 1 - t
    t2, s2 = t * t, s * s
    return first, np.stack([s2 * s / 6, 2 / 3 - t2 * (1 - t / 2), 2 / 3 - s2 * (1 - s / 2), t2 * t / 6], axis=-1)


def bessel_j0(x: Floats) -> Floats:
    """To 2e-7, by Bessel's integral and Hankel's expansion: importing scipy would take longer than a sweep."""
    values, near = np.empty_like(x), x < 10
    sines = np.sin((np.arange(6) + 0.5) * np.pi / 12)
    values[near] = cos_sin(np.multiply.outer(sines, x[near]))[0].mean(axis=0)
    far = x[~near]
    y = 1 / (far * far)
    size = np.sqrt(2 / (np.pi * far)) * (1 + y * (-1 / 16 + y * 53 / 512))
    values[~near] = size * cos_sin(far - np.pi / 4 + (-1 / 8 + y * (25 / 384 - y * 1073 / 5120)) / far)[0]
    return values
