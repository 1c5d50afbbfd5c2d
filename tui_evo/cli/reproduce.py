"""`tui-evo reproduce`, which runs the paper's experiments, prints their results and saves them."""

from functools import partial
from pathlib import Path

import click

from evo_core import InputError
from evo_core.model import checked, seed_or_drawn
from tui_evo.cli import options
from tui_evo.reports.figures import FORMATS, can_plot, plot_extra_advice, save_figure
from tui_evo.terminal import output

_PAPERS_EXPERIMENTS = ("table", "fig2", "jumps", "crossover", "regimes", "robustness")
_OTHER_EXPERIMENTS = ("permian", "open-questions")
"""These experiments are not the paper's own, so `all` leaves them out."""


@click.command()
@click.argument("what", type=click.Choice([*_PAPERS_EXPERIMENTS, "all", *_OTHER_EXPERIMENTS]), default="all")
@click.option(
    "--out",
    type=options.path("--out", "DIR"),
    default="reproduced",
    show_default=True,
    help="The folder for CSV files and figures.",
)
@click.option(
    "--seed",
    type=options.CheckedValue(partial(checked, "seed"), metavar="N"),
    help="Seed; one is drawn if none is given.",
)
@click.option(
    "--figures",
    type=click.Choice([*FORMATS, "none"]),
    help="The figures' format.  [default: png, with the extra 'plot']",
)
@options.jobs_option
@options.ascii_option
def reproduce(what: str, out: Path, seed: int | None, figures: str | None, jobs: int | None) -> None:
    """Simulate the paper's table and figures afresh. Files of an earlier reproduction are replaced."""
    if figures in FORMATS and not can_plot():
        raise InputError(f"--figures {figures} needs {plot_extra_advice()}")
    from evo_core.experiments import EXPERIMENTS, Threads
    from evo_core.files import claimed
    from tui_evo.reports.paper import show_result
    from tui_evo.terminal.progress import progress_bar

    seed = seed_or_drawn(seed)
    names = _PAPERS_EXPERIMENTS if what == "all" else [what]
    with claimed(out):
        output.print_message(f"Seed {seed}.")
        for name in names:
            with progress_bar() as bar:
                bar.describe(name)
                result = EXPERIMENTS[name](Threads(bar, jobs), seed)
            result.save(out, seed)
            charts = show_result(name, result)
            if can_plot() and figures != "none":
                save_figure(charts, f"{result.title}; seed {seed}", out / f"{name}.{figures or 'png'}")
    output.print_result(f"Saved to {out}")
    if not can_plot() and not figures:
        output.print_message(f"Figures as PNG or SVG need {plot_extra_advice()}")
