"""The live view of a site check: the strongest reading so far at each frequency, as attenuation."""

import pandas as pd

from lpdalab.gain.settings import THROUGH
from lpdalab.report.panel import Panel
from lpdalab.session.procedure import Setup
from lpdalab.site.plan import SitePlan
from lpdalab.site.settings import SiteSettings
from lpdalab.site.theory import ROLLS_DEG, theory_db


def site_panels(setup: Setup[SiteSettings], points: pd.DataFrame) -> list[Panel]:
    plan, panels = SitePlan(setup), []
    links_db = points["level_dbm"] - points["generator_dbm"] + points["pad_db"].fillna(0)
    best_db = links_db.groupby([points["stage"], points["freq_hz"]]).max().to_dict()
    for name in ROLLS_DEG:
        found_db = {
            hz: best_db[THROUGH, hz] - best_db[name, hz] - plan.factors_db(scan, hz)
            for scan in plan.scans
            for hz in scan.freqs_hz
            if (name, hz) in best_db and (THROUGH, hz) in best_db
        }
        read = list(found_db), list(found_db.values())
        ideal_db = [theory_db(hz, name, setup.settings.distance_m) for hz in plan.freqs_hz]
        panels.append(Panel(f"Site attenuation, {name}", *read, plan.freqs_hz, ideal_db, "dB", "Theory"))
    return panels
