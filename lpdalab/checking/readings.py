"""Matches from files as one table of readings to 50 Ω."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from lpdalab.errors import InputError
from lpdalab.formats.measurement import Measurement
from lpdalab.match.files import match_frame
from lpdalab.units import format_frequency

_STANDARDS = {"open", "short", "load", "thru", "through"}


def match_readings(files: Sequence[Measurement], freqs_hz: Sequence[float] | None) -> tuple[pd.DataFrame, list[str]]:
    """The readings of all the files, and remarks on how they were taken."""
    remarks = ["The readings of all the files are judged together, as of one antenna."] if files[1:] else []
    for file in files:
        if files[1:] and _STANDARDS & set(re.split(r"[\W_]+", file.path.stem.lower())):
            raise InputError(f"{file.path}: by its name, a calibration standard. Give the antenna's file alone.")
    frames, notes = zip(*map(match_frame, files), strict=True)
    readings = pd.concat(frames, ignore_index=True)
    remarks += [note for own in notes for note in own]
    return (readings[readings["freq_hz"].isin(nearest_hz(readings, freqs_hz))] if freqs_hz else readings), remarks


def nearest_hz(readings: pd.DataFrame, wanted_hz: Sequence[float]) -> list[float]:
    """For each wanted frequency within the sweep, the nearest that was measured."""
    there = np.unique(readings["freq_hz"].dropna())
    inside = np.array([one for one in wanted_hz if len(there) and 0.998 * there[0] <= one <= 1.002 * there[-1]])
    if not len(inside):
        band = " to ".join(map(format_frequency, there[[0, -1]])) if len(there) else "nothing"
        raise InputError(f"--freq: the readings cover {band}. Give frequencies within that, or leave it out.")
    return list(there[np.searchsorted((there[1:] + there[:-1]) / 2, inside)])
