"""The [simulation] table: how the simulated laboratory differs from what its bench file declares."""

from typing import Annotated, Any

from pydantic import Field

from lpdalab.antenna.alterations import broken, elements, uncrossed, with_feeder, with_longer_elements
from lpdalab.antenna.geometry import Antenna
from lpdalab.errors import InputError
from lpdalab.formats.antennas.library import NamedAntenna
from lpdalab.rf.chain import Chain
from lpdalab.rf.parts import Amplifier
from lpdalab.rf.site import NamedMaterial, Room, Site, Wall
from lpdalab.schema import NonNegative, Number, Positive, Schema
from lpdalab.simulators.emc_truth import EmcTruth
from lpdalab.simulators.faults import Fault
from lpdalab.simulators.match_truth import MatchTruth


class Scatterer(Schema):
    position_m: tuple[Number, Number, Number]
    cross_section_m2: Annotated[Positive, Field(le=100)] = 1.0
    """A person's is about 1."""


class TrueRoom(Room):
    walls: NamedMaterial = Field(default="concrete", validate_default=True)
    ceiling: NamedMaterial = Field(default="concrete", validate_default=True)
    bounces: Annotated[int, Field(ge=1, le=8)] = 3
    scatterers: Annotated[tuple[Scatterer, ...], Field(max_length=100)] = ()


class Truth(MatchTruth, EmcTruth):
    seed: Annotated[int, Field(ge=0)] = 1
    human_operator: bool = False
    """Prompts come to the terminal, for practice. The range still does as the prompts say."""
    antenna: NamedAntenna | None = None
    """What is really on the mast. By default, the antenna that the run is checked against."""
    uncrossed_feed: bool = False
    feeder_ohm: Positive | None = None
    """The real impedance of the line between the elements."""
    broken_element: Annotated[int, Field(ge=1)] | None = None
    """The element that is open at its middle, counted in the order of the antenna's file."""
    length_error_percent: Annotated[Number, Field(ge=-50, le=50)] = 0.0
    """How much too long every element was cut."""
    pointing_offset_deg: Number = 0.0
    """The angle at which the antenna really faces the source."""
    cross_polarization_deg: Number = 0.0
    """How far the source antenna is rolled from where it should be."""
    off_axis_m: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    """How far the boom of the antenna under test passes to the left of the rotator's axis."""
    crosstalk_db: Annotated[Number, Field(ge=-200, le=0)] | None = None
    """What leaks from the generator straight into the analyzer, relative to the generator's level."""
    walls: tuple[Wall, ...] = ()
    room: TrueRoom | None = None
    """By default the one that the range declares, if any, in bare concrete."""
    placing_error_m: Annotated[NonNegative, Field(le=0.2)] = 0.0
    """How far from its place an antenna is put: the standard deviation along each axis."""
    cable_phase_deg: NonNegative = 0.0
    """What moving the cables to a new placing does to the phase: the standard deviation at 1 GHz."""
    reaction_s: Annotated[NonNegative, Field(le=5)] = 0.2
    """How the operator's presses scatter in a timed turn."""
    wander_percent: Annotated[NonNegative, Field(le=100)] = 10.0
    wander_time_s: Positive = 10.0
    """How the speed of a timed turn scatters, and for how long it stays alike."""
    haste: Annotated[Number, Field(ge=0.1, le=100)] = 1.0
    """The speed of a timed turn, over the one that was asked for."""
    drift_db_per_min: Number = 0.0
    """How fast the level that crosses the range changes."""
    amplifier_p1db_dbm: Annotated[Number, Field(ge=-120, le=60)] | None = None
    """Where the amplifiers really are 1 dB compressed."""
    jitter_db: NonNegative = 0.03
    """The scatter of a strong reading from sweep to sweep."""
    faults: tuple[Fault, ...] = ()
    instruments: dict[str, dict[str, Any]] = {}  # noqa: RUF012 - pydantic copies defaults
    """By role, the keys of that instrument's simulator."""

    def mounted(self, declared: Antenna) -> Antenna:
        antenna = self.antenna or declared
        if self.length_error_percent:
            antenna = with_longer_elements(antenna, 1 + self.length_error_percent / 100)
        if self.uncrossed_feed:
            antenna = uncrossed(antenna)
        if self.feeder_ohm:
            antenna = with_feeder(antenna, self.feeder_ohm)
        if self.broken_element:
            if self.broken_element > len(found := elements(antenna)):
                raise InputError(
                    f"simulation: broken_element is {self.broken_element}, but {antenna.name} has "
                    f"{len(found)} elements. Name one of those."
                )
            antenna = broken(antenna, found[self.broken_element - 1])
        return antenna

    def site(self, declared: Site) -> Site:
        return declared.model_copy(update={"walls": (*declared.walls, *self.walls)})

    def room_of(self, declared: Site | None) -> TrueRoom | None:
        return self.room or (TrueRoom(**declared.room.model_dump()) if declared and declared.room else None)

    def chain(self, declared: Chain) -> Chain:
        update = {} if self.amplifier_p1db_dbm is None else {"output_p1db_dbm": self.amplifier_p1db_dbm}
        receive = (part.model_copy(update=update) if isinstance(part, Amplifier) else part for part in declared.receive)
        return declared.model_copy(update={"feed": (*declared.feed, *self.feed), "receive": tuple(receive)})
