"""The part of a file that --select keeps."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from lpdalab.errors import suggest
from lpdalab.formats.directions import has_half_cuts, joined_halves, near
from lpdalab.formats.measurement import Measurement, Unreadable
from lpdalab.formats.network import network_table, scalar_match
from lpdalab.formats.source import Source
from lpdalab.formats.tables.headings import fold
from lpdalab.units import parse_frequency, parse_number


def selected(found: Measurement, source: Source) -> Measurement:
    table = found.table
    for choice in filter(None, source.hints.select):
        if found.kind == "reflection" and re.fullmatch(r"s(\d)\1", choice.lower()) and f"{choice.lower()}_db" in table:
            table = _port(replace(found, table=table), choice.lower())
        else:
            table = table[_chosen(table, choice)].dropna(axis="columns", how="all").reset_index(drop=True)
    table = joined_halves(table, source)
    return replace(found, table=table, notes=list(dict.fromkeys([*found.notes, *source.notes])))


def _port(found: Measurement, name: str) -> pd.DataFrame:
    """One port's reflection, as a one-port file would give it."""
    freqs_hz = found.table["freq_hz"].to_numpy()
    if f"{name}_re" in found.table:
        references_ohm = found.meta.get("references_ohm") or [found.meta.get("reference_ohm", 50)]
        if references_ohm[min(int(name[1]), len(references_ohm)) - 1] != references_ohm[0]:
            raise Unreadable("--select: its ports have different references. Export that port alone.")
        return network_table(freqs_hz, {"s11": found.s(name)}, references_ohm[0])
    level_db = found.table[f"{name}_db"].to_numpy()
    return pd.DataFrame({"freq_hz": freqs_hz, **scalar_match(10 ** (level_db / 20)), "s11_db": level_db})


def _chosen(table: pd.DataFrame, choice: str) -> "pd.Series[bool]":
    name, _, value = (part.strip() for part in (choice.partition("=") if "=" in choice else ("series", "", choice)))
    if "series" in table and name.lower() not in table and _named(table["series"], choice).any():
        name, value = "series", choice
    if (name := name.lower()) not in table:
        raise Unreadable(f"--select: it has no {name}. {suggest(name, table.columns)}")
    if table[name].dtype.kind in "fi":
        wanted = parse_frequency(value) if name.endswith("_hz") else parse_number(value)
        keep = pd.Series(np.isclose(table[name], wanted), table.index)
        if name == "cut_deg" and keep.any() and has_half_cuts(table):
            opposite = table[name][near(table[name], wanted + 180)]
            keep |= table[name].isin(opposite.iloc[:1])
    else:
        keep = _named(table[name], value)
    if not keep.any():
        there = [f"{one:g}" if isinstance(one, float) else str(one) for one in table[name].dropna().unique()]
        listed = ", ".join(there[:12]) + ", ..." * (len(there) > 12)
        raise Unreadable(f'--select: no {name} is "{value}". It has {listed}.')
    return keep


def _named(column: "pd.Series[str]", name: str) -> "pd.Series[bool]":
    """The rows with that name, or else those whose name holds it as whole words."""
    names = {cell: fold(str(cell)) for cell in column.unique()}
    within = re.compile(rf"(?<![^\W_]){re.escape(fold(name))}(?![^\W_]|\.\d)")
    exact = [cell for cell, folded in names.items() if folded == fold(name)]
    return column.isin(exact or [cell for cell, folded in names.items() if fold(name) and within.search(folded)])
