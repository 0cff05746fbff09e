"""The flags of a site check."""

from typing import Annotated

from pydantic import Field

from lpdalab.rf.correction import FactorTable
from lpdalab.schema import Frequencies, NonNegative, Number, Schema


class SiteSettings(Schema):
    distance_m: Annotated[Number, Field(ge=1, le=30)] = Field(
        3, title="distance", description="Between the antennas' middles, in metres: as a rule 3 or 10."
    )
    freqs_hz: Frequencies | None = Field(
        None,
        title="freq",
        description="A list or start:stop:step. By default 30 to 1000 MHz, with dipoles where the antennas end.",
    )
    antenna_factor: FactorTable | None = Field(
        None, description="The receiving antenna's table, or a gain run's folder. By default, from --antenna's model."
    )
    source_factor: FactorTable | None = Field(
        None, description="The same for the transmitting antenna. By default, from the bench's source_antenna."
    )
    height_step_m: Annotated[Number, Field(ge=0.02, le=1)] | None = Field(
        None,
        title="height-step",
        description="In metres, from 1 to 4 m. By default a third of a wavelength, up to 0.5.",
    )
    level_dbm: Number | None = Field(None, title="level", description="Generator level in dBm. By default the bench's.")
    pad_db: Annotated[NonNegative, Field(le=100)] | None = Field(
        None, title="pad", description="The attenuator in the through, in dB. By default the level is lowered instead."
    )
