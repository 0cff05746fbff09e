"""Numbers and frequencies as people type them."""

import math
import re

from lpdalab.errors import InputError

LIGHT_M_PER_S = 299_792_458.0
MAX_FREQUENCIES = 100_000

NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
HZ_PER_UNIT = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_NUMBER = re.compile(NUMBER, re.ASCII)
_FREQUENCY = re.compile(rf"({NUMBER})\s*(hz|[kmg](?:hz)?)?", re.IGNORECASE | re.ASCII)


def parse_number(text: str) -> float:
    """A finite number with a decimal point or a decimal comma."""
    typed = text.strip().replace("−", "-")
    if _NUMBER.fullmatch(typed) and math.isfinite(value := float(typed.replace(",", "."))):
        return value
    raise InputError(f'"{text}" is not a number.')


def parse_frequency(text: str, bare_unit: str = "mhz") -> float:
    """One frequency in Hz, from `500MHz`, `0.5 GHz` or `433,92`. A bare number is MHz."""
    match = _FREQUENCY.fullmatch(" ".join(text.split()))
    if not match:
        raise InputError(f'"{text}" is not a frequency. Write it like 500, 433.92MHz or 0.5GHz.')
    unit = (match[2] or bare_unit).lower().removesuffix("hz") + "hz"
    freq_hz = round(parse_number(match[1]) * HZ_PER_UNIT[unit], 3)
    if not 0 < freq_hz <= 1e12:
        raise InputError(f'"{text}" is not a frequency above 0 and up to 1000 GHz. A bare number is MHz.')
    return freq_hz


def parse_frequencies(text: str) -> tuple[float, ...]:
    """Frequencies in Hz, from a list (`300,500`, `433,92; 868,3`) or `start:stop:step`."""
    items = re.split(r"\s*;\s*|,\s+|\s+(?=[\d.])", re.sub(r"\s*:\s*", ":", text.strip(" ;,")))
    freqs_hz: list[float] = []
    for item in items:
        for part in _split_at_commas(item):
            freqs_hz += _frequency_range(part) if ":" in part else [parse_frequency(part)]
            if len(freqs_hz) > MAX_FREQUENCIES:
                raise InputError(f"more than {MAX_FREQUENCIES} frequencies were given. Use fewer.")
    _require_plain_units(text)
    return tuple(dict.fromkeys(freqs_hz))


def _require_plain_units(text: str) -> None:
    """A bare number is MHz, but in `1.2,1.3GHz` or `1:2:0.5GHz` nobody means that."""
    numbers = re.findall(r"(\d+(?:\.\d*|,\d+(?=\s*g))?(?:e[-+]?\d+)?)\s*([kmg]?hz|[kmg]|)", text.lower())
    # The step of a range is small by nature.
    bare = [number for number, unit in (numbers[:2] if text.count(":") == 2 else numbers) if not unit]
    for index, (number, unit) in enumerate(numbers):
        if unit.startswith("g") or (unit.startswith("k") and (index, text.count(":")) != (2, 2)):
            for other in bare:
                as_mhz, named = parse_number(other) * 1e6, parse_frequency(number + unit)
                if as_mhz and not 0.01 < as_mhz / named < 100:
                    raise InputError(f'in "{text}", {other} would be MHz. Give each number its unit.')


def _split_at_commas(item: str) -> list[str]:
    """Tell a list from a decimal comma: `300,500` rises, so it is a list, and `433,92` is one number."""
    if ":" in item and item.count(":") == 2 and all(part.count(",") < 2 for part in item.split(":")):
        if re.search(r"[1-9]\d*,[1-9]\d\d", item):
            raise InputError(
                f'the commas in "{item}" could be decimal or part a list. Use points, or ";" between items.'
            )
        return [item]
    pair = re.fullmatch(r"(\d+),(\d+)\s*([a-z]*)", item, re.IGNORECASE | re.ASCII)
    if not pair or len(item) > 40:
        return item.split(",")
    whole, rest, unit = pair.groups()
    if int(whole) == 0 or rest.startswith("0") or unit.lower().startswith("g"):
        return [item]
    if len(rest) < 3 and int(rest) < int(whole):
        return [item]
    if len(rest) >= 3 and len(whole) >= 2 and int(rest) > int(whole):
        return [whole + unit, rest + unit]
    raise InputError(f'"{item}" could be one frequency or two. Write {whole}.{rest}{unit} or "{whole};{rest}{unit}".')


def _frequency_range(text: str) -> list[float]:
    parts = text.split(":")
    if len(parts) != 3:
        raise InputError(f'"{text}" is not a range. Write start:stop:step, such as 300:1000:5.')
    start, stop, step = map(parse_frequency, parts)
    if stop < start:
        raise InputError(f'the range "{text}" runs backwards. Write start:stop:step with start first.')
    count = math.floor((stop - start) / step + 1e-9) + 1
    if count > MAX_FREQUENCIES:
        raise InputError(f'"{text}" is {count} frequencies; the limit is {MAX_FREQUENCIES}. Use a larger step.')
    return [round(start + index * step, 3) for index in range(count)]


def wrapped(angle_deg: float) -> float:
    """One angle brought into [-180, 180). `arrays.wrap_deg` takes half a turn the other way."""
    return (angle_deg + 180) % 360 - 180


def format_frequency(freq_hz: float) -> str:
    return f"{freq_hz / 1e6:.9g} MHz"


def format_duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02d} min"
    return f"{minutes} min {rest:02d} s" if minutes else f"{rest} s"
