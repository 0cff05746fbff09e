"""Match readings from a file, stored whole so that a session needs no other file."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from lpdalab.arrays import Floats
from lpdalab.errors import InputError
from lpdalab.formats.strays import named_lines
from lpdalab.rf.coupler import amplitude
from lpdalab.rf.feed import gamma_of, gamma_of_swr, impedance_of
from lpdalab.rf.parts import SYSTEM_OHM
from lpdalab.schema import Frequency, NonNegative, Schema, path_in

if TYPE_CHECKING:
    import pandas as pd

    from lpdalab.formats.measurement import Measurement

MOST_READINGS = 100_000
_VOLTS = {"v": 1, "mv": 1e-3, "uv": 1e-6, "vpp": 0.5, "mvpp": 0.5e-3, "vrms": 2**0.5, "mvrms": 2**0.5 * 1e-3}
_ZERO_DB_VOLTS = {"dbm": 0.1**0.5, "db": 0.1**0.5, "dbuv": 2**0.5 * 1e-6, "dbmv": 2**0.5 * 1e-3, "dbv": 2**0.5}
_WATTS = {"w": 1, "mw": 1e-3, "uw": 1e-6}
UNITS = (*_VOLTS, *_ZERO_DB_VOLTS, *_WATTS)
_PHASE = re.compile(r"phase|fase|phi|defasagem|angle|angulo|_deg|_rad")
_INCIDENT, _REFLECTED = re.compile(r"incid|forward|fwd|diret|direct"), re.compile(r"refl|rev")


def peak_volts(value: Floats | float, unit: str) -> Floats:
    """Of a wave in 50 Ω, from any of UNITS."""
    if unit in _ZERO_DB_VOLTS:
        return np.asarray(_ZERO_DB_VOLTS[unit] * amplitude(np.clip(value, -300, 300)))
    if np.any(np.asarray(value) < 0):
        raise InputError(f"an amplitude in {unit} cannot be negative. Check its unit.")
    return np.asarray(np.sqrt(2 * SYSTEM_OHM * _WATTS[unit] * value) if unit in _WATTS else _VOLTS[unit] * value)


class Readings(Schema):
    """Each column has a value for every frequency, or is empty. Γ refers to 50 Ω."""

    name: str
    simulated: bool = False
    of_waves: bool = False
    """Γ is a reflected over an incident reading, and the coupler's loss is still in it."""
    notes: tuple[str, ...] = ()
    incomplete: bool = False
    """The file holds a reading that was left out."""
    freq_hz: tuple[Frequency, ...] = Field(min_length=1, max_length=MOST_READINGS)
    gamma: tuple[NonNegative, ...]
    phase_deg: tuple[float | None, ...] = ()
    over_range: tuple[bool, ...] = ()
    r_ohm: tuple[float | None, ...] = ()
    x_size_ohm: tuple[float | None, ...] = ()

    @property
    def columns(self) -> dict[str, tuple[Any, ...]]:
        names = ("freq_hz", "gamma", "phase_deg", "over_range", "r_ohm", "x_size_ohm")
        return {name: column for name in names if (column := getattr(self, name))}

    def rows(self, within_hz: tuple[float, ...] | None = None) -> list[dict[str, Any]]:
        low_hz, high_hz = (min(within_hz), max(within_hz)) if within_hz else (0, np.inf)
        columns = self.columns
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        return [row for row in rows if low_hz <= row["freq_hz"] <= high_hz]

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if not self.gamma or len({len(column) for column in self.columns.values()}) > 1:
            raise ValueError("the columns of the readings differ in length.")
        return self


def read_readings(path: Path, select: str | None = None) -> Readings:
    """A Touchstone file, a table of SWR, return loss or impedance, or one of incident and reflected waves."""
    from lpdalab.formats.reader import read_measurement, read_table

    try:
        read = read_table(path)
    except InputError:
        waves = None
    else:
        waves = None if re.fullmatch(r"\.s\d+p|\.ts", path.suffix.lower()) else _wave_table(read)
    read = read if waves is not None else read_measurement(path, "reflection", select=select or ())
    table, remarks = match_frame(read) if waves is None else (waves, [])
    table = table.drop(columns=["gamma_low", "gamma_high"], errors="ignore")
    usable = np.isfinite(table["gamma"]) & (table["freq_hz"] > 0)
    left_out = [f"Left out, for having no frequency or no reading: {named_lines(table.index[~usable])}."]
    table = table[usable].dropna(axis="columns", how="all")
    if table.empty:
        raise InputError(f"{path}: holds no reading of a match. Check that it is the right file.")
    if len(table) > MOST_READINGS:
        raise InputError(f"{path}: holds {len(table)} readings; the limit is {MOST_READINGS}. Use fewer.")
    columns: dict[str, Any] = {
        str(name): [None if value != value else value for value in column.tolist()] for name, column in table.items()
    }
    return Readings(
        name=path.name,
        simulated=read.simulated,
        of_waves=waves is not None,
        notes=(*read.notes, *remarks, *(left_out if waves is not None and not usable.all() else ())),
        incomplete=read.incomplete,
        **columns,
    )


def match_frame(file: "Measurement") -> tuple["pd.DataFrame", list[str]]:
    """A file's match as the judge takes it, to 50 Ω, and remarks on how it was taken."""
    import pandas as pd

    table, reference_ohm = file.table, float(file.meta.get("reference_ohm", SYSTEM_OHM))
    remarks = list(_remarks(file))
    frame = table.filter(items=["freq_hz", "over_range", "gamma_low", "gamma_high"])
    if "over_range" in frame:
        frame = frame.assign(over_range=frame["over_range"].eq(1))
    size = table.get("gamma", pd.Series(np.nan, table.index))
    if "swr" in table:
        # Return loss keeps a reflection above 1, which SWR cannot.
        by_loss = amplitude(-table["return_loss_db"]) if "return_loss_db" in table else 1
        size = size.fillna(
            pd.Series(np.where(np.isinf(table["swr"]), by_loss, gamma_of_swr(table["swr"])), table.index)
        )
    if "s11_re" in table:
        gamma = file.s("s11")
        if reference_ohm != SYSTEM_OHM:
            gamma, size = gamma_of(impedance_of(gamma, reference_ohm)), size * np.nan
            remarks.append(f"{file.path.name} refers to {reference_ohm:g} Ω, and is converted to 50 Ω.")
        return frame.assign(
            gamma=np.where(np.isnan(gamma), size, np.abs(gamma)), phase_deg=np.angle(gamma, deg=True)
        ), remarks
    if reference_ohm != SYSTEM_OHM:
        raise InputError(f"{file.path}: refers to {reference_ohm:g} Ω and has no phase to convert it with. Export S11.")
    if size.isna().all():
        raise InputError(
            f"{file.path}: holds no reflection of an antenna. Give its S11 or SWR, or its session's folder."
        )
    others = table.rename(columns={"x_abs_ohm": "x_size_ohm"}).filter(items=["r_ohm", "x_size_ohm", "phase_deg"])
    return frame.assign(gamma=size).join(others), remarks


def _remarks(file: "Measurement") -> Iterator[str]:
    """Rows that are not all of one antenna are refused."""
    table = file.table
    if "series" in table and table["series"].astype(str).str.replace(r"\d+$", "", regex=True).nunique() > 1:
        names = table["series"].unique()
        raise InputError(f'{file.path}: holds {", ".join(names[:6])}. Choose one, as in --select "{names[0]}".')
    for name in {"termination", "sweep"} & set(table.columns):
        if set(table[name]) & {"open", "short", "load", "incident"}:
            raise InputError(
                f"{file.path}: holds a session's raw readings, calibration standards among them. "
                "Give the session's folder to lpdalab check, or its match.csv."
            )
        if "gamma" in table:
            yield f"{file.path.name} holds raw readings. Only its session's folder has any calibration for them."
    if "s21_db" in table and "s11_re" in table:
        yield f"{file.path.name} has more than one port. Its S11 is judged."


def _wave_table(read: "Measurement") -> "pd.DataFrame | None":
    """Γ = V⁻/V⁺ from two amplitudes, and perhaps two phases. The incident wave is first unless headings say not."""
    table = read.table
    numeric = [str(name) for name in table.select_dtypes("number") if name != "freq_hz"]
    phases = [name for name in numeric if _PHASE.search(name)]
    sizes = [name for name in numeric if name not in phases and (_INCIDENT.search(name) or _REFLECTED.search(name))]
    if not any(map(_INCIDENT.search, sizes)):
        sizes = [name for name in numeric if name not in phases and _unit(name) not in (None, "db")]
    if len(sizes) != 2 or "freq_hz" not in table or {"swr", "s11_re"} & set(numeric):
        return None
    if len(phases) not in (0, 2):
        raise InputError(f"{read.path}: needs a column of phase for each wave, or none, and has {len(phases)}.")
    swapped = bool(_REFLECTED.search(sizes[0]) or _INCIDENT.search(sizes[1]))
    if phases and any(_REFLECTED.search(name) or _INCIDENT.search(name) for name in phases):
        phases = phases[:: -1 if _REFLECTED.search(phases[0]) or _INCIDENT.search(phases[1]) else 1]
    elif swapped:
        phases.reverse()
    volts = []
    for name in sizes[:: -1 if swapped else 1]:
        if not (unit := _unit(name)):
            raise InputError(f'{read.path}: "{name}" has no unit. Put it in the heading, such as "incident (mV)".')
        volts.append(peak_volts(table[name].to_numpy(float), unit))
    frame = table[["freq_hz"]].assign(gamma=volts[1] / np.where(volts[0] > 0, volts[0], np.nan))
    if phases:
        incident_deg, reflected_deg = (table[name] * (180 / np.pi if "_rad" in name else 1) for name in phases)
        frame["phase_deg"] = reflected_deg - incident_deg
    return frame


def _unit(column: str) -> str | None:
    last = re.sub(r"_\d+$", "", column).rpartition("_")[2]
    return last if last in UNITS else None


def _named(value: Any, info: ValidationInfo) -> Any:
    select = info.data.get("select") if info.field_name == "readings" else None
    return read_readings(path_in(value, info), select) if isinstance(value, str | Path) else value


NamedReadings = Annotated[Readings, BeforeValidator(_named)]
