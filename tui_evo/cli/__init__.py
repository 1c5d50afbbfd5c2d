"""The command line. Each command imports what is heavy only once its arguments have passed."""

import os
import sys
from typing import NoReturn

import click

from evo_core import InputError
from tui_evo import wording
from tui_evo.cli.completion import completion
from tui_evo.cli.live import live
from tui_evo.cli.reproduce import reproduce
from tui_evo.cli.run import run
from tui_evo.cli.sweep import sweep
from tui_evo.cli.theory import theory
from tui_evo.reports.crash import report_crash
from tui_evo.terminal import glyphs, output

for command in (run, theory, sweep, reproduce, completion):
    live.add_command(command)


def main() -> NoReturn:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Nothing here gains from a thread for every core.
    sys.exit(outcome(sys.argv[1:]))


def outcome(arguments: list[str]) -> int:
    """Run a command, and turn whatever goes wrong into one line and an exit code."""
    output.prepare(ascii_only=glyphs.needs_ascii())
    try:
        code = live.main(arguments, "tui-evo", standalone_mode=False)
        if sys.stdout:
            sys.stdout.flush()
        return int(code or 0)
    except InputError as error:
        output.complain(str(error))
        return 2
    except click.ClickException as error:
        output.complain(" ".join(error.format_message().split()))
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        return 130
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Or Python would try to flush stdout again on exit.
        if isinstance(error, BrokenPipeError):
            return 0
        output.complain(f"{error.filename or 'cannot write the output'}: {wording.cause(error)}")
    except Exception as error:
        report_crash(error)
    return 1
