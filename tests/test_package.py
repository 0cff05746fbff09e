import ast
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from importlib import import_module
from pathlib import Path

import lpdalab
from tests.support.runs import ROOT

SOURCE = ("lpdalab", "drivers", "simulators", "procedures", "data")


def test_every_public_name_loads():
    assert all(callable(getattr(lpdalab, name)) for name in lpdalab.__all__)


def test_editors_see_every_public_name_where_it_really_is_and_dir_lists_them():
    tree = ast.parse(Path(lpdalab.__file__).read_text(encoding="utf-8"))
    (typed,) = (node.body for node in tree.body if ast.unparse(node).startswith("if TYPE_CHECKING"))
    homes = {alias.asname: node.module for node in typed for alias in node.names}
    assert {*homes, "__version__"} == set(dir(lpdalab)) == {*lpdalab.__all__, "__version__"}
    assert all(getattr(import_module(home), name) is getattr(lpdalab, name) for name, home in homes.items())


def test_what_the_interface_returns_shows_in_a_line_or_two():
    outcome = lpdalab.run("pattern", freqs_hz=[500e6], planes="e", step_deg=30, out="run")
    session, dipole = lpdalab.open_session("run"), lpdalab.load_antenna("dipole")
    assert all(word in repr(outcome) for word in ("pass", "agrees", "12 points", "run"))
    others = [session, session.manifest, session.manifest.antenna, outcome.result, lpdalab.load_bench("sim")]
    others += [lpdalab.preflight("swr"), lpdalab.doctor(), lpdalab.read_measurement("run/points.csv")]
    others += [lpdalab.model_antenna(dipole, "500"), lpdalab.sweep(dipole, [5e8]), lpdalab.solve(dipole, [5e8])]
    assert max(len(repr(one)) for one in (outcome, *others, lpdalab.design_lpda("400:600"))) < 200


def test_help_loads_nothing_heavy():
    code = "import sys, lpdalab.cli; lpdalab.cli.invoke(['--help']); print(*sys.modules)"
    words = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "pattern" in words
    assert not {"numpy", "pydantic", "pandas", "matplotlib"} & set(words)


def test_the_wheel_has_one_top_level_name_and_runs_outside_the_checkout():
    for folder in SOURCE:
        shutil.copytree(ROOT / folder, Path("source", folder), ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, "source")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", "dist", "source"]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(Path("dist").glob("*.whl"))) as wheel:
        wheel.extractall("site")
        packed = set(wheel.namelist())
    assert {name.split("/")[0] for name in packed} == {"lpdalab", f"lpdalab-{lpdalab.__version__}.dist-info"}
    data = {f"lpdalab/{path.relative_to('source').as_posix()}" for path in Path("source/data").rglob("*.*")}
    assert data <= packed

    # -S keeps the editable install's hook out, so that only the wheel can supply lpdalab.
    libraries = [str(Path("site").resolve()), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")]
    command = [sys.executable, "-S", "-m", "lpdalab", "pattern", "--freq", "500", "--plane", "e", "--json"]
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": os.pathsep.join(libraries)}, capture_output=True)
    assert json.loads(done.stdout)["verdict"] == "pass"


def test_every_link_in_the_manual_leads_to_a_file():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    links = {
        page.parent / link for page in pages for link in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text("utf-8"))
    }
    assert len(links) > 15
    assert [link for link in links if not link.exists()] == []
