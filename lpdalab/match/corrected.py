"""From the points of either procedure to the antenna's readings, corrected by whatever calibration there is."""

import numpy as np
import pandas as pd

from lpdalab.match.coupler_health import ratios
from lpdalab.match.reflectometer import (
    METER_RESIDUALS,
    TYPED_RESIDUALS,
    calibration_from,
    nominally_corrected,
    scalar_corrected,
    vector_corrected,
)
from lpdalab.match.settings import ReflectionSettings, SwrSettings, coupler_of, declared_bench, is_simulated
from lpdalab.match.standards import Calibration
from lpdalab.rf.coupler import ErrorTerms, amplitude
from lpdalab.rf.feed import gamma_of_swr
from lpdalab.session.entries import standing_readings
from lpdalab.session.procedure import Setup


def _meter_readings(points: pd.DataFrame) -> pd.DataFrame:
    readings = standing_readings(points)
    return readings.assign(gamma=np.where(readings["gamma"].isna(), gamma_of_swr(readings["swr"]), readings["gamma"]))


def own_calibration(setup: Setup[SwrSettings], readings: pd.DataFrame) -> Calibration | None:
    meter = setup.bench.swr_meter
    return calibration_from(
        readings.assign(freq_hz=readings["target_hz"]),
        instrument=meter and meter.driver,
        origin="simulated" if is_simulated(setup) else "measured",
    )


def meter_corrected(setup: Setup[SwrSettings], points: pd.DataFrame) -> tuple[pd.DataFrame, Calibration | None, str]:
    readings, settings = _meter_readings(points), setup.settings
    antenna = readings[readings["termination"] == "antenna"]
    calibration = settings.stored or own_calibration(setup, readings)
    if not calibration or not calibration.has_phase:
        return antenna, None, ""
    if antenna.empty or calibration.degeneracy():
        return antenna[:0], calibration, ""
    residuals = METER_RESIDUALS
    if settings.directivity_db:
        residuals = residuals._replace(directivity=float(amplitude(-settings.directivity_db)))
    corrected = vector_corrected(antenna.assign(freq_hz=antenna["target_hz"]), calibration, residuals)
    return corrected.assign(freq_hz=antenna["freq_hz"], over_range=False), calibration, _residuals_text(residuals)


def coupler_corrected(
    setup: Setup[ReflectionSettings], points: pd.DataFrame
) -> tuple[pd.DataFrame, Calibration | None, str]:
    """The antenna's readings, the calibration that was applied, and a sentence on the method."""
    settings, coupler = setup.settings, coupler_of(setup)
    linearity_db = declared_bench(setup).uncertainty.linearity_db
    raw = (
        points[["freq_hz", "gamma", "phase_deg", "over_range"]].assign(termination="antenna")
        if settings.readings
        else ratios(standing_readings(points))
    )
    origin = "simulated" if is_simulated(setup) else "measured"
    stored = settings.stored
    calibration = stored or calibration_from(raw, instrument=coupler.title, origin=origin)
    antenna = raw[raw["termination"] == "antenna"]
    if calibration and not stored:
        antenna = antenna[antenna["freq_hz"].isin(calibration.freqs_hz)]
    if antenna.empty or (settings.reads_standards and not calibration):
        return antenna[:0].assign(gamma_low=0.0), calibration, ""
    if calibration and calibration.has_phase and antenna["phase_deg"].notna().all() and not calibration.degeneracy():
        residuals = TYPED_RESIDUALS._replace(directivity=float(amplitude(-coupler.load_return_loss_db)))
        return vector_corrected(antenna, calibration, residuals), calibration, _residuals_text(residuals)
    if calibration:
        method = (
            "|Γ| is the reflected over the incident reading, normalised to the open/short mean, which takes out "
            "coupling and main-line loss. The bounds are the worst case for the measured directivity, a load of "
            f"{coupler.load_return_loss_db:g} dB, a source match of {coupler.source_match_db:g} dB, a linearity of "
            f"{linearity_db:g} dB and the noise."
        )
        return scalar_corrected(antenna, calibration, coupler, linearity_db, bool(stored)), calibration, method
    if settings.readings and not settings.readings.of_waves:
        return antenna, None, "The file's Γ is taken as already corrected."
    method = (
        f"|Γ| is the reflected over the incident reading, in which the coupling cancels, with {coupler.loss_db:g} dB "
        f"of main-line loss taken out. The bounds are the worst case for a directivity of {coupler.directivity_db:g} "
        f"dB and a source match of {coupler.source_match_db:g} dB, as declared."
    )
    return nominally_corrected(antenna, coupler, linearity_db), None, method


def _residuals_text(terms: ErrorTerms) -> str:
    directivity_db, source_db = (-20 * np.log10(float(np.max(size))) for size in terms[:2])
    return (
        "Γ is corrected by an open, a short and a load, taken as ideal (scikit-rf's one-port calibration). The bounds "
        f"assume that this leaves a directivity of {directivity_db:.0f} dB, a source match of {source_db:.0f} dB and "
        f"{terms.tracking_db:g} dB of tracking error."
    )
