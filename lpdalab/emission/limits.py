"""Limit lines: built in, in the user's TOML file, or in a table of frequency and field strength."""

import math
import re
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from lpdalab.arrays import Floats
from lpdalab.formats.toml import built_in, check_version, locate, read_toml
from lpdalab.schema import Frequency, Number, Positive, Schema, folder_of, validated

FORMAT = 1
MAX_SEGMENTS = 1000
_DETECTORS = {"qp": "quasi-peak", "quasipeak": "quasi-peak", "pk": "peak", "av": "average", "avg": "average"}
_RANKS = {"average": 1, "rms": 2, "quasi-peak": 3, "peak": 4}


def rank(detector: str | None) -> int:
    """One of a higher rank never reads less. 0 for any other, such as sample, which may miss a signal altogether."""
    return _RANKS.get(detector or "", 0)


def detector_name(value: Any) -> Any:
    word = re.sub(r"[\W_]", "", value.lower()) if isinstance(value, str) else None
    return _DETECTORS.get(word, word) if word else value


Detector = Annotated[Literal["peak", "quasi-peak", "average"], BeforeValidator(detector_name)]


def cispr_bandwidth_hz(freq_hz: float) -> float:
    """The measuring bandwidth of CISPR 16-1-1 in the band that begins at or below this frequency."""
    return 200.0 if freq_hz < 150e3 else 9e3 if freq_hz < 30e6 else 120e3 if freq_hz < 1e9 else 1e6


class Segment(Schema):
    start_hz: Frequency
    stop_hz: Frequency
    level_dbuv_per_m: Number
    stop_level_dbuv_per_m: Number | None = None
    """For a limit that slopes with the logarithm of frequency."""
    distance_m: Positive | None
    """None only in a plain table, which holds at whatever distance it is used."""
    detector: Detector | None
    bandwidth_hz: Frequency | None = None

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.stop_hz <= self.start_hz:
            raise ValueError("stop_hz must be above start_hz.")
        if self.stop_hz < 9e3:
            raise ValueError('a number is in Hz, so this is below 9 kHz. Write it like "230 MHz".')
        return self

    @property
    def measuring_bandwidth_hz(self) -> float:
        return self.bandwidth_hz or cispr_bandwidth_hz(self.start_hz)

    def at(self, freqs_hz: ArrayLike, distance_m: float) -> Floats:
        """Scaled by 20 dB a decade of distance."""
        last = self.level_dbuv_per_m if self.stop_level_dbuv_per_m is None else self.stop_level_dbuv_per_m
        edges = np.log([self.start_hz, self.stop_hz])
        level = np.interp(np.log(np.maximum(freqs_hz, 1.0)), edges, [self.level_dbuv_per_m, last])
        return np.asarray(level + 20 * math.log10((self.distance_m or distance_m) / distance_m))


class Limit(Schema):
    name: str = "limit"
    source: str
    notes: str = ""
    segments: tuple[Segment, ...] = Field(min_length=1, max_length=MAX_SEGMENTS)

    @property
    def is_standard(self) -> bool:
        """How far up it applies then follows from the device's clocks."""
        return bool(re.fullmatch(r"(FCC 15\.109|CISPR 32) class [AB]", self.name))

    def line(self, distance_m: float) -> "LimitLine":
        """Where the limit is tabulated at several distances, the nearest serves."""

        def remoteness(segment: Segment) -> float:
            return abs(math.log((segment.distance_m or distance_m) / distance_m))

        def is_superseded(one: Segment) -> bool:
            return any(
                other.detector == one.detector
                and other.start_hz <= one.start_hz
                and one.stop_hz <= other.stop_hz
                and remoteness(other) < remoteness(one)
                for other in self.segments
            )

        kept = [segment for segment in self.segments if not is_superseded(segment)]
        return LimitLine(sorted(kept, key=lambda segment: segment.start_hz), distance_m)


class LimitLine:
    """A limit at one distance."""

    def __init__(self, segments: list[Segment], distance_m: float) -> None:
        self.segments, self.distance_m = segments, distance_m
        self.band_hz = segments[0].start_hz, max(segment.stop_hz for segment in segments)

    def at(self, freqs_hz: ArrayLike, within_hz: float = 0) -> Floats:
        """The tighter value at an edge, or within `within_hz` of one. NaN where there is no limit."""
        freqs = np.asarray(freqs_hz, dtype=float)
        levels = np.full(freqs.shape, np.nan)
        for segment in self.segments:
            inside = (segment.start_hz - within_hz <= freqs) & (freqs <= segment.stop_hz + within_hz)
            if inside.any():
                levels = np.fmin(levels, np.where(inside, segment.at(freqs, self.distance_m), np.nan))
        return levels

    def segment_at(self, freq_hz: float) -> Segment:
        """The one that sets the limit here, or the nearest."""
        return min(
            self.segments,
            key=lambda one: (
                max(one.start_hz - freq_hz, freq_hz - one.stop_hz, 0),
                float(one.at(freq_hz, self.distance_m)),
            ),
        )

    def of(self, detector: str | None) -> "LimitLine | None":
        """The part that is measured with this detector."""
        own = [segment for segment in self.segments if segment.detector == detector]
        return LimitLine(own, self.distance_m) if own else None

    def within(self, low_hz: float, high_hz: float) -> list[Segment]:
        return [segment for segment in self.segments if segment.start_hz < high_hz and low_hz < segment.stop_hz]


def load_limit(name: str | Path, relative_to: Path | None = None) -> Limit:
    if isinstance(name, str):
        plain = re.sub(r"class|part|15\.?109|15|[\W_]", "", name.lower())
        name = next((known for known in built_in("limits") if known.replace("-", "") == plain), name)
    path = locate(name, "limit", "limits", relative_to)
    if path.suffix.lower() != ".toml":
        return _from_table(path)
    data = read_toml(path)
    check_version(data, FORMAT, path)
    limit = validated(Limit, data, str(path))
    return limit if "name" in limit.model_fields_set else limit.model_copy(update={"name": path.stem})


def _from_table(path: Path) -> Limit:
    from lpdalab.formats.reader import read_correction

    found = read_correction(path, "limit_dbuv_per_m")
    segments = [
        {"start_hz": start, "stop_hz": stop, "level_dbuv_per_m": first, "stop_level_dbuv_per_m": last}
        | {"distance_m": None, "detector": None}
        for (start, first), (stop, last) in pairwise(found.table.itertuples(index=False))
        if stop > start
    ]
    notes = " ".join(["A plain table names no distance or detector; it is used as it stands.", *found.notes])
    return validated(Limit, {"name": path.stem, "source": path.name, "notes": notes, "segments": segments}, str(path))


def _resolve(value: Any, info: ValidationInfo) -> Any:
    return load_limit(value, folder_of(info)) if isinstance(value, str | Path) else value


NamedLimit = Annotated[Limit, BeforeValidator(_resolve)]
