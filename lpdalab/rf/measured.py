"""Parts known by measurement. Their files are read in whole, so that a session needs no other file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from lpdalab.arrays import Complexes, Floats
from lpdalab.errors import InputError
from lpdalab.schema import Frequency, Number, Positive, Schema, path_in
from lpdalab.units import format_frequency

Pairs = tuple[tuple[float, float], ...]
"""Complex numbers as they are stored: real and imaginary part."""
_MOST_GAIN_DB = 1.0


def as_pairs(values: ArrayLike) -> Pairs:
    return tuple((value.real, value.imag) for value in np.asarray(values, dtype=complex).tolist())


def from_pairs(pairs: Pairs) -> Complexes:
    return np.asarray(np.reshape(pairs, (-1, 2)) @ np.array([1, 1j]))


def require_band(name: str, known_hz: Sequence[float], wanted_hz: ArrayLike, cure: str) -> None:
    """Measured data is never extrapolated."""
    wanted = np.atleast_1d(wanted_hz)
    outside = wanted[(wanted < known_hz[0] * (1 - 1e-9)) | (wanted > known_hz[-1] * (1 + 1e-9))]
    if outside.size:
        band = f"{format_frequency(known_hz[0])} to {format_frequency(known_hz[-1])}"
        raise InputError(f"{name} covers {band}, not {format_frequency(outside[0])}. Change --freq, or {cure}.")


def require_rising(freqs_hz: Sequence[float], *columns: Sequence[object]) -> None:
    if np.any(np.diff(freqs_hz) <= 0) or any(len(column) != len(freqs_hz) for column in columns):
        raise ValueError("the frequencies must rise, with one value for each.")


class LossTable(Schema):
    name: str = "its table"
    freqs_hz: tuple[Frequency, ...] = Field(min_length=2)
    loss_db: tuple[Annotated[Number, Field(ge=-_MOST_GAIN_DB)], ...]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_rising(self.freqs_hz, self.loss_db)
        return self

    def at(self, freq_hz: ArrayLike) -> Floats:
        """Interpolated in the root of the frequency, as the skin effect goes."""
        require_band(f"the cable's loss in {self.name}", self.freqs_hz, freq_hz, "extend the table")
        return np.asarray(np.interp(np.sqrt(freq_hz), np.sqrt(self.freqs_hz), self.loss_db))


def _loss_table(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str | Path):
        return value
    from lpdalab.formats.reader import read_correction

    path = path_in(value, info)
    loss_db = read_correction(path, "loss_db").table.query("freq_hz > 0").groupby("freq_hz")["loss_db"].mean()
    return {"name": path.name, "freqs_hz": loss_db.index.tolist(), "loss_db": loss_db.tolist()}


class SParameters(Schema):
    """Of a reciprocal two-port."""

    name: str
    reference_ohm: Positive
    freqs_hz: tuple[Frequency, ...] = Field(min_length=1)
    s11: Pairs
    s21: Pairs
    s22: Pairs

    @model_validator(mode="after")
    def _passive(self) -> Self:
        require_rising(self.freqs_hz, self.s11, self.s21, self.s22)
        through = np.abs(from_pairs(self.s21))
        if through.max() > 10 ** (_MOST_GAIN_DB / 20) or through.min() == 0:
            raise ValueError(f"{self.name} is not a passive part: |S21| must be above 0 and at most 1.")
        return self

    @property
    def delay_s(self) -> float:
        if len(self.freqs_hz) < 2:
            return 0.0
        slopes = np.diff(np.unwrap(np.angle(from_pairs(self.s21)))) / np.diff(self.freqs_hz)
        return max(float(-np.median(slopes) / (2 * np.pi)), 0.0)

    def abcd_cells(self, freq_hz: ArrayLike) -> tuple[Complexes, Complexes, Complexes, Complexes]:
        """With port 2 first (Pozar, Microwave Engineering, table 4.2)."""
        require_band(self.name, self.freqs_hz, freq_hz, "measure the part over a wider band")
        near, through, far = (self._at(from_pairs(pairs), freq_hz) for pairs in (self.s22, self.s21, self.s11))
        both, twice = through**2, 2 * through
        return (
            ((1 + near) * (1 - far) + both) / twice,
            ((1 + near) * (1 + far) - both) / twice * self.reference_ohm,
            ((1 - near) * (1 - far) - both) / twice / self.reference_ohm,
            ((1 - near) * (1 + far) + both) / twice,
        )

    def _at(self, values: Complexes, freq_hz: ArrayLike) -> Complexes:
        """By size and phase: a straight line between two points of a turning S21 would invent a loss."""
        wanted_hz = np.asarray(freq_hz, dtype=float)
        size = np.interp(wanted_hz, self.freqs_hz, np.abs(values))
        return np.asarray(size * np.exp(1j * np.interp(wanted_hz, self.freqs_hz, np.unwrap(np.angle(values)))))


def _two_port(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str | Path):
        return value
    from dataclasses import replace

    from lpdalab.formats.reader import read_measurement

    path = path_in(value, info)
    read = read_measurement(path, "reflection")
    read = replace(read, table=read.table.query("freq_hz > 0").drop_duplicates("freq_hz").sort_values("freq_hz"))
    # A one-path analyzer measures only S11 and S21. The part is then taken as symmetric, which a cable is.
    s22 = "s22" if "s22_re" in read.table else "s11"
    return {
        "name": path.name + ("" if s22 == "s22" else " (no S22: taken as symmetric)"),
        "reference_ohm": read.meta.get("reference_ohm", 50),
        "freqs_hz": read.table["freq_hz"].tolist(),
        **{key: as_pairs(read.s(name)) for key, name in (("s11", "s11"), ("s21", "s21"), ("s22", s22))},
    }


NamedLossTable = Annotated[LossTable, BeforeValidator(_loss_table)]
NamedTwoPort = Annotated[SParameters, BeforeValidator(_two_port)]
