"""What a procedure gives the runner, and what it gets back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Literal, Protocol, TypeVar

from lpdalab.antenna.geometry import Antenna
from lpdalab.bench.bench import Bench
from lpdalab.bench.config import BenchConfig
from lpdalab.bench.preflight import Preflight
from lpdalab.report.panel import Panel
from lpdalab.report.result import Result
from lpdalab.schema import Schema

if TYPE_CHECKING:
    import pandas as pd

Value = float | int | str | None
Row = dict[str, Any]
Chosen = Literal["given", "default", "none"]
"""How a run came by its model."""
SettingsT = TypeVar("SettingsT", bound=Schema)


def model_text(model: Antenna | None, chosen: Chosen = "given") -> str:
    if model is None:
        return "none"
    return model.name + ", only the default. Give yours with --antenna, or --antenna none" * (chosen == "default")


@dataclass(frozen=True)
class Setup(Generic[SettingsT]):
    """All that is declared about a run. It never holds a simulator's hidden truth."""

    bench: BenchConfig
    antenna: Antenna
    settings: SettingsT
    chosen: Chosen = "given"
    layout: Mapping[str, Any] = field(default_factory=dict)
    """The preflight's, as the session keeps it. It is empty during the preflight, and in a session of format 1."""

    @property
    def model_text(self) -> str:
        return model_text(self.model, self.chosen)

    @property
    def model(self) -> Antenna | None:
        """What the readings are judged against. With none, `antenna` only stands in for the link budget."""
        return None if self.chosen == "none" else self.antenna


class Run(Protocol):
    """A procedure's view of the runner."""

    @property
    def bench(self) -> Bench:
        """For planning. Instruments and the operator are only spoken to inside `take`."""

    def expect(self, points: int) -> None:
        """Say how many points the whole run will take, for the progress line."""

    def take(self, measure: Callable[..., Mapping[str, Value]], /, **key: Value) -> Row:
        """Record one point: `key`, and the readings that `measure(bench, **key)` returns.

        After a fault `measure` is called again, so it must ask for all that the point needs: mounting,
        angle, frequency. On resume it is not called, and the stored row comes back. The order of points may
        therefore depend on the set-up and on rows already returned, and on nothing else.
        """


@dataclass(frozen=True)
class Procedure(Generic[SettingsT]):
    name: str
    summary: str
    settings: type[SettingsT]
    """Each field becomes a flag. Its `title` is the flag's name, and its `description` the help."""
    roles: Sequence[str] | Callable[[Setup[SettingsT]], Sequence[str]]
    columns: Mapping[str, type]
    """The columns of points.csv, each float, int or str. A value that is left out is stored empty."""
    measure: Callable[[Run, Setup[SettingsT]], None]
    analyse: Callable[[Setup[SettingsT], "pd.DataFrame"], Result]
    """Given the points alone, which may be those of an unfinished run."""
    preflight: Callable[[Bench, Setup[SettingsT]], Preflight] | None = None
    """Given a bench that is not yet connected."""
    drift_column: str | None = None
    """A level in dB. On resume, the point with the highest is read again to show drift across the break."""
    mounting_columns: Sequence[str] = ()
    """Points that agree in these need no remounting between them."""
    live: Callable[[Setup[SettingsT], "pd.DataFrame"], Sequence[Panel]] | None = None
    """What --live shows of the points so far, which may be none. Called in the window's own process."""
    simulated: Callable[[Setup[SettingsT]], bool] | None = None
    """Whether the points are simulated, where they may come from a file and not from the bench."""

    row_problem: Callable[[Row], str | None] | None = None
    """Why a stored point cannot be one of this procedure's. It is then left out, as damage."""
    without_model: bool = False
    """Whether `analyse` heeds `setup.model`, so that --antenna none can be given."""
    revision: int = 1
    """Raise it when what a point asks of the bench changes. Stored points must still begin its order of points."""

    @property
    def stored_columns(self) -> dict[str, Any]:
        return {name: kind.__name__ for name, kind in self.columns.items()} | {"time_s": "float", "origin": "str"}

    def is_simulated(self, setup: Setup[SettingsT]) -> bool:
        return self.simulated(setup) if self.simulated else setup.bench.simulated

    def roles_for(self, setup: Setup[SettingsT]) -> Sequence[str]:
        return self.roles(setup) if callable(self.roles) else self.roles
