"""Reading the frequencies of one stop."""

from lpdalab.bench.bench import Bench
from lpdalab.bench.roles import Phasor
from lpdalab.pattern.plan.steps import Visit
from lpdalab.session.procedure import Row


class StopReader:
    """A vector instrument sweeps all of a stop's frequencies at once, and each is kept until its point is taken."""

    def __init__(self, generator_dbm: float) -> None:
        self._generator_dbm = generator_dbm
        self._stop: object = None
        self._unstored: dict[tuple[float, int], Phasor] = {}

    def read(self, bench: Bench, visit: Visit) -> Row:
        if self._stop != (stop := (visit.mounting, visit.target_deg)):
            self._stop, self._unstored = stop, {}
        if (visit.freq_hz, visit.repeat) not in self._unstored:
            freqs_hz = visit.sweep_hz or (visit.freq_hz,)
            for freq_hz, phasor in zip(freqs_hz, bench.received(freqs_hz, self._generator_dbm), strict=True):
                self._unstored[freq_hz, visit.repeat] = phasor
        return self._unstored.pop((visit.freq_hz, visit.repeat))._asdict()
