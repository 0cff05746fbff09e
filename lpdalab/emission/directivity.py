"""What a directive antenna misses of a field that does not arrive along its boom.

An antenna factor holds on boresight. From a mast, with the boom level, the device is seen from above and its image
in the floor from further above still, so the reading is low. The device is taken for a small dipole.
"""

import numpy as np

from lpdalab.arrays import Complexes, Floats, to_db
from lpdalab.emission.plan import EmissionPlan
from lpdalab.rf.propagation import Mounted, Surface
from lpdalab.rf.radiator import radiator
from lpdalab.rf.site import ROLL_DEG
from lpdalab.units import LIGHT_M_PER_S

MOST_DB = 3.0
"""More comes only of a null, whose place depends too much on the device to be corrected for."""
_HEIGHT_STEP_M = 0.05
_SAME_CENTRE_M = 0.01
_ALONG_ELEMENTS = {"e": np.array([0.0, 1, 0]), "h": np.array([0.0, 0, 1])}


def directivity_db(plan: EmissionPlan, freq_hz: float, plane: str) -> float:
    """The highest field over the mast's travel, over the highest that the antenna would indicate. Never negative."""
    if not _is_of_the_model(plan, freq_hz):
        return 0.0
    settings, along = plan.settings, _ALONG_ELEMENTS[plane]
    lowest_m, highest_m = plan.heights_m
    heights_m = np.linspace(lowest_m, highest_m, round((highest_m - lowest_m) / _HEIGHT_STEP_M) + 1)
    middles_m = heights_m[:, None] * [0, 0, 1] + [settings.distance_m, 0, 0]
    floors = [one for one in plan.bench.range.surfaces(freq_hz) if one.normal[2]] if plan.bench.range else []
    antenna = Mounted(radiator(plan.specimen.antenna, freq_hz), (0, 0, 0), 180.0, -ROLL_DEG[plane])

    def rays(targets_m: Floats) -> list[tuple[Complexes, Floats]]:
        return [_ray(freq_hz, along, settings.device_height_m, targets_m, floor) for floor in (None, *floors)]

    there = sum(field @ along for field, _ in rays(middles_m))
    taken = sum(
        (field * antenna.field(-travel)).sum(axis=-1) for field, travel in rays(middles_m + antenna.phase_centre_m())
    )
    indicated = np.abs(taken).max() / np.linalg.norm(antenna.field(np.array([[-1.0, 0, 0]])))
    missed_db = to_db((np.abs(there).max() / indicated) ** 2) - plan.phase_centre_db(freq_hz)
    return float(np.clip(missed_db, 0, MOST_DB))


def _is_of_the_model(plan: EmissionPlan, freq_hz: float) -> bool:
    """A table from a gain calibration carries its model's phase centres; any other may be of another antenna."""
    table = plan.settings.antenna_factor
    if table is None:
        return True
    if not table.phase_centre_m or plan.model is None:
        return False
    nearest = int(np.argmin(np.abs(np.subtract(table.freqs_hz, freq_hz))))
    return abs(table.phase_centre_m[nearest] - plan.specimen.phase_centre_m(table.freqs_hz[nearest])) < _SAME_CENTRE_M


def _ray(
    freq_hz: float, moment: Floats, height_m: float, targets_m: Floats, floor: Surface | None
) -> tuple[Complexes, Floats]:
    """The field at each target, to any scale, and the direction in which it travels."""
    start_m = np.array([0, 0, height_m])
    arriving = targets_m - (floor.mirror(start_m) if floor else start_m)
    path_m = np.linalg.norm(arriving, axis=-1, keepdims=True)
    leaving = ((floor.mirror(targets_m) if floor else targets_m) - start_m) / path_m
    field = (moment - (leaving @ moment)[:, None] * leaving) * np.exp(-2j * np.pi * freq_hz * path_m / LIGHT_M_PER_S)
    if floor:
        field = floor.reflect(field, leaving, arriving / path_m)
    return field / path_m, arriving / path_m
