import json
import re
import runpy
import shlex
from pathlib import Path

import tomli_w

import lpdalab
from lpdalab.bench.roles import ROLES
from lpdalab.formats.toml import read_toml
from lpdalab.session.tape import read_tape
from tests.support.runs import ROOT


def test_every_command_of_the_tutorial_does_what_the_page_says(cli):
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    lines = [line for block in re.findall(r"```sh\n(.*?)```", page, re.S) for line in block.splitlines()]
    commands = [shlex.split(line, comments=True)[1:] for line in lines]
    assert {"design", "pattern", "reflection", "gain", "emission"} <= {command[0] for command in commands}
    for line, command in zip(lines, commands, strict=True):
        done = cli(*command)
        assert done.status == ("exit status 1" in line), f"{line}\n{done.out}{done.err}"
    quiet, noisy, again = (
        json.loads(Path(name, "result.json").read_bytes()) for name in ("quiet", "noisy", "quiet-again")
    )
    assert [round(zone["freq_hz"] / 1e6) for zone in quiet["ambients"]] == [454]
    assert (quiet["antenna_factor"], round(noisy["emissions"][0]["freq_hz"] / 1e6)) == ("table", 375)
    assert again["emissions"] == quiet["emissions"] != []


def test_the_python_page_runs_and_names_the_whole_interface():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in lpdalab.__all__ if f"`{name}" not in page] == []
    Path("example.py").write_text(re.search(r"```python\n(.*?)```", page, re.S)[1], encoding="utf-8")
    assert runpy.run_path("example.py")["outcome"].verdict == "pass"


def test_the_walk_throughs_run_on_simulators_with_the_prompts_that_they_show(cli):
    page, asked = (ROOT / "docs" / "walk-throughs.md").read_text(encoding="utf-8"), ""
    for kind, block in re.findall(r"```(sh|text)\n(.*?)```", page, re.S):
        for line in block.splitlines():
            if kind == "text":
                assert line in asked
                continue
            _, *command = shlex.split(line)
            assert cli(*command).status == 0, line
            if command[0] == "init":
                bench = read_toml(Path(command[1]))
                for table in (bench[role] for role in ROLES if role in bench):
                    table["address"] = table["address"] if table.get("address") in ROLES else "sim"
                Path(command[1]).write_text(tomli_w.dumps(bench), encoding="utf-8")
            elif "--out" in command:
                events = read_tape(Path(command[-1], "traffic.jsonl"))
                asked = "".join(
                    json.loads(one.data)["text"] for one in events if (one.role, one.op) == ("operator", "write")
                )
