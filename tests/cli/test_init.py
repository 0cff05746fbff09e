import re
from pathlib import Path

import pytest

from lpdalab import load_bench
from lpdalab.cli.init import TEMPLATES
from lpdalab.formats.toml import built_in
from tests.support.runs import measure


def test_help_lists_every_template_and_a_wrong_name_gets_the_nearest(cli):
    assert set(TEMPLATES) == set(built_in("templates"))
    lines = cli("init", "--help").out.splitlines()
    assert set(TEMPLATES) <= {line.split()[0] for line in lines if line}
    refused = cli("init", "--template", "nano")
    assert (refused.status, 'Did you mean "nanovna"' in refused.err) == (2, True)
    assert not Path("bench.toml").exists()


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_template_passes_the_dry_run_that_it_suggests_with_no_port_opened(name, cli, monkeypatch):
    monkeypatch.setattr("lpdalab.bench.wiring.real_transport", lambda *_: pytest.fail("a port was asked for"))
    suggested = cli("init", "--template", name).out.rpartition("run: lpdalab ")[2].split()
    bench = load_bench("bench.toml")
    assert not bench.simulated
    assert not bench.site().room or bench.site().room.ahead_m > bench.site().distance_m
    assert "--dry-run" in suggested
    finished = cli(*suggested, "--freq", 500)
    assert (finished.status, "Warning" in finished.out + finished.err) == (0, False)


def test_a_templates_name_alone_chooses_it(cli):
    assert cli("init", "nanovna-grbl").status == 0
    assert load_bench("bench.toml").rotator.driver == "grbl"


def test_gain_can_pass_on_the_default_template(cli):
    cli("init")
    path = Path("bench.toml")
    text = re.sub(r'(?m)^address = ".*?"', 'address = "sim"', path.read_text(encoding="utf-8"))
    path.write_text(text, encoding="utf-8")
    assert measure("gain", path, freqs_hz="300,500,800").verdict == "pass"
