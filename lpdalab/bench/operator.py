"""The person at the bench, reached through a transport like any instrument.

Each request is one line of JSON, {"do": ..., "text": ..., ...}, and each answer one line of text.
"""

import json
import math
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from lpdalab.bench import keyboard
from lpdalab.bench.roles import Setting
from lpdalab.bench.transport import Transport
from lpdalab.bench.typed import NoReading, is_undo
from lpdalab.errors import Interrupted

PATIENCE_S = 86_400
"""A person may be at lunch, but not for a day."""
_SECOND_PRESS_S = 0.4  # the second press of a double Enter comes sooner than this
_MOST_REFUSALS = 50


class PromptedOperator:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._state: dict[str, Setting] = {}
        self._is_open = False
        self._may_undo = False
        self._count, self._total, self._of = 0, 0, ""
        self._counted: object = None
        self._received = b""

    def number(self, before: int, total: int, at_most: bool = False) -> None:
        """Have each prompt from now on show its place, counting on from the `before` that are behind."""
        self._count, self._total, self._of = before, total, "of at most" if at_most else "of"
        self._counted = None

    @contextmanager
    def undoable(self, may_undo: bool = True) -> Iterator[None]:
        """Within it, "u" at any prompt raises NoReading."""
        self._may_undo = may_undo
        try:
            yield
        finally:
            self._may_undo = False

    def has_arranged(self, state: Mapping[str, Setting]) -> bool:
        return all(self._state.get(key) == value for key, value in state.items())

    def arrange(self, text: str, **state: Setting) -> None:
        if self.has_arranged(state):
            return
        # Whatever the answer, they may have begun on it.
        self._state = {key: value for key, value in self._state.items() if state.get(key, value) == value}
        for attempt in range(_MOST_REFUSALS):
            if not is_undo(
                self._request("arrange", "Nothing can be taken back here. " * (attempt > 0) + text, state=state)
            ):
                self._state.update(state)
                return
        raise Interrupted(f"No usable answer came in {_MOST_REFUSALS} tries.")

    def ask(self, text: str, topic: str, **details: Setting) -> str:
        return self._request("ask", text, topic=topic, details=details)

    def watch(self, text: str, topic: str, **details: Setting) -> None:
        """Ask without waiting. Nothing else may be asked until `answer` has given a line."""
        self._send("watch", text, topic=topic, details=details)

    def answer(self, wait_s: float) -> str | None:
        """The line typed, or None if it has not come within `wait_s`."""
        while not self._received.endswith(b"\n"):
            if not (part := self._transport.read(wait_s)):
                return None
            self._received += part
        typed, self._received = self._received.decode(errors="replace").strip(), b""
        if typed.lower() in ("q", "quit", "stop"):
            raise Interrupted("Stopped by the operator.")
        if self._may_undo and is_undo(typed):
            raise NoReading("undo")
        return typed

    def tell(self, text: str) -> None:
        self._request("tell", text)

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            self._transport.close()

    def _request(self, do: str, text: str, **rest: Any) -> str:
        self._send(do, text, **rest)
        if (typed := self.answer(PATIENCE_S)) is None:
            raise Interrupted("The operator's answer never came. Run this from a terminal.")
        return typed

    def _send(self, do: str, text: str, **rest: Any) -> None:
        if not self._is_open:
            self._transport.open()
            self._is_open = True
        if self._total and do != "tell":
            # A question that is put again keeps its place.
            self._count, self._counted = self._count + (rest != self._counted), rest
            text = f"[{min(self._count, self._total)} {self._of} {self._total}] {text}"
        self._transport.write(json.dumps({"do": do, **rest, "text": text}).encode() + b"\n")


class Console:
    """The transport to a person at the terminal. Prompts go to standard error, to keep --json clean."""

    def __init__(self, before_prompt: Callable[[], None]) -> None:
        self._before_prompt = before_prompt
        self._asked = "tell"
        self._answered_s = -math.inf

    def open(self) -> None:
        pass

    def write(self, data: bytes) -> None:
        self._before_prompt()
        request = json.loads(data)
        self._asked, text = request["do"], request["text"]
        if self._asked != "tell":
            keyboard.discard_typed(self._answered_s + _SECOND_PRESS_S - time.monotonic())
        # The progress line goes on under a question that is not waited for.
        ending = {"arrange": ", then press Enter (q stops): ", "ask": " "}.get(self._asked, "\n")
        sys.stderr.write(text + (" " if ending != "\n" and text.endswith(":") else ending))
        sys.stderr.flush()

    def read(self, timeout_s: float) -> bytes:
        if self._asked == "tell":
            return b"\n"
        line = keyboard.read_line(None if timeout_s >= PATIENCE_S else timeout_s)
        if line is None:
            return b""
        self._answered_s = time.monotonic()
        if self._asked == "watch":
            line = line or "stop"
        elif not line or not sys.stdin.isatty():
            sys.stderr.write("\n")
        return line.rstrip("\r\n").encode(errors="replace") + b"\n" if line else b""

    def close(self) -> None:
        pass
