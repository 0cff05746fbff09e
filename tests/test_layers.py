"""The order of the packages is the table in docs/architecture.md. Every import counts, wherever it stands."""

import ast
import re
from graphlib import TopologicalSorter

import pytest

from tests.support.runs import ROOT

PAGE = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
LAYERS = {
    name: int(layer)
    for layer, names in re.findall(r"^\| (\d+) \| (.*?) \|", PAGE, re.MULTILINE)
    for name in re.findall(r"`(\w+)`", names)
}
PATHS = {
    path.relative_to(ROOT / "lpdalab" if folder == "lpdalab" else ROOT).with_suffix("").parts: path
    for folder in ("lpdalab", "drivers", "simulators", "procedures")
    for path in (ROOT / folder).rglob("*.py")
}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            top, *parts = f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".").split(".")
            if top == "lpdalab":
                homes = ((*parts[:end], *tail) for end in range(len(parts), -1, -1) for tail in ((), ("__init__",)))
                yield next(home for home in homes if home in PATHS)


IMPORTS = {module: set(imported_by(path)) - {module} for module, path in PATHS.items()}


def test_the_table_has_every_package_and_no_other():
    assert {module[0] for module in PATHS} == set(LAYERS)


def test_a_package_imports_only_from_lower_layers():
    upward = [
        (PATHS[module].relative_to(ROOT).as_posix(), other[0])
        for module, others in IMPORTS.items()
        for other in others
        if other[0] != module[0] and LAYERS[other[0]] >= LAYERS[module[0]]
    ]
    assert upward == []


def test_no_modules_import_each_other_round_a_circle():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(PATHS)


@pytest.mark.parametrize("depth", [2, 3])
def test_nor_do_the_folders_within_a_package(depth):
    graph = {}
    for module, others in IMPORTS.items():
        graph.setdefault(module[:depth], set()).update({other[:depth] for other in others} - {module[:depth]})
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)


def test_no_judge_needs_a_report_and_no_report_has_the_means_to_judge():
    for module, path in PATHS.items():
        if module[-1] == "judge":
            assert not [one for one in IMPORTS[module] if {"report", "plots", "tables"} & set(one)], module
        elif module[-1].endswith(("report", "plots", "tables", "statements")) and module[0] != "cli":
            assert not re.search(r"\b(guard_band|unless|worst|defects|judge_\w+)\(", path.read_text("utf-8")), module
