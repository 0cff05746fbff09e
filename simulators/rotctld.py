"""Hamlib's rotctld in front of a rotator: the plain replies, and the extended ones after `+` or `;`."""

from typing import Literal

from lpdalab.schema import Number
from lpdalab.simulators.turntable import TurntableSimulator, TurntableTraits
from lpdalab.simulators.world import World

_NAMES = {"p": "get_pos", "P": "set_pos", "S": "stop", "_": "get_info"}
_INVALID_PARAMETER, _LIMIT_EXCEEDED = -1, -21


class Traits(TurntableTraits):
    hamlib: Literal["4.5", "4.6"] = "4.5"
    """They refuse a move beyond the limits with different numbers (rot_set_position in src/rotator.c)."""
    elevation_deg: Number = 0.0
    max_elevation_deg: Number = 90.0
    """0 for a model that turns only in azimuth, whatever its sensor shows."""
    sag_deg: Number | None = None
    """If set, it reports whole degrees of elevation, and a change of elevation ends this far low."""


class RotctldSimulator(TurntableSimulator[Traits]):
    traits_schema = Traits

    def __init__(self, world: World, role: str) -> None:
        super().__init__(world, role)
        self.elevation_deg = self.traits.elevation_deg

    def handle(self, line: str) -> list[str]:
        text = line.strip()
        separator = {"+": "\n", ";": ";"}.get(text[:1])
        word, *arguments = text[bool(separator) :].split() or [""]
        name = word[1:] if word.startswith("\\") else _NAMES.get(word)
        if name not in (*_NAMES.values(), "dump_state"):
            return []
        status = self._set_position(arguments) if name == "set_pos" else 0
        if name == "stop":
            self.halt()
        values = self._values(name)
        if separator:
            labelled = (f"{label}: {value}" if label else value for label, value, _ in values)
            return [separator.join([" ".join([f"{name}:", *arguments]), *labelled, f"RPRT {status}"])]
        return [key + value for _, value, key in values] or [f"RPRT {status}"]

    def _set_position(self, arguments: list[str]) -> int:
        try:
            azimuth_deg, elevation_deg = map(float, arguments)
        except ValueError:
            return _INVALID_PARAMETER
        if not (self.min_deg <= azimuth_deg <= self.max_deg and 0 <= elevation_deg <= self.traits.max_elevation_deg):
            return _INVALID_PARAMETER if self.traits.hamlib == "4.5" else _LIMIT_EXCEEDED
        self.go_to(azimuth_deg)
        if self.traits.max_elevation_deg:
            self.elevation_deg = elevation_deg - (self.traits.sag_deg or 0)
        return 0

    def _values(self, name: str) -> list[tuple[str, str, str]]:
        """Each with its label in an extended reply, and what goes before it in a plain one."""
        if name == "get_pos":
            elevation_deg = self.elevation_deg if self.traits.sag_deg is None else int(self.elevation_deg)
            return [("Azimuth", f"{self.position_deg:.2f}", ""), ("Elevation", f"{elevation_deg:.2f}", "")]
        if name == "get_info":
            return [("Info", "Simulated by lpdalab", "")]
        if name != "dump_state":
            return []
        return [
            ("rotctld Protocol Ver", "1", ""),
            ("Rotor Model", "1", ""),
            ("Minimum Azimuth", f"{self.min_deg:f}", "min_az="),
            ("Maximum Azimuth", f"{self.max_deg:f}", "max_az="),
            ("Minimum Elevation", f"{0:f}", "min_el="),
            ("Maximum Elevation", f"{self.traits.max_elevation_deg:f}", "max_el="),
            ("South Zero", "0", "south_zero="),
            ("", "rot_type=AzEl", ""),
            ("", "done", ""),
        ]
