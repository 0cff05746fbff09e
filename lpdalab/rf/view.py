"""How a turning antenna is seen: across a declared range, or from far away when none is declared."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Complexes, Floats, to_db
from lpdalab.mom.mounting import as_mounted
from lpdalab.rf.chain import Chain
from lpdalab.rf.propagation import arrival
from lpdalab.rf.radiator import mounting_axes, radiator
from lpdalab.rf.site import ROLL_DEG, RangeModel, Site

_PERFECT_NULL_DBI = -100


class Waves(NamedTuple):
    """The rays that reach the antenna, the direct one first: (rays, angles, 3) in the axes of the antenna's file."""

    towards: Floats
    copolar: Complexes | Floats
    crossed: Complexes | Floats
    """With the source rolled by 90°."""
    centre_m: Floats
    """The point that their phases refer to."""


@dataclass(frozen=True)
class FarView:
    """Levels are gain: of both polarizations together, or of the one that a linearly polarized source would read."""

    antenna: Antenna
    is_copolar: bool = False
    offset_m = 0.0
    """From the antenna's middle to the axis that it turns about."""

    def gain_db(self, freq_hz: float, plane: str, angles_deg: Floats) -> Floats:
        waves = self.waves(freq_hz, plane, angles_deg)
        field = radiator(self.antenna, freq_hz).solution.field(waves.towards[0])
        gain = abs(np.sum(field * waves.copolar[0], axis=-1)) ** 2 if self.is_copolar else np.sum(abs(field) ** 2, -1)
        return np.maximum(to_db(gain), _PERFECT_NULL_DBI)

    def waves(self, freq_hz: float, plane: str, angles_deg: Floats) -> Waves:
        forward, along, up = mounting_axes(self.antenna)
        axis, angles = (up if plane == "e" else along), np.radians(angles_deg)[:, None]
        towards = forward * np.cos(angles) + np.cross(axis, forward) * np.sin(angles)
        sideways, upright = np.cross(axis, towards)[None], np.broadcast_to(axis, towards.shape)[None]
        copolar, crossed = (sideways, upright) if plane == "e" else (upright, sideways)
        ends_m = np.array([end for wire in self.antenna.wires for end in (wire.start_m, wire.end_m)])
        return Waves(towards[None], copolar, crossed, (ends_m.min(axis=0) + ends_m.max(axis=0)) / 2)

    def chain_gain(self, freq_hz: float, antenna_ohm: complex) -> float:
        return 1.0


@dataclass(frozen=True)
class RangeView(RangeModel):
    """Levels are relative to the generator's."""

    is_copolar = True

    @property
    def offset_m(self) -> float:
        return abs(self.site.axis_offset_m)

    def waves(self, freq_hz: float, plane: str, angles_deg: Floats) -> Waves:
        receiver = self.site.mount(self.antenna, freq_hz, angles_deg, ROLL_DEG[plane])
        to_file = receiver.rotation() @ mounting_axes(self.antenna)
        fields = []
        for roll_deg in (0, 90):
            source = self.site.mount_source(freq_hz, ROLL_DEG[plane] + roll_deg)
            rays = [arrival(source, receiver, surface) for surface in (None, *self.site.surfaces(freq_hz))]
            towards, wave = (np.einsum("rni,nij->rnj", np.array(part), to_file) for part in zip(*rays, strict=True))
            fields.append(wave * np.sqrt(self.chain.transmit_gain(freq_hz, source.radiator.impedance_ohm)))
        return Waves(towards, fields[0], fields[1], receiver.radiator.centre_m @ mounting_axes(self.antenna))

    def chain_gain(self, freq_hz: float, antenna_ohm: complex) -> float:
        return self.chain.receive_gain(freq_hz, antenna_ohm)


View = FarView | RangeView


def view_of(antenna: Antenna, site: Site | None, chain: Chain) -> View:
    return RangeView(site, chain, as_mounted(antenna)) if site else FarView(as_mounted(antenna))
