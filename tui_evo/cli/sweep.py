"""`tui-evo sweep`."""

from pathlib import Path
from typing import Any

import click

from evo_core.model import FORMULA_NAMES, MAX_RUNS, MODEL_NAMES, checked
from tui_evo import wording
from tui_evo.cli import options
from tui_evo.terminal import output


@click.command()
@options.model_options(lists=MODEL_NAMES)
@click.option(
    "--params",
    type=options.path("--params", "PATH"),
    help="A table or a workbook of points, with the columns K, ds and dg.",
)
@click.option(
    "--replicates",
    type=options.count("--replicates", 1, MAX_RUNS),
    default="3",
    show_default=True,
    help="Runs at each point.",
)
@click.option(
    "--steps", type=options.count("--steps", 1), help="Steps in each run.  [default: 108 turnover times]"
)
@click.option(
    "--burn-in",
    type=options.count("--burn-in", 0),
    help="Of those, how many to leave out.  [default: 8 turnover times]",
)
@click.option(
    "--sample-every",
    type=options.count("--sample-every", 1),
    help="Also write the mean and spread of N(t) over the replicates, this many steps apart.",
)
@options.changes_option
@options.precision_option
@click.option("--balance", is_flag=True, help="Find each size as `tui-evo balance` does, in place of a run.")
@options.jobs_option
@click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler (needs the extra 'cluster')."
)
@click.option("--out", type=options.path("--out", "DIR"), required=True, help="The folder for the results.")
@options.ascii_option
def sweep(
    params: Path | None,
    changes: Path | None,
    replicates: int,
    balance: bool,
    jobs: int | None,
    scheduler: str | None,
    out: Path,
    seed: int | None,
    **flags: Any,
) -> int:
    """Simulate a grid of points. Give the same command again to finish a sweep, or a larger one to grow it.

    A LIST is values and ranges with commas between: 2,4,8 or 0.01:0.04:4 (FROM:TO:COUNT) or 0.01:1:5:log.
    For several formulas, repeat the flag.
    """
    lengths = options.given(
        {name: flags.pop(name) for name in ("n0", "steps", "burn_in", "precision", "sample_every")}
    )
    options.check_burn_in(lengths.get("burn_in"), lengths.get("steps"))
    from evo_core.experiments import (
        ENSEMBLES,
        RUNS,
        SUMMARY,
        ClusterError,
        SweepDesign,
        points_of,
        read_points,
        run_sweep,
    )
    from tui_evo.reports.sweep import show_sweep
    from tui_evo.terminal.progress import progress_bar

    warnings: list[str] = []
    axes = {name: _values(name, typed, warnings) for name, typed in options.given(flags).items()}
    plan = options.plan_in(changes, warnings.append)
    rows, remarks = read_points(params, axes, plan) if params else ([{}], [])
    warnings += remarks
    points = points_of(axes, rows, replicates, warnings.append)
    design = SweepDesign(
        points=points,
        replicates=replicates,
        seed=seed,
        balance=balance,
        changes=plan,
        **lengths,
    )
    warnings += [f"{line}." for line in design.caveats(wording.flag)]

    try:
        with progress_bar() as bar:
            folder = run_sweep(
                design, out, bar, output.say, jobs=jobs, scheduler=scheduler, warnings=warnings
            )
    except KeyboardInterrupt:
        output.complain("interrupted; the finished runs are saved, and the same command does the rest")
        return 130
    except ClusterError as error:
        output.complain(str(error))
        return 1
    show_sweep(folder)
    more = f", {out / ENSEMBLES}" if folder.design.sample_every else ""
    output.result(f"Saved to {out / RUNS}{more} and {out / SUMMARY}")
    for line in folder.shortfalls():
        output.say(line)
    if failure := folder.failure():
        output.complain(f"{failure}; the same command tries them again")
    return 1 if failure else 0


def _values(name: str, typed: Any, warnings: list[str]) -> list[Any]:
    """`typed` is what a model's flag was given each time, or another flag's one value."""
    from evo_core.experiments import values_of

    if name in FORMULA_NAMES:
        return list(dict.fromkeys(checked(name, text) for text in typed))
    *earlier, text = typed if name in MODEL_NAMES else [str(typed)]
    values = values_of(name, text, warnings.append)
    if earlier:
        flag = wording.flag(name)
        warnings.append(f"Only the last {flag} counts. For all of them, write {flag} {','.join(typed)}")
    return values
