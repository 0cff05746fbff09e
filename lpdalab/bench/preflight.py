"""What is found out before RF goes on."""

from dataclasses import dataclass, field
from typing import Literal

from lpdalab.schema import Schema


class Finding(Schema):
    id: str
    severity: Literal["refuse", "warn"] = "warn"
    message: str
    """The problem, then the setting that cures it."""
    level_dbm: float | None = None
    """The generator level that cures it, where one does."""


@dataclass(frozen=True)
class Preflight:
    points: int | None = None
    duration_s: float | None = None
    """Instrument time, without what the operator needs."""
    findings: list[Finding] = field(default_factory=list)
    budget: list[dict[str, float | str | None]] = field(default_factory=list)
    """The link budget, a row per frequency and plane."""

    def __repr__(self) -> str:
        return f"<Preflight: {self.points} points, findings {[finding.id for finding in self.findings]}>"
