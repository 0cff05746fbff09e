"""The range as a bench file describes it, and what an antenna would read on it.

The rotator's axis is at x = y = 0. The source antenna stands on +x and faces it.
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, PlainSerializer

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats, to_db
from lpdalab.errors import suggest
from lpdalab.formats.antennas.library import NamedAntenna
from lpdalab.rf.chain import Chain
from lpdalab.rf.propagation import Mounted, Surface, transmission
from lpdalab.rf.radiator import radiator
from lpdalab.schema import AnyCase, NonNegative, Number, Positive, Schema

Plane = Annotated[Literal["e", "h"], AnyCase]
ROLL_DEG = {"e": 0.0, "h": 90.0}
ELEMENTS = {"e": "horizontal", "h": "vertical"}
_VACUUM_F_PER_M = 8.8541878e-12


class Material(Schema):
    name: str = "custom"
    permittivity: Annotated[Number, Field(ge=1)] | None
    """Relative. None is a perfect conductor."""
    conductivity_s_per_m: NonNegative = 0.0

    def complex_permittivity(self, freq_hz: float) -> complex | None:
        if self.permittivity is None:
            return None
        return complex(self.permittivity, -self.conductivity_s_per_m / (2 * np.pi * freq_hz * _VACUUM_F_PER_M))


# The value for reinforced concrete is an effective one, chosen to reflect 0.7 at normal incidence.
_MATERIALS = {
    "concrete": (5, 0.001),
    "reinforced": (32, 0.001),
    "soil": (13, 0.005),
    "metal": (None, 0),
    "none": (1, 0),
}


def _by_name(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    name = value.strip().lower()
    if name not in _MATERIALS:
        raise ValueError(f'there is no material "{value}". {suggest(name, _MATERIALS)}')
    return dict(zip(("name", "permittivity", "conductivity_s_per_m"), (name, *_MATERIALS[name]), strict=True))


def _as_written(material: Material) -> Any:
    table = material.model_dump()
    return material.name if material.name in _MATERIALS and table == _by_name(material.name) else table


NamedMaterial = Annotated[Material, BeforeValidator(_by_name), PlainSerializer(_as_written)]


class Wall(Schema):
    bearing_deg: Number
    """The rotator angle at which the antenna faces the wall squarely."""
    distance_m: Positive
    material: NamedMaterial = Field(default="concrete", validate_default=True)
    absorber_db: NonNegative = 0.0

    def surface(self, freq_hz: float) -> Surface:
        bearing = np.radians(self.bearing_deg)
        normal = (float(np.cos(bearing)), float(-np.sin(bearing)), 0.0)
        return Surface(normal, self.distance_m, self.material.complex_permittivity(freq_hz), self.absorber_db)


class Room(Schema):
    """As paced out, each size good to half a metre. Its materials are not known."""

    behind_m: Positive
    """From the rotator's axis, away from the source."""
    ahead_m: Positive
    left_m: Positive
    """Of someone who faces the source from the axis."""
    right_m: Positive
    ceiling_m: Positive


class Site(Schema):
    distance_m: Positive
    """From the rotator's axis to the middle of the source antenna."""
    height_m: Positive
    source_height_m: Positive | None = None
    source_antenna: NamedAntenna
    axis_offset_m: Number = 0.0
    """How far the middle of the antenna under test is ahead of the rotator's axis."""
    floor: NamedMaterial
    absorber_db: NonNegative = 0.0
    """How much absorber weakens the floor reflection."""
    walls: tuple[Wall, ...] = ()
    surroundings: Annotated[Literal["room", "outdoors", "anechoic"], AnyCase] = "room"
    """In a room there may be echoes besides those of the floor and the walls that are declared."""
    room: Room | None = None

    def surfaces(self, freq_hz: float) -> list[Surface]:
        permittivity = self.floor.complex_permittivity(freq_hz)
        floor = [] if permittivity == 1 else [Surface((0, 0, 1), 0, permittivity, self.absorber_db)]
        return floor + [wall.surface(freq_hz) for wall in self.walls]

    def without_echoes(self) -> "Site":
        return self.model_copy(update={"floor": Material(name="none", permittivity=1), "walls": ()})

    def mount_source(self, freq_hz: float, roll_deg: ArrayLike) -> Mounted:
        position_m = (self.distance_m, 0.0, self.source_height_m or self.height_m)
        # It faces the other way, so the opposite roll lays its elements parallel to the receiver's.
        return Mounted(radiator(self.source_antenna, freq_hz), position_m, 180.0, np.negative(roll_deg))

    def mount(self, antenna: Antenna, freq_hz: float, angle_deg: ArrayLike, roll_deg: ArrayLike) -> Mounted:
        return Mounted(radiator(antenna, freq_hz), (0, 0, self.height_m), angle_deg, roll_deg, self.axis_offset_m)


@dataclass(frozen=True)
class RangeModel:
    """One antenna on one range. The simulators give it the truth; analysis, what the bench declares."""

    site: Site
    chain: Chain
    antenna: Antenna

    def available_gain(
        self, freq_hz: float, angle_deg: ArrayLike, roll_deg: ArrayLike, source_roll_deg: ArrayLike
    ) -> Floats:
        """The power available from the antenna under test, over the power the generator is set to."""
        source = self.site.mount_source(freq_hz, source_roll_deg)
        receiver = self.site.mount(self.antenna, freq_hz, angle_deg, roll_deg)
        path = np.abs(transmission(source, receiver, self.site.surfaces(freq_hz))) ** 2
        return np.asarray(self.chain.transmit_gain(freq_hz, source.radiator.impedance_ohm) * path)

    def gain_db(self, freq_hz: float, plane: str, angle_deg: ArrayLike) -> Floats:
        """From generator to analyzer, without compression or noise."""
        available = self.available_gain(freq_hz, angle_deg, ROLL_DEG[plane], ROLL_DEG[plane])
        return to_db(available * self.chain.receive_gain(freq_hz, radiator(self.antenna, freq_hz).impedance_ohm))
