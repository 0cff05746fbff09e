"""A whole simulated bench: the range, and a simulator for each role in the bench file."""

from pathlib import Path
from typing import Any

from lpdalab import plugins
from lpdalab.antenna.geometry import Antenna
from lpdalab.bench.clock import Clock
from lpdalab.bench.config import BenchConfig
from lpdalab.bench.operator import PATIENCE_S
from lpdalab.bench.transport import Transport
from lpdalab.errors import InputError, suggest
from lpdalab.schema import validated
from lpdalab.simulators.channel import Channel, InProcessTransport
from lpdalab.simulators.instrument import Simulator
from lpdalab.simulators.operator import OperatorSimulator
from lpdalab.simulators.truth import Truth
from lpdalab.simulators.world import World


class Laboratory:
    def __init__(self, bench: BenchConfig, antenna: Antenna, clock: Clock, leg: int = 0) -> None:
        truth = validated(Truth, bench.simulation or {}, f"{bench.name}: simulation")
        for role in (*truth.instruments, *(fault.role for fault in truth.faults)):
            if role not in bench.instruments:
                raise InputError(f'{bench.name}: simulation: there is no "{role}". {suggest(role, bench.instruments)}')
        self.world = World(bench, truth, antenna, clock, leg)
        # An instrument whose address names another role is that role's simulator.
        self.simulators: dict[str, Simulator[Any]] = {
            role: plugins.load("simulators", table.driver)(self.world, role)
            for role, table in bench.instruments.items()
            if table.address not in bench.instruments
        }
        faults = [fault.model_copy(update={"at": ()}) if leg else fault for fault in truth.faults]
        self.channels = {
            role: Channel(simulator, [fault for fault in faults if fault.role == role])
            for role, simulator in self.simulators.items()
        }
        self.channels["operator"] = Channel(OperatorSimulator(self.world, self.simulators))

    @staticmethod
    def check(table: dict[str, Any], where: str, folder: Path) -> dict[str, Any]:
        """The [simulation] table, checked, with the files that it names read in."""
        return validated(Truth, table, where, folder).model_dump(mode="json", exclude_unset=True)

    def transport(self, role: str, console: Transport) -> Transport:
        simulated = InProcessTransport(self.channels[role])
        return _Practice(console, simulated) if role == "operator" and self.world.truth.human_operator else simulated


class _Practice:
    """A person answers at the terminal, while the simulated operator keeps the range in step."""

    def __init__(self, console: Transport, simulated: Transport) -> None:
        self._console, self._simulated = console, simulated

    def open(self) -> None:
        self._console.open()

    def write(self, data: bytes) -> None:
        self._simulated.write(data)
        self._console.write(data)

    def read(self, timeout_s: float) -> bytes:
        # In a timed turn the simulated operator keeps the time, and virtual time waits for the person's Enter.
        return self._simulated.read(timeout_s) and self._console.read(PATIENCE_S)

    def close(self) -> None:
        self._console.close()
