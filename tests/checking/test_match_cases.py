from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lpdalab
from lpdalab.match.causes.problem import MatchProblem
from lpdalab.match.causes.vetoes import rules_out_antenna, rules_out_cable
from lpdalab.match.judge import judge_match
from lpdalab.rf.feed import Feed
from lpdalab.rf.parts import Cable
from tests.support.runs import bench_file, record

CASES = Path(__file__).parent / "cases"
MODEL, BARE, AGAIN, TWO = (
    CASES / f"dipole_{name}" for name in ("1296.nec", "no_cable.s1p", "no_cable_again.s1p", "two_dips.s1p")
)


def dips(summary):
    return [(one["measured_hz"] / 1e6, one["model_hz"] and one["model_hz"] / 1e6) for one in summary["dips"]]


def test_a_weak_reflection_whose_phase_shows_no_cable_names_none():
    summary = lpdalab.check(BARE, antenna=MODEL).summary
    assert (summary["verdict"], dips(summary)) == ("fail", [(1360, 1290)])
    assert "cable" not in [cause["id"] for cause in summary["causes"]]
    assert any("lossier or broader" in remark for remark in summary["remarks"])


def test_a_real_cable_is_still_named_with_its_phase():
    dipole, freqs_hz = lpdalab.load_antenna("dipole"), np.linspace(400e6, 600e6, 101)
    gamma = Feed([Cable(type="RG-58", length_m=5)], freqs_hz).to_instrument(
        lpdalab.sweep(dipole, freqs_hz).impedance_ohm
    )
    table = pd.DataFrame({"freq_hz": freqs_hz, "gamma": abs(gamma), "phase_deg": np.angle(gamma, True)})
    assert judge_match(table, dipole).diagnosis.ids == {"cable"}


def test_readings_over_what_a_loss_allows_or_a_dip_elsewhere_contradict_a_cause():
    dipole, freqs_hz = lpdalab.load_antenna("dipole"), np.linspace(300e6, 700e6, 81)
    gamma = abs(Feed([], freqs_hz).to_instrument(lpdalab.sweep(dipole, freqs_hz).impedance_ohm))
    table = pd.DataFrame(
        {"freq_hz": freqs_hz, "gamma": gamma, "gamma_low": gamma, "gamma_high": gamma, "phase_deg": np.nan}
    )
    problem = MatchProblem(table, dipole, ())
    assert [rules_out_cable(problem, {"loss_db": db}) for db in (0.2, 3)] == [False, True]
    assert [rules_out_antenna(problem, {"size": size}) for size in (0.01, -0.12)] == [False, False]
    moved = MatchProblem(table.assign(gamma=np.roll(gamma, 20)), dipole, ())
    assert rules_out_antenna(moved, {"size": 0.05})


def test_each_dip_stands_beside_the_models_and_needs_none(cli):
    summary = lpdalab.check(TWO, antenna=MODEL).summary
    assert (dips(summary), summary["causes"][0]["id"]) == ([(1250, 1290), (3870, 4010)], "frequency_shift")
    assert [one["measured_swr"] for one in summary["dips"]] == pytest.approx([1.42, 2.01], abs=0.01)
    done = cli("check", TWO, "--json")
    assert (done.status, done.json["verdict"], dips(done.json)) == (0, None, [(1250, None), (3870, None)])
    assert "3870" in cli("check", TWO).out


def test_one_sweep_is_judged_against_another_on_what_they_share(cli):
    same, other = (cli("check", AGAIN, "--against", path, "--json") for path in (BARE, TWO))
    assert (same.status, "0.003 rms" in same.json["headline"]) == (0, True)
    assert (other.status, [other.json["points"][at]["freq_hz"] for at in (0, -1)]) == (1, [1000e6, 1700e6])
    assert other.json["line"] is None
    assert cli("check", AGAIN, "--against", BARE, "--antenna", MODEL).status == 2


def test_sessions_are_compared_by_their_corrected_readings():
    good, again, other = (
        record("swr", "sim-nanovna", name, freqs_hz="440:560:10") for name in ("dipole", "dipole", "yagi-500")
    )
    assert [lpdalab.check(one, against=good).verdict for one in (again, other)] == ["pass", "fail"]
    with pytest.raises(lpdalab.InputError, match="share no frequency"):
        lpdalab.check(good, against=TWO)


def test_a_run_names_its_model_and_says_when_it_is_only_the_default(cli, monkeypatch):
    monkeypatch.setattr("lpdalab.session.outcome.write_report", lambda *_: None)
    flags = ("swr", "--freq", "430,435,440")
    default, none = cli(*flags), cli(*flags, "--antenna", "None", "--json")
    assert all("lpda-300-1000, only the default" in text for text in (default.err, default.out))
    assert (none.status, none.json["verdict"], none.json["antenna"]) == (0, None, None)
    assert lpdalab.replay(none.json["folder"]).verdict is None
    usual = cli(*flags, "--bench", bench_file(antenna="dipole"), "--json").json
    assert (usual["antenna"], usual["antenna_is_default"]) == ("dipole", False)
