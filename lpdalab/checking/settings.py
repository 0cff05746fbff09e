"""What `check` can be told."""

from pydantic import Field

from lpdalab.formats.measurement import Hints
from lpdalab.match.tolerances import MeterTolerances
from lpdalab.pattern.settings import Tolerances
from lpdalab.rf.site import Plane
from lpdalab.schema import Frequencies


class CheckSettings(Hints, Tolerances, MeterTolerances):
    freqs_hz: Frequencies | None = Field(
        default=None,
        title="freq",
        description="The frequency of a file that states none, or those to judge. Bare is MHz.",
    )
    plane: Plane | None = Field(
        default=None, description="The plane of a file that states none, or the one to judge: e or h."
    )
