"""From a calibration's points to the gain at each frequency, its causes and the verdict."""

from dataclasses import dataclass

import pandas as pd

from lpdalab.gain.calibration import Calibration, calibrate
from lpdalab.gain.causes import diagnose_gain
from lpdalab.gain.settings import GainPlan, GainSettings
from lpdalab.session.procedure import Setup
from lpdalab.verdicts.causes import Diagnosis
from lpdalab.verdicts.rules import Verdict, defects, guard_band, unless, worst

ROOM_DB = 6
"""So much of a departure may be the echoes of a room that is paced out, and was not measured by placings."""


@dataclass(frozen=True)
class JudgedGain:
    plan: GainPlan
    calibration: Calibration
    """Its table has each frequency's verdict."""
    diagnosis: Diagnosis
    verdict: Verdict


def judge_gain(setup: Setup[GainSettings], points: pd.DataFrame) -> JudgedGain:
    plan = GainPlan.of(setup)
    return judge_calibration(plan, calibrate(plan, points))


def judge_calibration(plan: GainPlan, calibration: Calibration) -> JudgedGain:
    table, limit_db, diagnosis = calibration.table, plan.settings.tolerance_db, Diagnosis()
    unmeasured_db = ROOM_DB if plan.bench.site().room and calibration.placings == 1 else 0

    def judged(error_db: float, doubt_db: float) -> Verdict:
        found = guard_band(error_db, doubt_db, limit_db, clear=0, widest=limit_db)
        return "inconclusive" if found == "fail" and abs(error_db) - doubt_db - unmeasured_db <= limit_db else found

    verdicts: list[Verdict] = [
        "inconclusive"
        if row["problem"] or not plan.has_model
        else judged(row["gain_dbi"] - row["model_gain_dbi"], row["uncertainty_db"])
        for row in table.to_dict("records")
    ]
    if "fail" in verdicts:
        sound, specimen = table[table["problem"] == ""], plan.specimen("test", plan.freqs_hz[0])
        diagnosis = diagnose_gain(sound["freq_hz"].to_numpy(), sound["gain_dbi"].to_numpy(), specimen.realized_gain_dbi)
    verdict = unless(worst(verdicts), defects(diagnosis.ids))
    return JudgedGain(plan, calibration._replace(table=table.assign(verdict=verdicts)), diagnosis, verdict)
