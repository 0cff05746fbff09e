from pathlib import Path

import pytest

from lpdalab import open_session
from tests.support.runs import measure, record
from tests.support.sessions import QUICK, edit, raw_data


def test_report_needs_no_traffic_and_alters_no_raw_data(cli):
    folder = record(**QUICK | {"step_deg": 15})
    before = raw_data()
    assert cli("report", folder).status == 0
    assert raw_data() == before
    Path("run/traffic.jsonl").unlink()
    assert cli("report", folder, "--out", "again").status == 0
    assert Path("again/result.json").read_text() == Path("run/result.json").read_text()


@pytest.mark.parametrize("plane", ["e,oops", "x"])
def test_a_damaged_line_is_named_and_the_rest_is_reported(cli, plane):
    lines = (record(**QUICK | {"step_deg": 15}) / "points.csv").read_text().splitlines(keepends=True)
    Path("run/points.csv").write_text("".join([*lines[:3], lines[3].replace(",e,", f",{plane},", 1), *lines[4:]]))
    done = cli("report", "run", "--json")
    assert (done.status, done.json["point_count"]) == (4, 23)
    assert ("points.csv line 4" if "oops" in plane else "points.csv point 3") in done.json["remarks"][0]


@pytest.mark.parametrize("text", ["", "{", "[]", '{"format": 1}', "[" * 100_000], ids=range(5))
def test_a_damaged_manifest_is_named_and_its_copy_is_used(text):
    whole = open_session(record(**QUICK))
    Path("run/session.json").write_text(text)
    session = open_session("run")
    assert (session.manifest, session.rows) == (whole.manifest, whole.rows)
    assert session.damage[0].startswith("session.json: damaged")


def test_with_no_copy_either_the_points_are_pointed_to(cli):
    (record(**QUICK) / "traffic.jsonl").unlink()
    Path("run/session.json").write_text("{")
    done = cli("report", "run")
    assert done.status == 2
    assert "session.json: damaged" in done.err
    assert "points.csv alone to lpdalab check" in done.err


@pytest.mark.parametrize("command", ["report", "replay", "resume"])
def test_a_newer_format_is_refused_by_name(cli, command):
    edit(record(**QUICK) / "session.json", '"format": 2', '"format": 99')
    done = cli(command, "run")
    assert done.status == 2
    assert "session.json: written in format 99" in done.err


def test_what_a_run_killed_at_its_very_start_leaves_is_no_obstacle():
    Path("run").mkdir()
    for name in ("points.csv", "traffic.jsonl", "session.json.tmp"):
        Path("run", name).touch()
    assert len(measure(**QUICK).points) == 12


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_points_that_a_spreadsheet_saved_again_read_the_same(encoding):
    whole = open_session(record(**QUICK))
    text = Path("run/points.csv").read_text().replace(",", ";").replace(".", ",")
    Path("run/points.csv").write_text(f"My run\n\n{text}", encoding=encoding, newline="\r\n")
    assert (open_session("run").rows, open_session("run").damage) == (whole.rows, [])
