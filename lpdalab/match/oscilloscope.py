"""The amplitude and phase of a wave, read by the operator off an oscilloscope or a vector voltmeter."""

import math
import re
from typing import NamedTuple

from lpdalab.bench.roles import Operator
from lpdalab.bench.typed import WORDS_HELP, ask_reading
from lpdalab.errors import InputError
from lpdalab.match.files import UNITS, peak_volts
from lpdalab.units import NUMBER, format_frequency, parse_number

INSTRUCTIONS = (
    "At each frequency, type the amplitude at the coupled port and its phase against the reference, such as "
    f"120 mV -35. A bare amplitude is mV; V, dBm and the like work too. A wave that leads is positive.\n{WORDS_HELP}"
)
_WAVE = re.compile(rf"({NUMBER})\s*([a-z]*)(?:\s*[∠<@/;]\s*|,?\s+)({NUMBER})\s*(?:°|º|deg\w*|graus)?", re.ASCII)
_ONE_MILLIWATT_VOLTS = 0.1**0.5
_JUMP_DB = 15


class Wave(NamedTuple):
    level_dbm: float
    phase_deg: float


def read_wave(operator: Operator, freq_hz: float, previous_dbm: float | None) -> Wave:
    def doubt(wave: Wave) -> str | None:
        if previous_dbm is None or abs(wave.level_dbm - previous_dbm) < _JUMP_DB:
            return None
        return f"That is {abs(wave.level_dbm - previous_dbm):.0f} dB from the last reading."

    text = f"{format_frequency(freq_hz)}. Amplitude and phase:"
    return ask_reading(operator, text, "wave", {"freq_hz": freq_hz}, parse_wave, doubt)


def parse_wave(typed: str) -> Wave:
    found = _WAVE.fullmatch(re.sub("[µμ]", "u", typed[:100].strip().lower()).replace("−", "-"))
    if not found or (found[2] or "mv") not in UNITS:
        raise InputError(f"That is not an amplitude and a phase. Type them like 120 mV -35; {WORDS_HELP}")
    volts, phase_deg = float(peak_volts(parse_number(found[1]), found[2] or "mv")), parse_number(found[3])
    if not 1e-9 <= volts <= 100:
        raise InputError("An amplitude must be above 0 and at most 100 V. If it is too small to read, type the noise.")
    if abs(phase_deg) > 360:
        raise InputError("A phase must be within ±360°.")
    return Wave(round(20 * math.log10(volts / _ONE_MILLIWATT_VOLTS), 4), phase_deg)
