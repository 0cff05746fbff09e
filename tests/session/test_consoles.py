"""Closed consoles, and the ways of Windows. Those are mocked here, as their sources describe them."""

import ctypes
import os
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from lpdalab import InputError, open_session
from lpdalab.errors import Interrupted, StorageError
from lpdalab.formats import output
from lpdalab.session.leg import Observer
from tests.support.runs import bench_file, record
from tests.support.served import LPDALAB
from tests.support.sessions import QUICK

CTRL_C, CTRL_CLOSE = 0, 2


def test_a_console_that_is_closed_on_windows_is_held_until_rf_is_off(monkeypatch, laboratories):
    handlers, output_at_the_end = [], []

    def register(handler, add):
        (handlers.append if add else handlers.remove)(handler)

    windll = SimpleNamespace(kernel32=SimpleNamespace(SetConsoleCtrlHandler=register))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)

    def close_the_window():
        handlers[0](CTRL_CLOSE)
        output_at_the_end.append(laboratories[0].world.output.now)  # Windows now ends the process

    closing = threading.Thread(target=close_the_window)

    class Closer(Observer):
        def point(self, row, done, total):
            if done == 2:
                assert laboratories[0].world.output.now and not handlers[0](CTRL_C)
                closing.start()
                closing.join(0.1)

    with pytest.raises(Interrupted, match="RF is off"):
        record(observer=Closer(), **QUICK)
    closing.join()
    assert (output_at_the_end, handlers) == ([None], [])


@pytest.mark.skipif(sys.platform == "win32", reason="needs ptys")
def test_a_terminal_that_is_closed_in_mid_run_is_an_interruption_and_no_fail():
    near, far = os.openpty()
    bench = bench_file(simulation={"human_operator": True})
    command = [*LPDALAB, "pattern", "--bench", bench, "--antenna", "dipole", "--freq", "500", "--out", "run"]
    with subprocess.Popen(command, stdin=far, stdout=far, stderr=far) as run:
        os.close(far)
        shown = b""
        while b"Enter" not in shown:
            shown += os.read(near, 1000)
        os.close(near)
    assert run.returncode == 130


@pytest.mark.parametrize("refusals", [3, 100])
def test_a_rename_that_a_virus_scanner_refuses_is_tried_again(refusals, monkeypatch):
    replace, left, pauses = Path.replace, iter(range(refusals)), []

    def refusing(path, target):
        if path.name == "session.json.tmp" and target.exists() and next(left, None) is not None:
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr("time.sleep", pauses.append)
    if refusals == 3:
        assert open_session(record(**QUICK)).manifest.status == "complete"
    else:
        with pytest.raises(StorageError, match="another program has it open"):
            record(**QUICK)
        assert 1.5 < sum(pauses) < 3


@pytest.mark.parametrize(
    ("platform", "path", "word"),
    [
        ("win32", r"runs\pattern-0001", r"runs\pattern-0001"),
        ("win32", r"C:\My runs\a&b", r'"C:\My runs\a&b"'),
        ("win32", "Jo's", '"Jo\'s"'),
        ("linux", "my runs/a", "'my runs/a'"),
    ],
)
def test_a_folder_is_quoted_for_the_systems_own_shell(platform, path, word, monkeypatch):
    monkeypatch.setattr(output, "sys", SimpleNamespace(platform=platform))
    assert output.shell_word(path) == word


def test_the_commands_in_messages_work_in_cmd_exe(monkeypatch):
    monkeypatch.setattr(output, "sys", SimpleNamespace(platform="win32"), raising=False)

    class Stopper(Observer):
        def point(self, row, done, total):
            raise Interrupted("Interrupted.")

    for error in (Interrupted, InputError):
        with pytest.raises(error, match=r'lpdalab resume "my run"$'):
            record(observer=Stopper(), **QUICK | {"out": Path("my run")})
