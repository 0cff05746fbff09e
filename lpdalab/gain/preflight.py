"""The preflight of a gain calibration."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from lpdalab.bench.bench import Bench
from lpdalab.bench.link_budget import check_link
from lpdalab.bench.preflight import Finding, Preflight
from lpdalab.bench.times import ReadingTimes, by_hand, opening_prompts
from lpdalab.gain.plan import choose_layout, prompts_before, visits
from lpdalab.gain.readings import LEAST_SNR_DB
from lpdalab.gain.settings import GainPlan, GainSettings
from lpdalab.gain.through import plan_through
from lpdalab.rf.site import RangeModel
from lpdalab.rf.specimen import port_reflections
from lpdalab.session.procedure import Setup

_WANTED_SNR_DB = LEAST_SNR_DB + 10
_NOTABLE_RIPPLE_DB = 0.4


def check_calibration(bench: Bench, setup: Setup[GainSettings]) -> Preflight:
    plan = GainPlan.of(setup)
    for freq_hz in plan.freqs_hz:
        bench.generator.check(freq_hz, plan.level_dbm)
        bench.analyzer.check(freq_hz)
    if setup.bench.rotator:
        bench.rotator.route([0])
    plan = replace(plan, layout=choose_layout(bench, plan))
    plan_through(bench, plan.read_hz, plan.level_dbm, setup.settings.pad_db)
    findings: dict[str, Finding] = {}
    budget: list[dict[str, float | str | None]] = []
    for pair in plan.pairs:
        mounted = {hz: [plan.specimen(name, hz) for name in pair[:2]] for hz in plan.freqs_hz}
        for (transmitting, receiving), freqs_hz in groupby(mounted, mounted.__getitem__):
            site = setup.bench.site().model_copy(update={"source_antenna": transmitting.antenna})
            model = RangeModel(site, setup.bench.chain.model_copy(update={"feed": receiving.feed}), receiving.antenna)
            planes, analyzer = [setup.settings.plane], bench.driver("analyzer")
            link = check_link(model, analyzer, list(freqs_hz), planes, plan.level_dbm, _WANTED_SNR_DB)
            budget += [{"pair": pair.name, **row} for row in link.budget]
            for finding in link.findings:
                worst = findings.setdefault(finding.id, finding)
                if finding.id != "noise_floor" and (finding.level_dbm or 0) < (worst.level_dbm or 0):
                    findings[finding.id] = finding
    order, times = list(visits(plan)), ReadingTimes.of(bench)
    turning = setup.bench.rotator is not None and (by_hand(bench.rotator) + opening_prompts(bench))
    return Preflight(
        len(order),
        sum(1 + visit.background for visit in order) * (times.reading_s + times.retune_s),
        [*findings.values(), *_mismatch(plan)],
        budget,
        prompts=prompts_before(plan, order)[-1] + turning,
        notes=list(_notes(plan)),
        data={"placings": [placing._asdict() for placing in plan.layout.placings], "freqs_hz": plan.read_hz},
        layout=plan.layout.model_dump(mode="json"),
    )


def _notes(plan: GainPlan) -> Iterator[str]:
    if added := len(plan.layout.neighbours_hz):
        yield f"{added} neighbouring frequencies are read too, to take echoes out; --no-gate leaves them out."
    if plan.settings.placings == 1 and plan.bench.site().surroundings == "room":
        yield "Multipath will be left out of the interval. --positions 4 measures it."
    if plan.settings.placings > 1 and plan.settings.method != "two" and not plan.settings.reference:
        yield "Each dipole is mounted again at each placing. A broadband --reference takes fewer prompts."


def _mismatch(plan: GainPlan) -> Iterator[Finding]:
    port_swr = plan.bench.uncertainty.port_swr
    worst = max(
        port_reflections(plan.bench.chain, freq_hz, port_swr)[1] * plan.specimen("test", freq_hz).reflection(freq_hz)
        for freq_hz in plan.freqs_hz
    )
    if (ripple_db := -20 * math.log10(1 - worst)) > _NOTABLE_RIPPLE_DB:
        message = (
            f"the antenna's mismatch, against instruments of SWR {port_swr:g}, can put the gain out by "
            f"{ripple_db:.1f} dB. Put a 6 or 10 dB attenuator at the antenna end of each cable and declare it in "
            "[chain]."
        )
        yield Finding(id="mismatch", message=message)
