import json

import pytest

import lpdalab
from lpdalab.session.tape import read_tape
from tests.support.runs import record


@pytest.mark.parametrize(
    ("procedure", "settings"),
    [
        ("swr", {"freqs_hz": "145,150,430,440"}),
        ("swr", {"freqs_hz": "430,440"}),
        ("swr", {"freqs_hz": "430,440", "bench": "sim-nanovna"}),
        ("reflection", {"freqs_hz": "400,500"}),
        ("reflection", {"freqs_hz": "400,500", "vector": True}),
    ],
)
def test_the_dry_run_gives_the_number_of_prompts(procedure, settings):
    events = read_tape(record(procedure, **settings) / "traffic.jsonl")
    asked = [json.loads(one.data)["do"] for one in events if (one.role, one.op) == ("operator", "write")]
    assert lpdalab.preflight(procedure, **settings).prompts == len(asked) - asked.count("tell")
