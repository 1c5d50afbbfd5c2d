"""`tui-evo run`: its flags, and how they set a run up. `batch` then takes the steps and reports."""

import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import Any

import click

from evo_core import InputError
from evo_core.files import claimed
from evo_core.model import F1_LEVEL
from tui_evo.cli import options, starting

_DEFAULT_STEPS = 10**7
_DEFAULT_STEPS_WITH_PRECISION = 10**10
"""With --precision, --steps is only a cap, so its default is high enough to be seldom reached."""


@click.command()
@options.model_options()
@click.option(
    "--steps",
    type=options.whole_number("--steps", low=0),
    help="How many steps to take. With --resume, this many more.  [default: 1e7, or 1e10 with --precision]",
)
@click.option(
    "--burn-in",
    type=options.whole_number("--burn-in", low=0),
    help="Leave this many steps at the start out of the averages.  [default: until N stops drifting]",
)
@click.option(
    "--sample-every",
    type=options.whole_number("--sample-every", low=1),
    help="Steps between the CSV rows of N(t), for --csv and --out.  [default: 1000, or as before a resume]",
)
@click.option(
    "--out",
    type=options.path("--out", "DIR"),
    help="Save the run in this folder, as CSV files with a README.txt. N(t) is in timeseries.csv. The "
    "folder must be new, empty, or the one resumed.",
)
@click.option(
    "--resume", type=options.path("--resume", "PATH"), help="Continue the run that is saved in this folder."
)
@options.changes_option
@options.precision_option
@options.period_option
@click.option(
    "--lineage",
    is_flag=True,
    help="Record which species split from which. With --out, lineage.csv lists every species.",
)
@click.option(
    "--tree-all",
    is_flag=True,
    help="As --lineage, and also write the family tree of all species, living or extinct. This needs --out.",
)
@click.option(
    "--avalanches",
    type=options.CheckedValue(partial(F1_LEVEL.read, "--avalanches"), metavar="LEVEL"),
    help="Count avalanches: runs of steps in which the lowest barrier stays under this level. "
    "With --out, avalanches.csv has their sizes.",
)
@click.option(
    "--spectrum",
    is_flag=True,
    help="Measure whether extinctions come in bursts: their variance over their mean (the Fano factor), "
    "in windows of time of every length.",
)
@click.option(
    "--csv",
    "as_csv",
    is_flag=True,
    help="Print N(t) as CSV while the run goes on, as in: tui-evo run --csv > n.csv. The summary then goes "
    "to stderr.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the summary as one JSON object.")
@options.ascii_option
def run(
    steps: int | None,
    changes: Path | None,
    precision: float | None,
    period: float | None,
    burn_in: int | None,
    sample_every: int | None,
    out: Path | None,
    resume: Path | None,
    as_csv: bool,
    as_json: bool,
    lineage: bool,
    tree_all: bool,
    avalanches: float | None,
    spectrum: bool,
    **flags: Any,
) -> int:
    """Simulate without a screen, and export CSV.

    This prints the mean number of species, N. With --csv it prints N at each time as CSV, and with --out it
    saves a folder of CSV files.
    """
    if as_csv and as_json:
        raise InputError("--csv and --json both print to stdout; give one, or use --json with --out for CSV")
    if as_csv and sys.stdout is None:
        raise InputError("--csv prints to stdout, which is closed")
    if steps is None:
        steps = _DEFAULT_STEPS_WITH_PRECISION if precision else _DEFAULT_STEPS
    options.check_burn_in(burn_in, steps)
    if tree_all and not out:
        raise InputError("--tree-all needs --out, the folder for tree_all.nwk")
    model_flags = options.given(flags)
    plan = starting.read_plan(changes)
    if not resume:
        start_run = starting.prepare_new_run(model_flags)
    from evo_core.live import record_to, stream_series
    from tui_evo.cli.batch import BatchRun

    with ExitStack() as claims:

        @cache
        def claim(folder: Path) -> Callable[[], None]:
            """Keep other runs out of `folder` until this run ends. Returns a check that the claim holds."""
            return claims.enter_context(claimed(folder))

        if resume and out and out.is_dir():
            claim(out)  # This comes before the folder is read, or another run could move it on in between.
        resumed = starting.open_to_resume(resume, model_flags) if resume else None
        simulation = resumed.run if resumed else start_run()

        # A resumed run goes on recording the ancestry that its folder holds.
        if resumed and resumed.wants_whole_tree():
            tree_all = True
        if lineage or tree_all or (resumed and resumed.has_lineage_table()):
            simulation.record(lineage="all" if out else True)
        # None leaves a measurement as it is, where False would stop a resumed run's spectrum.
        simulation.record(avalanches=avalanches, spectrum=True if spectrum else None, period=period)
        starting.schedule_plan(simulation, plan, changes)
        if burn_in is not None:
            simulation.burn_in(burn_in)

        batch = BatchRun(simulation, steps, precision, tree_all=tree_all)
        start_recording = None
        if out:
            start_recording = partial(
                record_to, out, claim(out), simulation, sample_every, resumed, ends_with_whole_tree=tree_all
            )
        start_stream = partial(stream_series, simulation, sample_every, resumed) if as_csv else None
        batch.perform(start_recording, start_stream)
    batch.report(as_json=as_json)
    return batch.exit_code
