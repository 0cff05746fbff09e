"""Antenna measurement on a real or simulated bench, checked against a method-of-moments model.

The names in `__all__` are the public interface, and each is imported on first use.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from lpdalab.version import __version__ as __version__

# In a checkout, drivers/, simulators/, procedures/ and data/ sit beside this folder, not in it.
_root = Path(__file__).resolve().parent.parent
if (_root / "pyproject.toml").is_file() and (_root / "drivers").is_dir():
    __path__.append(str(_root))

_PUBLIC = {
    "api": ("preflight", "replay", "report_session", "resume", "run"),
    "bench.config": ("load_bench",),
    "checking.check": ("check",),
    "checkup.instruments": ("doctor",),
    "design.designer": ("design_lpda",),
    "errors": ("InputError", "InstrumentError", "LpdalabError", "ReplayError"),
    "formats.antennas.files": ("save_antenna",),
    "formats.antennas.library": ("load_antenna",),
    "formats.conversion": ("convert",),
    "formats.export": ("write_measurement",),
    "formats.inspection": ("inspect_file",),
    "formats.reader": ("read_measurement",),
    "live.feed": ("LiveWindow",),
    "model.modeller": ("model_antenna",),
    "mom": ("solve", "sweep"),
    "session.store": ("open_session",),
}

if TYPE_CHECKING:
    from lpdalab.api import preflight as preflight
    from lpdalab.api import replay as replay
    from lpdalab.api import report_session as report_session
    from lpdalab.api import resume as resume
    from lpdalab.api import run as run
    from lpdalab.bench.config import load_bench as load_bench
    from lpdalab.checking.check import check as check
    from lpdalab.checkup.instruments import doctor as doctor
    from lpdalab.design.designer import design_lpda as design_lpda
    from lpdalab.errors import InputError as InputError
    from lpdalab.errors import InstrumentError as InstrumentError
    from lpdalab.errors import LpdalabError as LpdalabError
    from lpdalab.errors import ReplayError as ReplayError
    from lpdalab.formats.antennas.files import save_antenna as save_antenna
    from lpdalab.formats.antennas.library import load_antenna as load_antenna
    from lpdalab.formats.conversion import convert as convert
    from lpdalab.formats.export import write_measurement as write_measurement
    from lpdalab.formats.inspection import inspect_file as inspect_file
    from lpdalab.formats.reader import read_measurement as read_measurement
    from lpdalab.live.feed import LiveWindow as LiveWindow
    from lpdalab.model.modeller import model_antenna as model_antenna
    from lpdalab.mom import solve as solve
    from lpdalab.mom import sweep as sweep
    from lpdalab.session.store import open_session as open_session
else:
    _HOMES = {name: module for module, names in _PUBLIC.items() for name in names}
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'lpdalab' has no attribute {name!r}")
        return getattr(import_module(f"lpdalab.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
