"""`tui-evo sweep`."""

import signal
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import click

from evo_core import InputError
from evo_core.model import DEFAULT_N0, MAX_RUNS, MODEL_NAMES, check_start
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
    "--steps", type=options.count("--steps", 1), help="Steps in each run.  [default: 108 relaxation times]"
)
@click.option(
    "--burn-in",
    type=options.count("--burn-in", 0),
    help="Of those, how many to leave out.  [default: 8 relaxation times]",
)
@options.jobs_option
@click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler (needs the extra 'cluster')."
)
@click.option("--out", type=options.path("--out", "DIR"), required=True, help="The folder for the results.")
@options.ascii_option
def sweep(
    params: Path | None,
    replicates: int,
    jobs: int | None,
    scheduler: str | None,
    out: Path,
    seed: int | None,
    **flags: Any,
) -> int:
    """Simulate a grid of points. Give the same command again to finish an interrupted sweep.

    A LIST is values and ranges with commas between: 2,4,8 or 0.01:0.04:4 (FROM:TO:COUNT) or 0.01:1:5:log.
    """
    steps, burn_in, n0 = flags.pop("steps"), flags.pop("burn_in"), flags.pop("n0") or DEFAULT_N0
    options.check_burn_in(burn_in, steps)
    if jobs and scheduler:
        raise InputError("--jobs has no effect with --scheduler, whose workers set their own threads")
    from evo_core.experiments import points_of, values_of

    axes, warnings = {}, list[str]()
    for name, typed in options.given(flags).items():
        *earlier, text = typed if name in MODEL_NAMES else [str(typed)]
        axes[name] = values_of(name, text, warnings.append)
        if earlier:
            flag = wording.flag(name)
            warnings.append(f"Only the last {flag} counts. For all of them, write {flag} {','.join(typed)}")
    points = points_of(axes, _rows(params, warnings), replicates, warnings.append)
    check_start(n0, points[0])
    warnings += filter(None, {wording.engine_caveat(point) for point in points})

    from evo_core.experiments import RUNS, SUMMARY, Cluster, ClusterError, SweepFolder, Threads
    from evo_core.files import claimed
    from tui_evo.reports.sweep import show_sweep
    from tui_evo.terminal.progress import progress_bar

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with claimed(out) as check_claim, progress_bar() as bar, ExitStack() as stack:
            runner = (
                stack.enter_context(closing(Cluster(bar, scheduler, output.say)))
                if scheduler
                else Threads(bar, jobs)
            )
            folder = SweepFolder(out, points, replicates, seed, n0=n0, steps=steps, burn_in=burn_in)
            for warning in warnings:
                output.say(warning)
            folder.begin(runner.rows, output.say)
            missing, total = folder.missing(), len(folder.jobs)
            output.say(f"Seed {folder.seed}: {len(missing):,} of {total:,} runs to do.")
            bar.describe(f"{total - len(missing):,} of {total:,} runs")
            with closing(runner.rows(missing)) as rows:
                for done, (job, row) in enumerate(rows, total - len(missing) + 1):
                    check_claim()
                    folder.add(job, row)
                    bar.describe(f"{done:,} of {total:,} runs")
            runs, summary = folder.finish()
    except KeyboardInterrupt:
        output.complain("interrupted; the finished runs are saved, and the same command does the rest")
        return 130
    except ClusterError as error:
        output.complain(str(error))
        return 1
    show_sweep(summary)
    output.result(f"Saved to {out / RUNS} and {out / SUMMARY}")
    if failed := [run for run in runs if run["status"] == "failed"]:
        output.complain(f"{len(failed)} runs failed ({failed[0]['note']}); the same command tries them again")
    return 1 if failed else 0


def _rows(params: Path | None, warnings: list[str]) -> list[dict[str, Any]]:
    if not params:
        return [{}]
    from evo_core.experiments import read_points

    rows, remarks = read_points(params)
    warnings += [f"{params}: {remark}" for remark in remarks]
    return rows
