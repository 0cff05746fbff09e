"""Whether a coupler works and is the right way round, judged after each sweep from the readings so far."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lpdalab.arrays import wrap_deg
from lpdalab.match.reflectometer import calibration_from, leakage, tracking
from lpdalab.match.standards import Calibration
from lpdalab.rf.coupler import Coupler, amplitude
from lpdalab.verdicts.causes import Cause

LEAST_DIRECTIVITY_DB = 15
_OVER_NOISE_DB = 15
_BACKWARDS_DB = 10
_TRACKING_DB = 4
_MOVED_DB = 6
_DEAD_DB = 60
_LOADS_DIFFER = 0.02
"""In |Γ|: as much as two loads of 40 dB can."""
_BAD_SHARE = 0.25
_STATEMENTS = {
    "reversed": "The coupler is connected backwards",
    "broken": "The coupler is broken",
    "changed": "The coupler is connected backwards, broken or differently cabled",
}
_RETEST = "Run without the stored calibration, to test it afresh."
_BACKWARDS = "The incident sweep needs the generator on IN, and the others need it on OUT. Swap them and start again."


class CouplerFault(NamedTuple):
    kind: str
    """"reversed", "broken" or "changed"."""
    estimate_db: float | None
    evidence: str
    cure: str

    @property
    def cause(self) -> Cause:
        estimate_db, evidence = (
            self.estimate_db and round(self.estimate_db, 1),
            f"{_STATEMENTS[self.kind]}: {self.evidence}.",
        )
        return Cause("bad_coupler", estimate_db, "dB", evidence, cure=self.cure)


def ratios(readings: pd.DataFrame) -> pd.DataFrame:
    """Each reflected reading over the incident one at its frequency: Γ = V⁻/V⁺, before any correction."""
    incident = readings[readings["sweep"] == "incident"].drop_duplicates("freq_hz").set_index("freq_hz")
    reflected = readings[(readings["sweep"] != "incident") & readings["freq_hz"].isin(incident.index)]
    beside = incident.loc[reflected["freq_hz"]].set_index(reflected.index)
    columns = {
        "termination": reflected["sweep"],
        "freq_hz": reflected["freq_hz"],
        "gamma": amplitude(reflected["level_dbm"] - beside["level_dbm"]),
        "phase_deg": wrap_deg(reflected["phase_deg"] - beside["phase_deg"]),
        "noise": amplitude(readings["background_dbm"].max() - beside["level_dbm"]),
        # An oscilloscope's amplitudes are only compared with each other.
        "coupling_db": (beside["generator_dbm"] - beside["level_dbm"]).where(beside["phase_deg"].isna()),
    }
    return pd.DataFrame(columns, reflected.index)


def coupler_fault(readings: pd.DataFrame, coupler: Coupler, stored: Calibration | None) -> CouplerFault | None:
    """Frequencies outside the coupler's band do not count against it, unless there are no others."""
    inside = readings["freq_hz"].between(coupler.min_freq_hz, coupler.max_freq_hz)
    readings = readings[inside] if inside.any() else readings
    if fault := _incident_fault(readings[readings["sweep"] == "incident"], coupler, stored):
        return fault
    raw = ratios(readings)
    for name in ("open", "short"):
        if fault := _total_reflection_fault(name, raw.loc[raw["termination"] == name, "gamma"], coupler):
            return fault
    if stored:
        return _load_fault(raw[raw["termination"] == "load"], stored)
    calibration = calibration_from(raw)
    return calibration_fault(calibration) if calibration else None


def _incident_fault(incident: pd.DataFrame, coupler: Coupler, stored: Calibration | None) -> CouplerFault | None:
    over_noise_db = (incident["level_dbm"] - incident["background_dbm"].max()).median()
    missing_db = (incident["generator_dbm"] - coupler.coupling_db - incident["level_dbm"]).median()
    if over_noise_db < _OVER_NOISE_DB or missing_db > _DEAD_DB:
        evidence = f"its coupled port gives {'only noise' if over_noise_db < _OVER_NOISE_DB else 'next to nothing'}"
        return CouplerFault("broken", None, evidence, "Check its leads and --level, or try another coupler.")
    if stored and stored.coupling_db and len(incident) and incident["phase_deg"].isna().all():
        then_db = np.interp(incident["freq_hz"], stored.freqs_hz, stored.coupling_db)
        moved_db = float((incident["generator_dbm"] - incident["level_dbm"] - then_db).median())
        if abs(moved_db) > _MOVED_DB:
            evidence = (
                f"the incident wave is {abs(moved_db):.0f} dB {'weaker' if moved_db > 0 else 'stronger'} than when "
                f"the calibration {stored.name} was made"
            )
            return CouplerFault("changed", moved_db, evidence, _RETEST)
    return None


def _load_fault(load: pd.DataFrame, stored: Calibration) -> CouplerFault | None:
    """The stored directivity must still hold, or the bounds would not."""
    if load.empty:
        return None
    now = load["gamma"].to_numpy() / np.interp(load["freq_hz"], stored.freqs_hz, tracking(stored))
    then = np.interp(load["freq_hz"], stored.freqs_hz, leakage(stored))
    if np.median(now - then - load["noise"].fillna(0)) <= _LOADS_DIFFER:
        return None
    now_db, then_db = (-20 * float(np.log10(np.median(leak))) for leak in (now, then))
    evidence = (
        f"its directivity is {max(now_db, 0):.0f} dB, and was {then_db:.0f} dB when the calibration {stored.name} "
        "was made"
    )
    return CouplerFault("changed", now_db, evidence, _RETEST)


def _total_reflection_fault(name: str, gamma: pd.Series, coupler: Coupler) -> CouplerFault | None:
    if gamma.empty:
        return None
    excess_db = 20 * np.log10(gamma.to_numpy()) + coupler.loss_db
    usual_db = float(np.median(excess_db))
    if usual_db > _BACKWARDS_DB:
        evidence = f"the {name} returns {usual_db:.0f} dB more than went out, so the two waves are swapped"
        return CouplerFault("reversed", usual_db, evidence, _BACKWARDS)
    if np.mean(np.abs(excess_db) > _TRACKING_DB) > _BAD_SHARE:
        worst_db = float(excess_db[np.argmax(np.abs(excess_db))])
        evidence = f"the {name} should return all that went out, and reads up to {abs(worst_db):.0f} dB off"
        return CouplerFault(
            "broken", worst_db, evidence, f"Check that the {name} is right on it, or try another coupler."
        )
    return None


def calibration_fault(calibration: Calibration) -> CouplerFault | None:
    directivity_db = -20 * np.log10(leakage(calibration))
    if np.mean(directivity_db < LEAST_DIRECTIVITY_DB) > _BAD_SHARE:
        poor_db = float(np.quantile(directivity_db, _BAD_SHARE / 2))
        evidence = (
            f"the load reads only {max(poor_db, 0):.0f} dB under the open and the short, and a directivity of "
            f"{LEAST_DIRECTIVITY_DB} dB is the least that is usable"
        )
        cure = "Check that it was turned round and that the load is 50 Ω; if so, its internal load is burnt."
        return CouplerFault("broken", poor_db, evidence, cure)
    if calibration.has_phase and (problem := calibration.degeneracy()):
        return CouplerFault("broken", None, f"the standards are degenerate: {problem}", "Check each, and start again.")
    return None


def untested_fault(antenna: pd.DataFrame) -> CouplerFault | None:
    """All that can be told without standards, from the antenna's own corrected readings."""
    if antenna.empty or (antenna["gamma_low"] > 1).mean() <= 0.5:
        return None
    excess_db = float(20 * np.log10(antenna["gamma"].median()))
    evidence = f"the antenna returns {excess_db:.0f} dB more than went out, so the two waves are swapped"
    return CouplerFault("reversed", excess_db, evidence, _BACKWARDS)
