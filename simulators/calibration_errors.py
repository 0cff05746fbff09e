"""The small errors of a real calibration, drawn from the seed within the limits that the budget assumes.

They show whether the budget adds its terms up rightly. They cannot show that it has all the terms.
"""

import cmath
import math
import zlib
from functools import lru_cache

import numpy as np

from lpdalab.gain.budget import CONNECTOR_DB
from lpdalab.simulators.world import World


@lru_cache(maxsize=1024)
def _uniform(seed: int, source: str) -> float:
    return float(np.random.default_rng([seed, zlib.crc32(source.encode())]).uniform(-1, 1))


def drawn(world: World, source: str, limit: float) -> float:
    """An error within ±`limit`. It belongs to the laboratory, so a resumed run meets the same one."""
    return limit * _uniform(world.truth.seed, source) if world.truth.calibration_errors else 0.0


def level_error_db(world: World, connection: str) -> float:
    linearity_db = drawn(world, f"{connection} level", world.bench.uncertainty.linearity_db / math.sqrt(2))
    return linearity_db + drawn(world, f"{connection} connectors", CONNECTOR_DB)


def mismatch_db(world: World, junction: str, reflections: float, freq_hz: float) -> float:
    """The ripple between two reflections, of the given product, some metres of cable apart."""
    if not world.truth.calibration_errors:
        return 0.0
    delay_s = 60e-9 + drawn(world, f"{junction} delay", 30e-9)
    return -20 * math.log10(abs(1 - reflections * cmath.exp(2j * math.pi * freq_hz * delay_s)))
