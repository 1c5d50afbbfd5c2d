"""`tui-evo theory`, which prints what the theory for large N predicts at one setting."""

import json
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from evo_core import Parameters
from evo_core.model import MODEL_NAMES, Fate, implications, published_at
from tui_evo import wording
from tui_evo.cli import options
from tui_evo.reports.prose import labelled, print_lines, print_paragraph
from tui_evo.terminal import output

if TYPE_CHECKING:
    from evo_core.model.theory import Prediction

_JSON_KEYS = ("n_nat", "k_s", "wall", "stiffness", "n_sd")
"""The attributes of a `Prediction` that --json prints."""


@click.command()
@options.model_options(*MODEL_NAMES)
@click.option("--json", "as_json", is_flag=True, help="Print the prediction as one JSON object.")
@options.ascii_option
def theory(as_json: bool, **model_flags: Any) -> None:
    """Predict the natural size from the theory, without simulating.

    The natural size is the number of species, N, at which extinctions balance speciations. The theory is for
    large N, so runs lie a little above it. It covers the paper's rules and their variants. For other rules,
    use `tui-evo balance`.
    """
    p = Parameters(**options.given(model_flags))
    from evo_core.model.theory import predict

    prediction = predict(p)
    # The theory runs no engine. Naming one leaves out the caveats on which engine would be chosen.
    for caveat in wording.caveats(replace(p, engine="dense")):
        output.print_message(caveat)
    has_theory = prediction.fate != Fate.UNKNOWN
    if not has_theory:
        tell = output.print_message if as_json else output.print_result
        tell(f"{wording.NO_THEORY} Measure with `tui-evo balance`.")
    if as_json:
        output.print_result(json.dumps({key: getattr(prediction, key) for key in _JSON_KEYS}))
    elif has_theory:
        _print_table(p, prediction)


def _print_table(p: Parameters, prediction: "Prediction") -> None:
    """Print the prediction as a table, with a label and a value in each row."""
    from tui_evo.reports.comparison import ABOUT_THE_THEORY

    output.print_result(f"The theory's prediction at {wording.model(p)}:")
    print_lines(labelled(_size_rows(p, prediction) | _steady_state_rows(p, prediction)))
    if paper_rows := _paper_rows(p):
        output.print_result("What the paper gives:")
        print_lines(labelled(paper_rows))
    size = prediction.n_nat
    if not size:
        return
    output.print_result()
    if size >= p.K:
        highest = wording.size(wording.highest_expected_mean(size, p.K))
        print_paragraph(f"{ABOUT_THE_THEORY}. So expect a mean N from {wording.size(size)} to {highest}.")
    if not prediction.reliable:
        print_paragraph(f"{wording.THEORY_IS_ROUGH}.")


def _size_rows(p: Parameters, prediction: "Prediction") -> dict[str, str]:
    """The natural size, or the fate if there is no such size; and the tipping size, if that is over K."""
    from evo_core.model.theory import tipping_size

    if prediction.n_nat:
        size = wording.predicted_size(prediction.n_nat, p.K)
    else:
        size = f"none: {Fate(prediction.fate).in_words}"
    rows = {"natural size": size}
    tipping = tipping_size(p)
    if tipping and tipping > p.K:
        rows["tipping size"] = f"{wording.size(tipping)} (N collapses from under this size)"
    return rows


def _steady_state_rows(p: Parameters, prediction: "Prediction") -> dict[str, str]:
    """The rates and the critical barrier; and how N behaves about its natural size, if that is K or more."""
    from evo_core.model.theory import scaled_size

    critical_barrier = prediction.wall
    if critical_barrier is None:
        return {}
    rows = {
        "speciations per step": wording.rate(prediction.k_s),
        "extinctions per step": wording.rate(prediction.k_e),
        "critical barrier": f"{critical_barrier:.4f} (a species with f1 under it soon evolves)",
    }
    turnover_time = prediction.relaxation
    if not turnover_time or (prediction.n_nat or 0) < p.K:
        return rows
    if critical_barrier < 0:
        regime = "noise dominates: the size goes as (δs/δg)²/K"
    else:
        regime = "weak noise: the size goes as δs/δg²"
    relaxation_time = wording.short(prediction.relaxation_time or 0)
    return rows | {
        "standard deviation of N": wording.size(prediction.n_sd),
        "stiffness": f"{prediction.stiffness:.3g} (how sharply extinctions overtake speciations)",
        "turnover time": f"{wording.short(turnover_time)} steps (for N species to be born)",
        "relaxation time": f"{relaxation_time} steps (for N to forget a departure)",
        "regime": regime,
        "scaled size, N δg²/δs": f"{scaled_size(prediction.n_nat, p):.3g}",
    }


def _paper_rows(p: Parameters) -> dict[str, str]:
    """What the paper gives for this setting, to compare the prediction with."""
    from evo_core.model.theory import noise_free_wall

    rows = {}
    if paper := published_at(p):
        rows["simulated natural size"] = f"{paper.n_nat:,}, with a standard deviation of {paper.n_sd}"
    if implications(p).has_theory:
        rows["critical barrier"] = f"{noise_free_wall(p.K):.4f}, if there is no noise"
    return rows
