"""NanoVNA with the text shell, as SWR meter (S11) or as generator and analyzer together (S21). Untried on hardware.

Readings are raw: a stored calibration holds only for the cables and band that it was made with, and comes back
unannounced after a restart. Its source can be neither set nor switched off, so "off" parks it far below any
antenna's band.
"""

import cmath
import math
from collections.abc import Sequence
from statistics import median
from typing import Annotated

from pydantic import Field

from lpdalab.bench.driver import Context, Driver, Options
from lpdalab.bench.roles import ROLES, Match, Peak, Phasor
from lpdalab.drivers.text_shell import SHELL_PORT, Shell
from lpdalab.drivers.vector_reading import match_of, middle
from lpdalab.errors import FatalInstrumentError, InputError
from lpdalab.schema import Frequency, Number

_PARK_HZ = 50_000
_SAMPLES = 11
_SCAN_S = 0.07
_S11, _S21 = 2, 4
_FREQUENCY_AND_RAW = 1 | 8 | 16  # the last two skip calibration and electrical delay, in firmware that knows them
_OVERLOAD_DB = 3
# The makers' dynamic range. Above 300 MHz it works on ever weaker harmonics.
_FLOORS_DB = ((300e6, -70), (900e6, -60), (math.inf, -40))
_BANDWIDTH_HZ = 1e3


class NanoVNAOptions(Options):
    max_freq_hz: Annotated[Frequency, Field(ge=1e6, le=4e9)] = 1.5e9
    output_dbm: Annotated[Number, Field(ge=-40, le=10)] = -10.0
    """What port 1 puts out. A level is this plus S21."""


class NanoVNA(Driver[NanoVNAOptions]):
    """In several roles, the one with the port does the talking for all."""

    model = "NanoVNA"
    options_schema = NanoVNAOptions
    port = SHELL_PORT
    max_input_dbm = 10.0
    needs_calibration = True
    safe_state = "The NanoVNA's source is parked at 50 kHz."

    def __init__(self, context: Context, options: NanoVNAOptions) -> None:
        super().__init__(context, options)
        owner = context.other(context.address) if context.address in ROLES else self
        if not isinstance(owner, NanoVNA):
            raise InputError(f"{context.role}: the {context.address} is not a NanoVNA. Give the NanoVNA's own port.")
        self._owner: NanoVNA = owner
        self._roles: set[str] = set()
        owner._roles.add(context.role)
        self.options = owner.options
        if owner is not self:
            self.name = f"{context.role} (NanoVNA on {owner.context.address})"
        self._shell: Shell | None = None
        self._identity = ""
        self._is_parked = False
        self._emitting_hz: float | None = None

    @classmethod
    def address_problem(cls, address: str | None, options: NanoVNAOptions) -> str | None:
        if address in ROLES:
            return f"it is the NanoVNA of [{address}]. Move its keys there." if options.model_fields_set else None
        return super().address_problem(address, options)

    def connect(self) -> str:
        if self._owner is not self:
            return self._owner._identity if self._owner.link.is_open else self._owner.connect()
        shell = self._shell = self._shell or Shell(self.link, self.name)
        shell.open()
        version = shell.text("version")
        board = [line for line in shell.text("info") if "nanovna" in line.lower()]
        if not board or "tinysa" in "".join(version).lower():
            raise shell.another_instrument(version)
        shell.do("cal off")
        self.make_safe()
        self._identity = f"{board[0].removeprefix('Board:').strip()}, version {' '.join(version)}"
        return self._identity

    @property
    def step_time_s(self) -> float:
        return 0.0 if self.context.role == "generator" else _SCAN_S

    def noise_dbm(self, freq_hz: float, input_mw_per_hz: float) -> float:
        floor_db = next(floor_db for up_to_hz, floor_db in _FLOORS_DB if freq_hz <= up_to_hz)
        return 10 * math.log10(10 ** ((self.options.output_dbm + floor_db) / 10) + input_mw_per_hz * _BANDWIDTH_HZ)

    def check(self, freq_hz: float, level_dbm: float | None = None) -> None:
        if self.context.role != "swr_meter" and not {"generator", "analyzer"} <= self._owner._roles:
            raise InputError(
                f"{self.name}: it receives only its own signal, so it must be generator and analyzer at once, one "
                "with the other's role as its address. For other signals, use a spectrum analyzer."
            )
        self.require_frequency(freq_hz, _PARK_HZ, self.options.max_freq_hz)
        if level_dbm is not None and level_dbm != self.options.output_dbm:
            fixed = f"{self.options.output_dbm:g}"
            raise InputError(
                f"{self.name}: its output is fixed at {fixed} dBm, and cannot be {level_dbm:g}. "
                f"Set level_dbm = {fixed} in the bench file, and use an attenuator for less."
            )

    def emit(self, freq_hz: float, level_dbm: float) -> None:
        """The reading itself tunes the source."""
        self.check(freq_hz, level_dbm)
        self._owner._emitting_hz = freq_hz

    def confirm(self) -> None:
        """Each scan reports the frequency that it measured, so nothing is left to confirm."""

    def off(self) -> None:
        self._owner._emitting_hz = None
        if not self._owner._is_parked:
            self.make_safe()

    def make_safe(self) -> None:
        owner = self._owner
        assert owner._shell
        owner._emitting_hz, owner._is_parked = None, False
        owner._shell.do(f"freq {_PARK_HZ}")
        owner._is_parked = True

    def match(self, freq_hz: float) -> Match:
        self.check(freq_hz)
        return match_of(float(round(freq_hz)), middle(self._owner._scan(freq_hz, _S11)))

    def level_dbm(self, freq_hz: float) -> float:
        """With the source "off", the noise and interference: how the samples scatter about the signal."""
        return self._phasor(freq_hz).level_dbm

    def phasors(self, freqs_hz: Sequence[float], level_dbm: float) -> list[Phasor]:
        def read(freq_hz: float) -> Phasor:
            self.emit(freq_hz, level_dbm)
            return self._phasor(freq_hz)

        return [read(freq_hz) for freq_hz in freqs_hz]

    def _phasor(self, freq_hz: float) -> Phasor:
        self.check(freq_hz)
        samples = self._owner._scan(freq_hz, _S21)
        signal = middle(samples)
        if abs(signal) > 10 ** (_OVERLOAD_DB / 20):
            raise FatalInstrumentError(
                f"{self.name}: port 2 gets more than port 1 gives, which is above its range. Add an attenuator."
            )
        power = abs(signal) ** 2
        if freq_hz != self._owner._emitting_hz:
            # The median power of complex Gaussian noise is ln 2 of its mean.
            power = median(abs(sample - signal) ** 2 for sample in samples) / math.log(2)
        if self._owner._emitting_hz is None:
            self.off()
        level_dbm = self.options.output_dbm + 10 * math.log10(max(power, 1e-12))
        return Phasor(round(level_dbm, 3), round(math.degrees(cmath.phase(signal)), 2))

    def peak(self, start_hz: float, stop_hz: float) -> Peak:
        freq_hz = self._owner._emitting_hz
        if freq_hz is None or not start_hz <= freq_hz <= stop_hz:
            raise InputError(f"{self.name}: it cannot search a band for other signals. Use a spectrum analyzer.")
        return Peak(freq_hz, self.level_dbm(freq_hz), None)

    def _scan(self, freq_hz: float, channel: int) -> list[complex]:
        assert self._shell
        hz, self._is_parked = round(freq_hz), False

        def parse(lines: list[str]) -> list[complex]:
            rows = [line.split() for line in lines]
            samples = [complex(float(real), float(imag)) for at, real, imag in rows if int(at) == hz]
            if len(samples) != _SAMPLES or not abs(middle(samples)) < 100:
                raise ValueError(lines)
            return samples

        samples = self._shell.ask(f"scan {hz} {hz} {_SAMPLES} {_FREQUENCY_AND_RAW | channel}", parse, _SCAN_S)
        if "cal'ed" in " ".join(self._shell.text("cal")):
            raise self.link.error("its stored calibration is on again. It was restarted, or its screen is in use.")
        return samples
