"""Each rule, just to either side of its threshold."""

from collections import defaultdict

import numpy as np
import pytest

from lpdalab import load_antenna
from lpdalab.bench.config import BenchConfig
from lpdalab.bench.roles import Peak
from lpdalab.emission.assessment import AmbientZone, Assessment, Curve, judged
from lpdalab.emission.budget import budget_at
from lpdalab.emission.clocks import hidden_harmonics
from lpdalab.emission.judge import judge_assessment
from lpdalab.emission.plan import EmissionPlan
from lpdalab.emission.saved import assess_trace
from lpdalab.emission.scanned import _check_overload, assess_scan
from lpdalab.emission.settings import EmissionSettings
from lpdalab.emission.traces import SavedTrace
from tests.support.runs import measure

FREQS_HZ = np.linspace(400e6, 500e6, 1001)
LIMIT = 20 * np.log10(200)


def trace(level=10.0, **fields):
    fields = {"rbw_hz": 120e3} | fields
    return SavedTrace(name="t", freqs_hz=tuple(FREQS_HZ), levels_db=(level,) * 1001, unit="dbuv_per_m", **fields)


def plan(**settings):
    points = [{"freq_hz": hz, "polarization": name} for hz in (30e6, 1e9) for name in ("horizontal", "vertical")]
    site = {"name": "s", "verdict": "pass", "simulated": False, "distance_m": 3}
    site["points"] = [one | {"measured_db": 0, "theory_db": 0} for one in points]
    given = EmissionSettings(**{"trace": trace(), "band_hz": (400e6, 500e6), "site": site} | settings)
    return EmissionPlan(BenchConfig(), load_antenna("lpda-300-1000"), given)


PLAN = plan()


def signal(margin_db, source="device", rbw_hz=120e3, **details):
    return judged(PLAN, Peak(450e6, float(PLAN.limit_dbm(450e6)) - margin_db, rbw_hz), source, **details)


def verdict(*emissions, **found):
    return judge_assessment(PLAN, Assessment(list(emissions), **found)).verdict


def zone(start_hz, stop_hz, field=LIMIT):
    return AmbientZone(start_hz, stop_hz, start_hz, field, LIMIT)


def test_the_device_over_the_limit():
    assert [verdict(signal(db)) for db in (0.01, -0.01)] == ["pass", "fail"]


def test_the_addition_for_an_unchecked_site():
    unchecked = plan(site=None)
    excess_db = budget_at(unchecked, 450e6).expanded - 6.3
    peaks = (Peak(450e6, float(unchecked.limit_dbm(450e6)) - db, 120e3) for db in (excess_db + 0.01, excess_db - 0.01))
    assert [judged(unchecked, peak, "device").verdict for peak in peaks] == ["pass", "inconclusive"]


def test_a_band_that_is_not_covered():
    plans = (plan(band_hz=(400e6, stop_hz)) for stop_hz in (500.04e6, 500.06e6))
    assert [judge_assessment(one, Assessment()).verdict for one in plans] == ["pass", "inconclusive"]


def test_a_bandwidth_that_reads_low():
    found = (assess_trace(PLAN, trace(rbw_hz=rbw_hz, detector="peak"), None) for rbw_hz in (96e3, 95.9e3))
    assert [judge_assessment(PLAN, one).verdict for one in found] == ["pass", "inconclusive"]


def test_an_ambient_is_not_judged():
    assert verdict(signal(-20, "ambient")) == "pass"


def test_noise_that_could_read_more_in_the_limits_bandwidth():
    assert [verdict(signal(db, rbw_hz=12e3, broadband=True)) for db in (10.01, 9.99)] == ["pass", "inconclusive"]


@pytest.mark.parametrize("source", ["intermittent", "unconfirmed"])
def test_a_signal_that_was_not_maximised(source):
    assert [verdict(signal(db, source)) for db in (6.01, 5.99)] == ["pass", "inconclusive"]


def test_a_signal_that_maximising_could_take_over_the_limit():
    assert [verdict(signal(db, "unconfirmed", could_add_db=9)) for db in (9.01, 8.99)] == ["pass", "inconclusive"]


def test_bursts_that_were_not_maximised():
    assert [verdict(signal(db, bursts=True)) for db in (6.01, 5.99, -0.01)] == ["pass", "inconclusive", "fail"]


def test_a_harmonic_hidden_under_an_ambient():
    def hidden(field):
        return hidden_harmonics(plan(clocks_hz="50"), Assessment(ambients=[zone(449e6, 451e6, field)]), 1e3)

    assert [verdict(*hidden(LIMIT - db)) for db in (3.01, 2.99)] == ["pass", "inconclusive"]


def test_a_scan_with_no_noise_floor():
    points = measure("emission", trace=trace()).points
    assert judge_assessment(PLAN, assess_scan(PLAN, points)).verdict == "inconclusive"


@pytest.mark.parametrize(("fall_db", "whole"), [(9.31, "pass"), (9.29, "inconclusive"), (None, "inconclusive")])
def test_overload_found_or_not_yet_checked(fall_db, whole):
    stages = defaultdict(list, widest=[{"level_dbm": -10, "freq_hz": 1e8}], unpadded=[{"level_dbm": -10}] * 3)
    stages["padded"] = [{"level_dbm": -10 - fall_db}] * 3 if fall_db else []
    found = Assessment()
    _check_overload(PLAN, found, stages)
    assert judge_assessment(PLAN, found).verdict == whole


def test_noise_that_lifts_a_weak_signal_behind_the_attenuator_is_no_overload():
    def overloaded(fall_db):
        stages = defaultdict(list, widest=[{"level_dbm": -49, "freq_hz": 1e8}], unpadded=[{"level_dbm": -49}] * 3)
        stages["floor"] = [{"level_dbm": -79, "rbw_hz": 1e5}]
        stages["padded"] = [{"level_dbm": -49 - fall_db, "rbw_hz": 3e5}] * 3
        _check_overload(PLAN, found := Assessment(), stages)
        return found.overloaded

    assert [overloaded(fall_db) for fall_db in (8.5, 8.3)] == [False, True]


def test_overload_turns_a_failure_inconclusive():
    assert [verdict(signal(-9), overloaded=state) for state in (False, True)] == ["fail", "inconclusive"]


def test_two_traces_of_different_bandwidths():
    found = (assess_trace(PLAN, trace(rbw_hz=120e3), trace(9, rbw_hz=rbw_hz)) for rbw_hz in (120e3, 100e3))
    assert [judge_assessment(PLAN, one).verdict for one in found] == ["pass", "inconclusive"]


def test_a_tenth_of_the_band_masked():
    assert [verdict(ambients=[zone(420e6, stop_hz)]) for stop_hz in (429.9e6, 430.1e6)] == ["pass", "inconclusive"]


def test_a_floor_too_near_the_limit():
    floors = (Curve(FREQS_HZ, np.full(len(FREQS_HZ), LIMIT - db)) for db in (4.02, 3.98))
    assert [verdict(floor=floor) for floor in floors] == ["pass", "inconclusive"]


def test_a_detector_that_reads_low():
    assert [verdict(detector=name) for name in ("peak", "quasi-peak", "rms")] == ["pass", "pass", "inconclusive"]
