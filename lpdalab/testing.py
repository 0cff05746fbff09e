"""Pytest fixtures for a lab's own tests. Installing lpdalab makes them available."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest

import lpdalab


@dataclass(frozen=True)
class ServedBench:
    bench_file: Path
    """Leads to the simulators as it would to real instruments."""
    addresses: dict[str, dict[str, Any]]
    """By role: its `socket`, the same as a `visa` resource, and its `pty` if it has one."""


@pytest.fixture
def lpdalab_bench(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Callable[..., ServedBench]]:
    """Call it to serve a simulated bench on loopback sockets and ptys until the test ends."""
    from lpdalab import plugins
    from lpdalab.formats.antennas.library import REFERENCE_ANTENNA

    with ExitStack() as servers:

        def serve(
            bench: str | Path = "sim", antenna: str | Path = REFERENCE_ANTENNA, speed: float = 200
        ) -> ServedBench:
            server = plugins.load("simulation", "serve")(
                lpdalab.load_bench(bench), lpdalab.load_antenna(antenna), speed
            )
            servers.enter_context(server)
            path = tmp_path_factory.mktemp("lpdalab") / "simulated-bench.toml"
            path.write_text(server.bench_file(), encoding="utf-8")
            return ServedBench(path, server.addresses())

        yield serve


@pytest.fixture
def lpdalab_replay() -> Callable[..., Any]:
    """Call it with a session's folder. It returns the outcome, or fails the test at the first difference."""

    def replay(folder: str | Path, **keywords: Any) -> Any:
        try:
            return lpdalab.replay(folder, **keywords)
        except lpdalab.ReplayError as error:
            difference = str(error)
        pytest.fail(difference, pytrace=False)

    return replay
