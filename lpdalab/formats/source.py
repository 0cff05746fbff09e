"""What every step of reading one measurement file needs, and what it has to tell."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lpdalab.formats.measurement import Hints
from lpdalab.formats.strays import named_lines


@dataclass
class Source:
    path: Path
    hints: Hints
    notes: list[str] = field(default_factory=list)
    incomplete: bool = False
    simulated: bool = False
    carried: dict[str, Any] = field(default_factory=dict)
    """What one table's title says for the tables after it too."""
    meta: dict[str, Any] = field(default_factory=dict)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def leave_out(self, lines: Iterable[int], why: str, *, lost: bool) -> None:
        """`lost` says that they hold a reading, and not just the mark of one that was never taken."""
        if lines := list(lines):
            self.note(f"Left out, {why}: {named_lines(lines)}.")
            self.incomplete |= lost
