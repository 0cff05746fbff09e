import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from lpdalab import plugins
from lpdalab.bench.config import load_bench
from lpdalab.cli.options import AntennaOption, BenchOption, JsonOption
from lpdalab.cli.terminal import print_table
from lpdalab.errors import InputError, InstrumentError, Interrupted
from lpdalab.formats.antennas.library import REFERENCE_ANTENNA, load_antenna
from lpdalab.formats.output import replace_file, strict_json
from lpdalab.formats.toml import read_toml
from lpdalab.report.result import Table
from lpdalab.session.interrupts import InterruptGuard


def command(
    bench: BenchOption = "sim",
    antenna: AntennaOption = REFERENCE_ANTENNA,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The bench file to write.")] = Path("simulated-bench.toml"),
    speed: Annotated[float, typer.Option(min=1, max=10_000, help="Run this many times faster than real time.")] = 1,
    as_json: JsonOption = False,
) -> int:
    """Serve the simulated instruments on loopback sockets and ptys, until Ctrl-C.

    The bench file appears once they are ready.
    """
    if out.exists() and "served" not in read_toml(out):
        raise InputError(f"{out} was not written by lpdalab simulate, and is left as it is. Give another --out.")
    serve = plugins.load("simulation", "serve")
    with InterruptGuard() as guard, serve(load_bench(bench), load_antenna(antenna), speed) as server:
        replace_file(out, server.bench_file())
        if as_json:
            sys.stdout.write(strict_json({"simulated": True, "bench_file": str(out), "addresses": server.addresses()}))
        else:
            rows = [[role, at["visa"], at["pty"] or ""] for role, at in server.addresses().items()]
            print_table(Table(["Simulated", "Socket", "Serial port"], rows))
            print(f"Serving until Ctrl-C. In another terminal: lpdalab pattern --bench {out}")
        sys.stdout.flush()
        with suppress(Interrupted), guard.waiting():
            while server.is_serving:
                time.sleep(0.2)
            raise InstrumentError("the simulators stopped on the error above. Start them again.")
    return 0
