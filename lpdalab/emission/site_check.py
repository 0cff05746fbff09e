"""The result of `lpdalab site`, as a setting of an emission scan."""

import json
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from lpdalab.errors import InputError
from lpdalab.formats.text import read_text
from lpdalab.schema import Positive, Schema, from_file, validated

_MAX_BYTES = 20_000_000


class SitePoint(Schema):
    freq_hz: Positive
    polarization: Literal["horizontal", "vertical"]
    measured_db: float | None
    theory_db: float


class SiteCheck(Schema):
    name: str
    verdict: Literal["pass", "fail", "inconclusive"]
    simulated: bool
    distance_m: Positive
    points: tuple[SitePoint, ...] = Field(min_length=1)

    @property
    def deviation_db(self) -> float:
        """The largest, to either side of theory."""
        return max(
            (abs(one.measured_db - one.theory_db) for one in self.points if one.measured_db is not None), default=0
        )

    @property
    def band_hz(self) -> tuple[float, float]:
        """Where both polarizations were read. Empty, with its ends reversed, if one never was."""
        both = [
            [one.freq_hz for one in self.points if one.polarization == name and one.measured_db is not None]
            for name in ("horizontal", "vertical")
        ]
        return max(min(one, default=1) for one in both), min(max(one, default=0) for one in both)


def read_site_check(path: Path) -> SiteCheck:
    name, path = (path.resolve().name, path / "result.json") if path.is_dir() else (path.name, path)
    text = read_text(path, _MAX_BYTES)
    try:
        result = json.loads(text)
        kept = {key: result[key] for key in ("verdict", "simulated", "distance_m")}
        points = [{key: point[key] for key in SitePoint.model_fields} for point in result["points"]]
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{path} is not the result of lpdalab site. Give that run's folder.") from None
    return validated(SiteCheck, {"name": name, "points": points, **kept}, str(path))


SiteFile = Annotated[SiteCheck, from_file(read_site_check)]
