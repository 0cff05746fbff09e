"""A 3-D pattern from its points: directivity, and how well it agrees with the model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats, from_db, to_db
from lpdalab.report.result import Verdict
from lpdalab.rf.propagation import Mounted
from lpdalab.rf.radiator import radiator
from lpdalab.rf.site import ROLL_DEG, RangeModel
from lpdalab.sphere.grid import directivity_dbi, grid_of, mean_power
from lpdalab.sphere.settings import SOURCE_PLANES, SphereSettings

_MAIN_LOBE_DB = 10  # levels are aligned on points this close to the model's peak
_LEAST_DEPTH_DB = 10  # the peak must be this far over the noise limit to be judged
_MOST_NOISE_DB = 0.1  # that the background may add to the integral
_AT_ONCE = 1000  # directions, which bounds the memory of the far-field sum


@dataclass(frozen=True)
class Sphere:
    """One frequency."""

    freq_hz: float
    verdict: Verdict
    reasons: list[str]
    points: pd.DataFrame
    """With model_dbm, aligned in level, and residual_db, which is NaN where a point does not count."""
    measured: dict[str, Floats]
    """A grid of power for each polarization."""
    model: dict[str, Floats]
    """The same as the model would read on this range, aligned in level."""
    directivity_dbi: float | None
    model_directivity_dbi: float | None
    rms_error_db: float | None
    level_error_db: float
    background_dbm: float | None


def range_gain_db(model: RangeModel, freq_hz: float, polarization: str, angles: ArrayLike, rolls: ArrayLike) -> Floats:
    """From generator to analyzer, at these azimuths and rolls in degrees."""
    places = np.stack(np.broadcast_arrays(angles, rolls)).astype(float)
    source_deg = ROLL_DEG[SOURCE_PLANES[polarization]]
    parts = np.array_split(places, 1 + places.shape[1] // _AT_ONCE, axis=1)
    available = np.concatenate([model.available_gain(freq_hz, angle, roll, source_deg) for angle, roll in parts])
    return to_db(available * model.chain.receive_gain(freq_hz, radiator(model.antenna, freq_hz).impedance_ohm))


def free_space_grid(antenna: Antenna, freq_hz: float, steps: int = 90) -> Floats:
    """The model's gain, both polarizations together."""
    turn_deg, solved = np.arange(steps) * 360 / steps, radiator(antenna, freq_hz)
    rolls_deg = turn_deg[: steps // 2]
    fields = [Mounted(solved, (0, 0, 0), turn_deg, roll_deg).field(np.array([1.0, 0, 0])) for roll_deg in rolls_deg]
    gain = np.sum(np.abs(fields) ** 2, axis=-1)
    return grid_of(np.tile(turn_deg, len(rolls_deg)), np.repeat(rolls_deg, steps), gain.ravel(), steps)


def total(grids: dict[str, Floats]) -> Floats:
    return np.asarray(np.sum(list(grids.values()), axis=0))


def principal_cuts(points: pd.DataFrame) -> pd.DataFrame:
    """The co-polar points of planes e and h, in the columns of a pattern sweep."""
    planes = points["polarization"].map(SOURCE_PLANES)
    turned_deg = (points["target_roll_deg"] - planes.map(ROLL_DEG).astype(float)) % 360
    sign = np.where(turned_deg == 180, -1, 1)  # upside down, the antenna shows the other half of the cut
    background = points.groupby(["freq_hz", "polarization"])["background_dbm"].transform("max")
    cuts = points.assign(
        plane=planes,
        angle_deg=sign * points["angle_deg"],
        target_deg=sign * points["target_deg"],
        background_dbm=background,
    )
    columns = ["freq_hz", "plane", "angle_deg", "level_dbm", "target_deg", "generator_dbm", "background_dbm", "time_s"]
    return cuts.loc[turned_deg % 180 == 0, columns]


def spheres_of(points: pd.DataFrame, model: RangeModel, settings: SphereSettings) -> list[Sphere]:
    read = points.dropna(subset=["level_dbm", "angle_deg", "roll_deg"])
    return [_sphere(float(str(freq_hz)), rows, model, settings) for freq_hz, rows in read.groupby("freq_hz")]


def _sphere(freq_hz: float, points: pd.DataFrame, model: RangeModel, settings: SphereSettings) -> Sphere:
    levels_db, model_db = points["level_dbm"].to_numpy(), points["generator_dbm"].to_numpy(copy=True)
    masks = {name: (points["polarization"] == name).to_numpy() for name in SOURCE_PLANES}
    for name, mask in masks.items():
        if mask.any():
            model_db[mask] += range_gain_db(model, freq_hz, name, points["angle_deg"][mask], points["roll_deg"][mask])
    background_db = points["background_dbm"].max() if points["background_dbm"].notna().any() else -np.inf
    limit_db = background_db + settings.noise_margin_db
    usable, in_beam = levels_db >= limit_db, model_db > model_db.max() - _MAIN_LOBE_DB
    aligned_on = next(mask for mask in (usable & in_beam, usable, in_beam) if mask.any())
    level_error_db = float(np.median((levels_db - model_db)[aligned_on]))
    model_db += level_error_db
    floor_db = max(model_db.max() - settings.dynamic_range_db, limit_db)
    counts = np.maximum(levels_db, model_db) > floor_db
    residual_db = np.where(counts, np.maximum(levels_db, floor_db) - np.maximum(model_db, floor_db), np.nan)
    rms_db = float(np.sqrt(np.mean(residual_db[counts] ** 2))) if counts.any() else None

    def grids(values_db: Floats) -> dict[str, Floats]:
        places, steps = (points["target_deg"], points["target_roll_deg"], from_db(values_db)), settings.steps_per_turn
        return {name: grid_of(places[0][m], places[1][m], places[2][m], steps) for name, m in masks.items()}

    measured, expected = grids(levels_db), grids(model_db)
    doubts = _doubts(total(measured), levels_db.max(), background_db, limit_db)
    found_dbi = None if doubts else directivity_dbi(total(measured))
    model_dbi = None if np.isnan(total(expected)).any() else directivity_dbi(total(expected))
    failures = []
    if rms_db and rms_db > settings.tolerance_db and levels_db.max() > limit_db + _LEAST_DEPTH_DB:
        failures.append(f"rms error {rms_db:.1f} dB, over {settings.tolerance_db:g} dB")
    if found_dbi is not None and model_dbi is not None:
        error_db, most_db = found_dbi - model_dbi, settings.directivity_tolerance_db
        if abs(error_db) > most_db:
            failures.append(f"directivity {error_db:+.1f} dB from the model, over {most_db:g} dB")
    return Sphere(
        freq_hz=freq_hz,
        verdict="fail" if failures else "inconclusive" if doubts else "pass",
        reasons=failures + doubts,
        points=points.assign(model_dbm=model_db, residual_db=residual_db),
        measured=measured,
        model=expected,
        directivity_dbi=found_dbi,
        model_directivity_dbi=model_dbi,
        rms_error_db=rms_db,
        level_error_db=level_error_db,
        background_dbm=float(background_db) if np.isfinite(background_db) else None,
    )


def _doubts(power: Floats, peak_db: float, background_db: float, limit_db: float) -> list[str]:
    """Why the integral cannot be given."""
    if np.isnan(power).any():
        return [f"{np.isnan(power).mean():.0%} of the directions lack a polarization, so there is no directivity"]
    noise = len(SOURCE_PLANES) * float(from_db(background_db))
    if peak_db < limit_db + _LEAST_DEPTH_DB or to_db(1 + noise / mean_power(power)) > _MOST_NOISE_DB:
        margin_db = max(peak_db - background_db, 0)
        return [f"the peak is only {margin_db:.0f} dB over the background, which would spoil the integral"]
    return []
