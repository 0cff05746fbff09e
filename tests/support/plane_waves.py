"""The soil's share of the impedance by brute force, as a witness that has nothing in common with the solver's table."""

from itertools import pairwise

import numpy as np

from lpdalab.mom import sweep
from lpdalab.mom.solver import structure_of
from tests.support.wire_antennas import changed


def soil_reactions_ohm(antenna, freq_hz):
    """For the antenna's own current: by the solver's matrix, and by reflecting each plane wave of its spectrum."""
    solved = sweep(antenna, [freq_hz])
    amps = solved.port_amps[0, 0]
    unknowns = solved.coefficients[0] / amps
    over_soil, free = (
        structure_of(one, freq_hz, refine=solved.refine).matrix_ohm(freq_hz)
        for one in (antenna, changed(antenna, ground=None))
    )
    mesh, k = solved.mesh, solved[0].wavenumber
    lowest_m = min(min(wire.start_m[2], wire.end_m[2]) for wire in antenna.wires)
    t, weights = _gauss([0, 1], int(4 + 2 * mesh.length_m.max() / lowest_m))
    places_m = (mesh.start_m[:, None] + (mesh.length_m[:, None] * t)[..., None] * mesh.direction[:, None]).reshape(
        -1, 3
    )
    moments = solved.segment_amps(t)[0] / amps * weights * mesh.length_m[:, None]
    moments = (moments[..., None] * mesh.direction[:, None]).reshape(-1, 3)
    soil = antenna.ground.permittivity - 376.730313j * antenna.ground.conductivity_s_per_m / k
    wide_m = np.linalg.norm(np.ptp(places_m, axis=0))
    # The vertical wavenumber runs from k to 0, and then down the imaginary axis.
    near_zero = [0, *np.geomspace(0.2 / abs(soil) ** 0.5, 1, 6)]
    angles, angle_steps = _gauss(
        np.multiply(near_zero, np.pi / 2), int(8 + k * (wide_m + 2 * places_m[:, 2].max()) / 2)
    )
    decays, decay_steps = _gauss(np.union1d(np.multiply(near_zero, k), np.geomspace(k, k + 5 / lowest_m, 12)), 8)
    total = 0
    for up, step in zip(
        np.r_[k * np.sin(angles), -1j * decays], np.r_[-1j * k * np.cos(angles) * angle_steps, decay_steps], strict=True
    ):
        along, below = np.sqrt(k**2 - up**2).real, np.sqrt((soil - 1) * k**2 + up**2 - 1e-30j)
        azimuths = np.linspace(0, 2 * np.pi, 2 * int(6 + 0.6 * along * wide_m), endpoint=False)
        out = np.column_stack([np.cos(azimuths), np.sin(azimuths), 0 * azimuths])
        spectrum = np.exp(-1j * (along * out @ places_m.T + up * places_m[:, 2])) @ moments
        te = np.sum(spectrum * np.cross([0, 0, 1], out), axis=1)
        tm = (along * spectrum[:, 2] - up * np.sum(spectrum * out, axis=1)) / k
        te, tm = (np.mean(one * np.roll(one, len(one) // 2)) for one in (te, tm))
        total += step * (tm * (soil * up - below) / (soil * up + below) - te * (up - below) / (up + below))
    return unknowns @ (over_soil - free) @ unknowns, 376.730313j * k / (4 * np.pi) * total


def _gauss(edges, count):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return np.hstack(
        [[low + (high - low) * (nodes + 1) / 2, (high - low) * weights / 2] for low, high in pairwise(edges)]
    )
