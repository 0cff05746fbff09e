"""The preflight of a gain calibration."""

import math
from collections.abc import Iterator
from itertools import groupby

from lpdalab.bench.bench import Bench
from lpdalab.bench.link_budget import check_link
from lpdalab.bench.preflight import Finding, Preflight
from lpdalab.gain.calibration import LEAST_SNR_DB
from lpdalab.gain.settings import GainPlan, GainSettings
from lpdalab.gain.through import plan_through
from lpdalab.rf.site import RangeModel
from lpdalab.rf.specimen import port_reflections
from lpdalab.session.procedure import Setup

_WANTED_SNR_DB = LEAST_SNR_DB + 10
_NOTABLE_RIPPLE_DB = 0.4


def check_calibration(bench: Bench, setup: Setup[GainSettings]) -> Preflight:
    plan = GainPlan(setup.bench, setup.antenna, setup.settings)
    for freq_hz in plan.freqs_hz:
        bench.generator.check(freq_hz, plan.level_dbm)
        bench.analyzer.check(freq_hz)
    if setup.bench.rotator:
        bench.rotator.route([0])
    plan_through(bench, plan.freqs_hz, plan.level_dbm, setup.settings.pad_db)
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
    readings = plan.point_count * (1 + 1 / setup.settings.repeats)
    reading_s = bench.driver("generator").step_time_s + bench.driver("analyzer").step_time_s
    return Preflight(plan.point_count, readings * reading_s, [*findings.values(), *_mismatch(plan)], budget)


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
            "[chain], or declare a lower port_swr in [uncertainty]."
        )
        yield Finding(id="mismatch", message=message)
