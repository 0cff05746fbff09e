"""The command line. Only the command that is asked for gets imported, which keeps start-up quick."""

import gc
import io
import os
import sys
import traceback
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any, NoReturn

from lpdalab.cli.ticker import ticking
from lpdalab.errors import InputError, Interrupted, LpdalabError, suggest
from lpdalab.version import __version__

if TYPE_CHECKING:
    from lpdalab.session.procedure import Procedure

# Procedures are found by entry point; the built-in ones are named here only to describe them unloaded.
_PROCEDURES = {
    "pattern": "Measure the radiation pattern and check it against the model.",
    "sphere": "Measure the 3-D pattern in both polarizations, with a roll axis.",
    "reflection": "Measure the match with a directional coupler.",
    "swr": "Measure the match with an SWR meter or a vector analyzer.",
    "gain": "Calibrate realized gain and antenna factor.",
    "emission": "Scan a device's radiated emissions against a limit.",
    "site": "Check a test site's attenuation against theory.",
}
# Each is the function `command` in the module of the same name.
_COMMANDS = {
    "resume": "Continue a session that was cut short.",
    "replay": "Run a session again from its recorded traffic.",
    "report": "Analyse a session again and write its report.",
    "check": "Give a file's figures, and judge it against a model or another file.",
    "inspect": "Show how a file is understood.",
    "model": "Solve an antenna across a band.",
    "design": "Design a log-periodic antenna.",
    "convert": "Convert an antenna or a measurement to another format.",
    "init": "Write a commented bench file for real instruments.",
    "doctor": "Check the installation and each instrument of a bench.",
    "simulate": "Serve the simulated instruments on loopback sockets and ptys.",
}
_FOOTER = """
Run lpdalab COMMAND --help for its settings. --debug shows the traceback of an error.
Exit status: 0 pass, 1 fail, 2 bad input, 3 instrument fault, 4 inconclusive, 130 interrupted."""


def main(procedure: "Procedure[Any] | None" = None) -> NoReturn:
    """Run the command line; with `procedure`, as that procedure's own script."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # Ω and ≥ on a legacy Windows console
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # seeking them reads every installed package
    gc.set_threshold(100_000)  # by default a tenth of a short run goes on searching freshly imported modules
    with ticking():
        status = invoke(sys.argv[1:], procedure)
    gc.freeze()  # nothing is gained by collecting on the way out
    sys.exit(status)


def invoke(arguments: list[str], procedure: "Procedure[Any] | None" = None) -> int:
    debug = "--debug" in arguments
    try:
        return _dispatch([argument for argument in arguments if argument != "--debug"], procedure)
    except KeyboardInterrupt:
        _complain("Interrupted.")
        return Interrupted.exit_status
    except BrokenPipeError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Interrupted.exit_status
    except Exception as error:
        if debug:
            traceback.print_exc()
        if isinstance(error, LpdalabError):
            _complain(error)
            return error.exit_status
        bug = f"lpdalab met an error of its own ({type(error).__name__}: {error}). Report it with the --debug output."
        is_heard = _complain(bug, *getattr(error, "__notes__", ()))
        return 3 if is_heard or not isinstance(error, OSError) else Interrupted.exit_status


def _complain(*lines: object) -> bool:
    """False if the terminal has been closed, which must not change the exit status."""
    try:
        print(*lines, sep="\n", file=sys.stderr, flush=True)
        return True
    except OSError:
        for stream in (sys.stdout, sys.stderr):  # or what they still hold would fail again at exit
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return False


def _dispatch(arguments: list[str], procedure: "Procedure[Any] | None") -> int:
    name, *rest = [procedure.name, *arguments] if procedure else arguments or ["--help"]
    if name == "--version":
        print(f"lpdalab {__version__}")
        return 0
    if name in _COMMANDS and not procedure:
        return _run(name, import_module(f"lpdalab.cli.{name}").command, rest)
    from lpdalab import plugins

    procedures = {
        other: _PROCEDURES.get(other, "A procedure from another package.") for other in plugins.available("procedures")
    }
    if name in ("--help", "-h", "help"):
        print("Usage: lpdalab COMMAND [SETTINGS]\n\nAntenna measurement, checked against a method-of-moments model.")
        for title, commands in (("Procedures", _PROCEDURES | procedures), ("Other commands", _COMMANDS)):
            print(
                f"\n{title}:",
                *(f"  {command:<12}{summary}" for command, summary in commands.items()),
                sep="\n",
            )
        print(_FOOTER)
        return 0
    if not procedure and name not in _PROCEDURES | procedures:
        raise InputError(f'there is no command "{name}". {suggest(name, [*procedures, *_COMMANDS])}')
    from lpdalab.cli.procedure import command_for

    return _run(name, command_for(procedure or plugins.load("procedures", name)), rest)


def _run(name: str, function: Any, arguments: list[str]) -> int:
    import typer

    from lpdalab.cli.help import HelpfulCommand

    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command(
        name, cls=HelpfulCommand, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
    )(function)
    try:
        return typer.main.get_command(app).main(arguments, f"lpdalab {name}", standalone_mode=False) or 0
    except typer.Abort as error:
        raise KeyboardInterrupt from error
    except Exception as error:
        # Typer's usage errors have no public class that all its versions share.
        if usage := getattr(error, "format_message", None):
            raise InputError(f"{usage()} See: lpdalab {name} --help") from error
        raise
