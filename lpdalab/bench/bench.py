"""The instruments of one run, by role."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from lpdalab.bench.clock import Clock, VirtualClock
from lpdalab.bench.config import BenchConfig
from lpdalab.bench.driver import Context, Driver
from lpdalab.bench.operator import Console, PromptedOperator
from lpdalab.bench.roles import ROLES, Analyzer, Generator, Phasor, Rotator, SwrMeter, VectorAnalyzer
from lpdalab.bench.transport import Port, Transport
from lpdalab.errors import FatalInstrumentError, InputError, InstrumentError

Transports = Callable[[str, Port], Transport]
"""Gives the transport for a role, or for "operator"."""

_SAFE_ATTEMPTS = 4


class Bench:
    def __init__(
        self,
        config: BenchConfig,
        roles: Sequence[str],
        clock: Clock,
        transports: Transports,
        warn: Callable[[str], None],
    ) -> None:
        self.config, self.clock, self.warn = config.declared(), clock, warn
        self._transports = transports
        self.operator = PromptedOperator(transports("operator", Port()))
        self.drivers: dict[str, Driver[Any]] = {}
        self.identities: dict[str, str] = {}
        self._last_tried: Driver[Any] | None = None
        for role in roles:
            self.driver(role)

    def driver(self, role: str) -> Driver[Any]:
        if role not in self.drivers:
            table = self.config.instruments.get(role)
            if table is None:
                raise InputError(
                    f'bench "{self.config.name}" has no {role}, and this procedure needs one. '
                    f"Add a [{role}] table; lpdalab init shows how."
                )
            if table.address in ROLES:
                host = self.config.instruments.get(table.address)
                if host is None or host.address in ROLES:
                    raise InputError(f"{role}: its address names the {table.address}, which has no port of its own.")
                self.driver(table.address)  # first, so that it connects before the role that borrows it
            kind, options = table.resolve(role, self.config.name)
            transport = partial(self._transports, role)
            context = Context(role, table.address, self.clock, self.operator, transport, self.driver, self.warn)
            self.drivers[role] = kind(context, options)
        return self.drivers[role]

    @property
    def generator(self) -> Generator:
        return self._role("generator")  # type: ignore[no-any-return]

    @property
    def analyzer(self) -> Analyzer:
        return self._role("analyzer")  # type: ignore[no-any-return]

    @property
    def rotator(self) -> Rotator:
        return self._role("rotator")  # type: ignore[no-any-return]

    @property
    def roll(self) -> Rotator:
        return self._role("roll")  # type: ignore[no-any-return]

    @property
    def swr_meter(self) -> SwrMeter:
        return self._role("swr_meter")  # type: ignore[no-any-return]

    def _role(self, role: str) -> Any:
        if role not in self.drivers:
            raise InputError(f"the procedure uses the {role} without naming it in its roles.")
        return self.drivers[role]

    def received_level_dbm(self, freq_hz: float, level_dbm: float | None) -> float:
        """The analyzer's reading with the generator at `level_dbm`, or with RF off for None."""
        if level_dbm is None:
            self.generator.off()
        else:
            self.generator.emit(freq_hz, level_dbm)
        reading_dbm = self.analyzer.level_dbm(freq_hz)
        # A generator that reset during the sweep would otherwise leave noise recorded as a null.
        self.generator.confirm()
        return reading_dbm

    @property
    def has_phase(self) -> bool:
        return isinstance(self.drivers.get("analyzer"), VectorAnalyzer)

    def received(self, freqs_hz: Sequence[float], level_dbm: float) -> list[Phasor]:
        """The reading at each frequency, with its phase where the instrument gives one."""
        if isinstance(analyzer := self.analyzer, VectorAnalyzer):
            return analyzer.phasors(freqs_hz, level_dbm)
        return [Phasor(self.received_level_dbm(freq_hz, level_dbm)) for freq_hz in freqs_hz]

    def arrange(self, text: str, **state: str | float | bool) -> None:
        """Have the operator mount or connect something, with RF off while they do."""
        if not self.operator.has_arranged(state) and "generator" in self.drivers:
            self.generator.off()
        self.operator.arrange(text, **state)

    def connect(self, expected: Mapping[str, str] | None = None) -> None:
        """Bring every instrument to a known state: at the start, and again after a fault.

        `expected` holds the identities that an earlier part of the session was measured with.
        """
        for role, driver in self.drivers.items():
            self._last_tried = driver
            identity = driver.connect()
            first = self.identities.setdefault(role, identity)
            before = (expected or {}).get(role, first)
            if before != identity:
                raise (FatalInstrumentError if first != identity else InputError)(
                    f"{driver.name}: it was {before!a} and is now {identity!a}. "
                    "Put the first instrument back, or start a new session."
                )

    @property
    def last_tried_has_answered(self) -> bool:
        """After `connect` failed, whether anything has ever come from the instrument that it failed on."""
        return self._last_tried is not None and self._last_tried.has_answered

    def make_safe(self) -> dict[str, str]:
        """Turn RF off, then stop the rest. Returns, by role, why any could not be confirmed safe."""
        failures: dict[str, str] = {}
        # An instrument that never identified itself may be someone else's, and is left alone.
        roles = [role for role, driver in self.drivers.items() if role in self.identities or driver.may_be_emitting]
        for role in sorted(roles, key=lambda role: role != "generator"):
            for attempt in range(_SAFE_ATTEMPTS):
                try:
                    if attempt:
                        self.clock.sleep(attempt)
                    if attempt or role not in self.identities:
                        self._host_of(role).connect()
                    self.drivers[role].make_safe()
                    failures.pop(role, None)
                    break
                except Exception as error:  # one failing step must not skip the others
                    failures[role] = str(error)
                    if not isinstance(error, InstrumentError):
                        break
        return failures

    def _host_of(self, role: str) -> Driver[Any]:
        """The driver to connect: that of the role with the port, if this one never came to be connected."""
        address = self.config.instruments[role].address
        return self.drivers[address if address in ROLES and role not in self.identities else role]

    def close(self) -> None:
        for driver in self.drivers.values():
            driver.close()
        self.operator.close()


def unconnected(config: BenchConfig, roles: Sequence[str]) -> Bench:
    """A bench for checking and planning, with no port behind it."""
    return Bench(config, roles, VirtualClock(), lambda role, port: Console(lambda: None), lambda text: None)
