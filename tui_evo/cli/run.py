"""`tui-evo run`."""

from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import Any

import click

from evo_core import InputError
from evo_core.files import claimed
from evo_core.model import F1_LEVEL
from tui_evo.cli import options


@click.command()
@options.model_options()
@click.option(
    "--steps",
    type=options.count("--steps", 0),
    help="Steps to take; with --resume, that many more.  [default: 1e7, or 1e10 with --precision]",
)
@click.option(
    "--burn-in",
    type=options.count("--burn-in", 0),
    help="Leave this many of them out of the averages.  [default: until N stops drifting]",
)
@click.option(
    "--sample-every",
    type=options.count("--sample-every", 1),
    help="Steps between rows of timeseries.csv.  [default: 1000, or as before a resume]",
)
@click.option(
    "--out", type=options.path("--out", "DIR"), help="The snapshot folder: new, empty, or the one resumed."
)
@click.option("--resume", type=options.path("--resume", "PATH"), help="Continue this snapshot.")
@options.changes_option
@options.precision_option
@click.option(
    "--lineage", is_flag=True, help="Record who descends from whom. With --out, list every species."
)
@click.option(
    "--tree-all", is_flag=True, help="As --lineage, and end by writing the tree with its extinct tips."
)
@click.option(
    "--avalanches",
    type=options.Checked(lambda text: F1_LEVEL.read("--avalanches", text), "LEVEL"),
    help="Count the avalanches of the lowest f1 under this level. With --out, write their sizes.",
)
@click.option(
    "--spectrum", is_flag=True, help="Measure the extinctions' Fano factor in windows of every length."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@options.ascii_option
def run(
    steps: int | None,
    changes: Path | None,
    precision: float | None,
    burn_in: int | None,
    sample_every: int | None,
    out: Path | None,
    resume: Path | None,
    as_json: bool,
    lineage: bool,
    tree_all: bool,
    avalanches: float | None,
    spectrum: bool,
    **flags: Any,
) -> int:
    """Simulate without a screen, and print the averages."""
    steps = (10**10 if precision else 10**7) if steps is None else steps
    options.check_burn_in(burn_in, steps)
    if tree_all and not out:
        raise InputError("--tree-all needs --out, the folder for tree_all.nwk")
    model, plan = options.given(flags), options.plan_in(changes)
    if not resume:
        start = options.starter(model)
    from evo_core.live import record_to
    from tui_evo.cli.batch import BatchRun

    with ExitStack() as stack:
        claim = cache(lambda folder: stack.enter_context(claimed(folder)))
        if resume and out and out.is_dir():
            claim(out)  # Before it is read, or another run could move it on in between.
        source = options.resumed(resume, model) if resume else None
        simulation = source.run if source else start()
        tree_all |= bool(source and source.wants_whole_tree())
        if lineage or tree_all or (source and source.has_lineage_table()):
            simulation.record(lineage="all" if out else True)
        simulation.record(avalanches=avalanches, spectrum=spectrum or None)
        options.scheduled(simulation, changes, plan)
        if burn_in is not None:
            simulation.burn_in(burn_in)
        batch = BatchRun(simulation, steps, precision, tree_all=tree_all)
        record = None
        if out:
            record = partial(
                record_to, out, claim(out), simulation, sample_every, source, ends_with_whole_tree=tree_all
            )
        batch.perform(record)
    batch.report(as_json)
    return batch.code
