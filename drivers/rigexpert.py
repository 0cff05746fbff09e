"""RigExpert AA antenna analyzers that have a serial port, by the maker's published commands. Untried on hardware."""

import cmath
import re
from collections.abc import Callable

from lpdalab.bench.driver import Driver, Options
from lpdalab.bench.roles import Match
from lpdalab.bench.transport import Port
from lpdalab.drivers.vector_reading import match_of, middle

# From the maker's AntScope2. Other models start at 100 kHz, and are named for their top frequency in MHz.
_RANGES_HZ = {"AA-30.ZERO": (60e3, 170e6), "AA-30 ZERO": (60e3, 30e6), "AA-35": (60e3, 35e6), "AA-55": (60e3, 55e6)}
_MOST_SWEEPS = 3
_SAMPLES = 3
_SAMPLE_S = 0.1
_BYTES_PER_READING = 110
_SYSTEM_OHM = 50


class RigExpert(Driver[Options]):
    model = "RigExpert"
    revision = 2
    port = Port(command_end="\r", baud=38400)

    _range_hz = (60e3, 3e9)
    _knows_on = True
    _is_on = False
    _freq_hz: int | None = None

    def connect(self) -> str:
        self._freq_hz = None
        self.link.open()
        identity = self.link.identify("VER", r"^AA-\d+")
        named_hz = (100e3, 1e6 * int(re.findall(r"\d+", identity)[0]))
        self._range_hz = next((hz for name, hz in _RANGES_HZ.items() if identity.upper().startswith(name)), named_hz)
        self.make_safe()
        return identity

    @property
    def step_time_s(self) -> float:
        return _SAMPLES * _SAMPLE_S + _BYTES_PER_READING * 10 / (self.options.baud or 38400)

    def check(self, freq_hz: float) -> None:
        self.require_frequency(freq_hz, *self._range_hz)

    def match(self, freq_hz: float) -> Match:
        self.check(freq_hz)
        hz = round(freq_hz)
        if not self._is_on:
            self._switch("ON")
            self._command("SW0")
            self._is_on = True
        if hz != self._freq_hz:
            self._freq_hz = None
            self._command(f"FQ{hz}")
            self._freq_hz = hz
        gammas: list[complex] = []
        for _ in range(_MOST_SWEEPS):
            gammas += self.link.exchange(f"FRX{_SAMPLES - 1}", lambda: self._read_gammas(hz))
            if len(gammas) >= _SAMPLES:  # fewer could not outvote a damaged one
                break
        if not gammas:
            raise self.link.error(
                f"it could not evaluate the load at {hz / 1e6:g} MHz, and answers nan. "
                "Check the antenna's connector, or leave that frequency out."
            )
        return match_of(float(hz), middle(gammas))

    def probes(self) -> dict[str, Callable[[], str]]:
        return {"ON and OFF": lambda: "accepted" if self._knows_on else "refused, and not needed"}

    def make_safe(self) -> None:
        self._is_on = False
        self._switch("OFF")

    def _switch(self, command: str) -> None:
        """The maker's programs send neither ON nor OFF to a ZERO, and whether it takes them is unknown."""
        self._knows_on = any(self.link.query(command, ("ERROR", "OK").index) for _ in range(2))

    def _command(self, command: str) -> None:
        def acknowledged(reply: str) -> None:
            if reply != "OK":
                raise ValueError(reply)

        self.link.query(command, acknowledged)

    def _read_gammas(self, hz: int) -> list[complex]:
        """The finite ones: nan is its answer for a value that it cannot work out."""
        gammas = []
        for _ in range(_SAMPLES):
            line = self.link.read_line(self.options.timeout_s + _SAMPLES * _SAMPLE_S)
            try:
                mhz, r_ohm, x_ohm = map(float, line.split(","))
                impedance = complex(r_ohm, x_ohm)
                gammas.append((impedance - _SYSTEM_OHM) / (impedance + _SYSTEM_OHM))
            except (ValueError, ZeroDivisionError) as error:
                raise ValueError(f"got {line[:60]!a}") from error
            if not abs(mhz * 1e6 - hz) <= 1e3:
                raise ValueError(f"it measured at {mhz:g} MHz, so it may have restarted")
        if (line := self.link.read_line()) != "OK":
            raise ValueError(f"got {line[:60]!a}")
        return list(filter(cmath.isfinite, gammas))
