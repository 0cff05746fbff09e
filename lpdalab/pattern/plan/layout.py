"""What is chosen for a sweep before it starts. The session keeps it, so that later releases may choose otherwise."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from lpdalab.bench.bench import Bench
from lpdalab.bench.placing import placing_cells
from lpdalab.errors import InputError
from lpdalab.pattern.metrics import cut_metrics
from lpdalab.pattern.settings import PatternSettings
from lpdalab.rf.gating import gate_frequencies
from lpdalab.rf.placings import Placing, placings_for
from lpdalab.rf.site import RangeModel
from lpdalab.schema import Schema
from lpdalab.session.procedure import Setup

_ANGLES_DEG = np.arange(-180.0, 180, 2)
_USUAL_HALF_POWER_DEG = {"e": 35.0, "h": 50.0}
_APART_DEG = 15  # half-power points that spread as far get a mark at each end


class Mounting(NamedTuple):
    plane: str
    placing: int | None = None
    """From 1, where there are several."""
    shifts: Placing = Placing()

    @property
    def key(self) -> dict[str, str | float]:
        return {"plane": self.plane, **(placing_cells(self.placing, self.shifts) if self.placing else {})}


class Layout(Schema):
    """The defaults are what a session without one means."""

    placings: tuple[Placing, ...] = (Placing(),)
    sweeps_hz: tuple[tuple[float, tuple[float, ...]], ...] = ()
    """Each cut's frequency, with all that are read for its gate."""
    half_power_deg: dict[str, tuple[float, ...]] = {}  # noqa: RUF012 - pydantic copies defaults
    """By plane, how far from boresight a timed turn has its nearest marks."""
    prompts: int = 0

    @classmethod
    def chosen(cls, bench: Bench, setup: Setup[PatternSettings]) -> Self:
        settings, site = setup.settings, setup.bench.site()
        gated = settings.gate and bench.has_phase and site.surroundings == "room" and not settings.continuous
        sweeps_hz = tuple(
            (freq_hz, tuple(gate_frequencies(site, freq_hz, *_reach_hz(bench.analyzer.check, freq_hz))))
            for freq_hz in settings.freqs_hz * gated
        )
        return cls(
            placings=tuple(placings_for(site, settings.freqs_hz, settings.placings)),
            sweeps_hz=sweeps_hz,
            half_power_deg={plane: _half_power_deg(setup, plane) for plane in settings.planes * settings.timed},
        )

    @cached_property
    def _sweep_of(self) -> dict[float, tuple[float, ...]]:
        return dict(self.sweeps_hz)

    def with_neighbours(self, freqs_hz: Iterable[float]) -> tuple[float, ...]:
        if not self.sweeps_hz:
            return tuple(freqs_hz)
        return tuple(sorted({near_hz for hz in freqs_hz for near_hz in (hz, *self._sweep_of.get(hz, ()))}))

    def mountings(self, planes: tuple[str, ...]) -> Iterator[Mounting]:
        """Stands are harder to move than antennas to roll, so each placing has both planes, the last one first."""
        for index, shifts in enumerate(self.placings):
            for plane in planes[:: -1 if index % 2 else 1]:
                yield Mounting(plane, index + 1 if len(self.placings) > 1 else None, shifts)


def _reach_hz(check: Callable[[float], None], freq_hz: float) -> tuple[float, float]:
    """How far an instrument tunes on each side, within an octave."""

    def edge_hz(good_hz: float, far_hz: float) -> float:
        while abs(far_hz - good_hz) > 1:
            middle_hz = round((good_hz + far_hz) / 2)
            try:
                check(middle_hz)
                good_hz = middle_hz
            except InputError:
                far_hz = middle_hz
        return good_hz

    return edge_hz(freq_hz, freq_hz / 2), edge_hz(freq_hz, 2 * freq_hz)


def _half_power_deg(setup: Setup[PatternSettings], plane: str) -> tuple[float, ...]:
    """Angles are surest at the marks, so these go where the beamwidths are expected to be read."""
    halves_deg = []
    if setup.model:
        model, freqs_hz = RangeModel(setup.bench.site(), setup.bench.chain, setup.model), setup.settings.freqs_hz
        cuts = (model.gain_db(freq_hz, plane, _ANGLES_DEG) for freq_hz in freqs_hz[:: len(freqs_hz) // 8 + 1])
        halves_deg = [width / 2 for cut in cuts if (width := cut_metrics(_ANGLES_DEG, cut, scatter_db=0).hpbw_deg)]
    least_deg, most_deg = np.clip(
        np.percentile(halves_deg or [_USUAL_HALF_POWER_DEG[plane]], [0, 100]), 15, 90
    ).tolist()
    return (least_deg, most_deg) if most_deg - least_deg >= _APART_DEG else ((least_deg + most_deg) / 2,)
