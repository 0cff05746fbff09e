"""What every corrector takes and gives. The later stages of the analysis cannot tell which one ran."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from lpdalab.arrays import Floats
from lpdalab.pattern.correction.sweeps import Sweeps
from lpdalab.pattern.cuts import Cut
from lpdalab.pattern.sample_metrics import Samples
from lpdalab.rf.gating import TimeResponse
from lpdalab.rf.site import Site

Scope = Literal["range", "direct", "free"]
"""What an estimate still holds: the declared floor and the finite distance, the distance alone, or neither."""


@dataclass(frozen=True)
class Readings:
    cut: Cut
    """As read at the first antenna position, without mirrored points."""
    sweeps: Sweeps | None
    """Every position and neighbouring frequency. None if there is no more than `cut` holds."""
    site: Site | None
    has_multipath: bool
    """False if the range is declared free of reflections, or the readings show that it is."""
    axis_deg: float | None = None
    """The angle about which the cut is most nearly symmetric. None unless both sides were read."""


class Multipath(NamedTuple):
    """What may be left of the room in an estimate."""

    samples: Samples
    """What else the antenna's pattern could be. The 95 % intervals come from these."""
    floor_db: Floats
    """At the samples' angles, the level that multipath could give with no signal from the antenna's pattern."""
    trials: Callable[[Floats], Samples]
    """From a pattern at `CURVE_ANGLES_DEG` to the estimates that this method could give of an antenna that has it.

    The decision's margins come from these, and so does the test of whether multipath could mimic a fault.
    """


@dataclass(frozen=True)
class Correction:
    method: str
    cut: Cut
    """The estimate. Its peak is the direct path's level, in the readings' own unit."""
    multipath: Multipath | None = None
    scope: Scope = "range"
    notes: tuple[str, ...] = ()
    """How it was done."""
    warnings: tuple[str, ...] = ()
    """What it found wrong with the measurement."""
    failed_checks: tuple[str, ...] = ()
    """Why each better method that the readings allowed was set aside."""
    time_response: TimeResponse | None = None
    used_phase: bool = False
    positions: int = 1
    """How many antenna positions were measured."""

    @property
    def is_as_read(self) -> bool:
        return self.scope == "range"


class CheckFailed(Exception):
    """A corrector applies to the readings, but its own checks show that it has not worked."""


class MultipathTooStrong(CheckFailed):
    """No way of combining the readings can work, so they must stand as they were read."""


Corrector = Callable[[Readings], Correction | None]
"""It returns None if the readings lack what it needs, and may raise `CheckFailed`."""
