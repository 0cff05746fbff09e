"""An antenna's figures across a band, by the model alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats, to_db
from lpdalab.model.beam import ON_BORESIGHT_DB, Beams, find_beams
from lpdalab.mom import Sweep, cautions
from lpdalab.mom.threads import blas_threads
from lpdalab.units import format_frequency

_WORST_IMPEDANCE_PERCENT, _WORST_GAIN_DB = 5.0, 0.2
_WORST_MISMATCH = 0.03


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    antenna: Antenna
    sweep: Sweep
    beams: Beams
    columns: dict[str, Floats]
    """Each figure by its name, with a value for each frequency; NaN where there is none."""
    remarks: tuple[str, ...]
    """Approximations and warnings that belong beside the figures."""

    def summary(self) -> dict[str, Any]:
        rows = zip(*(column.tolist() for column in self.columns.values()), strict=True)
        return {
            "antenna": self.antenna.name,
            "ground": self.antenna.ground.kind if self.antenna.ground else None,
            "reference_ohm": self.antenna.reference_ohm,
            "unknowns": self.sweep.mesh.unknowns,
            "remarks": list(self.remarks),
            "points": [dict(zip(self.columns, row, strict=True)) for row in rows],
        }

    def __repr__(self) -> str:
        return f"<Model of {self.antenna.name} at {len(self.sweep.freqs_hz)} frequencies>"


def model_of(antenna: Antenna, solved: Sweep, finer: Sweep | None = None) -> Model:
    """`finer` is the same on a doubled mesh, to estimate the error."""
    with blas_threads(0):
        beams = find_beams(solved, antenna.boresight)
        columns = _columns(antenna, solved, beams) | (_errors(solved, finer, beams) if finer else {})
    return Model(
        antenna, solved, beams, columns, (*cautions(antenna, solved.freqs_hz), *_remarks(antenna, solved, columns))
    )


def _columns(antenna: Antenna, solved: Sweep, beams: Beams) -> dict[str, Floats]:
    ahead_dbi = solved.gain_dbi(np.array(antenna.boresight) / np.linalg.norm(antenna.boresight))
    return {
        "freq_hz": solved.freqs_hz,
        "r_ohm": solved.impedance_ohm.real,
        "x_ohm": solved.impedance_ohm.imag,
        "swr": solved.swr(),
        "gain_dbi": beams.gain_dbi,
        "front_to_back_db": beams.front_to_back_db,
        "e_plane_hpbw_deg": beams.hpbw_deg[:, 0],
        "h_plane_hpbw_deg": beams.hpbw_deg[:, 1],
        "efficiency_percent": 100 * solved.efficiency,
        "peak_azimuth_deg": beams.azimuth_deg,
        "peak_elevation_deg": beams.elevation_deg,
        "boresight_gain_dbi": np.where(ahead_dbi > -100, ahead_dbi, np.nan),
    }


def _errors(solved: Sweep, finer: Sweep, beams: Beams) -> dict[str, Floats]:
    """Doubling the mesh at least halves its error, so the error is at most about twice the change."""
    finer_dbi = to_db(np.sum(abs(finer.field_towards(beams.direction[:, None])[:, 0]) ** 2, axis=-1))
    return {
        "impedance_error_percent": 200 * abs(solved.impedance_ohm / finer.impedance_ohm - 1),
        "gain_error_db": 2 * abs(beams.gain_dbi - finer_dbi),
    }


def _remarks(antenna: Antenna, solved: Sweep, columns: dict[str, Floats]) -> list[str]:
    def first(where: Any) -> str:
        others = f" and {where.sum() - 1} more" if where.sum() > 1 else ""
        return format_frequency(columns["freq_hz"][np.argmax(where)]) + others

    remarks = []
    if plain := solved.mesh.plain_segments:
        remarks.append(
            f"To fit the size limit, the current runs straight along {plain} short wires. "
            "Their resonances may come out up to 2 % high."
        )
    if (coarse := solved.mesh_mismatch() > _WORST_MISMATCH).any():
        remarks.append(
            f"The resistance is so low at {first(coarse)} that the mesh's error in reactance shows in the SWR. "
            "Raise --refine to lessen it."
        )
    if len(antenna.sources) > 1:
        remarks.append(f"Impedance and SWR are those at the first of {len(antenna.sources)} sources, all driven.")
    if (returned := columns["r_ohm"] <= 0).any():
        remarks.append(f"The first source gets power back from the others at {first(returned)}, so it has no SWR.")
    if (gained := columns["efficiency_percent"] > 100.1).any():
        remarks.append(f"Efficiency exceeds 100 % at {first(gained)}: a load or network has negative resistance.")
    if (
        not antenna.ground
        and (astray := ~(columns["boresight_gain_dbi"] > columns["gain_dbi"] - ON_BORESIGHT_DB)).any()
    ):
        remarks.append(
            f"The main beam is off boresight at {first(astray)}. Gain, front to back and beamwidths follow the beam."
        )
    if "gain_error_db" in columns:
        percent, db = columns["impedance_error_percent"].max(), columns["gain_error_db"].max()
        rough = percent > _WORST_IMPEDANCE_PERCENT or db > _WORST_GAIN_DB
        remarks.append(
            f"By doubling the mesh, its error is at most about {percent:.2g} % in impedance and {db:.2g} dB in gain."
            + (" Raise --refine to lessen it." if rough else "")
        )
    return remarks
