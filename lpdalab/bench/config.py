"""The bench file: one table per role, then the range and the RF chain."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from lpdalab import plugins
from lpdalab.antenna.geometry import Antenna
from lpdalab.bench.driver import Driver, Options
from lpdalab.bench.roles import ROLES
from lpdalab.bench.terms import InstrumentTerms
from lpdalab.errors import InputError
from lpdalab.formats.antennas.library import load_antenna
from lpdalab.formats.toml import check_version, locate, read_toml
from lpdalab.rf.chain import Chain
from lpdalab.rf.coupler import Coupler
from lpdalab.rf.site import Site
from lpdalab.schema import AnyCase, Number, Schema, folder_of, refuse_unknown, validated

FORMAT = 1
IN_PROCESS = "sim"
"""The address of an instrument that is simulated inside the running program."""


class InstrumentTable(Schema):
    """Keys other than these two belong to the driver, and are checked only when a run needs it."""

    model_config = ConfigDict(extra="allow")
    driver: Annotated[str, AnyCase]
    address: Annotated[str, Field(min_length=1)] | None = None

    @field_validator("address")
    @classmethod
    def _tidy(cls, address: str | None) -> str | None:
        return address and (IN_PROCESS if address.strip().lower() == IN_PROCESS else address.strip())

    def resolve(self, role: str, where: str) -> tuple[type[Driver[Any]], Options]:
        try:
            driver: type[Driver[Any]] = plugins.load("drivers", self.driver)
            if not issubclass(driver, ROLES[role]):
                raise InputError(f'driver "{self.driver}" cannot be the {role}. Put it under its own role.')
            keys = {"driver", "address", *driver.options_schema.model_fields}
            refuse_unknown(self.model_extra or {}, keys)
            options = validated(driver.options_schema, self.model_extra, "")
            if problem := driver.address_problem(self.address, options):
                raise InputError(problem)
        except InputError as error:
            raise InputError(f"{where}: {role}: {error}") from error
        return driver, options


class Served(Schema):
    """Written by `lpdalab simulate`: the addresses lead to simulators."""

    speed: Annotated[Number, Field(ge=1)] = 1.0
    operator: str | None = None
    """The address of the simulated operator."""


def model_or_none(name: str | Path | Antenna, folder: Path | None = None) -> Literal["none"] | Antenna:
    return "none" if isinstance(name, str) and name.strip().lower() == "none" else load_antenna(name, folder)


def _usual(value: Any, info: ValidationInfo) -> Any:
    return model_or_none(value, folder_of(info)) if isinstance(value, str | Path) else value


class BenchConfig(Schema):
    name: str = "bench"
    notes: str = ""
    antenna: Annotated[Literal["none"] | Antenna, BeforeValidator(_usual)] | None = None
    """The model of the antenna that is usually measured here."""
    generator: InstrumentTable | None = None
    analyzer: InstrumentTable | None = None
    rotator: InstrumentTable | None = None
    roll: InstrumentTable | None = None
    """Turns the antenna under test about its boresight."""
    swr_meter: InstrumentTable | None = None
    coupler: Coupler | None = None
    range: Site | None = None
    chain: Chain = Field(default_factory=Chain)
    uncertainty: InstrumentTerms = Field(default_factory=InstrumentTerms)
    level_dbm: Number = -10.0
    """The generator level that suits this range, unless a run asks for another."""
    simulation: dict[str, Any] | None = None
    """What only the simulators may know."""
    served: Served | None = None

    @property
    def instruments(self) -> dict[str, InstrumentTable]:
        return {role: table for role in ROLES if (table := getattr(self, role))}

    @property
    def in_process(self) -> bool:
        return any(table.address == IN_PROCESS for table in self.instruments.values())

    @property
    def simulated(self) -> bool:
        return self.in_process or self.served is not None

    def has_port(self, role: str) -> bool:
        """False for an instrument that the operator works by hand."""
        driver, options = self.instruments[role].resolve(role, self.name)
        return driver.address_problem(None, options) is not None

    def declared(self) -> Self:
        """The bench as its owner knows it, without the simulators' hidden truth."""
        return self.model_copy(update={"simulation": None})

    def generator_dbm(self, asked_dbm: float | None) -> float:
        """The level that a run asked for, or else the bench's own."""
        return self.level_dbm if asked_dbm is None else asked_dbm

    def site(self) -> Site:
        if self.range is None:
            raise InputError(f'bench "{self.name}" has no [range] table. Add one; lpdalab init shows how.')
        return self.range

    @model_validator(mode="after")
    def _all_simulated_or_none(self) -> Self:
        # An address that names another role means "the same instrument as that one".
        real = [role for role, table in self.instruments.items() if table.address not in (None, IN_PROCESS, *ROLES)]
        if self.in_process and real:
            raise ValueError(f'{real[0]} has a real address beside simulated ones. Make all "sim", or none.')
        if self.simulation is not None and not self.in_process:
            raise ValueError('[simulation] needs instruments with address = "sim". Remove it for a real bench.')
        return self

    def __repr__(self) -> str:
        return f"<BenchConfig {self.name}: {', '.join(table.driver for table in self.instruments.values())}>"


def load_bench(name: str | Path | BenchConfig) -> BenchConfig:
    """The built-in bench called `name`, or the one in the file at that path, checked in full."""
    if isinstance(name, BenchConfig):
        return name
    path = locate(name, "bench", "benches")
    data = read_toml(path)
    check_version(data, FORMAT, path)
    bench = validated(BenchConfig, data, str(path), path.parent)
    for role, table in bench.instruments.items():
        table.resolve(role, str(path))
    update: dict[str, Any] = {} if "name" in bench.model_fields_set else {"name": path.stem}
    if bench.simulation is not None:
        laboratory = plugins.load("simulation", "laboratory")
        update["simulation"] = laboratory.check(bench.simulation, f"{path}: simulation", path.parent)
    return bench.model_copy(update=update)
