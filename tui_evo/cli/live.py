"""`tui-evo` with no command, which opens the live app. The other commands are subcommands of this one."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from evo_core import InputError, __version__
from evo_core.model import CITATION, refusal
from tui_evo import wording
from tui_evo.cli import options, starting
from tui_evo.cli.help_pages import APP, GroupWithPage
from tui_evo.session.app_state import SPEEDS, AppState, read_app_state
from tui_evo.terminal import output
from tui_evo.terminal.job_control import wait_for_foreground

if TYPE_CHECKING:
    from evo_core.live import LiveRun

_NEWEST = "\0newest"
"""The value of a --resume that has no PATH. No real path can hold a null character."""
_CONFIG_FLAGS = ("theme", "fps", "out", "mouse")
"""The flags that config.toml can set too. `load_config` checks them."""


def _read_speed(text: str) -> float:
    """Read the value of --speed, in steps a second. "max" is an infinite speed."""
    try:
        return math.inf if text.strip().lower() == "max" else SPEEDS.read("--speed", text)
    except InputError:
        raise refusal("--speed", "max or a whole number from 1 to 1,000,000,000", text) from None


def _theme_names() -> list[str]:
    from tui_evo.settings.theme import theme_files

    return list(theme_files())


_DESCRIPTION = f"""\
Simulate the Head-Rodgers model of evolution, in which each species is a pair of barriers to change. In each
step, the species with the lowest barrier evolves, may split in two, and disturbs a few others, which die if
noise has pushed their barriers too high. The more species there are, the longer each drifts before it is
disturbed, so extinctions catch up with speciations, and the number of species, N, finds a natural size.

With no command, this opens the app, where you watch N and turn the parameters with single keys. By default,
h shows how the model works, w exports CSV, and ? lists the keys.

The model is from {CITATION}
"""


@click.group(
    APP,
    cls=GroupWithPage,
    help=_DESCRIPTION,
    invoke_without_command=True,
    subcommand_metavar="[COMMAND ...]",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@options.model_options()
@click.option(
    "--speed",
    type=options.CheckedValue(_read_speed, metavar="COUNT|max", choices=lambda: ["max"]),
    help="How many steps to take in a second.  [default: 50000]",
)
@click.option(
    "--fps",
    metavar="NUMBER",
    help="How often to draw the screen in a second. Lower this on a slow connection.  [default: 10]",
)
@click.option(
    "--no-mouse",
    "mouse",
    flag_value=False,
    default=None,
    help="Ignore the mouse, so that the terminal can select text.",
)
@click.option("--paused", is_flag=True, help="Start paused.")
@click.option(
    "--theme",
    type=options.CheckedValue(str, metavar="NAME", choices=_theme_names),
    help="The colours: a theme such as dark, light or colour-blind, or a theme file of your own.",
)
@click.option(
    "--out",
    type=options.CheckedValue(str, metavar="DIR"),
    help="Where the app exports CSV. Each export is a new folder in this one.  [default: the current folder]",
)
@click.option(
    "--resume",
    is_flag=False,
    flag_value=_NEWEST,
    type=options.path("--resume", "PATH"),
    metavar="[PATH]",
    help="Continue the run that is saved in this folder or, with no PATH, the newest autosave. "
    "If that run is still open in another terminal, it moves to this one.",
)
@options.changes_option
@options.ascii_option
@click.version_option(__version__, message="%(prog)s %(version)s")
@click.pass_context
def live(
    context: click.Context,
    /,
    speed: float | None,
    paused: bool,
    resume: Path | None,
    changes: Path | None,
    **flags: Any,
) -> None:
    """Open the app, unless a command was given."""
    if context.invoked_subcommand:
        _refuse_flags_before_the_command(context)
        return
    from tui_evo.settings.config import load_config

    config_flags = options.given({name: flags.pop(name) for name in _CONFIG_FLAGS})
    config = load_config(config_flags, ascii=output.is_ascii())
    model_flags = options.given(flags)
    schedule_plan = partial(starting.schedule_plan, plan=starting.read_plan(changes), changes_file=changes)
    if resume:
        start_run, state, greeting = _resume(resume, model_flags, schedule_plan)
    else:
        start_run = starting.prepare_new_run(model_flags)
        if changes:  # The changes are checked against the run, and a refusal must come before the screen.
            run = start_run()
            schedule_plan(run)
            start_run = run.copy
        _wait_for_terminal()
        state = AppState()
        greeting = ""
    if speed:  # Asking for a speed also sets going a run that was saved while paused.
        state = replace(state, speed=speed, paused=False)
    if paused:
        state = replace(state, paused=True)
    from tui_evo.screen.launch import launch

    launch(start_run, config, state, greeting)


def _refuse_flags_before_the_command(context: click.Context) -> None:
    """Raise InputError for a line such as `tui-evo -K 2 run`, whose flag would otherwise be ignored."""
    if any(context.get_parameter_source(name) is ParameterSource.COMMANDLINE for name in context.params):
        raise InputError(f"flags go after the command: tui-evo {context.invoked_subcommand} ...")


def _wait_for_terminal() -> None:
    """Wait until this process is in its terminal's foreground. Raise InputError if it has no terminal."""
    is_connected = os.isatty(0) and os.isatty(1)  # These are stdin and stdout.
    can_draw = os.environ.get("TERM", "dumb") not in ("dumb", "unknown", "")
    if not (is_connected and can_draw):
        raise InputError(
            "the app needs a real terminal: connect with `ssh -t`, or use `tui-evo run`, which needs none"
        )
    wait_for_foreground()


def _resume(
    path: Path, model_flags: dict[str, Any], schedule_plan: "Callable[[LiveRun], None]"
) -> "tuple[Callable[[], LiveRun], AppState, str]":
    """Open a saved run, and take it over if another copy of the app is still running it.

    Every check comes before the takeover, so that a mistake ends no other copy. Returns a function that
    gives the run, the app's saved state, and the first notice to show.
    """
    from tui_evo.session.saving.resuming import claim, greeting, take_over
    from tui_evo.session.saving.saves import newest_to_resume, successor

    snapshot = starting.open_to_resume(newest_to_resume() if path == Path(_NEWEST) else path, model_flags)
    schedule_plan(snapshot.run)
    _wait_for_terminal()
    remarks = ""
    latest_autosave = successor(snapshot.folder.absolute())
    if latest_autosave:
        claim(latest_autosave)
        remarks = take_over(latest_autosave, output.print_message)
        if remarks or latest_autosave.path != snapshot.folder.absolute():
            # The other copy may have saved again since the snapshot was read.
            snapshot = starting.open_to_resume(snapshot.folder, model_flags)
            schedule_plan(snapshot.run)
    state = read_app_state(snapshot.folder)
    if state.scan:
        remarks += f" Its scan of {wording.LABELS[state.scan]} was cut short; the finished points are kept."
    return (lambda: snapshot.run), state, greeting(snapshot, remarks.strip())
