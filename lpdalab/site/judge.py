"""From a site check's points to the attenuation at each frequency, and the verdict."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lpdalab.gain.readings import reading_problem
from lpdalab.gain.settings import THROUGH
from lpdalab.rf.radiator import radiator
from lpdalab.session.procedure import Setup
from lpdalab.site.plan import Scan, SitePlan
from lpdalab.site.settings import SiteSettings
from lpdalab.site.theory import ROLLS_DEG, modelled_db, theory_db
from lpdalab.verdicts.rules import Verdict, guard_band, unless, worst

CRITERION_DB = 4.0
MOST_DRIFT_DB = 1.0


@dataclass(frozen=True)
class JudgedSite:
    plan: SitePlan
    table: pd.DataFrame
    """A row for each polarization and frequency, whether or not it was read."""
    drift_db: float
    """The largest change between the two throughs."""
    unfit: list[str]
    """Tables of antenna factor on which no pass can rest."""
    verdict: Verdict


def judge_site(setup: Setup[SiteSettings], points: pd.DataFrame) -> JudgedSite:
    plan, points = SitePlan(setup), points.dropna(subset=["level_dbm"])
    points = points.assign(link_db=points["level_dbm"] - points["generator_dbm"] + points["pad_db"].fillna(0))
    direct = points[points["stage"].isin([THROUGH, f"{THROUGH}-again"])]
    across = dict(iter(points.groupby(["stage", "freq_hz"])))
    rows = [
        _row(plan, scan, hz, name, direct[direct["freq_hz"] == hz], across.get((name, hz), points[:0]))
        for name in ROLLS_DEG
        for hz, scan in sorted(((hz, scan) for scan in plan.scans for hz in scan.freqs_hz), key=lambda one: one[0])
    ]
    table = pd.DataFrame([row | {"verdict": point_verdict(row)} for row in rows])
    drift_db = max((float(np.ptp(links_db)) for _, links_db in direct.groupby("freq_hz")["link_db"]), default=0.0)
    unfit = [one.name for one in plan.tables if one.has_failed or (one.simulated and not setup.bench.simulated)]
    verdict = unless(worst(list(table["verdict"])), unfit or drift_db > MOST_DRIFT_DB)
    return JudgedSite(plan, table, drift_db, unfit, verdict)


def point_verdict(row: dict[str, Any]) -> Verdict:
    """The criterion already allows for the instruments. Heights left unread can only have raised the attenuation."""
    if row["problem"]:
        return "inconclusive"
    half_db = row["missed_db"] / 2
    return guard_band(row["deviation_db"] - half_db, half_db, CRITERION_DB, clear=1)


def _row(
    plan: SitePlan, scan: Scan, freq_hz: float, polarization: str, direct: pd.DataFrame, read: pd.DataFrame
) -> dict[str, Any]:
    distance_m = plan.setup.settings.distance_m
    ideal_db = theory_db(freq_hz, polarization, distance_m)
    row: dict[str, Any] = {
        "freq_hz": freq_hz,
        "polarization": polarization,
        "measured_db": math.nan,
        "theory_db": ideal_db,
        "deviation_db": math.nan,
        "antennas_db": _modelled_db(plan, scan, freq_hz, polarization) - ideal_db,
        "missed_db": max(theory_db(freq_hz, polarization, distance_m, scan.heights_m) - ideal_db, 0),
        "height_m": math.nan,
        "problem": "unread",
    }
    if direct.empty or read["height_m"].nunique() < len(scan.heights_m):
        return row
    best = read.iloc[int(read["link_db"].argmax())]
    margins_db = [best["level_dbm"] - read["background_dbm"].max(), *(direct["level_dbm"] - direct["background_dbm"])]
    highest_dbm = max(read["level_dbm"].max(), direct["level_dbm"].max())
    if problem := reading_problem(plan.setup.bench.chain, freq_hz, np.fmin.reduce(margins_db), highest_dbm):
        return row | {"problem": problem}
    measured_db = direct["link_db"].mean() - read["link_db"].max() - plan.factors_db(scan, freq_hz)
    found = {"measured_db": measured_db, "deviation_db": measured_db - ideal_db, "height_m": best["height_m"]}
    return row | found | {"problem": ""}


def _modelled_db(plan: SitePlan, scan: Scan, freq_hz: float, polarization: str) -> float:
    """NaN unless the models are of the antennas in use: beside a table, a default says nothing."""
    ends = plan.ends(scan)
    if (ends[1].table and plan.setup.chosen != "given") or not all(end.models(freq_hz) for end in ends):
        return math.nan
    source, receiver = (radiator(end.specimen.antenna, freq_hz) for end in ends)
    return modelled_db(source, receiver, polarization, plan.setup.settings.distance_m)
