"""From an antenna and what is asked of it to its figures and their report."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats
from lpdalab.errors import InputError
from lpdalab.formats.antennas.library import load_as_drawn
from lpdalab.formats.antennas.orientation import oriented
from lpdalab.model.figures import Model, model_of
from lpdalab.mom import sweep
from lpdalab.stages import stage
from lpdalab.units import parse_frequencies


def model_antenna(
    antenna: str | Path | Antenna,
    freqs_hz: str | Sequence[float] | Floats | None = None,
    *,
    reference_ohm: float | None = None,
    refine: float = 1,
    estimate_error: bool = False,
    out: str | Path | None = None,
) -> Model:
    """What `lpdalab model` does. Without frequencies, the file's own serve. `out` is a new folder for a report."""
    antenna, faces = load_as_drawn(antenna)
    if reference_ohm is not None and not 0 < reference_ohm < np.inf:
        raise InputError(f"SWR cannot refer to {reference_ohm:g} ohms. Give an impedance above 0.")
    if freqs_hz is None and not antenna.freqs_hz:
        raise InputError(f"{antenna.name} names no frequency of its own. Give --freq, such as 145 or 300:1000:5.")
    asked = antenna.freqs_hz if freqs_hz is None else freqs_hz
    freqs = parse_frequencies(asked) if isinstance(asked, str) else asked
    with stage(f"Solving {antenna.name}"):
        # The finer mesh goes first, so that one too large is refused at once.
        finer = sweep(antenna, freqs, refine=2 * refine) if estimate_error else None
        solved = sweep(antenna, freqs, refine=refine)
        if finer and finer.refine < 2 * solved.refine:
            finer = sweep(antenna, freqs, refine=2 * solved.refine)
    with stage("Finding the main beam"):
        antenna = antenna if faces else oriented(antenna, solved=solved)
        if reference_ohm is not None:
            antenna = antenna.model_copy(update={"reference_ohm": reference_ohm})
        model = model_of(antenna, replace(solved, reference_ohm=antenna.reference_ohm), finer)
    if out is not None:
        from lpdalab.model.report import write_model_report

        write_model_report(model, Path(out))
    return model
