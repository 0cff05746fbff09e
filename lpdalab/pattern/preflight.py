"""The plan of a pattern sweep, and its preflight."""

from dataclasses import replace
from functools import cache

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.bench.bench import Bench
from lpdalab.bench.link_budget import check_link
from lpdalab.bench.preflight import Preflight
from lpdalab.pattern.plan.adaptive import AdaptivePlan
from lpdalab.pattern.plan.passing import PassingPlan
from lpdalab.pattern.plan.steps import StepPlan, Visit
from lpdalab.pattern.settings import PatternSettings
from lpdalab.rf.site import RangeModel
from lpdalab.session.procedure import Row, Setup

_ANGLES_DEG = np.arange(360.0)


def plan_for(bench: Bench, settings: PatternSettings) -> StepPlan:
    return (AdaptivePlan if settings.adaptive else PassingPlan if settings.continuous else StepPlan)(bench, settings)


def check_sweep(bench: Bench, setup: Setup[PatternSettings], level_dbm: float) -> Preflight:
    """The link budget, and the plan gone through as if the antenna were its model."""
    settings = setup.settings
    for freq_hz in settings.freqs_hz:
        bench.generator.check(freq_hz, level_dbm)
        bench.analyzer.check(freq_hz)
    plan = plan_for(bench, settings)
    model = RangeModel(setup.bench.site(), setup.bench.chain, setup.antenna)
    margin_db = settings.dynamic_range_db + settings.noise_margin_db
    link = check_link(model, bench.driver("analyzer"), settings.freqs_hz, settings.planes, level_dbm, margin_db)

    @cache
    def cut_dbm(freq_hz: float, plane: str) -> Floats:
        return level_dbm + model.gain_db(freq_hz, plane, _ANGLES_DEG)

    def expected(visit: Visit) -> Row:
        level = np.interp(visit.target_deg, _ANGLES_DEG, cut_dbm(visit.freq_hz, visit.plane), period=360)
        nearest = min(link.budget, key=lambda row: abs(float(row["freq_hz"] or 0) - visit.freq_hz))
        return {"level_dbm": float(level), "background_dbm": nearest["noise_dbm"]}

    rehearsed = plan.rehearse(expected)
    return replace(rehearsed, findings=link.findings + rehearsed.findings, budget=link.budget)
