"""The command line. Each command imports what is heavy only once its arguments have passed."""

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
from tui_evo.session.saving.signals import STOP_SIGNALS, handling
from tui_evo.terminal import glyphs, output

for command in (run, balance, theory, saves, show, sweep, reproduce, completion):
    live.add_command(command)


def main() -> NoReturn:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Nothing here gains from a thread for every core.
    code = outcome(sys.argv[1:])
    # Past a limit on CPU time, SIGXCPU comes every second. It must not dump core while Python exits.
    signal.signal(signal.SIGXCPU, signal.SIG_IGN)
    sys.exit(code)


class _Interruption:
    """Makes every other stop signal act as Ctrl-C does, so that a command tidies up on its way out.

    `run` and the app put their own handlers in place of this one, once they have a run to save.
    """

    SIGNALS = tuple(each for each in STOP_SIGNALS if each != signal.SIGINT)

    def __init__(self) -> None:
        self.received: signal.Signals | None = None

    def interrupt(self, received: signal.Signals) -> None:
        """Only the first signal interrupts, because a second one would cut the tidying short."""
        if not self.received:
            self.received = received
            raise KeyboardInterrupt


def _with_suggestion(error: click.NoSuchOption, arguments: list[str]) -> click.NoSuchOption:
    """Offers the flag that differs from the one typed only in its case, dashes or underscores."""

    def letters(flag: str) -> str:
        return re.sub(r"[-_]|=.*|(?<=^-.)[\d,.]+", "", flag.lower().replace("δ", "d"))

    typed = {letters(argument) for argument in arguments if argument.startswith(error.option_name)}
    flags = [flag for option in error.ctx.command.params for flag in option.opts] if error.ctx else []
    meant = [flag for flag in flags if letters(flag) in typed]
    return (
        click.NoSuchOption(error.option_name, f"{error.message} Did you mean {meant[0]}?") if meant else error
    )


def outcome(arguments: list[str]) -> int:
    """Run a command, and turn whatever goes wrong into one line and an exit code."""
    glyphs.correct_environment()
    output.prepare(ascii_only=glyphs.needs_ascii())
    interruption = _Interruption()
    try:
        with handling(interruption.SIGNALS, interruption.interrupt):
            code = live.main(arguments, "tui-evo", standalone_mode=False)
        if sys.stdout:
            sys.stdout.flush()
        return int(code or 0)
    except InputError as error:
        output.complain(str(error))
        return 2
    except click.ClickException as error:
        if isinstance(error, click.NoSuchOption):
            error = _with_suggestion(error, arguments)
        output.complain(" ".join(error.format_message().split()))
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        if interruption.received:
            output.complain(f"stopped by {interruption.received.name}")
        return 128 + (interruption.received or signal.SIGINT)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Or Python would try to flush stdout again on exit.
        if isinstance(error, BrokenPipeError):
            return 0
        output.complain(f"{error.filename or 'cannot write the output'}: {wording.cause(error)}")
    except Exception as error:
        report_crash(error)
    return 1
