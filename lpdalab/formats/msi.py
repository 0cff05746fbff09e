"""MSI (Planet) files: two cuts, as dB under the antenna's gain."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lpdalab.errors import InputError
from lpdalab.formats.measurement import SIMULATED_LABEL, Measurement, Unreadable
from lpdalab.formats.source import Source
from lpdalab.formats.strays import mostly_numbers
from lpdalab.formats.tables.headings import frequencies_in
from lpdalab.formats.tables.quantities import frequencies_hz
from lpdalab.units import NUMBER, parse_number

DIPOLE_DBI = 2.15
_SECTION = re.compile(r'^[ \t"]*(horizontal|vertical)[ \t,;"]+(\d{1,6})[ \t,;"]*$', re.IGNORECASE | re.MULTILINE)
_PAIR = re.compile(rf"({NUMBER})(?:\s*;\s*|,?\s+)({NUMBER})|([-+.\d]+),([-+.\d]+)")
_STATED = {"h_width": "horizontal_width_deg", "v_width": "vertical_width_deg", "front_to_back": "front_to_back_db"}


def is_msi(text: str) -> bool:
    return bool(_SECTION.search(text[:20_000]))


def read_msi(text: str, source: Source) -> Measurement:
    keys, cuts = _scan(text)
    meta: dict[str, Any] = {name: keys[name] for name in ("name", "make", "polarization", "comment") if keys.get(name)}
    meta |= {
        name: parse_number(found[0]) for key, name in _STATED.items() if (found := re.match(NUMBER, keys.get(key, "")))
    }
    table = pd.DataFrame(
        [(name, *pair) for name, pairs in cuts.items() for pair in pairs],
        columns=["series", "angle_deg", "attenuation_db"],
    )
    if table["attenuation_db"].median() < 0:
        source.note("The values are negative, so they are taken as levels and not as attenuation.")
        table["attenuation_db"] = 0 - table["attenuation_db"]
    table["level_db"] = 0 - table["attenuation_db"]
    if freq_hz := _frequency(keys.get("frequency", ""), source):
        table.insert(1, "freq_hz", freq_hz)
    if polarization := {"v": "he", "h": "eh"}.get(
        re.sub(r"^(v)(ert\w*)?$|^(h)(or\w*)?$", r"\1\3", keys.get("polarization", "").lower())
    ):
        table.insert(1, "plane", table["series"].map(dict(zip(("horizontal", "vertical"), polarization, strict=True))))
    if gain := re.match(rf"({NUMBER})[\s,;(]*(db[id])?", keys.get("gain", "").lower()):
        unit = gain[2] or keys.get("gain unit")
        if not unit:
            source.note("The gain has no unit and is taken as dBd, as the format has it.")
        meta["gain_dbi"] = round(parse_number(gain[1]) + DIPOLE_DBI * (unit != "dbi"), 6)
        table["gain_dbi"] = (meta["gain_dbi"] + table["level_db"]).round(6)
    return Measurement(source.path, "pattern", "MSI", table, meta, source.notes)


def _scan(text: str) -> tuple[dict[str, str], dict[str, list[tuple[float, float]]]]:
    keys: dict[str, str] = {}
    cuts: dict[str, list[tuple[float, float]]] = {}
    counts: dict[str, int] = {}
    name, bare = "", set[str]()
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.replace('"', " ").replace("−", "-").replace("\ufeff", "").strip().strip(",;").strip()
        if section := _SECTION.match(line):
            if (name := section[1].lower()) in cuts:
                raise Unreadable(f"line {number}: a second {name} cut. Keep one pattern in a file.")
            cuts[name], counts[name] = [], int(section[2])
        elif name and re.fullmatch(r"[-+]?\d+\.\d+|0", line) and (not cuts[name] or name in bare):
            bare.add(name)  # values alone, evenly spaced
            cuts[name].append((len(cuts[name]) * 360 / max(counts[name], 1), parse_number(line)))
        elif name and (re.match(r"[-+.\d]", line) or mostly_numbers(line, 2)):
            if not (pair := _PAIR.fullmatch(line[:200])) or not all(
                re.fullmatch(NUMBER, one) for one in filter(None, pair.groups())
            ):
                raise Unreadable(f'line {number}: "{line[:40]}" is not an angle and a value. Correct it.')
            cuts[name].append((parse_number(pair[1] or pair[3]), parse_number(pair[2] or pair[4])))
        elif key := re.match(r"(\w+)(?:\s*\((\w+)\))?[\s,;:=]*(.*)", line):
            keys.setdefault(key[1].lower(), key[3])
            if key[2]:
                keys[f"{key[1].lower()} unit"] = key[2].lower()
    for name, pairs in cuts.items():
        if len(pairs) not in (counts[name], counts[name] + 1):
            raise Unreadable(f"its {name} cut states {counts[name]} points but holds {len(pairs)}. Get the whole file.")
    if not any(cuts.values()):
        raise Unreadable("holds no points. Get the whole file.")
    return keys, cuts


def _frequency(text: str, source: Source) -> float | None:
    numbers = [parse_number(number) for number in re.findall(r"\d{1,12}(?:[.,]\d+)?", text)]
    if not numbers or not min(numbers):
        return None
    if len(numbers) > 1:
        source.note(f'The file gives the band "{text[:40]}", and no one frequency.')
        return None
    unit = source.hints.freq_unit or ("mhz" if numbers[0] >= 13 else "")
    return (frequencies_in(text) or [float(frequencies_hz(np.array(numbers), unit, source, 13)[0])])[0]


def msi_text(
    name: str,
    freq_hz: float,
    gain_dbi: float | None,
    horizontal_db: ArrayLike,
    vertical_db: ArrayLike,
    simulated: bool = False,
    polarization: str | None = None,
) -> str:
    """Each cut is 360 levels relative to `gain_dbi`, a degree apart from boresight: clockwise, and downwards."""
    lines = [f"NAME {' '.join(name.split())}", f"FREQUENCY {freq_hz / 1e6:.9g}"]
    lines += [] if gain_dbi is None else [f"GAIN {gain_dbi - DIPOLE_DBI:.2f} dBd"]
    lines += [f"POLARIZATION {' '.join(polarization.split())}"] if polarization else []
    lines.append(f"COMMENT {SIMULATED_LABEL if simulated else 'Written by lpdalab'}")
    for title, cut in (("HORIZONTAL", horizontal_db), ("VERTICAL", vertical_db)):
        levels = np.asarray(cut, float)
        if levels.shape != (360,) or np.isnan(levels).any():
            raise InputError(f"an MSI file needs the {title.lower()} cut at each of 360 degrees.")
        lines += [
            f"{title} 360",
            *(f"{angle} {value:.2f}" for angle, value in enumerate(np.clip(0 - levels, 0, 99.99))),
        ]
    return "\n".join(lines) + "\n"
