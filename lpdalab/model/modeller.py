"""From an antenna and what is asked of it to its figures and their report."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats
from lpdalab.errors import InputError
from lpdalab.formats.antennas.library import load_antenna
from lpdalab.model.figures import Model, model_of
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
    antenna = load_antenna(antenna)
    if reference_ohm is not None:
        if not 0 < reference_ohm < np.inf:
            raise InputError(f"SWR cannot refer to {reference_ohm:g} ohms. Give an impedance above 0.")
        antenna = antenna.model_copy(update={"reference_ohm": reference_ohm})
    if freqs_hz is None and not antenna.freqs_hz:
        raise InputError(f"{antenna.name} names no frequency of its own. Give --freq, such as 145 or 300:1000:5.")
    asked = antenna.freqs_hz if freqs_hz is None else freqs_hz
    freqs = parse_frequencies(asked) if isinstance(asked, str) else asked
    model = model_of(antenna, freqs, refine, estimate_error)
    if out is not None:
        from lpdalab.model.report import write_model_report

        write_model_report(model, Path(out))
    return model
