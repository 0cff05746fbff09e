"""Files as each released format version wrote them. They are never changed, and must always open whole."""

import json
import shutil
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
from tests.support.sessions import carry_on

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


def keys_of(value, where=""):
    """Every key of a JSON value, with those of a list's items taken together."""
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, where)}
    pairs = value.items() if isinstance(value, dict) else ()
    return {key for name, item in pairs for key in (f"{where}{name}", *keys_of(item, f"{where}{name}."))}


@frozen("format-*/recordings/*/")
def test_a_recording_replays_with_its_verdict_and_every_key_that_it_had(path):
    then, outcome = json.loads((path.parent / "results.json").read_bytes())[path.name], lpdalab.replay(path)
    assert outcome.verdict == then["verdict"]
    assert set(then["keys"]) <= keys_of(outcome.summary)


@frozen("format-*/recordings/*/")
def test_a_recording_that_was_cut_short_resumes(path):
    shutil.copytree(path, "run")
    whole = lpdalab.open_session("run").rows
    lines = Path("run/points.csv").read_bytes().splitlines(keepends=True)
    Path("run/points.csv").write_bytes(b"".join(lines[: 1 + len(whole) // 2]))
    session = carry_on()
    assert (session.manifest.status, session.damage) == ("complete", [])
    assert session.rows[: len(whole) // 2] == whole[: len(whole) // 2]
    assert len(session.rows) > 0.7 * len(whole)
