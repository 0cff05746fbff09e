"""What the model would read over the sphere."""

import numpy as np
from numpy.typing import ArrayLike

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import Floats, to_db
from lpdalab.rf.propagation import Mounted
from lpdalab.rf.radiator import radiator
from lpdalab.rf.site import ROLL_DEG, RangeModel
from lpdalab.sphere.grid import grid_of
from lpdalab.sphere.settings import SOURCE_PLANES

_AT_ONCE = 1000  # directions, which bounds the memory of the far-field sum


def range_gain_db(model: RangeModel, freq_hz: float, polarization: str, angles: ArrayLike, rolls: ArrayLike) -> Floats:
    """From generator to analyzer, at these azimuths and rolls in degrees."""
    places = np.stack(np.broadcast_arrays(angles, rolls)).astype(float)
    source_deg = ROLL_DEG[SOURCE_PLANES[polarization]]
    parts = np.array_split(places, 1 + places.shape[1] // _AT_ONCE, axis=1)
    available = np.concatenate([model.available_gain(freq_hz, angle, roll, source_deg) for angle, roll in parts])
    return to_db(available * model.chain.receive_gain(freq_hz, radiator(model.antenna, freq_hz).impedance_ohm))


def free_space_grid(antenna: Antenna, freq_hz: float, steps: int = 90) -> Floats:
    """The model's gain, both polarizations together."""
    turn_deg, solved = np.arange(steps) * 360 / steps, radiator(antenna, freq_hz)
    rolls_deg = turn_deg[: steps // 2]
    fields = [Mounted(solved, (0, 0, 0), turn_deg, roll_deg).field(np.array([1.0, 0, 0])) for roll_deg in rolls_deg]
    gain = np.sum(np.abs(fields) ** 2, axis=-1)
    return grid_of(np.tile(turn_deg, len(rolls_deg)), np.repeat(rolls_deg, steps), gain.ravel(), steps)
