"""Antenna measurement on a real or simulated bench, checked against a method-of-moments model.

The names in `__all__` are the public interface, and each is imported on first use.
"""

from importlib import import_module
from pathlib import Path
from typing import Any

from lpdalab.version import __version__ as __version__

# In a checkout, drivers/, simulators/, procedures/ and data/ sit beside this folder, not in it.
_root = Path(__file__).resolve().parent.parent
if (_root / "pyproject.toml").is_file() and (_root / "drivers").is_dir():
    __path__.append(str(_root))

_PUBLIC = {
    "InputError": "errors",
    "InstrumentError": "errors",
    "LiveWindow": "live.feed",
    "LpdalabError": "errors",
    "ReplayError": "errors",
    "check": "checking.check",
    "convert": "formats.conversion",
    "design_lpda": "design.designer",
    "doctor": "checkup.instruments",
    "inspect_file": "formats.inspection",
    "load_antenna": "formats.antennas.library",
    "load_bench": "bench.config",
    "model_antenna": "model.modeller",
    "open_session": "session.store",
    "preflight": "api",
    "read_measurement": "formats.reader",
    "replay": "api",
    "report_session": "api",
    "resume": "api",
    "run": "api",
    "save_antenna": "formats.antennas.files",
    "solve": "mom",
    "sweep": "mom",
    "write_measurement": "formats.export",
}
__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'lpdalab' has no attribute {name!r}")
    return getattr(import_module(f"lpdalab.{_PUBLIC[name]}"), name)
