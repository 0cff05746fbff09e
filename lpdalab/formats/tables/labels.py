"""Which cut a reading belongs to: its frequency, plane, repeat and series."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lpdalab.formats.source import Source
from lpdalab.formats.tables.blocks import Block
from lpdalab.formats.tables.columns import Column
from lpdalab.formats.tables.headings import FIXED, Heading, fold, frequencies_in, is_unit, plane_in
from lpdalab.formats.tables.quantities import frequencies_hz, stated

_LOWEST_MHZ = 13  # no antenna this long goes on a turntable, so a bare 5.8 is GHz
_OF_SESSIONS = ("time_s", "background_dbm", "generator_dbm", "angle_doubt_deg")
_REPEAT = "sweep|run|trial|repeat|pass|scan|ensaio|varredura|medida|medição"


def session_columns(block: Block) -> dict[str, Column]:
    """The columns that a session's points have too, by their names there. Shifts are in metres."""
    found = {column.heading.text: column for column in block.numbers if column.heading.text in _OF_SESSIONS}
    for column in block.find("placing", "shift"):
        name, size_m, words = "placing", 1.0, column.heading.words
        if column.heading.quantity == "shift":
            end = "source" if column.heading.says("source|probe|tx") else "antenna"
            name = f"{end}_{re.findall('[xyz]', words)[-1]}_m"
            size_m = {"cm": 0.01, "mm": 0.001}.get(words.split()[-1], 1.0)
        found.setdefault(name, replace(column, values=column.values * size_m))
    return found


def table_titles(blocks: Sequence[Block]) -> list[str]:
    """What tells a file's tables apart, where their headings do not."""
    stems = [{stem_of(column.heading) for column in block.find("")} for block in blocks]
    if len(blocks) == 1 or (all(stems) and len(set().union(*stems)) == sum(map(len, stems))):
        return [""] * len(blocks)
    titles, several_sheets = [], len({block.sheet for block in blocks}) > 1
    for block in blocks:
        words = [" ".join(filter(None, row.cells)).strip("#%! ") for row in block.above[-1:]]
        titles.append(" ".join([block.sheet * several_sheets, *words]).strip()[:40])
    if len(set(titles)) == len(titles):
        return titles
    names = [block.sheet if several_sheets else "table" for block in blocks]
    return [f"{stem} {names[: at + 1].count(stem)}" if names.count(stem) > 1 else stem for at, stem in enumerate(names)]


def column_labels(levels: Sequence[Column], source: Source) -> list[dict[str, Any]]:
    """What each heading says of its column. Columns that say the same are repeats."""
    freqs_hz = _column_frequencies(levels, source)
    keys = [
        (stem_of(one.heading), freq_hz, _plane_of(one, levels), one.heading.cut)
        for one, freq_hz in zip(levels, freqs_hz, strict=True)
    ]
    totals, seen, labels = Counter(keys), Counter[tuple[Any, ...]](), []
    for key in keys:
        seen[key] += 1
        said = {"freq_hz": key[1], "plane": key[2], "repeat": seen[key] if totals[key] > 1 else None}
        labels.append({"series": key[0]} | {name: value for name, value in said.items() if value})
    return labels


def tidy_labels(table: pd.DataFrame) -> pd.DataFrame:
    """A series is named by the parts of its name that differ, and only where nothing else tells the readings apart."""
    parts = table[["title", "row", "series"]].drop_duplicates()
    telling = [name for name in parts if parts[name].nunique() > 1] or ["series"]
    parts["name"] = [" ".join(" ".join(words).split()) for words in parts[telling].to_numpy()]
    table = table.merge(parts, "left").drop(columns=["title", "row", "series"]).rename(columns={"name": "series"})
    counts = table["series"].str.extract(rf"(?i)^(?:{_REPEAT})\W*(\d+)\b(.*)")
    if counts[0].notna().all() and "repeat" not in table:
        table = table.assign(repeat=counts[0].astype(float), series=counts[1].str.strip())
    apart = [name for name in ("freq_hz", "plane", "cut_deg") if name in table]
    names = table.groupby(apart, dropna=False)["series"].nunique().max() if apart else table["series"].nunique()
    table = table.drop(columns="series") if names < 2 else table
    if "repeat" in table:
        table = table.assign(repeat=table["repeat"].fillna(1).astype(int))
    return table


def stem_of(heading: Heading) -> str:
    """The heading without its count: "Sweep 2" and "Sweep 3" are repeats of one thing."""
    if FIXED.search(heading.text):
        return re.sub(r"(?<=\))_\d+| ?\[\]", "", FIXED.sub("", heading.text)).strip(" -")
    if re.search(r"=|s\d\d|(?:phi|theta|port|ant(?:enn?a)?) ?\d", heading.words):
        return heading.text
    text = re.sub(r"[(\[][^()\[\]]*[)\]]", lambda found: "" if is_unit(found[0]) else found[0], heading.text)
    text = "" if is_unit(text) else text
    return re.sub(r"(?i)(?<![\d.,])\d+(?:[.,]\d+)?[ªº]?(?: ?[kmg]?hz)?", "", text).replace("()", "").strip(" _#-.")


def _plane_of(column: Column, levels: Sequence[Column]) -> str | None:
    """A lone H beside a V is a polarization or a cut, and not the H plane."""
    if column.heading.words in ("e", "h") and {one.heading.words for one in levels} != {"e", "h"}:
        return None
    return column.heading.plane


def _column_frequencies(levels: Sequence[Column], source: Source) -> list[float | None]:
    numbers = [column.heading.number for column in levels]
    bare = all(
        re.fullmatch(r"(?:f(?:req)? ?=? ?)?[\d.,e+]+", column.heading.words)
        or (column.heading.quantity in ("level", "gain") and not column.heading.says("trace|reading|leitura|medid[ao]"))
        for column in levels
    )
    if not bare or None in numbers or any(column.heading.freq_hz for column in levels):
        return [column.heading.freq_hz for column in levels]
    values = np.array(numbers, float)
    if values.min() == 0 or (values.max() <= len(values) + 1 and not (values % 1).any()):
        return [None] * len(levels)
    return list(frequencies_hz(values, "", source, _LOWEST_MHZ))


def row_labels(block: Block, source: Source) -> dict[str, Any]:
    """The columns of a long table that say which cut a row belongs to."""
    labels: dict[str, Any] = {}
    for column in block.columns:
        quantity = column.heading.quantity
        words = [fold(cell) for cell in column.cells] if not column.numeric else []
        if quantity == "freq" and column.numeric:
            is_merged = 2 * column.cells.count("") >= len(column.cells)  # and so names each frequency once
            filled = pd.Series(column.values).ffill().to_numpy() if is_merged else column.values
            labels.setdefault("freq_hz", frequencies_hz(filled, column.heading.unit, source, _LOWEST_MHZ))
        elif quantity == "polarization" and column.numeric:
            labels["polarization_deg"] = column.values
        elif quantity == "repeat" and column.numeric:
            labels["repeat"] = pd.factorize(column.values)[0] + 1
        elif column.heading.name == "origin":
            continue
        elif words and quantity != "other" and len(set(words)) <= len(words) / 3:
            cells = pd.Series(column.cells).replace("", None).ffill()
            if cells.isna().any():
                continue
            planes = {word: _plane_word(word, quantity, set(words)) for word in set(words) - {""}}
            if all(planes.values()):
                labels["plane"] = cells.map(fold).map(planes).to_numpy()
            elif all(words) or quantity in ("plane", "polarization"):
                labels["series"] = (
                    cells.to_numpy() if "series" not in labels else labels["series"] + " " + cells.to_numpy()
                )
        elif quantity == "plane" and column.numeric:
            labels["cut_deg"] = column.values
    return labels


def _plane_word(word: str, quantity: str, words: set[str]) -> str | None:
    if quantity == "polarization" and "e" not in words:
        return plane_in(f"pol {word}")
    return word if word in ("e", "h") and "v" not in words else plane_in(word)


def title_labels(block: Block, source: Source) -> dict[str, Any]:
    """A frequency and a plane from the text above the table or the sheet's name, if it names just one."""
    texts = [
        block.sheet,
        *(row.text[:300] for row in block.above if not re.search(r"[rv]bw|span|bandw", fold(row.text))),
    ]
    freqs_hz = {freq_hz for text in texts for freq_hz in frequencies_in(re.sub(r"[;\t(\[]|,(?!\d)", " ", text))}
    if not freqs_hz and (value := stated(block, r"freq\w*\.? ?[(\[]?mhz[)\]]?")):
        freqs_hz = set(frequencies_in(re.split(r"[;\s]|,(?!\d)", value)[0] + " MHz"))
    if not freqs_hz and (bare := re.fullmatch(r"\d\.\d+e\+0*(?:[6-9]|1[0-2])", stated(block, "frequency") or "")):
        freqs_hz = {float(bare[0])}
    planes = {plane for text in texts if (plane := plane_in(text, by_polarization=False))}
    if not planes and len(planes := {plane for text in texts if (plane := plane_in(text))}) == 1:
        # A range may turn the antenna about either axis, and then writes one polarization for both planes.
        if named := plane_in(source.path.stem, by_polarization=False):
            source.note(f"Plane {named} is taken from the file's name, and not from the polarization that it states.")
            planes = {named}
        else:
            source.meta["plane_from"] = "polarization"
    return {name: found.pop() for name, found in (("freq_hz", freqs_hz - {0}), ("plane", planes)) if len(found) == 1}
