"""What the models give for one pair of antennas at one placing on the declared range."""

import cmath
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from lpdalab.arrays import DB_PER_NEPER, to_db
from lpdalab.gain.settings import GainPlan, Pair
from lpdalab.rf.parts import SYSTEM_OHM
from lpdalab.rf.placings import Placing, Shift
from lpdalab.rf.propagation import Mounted, ray
from lpdalab.rf.radiator import radiator
from lpdalab.rf.site import ROLL_DEG, Site
from lpdalab.rf.specimen import Specimen

_STEP_M = 0.002


class Path(NamedTuple):
    """In dB, and how that changes with the set-up."""

    floor_db: float
    """What the reflections add to the direct ray."""
    floor_share: float
    """Their amplitude over that of the sum."""
    per_reflection_db: float
    per_distance_db: float
    per_source_height_db: float
    per_height_db: float
    transmission_db: float


def _moved(end: Mounted, shift_m: Shift) -> Mounted:
    x_m, y_m, z_m = (at_m + by_m for at_m, by_m in zip(end.position_m, shift_m, strict=True))
    return replace(end, position_m=(x_m, y_m, z_m))


@lru_cache(maxsize=16384)
def _rays(
    site: Site, ends: tuple[Specimen, Specimen], freq_hz: float, plane: str, at: Placing
) -> tuple[complex, complex]:
    """The direct ray and the sum of the reflected ones, between the two connectors."""
    source = replace(site.mount_source(freq_hz, ROLL_DEG[plane]), radiator=radiator(ends[0].antenna, freq_hz))
    mounted = (
        _moved(source, at.source_m),
        _moved(site.mount(ends[1].antenna, freq_hz, 0, ROLL_DEG[plane]), at.antenna_m),
    )
    # A radiator's field is phased to the voltage at its port.
    ohms = [one.radiator.impedance_ohm for one in mounted]
    turn_rad = sum(cmath.phase(ohm / (ohm + SYSTEM_OHM)) for ohm in ohms)
    ports = cmath.rect((ends[0].efficiency(freq_hz) * ends[1].efficiency(freq_hz)) ** 0.5, turn_rad)
    return ports * complex(ray(*mounted)), ports * sum(complex(ray(*mounted, one)) for one in site.surfaces(freq_hz))


def _rays_of(plan: GainPlan, pair: Pair, freq_hz: float, placing: Placing) -> tuple[complex, complex]:
    ends = plan.specimen(pair.transmitting, freq_hz), plan.specimen(pair.receiving, freq_hz)
    return _rays(plan.bench.site(), ends, freq_hz, plan.settings.plane, placing)


def wave_of(plan: GainPlan, pair: Pair, freq_hz: float, placing: Placing) -> complex:
    return sum(_rays_of(plan, pair, freq_hz, placing)) or 1e-15


def path_of(plan: GainPlan, pair: Pair, freq_hz: float, placing: Placing) -> Path:
    (direct, reflected), total = _rays_of(plan, pair, freq_hz, placing), wave_of(plan, pair, freq_hz, placing)

    def slope(end: str, axis: int) -> float:
        shift_m = tuple(by_m + _STEP_M * (index == axis) for index, by_m in enumerate(getattr(placing, end)))
        moved = placing._replace(**{end: shift_m})
        # Of the size alone: a step that turns the phase must not count as a change of level.
        return float(to_db(abs(wave_of(plan, pair, freq_hz, moved) / total) ** 2)) / _STEP_M

    return Path(
        floor_db=float(to_db(abs(total) ** 2) - to_db(abs(direct) ** 2)),
        floor_share=abs(reflected / total),
        per_reflection_db=DB_PER_NEPER * (reflected / total).real,
        per_distance_db=slope("source_m", 0),
        per_source_height_db=slope("source_m", 2),
        per_height_db=slope("antenna_m", 2),
        transmission_db=float(to_db(abs(total) ** 2)),
    )
