"""Files as each released format version wrote them. They are never changed, and must always open whole."""

import json
import tomllib
from pathlib import Path

import pytest

import lpdalab
from lpdalab import plugins
from lpdalab.bench import config
from lpdalab.formats.antennas import toml as antenna_toml
from lpdalab.session import manifest
from lpdalab.session.outcome import conclude
from lpdalab.session.tape import read_tape

HERE = Path(__file__).parent


def frozen(pattern):
    return pytest.mark.parametrize("path", sorted(HERE.glob(pattern)), ids=lambda path: f"{path.parts[-3]}/{path.name}")


@pytest.mark.parametrize(("kind", "module"), [("sessions", manifest), ("benches", config), ("antennas", antenna_toml)])
def test_the_current_format_has_been_frozen(kind, module):
    assert list((HERE / f"format-{module.FORMAT}" / kind).iterdir())


@frozen("format-*/sessions/*")
def test_a_session_opens_whole_and_is_judged_as_it_was(path):
    session = lpdalab.open_session(path)
    assert (session.damage, len(session.rows)) == ([], json.loads((path / "session.json").read_bytes())["points"])
    procedure = plugins.load("procedures", path.name)
    assert conclude(session, None, procedure=procedure).verdict == ("fail" if path.name == "emission" else "pass")


@frozen("format-*/sessions/*/traffic.jsonl")
def test_traffic_reads_whole(path):
    assert len([event for event in read_tape(path) if event.op != "damaged"]) == path.read_bytes().count(b"\n")


@frozen("format-*/benches/*.toml")
def test_a_bench_keeps_its_instruments(path):
    written = tomllib.loads(path.read_text("utf-8"))
    drivers = {
        role: table["driver"] for role, table in written.items() if isinstance(table, dict) and "driver" in table
    }
    assert {role: table.driver for role, table in lpdalab.load_bench(path).instruments.items()} == drivers


@frozen("format-*/antennas/*.toml")
def test_an_antenna_keeps_its_parts(path):
    written, antenna = tomllib.loads(path.read_text("utf-8")), lpdalab.load_antenna(path)
    for parts in ("wires", "sources", "loads", "lines", "stubs"):
        assert len(getattr(antenna, parts)) == len(written.get(parts, ()))
