"""What is found out before RF goes on."""

from dataclasses import dataclass, field
from typing import Any, Literal

from lpdalab.schema import Schema
from lpdalab.units import format_duration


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
    prompts: int | None = None
    """How often the operator will be asked, at most."""
    notes: list[str] = field(default_factory=list)
    """Sentences for the dry run and the start of a run, such as the flags that would cut the prompts."""
    data: dict[str, Any] = field(default_factory=dict)
    """Further keys of the dry run's JSON."""
    layout: dict[str, Any] = field(default_factory=dict)
    """What was chosen for this run, as JSON. The session keeps it, so that it resumes under any later release."""

    @property
    def outlook(self) -> list[str]:
        """What the run will take, in sentences."""
        parts = [f"{self.points} points"] if self.points else []
        parts += [f"about {format_duration(self.duration_s)} of bench time"] if self.duration_s else []
        parts += [f"at most {self.prompts} prompt{'s' * (self.prompts > 1)}"] if self.prompts else []
        line = ", ".join(parts)
        return [f"{line[0].upper()}{line[1:]}.", *self.notes] if parts else self.notes

    def __repr__(self) -> str:
        return f"<Preflight: {self.points} points, findings {[finding.id for finding in self.findings]}>"
