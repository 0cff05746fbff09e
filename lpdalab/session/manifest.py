"""session.json: what was measured, with what, and how far it got."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from lpdalab.antenna.geometry import Antenna
from lpdalab.bench.config import BenchConfig, InstrumentTable
from lpdalab.bench.preflight import Finding
from lpdalab.bench.roles import ROLES
from lpdalab.errors import InputError
from lpdalab.formats.text import read_text
from lpdalab.schema import Schema, validated
from lpdalab.session.procedure import Chosen

FORMAT = 2
"""Format 2 only adds keys, each with a default that says what format 1 meant, so one schema reads both."""
_MAX_BYTES = 50_000_000
Status = Literal["running", "complete", "interrupted", "failed"]


class Drift(Schema):
    """One point, read before a break and again after it."""

    point: dict[str, float | int | str | None]
    before_db: float
    after_db: float


class Leg(Schema):
    """One stretch of measuring: the first run, or a resume."""

    started: str
    software: str
    first_point: int
    ended: str | None = None
    """Why it ended, unless it was killed."""
    retries: int = 0
    drift: Drift | None = None
    changed_tables: dict[str, InstrumentTable] = {}  # noqa: RUF012 - pydantic copies defaults
    """By role, the instruments that had another port or other waits than at the start."""
    revisions: dict[str, int] = {}  # noqa: RUF012 - pydantic copies defaults
    """Of the dialogue of each role's driver, and of the "procedure". One that is not named is the first."""


class Manifest(Schema):
    procedure: str
    status: Status = "running"
    simulated: bool
    software: str
    bench: BenchConfig
    bench_file: str | None = None
    """Where the bench came from, so that resume can see a renamed port or a changed set-up."""
    antenna: Antenna
    chosen: Chosen = "given"
    """With "none", the antenna is a stand-in for the link budget and the simulators."""
    settings: dict[str, Any]
    layout: dict[str, Any] = {}  # noqa: RUF012 - pydantic copies defaults
    columns: dict[str, Literal["float", "int", "str"]]
    points: int | None = None
    """How many there were when the last leg ended."""
    instruments: dict[str, str] = {}  # noqa: RUF012 - pydantic copies defaults
    preflight: tuple[Finding, ...] = ()
    warnings: tuple[str, ...] = ()
    legs: tuple[Leg, ...] = ()

    @property
    def changed_tables(self) -> dict[str, InstrumentTable]:
        """Those of the latest leg."""
        tables = self.legs[-1].changed_tables if self.legs else {}
        return {role: table for role, table in tables.items() if role in ROLES}

    def as_stored(self) -> dict[str, Any]:
        return {"format": FORMAT, **self.model_dump(mode="json")}

    def to_json(self) -> str:
        return json.dumps(self.as_stored(), indent=1) + "\n"

    def __repr__(self) -> str:
        return f"<Manifest of {self.procedure}: {self.status}, {self.antenna.name} on {self.bench.name}>"


class NewerFormat(InputError):
    pass


def read_manifest(path: Path) -> Manifest:
    try:
        data = json.loads(read_text(path, _MAX_BYTES))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: damaged ({error}).") from error
    return manifest_of(data, str(path))


def manifest_of(data: Any, where: str) -> Manifest:
    version = data.get("format") if isinstance(data, Mapping) else None
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{where}: damaged: it has no format version.")
    if version > FORMAT:
        raise NewerFormat(
            f"{where}: written in format {version}; this release reads up to {FORMAT}. Upgrade lpdalab, "
            "or give points.csv alone to lpdalab check."
        )
    return validated(Manifest, {key: value for key, value in data.items() if key != "format"}, f"{where}: damaged")
