"""A file as it was understood, and what a user may say where the file does not."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from lpdalab.errors import InputError
from lpdalab.schema import AnyCase, Arc, Number, Schema

if TYPE_CHECKING:
    import pandas as pd

    from lpdalab.arrays import Complexes

Kind = Literal["pattern", "reflection", "spectrum", "correction"]
LevelUnit = Literal["db", "dbm", "dbi", "dbuv", "dbuv/m", "amplitude", "power"]
LEVEL_COLUMNS = ("level_dbm", "level_dbuv", "level_dbuv_per_m", "level_db", "gain_dbi")
SETTINGS = ("rbw_hz", "vbw_hz", "detector", "trace_mode", "reference_ohm")  # in `meta`, and in a CSV as columns
SIMULATED_LABEL = "Simulated data: no real instrument or antenna was measured."


def _split(pattern: str) -> BeforeValidator:
    return BeforeValidator(lambda value: re.split(pattern, value.strip()) if isinstance(value, str) else value)


_PLAIN_MICRO = BeforeValidator(lambda value: re.sub("[µμ]", "u", value) if isinstance(value, str) else value)


class Hints(Schema):
    """Each settles a doubt that a file can leave."""

    kind: Annotated[Kind, AnyCase] | None = Field(
        default=None, description="What the file holds: pattern, reflection, spectrum or correction."
    )
    unit: Annotated[LevelUnit, AnyCase, _PLAIN_MICRO] | None = Field(
        default=None,
        description="The unit of levels that have none: dB, dBm, dBi, dBuV, dBuV/m, or linear amplitude or power.",
    )
    freq_unit: Annotated[Literal["hz", "khz", "mhz", "ghz"], AnyCase] | None = Field(
        default=None, description="The unit of frequencies that have none: Hz, kHz, MHz or GHz."
    )
    angles_deg: Annotated[tuple[Number, Number], Arc] | None = Field(
        default=None, title="angles", description="first:last in degrees, for evenly spaced levels that have no angles."
    )
    columns: Annotated[tuple[str, ...], _split(r"\s*[,;]\s*")] | None = Field(
        default=None, description='Headings to use, "-" to skip one: "-,angle,level dBm".'
    )
    select: Annotated[tuple[str, ...], _split(r"\s*;\s*|,(?!\d)\s*")] = Field(
        default=(),
        description='Keep part of the file: a series by name, or "repeat=2", "cut_deg=90,polarization_deg=0".',
    )
    decimal: Annotated[Literal["point", "comma"], AnyCase] | None = Field(
        default=None, description="The decimal mark, point or comma, where 1,000 could be either."
    )


@dataclass(frozen=True)
class Measurement:
    path: Path
    kind: str
    format: str
    table: "pd.DataFrame"
    """Its columns carry their units in their names. Frequencies are in Hz."""
    meta: dict[str, Any] = field(default_factory=dict)
    """What the file states besides: rbw_hz, detector, reference_ohm, name and the like."""
    notes: list[str] = field(default_factory=list)
    """What was assumed, and what was left out."""
    simulated: bool = False
    incomplete: bool = False
    """Whether a reading that the file holds was left out, so that nothing in it can be passed."""

    def __repr__(self) -> str:
        columns = ", ".join(self.table.columns[:8])
        return f"<Measurement {self.path.name}: {self.kind}, {len(self.table)} rows of {columns}>"

    @property
    def level_column(self) -> str:
        for name in LEVEL_COLUMNS:
            if name in self.table:
                return name
        raise InputError(f"{self.path}: holds no levels, only {', '.join(self.table.columns)}.")

    def s(self, name: str = "s11") -> "Complexes":
        """One parameter as complex numbers."""
        if f"{name}_re" not in self.table or f"{name}_im" not in self.table:
            raise InputError(f"{self.path}: holds no {name.upper()} with its phase. Give a Touchstone file that does.")
        values: Complexes = self.table[f"{name}_re"].to_numpy() + 1j * self.table[f"{name}_im"].to_numpy()
        return values


class Unreadable(InputError):
    """A fault in a file's content. The reader puts the file's name in front."""


class NoMeasurement(Unreadable):
    """The file is not what was sought, as opposed to being so and leaving a doubt."""
