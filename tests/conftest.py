import gc
import os
from pathlib import Path

# The tests run in parallel already, and spinning BLAS threads would only fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from lpdalab.cli import invoke
from lpdalab.simulators.laboratory import Laboratory
from tests.support.runs import Finished

gc.set_threshold(100_000)  # as the command line does
settings.register_profile("quick", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def samples():
    """The folder of real public files."""
    if not os.environ.get("LPDALAB_SAMPLES"):
        pytest.skip("set LPDALAB_SAMPLES to the folder of sample files")
    return Path(os.environ["LPDALAB_SAMPLES"])


@pytest.fixture
def cli(capsys):
    """Run a command line in this process: cli("pattern", "--freq", 500)."""

    def run(*arguments):
        capsys.readouterr()
        status = invoke([str(argument) for argument in arguments])
        return Finished(status, *capsys.readouterr())

    return run


@pytest.fixture
def laboratories(monkeypatch):
    """Every simulated laboratory that the test's runs make, to look behind the instruments."""
    made, original = [], Laboratory.__init__

    def remembering(self, *arguments, **keywords):
        original(self, *arguments, **keywords)
        made.append(self)

    monkeypatch.setattr(Laboratory, "__init__", remembering)
    return made


@pytest.fixture(autouse=True)
def _figures_are_built_but_not_painted(request, monkeypatch):
    """Painting is most of what a report costs. A test that looks at the pictures is marked `pictures`."""

    def built(plot, simulated, endings):
        from matplotlib.figure import Figure

        plot.draw(Figure(plot.size_in, layout="constrained"))
        return dict.fromkeys(endings, b"")

    if not request.node.get_closest_marker("pictures") and "design" not in request.path.parts:
        monkeypatch.setattr("lpdalab.report.writer.render", built)


def pytest_configure(config):
    config.addinivalue_line("markers", "pictures: the test needs its figures painted")
