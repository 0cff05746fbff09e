"""The result of a sphere sweep: verdict, tables and figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lpdalab.arrays import Floats, from_db, to_db, wrap_deg
from lpdalab.report.causes import DEFECT_HEADLINE, cause_remarks, diagnosis_section
from lpdalab.report.result import Result, Section, Table, drawn_frequencies, figure_text
from lpdalab.sphere.expected import free_space_grid
from lpdalab.sphere.grid import directivity_dbi, mean_power, refined, spherical_deg
from lpdalab.sphere.judge import JudgedSphere, Sphere, total
from lpdalab.sphere.plots import map_plot, solid_plot
from lpdalab.sphere.settings import SphereSettings
from lpdalab.units import format_frequency
from lpdalab.verdicts.rules import Verdict

_MOST_DRAWN = 4
_BOUND_DB = 10  # closer than this to the background, a cross-polar level is only an upper bound
_NOTABLE_RANGE_DB = 0.2
_NOTABLE_LEVEL_DB = 6
_METHOD = (
    "Directivity is the peak of the power in both polarizations over its mean on the sphere. θ is the angle from "
    "boresight and φ the angle round it, from the elements. A horizontal source reads the θ component, and a vertical "
    f"one the φ component. At most {_MOST_DRAWN} frequencies are drawn."
)


def sphere_result(judged: JudgedSphere) -> Result:
    antenna, settings, spheres, cuts = judged.setup.model, judged.setup.settings, judged.spheres, judged.cuts
    title = f"3-D pattern of {antenna.name}" if antenna else "3-D pattern"
    if not spheres:
        return Result(title, judged.verdict, "No point has a level.", data={"spheres": []}, judged=bool(antenna))
    free = {one.freq_hz: free_space_grid(antenna, one.freq_hz) if antenna else None for one in spheres}
    summaries = [_summary(one, free[one.freq_hz]) for one in spheres]
    drawn_hz = drawn_frequencies(free, _MOST_DRAWN, [one.freq_hz for one in spheres if one.reasons])
    sections = []
    for one in (one for one in spheres if one.freq_hz in drawn_hz):
        solid = [solid_plot(one, free[one.freq_hz])] if one.directivity_dbi is not None else []
        sections.append(Section(format_frequency(one.freq_hz), [*solid, map_plot(one)]))
    if antenna:
        sections.append(diagnosis_section(cuts.diagnosis))
    in_room = cuts.has_multipath and (judged.verdict == "inconclusive" or not antenna)
    return Result(
        title=title,
        verdict=judged.verdict,
        judged=bool(antenna),
        headline=_headline(spheres, judged.verdict) if antenna else "With no model nothing is judged.",
        actions=["Take the principal cuts with lpdalab pattern --positions 4, which corrects for multipath."]
        if in_room
        else [],
        remarks=[*cause_remarks(cuts.diagnosis), *cuts.signs, *_remarks(spheres, summaries, settings)],
        overview=_overview(summaries, bool(antenna)),
        causes=cuts.diagnosis.summary(),
        data={"spheres": summaries},
        sections=[*sections, Section("Method", [_METHOD, *([_judging(settings)] if antenna else [])])],
        tables={"sphere": pd.concat(map(_table, spheres), ignore_index=True)},
    )


def _summary(one: Sphere, free: Floats | None) -> dict[str, Any]:
    def rounded(value: float | None) -> float | None:
        return None if value is None or np.isnan(value) else round(float(value), 3) + 0

    def figures(grids: dict[str, Floats], dbi: float | None) -> dict[str, float | None]:
        if dbi is None:
            return dict.fromkeys(("directivity_dbi", "peak_theta_deg", "peak_phi_deg"))
        fine = refined(total(grids))
        # Of peaks as high as each other, as round a dipole, the one nearest boresight.
        theta_deg, phi_deg = spherical_deg(*(np.argwhere(fine > 0.99 * fine.max()).T * 360 / len(fine)))
        best = int(np.argmin(theta_deg))
        return {
            "directivity_dbi": rounded(dbi),
            "peak_theta_deg": rounded(theta_deg[best]),
            "peak_phi_deg": rounded(phi_deg[best]),
        }

    across, along = one.measured["vertical"][0, 0], one.measured["horizontal"][0, 0]
    noise_db = -np.inf if one.background_dbm is None else one.background_dbm
    is_bound, across = bool(to_db(across) < noise_db + _BOUND_DB), np.maximum(across, from_db(noise_db))
    cross = {"cross_polarization_db": rounded(float(to_db(across / along))), "cross_polarization_is_bound": is_bound}
    dbi, doubt_db = one.directivity_dbi, one.directivity_uncertainty_db
    return {
        "freq_hz": one.freq_hz,
        "verdict": one.verdict if one.model else None,
        "reasons": one.reasons,
        "rms_error_db": rounded(one.rms_error_db),
        "level_error_db": rounded(one.level_error_db),
        "background_dbm": one.background_dbm,
        "measured": figures(one.measured, one.directivity_dbi) | cross,
        "model": figures(one.model, one.model_directivity_dbi) if one.model else None,
        "intervals": {"directivity_dbi": None if dbi is None else [rounded(dbi + way * doubt_db) for way in (-1, 1)]},
        "free_space": None if free is None else {"directivity_dbi": rounded(directivity_dbi(free))},
    }


def _headline(spheres: Sequence[Sphere], whole: Verdict) -> str:
    verdicts = [one.verdict for one in spheres]

    def where(verdict: Verdict) -> str:
        return f" at {verdicts.count(verdict)} of {len(spheres)} frequencies" if len(spheres) > 1 else ""

    if "fail" in verdicts:
        return f"The 3-D pattern disagrees with the model{where('fail')}."
    if "inconclusive" in verdicts:
        return f"The 3-D pattern cannot be judged{where('inconclusive')}."
    if whole != "pass":
        return DEFECT_HEADLINE
    largest_db = max(one.rms_error_db or 0 for one in spheres)
    return f"The 3-D pattern agrees with the model: the rms error is at most {largest_db:.2f} dB."


def _remarks(spheres: Sequence[Sphere], summaries: list[dict[str, Any]], settings: SphereSettings) -> list[str]:
    remarks = [f"{format_frequency(one.freq_hz)}: {'; '.join(one.reasons)}." for one in spheres if one.reasons][:8]
    shifts = [
        (row["model"]["directivity_dbi"] - row["free_space"]["directivity_dbi"], row["freq_hz"])
        for row in summaries
        if row["model"] and row["measured"]["directivity_dbi"] is not None
    ]
    shift_db, freq_hz = max(shifts, key=lambda shift: abs(shift[0]), default=(0, 0))
    if abs(shift_db) > _NOTABLE_RANGE_DB:
        remarks.append(
            f"This range and step move the model's directivity by {shift_db:+.1f} dB at {format_frequency(freq_hz)}. "
            "Expect as much in the measured figure, which is not corrected."
        )
    furthest = max(spheres, key=lambda one: abs(one.level_error_db or 0))
    if abs(furthest.level_error_db or 0) > _NOTABLE_LEVEL_DB:
        where = format_frequency(furthest.freq_hz)
        remarks.append(f"The level is {furthest.level_error_db:+.0f} dB from what the bench file predicts at {where}.")
    points = pd.concat([one.points for one in spheres])
    misses = (points["angle_deg"] - points["target_deg"], points["roll_deg"] - points["target_roll_deg"])
    if (miss_deg := np.abs(wrap_deg(misses)).max()) > settings.step_deg / 5:
        remarks.append(f"Points are up to {miss_deg:.1f}° off their grid; the integral takes them as on it.")
    if any(one.background_dbm is None for one in spheres):
        remarks.append("There is no background reading, so noise may have lowered the directivity.")
    return remarks


def _overview(summaries: list[dict[str, Any]], modelled: bool) -> Table:
    header = ["MHz", "Directivity on this range, dBi", "Cross-polar, dB"]
    header += ["Model on this range", "Model in free space", "rms error, dB", "Verdict"] * modelled
    rows = []
    for row in summaries:
        measured, interval = row["measured"], row["intervals"]["directivity_dbi"]
        doubt = f"\u00a0±\u00a0{(interval[1] - interval[0]) / 2:.2f}" if interval else ""
        cross = "≤" * measured["cross_polarization_is_bound"] + figure_text(measured["cross_polarization_db"])
        rows.append([f"{row['freq_hz'] / 1e6:.9g}", figure_text(measured["directivity_dbi"], 2) + doubt, cross])
        if modelled:
            rows[-1] += [figure_text(row[side]["directivity_dbi"], 2) for side in ("model", "free_space")]
            rows[-1] += [figure_text(row["rms_error_db"], 2), row["verdict"]]
    return Table(header, rows)


def _judging(settings: SphereSettings) -> str:
    return (
        "The model is sampled and integrated like the measurement, as it would read "
        f"on the declared range. A frequency passes with an rms error within {settings.tolerance_db:g} dB and "
        f"directivity within {settings.directivity_tolerance_db:g} dB. Levels more than "
        f"{settings.dynamic_range_db:g} dB below the peak, or within {settings.noise_margin_db:g} dB of the "
        "background, are treated as equal."
    )


def _table(one: Sphere) -> pd.DataFrame:
    points = one.points
    theta_deg, phi_deg = spherical_deg(points["angle_deg"], points["roll_deg"])
    mean_db = np.nan if one.directivity_dbi is None else to_db(mean_power(total(one.measured)))
    columns = {
        "freq_hz": one.freq_hz,
        "theta_deg": theta_deg,
        "phi_deg": phi_deg,
        "component": points["polarization"].map({"horizontal": "theta", "vertical": "phi"}),
        "level_dbm": points["level_dbm"],
        "directivity_dbi": points["level_dbm"] - mean_db,
        "model_dbm": points["model_dbm"],
        "residual_db": points["residual_db"],
    }
    table = pd.DataFrame(columns).drop(columns=[] if one.model else ["model_dbm", "residual_db"])
    return table.round(3).sort_values(["component", "phi_deg", "theta_deg"])
