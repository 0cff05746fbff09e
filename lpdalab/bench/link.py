"""Commands and replies over a transport, kept in step.

After a time-out or a reply that makes no sense, the true reply may still be on its way, and would be
taken for the answer to the next query. So the link first gets back in step: it asks for something whose
answer it knows (the sentinel) and discards everything before that answer. Without a sentinel it waits
for silence.
"""

import re
from collections.abc import Callable
from typing import TypeVar

from lpdalab.bench.clock import Clock
from lpdalab.bench.transport import Transport
from lpdalab.errors import FatalInstrumentError, InputError, InstrumentError, PortError

T = TypeVar("T")
ATTEMPTS = 3
_LINE = re.compile(rb"[\r\n\0 ]*([^\r\n\0 ][^\r\n]*)[\r\n]")
_MAX_REPLY_BYTES = 2_000_000


class NoReply(InstrumentError):
    pass


class Link:
    def __init__(
        self, transport: Transport, clock: Clock, name: str, command_end: str, timeout_s: float, cure: str
    ) -> None:
        self._transport, self._clock = transport, clock
        self._name, self._command_end, self._cure = name, command_end, cure
        self.timeout_s = timeout_s
        self._buffer = b""
        self._command = ""
        self._in_step = True
        self._sentinel: tuple[str, str] | None = None
        self.is_open = False
        self.has_heard = False
        self.listener: Callable[[bytes], None] | None = None
        """Hears all that arrives, even what is then discarded. It may raise an InstrumentError."""

    def error(self, problem: str) -> InstrumentError:
        return InstrumentError(f"{self._name}: {problem}")

    def open(self) -> None:
        """Open the port, or open it anew."""
        self.close()
        self._through(self._transport.open)
        self.is_open, self._buffer = True, b""

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._transport.close()

    def _through(self, operation: Callable[[], T]) -> T:
        try:
            return operation()
        except PortError as error:
            self._in_step = False
            self.close()
            raise PortError(f"{self._name}: {error}") from error

    def write(self, data: bytes) -> None:
        if not self.is_open:
            raise PortError(f"{self._name}: the port is closed. {self._cure}")
        self._through(lambda: self._transport.write(data))

    def send(self, command: str) -> None:
        if not (command.isascii() and command.isprintable()):
            raise InputError(f"{self._name}: {command!r} is not one line of plain ASCII, so it was not sent.")
        self._command = command
        self.write((command + self._command_end).encode())

    def _receive(self, timeout_s: float) -> bool:
        data = self._through(lambda: self._transport.read(timeout_s))
        self._buffer += data
        self.has_heard |= bool(data)
        if data and self.listener:
            self.listener(data)
        return bool(data)

    def read(self, pattern: re.Pattern[bytes], timeout_s: float | None = None) -> re.Match[bytes]:
        """Consume the reply that `pattern` matches at the front of the input."""
        wait_s = timeout_s or self.timeout_s
        deadline = self._clock.now() + wait_s
        while not (match := pattern.match(self._buffer)):
            left_s = round(deadline - self._clock.now(), 3)
            if left_s <= 0 or len(self._buffer) > _MAX_REPLY_BYTES or not self._receive(left_s):
                self._in_step = False
                what = f"only {self._buffer[:40]!r} in reply" if self._buffer.strip() else "no reply"
                raise NoReply(f'{self._name}: {what} to "{self._command}" in {wait_s:g} s. {self._cure}')
        self._buffer = self._buffer[match.end() :]
        return match

    def read_line(self, timeout_s: float | None = None) -> str:
        """The next line that is not blank, whether it ends in CR, LF or both."""
        return self.read(_LINE, timeout_s)[1].decode("latin-1").strip(" \t\0")

    def exchange(self, command: str, read_reply: Callable[[], T], attempts: int = ATTEMPTS) -> T:
        """Send a command that is safe to repeat, and read its reply; `read_reply` rejects by ValueError."""
        while True:
            attempts -= 1
            try:
                self._get_in_step()
                self._in_step = False
                self.send(command)
                reply = read_reply()
                self._in_step = True
                return reply
            except NoReply:
                if not attempts:
                    raise
            except InputError:
                raise
            except ValueError as error:
                if not attempts:
                    raise self.error(f'cannot use the reply to "{command}": {error}. {self._cure}') from error

    def query(self, command: str, parse: Callable[[str], T], timeout_s: float | None = None) -> T:
        """Send a query and parse its one-line reply; `parse` rejects by ValueError."""

        def read_reply() -> T:
            line = self.read_line(timeout_s)
            if self._sentinel and line == self._sentinel[1] and command != self._sentinel[0]:
                line = self.read_line(timeout_s)  # that answered a sentinel which had itself timed out
            try:
                return parse(line)
            except ValueError as error:
                raise ValueError(f"got {line[:60]!a}") from error

        return self.exchange(command, read_reply)

    def expect(self, command: str, parse: Callable[[str], float], wanted: float, tolerance: float = 0) -> None:
        """Read a setting back. A wrong value is asked for once more, in case only the reply was damaged."""
        for _ in range(2):
            value = self.query(command, parse)
            if abs(value - wanted) <= tolerance:
                return
            self._in_step = False
        raise self.error(
            f'"{command}" gives {value:.10g} where {wanted:.10g} was set. '
            "It refused or clipped the setting, was reset, or its front panel is in use."
        )

    def identify(self, command: str, expected: str) -> str:
        """Ask who is there and require a match for the regular expression. The answer becomes the sentinel."""
        self._sentinel = None
        replies: list[str] = []

        def matching(line: str) -> str:
            replies.append(line)
            if not (re.search(expected, line, re.IGNORECASE) and line.isascii() and replies.count(line) > 1):
                raise ValueError(line)
            return line

        # The same answer is wanted twice, so that neither a leftover nor a garbled one is adopted.
        silences = 0
        for _ in range(2 * ATTEMPTS):
            try:
                identity = self.exchange(command, lambda: matching(self.read_line()), attempts=1)
            except NoReply:
                silences += 1
                if silences == 2:
                    raise
            except PortError:
                raise
            except InstrumentError:
                self._in_step = len(replies) == 1
                if replies.count(replies[-1]) == ATTEMPTS:
                    raise FatalInstrumentError(
                        f"{self._name}: this is another instrument; it answers {replies[-1][:80]!a}. "
                        "Correct the address or the driver in the bench file."
                    ) from None
            else:
                self._sentinel, self._in_step = (command, identity), silences == 0 and len(replies) == 2
                return identity
        raise self.error(f'the replies to "{command}" differ, the last being {replies[-1][:60]!a}. {self._cure}')

    def _get_in_step(self) -> None:
        if self._sentinel is None and self._in_step and self.is_open:
            self._receive(0)
        if self._in_step and not self._buffer.strip(b"\r\n\0 "):
            return
        self._buffer, self._in_step = b"", False
        deadline = self._clock.now() + 4 * self.timeout_s
        if self._sentinel:
            command, answer = self._sentinel
            self.send(command)
            # The end of a cut-off reply may run into the front of the answer.
            while not self.read_line().endswith(answer):
                self._give_up_after(deadline)
        else:
            while self.is_open and self._receive(self.timeout_s / 2):
                self._buffer = b""
                self._give_up_after(deadline)
        self._in_step = True

    def _give_up_after(self, deadline: float) -> None:
        if self._clock.now() > deadline:
            raise NoReply(f"{self._name}: it keeps sending without being asked. {self._cure}")
