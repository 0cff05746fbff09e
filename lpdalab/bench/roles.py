"""What a procedure may ask of each kind of instrument.

Every request states the result that is wanted, never a change, and a driver sends nothing that is
already in force. That lets the runner repeat any point after a fault, or begin at any point on resume.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, runtime_checkable


@runtime_checkable
class Generator(Protocol):
    def check(self, freq_hz: float, level_dbm: float) -> None:
        """Raise InputError if the instrument cannot do this. Sends nothing."""

    def emit(self, freq_hz: float, level_dbm: float) -> None: ...

    def off(self) -> None: ...

    def confirm(self) -> None:
        """Raise InstrumentError unless the output is still as last asked."""


class Peak(NamedTuple):
    freq_hz: float
    level_dbm: float
    rbw_hz: float | None
    """The resolution bandwidth in use, or None where the instrument does not tell."""


@runtime_checkable
class Analyzer(Protocol):
    def check(self, freq_hz: float) -> None:
        """Raise InputError if the instrument cannot tune here. Sends nothing."""

    def level_dbm(self, freq_hz: float) -> float:
        """The level of a tone, from a sweep that began after this call did."""

    def peak(self, start_hz: float, stop_hz: float) -> Peak:
        """The strongest signal in a band, from a sweep that began after this call did."""


class Trace(NamedTuple):
    freqs_hz: Sequence[float]
    levels_dbm: Sequence[float]
    rbw_hz: float | None
    detector: str
    """The one really in use, such as "peak"."""


@runtime_checkable
class TraceAnalyzer(Protocol):
    """What an analyzer may offer besides."""

    def use_bandwidth(self, rbw_hz: float | None) -> None:
        """From now on use the nearest resolution bandwidth that it has, or its own choice for None. Sends nothing."""

    def trace(self, start_hz: float, stop_hz: float) -> Trace:
        """A whole sweep that began after this call did."""


@runtime_checkable
class HoldingAnalyzer(Protocol):
    """What an analyzer offers besides, if it has max hold."""

    revisit_s: float
    """In the last reading, the longest time between two looks at one frequency."""

    def use_dwell(self, dwell_s: float) -> None:
        """From now on a reading is the max hold of fresh sweeps over `dwell_s` + `revisit_s` or more. Sends nothing.

        With 0 it is one sweep again.
        """


class Phasor(NamedTuple):
    level_dbm: float
    phase_deg: float | None = None
    """Relative to the generator. A delay makes it fall with frequency."""


@runtime_checkable
class VectorAnalyzer(Protocol):
    """What an analyzer offers besides, if it is its own generator."""

    def phasors(self, freqs_hz: Sequence[float], level_dbm: float) -> list[Phasor]:
        """Emit and read each frequency, by its own sweep where that is quicker. It begins after this call does."""


class Match(NamedTuple):
    freq_hz: float
    """The frequency really tuned."""
    swr: float
    over_range: bool = False
    """The SWR is `swr` or more."""
    r_ohm: float | None = None
    x_size_ohm: float | None = None
    """The size of the reactance, from a meter that shows no sign."""
    gamma: complex | None = None
    """The reflection coefficient to 50 Ω, only where its phase was measured."""


@runtime_checkable
class SwrMeter(Protocol):
    def check(self, freq_hz: float) -> None:
        """Raise InputError if the instrument cannot tune here. Sends nothing."""

    def match(self, freq_hz: float) -> Match:
        """What is on its port, read after this call began, without any correction of ours."""


@runtime_checkable
class Rotator(Protocol):
    def route(self, angles_deg: Sequence[float]) -> list[float]:
        """The angles in the order to visit them; InputError if one is out of reach. Sends nothing."""

    def travel_time_s(self, angles_deg: Sequence[float]) -> float:
        """The bench time to visit these angles in this order. Sends nothing."""

    def move_to(self, angle_deg: float) -> float:
        """Turn, settle, and return the angle reached: the read-back, where there is one."""


Setting = str | float | bool


@runtime_checkable
class Operator(Protocol):
    """The person at the bench. `text` is for people; the keywords say the same to a simulated operator."""

    def arrange(self, text: str, **state: Setting) -> None:
        """Have the bench put in `state`, such as plane="h". Asks nothing if it already is."""

    def ask(self, text: str, topic: str, **details: Setting) -> str:
        """The line typed. "q", "quit" or "stop" ends the run, which can then be resumed."""

    def tell(self, text: str) -> None: ...


ROLES: dict[str, type] = {
    "generator": Generator,
    "analyzer": Analyzer,
    "rotator": Rotator,
    "roll": Rotator,
    "swr_meter": SwrMeter,
}
