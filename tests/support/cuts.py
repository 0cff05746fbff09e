"""Free-space cuts as a file would bring them, for tests to spoil."""

import numpy as np
import pandas as pd

from lpdalab import load_antenna, solve
from lpdalab.pattern.judge import judge_pattern
from lpdalab.pattern.report import pattern_result

ANGLES_DEG = np.arange(0.0, 360, 10)


def field(antenna="yagi-500", angles_deg=ANGLES_DEG, freq_hz=500e6, plane="e"):
    """The co-polar field of an antenna that looks along x with its elements along y."""
    cos, sin = np.cos(np.radians(angles_deg)), np.sin(np.radians(angles_deg))
    (solution,) = solve(load_antenna(antenna), [freq_hz])
    if plane == "h":
        return solution.field(np.column_stack([cos, 0 * cos, sin]))[:, 1]
    return np.sum(solution.field(np.column_stack([cos, sin, 0 * cos])) * np.column_stack([-sin, cos, 0 * cos]), axis=1)


def decibels(amplitude):
    return 20 * np.log10(np.abs(amplitude) + 3e-3)


def points(levels_db, angles_deg=ANGLES_DEG, freq_hz=500e6, plane="e", noise_db=0.1, seed=0, **columns):
    levels_db = levels_db - 40 + np.random.default_rng(seed).normal(0, noise_db, len(levels_db))
    return pd.DataFrame({"freq_hz": freq_hz, "plane": plane, "angle_deg": angles_deg, "level_db": levels_db, **columns})


def check_pattern(*arguments, **keywords):
    return pattern_result(judge_pattern(*arguments, **keywords))
