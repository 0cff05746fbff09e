"""What a gain calibration measures: which pairs of antennas, and what each pair counts for."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from lpdalab.antenna.geometry import Antenna
from lpdalab.bench.config import BenchConfig
from lpdalab.formats.antennas.library import NamedAntenna, load_antenna
from lpdalab.rf.correction import Correction, read_antenna_factor
from lpdalab.rf.placings import Placing
from lpdalab.rf.site import Plane
from lpdalab.rf.specimen import Specimen, gain_or_factor_db, tuned_dipoles
from lpdalab.schema import Frequencies, NonNegative, Number, Positive, Schema, folder_of, path_in, validated
from lpdalab.session.procedure import Setup
from lpdalab.units import format_frequency, parse_frequencies

MAX_FREQUENCIES = 2000
THROUGH = "through"
_MODEL_ENDINGS = ("", ".toml", ".nec", ".maa")


class Pair(NamedTuple):
    transmitting: str
    receiving: str
    weight: float
    """In the sum of transmissions, in dB, that leaves the gain of the antenna under test."""

    @property
    def name(self) -> str:
        return f"{self.transmitting}-{self.receiving}"


PAIRS = {
    "substitution": (Pair("source", "reference", -1), Pair("source", "test", 1)),
    "two": (Pair("twin", "test", 0.5),),
    "three": (Pair("source", "reference", -0.5), Pair("source", "test", 0.5), Pair("reference", "test", 0.5)),
}


def _method(value: Any) -> Any:
    if not isinstance(value, str | int):
        return value
    word = str(value).strip().lower().replace("_", "-").removesuffix("s").removesuffix("-antenna")
    return {"2": "two", "identical": "two", "3": "three"}.get(word, word)


def _model_or_table(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str | Path):
        return value
    path = path_in(value, info)
    if path.suffix.lower() in _MODEL_ENDINGS and not path.is_dir():
        return load_antenna(value, folder_of(info))
    return read_antenna_factor(path)


class GainSettings(Schema):
    method: Annotated[Literal["substitution", "two", "three"], BeforeValidator(_method)] = Field(
        "substitution", description="substitution, two (identical antennas) or three (antennas)."
    )
    freqs_hz: Frequencies = Field(
        parse_frequencies("300:1000:10"), title="freq", description="A list (300,500) or start:stop:step. Bare is MHz."
    )
    reference: Annotated[Antenna | Correction, BeforeValidator(_model_or_table)] | None = Field(
        None,
        description="The reference or third antenna: a model, or a table of its gain or antenna factor. "
        "By default, half-wave dipoles computed by the model.",
    )
    reference_model: NamedAntenna | None = Field(
        None, description="A model that gives a tabulated reference its pattern and phase centre."
    )
    reference_uncertainty_db: NonNegative | None = Field(
        None, description="At 95 %. By default the table's own, or 1, or 0.2 for the dipoles."
    )
    plane: Plane = Field("h", description="h has the elements vertical, so the floor reflects less; e horizontal.")
    level_dbm: Number | None = Field(None, title="level", description="Generator level in dBm. By default the bench's.")
    pad_db: Annotated[NonNegative, Field(le=100)] | None = Field(
        None, title="pad", description="The attenuator in the through, in dB. By default the level is lowered instead."
    )
    repeats: Annotated[int, Field(ge=2, le=100)] = Field(2, description="Readings at each point.")
    placings: Annotated[int, Field(ge=1, le=16)] = Field(
        1,
        title="positions",
        description="Measure at this many antenna positions, to reduce multipath and measure the rest.",
    )
    gate: bool = Field(
        True, description="With --positions, read neighbouring frequencies too, to gate out reflections."
    )
    tolerance_db: Positive = Field(1.5, description="How far the gain may be from the model's.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.freqs_hz) > MAX_FREQUENCIES:
            raise ValueError(f"that is {len(self.freqs_hz)} frequencies; the limit is {MAX_FREQUENCIES}. Use fewer.")
        if self.method == "two" and self.reference:
            raise ValueError("two identical antennas need no --reference. Leave it out, or change --method.")
        if not isinstance(table := self.reference, Correction):
            if self.reference_model:
                raise ValueError("--reference-model goes with a table. Give a model by itself as --reference.")
        elif outside := [hz for hz in self.freqs_hz if not table.band_hz[0] <= hz <= table.band_hz[1]]:
            raise ValueError(
                f"{table.coverage}, not {format_frequency(outside[0])}, and is never extrapolated. Change --freq."
            )
        return self


class Reference(Schema):
    """The reference antenna, as a simulated operator is told of it."""

    model: Antenna | None = None
    table: Correction | None = None

    def shape(self, freq_hz: float) -> Antenna:
        """A reference that is known only by its table is given the pattern and phase centre of a dipole."""
        return self.model or tuned_dipoles([freq_hz])[freq_hz]

    def excess_db(self, freq_hz: float) -> float:
        """Its tabulated gain over that of the model, which then lends only its pattern and phase centre."""
        if self.table is None:
            return 0.0
        gain_dbi = float(gain_or_factor_db(freq_hz, self.table.at(freq_hz)))
        return gain_dbi - Specimen(self.shape(freq_hz)).realized_gain_dbi(freq_hz)


class Layout(Schema):
    """What the preflight chose. The defaults are what a session without one means."""

    placings: Annotated[tuple[Placing, ...], Field(min_length=1)] = (Placing(),)
    neighbours_hz: tuple[Positive, ...] = ()
    """Read only for the gate."""


@dataclass(frozen=True)
class GainPlan:
    bench: BenchConfig
    antenna: Antenna
    settings: GainSettings
    layout: Layout = field(default_factory=Layout)
    has_model: bool = True

    @classmethod
    def of(cls, setup: Setup[GainSettings]) -> Self:
        layout = validated(Layout, dict(setup.layout), "session.json: layout")
        return cls(setup.bench, setup.antenna, setup.settings, layout, setup.model is not None)

    @property
    def pairs(self) -> tuple[Pair, ...]:
        return PAIRS[self.settings.method]

    @cached_property
    def freqs_hz(self) -> list[float]:
        return sorted(set(self.settings.freqs_hz))

    @cached_property
    def read_hz(self) -> list[float]:
        return sorted({*self.freqs_hz, *self.layout.neighbours_hz})

    @property
    def gated(self) -> bool:
        return self.settings.gate and self.settings.placings > 1

    @property
    def level_dbm(self) -> float:
        return self.bench.generator_dbm(self.settings.level_dbm)

    @property
    def table(self) -> Correction | None:
        return self.settings.reference if isinstance(self.settings.reference, Correction) else None

    def has_shape(self, name: str) -> bool:
        """An antenna whose pattern and phase centre are not known is given a dipole's."""
        if name == "reference":
            return self.table is None or self.settings.reference_model is not None
        return self.has_model or name == "source"

    @cached_property
    def _dipoles(self) -> dict[float, Antenna]:
        return tuned_dipoles(self.read_hz)

    def reference(self, freq_hz: float) -> Reference:
        given = self.settings.reference
        if isinstance(given, Correction):
            return Reference(model=self.settings.reference_model, table=given)
        return Reference(model=given or self._dipoles[freq_hz])

    def specimen(self, name: str, freq_hz: float) -> Specimen:
        if name in ("test", "twin"):
            return Specimen(self.antenna if self.has_model else self._dipoles[freq_hz], self.bench.chain.feed)
        if name == "source":
            return Specimen(self.bench.site().source_antenna)
        return Specimen(self.reference(freq_hz).shape(freq_hz))

    def describe(self, name: str, freq_hz: float) -> str:
        if name == "reference" and self.table:
            return f"the antenna of {self.table.name}"
        role = {"test": "the antenna under test", "twin": "its twin", "source": "the source antenna"}.get(name)
        return role or self.specimen(name, freq_hz).antenna.name
