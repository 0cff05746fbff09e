"""What a pattern sweep measures."""

import math
import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from lpdalab.rf.site import Plane
from lpdalab.schema import Arc, Frequencies, NonNegative, Number, Positive, Schema

MAX_POINTS = 1_000_000


def _planes(value: Any) -> Any:
    return re.findall(r"[^\s,;+]", value) if isinstance(value, str) else value


Angle = Annotated[Number, Field(ge=-360, le=360)]
Planes = Annotated[
    tuple[Plane, ...],
    Field(min_length=1),
    BeforeValidator(_planes),
    AfterValidator(lambda planes: tuple(dict.fromkeys(planes))),
]


class LevelTolerances(Schema):
    tolerance_db: Positive = Field(default=2.0, description="Largest rms difference from the model, in dB.")
    dynamic_range_db: Annotated[Positive, Field(le=100)] = Field(
        default=25.0, description="Differences further than this below the peak are not judged."
    )
    noise_margin_db: NonNegative = Field(
        default=10.0, description="Points closer than this to the background do not count."
    )


class Tolerances(LevelTolerances):
    hpbw_tolerance_percent: Positive = Field(default=15.0, description="Largest error in half-power beamwidth.")
    front_to_back_tolerance_db: Positive = Field(default=4.0, description="Largest error in front to back.")
    level_tolerance_db: Positive | None = Field(
        default=None, description="Largest error in absolute level. By default only the shape is judged."
    )


class PatternSettings(Tolerances):
    freqs_hz: Frequencies = Field(
        (300e6, 500e6, 800e6, 1000e6),
        title="freq",
        description="A list (300,500) or start:stop:step. Bare is MHz.",
    )
    planes: Planes = Field(("e", "h"), title="plane", description="e has the elements horizontal, h vertical.")
    step_deg: Annotated[Number, Field(ge=0.01, le=360)] = Field(10.0, title="step", description="In degrees.")
    arc_deg: Annotated[tuple[Angle, Angle], Arc] | None = Field(
        None, title="arc", description="start:stop in degrees from boresight. By default a full turn."
    )
    mirror: bool = Field(False, description="Measure 0 to 180°, and show the other half as its mirror image.")
    repeats: Annotated[int, Field(ge=1)] = Field(1, description="Readings at each point.")
    level_dbm: Number | None = Field(None, title="level", description="Generator level in dBm. By default the bench's.")
    background: bool = Field(True, description="Read the background with RF off, to know which points count.")
    adaptive: bool = Field(False, description="Add finer steps at nulls, half-power points and surprises.")
    fine_step_deg: Annotated[Number, Field(ge=0.01, le=360)] = Field(
        1.0, title="fine-step", description="The smallest adaptive step, in degrees."
    )
    continuous: bool = Field(False, description="Read while turning. The rotator must report its position.")
    timed: bool = Field(False, description="Read while you turn it steadily, and press Enter at a few marks.")
    placings: Annotated[int, Field(ge=1, le=16)] = Field(
        1, title="positions", description="Measure at this many antenna positions, to correct for multipath. Try 4."
    )
    gate: bool = Field(
        True, description="With phase, in a room, read neighbouring frequencies to gate out reflections."
    )

    @property
    def span_deg(self) -> tuple[float, float]:
        return self.arc_deg or ((0, 180) if self.mirror else (0, 360))

    @property
    def is_full_turn(self) -> bool:
        return self.arc_deg[1] - self.arc_deg[0] == 360 if self.arc_deg else not self.mirror

    @property
    def angles_deg(self) -> list[float]:
        start, stop = self.span_deg
        count = math.floor((stop - start) / self.step_deg + 1e-9) + 1
        angles = [round(start + index * self.step_deg, 6) for index in range(count)]
        return [angle for angle in angles if angle - start < 360 - 1e-6]

    @property
    def point_count(self) -> int:
        return len(self.planes) * len(self.freqs_hz) * len(self.angles_deg) * self.repeats * self.placings

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        start, stop = self.arc_deg or (0, 180)
        if not 0 <= stop - start <= 360:
            raise ValueError("the arc must rise, by at most 360°. To cross boresight write it like -90:90.")
        if self.mirror and not any(low <= start and stop <= low + 180 for low in (-180, 0, 180)):
            raise ValueError("only one half can be mirrored. Keep the arc within 0:180 or -180:0.")
        if self.adaptive and self.continuous:
            raise ValueError("adaptive steps need the rotator to stop. Choose --adaptive or --continuous.")
        if self.timed and (self.adaptive or self.continuous or self.repeats > 1):
            raise ValueError("a timed turn reads all the while. Leave out --adaptive, --continuous and --repeats.")
        if self.adaptive and self.placings > 1:
            raise ValueError("every position needs the same angles. Choose --adaptive or --positions.")
        if self.adaptive and self.step_deg <= 1.5 * self.fine_step_deg:
            raise ValueError("--step is the coarse step, and leaves nothing to refine. Raise it, or lower --fine-step.")
        if not self.adaptive and self.fine_step_deg != type(self).model_fields["fine_step_deg"].default:
            raise ValueError("--fine-step has no effect by itself. Add --adaptive.")
        if self.point_count > MAX_POINTS:
            raise ValueError(f"that is {self.point_count} points; the limit is {MAX_POINTS}. Use a larger step.")
        return self
