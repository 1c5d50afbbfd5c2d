"""`tui-evo balance`."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from evo_core import Parameters, SpeciesLimitError
from evo_core.model import DEFAULT_N0, PRECISION
from tui_evo import wording
from tui_evo.cli import options
from tui_evo.reports.figures import NothingToDrawError, check_figure, save_figure
from tui_evo.terminal import output

if TYPE_CHECKING:
    from evo_core.experiments import Balance

_KEYS = ("fate", "n_nat", "n_se", "k_s", "stiffness", "seed", "steps", "relaxation_time", "tipping", "note")


@click.command()
@options.model_options()
@click.option(
    "--precision",
    type=options.Checked(lambda text: PRECISION.read("--precision", text), "SHARE"),
    help="The error to reach, as a share of the size.  [default: 1%]",
)
@options.jobs_option
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@options.figure_option
@options.ascii_option
def balance(
    precision: float | None,
    jobs: int | None,
    as_json: bool,
    figure: Path | None,
    n0: int | str | None,
    seed: int | None,
    **flags: Any,
) -> int:
    """Find the natural size from where the measured rates cross, without waiting for N."""
    p = Parameters(**options.given(flags))
    check_figure(figure)
    from evo_core.experiments import find_balance
    from tui_evo.reports.balance import show_balance
    from tui_evo.terminal.progress import progress_bar

    for caveat in wording.caveats(p):
        output.say(caveat)
    try:
        with progress_bar() as bar:
            found = find_balance(p, bar, n0=n0 or DEFAULT_N0, seed=seed, precision=precision, jobs=jobs)
    except SpeciesLimitError as error:
        output.complain(f"a probe could not go on: {error}")
        return 1
    if as_json:
        if found.note:
            output.say(wording.sentence(found.note))
        output.result(json.dumps({key: getattr(found, key) for key in _KEYS}))
    else:
        show_balance(p, found)
    if figure:
        _draw(p, found, figure, tell=output.say if as_json else output.result)
    return 0


def _draw(p: Parameters, found: "Balance", path: Path, tell: Callable[[str], None]) -> None:
    """Save the figure, or say why there is none. The search gave its answer, so that is no failure."""
    from tui_evo.charts.spec import empty_chart
    from tui_evo.reports.balance import balance_chart

    chart = balance_chart(p, found) if len(found.rates) else empty_chart("Rates", "No rates were measured.")
    try:
        save_figure([chart], f"{wording.model(p)}; seed {found.seed}", path)
    except NothingToDrawError as error:
        output.complain(str(error))
    else:
        tell(f"Saved to {path}")
