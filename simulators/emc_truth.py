"""The keys of [simulation] that bear on calibration and emissions."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from lpdalab.formats.antennas.library import NamedAntenna
from lpdalab.schema import Frequency, NonNegative, Number, Positive, Schema

Level = Annotated[Number, Field(ge=-100, le=200)]


class Emitter(Schema):
    """A tone, or with a width, noise with a Gaussian hump. A pattern that is left out is drawn from the seed."""

    freq_hz: Frequency
    level_dbuv_per_m: Level
    """At 3 m in free space, in its best direction and polarization. For noise, the mean in 120 kHz."""
    width_hz: Frequency | None = None
    """Between the half-power points."""
    angle_deg: Number | None = None
    """The turntable's angle at which its lobe faces the antenna."""
    beamwidth_deg: Annotated[Positive, Field(le=360)] | None = None
    tilt_deg: Number | None = None
    """Of its polarization: 0 is horizontal, 90 vertical."""
    burst_s: Positive | None = None
    period_s: Positive | None = None
    """With both, it is on for `burst_s` in each period, at a phase that is drawn from the seed."""

    @model_validator(mode="after")
    def _keyed_whole(self) -> Self:
        if (self.burst_s is None) != (self.period_s is None) or (self.burst_s or 0) > (self.period_s or 0):
            raise ValueError("bursts need burst_s and a period_s that is no shorter. Give both, or neither.")
        return self


class DeviceClock(Schema):
    """Harmonics from 30 to 1200 MHz, each with a level and a pattern of its own."""

    freq_hz: Annotated[Frequency, Field(ge=4e6)]
    level_dbuv_per_m: Level
    """No harmonic is stronger than this."""
    spread_db: NonNegative = 25.0
    """Nor weaker by more than this."""


class Device(Schema):
    clocks: tuple[DeviceClock, ...] = ()
    emitters: tuple[Emitter, ...] = ()


class Ambient(Schema):
    """A distant transmitter: a carrier, or with a width, a flat block of noise."""

    freq_hz: Frequency
    level_dbuv_per_m: Level
    """For a block, the mean in 120 kHz."""
    width_hz: Frequency | None = None
    bearing_deg: Number = 30.0
    """From the measuring antenna's boresight."""
    tilt_deg: Number = 20.0
    duty: Annotated[Number, Field(gt=0, le=1)] = 1.0
    """The share of the time that it is on the air."""


QUIET_DEVICE = Device(
    clocks=(DeviceClock(freq_hz=48e6, level_dbuv_per_m=43, spread_db=14),),
    emitters=(Emitter(freq_hz=360e6, width_hz=30e6, level_dbuv_per_m=22),),
)
BROADCASTS = (
    Ambient(freq_hz=98.1e6, level_dbuv_per_m=80),
    Ambient(freq_hz=454.2e6, level_dbuv_per_m=58, tilt_deg=80, bearing_deg=-40),
    Ambient(freq_hz=545e6, width_hz=5.6e6, level_dbuv_per_m=46),
    Ambient(freq_hz=599e6, width_hz=5.6e6, level_dbuv_per_m=40),
    Ambient(freq_hz=881.5e6, width_hz=4.5e6, level_dbuv_per_m=42, tilt_deg=60, bearing_deg=10),
    Ambient(freq_hz=929.6e6, level_dbuv_per_m=52, tilt_deg=85, bearing_deg=50),
)


class EmcTruth(Schema):
    calibration_errors: bool = True
    """Whether a gain calibration meets the errors that its budget allows for."""
    reference_antenna: NamedAntenna | None = None
    """What is really mounted as a calibration's reference. By default, what the run says."""
    device: Device = QUIET_DEVICE
    ambients: tuple[Ambient, ...] = BROADCASTS
