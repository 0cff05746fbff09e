"""Any turntable or roll axis that the operator turns by hand, going by its dial."""

from typing import Any

from lpdalab.bench.driver import Context
from lpdalab.bench.turntable import Turntable, TurntableOptions
from lpdalab.bench.typed import is_undo
from lpdalab.errors import InputError
from lpdalab.units import parse_number, wrapped

_NEAR_DEG = 5  # further from the target than this, what was typed is more likely a slip of the finger


class Dial:
    """The operator's hands and eyes at one rotator."""

    def __init__(self, rotator: Turntable[Any]) -> None:
        self._rotator = rotator
        self._options: TurntableOptions = rotator.options
        self._reached_deg = 0.0
        self._what = "roll axis" if rotator.context.role == "roll" else "rotator"

    def turn_to(self, angle_deg: float) -> float:
        """Have it turned, unless it is there already, and return the antenna's angle."""
        target = self._rotator.position_for(angle_deg)
        if target != self._rotator.position_deg:
            text = f"Turn the {self._what} to {target:g}°{self._advice(target)}. "
            text += "Press Enter, or type the position reached (q stops):"
            self._rotator.forget_position()
            complaint, near_deg = "", max(_NEAR_DEG, self._options.tolerance_deg)
            while True:
                answer = self._ask(complaint + text, turn_to_deg=target)
                reached = self._position_in(answer) if answer else target
                if reached is not None and abs(wrapped(reached - target)) <= near_deg:
                    break
                complaint = "Nothing can be taken back here. " if is_undo(answer) else f"That is not near {target:g}°. "
            self._rotator.position_deg, self._reached_deg = target, reached
            self._rotator.clock.sleep(self._options.settle_s)
        return self._rotator.angle_at(self._reached_deg, angle_deg)

    def read(self, text: str | None = None) -> float:
        """The position that the dial shows."""
        text = text or f"Once the {self._what} is still, type the position on its dial in degrees:"
        complaint = ""
        while (position_deg := self._position_in(self._ask(complaint + text))) is None:
            complaint = "That is not a number from {:g} to {:g}. ".format(*self._options.travel_deg)
        return position_deg

    def _advice(self, target: float) -> str:
        if (here := self._rotator.position_deg) is not None and here < target:
            return ""
        ending = f", ending with a {self._options.direction} move" if self._options.backlash_deg else ""
        return f" without winding the cable up{ending}"

    def _ask(self, text: str, **details: float) -> str:
        context = self._rotator.context
        return context.operator.ask(text, "dial", role=context.role, **details)

    def _position_in(self, answer: str) -> float | None:
        try:
            position_deg = parse_number(answer.rstrip("°º "))
        except InputError:
            return None
        low, high = self._options.travel_deg
        return position_deg if low - _NEAR_DEG <= position_deg <= high + _NEAR_DEG else None


class ManualRotator(Turntable[TurntableOptions]):
    model = "turned by hand"

    def __init__(self, context: Context, options: TurntableOptions) -> None:
        super().__init__(context, options)
        self._dial = Dial(self)

    @classmethod
    def address_problem(cls, address: str | None, options: TurntableOptions) -> str | None:
        return None if address in (None, "sim") else "one that is turned by hand has no port. Remove the address."

    def connect(self) -> str:
        return "turned by the operator"

    def move_to(self, angle_deg: float) -> float:
        return self._dial.turn_to(angle_deg)
