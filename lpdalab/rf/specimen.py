"""An antenna as a calibration sees it: up to its connector, with whatever feed belongs to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.antenna.geometry import Antenna, Source, Wire
from lpdalab.arrays import Floats, to_db
from lpdalab.mom.ground import FREE_SPACE_OHM
from lpdalab.rf.chain import Chain, passive_gain
from lpdalab.rf.parts import SYSTEM_OHM, Amplifier, Passive
from lpdalab.rf.radiator import radiator
from lpdalab.units import LIGHT_M_PER_S

DBUV_OVER_DBM = 10 * math.log10(SYSTEM_OHM) + 90
_DIPOLE_BAND = 1.2
"""One length of dipole serves frequencies up to this ratio apart."""


@dataclass(frozen=True)
class Specimen:
    antenna: Antenna
    feed: tuple[Passive, ...] = ()

    def efficiency(self, freq_hz: float) -> float:
        """What mismatch and the feed leave of the power, to or from 50 Ω."""
        return passive_gain(self.feed, freq_hz, radiator(self.antenna, freq_hz).impedance_ohm)

    def realized_gain_dbi(self, freq_hz: float) -> float:
        """On boresight, for a wave polarized along the elements."""
        field = radiator(self.antenna, freq_hz).field([1, 0, 0])
        return float(to_db(abs(field[1]) ** 2 * self.efficiency(freq_hz)))

    def reflection(self, freq_hz: float) -> float:
        """The size of the reflection coefficient at the connector."""
        volts_amps = np.array([1, radiator(self.antenna, freq_hz).impedance_ohm])
        for part in self.feed:
            volts_amps = volts_amps @ part.abcd(freq_hz)
        ohm = volts_amps[1] / volts_amps[0]
        return float(abs((ohm - SYSTEM_OHM) / (ohm + SYSTEM_OHM)))

    def phase_centre_m(self, freq_hz: float) -> float:
        """How far ahead of the antenna's middle it is."""
        return float(radiator(self.antenna, freq_hz).phase_centre_m[0])


def gain_or_factor_db(freq_hz: ArrayLike, other_db: ArrayLike) -> Floats:
    """The antenna factor in dB/m of a realized gain in dBi, or the reverse: AF² G = 4π η / (50 Ω λ²)."""
    product = 4 * np.pi * FREE_SPACE_OHM / SYSTEM_OHM * (np.asarray(freq_hz, dtype=float) / LIGHT_M_PER_S) ** 2
    return np.asarray(to_db(product) - np.asarray(other_db, dtype=float))


def port_reflections(chain: Chain, freq_hz: float, port_swr: float) -> tuple[float, float]:
    """What the transmitting and the receiving antenna see of the instruments' mismatch, through the cables."""
    first = next((index for index, part in enumerate(chain.receive) if isinstance(part, Amplifier)), None)
    receive = [part for part in chain.receive[:first] if not isinstance(part, Amplifier)]
    port = (port_swr - 1) / (port_swr + 1)
    return port * passive_gain(chain.transmit, freq_hz, SYSTEM_OHM), port * passive_gain(receive, freq_hz, SYSTEM_OHM)


def tuned_dipoles(freqs_hz: Sequence[float]) -> dict[float, Antenna]:
    """A half-wave dipole for each frequency. Neighbours share one, so that the operator seldom has to change it."""
    dipoles: dict[float, Antenna] = {}
    left = sorted(freqs_hz)
    while left:
        group = [freq_hz for freq_hz in left if freq_hz <= _DIPOLE_BAND * left[0]]
        dipoles |= dict.fromkeys(group, _dipole(LIGHT_M_PER_S / math.sqrt(group[0] * group[-1])))
        left = left[len(group) :]
    return dipoles


def _dipole(wavelength_m: float) -> Antenna:
    length_mm = float(f"{472 * wavelength_m:.3g}")
    diameter_mm = next((size for size in (10, 3, 1) if length_mm > (100 if size == 10 else 30) * size), length_mm / 30)
    return rod_dipole(length_mm, diameter_mm)


def rod_dipole(length_mm: float, diameter_mm: float) -> Antenna:
    half_m = length_mm / 2000
    return Antenna(
        name=f"a dipole {length_mm:g} mm long and {diameter_mm:.2g} mm thick",
        wires=(Wire(start_m=(0, -half_m, 0), end_m=(0, half_m, 0), radius_m=diameter_mm / 2000),),
        sources=(Source(wire=1),),
    )
