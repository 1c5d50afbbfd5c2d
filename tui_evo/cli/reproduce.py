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
@click.argument(
    "what",
    metavar="[EXPERIMENT]",
    type=click.Choice([*_PAPERS_EXPERIMENTS, "all", *_OTHER_EXPERIMENTS]),
    default="all",
)
@click.option(
    "--out",
    type=options.path("--out", "DIR"),
    default="reproduced",
    show_default=True,
    help="The folder for the CSV files and the figures. Files of the same names are replaced.",
)
@click.option(
    "--seed",
    type=options.CheckedValue(partial(checked, "seed"), metavar="NUMBER"),
    help="The same seed gives the same results. Without one, a seed is drawn and reported.",
)
@click.option(
    "--figures",
    type=click.Choice([*FORMATS, "none"]),
    help="The format of the figures, which need the extra 'plot'.  [default: png, if that is installed]",
)
@options.jobs_option
@options.ascii_option
def reproduce(what: str, out: Path, seed: int | None, figures: str | None, jobs: int | None) -> None:
    """Repeat the paper's experiments, and save their results as CSV files and figures.

    EXPERIMENT is one of these:

      table           Table I: the natural size at nine settings
      fig2            Figure 2: N finds the same size from above and from below
      jumps           Figure 3: how far N jumps in 1,000 steps
      crossover       Figure 5: the natural size as δs and δg grow together
      regimes         N without speciation, noise or disturbance
      robustness      The natural size under variants of the rules
      all             The six experiments above. This is the default.
      permian         Not in the paper: recovery from a mass extinction
      open-questions  Not in the paper: what makes extinctions come in bursts
    """
    if figures in FORMATS and not can_plot():
        raise InputError(f"--figures {figures} needs {plot_extra_advice()}")
    from evo_core.experiments import EXPERIMENTS, Threads, explain_reproduction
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
                explain_reproduction(out)  # README.txt names the figures too.
    output.print_result(f"The results are CSV files in {out}")
    if not can_plot() and not figures:
        output.print_message(f"Figures as PNG or SVG need {plot_extra_advice()}")
