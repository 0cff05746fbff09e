"""A wall or an object, as a second wave from one bearing with a strength and phase of its own in each cut."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lpdalab.arrays import Floats, from_db, to_db, wrap_deg
from lpdalab.diagnosis.fitting import Explanation, Finding, Prior, Values
from lpdalab.pattern.causes.problem import REFLECTIONS, PatternProblem
from lpdalab.rf.radiator import radiator
from lpdalab.rf.view import RangeView

# Unless a comment says otherwise, these were chosen on the tuning seeds of benchmarks/diagnosis.py.
_NOTABLE_DB = -27.0
_NOTABLE_RIPPLE_DB = 0.4
_STRONGEST_DB = -3.0  # in every cut; an echo that strong could turn one antenna's pattern into another's
_FEWEST_CYCLES = 3.0  # in a turn
_BEHIND_DEG = 6
_NEAREST_DEG = 21  # nearer the source than this, a reflection only changes the level
_BEARINGS_DEG = np.arange(_NEAREST_DEG, 361 - _NEAREST_DEG, 6.0)
_MOST_AXES = 7  # to each side of the middle
_DECLARED_AXIS_M = 0.03


def reflection(problem: PatternProblem, name: str) -> Explanation:
    strength = Prior(np.zeros(len(problem.keys)), 0.35)
    priors = {
        f"{name}_deg": Prior(180.0, 120, _NEAREST_DEG, 360 - _NEAREST_DEG),
        f"{name}_real": strength,
        f"{name}_imag": strength,
        "axis_m": Prior(0.0, _axis_doubt_m(problem)),
    }
    return Explanation(
        name,
        priors,
        partial(_describe, problem, name),
        partial(_starts, problem, name),
        tries=2,
        cost=12,
        after=None if name == REFLECTIONS[0] else REFLECTIONS[0],
        is_possible=lambda values: bool(_levels_db(name, values).min() < _STRONGEST_DB),
    )


def _levels_db(name: str, values: Values) -> Floats:
    return to_db(values[f"{name}_real"] ** 2 + values[f"{name}_imag"] ** 2)


def _axis_doubt_m(problem: PatternProblem) -> float:
    """With no range declared, the mast may hold the boom anywhere. Only an echo's phase depends on where."""
    if isinstance(problem.view, RangeView):
        return _DECLARED_AXIS_M
    return float(radiator(problem.view.antenna, problem.keys[0][0]).size_m[0]) / 3.5 + _DECLARED_AXIS_M


def _starts(problem: PatternProblem, name: str, values: Values) -> Iterator[Values]:
    """The best few of a scan over bearing and the place of the axis."""
    step_m = max(0.8 / problem.wavenumbers.max(), 2.2 * _axis_doubt_m(problem) / _MOST_AXES)
    count = 0 if isinstance(problem.view, RangeView) else round(2.2 * _axis_doubt_m(problem) / step_m)
    axes_m = [values["axis_m"]] if "axis_m" in values else step_m * np.arange(-count, count + 1)
    misfits, strengths = map(np.array, zip(*_scan(problem, values, axes_m), strict=True))
    dips = np.argwhere(misfits == sliding_window_view(np.pad(misfits, 1, "edge"), (3, 3)).min(axis=(2, 3)))
    for axis, bearing in sorted(dips, key=lambda dip: misfits[tuple(dip)])[:6]:
        for share in (1, 0.5):
            real, imag = share * strengths[axis, :, bearing].T
            place = {"axis_m": float(axes_m[axis]), f"{name}_deg": float(_BEARINGS_DEG[bearing])}
            yield place | {f"{name}_real": real, f"{name}_imag": imag}


def _scan(problem: PatternProblem, values: Values, axes_m: Floats | list[float]) -> Iterator[tuple[Floats, Floats]]:
    """|v + a w|² is linear in 1, Re a, Im a and |a|², so the best `a` for each bearing takes one small regression."""
    own, predicted, measured = (
        problem.fields(values, problem.turn)[0],
        problem.predicted(values),
        from_db(problem.levels_db),
    )
    weights = problem.mask / np.sqrt((measured + problem.knee) * (measured + problem.knee / 10))
    scaled = (weights * predicted.max(axis=1, keepdims=True) / np.max(abs(own) ** 2, axis=1, keepdims=True))[..., None]
    echoes, lever = (part(values, problem.turn, _BEARINGS_DEG) for part in (problem.echoes, problem.lever))
    beat = (2 * scaled * own.conj()[..., None] * echoes).transpose(0, 2, 1)
    columns = np.empty((*beat.shape[:2], 5, beat.shape[2]))
    columns[:, :, 0], columns[:, :, 4] = (weights * predicted)[:, None], (weights * measured)[:, None]
    columns[:, :, 3] = (scaled * abs(echoes) ** 2).transpose(0, 2, 1)
    for axis_m in axes_m:
        turned = beat * np.exp(1j * axis_m * lever.transpose(0, 2, 1))
        columns[:, :, 1], columns[:, :, 2] = turned.real, -turned.imag
        products = columns @ columns.swapaxes(-1, -2)
        normal, towards = products[..., :4, :4], products[..., :4, 4:]
        ridge = 1e-6 * np.trace(normal, axis1=-1, axis2=-2)[..., None, None] * np.eye(4) + 1e-30 * np.eye(4)
        fitted = np.linalg.solve(normal + ridge, towards)
        left = products[..., 4, 4] - np.sum(fitted * towards, axis=(-1, -2))
        strengths = np.clip(fitted[..., 1:3, 0] / np.maximum(fitted[..., :1, 0], 0.05), -3, 3)
        yield np.log(np.maximum(left, 1e-9)).sum(axis=0), strengths


def _describe(problem: PatternProblem, name: str, values: Values) -> Finding:
    bearing_deg = float(wrap_deg(values[f"{name}_deg"]))
    levels_db = _levels_db(name, values)
    level_db = float(np.median(levels_db))
    text = (
        f"A second wave arrives from where the antenna points at {bearing_deg:+.0f}°, as from a wall or an object. "
        f"It is {level_db:+.0f} dB relative to the direct wave"
    )
    if levels_db.max() > level_db + 3:
        text += f", and {levels_db.max():+.0f} dB{problem.where(int(np.argmax(levels_db)))}"
    details = {"level_db": level_db}
    if isinstance(problem.view, RangeView) and abs(bearing_deg) < 80:
        details["side_wall_m"] = problem.view.site.distance_m / 2 * math.tan(math.radians(abs(bearing_deg)))
        text += f". A wall along the range would be {details['side_wall_m']:.1f} m to that side"
    ripple_db = problem.effect_db(values, {key: value for key, value in values.items() if key != f"{name}_deg"})
    notable = float(to_db(np.mean(from_db(levels_db)))) >= _NOTABLE_DB and ripple_db >= _NOTABLE_RIPPLE_DB
    if abs(bearing_deg) > 180 - _BEHIND_DEG:
        text += ". From straight behind, it looks much like an error in the antenna's own back lobe"
        notable = notable and not values.keys() & {"broken_element", "uncrossed_feed", "feeder", "length"}
    return Finding(bearing_deg, "deg", text + ".", notable, details)


def ripple(problem: PatternProblem) -> Explanation:
    """The last resort: interference that is plain to see, but follows no single echo."""
    size = Prior(np.zeros(len(problem.keys)), 1.5)
    # Faster than this, the ripple is not told from scatter.
    most = max(problem.likelihood.readings / len(problem.keys) / 3, _FEWEST_CYCLES + 1)

    def starts(values: Values) -> Iterator[Values]:
        residual, turn = problem.residual(values), np.radians(problem.turn.angles_deg % 360 - 180)
        for cycles in np.arange(_FEWEST_CYCLES, most, 0.5):
            wave = 2 * np.mean(residual * np.exp(1j * cycles * turn), axis=1)
            yield {"cycles": float(cycles), "cosine_db": wave.real, "sine_db": wave.imag}

    def describe(values: Values) -> Finding:
        ripple_db = float(np.median(np.hypot(values["cosine_db"], values["sine_db"])))
        text = (
            f"The level ripples by ±{ripple_db:.1f} dB every {360 / values['cycles']:.0f}°, as when waves interfere. "
            "No single bearing fits."
        )
        return Finding(ripple_db, "dB", text, ripple_db >= 2 * _NOTABLE_RIPPLE_DB)

    priors = {"cycles": Prior(8.0, 8, _FEWEST_CYCLES, most), "cosine_db": size, "sine_db": size}
    return Explanation(REFLECTIONS[0], priors, describe, starts, cost=16)
