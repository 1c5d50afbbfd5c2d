"""`tui-evo balance`, which finds the natural size from short probes, and prints or draws the result."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from evo_core import Parameters, SpeciesLimitError
from evo_core.model import DEFAULT_N0
from tui_evo import wording
from tui_evo.cli import options
from tui_evo.reports.figures import NothingToDrawError, check_figure, save_figure
from tui_evo.terminal import output

if TYPE_CHECKING:
    from evo_core.experiments import Balance

_JSON_KEYS = (
    *("fate", "n_nat", "n_se", "k_s", "stiffness"),
    *("seed", "steps", "relaxation_time", "tipping", "note"),
)
"""The attributes of a `Balance` that --json prints as they are. The crossings come after them."""


@click.command()
@options.model_options(*(name for name in options.MODEL_FLAGS if name != "drive"))
@click.option(
    "--precision",
    type=options.PRECISION_VALUE,
    help="The standard error to reach, as a share of the natural size.  [default: 1%]",
)
@options.jobs_option
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
@options.figure_option
@options.ascii_option
def balance(
    precision: float | None,
    jobs: int | None,
    as_json: bool,
    figure: Path | None,
    n0: int | str | None,
    seed: int | None,
    **model_flags: Any,
) -> int:
    """Measure the natural size quickly, without waiting for N to settle.

    The natural size is the number of species, N, at which extinctions balance speciations. This command
    counts both kinds of event in short runs ("probes") at several sizes, and finds where the two rates
    cross. That is far quicker than `tui-evo run` when N is large. If the rules have several stable sizes,
    --n0 chooses among them.
    """
    p = Parameters(**options.given(model_flags))
    check_figure(figure)
    from evo_core.experiments import find_balance
    from tui_evo.reports.balance import show_balance
    from tui_evo.terminal.progress import progress_bar

    for caveat in wording.caveats(p):
        output.print_message(caveat)
    try:
        with progress_bar() as bar:
            result = find_balance(p, bar, n0=n0 or DEFAULT_N0, seed=seed, precision=precision, jobs=jobs)
    except SpeciesLimitError as error:
        output.complain(f"the search could not go on: {error}")
        return 1
    if as_json:
        if result.note:
            output.print_message(wording.sentence(result.note))
        fields = {key: getattr(result, key) for key in _JSON_KEYS}
        fields["crossings"] = [crossing._asdict() for crossing in result.crossings]
        output.print_result(json.dumps(fields))
    else:
        show_balance(p, result, n0 or DEFAULT_N0)
    if figure:  # With --json, stdout must hold nothing but the JSON.
        _draw_rates(p, result, figure, tell=output.print_message if as_json else output.print_result)
    return 0


def _draw_rates(p: Parameters, result: "Balance", path: Path, tell: Callable[[str], None]) -> None:
    """Save a figure of the measured rates, and pass the news to `tell`.

    If there is nothing to draw, say so. That is no failure, because the search has given its answer.
    """
    from tui_evo.charts.spec import empty_chart
    from tui_evo.reports.balance import balance_chart

    chart = balance_chart(p, result) if len(result.rates) else empty_chart("Rates", "No rates were measured.")
    try:
        save_figure([chart], f"{wording.model(p)}; seed {result.seed}", path)
    except NothingToDrawError as error:
        output.complain(str(error))
    else:
        tell(f"Saved to {path}")
