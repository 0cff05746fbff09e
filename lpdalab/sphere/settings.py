"""What a sphere sweep measures."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from lpdalab.pattern.settings import MAX_POINTS
from lpdalab.schema import Frequencies, NonNegative, Number, Positive, Schema

SOURCE_PLANES = {"horizontal": "e", "vertical": "h"}
"""The polarizations, named for the source antenna's elements."""


class SphereSettings(Schema):
    freqs_hz: Frequencies = Field(
        default=(500e6,), title="freq", description="A list (300,500) or start:stop:step. Bare is MHz."
    )
    step_deg: Annotated[Number, Field(ge=1, le=45)] = Field(
        default=15.0, title="step", description="Of both axes, in degrees. It must divide 90."
    )
    level_dbm: Number | None = Field(
        default=None, title="level", description="Generator level in dBm. By default the bench's."
    )
    background: bool = Field(default=True, description="Read the background with RF off, to know which points count.")
    tolerance_db: Positive = Field(default=2.0, description="Largest rms difference from the model, in dB.")
    directivity_tolerance_db: Positive = Field(default=0.5, description="Largest error in directivity.")
    dynamic_range_db: Annotated[Positive, Field(le=100)] = Field(
        default=25.0, description="Differences further than this below the peak are not judged."
    )
    noise_margin_db: NonNegative = Field(
        default=10.0, description="Points closer than this to the background do not count."
    )

    @property
    def steps_per_turn(self) -> int:
        return round(360 / self.step_deg)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if abs(90 / self.step_deg - round(90 / self.step_deg)) > 1e-9:
            raise ValueError("the step must divide 90°, to meet both principal planes. Use 5, 10, 15, 18 or 30.")
        if (count := self.steps_per_turn**2 * len(self.freqs_hz)) > MAX_POINTS:
            raise ValueError(f"that is {count} points; the limit is {MAX_POINTS}. Use a larger step.")
        return self
