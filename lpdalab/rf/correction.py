"""Tables over frequency that a setting names. They are stored whole, and never extrapolated."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, ValidationInfo, model_validator

from lpdalab.arrays import Floats
from lpdalab.errors import InputError
from lpdalab.rf.specimen import gain_or_factor_db
from lpdalab.schema import NonNegative, Schema, path_in
from lpdalab.units import format_frequency, parse_number

FACTOR_FILE = "antenna_factor.csv"
FACTOR = "antenna_factor_db_per_m"
_DID_NOT_PASS = "its calibration did not pass ({}), so it may be wrong."


class Correction(Schema):
    name: str
    freqs_hz: tuple[NonNegative, ...]
    values_db: tuple[float, ...]
    uncertainty_db: tuple[float, ...] = ()
    """Expanded, where the table gives it."""
    phase_centre_m: tuple[float, ...] = ()
    """Ahead of the antenna's middle. Only the tables of `lpdalab gain` give it."""
    simulated: bool = False
    notes: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        lengths = {len(self.values_db), *(len(one) for one in (self.uncertainty_db, self.phase_centre_m) if one)}
        if not self.freqs_hz or lengths != {len(self.freqs_hz)} or (np.diff(self.freqs_hz) < 0).any():
            raise ValueError("a table needs rising frequencies, and one value for each.")
        return self

    @property
    def band_hz(self) -> tuple[float, float]:
        return self.freqs_hz[0], self.freqs_hz[-1]

    @property
    def has_failed(self) -> bool:
        """Whether it comes from a calibration that failed."""
        return _DID_NOT_PASS.format("fail") in self.notes

    @property
    def coverage(self) -> str:
        return f"{self.name} covers {format_band(*self.band_hz)}"

    def at(self, freqs_hz: ArrayLike, column: str = "values_db") -> Floats:
        """Linear between the rows, and NaN outside them."""
        return np.asarray(np.interp(np.asarray(freqs_hz, float), self.freqs_hz, getattr(self, column), np.nan, np.nan))


def format_band(low_hz: float, high_hz: float) -> str:
    low, high = (float(f"{edge_hz:.5g}") for edge_hz in (low_hz, high_hz))
    return format_frequency(low) if low == high else f"{low / 1e6:.9g}–{format_frequency(high)}"


def read_antenna_factor(path: Path) -> Correction:
    """From a table of antenna factor or of realized gain, or the folder of a calibration."""
    from lpdalab.formats.reader import read_measurement, read_table

    if path.is_dir():
        path /= FACTOR_FILE
    try:
        named = read_measurement(path, "correction").table
    except InputError:  # a table without headings is taken for what was asked
        return _read(path, FACTOR)
    if FACTOR not in named and "gain_dbi" in named:
        gain = _read(path, "gain_dbi")
        table = gain.model_copy(update={"values_db": tuple(gain_or_factor_db(gain.freqs_hz, gain.values_db).tolist())})
    else:
        table = _read(path, FACTOR)
    try:
        rows = read_table(path).table.dropna(subset=["freq_hz"]).sort_values("freq_hz", kind="stable")
    except (InputError, KeyError):
        return table.model_copy(update={"notes": (*table.notes, *_calibration_notes(path, []))})
    extras = {
        name: tuple(values.astype(float))
        for name in ("uncertainty_db", "phase_centre_m")
        if name in rows and rows[name].dtype.kind in "if" and len(values := rows[name].dropna()) == len(table.freqs_hz)
    }
    verdicts, own = (
        [str(cell) for cell in rows[name].dropna()] if name in rows else [] for name in ("verdict", "note")
    )
    notes = dict.fromkeys(filter(None, [*table.notes, *_calibration_notes(path, verdicts), *own]))
    return table.model_copy(update={**extras, "notes": tuple(notes)})


def _calibration_notes(path: Path, verdicts: list[str]) -> list[str]:
    """What the verdicts in a calibration's own table, and the result beside it, say against it."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        result = json.loads(path.with_name("result.json").read_bytes())
        verdicts = verdicts + [str(result["verdict"])] * (result["antenna_factor_file"] == path.name)
    return [_DID_NOT_PASS.format(one) for one in ("fail", "inconclusive") if one in map(str.lower, verdicts)]


def _read(path: Path, quantity: str) -> Correction:
    from lpdalab.formats.reader import read_correction

    found = read_correction(path, quantity)
    return Correction(
        name=path.name,
        freqs_hz=tuple(found.table["freq_hz"]),
        values_db=tuple(found.table[quantity]),
        simulated=found.simulated,
        notes=tuple(found.notes),
    )


def _antenna_factor(value: Any, info: ValidationInfo) -> Any:
    return read_antenna_factor(path_in(value, info)) if isinstance(value, str | Path) else value


def _table_or_number(quantity: str) -> BeforeValidator:
    def resolve(value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str):
            try:
                value = parse_number(value.lower().strip().removesuffix("db"))
            except InputError:
                value = Path(value)
        if isinstance(value, int | float):
            if not 0 <= value <= 200:
                raise ValueError(f"give it as a positive number of dB, up to 200, not {value:g}.")
            return Correction(name=f"{value:g} dB throughout", freqs_hz=(0, 1e12), values_db=(value, value))
        return _read(path_in(value, info), quantity) if isinstance(value, Path) else value

    return BeforeValidator(resolve)


FactorTable = Annotated[Correction, BeforeValidator(_antenna_factor)]
LossTable = Annotated[Correction, _table_or_number("loss_db")]
GainTable = Annotated[Correction, _table_or_number("gain_db")]
