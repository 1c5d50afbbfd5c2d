"""`tui-evo` with no command: the live app."""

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
from tui_evo.cli import options
from tui_evo.session.app_state import SPEEDS, AppState, app_state_in
from tui_evo.terminal import output
from tui_evo.terminal.job_control import wait_for_foreground

if TYPE_CHECKING:
    from evo_core.live import LiveRun

_NEWEST = "\0newest"


def _speed(text: str) -> float:
    try:
        return math.inf if text.strip().lower() == "max" else SPEEDS.read("--speed", text)
    except InputError:
        raise refusal("--speed", "max or a whole number from 1 to 1,000,000,000", text) from None


def _theme_names() -> list[str]:
    from tui_evo.settings.theme import theme_files

    return list(theme_files())


@click.group(
    invoke_without_command=True,
    subcommand_metavar="[COMMAND ...]",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=f"The model is from {CITATION}",
)
@options.model_options()
@click.option(
    "--speed",
    type=options.Checked(_speed, "N|max", lambda: ["max"]),
    help="Steps a second.  [default: 50000]",
)
@click.option("--fps", metavar="X", help="Frames a second.  [default: 10]")
@click.option("--no-mouse", "mouse", flag_value=False, default=None, help="Leave the mouse to the terminal.")
@click.option("--paused", is_flag=True, help="Start paused.")
@click.option(
    "--theme", type=options.Checked(str, "NAME", _theme_names), help="A theme's name, or a theme file."
)
@click.option(
    "--out", type=options.Checked(str, "DIR"), help="Where w makes snapshot folders.  [default: here]"
)
@click.option(
    "--resume",
    is_flag=False,
    flag_value=_NEWEST,
    type=options.path("--resume", "PATH"),
    help="Continue a snapshot, or with no PATH the newest autosave. A copy that is still running hands over.",
)
@options.changes_option
@options.ascii_option
@click.version_option(__version__, message="%(prog)s %(version)s")
@click.pass_context
def live(context: click.Context, /, **flags: Any) -> None:
    """Watch the Head-Rodgers model of macroevolution find its natural size. Press ? in the app for help."""
    if command := context.invoked_subcommand:
        if any(context.get_parameter_source(name) is ParameterSource.COMMANDLINE for name in flags):
            raise InputError(f"flags go after the command: tui-evo {command} ...")
        return
    from tui_evo.settings.config import load_config

    config = load_config(
        options.given({name: flags.pop(name) for name in ("theme", "fps", "out", "mouse")}),
        ascii=output.is_ascii(),
    )
    changes = flags.pop("changes")
    plan = partial(options.scheduled, file=changes, plan=options.plan_in(changes))
    speed, paused, resume, model = (
        flags.pop("speed"),
        flags.pop("paused"),
        flags.pop("resume"),
        options.given(flags),
    )
    if resume:
        start, state, greeting = _resume(resume, model, plan)
    else:
        start, state, greeting = options.starter(model), AppState(), ""
        if changes:  # They are checked against the run, before the screen opens.
            start = plan(start()).copy
        _claim_terminal()
    state = replace(state, speed=speed or state.speed, paused=paused or (state.paused and not speed))
    from tui_evo.screen.launch import launch

    launch(start, config, state, greeting)


def _claim_terminal() -> None:
    if not (os.isatty(0) and os.isatty(1)) or os.environ.get("TERM", "dumb") in ("dumb", "unknown", ""):
        raise InputError(
            "the app needs a real terminal: connect with `ssh -t`, or use `tui-evo run`, which needs none"
        )
    wait_for_foreground()


def _resume(
    path: Path, model: dict[str, Any], plan: "Callable[[LiveRun], LiveRun]"
) -> "tuple[Callable[[], LiveRun], AppState, str]":
    """Every check comes before the takeover, so that a mistake ends no other copy."""
    from tui_evo.session.saving.resuming import claim, greeting, take_over
    from tui_evo.session.saving.saves import newest, successor

    snapshot = options.resumed(newest() if path == Path(_NEWEST) else path, model)
    plan(snapshot.run)
    _claim_terminal()
    save = successor(snapshot.folder.absolute())
    outcome = ""
    if save:
        claim(save)
        outcome = take_over(save, output.say)
        if outcome or save.path != snapshot.folder.absolute():  # The other copy has saved since it was read.
            plan((snapshot := options.resumed(snapshot.folder, model)).run)
    state = app_state_in(snapshot.folder)
    if state.scan:
        outcome += f" Its scan of {wording.LABELS[state.scan]} was cut short; the finished points are kept."
    return (lambda: snapshot.run), state, greeting(snapshot, outcome.strip())
