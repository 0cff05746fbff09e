"""The plan of a pattern sweep, and its preflight."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from lpdalab.arrays import Floats
from lpdalab.bench.bench import Bench
from lpdalab.bench.link_budget import check_link
from lpdalab.bench.preflight import Finding, Preflight
from lpdalab.bench.times import by_hand, prompt_notes
from lpdalab.errors import InputError
from lpdalab.pattern.correction.sweeps import FEWEST_ANGLES
from lpdalab.pattern.plan.adaptive import AdaptivePlan
from lpdalab.pattern.plan.layout import Layout
from lpdalab.pattern.plan.passing import PassingPlan
from lpdalab.pattern.plan.steps import StepPlan, Visit
from lpdalab.pattern.plan.timed import TimedPlan
from lpdalab.pattern.settings import MAX_POINTS, PatternSettings
from lpdalab.rf.site import RangeModel
from lpdalab.schema import validated
from lpdalab.session.procedure import Row, Setup

_ANGLES_DEG = np.arange(360.0)


def plan_for(bench: Bench, settings: PatternSettings, layout: Layout) -> StepPlan:
    kind = AdaptivePlan if settings.adaptive else PassingPlan if settings.continuous else StepPlan
    return kind(bench, settings, layout)


def check_sweep(bench: Bench, setup: Setup[PatternSettings], level_dbm: float) -> Preflight:
    """The link budget, and the plan gone through as if the antenna were its model."""
    settings = setup.settings
    for freq_hz in settings.freqs_hz:
        bench.generator.check(freq_hz, level_dbm)
        bench.analyzer.check(freq_hz)
    if settings.placings > 1 and (angles := len(settings.angles_deg)) < FEWEST_ANGLES:
        raise InputError(
            f"--positions needs at least {FEWEST_ANGLES} angles in a cut, and this one has {angles}. "
            "Use a smaller --step or a wider arc."
        )
    layout = Layout.chosen(bench, setup)
    read_hz = layout.with_neighbours(settings.freqs_hz)
    if (count := settings.point_count * len(read_hz) // len(settings.freqs_hz)) > MAX_POINTS:
        raise InputError(
            f"with the gate's frequencies that is {count} points; the limit is {MAX_POINTS}. "
            "Use a larger step, or --no-gate."
        )
    plan = TimedPlan(bench, settings, layout) if settings.timed else plan_for(bench, settings, layout)
    model = RangeModel(setup.bench.site(), setup.bench.chain, setup.antenna)
    margin_db = settings.dynamic_range_db + settings.noise_margin_db
    analyzer = bench.driver("analyzer")
    link = check_link(model, analyzer, settings.freqs_hz, settings.planes, level_dbm, margin_db, setup.model is None)

    @cache
    def cut_dbm(freq_hz: float, plane: str) -> Floats:
        return level_dbm + model.gain_db(freq_hz, plane, _ANGLES_DEG)

    def expected(visit: Visit) -> Row:
        level = np.interp(visit.target_deg, _ANGLES_DEG, cut_dbm(visit.freq_hz, visit.plane), period=360)
        nearest = min(link.budget, key=lambda row: abs(float(row["freq_hz"] or 0) - visit.freq_hz))
        return {"level_dbm": float(level), "background_dbm": nearest["noise_dbm"]}

    rehearsed = plan.rehearse() if isinstance(plan, TimedPlan) else plan.rehearse(expected)
    notes = [*rehearsed.notes, *link.notes]
    if added := len(read_hz) - len(settings.freqs_hz):
        notes.append(
            f"{added} neighbouring frequencies are read too, to gate out reflections; --no-gate leaves them out."
        )
    if by_hand(bench.rotator) and not settings.timed:
        notes += prompt_notes(rehearsed.prompts or 0, dict(_savings(bench, settings, layout)))
    return replace(
        rehearsed,
        findings=[*link.findings, *rehearsed.findings, *_missed_band(setup)],
        budget=link.budget,
        notes=notes,
        data={"placings": [placing._asdict() for placing in layout.placings], "freqs_hz": sorted(read_hz)},
        layout=layout.model_copy(update={"prompts": rehearsed.prompts}).model_dump(mode="json"),
    )


def _missed_band(setup: Setup[PatternSettings]) -> Iterator[Finding]:
    """Outside its band an antenna's pattern may hardly show a fault, such as an uncrossed feed."""
    settings, own_hz = setup.settings, setup.model.freqs_hz if setup.model else ()
    if own_hz and "freqs_hz" not in settings.model_fields_set:
        low_hz, high_hz = min(own_hz), max(own_hz)
        if sum(low_hz <= freq_hz <= high_hz for freq_hz in settings.freqs_hz) < (2 if high_hz > 2 * low_hz else 1):
            listed = ",".join(dict.fromkeys(f"{hz / 1e6:.4g}" for hz in np.geomspace(low_hz, high_hz, 3)))
            message = f"the default frequencies miss the band of {setup.antenna.name}, so a fault could go unseen."
            yield Finding(id="missed_band", message=f"{message} Use --freq {listed}.")


def _savings(bench: Bench, settings: PatternSettings, layout: Layout) -> Iterator[tuple[str, int]]:
    """Flags, with the prompts that each would leave."""
    coarser_deg = 2 * settings.step_deg
    changes: dict[str, dict[str, Any]] = {
        "--timed": {"timed": True},
        "--mirror": {"mirror": True},
        f"--plane {settings.planes[0]}": {"planes": settings.planes[:1]},
        **({f"--step {coarser_deg:g}": {"step_deg": coarser_deg}} if coarser_deg <= 30 else {}),
    }
    plain = {"freqs_hz": settings.freqs_hz[:1], "repeats": 1, "adaptive": False}
    for flag, change in changes.items():
        with suppress(InputError):
            other = validated(PatternSettings, settings.model_dump(exclude={"fine_step_deg"}) | plain | change, "")
            plan = (TimedPlan if other.timed else StepPlan)(bench, other, Layout(placings=layout.placings))
            checked = plan.rehearse() if isinstance(plan, TimedPlan) else plan.rehearse(lambda visit: {})
            yield f"{flag}{' instead of --adaptive' * settings.adaptive}", checked.prompts or 0
