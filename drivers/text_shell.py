"""The command shell of the NanoVNA and the tinySA: an echo, lines of output, then the prompt `ch> `."""

import re
from collections.abc import Callable
from typing import TypeVar

from lpdalab.bench.link import ATTEMPTS, Link, NoReply
from lpdalab.bench.transport import Port
from lpdalab.drivers.copies import twice_alike
from lpdalab.errors import FatalInstrumentError

T = TypeVar("T")
SHELL_PORT = Port(command_end="\r")
_UP_TO_PROMPT = re.compile(rb"(.*?)ch> ", re.DOTALL)


class Shell:
    def __init__(self, link: Link, name: str) -> None:
        self._link, self._name = link, name
        self._in_step = False
        self._marks = 0

    def open(self) -> None:
        self._in_step = False
        self._link.open()

    def ask(self, command: str, parse: Callable[[list[str]], T], takes_s: float = 0) -> T:
        """Run a command that is safe to repeat, and parse its lines; `parse` rejects by ValueError."""

        def in_lines(text: str) -> T:
            return parse([line.strip() for line in text.strip().split("\n")] if text.strip() else [])

        return self.ask_whole(command, in_lines, takes_s)

    def ask_whole(self, command: str, parse: Callable[[str], T], takes_s: float = 0) -> T:
        """As `ask`, for all that comes between the echo and the prompt, a character for each byte."""
        attempts = ATTEMPTS
        while True:
            attempts -= 1
            try:
                return self._exchange(command, parse, self._link.timeout_s + 2 * takes_s)
            except NoReply:
                if not attempts:
                    raise
            except ValueError as error:
                if not attempts:
                    problem = f'cannot use the reply to "{command}": {error}. Check the cable and its firmware.'
                    raise self._link.error(problem) from error

    def do(self, command: str, takes_s: float = 0) -> None:
        """Run a command that prints nothing unless it is refused."""
        self.ask(command, _nothing, takes_s)

    def text(self, command: str) -> list[str]:
        return twice_alike(self._link, lambda: self.ask(command, list))

    def another_instrument(self, answer: list[str]) -> FatalInstrumentError:
        return FatalInstrumentError(
            f"{self._name}: this is another instrument; it answers {' '.join(answer)[:80]!a}. "
            "Correct the address or the driver in the bench file."
        )

    def _exchange(self, command: str, parse: Callable[[str], T], timeout_s: float) -> T:
        if not self._in_step:
            # The shell repeats an unknown word with a question mark. A new one each time marks where old replies end.
            self._marks += 1
            self._link.send(mark := f"mark{self._marks}")
            self._link.read(re.compile(rf".*?{mark}\?\s*ch> ".encode(), re.DOTALL), timeout_s)
        self._in_step = False
        self._link.send(command)
        text = self._link.read(_UP_TO_PROMPT, timeout_s)[1].decode("latin-1")
        echo, _, output = text.lstrip().partition("\n")
        if echo.strip() != command:
            raise ValueError(f"the echo is {echo[:60]!a}")
        try:
            result = parse(output)
        except ValueError as error:
            raise ValueError(f"got {' '.join(output.split())[:60]!a}") from error
        self._in_step = True
        return result


def _nothing(lines: list[str]) -> None:
    if lines:
        raise ValueError(lines[0])
