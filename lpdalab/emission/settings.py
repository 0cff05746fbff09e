"""What an emission scan measures, or which saved trace it assesses."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from lpdalab.emission.limits import NamedLimit, detector_name
from lpdalab.emission.site_check import SiteFile
from lpdalab.emission.traces import TraceFile
from lpdalab.rf.correction import FactorTable, GainTable, LossTable
from lpdalab.schema import Frequencies, Frequency, NonNegative, Number, Positive, Schema
from lpdalab.units import parse_frequencies, parse_frequency, parse_number

Metres = Annotated[Positive, Field(le=1000)]
Height = Annotated[Positive, Field(le=20)]
Text = Annotated[str, Field(max_length=500)]
TraceDetector = Annotated[
    Literal["peak", "quasi-peak", "rms", "average", "sample", "normal"], BeforeValidator(detector_name)
]
EQUIPMENT = ("analyzer", "antenna", "cable", "amplifier", "site")


def _bandwidth(value: Any) -> Any:
    """A bare number is in MHz, as everywhere, but 120 is then far more likely a slip than a bandwidth."""
    if isinstance(value, str) and re.fullmatch(r"[\d.,eE+\s]+", value) and (number := parse_number(value)) > 3:
        if number < 1000:
            raise ValueError(f"give its unit, as in {number:g}kHz.")
        return number
    return parse_frequency(value) if isinstance(value, str) else value


def _dates(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    pairs = [part.partition("=") for part in re.split(r"[,;]\s*(?=\w+\s*=)", value)]
    if not all(name.strip().lower() in EQUIPMENT and date.strip() for name, _, date in pairs):
        raise ValueError(f'write "analyzer=2025-03-14,antenna=2024-11-02", with any of {", ".join(EQUIPMENT)}.')
    return {name.strip().lower(): date.strip() for name, _, date in pairs}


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
    site: SiteFile | None = Field(None, description="The folder or result.json of lpdalab site. It narrows the budget.")
    dwell_s: Annotated[NonNegative, Field(le=600)] = Field(
        2.0, title="dwell", description="Seconds to watch each frequency: at least the period of the device's bursts."
    )
    margin_db: Annotated[NonNegative, Field(le=60)] = Field(6.0, description="Find every emission this near the limit.")
    heights_m: Annotated[tuple[Height, Height], BeforeValidator(_heights)] = Field(
        (1.0, 4.0), title="heights", description="The antenna's lowest:highest in metres, or one for a fixed mast."
    )
    device_height_m: Height = Field(0.8, title="device-height", description="In metres.")
    step_deg: Annotated[Number, Field(ge=1, le=120)] = Field(15.0, title="step", description="When maximising.")
    prescan_step_deg: Annotated[Number, Field(ge=1, le=360)] | None = Field(
        None, title="prescan-step", description="In degrees. By default 45, or 60 for a table that is turned by hand."
    )
    maximise: Annotated[int, Field(ge=1, le=200)] | None = Field(
        None, description="How many emissions to maximise. By default 60, or 4 for a table that is turned by hand."
    )
    full_search: bool = Field(False, description="Search by hand as a motor would. It takes hundreds of prompts.")
    clocks_hz: Frequencies | None = Field(
        None, title="clock", description="The device's clocks. The fastest sets the range that a pass needs."
    )
    device: Text | None = Field(None, description="For the report: what is tested.")
    serial: Text | None = Field(None, description="For the report: its serial number.")
    mode: Text | None = Field(None, description="For the report: how it is run and connected.")
    operator: Text | None = Field(None, description="For the report: who measures.")
    place: Text | None = Field(None, description="For the report: where.")
    approver: Text | None = Field(None, description="For the report: who authorizes it.")
    calibrated: Annotated[dict[str, Text], BeforeValidator(_dates)] | None = Field(
        None, description='For the report: "analyzer=2025-03-14,antenna=2024-11-02"; also cable, amplifier, site.'
    )
    rbw_hz: Annotated[float, Field(gt=0, le=50e6), BeforeValidator(_bandwidth)] | None = Field(
        None, title="rbw", description="Of a saved trace that does not say, such as 120kHz."
    )
    detector: TraceDetector | None = Field(
        None, description="Of a saved trace that does not say: peak, quasi-peak, rms, average, sample or normal."
    )
    unit: str | None = Field(None, description="Of a saved trace that names none: dBm, dBuV or dBuV/m.")
    freq_unit: str | None = Field(None, description="Of a saved trace that names none: Hz, kHz, MHz or GHz.")
    select: str | None = Field(None, description="One of a file's traces, by name, detector or number. By default all.")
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

    @model_validator(mode="before")
    @classmethod
    def _as_once_stored(cls, data: Any) -> Any:
        """A session stores every setting, so one that lacks the dwell was measured without, and by the full search."""
        if (
            isinstance(data, Mapping)
            and "dwell_s" not in data
            and {"limit", "select", "columns", "ambient"} <= set(data)
        ):
            return {"dwell_s": 0, "full_search": True, **data}
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.band_hz and self.band_hz[0] > self.band_hz[1]:
            raise ValueError("--freq runs backwards. Write start:stop with start first.")
        if self.heights_m[0] > self.heights_m[1]:
            raise ValueError("--heights runs backwards. Write lowest:highest.")
        for name in ("ambient", "unit", "freq_unit", "select", "columns", "rbw_hz", "detector"):
            if getattr(self, name) and not self.trace:
                raise ValueError(f"--{name.removesuffix('_hz').replace('_', '-')} is for a saved trace. Add --trace.")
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
