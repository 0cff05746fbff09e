"""A saved trace as a setting: which of a file's traces count, and what its header says of them."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo

from lpdalab.emission.limits import detector_name, rank
from lpdalab.formats.measurement import Hints, Measurement
from lpdalab.rf.specimen import DBUV_OVER_DBM
from lpdalab.schema import Positive, Schema, path_in, validated

LOW_MODES = ("min hold", "average")
_UNITS = {"dbm": ("dbuv", DBUV_OVER_DBM), "dbuv": ("dbuv", 0), "dbuv_per_m": ("dbuv_per_m", 0)}
_NO_READING = re.compile(r"limit|margin|delta|corr(?!ected)|factor|transd|ambient|background|floor", re.IGNORECASE)
Column = dict[str, Any]


class Readings(Schema):
    freqs_hz: tuple[float, ...] = Field(min_length=1)
    levels_db: tuple[float, ...] = Field(min_length=1)
    detector: str | None = None


class SavedTrace(Readings):
    """Its own readings are those of the detector that reads highest."""

    name: str
    unit: Literal["dbuv", "dbuv_per_m"]
    rbw_hz: Positive | None = None
    vbw_hz: Positive | None = None
    mode: str | None = None
    others: tuple[Readings, ...] = ()
    """The file's readings with other detectors."""
    simulated: bool = False
    notes: tuple[str, ...] = ()
    incomplete: bool = False
    """The file lacks a level, or holds one that was left out."""


def _read_trace(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str | Path):
        return value
    path = path_in(value, info)
    found, columns = _selected(path, info.data, is_ambient=info.field_name == "ambient")
    if {"stage", "pair", "termination"} & set(found.table.columns):
        raise ValueError(f"{path} holds a session's points, and is no trace. Give its folder to lpdalab check.")
    columns, notes = _judged_columns(columns, list(found.notes))
    if _unit(columns[0]) not in _UNITS:
        raise ValueError(f"{path} does not say what its levels are in. Add --unit dBm, dBuV or dBuV/m.")
    unit, offset_db = _UNITS[_unit(columns[0])]
    stated = {"rbw_hz": found.meta.get("rbw_hz"), "detector": columns[0]["detector"]}
    for name, flag in (("rbw_hz", "--rbw"), ("detector", "--detector")):
        if (given := info.data.get(name)) and stated[name] and given != stated[name]:
            said = f"{stated[name]:g} Hz" if name == "rbw_hz" else stated[name]
            raise ValueError(f"{path} states {said}, and {flag} is for a file that does not say. Leave it out.")
    groups: dict[str | None, list[str]] = {}
    for column in columns:
        groups.setdefault(column["detector"] or info.data.get("detector"), []).append(column["column"])
    highest = {
        one: found.table[names].max(axis=1).groupby(found.table["freq_hz"]).max() for one, names in groups.items()
    }
    main, *others = (
        {"freqs_hz": kept.index.tolist(), "levels_db": (kept + offset_db).round(4).tolist(), "detector": detector}
        for detector, levels in highest.items()
        if len(kept := levels.dropna())
    )
    if found.table["freq_hz"].duplicated().any():
        notes.append("Where a frequency was read more than once, the highest reading counts.")
    if (count := max(map(len, groups.values()))) > 1:
        notes.append(f"The highest of {count} of its traces counts at each frequency; --select takes one alone.")
    return main | {
        "name": path.name,
        "unit": unit,
        "rbw_hz": stated["rbw_hz"] or info.data.get("rbw_hz"),
        "vbw_hz": found.meta.get("vbw_hz"),
        "mode": columns[0].get("mode"),
        "others": others,
        "simulated": found.simulated,
        "notes": notes,
        "incomplete": found.incomplete or bool(next(iter(highest.values())).isna().any()),
    }


def _selected(path: Path, given: Mapping[str, Any], is_ambient: bool) -> tuple[Measurement, list[Column]]:
    """--select names one of the traces that stand side by side, or else rows, as for any file."""
    from lpdalab.formats.reader import read_measurement

    def read(*names: str) -> tuple[Measurement, list[Column]]:
        hints = validated(Hints, {name: given[name] for name in names if given.get(name)}, "")
        found = read_measurement(path, "spectrum", hints=hints)
        only = {"column": found.level_column, "name": None, "detector": found.meta.get("detector")}
        listed = [one for one in found.meta.get("traces", ()) if one["column"] in found.table]
        return found, listed or [only | {"mode": found.meta.get("trace_mode")}]

    found, columns = read("unit", "freq_unit", "columns")
    if not (choice := (given.get("select") or "").strip()):
        return found, columns
    if "=" in choice or "series" in found.table:
        return read("unit", "freq_unit", "columns", "select")
    if is_ambient and len(columns) == 1:
        return found, columns
    word = _plain(choice)
    for chosen in (
        [one for one in columns if word in (_plain(one["name"] or ""), _plain(_title(one)), _plain(one["column"]))],
        [one for one in columns if one["detector"] == detector_name(choice)],
        [one for number, one in enumerate(columns, 1) if word in (f"{number}", f"trace{number}")],
    ):
        if chosen:
            return found, chosen
    there = ", ".join(f"{number} ({_title(one)})" for number, one in enumerate(columns, 1))
    raise ValueError(f'{path} has no trace "{choice}". Give --select the number or name of one of: {there}.')


def _judged_columns(columns: list[Column], notes: list[str]) -> tuple[list[Column], list[str]]:
    """Those that are readings of the device, the highest-reading first."""
    kept = [one for one in columns if not _NO_READING.search(one["name"] or "")] or columns
    # Of a receiver's reading and the field strength beside it, the second is the one that was meant.
    unit = "dbuv_per_m" if "dbuv_per_m" in map(_unit, kept) else _unit(kept[0])
    kept = [one for one in kept if _unit(one) == unit]
    kept = [one for one in kept if one.get("mode") not in LOW_MODES] or kept
    if unused := [_title(one) for one in columns if one not in kept]:
        notes.append(f"Not judged: {', '.join(unused)}; --select takes any one.")
    return sorted(kept, key=lambda one: -(rank(one["detector"]) if one["detector"] else rank("peak") - 0.5)), notes


def _unit(column: Column) -> str:
    return re.sub(r"^level_(\d+_)?", "", column["column"])


def _title(column: Column) -> str:
    return re.sub(r"\s*[(\[].*", "", column["name"] or "") or column["detector"] or "unnamed"


def _plain(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


TraceFile = Annotated[SavedTrace, BeforeValidator(_read_trace)]
