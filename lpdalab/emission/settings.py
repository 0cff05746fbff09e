"""What an emission scan measures, or which saved trace it assesses."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from lpdalab.emission.limits import NamedLimit
from lpdalab.formats.measurement import Hints
from lpdalab.rf.correction import FactorTable, GainTable, LossTable
from lpdalab.rf.specimen import DBUV_OVER_DBM
from lpdalab.schema import Frequencies, Frequency, NonNegative, Number, Positive, Schema, path_in, validated
from lpdalab.units import parse_frequencies, parse_frequency

Metres = Annotated[Positive, Field(le=1000)]
Height = Annotated[Positive, Field(le=20)]
_UNITS = {"level_dbm": ("dbuv", DBUV_OVER_DBM), "level_dbuv": ("dbuv", 0), "level_dbuv_per_m": ("dbuv_per_m", 0)}


class SavedTrace(Schema):
    name: str
    freqs_hz: tuple[float, ...] = Field(min_length=1)
    levels_db: tuple[float, ...] = Field(min_length=1)
    unit: Literal["dbuv", "dbuv_per_m"]
    rbw_hz: Positive | None = None
    detector: str | None = None
    simulated: bool = False
    notes: tuple[str, ...] = ()
    incomplete: bool = False
    """The file lacks a level, or holds one that was left out."""


def _read_trace(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str | Path):
        return value
    from lpdalab.formats.reader import read_measurement

    path, hints = (
        path_in(value, info),
        {name: info.data.get(name) for name in ("unit", "freq_unit", "select", "columns")},
    )
    given = validated(Hints, {name: hint for name, hint in hints.items() if hint}, "")
    found = read_measurement(path, "spectrum", hints=given)
    if {"stage", "pair", "termination"} & set(found.table.columns):
        raise ValueError(f"{path} holds a session's points, and is no trace. Give its folder to lpdalab check.")
    if found.level_column not in _UNITS:
        raise ValueError(f"{path} does not say what its levels are in. Add --unit dBm, dBuV or dBuV/m.")
    unit, offset_db = _UNITS[found.level_column]
    levels = found.table.dropna(subset=[found.level_column]).groupby("freq_hz")[found.level_column].max() + offset_db
    notes = list(found.notes)
    if len(found.meta.get("traces", ())) > 1:
        notes.append("Only the first of its traces is assessed; --select takes another.")
    if len(levels) < found.table[found.level_column].count():
        notes.append("Where a frequency was read more than once, the highest reading counts.")
    return {
        "name": path.name,
        "freqs_hz": levels.index.tolist(),
        "levels_db": levels.round(4).tolist(),
        "unit": unit,
        "rbw_hz": found.meta.get("rbw_hz"),
        "detector": found.meta.get("detector"),
        "simulated": found.simulated,
        "notes": notes,
        "incomplete": found.incomplete,
    }


def _band(value: Any) -> Any:
    if isinstance(value, str):
        parts = re.split(r":|\.\.|(?<![eE])[-–]", value)
        value = [parse_frequency(part) for part in parts[:2]] if len(parts) in (2, 3) else parse_frequencies(value)
    if isinstance(value, list | tuple) and (len(value) != 2 or value[0] == value[1]):
        raise ValueError("give the two ends of a band, such as 300:1000.")
    return value


def _heights(value: Any) -> Any:
    parts = re.split(r":|\.\.", value.lower().replace("m", "")) if isinstance(value, str) else value
    parts = [parts] if isinstance(parts, int | float) else parts
    if isinstance(parts, list | tuple) and len(parts) not in (1, 2):
        raise ValueError("give one height in metres, or lowest:highest, such as 1:4.")
    return (parts[0], parts[-1]) if isinstance(parts, list | tuple) else parts


TraceFile = Annotated[SavedTrace, BeforeValidator(_read_trace)]


class EmissionSettings(Schema):
    limit: NamedLimit = Field(
        "fcc-b", validate_default=True, description="fcc-a, fcc-b, cispr32-a, cispr32-b, or a file."
    )
    distance_m: Metres = Field(3.0, title="distance", description="From the device to the antenna's middle, in metres.")
    band_hz: Annotated[tuple[Frequency, Frequency], BeforeValidator(_band)] | None = Field(
        None, title="freq", description="start:stop. Bare is MHz. By default, all that the antenna and the limit share."
    )
    antenna_factor: FactorTable | None = Field(
        None, description="A table, or the folder of a gain calibration. By default, the model's."
    )
    cable: LossTable | None = Field(None, description="Cable loss: dB or a table. By default, the bench file's.")
    amplifier: GainTable | None = Field(
        None, description="Amplifier gain: dB or a table. By default, the bench file's."
    )
    margin_db: Annotated[NonNegative, Field(le=60)] = Field(6.0, description="Find every emission this near the limit.")
    heights_m: Annotated[tuple[Height, Height], BeforeValidator(_heights)] = Field(
        (1.0, 4.0), title="heights", description="The antenna's lowest:highest in metres, or one for a fixed mast."
    )
    device_height_m: Height = Field(0.8, title="device-height", description="In metres.")
    step_deg: Annotated[Number, Field(ge=1, le=120)] = Field(15.0, title="step", description="When maximising.")
    prescan_step_deg: Annotated[Number, Field(ge=1, le=360)] = Field(
        45.0, title="prescan-step", description="In degrees."
    )
    clocks_hz: Frequencies | None = Field(
        None, title="clock", description="The device's clocks, to tell which harmonics lie under ambients."
    )
    unit: str | None = Field(None, description="Of a saved trace that names none: dBm, dBuV or dBuV/m.")
    freq_unit: str | None = Field(None, description="Of a saved trace that names none: Hz, kHz, MHz or GHz.")
    select: str | None = Field(None, description="Which of a file's traces to assess.")
    columns: str | None = Field(None, description='Headings for a saved trace that has none: "freq MHz,level dBm".')
    trace: TraceFile | None = Field(None, description="Assess this saved trace, and use no instrument.")
    ambient: TraceFile | None = Field(None, description="With --trace: a trace saved with the device off.")

    @model_validator(mode="before")
    @classmethod
    def _freqs_as_band(cls, data: Any) -> Any:
        """The other procedures call it `freqs_hz`."""
        if isinstance(data, Mapping) and "freqs_hz" in data:
            return {"band_hz" if key == "freqs_hz" else key: value for key, value in data.items()}
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.band_hz and self.band_hz[0] > self.band_hz[1]:
            raise ValueError("--freq runs backwards. Write start:stop with start first.")
        if self.heights_m[0] > self.heights_m[1]:
            raise ValueError("--heights runs backwards. Write lowest:highest.")
        if not self.trace and (self.ambient or self.unit or self.freq_unit or self.select or self.columns):
            raise ValueError(
                "--ambient, --unit, --freq-unit, --select and --columns describe saved traces. Add --trace."
            )
        if self.trace and self.trace.unit == "dbuv_per_m" and (self.antenna_factor or self.cable or self.amplifier):
            raise ValueError(
                f"{self.trace.name} is already in dBµV/m, so it would be corrected twice. "
                "Leave out --antenna-factor, --cable and --amplifier."
            )
        if self.trace and self.ambient and self.trace.unit != self.ambient.unit:
            raise ValueError("one of --trace and --ambient is a field strength and the other is not. Save both alike.")
        if self.trace and self.ambient and self.trace.levels_db == self.ambient.levels_db:
            raise ValueError("--trace and --ambient hold the same readings. Save --ambient with the device off.")
        return self
