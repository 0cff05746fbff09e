"""The live view of a scan: the highest reading of each span, with the device off and on."""

import pandas as pd

from lpdalab.emission.plan import EmissionPlan
from lpdalab.emission.plots import limit_curve
from lpdalab.emission.settings import EmissionSettings
from lpdalab.report.panel import Panel
from lpdalab.session.procedure import Setup


def emission_panels(setup: Setup[EmissionSettings], points: pd.DataFrame) -> list[Panel]:
    plan = EmissionPlan(setup.bench, setup.model, setup.settings)
    panels = []
    for title, stages in (("Device off", ["ambient"]), ("Device on", ["prescan", "turn", "height", "final"])):
        own = points[points["stage"].isin(stages)]
        highest = (
            own.sort_values("level_dbm").drop_duplicates(["start_hz", "stop_hz"], keep="last").sort_values("freq_hz")
        )
        field = plan.field_dbuv_per_m(highest["freq_hz"].to_numpy(), highest["level_dbm"])
        panels.append(Panel(title, highest["freq_hz"], field, *limit_curve(plan), "dBµV/m", "Limit"))
    return panels
