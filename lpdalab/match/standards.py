"""A calibration: what an open, a short and a load read as. It is kept raw, and worked out when it is used."""

import json
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from lpdalab.arrays import Complexes, Floats
from lpdalab.errors import InputError
from lpdalab.formats.text import read_text
from lpdalab.formats.toml import check_version
from lpdalab.match.files import Readings
from lpdalab.rf.measured import require_band, require_rising
from lpdalab.schema import Frequency, NonNegative, Schema, from_file, validated
from lpdalab.units import format_frequency

FORMAT = 1
CALIBRATION_FILE = "calibration.json"
IDEALS = {"open": 1.0, "short": -1.0, "load": 0.0}
_MAX_BYTES = 50_000_000
_LEAST_SEPARATION = 0.05
_MOST_SOURCE_MATCH = 0.95
_MOST_TURN_DEG = 45


class Standard(Schema):
    size: tuple[NonNegative, ...]
    """The reflected over the incident amplitude."""
    phase_deg: tuple[float, ...] = ()


class Calibration(Schema):
    name: str = "of this run"
    instrument: str | None = None
    """What it was made with, where that is known. It is refused on any other."""
    origin: Literal["measured", "simulated"] = "measured"
    freqs_hz: tuple[Frequency, ...] = Field(min_length=1)
    open: Standard
    short: Standard
    load: Standard
    coupling_db: tuple[float, ...] = ()
    """Of a coupler: the generator's level over the incident reading."""

    @property
    def has_phase(self) -> bool:
        return all(getattr(self, name).phase_deg for name in IDEALS)

    def sizes(self, name: str) -> Floats:
        return np.asarray(np.maximum(np.array(getattr(self, name).size), 1e-15))

    def readings(self, name: str) -> Complexes:
        return np.asarray(self.sizes(name) * np.exp(1j * np.radians(getattr(self, name).phase_deg)))

    def text(self) -> str:
        return json.dumps({"format": FORMAT, **self.model_dump(mode="json", exclude={"name"})}) + "\n"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        standards = [getattr(self, name) for name in IDEALS]
        optional = [self.coupling_db, *(standard.phase_deg for standard in standards)]
        require_rising(self.freqs_hz, *(standard.size for standard in standards), *filter(None, optional))
        return self

    def require_cover(self, freqs_hz: ArrayLike, with_phase: bool) -> None:
        require_band(f"the calibration {self.name}", self.freqs_hz, freqs_hz, "calibrate again")
        if with_phase and self.has_phase and not self._holds(freqs_hz):
            turns_deg = np.abs(np.diff(np.unwrap(self.open.phase_deg, period=360)))
            if turns_deg.max() > _MOST_TURN_DEG:
                raise InputError(
                    f"the calibration {self.name} turns by {turns_deg.max():.0f}° between its points, too much to "
                    "interpolate. Use its own frequencies, or calibrate again."
                )

    def _holds(self, freqs_hz: ArrayLike) -> bool:
        places = np.interp(np.asarray(freqs_hz, dtype=float), self.freqs_hz, np.arange(len(self.freqs_hz)))
        return bool(np.allclose(places, places.round(), rtol=0, atol=1e-3))

    def degeneracy(self) -> str | None:
        """Why these three cannot define a correction, if they cannot. It needs their phases."""
        read = {name: self.readings(name) for name in IDEALS}
        scale = np.max([np.abs(values) for values in read.values()], axis=0)
        for one, other in combinations(IDEALS, 2):
            if (alike := np.abs(read[one] - read[other]) < _LEAST_SEPARATION * scale).any():
                where = f"{alike.sum()} of {len(alike)} frequencies, from {self._first(alike)}"
                return f"the {one} and the {other} read alike at {where}"
        source_match = (read["open"] + read["short"] - 2 * read["load"]) / (read["open"] - read["short"])
        if (active := np.abs(source_match) > _MOST_SOURCE_MATCH).any():
            return f"from {self._first(active)} they imply a port that reflects everything, as when two are swapped"
        return None

    def _first(self, flags: np.ndarray) -> str:
        return format_frequency(self.freqs_hz[int(np.argmax(flags))])

    def correct(self, freqs_hz: Floats, raw: Complexes) -> Complexes:
        """The three-term one-port correction, with the standards taken as ideal."""
        import skrf
        from scipy.interpolate import CubicSpline

        # Readings may repeat or fall in frequency, which scikit-rf refuses, so it is given their places instead.
        places = skrf.Frequency.from_f(np.arange(1, len(freqs_hz) + 1), unit="hz")

        def network(values: ArrayLike) -> Any:
            return skrf.Network(frequency=places, s=np.broadcast_to(values, len(freqs_hz)).astype(complex))

        def between(values: Complexes) -> Any:
            return CubicSpline(self.freqs_hz, values)(freqs_hz) if len(values) > 1 else values

        calibration = skrf.calibration.OnePort(
            measured=[network(between(self.readings(name))) for name in IDEALS],
            ideals=[network(ideal) for ideal in IDEALS.values()],
        )
        return np.asarray(calibration.apply_cal(network(raw)).s[:, 0, 0])


def calibration_of(files: dict[str, Readings]) -> Calibration:
    """From a file for each standard, at the frequencies that they share."""
    rows = {name: {row["freq_hz"]: row for row in files[name].rows()} for name in IDEALS}
    freqs_hz = sorted(rows["open"].keys() & rows["short"].keys() & rows["load"].keys())
    names = ", ".join(files[name].name for name in IDEALS)
    if len(freqs_hz) < 0.9 * min(map(len, rows.values())):
        raise InputError(f"{names} are not at the same frequencies. Measure all three on one sweep.")
    standards: dict[str, Any] = {}
    for name in IDEALS:
        phases = [rows[name][freq_hz].get("phase_deg") for freq_hz in freqs_hz]
        sizes = [rows[name][freq_hz]["gamma"] for freq_hz in freqs_hz]
        standards[name] = Standard.model_validate({"size": sizes, "phase_deg": () if None in phases else phases})
    simulated = any(file.simulated for file in files.values())
    return Calibration(
        name=names, origin="simulated" if simulated else "measured", freqs_hz=tuple(freqs_hz), **standards
    )


def read_calibration(path: Path) -> Calibration:
    """A session's folder, the calibration file in it, or NanoVNA-Saver's table of raw standards."""
    if path.is_dir():
        if not (path / CALIBRATION_FILE).exists():
            raise InputError(
                f"{path} holds no {CALIBRATION_FILE}. Give a session whose standards were read and passed."
            )
        return read_calibration(path / CALIBRATION_FILE).model_copy(update={"name": path.resolve().name})
    text = read_text(path, _MAX_BYTES)
    if not text.lstrip().startswith("{"):
        return _from_table(path)
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: damaged: {error}. lpdalab report on its session writes it again.") from error
    check_version(data, FORMAT, path)
    return validated(Calibration, data | {"name": path.name}, str(path))


def _from_table(path: Path) -> Calibration:
    from lpdalab.formats.reader import read_measurement

    read = read_measurement(path, "reflection")
    if not all(f"{name}_re" in read.table for name in IDEALS):
        raise InputError(f"{path}: is not a calibration. For a file per standard, use --open, --short and --load.")
    files = {}
    for name in IDEALS:
        columns = {
            "freq_hz": read.table["freq_hz"],
            "gamma": abs(read.s(name)),
            "phase_deg": np.angle(read.s(name), True),
        }
        data = {key: np.asarray(column).tolist() for key, column in columns.items()}
        files[name] = validated(Readings, {"name": path.name, "simulated": read.simulated, **data}, str(path))
    return calibration_of(files).model_copy(update={"name": path.name})


NamedCalibration = Annotated[Calibration, from_file(read_calibration)]
