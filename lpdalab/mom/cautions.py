"""Where the model's assumptions are stretched, in sentences to show beside its results."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.antenna.geometry import Antenna, Ground
from lpdalab.mom.ground import wavenumber_of
from lpdalab.mom.ports import find_ports
from lpdalab.mom.soil import FINEST_WAVES, spacing_m
from lpdalab.mom.solver import checked_frequencies
from lpdalab.mom.wires import Wires
from lpdalab.units import LIGHT_M_PER_S, format_frequency

_LOWEST_WAVES = 0.2  # over lossy ground; lower down, the soil's near field and surface wave matter
_LOWEST_RADII = 3  # over any soil; lower down, the charge gathers on the wire's underside
_FATTEST_WAVES = 0.03  # of radius; beyond it, the current is no longer the same all round the tube
_WIDEST_GAP_WAVES = 0.15
_SHORTEST_WAVES = 0.001


def cautions(antenna: Antenna, freqs_hz: ArrayLike) -> list[str]:
    """The approximations made in reading the antenna's file, then the solver's own at these frequencies."""
    freqs, wires = checked_frequencies(freqs_hz), Wires(antenna)
    low_hz, high_hz = freqs.min(), freqs.max()
    found = [*antenna.approximations, *_ground(antenna, wires, low_hz, high_hz), *_wires(antenna, wires, high_hz)]
    if wires.length_m.sum() * freqs.min() < _SHORTEST_WAVES * LIGHT_M_PER_S:
        found.append(
            f"The antenna is under {_SHORTEST_WAVES} wavelengths long at {format_frequency(freqs.min())}. "
            "Rounding may spoil its radiation resistance and gain."
        )
    return found


def _ground(antenna: Antenna, wires: Wires, lowest_hz: float, highest_hz: float) -> Iterator[str]:
    if not antenna.ground or antenna.ground.kind == "perfect":
        return
    if wires.grounded.any():
        yield (
            f"Wire {np.argmax(wires.grounded.any(axis=1)) + 1} touches lossy ground. The currents are those over "
            "perfect ground and the soil shapes only the far field, so a real earth connection adds resistance and "
            "lowers the gain. Put that resistance in as a load, or raise the wire onto radials."
        )
    heights_m = np.where(wires.grounded.any(axis=1), np.inf, wires.ends_m[..., 2].min(axis=1))
    waves = heights_m.min() * lowest_hz / LIGHT_M_PER_S
    if antenna.ground.kind == "sommerfeld" and not wires.grounded.any():
        yield from _close_to_soil(antenna.ground, wires, highest_hz)
    elif waves < _LOWEST_WAVES:
        by_reflection = antenna.ground.kind == "lossy" and not wires.grounded.any()
        method = "reflection coefficients" if by_reflection else "currents computed over perfect ground"
        cure = "" if wires.grounded.any() else ' Use ground of kind "sommerfeld", which is GN 2 in a deck.'
        yield (
            f"The antenna is too low for {method}: wire {np.argmin(heights_m) + 1} comes within {waves:.2g} "
            f"wavelengths of lossy ground at {format_frequency(lowest_hz)}, and they need {_LOWEST_WAVES}. "
            f"Impedance and gain may be well off.{cure}"
        )


def _close_to_soil(ground: Ground, wires: Wires, highest_hz: float) -> Iterator[str]:
    middles_m = wires.ends_m[..., 2].mean(axis=1)
    needed_waves = spacing_m(ground, float(wavenumber_of(highest_hz)), middles_m) * highest_hz / LIGHT_M_PER_S
    if (close := (middles_m < _LOWEST_RADII * wires.radius_m) | (needed_waves < FINEST_WAVES / 2)).any():
        yield (
            f"Wire {np.argmax(close) + 1} runs only {middles_m[np.argmax(close)]:.2g} m above the soil, closer than "
            "the model resolves, so impedance and gain are rough. Raise it a little to see how much they move."
        )


def _wires(antenna: Antenna, wires: Wires, highest_hz: float) -> Iterator[str]:
    wavelength_m, where = LIGHT_M_PER_S / highest_hz, format_frequency(highest_hz)
    if wires.radius_m.max() > _FATTEST_WAVES * wavelength_m:
        yield (
            f"Wire {np.argmax(wires.radius_m) + 1} has a radius of {wires.radius_m.max() / wavelength_m:.2g} "
            f"wavelengths at {where}. Beyond {_FATTEST_WAVES}, a tube is no longer a wire, and the model is rough."
        )
    for port in find_ports(wires, antenna.places):
        if (waves := (port.high_m - port.low_m) / wavelength_m) > _WIDEST_GAP_WAVES:
            yield (
                f"The gap in wire {port.wire} is {waves:.2g} wavelengths wide at {where}, so its impedance is not "
                "that of a pair of terminals. Narrow it with gap_m, or with shorter segments in a NEC deck."
            )
            break
    if pairs := wires.touching_unjoined():
        others = f", as do {len(pairs) - 1} more pairs" if len(pairs) > 1 else ""
        yield (
            f"Wires {pairs[0][0] + 1} and {pairs[0][1] + 1} touch but are not joined{others}. "
            "Wires join only where an end of one lies on the other's axis."
        )
