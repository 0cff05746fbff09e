"""The part of every report that says how the measurement was made."""

from collections.abc import Iterator, Sequence
from typing import Any

from lpdalab.report.result import Section, Table
from lpdalab.rf.site import Site
from lpdalab.session.manifest import Manifest
from lpdalab.session.procedure import Row, Setup
from lpdalab.units import format_duration, format_frequency


def setup_section(manifest: Manifest, setup: Setup[Any], rows: Sequence[Row]) -> Section:
    return Section("Set-up", [Table(["Item", "As declared or found"], list(_items(manifest, setup, rows)))])


def _items(manifest: Manifest, setup: Setup[Any], rows: Sequence[Row]) -> Iterator[tuple[str, str]]:
    bench = setup.bench
    yield "Antenna model", f"{setup.model.name}. {setup.model.notes}" if setup.model else "None"
    # Points from a file owe nothing to the default bench that was never touched.
    has_bench = bool(manifest.instruments) or manifest.simulated or not bench.simulated
    if has_bench:
        yield "Bench", f"{bench.name}{' (simulated)' if bench.simulated else ''}. {bench.notes}"
    for role, identity in manifest.instruments.items():
        address = bench.instruments[role].address if role in bench.instruments else None
        yield role.replace("_", " ").capitalize(), identity + (f", at {address}" if address else "")
    if has_bench and bench.range:
        yield "Range", _range(bench.range)
    for name, parts in bench.chain:
        if has_bench and parts:
            yield f"{name.capitalize()} chain", " → ".join(part.describe() for part in parts)
    for name, field in type(setup.settings).model_fields.items():
        if (value := getattr(setup.settings, name)) is not None and value is not False:
            yield f"--{field.title or name.replace('_', '-')}", _setting(name, value)
    for number, leg in enumerate(manifest.legs):
        notes = [leg.started.replace("T", " ").replace("+00:00", " UTC"), f"lpdalab {leg.software}"]
        notes += [f"{role} at {table.address}" for role, table in leg.changed_tables.items() if table.address]
        if leg.retries:
            notes.append(f"{leg.retries} recoveries from instrument faults")
        if leg.drift:
            notes.append(f"reference point moved by {leg.drift.after_db - leg.drift.before_db:+.2f} dB")
        yield f"Resumed after point {leg.first_point}" if number else "Started", ", ".join(notes)
    if rows:
        yield "Points", f"{len(rows)} in {format_duration(rows[-1]['time_s'] or 0)} of bench time"


def _range(site: Site) -> str:
    floor = "no floor reflection" if site.floor.permittivity == 1 else f"{site.floor.name} floor"
    absorber = f" under {site.absorber_db:g} dB of absorber" if site.absorber_db else ""
    walls = "".join(f"; wall {wall.distance_m:g} m away at {wall.bearing_deg:g}°" for wall in site.walls)
    where = {"room": "in a room", "outdoors": "outdoors", "anechoic": "anechoic"}[site.surroundings]
    if room := site.room:
        where += f" of {room.behind_m + room.ahead_m:g} × {room.left_m + room.right_m:g} × {room.ceiling_m:g} m"
    return (
        f"Source {site.source_antenna.name} at {site.distance_m:g} m and {site.source_height_m or site.height_m:g} m "
        f"high; antenna under test {site.height_m:g} m high; {floor}{absorber}{walls}; {where}"
    )


def _setting(name: str, value: Any) -> str:
    if isinstance(value, tuple):
        shown = [_setting(name, item) for item in (value if len(value) <= 12 else (*value[:2], value[-1]))]
        return ", ".join(shown) if len(value) <= 12 else f"{shown[0]}, {shown[1]} … {shown[2]} ({len(value)} in all)"
    if isinstance(value, dict):
        return "; ".join(f"{key}: {item}" for key, item in value.items())
    if isinstance(value, float):
        return format_frequency(value) if name.endswith("_hz") else f"{value:g}"
    return "yes" if value is True else str(getattr(value, "name", value))[:200]
