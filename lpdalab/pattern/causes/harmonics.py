"""An antenna's response on the turntable as a Fourier series in angle, so that turning it costs nothing."""

from collections.abc import Sequence
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Complexes, Floats
from lpdalab.diagnosis.fitting import Values
from lpdalab.diagnosis.variants import MOST_SIZE_ERROR, Respond, Variants, driven
from lpdalab.mom.far_field import far_field
from lpdalab.mom.ground import FREE_SPACE_OHM
from lpdalab.mom.solver import Multiport
from lpdalab.rf.spline import Spline
from lpdalab.rf.view import View
from lpdalab.units import LIGHT_M_PER_S

SIZES = MOST_SIZE_ERROR * np.array([-12, -9, -6, -4, -2, 0, 2, 4, 6, 9, 12]) / 12
"""The logarithms of the sizes that are solved. An antenna that is too large acts as at a higher frequency."""
_SPARE_HARMONICS = 6  # past kR, a source's harmonics die away faster than exponentially
_MOST_HARMONICS = 120
_PLANES = "eh"
_IN_ANTENNA = ("size", "length", "feeder", "broken_element", "uncrossed_feed")


class Harmonics:
    """For each cut, four series: as declared, with the source crossed, the direct ray alone, and the other plane."""

    def __init__(self, view: View, cuts: Sequence[tuple[float, str]]) -> None:
        self._view, self._cuts = view, cuts
        self._freqs_hz = sorted({freq_hz for freq_hz, _ in cuts})
        self.variants = Variants(view.antenna, self._freqs_hz[-1])
        ends_m = np.array([end for wire in view.antenna.wires for end in (wire.start_m, wire.end_m)])
        reach_m = float(np.linalg.norm(np.ptp(ends_m, axis=0))) / 2 + view.offset_m
        phase = 2 * np.pi * self._freqs_hz[-1] / LIGHT_M_PER_S * reach_m * np.exp(MOST_SIZE_ERROR)
        highest = min(int(phase) + _SPARE_HARMONICS, _MOST_HARMONICS)
        self.orders: Floats = np.fft.fftfreq(2 * highest + 1, 1 / (2 * highest + 1))
        self._response = self.variants.responses(self._responder)
        self._between = Spline(SIZES, np.eye(len(SIZES)))
        self._series = lru_cache(maxsize=8)(self._interpolated)

    def basis(self, angles_deg: Floats) -> Complexes:
        return np.asarray(np.exp(1j * np.radians(angles_deg)[..., None] * self.orders))

    def series(self, values: Values) -> Complexes:
        """(cuts, orders, the four kinds)."""
        return self._series(tuple((name, values[name]) for name in _IN_ANTENNA if name in values))

    def _interpolated(self, state: tuple[tuple[str, Any], ...]) -> Complexes:
        values = dict(state)
        by_size, weights = self._response(values), self._between(values.get("size", 0.0))
        return (
            np.asarray(weights @ by_size.reshape(len(SIZES), -1).view(float)).view(complex).reshape(by_size.shape[1:])
        )

    @cached_property
    def _waves(self) -> list[tuple[Floats, Complexes, Floats]]:
        """For each frequency: directions (planes, rays, angles, 3), three kinds of wave along each, and the centre."""
        angles_deg = np.arange(len(self.orders)) * 360 / len(self.orders)
        found: list[tuple[Floats, Complexes, Floats]] = []
        for freq_hz in self._freqs_hz:
            waves = [self._view.waves(freq_hz, plane, angles_deg) for plane in _PLANES]
            towards, copolar, crossed = (np.array([one[part] for one in waves]) for part in range(3))
            direct = copolar * (np.arange(copolar.shape[1]) == 0)[:, None, None]
            found.append((towards.real, np.asarray(np.stack([copolar, crossed, direct], axis=-1)), waves[0].centre_m))
        return found

    def _responder(self, antenna: Antenna) -> Respond:
        """Other wires than the model's are a change of size already, and are solved at one size only."""
        sizes = SIZES if antenna is self._view.antenna else np.zeros(1)
        wires = self.variants.solved(antenna, np.outer(self._freqs_hz, np.exp(sizes)).ravel())
        per_volt = []
        for index, (freq_hz, moments_am) in enumerate(zip(wires.freqs_hz, wires.moments_per_volt(), strict=True)):
            towards, waves, centre_m = self._waves[index // len(sizes)]
            wavenumber = 2 * np.pi * freq_hz / LIGHT_M_PER_S
            field = _fields(wires.points_m, moments_am, wavenumber, antenna, towards.reshape(-1, 3))
            field = field.reshape(-1, *towards.shape) * np.exp(-1j * wavenumber * towards @ centre_m)[..., None]
            per_volt.append((field[..., None, :] @ waves)[..., 0, :].sum(axis=2))
        return partial(self._respond, wires, np.fft.fft(per_volt, axis=3) / len(self.orders))

    def _respond(self, wires: Multiport, per_volt: Complexes, antenna: Antenna) -> Complexes:
        """`per_volt` is (frequencies and sizes, ports, planes, orders, kinds)."""
        volts, impedances_ohm = driven(wires, antenna)
        by_freq = zip(self._freqs_hz, impedances_ohm.reshape(len(self._freqs_hz), -1), strict=True)
        gains = [self._view.chain_gain(freq_hz, ohm) for freq_hz, row in by_freq for ohm in row]
        volts *= np.sqrt(np.maximum(gains, 0))[:, None]
        flat = (volts[:, None] @ per_volt.reshape(*volts.shape, -1)).reshape(
            len(self._freqs_hz), -1, per_volt[0, 0].size
        )
        # A common phase is never measured. Taking its rise with size out leaves less to interpolate.
        turns = np.cumsum(np.angle(np.sum(flat * np.roll(flat, 1, axis=1).conj(), axis=-1)), axis=1)
        flat *= np.exp(-1j * (turns - turns[:, [turns.shape[1] // 2]]))[..., None]
        series = flat.reshape(*flat.shape[:2], *per_volt.shape[2:])
        cuts = []
        for freq_hz, plane in self._cuts:
            both, own = series[self._freqs_hz.index(freq_hz)], _PLANES.index(plane)
            cuts.append(np.concatenate([both[:, own], both[:, 1 - own, :, :1]], axis=-1))
        return np.repeat(np.stack(cuts, axis=1), len(SIZES) // len(cuts[0]), axis=0)


def _fields(points_m: Floats, moments_am: Complexes, wavenumber: float, antenna: Antenna, towards: Floats) -> Complexes:
    """(ports, directions, 3). In free space the ports share their phases, and the part along the ray can stay."""
    if antenna.ground:
        return far_field(points_m, moments_am, np.full(len(moments_am), wavenumber), antenna.ground, towards)
    phases = (wavenumber * towards @ points_m.T).astype(np.float32)
    flat = moments_am.transpose(1, 0, 2).reshape(len(points_m), -1).astype(np.complex64)
    total = ((np.cos(phases) + 1j * np.sin(phases)) @ flat).reshape(len(towards), -1, 3)
    return np.asarray(-1j * wavenumber * np.sqrt(FREE_SPACE_OHM / (8 * np.pi)) * total.transpose(1, 0, 2), complex)
