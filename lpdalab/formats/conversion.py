"""From one file format to another, for antennas and for measurements."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lpdalab.antenna.geometry import Antenna
from lpdalab.errors import InputError
from lpdalab.formats.antennas.files import ENDINGS, antenna_format, save_antenna
from lpdalab.formats.antennas.library import load_antenna
from lpdalab.formats.measurement import Hints
from lpdalab.formats.toml import built_in
from lpdalab.schema import Frequencies, Schema, validated


class _Band(Schema):
    freqs_hz: Frequencies


@dataclass(frozen=True)
class Conversion:
    kind: str
    """antenna, or the kind of measurement."""
    notes: list[str]
    """What was assumed in reading, and what the new file could not hold."""


def convert(
    source: str | Path | Antenna, target: str | Path, *, freqs_hz: Sequence[float] | str | None = None, **hints: Any
) -> Conversion:
    """Write `source` as a new file, in the format that the ending of `target` names.

    `source` is an antenna, a built-in antenna's name, or a file. `freqs_hz` replaces an antenna's own frequencies.
    `hints` settle what a measurement's file leaves in doubt, as in `read_measurement`.
    """
    if isinstance(source, Antenna) or Path(target).suffix.lower() in ENDINGS or _is_antenna(source):
        if hints:
            flag = next(iter(hints)).removesuffix("_deg").replace("_", "-")
            raise InputError(f"--{flag} is for reading measurements, not antennas. Leave it out.")
        antenna = load_antenna(source)
        if freqs_hz is not None:
            band = validated(_Band, {"freqs_hz": freqs_hz}, "", names={"freqs_hz": "--freq"})
            antenna = antenna.model_copy(update={"freqs_hz": band.freqs_hz})
        return Conversion("antenna", [*antenna.approximations, *save_antenna(antenna, target)])
    from lpdalab.formats.export import write_measurement
    from lpdalab.formats.reader import read_measurement

    if freqs_hz is not None:
        raise InputError('--freq is for antennas. Choose a frequency of a measurement with --select "freq_hz=500MHz".')
    measurement = read_measurement(source, hints=validated(Hints, hints, str(source)))
    return Conversion(measurement.kind, [*measurement.notes, *write_measurement(measurement, target)])


def _is_antenna(source: str | Path) -> bool:
    return (isinstance(source, str) and source.lower() in built_in("antennas")) or bool(antenna_format(Path(source)))
