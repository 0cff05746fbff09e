"""A session as `check` takes it."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from lpdalab import plugins
from lpdalab.bench.config import BenchConfig
from lpdalab.checking.cuts import chosen, wanted_frequencies
from lpdalab.checking.readings import nearest_hz
from lpdalab.checking.settings import CheckSettings
from lpdalab.errors import InputError
from lpdalab.formats.entries import standing_places
from lpdalab.formats.measurement import Hints
from lpdalab.session.store import MANIFEST, POINTS, TRAFFIC, Session, open_session

# Where part of a session can be judged alone. Part of an emission scan could pass a device that fails.
_CHOOSABLE = {"freq": ("pattern", "sphere", "reflection", "swr", "gain"), "plane": ("pattern",)}


def is_session(path: Path) -> bool:
    """points.csv is taken with its session if that can be opened, and as any other table if not."""
    if path.name != POINTS:
        return path.name in (MANIFEST, TRAFFIC) or any((path / name).is_file() for name in (MANIFEST, TRAFFIC))
    try:
        open_session(path)
    except InputError:
        return False
    return True


def retold(session: Session, bench: BenchConfig | None, told: CheckSettings) -> Session:
    """The session in memory, with the bench, tolerances and choice of points that were given."""
    manifest, rows = session.manifest, session.rows
    given = {name: getattr(told, name) for name in told.model_fields_set - {"freqs_hz", "plane"}}
    known = plugins.load("procedures", manifest.procedure).settings.model_fields
    for name in sorted(given):
        if name in Hints.model_fields or name not in known:
            flag = CheckSettings.model_fields[name].title or name.replace("_", "-")
            raise InputError(f"--{flag} does not apply to a session of {manifest.procedure}. Leave it out.")
    for flag, value in (("freq", told.freqs_hz), ("plane", told.plane)):
        if value and manifest.procedure not in _CHOOSABLE[flag]:
            raise InputError(f"--{flag} does not apply to a session of {manifest.procedure}. Leave it out.")
    if rows and manifest.procedure == "pattern":
        rows = [rows[index] for index in chosen(session.points, told).index]
        if told.freqs_hz and "phase_deg" in session.points and session.points["phase_deg"].notna().any():
            given["freqs_hz"] = wanted_frequencies(session.points, told)  # the others stay, for the gate
    elif rows and told.freqs_hz:
        rows = [rows[place] for place in standing_places(row.get("entry") for row in rows)]
        # A meter's standards and its antenna share the frequency that was asked for, not the one that was read.
        name = "target_hz" if "target_hz" in manifest.columns else "freq_hz"
        kept = {None, *nearest_hz(pd.DataFrame({"freq_hz": [row[name] for row in rows]}, dtype=float), told.freqs_hz)}
        rows = [row for row in rows if row[name] in kept]
    if bench:
        declarations = {
            name: getattr(bench, name) for name in ("name", "notes", "range", "chain", "coupler", "uncertainty")
        }
        manifest = manifest.model_copy(update={"bench": manifest.bench.model_copy(update=declarations)})
    return replace(session, manifest=manifest.model_copy(update={"settings": manifest.settings | given}), rows=rows)
