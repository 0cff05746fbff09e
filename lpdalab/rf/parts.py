"""The parts of an RF chain. A passive part is a reciprocal two-port, given by its ABCD matrix, antenna side first."""

import re
from functools import cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from lpdalab.arrays import Complexes, Floats, from_db
from lpdalab.errors import suggest
from lpdalab.formats.toml import data_folder, read_toml
from lpdalab.rf.measured import NamedLossTable, NamedTwoPort
from lpdalab.schema import Frequency, NonNegative, Number, Positive, Schema
from lpdalab.units import LIGHT_M_PER_S, parse_number

LOSS_EXPONENT = 0.55
"""Coaxial cable's loss rises a little faster than the square root of frequency."""
SYSTEM_OHM = 50.0
SOLID_POLYETHYLENE = 0.66
"""The velocity factor that is assumed where none is known."""
_NEPER_PER_DB = np.log(10) / 20
# How well a velocity factor that is declared is taken to be known.
_DELAY_TOLERANCE = 0.01
_ANY_FACTORS = (0.65, SOLID_POLYETHYLENE, 0.88)
_TABLE_PERCENT = 3


def _matrix(a: ArrayLike, b: ArrayLike, c: ArrayLike, d: ArrayLike) -> Complexes:
    cells = np.stack(np.broadcast_arrays(a, b, c, d), axis=-1).astype(complex)
    return cells.reshape(*cells.shape[:-1], 2, 2)


def _line(loss_db: ArrayLike, delay_s: float, freq_hz: ArrayLike, ohm: float = SYSTEM_OHM) -> Complexes:
    # Past 300 dB nothing gets through, and cosh would soon overflow.
    exponent = np.minimum(loss_db, 300) * _NEPER_PER_DB + 2j * np.pi * np.asarray(freq_hz) * delay_s
    cosh, sinh = np.cosh(exponent), np.sinh(exponent)
    return _matrix(cosh, ohm * sinh, sinh / ohm, cosh)


@cache
def cable_types() -> dict[str, dict[str, float]]:
    return read_toml(data_folder() / "cables.toml")


def _known_type(name: str) -> str:
    """Spaces, hyphens and letter case do not matter, nor a revision as in RG-58C/U."""
    typed = re.sub(r"[\W_]", "", name).upper()
    by_letters = {known.replace("-", ""): known for known in cable_types()}
    if known := by_letters.get(typed) or by_letters.get(re.sub(r"[A-C]?U?$", "", typed)):
        return known
    raise ValueError(f'there is no cable type "{name}". {suggest(name, cable_types())}')


def _ratio(value: Any) -> Any:
    """From "1:4" or "4:1", which both mean that the antenna side has the higher impedance."""
    if isinstance(value, str) and len(sides := [parse_number(side) for side in value.split(":")]) <= 2:
        return sides[0] if len(sides) == 1 or min(sides) <= 0 else max(sides) / min(sides)
    return value


CableType = Annotated[str, AfterValidator(_known_type)]
CableLength = Annotated[NonNegative, Field(le=1000)]
VelocityFactor = Annotated[Number, Field(ge=0.1, le=1)]


class _TwoPort(Schema):
    def abcd(self, freq_hz: ArrayLike) -> Complexes:
        """Of shape (2, 2) for one frequency, and (n, 2, 2) for n."""
        raise NotImplementedError

    def loss_doubt_db(self, freq_hz: ArrayLike) -> Floats:
        """How far its true one-way loss may be from the declared one."""
        return np.zeros(np.shape(freq_hz))

    def loss_range_db(self, freq_hz: ArrayLike) -> tuple[Floats, Floats]:
        """By how much it may be less, and by how much more."""
        return self.loss_doubt_db(freq_hz), self.loss_doubt_db(freq_hz)

    @property
    def delay_s(self) -> float:
        return 0.0

    @property
    def delay_doubt_s(self) -> float:
        return _DELAY_TOLERANCE * self.delay_s


class Cable(_TwoPort):
    kind: Literal["cable"] = "cable"
    type: CableType | None = None
    length_m: CableLength | None = None
    loss_table: NamedLossTable | None = None
    """The loss of this whole cable, in place of its type's."""
    velocity_factor: VelocityFactor | None = None
    loss_tolerance_percent: Annotated[NonNegative, Field(le=100)] | None = None
    """By default the spread between a type's makers, and 3 for a table."""

    @model_validator(mode="after")
    def _has_a_loss(self) -> Self:
        if self.loss_table is None and (self.type is None or self.length_m is None):
            raise ValueError("a cable needs type and length_m, or a loss_table. Add what is missing.")
        return self

    def describe(self) -> str:
        what = self.type or "cable"
        table = f" with the loss in {self.loss_table.name}" if self.loss_table else ""
        return (what if self.length_m is None else f"{self.length_m:g} m of {what}") + table

    @property
    def _figures(self) -> dict[str, float]:
        return cable_types()[self.type] if self.type else {}

    @property
    def velocity_factors(self) -> tuple[float, float, float]:
        """The slowest that it may have, the typical one and the fastest."""
        if factor := self.velocity_factor:
            return factor / (1 + _DELAY_TOLERANCE), factor, min(factor * (1 + _DELAY_TOLERANCE), 1)
        if not self.type:
            return _ANY_FACTORS
        return self._figures["slowest"], self._figures["velocity_factor"], self._figures["fastest"]

    @property
    def delay_s(self) -> float:
        return (self.length_m or 0) / (LIGHT_M_PER_S * self.velocity_factors[1])

    @property
    def delay_doubt_s(self) -> float:
        known = self.length_m is not None and (self.type or self.velocity_factor)
        slowest, typical, fastest = self.velocity_factors
        return self.delay_s * max(typical / slowest - 1, 1 - typical / fastest) if known else np.inf

    def matched_loss_db(self, freq_hz: ArrayLike) -> Floats:
        if self.loss_table:
            return self.loss_table.at(freq_hz)
        mhz = np.asarray(freq_hz) / 1e6
        per_100_m = self._figures["conductor"] * np.sqrt(mhz) + self._figures["dielectric"] * mhz
        return np.asarray((self.length_m or 0) / 100 * per_100_m)

    def loss_doubt_db(self, freq_hz: ArrayLike) -> Floats:
        return np.asarray(np.maximum(*self.loss_range_db(freq_hz)))

    def loss_range_db(self, freq_hz: ArrayLike) -> tuple[Floats, Floats]:
        percent_db = np.abs(self.matched_loss_db(freq_hz)) / 100
        if self.loss_tolerance_percent is None and not self.loss_table:
            return percent_db * self._figures["less_percent"], percent_db * self._figures["more_percent"]
        doubt_db = percent_db * (_TABLE_PERCENT if self.loss_tolerance_percent is None else self.loss_tolerance_percent)
        return doubt_db, doubt_db

    def abcd(self, freq_hz: ArrayLike) -> Complexes:
        ohm = self._figures.get("impedance_ohm", SYSTEM_OHM)
        return _line(self.matched_loss_db(freq_hz), self.delay_s, freq_hz, ohm)


class Attenuator(_TwoPort):
    kind: Literal["attenuator"] = "attenuator"
    loss_db: Annotated[NonNegative, Field(le=200)]
    tolerance_db: NonNegative = 0.2

    def describe(self) -> str:
        return f"{self.loss_db:g} dB attenuator"

    def loss_doubt_db(self, freq_hz: ArrayLike) -> Floats:
        return np.full(np.shape(freq_hz), min(self.tolerance_db, self.loss_db))

    def abcd(self, freq_hz: ArrayLike) -> Complexes:
        return _line(self.loss_db, 0, freq_hz)


class Balun(_TwoPort):
    """A transmission-line transformer: its lines are in parallel on the 50 Ω side and in series at the antenna."""

    kind: Literal["balun"] = "balun"
    ratio: Annotated[float, Field(ge=0.01, le=100), BeforeValidator(_ratio)] = 1.0
    """The impedance on the antenna side, over that on the other."""
    magnetizing_h: Positive | None = None
    """Across the 50 Ω side. It sets the lowest useful frequency."""
    line_length_m: Annotated[NonNegative, Field(le=100)] = 0.0
    line_ohm: Positive | None = None
    """Of each line. By default the right one, 50 Ω times the root of the ratio; any other limits the top frequency."""
    velocity_factor: VelocityFactor = 0.7
    loss_db: Annotated[NonNegative, Field(le=20)] = 0.0
    file: NamedTwoPort | None = None
    """Its measured S-parameters, in place of the model. Port 2 is the antenna side."""

    @model_validator(mode="after")
    def _measured_or_modelled(self) -> Self:
        if self.file and (self.magnetizing_h or self.line_length_m or self.line_ohm or self.loss_db):
            raise ValueError("a measured balun's file already holds its loss and lines. Keep only file and ratio.")
        return self

    def describe(self) -> str:
        return f"1:{self.ratio:g} balun" + (f" as measured in {self.file.name}" if self.file else "")

    @property
    def delay_s(self) -> float:
        return self.file.delay_s if self.file else self.line_length_m / (LIGHT_M_PER_S * self.velocity_factor)

    def abcd(self, freq_hz: ArrayLike) -> Complexes:
        if self.file:
            return _matrix(*self.file.abcd_cells(freq_hz))
        turns = self.ratio**0.5
        lines = _line(self.loss_db, self.delay_s, freq_hz, self.line_ohm / turns if self.line_ohm else SYSTEM_OHM)
        shunt_s = 1 / (2j * np.pi * np.asarray(freq_hz) * self.magnetizing_h) if self.magnetizing_h else 0
        return _matrix(turns, 0, 0, 1 / turns) @ lines @ _matrix(1, 0, shunt_s, 1)


class MeasuredPart(_TwoPort):
    """Any passive part, by its S-parameters. Port 2 is the antenna side."""

    kind: Literal["two-port"] = "two-port"
    file: NamedTwoPort

    def describe(self) -> str:
        return f"the two-port measured in {self.file.name}"

    @property
    def delay_s(self) -> float:
        return self.file.delay_s

    @property
    def delay_doubt_s(self) -> float:
        return 0.0

    def abcd(self, freq_hz: ArrayLike) -> Complexes:
        return _matrix(*self.file.abcd_cells(freq_hz))


class Amplifier(Schema):
    """Matched at both ports. The defaults are the Sonoma 310N's, recalled and not confirmed."""

    kind: Literal["amplifier"] = "amplifier"
    gain_db: Annotated[Number, Field(ge=0, le=100)] = 32.0
    output_p1db_dbm: Annotated[Number, Field(ge=-60, le=60)] = 10.0
    noise_figure_db: Annotated[NonNegative, Field(le=60)] = 1.8
    min_freq_hz: Frequency = 9e3
    max_freq_hz: Frequency = 1e9
    max_input_dbm: Number | None = None
    """The damage level, where the data sheet gives one."""

    def describe(self) -> str:
        return f"{self.gain_db:g} dB amplifier"

    def compression(self, linear_output_mw: float | Floats) -> Floats:
        """The factor by which gain drops: a soft limiter that is 1 dB down at `output_p1db_dbm`."""
        knee_mw = from_db(self.output_p1db_dbm + 1) / np.sqrt(10**0.2 - 1)
        return np.asarray(1 / np.sqrt(1 + (linear_output_mw / knee_mw) ** 2))


def _by_kind(kinds: dict[str, type[Schema]]) -> BeforeValidator:
    def normalised(data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        part = {str(key).lower(): value for key, value in data.items()}
        kind = str(part.get("kind", "")).strip().lower()
        if kind not in kinds:
            raise ValueError(f'kind = "{kind}" is not a part for this chain. {suggest(kind, kinds)}')
        return {**part, "kind": kind}

    return BeforeValidator(normalised)


Passive = Cable | Attenuator | Balun | MeasuredPart
_PASSIVE: dict[str, type[Schema]] = {"cable": Cable, "attenuator": Attenuator, "balun": Balun, "two-port": MeasuredPart}
PassivePart = Annotated[Passive, Field(discriminator="kind"), _by_kind(_PASSIVE)]
Part = Annotated[Passive | Amplifier, Field(discriminator="kind"), _by_kind({**_PASSIVE, "amplifier": Amplifier})]
