"""`tui-evo reproduce`."""

import logging
from importlib.util import find_spec
from pathlib import Path

import click

from evo_core import InputError
from evo_core.model import checked, seed_or_drawn
from tui_evo.cli import options
from tui_evo.terminal import output

NAMES = ("table", "fig2", "jumps", "crossover", "regimes", "robustness")
_NEEDS_PLOT = "the extra 'plot': in the project's folder, run pip install '.[plot]'"


@click.command()
@click.argument("what", type=click.Choice([*NAMES, "all"]), default="all")
@click.option(
    "--out",
    type=options.path("--out", "DIR"),
    default="reproduced",
    show_default=True,
    help="The folder for CSV files and figures.",
)
@click.option(
    "--seed",
    type=options.Checked(lambda text: checked("seed", text), "N"),
    help="Seed; one is drawn if none is given.",
)
@click.option(
    "--figures",
    type=click.Choice(["png", "svg", "none"]),
    help="The figures' format.  [default: png, with the extra 'plot']",
)
@options.jobs_option
@options.ascii_option
def reproduce(what: str, out: Path, seed: int | None, figures: str | None, jobs: int | None) -> None:
    """Simulate the paper's table and figures afresh. Files of an earlier reproduction are replaced."""
    can_plot = find_spec("matplotlib") is not None
    if figures in ("png", "svg") and not can_plot:
        raise InputError(f"--figures {figures} needs {_NEEDS_PLOT}")
    from evo_core.experiments import EXPERIMENTS, Threads
    from evo_core.files import claimed
    from tui_evo.reports.paper import show_result
    from tui_evo.settings.theme import load_theme
    from tui_evo.terminal.progress import progress_bar

    seed = seed_or_drawn(seed)
    with claimed(out):
        output.say(f"Seed {seed}.")
        for name in NAMES if what == "all" else [what]:
            with progress_bar() as bar:
                bar.describe(name)
                result = EXPERIMENTS[name](Threads(bar, jobs), seed)
            result.save(out, seed)
            charts = show_result(name, result)
            if can_plot and figures != "none":
                # It warns at length about a read-only HOME.
                logging.getLogger("matplotlib").setLevel(logging.ERROR)
                from tui_evo.charts.image import save

                save(charts, load_theme("light"), out / f"{name}.{figures or 'png'}")
    output.result(f"Saved to {out}")
    if not can_plot and not figures:
        output.say(f"Figures as PNG or SVG need {_NEEDS_PLOT}")
