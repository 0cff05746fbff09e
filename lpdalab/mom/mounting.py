"""An antenna as it is solved for a range."""

from lpdalab.antenna.geometry import Antenna, Ground
from lpdalab.mom.wires import Wires


def as_mounted(antenna: Antenna) -> Antenna:
    """The range has a floor of its own, so the file's ground goes, unless the antenna is connected to it."""
    if not antenna.ground:
        return antenna
    return antenna.model_copy(update={"ground": Ground() if Wires(antenna).grounded.any() else None})
