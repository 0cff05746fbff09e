"""What vector analyzers share: one instrument as SWR meter (S11), and as generator and analyzer together (S21)."""

import cmath
import math
from collections.abc import Iterator, Sequence
from statistics import median
from typing import ClassVar, Literal, Self, cast

from lpdalab.bench.driver import Context, Driver, OptionsT
from lpdalab.bench.roles import ROLES, Match, Peak, Phasor
from lpdalab.drivers.vector_reading import match_of, middle
from lpdalab.errors import FatalInstrumentError, InputError

Parameter = Literal["S11", "S21"]
_FEWEST_POINTS = 3


class VectorDriver(Driver[OptionsT]):
    """In several roles, the one with the port does the talking for all.

    A subclass gives the limits and the four methods that talk. Only the one with the port is asked to talk.
    """

    needs_calibration = True
    most_points: ClassVar[int] = 1
    """Of one `sweep`. Leave it at 1 for an instrument that has none."""
    fewest_points: ClassVar[int] = _FEWEST_POINTS
    freq_range_hz: tuple[float, float]
    source_dbm: float
    """Its lowest level, and so one that is safe where none is asked for: a match, or a background."""
    overload_dbm: float
    """The most that port 2 reads truly."""
    reading_s: float
    """What `samples` takes."""

    def __init__(self, context: Context, options: OptionsT) -> None:
        super().__init__(context, options)
        owner = context.other(context.address) if context.address in ROLES else self
        if not isinstance(owner, type(self)):
            raise InputError(
                f"{context.role}: the {context.address} is not a {self.model}. Give the {self.model}'s own port."
            )
        self._owner = cast(Self, owner)
        self._roles: set[str] = set()
        owner._roles.add(context.role)
        self.options = owner.options
        if owner is not self:
            self.name = f"{context.role} ({self.model} on {owner.context.address})"
        self._identity = ""
        self._is_silent = self._is_refused = False
        self._emitting_hz: float | None = None
        self._level_dbm = 0.0

    def open(self) -> str:
        """Open the port, forget the settings, and return the identity. `silence` follows."""
        raise NotImplementedError

    def silence(self) -> None:
        """Switch the source off, or else park it far below any antenna's band."""
        raise NotImplementedError

    def samples(self, freq_hz: int, parameter: Parameter, level_dbm: float) -> list[complex]:
        """Several raw readings at one frequency, all begun after this call did."""
        raise NotImplementedError

    def sweep(self, freqs_hz: Sequence[int], level_dbm: float) -> list[complex]:
        """Raw S21 at rising, evenly spaced frequencies, all begun after this call did."""
        raise NotImplementedError

    def sweep_time_s(self, points: int) -> float:
        return points * self.reading_s

    def phasors_time_s(self, freqs_hz: Sequence[float]) -> float:
        return sum(self.sweep_time_s(len(run)) if len(run) > 1 else self.reading_s for run in self._runs(freqs_hz))

    def _runs(self, freqs_hz: Sequence[float]) -> Iterator[Sequence[int]]:
        return even_runs(sorted({round(freq_hz) for freq_hz in freqs_hz}), self.most_points, self.fewest_points)

    def check_level(self, level_dbm: float) -> None:
        """As here for a source that cannot be set."""
        if level_dbm != self.source_dbm:
            raise InputError(
                f"{self.name}: its output is fixed at {self.source_dbm:g} dBm, and cannot be {level_dbm:g}. "
                f"Set level_dbm = {self.source_dbm:g} in the bench file, and use an attenuator for less."
            )

    @classmethod
    def address_problem(cls, address: str | None, options: OptionsT) -> str | None:
        if address in ROLES:
            return f"it is the {cls.model} of [{address}]. Move its keys there." if options.model_fields_set else None
        return super().address_problem(address, options)

    def connect(self) -> str:
        if self._owner is not self:
            return self._owner._identity if self._owner.link.is_open else self._owner.connect()
        try:
            self._identity = self.open()
        except FatalInstrumentError:
            self._is_refused = True
            raise
        self.make_safe()
        return self._identity

    @property
    def may_be_emitting(self) -> bool:
        return self._owner.has_answered and not self._owner._is_refused

    @property
    def step_time_s(self) -> float:
        return 0.0 if self.context.role == "generator" else self.reading_s

    def check(self, freq_hz: float, level_dbm: float | None = None) -> None:
        if self.context.role != "swr_meter" and not {"generator", "analyzer"} <= self._owner._roles:
            raise InputError(
                f"{self.name}: it receives only its own signal, so it must be generator and analyzer at once, one "
                "with the other's role as its address. For other signals, use a spectrum analyzer."
            )
        self.require_frequency(freq_hz, *self.freq_range_hz)
        if level_dbm is not None:
            self.check_level(level_dbm)

    def emit(self, freq_hz: float, level_dbm: float) -> None:
        """The reading itself tunes the source."""
        self.check(freq_hz, level_dbm)
        self._owner._emitting_hz, self._owner._level_dbm = freq_hz, level_dbm

    def confirm(self) -> None:
        """Each reading has confirmed its own settings, so nothing is left to confirm."""

    def off(self) -> None:
        self._owner._emitting_hz = None
        if not self._owner._is_silent:
            self.make_safe()

    def make_safe(self) -> None:
        owner = self._owner
        owner._emitting_hz, owner._is_silent = None, False
        owner.silence()
        owner._is_silent = True

    def match(self, freq_hz: float) -> Match:
        return match_of(float(round(freq_hz)), middle(self._samples(freq_hz, "S11", self.source_dbm)))

    def level_dbm(self, freq_hz: float) -> float:
        """With the source "off", the noise and interference: how the samples scatter about the signal.

        A ratio to the source means nothing without one, so the source is on for that moment too.
        """
        owner = self._owner
        level_dbm = owner._level_dbm if freq_hz == owner._emitting_hz else self.source_dbm
        samples = self._samples(freq_hz, "S21", level_dbm)
        signal = middle(samples)
        reading = self._phasor(signal, level_dbm)
        if freq_hz != owner._emitting_hz:
            # The median power of complex Gaussian noise is ln 2 of its mean.
            noise = median(abs(sample - signal) for sample in samples) / math.sqrt(math.log(2))
            reading = self._phasor(noise, level_dbm)
        if owner._emitting_hz is None:
            self.off()
        return reading.level_dbm

    def phasors(self, freqs_hz: Sequence[float], level_dbm: float) -> list[Phasor]:
        for freq_hz in freqs_hz:
            self.emit(freq_hz, level_dbm)
        ratios: dict[int, complex] = {}
        for run in self._runs(freqs_hz):
            if len(run) == 1:
                ratios[run[0]] = middle(self._samples(run[0], "S21", level_dbm))
            else:
                self._owner._is_silent = False
                ratios.update(zip(run, self._owner.sweep(run, level_dbm), strict=True))
        return [self._phasor(ratios[round(freq_hz)], level_dbm) for freq_hz in freqs_hz]

    def peak(self, start_hz: float, stop_hz: float) -> Peak:
        freq_hz = self._owner._emitting_hz
        if freq_hz is None or not start_hz <= freq_hz <= stop_hz:
            raise InputError(f"{self.name}: it cannot search a band for other signals. Use a spectrum analyzer.")
        return Peak(freq_hz, self.level_dbm(freq_hz), None)

    def _samples(self, freq_hz: float, parameter: Parameter, level_dbm: float) -> list[complex]:
        self.check(freq_hz)
        self._owner._is_silent = False
        return self._owner.samples(round(freq_hz), parameter, level_dbm)

    def _phasor(self, ratio: complex, source_dbm: float) -> Phasor:
        level_dbm = source_dbm + 20 * math.log10(max(abs(ratio), 1e-9))
        if level_dbm > self.overload_dbm:
            raise FatalInstrumentError(
                f"{self.name}: port 2 gets more than {self.overload_dbm:+g} dBm, which is above its range. "
                "Add an attenuator."
            )
        return Phasor(round(level_dbm, 3), round(math.degrees(cmath.phase(ratio)), 2))


def even_runs(
    freqs_hz: Sequence[int], most_points: int, fewest_points: int = _FEWEST_POINTS
) -> Iterator[Sequence[int]]:
    """Rising frequencies, cut into lone ones and runs that a linear sweep reads. It never sends on any other."""
    first = 0
    while first < len(freqs_hz):
        run = freqs_hz[first : first + most_points]
        # Rounding to the hertz makes even steps differ by one.
        count = next((at for at in range(2, len(run)) if abs(run[at] - run[at - 1] - run[1] + run[0]) > 1), len(run))
        count = count if count >= fewest_points else 1
        yield run[:count]
        first += count
