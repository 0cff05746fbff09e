import os
import sys
import threading
from collections import deque
from types import SimpleNamespace

import pytest

from lpdalab.bench import keyboard
from lpdalab.bench.operator import Console, PromptedOperator
from lpdalab.errors import Interrupted


@pytest.fixture
def operator():
    return PromptedOperator(Console(lambda: None))


def attached(monkeypatch, reading, writing):
    with os.fdopen(reading, encoding="utf-8") as stdin, os.fdopen(writing, "wb", buffering=0) as keys:
        monkeypatch.setattr(sys, "stdin", stdin)
        yield keys


@pytest.fixture
def terminal(monkeypatch):
    yield from attached(monkeypatch, *pytest.importorskip("pty").openpty()[::-1])


@pytest.fixture
def pipe(monkeypatch):
    yield from attached(monkeypatch, *os.pipe())


def test_on_a_terminal_a_second_enter_never_answers_the_next_prompt(operator, terminal):
    operator.watch("First", "mark")
    assert operator.answer(0.01) is None
    terminal.write(b"\n")
    assert operator.answer(10) == ""
    bounce = threading.Timer(0.05, terminal.write, [b"\n"])
    bounce.start()
    operator.watch("Second", "mark")
    bounce.join()
    terminal.write(b"60\n")
    assert operator.answer(10) == "60"


@pytest.mark.skipif(sys.platform == "win32", reason="there a pipe cannot be read with a time limit")
def test_piped_answers_are_all_kept_and_their_end_stops_the_run(operator, pipe):
    pipe.write(b"1\n2\n")
    assert operator.ask("First", "dial") == "1"
    operator.watch("Second", "mark")
    assert operator.answer(0.01) == "2"
    operator.watch("Third", "mark")
    assert operator.answer(0.01) is None
    pipe.close()
    with pytest.raises(Interrupted):
        operator.answer(0.01)


def test_a_windows_console_is_emptied_and_read_key_by_key(monkeypatch):
    keys = deque("\r\r")
    console = SimpleNamespace(kbhit=keys.__len__, getwch=keys.popleft, getwche=keys.popleft)
    monkeypatch.setitem(sys.modules, "msvcrt", console)
    monkeypatch.setattr(keyboard, "sys", SimpleNamespace(platform="win32", stdin=SimpleNamespace(isatty=lambda: True)))
    keyboard.discard_typed(0)
    keys.extend("x\bu")
    assert keyboard.read_line(0) is None
    keys.append("\r")
    assert keyboard.read_line(0) == "u\n"
