"""What an analysis concludes, and what a report is made of."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lpdalab.arrays import spread
from lpdalab.verdicts.rules import Verdict

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MOST_ACTIONS = 3


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Plot:
    name: str
    """The image's file name, without its ending."""
    caption: str
    draw: Callable[["Figure"], None]
    size_in: tuple[float, float] = (9.0, 4.5)


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[str | Table | Plot]
    """A str is a paragraph of plain text."""


@dataclass(frozen=True)
class Result:
    title: str
    verdict: Verdict
    headline: str
    """One sentence on why."""
    remarks: Sequence[str] = ()
    """Sentences that stand under the verdict, in the report and in the terminal."""
    overview: Table | None = None
    """The main figures, narrow enough for a terminal."""
    causes: Sequence[Mapping[str, Any]] = ()
    """Likeliest first, each with at least id, estimate, unit and evidence."""
    data: Mapping[str, Any] = field(default_factory=dict)
    """Further keys of result.json."""
    sections: Sequence[Section] = ()
    tables: Mapping[str, "pd.DataFrame"] = field(default_factory=dict)
    """Derived tables, each saved as <name>.csv."""
    files: Mapping[str, Callable[[Path], None]] = field(default_factory=dict)
    """Other derived files: for each file name, what writes it."""
    judged: bool = True
    """False where there was nothing to judge against: the verdict is then null."""
    actions: Sequence[str] = ()
    """What to do next, most useful first. The first three stand beside the verdict."""
    highlights: Sequence[Table] = ()
    """Small tables that stand with the overview."""
    facts: Mapping[str, str] = field(default_factory=dict)
    """What stands under the title, such as the model and the date."""

    @property
    def shown_verdict(self) -> Verdict | None:
        return self.verdict if self.judged else None

    @property
    def to_do(self) -> list[str]:
        """The likeliest cause's cure comes first, unless the result could not be judged."""
        cures = [str(cause["action"]) for cause in self.causes if cause.get("action")]
        first = [*self.actions, *cures] if self.verdict == "inconclusive" else [*cures[:1], *self.actions, *cures]
        return list(dict.fromkeys(first))

    @property
    def notes(self) -> list[str]:
        """All that does not stand beside the verdict."""
        further = [action for action in self.to_do[MOST_ACTIONS:] if not any(action in one for one in self.remarks)]
        return [*self.remarks, *further]

    def __repr__(self) -> str:
        return f"<Result {self.title}: {self.verdict if self.judged else 'not judged'}>"


def figure_text(value: float | None, digits: int = 1) -> str:
    """A number for a table; a dash where there is none."""
    return "–" if value is None or value != value else f"{round(value, digits) + 0:.{digits}f}"


def drawn_frequencies(freqs_hz: Iterable[float], most: int, first_hz: Iterable[float] = ()) -> list[float]:
    """Those that a figure has room for, rising: `first_hz`, such as did not pass, then a spread over the band."""
    every = sorted(set(freqs_hz))
    return sorted(list(dict.fromkeys([*first_hz, *(every[index] for index in spread(len(every), most))]))[:most])
