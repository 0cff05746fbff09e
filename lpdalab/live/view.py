"""From what a run said of itself to its panels, in the window's process."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any

import pandas as pd

from lpdalab import plugins
from lpdalab.antenna.geometry import Antenna
from lpdalab.bench.config import BenchConfig
from lpdalab.report.panel import Panel
from lpdalab.session.points import as_frame
from lpdalab.session.procedure import Procedure, Row, Setup

_READINGS = ("_dbm", "_db", "_dbuv", "swr")
_MOST_PANELS = 4


def view_of(header: Mapping[str, Any]) -> Callable[[list[Row]], Sequence[Panel]]:
    columns = header["columns"] | {"time_s": "float", "origin": "str"}
    procedure = _find(header) if header["has_view"] else None
    if procedure is None or (live := procedure.live) is None:
        return lambda rows: plain_panels(as_frame(rows, columns))
    setup = Setup(
        BenchConfig.model_validate(header["bench"]),
        Antenna.model_validate(header["antenna"]),
        procedure.settings.model_validate(header["settings"]),
        header["chosen"],
        header["layout"],
    )
    return lambda rows: live(setup, as_frame(rows, columns))


def _find(header: Mapping[str, Any]) -> Procedure[Any] | None:
    """By entry point, or else beside its measure function."""
    name = header["procedure"]
    if name in plugins.available("procedures"):
        found: Procedure[Any] = plugins.load("procedures", name)
        return found
    # A script is never run again to find its procedure: without a guard it would start a second measurement.
    if header["module"] in (None, "__main__"):
        return None
    names = vars(import_module(header["module"]))
    return next((one for one in names.values() if isinstance(one, Procedure) and one.name == name), None)


def plain_panels(points: pd.DataFrame) -> list[Panel]:
    """For a procedure with no view of its own: its readings, against whichever of angle, frequency or time varies."""
    numbers = [name for name in points.select_dtypes("number") if name not in ("angle_deg", "freq_hz", "time_s")]
    readings = [name for name in numbers if str(name).endswith(_READINGS)] or numbers
    x = next((name for name in ("angle_deg", "freq_hz") if name in points and points[name].nunique() > 1), "time_s")
    x_label = {"angle_deg": "Angle, °", "freq_hz": None, "time_s": "Bench time, s"}[x]
    return [Panel(str(name), points[x], points[name], x_label=x_label) for name in readings[:_MOST_PANELS]]
