"""A simulated person, who does at once what each prompt asks."""

import json
import math
from collections.abc import Mapping
from importlib import import_module
from importlib.util import find_spec
from itertools import accumulate
from typing import Any

import numpy as np

from lpdalab.formats.pattern_columns import POSITION_COLUMNS
from lpdalab.rf.site import ROLL_DEG
from lpdalab.schema import Schema
from lpdalab.simulators.instrument import Simulator
from lpdalab.simulators.world import Motion, World

_STEPS = 500  # of a timed turn at the speed that was asked for
_SLOWEST = 0.1


class OperatorSimulator(Simulator[Schema]):
    """A question with a `role` in its details goes to that instrument's `look`, and any other to the wiring's."""

    def __init__(self, world: World, instruments: Mapping[str, Simulator[Any]]) -> None:
        super().__init__(world, "operator")
        self._instruments = instruments
        self._turn = np.zeros(1), np.zeros(1)

    def handle(self, line: str) -> list[str]:
        try:
            request = json.loads(line)
            if request["do"] == "arrange":
                self._arrange(request["state"])
            elif request["do"] == "ask":
                return [self._answer(request["topic"], request["details"])]
            elif request["do"] == "watch":
                self._await_mark(float(request["details"]["mark_deg"]))
            return [""]
        except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError):
            return ["stop"]

    def _arrange(self, state: dict[str, Any]) -> None:
        wiring = state.get("wiring", "range")
        if not wiring.isidentifier() or not find_spec(f"lpdalab.simulators.wirings.{wiring}"):
            raise ValueError(wiring)
        if state.get("plane", "e") not in ROLL_DEG:
            raise ValueError(state["plane"])
        if not all(math.isfinite(state[name]) for name in state.keys() & POSITION_COLUMNS):
            raise ValueError(state)
        self.world.arrange(state)
        if "turn" in state:
            self._set_off(*(float(state[name]) for name in ("from_deg", "to_deg", "speed_deg_per_s")))

    def _answer(self, topic: str, details: dict[str, Any]) -> str:
        if "role" not in details:
            wiring = import_module(f"lpdalab.simulators.wirings.{self.world.arrangement.now['wiring']}")
            return str(wiring.look(self.world, topic, details))
        instrument = self._instruments[details["role"]]
        answer = instrument.look(topic, details)
        self.busy_s, instrument.busy_s = instrument.busy_s, 0.0
        return answer

    def _set_off(self, from_deg: float, to_deg: float, speed_deg_per_s: float) -> None:
        """A turn whose speed wanders (an Ornstein-Uhlenbeck process), begun a little before or after the press."""
        truth, span_deg = self.world.truth, abs(to_deg - from_deg)
        step_s = span_deg / (speed_deg_per_s * truth.haste) / _STEPS
        kept = math.exp(-step_s / truth.wander_time_s)
        kicks = self.random.standard_normal(round(_STEPS / _SLOWEST) + 1)
        wander = np.fromiter(accumulate(kicks, lambda now, kick: kept * now + math.sqrt(1 - kept**2) * kick), float)
        shares = np.append(0, np.cumsum(np.maximum(1 + truth.wander_percent / 100 * wander, _SLOWEST)) / _STEPS)
        start_s = self.clock.now() + truth.reaction_s * self.random.standard_normal()
        times_s = start_s + step_s * np.arange(len(shares))
        self._turn = times_s, from_deg + shares * (to_deg - from_deg)
        path = times_s, from_deg + np.minimum(shares, 1) * (to_deg - from_deg)
        self.world.masts["rotator"].motion.set(self.clock.now(), Motion(0, from_deg, to_deg, path=path))

    def _await_mark(self, mark_deg: float) -> None:
        times_s, positions_deg = self._turn
        passed_s = np.interp(abs(mark_deg - positions_deg[0]), abs(positions_deg - positions_deg[0]), times_s)
        pressed_s = float(passed_s) + self.world.truth.reaction_s * self.random.standard_normal()
        self.busy_s = max(pressed_s - self.clock.now(), 0)
