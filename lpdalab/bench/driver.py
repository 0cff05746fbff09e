"""What every driver has in common, and what the bench lends it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Generic, TypeVar

from pydantic import Field

from lpdalab.bench.clock import Clock
from lpdalab.bench.link import Link
from lpdalab.bench.roles import ROLES, Operator
from lpdalab.bench.transport import Port, Transport
from lpdalab.errors import InputError
from lpdalab.schema import Positive, Schema
from lpdalab.units import format_frequency


class Options(Schema):
    """The keys of a role's table other than `driver` and `address`. Drivers add their own."""

    timeout_s: Annotated[Positive, Field(le=600)] = 2.0
    baud: Annotated[int, Field(gt=0)] | None = None
    visa_library: str = "@py"


@dataclass(frozen=True)
class Context:
    role: str
    address: str | None
    clock: Clock
    operator: Operator
    transport: Callable[[Port], Transport]
    other: Callable[[str], "Driver[Any]"]
    """The driver in another role, for one instrument that fills two."""
    warn: Callable[[str], None]
    """Tell the user of something that weakens the result. It is kept in the session."""


OptionsT = TypeVar("OptionsT", bound=Options)


class Driver(Generic[OptionsT]):
    """Creating a driver touches nothing; `connect` is the first call that does."""

    model: ClassVar[str]
    """The instrument's name in messages."""
    revision: ClassVar[int] = 1
    """Of its dialogue. Raise it when the bytes that it sends, or what it makes of a reply, change."""
    options_schema: ClassVar[type[Options]] = Options
    port: Port = Port()
    max_input_dbm: ClassVar[float | None] = None
    """The level that damages its input."""
    safe_state: ClassVar[str] = "RF is off."
    """What may be said of a generator once `make_safe` has succeeded."""

    def __init__(self, context: Context, options: OptionsT) -> None:
        self.context, self.options, self.clock = context, options, context.clock
        self.name = f"{context.role} ({self.model}{f' on {context.address}' if context.address else ''})"
        self._link: Link | None = None

    @classmethod
    def address_problem(cls, address: str | None, options: OptionsT) -> str | None:
        """Why this address does not go with these options, if it does not."""
        if address in ROLES:
            return f"{cls.model} cannot share the {address}'s port. Give it an address of its own."
        return None if address else f"{cls.model} needs an address. Add address = ..."

    @property
    def link(self) -> Link:
        if self._link is None:
            baud = self.options.baud or self.port.baud
            port = replace(self.port, baud=baud, visa_library=self.options.visa_library)
            transport = self.context.transport(port)
            self._link = Link(transport, self.clock, self.name, port.command_end, self.options.timeout_s, self.cure)
        return self._link

    @property
    def cure(self) -> str:
        """What to do when it does not answer."""
        baud = self.options.baud or self.port.baud
        return f"Check the cable and that the {f'port is at {baud} baud' if baud else 'instrument is on'}."

    @property
    def has_answered(self) -> bool:
        return self._link is not None and self._link.has_heard

    @property
    def may_be_emitting(self) -> bool:
        """Whether a `connect` that failed half-way may have left its source on, as a preset does."""
        return False

    @property
    def step_time_s(self) -> float:
        """The bench time that one setting or reading takes, for the preflight's estimate."""
        return 0.0

    @property
    def retune_time_s(self) -> float:
        """What a receiver's reading takes beyond `step_time_s` when its frequency is not that of the last one."""
        return 0.0

    def noise_dbm(self, freq_hz: float, input_mw_per_hz: float) -> float | None:
        """What a receiver reads with only noise of this density at its input, where that is known."""
        return None

    def connect(self) -> str:
        """Open the port, identify the instrument, put it in a known safe state, and return its identity.

        It is called again after a fault, so it must forget whatever it believed about the settings.
        """
        raise NotImplementedError

    def rehearse(self) -> None:
        """For a generator: send and read back every setting that a run would, but leave RF off."""

    def probes(self) -> dict[str, Callable[[], str]]:
        """For the doctor, by name: ways to find out what the sources leave open. Each says what it found."""
        return {}

    def make_safe(self) -> None:
        """Turn RF off or stop moving, whatever the driver believes, and raise if that is not confirmed."""

    def close(self) -> None:
        if self._link:
            self._link.close()

    def require_frequency(self, freq_hz: float, low_hz: float, high_hz: float) -> None:
        if not low_hz <= freq_hz <= high_hz:
            band = f"{format_frequency(low_hz)} to {format_frequency(high_hz)}"
            raise InputError(f"{self.name}: {format_frequency(freq_hz)} is out of range. Stay within {band}.")

    def require_level(self, level_dbm: float, low_dbm: float, high_dbm: float) -> None:
        if not low_dbm <= level_dbm <= high_dbm:
            span = f"{low_dbm:+g} to {high_dbm:+g} dBm"
            raise InputError(f"{self.name}: {level_dbm:+g} dBm is out of range. Stay within {span}.")
