"""A 3-D pattern from its points: directivity, and how well it agrees with the model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lpdalab.arrays import Floats, from_db, rms, to_db
from lpdalab.bench.terms import InstrumentTerms
from lpdalab.pattern.alignment import level_offset_db, residual_above
from lpdalab.pattern.budget import DIRECTIVITY_LINEARITY
from lpdalab.pattern.checks import LEAST_DEPTH_DB, Check, judge_checks
from lpdalab.pattern.judge import JudgedPattern, judge_pattern
from lpdalab.pattern.judged import JudgedCut, room_directivity_db
from lpdalab.pattern.settings import LevelTolerances, Tolerances
from lpdalab.rf.site import ROLL_DEG, RangeModel
from lpdalab.session.procedure import Setup
from lpdalab.sphere.expected import range_gain_db
from lpdalab.sphere.grid import directivity_dbi, grid_of, mean_power
from lpdalab.sphere.settings import SOURCE_PLANES, SphereSettings
from lpdalab.uncertainty import COVERAGE_FACTOR
from lpdalab.verdicts.rules import Verdict, defects, unless, worst

_MOST_NOISE_DB = 0.1  # that the background may add to the integral


@dataclass(frozen=True)
class Sphere:
    """One frequency."""

    freq_hz: float
    verdict: Verdict
    reasons: list[str]
    points: pd.DataFrame
    """With model_dbm, aligned in level, and residual_db, which is NaN where a point does not count or has no model."""
    measured: dict[str, Floats]
    """A grid of power for each polarization."""
    model: dict[str, Floats]
    """The same as the model would read on this range, aligned in level; empty with no model."""
    directivity_dbi: float | None
    model_directivity_dbi: float | None
    rms_error_db: float | None
    level_error_db: float | None
    background_dbm: float | None
    directivity_uncertainty_db: float
    """How far the directivity's 95 % interval reaches."""


@dataclass(frozen=True)
class JudgedSphere:
    setup: Setup[SphereSettings]
    spheres: list[Sphere]
    cuts: JudgedPattern
    """The principal ones, with the causes."""
    verdict: Verdict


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


def judge_sphere(setup: Setup[SphereSettings], points: pd.DataFrame) -> JudgedSphere:
    """The principal cuts are those of a pattern sweep, and are always diagnosed as such."""
    model = RangeModel(setup.bench.site(), setup.bench.chain, setup.model) if setup.model else None
    read = points.dropna(subset=["level_dbm", "angle_deg", "roll_deg"])
    limits = Tolerances.model_validate(setup.settings.model_dump(include=set(LevelTolerances.model_fields)))
    cuts, spheres = judge_pattern(principal_cuts(read), setup.model, setup.bench, limits), []
    for freq_hz, rows in read.groupby("freq_hz"):
        own = [cut for cut in cuts.cuts if cut.key[0] == freq_hz]
        spheres.append(_sphere(rows, own, model, setup.settings, setup.bench.uncertainty))
    verdict = unless(worst([one.verdict for one in spheres]), defects(cuts.diagnosis.ids))
    return JudgedSphere(setup, spheres, cuts, verdict)


def _sphere(
    points: pd.DataFrame,
    cuts: Sequence[JudgedCut],
    model: RangeModel | None,
    settings: SphereSettings,
    terms: InstrumentTerms,
) -> Sphere:
    """What multipath may do is taken from the principal `cuts`."""
    freq_hz, levels_db = float(points["freq_hz"].iloc[0]), points["level_dbm"].to_numpy()
    model_db = points["generator_dbm"].to_numpy(copy=True) if model else np.full(len(points), np.nan)
    masks = {name: (points["polarization"] == name).to_numpy() for name in SOURCE_PLANES}
    for name, mask in masks.items():
        if model and mask.any():
            model_db[mask] += range_gain_db(model, freq_hz, name, points["angle_deg"][mask], points["roll_deg"][mask])
    background_db = points["background_dbm"].max() if points["background_dbm"].notna().any() else -np.inf
    limit_db = background_db + settings.noise_margin_db
    level_error_db = level_offset_db(levels_db, model_db, levels_db >= limit_db) if model else None
    model_db += level_error_db or 0
    floor_db = max(model_db.max() - settings.dynamic_range_db, limit_db)
    residual_db = residual_above(floor_db, levels_db, model_db)
    rms_db = rms(residual_db)

    def grids(values_db: Floats) -> dict[str, Floats]:
        places, steps = (points["target_deg"], points["target_roll_deg"], from_db(values_db)), settings.steps_per_turn
        return {name: grid_of(places[0][m], places[1][m], places[2][m], steps) for name, m in masks.items()}

    measured, expected = grids(levels_db), grids(model_db) if model else {}
    gaps = _why_no_integral(total(measured), levels_db.max(), background_db, limit_db)
    found_dbi = None if gaps else directivity_dbi(total(measured))
    model_dbi = None if not model or np.isnan(total(expected)).any() else directivity_dbi(total(expected))
    # Over so many readings scatter averages out, and the receiver's linearity is what is left.
    linearity_db, checks = COVERAGE_FACTOR * terms.linearity_db / math.sqrt(3), []
    multipath_db = max((cut.decision.multipath_db for cut in cuts), default=0)
    if model and model.site.surroundings == "room" and not any(cut.verdict == "fail" for cut in cuts):
        # A dipole's principal cuts hardly show a room, so a difference that is only off them may be multipath.
        multipath_db = max(multipath_db, rms_db or 0)
    room_db = COVERAGE_FACTOR * max(
        (m.budget.part("room") for c in cuts if (m := c.metrics.get("rms_error_db"))), default=0
    )
    directivity_uncertainty_db = math.hypot(
        DIRECTIVITY_LINEARITY * linearity_db, COVERAGE_FACTOR * room_directivity_db(cuts)
    )
    if rms_db is not None and levels_db.max() > limit_db + LEAST_DEPTH_DB:
        text, uncertainty_db = f"rms error {rms_db:.1f} dB", math.hypot(linearity_db, room_db)
        checks.append(Check("pattern", text, rms_db, settings.tolerance_db, "dB", uncertainty_db, multipath_db))
    if found_dbi is not None and model_dbi is not None:
        error_db, most_db = found_dbi - model_dbi, settings.directivity_tolerance_db
        text = f"directivity {error_db:+.1f} dB from the model"
        # Multipath adds power in every direction, so it can change the integral as much as the levels themselves.
        checks.append(Check("directivity", text, error_db, most_db, "dB", directivity_uncertainty_db, multipath_db))
    verdict, reasons = judge_checks(checks)
    return Sphere(
        freq_hz=freq_hz,
        verdict=unless(verdict, gaps),
        reasons=reasons + gaps,
        points=points.assign(model_dbm=model_db, residual_db=residual_db),
        measured=measured,
        model=expected,
        directivity_dbi=found_dbi,
        model_directivity_dbi=model_dbi,
        rms_error_db=rms_db,
        level_error_db=level_error_db,
        background_dbm=float(background_db) if np.isfinite(background_db) else None,
        directivity_uncertainty_db=directivity_uncertainty_db,
    )


def _why_no_integral(power: Floats, peak_db: float, background_db: float, limit_db: float) -> list[str]:
    """Why the integral cannot be given."""
    if np.isnan(power).any():
        return [f"{np.isnan(power).mean():.0%} of the directions lack a polarization, so there is no directivity"]
    noise = len(SOURCE_PLANES) * float(from_db(background_db))
    if peak_db < limit_db + LEAST_DEPTH_DB or to_db(1 + noise / mean_power(power)) > _MOST_NOISE_DB:
        margin_db = max(peak_db - background_db, 0)
        return [f"the peak is only {margin_db:.0f} dB over the background, which would spoil the integral"]
    return []
