"""The tables that CST, HFSS, FEKO and EZNEC export: what marks them, and what their columns and titles mean."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lpdalab.arrays import Floats, from_db, to_db
from lpdalab.formats.directions import theta_share
from lpdalab.formats.source import Source
from lpdalab.formats.tables.blocks import Block
from lpdalab.formats.tables.columns import Column
from lpdalab.formats.tables.headings import Heading
from lpdalab.formats.tables.labels import stem_of
from lpdalab.formats.tables.quantities import stated

# A solver's own banner. A title that only mentions one may stand over a measurement.
BANNER = re.compile(
    r"^\W*(?:EZNEC\b.{0,20}\bver\b|Parameters = \{|File Type: Far field)"
    r"|\b(?:exported|generated|created|written) (?:from|by|with) (?:an[sy]\w+ |altair )?"
    r"(?:CST|HFSS|FEKO|openEMS|4nec2)",
    re.IGNORECASE | re.MULTILINE,
)
_TOTAL = "tot(?:al)?"
_HEADING = re.compile(
    r"\) ?\[\]|Freq='|(?:Gain|Dir|rE)(?:Total|Theta|Phi|[LR]HCP)|\bSt?\(\w+,\w+\)"
    r"|^\W*[SZ]\d,\d|^Abs\((?:Grlz|Dir|Gain|Theta)"
)


def is_export(block: Block) -> bool:
    return any(_HEADING.search(column.heading.text) for column in block.columns) or any(
        BANNER.search(row.text[:300].replace("\t", " ")) for row in block.above[:50]
    )


def gains(columns: list[Column], block: Block, source: Source) -> tuple[list[Column], dict[Heading, Floats]]:
    """The totals alone, unless --select chooses a polarization; and the share along theta of each, where known."""
    if reference := re.match(r"(-?\d{1,3}(?:[.,]\d+)?) ?dbi", stated(block, "reference") or ""):
        source.carried["reference_dbi"] = float(reference[1].replace(",", "."))
    columns = [_as_gain(column, source.carried.get("reference_dbi")) for column in columns]
    levels = [one for one in columns if one.heading.quantity != "phase" and not one.heading.says("re|im")]
    if any("=" not in choice or choice.lower().startswith("series") for choice in source.hints.select):
        return levels if any(one.heading.says(_TOTAL) for one in levels) else columns, {}
    cuts: dict[object, list[Column]] = {}
    for column in levels:
        cuts.setdefault((column.heading.cut, column.heading.freq_hz), []).append(column)
    totals, shares = list[Column](), dict[Heading, Floats]()
    for cut in cuts.values():
        own = [one for one in cut if one.heading.says(_TOTAL)]
        pair = [[one for one in cut if one.heading.says(name)] for name in ("theta|v", "phi|h")]
        if all(len(found) == 1 and found[0].heading.unit == "dbi" for found in pair):
            powers = [from_db(np.clip(one.values, -300, 300)) for (one,) in pair]
            summed = replace(pair[0][0].heading, text="total", words="total")
            own = own or [replace(pair[0][0], heading=summed, values=to_db(powers[0] + powers[1]))]
            shares |= {one.heading: theta_share(*powers) for one in own}
        if not own:
            return columns, {}
        totals += own
    if parts := [stem_of(one.heading) for one in levels if one not in totals]:
        source.note(f'The total of both polarizations is read. --select chooses one, such as "{parts[0]}".')
    return totals or columns, shares


def _as_gain(column: Column, reference_dbi: float | None) -> Column:
    """A solver's gain is over an isotropic radiator, whether it says dB, dBi or nothing."""
    heading = column.heading
    if reference_dbi is not None and heading.unit == "db":
        return replace(column, heading=replace(heading, unit="dbi"), values=column.values + reference_dbi)
    if heading.quantity != "gain" or heading.says("normali[sz]ed?") or heading.unit not in ("", "db"):
        return column
    is_feko = re.fullmatch(r"\w+\((?:Total|Theta|Phi)\)", heading.text)
    is_linear = (
        not heading.unit
        and column.known.min() >= 0
        and re.match(r"(?:abs\(|mag\()?\w*(?:Gain|Dir)[A-Z]|Abs\(", heading.text)
    )
    if not (heading.unit or is_feko or is_linear):
        return column
    values = 10 * np.log10(np.maximum(column.values, 1e-10)) if is_linear else column.values
    return replace(column, heading=replace(heading, unit="dbi"), values=values)


def slice_labels(block: Block, angle_deg: Floats) -> dict[str, Any]:
    """The directions in one of EZNEC's tables, which has a title such as "Azimuth Pattern  Elevation angle = 5"."""
    titles = (re.search(r"(elevation|azimuth) angle ?= ?(-?\d{1,3}(?:[.,]\d+)?)", line) for line in block.settings[-3:])
    if not (title := next(filter(None, titles), None)):
        return {}
    fixed_deg = float(title[2].replace(",", "."))
    theta_deg, phi_deg = (90 - fixed_deg, angle_deg) if title[1] == "elevation" else (90 - angle_deg, fixed_deg)
    return {"cut_deg": fixed_deg, "theta_deg": theta_deg, "phi_deg": phi_deg}


def polar_angles(axes: Sequence[tuple[str, Floats | float]]) -> dict[str, Any]:
    """`theta_deg` and `phi_deg`, where the two angles' headings are those, or elevation and azimuth."""
    found: dict[str, Any] = {}
    for words, values in axes:
        if re.search(r"\b(?:th?eta|θ|zenith)", words):
            found["theta_deg"] = values
        elif re.search(r"\bel(?:ev\w*)?\b", words):
            found["theta_deg"] = 90 - values
        elif re.search(r"\b(?:phi|φ|az(?:im\w*)?)\b", words):
            found["phi_deg"] = values
    return found if len(found) == 2 else {}
