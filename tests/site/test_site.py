import signal
from pathlib import Path

import pandas as pd
import pytest

import lpdalab
from lpdalab.emission.site_check import read_site_check
from lpdalab.errors import Interrupted
from lpdalab.rf.correction import Correction
from lpdalab.session.outcome import conclude
from lpdalab.session.procedure import Setup
from lpdalab.site.judge import judge_site
from lpdalab.site.live import site_panels
from lpdalab.site.plan import SitePlan
from lpdalab.site.settings import SiteSettings
from lpdalab.site.theory import theory_db
from tests.support.runs import measure, record
from tests.support.sessions import AtPoint, carry_on, replayed

FLAT = Correction(name="flat", freqs_hz=(30e6, 1e9), values_db=(10, 10))
OPEN, LPDA = lpdalab.load_bench("sim-open-site").declared(), lpdalab.load_antenna("lpda-300-1000")


@pytest.mark.parametrize(
    ("distance_m", "polarization", "published_db"),
    [
        (3, "horizontal", [15.8, -2.0, -12.8, -23.5]),
        (10, "horizontal", [29.8, 9.7, -3.3, -13.8]),
        (3, "vertical", [8.2, -0.7, -10.5, -22.4]),
        (10, "vertical", [16.7, 6.4, -1.5, -13.6]),
    ],
)
def test_the_theory_gives_the_recalled_table(distance_m, polarization, published_db):
    found_db = [theory_db(mhz * 1e6, polarization, distance_m) for mhz in (30, 100, 300, 1000)]
    assert found_db == pytest.approx(published_db, abs=0.06)


def judged(deviation_db=0.0, drift_db=0.0, background_dbm=-120.0, table=FLAT, step_m=0.25, freq_hz=30e6):
    """Readings made from the formula, between two antennas of 10 dB/m."""
    settings = SiteSettings(freqs_hz=[freq_hz], antenna_factor=table, source_factor=FLAT, height_step_m=step_m)
    setup, rows = Setup(OPEN, LPDA, settings, "none"), []
    for stage, _, height_m, *_ in SitePlan(setup).stops():
        loss_db = theory_db(freq_hz, stage, 3, [height_m]) + 20 + deviation_db if height_m else 0
        rows.append((stage, height_m, -30 - loss_db + drift_db * (stage == "through-again")))
    points = pd.DataFrame(rows, columns=["stage", "height_m", "level_dbm"])
    return judge_site(setup, points.assign(freq_hz=freq_hz, generator_dbm=-30, pad_db=0, background_dbm=background_dbm))


def test_the_criterion_is_four_decibels_either_way():
    assert [judged(db).verdict for db in (-4.05, -3.95, 3.95, 4.05)] == ["fail", "pass", "pass", "fail"]


def test_a_coarse_scan_that_may_have_missed_the_peak_does_not_fail():
    found = judged(3.5, step_m=1, freq_hz=800e6)
    assert (found.verdict, found.table["deviation_db"].max() > 4) == ("inconclusive", True)


def test_noise_drift_and_a_failed_calibration_take_a_pass_away():
    failed = FLAT.model_copy(update={"notes": ("its calibration did not pass (fail), so it may be wrong.",)})
    assert [judged(drift_db=db).verdict for db in (0.99, 1.01)] == ["pass", "inconclusive"]
    assert judged(background_dbm=-70.0).verdict == judged(table=failed).verdict == "inconclusive"


def test_an_open_site_passes_by_the_antennas_share_and_serves_an_emission_scan(cli):
    done = cli("site", "--bench", "sim-open-site", "--freq", "400", "--height-step", "0.25", "--out", "a", "--json")
    assert (done.status, read_site_check(Path("a")).band_hz) == (0, (400e6, 400e6))
    for point in done.json["points"]:
        assert point["deviation_db"] == pytest.approx(point["antennas_db"], abs=0.6)


def test_a_classroom_fails():
    summary = measure("site", "sim-room", freqs_hz="45").summary
    assert summary["verdict"] == "fail"
    assert {"floor", "ceiling"} <= {finding["id"] for finding in summary["preflight"]}


def test_it_resumes_replays_and_counts_its_prompts():
    quick, stop = {"freqs_hz": "400", "height_step_m": 0.5}, AtPoint(5, lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(Interrupted):
        record("site", "sim-open-site", out=Path("run"), observer=stop, **quick)
    assert conclude(lpdalab.open_session("run"), None).verdict == "inconclusive"
    outcome = conclude(carry_on(), None)
    assert outcome.verdict == "pass"
    assert replayed().rows == lpdalab.open_session("run").rows
    assert lpdalab.preflight("site", bench="sim-open-site", **quick).prompts == len(outcome.points) == 16
    for count in (0, 16):
        panels = site_panels(Setup(OPEN, LPDA, SiteSettings(**quick)), outcome.points[:count])
        assert [len(panel.y) for panel in panels] == [count // 16] * 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--freq", "2GHz"], "criterion is for"),
        (["--freq", "30:1000:1"], "limit"),
        (["--bench", "sim-room", "--distance", "10"], "shorter --distance"),
    ],
)
def test_bad_settings_are_refused(cli, flags, message):
    done = cli("site", *flags)
    assert (done.status, message in done.err, Path("runs").exists()) == (2, True, False)
