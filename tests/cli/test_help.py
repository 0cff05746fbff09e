import io
import re
import time

import pytest

from lpdalab import plugins
from lpdalab.cli import _COMMANDS, ticker
from lpdalab.stages import stage


@pytest.mark.parametrize("name", [*plugins.available("procedures"), *_COMMANDS])
def test_help_opens_with_examples_that_use_its_own_flags(cli, name):
    examples, rest = cli(name, "--help").out.split("Usage:")
    assert 2 <= examples.count(f"  lpdalab {name} ") <= 3
    assert set(re.findall(r"--[\w-]+", examples)) <= set(re.findall(r"--[\w-]+", rest))
    assert re.search(r"^(\w[\w ]*):$", rest, re.MULTILINE)[1] == "Everyday"


def test_only_work_that_takes_a_while_shows_its_stage(monkeypatch):
    monkeypatch.setattr("sys.stderr", said := io.StringIO())
    monkeypatch.setattr(ticker, "_TICK_S", 0.01)
    with ticker.ticking(), stage("Quick"):
        pass
    monkeypatch.setattr(ticker, "_PATIENCE_S", 0)
    deadline = time.monotonic() + 10
    with ticker.ticking(), stage("Slow"):
        while not said.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
    assert said.getvalue() == "Slow...\n"
