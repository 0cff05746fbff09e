"""Any rotator that Hamlib drives, through its network daemon. Tested against Hamlib 4.5's own dummy rotator.

A `;` before a command asks for the whole reply on one line that names the command and ends in a status.
"""

import math
import re

from lpdalab.bench.turntable import Turntable, TurntableOptions
from lpdalab.drivers.copies import twice_alike
from lpdalab.drivers.stopping import stop_and_watch
from lpdalab.errors import FatalInstrumentError

_NUMBER = r"(-?\d+(?:[.,]\d+)?)"  # the daemon writes numbers by its own locale
_REFUSALS = ("RPRT -1", "RPRT -21")  # a move beyond the limits, up to Hamlib 4.5.5 and since
_GS232_MODELS = range(601, 700)
_LEVEL_DEG = 0.5


class Rotctld(Turntable[TurntableOptions]):
    model = "rotctld"
    revision = 2
    resolution_deg = 0.01

    _found_elevation_deg: float | None = None
    _elevation_deg = 0.0
    _azimuths_deg: tuple[float, float] | None = None
    _tilted_readings = 0

    @classmethod
    def address_problem(cls, address: str | None, options: TurntableOptions) -> str | None:
        if address == "sim" or re.search(r":\d", address or ""):
            return None
        return 'give the host and port on which rotctld listens, as address = "<host>:<port>".'

    def connect(self) -> str:
        self.forget_position()
        self.link.open()
        info = self.link.identify(";_", r"^get_info:.*RPRT -?\d+$")
        state = twice_alike(self.link, lambda: self._ask("\\dump_state", "dump_state"))
        self._check_travel(state)
        model = re.search(r"Rotor Model: (\d+)", state)
        self.is_bearing_controller = bool(model and int(model[1]) in _GS232_MODELS)
        # A move must name an elevation too. It is read only once, or each rounding would add to the last.
        if self._found_elevation_deg is None:
            self._found_elevation_deg = twice_alike(self.link, lambda: self._position()[1])
        lowest, highest = _limits(state, "Elevation") or (-math.inf, math.inf)
        self._elevation_deg = min(max(self._found_elevation_deg, lowest), highest)
        name = re.search(r"Info: ([^;]*)", info)
        return f"rotctld: {name[1] if name else 'no description'}"

    def _check_travel(self, state: str) -> None:
        self._azimuths_deg = _limits(state, "Azimuth")
        if self._azimuths_deg:
            lowest, highest = self._azimuths_deg
            low, high = self.options.travel_deg
            if low < lowest - self.options.tolerance_deg or high > highest + self.options.tolerance_deg:
                raise FatalInstrumentError(
                    f"{self.name}: it turns from {lowest:g}° to {highest:g}°, but the bench file says {low:g}° to "
                    f"{high:g}°. Set min_deg and max_deg within its travel."
                )

    def start_move(self, position_deg: float) -> None:
        command = f"P {position_deg:.2f} {self._elevation_deg:.2f}"
        if self._ask(command, "set_pos", _REFUSALS).endswith(_REFUSALS):
            azimuth = f"the azimuth of {position_deg:g}°: set min_deg and max_deg within its travel"
            elevation = f"the elevation of {self._elevation_deg:g}°: level it, or widen rotctld's min_el and max_el"
            if self._azimuths_deg is None:
                reason = f"{azimuth}; or {elevation}" if self._elevation_deg else azimuth
            else:
                reason = elevation if self._azimuths_deg[0] <= position_deg <= self._azimuths_deg[1] else azimuth
            raise FatalInstrumentError(f'{self.name}: it refuses "{command}" for {reason}.')

    def make_safe(self) -> None:
        stop_and_watch(self, lambda: self._ask("S", "stop"))

    def read_position(self) -> float:
        """Some rotators take moves on one scale and report on the other."""
        (reported_deg, elevation_deg), slack = self._position(), self.options.tolerance_deg
        self._watch(elevation_deg)
        low, high = self.options.travel_deg
        turns = (reported_deg + turn for turn in (0, 360, -360))
        return next((position for position in turns if low - slack <= position <= high + slack), reported_deg)

    def _watch(self, elevation_deg: float) -> None:
        """One reading alone may be a damaged reply."""
        found_deg = self._found_elevation_deg
        is_tilted = found_deg is not None and abs(elevation_deg - found_deg) > _LEVEL_DEG
        self._tilted_readings = self._tilted_readings + 1 if is_tilted else 0
        if self._tilted_readings == 3:
            self.context.warn(
                f"{self.name}: its elevation went from {found_deg:g}° to {elevation_deg:g}°, since Hamlib sets both "
                "axes in each move. Check the antenna's tilt; for a GS-232, the gs232 driver moves the azimuth alone."
            )

    def _position(self) -> tuple[float, float]:
        def parse(reply: str) -> tuple[float, float]:
            if not (match := re.fullmatch(f"get_pos:;Azimuth: {_NUMBER};Elevation: {_NUMBER};RPRT 0", reply)):
                raise ValueError(reply)
            return _number(match[1]), _number(match[2])

        return self.link.query(";p", parse)

    def _ask(self, command: str, name: str, other_ends: tuple[str, ...] = ()) -> str:
        def parse(reply: str) -> str:
            if not (reply.startswith(f"{name}:") and reply.endswith(("RPRT 0", *other_ends))):
                raise ValueError(reply)
            return reply

        return self.link.query(f";{command}", parse)


def _limits(state: str, axis: str) -> tuple[float, float] | None:
    match = re.search(f"Minimum {axis}: {_NUMBER};Maximum {axis}: {_NUMBER}", state)
    return match and (_number(match[1]), _number(match[2]))


def _number(text: str) -> float:
    return float(text.replace(",", "."))
