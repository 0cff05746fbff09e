"""What a sphere sweep measures."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from lpdalab.pattern.settings import MAX_POINTS, LevelTolerances
from lpdalab.schema import Frequencies, Number, Positive

SOURCE_PLANES = {"horizontal": "e", "vertical": "h"}
"""The polarizations, named for the source antenna's elements."""


class SphereSettings(LevelTolerances):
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
    directivity_tolerance_db: Positive = Field(default=0.5, description="Largest error in directivity.")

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
