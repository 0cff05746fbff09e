import json
from pathlib import Path

import numpy as np
import pytest

from lpdalab.bench.config import load_bench
from lpdalab.emission.budget import budget_at
from lpdalab.emission.plan import EmissionPlan
from lpdalab.emission.settings import EmissionSettings
from lpdalab.errors import InputError
from lpdalab.schema import validated
from tests.emission.test_no_false_pass import BENCH, CASES, assess, saved

CLEAN = "clean-30-1000mhz"


def site(off_db=1.0, top_mhz=1000, **changes):
    points = [
        {"freq_hz": mhz * 1e6, "polarization": name, "measured_db": off_db, "theory_db": 0, "more": 1}
        for mhz in (30, top_mhz)
        for name in ("horizontal", "vertical")
    ]
    Path("nsa").mkdir(exist_ok=True)
    result = {"verdict": "pass", "simulated": False, "distance_m": 3, "points": points, "causes": []}
    Path("nsa/result.json").write_text(json.dumps(result | changes))
    return "nsa"


def expanded_db(**given):
    return assess(CLEAN, **given).data["uncertainty"]["expanded_db"]


def test_the_typical_terms_add_up_to_the_standards_figure_once_the_site_has_passed():
    assert (expanded_db(site=site()), expanded_db()) == pytest.approx((5.2, 9.1), abs=0.07)


@pytest.mark.parametrize(
    "changes", [{"simulated": True}, {"distance_m": 10}, {"top_mhz": 100}, {"verdict": "inconclusive"}, {"off_db": 4.1}]
)
def test_a_check_that_does_not_hold_here_leaves_the_site_unchecked(changes):
    result = assess(CLEAN, site=site(**changes))
    assert result.data["uncertainty"]["expanded_db"] == expanded_db()
    assert any("does not narrow the budget" in remark for remark in result.remarks)


def test_a_site_that_failed_badly_widens_the_budget():
    assert expanded_db(site=site(15, verdict="fail")) > 2 * 15 / 3**0.5


def test_the_site_is_stored_whole_and_any_other_result_is_refused():
    settings = validated(EmissionSettings, {"site": f"{site()}/result.json"}, "")
    Path("nsa/result.json").write_text('{"verdict": "pass"}')
    assert validated(EmissionSettings, settings.model_dump(mode="json"), "") == settings
    with pytest.raises(InputError, match="not the result of lpdalab site"):
        assess(CLEAN, site="nsa")


def test_what_is_over_only_by_the_addition_is_inconclusive():
    def verdict(margin_db, **given):
        return assess(
            saved(["RBW,120000,Hz", "Detector,Peak"], np.arange(30, 1001, 5), Level=46.02 - margin_db), **given
        )

    added_db = expanded_db() - 6.3
    assert [verdict(db).verdict for db in (added_db + 0.02, added_db - 0.02, -0.01)] == ["pass", "inconclusive", "fail"]
    assert "--site" in verdict(1).actions[0]
    assert verdict(0.01, site=site()).verdict == "pass"


def test_the_benchs_own_figures_are_used():
    Path("af.csv").write_text("Frequency (MHz),Antenna factor (dB/m),Uncertainty (dB)\n300,10,0.5\n1000,24,1.9\n")
    table = load_bench("sim").model_dump(exclude_none=True) | {"uncertainty": {"level_db": 2.5, "port_swr": 3}}
    table["chain"] = {"receive": [{"kind": "attenuator", "loss_db": 3.0103, "tolerance_db": 0.7}]}
    plan = EmissionPlan(BENCH.model_validate(table), None, EmissionSettings(antenna_factor="af.csv"))
    terms = {term.name: term.half_width for term in budget_at(plan, 650e6).terms}
    names = ("Antenna factor", "Receiver's sine-wave accuracy", "Cable loss", "Mismatch")
    assert [terms[name] for name in names] == pytest.approx([1.2, 2.5, 0.7, -20 * np.log10(1 - 1 / 12)], abs=1e-3)


@pytest.mark.parametrize(
    ("calibration", "verdict"), [("pass", "pass"), ("inconclusive", "pass"), ("fail", "inconclusive")]
)
def test_no_pass_on_a_failed_calibration_and_its_notes_are_carried(calibration, verdict):
    Path("t.csv").write_text((CASES / f"{CLEAN}.csv").read_text().replace("dBuV/m", "dBuV"))
    table = "Frequency (MHz),Antenna factor (dB/m)\n30,5\n1000,9\n"
    header, *rows = table.splitlines()
    rows = [f'{row},{calibration},"The room is left out, so beware."' for row in rows]
    Path("af.csv").write_text("\n".join([f"{header},Verdict,Note", *rows]))
    result = assess(Path("t.csv"), antenna_factor="af.csv")
    assert (result.verdict, "af.csv: The room is left out, so beware." in result.remarks) == (verdict, True)
    assert not any("not used" in remark for remark in result.remarks)
    Path("af.csv").write_text(table)
    Path("result.json").write_text(json.dumps({"antenna_factor_file": "af.csv", "verdict": calibration}))
    assert assess(Path("t.csv"), antenna_factor="af.csv").verdict == verdict


def test_the_fields_and_the_equipment_say_what_was_not_stated():
    result = assess(CLEAN, device="Hub <2>", calibrated="Analyzer=March 3, 2025, antenna = 2024-11-02")
    assert (result.facts["Device"], result.facts["Mode"], result.facts["Operator"]) == ("Hub <2>", *["not stated"] * 2)
    assert [one["calibrated"] for one in result.data["equipment"]][:3] == ["March 3, 2025", "2024-11-02", "not stated"]
    assert {"Uncertainty budget", "Equipment"} <= {section.title for section in result.sections}
    with pytest.raises(InputError, match="analyzer=2025"):
        assess(CLEAN, calibrated="yesterday")
