"""What the two match procedures measure."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from lpdalab.antenna.geometry import Antenna
from lpdalab.arrays import spread
from lpdalab.bench.config import BenchConfig
from lpdalab.match.files import NamedReadings
from lpdalab.match.standards import IDEALS, Calibration, NamedCalibration, calibration_of
from lpdalab.match.tolerances import MatchTolerances, MeterTolerances
from lpdalab.rf.coupler import Coupler
from lpdalab.rf.parts import Passive
from lpdalab.schema import Frequencies, Number, Schema
from lpdalab.session.procedure import Setup

# Even in log frequency, as a log-periodic is. Even steps would also hide a cable whose ripple has that period.
WIDE_SWEEP_HZ = tuple(float(round(freq_hz, -5)) for freq_hz in np.geomspace(300e6, 1000e6, 101))
_TYPED_POINTS = 8
"""Of a sweep that is read off an oscilloscope, where each frequency takes five readings."""
_SPOT_CHECKS = 3
_FEWEST_STAGGERED = 30


class _Sources(Schema):
    freqs_hz: Frequencies | None = Field(
        default=None,
        title="freq",
        description="A list (300,500) or start:stop:step. Bare is MHz. By default those of the calibration or the "
        "antenna's file, or else 300 to 1000 MHz, as far as the instrument goes.",
    )
    calibrate: bool = Field(default=True, description="First read an open, a short and a load, unless some are given.")
    calibration: NamedCalibration | None = Field(
        default=None, description="Reuse the standards of this session folder, calibration.json or NanoVNA-Saver .cal."
    )
    select: str | None = Field(default=None, description="Which series of --readings to take, by name.")
    readings: NamedReadings | None = Field(
        default=None, description="Take the readings from this Touchstone file or table, with no instrument."
    )
    open: NamedReadings | None = Field(default=None, description="A file of the open's raw readings.")
    short: NamedReadings | None = Field(default=None, description="A file of the short's raw readings.")
    load: NamedReadings | None = Field(default=None, description="A file of the load's raw readings.")

    @property
    def stored(self) -> Calibration | None:
        files = {name: file for name in IDEALS if (file := getattr(self, name))}
        return calibration_of(files) if files else self.calibration

    @property
    def reads_standards(self) -> bool:
        return self.calibrate and not (self.readings or self.calibration or self.open)

    @model_validator(mode="after")
    def _standards_are_usable(self) -> Self:
        missing = [f"--{name}" for name in IDEALS if getattr(self, name) is None]
        if 0 < len(missing) < len(IDEALS):
            raise ValueError(f"a calibration needs all three standards. Add {' and '.join(missing)}.")
        if self.calibration and not missing:
            raise ValueError("there are two calibrations. Give --calibration, or --open, --short and --load.")
        if (stored := self.stored) and stored.has_phase and (problem := stored.degeneracy()):
            raise ValueError(f"the calibration {stored.name} is degenerate: {problem}. Measure the standards again.")
        if self.select and not self.readings:
            raise ValueError("--select chooses among the series of a file. Add --readings.")
        if self.readings and not self.readings.rows(self.freqs_hz):
            raise ValueError(f"{self.readings.name} has no reading within --freq. Widen it, or leave it out.")
        return self


class SwrSettings(_Sources, MeterTolerances):
    pass


class ReflectionSettings(_Sources, MatchTolerances):
    level_dbm: Number = Field(default=-10.0, title="level", description="Generator level in dBm.")
    vector: bool = Field(default=False, description="Type amplitude and phase, as read on an oscilloscope.")


MatchSetup = Setup[SwrSettings] | Setup[ReflectionSettings]


def own_freqs_hz(antenna: Antenna | None, settings: _Sources) -> tuple[float, ...]:
    """What was asked for, or else what the calibration or the antenna's file names. It may be nothing."""
    stored = settings.stored
    return settings.freqs_hz or (stored.freqs_hz if stored else _staggered(antenna.freqs_hz if antenna else ()))


def _staggered(freqs_hz: tuple[float, ...]) -> tuple[float, ...]:
    """An even sweep over an octave or more is spaced as WIDE_SWEEP_HZ is, and for the same reasons."""
    steps_hz = np.diff(freqs_hz)
    if len(freqs_hz) < _FEWEST_STAGGERED or freqs_hz[-1] < 2 * freqs_hz[0] or not np.allclose(steps_hz, steps_hz[0]):
        return freqs_hz
    inner_hz = np.geomspace(freqs_hz[0], freqs_hz[-1], len(freqs_hz))[1:-1]
    return tuple(sorted({freqs_hz[0], *(float(f"{freq_hz:.4g}") for freq_hz in inner_hz), freqs_hz[-1]}))


def reflection_freqs_hz(setup: Setup[ReflectionSettings]) -> tuple[float, ...]:
    settings = setup.settings
    freqs_hz = own_freqs_hz(setup.model, settings) or WIDE_SWEEP_HZ
    return _few(freqs_hz, _TYPED_POINTS) if settings.vector and not settings.freqs_hz else freqs_hz


def reflection_sweeps(setup: Setup[ReflectionSettings]) -> dict[str, tuple[float, ...]]:
    """The frequencies of each sweep, in order. A few on the load show whether a stored calibration still holds."""
    freqs_hz = reflection_freqs_hz(setup)
    if setup.settings.stored:
        return {"incident": freqs_hz, "load": _few(freqs_hz, _SPOT_CHECKS), "antenna": freqs_hz}
    return dict.fromkeys(("incident", *(IDEALS if setup.settings.calibrate else ()), "antenna"), freqs_hz)


def _few(freqs_hz: tuple[float, ...], count: int) -> tuple[float, ...]:
    places = spread(len(freqs_hz), count)
    return tuple(freqs_hz[place] for place in places)


def is_simulated(setup: MatchSetup) -> bool:
    readings = setup.settings.readings
    return readings.simulated if readings else setup.bench.simulated


def declared_bench(setup: MatchSetup) -> BenchConfig:
    """A simulated bench says nothing of real readings from a file."""
    return BenchConfig() if setup.bench.simulated and not is_simulated(setup) else setup.bench


def feed_of(setup: MatchSetup) -> tuple[Passive, ...]:
    return declared_bench(setup).chain.feed


def coupler_of(setup: MatchSetup) -> Coupler:
    return declared_bench(setup).coupler or Coupler()
