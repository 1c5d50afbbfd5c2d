"""`tui-evo` with no command: the live app."""

import math
import os
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from evo_core import InputError, __version__
from evo_core.model import CITATION, Whole, refusal
from tui_evo.cli import options
from tui_evo.terminal import output

_NEWEST = "\0newest"


def _speed(text: str) -> float:
    try:
        return math.inf if text.strip().lower() == "max" else Whole(1, 10**9).read("--speed", text)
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
@click.option("--fps", metavar="X", help="Frames a second.  [default: 4]")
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
    help="Continue a snapshot, or with no PATH the newest autosave.",
)
@options.ascii_option
@click.version_option(__version__, message="%(prog)s %(version)s")
@click.pass_context
def live(context: click.Context, /, **flags: Any) -> None:
    """Watch the Head-Rodgers model of macroevolution find its natural size. Press ? in the app for help."""
    if command := context.invoked_subcommand:
        if any(context.get_parameter_source(name) is ParameterSource.COMMANDLINE for name in flags):
            raise InputError(f"flags go after the command: tui-evo {command} ...")
        return
    from tui_evo.settings.config import DEFAULT_SPEED, load_config

    config = load_config(
        options.given({name: flags.pop(name) for name in ("theme", "fps", "out")}),
        speed=flags.pop("speed") or DEFAULT_SPEED,
        paused=flags.pop("paused"),
        ascii=output.is_ascii(),
    )
    resume, model = flags.pop("resume"), options.given(flags)
    if resume:
        from tui_evo.session.autosave import newest

        run = options.resumed(newest() if resume == Path(_NEWEST) else resume, model).run
    start = (lambda: run) if resume else options.starter(model)
    if not (os.isatty(0) and os.isatty(1)) or os.environ.get("TERM", "dumb") in ("dumb", "unknown", ""):
        raise InputError(
            "the app needs a real terminal: connect with `ssh -t`, or use `tui-evo run`, which needs none"
        )
    from tui_evo.screen.launch import launch

    launch(start, config)
