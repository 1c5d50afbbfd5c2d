"""The command line: its entry point, and what happens when a command fails or is told to stop.

Each command has a module of its own, and the command's docstring opens its page of --help, which
`help_pages` lays out. A command imports NumPy, numba and Textual only once its arguments have been checked,
so that --help and mistakes are answered at once.

The exit code is 0 for success, 1 for a failure, 2 for bad input, and 128 plus its number for a signal.
"""

import os
import re
import signal
import sys
from typing import NoReturn

import click

from evo_core import InputError
from tui_evo import wording
from tui_evo.cli.balance import balance
from tui_evo.cli.completion import completion
from tui_evo.cli.live import live
from tui_evo.cli.reproduce import reproduce
from tui_evo.cli.run import run
from tui_evo.cli.saves import saves
from tui_evo.cli.show import show
from tui_evo.cli.sweep import sweep
from tui_evo.cli.theory import theory
from tui_evo.reports.crash import report_crash
from tui_evo.session.saving.signals import STOP_SIGNALS, exit_code_after, handling
from tui_evo.terminal import glyphs, output

_FAILURE = 1
_BAD_INPUT = 2
_STDOUT_DESCRIPTOR = 1
_COMMANDS_OF_A_STEADY_STATE = ("balance", "theory")

for command in (run, sweep, balance, theory, show, saves, reproduce, completion):
    live.add_command(command)


def main() -> NoReturn:
    """Run the command that the process was started with, and exit with its code."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Nothing here gains from a thread for every core.
    exit_code = run_command(sys.argv[1:])
    # Past a limit on CPU time, SIGXCPU comes every second. It must not dump core while Python exits.
    signal.signal(signal.SIGXCPU, signal.SIG_IGN)
    sys.exit(exit_code)


def run_command(arguments: list[str]) -> int:
    """Run a command, and return its exit code. Whatever goes wrong becomes one line on stderr."""
    glyphs.correct_environment()
    output.prepare(ascii_only=glyphs.needs_ascii())
    interruption = _Interruption()
    try:
        with handling(interruption.SIGNALS, interruption.interrupt):
            exit_code = _dispatch(arguments)
        if sys.stdout:
            sys.stdout.flush()
        return int(exit_code or 0)
    except InputError as error:
        output.complain(str(error))
        return _BAD_INPUT
    except click.ClickException as error:
        if isinstance(error, click.NoSuchOption):
            error = _with_suggestion(error, arguments)
        output.complain(" ".join(error.format_message().split()))
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        if interruption.received:
            output.complain(f"stopped by {interruption.received.name}")
        return exit_code_after(interruption.received or signal.SIGINT)
    except OSError as error:
        # Python flushes stdout again as it exits, and that must not fail in the same way.
        os.dup2(os.open(os.devnull, os.O_WRONLY), _STDOUT_DESCRIPTOR)
        if isinstance(error, BrokenPipeError):  # The reader, such as `head`, has all that it wants.
            return 0
        output.complain(f"{error.filename or 'cannot write the output'}: {wording.cause(error)}")
        return _FAILURE
    except Exception as error:
        report_crash(error)
        return _FAILURE


def _dispatch(arguments: list[str]) -> int | None:
    """Have click run the command. A closed pipe raises BrokenPipeError.

    Click and Rich both turn that error into an exit with code 1. Click then leaves `sys.stdout` wrapped.
    """
    stdout = sys.stdout
    try:
        exit_code: int | None = live.main(arguments, prog_name="tui-evo", standalone_mode=False)
    except SystemExit as leaving:
        if sys.stdout is not stdout or isinstance(leaving.__context__, BrokenPipeError):
            raise BrokenPipeError from None
        raise
    return exit_code


class _Interruption:
    """Makes every other stop signal act as Ctrl-C does, so that a command tidies up on its way out.

    `run` and the app put their own handlers in place of this one, once they have a run to save.
    """

    SIGNALS = tuple(number for number in STOP_SIGNALS if number != signal.SIGINT)

    def __init__(self) -> None:
        self.received: signal.Signals | None = None

    def interrupt(self, received: signal.Signals) -> None:
        """Raise KeyboardInterrupt, for the first signal only. A second would cut the tidying short."""
        if not self.received:
            self.received = received
            raise KeyboardInterrupt


def _with_suggestion(error: click.NoSuchOption, arguments: list[str]) -> click.NoSuchOption:
    """Add "Did you mean" to the error, if the command has a flag that is spelled nearly as the typed one.

    A command that cannot take a drive says why.
    """
    command_name = error.ctx.command.name if error.ctx else None
    if error.option_name == "--drive" and command_name in _COMMANDS_OF_A_STEADY_STATE:
        return click.NoSuchOption(
            error.option_name,
            f"{command_name} takes no --drive, because a changing environment has no steady state; "
            "give the drive to `tui-evo run` or `tui-evo sweep`",
        )
    typed = {_bare_name(argument) for argument in arguments if argument.startswith(error.option_name)}
    options = error.ctx.command.params if error.ctx else []
    for option in options:
        for flag in option.opts:
            if _bare_name(flag) in typed:
                return click.NoSuchOption(error.option_name, f"{error.message} Did you mean {flag}?")
    return error


def _bare_name(argument: str) -> str:
    """A flag in lower case, with d for δ, and without dashes, underscores or a value as in --dg=1 or -k4."""
    return re.sub(r"[-_]|=.*|(?<=^-.)[\d,.]+", "", argument.lower().replace("δ", "d"))
