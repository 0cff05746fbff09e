"""How match readings are judged."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from lpdalab.rf.coupler import Decibels
from lpdalab.rf.parts import CableLength, CableType
from lpdalab.schema import Frequency, Number, Positive, Schema


class MatchTolerances(Schema):
    cable_type: CableType | None = Field(
        default=None, title="cable", description="The type of a cable that the bench file lacks, such as RG-58."
    )
    cable_length_m: CableLength | None = Field(
        default=None, title="cable-length", description="Its length in metres. By default, what the readings show."
    )
    target_hz: Frequency | None = Field(
        default=None, title="target", description="Where a resonant antenna should dip, to be told how much to trim."
    )
    swr_limit: Annotated[Number, Field(gt=1)] = Field(
        default=2.0, description="Your own limit. It is reported, and does not decide the verdict."
    )
    gamma_tolerance: Positive = Field(
        default=0.05, description="How far, rms, the model's |Γ| may lie outside the measurement's bounds."
    )

    @model_validator(mode="after")
    def _length_has_a_type(self) -> Self:
        if self.cable_length_m is not None and self.cable_type is None:
            raise ValueError("a length says nothing of a cable's loss. Give its type too, such as --cable RG-58.")
        return self


class MeterTolerances(MatchTolerances):
    directivity_db: Decibels | None = Field(
        default=None,
        title="directivity",
        description="Of the meter, in dB, for the bounds. By default 26; 34 with phase; 40 after open, short and load.",
    )
